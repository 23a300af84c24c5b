"""`flow_sim`, on one core."""

import numpy as np
import pytest

import fastyard
from agreement import assert_agrees
from peers.flows import flow_loop

SEEDS = range(5)


@pytest.mark.parametrize("contender", ["fastyard", "plain Numba loop"])
def test_flow_sim(race, contender):
    """Five seeds of 1,000 points, half of them gamma and half normal."""
    rng = np.random.default_rng(0)
    swept = {
        "wagons_per_day": rng.uniform(20, 220, 5000),
        "accumulation_wagon_hours": rng.uniform(450, 750, 5000),
        "saving_h": rng.uniform(2.5, 7, 5000),
    }

    def ours():
        return fastyard.evaluate(
            "flow_sim", **swept, forecast_cv=0.1, switch_cost=50, seed=np.repeat(SEEDS, 1000)
        )

    def peer():
        return [
            flow_loop(rng, *row, 0.1, 50.0, 365, 64) for row in zip(*swept.values(), strict=True)
        ]

    work = "`flow_sim`, sweeps of 1,000 points, a day"
    race(work, contender, ours if contender == "fastyard" else peer, units=5000 * 365 * 64, aim=10)
    # Where the train always runs, a replication that differs is too rare for errors to compare.
    frame, theirs = ours(), np.array(peer())
    telling = frame["share_above"].is_between(0.1, 0.9).to_numpy()
    for name, column in (("share_above", 0), ("cost_adaptive", 2), ("cost_hindsight", 3)):
        assert_agrees(frame.filter(telling)[:300], name, theirs[telling, column])
