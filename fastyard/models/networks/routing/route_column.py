"""Reads the cells of a table that list stations, such as a train's `route`."""

import itertools
import re
from collections.abc import Sequence

from ....errors import InputError, quote
from ....names import Numbered
from ....tables import Table
from ...columns import added_column
from ..station_names import station_number
from .tracks import Route, Tracks


def listed_stations(cell: str | None, numbers: Numbered, place: str) -> list[int]:
    """Return the stations that a cell lists between commas or semicolons."""
    stations = []
    pieces = re.findall(r"[^,;]*[,;]?", cell or "")
    while pieces:  # a name may itself hold a comma, so the longest known one is taken
        most = min(len(pieces), numbers.most_commas + 2)
        names = ["".join(pieces[:count]).strip(",; ") for count in range(1, most + 1)]
        count = max((i for i, name in enumerate(names) if name in numbers), default=0)
        if "0" in numbers and numbers.spelling(names[count]) == names[0]:
            count = 0  # 1,0 is then two stations, and not the number 1
        pieces = pieces[count + 1 :]
        if names[count]:
            stations.append(station_number(names[count], numbers, place))
    return stations


def read_routes(
    table: Table, ends: Sequence[tuple[int, int]], numbers: Numbered, tracks: Tracks
) -> list[Route]:
    """Return each row's `route` between its ends, or () where it has none.

    A cell lists stations in order, with or without the ends. Two that no link joins are joined by
    their shortest route.
    """

    def read(table: Table, column: int) -> list[Route]:
        routes = []
        for row, cell in enumerate(table.text(column).to_list()):
            place = table.place(row, column)
            listed = listed_stations(cell, numbers, place)
            routes.append(_through(ends[row], listed, tracks, place) if listed else ())
        return routes

    return added_column(table, "route", read) or [()] * table.rows


def _through(ends: tuple[int, int], listed: list[int], tracks: Tracks, place: str) -> Route:
    route = [ends[0]]
    for pair in itertools.pairwise([ends[0], *listed, ends[1]]):
        if not (piece := pair if pair in tracks.link_numbers else tracks.shortest(*pair)):
            start, end = (quote(tracks.names[station]) for station in pair)
            raise InputError(f"{place}: no route leads from {start} to {end}. Correct the route.")
        route += piece[1:]
    if len(set(route)) < len(route):
        raise InputError(
            f"{place}: the route {quote(tracks.spelt(route))} visits a station twice. "
            "List its stations in their order."
        )
    return tuple(route)
