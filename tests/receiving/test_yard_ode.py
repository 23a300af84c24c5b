import numpy as np
import pytest

import fastyard
from fastyard.examples.accuracy.errors import yard_errors
from support import one
from twins import queues

YARD = {"trains_per_day": 60, "tracks": 500, "teams": 2, "inspection_min": 30, "hump_min": 17}
FIXED = {"arrival_cv": 0, "inspection_cv": 0, "hump_cv": 0}


def test_the_median_error_in_dwell_is_within_15_percent():
    for errors in yard_errors().partition_by("window_h"):
        assert errors["error"].abs().median() <= 0.15


def test_its_steady_state_is_exact_for_exponential_times():
    row = one("yard_ode", **YARD, arrival_cv=1, inspection_cv=1, hump_cv=1)
    assert row["inspection_wait_min"] == pytest.approx(queues.mmc_wait(60, 30, 2), rel=2e-3)
    assert row["hump_wait_min"] == pytest.approx(queues.mmc_wait(60, 17, 1), rel=2e-3)
    assert row["tracks_mean"] == pytest.approx(row["dwell_min"] / 24, rel=1e-4)
    assert row["recovery_h"] is None


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_stable_at_any_load(scale):
    inputs = YARD | {"trains_per_day": np.geomspace(0.001, 1e5, 60), "tracks": 5, "profile": True}
    frame = fastyard.evaluate(
        "yard_ode",
        **inputs | {"inspection_min": 30 * scale, "hump_min": 17 * scale},
        window_h=3,
        headway_min=0,
    )
    assert frame["dwell_min"].is_finite().sum() == 60
    assert frame["dwell_min"].diff().min() >= -1e-9
    tracks = frame["tracks_profile"].explode()
    assert 0 <= tracks.min() <= tracks.max() <= 5 + 1e-9


def test_a_fixed_overload_grows_in_a_straight_line():
    row = one("yard_ode", **YARD | FIXED | {"hump_min": 30, "tracks": 5})
    assert row["dwell_min"] == pytest.approx(60 + (30 / 24 - 1) * 17 * 1440, rel=0.01)


def test_recovery_and_hold_with_fixed_times():
    """The 3 h of held trains drain at the hump's spare rate, and the line's backlog at its own."""
    row = one("yard_ode", **YARD | FIXED, window_start_h=22, window_h=3)
    assert row["recovery_h"] == pytest.approx(3 * 17 / (24 - 17), rel=0.15)
    assert row["window_hold_min"] == pytest.approx(180**2 / 2 / (1 - 8 / 24) / 1440, rel=0.01)
    assert one("yard_ode", **YARD | FIXED, window_h=8)["recovery_h"] is None


def test_profiles_follow_the_simulation():
    inputs = YARD | {"tracks": 6, "window_start_h": 10, "window_h": 3, "profile": True}
    inputs |= {f"weight_{hour:02d}": 0.3 for hour in range(6)} | {"trains_per_day": 50}
    fluid, simulated = one("yard_ode", **inputs), one("yard", **inputs)
    assert sum(fluid["arrivals_profile"]) == pytest.approx(50)
    assert fluid["tracks_profile"] == pytest.approx(simulated["tracks_profile"], abs=1)


def test_a_backlog_left_at_the_end_is_followed():
    inputs = YARD | {"tracks": 5, "days": 1, "closures": {"hump": ["Mon 00:00-24:00"]}}
    assert one("yard_ode", **inputs)["dwell_min"] == pytest.approx(
        one("yard", **inputs)["dwell_min"], rel=0.15
    )
