"""The quick way through a whole yard that sends only full trains and never fills up.

There the n-th break-up puts the same wagons into the same outbound trains whatever the times are.
So the sorting is done once for all the points of a sweep, and a point only works out times, with
its replications in lanes as in `yard`. The results are those of `events.py`, to their rounding.

`sorts` holds some groups' normals and each of their replications' sorting, in a slot of its own.
`log` holds the times of one group.
Break-ups are numbered by their step, and outbound trains by their turn of release.
"""

from ...core.arrays import LANES, Records, Singles
from ...core.compiling import kernel, routine
from ...core.draws import fill_normals, to_gamma
from ...core.lanes import fma, maximum, ring_row, row, set_ring_row, set_row, splat
from ...receiving.arrival_blocks import feed_block, start_feed
from ...receiving.closures import next_open, read_closures
from ...receiving.records import BLOCK_TRAINS, Calendar, Yard
from ...receiving.service import (
    BLOCK,
    LONG_AGO,
    empty_yard,
    has_counted_trains,
    serve_block,
    take_first,
    working_teams,
)
from ...receiving.statistics import tally_block
from ...receiving.streams import (
    DEPARTURE_STREAM,
    GAP_STREAM,
    HUMP_STREAM,
    INSPECTION_STREAM,
    MAKEUP_STREAM,
)
from ..primitives import U64
from ..records import World
from ..statistics import end_replication, reset
from .allocation import sort_trains
from .statistics import conclude, follow, follow_departures, mark_passings, prepare_following


@routine
def _draw(world: World, normals: Singles, stream: int, first: int, log: World) -> None:
    to_gamma(normals[stream][first * LANES :][:BLOCK], world.laws[0, stream], log.drawn[stream])


@routine
def _receive(
    world: World,
    point: Records,
    calendar: Calendar,
    yard: Yard,
    sorts: World,
    log: World,
    group: int,
    kept: int,
) -> bool:
    """Log each break-up. Tells whether every counted train has had its own."""
    empty_yard(point, yard)
    start_feed(point, calendar, yard)
    teams, wagons, drawn = working_teams(point), world.plan[0].wagons, log.drawn
    wagon_min, end_min = world.fresh_yards[0].hump_wagon_min, world.run.end_min
    for figure in range(len(yard.sums)):
        set_row(yard.sums, figure, 0)
    first = last_counted = 0
    while first < min(len(log.arrived), last_counted + log.reach.more_steps + BLOCK_TRAINS):
        for stream in (GAP_STREAM, INSPECTION_STREAM, HUMP_STREAM):
            _draw(world, sorts.normals[kept], stream, first, log)
        for i in range(BLOCK_TRAINS):
            set_row(log.means, first + i, wagon_min * wagons)
        for lane in range(LANES * (not wagon_min)):
            for step in range(first, first + BLOCK_TRAINS):
                log.means[step, lane] = world.breakups[
                    0, wagons, sorts.cuts[kept * LANES + lane, step]
                ]
        for i in range(BLOCK_TRAINS):
            set_row(log.humpings, i, row(drawn[HUMP_STREAM], i) * row(log.means, first + i))
        feed_block(point, calendar, yard, group, first, drawn[GAP_STREAM])
        serve_block(point, calendar, yard, first, drawn[INSPECTION_STREAM], log.humpings)
        tally_block(yard, first, end_min)
        for i in range(max(teams - first, 0), BLOCK_TRAINS):  # the teams start with no real trains
            set_row(log.arrived, first + i - teams, row(yard.humped_arrived, i))
            set_row(log.humped, first + i - teams, ring_row(yard.departures, first + i))
        first += BLOCK_TRAINS
        last_counted = first if has_counted_trains(point, yard, end_min) else last_counted
    log.reach.steps = first - teams
    return not has_counted_trains(point, yard, end_min)


@routine
def _release(world: World, sorts: World, log: World, first_slot: int) -> None:
    log.reach.turns = len(log.released) - 1
    for lane in range(LANES):
        trains, turn = sorts.trains[first_slot + lane], U64(0)
        while trains[turn].last_step < log.reach.steps and turn < log.reach.turns:
            wagons = trains[turn].wagons
            log.released[turn, lane], log.wagons[turn, lane] = (
                log.humped[trains[turn].last_step, lane],
                wagons,
            )
            log.makeup_means[turn, lane], turn = world.makeups[0, U64(wagons)], turn + U64(1)
        log.reach.turns = turn


@routine
def _send(world: World, normals: Singles, log: World) -> None:
    """As `serve_block`: a train that takes a server tells which one moves on, and when.

    The track that a train needs is thus known in time, if the tracks are as many as the servers.
    """
    yard, drawn = world.fresh_yards[0], log.drawn
    engine_free, engine_turns = log.engine_free, log.engine_turns
    team_free, team_turns = log.team_free, log.team_turns
    for server in range(yard.engines):
        set_row(engine_free, server, LONG_AGO)
        set_row(engine_turns, server, 0)
    for server in range(yard.departure_teams):
        set_row(team_free, server, LONG_AGO)
        set_row(team_turns, server, 0)
    teams_closed = read_closures(world.spans, yard.teams_closed)
    engines_closed = read_closures(world.spans, yard.engines_closed)
    spare_tracks = yard.departure_tracks - yard.engines - yard.departure_teams
    made, made_turn, checked, checked_turn = splat(LONG_AGO), splat(0), splat(LONG_AGO), splat(0)
    for turn in range(log.reach.turns):
        i = turn % BLOCK_TRAINS
        if not i:
            for stream in (MAKEUP_STREAM, DEPARTURE_STREAM):
                _draw(world, normals, stream, turn, log)
        set_row(log.makeups, turn, made)
        set_row(log.makeup_turns, turn, made_turn)
        set_row(log.departures, turn, checked + yard.departure_wait_min)
        set_row(log.departure_turns, turn, checked_turn)
        set_ring_row(log.inspections, turn, row(drawn[DEPARTURE_STREAM], i))
        ready = splat(LONG_AGO)
        if turn >= yard.engines:
            start = next_open(world.spans, teams_closed, maximum(made, checked))
            ready = fma(ring_row(log.inspections, turn - yard.engines), yard.departure_min, start)
        checked, checked_turn = take_first(
            team_free, team_turns, yard.departure_teams, ready, made_turn
        )

        asks = row(log.released, turn)
        if turn >= spare_tracks:
            asks = maximum(asks, row(log.departures, turn - spare_tracks))
        pulled = next_open(world.spans, engines_closed, maximum(asks, made))
        ends = fma(row(drawn[MAKEUP_STREAM], i), row(log.makeup_means, turn), pulled)
        set_row(log.pulled, turn, pulled)
        made, made_turn = take_first(engine_free, engine_turns, yard.engines, ends, splat(turn))


@kernel
def full_trains(
    world: World, point: Records, calendar: Calendar, receiving: Yard, sorts: World, log: World
) -> bool:
    """Tells whether the log was long enough for every counted wagon to leave.

    If not, all is void.
    """
    replications = len(world.outcomes)
    for done in range(0, replications, LANES):
        group = done // LANES
        kept = min(group, len(sorts.held) - 1)
        first_slot = kept * LANES
        if sorts.held[kept] != group:
            for lane in range(LANES):
                sort_trains(world, sorts, first_slot + lane, done + lane)
            for stream in range(DEPARTURE_STREAM + 1):
                fill_normals(world.run.seed, stream, group, 0, sorts.normals[kept, stream])
            sorts.held[kept] = group
        if not _receive(world, point, calendar, receiving, sorts, log, group, kept):
            return False
        _release(world, sorts, log, first_slot)
        _send(world, sorts.normals[kept], log)
        if log.reach.turns <= world.fresh_yards[0].engines + world.fresh_yards[0].departure_teams:
            return False
        prepare_following(world, log)
        follow_departures(world, log)
        lanes = min(LANES, replications - done)
        for lane in range(lanes):
            reset(world, done + lane)
            follow(world, sorts, log, receiving.sums, first_slot + lane, lane)
            end_replication(world, world.run.end_min)
        mark_passings(world, log)
        for lane in range(lanes):
            yard, outcome = world.results[done + lane, 0], world.outcomes[done + lane]
            if not conclude(world, log, yard, outcome, lane):
                return False
    return True
