"""Reads a log or a timetable of trains: the times at each station."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ..errors import InputError, list_some, quote
from .headers import match_key
from .moments import DAY_S, read_times
from .opening import open_table

_COLUMNS = ("time", "date", "station")
_ALIASES = {
    "time": ("arrival_time", "arrival", "arrived", "время прибытия", "прибытие", "время"),
    "date": ("arrival_date", "дата прибытия", "дата"),
    "station": (
        "arrival_station",
        "arrival_id",
        "station_name",
        "station_code",
        "yard",
        "станция прибытия",
        "станция",
    ),
}
_DAY_HEADERS = {"day", "weekday", "dayofweek", "dayweek", "день", "деньнедели"}
_MOST_DAYS = 3660


@dataclass(frozen=True)
class ArrivalLog:
    source: str
    times_s: dict[str, Floats]  # by station, rising; the one key is "" with no station column
    dated: bool
    columns_read: str


def read_log(raw: Any, folder: Path, place: str) -> ArrivalLog:
    table = open_table(raw, folder, place, _COLUMNS, aliases=_ALIASES)
    time, date, column = (
        table.need("time"),
        *(table.may_have(name, *_COLUMNS) for name in _COLUMNS[1:]),
    )
    times_s, dated = read_times(table, time, date)
    unused = [
        header
        for i, header in enumerate(table.headers)
        if i not in (time, date, column) and header not in table.spec.labels
    ]
    for header in unused:
        if not dated and match_key(header) in _DAY_HEADERS:
            raise InputError(
                f"{table.source}: the column {quote(header)} gives days, but times without dates "
                "repeat every day. Write the dates of one whole week in a column headed date."
            )
    read = zip(_COLUMNS, (time, date, column), strict=True)
    told = ", ".join(f"{name} from {quote(table.headers[i])}" for name, i in read if i is not None)
    if column is None and unused:
        told += f", as one station. Not used: {list_some(map(quote, unused))}"
    rows: dict[str, list[int]] = {}
    for row, station in enumerate([""] * table.rows if column is None else table.names(column)):
        rows.setdefault(station, []).append(row)
    if np.ptp(times_s) > _MOST_DAYS * DAY_S:
        odd = int(np.argmax(np.abs(times_s - np.median(times_s))))
        raise InputError(
            f"{table.place(odd)}: with this row the arrivals span over {_MOST_DAYS:,} days, which "
            "is the limit. Check its year."
        )
    return ArrivalLog(
        table.source, {name: np.sort(times_s[rows[name]]) for name in sorted(rows)}, dated, told
    )
