"""Splits a study's points into scenarios, each of which holds every alternative."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Integers

from ...errors import InputError, option, quote, suggest
from ..results import SAMPLE, TABLE, Dimension, Results
from ..spans import Block

MOST_ALTERNATIVES = 10_000


@dataclass(frozen=True)
class Scenarios:
    """Maps scenario numbers to the point numbers of their alternatives."""

    dimensions: list[Dimension]  # their strides count scenarios, not points
    point_strides: list[int]  # the same dimensions' strides in points
    axis_offsets: Integers  # each alternative's offset from the scenario's first point
    # Point offsets as [group of rows, alternative], if the table's rows are alternatives.
    table_offsets: Integers | None

    @property
    def count(self) -> int:
        return math.prod(dimension.count for dimension in self.dimensions)

    @property
    def alternatives(self) -> int:
        return self.axis_offsets.size * (
            1 if self.table_offsets is None else self.table_offsets.shape[1]
        )

    @property
    def columns(self) -> list[str]:
        return [name for dimension in self.dimensions for name in dimension.columns]

    def positions(self, at: Mapping[str, int]) -> dict[str, int]:
        """Convert positions along the study's dimensions to positions along the scenarios'."""
        positions = {dimension.name: at[dimension.name] for dimension in self.dimensions}
        for dimension, stride in zip(self.dimensions, self.point_strides, strict=True):
            if dimension.name == TABLE and self.table_offsets is not None:
                positions[TABLE] = int((self.table_offsets == at[TABLE] * stride).any(1).argmax())
        return positions

    def number_at(self, at: Mapping[str, int]) -> int:
        """Return the scenario that lies at these positions along the study's dimensions."""
        positions = self.positions(at)
        return sum(positions[item.name] * item.stride for item in self.dimensions)

    def points(self, numbers: Integers) -> Integers:
        """The points of these scenarios, one scenario after another."""
        return self.block(numbers).points()

    def block(self, numbers: Integers) -> Block:
        """The same points, in the form that is quickest to read."""
        starts = np.zeros((numbers.size, 1), np.int64)
        for dimension, stride in zip(self.dimensions, self.point_strides, strict=True):
            positions = numbers // dimension.stride % dimension.count
            if dimension.name == TABLE and self.table_offsets is not None:
                starts = starts + self.table_offsets[positions]
            else:
                starts = starts + positions[:, None] * stride
        return Block(starts.ravel(), self.axis_offsets)


def split_scenarios(results: Results, by: Sequence[str]) -> Scenarios:
    """Make the `by` columns the alternatives, and all other dimensions the scenarios."""
    usable = [
        name for item in results.dimensions.values() if item.name != SAMPLE for name in item.columns
    ]
    for name in by:
        if name not in usable and set(names := re.split(r"[\s,;]+", name)) <= set(usable):
            raise InputError(
                f"{results.folder}: {quote(name)} names {len(names)} columns. "
                f"Give each as an item of its own, by repeating {option('by')}."
            )
        if name not in usable:
            raise InputError(
                f"{results.folder}: the alternatives must be an axis of [grid] or [scale], or a "
                f"column of the table, and {quote(name)} is not. Name them with {option('by')}. "
                + suggest(name, usable)
            )
    kept = []
    offsets = np.zeros(1, np.int64)
    table_offsets = None
    for item in results.dimensions.values():
        if not set(by) & set(item.columns):
            kept.append(item)
        elif item.name == TABLE:
            columns, rows = _group_rows(results, [name for name in by if name in item.columns])
            kept.append(Dimension(TABLE, len(rows), item.stride, columns))
            table_offsets = rows * item.stride
        elif offsets.size <= MOST_ALTERNATIVES:
            offsets = np.ravel(
                offsets[:, None] + np.arange(min(item.count, MOST_ALTERNATIVES + 1)) * item.stride
            )
    dimensions = []
    stride = math.prod(item.count for item in kept)
    for item in kept:
        stride //= item.count
        dimensions.append(Dimension(item.name, item.count, stride, item.columns))
    scenarios = Scenarios(dimensions, [item.stride for item in kept], offsets, table_offsets)
    if scenarios.alternatives > MOST_ALTERNATIVES:
        raise InputError(
            f"{results.folder}: {option('by')} gives over {MOST_ALTERNATIVES:,} alternatives, "
            "which is the limit. Choose shorter axes."
        )
    return scenarios


def _group_rows(results: Results, by: list[str]) -> tuple[tuple[str, ...], Integers]:
    """Group the table's rows into scenarios, each of which has every alternative once.

    A column whose value follows from the `by` columns describes the alternative. The other columns
    identify the scenario. Return their names, and the row indices as [group, alternative].
    """
    columns = results.dimensions[TABLE].columns
    rows = results.table_rows(columns)
    if rows["point"].has_nulls():
        raise InputError(
            f"{results.folder}: some rows of the table are not done. Finish the run first."
        )
    alternatives = rows.n_unique(by)
    others = tuple(
        name for name in columns if name not in by and rows.n_unique([*by, name]) > alternatives
    )
    groups = rows.group_by(others or pl.lit(0), maintain_order=True).agg("point")["point"]
    if rows.n_unique([*by, *others]) != rows.height or (groups.list.len() != alternatives).any():
        raise InputError(
            f"{results.folder}: the table's rows that agree in {', '.join(others) or 'the rest'} "
            f"don't each hold every {' and '.join(by)} once. Give the alternatives under [grid]."
        )
    return others, np.array(groups.to_list()) // results.dimensions[TABLE].stride
