"""`make_up`, on one core."""

import pytest

import fastyard
from peers import make_up as peer
from timing import Contender

NEAR, FAR = [200, 300, 100, 250], [150, 60, 100, 200]


def test_a_point(side_by_side):
    ours, theirs = side_by_side(
        "`make_up`, a point",
        Contender(
            lambda _: fastyard.evaluate(
                "make_up", near_wagons_per_day=NEAR, far_wagons_per_day=FAR
            ),
            units=len(NEAR),
        ),
        Contender(
            lambda _: [peer.solve(near, far, 1e-8) for near, far in zip(NEAR, FAR, strict=True)],
            "NumPy",
            units=len(NEAR),
            aim=5,
        ),
    )
    for row, (costs, trains) in zip(ours.to_dicts(), theirs, strict=True):
        names = ("cost_sectional", "cost_separate", "cost_wagon_hours")
        assert [row[name] for name in names] == pytest.approx(costs, rel=1e-7)
        kinds = ("near", "mixed", "through")
        assert [row[f"{kind}_trains_per_day"] for kind in kinds] == pytest.approx(trains, abs=1e-4)
