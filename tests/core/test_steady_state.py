"""Settling is judged from the run itself, and an `ok` row agrees with a far longer run."""

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.models.steady_state import has_settled
from random_studies import judge
from small_networks import EQUIPMENT, frames
from support import assert_within_error, one

YARD = {"tracks": 6, "teams": 2, "inspection_min": 25, "hump_min": 15}
LONG = {"warmup_days": 420, "days": 840, "replications": 16, "seed": 1}


def autoregression(seed, memory, start=None, bins=32):
    """One stock of 64 batches around 10, with deviation 1, from its steady state or a value."""
    rng = np.random.default_rng(seed)
    values = [rng.normal(size=64) if start is None else np.full(64, start - 10.0)]
    for _ in range(bins - 1):
        values.append(memory * values[-1] + (1 - memory**2) ** 0.5 * rng.normal(size=64))
    return 10 + np.array(values).T[None]


@pytest.mark.parametrize("memory", [0, 0.6, 0.97])
def test_a_steady_stock_is_rarely_called_unsettled(memory):
    assert sum(not has_settled(autoregression(seed, memory), 2) for seed in range(300)) <= 3


@pytest.mark.parametrize(("memory", "settled"), [(0.2, True), (0.8, False), (0.99, False)])
def test_a_start_far_from_the_level_matters_only_if_it_is_remembered(memory, settled):
    # With a memory of 0.8 the bias is 1.1 errors, which no test for a drift would see.
    found = [has_settled(autoregression(seed, memory, start=9 - memory), 2) for seed in range(50)]
    assert np.mean(np.equal(found, settled)) >= 0.9


def test_a_drift_and_a_part_of_a_cycle_are_seen_but_whole_cycles_pass():
    noise, days = autoregression(0, 0), np.arange(32)
    assert not has_settled(noise + 0.3 * (days > 20), 2)
    assert has_settled(noise + 9 * (days % 3 == 0), 2)
    assert not has_settled(noise + 9 * (days % 4 == 0), 2)
    weekly = noise + 5 * (days % 7 == 2)
    assert (has_settled(weekly, 2, 7), has_settled(weekly[..., :30], 2, 7)) == (False, True)


def test_random_studies_that_are_ok_agree_with_far_longer_runs():
    judged = [judge(seed) for seed in range(30)]
    misses = np.abs([miss for *_, each in judged for miss in each.values()])
    assert sum(status == "ok" for _, status, _ in judged) >= 20
    assert (misses <= 2).mean() >= 0.88
    assert misses.max() < 4.5


def test_ordinary_studies_are_ok_on_every_seed():
    frame = fastyard.evaluate("station", **YARD, trains_per_day=[[20], [75]], seed=[range(50)])
    assert set(frame["status"]) == {"ok"}


def test_a_timetable_near_its_capacity_is_unsettled_until_precision_settles_it():
    times = pl.DataFrame({"time": ["03:00", "09:00", "15:00", "21:00"], "destination": "1"})
    inputs = YARD | {"departures": times, "destinations": 1, "trains_per_day": 3.6}
    short, long = one("station", **inputs), one("station", **inputs | LONG)
    assert (short["status"], short["dwell_h"] < 0.9 * long["dwell_h"]) == ("unsettled", True)
    precise = one("station", **inputs, precision=0.02)
    assert precise["status"] == "ok"
    assert_within_error(precise, "dwell_h", long["dwell_h"], long["dwell_h_se"])


@pytest.mark.parametrize("rule", [{}, {"max_wait_h": 50}], ids=["vectorised", "events"])
def test_a_line_near_its_capacity_is_unsettled(rule):
    inputs = YARD | rule | {"trains_per_day": 30, "window_h": 6, "headway_min": [20, 35]}
    assert fastyard.evaluate("station", **inputs)["status"].to_list() == ["ok", "unsettled"]


def plan(**wagons):
    cuts = {"destination": list(wagons), "wagons": list(wagons.values())}
    return pl.DataFrame({"time": "07:00", "train": 1} | cuts)


def test_a_real_plan_starts_at_a_random_day_of_its_own_cycle():
    # A track that gets w wagons a day holds each multiple of gcd(w, 60) equally often.
    inputs = YARD | {"arrivals": plan(A=40, B=2, C=7), "inspection_cv": 0, "hump_cv": 0}
    row = one("station", **inputs, replications=256)
    assert row["status"] == "ok"
    assert_within_error(row, "accumulation_h", 24 * (20 + 29 + 29.5) / 49)
    replay = one("station", **inputs, warmup_days=0, days=1)
    assert replay["accumulation_wagons"] < 49


def test_a_plan_whose_tracks_are_still_filling_is_unsettled():
    assert one("station", **YARD, arrivals=plan(A=60, B=1), max_wait_h=900)["status"] == "unsettled"


def test_a_yard_that_locks_up_is_overloaded_and_a_note_says_why():
    times = pl.DataFrame({"time": [f"{h:02d}:00" for h in range(24)], "destination": [1, 2, 3] * 8})
    inputs = YARD | {"departures": times, "destinations": 3, "trains_per_day": 5, "min_wagons": 50}
    with pytest.warns(fastyard.FastyardWarning, match="can lock up for good. Up to 147 wagons"):
        frame = fastyard.evaluate("station", **inputs, bowl_wagons=[[193], [400]], seed=[range(3)])
    assert frame["status"].to_list() == ["overloaded"] * 3 + ["ok"] * 3
    assert frame["bottleneck"][0] == "classification_tracks"


def test_a_closure_is_followed_until_the_delayed_wagons_have_arrived():
    network = frames({(0, 1): 200, (0, 2): 900}, [{}] * 3, {(0, 1): 4000, (1, 2): 5000})
    inputs = EQUIPMENT | {"network": network, "focus": "S1", "focus_closed_h": 10}
    short, long = fastyard.evaluate("network_sim", **inputs, days=[4, 40]).rows(named=True)
    assert short["status"] == "ok"
    assert short["closure_wagon_hours"] == pytest.approx(long["closure_wagon_hours"], rel=0.01)


def test_a_network_whose_first_wagons_are_still_under_way_is_unsettled():
    network = frames({(0, 2): 600}, [{}] * 3, {(0, 1): 9000, (1, 2): 9000})
    frame = fastyard.evaluate("network_sim", **EQUIPMENT, network=network, warmup_days=[10, 20])
    assert frame["status"].to_list() == ["unsettled", "ok"]


@pytest.mark.parametrize("closure", [{"window_h": 3, "headway_min": 7}, {"hump_break_h": 2}])
def test_regular_arrivals_that_slide_against_a_closure_are_unsettled(closure):
    inputs = YARD | closure | {"arrival_cv": 0, "inspection_cv": 0, "hump_cv": 0}
    rates = {"trains_per_day": [59, 59.01]}
    short, long = (fastyard.evaluate("yard", **inputs, **rates, days=days) for days in (30, 1000))
    assert short["status"].to_list() == ["ok", "unsettled"]
    assert short["dwell_min"][0] == pytest.approx(long["dwell_min"][0])
    assert short["dwell_min"][1] != pytest.approx(long["dwell_min"][1], rel=1e-3)
    no_closure = {name: value for name, value in inputs.items() if name not in closure}
    assert one("yard", **no_closure, trains_per_day=59.01)["status"] == "ok"


def test_regular_arrivals_that_slide_against_a_daily_rhythm_are_unsettled():
    inputs = YARD | {"arrival_cv": 0, "inspection_cv": 0, "hump_cv": 0, "weight_08": 6}
    rows = fastyard.evaluate("yard", **inputs, trains_per_day=[59, 59.01], days=30)
    assert rows["status"].to_list() == ["ok", "unsettled"]
