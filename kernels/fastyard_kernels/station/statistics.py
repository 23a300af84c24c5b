"""What a replication of whole yards starts from, tallies as it goes, and leaves behind."""

import numpy as np

from ..core.arrays import Floats, Records
from ..core.compiling import helper, routine
from ..core.draws import uniform
from ..core.percentiles import add_level, level_p95, move_into, time_below
from ..receiving.streams import STOCK_STREAM, STREAM_COUNT, stream_of_yard
from .primitives import U32, within
from .records import World

BOWL_WAGONS, TRACKS_USED, DEPARTURE_TRACKS = range(3)  # the rows of `levels`


@helper
def note_stock(
    world: World, yard: Records, bowl: int, tracks_used: int, since: float, until: float
) -> None:
    add_level(world.levels[BOWL_WAGONS], bowl, until - since)
    add_level(world.levels[TRACKS_USED], tracks_used, until - since)
    while yard.hour_ends_at <= until:
        world.hours[U32(yard.hour)] += bowl * (yard.hour_ends_at - since)
        since, yard.hour = yard.hour_ends_at, yard.hour + 1 if yard.hour < 23 else 0
        yard.hour_ends_at += 60
    world.hours[U32(yard.hour)] += bowl * (until - since)


@helper
def note_bowl(world: World, yard: Records) -> None:
    """Tally the stock so far, before it changes."""
    if world.run.joined:
        return
    until = within(world, yard.now)
    note_stock(world, yard, yard.bowl, yard.tracks_used, yard.bowl_noted_at, until)
    yard.bowl_noted_at = until


@helper
def note_breakup(world: World, yard: Records, train: Records) -> None:
    """The first is always timed, so that even a hump that ends none in time has a load."""
    if yard.now < world.run.end_min or not yard.breakups:
        yard.timed_breakups, yard.breakup_min = (
            yard.timed_breakups + 1,
            yard.breakup_min + train.breakup_min,
        )
        yard.breakup_wagons += train.wagons
    yard.breakups += 1


@helper
def note_departures(world: World, yard: Records) -> None:
    until, in_use = within(world, yard.now), min(yard.departing, yard.departure_tracks)
    add_level(world.levels[DEPARTURE_TRACKS], in_use, until - yard.departures_noted_at)
    yard.departures_noted_at = until


@helper
def _recount(yard: Records, track: Records) -> None:
    standing = track.tracks_used * yard.track_wagons - track.room
    needed = np.int64(U32(max(standing - 1, 0)) // U32(yard.track_wagons)) + 1
    yard.tracks_used += needed - track.tracks_used
    track.tracks_used, track.room = needed, needed * yard.track_wagons - standing


@helper
def put_on(yard: Records, track: Records, wagons: int) -> None:
    track.room -= wagons
    if track.room < 0:
        _recount(yard, track)


@helper
def take_off(yard: Records, track: Records, wagons: int) -> None:
    """Wagons that were released now really leave their track."""
    track.room, yard.bowl = track.room + wagons, yard.bowl - wagons
    if track.tracks_used > 1:
        _recount(yard, track)


@helper
def unblock(world: World, yard: Records) -> None:
    yard.blocked_min += within(world, yard.now) - within(world, yard.blocked_since)
    yard.blocked_since = np.inf


@routine
def reset(world: World, replication: int) -> None:
    world.run.replication = replication
    for i in range(len(world.tracks)):
        world.tracks[i] = world.fresh_tracks[i]
    for i in range(len(world.yards)):
        world.yards[i], world.draws[i].cuts_from = world.fresh_yards[i], -1
        for stream in range(STREAM_COUNT):
            world.draws[i].used[stream] = 0


@helper
def first_stock(world: World, yard: Records, track: int) -> int:
    run, stream = world.run, stream_of_yard(np.int64(yard.number), STOCK_STREAM)
    chance = uniform(run.seed, stream, run.replication, np.int64(track) - yard.first_track)
    return int(world.stocks[track].below * chance)


@routine
def _percentiles(
    times: Floats, levels: Floats, flow_times: Floats, total_min: float, out: Floats
) -> None:
    out[0] = time_below(times, 0.05)
    for i in range(len(levels)):
        out[1 + i] = level_p95(levels[i], total_min)
    for i in range(len(flow_times)):
        out[1 + len(levels) + i] = time_below(flow_times[i], 0.05)


@routine
def end_replication(world: World, time: float) -> None:
    """Keep the yards as they are, and at the end of a section of replications its percentiles."""
    replication, count, end_min = world.run.replication, len(world.outcomes), world.run.end_min
    world.outcomes[replication].stopped_at = time
    for i in range(len(world.yards)):
        yard = world.yards[i]
        yard.now = max(yard.now, time)
        note_bowl(world, yard)
        note_departures(world, yard)
        unblock(world, yard)
        world.results[replication, i] = yard
    move_into(world.hours, world.hours_by_replication[replication])
    sections = len(world.percentiles) - 1
    section = ((replication + 1) * sections - 1) // count
    first, stop = count * section // sections, count * (section + 1) // sections
    if replication + 1 == stop:
        _percentiles(
            world.times,
            world.levels,
            world.flow_times,
            end_min * (stop - first),
            world.percentiles[section],
        )
        move_into(world.times, world.all_times)
        for i in range(len(world.flow_times)):
            move_into(world.flow_times[i], world.all_flow_times[i])
        for i in range(len(world.levels)):
            move_into(world.levels[i], world.all_levels[i])
    if replication + 1 == count:
        _percentiles(
            world.all_times,
            world.all_levels,
            world.all_flow_times,
            end_min * count,
            world.percentiles[sections],
        )
