"""The tallies of the vectorised kernel, which are worked out from the times in its log.

Three shortcuts avoid a pass over every piece:
- A train's wagons are counted all at once, unless it gathered across an end of the counted days.
- Only the dwells that are long enough to affect the 95th percentile are timed.
- The physical tracks in use are recounted only for a train whose track overflows.
"""

import numpy as np

from ...core.arrays import LANES, Floats, Records
from ...core.compiling import helper, routine
from ...core.lanes import any_lane, fma, maximum, minimum, prefetch, row, set_row, splat, where
from ...core.percentiles import FINE, add_level, add_time, time_below
from ...core.status import NOISE_MIN
from ...receiving.statistics import HELD, HOLD, TRAINS
from ..records import U64
from ..statistics import history_position, history_start, is_counted, mark, note_stock
from ..world import DEPARTURE_TRACKS, World
from .buffers import (
    ALL_COUNTED_FROM,
    ALL_COUNTED_STOP,
    ARRIVED,
    BREAKUP_MIN,
    COUNTED,
    COUNTED_MIN,
    FIRST_COUNTED,
    HUMPED,
    LATEST,
    LEFT,
    MADE,
    MAKEUP_MIN,
    OUTBOUND_TRAINS,
    RELEASED,
    SINCE_MIN,
    TIMED_BREAKUPS,
    WITHIN,
    SortingCache,
    TimeLog,
)

# For each passing that `finish_result` fills, its checkpoint in the log. Wagons land when their
# break-up ends, so HUMPED serves twice.
_PASSINGS = ARRIVED, HUMPED, HUMPED, RELEASED, MADE, LEFT
# Pieces are prefetched this many trains ahead, since the processor can't predict their addresses.
_PREFETCH_TRAINS = 24
# This share of the first replication's dwells exceeds `timed_from_min`.
_TIMED_SHARE = 0.1


@helper
def lanes_to_run(world: World, first: int) -> range:
    """Return the lanes of a group whose results are wanted. Lane 0 is the replication `first`."""
    run = world.run
    return range(max(run.first_replication - first, 0), min(run.stop_replication - first, LANES))


@routine
def _order_by_turn(times: Floats, turns: Floats, first: int, stop: int, out: Floats) -> None:
    """Copy the rows of `times` from `first` to `stop` into `out`, each time to its train's turn."""
    for i in range(U64(first), U64(stop)):
        for lane in range(LANES):
            out[U64(turns[i, lane]), lane] = times[i, lane]


@routine
def prepare_tallies(world: World, log: TimeLog) -> None:
    """Fill the log's `earliest`, `counted_steps`, `made` and `left`, and add sentinel rows."""
    earliest = splat(np.inf)
    first_after = first_within = splat(log.header.steps)
    last_before = splat(-1)
    for step in range(log.header.steps - 1, -1, -1):
        arrived = row(log.arrived, step)
        earliest = minimum(earliest, arrived)
        set_row(log.earliest, step, earliest)
        first_after = where(arrived >= world.run.end_min - NOISE_MIN, step, first_after)
        first_within = where(arrived >= -NOISE_MIN, step, first_within)
        last_before = where(arrived < -NOISE_MIN, maximum(last_before, step), last_before)
    set_row(log.counted_steps, ALL_COUNTED_FROM, last_before + 1)
    set_row(log.counted_steps, ALL_COUNTED_STOP, first_after)
    set_row(log.counted_steps, FIRST_COUNTED, first_within)
    for times in (log.pulled, log.released, log.departures):
        set_row(times, log.header.turns, np.inf)
    set_row(log.humped, log.header.steps, np.inf)
    set_row(log.wagons, log.header.turns, 0)
    for turn in range(log.header.turns):
        set_row(log.made, turn, np.inf)
        set_row(log.left, turn, np.inf)
    yard = world.fresh_yards[0]
    _order_by_turn(log.makeups, log.makeup_turns, yard.engines, log.header.turns, log.made)
    servers = yard.engines + yard.departure_teams
    _order_by_turn(log.departures, log.departure_turns, servers, log.header.turns, log.left)


@routine
def _tally_dwells(world: World, sorts: SortingCache, log: TimeLog, slot: int, lane: int) -> None:
    """Add one replication's dwells to the histogram, and log each train's counted wagons.

    A train's pieces are visited from the oldest. If all its wagons are counted, the visit stops
    once the remaining dwells are below `timed_from_min`, and those wagons go into the lowest bin.
    """
    trains = sorts.trains[slot]
    pieces = sorts.pieces[slot]
    times = world.times
    first_step = int(log.counted_steps[ALL_COUNTED_FROM, lane])
    stop_step = int(log.counted_steps[ALL_COUNTED_STOP, lane])
    first_counted = int(log.counted_steps[FIRST_COUNTED, lane])
    end_min = world.run.end_min
    timed_from_min = log.header.timed_from_min
    untimed = 0
    for turn in range(U64(log.header.turns)):
        train = trains[turn]
        left = log.left[turn, lane]
        ahead = min(turn + U64(_PREFETCH_TRAINS), U64(len(trains) - 1))
        prefetch(pieces, trains[ahead].first_piece)
        all_counted = (
            train.first_step >= first_step and train.last_step < stop_step and not train.stock
        )
        wagons = np.int64(train.wagons) - train.stock  # those that are still to be visited
        piece = U64(train.first_piece)
        counted = 0
        latest_arrival = left - timed_from_min if all_counted else end_min
        step = train.first_step
        wagons *= train.last_step >= first_counted  # skip a train that filled in the warm-up
        while wagons and log.earliest[step, lane] <= latest_arrival:
            arrived = log.arrived[step, lane]
            taken = np.int64(pieces[piece].wagons)
            timed = taken * is_counted(world, arrived)
            add_time(times, FINE, left - arrived, timed)
            wagons -= taken
            counted += timed
            piece += U64(1)
            step = pieces[piece].step
        log.counted[turn, lane] = counted + wagons * all_counted
        untimed += wagons * all_counted
    times[0] += untimed


@routine
def _find_spills(world: World, sorts: SortingCache, log: TimeLog, slot: int, lane: int) -> None:
    """Log how the number of physical tracks in use changes at each break-up and each pull.

    For each train, this adds the extra tracks that its destination needs until the train is pulled
    out, and subtracts them all at that pull.
    """
    yard = world.yards[0]
    trains = sorts.trains[slot]
    pieces = sorts.pieces[slot]
    steps = log.header.steps
    for i in range(len(log.spills)):
        log.spills[i] = 0
    for track in range(len(world.tracks)):
        log.last_turns[track] = -1
    for turn in range(U64(log.header.turns)):
        train = trains[turn]
        pulled = log.pulled[turn, lane]
        previous = log.last_turns[train.track]
        log.last_turns[train.track] = turn
        if log.humped[U64(min(train.spill_step, steps)), lane] > pulled:
            continue
        standing = np.int64(train.stock)
        piece = np.int64(train.first_piece)
        extra = max(standing - 1, 0) // yard.track_wagons
        yard.tracks_used += extra
        while log.humped[min(pieces[piece].step, steps), lane] <= pulled:
            step = pieces[piece].step
            standing += pieces[piece].wagons
            piece += 1
            while standing > (extra + 1) * yard.track_wagons:
                # The previous train has accounted for the time before its own pull. An overflow
                # that began earlier is therefore added at that pull.
                early = previous >= 0 and log.humped[step, lane] <= log.pulled[previous, lane]
                log.spills[steps + 1 + previous if early else step] += 1
                extra += 1
        log.spills[steps + 1 + np.int64(turn)] -= extra


@routine
def _tally_bowl(world: World, trains: Records, log: TimeLog, lane: int) -> None:
    """Tally the stock and the tracks in use, by merging the break-ups and pulls in order of time.

    The processor can't predict which of the two comes next, so arithmetic replaces that branch.
    """
    yard = world.yards[0]
    wagons = world.plan[0].wagons
    end_min = world.run.end_min
    step = turn = U64(0)
    first_pull = U64(log.header.steps + 1)  # in `log.spills`
    column = U64(lane)
    bowl, tracks_used = yard.bowl, yard.tracks_used
    noted_at = 0.0
    while True:
        humped, pulled = log.humped[step, column], log.pulled[turn, column]
        now = max(min(humped, pulled), 0.0)
        lands = U64(humped <= pulled)
        pulls = lands ^ U64(1)
        if now >= end_min:
            break
        note_stock(world, yard, bowl, tracks_used, noted_at, now)
        noted_at = now
        bowl += np.int64(lands) * wagons - np.int64(pulls) * trains[turn].wagons
        tracks_used += log.spills[lands * step + pulls * (first_pull + turn)]
        step += lands
        turn += pulls
    yard.bowl, yard.tracks_used = bowl, tracks_used
    yard.bowl_noted_at = noted_at


@routine
def sum_departure_tracks(world: World, log: TimeLog) -> None:
    """Fill the log's `departing` and `track_waits`, for all lanes at once.

    After the n-th release, more than k tracks are in use until the (n − k)-th departure, as in the
    receiving yard's `tally_tracks`. While a train waits for a track, all the tracks are in use.
    """
    yard = world.fresh_yards[0]
    end_min = world.run.end_min
    turns = log.header.turns
    servers = yard.engines + yard.departure_teams  # the first real row of `log.departures`
    log.header.departure_levels = 0
    for level in range(yard.departure_tracks):
        minutes = splat(0)
        for turn in range(level, turns):
            leaves = row(log.departures, min(servers + turn - level, turns))
            until = minimum(minimum(leaves, row(log.released, turn + 1)), end_min)
            minutes += maximum(until - maximum(row(log.released, turn), 0), 0)
        if not any_lane(minutes > 0):
            break
        set_row(log.departing, level, minutes)
        log.header.departure_levels = level + 1
    waits = splat(0)
    for turn in range(yard.departure_tracks, turns):
        released = row(log.released, turn)
        track_free = row(log.departures, servers + turn - yard.departure_tracks)
        counted = (released >= -NOISE_MIN) & (released < end_min - NOISE_MIN)
        waits += where(counted & (track_free > released + NOISE_MIN), 1, 0)
    set_row(log.track_waits, 0, waits)


@routine
def _tally_departure_tracks(world: World, log: TimeLog, lane: int) -> None:
    """Add one lane of `log.departing` to the histogram of departure tracks in use."""
    yard = world.yards[0]
    at_least_min = world.run.end_min
    for level in range(log.header.departure_levels + 1):
        above_min = log.departing[level, lane] if level < log.header.departure_levels else 0.0
        add_level(world.levels[DEPARTURE_TRACKS], level, at_least_min - above_min)
        at_least_min = above_min
    yard.departures_noted_at = world.run.end_min
    yard.track_waits = log.track_waits[0, lane]


@routine
def tally_replication(
    world: World, sorts: SortingCache, log: TimeLog, sums: Floats, slot: int, lane: int
) -> None:
    """Make the tallies that need one replication at a time, in a yard that has just been reset.

    `sums` holds the receiving yard's figures, as [figure, lane].
    """
    yard = world.yards[0]
    for track in range(1, len(world.tracks)):
        yard.bowl += sorts.stocks[slot, track]
    mark(world, yard.landed, yard.bowl, np.int64(0), world.run.start_min)
    _tally_dwells(world, sorts, log, slot, lane)
    if world.run.replication == world.run.first_replication and log.header.skips_short_dwells:
        log.header.timed_from_min = time_below(world.times, _TIMED_SHARE)
    _find_spills(world, sorts, log, slot, lane)
    _tally_bowl(world, sorts.trains[slot], log, lane)
    _tally_departure_tracks(world, log, lane)
    yard.inbound_trains = sums[TRAINS, lane]
    yard.held_trains = sums[HELD, lane]
    yard.line_hold_min = sums[HOLD, lane] * world.plan[0].wagons


@routine
def _mark_all(
    times: Floats, wagons: Floats, counted: Floats, count: int, end_min: float, out: Floats
) -> None:
    """Sum up how `count` trains pass one checkpoint, as `mark` does but for all lanes at once.

    The three tables are [train, lane], and `out` is [MARK_SUMS, lane]. A train whose time is ∞
    never passed.
    """
    passed = passed_min = since_min = within = latest = splat(0)
    for i in range(count):
        time = row(times, i)
        known = time < np.inf
        passed += where(known, row(counted, i), 0)
        counted_time = where(known & (row(counted, i) > 0), time, 0)
        passed_min = fma(row(counted, i), counted_time, passed_min)
        latest = maximum(counted_time, latest)
        since_min = fma(row(wagons, i), end_min - minimum(maximum(time, 0), end_min), since_min)
        within += where((time >= -NOISE_MIN) & (time < end_min - NOISE_MIN), row(wagons, i), 0)
    set_row(out, COUNTED, passed)
    set_row(out, COUNTED_MIN, passed_min)
    set_row(out, SINCE_MIN, since_min)
    set_row(out, WITHIN, within)
    set_row(out, LATEST, latest)


@routine
def _add_all_to_history(
    world: World, passing: Records, times: Floats, wagons: Floats, count: int, first: int
) -> None:
    """Add [train, lane] tables to the history. Lane 0 is the replication `first`."""
    for lane in lanes_to_run(world, first):
        # Consecutive trains mostly share a bin, so its two sums are kept in registers.
        history = world.history_cells[history_start(world, first + lane) + passing.history_start :]
        current, passed, later = np.int64(0), 0.0, 0.0
        for i in range(U64(count)):
            position = history_position(world, times[i, lane])
            own = np.int64(position)
            if own != current:
                history[current] += passed - later
                history[current + 1] += later
                current, passed, later = own, 0.0, 0.0
            passed += wagons[i, lane]
            later += wagons[i, lane] * (position - own)
        history[current] += passed - later
        history[current + 1] += later


@routine
def sum_passings(world: World, log: TimeLog, first: int) -> None:
    """Fill the log's `marks` and `work`, and add to the history.

    `tally_replication` must have run for every lane. Lane 0 is the replication `first`.
    """
    yard = world.fresh_yards[0]
    end_min = world.run.end_min
    steps, turns = log.header.steps, log.header.turns
    marks = log.marks
    _mark_all(log.released, log.wagons, log.counted, turns, end_min, marks[RELEASED])
    _mark_all(log.made, log.wagons, log.counted, turns, end_min, marks[MADE])
    _mark_all(log.left, log.wagons, log.counted, turns, end_min, marks[LEFT])
    _add_all_to_history(world, yard.released, log.released, log.wagons, turns, first)
    _add_all_to_history(world, yard.made, log.made, log.wagons, turns, first)
    _add_all_to_history(world, yard.left, log.left, log.wagons, turns, first)

    trains = makeup_min = breakups = breakup_min = splat(0)
    for turn in range(turns):
        released = row(log.released, turn)
        tallied = (released >= -NOISE_MIN) & (released < end_min - NOISE_MIN)
        trains += where(tallied, 1, 0)
        makeup_min += where(tallied, row(log.makeup_means, turn), 0)
    for step in range(steps):
        timed = (row(log.humped, step) < end_min) | (step == 0)  # the rule of `note_breakup`
        breakups += where(timed, 1, 0)
        breakup_min += where(timed, row(log.breakup_means, step), 0)
    set_row(log.work, OUTBOUND_TRAINS, trains)
    set_row(log.work, MAKEUP_MIN, makeup_min)
    set_row(log.work, TIMED_BREAKUPS, breakups)
    set_row(log.work, BREAKUP_MIN, breakup_min)

    # From here on, `log.wagons` and `log.counted` describe the inbound trains.
    wagons = world.plan[0].wagons
    for step in range(steps):
        arrived = row(log.arrived, step)
        counted = (arrived >= -NOISE_MIN) & (arrived < end_min - NOISE_MIN)
        set_row(log.wagons, step, wagons)
        set_row(log.counted, step, where(counted, wagons, 0))
    _mark_all(log.arrived, log.wagons, log.counted, steps, end_min, marks[ARRIVED])
    _mark_all(log.humped, log.wagons, log.counted, steps, end_min, marks[HUMPED])
    _add_all_to_history(world, yard.arrived, log.arrived, log.wagons, steps, first)
    _add_all_to_history(world, yard.humped, log.humped, log.wagons, steps, first)
    _add_all_to_history(world, yard.landed, log.humped, log.wagons, steps, first)


@routine
def _copy_marks(passing: Records, marks: Floats, lane: int) -> None:
    """Copy one lane's sums into a passing."""
    passing.counted = marks[COUNTED, lane]
    passing.counted_min = marks[COUNTED_MIN, lane]
    passing.since_min += marks[SINCE_MIN, lane]  # `landed` already holds the initial stock
    passing.within = marks[WITHIN, lane]


@routine
def finish_result(world: World, log: TimeLog, yard: Records, outcome: Records, lane: int) -> bool:
    """Copy one lane's sums into its replication's result, and return whether that result is valid.

    It is valid if every counted wagon left within the run-out, and the logged departures reach
    the end of the counted days.
    """
    passings = yard.arrived, yard.humped, yard.landed, yard.released, yard.made, yard.left
    for i, checkpoint in enumerate(_PASSINGS):
        _copy_marks(passings[i], log.marks[checkpoint], lane)
    end_min = world.run.end_min
    yard.outbound_trains = log.work[OUTBOUND_TRAINS, lane]
    yard.makeup_min = log.work[MAKEUP_MIN, lane]
    yard.timed_breakups = log.work[TIMED_BREAKUPS, lane]
    yard.breakup_min = log.work[BREAKUP_MIN, lane]
    yard.outbound_wagons = yard.released.within
    outcome.complete = 1
    outcome.stopped_at = max(log.marks[LEFT, LATEST, lane], end_min)
    return bool(
        yard.left.counted == yard.arrived.counted
        and outcome.stopped_at <= world.run.stop_min
        and log.departures[log.header.turns - 1, lane] >= end_min
    )
