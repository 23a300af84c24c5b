import runpy
import tomllib

import numpy as np
import pytest

import fastyard
from fastyard.models import MODELS
from support import EXAMPLES, one
from twins.junction import criteria

DEFAULTS = {item.name: item.default for item in MODELS["junction"].inputs}
CHECKED = (
    *(
        "formation_min",
        "station_sort_min",
        "wagon_hours_per_day",
        "loco_hours_per_day",
        "delivery_h",
    ),
    *("transit_cost_per_day", "capital_cost", "operating_cost_per_day", "total_cost_per_day"),
)


@pytest.mark.parametrize(
    ("variant", "station_hump", "values"),
    [
        (1, False, "6.10 68.46 145.40 4.971 4.997 3.23 0 741.90 745.13"),
        (2, False, "21.52 33.41 106.95 3.662 4.612 44.93 0 546.37 591.30"),
        (3, False, "20.12 33.41 97.96 3.569 4.522 0.00 1000000 526.21 800.18"),
        (4, False, "43.39 0.00 82.61 2.893 4.369 124.64 0 429.71 554.35"),
        (5, False, "40.77 0.00 69.24 2.718 4.235 0.00 1000000 395.39 669.37"),
        (6, False, "19.36 33.41 113.09 3.518 4.713 137.07 0 535.22 672.30"),
        (7, False, "36.91 0.00 84.23 2.460 4.486 349.21 0 379.49 728.69"),
        (8, False, "39.42 0.00 66.87 2.628 4.212 0.00 2500000 382.23 1067.16"),
        (1, True, "6.10 47.97 106.34 3.605 4.606 3.23 1000000 538.91 816.12"),
    ],
)
def test_check_values(variant, station_hump, values):
    row = one("junction", variant=variant, local_wagons_per_day=100, station_hump=station_hump)
    for name, text in zip(CHECKED, values.split(), strict=True):
        rounding = 0.5 * 10.0 ** -len(text.partition(".")[2])
        assert row[name] == pytest.approx(float(text), abs=rounding + 1e-9), name


@pytest.mark.parametrize(
    "edge",
    [
        {},
        {"fronts": 1},
        {"fronts": 3, "sort_tracks": 9, "station_tracks": 9},
        {"fronts": 4, "groups": 7},
        {"fronts": 17, "groups": 5, "sort_tracks": 2, "station_tracks": 2, "cuts": 2},
        {"wait_method": "klb"},
        {"lead_load": 0, "station_load": 0, "hump_load": 0},
        {"hump_load": 0.79, "small_approach_m": 20, "speed_kmh": 60},
    ],
)
def test_agrees_with_the_twin(edge):
    rng, count = np.random.default_rng(0), 320
    floats = [
        name for name, item in MODELS["junction"].inputs_by_name.items() if item.kind == "float"
    ]
    swept = {name: DEFAULTS[name] * rng.uniform(0.8, 1.2, count) for name in floats[1:]}
    swept |= {"variant": np.arange(count) % 8 + 1, "station_hump": np.arange(count) // 8 % 2}
    frame = fastyard.evaluate(
        "junction", **swept | edge, local_wagons_per_day=rng.uniform(25, 500, count)
    )
    for row in frame.iter_rows(named=True):
        expected = criteria(**DEFAULTS | edge | row)
        assert row["status"] == ("ok" if expected else "overloaded")
        assert {name: row[name] for name in expected or ()} == pytest.approx(
            expected or {}, rel=1e-9
        )
        assert expected or row["total_cost_per_day"] is None
    assert frame.filter(status="ok").n_unique(["variant", "station_hump"]) == 16


@pytest.mark.parametrize("name", ["sort_tracks", "station_tracks"])
def test_a_single_sorting_track_is_refused_with_the_reason(name):
    with pytest.raises(fastyard.InputError, match=f"{name} is 1. Each pass keeps one track"):
        fastyard.evaluate("junction", variant=4, local_wagons_per_day=100, **{name: 1})


def test_the_fitted_example_gives_the_regions_that_the_manual_says():
    search = runpy.run_path(EXAMPLES / "junction-fitted" / "search.py")
    inputs = tomllib.loads((EXAMPLES / "junction-fitted" / "study.toml").read_text())["set"]
    assert all(low <= inputs[name] <= high for name, (low, high) in search["RANGES"].items())
    assert search["REGIONS"][search["regrets"](inputs)[0] >= 0].tolist() == ["D"] * 3
