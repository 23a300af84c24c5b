"""`queue` on one core, through `evaluate`, so that checking, fitting and drawing are all timed.

A sweep's points share their normal numbers, and their gamma times too where the coefficients of
variation are alike. The peers draw for every point, so they do only the first ones, and times are
given for each train.
"""

import numpy as np
import pytest

import fastyard
from agreement import REPLICATIONS, assert_agrees
from peers import queues
from timing import BRIEF_ROUNDS, QUICK_ROUNDS, Contender

pytestmark = pytest.mark.simulation

TRAINS, WARMUP_TRAINS, POINTS = 2000, 200, 1000  # the first two are the defaults
POINT = {"trains_per_day": 60.0, "service_min": 15.0, "arrival_cv": 0.8, "service_cv": 0.35}
NUMBA = "plain Numba loop"
# Each peer's function, and the points and replications that it does of a sweep.
PEERS = {
    NUMBA: (queues.numba_loop, 25, REPLICATIONS),
    "cimba": (queues.cimba_model, 4, REPLICATIONS),
    "SimPy": (queues.simpy_model, 1, 16),
}


def sweep(servers=1):
    rng = np.random.default_rng(0)
    rate = rng.uniform(30, 90, POINTS)
    return {
        "trains_per_day": rate,
        "service_min": rng.uniform(0.4, 0.8, POINTS) * 1440 * servers / rate,
        "arrival_cv": rng.uniform(0.5, 1, POINTS),
        "service_cv": rng.uniform(0.2, 0.6, POINTS),
        "servers": servers,
    }


# Each work's inputs, its rounds, and its peers with their aims.
WORKS = {
    "a single point": (POINT, BRIEF_ROUNDS, {NUMBA: None}),
    "a single long point": (POINT | {"trains": 300_000}, QUICK_ROUNDS, {NUMBA: 5}),
    "a sweep of 1,000 points, one server, own coefficients": (
        sweep(),
        QUICK_ROUNDS,
        {NUMBA: 70, "cimba": 300, "SimPy": 5000},
    ),
    "a sweep of 1,000 points, three servers": (sweep(servers=3), QUICK_ROUNDS, {NUMBA: 12}),
    "a sweep of 1,000 points, rates and service times alone": (
        sweep() | {"arrival_cv": 0.8, "service_cv": 0.35},
        QUICK_ROUNDS,
        {NUMBA: 80},
    ),
}


@pytest.mark.parametrize("work", WORKS)
def test_queue(side_by_side, work):
    inputs, rounds, aims = WORKS[work]
    rows = list(np.broadcast(*(inputs[name] for name in POINT)))
    servers, trains = inputs.get("servers", 1), inputs.get("trains", TRAINS)

    def peer(name):
        simulate, points, replications = PEERS[name]
        part = [(1440 / rate, *rest, servers) for rate, *rest in rows[:points]]

        def run(seed):
            rng = np.random.default_rng(seed)
            return [simulate(rng, *row, trains, WARMUP_TRAINS, replications) for row in part]

        units = len(part) * replications * (trains + WARMUP_TRAINS)
        return Contender(run, name, units, aims[name])

    ours, *theirs = side_by_side(
        f"`queue`, {work}, a train",
        Contender(
            lambda seed: fastyard.evaluate("queue", **inputs, seed=seed),
            units=len(rows) * REPLICATIONS * (trains + WARMUP_TRAINS),
        ),
        *map(peer, aims),
        rounds=rounds,
    )
    assert ours.height == len(rows)
    for waits in theirs:
        assert_agrees(ours, "wait_min", waits)
