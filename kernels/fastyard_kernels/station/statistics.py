"""The tallies of whole yards: resetting them, adding to them, and saving them as results."""

import numpy as np

from ..core.arrays import Floats, Records
from ..core.compiling import helper, kernel, routine
from ..core.percentiles import add_level, level_p95, move_into, time_below
from ..core.status import NOISE_MIN
from ..receiving.streams import STREAM_COUNT
from .records import U32, U64
from .tracing import trace_standing_cuts
from .world import (
    BOWL_WAGONS,
    DEPARTURE_TRACKS,
    LINE_HOLD_ROW,
    P95_BOWL_WAGONS,
    P95_DEPARTURE_TRACKS,
    P95_FIRST_FLOW,
    P95_TIME,
    P95_TRACKS_USED,
    TRACKS_USED,
    World,
)


@helper
def is_counted(world: World, time: float) -> bool:
    """Return whether a time falls in the counted days."""
    return bool((time >= -NOISE_MIN) & (time < world.run.end_min - NOISE_MIN))


@helper
def clamp_to_counted(world: World, time: float) -> float:
    return min(max(time, 0.0), world.run.end_min)


@helper
def part_of(world: World, replication: int, parts: int) -> int:
    """Divide the replications into so many consecutive parts, and return this one's part."""
    return ((replication + 1) * parts - 1) // len(world.outcomes)


@helper
def history_start(world: World, replication: int) -> int:
    """Return where a replication's batch starts in `World.history_cells`."""
    batches, rows, bins = world.history.shape
    return int(part_of(world, replication, batches) * rows * bins)


@helper
def history_position(world: World, time: float) -> float:
    """Return a time in bins. Earlier times join the first bin, and later ones a spare bin."""
    position = time * world.run.bins_per_min + world.run.bins_before
    return min(max(position, 0.0), world.run.spare_bin)


@helper
def note_line_hold(world: World, replication: int, wagon_min: float, arrived: float) -> None:
    """Add a train's hold on the line to the history, as wagons held during its bin of arrival."""
    if arrived * world.run.bins_per_min + world.run.bins_before >= 0:
        batch = part_of(world, replication, len(world.history))
        own = np.int64(history_position(world, arrived + NOISE_MIN))
        world.history[batch, LINE_HOLD_ROW, own] += wagon_min * world.run.bins_per_min
        world.history[batch, LINE_HOLD_ROW, own + 1] -= wagon_min * world.run.bins_per_min


@helper
def mark(world: World, passing: Records, wagons: int, counted: int, time: float) -> None:
    """Record that some wagons, of which `counted` are counted, pass a checkpoint at a time."""
    passing.wagons += wagons
    passing.counted += counted
    passing.within += wagons * is_counted(world, time)
    passing.counted_min += counted * time
    passing.since_min += wagons * (world.run.end_min - clamp_to_counted(world, time))
    if len(world.history_cells):
        # The wagons count for the rest of their own bin, and in full for all the later ones.
        position = history_position(world, time)
        own = np.int64(position)
        later = wagons * (position - own)
        cell = U64(world.run.history_start + passing.history_start + own)
        world.history_cells[cell] += wagons - later
        world.history_cells[cell + U64(1)] += later


@helper
def note_stock(
    world: World, yard: Records, bowl: int, tracks_used: int, since: float, until: float
) -> None:
    """Add an interval of constant stock to the histograms and to the hourly profile."""
    add_level(world.levels[BOWL_WAGONS], bowl, until - since)
    add_level(world.levels[TRACKS_USED], tracks_used, until - since)
    while yard.hour_ends_at <= until:
        world.hours[U32(yard.hour)] += bowl * (yard.hour_ends_at - since)
        since = yard.hour_ends_at
        yard.hour = yard.hour + 1 if yard.hour < 23 else 0
        yard.hour_ends_at += 60
    world.hours[U32(yard.hour)] += bowl * (until - since)


@helper
def note_bowl(world: World, yard: Records) -> None:
    """Tally a single yard's stock up to now. Call this before the stock changes."""
    if world.run.joined:
        return
    until = clamp_to_counted(world, yard.now)
    note_stock(world, yard, yard.bowl, yard.tracks_used, yard.bowl_noted_at, until)
    yard.bowl_noted_at = until


@helper
def note_breakup(world: World, yard: Records, train: Records) -> None:
    """Tally a finished break-up.

    Those of the run-out are not timed, unless it is the very first. A hump that finishes no
    break-up in time thus still has a mean time, and so a utilisation.
    """
    if yard.now < world.run.end_min or not yard.breakups:
        yard.timed_breakups += 1
        yard.breakup_min += train.breakup_min
        yard.breakup_wagons += train.wagons
    yard.breakups += 1
    yard.last_humped_at = yard.now


@helper
def note_departures(world: World, yard: Records) -> None:
    """Tally a single yard's departure tracks in use. Call this before their number changes."""
    if world.run.joined:
        return
    until = clamp_to_counted(world, yard.now)
    in_use = min(yard.departing, yard.departure_tracks)
    add_level(world.levels[DEPARTURE_TRACKS], in_use, until - yard.departures_noted_at)
    yard.departures_noted_at = until


@helper
def _recount_tracks(yard: Records, track: Records) -> None:
    """Work out how many physical tracks a destination needs now. It always has at least one."""
    standing = track.tracks_used * yard.track_wagons - track.room
    needed = np.int64(U32(max(standing - 1, 0)) // U32(yard.track_wagons)) + 1
    yard.tracks_used += needed - track.tracks_used
    track.tracks_used = needed
    track.room = needed * yard.track_wagons - standing


@helper
def put_on(yard: Records, track: Records, wagons: int) -> None:
    """Take up room on a track for some wagons. The caller adds them to `yard.bowl`."""
    track.room -= wagons
    if track.room < 0:
        _recount_tracks(yard, track)


@helper
def take_off(yard: Records, track: Records, wagons: int) -> None:
    """Free the room of wagons that physically leave a track, and subtract them from the bowl."""
    track.room += wagons
    yard.bowl -= wagons
    if track.tracks_used > 1:
        _recount_tracks(yard, track)


@helper
def unblock(world: World, yard: Records) -> None:
    """Tally the time for which the hump has been blocked, and mark it as not blocked."""
    since = clamp_to_counted(world, yard.blocked_since)
    yard.blocked_min += clamp_to_counted(world, yard.now) - since
    yard.blocked_since = np.inf


@helper
def note_holding(world: World, yard: Records) -> None:
    """Tally a span, which ends now, in which trains were held on their departure tracks."""
    yard.holding_min += clamp_to_counted(world, yard.now) - clamp_to_counted(
        world, yard.holding_since
    )
    yard.holding_since = 0


@routine
def reset(world: World, replication: int) -> None:
    """Return the yards, the tracks and the random streams to their state at the start."""
    world.run.replication = replication
    world.run.section = part_of(world, replication, len(world.percentiles) - 1)
    world.run.history_start = history_start(world, replication)
    for i in range(len(world.tracks)):
        world.tracks[i] = world.fresh_tracks[i]
    for i in range(len(world.yards)):
        world.yards[i] = world.fresh_yards[i]
        world.draws[i].cuts_from = -1
        for stream in range(STREAM_COUNT):
            world.draws[i].used[stream] = 0


@routine
def _read_percentiles(
    times: Floats, levels: Floats, flow_times: Floats, total_min: float, out: Floats
) -> None:
    """Fill a row of `world.percentiles` from histograms that cover `total_min` minutes."""
    out[P95_TIME] = time_below(times, 0.05)
    out[P95_BOWL_WAGONS] = level_p95(levels[BOWL_WAGONS], total_min)
    out[P95_TRACKS_USED] = level_p95(levels[TRACKS_USED], total_min)
    out[P95_DEPARTURE_TRACKS] = level_p95(levels[DEPARTURE_TRACKS], total_min)
    for flow in range(len(flow_times)):
        out[P95_FIRST_FLOW + flow] = time_below(flow_times[flow], 0.05)


@routine
def end_replication(world: World, time: float) -> None:
    """Close the tallies at a time, and save them as the replication's results."""
    world.outcomes[world.run.replication].stopped_at = time
    for i in range(len(world.yards)):
        yard = world.yards[i]
        yard.now = max(yard.now, time)
        note_bowl(world, yard)
        note_departures(world, yard)
        yard.ended_blocked = yard.blocked_since < np.inf
        unblock(world, yard)
        if yard.held_departures:
            note_holding(world, yard)
        trace_standing_cuts(world, yard)
    save_results(world)


@routine
def save_results(world: World) -> None:
    """Save the closed tallies. The last replication of a section also reads its percentiles."""
    replication = world.run.replication
    replications = len(world.outcomes)
    end_min = world.run.end_min
    for i in range(len(world.yards)):
        world.results[replication, i] = world.yards[i]
    for flow in range(len(world.on_time)):
        move_into(world.on_time[flow], world.on_time_by_replication[replication, flow])
    move_into(world.hours, world.hours_by_replication[replication])
    sections, section = len(world.percentiles) - 1, world.run.section
    first, stop = replications * section // sections, replications * (section + 1) // sections
    if replication + 1 == stop:
        _read_percentiles(
            world.times,
            world.levels,
            world.flow_times,
            end_min * (stop - first),
            world.percentiles[section],
        )
        move_into(world.times, world.all_times)
        for i in range(len(world.flow_times)):
            move_into(world.flow_times[i], world.all_flow_times[i])
        # Rounded to the precision of the total, the minutes add up exactly in any order.
        total_min = end_min * replications
        for i in range(len(world.levels)):
            minutes, all_minutes = world.levels[i], world.all_levels[i]
            for level in range(len(minutes)):
                all_minutes[level] += (minutes[level] + total_min) - total_min
                minutes[level] = 0


@kernel
def pool_percentiles(world: World) -> None:
    """Read the percentiles of all the sections together, once every replication has run."""
    _read_percentiles(
        world.all_times,
        world.all_levels,
        world.all_flow_times,
        world.run.end_min * len(world.outcomes),
        world.percentiles[len(world.percentiles) - 1],
    )
