"""`queue` on one core, through `evaluate`, so that checking, fitting and drawing are all timed.

Slow peers do only the first points of a sweep, in full, and times are given for each train.
"""

import numpy as np
import pytest

import fastyard
from agreement import assert_agrees
from peers import queues

PEERS = {
    "plain Numba loop": (queues.numba_loop, 100),
    "cimba": (queues.cimba_model, 20),
    "SimPy": (queues.simpy_model, 1),
}


def sweep(points, servers=1, own_coefficients=True, trains=2000):
    rng = np.random.default_rng(0)
    rate = rng.uniform(30, 90, points)
    return {
        "trains_per_day": rate,
        "service_min": rng.uniform(0.4, 0.8, points) * 1440 * servers / rate,
        "arrival_cv": rng.uniform(0.5, 1, points) if own_coefficients else np.full(points, 0.8),
        "service_cv": rng.uniform(0.2, 0.6, points) if own_coefficients else np.full(points, 0.35),
        "servers": servers,
        "trains": trains,
    }


WORKS = {
    "one server, own coefficients": (
        sweep(1000),
        {"plain Numba loop": 70, "cimba": 300, "SimPy": 5000},
    ),
    "three servers": (sweep(1000, servers=3), {"plain Numba loop": 12}),
    "rates and service times alone": (
        sweep(1000, own_coefficients=False),
        {"plain Numba loop": 80},
    ),
    "a single long point": (sweep(1, trains=300_000), {"plain Numba loop": 5}),
}


@pytest.mark.parametrize(
    ("work", "contender"),
    [(work, name) for work, (_, aims) in WORKS.items() for name in ("fastyard", *aims)],
)
def test_queue(race, work, contender):
    inputs, aims = WORKS[work]
    title, trains = f"`queue`, {work}, a train", 64 * (inputs["trains"] + 200)
    ours = fastyard.evaluate("queue", **inputs)
    if contender == "fastyard":
        timed = race(
            title,
            contender,
            lambda: fastyard.evaluate("queue", **inputs),
            units=ours.height * trains,
            rounds=7,
        )
        assert timed.equals(ours)
        return
    simulate, points = PEERS[contender]
    rows = (
        ours.head(points).select("trains_per_day", "service_min", "arrival_cv", "service_cv").rows()
    )

    def peer():
        rng = np.random.default_rng(1)
        sizes = inputs["servers"], inputs["trains"], 200, 64
        return [simulate(rng, 1440 / rate, *rest, *sizes) for rate, *rest in rows]

    assert_agrees(
        ours,
        "wait_min",
        race(title, contender, peer, units=len(rows) * trains, aim=aims[contender]),
    )
