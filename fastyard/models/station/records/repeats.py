"""Finds the rows of `[records]` that were probably entered twice."""

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Flags

from ....errors import note
from ....tables import Table
from .rows import Rows, rows_in_words

# Wagons of one train may well have equal rows. So a block is a copy only if it repeats so many
# changes of row in their order, and reaches over so many trains.
_BLOCK_ROWS, _BLOCK_TRAINS = 5, 3


def note_repeats(rows: Rows, table: Table, source: str) -> None:
    """Note the copies among these rows, which are in the file's order."""
    if rows.wagon_key.any():
        keys = _hashed(rows.wagon_key, rows.arrived_s, rows.departed_s)
        is_copy = ~keys.is_first_distinct().to_numpy() & (rows.wagon_key != 0)
        what = "gave the same wagon number and times as an earlier row"
    else:
        is_copy, what = _in_copied_block(rows), "repeat earlier rows as a block"
    if is_copy.any():
        note(
            f"{source}: {rows_in_words(table, rows.row[is_copy])} {what}. They are replayed as "
            "further wagons, so delete them if they are duplicates."
        )


def _hashed(*columns: np.ndarray) -> pl.Series:
    return pl.DataFrame({str(i): column for i, column in enumerate(columns)}).hash_rows()


def _in_copied_block(rows: Rows) -> Flags:
    keys = _hashed(
        rows.arrived_s, rows.humped_s, rows.departed_s, rows.destination, rows.train, rows.wagons
    ).to_numpy()
    starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))  # of the runs of equal rows
    is_copy = np.zeros(starts.size, bool)
    if (count := starts.size - _BLOCK_ROWS + 1) > 0:
        keys = keys[starts]
        windows = _hashed(*(keys[i : i + count] for i in range(_BLOCK_ROWS)))
        is_seen = ~windows.is_first_distinct().to_numpy()
        for i in range(_BLOCK_ROWS):
            is_copy[i : i + count] |= is_seen
    for first, stop in np.flatnonzero(np.diff(is_copy, prepend=False, append=False)).reshape(-1, 2):
        is_copy[first:stop] = np.unique(rows.arrived_s[starts[first:stop]]).size >= _BLOCK_TRAINS
    return np.repeat(is_copy, np.diff(starts, append=len(rows)))
