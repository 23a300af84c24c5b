"""`station` on one core, through `evaluate`, with 20 destinations and each of its two kernels.

The sweeps are over traffic, hump time and engines. With the vectorised kernel their points share
the normal numbers and the whole sorting of wagons into outbound trains. With the event kernel they
share the inbound trains' cuts. The peers share nothing, so they do only the first points, and times
are given for each inbound train.
"""

from dataclasses import replace

import numpy as np
import pytest

import fastyard
from agreement import REPLICATIONS, assert_agrees, assert_mean_agrees
from peers.station import event_loop
from timing import SLOW_ROUNDS, Contender
from twins import whole_yard

pytestmark = pytest.mark.simulation

DAYS, WARMUP_DAYS = 30, 2  # the defaults
LOOP_POINTS, SIMPY_REPLICATIONS = 8, 2
RANDOM = np.random.default_rng(0)
POINT = {"trains_per_day": 51.0, "hump_min": 16.0, "engines": 2}
SWEPT = {
    "trains_per_day": RANDOM.uniform(40, 62, 200),
    "hump_min": RANDOM.uniform(14, 18, 200),
    "engines": RANDOM.integers(1, 4, 200),
}
FIXED = {"tracks": 5, "teams": 2, "inspection_min": 30, "destinations": 20, "makeup_min": 18}
# A limit on the stock that is never reached leaves the work as it is, but not the kernel.
KERNELS = {"full trains": {}, "event by event": {"bowl_wagons": 10**6}}


def trains(trains_per_day, replications=REPLICATIONS):
    return np.sum(trains_per_day) * (DAYS + WARMUP_DAYS) * replications


def our_station(inputs, kernel):
    return Contender(
        lambda seed: fastyard.evaluate("station", **inputs, **FIXED, **KERNELS[kernel], seed=seed),
        units=trains(inputs["trains_per_day"]),
    )


def numba_station(inputs, aim=None):
    rows = list(np.broadcast(*inputs.values()))[:LOOP_POINTS]

    def run(seed):
        rng = np.random.default_rng(seed)
        return [event_loop(rng, *row, 20, 18.0, DAYS, REPLICATIONS) for row in rows]

    return Contender(run, "plain Numba event loop", trains([row[0] for row in rows]), aim)


def assert_loop_agrees(ours, loop):
    assert_agrees(ours, "dwell_h", [answer[0] for answer in loop])
    percentiles = [answer[1] for answer in loop]
    np.testing.assert_allclose(ours["dwell_p95_h"][: len(loop)], percentiles, 0.02)


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_single_point(side_by_side, kernel):
    ours, loop = side_by_side(
        f"`station`, {kernel}, a single point, an inbound train",
        our_station(POINT, kernel),
        numba_station(POINT, aim=3),
        rounds=11,
    )
    assert_loop_agrees(ours, loop)


def test_a_sweep_with_full_trains(side_by_side):
    first = {name: values[0].item() for name, values in SWEPT.items()} | FIXED
    ours, loop, (means, _) = side_by_side(
        "`station`, full trains, a sweep of 200 points, an inbound train",
        our_station(SWEPT, "full trains"),
        numba_station(SWEPT, aim=15),
        Contender(
            lambda _: whole_yard.estimates(first, SIMPY_REPLICATIONS),
            "SimPy",
            trains(first["trains_per_day"], SIMPY_REPLICATIONS),
            aim=300,
            warm_up=False,
        ),
        rounds=SLOW_ROUNDS,
    )
    assert ours.height == 200
    assert_loop_agrees(ours, loop)
    assert_mean_agrees(ours.row(0, named=True), "dwell_h", means["dwell_h"][0], SIMPY_REPLICATIONS)


def test_a_sweep_event_by_event(side_by_side):
    swept = {name: values[:20] for name, values in SWEPT.items()}
    ours, loop = side_by_side(
        "`station`, event by event, a sweep of 20 points, an inbound train",
        our_station(swept, "event by event"),
        numba_station(swept, aim=5),
        rounds=SLOW_ROUNDS,
    )
    assert ours.height == 20
    assert_loop_agrees(ours, loop)


def test_a_longest_wait_that_never_fires(side_by_side):
    """Both sides take the event kernel, and release only full trains."""
    swept = {name: values[:10] for name, values in SWEPT.items()}
    untimed = our_station(swept, "event by event")
    timed, plain = side_by_side(
        "`station`, event by event, a longest wait that never fires, an inbound train",
        our_station(swept | {"max_wait_h": 48}, "event by event"),
        replace(untimed, name="the same without it", aim=1 / 1.2),
    )
    assert timed["short_train_share"].max() == 0
    np.testing.assert_allclose(timed["dwell_h"], plain["dwell_h"], 1e-9)
