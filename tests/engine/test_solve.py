from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.models import MODELS
from support import one, report_findings, report_table, results

MM1 = {"service_min": 17, "arrival_cv": 1, "service_cv": 1}
THRESHOLD = 1440 / 17 * 30 / (30 + 17)  # trains a day at which M/M/1 waits 30 min
YARD = {"teams": 2, "inspection_min": 30, "hump_min": 17}


def solving(model, constants, name, ends, *limits, goal="most", **more):
    solve = {"input": name, "range": ends, "goal": goal, "limits": list(limits)}
    return {"model": model, "set": constants, "solve": solve, **more}


def test_a_formulas_threshold_is_exact():
    row = results(
        solving("queue_formula", MM1, "trains_per_day", [1, 200], "wait_klb_min < 30")
    ).row(0, named=True)
    assert row["trains_per_day"] == pytest.approx(THRESHOLD, rel=1e-8)
    assert (row["wait_klb_min"] < 30, row["at_range_end"], row["status"]) == (True, False, "ok")


@pytest.mark.parametrize("limits", [[], ["dwell_min<1e9"]])
def test_an_overloaded_row_never_meets_the_limits(limits):
    """An overloaded simulation still has figures, and they may well be within a lax limit."""
    yard = YARD | {"tracks": 5, "replications": 8}
    capacity = one("yard", **yard, trains_per_day=60)["capacity_trains_per_day"]
    row = results(solving("yard", yard, "trains_per_day", [10, 200], *limits)).row(0, named=True)
    assert 0.99 * capacity < row["trains_per_day"] <= capacity
    assert row["status"] != "overloaded"
    assert not row["at_range_end"]


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        (["load<0.9", "wait_klb_min<30"], THRESHOLD),
        (["wait_klb_min<30", "load<0.9"], THRESHOLD),
        (["wait_klb_min<30", "load<0.5"], 0.5 * 1440 / 17),
    ],
)
def test_the_tightest_of_several_limits_decides(limits, expected):
    frame = results(solving("queue_formula", MM1, "trains_per_day", [1, 200], *limits))
    assert frame["trains_per_day"][0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("goal", ["most", "least"])
def test_the_interval_covers_the_exact_threshold(goal):
    name, limit = "trains_per_day", "wait_min<30" if goal == "most" else "wait_min>30"
    frame = results(
        solving("queue", MM1, name, [10, 80], limit, goal=goal, grid={"seed": list(range(100))})
    )
    low, found, high = (frame[name + end] for end in ("_low", "", "_high"))
    assert ((low <= found) & (found <= high)).all()
    assert ((low <= THRESHOLD) & (high >= THRESHOLD)).mean() >= 0.9
    assert 0.7 < (high - low).mean() / 4 / found.std() < 1.5


def test_whole_numbers_equal_a_full_grid():
    rates, limit = {"trains_per_day": [10, 40, 60, 70, 76, 80, 90]}, pl.col("share_held") < 0.05
    grid = results({"model": "yard", "set": YARD, "grid": rates | {"tracks": list(range(2, 15))}})
    will_do = grid.filter(limit, pl.col("status") != "overloaded").unique(
        "trains_per_day", keep="first", maintain_order=True
    )
    frame = results(
        solving("yard", YARD, "tracks", [2, 14], "share_held<0.05", goal="least", grid=rates)
    )
    shared = [name for name in grid.columns if name != "point"]
    assert frame.drop_nulls("tracks").select(shared).equals(will_do.select(shared))
    assert frame.filter(pl.col("tracks").is_null())["status"].unique().to_list() == ["infeasible"]
    assert list(frame["at_range_end"]) == list(frame["tracks"].eq_missing(2))
    assert frame["dwell_min"][-1] is None


def test_shards_chunks_and_the_reports_ranking(cli):
    table = pl.DataFrame(
        {
            "station": ["A", "<B>", "C", "D"],
            "trains_per_day": [30, 60, 1, 50],
            "hump_min": [17, 17, 17, 99],
        }
    )
    constants = {"tracks": 5, "teams": 2, "inspection_min": 30}
    for name, ends in (("trains_per_day_scale", [0.5, 3]), ("trains_per_day", [10, 200])):
        study = solving("yard", constants, name, ends, "dwell_min<90", table=table)
        for shard in (1, 0):
            fastyard.run(study, name, shard=(shard, 2), chunk_points=1)
        assert fastyard.scan(name).collect().equals(results(study))
        page = Path(fastyard.report(name)).read_text().partition("<h2>Headroom")[2]
        places = [page.index(f"<td>{station}</td>") for station in ("D", "&lt;B&gt;", "A", "C")]
        assert places == sorted(places)
    study["solve"]["limits"] = ["dwell_min<80"]
    with pytest.raises(fastyard.InputError, match="limits"):
        fastyard.run(study, name)


def test_where_the_goal_is_the_least_the_greatest_need_has_the_least_headroom(tmp_path):
    """A server passes 84.7 trains a day, so these stations need 2, 4 and 1, and each has 4."""
    table = pl.DataFrame({"station": list("ABC"), "trains_per_day": [100, 280, 30], "servers": 4})
    study = solving("queue_formula", MM1, "servers", [1, 9], "load<0.9", goal="least", table=table)
    fastyard.run(study, tmp_path)
    page = fastyard.report(tmp_path).read_text()
    assert "B has the least headroom" in report_findings(page)
    ranking = [(cells[0], cells[1]) for cells in report_table(page, "Headroom")]
    assert ranking == [("B", "0"), ("A", "50"), ("C", "at least 75")]


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_every_model_can_be_solved(model, tmp_path):
    name = next(
        item.name for item in model.inputs if item.kind == "float" and item.name in model.example
    )
    value, sections = (
        model.example[name],
        {k: v for k, v in model.example.items() if k in model.sections},
    )
    constants = {k: v for k, v in model.example.items() if k != name and k not in sections}
    figures = fastyard.evaluate(
        model.name, **model.example | {name: value * np.array([0.98, 1, 1.02])}
    )[model.headline]
    limit = f"{model.headline} {'<=' if figures[2] > figures[0] else '>='} {figures[1]!r}"
    fastyard.run(
        solving(model.name, constants, name, [0.98 * value, 1.03 * value], limit, **sections),
        tmp_path,
    )
    assert fastyard.scan(tmp_path).collect()[name][0] == pytest.approx(value, rel=0.003)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"input": "trains"}, "no input 'trains'"),
        ({"input": "service_min"}, "given twice"),
        ({"range": [9, 1]}, "lower end first"),
        ({"range": 5}, "low, high"),
        ({"range": [-1, 5]}, "must be a number from"),
        ({"goal": "best"}, "most"),
        ({"limits": ["wait<3"]}, "wait_min"),
        ({"limits": ["wait_min=3"]}, "Write it as"),
    ],
)
def test_bad_sections(change, words):
    study = solving("queue_formula", MM1, "trains_per_day", [1, 200])
    with pytest.raises(fastyard.InputError, match=words):
        results(study | {"solve": study["solve"] | change})
