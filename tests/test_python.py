"""The whole product from Python: frames in, frames out, and notes as warnings."""

import datetime
import sys
import types
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastyard
from fastyard.models import MODELS
from support import results

YARDS = {"station": ["007", "Тверь"], "trains_per_day": [40.5, 60]}
QUEUE = {"model": "queue_formula", "set": {"service_min": 17}}
FRAMES = {
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "pandas": pd.DataFrame,
    "objects": lambda cells: pd.DataFrame(cells, dtype=object),
    "indexed": lambda cells: pd.DataFrame(cells).set_index("station"),
    "indexed twice": lambda cells: pd.DataFrame(cells).set_index("station", drop=False),
    "filtered": lambda cells: pd.DataFrame(cells, index=[7, 3]),
    "categories": lambda cells: pd.DataFrame(cells).astype({"station": "category"}),
    "arrow": pa.table,
    "batch": pa.record_batch,
    "long form": lambda cells: {"file": pd.DataFrame(cells)},
}


@pytest.mark.parametrize("make", FRAMES.values(), ids=FRAMES)
def test_a_frame_is_the_same_study_as_its_file(cli, make):
    pl.DataFrame(YARDS).write_csv("t.csv")
    fastyard.run(QUEUE | {"table": "t.csv"}, "out")
    assert fastyard.run(QUEUE | {"table": make(YARDS)}, "out").computed_points == 0


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame({"trains_per_day": [4, np.nan]}), "row 1, .*: the cell is empty"),
        (pd.DataFrame({"trains_per_day": [4, "many"]}), "row 1, .*'many' is not a number"),
        (pl.DataFrame({"trains_per_day": [-4]}), "row 0, .*is -4"),
        (pd.DataFrame([[1, 2]], columns=["trains_per_day"] * 2), "2 columns are headed"),
        (pd.DataFrame(), "no rows"),
        (pl.Series([1]), "must be a path"),
        (5, "must be a path"),
    ],
)
def test_a_wrong_frame_is_refused_with_its_place(table, message):
    with pytest.raises(fastyard.InputError, match=message):
        results(QUEUE | {"table": table})


@pytest.mark.parametrize("make", [pl.Series, pd.Series, pd.Index, pa.array, np.array])
def test_an_axis_or_an_input_may_be_a_series(make):
    expected = results(QUEUE | {"grid": {"trains_per_day": [40, 60]}})
    assert results(QUEUE | {"grid": {"trains_per_day": make([40, 60])}}).equals(expected)
    assert fastyard.evaluate("queue_formula", trains_per_day=make([40, 60]), service_min=17).equals(
        expected
    )
    leads = fastyard.evaluate(
        "sorting", wagons=50, cuts=20, speed_kmh=40, lead_length_m=make([None, 100.0])
    )
    assert leads["parts"].to_list() == [6, 10]


def test_a_network_from_frames_and_its_lists_by_name(cli):
    stations = pl.DataFrame(
        {"station": list("ABCD"), "accumulation_wagon_hours": 500, "saving_h": [0, 3, 4, 0]}
    )
    flows = pd.DataFrame(
        [[80, 70, 100], [None, 70, 130], [None, None, 120]], list("ABC"), list("BCD")
    )
    study = {"model": "plan", "network": {"stations": stations, "flows": flows}}
    fastyard.run(study | {"grid": {"flow_scale": [1, 0.1]}}, "out")
    long = fastyard.scan("out", by="station").collect()
    assert long.columns == [
        "point",
        "flow_scale",
        "station",
        "resorted_wagons",
        "saving_mean_h",
        "saving_marginal_h",
        "status",
    ]
    assert long["station"].to_list() == list("ABCDABCD")
    assert long["resorted_wagons"].to_list() == [0, 170, 0, 0, 0, 17, 23, 0]
    assert fastyard.scan("out", by="train").collect().rows() == [
        (0, 1, "B→D", 230, "B, C, D", False, "ok")
    ]
    cli("export", "out", "long.csv", "--by", "station")
    assert pl.read_csv("long.csv").equals(long)
    with pytest.raises(fastyard.InputError, match=r"Choose from: train, station, .*link"):
        fastyard.scan("out", by="week")


def test_hours_keep_their_rows_where_a_list_is_null(cli):
    study = {"model": "yard_ode", "set": dict(MODELS["yard_ode"].example)}
    fastyard.run(study | {"grid": {"profile": [False, True]}}, "out")
    long = fastyard.scan("out", by="hour").collect()
    assert long["hour"].to_list() == [*range(24)] * 2
    wide = fastyard.scan("out").collect()["tracks_profile"][1].to_list()
    assert long["tracks_profile"].to_list() == [None] * 24 + wide
    fastyard.run(study, "plain")
    with pytest.raises(fastyard.InputError, match="Run the study with profile"):
        fastyard.scan("plain", by="hour")
    fastyard.run(study | {"table": pl.DataFrame({"hour": ["x"], "profile": [True]})}, "clash")
    with pytest.raises(fastyard.InputError, match="the label 'hour' has the name of a column"):
        fastyard.scan("clash", by="hour")


def test_the_analyses_give_what_their_commands_write(cli):
    grid = {"servers": [1, 2, 3], "trains_per_day": [40, 100], "arrival_cv": [0.5, 1]}
    fastyard.run(QUEUE | {"grid": grid}, "out")
    with pytest.raises(fastyard.InputError, match="with bad_rows: "):
        fastyard.sensitivity("out")
    with pytest.warns(fastyard.FastyardWarning, match="They were dropped") as caught:
        indices = fastyard.sensitivity("out", bad_rows="drop")
    assert caught[0].filename == __file__
    winners = fastyard.compare("out", by="servers", limit="wait_min<5", at={"arrival_cv": 1})
    assert "Note: Of 12 rows" in cli("sensitivity", "out", "--bad-rows", "drop").stderr
    cli("compare", "out", "--by", "servers", "--limit", "wait_min<5")
    assert pl.read_parquet("out/sensitivity.parquet").equals(indices)
    assert pl.read_parquet("out/winners.parquet").equals(winners)
    assert "What drives" in fastyard.report("out").read_text()
    assert pl.read_csv(fastyard.export("out", "all.csv")).height == 12


def test_fitting_a_frame():
    start, step = datetime.datetime(2024, 1, 1), datetime.timedelta(hours=6)
    log = pd.DataFrame({"when": [start + i * step for i in range(40)], "station": "A"})
    with pytest.raises(fastyard.InputError, match='time="Header"'):
        fastyard.fit_arrivals(log)
    with pytest.warns(fastyard.FastyardWarning, match="time from 'when'"):
        fitted = fastyard.fit_arrivals(log, time="when")
    assert fitted.select("station", "trains_per_day", "arrival_cv").rows() == [("A", 4, 0)]
    counts = pd.DataFrame({"A": [1, 2, 6]}, pd.date_range("2024-01-01", periods=3, name="date"))
    assert fastyard.fit_flows(counts)["wagons_per_day"].to_list() == [3]


def test_describe_status_and_summaries_that_print_well(cli):
    rows = fastyard.describe("queue").rows_by_key("name", named=True, unique=True)
    assert (rows["servers"]["default"], rows["wait_min"]["role"]) == ("1", "output")
    assert fastyard.describe()["model"].to_list() == list(MODELS)
    study = fastyard.example("sorting-a1")
    assert str(fastyard.run(study, dry_run=True)).startswith("sorting: 27 points in 1 part\n")
    summary = fastyard.run(study, "out", chunk_points=9, shard=(0, 2))
    assert repr(summary).splitlines()[1:] == ["  ok  18", f"Results: {Path('out/data')}"]
    for state in (fastyard.status("out"), fastyard.verify("out")):
        assert (state.complete, state.points_done, state.missing_parts) == (False, 18, [(1, 1)])


def test_a_notebook_gets_a_bar_and_a_script_gets_none(tmp_path, monkeypatch, capsys):
    study = QUEUE | {"grid": {"trains_per_day": [40, 60]}}
    fastyard.run(study, tmp_path)
    assert capsys.readouterr().err == ""
    shell = types.SimpleNamespace(kernel=None, config={})
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    fastyard.run(study, tmp_path)
    assert "0/2 [" in capsys.readouterr().err
