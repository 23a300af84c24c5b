import itertools

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastyard
from fastyard.study.file import load_study
from support import results

MOVE = {"model": "half_run", "set": {"wagons": 20, "speed_kmh": 40}}


def test_points_are_rows_by_grid_by_scale(tmp_path):
    (tmp_path / "t.csv").write_text("code,length_m\n007,100\n010,200\n")
    grid = {"wagons": [1, 2, 3], "speed_kmh": [15, 25]}
    scale = {"length_m": [1, 1.5], "alpha": [1, 2]}
    frame = results(
        {"model": "half_run", "table": tmp_path / "t.csv", "grid": grid, "scale": scale}
    )
    rows = itertools.product([("007", 100), ("010", 200)], *grid.values(), *scale.values())
    assert frame[:, :8].rows() == [
        (point, code, length * longer, wagons, speed, longer, slower, 0.76 * slower)
        for point, ((code, length), wagons, speed, longer, slower) in enumerate(rows)
    ]
    assert frame.columns[:8] == [
        *("point", "code", "length_m", "wagons", "speed_kmh"),
        *("length_m_scale", "alpha_scale", "alpha"),
    ]


@given(st.lists(st.integers(1, 9000), min_size=3, max_size=3), st.floats(0, 1), st.integers(1, 300))
def test_any_range_of_a_huge_design_is_worked_out_alone(lengths, where, count):
    names = ("length_m", "wagons", "speed_kmh")
    axes = [{"from": 1, "to": 1 + (n - 1) / 64, "count": n} for n in lengths]
    design = load_study({"model": "half_run", "grid": dict(zip(names, axes, strict=True))})
    count = min(count, design.points)
    first = int(where * (design.points - count))
    inputs = design.inputs(first, count)
    for name, index in zip(names, np.unravel_index(first + np.arange(count), lengths), strict=True):
        assert inputs[name].tolist() == (1 + index / 64).tolist()


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ({"from": 0.1, "to": 0.4, "step": 0.1}, [0.1, 0.2, 0.3, 0.4]),
        ({"from": 0.4, "to": 0.9, "count": 6}, [0.4, 0.5, 0.6, 0.7, 0.8, 0.9]),
        ({"from": 0, "to": 1, "count": 4}, [0, 1 / 3, 2 / 3, 1]),
        ({"from": 30, "to": 10, "step": -10}, [30, 20, 10]),
        ({"from": 1, "to": 6, "step": 2}, [1, 3, 5]),
        ({"from": 5, "to": 5, "step": 1}, [5]),
    ],
)
def test_ranges_hold_the_numbers_that_users_would_type(axis, values):
    assert results(MOVE | {"grid": {"length_m": axis}})["length_m"].to_list() == values


def test_evaluate_broadcasts_any_sequence():
    frame = fastyard.evaluate(
        "half_run", length_m=np.array([[250], [500]]), wagons=range(3), speed_kmh=pl.Series([40])
    )
    assert frame.select("length_m", "wagons").rows() == list(
        itertools.product([250, 500], range(3))
    )


def test_points_share_their_draws_unless_the_seed_is_swept():
    study = {"model": "queue", "set": {"trains_per_day": 60, "service_min": 17}}
    assert results(study | {"grid": {"late_min": [10, 20]}})["wait_min"].n_unique() == 1
    swept = results(study | {"grid": {"seed": [0, 7]}})["wait_min"]
    assert swept.to_list() == [results(study | seed)["wait_min"][0] for seed in ({}, {"seed": 7})]
    assert swept[0] != swept[1]
