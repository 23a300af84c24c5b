"""Reads the result rows of any list of points, in the order given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Integers

from .parts import PARQUET_OPTIONS
from .reading import Survey

# If whole ranges would hold more than this many rows for each one wanted, use `_search` instead.
_SPARSE = 3


def fetch_rows(survey: Survey, points: Integers, columns: Sequence[str]) -> pl.DataFrame:
    """Return a row for each point. A row is all null if its part is missing.

    The points usually fill a few dense ranges. Those ranges are read whole, so each row's position
    can be calculated from its point number, with no join.
    """
    part_points = survey.manifest.chunk_points
    # A gap ends a range if it spans a whole row group, which is the least that a reader can skip.
    places = points // min(part_points, PARQUET_OPTIONS["row_group_size"])
    places -= places.min()
    if (count := int(places.max()) + 1) > points.size:
        return _search(survey, points, columns)
    firsts, lasts = np.full(count, np.iinfo(np.int64).max), np.full(count, -1)
    np.minimum.at(firsts, places, points)
    np.maximum.at(lasts, places, points)
    wanted = np.flatnonzero(lasts >= 0)
    runs = np.split(wanted, 1 + np.flatnonzero(np.diff(wanted) > 1))
    lengths = [int(lasts[run[-1]] - firsts[run[0]]) + 1 for run in runs]
    parts = [
        np.arange(firsts[run[0]] // part_points, lasts[run[-1]] // part_points + 1) for run in runs
    ]
    if sum(lengths) > _SPARSE * points.size or not all(survey.has(np.concatenate(parts))):
        return _search(survey, points, columns)
    shifts = np.zeros_like(firsts)
    scans = []
    read = 0
    for run, length, numbers in zip(runs, lengths, parts, strict=True):
        first = int(firsts[run[0]])
        span = pl.col("point").is_between(first, first + length - 1)
        scans.append(survey.scan(numbers.tolist()).filter(span).select("point", *columns))
        shifts[run] = read - first
        read += length
    found = pl.concat(scans).collect().rechunk()
    found = found if found["point"].is_sorted() else found.sort("point")
    if np.array_equal(found["point"].to_numpy(), points):
        return found
    return found[pl.Series(points + shifts[places]).cast(pl.UInt32)]


def _search(survey: Survey, points: Integers, columns: Sequence[str]) -> pl.DataFrame:
    """Fetch scattered points by filtering their parts and joining on the point number."""
    asked = pl.Series("point", points)
    distinct = asked.unique()
    parts = np.unique(distinct.to_numpy() // survey.manifest.chunk_points)
    needed = replace(survey, good=parts[survey.has(parts)].tolist())
    kept = pl.col("point").is_in(distinct.implode())
    found = pl.concat(
        some.scan().filter(kept).select("point", *columns).collect(engine="streaming")
        for some in list(needed.slices()) or [needed]
    )
    rows = asked.to_frame().join(
        found.select("point", row=pl.row_index()), "point", "left", maintain_order="left"
    )
    return found[rows["row"]] if found.height else found.clear(points.size)
