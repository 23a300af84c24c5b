"""`[solve]` on 1,000 yards, against a grid of 200 steps on the first hundred of them."""

import numpy as np
import polars as pl

from support import results
from timing import SLOW_ROUNDS, Contender

RNG = np.random.default_rng(0)
YARDS = pl.DataFrame(
    {
        "tracks": RNG.integers(4, 9, 1000),
        "inspection_min": RNG.uniform(20, 35, 1000),
        "hump_min": RNG.uniform(12, 22, 1000),
    }
)
SOLVE = {"input": "trains_per_day", "range": [10, 129.4], "limits": ["dwell_min<90"]}
GRID = {"trains_per_day": {"from": 10, "to": 129.4, "count": 200}}


def study(yards, seed):
    inputs = {"teams": 2, "replications": 8, "seed": seed}
    return {"model": "yard", "table": YARDS.head(yards), "set": inputs}


def solved(yards, seed):
    return results(study(yards, seed) | {"solve": SOLVE})["trains_per_day"].to_numpy()


def gridded(yards, seed):
    rows = results(study(yards, seed) | {"grid": GRID})
    will_do = (rows["dwell_min"] < 90) & (rows["status"] != "overloaded")
    return (rows["trains_per_day"] * will_do).to_numpy().reshape(-1, 200).max(1)


def test_the_traffic_that_a_yard_takes(side_by_side):
    ours, grid = side_by_side(
        "`[solve]`, a yard's most traffic",
        Contender(lambda seed: solved(1000, seed), units=1000, warm_up=lambda: solved(2, 0)),
        Contender(
            lambda seed: gridded(100, seed),
            "a grid",
            units=100,
            aim=10,
            warm_up=lambda: gridded(2, 0),
        ),
        rounds=SLOW_ROUNDS,
    )
    assert len(ours) == 1000
    assert np.abs(ours[:100] - grid).max() < 0.9
