"""Reads the stations, links and flows of `[network]`, and finds the route of each flow."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ... import limits
from ...checking import Section
from ...errors import InputError, list_some, note, quote, suggest
from ...tables import Table, open_table
from ...tables.headers import match_key
from ...tables.names import Numbered, name_key
from ..columns import input_column, refuse_repeats
from ..common import WAGONS_PER_DAY
from ..declaration import Input, Loading
from ..flows.wagon_flows import ACCUMULATION, SAVING, SD
from .curves_table import read_curves
from .network import Network, last_but_one, route_between

_STATION_COLUMNS = (
    ACCUMULATION.but(low=0, optional=True),
    SAVING.but(low=0, optional=True),
    Input("capacity_wagons", "", "", 0, 10**9, optional=True),
    Input("max_through_trains", "", "", 0, 10**9, kind="int", optional=True),
)
_FLOW_COLUMNS = ("origin", "destination", "wagons_per_day", "sd")
_WAGONS = WAGONS_PER_DAY.but(low=0)
_LENGTH = Input("length_km", "", "", 0.001, 100_000)
# Rows of one pair are added up if a column such as the cargo tells them apart. A column with one of
# these headers does not count, because a date or a row's number does not divide a flow into parts.
_NOT_A_PART = re.compile(r"(?i)\b(date|day|week|month|year|scenario|id|no|дата|день|месяц|год)\b|№")
_NO_FLOW = ["-", "–", "—", "x", "X", "х", "Х"]  # cells of a matrix that mean no flow


class NetworkSection(Section):
    stations: Any
    flows: Any
    links: Any = None
    curves: Any = None


class Flow(NamedTuple):
    origin: int
    destination: int
    wagons: float
    sd: float
    place: str  # the file and the line, for messages


class ParsedNetwork(NamedTuple):
    """A network, with the intermediate results that the readers of its other tables need."""

    network: Network
    stations: Table
    numbers: Numbered  # each station's number, by name
    before: list[list[int]]  # the predecessor matrix from `last_but_one`
    lengths_km: dict[tuple[int, int], float]  # by link; all 1 for a line with no table of links
    missing_figures: str  # the error message if a needed accumulation or saving is absent, or ""


def read_network(section: Any, study: Loading, more_columns: Sequence[str] = ()) -> ParsedNetwork:
    """Read and check the tables. `more_columns` are further known columns of the stations."""
    folder, place = study.folder, study.place
    known = ["station", *(item.name for item in _STATION_COLUMNS), *more_columns]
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
    lengths_km = _read_links(section.links, folder, f"{place} links", numbers)
    links = np.array(list(lengths_km), np.int64).reshape(-1, 2)
    before = last_but_one(links, np.array(list(lengths_km.values())), len(names)).tolist()
    flows = _read_flows(section.flows, folder, f"{place} flows", numbers)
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
    return ParsedNetwork(
        network,
        stations,
        numbers,
        before,
        lengths_km,
        _missing_figures(stations, routes, accumulation, saving_h),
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


def station_number(name: str, numbers: Numbered, place: str) -> int:
    if name not in numbers:
        raise InputError(f"{place}: there is no station {quote(name)}. {suggest(name, numbers)}")
    return numbers[name]


def _station_pairs(
    table: Table, headers: tuple[str, str], numbers: Numbered, told_apart_by: Sequence[int] = ()
) -> list[tuple[int, int]]:
    """Return the numbers of the two stations in each row.

    A pair may be repeated only in rows that differ in one of the columns `told_apart_by`.
    """
    ends = [list(map(numbers.spelling, table.names(table.need(header)))) for header in headers]
    names = list(zip(*ends, strict=True))
    if len(set(names)) < len(names):
        others = [table.text(column).fill_null("").to_list() for column in told_apart_by]
        keys = [
            f"{start}→{end}" + f" ({', '.join(more)})" * bool(more)
            for start, end, *more in zip(*ends, *others, strict=True)
        ]
        refuse_repeats(keys, table.place, "pair")
    return [
        (
            station_number(start, numbers, table.place(row)),
            station_number(end, numbers, table.place(row)),
        )
        for row, (start, end) in enumerate(names)
    ]


def _read_links(
    raw: Any, folder: Path, place: str, numbers: Numbered
) -> dict[tuple[int, int], float]:
    """Return the length of each link in each direction.

    A link runs both ways unless its reverse has its own row. With no table, the stations are a
    line.
    """
    lengths = {(i, i + 1): 1.0 for i in range(len(numbers) - 1)}
    if raw is not None:
        table = open_table(raw, folder, place, ("from", "to", "length_km"))
        pairs = _station_pairs(table, ("from", "to"), numbers)
        for row, (start, end) in enumerate(pairs):
            if start == end:
                raise InputError(f"{table.place(row)}: the link ends where it starts. Delete it.")
        lengths = dict(
            zip(pairs, input_column(table, table.need("length_km"), _LENGTH).tolist(), strict=True)
        )
    return {(end, start): km for (start, end), km in lengths.items()} | lengths


def _read_flows(raw: Any, folder: Path, place: str, numbers: Numbered) -> list[Flow]:
    """Read a list or a matrix. Return the flows with wagons, sorted by origin and destination."""
    table = open_table(raw, folder, place, _FLOW_COLUMNS)
    if all(table.find(name) is None for name in _FLOW_COLUMNS[1:3]):
        matrix = open_table(raw, folder, place, _FLOW_COLUMNS, headers=numbers)
        # A list under unknown headers has stations in its second column, and a matrix has numbers.
        if len(matrix.headers) > 1 and any(
            name not in numbers for name in table.text(min(1, len(table.headers) - 1))
        ):
            return _flows_with_wagons(_matrix_flows(matrix, numbers), table.source)
    others = [
        i
        for i, header in enumerate(table.headers)
        if i not in map(table.find, _FLOW_COLUMNS)
        and i not in table.unreadable
        and not table.is_index(i)
        and not _NOT_A_PART.search(header)
    ]
    pairs = _station_pairs(table, ("origin", "destination"), numbers, others)
    wagons = input_column(table, table.need("wagons_per_day"), _WAGONS)
    column = table.may_have("sd", *_FLOW_COLUMNS)
    sd = np.full(table.rows, np.nan) if column is None else input_column(table, column, SD)
    flows = [Flow(*pair, wagons[row], sd[row], table.place(row)) for row, pair in enumerate(pairs)]
    if len(set(pairs)) < len(pairs):
        by = list_some(quote(table.headers[i]) for i in others)
        note(
            f"{table.source}: rows of one pair that differ in {by} are added up. "
            "To keep only some, use where."
        )
    return _flows_with_wagons(_added_up(flows), table.source)


def _added_up(flows: list[Flow]) -> list[Flow]:
    """Merge the rows of each pair. They count as independent, so their variances add."""
    whole: dict[tuple[int, int], Flow] = {}
    for flow in flows:
        if other := whole.get(flow[:2]):
            flow = other._replace(
                wagons=other.wagons + flow.wagons, sd=math.hypot(other.sd, flow.sd)
            )
        whole[flow[:2]] = flow
    return list(whole.values())


def _matrix_flows(table: Table, numbers: Numbered) -> list[Flow]:
    """Read a matrix with origins down the first column, and destinations along the header."""
    if match_key(table.headers[0]) in ("tofrom", "destinationorigin", "кудаоткуда"):
        raise InputError(
            f"{table.source}: the corner says {quote(table.headers[0])}, but a matrix has origins "
            "down its side. Transpose it, or change the corner to from/to if they are."
        )
    origins = list(map(numbers.spelling, table.names(0)))
    by_key = {match_key(name): name for name in numbers}
    # A header may differ from its station in case and spacing, unless that would be ambiguous.
    if len(by_key) == len(numbers):
        table.headers[1:] = [by_key.get(match_key(name), name) for name in table.headers[1:]]
    refuse_repeats(origins, table.place, "origin")
    refuse_repeats(table.headers[1:], lambda i: f"{table.source}, column {i + 2}", "destination")
    starts = [station_number(name, numbers, table.place(row)) for row, name in enumerate(origins)]
    flows = []
    for column in range(1, len(table.headers)):
        end = station_number(
            table.headers[column], numbers, f"{table.source}, header of the matrix"
        )
        table.cells[column] = table.text(column).replace(_NO_FLOW, None)
        wagons = input_column(table, column, _WAGONS.but(optional=True))
        for row in np.flatnonzero(wagons > 0).tolist():
            flows.append(Flow(starts[row], end, wagons[row], np.nan, table.place(row, column)))
    return flows


def _flows_with_wagons(flows: list[Flow], source: str) -> list[Flow]:
    flows = sorted(flow for flow in flows if flow.wagons > 0)
    if not 0 < len(flows) <= limits.NETWORK_FLOWS:
        raise InputError(
            f"{source}: {len(flows):,} flows have wagons. Give from 1 to {limits.NETWORK_FLOWS:,}."
        )
    return flows


def _routes(
    flows: list[Flow], before: list[list[int]], names: list[str], place: str
) -> list[list[int]]:
    """Return each flow's route. Refuse a flow that has none, and a network that is too large."""
    routes = []
    legs = 0
    for flow in flows:
        origin, destination = quote(names[flow.origin]), quote(names[flow.destination])
        if flow.origin == flow.destination:
            raise InputError(f"{flow.place}: the flow from {origin} ends there too. Remove it.")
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
