"""`[solve]` against a grid of 200 steps, on 1,000 yards."""

import numpy as np
import polars as pl
import pytest

from support import results

RNG = np.random.default_rng(0)
STUDY = {
    "model": "yard",
    "table": pl.DataFrame(
        {
            "tracks": RNG.integers(4, 9, 1000),
            "inspection_min": RNG.uniform(20, 35, 1000),
            "hump_min": RNG.uniform(12, 22, 1000),
        }
    ),
    "set": {"teams": 2, "replications": 8},
}
SOLVE = {"input": "trains_per_day", "range": [10, 129.4], "limits": ["dwell_min<90"]}
FOUND = {}


def solved():
    FOUND["fastyard"] = results(STUDY | {"solve": SOLVE})["trains_per_day"].to_numpy()


def gridded():
    rows = results(STUDY | {"grid": {"trains_per_day": {"from": 10, "to": 129.4, "count": 200}}})
    will_do = (rows["dwell_min"] < 90) & (rows["status"] != "overloaded")
    FOUND["a grid"] = (rows["trains_per_day"] * will_do).to_numpy().reshape(-1, 200).max(1)


@pytest.mark.parametrize(("contender", "work"), [("fastyard", solved), ("a grid", gridded)])
def test_the_traffic_that_a_yard_takes(race, contender, work):
    race("`[solve]`, a yard's most traffic", contender, work, units=1000, aim=10, rounds=1)
    assert np.abs(FOUND["fastyard"] - FOUND[contender]).max() < 0.9
