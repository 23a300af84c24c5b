import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import openpyxl
import polars as pl
import pytest

import fastyard
from fastyard.models import MODELS
from fastyard.tables import open_table

NAMES = [
    "007",
    "=1+1",
    "<script>document.title='run'</script>",
    r"$\frac{$",
    "_Бологое & 東京",
    "-3",
    "http://a.example/",
]

pytestmark = pytest.mark.filterwarnings("error:constrained_layout")


def headings(folder="out"):
    return re.findall("<h2>(.*)</h2>", Path(folder, "report.html").read_text())


@pytest.fixture
def stations(cli):
    pl.DataFrame({"station": NAMES, "trains_per_day": range(10, 80, 10)}).write_csv("t.csv")
    fixed = {"tracks": 5, "inspection_min": 15, "profile": True}
    study = {
        "model": "yard_ode",
        "table": "t.csv",
        "set": fixed,
        "grid": {"hump_min": [10, 15, 22]},
    }
    fastyard.run(study, "out")
    cli("sensitivity", "out", "--bad-rows", "keep")
    cli("report", "out")


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_report_for_a_sweep_of_every_model(cli, model):
    inputs = dict(model.example)
    sections = {name: inputs.pop(name) for name in model.sections if name in inputs}
    swept = [
        item.name
        for item in model.inputs
        if item.kind == "float" and (item.name in inputs or item.default)
    ][:2]
    scale = {name: [0.9, 1, 1.1] for name in swept}
    grid = {"variant": [inputs.pop("variant"), 5]} if "variant" in inputs else {}
    fastyard.run(
        {"model": model.name, "set": inputs, "grid": grid, "scale": scale, **sections}, "out"
    )
    cli("report", "out")
    special = {
        "plan": ["The formation plan", "Through trains across the plans"],
        "flow_sim": ["Which way of planning is cheapest"],
        "make_up": ["Which train to send"],
        "network_sim": ["Where the wagons&#39; time goes", "The network"],
        "station": [
            "Where a wagon&#39;s time goes",
            "Loads",
            "The classification tracks through the day",
        ],
    }.get(model.name, [])
    rows = fastyard.scan("out").collect().filter(**dict.fromkeys(grid, 5))
    moving = [
        name
        for name, other in zip(swept, reversed(swept), strict=True)
        if (rows.group_by(f"{other}_scale").agg(n=pl.n_unique(model.headline))["n"] > 1).any()
    ]
    # A heat map would repeat the curves' nine points, unless the curves are those of the variants.
    pictures = ["Response curves", "Heat map"][: min(len(moving), 1 + bool(grid))]
    # The formula's wait is the norm's, and the plan's capacities are turned off.
    notes = ["Notes on the study"] * (model.name in ("queue_formula", "plan"))
    assert headings() == [*notes, *special, *pictures, "One point in full", "What was run"]


def test_stations_are_ranked_and_their_names_stay_text(stations):
    page = Path("out/report.html").read_text()
    assert headings()[:4] == [
        "Stations ranked",
        "What drives the dwell",
        "Hour by hour",
        "Response curves",
    ]
    ranked = re.findall("<tr><td>(.*?)</td>", page.partition("Stations ranked")[2])
    assert list(map(html.unescape, ranked[:7])) == NAMES[::-1]
    assert "<script" not in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)


@pytest.mark.parametrize("width", [1000, 360])
def test_in_a_real_browser(stations, tmp_path, width):
    browser = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not browser:
        assert not os.environ.get("CI"), "CI must install a browser"
        pytest.skip("no Chromium here")
    probe = """<iframe src="out/report.html" width="WIDTH" onload="
        const page = this.contentDocument;
        document.body.textContent = JSON.stringify({
            title: page.title,
            text: page.body.innerText,
            scales: [...page.querySelectorAll('svg')].filter(svg => svg.clientWidth)
                .map(svg => svg.clientWidth / svg.viewBox.baseVal.width),
            heights: [...page.querySelectorAll('svg')].map(svg => svg.clientHeight)
                .filter(Boolean),
            overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
            fetched: this.contentWindow.performance.getEntriesByType('resource').length,
        })"></iframe>"""
    Path("probe.html").write_text(probe.replace("WIDTH", str(width)))
    flags = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync "
    )
    flags += "disable-component-update allow-file-access-from-files dump-dom user-data-dir=user"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        (tmp_path / "probe.html").as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=90, check=True).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert (seen["title"], seen["overflow"], seen["fetched"]) == ("fastyard report: yard_ode", 0, 0)
    assert len(seen["heights"]) == 5
    assert min(seen["heights"]) > 50
    assert min(seen["scales"]) > 0.9  # pixels to a point, so that the lettering can be read
    assert all(name in seen["text"] for name in NAMES)


@pytest.mark.parametrize(
    ("study", "shard"),
    [
        ({"set": {"cuts": 5}}, None),
        ({"grid": {"cuts": [60, 70], "alpha": [1, 2]}}, None),
        ({"grid": {"cuts": list(range(1, 9)), "alpha": [1, 2]}}, (0, 3)),
        ({"sample": {"method": "morris", "n": 12, "cuts": {"integers": [1, 70]}}}, None),
        ({"sample": {"method": "saltelli", "n": 16, "cuts": {"integers": [1, 40]}}}, None),
    ],
)
def test_one_point_nothing_but_nulls_and_an_unfinished_run(cli, study, shard):
    fixed = {"wagons": 50, "speed_kmh": 25} | study.get("set", {})
    fastyard.run(study | {"model": "sorting", "set": fixed}, "out", shard=shard, chunk_points=3)
    cli("report", "out", "--incomplete")
    assert headings()[-1] == "What was run"
    assert ("not complete" in Path("out/report.html").read_text()) == bool(shard)


@pytest.mark.parametrize("arguments", [["a.csv"], ["a.csv", "--decimal-comma"], ["a.xlsx"]])
def test_an_export_reads_back_the_same_and_holds_no_formula(stations, cli, arguments):
    cli("export", "out", *arguments)
    ours, table = fastyard.scan("out").collect(), open_table(arguments[0], Path(), "", ["station"])
    assert table.headers == ours.columns
    assert table.names(1) == ours["station"].to_list()
    assert table.numbers(table.need("dwell_min")) == pytest.approx(
        ours["dwell_min"].to_numpy(), rel=1e-15
    )
    assert len(table.names(table.need("tracks_profile"))[0].split(";")) == 24
    if arguments[0] == "a.xlsx":
        cells = openpyxl.load_workbook("a.xlsx").active["B"]
        assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}
    else:
        assert "'=1+1" in Path("a.csv").read_text()


def test_long_names_leave_room_for_the_pictures(cli):
    names = [f"Санкт-Петербург-Сортировочный-Московский {i}" for i in range(5)]
    table = pl.DataFrame({"station": names, "trains_per_day": range(20, 70, 10)})
    grid = {"servers": [1, 2], "service_min": [15, 20]}
    fastyard.run({"model": "queue_formula", "table": table, "grid": grid}, "out")
    fastyard.sensitivity("out", output="wait_klb_min")
    fastyard.compare("out", by="servers", cost="wait_klb_min", at={"service_min": 15})
    assert names[4] in fastyard.report("out").read_text()


def test_export_refusals(stations, cli):
    cli("export", "out/sensitivity.parquet", "a.csv")
    for target, message in (
        ("a.csv", "--overwrite"),
        ("a.txt", ".csv or .xlsx"),
        ("out/data/a.csv", "only its parts"),
        ("no/a.csv", "folder that exists"),
    ):
        assert message in cli("export", "out", target, code=2).stderr
    assert "factor" in Path("a.csv").read_text()


def test_a_flipped_bit_stops_every_analysis(stations, cli):
    part = next(Path("out/data").iterdir())
    content = bytearray(part.read_bytes())
    content[300] ^= 1
    part.write_bytes(content)
    for command in ("report out", "sensitivity out", "compare out", "export out a.csv"):
        assert "is altered" in cli(*command.split(), code=1).stderr
