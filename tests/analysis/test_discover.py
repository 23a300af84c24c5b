import json

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from scipy import stats

import fastyard
from fastyard.analysis.discovery import chance, find_failures
from fastyard.analysis.discovery import rows as reading
from fastyard.analysis.discovery.rows import Rows
from fastyard.analysis.results import Results
from fastyard.cli import commands
from support import ROOT, told

FACTORS = {
    "trains_per_day": {"uniform": [40, 80]},
    "service_min": {"uniform": [10, 20]},
    "arrival_cv": {"uniform": [0.5, 1]},
    "service_cv": {"uniform": [0.2, 0.6]},
    "servers": {"choice": [2, 3, 4, 5]},
}
TRAFFIC, SERVICE, ARRIVAL, VARIATION, SERVERS = map(pl.col, FACTORS)
CORNER = (TRAFFIC > 68) & (SERVICE > 16.5)
LIMIT = ["wait_min<0.5"]


def run(folder, **study):
    told(fastyard.run, {"model": "queue_formula"} | study, folder)
    return folder


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    return run(tmp_path_factory.mktemp("sampled"), sample={"method": "lhs", "n": 4000, **FACTORS})


@pytest.fixture(scope="module")
def seeded(tmp_path_factory):
    """A grid of 120 cells with six seeds each."""
    grid = {
        "trains_per_day": {"from": 10, "to": 32, "step": 2},
        "seed": list(range(6)),
        "service_min": {"from": 10, "to": 13, "count": 10},
    }
    folder = tmp_path_factory.mktemp("seeded")
    return run(folder, model="queue", set={"trains": 50, "replications": 8}, grid=grid)


def planted(folder, region, flipped=0.0, seed=0, **columns):
    """A folder's results, in which `LIMIT` is broken in a region, but for a share of the rows."""
    results = Results(folder)
    flips = pl.Series(np.random.default_rng(seed).random(results.manifest.points) < flipped)
    wait = region.xor(pl.lit(flips).gather(pl.col("point"))).cast(pl.Float64)
    results._derived |= {"wait_min": wait, "status": pl.lit("ok")} | columns
    return results


def ends(box):
    return {bound.input: bound.values or (bound.low, bound.high) for bound in box.bounds}


def near(traffic=None, service=None):
    """Within 2% of each input's range."""
    wanted = {"trains_per_day": (traffic, 0.8), "service_min": (service, 0.2)}
    return {name: pytest.approx(span, abs=by) for name, (span, by) in wanted.items() if span}


@pytest.mark.parametrize("flipped", [0, 0.05])
def test_one_box(sampled, flipped):
    found = find_failures(planted(sampled, CORNER, flipped), LIMIT)
    assert [ends(box) for box in found.boxes] == [near((68, None), (16.5, None))]
    if not flipped:
        assert str(found.boxes[0]) == "trains_per_day > 68 and service_min > 16.5"
        assert found.boxes[0].in_words() == (
            "the traffic is above 68 trains a day and the service time is above 16.5 min"
        )
        assert (found.density, found.coverage) == (1, 1)


@pytest.mark.parametrize("flipped", [0, 0.03])
def test_two_boxes(sampled, flipped):
    other = TRAFFIC.is_between(45, 55) & (SERVICE < 13)
    found = find_failures(planted(sampled, CORNER | other, flipped), LIMIT)
    assert [ends(box) for box in found.boxes] == [
        near((68, None), (16.5, None)),
        near((45, 55), (None, 13)),
    ]


def test_a_box_with_a_choice(sampled):
    found = find_failures(planted(sampled, SERVERS.is_in([2, 5]) & (TRAFFIC > 62), 0.03), LIMIT)
    assert [ends(box) for box in found.boxes] == [{"servers": (2, 5)} | near((62, None))]
    assert found.frame().filter(input="servers").row(0)[2:5] == (None, None, ["2", "5"])


def test_at_most_three_inputs_and_three_boxes(sampled):
    four = (TRAFFIC > 55) & (SERVICE > 14) & (ARRIVAL > 0.7) & (VARIATION > 0.25)
    (box,) = find_failures(planted(sampled, four), LIMIT).boxes
    assert ends(box).keys() == {"trains_per_day", "service_min", "arrival_cv"}
    corners = ((TRAFFIC - 60).abs() > 12) & ((SERVICE - 15).abs() > 3)
    found = find_failures(planted(sampled, corners), LIMIT)
    assert len(found.boxes) == 3
    assert found.density > 0.95


def test_no_box_in_pure_noise(sampled):
    for seed in range(20):
        found = find_failures(
            planted(sampled, TRAFFIC < 0, (0.05, 0.3, 0.8)[seed % 3], seed), LIMIT
        )
        assert found.why_no_box == "No box is better than chance on the held-out rows."
        assert found.frame().is_empty()


def test_a_box_that_holds_only_in_the_searched_rows_is_rejected(sampled):
    kept = Rows(Results(sampled), [], {}).kept
    held_out = pl.col("point").is_in(kept.filter("_held_out")["point"].implode())
    assert not find_failures(planted(sampled, CORNER & ~held_out, 0.1), LIMIT).boxes


def test_the_tests_of_chance():
    random = np.random.default_rng(0)
    for _ in range(30):
        inside, failing = random.random((2, 60)) < random.random((2, 1))
        law = stats.hypergeom(60, failing.sum(), inside.sum())
        assert chance.fisher_test(inside, failing) == pytest.approx(
            law.sf((inside & failing).sum() - 1)
        )
    # Twenty copies of each case are no further evidence.
    cases = np.arange(40).repeat(20)
    flags = (random.random((400, 2, 40)) < 0.3)[:, :, cases]
    assert np.mean([chance.fisher_test(*pair) < 0.05 for pair in flags]) > 0.2
    rejected = np.mean([chance.chance_of_box(*pair, cases) < 0.05 for pair in flags])
    assert rejected < 0.05 + 3 * (0.05 * 0.95 / 400) ** 0.5


@pytest.mark.parametrize("kept_rows", [2**16, 300])
def test_the_printed_box_has_the_printed_figures(sampled, kept_rows, monkeypatch):
    held_out = Rows(Results(sampled), [], {}).kept["_held_out"]
    monkeypatch.setattr(reading, "KEPT_ROWS", kept_rows)
    found = find_failures(Results(sampled), ["wait_min<1"], {"servers": 2}, most_points=100)
    rows = fastyard.scan(sampled).collect().with_columns(held_out, fails=pl.col("wait_min") >= 1)
    rows = rows.filter(servers=2)
    assert (found.rows, found.failing) == (1000, rows["fails"].sum())
    assert found.boxes
    for box in found.boxes:
        inside = rows.filter("_held_out", pl.sql_expr(str(box)))["fails"]
        assert box.density == pytest.approx(inside.mean())
        assert box.coverage == pytest.approx(inside.sum() / rows.filter("_held_out")["fails"].sum())
    shown = found.points.join(rows, "point")
    assert shown.height == 100
    assert shown["_failing"].equals(shown["fails"])


def test_rare_failures_survive_the_sampling_of_a_large_folder(sampled, monkeypatch):
    monkeypatch.setattr(reading, "KEPT_ROWS", 1000)
    found = find_failures(planted(sampled, (TRAFFIC > 74) & (SERVICE > 18.5)), LIMIT)
    assert [ends(box) for box in found.boxes] == [near((74, None), (18.5, None))]


def test_a_grid_is_bounded_at_its_values_and_seeds_stay_together(seeded):
    results = planted(seeded, (TRAFFIC > 19) & (SERVICE < 12.5) & (pl.col("seed") > 0))
    (box,) = find_failures(results, LIMIT).boxes
    assert str(box) == "trains_per_day >= 20 and service_min <= 12.34"
    assert (box.density, box.coverage) == pytest.approx((5 / 6, 1))
    cells = Rows(results, LIMIT, {}).kept.group_by(TRAFFIC, SERVICE).agg(pl.mean("_held_out"))
    assert set(cells["_held_out"]) == {0, 1}
    assert not find_failures(planted(seeded, pl.col("seed") > 2), LIMIT).boxes


def test_table_rows_that_differ_in_their_seed_stay_together(tmp_path):
    table = pl.DataFrame({"trains_per_day": np.arange(90) // 3 + 1.0, "seed": np.arange(90)})
    table.with_columns(name=pl.format("run {}", "seed")).write_csv(tmp_path / "t.csv")
    constants = {"service_min": 10, "trains": 50, "replications": 8}
    out = run(tmp_path / "out", model="queue", table=tmp_path / "t.csv", set=constants)
    rows = Rows(Results(out), LIMIT, {})
    assert set(rows.kept.group_by(TRAFFIC).agg(pl.mean("_held_out"))["_held_out"]) == {0, 1}
    assert rows.inputs == ["trains_per_day"]


def test_a_bound_is_preferred_to_a_long_list_of_stations(tmp_path):
    table = pl.DataFrame({"trains_per_day": range(41, 81)})
    table.with_columns(station=pl.format("S{}", TRAFFIC * 7 % 40)).write_csv(tmp_path / "t.csv")
    drawn = {"method": "sobol", "n": 256, "service_min": FACTORS["service_min"]}
    out = run(tmp_path / "out", table=tmp_path / "t.csv", sample=drawn)
    (box,) = find_failures(planted(out, CORNER, 0.05), LIMIT).boxes
    assert ends(box) == near((69, None), (16.5, None))


@pytest.mark.parametrize(
    ("least_m", "text"),
    [(400, "lead_length_m >= 500 (or not given)"), (600, "lead_length_m is not given")],
)
def test_an_optional_input(tmp_path, least_m, text):
    grid = {"lead_length_m": [300, 500, None], "cuts": list(range(5, 51))}
    out = run(tmp_path, model="sorting", set={"wagons": 60, "speed_kmh": 20}, grid=grid)
    fails = (pl.col("lead_length_m") > least_m).fill_null(True)
    results = planted(out, fails)
    results.columns["wait_min"] = results.columns["cuts"]
    (box,) = find_failures(results, LIMIT).boxes
    assert (str(box), box.density, box.coverage) == (text, 1, 1)


def test_null_unsettled_and_noisy_rows_are_counted(seeded):
    point = pl.col("point")
    status = pl.when(point < 5).then(pl.lit("overloaded")).when(point.is_between(20, 26))
    results = planted(
        seeded,
        point < 0,
        wait_min=pl.when(point >= 20).then(0.4),
        wait_min_se=pl.when(point >= 700).then(0.06).otherwise(0.04),
        status=status.then(pl.lit("unsettled")).otherwise(pl.lit("ok")),
    )
    found = find_failures(results, LIMIT)
    assert (found.rows, found.failing) == (705, 5)
    for text in ("5 are overloaded", "15 are null", "7 are unsettled", "20 are within two"):
        assert f"Of 720 rows, {text}" in " ".join(found.notes)


@pytest.fixture(scope="module")
def stations(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stations")
    (folder / "t.csv").write_text("station,trains_per_day\nNorth,60\nSouth,20\nWest,25\n")
    drawn = {"method": "sobol", "n": 256, "service_min": {"uniform": [10, 40]}}
    return run(folder / "out", table=folder / "t.csv", grid={"servers": [1, 2]}, sample=drawn)


def test_the_command_finds_overload_and_says_when_alternatives_are_mixed(stations):
    def call(*options):
        return CliRunner().invoke(commands, ["discover", str(stations), *options]).output

    one = call("--at", "station=North", "--at", "servers=1")
    assert "Box 1: fails when service_min > 24\n" in one  # 60 trains of 24 min fill the day
    assert "mix" not in one
    assert "mix alternatives or stations that differ in station and servers" in call()
    frame, _ = told(fastyard.discover, stations, at={"servers": 1})
    assert frame.select("input", "low", "values").rows() == [
        ("station", None, ["North"]),
        ("service_min", 24, None),
    ]
    draws = Rows(Results(stations), [], {}).kept.group_by(SERVICE).agg(pl.mean("_held_out"))
    assert set(draws["_held_out"]) == {0, 1}


@pytest.mark.parametrize(
    ("limit", "words"), [("wait_min<1e9", "no failure"), ("wait_min<0", "Everything fails")]
)
def test_nothing_or_everything_fails(sampled, limit, words):
    frame, notes = told(fastyard.discover, sampled, limit=limit)
    assert frame.columns == ["box", "input", "low", "high", "values", "density", "coverage"]
    assert frame.is_empty()
    assert words in notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limit": "wait_mn<3"}, "wait_min"),
        ({"at": "station=Nort"}, "Did you mean 'North'"),
        ({"at": "server=1"}, "Did you mean 'servers'"),
        ({"at": "servers=7"}, "Among its values are 1, 2"),
        ({"at": "servers=two"}, "must be a number"),
        ({"at": "servers"}, "Write it as"),
        ({"at": ["servers=1", "servers=2"]}, "twice"),
        ({"at": ["station=West", "trains_per_day=60"]}, "at once"),
    ],
)
def test_refusals(stations, options, message):
    with pytest.raises(fastyard.InputError, match=message):
        fastyard.discover(stations, **options)


def test_a_limit_may_be_an_expression(sampled, seeded):
    frame = fastyard.discover(sampled, limit="work = 2*service_min + 1 < 34")
    assert frame.select("input", "low", "density").rows() == [("service_min", 16.5, 1)]
    plain, doubled = (
        find_failures(Results(seeded), [limit]) for limit in ("wait_min<0.5", "2*wait_min<1")
    )
    assert "within two standard errors" in " ".join(doubled.notes)
    assert (doubled.boxes, doubled.notes) == (plain.boxes, plain.notes)


def test_released_folders():
    fixtures = ROOT / "tests" / "fixtures"
    _, notes = told(fastyard.discover, fixtures / "format-1", limit="cuts<30")
    assert "Failing: 4 of 8 rows (50%). There are too few rows" in notes
    for manifest in fixtures.glob("unfinished/*/manifest.json"):
        with pytest.raises(fastyard.IncompleteError):
            fastyard.discover(manifest.parent)
        _, notes = told(fastyard.discover, manifest.parent, incomplete=True)
        assert f"Of {json.loads(manifest.read_text())['points']} rows" in notes
