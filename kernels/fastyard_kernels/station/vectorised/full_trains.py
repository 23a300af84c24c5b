"""Monte Carlo of a single whole yard that sends only full trains and never blocks its hump.

In such a yard the n-th break-up puts the same wagons into the same outbound trains, whatever the
times are. The wagons are therefore sorted once for all the points of a sweep. Each point only works
out times, by recursions over the trains with one replication in each lane, as `yard` does.
The results equal those of the event kernel, up to rounding.

`buffers.py` defines steps, turns and groups, and gives the shapes of the arrays.
"""

from ...core.arrays import LANES, Records, Singles
from ...core.compiling import kernel, routine
from ...core.draws import fill_normals, to_gamma
from ...core.lanes import fma, maximum, ring_row, row, set_ring_row, set_row, splat
from ...receiving.arrival_blocks import feed_block, start_feed
from ...receiving.closures import ever_closes, next_open, read_closures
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
from ..records import U64
from ..statistics import end_replication, note_line_hold, reset
from ..world import World
from .allocation import sort_trains
from .buffers import SortingCache, TimeLog
from .statistics import (
    finish_result,
    lanes_to_run,
    prepare_tallies,
    sum_departure_tracks,
    sum_passings,
    tally_replication,
)


@routine
def _draw_block(world: World, normals: Singles, stream: int, first: int, log: TimeLog) -> None:
    """Turn a stream's cached normals into a block of gamma times, from position `first` on."""
    to_gamma(normals[stream][first * LANES :][:BLOCK], world.laws[0, stream], log.drawn[stream])


@routine
def _note_line_holds(world: World, yard: Yard, first_replication: int) -> None:
    """Add the holds of the block's trains to the history."""
    for lane in lanes_to_run(world, first_replication):
        for i in range(BLOCK_TRAINS):
            arrived = yard.arrived[i, lane]
            if arrived > yard.due[i, lane]:
                hold = world.plan[0].wagons * (arrived - yard.due[i, lane])
                note_line_hold(world, first_replication + lane, hold, arrived)


@routine
def _log_breakups(
    world: World,
    point: Records,
    calendar: Calendar,
    yard: Yard,
    sorts: SortingCache,
    log: TimeLog,
    group: int,
    place: int,
) -> bool:
    """Run the receiving yard's recursion, and log each train's arrival and end of break-up.

    Return whether the log was long enough for every counted train to be broken up.
    """
    empty_yard(point, yard)
    start_feed(point, calendar, yard)
    teams = working_teams(point)
    wagons = world.plan[0].wagons
    wagon_min = world.fresh_yards[0].hump_wagon_min
    end_min = world.run.end_min
    drawn = log.drawn
    for figure in range(len(yard.sums)):
        set_row(yard.sums, figure, 0)
    first = last_counted = 0
    while first < min(len(log.arrived), last_counted + log.header.runout_steps + BLOCK_TRAINS):
        for stream in (GAP_STREAM, INSPECTION_STREAM, HUMP_STREAM):
            _draw_block(world, sorts.normals[place], stream, first, log)
        for i in range(BLOCK_TRAINS):
            set_row(log.breakup_means, first + i, wagon_min * wagons)
        # Without a time for each wagon, the mean depends on the train's number of cuts.
        for lane in range(LANES * (not wagon_min)):
            for step in range(first, first + BLOCK_TRAINS):
                cuts = sorts.cuts[place * LANES + lane, step]
                log.breakup_means[step, lane] = world.breakups[0, wagons, cuts]
        for i in range(BLOCK_TRAINS):
            set_row(log.humpings, i, row(drawn[HUMP_STREAM], i) * row(log.breakup_means, first + i))
        feed_block(point, calendar, yard, group, first, drawn[GAP_STREAM])
        serve_block(point, calendar, yard, first, drawn[INSPECTION_STREAM], log.humpings)
        tally_block(yard, first, end_min)
        if ever_closes(point.window_line):
            _note_line_holds(world, yard, group * LANES)
        # The recursion first humps one placeholder train for each team. The log leaves those out.
        for i in range(max(teams - first, 0), BLOCK_TRAINS):
            set_row(log.arrived, first + i - teams, row(yard.humped_arrived, i))
            set_row(log.humped, first + i - teams, ring_row(yard.departures, first + i))
        first += BLOCK_TRAINS
        last_counted = first if has_counted_trains(point, yard, end_min) else last_counted
    log.header.steps = first - teams
    return not has_counted_trains(point, yard, end_min)


@routine
def _log_releases(world: World, sorts: SortingCache, log: TimeLog, first_slot: int) -> None:
    """Log each outbound train's release, which is the end of the break-up that fills it.

    The group goes on with as many turns as its shortest lane has.
    """
    log.header.turns = len(log.released) - 1
    for lane in range(LANES):
        trains = sorts.trains[first_slot + lane]
        turn = U64(0)
        while trains[turn].last_step < log.header.steps and turn < log.header.turns:
            wagons = trains[turn].wagons
            log.released[turn, lane] = log.humped[trains[turn].last_step, lane]
            log.wagons[turn, lane] = wagons
            log.makeup_means[turn, lane] = world.makeups[0, U64(wagons)]
            turn += U64(1)
        log.header.turns = turn


@routine
def _log_departures(world: World, normals: Singles, log: TimeLog) -> None:
    """Log the make-ups and the departures, by the same kind of recursion as `serve_block`.

    In each turn a released train takes the first free engine. The train which that engine last
    made up takes the first free team, and the train which that team last inspected departs.

    A train also needs the departure track that an earlier departure frees. That departure is
    already logged, provided that there are at least as many tracks as engines and teams together.
    """
    yard = world.fresh_yards[0]
    drawn = log.drawn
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
    # When the first engine and the first team are free, and the turns of their trains.
    made, made_turn = splat(LONG_AGO), splat(0)
    inspected, inspected_turn = splat(LONG_AGO), splat(0)
    for turn in range(log.header.turns):
        i = turn % BLOCK_TRAINS
        if not i:
            for stream in (MAKEUP_STREAM, DEPARTURE_STREAM):
                _draw_block(world, normals, stream, turn, log)
        set_row(log.makeups, turn, made)
        set_row(log.makeup_turns, turn, made_turn)
        set_row(log.departures, turn, inspected + yard.departure_wait_min)
        set_row(log.departure_turns, turn, inspected_turn)
        set_ring_row(log.inspections, turn, row(drawn[DEPARTURE_STREAM], i))
        ready = splat(LONG_AGO)
        if turn >= yard.engines:  # until then the engines hand over placeholder trains
            start = next_open(world.spans, teams_closed, maximum(made, inspected))
            ready = fma(ring_row(log.inspections, turn - yard.engines), yard.departure_min, start)
        inspected, inspected_turn = take_first(
            team_free, team_turns, yard.departure_teams, ready, made_turn
        )

        has_track = row(log.released, turn)
        if turn >= spare_tracks:
            has_track = maximum(has_track, row(log.departures, turn - spare_tracks))
        pulled = next_open(world.spans, engines_closed, maximum(has_track, made))
        ends = fma(row(drawn[MAKEUP_STREAM], i), row(log.makeup_means, turn), pulled)
        set_row(log.pulled, turn, pulled)
        made, made_turn = take_first(engine_free, engine_turns, yard.engines, ends, splat(turn))


@kernel
def full_trains(
    world: World,
    point: Records,
    calendar: Calendar,
    receiving: Yard,
    sorts: SortingCache,
    log: TimeLog,
) -> bool:
    """Run the replications one group at a time, and write their results into `world`.

    `point`, `calendar` and `receiving` are the arguments of the receiving yard's recursion.
    Return whether every counted wagon left within both the log and the run-out. If not, the
    results must be discarded.
    """
    for done in range(
        world.run.first_replication // LANES * LANES, world.run.stop_replication, LANES
    ):
        group = done // LANES
        place = min(group, len(sorts.held) - 1)
        first_slot = place * LANES
        if sorts.held[place] != group:
            for lane in range(LANES):
                sort_trains(world, sorts, first_slot + lane, done + lane)
            for stream in range(DEPARTURE_STREAM + 1):
                fill_normals(world.run.seed, stream, group, 0, sorts.normals[place, stream])
            sorts.held[place] = group
        if not _log_breakups(world, point, calendar, receiving, sorts, log, group, place):
            return False
        _log_releases(world, sorts, log, first_slot)
        _log_departures(world, sorts.normals[place], log)
        if log.header.turns <= world.fresh_yards[0].engines + world.fresh_yards[0].departure_teams:
            return False  # no real train has departed
        prepare_tallies(world, log)
        sum_departure_tracks(world, log)
        for lane in lanes_to_run(world, done):
            reset(world, done + lane)
            tally_replication(world, sorts, log, receiving.sums, first_slot + lane, lane)
            end_replication(world, world.run.end_min)
        sum_passings(world, log, done)
        for lane in lanes_to_run(world, done):
            yard = world.results[done + lane, 0]
            if not finish_result(world, log, yard, world.outcomes[done + lane], lane):
                return False
    return True
