"""Reads the stations, links and flows of `[network]`, and finds the route of each flow."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Floats

from ... import limits
from ...checking import Section
from ...errors import InputError, list_some, note, quote
from ...names import Numbered, name_key
from ...tables import Table, open_table
from ..columns import added_input, input_column, refuse_repeats
from ..declaration import Input, Loading, switch
from ..flows.wagon_flows import ACCUMULATION, SAVING
from .curves_table import read_curves
from .flows_table import Flow, read_flows
from .links_table import Link, read_links
from .network import Network, Period
from .routing.tracks import Route, Tracks

_STATION_COLUMNS = (
    ACCUMULATION.but(low=0, optional=True),
    SAVING.but(low=0, optional=True),
    Input("capacity_wagons", "", "", 0, 10**9, optional=True),
    Input("max_through_trains", "", "", 0, 10**9, kind="int", optional=True),
)
_JUNCTION = switch("junction", "")
_JUNCTION_COLUMNS = ("station", "junction", "x", "y")
STATION_NAMES = ("station", *(item.name for item in _STATION_COLUMNS), _JUNCTION.name)


class NetworkSection(Section):
    stations: Any
    flows: Any
    links: Any = None
    curves: Any = None


class ParsedNetwork(NamedTuple):
    """A network, with the intermediate results that the readers of its other tables need."""

    network: Network
    stations: Table  # the rows of the yards
    junctions: Table  # and those of the junctions
    numbers: Numbered  # each station's number, by name, junctions included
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
    table = open_table(section.stations, folder, f"{place} stations", known)
    listed = table.names(table.need("station"))
    marks = added_input(table, _JUNCTION)
    is_junction = np.zeros(table.rows, bool) if marks is None else marks == 1
    stations, junctions = (table.only(pl.Series(kept)) for kept in (~is_junction, is_junction))
    _check_counts(stations, junctions)
    refuse_repeats(listed, table.place, "station")
    _tell_of_unread_cells(junctions, [name for name in known if name not in _JUNCTION_COLUMNS])
    rows = np.argsort(is_junction, kind="stable")
    names = [listed[row] for row in rows]
    numbers = Numbered(names)
    if alike := [name for name, count in Counter(map(name_key, names)).items() if count > 1]:
        twins = list_some(quote(name) for name in names if name_key(name) in alike)
        note(
            f"{stations.source}: {twins} differ only in case or spacing, "
            "but count as stations of their own."
        )
    columns = [stations.find(name) for name in known[1:3]]
    columns += [stations.may_have(name, *known) for name in known[3:5]]
    accumulation, saving_h, *station_limits = (
        np.full(stations.rows, np.nan) if column is None else input_column(stations, column, item)
        for column, item in zip(columns, _STATION_COLUMNS, strict=True)
    )
    links = read_links(section.links, folder, f"{place} links", numbers, simulated)
    if section.links is None:  # the line runs in the order of the table
        numbered = np.argsort(rows).tolist()
        links = {(numbered[start], numbered[end]): link for (start, end), link in links.items()}
    ends = sorted(links)
    tracks = Tracks(
        names,
        stations.rows,
        rows,
        np.array(ends, np.int64).reshape(-1, 2),
        np.array([links[link].length_km for link in ends]),
        np.array([links[link].capacity_trains for link in ends]),
    )
    flows, period_names = read_flows(
        section.flows, folder, f"{place} flows", numbers, simulated, "period" in study.given
    )
    flows, periods = _by_period(flows, period_names) if period_names else (flows, None)
    shortest = _routes(flows, tracks, place)
    routes = list(map(tracks.yards_of, shortest))
    curves = None if section.curves is None else read_curves(section.curves, numbers, study)
    tracks.refuse_junctions(curves or (), f"{place} curves")
    saving_h[list(curves or ())] = 0  # a station with a curve needs no constant saving
    network = Network(
        names[: stations.rows],
        np.nan_to_num(accumulation),
        np.nan_to_num(saving_h),
        np.nan_to_num(station_limits[0], nan=np.inf),
        np.nan_to_num(station_limits[1], nan=np.inf),
        routes,
        np.array([flow.wagons for flow in flows]),
        np.array([flow.sd for flow in flows]),
        curves=curves,
        design_shares=_design_shares(flows),
        periods=periods,
        tracks=tracks,
        shortest=shortest,
        blank=np.isnan([accumulation, saving_h]),
    )
    _tell_of_junctions(stations.source, names, routes, accumulation, station_limits[0])
    return ParsedNetwork(
        network,
        stations,
        junctions,
        numbers,
        links,
        flows,
        _missing_figures(stations, routes, accumulation, saving_h),
    )


def _design_shares(flows: list[Flow]) -> Floats | None:
    shares = np.array([flow.shares for flow in flows]).reshape(-1, 2)
    return shares if shares[:, 0].any() else None


def _by_period(flows: list[Flow], names: list[str]) -> tuple[list[Flow], dict[str, Period]]:
    """Return each pair's flow in its busiest period, with its least due_h, and the periods."""
    busiest: dict[tuple[int, int], Flow] = {}
    grouped: dict[str, list[Flow]] = {name: [] for name in names}
    for flow in flows:  # those of one pair are sorted by their wagons
        due_h = np.fmin(flow.due_h, busiest.get(flow[:2], flow).due_h)
        busiest[flow[:2]] = flow._replace(due_h=due_h)
        grouped[flow.period].append(flow)
    numbers = {pair: i for i, pair in enumerate(busiest)}
    return list(busiest.values()), {
        name: Period(
            np.array([numbers[flow[:2]] for flow in own], np.int64),
            np.array([flow.wagons for flow in own]),
            np.array([flow.sd for flow in own]),
            _design_shares(own),
            np.array([flow.due_h for flow in own]),
        )
        for name, own in grouped.items()
    }


def _check_counts(yards: Table, junctions: Table) -> None:
    if yards.rows > limits.NETWORK_STATIONS:
        raise InputError(
            f"{yards.source}: {yards.rows:,} stations, and the limit is "
            f"{limits.NETWORK_STATIONS:,}. Keep the marshalling yards, and mark the others as true "
            "in a column junction."
        )
    if junctions.rows > limits.NETWORK_JUNCTIONS:
        raise InputError(
            f"{junctions.source}: {junctions.rows:,} junctions, and the limit is "
            f"{limits.NETWORK_JUNCTIONS:,}. Leave out those where no lines meet."
        )


def _tell_of_unread_cells(junctions: Table, headers: Sequence[str]) -> None:
    """Note the figures that junctions have in the columns for yards. A 0 says nothing."""
    filled = [
        quote(junctions.headers[column])
        for column in map(junctions.find, headers if junctions.rows else ())
        if column is not None and junctions.text(column).str.contains(r"[^0.,\s]").any()
    ]
    if filled:
        note(
            f"{junctions.source}: the junctions' cells in {list_some(filled)} are not used, since "
            "trains pass a junction with no stop and no cost."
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
            "the accumulation is 0, as at a junction. It counts as a yard, so a train that passes "
            "it is a through train, with its cost. If it is a junction, mark it as true in a "
            "column junction."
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


def _routes(flows: list[Flow], tracks: Tracks, place: str) -> list[Route]:
    """Return each flow's route. Refuse a flow that has none, and a network that is too large."""
    routes = []
    size = 0
    for flow in flows:
        ends = flow.origin, flow.destination
        tracks.refuse_junctions(ends, flow.place)
        if not (route := tracks.shortest(*ends)):
            origin, destination = (quote(tracks.names[end]) for end in ends)
            raise InputError(
                f"{flow.place}: no route leads from {origin} to {destination}. Add a link."
            )
        routes.append(route)
        size += tracks.size_of(route)
        if size > limits.NETWORK_LEGS:
            raise InputError(
                f"{place}: the routes hold over {limits.NETWORK_LEGS:,} pairs of stations, which "
                "is the limit. Mark the stations that can't form trains as junctions, and leave "
                "out those where no lines meet."
            )
    return routes
