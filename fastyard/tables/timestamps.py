"""Reads a column of dates with times that may have millions of rows.

`read_moments` knows every form, but takes one cell at a time. So it gets only one cell of each
date, and the clocks are read all at once.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Floats, Integers

from ..errors import InputError, quote
from .moments import UNIX_EPOCH_S, has_offsets, read_moments
from .table import Table

_PARTS = (
    r"^(?<date>\d{1,4}[-./]\w{1,9}[-./]\d{1,4})[ T]"
    r"(?<hour>[01]?[0-9]|2[0-3]):(?<minute>[0-5][0-9])(?::(?<second>[0-5][0-9](?:\.[0-9]+)?))?"
    r"(?<zone>Z|[+-]\d\d:?\d\d)?$"
)
_BLOCK_ROWS = 100_000  # split at a time, which bounds the memory


class Timestamps(NamedTuple):
    local_s: Floats  # since the spreadsheet epoch, or NaN for an empty cell
    offset_s: Floats  # the offset from UTC, or 0 if none is written
    is_zoned: bool


def read_timestamps(table: Table, column: int) -> Timestamps:
    """Parse a column in which each cell is empty, or has both a date and a time of day."""
    cells = table.cells[column]
    if isinstance(cells.dtype, pl.Datetime):
        local_s = _seconds(cells.dt.replace_time_zone(None))
        offset_s = np.nan_to_num(local_s - _seconds(cells)).round()
        return Timestamps(local_s, offset_s, cells.dtype.time_zone is not None)
    first_rows, clock_s = _split(table, column)
    is_first = first_rows == np.arange(table.rows)
    firsts = table.only(pl.Series(is_first))
    moments = read_moments(firsts, column, may_be_empty=True)
    no_day, no_clock = np.isnan(moments.day_s), np.isnan(moments.clock_s)
    if (partial := no_day != no_clock).any():
        row = int(np.argmax(partial))
        raise InputError(
            f"{firsts.place(row, column)}: {quote(firsts.text(column)[row])} has no "
            f"{'date' if no_day[row] else 'time of day'}. Give both, as in 2024-01-31 14:05."
        )
    first_of_row = (is_first.cumsum() - 1)[first_rows]
    # Where the clock was split off, it stands in for the one that `read_moments` found.
    base_s = moments.day_s + np.where(np.isnan(clock_s[is_first]), moments.clock_s, 0)
    local_s = base_s[first_of_row] + np.nan_to_num(clock_s)
    is_zoned = has_offsets(firsts, column, moments.offset_s)
    return Timestamps(local_s, moments.offset_s[first_of_row], is_zoned)


def _seconds(datetimes: pl.Series) -> Floats:
    return np.asarray(datetimes.dt.epoch("us").to_numpy() / 1e6 + UNIX_EPOCH_S)


def _split(table: Table, column: int) -> tuple[Integers, Floats]:
    """Return each cell's first row with the same date and zone, and its clock in seconds.

    A cell of any other form has NaN for its clock, and the first row with the same whole text.
    """
    first_rows, clock_s = np.empty(table.rows, np.int64), np.empty(table.rows)
    first_of_key: dict[str, int] = {}
    text = pl.col("value")
    hour, minute, second = (pl.col(name).cast(pl.Float64) for name in ("hour", "minute", "second"))
    for start in range(0, table.rows, _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        texts = replace(table, cells=[cells[block] for cells in table.cells]).text(column)
        runs = (
            texts.fill_null("")
            .rle()  # a train's rows share their times
            .struct.unnest()
            .with_columns(parts=text.str.extract_groups(_PARTS))
            .unnest("parts")
            .select(
                "len",
                row=start + pl.col("len").cum_sum() - pl.col("len"),
                key=pl.coalesce(pl.col("date") + "\n" + pl.col("zone").fill_null(""), text),
                clock_s=3600 * hour + 60 * minute + second.fill_null(0),
            )
        )
        keys, rows = runs.unique("key", keep="first").select("key", "row")
        firsts = list(map(first_of_key.setdefault, keys, rows))
        lengths = runs["len"].to_numpy()
        first_rows[block] = runs["key"].replace_strict(keys, firsts).to_numpy().repeat(lengths)
        clock_s[block] = runs["clock_s"].to_numpy().repeat(lengths)
    return first_rows, clock_s
