"""Means and standard errors across replications, by Welford's running update."""

from .arrays import Floats
from .compiling import helper


@helper
def add_replication(tally: Floats, done: int, value: float) -> None:
    """Add one value to `tally`: the [mean, sum of squared deviations] of `done` earlier values."""
    step = value - tally[0]
    tally[0] += step / (done + 1)
    tally[1] += step * (value - tally[0])
