"""`[solve]` where the limits are met only in windows of the range."""

import contextlib
import warnings

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.engine import resuming
from fastyard.engine.solve import solving
from fastyard.models import MODELS
from fastyard.store.manifest import read_manifest
from support import results

MM1 = {"service_min": 17, "arrival_cv": 1, "service_cv": 1}
CAPACITY = 1440 / 17


def study_of(name, ends, *limits, goal="most", model="queue_formula", constants=MM1, **more):
    solve = {"input": name, "range": ends, "goal": goal, "limits": list(limits)}
    return {"model": model, "set": constants, "solve": solve, **more}


@pytest.fixture
def shaped(monkeypatch):
    """Makes the wait of `queue` any function of one input. Returns the values that are tried."""

    def shape(name, wait_min, error_min=0.0):
        tried = []

        def compute(batch):
            tried.extend(batch[name])
            figures = {output: np.zeros(batch.size) for output in MODELS["queue"].output_names}
            figures["wait_min_se"] += error_min
            return figures | {"wait_min": wait_min(batch[name])}

        monkeypatch.setitem(vars(MODELS["queue"]), "compute", compute)
        return tried

    return shape


def solved_queue(ends, goal="most", name="trains_per_day"):
    constants = MM1 if name == "trains_per_day" else MM1 | {"trains_per_day": 50}
    study = study_of(name, ends, "wait_min < 10", goal=goal, model="queue", constants=constants)
    row = results(study).row(0, named=True)
    return [row[name + end] for end in ("_low", "", "_high")]


@pytest.mark.parametrize("ends", [[1, 80], [1, 200], [1, 9000]])
@pytest.mark.parametrize(("goal", "load"), [("most", 0.7001), ("least", 0.7)])
def test_a_narrow_window_between_two_limits(ends, goal, load):
    frame = results(study_of("trains_per_day", ends, "load > 0.7", "load < 0.7001", goal=goal))
    assert frame["trains_per_day"][0] == pytest.approx(load * CAPACITY, rel=1e-8)


def test_a_window_at_the_edge_of_overload():
    frame = results(study_of("trains_per_day", [1, 200], "load > 0.995"))
    assert frame["trains_per_day"][0] == pytest.approx(CAPACITY, rel=2e-3)


@pytest.mark.parametrize("bottom", [13, 31.3, 47, 66.6, 88])
@pytest.mark.parametrize(("goal", "sign"), [("most", 1), ("least", -1)])
def test_a_dip_gives_the_answer_and_both_ends_of_its_interval(shaped, bottom, goal, sign):
    shaped("trains_per_day", lambda x: 9 + (x - bottom) ** 2, error_min=0.32)
    # The limit is met within 1 of the bottom, surely within 0.6, and perhaps within 1.28.
    expected = sorted(bottom + sign * np.array([0.6, 1, 1.28]))
    assert solved_queue([10, 90], goal) == pytest.approx(expected, abs=0.002 * bottom + 0.03)


def test_a_dip_that_nearly_meets_the_limit_has_only_a_high_end(shaped):
    shaped("trains_per_day", lambda x: 10.2 + (x - 63) ** 2, error_min=0.6)
    assert solved_queue([10, 90]) == [None, None, pytest.approx(64, abs=0.05)]


@pytest.mark.parametrize("second", [54, 72, 79, 90])
@pytest.mark.parametrize(("goal", "flip"), [("most", lambda x: x), ("least", lambda x: 100 - x)])
def test_a_second_window_beyond_the_first_failure(shaped, second, goal, flip):
    def wait_min(x):
        return np.minimum(flip(x) / 2, 8 + abs(flip(x) - second))

    shaped("trains_per_day", wait_min, error_min=0.01)
    expected = flip(min(second + 2, 90))
    assert solved_queue([10, 90], goal) == pytest.approx([expected] * 3, abs=0.2)


def test_a_formula_is_scanned_with_no_sign_of_a_second_window(monkeypatch):
    model = MODELS["queue_formula"]
    compute = model.compute

    def notched(batch):
        rates = batch["trains_per_day"]
        return compute(batch) | {"wait_min": np.minimum(rates / 2, 8 + 4 * abs(rates - 57))}

    monkeypatch.setitem(vars(model), "compute", notched)
    frame = results(study_of("trains_per_day", [10, 80], "wait_min < 10"))
    assert frame["trains_per_day"][0] == pytest.approx(57.5, rel=1e-8)


@pytest.mark.parametrize(("goal", "expected"), [("most", 38), ("least", 7)])
def test_a_short_range_of_whole_numbers_is_tried_at_every_value(shaped, goal, expected):
    shaped("servers", lambda x: np.where(np.isin(x, (7, 38)), 5.0, 20))
    assert solved_queue([1, 60], goal, "servers") == [expected] * 3


def test_a_long_range_of_whole_numbers(shaped):
    shaped("servers", lambda x: 9.5 + abs(x - 137))
    assert solved_queue([1, 200], name="servers") == [137] * 3


def test_one_crossing_takes_only_two_more_runs_than_bisection(shaped):
    tried = shaped("trains_per_day", lambda x: x / 3, error_min=0.01)
    assert solved_queue([10, 90])[1] == pytest.approx(30, rel=0.002)
    assert [value for value in tried if value > 50] == [70, 90]


def test_a_whole_yards_dwell_against_a_grid():
    yard = {"tracks": 5, "teams": 2, "inspection_min": 25, "hump_min": 20, "replications": 8}
    rates = np.arange(40.0, 70)
    grid = fastyard.evaluate("station", **yard, trains_per_day=rates)
    dwell_h, error_h = grid.select("dwell_h", "dwell_h_se").to_numpy().T
    bound = dwell_h.min() + 0.05
    window = rates[dwell_h < bound]
    assert window.min() > 45  # so bisection's first run, at 42.5, fails
    study = study_of("trains_per_day", [5, 80], f"dwell_h<{bound}", model="station", constants=yard)
    row = results(study).row(0, named=True)
    for end, errors in (("_low", 2), ("", 0), ("_high", -2)):
        most = rates[dwell_h + errors * error_h < bound].max()
        assert most - 0.2 < row["trains_per_day" + end] < most + 1


@pytest.mark.parametrize(
    ("name", "ends", "met"),
    [
        ("trains_per_day", [10, 200], [False, True, False, None]),
        ("trains_per_day_scale", [0.1, 20], [False, True, False, False]),
    ],
)
def test_false_headroom_has_a_note(name, ends, met, tmp_path):
    table = pl.DataFrame({"trains_per_day": [40, 55, 70, 5]})
    study = study_of(name, ends, "load > 0.6", "load < 0.7", table=table)
    numbers = "0" if met[3] is None else "0, 3"
    with pytest.warns(fastyard.FastyardWarning, match=rf"\(number {numbers}\), today's {name} br"):
        fastyard.run(study, tmp_path / "window", chunk_points=1)
    frame = fastyard.scan(tmp_path / "window").collect()
    assert frame["met_today"].to_list() == met
    assert frame.equals(results(study))  # the points of a chunk don't affect each other
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*today's", fastyard.FastyardWarning)
        fastyard.run(study_of(name, ends, "load < 0.7", table=table), tmp_path / "plain")


@pytest.mark.parametrize(("least_load", "holds"), [(0, True), (0.6, False), (0.8, True)])
def test_a_folder_of_plain_bisection_resumes_only_if_its_rows_hold(
    least_load, holds, tmp_path, monkeypatch
):
    """The limits are met from the range's start, only in a window, or nowhere."""
    table = pl.DataFrame({"trains_per_day": [58, 70]})
    study = study_of("trains_per_day", [1, 80], f"load > {least_load}", "load < 0.7", table=table)
    with monkeypatch.context() as earlier:
        for step in ("scan", "look_beyond", "_has_today"):
            earlier.setattr(solving, step, lambda *_: None)
        earlier.setattr("fastyard.engine.running.manifest_to_follow", lambda _, wanted, __: wanted)
        fastyard.run(study, tmp_path, shard=(0, 2), chunk_points=1)
    assert "revision" not in read_manifest(tmp_path).study["solve"]
    refusal = pytest.raises(fastyard.InputError, match=r"results for \[solve\] differ")
    with contextlib.nullcontext() if holds else refusal:
        assert fastyard.run(study, tmp_path).computed_points == 1
        assert fastyard.scan(tmp_path).collect().equals(results(study).drop("met_today"))


def test_a_folder_of_this_search_resumes_without_computing_its_rows_again(tmp_path, monkeypatch):
    study = study_of("trains_per_day", [1, 80], "load < 0.7")
    fastyard.run(study, tmp_path)
    monkeypatch.setattr(resuming, "compute_frame", None)
    assert fastyard.run(study, tmp_path).computed_points == 0
