"""Reads `[network] trains` and `chains`: the formation plans that a user lists."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ...errors import InputError, list_some, note, quote, suggest
from ...names import Numbered, one_spelling
from ...tables import Table, open_table
from ..columns import refuse_repeats
from ..declaration import Loading
from .formation import Formation, Stations, fewest_resortings
from .network import route_between
from .section import ParsedNetwork
from .station_names import station_number

OWN_PLANS = ("sectional", "classical", "simulated")
_MOST_EXCHANGES = 2


class _Row(NamedTuple):
    place: str  # the file and the line, for messages
    plan: str
    stops: Stations  # the origin, the stations that the row lists, and the destination
    route: list[int]  # every station from the origin to the destination


def read_plans(
    trains: Any, chains: Any, parsed: ParsedNetwork, study: Loading
) -> dict[str, Formation]:
    """Return the plans by name. A flow with no listed chain is re-sorted as seldom as possible."""
    # For each plan: the pairs of stations that its trains connect, each with the row that says so.
    served: dict[str, dict[tuple[int, int], str]] = {}
    groups: dict[str, list[Stations]] = {}
    train_rows = list(_read_rows(trains, "trains", "exchange", parsed, study))
    for row in train_rows:
        _add_train(row, served.setdefault(row.plan, {}), parsed)
        if len(row.stops) > 2:
            groups.setdefault(row.plan, []).append(row.stops)
    given: dict[tuple[str, int, int], Stations] = {}
    chain_rows = list(_read_rows(chains, "chains", "via", parsed, study, served))
    for row in chain_rows:
        _check_chain(row, served, parsed)
        given[row.plan, row.stops[0], row.stops[-1]] = row.stops
    plans = {
        plan: Formation(
            tuple(
                given.get((plan, route[0], route[-1])) or fewest_resortings(route, legs)
                for route in parsed.network.routes
            ),
            tuple(sorted(groups.get(plan, ()))),
        )
        for plan, legs in served.items()
    }
    _tell_of_idle_rows(train_rows, chain_rows, plans, parsed)
    return plans


def _tell_of_idle_rows(
    trains: list[_Row], chains: list[_Row], plans: dict[str, Formation], parsed: ParsedNetwork
) -> None:
    """Note the through trains that no flow rides, and the chains of flows that don't exist."""
    names = parsed.network.names
    ridden = {plan: set(formation.legs) for plan, formation in plans.items()}
    flows = {(route[0], route[-1]) for route in parsed.network.routes}
    empty = [
        row
        for row in trains
        if len(row.route) > 2 and ridden[row.plan].isdisjoint(itertools.combinations(row.stops, 2))
    ]
    idle = [row for row in chains if (row.stops[0], row.stops[-1]) not in flows]
    for rows, what in (
        (empty, "no flow rides the train"),
        (idle, "there is no flow for the chain"),
    ):
        if rows:
            pairs = (quote(f"{names[row.stops[0]]}→{names[row.stops[-1]]}") for row in rows)
            note(f"{rows[0].place}: {what} {list_some(pairs)}. Check the stations, or delete it.")


def _read_rows(
    raw: Any,
    key: str,
    stops_header: str,
    parsed: ParsedNetwork,
    study: Loading,
    known_plans: Iterable[str] = (),
) -> Iterator[_Row]:
    """Yield the checked rows of the table `key`, which is "trains" or "chains"."""
    if raw is None:
        return
    headers = ("plan", "origin", "destination", stops_header)
    table = open_table(raw, study.folder, f"{study.place} {key}", headers)
    plans, origins, ends = (table.names(table.need(header)) for header in headers[:3])
    plans = one_spelling(list(map(Numbered(known_plans).spelling, plans)), table.source)
    origins, ends = (list(map(parsed.numbers.spelling, names)) for names in (origins, ends))
    column = table.need(stops_header) if key == "chains" else table.may_have(stops_header, *headers)
    cells = [None] * table.rows if column is None else table.text(column).to_list()
    if key == "chains":
        refuse_repeats(list(zip(plans, origins, ends, strict=True)), table.place, "chain")
    table.tell_of_unused(map(table.find, headers), headers)
    for i, plan in enumerate(plans):
        place = table.place(i)
        if plan in OWN_PLANS:
            raise InputError(
                f"{place}: {quote(plan)} is the name of one of fastyard's own plans. "
                "Choose another."
            )
        origin, end = (
            station_number(name, parsed.numbers, place) for name in (origins[i], ends[i])
        )
        if origin == end or parsed.before[origin][end] < 0:
            raise InputError(
                f"{place}: no route leads from {quote(origins[i])} to {quote(ends[i])}. "
                "Correct either."
            )
        route = route_between(parsed.before, origin, end)
        yield _Row(
            place,
            plan,
            (origin, *_listed_stops(table, i, column, cells[i], route, parsed), end),
            route,
        )


def _listed_stops(
    table: Table,
    row: int,
    column: int | None,
    cell: str | None,
    route: list[int],
    parsed: ParsedNetwork,
) -> list[int]:
    """Return the stations that a cell lists, in the order of the route."""
    place = table.place(row, column)
    stops = set()
    pieces = re.findall(r"[^,;]*[,;]?", cell or "")
    while pieces:  # a name may itself hold a comma, so the longest known one is taken
        names = ["".join(pieces[:count]).strip(",; ") for count in range(1, len(pieces) + 1)]
        count = max((i for i, name in enumerate(names) if name in parsed.numbers), default=0)
        if "0" in parsed.numbers and parsed.numbers.spelling(names[count]) == names[0]:
            count = 0  # 1,0 is then two stations, and not the number 1
        pieces = pieces[count + 1 :]
        if names[count]:
            stops.add(station := station_number(names[count], parsed.numbers, place))
            if station not in route[1:-1]:
                way = " – ".join(parsed.network.names[i] for i in route)
                raise InputError(
                    f"{place}: {quote(names[count])} is not on the way, which is {quote(way)}. "
                    "Name a station between its ends."
                )
    return sorted(stops, key=route.index)


def _add_train(row: _Row, served: dict[tuple[int, int], str], parsed: ParsedNetwork) -> None:
    """Record in `served` the stops that a train's origin is connected to, and refuse repeats."""
    if len(row.stops) > _MOST_EXCHANGES + 2:
        raise InputError(
            f"{row.place}: the train has {len(row.stops) - 2} exchanges, and the limit is "
            f"{_MOST_EXCHANGES}. Drop one, or split the train."
        )
    for stop in row.stops[1:]:
        if stop != row.route[1] and served.setdefault((row.stops[0], stop), row.place) != row.place:
            names = parsed.network.names
            raise InputError(
                f"{row.place}: another train of this plan from {quote(names[row.stops[0]])} "
                f"stops at {quote(names[stop])}, in {served[row.stops[0], stop]}. "
                "Keep one of the two stops."
            )


def _check_chain(
    row: _Row, served: dict[str, dict[tuple[int, int], str]], parsed: ParsedNetwork
) -> None:
    """Refuse a chain if its plan is unknown, or has no train for one of its legs."""
    if row.plan not in served:
        raise InputError(
            f"{row.place}: the trains have no plan {quote(row.plan)}. {suggest(row.plan, served)}"
        )
    for start, end in itertools.pairwise(row.stops):
        if parsed.before[start][end] != start and (start, end) not in served[row.plan]:
            names = parsed.network.names
            raise InputError(
                f"{row.place}: the plan has no train "
                f"from {quote(names[start])} to {quote(names[end])}. "
                "Add it to the trains, or change the chain."
            )
