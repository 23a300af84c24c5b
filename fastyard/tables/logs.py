"""Reads a log or a timetable of trains: the times at each station."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Floats

from ..errors import InputError, list_some, note, quote
from ..names import name_key, one_spelling
from ..wording import count_of
from .headers import match_key
from .moments import DAY_S, has_no_time, read_times
from .opening import open_table
from .rhythm import show_time, strays
from .table import Table
from .weekdays import names_weekdays

_COLUMNS = ("time", "date", "station", "train")
_TRAIN = ("train_id", "train_no", "train_number", "поезд", "номер поезда", "№ поезда")
ARRIVALS = {
    "time": ("arrival_time", "arrival", "arrived", "время прибытия", "прибытие", "время"),
    "date": ("arrival_date", "дата прибытия", "дата"),
    "station": (
        *("arrival_station", "arrival_id", "station_name", "station_code", "yard"),
        *("станция прибытия", "станция"),
    ),
    "train": _TRAIN,
}
DEPARTURES = {
    "time": ("departure_time", "departure", "время отправления", "отправление", "время"),
    "date": ("departure_date", "дата отправления", "дата"),
    "station": (
        *("departure_station", "departure_id", "station_name", "station_code", "yard"),
        *("станция отправления", "станция"),
    ),
    "train": _TRAIN,
}
_DAY_HEADERS = {"day", "weekday", "dayofweek", "dayweek", "день", "деньнедели"}
_MOST_DAYS = 3660
_DATE = r"^\d{1,4}[-./]\d\d?[-./]\d{2,4}|^20\d\d[01]\d[0-3]\d$"
# Rows with the same train number are one train if they follow each other within this time. A log
# may have a row for each wagon, but a later train may also reuse the number.
_SAME_TRAIN_S = 300


@dataclass(frozen=True)
class Log:
    """The trains in a log. The dicts are keyed by station, or by "" if there is no such column."""

    table: Table
    times_s: dict[str, Floats]  # each train's time, in ascending order
    rows: dict[str, list[list[int]]]  # each train's rows in the table
    ahead_s: dict[str, Floats]  # how far its local time is ahead of times_s, as in summer time
    dated: bool
    columns_read: str
    unused: str  # a note on the other columns, if there are any
    absent: list[str]  # the optional columns that were looked for and not found
    written_days: Floats  # for each row of the table, its own date in days since the epoch
    utc_offset_s: float | None  # that of times_s, or None if the table gives none

    def tell_of_unused(self) -> None:
        if not self.unused:
            return
        sentences = [self.unused]
        if self.absent:
            sentences.append(
                f"The table may also give {list_some(self.absent, 12)}: name the header as in "
                f'columns = {{ {self.absent[-1]} = "Header" }}.'
            )
        sentences.append("To hear no more of a column, list it under labels.")
        note(f"{self.source}: {' '.join(sentences)}")

    @property
    def source(self) -> str:
        return self.table.source


def read_log(
    raw: Any,
    folder: Path,
    place: str,
    aliases: Mapping[str, Sequence[str]] = ARRIVALS,
) -> Log:
    """Read a log, merging the rows that belong to one train and leaving out stray dates.

    Rows with no time are left out too, and are not in the log's table.

    `aliases` gives other headers for each column, and may add further columns to look for.
    """
    names = list(dict.fromkeys([*_COLUMNS, *aliases]))
    table = open_table(raw, folder, place, names, aliases=aliases)
    columns: dict[str, int | None] = {"time": table.need("time")}
    columns |= {name: table.may_have(name, *names) for name in ("date", "station")}
    columns |= {name: table.find(name) for name in names[3:]}
    table = _without_untimed_rows(table, columns)
    times = read_times(table, table.need("time"), columns["date"])
    times_s, ahead_s, dated = times.times_s, times.ahead_s, times.dated
    unused = {i: table.headers[i] for i in table.unused(columns.values())}
    for i, header in unused.items():
        if (
            not dated
            and i not in table.unreadable
            and table.text(i).str.contains(_DATE).all(ignore_nulls=False)
            and table.text(i).n_unique() > 1
        ):
            raise InputError(
                f"{table.source}: the times have no dates, but the column {quote(header)} may "
                f"hold them. Write columns = {{ date = {quote(header)} }} if it does, or "
                f"labels = [{quote(header)}] if not."
            )
        if not dated and match_key(header) in _DAY_HEADERS:
            raise InputError(
                f"{table.source}: the column {quote(header)} gives days. Write "
                f"columns = {{ days = {quote(header)} }} if they are the weekdays on which each "
                f"row runs, or labels = [{quote(header)}] if every row runs daily."
            )
    told = ", ".join(
        f"{name} from {quote(table.headers[i])}" for name, i in columns.items() if i is not None
    )
    if columns["station"] is None and unused:
        told += ", as one station"
    others = f"Not used: {list_some(map(quote, unused.values()), 25)}. "
    others += "Every row counts, unless where keeps only some."
    absent = [name for name, i in columns.items() if i is None]
    if "days" in absent and not dated:
        for header in [unused[i] for i in unused if names_weekdays(table, i)][:1]:
            others += (
                f" Every train runs daily, although {quote(header)} seems to list its weekdays. "
                f"To use them, write columns = {{ days = {quote(header)} }}."
            )
            absent.remove("days")
    stray = strays(times_s)
    if stray.any():
        lines = [
            f"{show_time(times_s[row])} in line {table.lines[row]}"
            for row in np.flatnonzero(stray).tolist()
        ]
        note(
            f"{table.source}: left out dates far from all the others: {list_some(lines)}. "
            "Check them."
        )
    if np.ptp(times_s[~stray]) > _MOST_DAYS * DAY_S:
        odd = int(np.argmax(np.abs(times_s - np.median(times_s)) * ~stray))
        raise InputError(
            f"{table.place(odd)}: with this row the times span over {_MOST_DAYS:,} days, which "
            "is the limit. Check its year."
        )
    rows = _trains_by_station(
        table, np.where(stray, np.nan, times_s), columns["station"], columns["train"]
    )
    firsts = {name: [train[0] for train in trains] for name, trains in rows.items()}
    by_train, aheads = (
        {name: values[own] for name, own in firsts.items()} for values in (times_s, ahead_s)
    )
    return Log(
        table,
        by_train,
        rows,
        aheads,
        dated,
        told,
        others * bool(unused),
        absent,
        times.written_days,
        times.utc_offset_s,
    )


def _without_untimed_rows(table: Table, columns: Mapping[str, int | None]) -> Table:
    """Pass over the rows with no time, such as a train that starts here or has not yet arrived."""
    time = table.need("time")
    untimed = has_no_time(table, time)
    if not untimed.any():
        return table
    if untimed.all():
        raise InputError(
            f"{table.source}: no row has a time under {quote(table.headers[time])}. Fill that "
            'column, or name another with columns = { time = "Header" }.'
        )
    # A list of cuts may give the time only in each train's first row. Its other rows hold wagons.
    loads = [table.text(i) for name, i in columns.items() if name not in _COLUMNS and i is not None]
    times = table.text(time)
    trains, stations = (
        [None] * table.rows if (i := columns[name]) is None else table.text(i).to_list()
        for name in ("train", "station")
    )
    rows = np.flatnonzero(untimed).tolist()
    for row in rows:
        if not row or untimed[row - 1] or stations[row] not in (None, stations[row - 1]):
            continue
        same_train = trains[row] == trains[row - 1] if trains[row] else times[row] is None
        if same_train and any(cells[row] for cells in loads):
            raise InputError(
                f"{table.place(row, time)}: this row has no time, but may belong to the train "
                "above it. Repeat the time in each of a train's rows, or delete the row."
            )
    lines = list_some(table.lines[row] for row in rows)
    note(
        f"{table.source}: passed over {count_of(len(rows), 'row')} with no time under "
        f"{quote(table.headers[time])}: {'line' if table.delimiter else 'row'} {lines}."
    )
    return table.only(pl.Series(~untimed))


def _trains_by_station(
    table: Table, times_s: Floats, station: int | None, train: int | None
) -> dict[str, list[list[int]]]:
    """Group the row indices into trains for each station, in time order. Skip NaN times."""
    stations = (
        [""] * table.rows if station is None else one_spelling(table.names(station), table.source)
    )
    trains = (
        [None] * table.rows
        if train is None
        else [text and name_key(text) for text in table.text(train)]
    )
    found: dict[str, list[list[int]]] = {name: [] for name in sorted(set(stations))}
    latest: dict[tuple[str, str | None], list[int]] = {}
    times = times_s.tolist()
    for row in np.argsort(times_s, kind="stable")[: np.isfinite(times_s).sum()].tolist():
        rows = latest.get((stations[row], trains[row]))
        if trains[row] is None or not rows or times[row] - times[rows[-1]] > _SAME_TRAIN_S:
            found[stations[row]].append(rows := [])
            latest[stations[row], trains[row]] = rows
        rows.append(row)
    return {name: rows for name, rows in found.items() if rows}
