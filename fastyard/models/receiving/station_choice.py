"""Chooses a station for each row of the study, when a section's table has several stations."""

from collections.abc import Collection
from typing import Any

from ...errors import InputError, quote, suggest
from ...names import Numbered
from ..declaration import Loading


def without_station(raw: Any) -> tuple[Any, Any]:
    """Return a section without its `station` key, and that key's value or None."""
    if not isinstance(raw, dict):
        return raw, None
    return {key: raw[key] for key in raw if key != "station"}, raw.get("station")


def station_of_each_row(
    source: str, present: Collection[str], chosen: Any, study: Loading, what: str
) -> list[str]:
    """Return the station that each row of the study's table uses.

    It is `chosen` if that is given, else the row's own station, else the only one in the section's
    table. `present` lists the stations of that table, and holds only "" if it has no station
    column.
    """
    listed = study.labels["station"].to_list() if "station" in study.labels else None
    if chosen is not None:
        if not isinstance(chosen, str):
            raise InputError(
                f"{study.place}: station is {quote(chosen)}, but must be text in quotes."
            )
        stations = [chosen] * study.rows
    elif listed and "" not in present:
        stations = listed
    elif len(present) == 1:
        stations = list(present) * study.rows
    else:
        raise InputError(
            f"{study.place}: {source} has {len(present)} stations. Choose one, as in station = "
            f"{quote(next(iter(present)))}, or give the study a table with a station column."
        )
    stations = list(map(Numbered(present).spelling, stations))
    for station in stations:
        if station not in present:
            fix = 'Name its column with columns = { station = "Header" }.'
            raise InputError(
                f"{study.place}: {source} has no {what} {quote(station)}. "
                + (fix if "" in present else suggest(station, present))
            )
    return stations
