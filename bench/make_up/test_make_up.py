"""`make_up`, on one core."""

import pytest

import fastyard
from peers import make_up as peer

NEAR, FAR = [200, 300, 100, 250], [150, 60, 100, 200]


def ours():
    return fastyard.evaluate("make_up", near_wagons_per_day=NEAR, far_wagons_per_day=FAR)


def numpy():
    return [peer.solve(near, far, 1e-8) for near, far in zip(NEAR, FAR, strict=True)]


@pytest.mark.parametrize(("contender", "work"), [("fastyard", ours), ("NumPy", numpy)])
def test_a_point(race, contender, work):
    race("`make_up`, a point", contender, work, units=len(NEAR), aim=5, rounds=5)
    for row, (costs, trains) in zip(ours().to_dicts(), numpy(), strict=True):
        names = ("cost_sectional", "cost_separate", "cost_wagon_hours")
        assert [row[name] for name in names] == pytest.approx(costs, rel=1e-7)
        kinds = ("near", "mixed", "through")
        assert [row[f"{kind}_trains_per_day"] for kind in kinds] == pytest.approx(trains, abs=1e-4)
