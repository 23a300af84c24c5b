"""A slice through a study: one or two dimensions vary, and the others are fixed."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Integers

from ..drawing import spread_positions
from .results import Dimension
from .today import Today

# The most values along a curve or a map. All pictures take the same, so that a repeat is seen.
MOST_ACROSS = 400


class Slice(NamedTuple):
    numbers: Integers  # [up, across], in the units of the dimensions' strides
    across: Dimension | None
    up: Dimension | None
    fixed: list[Dimension]

    def values(self, rows: pl.DataFrame) -> tuple[list[Any], list[Any]]:
        """Return the values across and up the slice. `rows` has a row for each of `numbers`."""
        height, width = self.numbers.shape
        places = np.arange(height * width)
        return (
            _first_values(rows, self.across, places % width),
            _first_values(rows, self.up, places // width),
        )

    def caption(self, today: Today, rows: pl.DataFrame, outputs: Sequence[str]) -> str:
        """Name the inputs that stand still in this slice of `outputs`."""
        names = [name for dimension in self.fixed for name in dimension.columns]
        values = {name: rows[name].drop_nulls().first() for name in names}
        return today.describe(values, outputs=outputs)


def _first_values(
    rows: pl.DataFrame, dimension: Dimension | None, positions: Integers
) -> list[Any]:
    if dimension is None:
        return [""]
    values = pl.DataFrame({"value": rows[dimension.columns[0]], "position": positions})
    firsts = values.group_by("position", maintain_order=True).agg(
        pl.col("value").drop_nulls().first()
    )
    return firsts["value"].to_list()


def take_slice(
    dimensions: Sequence[Dimension],
    across: Dimension | None,
    up: Dimension | None,
    at: Mapping[str, int],
    most: tuple[int, int] = (300, 200),
) -> Slice:
    """Select at most `most` positions along `across` and `up`.

    Every other dimension is fixed at its position in `at`.
    """
    fixed = [item for item in dimensions if item not in (across, up)]
    numbers = np.full((1, 1), sum(at[item.name] * item.stride for item in fixed))
    if across:
        numbers = numbers + spread_positions(across.count, most[0]) * across.stride
    if up:
        numbers = numbers + spread_positions(up.count, most[1])[:, None] * up.stride
    return Slice(numbers, across, up, fixed)
