"""`yard` on one core, on 500 points with two teams, finite tracks and a window.

Slow peers do only the first points, in full, and times are given for each train.
"""

import numpy as np

import fastyard
from agreement import assert_agrees
from peers.yard import event_loop
from support import assert_within_error
from twins import yard as simpy_yard

RANDOM = np.random.default_rng(0)
SWEPT = {
    "trains_per_day": RANDOM.uniform(45, 70, 500),
    "tracks": RANDOM.integers(4, 9, 500),
    "inspection_min": RANDOM.uniform(24, 34, 500),
    "hump_min": RANDOM.uniform(14, 18, 500),
}
FIXED = {"teams": 2, "window_start_h": 10, "window_h": 3}
WORK = "`yard`, two teams, blocking and a window, a train"


def trains(points):
    return SWEPT["trains_per_day"][:points].sum() * 32 * 64


def sweep(model="yard"):
    return fastyard.evaluate(model, **SWEPT, **FIXED)


def test_fastyard(race):
    assert race(WORK, "fastyard", sweep, units=trains(500), rounds=5).height == 500


def test_event_loop(race):
    rows = list(zip(*SWEPT.values(), strict=True))[:50]

    def peer():
        rng = np.random.default_rng(1)
        return [
            event_loop(rng, n, tracks, 2, *times, (600.0, 180.0), 30, 64)
            for n, tracks, *times in rows
        ]

    answers, ours = race(WORK, "plain Numba event loop", peer, units=trains(50), aim=25), sweep()
    assert_agrees(ours, "dwell_min", [answer[0] for answer in answers])
    np.testing.assert_allclose(ours["dwell_p95_min"][:50], [answer[1] for answer in answers], 0.1)


def test_simpy(race):
    inputs = {name: values[0].item() for name, values in SWEPT.items()} | FIXED
    means, *_ = race(
        WORK, "SimPy", lambda: simpy_yard.estimates(inputs, 64), units=trains(1), aim=2000, rounds=1
    )
    assert_within_error(sweep().row(0, named=True), "dwell_min", *means["dwell_min"])


def test_equations_against_simulation(race):
    fluid = race(
        "`yard_ode`, the same sweep, a point", "fastyard", lambda: sweep("yard_ode"), units=500
    )
    assert (fluid["dwell_min"] / sweep()["dwell_min"] - 1).abs().median() < 0.15


def test_simulation_against_equations(race):
    assert (
        race("`yard_ode`, the same sweep, a point", "`yard`", sweep, units=500, aim=1).height == 500
    )
