"""`yard` on one core, through `evaluate`, with two teams, finite tracks and a window.

A sweep's points share their gamma times. The peers draw for every point, so they do only the first
ones, and times are given for each train.
"""

import numpy as np
import pytest

import fastyard
from agreement import REPLICATIONS, assert_agrees, assert_mean_agrees
from peers.yard import event_loop
from timing import BRIEF_ROUNDS, Contender
from twins import yard as simpy_yard

pytestmark = pytest.mark.simulation

DAYS, WARMUP_DAYS = 30, 2  # the defaults
LOOP_POINTS, SIMPY_REPLICATIONS = 20, 8
RANDOM = np.random.default_rng(0)
POINT = {"trains_per_day": 57.5, "tracks": 6, "inspection_min": 29.0, "hump_min": 16.0}
SWEPT = {
    "trains_per_day": RANDOM.uniform(45, 70, 500),
    "tracks": RANDOM.integers(4, 9, 500),
    "inspection_min": RANDOM.uniform(24, 34, 500),
    "hump_min": RANDOM.uniform(14, 18, 500),
}
FIXED = {"teams": 2, "window_start_h": 10, "window_h": 3}


def trains(trains_per_day, replications=REPLICATIONS):
    return np.sum(trains_per_day) * (DAYS + WARMUP_DAYS) * replications


def our_yard(inputs):
    return Contender(
        lambda seed: fastyard.evaluate("yard", **inputs, **FIXED, seed=seed),
        units=trains(inputs["trains_per_day"]),
    )


def numba_yard(inputs, aim=None):
    rows = list(np.broadcast(*inputs.values()))[:LOOP_POINTS]

    def run(seed):
        rng = np.random.default_rng(seed)
        return [
            event_loop(rng, rate, tracks, 2, *times, (600.0, 180.0), DAYS, REPLICATIONS)
            for rate, tracks, *times in rows
        ]

    return Contender(run, "plain Numba event loop", trains([row[0] for row in rows]), aim)


def assert_loop_agrees(ours, loop):
    assert_agrees(ours, "dwell_min", [answer[0] for answer in loop])
    percentiles = [answer[1] for answer in loop]
    np.testing.assert_allclose(ours["dwell_p95_min"][: len(loop)], percentiles, 0.1)


def test_a_single_point(side_by_side):
    ours, loop = side_by_side(
        "`yard`, a single point, a train", our_yard(POINT), numba_yard(POINT), rounds=BRIEF_ROUNDS
    )
    assert_loop_agrees(ours, loop)


def test_a_sweep(side_by_side):
    first = {name: values[0].item() for name, values in SWEPT.items()} | FIXED
    ours, loop, (means, *_) = side_by_side(
        "`yard`, a sweep of 500 points, a train",
        our_yard(SWEPT),
        numba_yard(SWEPT, aim=25),
        Contender(
            lambda _: simpy_yard.estimates(first, SIMPY_REPLICATIONS),
            "SimPy",
            trains(first["trains_per_day"], SIMPY_REPLICATIONS),
            aim=2000,
            warm_up=False,
        ),
    )
    assert ours.height == 500
    assert_loop_agrees(ours, loop)
    row = ours.row(0, named=True)
    assert_mean_agrees(row, "dwell_min", means["dwell_min"][0], SIMPY_REPLICATIONS)


def test_equations_against_simulation(side_by_side):
    fluid, simulated = side_by_side(
        "`yard_ode`, the same sweep, a point",
        Contender(lambda _: fastyard.evaluate("yard_ode", **SWEPT, **FIXED), units=500),
        Contender(our_yard(SWEPT).run, "`yard`", units=500, aim=1),
    )
    assert (fluid["dwell_min"] / simulated["dwell_min"] - 1).abs().median() < 0.15
