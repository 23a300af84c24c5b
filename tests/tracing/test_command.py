"""`fastyard trace` and its function: the folder, the names, and bad input."""

import calendar
import datetime
import errno
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fastyard
from fastyard import limits
from fastyard.tools.tracing import api, point, tables
from small_networks import EQUIPMENT, LINE, frames

INPUTS = {"tracks": 4, "inspection_min": 20, "days": 3, "replications": 2}
YARD = {"model": "station", "set": INPUTS | {"trains_per_day": 30}}
TOML = 'model = "station"\n[set]\n' + "".join(f"{k} = {v}\n" for k, v in YARD["set"].items())
NETWORK = {"model": "network_sim", "network": frames(LINE, [{}] * 5), "set": EQUIPMENT}
NIGHTS = {"closures": {"line": [f"{day[:3]} 23:00-05:00" for day in calendar.day_name]}}
SOLVE = {"input": "teams", "range": [1, 3], "goal": "least", "limits": ["dwell_h < 0.1"]}


def changed(study, **inputs):
    return study | {"set": study["set"] | inputs}


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_the_folder_holds_the_frames_and_is_replaced_only_when_asked(cli):
    Path("yard.toml").write_text(TOML)
    shown = cli("trace", "yard.toml", "-o", "a/b", "--replication", 1).stdout
    assert "A trace of 3 counted days from 2024-01-01" in shown
    first = contents("a/b")
    assert set(first) == {"wagons.parquet", "trains.parquet", "chart.html"}
    trace = fastyard.trace(YARD, replication=1)
    assert_frame_equal(pl.read_parquet("a/b/wagons.parquet"), trace.wagons)
    assert_frame_equal(pl.read_parquet("a/b/trains.parquet"), trace.trains)
    assert " ".join(trace.trains.columns) == "station train operation resource start end wagons"
    assert " ".join(trace.wagons.columns) == (
        "station wagons destination inbound_train arrived humped released made_up departed "
        "outbound_train counted"
    )
    assert "--overwrite" in cli("trace", "yard.toml", "-o", "a/b", code=2).stderr
    assert contents("a/b") == first
    Path("a/b/mine.txt").write_text("kept")
    cli("trace", "yard.toml", "-o", "a/b", "--overwrite")
    second = contents("a/b")
    assert second.pop("mine.txt") == b"kept"
    assert [second[name] == first[name] for name in second] == [False] * 3


def test_a_full_disk_leaves_the_earlier_trace(tmp_path, monkeypatch):
    fastyard.trace(YARD, tmp_path)
    before = contents(tmp_path)

    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_text", fail)
    with pytest.raises(fastyard.FastyardError, match=r"chart\.html: can't be written: No space"):
        fastyard.trace(YARD, tmp_path, replication=1, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--point 1", "--point is 1, but must be 0."),
        ("--replication 2", "--replication is 2, but must be a whole number from 0 to 1."),
        ("--station Yerd", "--station is 'Yerd', but the run has no such station. Did you mean"),
        ("--from-day 3", "--from-day is 3, but must be a whole number from 0 to 2."),
        ("--days 0", "--days is 0, but must be a whole number from 1 to 62."),
        ("--from-day 2 --days 2", "from day 2 on the run has only 1 counted day."),
        ("-o yard.toml/out", "yard.toml: this is a file"),
        ("-o s3://bucket/out", "a trace is written to a disk"),
        ("-o run/data", "a result folder's data must hold only its parts"),
    ],
)
def test_a_wrong_option_is_refused_before_anything_runs(cli, monkeypatch, options, message):
    Path("yard.toml").write_text(TOML)
    Path("run").mkdir()
    Path("run/manifest.json").touch()
    monkeypatch.delattr(api, "replay_point")
    assert message in cli("trace", "yard.toml", "-o", "out", *options.split(), code=2).stderr
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        (changed(YARD, hump_min=9) | {"model": "yard"}, {}, 'Write model = "station"'),
        (YARD, {"point": True}, "point is true"),
        (YARD, {"days": 1.5}, "days is 1.5"),
        (YARD, {"out": 5}, "out is 5, but must be a folder's name"),
        (
            changed(YARD, window_h=20) | NIGHTS | {"grid": {"window_start_h": [4, 0, 10]}},
            {},
            "infeasible",
        ),
        (YARD | {"solve": SOLVE}, {}, "no teams meets the limits"),
    ],
)
@pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
def test_what_has_no_trace(study, options, message):
    with pytest.raises(fastyard.InputError, match=message):
        fastyard.trace(study, **options)


@pytest.mark.parametrize(
    "study",
    [
        changed(YARD, days=100_000),
        changed(YARD, days=100_000, precision=0.01),
        changed(YARD, days=100_000) | {"solve": SOLVE},
        changed(YARD, days=10_000, outbound_wagons=1),
        changed(NETWORK, days=100_000, replications=2),
    ],
)
def test_a_trace_that_is_too_long_is_refused_before_anything_runs(study, monkeypatch):
    monkeypatch.delattr(api, "replay_point")
    monkeypatch.delattr(point, "compute_frame")
    with pytest.raises(fastyard.InputError, match=r"limit is 20,000,000\. Shorten days and warm"):
        fastyard.trace(study)


@pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
@pytest.mark.parametrize("study", [changed(YARD, destination_skew=3), changed(NETWORK, days=3)])
def test_the_limit_counts_the_run_out(study, monkeypatch):
    whole = fastyard.trace(study)
    rows = whole.wagons.height + whole.trains.height
    monkeypatch.setattr(limits, "TRACE_ROWS", 3 * rows)
    assert_frame_equal(fastyard.trace(study).wagons, whole.wagons)
    for limit in (rows - 1, rows * 2 // 3):
        monkeypatch.setattr(limits, "TRACE_ROWS", limit)
        with pytest.raises(fastyard.InputError, match="Shorten days"):
            fastyard.trace(study)


def test_a_trace_just_over_the_limit_is_refused_before_its_frames_are_made(monkeypatch):
    study = changed(YARD, days=60)
    whole = fastyard.trace(study)
    monkeypatch.setattr(
        limits, "TRACE_ROWS", int(0.95 * (whole.wagons.height + whole.trains.height))
    )
    monkeypatch.setattr(tables, "_SAMPLED_MOMENTS", 5000)
    monkeypatch.delattr(api, "TraceTables")
    with pytest.raises(fastyard.InputError, match="the trace has over"):
        fastyard.trace(study)


def test_an_overloaded_point_says_so_unless_that_takes_long_to_know(monkeypatch):
    study = changed(YARD, trains_per_day=90)
    with pytest.warns(fastyard.FastyardWarning, match="point 0: The point is overloaded"):
        assert fastyard.trace(study).status == "overloaded"
    monkeypatch.delattr(point, "compute_frame")
    assert fastyard.trace(changed(study, replications=100_000)).status is None


@pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
def test_a_yard_has_its_stations_name_and_its_timetables_dates(cli):
    Path("log.csv").write_text(
        "date,time,station,train,destination,wagons\n2023-03-08,06:00,Ash,1,N,60\n"
        "2023-03-08,07:30,Elm,2,N,60\n2023-03-10,09:00,Elm,,N,60\n"
    )
    head = 'model = "station"\nset = { tracks = 2, inspection_min = 20 }\n'
    Path("chosen.toml").write_text(head + 'arrivals = { file = "log.csv", station = "Elm" }')
    Path("yards.csv").write_text("station,teams\nAsh,1\nElm,2\n")
    Path("listed.toml").write_text(head + 'arrivals = "log.csv"\ntable = "yards.csv"')
    for trace in (fastyard.trace("chosen.toml"), fastyard.trace("listed.toml", point=1)):
        assert trace.counted_from == datetime.datetime(2023, 3, 8)
        assert trace.wagons.filter("counted")["station", "inbound_train", "arrived"].rows() == [
            ("Elm", "2", datetime.datetime(2023, 3, 8, 7, 30)),
            ("Elm", "A2", datetime.datetime(2023, 3, 10, 9)),
        ]


@pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
def test_dated_departures_keep_their_dates_beside_drawn_arrivals():
    times = [datetime.datetime(2023, 3, 8, 18), datetime.datetime(2023, 3, 10, 6)]
    departures = pl.DataFrame({"time": times, "destination": "N"})
    study = changed(YARD, trains_per_day=5, days=7, runout_days=0, cutoff_min=600)
    left = fastyard.trace(study | {"departures": departures}).wagons["departed"]
    assert left.drop_nulls().unique().sort().to_list()[-2:] == times
