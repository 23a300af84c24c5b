"""`[arrivals]`: a timetable to replay. The same reading serves `fit arrivals`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fastyard_kernels.arrays import Floats

from ..errors import InputError, list_some, quote, suggest
from ..models.receiving import DRAWN_ARRIVALS, Timetable
from .design import Design
from .tables import open_table
from .tables.headers import match_key
from .tables.moments import DAY_S, MONDAY_S, read_times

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


def load_timetable(raw: Any, folder: Path, place: str, design: Design) -> Timetable:
    """Also gives the design the timetable's own period, unless the study sets one."""
    given = {*design.constants, *design.swept, *design.scaled}
    if unused := [name for name in DRAWN_ARRIVALS if name in given]:
        raise InputError(
            f"{place}: the timetable replaces {list_some(unused)}. Remove one of the two."
        )
    chosen = None
    if isinstance(raw, dict):
        chosen, raw = raw.get("station"), {key: raw[key] for key in raw if key != "station"}
    log = read_log(raw, folder, place)
    stations = _station_of_each_row(log, chosen, design, place)
    first_day = min(times[0] for times in log.times_s.values()) // DAY_S if log.dated else 0
    days = (
        int(max(times[-1] for times in log.times_s.values()) // DAY_S - first_day) + 1
        if log.dated
        else 1
    )
    spans, parts, count = {}, [], 0
    for station in dict.fromkeys(stations):
        parts.append(np.sort((log.times_s[station] - first_day * DAY_S) % (days * DAY_S)) / 60)
        spans[station] = count, (count := count + parts[-1].size)
    if log.dated:
        for name, value in (("days", days), ("warmup_days", 0)):
            design.prefer(name, value)
    weekday = int(first_day - MONDAY_S // DAY_S) % 7 if log.dated else 0
    return Timetable(
        np.concatenate(parts), np.array([spans[name] for name in stations]), days, weekday
    )


def _station_of_each_row(log: ArrivalLog, chosen: Any, design: Design, place: str) -> list[str]:
    listed = design.labels["station"].to_list() if "station" in design.labels.columns else None
    if "" in log.times_s and (chosen is not None or len(set(listed or ())) > 1):
        raise InputError(
            f"{log.source}: there is no column for station. Name it under [arrivals] with "
            'columns = { station = "Header" }.'
        )
    if chosen is not None:
        if not isinstance(chosen, str):
            raise InputError(f"{place}: station is {quote(chosen)}, but must be text in quotes.")
        stations = [chosen] * design.rows
    elif listed and "" not in log.times_s:
        stations = listed
    elif len(log.times_s) == 1:
        stations = list(log.times_s) * design.rows
    else:
        raise InputError(
            f"{place}: {log.source} has {len(log.times_s)} stations. Choose one, as in station = "
            f"{quote(next(iter(log.times_s)))}, or give the study a table with a station column."
        )
    for station in stations:
        if station not in log.times_s:
            raise InputError(
                f"{place}: {log.source} has no arrival at {quote(station)}. "
                + suggest(station, log.times_s)
            )
    return stations
