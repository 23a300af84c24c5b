"""Loads `[destinations]`: where a whole yard's wagons go."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ....errors import InputError, list_some
from ....names import one_spelling
from ....tables import open_table
from ....wording import count_of
from ...columns import added_input, input_column, refuse_repeats
from ...declaration import Input, Loading
from ...receiving.arrivals_section import DESTINATION, MOST_WAGONS
from ...receiving.station_choice import station_of_each_row, without_station
from ...receiving.timetables import prefer_warmup

_SHARE = Input("share", "", "", 0, 10**12)
_LEAVES_AFTER = Input("leaves_after_h", "h", "", 0, 100_000)
OUTBOUND_WAGONS = Input("outbound_wagons", "", "", 1, MOST_WAGONS, kind="int", optional=True)
_COLUMNS = ("destination", "share", "station", "outbound_wagons")


@dataclass(frozen=True)
class Shares:
    """One station's rows of `[destinations]`."""

    names: list[str]
    shares: Floats | None  # None if the table has no such column
    outbound_wagons: Floats  # NaN where the study's input applies
    leaves_after_h: Floats | None = None  # NaN where the wagons need a train


@dataclass(frozen=True)
class Destinations:
    stations: dict[str, Shares]
    row_stations: list[str]  # the station that each row of the study's table uses

    def summary(self) -> str:
        return count_of(sum(len(item.names) for item in self.stations.values()), "destination")


def load_destinations(raw: Any, study: Loading) -> Destinations:
    if unused := [name for name in ("destinations", "destination_skew") if name in study.given]:
        raise InputError(
            f"{study.place}: the table replaces {list_some(unused)}. Remove one of the two."
        )
    raw, chosen = without_station(raw)
    aliases = {"destination": DESTINATION, "share": ("доля",), "station": ("станция",)}
    table = open_table(
        raw, study.folder, study.place, (*_COLUMNS, _LEAVES_AFTER.name), aliases=aliases
    )
    names = one_spelling(table.names(table.need("destination")), table.source)
    share, station, length = (table.may_have(name, *_COLUMNS) for name in _COLUMNS[1:])
    leaves_after_h = added_input(table, _LEAVES_AFTER)
    if leaves_after_h is not None:
        prefer_warmup(study, np.nanmax(leaves_after_h) / 24)
    elif length is None:
        share = table.need("share")
    known = (*_COLUMNS, _LEAVES_AFTER.name)
    table.tell_of_unused(list(map(table.find, known)), known)
    shares = None if share is None else input_column(table, share, _SHARE)
    wagons = (
        np.full(table.rows, np.nan)
        if length is None
        else input_column(table, length, OUTBOUND_WAGONS)
    )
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
            None if leaves_after_h is None else leaves_after_h[own_rows],
        )
    return Destinations(found, by_row)
