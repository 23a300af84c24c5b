"""Reads the rows of any points. The spans that hold them have no gaps, so none is searched for."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Flags, Integers

from .reading import Survey

_MOST_PARTS = 2**20  # between the first and the last point of one reading
_SPARE = 3  # blocks of rows that may be read at once, for the sake of some among them


def fetch_rows(
    survey: Survey, points: Integers, columns: Sequence[str], block_points: int
) -> pl.DataFrame:
    """`point` and these columns. A row is all null if its part is missing."""
    chunk = survey.manifest.chunk_points
    places = points // chunk
    base = int(places.min())
    places -= base
    if places.max() > _MOST_PARTS:
        return _by_halves(survey, points, columns, block_points, places > places.max() // 2)
    firsts, lasts = np.full(places.max() + 1, np.iinfo(np.int64).max), np.full(places.max() + 1, -1)
    np.minimum.at(firsts, places, points)
    np.maximum.at(lasts, places, points)
    wanted = np.flatnonzero(lasts >= 0)
    present = wanted[survey.has(wanted + base)]
    if not present.size:
        return survey.scan().select("point", *columns).clear(points.size).collect()
    # Opening a part costs more than reading a small one, so neighbours are read together.
    together = max(1, block_points // chunk)
    runs = np.split(
        present, 1 + np.flatnonzero((np.diff(present) > 1) | (np.diff(present // together) > 0))
    )
    lengths = [int(lasts[run[-1]] - firsts[run[0]]) + 1 for run in runs]
    if len(runs) > 1 and sum(lengths) > max(_SPARE * block_points, points.size):
        return _by_halves(survey, points, columns, block_points, places >= runs[len(runs) // 2][0])
    shifts, scans, read = np.zeros_like(firsts), [], 0
    for run, length in zip(runs, lengths, strict=True):
        first = int(firsts[run[0]])
        span = pl.col("point").is_between(first, first + length - 1)
        scans.append(survey.scan((run + base).tolist()).filter(span).select("point", *columns))
        shifts[run], read = read - first, read + length
    rows = pl.Series(points + shifts[places]).cast(pl.UInt32)
    if present.size < wanted.size:
        rows = rows.set(pl.Series(~np.isin(places, present)), None)
    found = pl.concat(scans).collect().rechunk()
    return (found if found["point"].is_sorted() else found.sort("point"))[rows]


def _by_halves(
    survey: Survey, points: Integers, columns: Sequence[str], block_points: int, later: Flags
) -> pl.DataFrame:
    halves = [fetch_rows(survey, points[half], columns, block_points) for half in (~later, later)]
    return pl.concat(halves)[np.argsort(np.argsort(later, kind="stable"))]
