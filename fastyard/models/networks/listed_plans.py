"""Reads `[network] trains` and `chains`: the formation plans that a user lists."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ...errors import InputError, list_some, note, quote, suggest
from ...names import Numbered, one_spelling
from ...tables import open_table
from ..columns import refuse_repeats
from ..declaration import Loading
from .formation import Formation, Leg, Stations, fewest_resortings
from .routing.route_column import listed_stations, read_routes
from .routing.tracks import Route, Tracks
from .section import ParsedNetwork
from .station_names import station_number

OWN_PLANS = ("sectional", "classical", "simulated")
_MOST_EXCHANGES = 2
# For each pair of stations that a plan's trains connect: their detours, each with its row's place.
_Served = dict[tuple[int, int], dict[Route, str]]


class _Row(NamedTuple):
    place: str  # the file and the line, for messages
    plan: str
    stops: Stations  # the origin, the stations that the row lists, and the destination
    route: Route
    has_route: bool  # the row gives it, so it need not be the shortest


def read_plans(
    trains: Any, chains: Any, parsed: ParsedNetwork, study: Loading
) -> dict[str, Formation]:
    """Return the plans by name. A flow with no listed chain is re-sorted as seldom as possible."""
    network = parsed.network
    served: dict[str, _Served] = {}
    groups: dict[str, list[Stations]] = {}
    train_rows = list(_read_rows(trains, "trains", "exchange", parsed, study))
    for row in train_rows:
        _add_train(row, served.setdefault(row.plan, {}), network.tracks)
        if len(row.stops) > 2:
            groups.setdefault(row.plan, []).append(row.stops)
    chain_rows = list(_read_rows(chains, "chains", "via", parsed, study, served))
    given = {}
    for row in chain_rows:
        if row.plan not in served:
            raise InputError(
                f"{row.place}: the trains have no plan {quote(row.plan)}. "
                + suggest(row.plan, served)
            )
        detours = _chain_detours(row, served[row.plan], network.tracks)
        given[row.plan, row.stops[0], row.stops[-1]] = row.stops, detours
    plans = {}
    for plan, own in served.items():
        found = [
            given.get((plan, route[0], route[-1])) or _usual_chain(route, own, network.tracks)
            for route in network.routes
        ]
        stops, all_detours = zip(*found, strict=True)
        plans[plan] = Formation.of(stops, all_detours, groups.get(plan, ()))
    _tell_of_idle_rows(train_rows, chain_rows, plans, parsed)
    return plans


def _tell_of_idle_rows(
    trains: list[_Row], chains: list[_Row], plans: dict[str, Formation], parsed: ParsedNetwork
) -> None:
    """Note the through trains that no flow rides, and the chains of flows that don't exist."""
    names = parsed.network.names
    ridden = {plan: set(formation.legs) for plan, formation in plans.items()}
    flows = {(route[0], route[-1]) for route in parsed.network.routes}
    tracks = parsed.network.tracks
    empty = [
        row
        for row in trains
        if ((detour := tracks.detour(row.route)) or len(tracks.yards_of(row.route)) > 2)
        and ridden[row.plan].isdisjoint(
            Leg(*pair, detour) for pair in itertools.combinations(row.stops, 2)
        )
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
    headers = ("plan", "origin", "destination", stops_header, "route")
    table = open_table(raw, study.folder, f"{study.place} {key}", headers)
    plans, origins, ends = (table.names(table.need(header)) for header in headers[:3])
    plans = one_spelling(list(map(Numbered(known_plans).spelling, plans)), table.source)
    origins, ends = (list(map(parsed.numbers.spelling, names)) for names in (origins, ends))
    column = table.need(stops_header) if key == "chains" else table.may_have(stops_header, *headers)
    cells = [None] * table.rows if column is None else table.text(column).to_list()
    if key == "chains":
        refuse_repeats(list(zip(plans, origins, ends, strict=True)), table.place, "chain")
    table.tell_of_unused(map(table.find, headers), headers)
    tracks = parsed.network.tracks
    pairs = []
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
        if origin == end or not tracks.shortest(origin, end):
            raise InputError(
                f"{place}: no route leads from {quote(origins[i])} to {quote(ends[i])}. "
                "Correct either."
            )
        pairs.append((origin, end))
    for i, given in enumerate(read_routes(table, pairs, parsed.numbers, tracks)):
        route = given or tracks.shortest(*pairs[i])
        between = _stops_on(route, cells[i], table.place(i, column), parsed)
        stops = (route[0], *between, route[-1])
        tracks.refuse_junctions(stops, table.place(i))
        yield _Row(table.place(i), plans[i], stops, route, bool(given))


def _stops_on(route: Route, cell: str | None, place: str, parsed: ParsedNetwork) -> list[int]:
    """Return the stations that a cell lists, in the order of the route."""
    names = parsed.network.tracks.names
    stops = listed_stations(cell, parsed.numbers, place)
    for station in stops:
        if station not in route[1:-1]:
            way = " – ".join(names[i] for i in route)
            raise InputError(
                f"{place}: {quote(names[station])} is not on the way, which is {quote(way)}. "
                "Name a station between its ends, or give another way in a column route."
            )
    return sorted(set(stops), key=route.index)


def _add_train(row: _Row, served: _Served, tracks: Tracks) -> None:
    """Record in `served` the stops that a train's origin is connected to, and refuse repeats."""
    if len(row.stops) > _MOST_EXCHANGES + 2:
        raise InputError(
            f"{row.place}: the train has {len(row.stops) - 2} exchanges, and the limit is "
            f"{_MOST_EXCHANGES}. Drop one, or split the train."
        )
    detour = tracks.detour(row.route)
    if detour and len(row.stops) > 2:
        raise InputError(
            f"{row.place}: a group train takes the shortest route, which is not "
            f"{quote(tracks.spelt(detour))}. Clear its route, or its exchanges."
        )
    neighbour = tracks.yards_of(row.route)[1]
    for stop in row.stops[1:]:
        first = served.setdefault((row.stops[0], stop), {}).setdefault(detour, row.place)
        if stop != neighbour and first != row.place:
            raise InputError(
                f"{row.place}: another train of this plan from {quote(tracks.names[row.stops[0]])} "
                f"stops at {quote(tracks.names[stop])}, in {first}. Keep one of the two stops."
            )


def _usual_chain(yards: list[int], served: _Served, tracks: Tracks) -> tuple[Stations, list[Route]]:
    """Return the stops and the detours of a flow that has no row among the chains."""
    stops = fewest_resortings(yards, served)
    return stops, [_only_detour(pair, served, tracks) for pair in itertools.pairwise(stops)]


def _only_detour(pair: tuple[int, int], served: _Served, tracks: Tracks) -> Route:
    """Return the detour between two stations, where no row says which train a flow takes."""
    trains = served.get(pair, {(): ""})
    if () not in trains and len(trains) > 1:
        start, end = (quote(tracks.names[station]) for station in pair)
        raise InputError(
            f"{list(trains.values())[1]}: {len(trains)} trains run from {start} to {end}, and none "
            "by the shortest route. Give each flow that rides one a route in the chains."
        )
    return min(trains)


def _chain_detours(row: _Row, served: _Served, tracks: Tracks) -> list[Route]:
    """Return the detour of each leg of a chain. Refuse it if the plan has no train for one."""
    detours = []
    for piece in tracks.pieces(row.route, row.stops):
        pair = piece[0], piece[-1]
        detour = tracks.detour(piece) if row.has_route else _only_detour(pair, served, tracks)
        if len(tracks.yards_of(piece)) > 2 and detour not in served.get(pair, ()):
            start, end = (quote(tracks.names[station]) for station in pair)
            way = f" by {quote(tracks.spelt(piece))}" * row.has_route
            raise InputError(
                f"{row.place}: the plan has no train from {start} to {end}{way}. "
                "Add it to the trains, or change the chain."
            )
        detours.append(detour)
    return detours
