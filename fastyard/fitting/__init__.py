"""Turns records of what happened into a table for a study."""

from typing import NamedTuple

import polars as pl

FEWEST_ARRIVALS = 3  # two gaps are the fewest that can vary


class Fit(NamedTuple):
    table: pl.DataFrame
    notes: list[str]


def tidy(rows: list[dict[str, object]]) -> pl.DataFrame:
    """Make a frame of the rows, with its floats rounded to six decimals."""
    return pl.DataFrame(rows).with_columns(pl.col(pl.Float64).round(6))
