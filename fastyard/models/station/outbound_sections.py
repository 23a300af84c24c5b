"""`[destinations]` and `[departures]`: where a whole yard's wagons go, and by which trains."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ...errors import InputError, list_some, quote
from ...tables import open_table
from ...tables.logs import DEPARTURES, read_log
from ...tables.moments import DAY_S
from ...tables.names import one_spelling
from ...wording import count_of
from ..columns import input_column, refuse_repeats
from ..declaration import Input, Loading
from ..receiving.arrivals_section import DESTINATION, MOST_WAGONS, span_of, weekday_of
from ..receiving.station_choice import station_of_each_row, without_station

_SHARE = Input("share", "", "", 0, 10**12)
_WAGONS = Input("outbound_wagons", "", "", 1, MOST_WAGONS, kind="int", optional=True)
_COLUMNS = ("destination", "share", "station", "outbound_wagons")


@dataclass(frozen=True)
class Shares:
    """One station's rows of `[destinations]`."""

    names: list[str]
    shares: Floats | None  # None if the table has no such column
    outbound_wagons: Floats  # NaN where the study's input applies


@dataclass(frozen=True)
class Trains:
    """One station's trains in `[departures]`."""

    times_min: Floats  # from the timetable's first midnight
    destinations: list[list[str]]  # for each train, the destinations that it takes


@dataclass(frozen=True)
class Destinations:
    stations: dict[str, Shares]
    row_stations: list[str]  # the station that each row of the study's table uses

    def summary(self) -> str:
        return count_of(sum(len(item.names) for item in self.stations.values()), "destination")


@dataclass(frozen=True)
class Departures:
    stations: dict[str, Trains]
    row_stations: list[str]  # the station that each row of the study's table uses
    days: int  # the period after which the timetable repeats
    first_day: int | None  # days since the spreadsheet epoch, or None if the times have no dates
    first_weekday: int
    names_destinations: bool  # whether to use its destinations if no other section lists any

    def summary(self) -> str:
        trains = sum(item.times_min.size for item in self.stations.values())
        return f"{count_of(trains, 'departure')} in {count_of(self.days, 'day')}"


def load_destinations(raw: Any, study: Loading) -> Destinations:
    if unused := [name for name in ("destinations", "destination_skew") if name in study.given]:
        raise InputError(
            f"{study.place}: the table replaces {list_some(unused)}. Remove one of the two."
        )
    raw, chosen = without_station(raw)
    aliases = {"destination": DESTINATION, "share": ("доля",), "station": ("станция",)}
    table = open_table(raw, study.folder, study.place, _COLUMNS, aliases=aliases)
    names = table.names(table.need("destination"))
    share, station, length = (table.may_have(name, *_COLUMNS) for name in _COLUMNS[1:])
    if length is None:
        share = table.need("share")
    shares = None if share is None else input_column(table, share, _SHARE)
    wagons = np.full(table.rows, np.nan) if length is None else input_column(table, length, _WAGONS)
    stations = (
        [""] * table.rows if station is None else one_spelling(table.names(station), table.source)
    )
    keys = names if station is None else list(zip(stations, names, strict=True))
    refuse_repeats(keys, table.place, "destination")
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(stations):
        rows.setdefault(name, []).append(row)
    by_row = station_of_each_row(table.source, rows, chosen, study, "destination of")
    found = {}
    for name in dict.fromkeys(by_row):
        own_rows = rows[name]
        if shares is not None and not shares[own_rows].any():
            raise InputError(
                f"{table.place(own_rows[0])}: every share of this yard is 0. Give some."
            )
        found[name] = Shares(
            [names[row] for row in own_rows],
            None if shares is None else shares[own_rows],
            wagons[own_rows],
        )
    return Destinations(found, by_row)


def load_departures(raw: Any, study: Loading) -> Departures:
    raw, chosen = without_station(raw)
    log = read_log(raw, study.folder, study.place, DEPARTURES | {"destination": DESTINATION})
    log.tell_of_unused()
    column = log.table.need("destination")
    cells = log.table.names(column)
    listed = [[name.strip() for name in re.split("[,;]", cell) if name.strip()] for cell in cells]
    for row, names in enumerate(listed):
        if not names:
            raise InputError(
                f"{log.table.place(row, column)}: {quote(cells[row])} names no destination. "
                "Add one."
            )
    by_row = station_of_each_row(log.source, log.times_s, chosen, study, "departure from")
    first_day, days = span_of(log)
    stations = {
        station: Trains(
            (log.times_s[station] - first_day * DAY_S) / 60,
            [
                list(dict.fromkeys(name for row in rows for name in listed[row]))
                for rows in log.rows[station]
            ],
        )
        for station in dict.fromkeys(by_row)
    }
    numbered = all(name.isdigit() for names in listed for name in names)
    return Departures(
        stations,
        by_row,
        days,
        first_day if log.dated else None,
        weekday_of(first_day) if log.dated else 0,
        not numbered and "destinations" not in study.given,
    )
