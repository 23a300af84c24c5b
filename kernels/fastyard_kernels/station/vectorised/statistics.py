"""The tallies of `full_trains.py`, from the times that it has logged.

Nothing here goes through every cut. A train's wagons are counted whole unless it gathered at an end
of the counted days, only stays long enough to bear on the 95th percentile are timed, and a track's
pieces are looked at only if it spills onto another.
"""

import numpy as np

from ...core.arrays import LANES, Floats, Records
from ...core.compiling import routine
from ...core.lanes import any_lane, fma, maximum, minimum, prefetch, row, set_row, splat, where
from ...core.percentiles import FINE, add_level, add_time, time_below
from ...core.status import NOISE_MIN
from ...receiving.statistics import HELD, HOLD, TRAINS
from ..primitives import U64, is_counted, mark
from ..records import World
from ..statistics import DEPARTURE_TRACKS, note_stock

_COUNTED, _COUNTED_MIN, _SINCE_MIN, _EARLY, _WITHIN, _LATEST = range(6)
_ARRIVED, _HUMPED, _RELEASED, _MADE, _LEFT = range(5)
_PASSINGS = (_ARRIVED, 1), (_HUMPED, -1), (_HUMPED, 0), (_RELEASED, 1), (_MADE, 0), (_LEFT, -1)
_AHEAD = 24  # trains: the processor can't foresee which track's pieces come next
_TIMED_SHARE = 0.1  # of the first replication's stays: only those as long are timed in the others


@routine
def _by_turn(times: Floats, turns: Floats, first: int, stop: int, out: Floats) -> None:
    for i in range(U64(first), U64(stop)):
        for lane in range(LANES):
            out[U64(turns[i, lane]), lane] = times[i, lane]


@routine
def prepare_following(world: World, log: World) -> None:
    """`earliest` is the first arrival among the break-ups from a step on, which may overtake."""
    earliest, first_after, last_before = splat(np.inf), splat(log.reach.steps), splat(-1)
    first_within = first_after
    for step in range(log.reach.steps - 1, -1, -1):
        arrived = row(log.arrived, step)
        earliest = minimum(earliest, arrived)
        set_row(log.earliest, step, earliest)
        first_after = where(arrived >= world.run.end_min - NOISE_MIN, step, first_after)
        first_within = where(arrived >= -NOISE_MIN, step, first_within)
        last_before = where(arrived < -NOISE_MIN, maximum(last_before, step), last_before)
    set_row(log.counted_steps, 0, last_before + 1)
    set_row(log.counted_steps, 1, first_after)
    set_row(log.counted_steps, 2, first_within)
    for times in (log.pulled, log.released, log.departures):
        set_row(times, log.reach.turns, np.inf)
    set_row(log.humped, log.reach.steps, np.inf)
    set_row(log.wagons, log.reach.turns, 0)
    for turn in range(log.reach.turns):
        set_row(log.made, turn, np.inf)
        set_row(log.left, turn, np.inf)
    yard = world.fresh_yards[0]
    _by_turn(log.makeups, log.makeup_turns, yard.engines, log.reach.turns, log.made)
    servers = yard.engines + yard.departure_teams
    _by_turn(log.departures, log.departure_turns, servers, log.reach.turns, log.left)


@routine
def _time_stays(world: World, sorts: World, log: World, slot: int, lane: int) -> None:
    trains, pieces, times = sorts.trains[slot], sorts.pieces[slot], world.times
    first_step, stop_step = int(log.counted_steps[0, lane]), int(log.counted_steps[1, lane])
    first_within, end_min = int(log.counted_steps[2, lane]), world.run.end_min
    untimed, least_min = 0, log.reach.least_min
    for turn in range(U64(log.reach.turns)):
        train, left = trains[turn], log.left[turn, lane]
        prefetch(pieces, trains[min(turn + U64(_AHEAD), U64(len(trains) - 1))].first_piece)
        whole = train.first_step >= first_step and train.last_step < stop_step and not train.stock
        wagons, piece, counted = (
            np.int64(train.wagons) - train.stock,
            U64(train.first_piece),
            0,
        )
        latest, step = left - least_min if whole else end_min, train.first_step
        wagons *= train.last_step >= first_within
        while wagons and log.earliest[step, lane] <= latest:
            arrived, taken = log.arrived[step, lane], np.int64(pieces[piece].wagons)
            timed = taken * is_counted(world, arrived)
            add_time(times, FINE, left - arrived, timed)
            wagons, counted, piece = wagons - taken, counted + timed, piece + U64(1)
            step = pieces[piece].step
        log.counted[turn, lane], untimed = counted + wagons * whole, untimed + wagons * whole
    times[0] += untimed


@routine
def _find_spills(world: World, sorts: World, log: World, slot: int, lane: int) -> None:
    """Log how the tracks in use change at each break-up and each pull."""
    yard, trains, pieces, steps = (
        world.yards[0],
        sorts.trains[slot],
        sorts.pieces[slot],
        log.reach.steps,
    )
    for i in range(len(log.spills)):
        log.spills[i] = 0
    for track in range(len(world.tracks)):
        log.last_turns[track] = -1
    for turn in range(U64(log.reach.turns)):
        train, pulled = trains[turn], log.pulled[turn, lane]
        before, log.last_turns[train.track] = log.last_turns[train.track], turn
        if log.humped[U64(min(train.spill_step, steps)), lane] > pulled:
            continue
        standing, piece = np.int64(train.stock), np.int64(train.first_piece)
        extra = max(standing - 1, 0) // yard.track_wagons
        yard.tracks_used += extra
        while log.humped[min(pieces[piece].step, steps), lane] <= pulled:
            step, standing, piece = pieces[piece].step, standing + pieces[piece].wagons, piece + 1
            while standing > (extra + 1) * yard.track_wagons:
                # What landed before the last pull is counted from that pull, which undid the rest.
                early = before >= 0 and log.humped[step, lane] <= log.pulled[before, lane]
                log.spills[steps + 1 + before if early else step] += 1
                extra += 1
        log.spills[steps + 1 + np.int64(turn)] -= extra


@routine
def _follow_bowl(world: World, trains: Records, log: World, lane: int) -> None:
    """Go through the break-ups and pulls in order, with no branch that is hard to foresee."""
    yard, wagons, end_min, one = world.yards[0], world.plan[0].wagons, world.run.end_min, U64(1)
    step, pull, pulls_from, at = U64(0), U64(0), U64(log.reach.steps + 1), U64(lane)
    bowl, tracks_used, noted_at = yard.bowl, yard.tracks_used, 0.0
    while True:
        humped, pulled = log.humped[step, at], log.pulled[pull, at]
        now, lands = max(min(humped, pulled), 0.0), U64(humped <= pulled)
        if now >= end_min:
            break
        note_stock(world, yard, bowl, tracks_used, noted_at, now)
        noted_at = now
        bowl += np.int64(lands) * wagons - np.int64(lands ^ one) * trains[pull].wagons
        tracks_used += log.spills[lands * step + (lands ^ one) * (pulls_from + pull)]
        step, pull = step + lands, pull + (lands ^ one)
    yard.bowl, yard.tracks_used, yard.bowl_noted_at = bowl, tracks_used, noted_at


@routine
def follow_departures(world: World, log: World) -> None:
    """Log each lane's time with more than k departure tracks in use, as `tally_tracks` does.

    A train that waits for a track counts as on one, up to the number of tracks.
    """
    yard, end_min, turns = world.fresh_yards[0], world.run.end_min, log.reach.turns
    servers = yard.engines + yard.departure_teams  # before them, the servers held no real trains
    log.reach.departure_levels = 0
    for back in range(yard.departure_tracks):
        minutes = splat(0)
        for turn in range(back, turns):
            leaves = row(log.departures, min(servers + turn - back, turns))
            until = minimum(minimum(leaves, row(log.released, turn + 1)), end_min)
            minutes += maximum(until - maximum(row(log.released, turn), 0), 0)
        if not any_lane(minutes > 0):
            break
        set_row(log.departing, back, minutes)
        log.reach.departure_levels = back + 1
    waits = splat(0)
    for turn in range(yard.departure_tracks, turns):
        released, freed = row(log.released, turn), servers + turn - yard.departure_tracks
        counted = (released >= -NOISE_MIN) & (released < end_min - NOISE_MIN)
        waits += where(counted & (row(log.departures, freed) > released + NOISE_MIN), 1, 0)
    set_row(log.track_waits, 0, waits)


@routine
def _note_departing(world: World, log: World, lane: int) -> None:
    yard, minutes = world.yards[0], world.run.end_min
    for level in range(log.reach.departure_levels + 1):
        more = log.departing[level, lane] if level < log.reach.departure_levels else 0.0
        add_level(world.levels[DEPARTURE_TRACKS], level, minutes - more)
        minutes = more
    yard.departures_noted_at, yard.track_waits = world.run.end_min, log.track_waits[0, lane]


@routine
def follow(world: World, sorts: World, log: World, sums: Floats, slot: int, lane: int) -> None:
    yard = world.yards[0]
    for track in range(1, len(world.tracks)):
        yard.bowl += sorts.stocks[slot, track]
    mark(world, yard.landed, yard.bowl, np.int64(0), world.run.start_min)
    _time_stays(world, sorts, log, slot, lane)
    if not world.run.replication and log.reach.skips:
        log.reach.least_min = time_below(world.times, _TIMED_SHARE)
    _find_spills(world, sorts, log, slot, lane)
    _follow_bowl(world, sorts.trains[slot], log, lane)
    _note_departing(world, log, lane)
    yard.inbound_trains, yard.held_trains = sums[TRAINS, lane], sums[HELD, lane]
    yard.line_hold_min = sums[HOLD, lane] * world.plan[0].wagons


@routine
def _mark_all(
    times: Floats, wagons: Floats, counted: Floats, count: int, end_min: float, out: Floats
) -> None:
    """As `mark`, for every train of every lane. An infinite time is a train that never passed."""
    passed = passed_min = since_min = early = within = latest = splat(0)
    for i in range(count):
        time, known = row(times, i), row(times, i) < np.inf
        passed += where(known, row(counted, i), 0)
        counted_time = where(known & (row(counted, i) > 0), time, 0)
        passed_min, latest = (
            fma(row(counted, i), counted_time, passed_min),
            maximum(counted_time, latest),
        )
        since_min = fma(row(wagons, i), end_min - minimum(maximum(time, 0), end_min), since_min)
        early += where(time < -NOISE_MIN, row(wagons, i), 0)
        within += where((time >= -NOISE_MIN) & (time < end_min - NOISE_MIN), row(wagons, i), 0)
    for figure, lanes in enumerate((passed, passed_min, since_min, early, within, latest)):
        set_row(out, figure, lanes)


@routine
def mark_passings(world: World, log: World) -> None:
    end_min, steps, turns, marks = world.run.end_min, log.reach.steps, log.reach.turns, log.marks
    _mark_all(log.released, log.wagons, log.counted, turns, end_min, marks[_RELEASED])
    _mark_all(log.made, log.wagons, log.counted, turns, end_min, marks[_MADE])
    _mark_all(log.left, log.wagons, log.counted, turns, end_min, marks[_LEFT])
    trains = makeup_min = breakups = breakup_min = splat(0)
    for turn in range(turns):
        released = row(log.released, turn)
        tallied = (released >= -NOISE_MIN) & (released < end_min - NOISE_MIN)
        trains, makeup_min = (
            trains + where(tallied, 1, 0),
            makeup_min + where(tallied, row(log.makeup_means, turn), 0),
        )
    for step in range(steps):
        timed = (row(log.humped, step) < end_min) | (step == 0)
        breakups, breakup_min = (
            breakups + where(timed, 1, 0),
            breakup_min + where(timed, row(log.means, step), 0),
        )
    for figure, lanes in enumerate((trains, makeup_min, breakups, breakup_min)):
        set_row(log.work, figure, lanes)
    wagons = world.plan[0].wagons
    for step in range(steps):
        arrived = row(log.arrived, step)
        set_row(log.wagons, step, wagons)
        set_row(
            log.counted,
            step,
            where((arrived >= -NOISE_MIN) & (arrived < end_min - NOISE_MIN), wagons, 0),
        )
    _mark_all(log.arrived, log.wagons, log.counted, steps, end_min, marks[_ARRIVED])
    _mark_all(log.humped, log.wagons, log.counted, steps, end_min, marks[_HUMPED])


@routine
def _keep_marks(yard: Records, passing: Records, marks: Floats, lane: int, waits: int) -> None:
    """`waits` is 1 where wagons start to wait at this passing, and −1 where they stop."""
    passing.counted, passing.counted_min = marks[_COUNTED, lane], marks[_COUNTED_MIN, lane]
    passing.since_min += marks[_SINCE_MIN, lane]
    passing.within = marks[_WITHIN, lane]
    yard.backlog_first += waits * marks[_EARLY, lane]
    yard.backlog_last += waits * (marks[_EARLY, lane] + marks[_WITHIN, lane])


@routine
def conclude(world: World, log: World, yard: Records, outcome: Records, lane: int) -> bool:
    passings = yard.arrived, yard.humped, yard.landed, yard.released, yard.made, yard.left
    for i, (kind, waits) in enumerate(_PASSINGS):
        _keep_marks(yard, passings[i], log.marks[kind], lane, waits)
    end_min = world.run.end_min
    yard.outbound_trains, yard.makeup_min = log.work[0, lane], log.work[1, lane]
    yard.timed_breakups, yard.breakup_min = log.work[2, lane], log.work[3, lane]
    yard.outbound_wagons = yard.released.within
    outcome.complete, outcome.stopped_at = 1, max(log.marks[_LEFT, _LATEST, lane], end_min)
    return bool(
        yard.left.counted == yard.arrived.counted
        and outcome.stopped_at <= world.run.stop_min
        and log.departures[log.reach.turns - 1, lane] >= end_min
    )
