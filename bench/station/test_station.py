"""`station` on one core, on 500 points over traffic, hump time and engines, with 20 destinations.

Slow peers do only the first points, in full, and times are given for each inbound train.
"""

import itertools

import numpy as np
import pytest

import fastyard
from agreement import assert_agrees
from peers.station import event_loop
from support import assert_within_error
from twins import whole_yard

RANDOM = np.random.default_rng(0)
SWEPT = {
    "trains_per_day": RANDOM.uniform(40, 62, 500),
    "hump_min": RANDOM.uniform(14, 18, 500),
    "engines": RANDOM.integers(1, 4, 500),
}
FIXED = {"tracks": 5, "teams": 2, "inspection_min": 30, "destinations": 20, "makeup_min": 18}
WORK = "`station`, full trains, an inbound train"
SEEDS = itertools.count()


def trains(points):
    return SWEPT["trains_per_day"][:points].sum() * 32 * 64


def sweep(points=500, **inputs):
    """With a new seed each time, so that no round finds its trains already drawn."""
    swept = {name: values[:points] for name, values in SWEPT.items()}
    return fastyard.evaluate("station", **swept, **FIXED, **inputs, seed=next(SEEDS))


def test_fastyard(race):
    assert race(WORK, "fastyard", sweep, units=trains(500), rounds=2).height == 500


def test_event_loop(race):
    rows = list(zip(*SWEPT.values(), strict=True))[:20]

    def peer():
        rng = np.random.default_rng(1)
        return [event_loop(rng, *row, 20, 18.0, 30, 64) for row in rows]

    answers, ours = (
        race(WORK, "plain Numba event loop", peer, units=trains(20), aim=15, rounds=2),
        sweep(20),
    )
    assert_agrees(ours, "dwell_h", [answer[0] for answer in answers])
    np.testing.assert_allclose(ours["dwell_p95_h"], [answer[1] for answer in answers], 0.02)


def test_simpy(race):
    inputs = {name: values[0].item() for name, values in SWEPT.items()} | FIXED
    means, _ = race(
        WORK,
        "SimPy",
        lambda: whole_yard.estimates(inputs, 16),
        units=trains(1) / 4,
        aim=300,
        rounds=1,
    )
    assert_within_error(sweep(1).row(0, named=True), "dwell_h", *means["dwell_h"])


@pytest.mark.parametrize("contender", ["fastyard", "plain Numba event loop"])
def test_event_by_event(race, contender):
    """A limit on the stock that is never reached leaves the work as it is, but not the kernel."""
    rows, rng = list(zip(*SWEPT.values(), strict=True))[:20], np.random.default_rng(1)
    contenders = {
        "fastyard": lambda: sweep(20, bowl_wagons=10**6),
        "plain Numba event loop": lambda: [
            event_loop(rng, *row, 20, 18.0, 30, 64)[0] for row in rows
        ],
    }
    race(
        "`station`, event by event, an inbound train",
        contender,
        contenders[contender],
        units=trains(20),
        rounds=2,
    )
    assert_agrees(contenders["fastyard"](), "dwell_h", contenders["plain Numba event loop"]())
