"""`flow_sim` on one core, through `evaluate`.

A sweep's points share their normal numbers. The peer draws for every point, so it does only the
first ones, and times are given for each day.
"""

import numpy as np
import pytest

import fastyard
from agreement import REPLICATIONS, assert_agrees
from peers.flows import flow_loop
from timing import BRIEF_ROUNDS, QUICK_ROUNDS, Contender

pytestmark = pytest.mark.simulation

DAYS, PEER_POINTS = 365, 300  # the days are the default
RANDOM = np.random.default_rng(0)
# Flows up to 120 wagons a day are gamma, as the single point's is, and the other half are normal.
POINT = {"wagons_per_day": 110.0, "accumulation_wagon_hours": 600.0, "saving_h": 5.5}
SWEPT = {
    "wagons_per_day": RANDOM.uniform(20, 220, 1000),
    "accumulation_wagon_hours": RANDOM.uniform(450, 750, 1000),
    "saving_h": RANDOM.uniform(2.5, 7, 1000),
}
FIXED = {"forecast_cv": 0.1, "switch_cost": 50.0}


@pytest.mark.parametrize(
    ("work", "inputs", "rounds", "aim"),
    [
        pytest.param("a single point", POINT, BRIEF_ROUNDS, None, id="point"),
        pytest.param("a sweep of 1,000 points", SWEPT, QUICK_ROUNDS, 10, id="sweep"),
    ],
)
def test_flow_sim(side_by_side, work, inputs, rounds, aim):
    rows = list(np.broadcast(*inputs.values()))
    part = rows[:PEER_POINTS]

    def peer(seed):
        rng = np.random.default_rng(seed)
        return [flow_loop(rng, *row, *FIXED.values(), DAYS, REPLICATIONS) for row in part]

    ours, theirs = side_by_side(
        f"`flow_sim`, {work}, a day",
        Contender(
            lambda seed: fastyard.evaluate("flow_sim", **inputs, **FIXED, seed=seed),
            units=len(rows) * DAYS * REPLICATIONS,
        ),
        Contender(peer, "plain Numba loop", len(part) * DAYS * REPLICATIONS, aim),
        rounds=rounds,
    )
    assert ours.height == len(rows)
    ours, theirs = ours.head(len(part)), np.array(theirs)
    # Where the train always runs, a replication that differs is too rare for errors to compare.
    telling = ours["share_above"].is_between(0.1, 0.9).to_numpy()
    for name, column in (("share_above", 0), ("cost_adaptive", 2), ("cost_hindsight", 3)):
        assert_agrees(ours.filter(telling), name, theirs[telling, column])
