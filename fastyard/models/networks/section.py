"""Reads the stations, links and flows of `[network]`, and finds the route of each flow."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ... import limits
from ...checking import Section
from ...errors import InputError, list_some, note, quote
from ...names import Numbered, name_key
from ...tables import Table, open_table
from ..columns import input_column, refuse_repeats
from ..declaration import Input, Loading
from ..flows.wagon_flows import ACCUMULATION, SAVING
from .curves_table import read_curves
from .flows_table import Flow, read_flows
from .links_table import Link, read_links
from .network import Network, last_but_one, route_between

_STATION_COLUMNS = (
    ACCUMULATION.but(low=0, optional=True),
    SAVING.but(low=0, optional=True),
    Input("capacity_wagons", "", "", 0, 10**9, optional=True),
    Input("max_through_trains", "", "", 0, 10**9, kind="int", optional=True),
)
STATION_NAMES = ("station", *(item.name for item in _STATION_COLUMNS))


class NetworkSection(Section):
    stations: Any
    flows: Any
    links: Any = None
    curves: Any = None


class ParsedNetwork(NamedTuple):
    """A network, with the intermediate results that the readers of its other tables need."""

    network: Network
    stations: Table
    numbers: Numbered  # each station's number, by name
    before: list[list[int]]  # the predecessor matrix from `last_but_one`
    links: dict[tuple[int, int], Link]
    flows: list[Flow]
    missing_figures: str  # the error message if a needed accumulation or saving is absent, or ""


def read_network(
    section: Any, study: Loading, more_columns: Sequence[str] = (), simulated: bool = False
) -> ParsedNetwork:
    """Read and check the tables. `more_columns` are further known columns of the stations.

    `simulated` also reads the columns of links and flows that only `network_sim` uses.
    """
    folder, place = study.folder, study.place
    known = [*STATION_NAMES, *more_columns]
    stations = open_table(section.stations, folder, f"{place} stations", known)
    if stations.rows > limits.NETWORK_STATIONS:
        raise InputError(
            f"{stations.source}: {stations.rows:,} stations, and the limit is "
            f"{limits.NETWORK_STATIONS:,}. Keep the marshalling yards, or split the network."
        )
    names = stations.names(stations.need("station"))
    refuse_repeats(names, stations.place, "station")
    numbers = Numbered(names)
    if alike := [name for name, count in Counter(map(name_key, names)).items() if count > 1]:
        listed = list_some(quote(name) for name in names if name_key(name) in alike)
        note(
            f"{stations.source}: {listed} differ only in case or spacing, "
            "but count as stations of their own."
        )
    columns = [stations.find(name) for name in known[1:3]]
    columns += [stations.may_have(name, *known) for name in known[3:5]]
    accumulation, saving_h, *station_limits = (
        np.full(stations.rows, np.nan) if column is None else input_column(stations, column, item)
        for column, item in zip(columns, _STATION_COLUMNS, strict=True)
    )
    links = read_links(section.links, folder, f"{place} links", numbers, simulated)
    ends = np.array(list(links), np.int64).reshape(-1, 2)
    lengths_km = np.array([link.length_km for link in links.values()])
    before = last_but_one(ends, lengths_km, len(names)).tolist()
    flows = read_flows(section.flows, folder, f"{place} flows", numbers, simulated)
    routes = _routes(flows, before, names, place)
    curves = None if section.curves is None else read_curves(section.curves, numbers, study)
    saving_h[list(curves or ())] = 0  # a station with a curve needs no constant saving
    network = Network(
        names,
        np.nan_to_num(accumulation),
        np.nan_to_num(saving_h),
        np.nan_to_num(station_limits[0], nan=np.inf),
        np.nan_to_num(station_limits[1], nan=np.inf),
        routes,
        np.array([flow.wagons for flow in flows]),
        np.array([flow.sd for flow in flows]),
        curves=curves,
    )
    _tell_of_junctions(stations.source, names, routes, accumulation, station_limits[0])
    return ParsedNetwork(
        network,
        stations,
        numbers,
        before,
        links,
        flows,
        _missing_figures(stations, routes, accumulation, saving_h),
    )


def _tell_of_junctions(
    source: str, names: list[str], routes: list[list[int]], accumulation: Floats, capacity: Floats
) -> None:
    """Note the stations that flows only pass, and whose figures say that they are no yards."""
    ends = {end for route in routes for end in (route[0], route[-1])}
    passed = sorted({i for route in routes for i in route[1:-1]} - ends)
    if junctions := [quote(names[i]) for i in passed if 0 in (accumulation[i], capacity[i])]:
        note(
            f"{source}: no flow starts or ends at {list_some(junctions)}, where the capacity or "
            "the accumulation is 0, as at a junction. Every station counts as a yard, so a train "
            "that passes one is a through train, with its cost. Leave a junction out, and link "
            "the yards around it directly."
        )


def _missing_figures(
    stations: Table, routes: list[list[int]], accumulation: Floats, saving_h: Floats
) -> str:
    """Return an error message if a needed accumulation or saving is absent, or else "".

    An empty cell is allowed where no plan could need it, as at the end of a line.
    """
    needs = (
        {i for route in routes for i in route[:-2]},
        {i for route in routes for i in route[1:-1]},
    )
    for item, values, needed in zip(
        _STATION_COLUMNS, (accumulation, saving_h), needs, strict=False
    ):
        if needed and not np.isnan(values[sorted(needed)]).any():
            continue
        try:
            column = stations.need(item.name)
        except InputError as error:
            return str(error)
        for row in sorted(needed):
            if np.isnan(values[row]):
                return (
                    f"{stations.place(row, column)}: the cell is empty, but flows need it. Fill it."
                )
    return ""


def _routes(
    flows: list[Flow], before: list[list[int]], names: list[str], place: str
) -> list[list[int]]:
    """Return each flow's route. Refuse a flow that has none, and a network that is too large."""
    routes = []
    legs = 0
    for flow in flows:
        origin, destination = quote(names[flow.origin]), quote(names[flow.destination])
        if before[flow.origin][flow.destination] < 0:
            raise InputError(
                f"{flow.place}: no route leads from {origin} to {destination}. Add a link."
            )
        routes.append(route := route_between(before, flow.origin, flow.destination))
        legs += len(route) * (len(route) - 1) // 2
        if legs > limits.NETWORK_LEGS:
            raise InputError(
                f"{place}: the routes hold over {limits.NETWORK_LEGS:,} pairs of stations, which "
                "is the limit. Leave out the stations that can't form trains."
            )
    return routes
