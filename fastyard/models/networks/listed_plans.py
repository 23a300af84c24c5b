"""`[network] trains` and `chains`: plans as a planner lists them."""

import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...errors import InputError, quote, suggest
from ...tables import Table, open_table
from ..columns import refuse_repeats
from ..declaration import Loading
from .formation import Formation, Stations, fewest_resortings
from .network import route_between
from .section import Read, station_number

OWN_PLANS = ("sectional", "classical", "simulated")
_MOST_EXCHANGES = 2


class _Row(NamedTuple):
    place: str
    plan: str
    stops: Stations  # from the origin to the destination
    route: list[int]


def read_plans(trains: Any, chains: Any, read: Read, study: Loading) -> dict[str, Formation]:
    served: dict[str, dict[tuple[int, int], str]] = {}
    groups: dict[str, list[Stations]] = {}
    for row in _rows(trains, "trains", "exchange", read, study):
        _add_train(row, served.setdefault(row.plan, {}), read)
        if len(row.stops) > 2:
            groups.setdefault(row.plan, []).append(row.stops)
    given: dict[tuple[str, int, int], Stations] = {}
    for row in _rows(chains, "chains", "via", read, study):
        _check_chain(row, served, read)
        given[row.plan, row.stops[0], row.stops[-1]] = row.stops
    return {
        plan: Formation(
            tuple(
                given.get((plan, route[0], route[-1])) or fewest_resortings(route, legs)
                for route in read.network.routes
            ),
            tuple(sorted(groups.get(plan, ()))),
        )
        for plan, legs in served.items()
    }


def _rows(raw: Any, key: str, between: str, read: Read, study: Loading) -> Iterator[_Row]:
    if raw is None:
        return
    headers = ("plan", "origin", "destination", between)
    table = open_table(raw, study.folder, f"{study.place} {key}", headers)
    plans, origins, ends = (table.names(table.need(header)) for header in headers[:3])
    origins, ends = (list(map(read.numbers.spelling, names)) for names in (origins, ends))
    column = table.need(between) if key == "chains" else table.may_have(between, *headers)
    cells = [None] * table.rows if column is None else table.text(column).to_list()
    if key == "chains":
        refuse_repeats(list(zip(plans, origins, ends, strict=True)), table.place, "chain")
    for i, plan in enumerate(plans):
        place = table.place(i)
        if plan in OWN_PLANS:
            raise InputError(
                f"{place}: {quote(plan)} is the name of one of fastyard's own plans. Choose "
                f"another."
            )
        origin, end = (station_number(name, read.numbers, place) for name in (origins[i], ends[i]))
        if origin == end or read.before[origin][end] < 0:
            raise InputError(
                f"{place}: no route leads from {quote(origins[i])} to {quote(ends[i])}. Correct "
                f"either."
            )
        route = route_between(read.before, origin, end)
        yield _Row(
            place, plan, (origin, *_on_route(table, i, column, cells[i], route, read), end), route
        )


def _on_route(
    table: Table, row: int, column: int | None, cell: str | None, route: list[int], read: Read
) -> list[int]:
    """The stations that a cell lists, in the order of the route."""
    place, stops = table.place(row, column), set()
    pieces = re.findall(r"[^,;]*[,;]?", cell or "")
    while pieces:  # a name may itself hold a comma, so the longest known one is taken
        names = ["".join(pieces[:count]).strip(",; ") for count in range(1, len(pieces) + 1)]
        count = max((i for i, name in enumerate(names) if name in read.numbers), default=0)
        pieces = pieces[count + 1 :]
        if names[count]:
            stops.add(station := station_number(names[count], read.numbers, place))
            if station not in route[1:-1]:
                way = " – ".join(read.network.names[i] for i in route)
                raise InputError(
                    f"{place}: {quote(names[count])} is not on the way, which is {quote(way)}. "
                    "Name a station between its ends."
                )
    return sorted(stops, key=route.index)


def _add_train(row: _Row, served: dict[tuple[int, int], str], read: Read) -> None:
    if len(row.stops) > _MOST_EXCHANGES + 2:
        raise InputError(
            f"{row.place}: the train has {len(row.stops) - 2} exchanges, and the limit is "
            f"{_MOST_EXCHANGES}. Drop one, or split the train."
        )
    for stop in row.stops[1:]:
        if stop != row.route[1] and served.setdefault((row.stops[0], stop), row.place) != row.place:
            raise InputError(
                f"{row.place}: another train of this plan from "
                f"{quote(read.network.names[row.stops[0]])} "
                f"stops at {quote(read.network.names[stop])}, in {served[row.stops[0], stop]}. "
                f"Keep one of the two stops."
            )


def _check_chain(row: _Row, served: dict[str, dict[tuple[int, int], str]], read: Read) -> None:
    if row.plan not in served:
        raise InputError(
            f"{row.place}: the trains have no plan {quote(row.plan)}. {suggest(row.plan, served)}"
        )
    for start, end in itertools.pairwise(row.stops):
        if read.before[start][end] != start and (start, end) not in served[row.plan]:
            names = read.network.names
            raise InputError(
                f"{row.place}: the plan has no train from {quote(names[start])} to "
                f"{quote(names[end])}. "
                "Add it to the trains, or change the chain."
            )
