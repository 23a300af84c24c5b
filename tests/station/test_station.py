"""`station` against the check values, exact results, conservation laws and its own other kernel."""

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.models.station import kernel_state, vectorised
from support import assert_within_error, one, part_bytes, results

YARD = {"trains_per_day": 60, "tracks": 5, "teams": 2, "inspection_min": 30, "hump_min": 17}
ONE_ENGINE = {"engines": 1, "departure_tracks": 4, "makeup_min": 18}
SHORT = {"destination_skew": 1, "max_wait_h": 6, "min_wagons": 30}
FIXED = {f"{name}_cv": 0 for name in ("inspection", "hump", "makeup", "departure")}
STAGES = ("receiving", "accumulation", "makeup", "departure")


def timetable(*hours, destination="1"):
    return pl.DataFrame({"time": [f"{hour:02d}:00" for hour in hours], "destination": destination})


@pytest.mark.parametrize(
    ("changes", "means", "errors"),
    [
        ({}, (1.082, 2.36, 0.392, 1.123), (0.003, 0, 0.001, 0.001)),
        ({"hump_min": None}, (1.71, 2.36, 0.384, 1.107), (0.02, 0, 0.001, 0.001)),
        (ONE_ENGINE, (1.084, 2.36, 1.55, 1.020), (0.003, 0, 0.03, 0.001)),
        (
            ONE_ENGINE | {"bowl_wagons": 560},
            (1.69, 2.361, 0.935, 1.020),
            (0.03, 0.004, 0.005, 0.001),
        ),
        (SHORT, (1.084, 1.808, 0.361, 1.155), (0.003, 0.002, 0.001, 0.002)),
    ],
)
def test_check_values(changes, means, errors):
    row = one("station", **YARD | changes, days=300, warmup_days=20)
    for stage, mean, error in zip(STAGES, means, errors, strict=True):
        assert_within_error(row, f"{stage}_h", mean, error)
    assert_within_error(row, "accumulation_c", *((10.26, 0.01) if changes is SHORT else (11.8, 0)))
    assert row["saving_h"] == pytest.approx(row["dwell_h"] - row["accumulation_h"] - 0.5)
    assert row["status"] == "ok"


def test_shunting_times_from_lengths_and_speeds():
    cuts = pl.DataFrame({"time": "06:00", "train": 1, "destination": [1, 2] * 10, "wagons": 3})
    inputs = FIXED | {"tracks": 1, "inspection_min": 30, "arrivals": cuts, "outbound_wagons": 30}
    hump, lead = (
        fastyard.evaluate("station", **inputs, breakup=["hump", "lead"])["receiving_h"] * 60 - 30
    )
    assert hump == pytest.approx(20.786, abs=5e-4)
    assert lead == pytest.approx(
        one("sorting", wagons=60, cuts=20, speed_kmh=25)["time_capped_min"]
    )
    row = one("station", **YARD | FIXED, engines=50, departure_tracks=100)
    assert row["makeup_h"] * 60 == pytest.approx(20.102, abs=5e-4)


def test_receiving_is_the_yards_dwell():
    inputs = YARD | {"window_h": 3, "window_share": 0.6, "hump_break_h": 1, "weight_07": 4}
    inputs["closures"] = {"teams": ["Tue 01:00-03:00"], "line": ["Wed 10:00-14:00"]}
    yard = one("yard", **inputs)
    for rule in ({}, {"max_wait_h": 5}):
        row = one("station", **inputs | rule)
        assert (row["receiving_h"] * 60, row["share_held"]) == pytest.approx(
            (yard["dwell_min"], yard["share_held"])
        )
        assert (row["dwell_with_hold_h"] - row["dwell_h"]) * 60 == pytest.approx(
            yard["window_hold_min"]
        )


@pytest.mark.parametrize(
    "changes",
    [
        {"trains_per_day": 30, "days": 10},
        {"trains_per_day": 2, "destinations": 20, "destination_skew": 1},  # down to 2 wagons a day
        {"trains_per_day": 10, "cut_wagons": 25, "outbound_wagons": 37, "warmup_days": 1},
    ],
)
def test_intervals_cover_the_exact_accumulation(changes):
    frame = fastyard.evaluate("station", **YARD | changes, seed=range(200), replications=32)
    exact = 12 * (changes.get("outbound_wagons", 60) - 1)
    scores = (frame["accumulation_wagon_hours"] - exact) / frame["accumulation_wagon_hours_se"]
    assert set(frame["status"]) == {"ok"}
    assert abs((scores.abs() <= 2.04).mean() - 0.95) <= 3 * (0.95 * 0.05 / 200) ** 0.5
    assert abs(scores.mean()) <= 4 / 200**0.5


def test_each_destination_may_have_its_own_train():
    table = pl.DataFrame(
        {"destination": ["A", "B", "C"], "share": [5, 1, 0], "outbound_wagons": [None, 30, 7]}
    )
    row = one("station", **YARD, destinations=table)
    assert_within_error(row, "accumulation_wagon_hours", 12 * (59 + 29) / 2)


def test_a_track_fed_by_whole_trains_gathers_nothing():
    assert one("station", **YARD, destinations=1)["accumulation_h"] == pytest.approx(0, abs=1e-9)


def test_with_a_timetable_a_wagon_waits_by_the_headways():
    inputs = YARD | {
        "trains_per_day": 10,
        "train_wagons": 20,
        "outbound_wagons": 1000,
        "destinations": 1,
    }
    row = one("station", **inputs, departures=timetable(0, 4, 12), days=200)
    assert_within_error(row, "accumulation_h", (4**2 + 8**2 + 12**2) / (2 * 24))
    assert row["accumulation_c"] > 12
    assert row["timetable_load"] == pytest.approx(200 / 3000)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        SHORT,
        ONE_ENGINE | {"bowl_wagons": 560},
        {"destinations": 1, "departures": timetable(*range(24)), "trains_per_day": 15},
    ],
)
def test_littles_law_for_each_stage_and_no_wagon_lost(changes):
    row = one("station", **YARD | changes, days=400, warmup_days=10, replications=16)
    per_h = row["wagons_counted"] / (400 * 24)
    assert row["wagons_remaining"] == 0
    assert row["outbound_trains_per_day"] * row["outbound_wagons_mean"] == pytest.approx(
        24 * per_h, 1e-3
    )
    assert sum(row[f"{stage}_h"] for stage in STAGES) == pytest.approx(row["dwell_h"])
    for stage in STAGES:
        assert row[f"{stage}_wagons"] == pytest.approx(per_h * row[f"{stage}_h"], rel=2e-3)
    assert np.mean(row["bowl_profile"]) == pytest.approx(row["bowl_wagons_mean"])
    assert -1e-6 < row["bowl_wagons_mean"] - row["accumulation_wagons"] < row["makeup_wagons"]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        ONE_ENGINE | {"hump_min": None, "track_wagons": 25},
        {
            "engines": 3,
            "departure_teams": 4,
            "departure_tracks": 7,
            "makeup_min": 50,
            "makeup_cv": 1,
        },
        {
            "window_h": 4,
            "window_share": 0.5,
            "closures": {"engines": ["Mon 03:00-07:00"], "teams": ["Tue 05:00-06:00"]},
        },
        {"outbound_wagons": 25, "trains_per_day": 25, "destinations": 3, "warmup_days": 0},
        FIXED | {"arrival_cv": 0, "destinations": 1, "makeup_min": 24},
        {"trains_per_day": 90},
    ],
)
def test_the_quick_way_equals_the_events(changes, monkeypatch):
    from fastyard_kernels.station.events import single_yard

    inputs = YARD | {"days": 7, "replications": 11} | changes
    with monkeypatch.context() as patch:
        patch.delattr(single_yard, "station")
        quick = one("station", **inputs)
    monkeypatch.setattr(vectorised, "_MOST_TRAINS", 0)
    for name, value in one("station", **inputs).items():
        assert quick[name] == value or quick[name] == pytest.approx(value, 1e-7, 1e-7), name


def test_an_input_that_the_vectorised_kernel_does_not_list_takes_the_event_kernel(monkeypatch):
    from fastyard_kernels.station.vectorised import full_trains

    declared = fastyard.models.MODELS["station"].inputs_by_name
    assert declared.keys() >= vectorised.SUPPORTED_INPUTS
    # As if `engines` were a new rule.
    monkeypatch.setitem(vectorised._OTHER_DEFAULTS, "engines", 2)
    monkeypatch.delattr(full_trains, "full_trains")
    assert one("station", **YARD, engines=3, days=2)["dwell_h"] > 0
    with pytest.raises(ImportError):
        one("station", **YARD, engines=2, days=2)


@pytest.mark.parametrize(
    ("changes", "status", "bottleneck"),
    [
        ({"trains_per_day": 83}, "unsettled", "hump"),
        ({"trains_per_day": 3000}, "overloaded", "hump"),
        ({"tracks": 2}, "overloaded", "receiving_tracks"),
        ({"bowl_wagons": 200}, "overloaded", "classification_tracks"),
        ({"engines": 1, "makeup_min": 25}, "overloaded", "engines"),
        ({"max_wait_h": 1}, "overloaded", "departure_teams"),
        (
            ONE_ENGINE | {"departure_tracks": 3, "departure_wait_min": 20},
            "overloaded",
            "departure_tracks",
        ),
        ({"closures": {"engines": ["Mon 00:00-Sat 00:00"]}}, "overloaded", "engines"),
        ({"window_h": 3, "headway_min": 22}, "overloaded", "line"),
        ({"destinations": 1, "departures": timetable(*range(24))}, "overloaded", "timetable"),
        # The last destination gets a wagon in some years, and never fills.
        ({"destination_skew": 5, "destinations": 20, "runout_days": 20}, "unsettled", "hump"),
        # No train can gather before the yard is full, so nothing ever leaves.
        (
            {
                "destinations": 1,
                "departures": timetable(*range(24)),
                "trains_per_day": 5,
                "bowl_wagons": 30,
                "train_wagons": 20,
                "min_wagons": 40,
            },
            "overloaded",
            "classification_tracks",
        ),
    ],
)
def test_statuses_and_bottlenecks(changes, status, bottleneck):
    row = one("station", **YARD | changes, replications=16)
    assert (row["status"], row["bottleneck"]) == (status, bottleneck)


def test_a_stable_yard_needs_no_more_room_for_more_days(monkeypatch):
    monkeypatch.setattr(kernel_state, "MOST_CUTS", 2000)
    monkeypatch.setattr(kernel_state, "MOST_TRAINS", 200)
    stable, jammed = fastyard.evaluate(
        "station", **YARD | {"trains_per_day": [60, 90]}, days=20_000, replications=2
    ).rows(named=True)
    assert (stable["status"], jammed["status"], jammed["dwell_h"]) == ("ok", "overloaded", None)


def test_the_same_bits_for_any_chunks_and_workers(tmp_path):
    grid = {
        "seed": [1, 2],
        "max_wait_h": [None, 5],
        "trains_per_day": [70, 20, 50],
        "cut_wagons": [2, 3],
    }
    fixed = {name: value for name, value in YARD.items() if name not in grid} | {
        "days": 5,
        "replications": 9,
    }
    study = {"model": "station", "set": fixed, "grid": grid}
    for name, chunk_points, workers in (("a", 1, 1), ("b", 1, 2), ("c", 7, 2)):
        fastyard.run(study, tmp_path / name, chunk_points=chunk_points, workers=workers)
    assert part_bytes(tmp_path / "a") == part_bytes(tmp_path / "b")
    assert fastyard.scan(tmp_path / "c").collect().equals(fastyard.scan(tmp_path / "a").collect())
    assert fastyard.scan(tmp_path / "a").collect().equals(results(study))
