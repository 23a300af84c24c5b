"""Reads a block of points as a few spans of consecutive rows, such as one for each alternative."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fastyard_kernels.core.arrays import Flags, Integers

from ..store.fetching import fetch_rows
from ..store.parts import PARQUET_OPTIONS
from ..store.reading import Survey

_MOST_SPANS = 1000  # each is a query of its own
_MOST_WASTE = 3  # rows read for each one of the block, which bounds the memory


class Block(NamedTuple):
    """The points start + offset: for the first start every offset, and so on."""

    starts: Integers
    offsets: Integers

    @property
    def size(self) -> int:
        return self.starts.size * self.offsets.size

    def points(self) -> Integers:
        return np.ravel(self.starts[:, None] + self.offsets)


@dataclass(frozen=True)
class BlockRows:
    """A block's rows as they were read. Only the columns that need it are ever put in order."""

    stored: pl.DataFrame  # it may hold other rows too
    order: Integers | None = None  # each wanted row's index in `stored`, unless it is just those

    @property
    def height(self) -> int:
        return self.stored.height if self.order is None else self.order.size

    def __contains__(self, name: str) -> bool:
        return name in self.stored

    def select(self, *columns: str | pl.Expr) -> pl.DataFrame:
        """Return some columns in order. An expression must treat each row on its own."""
        found = self.stored.select(columns)
        if self.order is None or not found.width:
            return found
        return found.rechunk()[pl.Series(self.order.astype(np.uint32))]

    def in_order(self, values: NDArray[Any]) -> NDArray[Any]:
        """Take the wanted items from an array whose last axis runs over the stored rows."""
        return values if self.order is None else values.take(self.order, -1)

    def where(self, is_kept: Flags) -> "BlockRows":
        kept = np.flatnonzero(is_kept)
        return BlockRows(self.stored, kept if self.order is None else self.order[kept])


def read_block(survey: Survey, block: Block, columns: Sequence[str], room: int = 0) -> BlockRows:
    """Read `point` and these columns. A row is all null if its part is missing.

    `room` is the size of a larger block that the caller has the memory for.
    """
    size = survey.manifest.chunk_points
    # A smaller gap than a row group is read anyway, since a reader can't skip less.
    gap = min(size, PARQUET_OPTIONS["row_group_size"])
    starts = np.sort(block.starts)
    lows, highs, _ = _merged(starts, starts, gap)
    # Each run of starts makes a stretch of points with each offset, and near stretches make a span.
    stretches = np.ravel(lows[:, None] + block.offsets)
    rising = stretches.argsort()
    ends = np.ravel(highs[:, None] + block.offsets)
    firsts, lasts, counts = _merged(stretches[rising], ends[rising], gap)
    is_dense = firsts.size <= _MOST_SPANS and counts.sum() <= _MOST_WASTE * max(block.size, room)
    if not is_dense or not all(
        all(survey.has(np.arange(first, last + 1)))
        for first, last in zip(firsts // size, lasts // size, strict=True)
    ):
        return BlockRows(fetch_rows(survey, block.points(), columns))
    scans = map(survey.scan_span, firsts.tolist(), counts.tolist())
    stored = pl.concat(scan.select("point", *columns) for scan in scans).collect()

    shifts = counts.cumsum() - counts - firsts  # from a span's points to their rows in `stored`
    steps = shifts[_among(firsts, stretches)].reshape(lows.size, -1) + block.offsets
    rows = steps.take(_among(lows, block.starts), 0)
    rows += block.starts[:, None]
    order = rows.ravel()
    is_in_order = stored.height == order.size and (order[:-1] < order[1:]).all()
    return BlockRows(stored, None if is_in_order else order)


def _merged(firsts: Integers, lasts: Integers, gap: int) -> tuple[Integers, Integers, Integers]:
    """Join ranges that are at most `gap` apart, and return the new firsts, lasts and lengths.

    `firsts` must be rising.
    """
    lasts = np.maximum.accumulate(lasts)
    breaks = np.flatnonzero(firsts[1:] - lasts[:-1] > gap)
    firsts, lasts = firsts[np.append(0, breaks + 1)], lasts[np.append(breaks, -1)]
    return firsts, lasts, lasts - firsts + 1


def _among(firsts: Integers, points: Integers) -> Integers:
    """Return the index of the range that holds each point, given where the ranges begin."""
    return firsts.searchsorted(points, "right") - 1
