"""The plumbing of whole yards: cuts, trains, queues, servers, draws and tallies."""

from typing import Any

import numpy as np

from ..core.arrays import Records
from ..core.compiling import helper, routine
from ..core.draws import fill_cuts, fill_lane_times
from ..core.status import NOISE_MIN
from ..receiving.closures import ever_closes, opens_at
from ..receiving.records import BLOCK_TRAINS
from ..receiving.streams import CUT_STREAM, stream_of_yard
from .records import World

U32, U64 = np.uint32, np.uint64
NONE: Any = U32(0)


@helper
def new_cut(world: World, born: float, wagons: int, leg: int) -> int:
    """Past its limit a pool has room for one more event."""
    run, number = world.run, world.run.free_cut
    if number:
        run.free_cut = world.cuts[number].next
    else:
        number, run.fresh_cut = run.fresh_cut, run.fresh_cut + 1
        run.full |= number > run.cut_limit
    cut = world.cuts[number]
    cut.born, cut.wagons, cut.leg = born, wagons, leg
    cut.counted = wagons * is_counted(world, born)
    return number


@helper
def free_cuts(world: World, head: int, tail: int) -> None:
    world.cuts[tail].next, world.run.free_cut = world.run.free_cut, head


@helper
def split_cut(world: World, number: int, wagons: int) -> int:
    """Leave so many wagons in a cut, and give a new cut with the rest."""
    cut = world.cuts[number]
    rest = new_cut(world, cut.born, cut.wagons - wagons, cut.leg)
    cut.wagons, cut.counted = wagons, min(cut.counted, wagons)
    return rest


@helper
def new_train(world: World) -> int:
    run, number = world.run, world.run.free_train
    if number:
        run.free_train = world.trains[number].next
    else:
        number, run.fresh_train = run.fresh_train, run.fresh_train + 1
        run.full |= number > run.train_limit
    train = world.trains[number]
    train.wagons = train.counted = train.cuts = train.exchanging = train.group = 0
    return number


@helper
def free_train(world: World, number: int) -> None:
    world.trains[number].next, world.run.free_train = world.run.free_train, number


@helper
def first_at(world: World, yard: Records, queue: int) -> float:
    return world.trains[U32(yard.queues + queue)].at


@helper
def enqueue(world: World, yard: Records, queue: int, number: int, time: float) -> None:
    """Put a train behind all whose time is not later."""
    trains, ring = world.trains, U32(yard.queues + queue)
    ahead = trains[ring].previous
    while ahead != ring and trains[ahead].at > time + NOISE_MIN:
        ahead = trains[ahead].previous
    train, behind = trains[number], trains[ahead].next
    train.at, train.previous, train.next = time, ahead, behind
    trains[ahead].next = trains[behind].previous = number
    trains[ring].at = trains[trains[ring].next].at


@helper
def dequeue(world: World, yard: Records, queue: int) -> int:
    trains, ring = world.trains, U32(yard.queues + queue)
    number = trains[ring].next
    behind = trains[number].next
    trains[ring].next, trains[behind].previous = behind, ring
    trains[ring].at = np.inf  # which the next line keeps if the queue is now empty
    trains[ring].at = trains[behind].at
    return number


@helper
def occupy(world: World, first: int, count: int, until: float) -> None:
    """Give a job to the first of some servers, whose times of coming free are kept in order."""
    free_at, last = world.servers, U64(first + count - 1)
    slot = U64(first)
    while slot < last:
        other = free_at[slot + U64(1)]
        free_at[slot], until, slot = min(other, until), max(other, until), slot + U64(1)
    free_at[last] = until


@helper
def when_open(world: World, closed: Records, time: float) -> float:
    if not ever_closes(closed) or time == np.inf:
        return time
    return _after_closure(world, closed, time)


@routine
def _after_closure(world: World, closed: Records, time: float) -> float:
    return float(opens_at(world.spans, closed, time))


@routine
def _draw_times(world: World, yard: int, stream: int) -> None:
    run, draws = world.run, world.draws[yard]
    law, own_stream = world.laws[yard, stream], stream_of_yard(yard, stream)
    fill_lane_times(
        run.seed, own_stream, run.replication, draws.used[stream], law, draws.times[stream]
    )


@helper
def next_time(world: World, yard: Records, stream: int) -> float:
    """A gamma time with mean 1."""
    draws = world.draws[yard.number]
    place = draws.used[stream] & BLOCK_TRAINS - 1
    if not place:
        _draw_times(world, np.int64(yard.number), np.int64(stream))
    draws.used[stream] += 1
    return np.float64(draws.times[stream, place])


@helper
def pick_leg(world: World, first: int, stop: int, word: int) -> int:
    scaled = U64(word) * U64(stop - first)
    pick = world.picks[U64(first) + (scaled >> U64(32))]
    return pick.leg if U32(scaled) < pick.below else pick.other_leg


@helper
def cut_draws(world: World, yard: Records, position: int) -> tuple[Any, Any, Any]:
    """Of a yard's n-th cut: its gap with mean 1, its wagons, and the leg that it starts on."""
    run, draws, place = world.run, world.draws[yard.number], position & BLOCK_TRAINS - 1
    if draws.cuts_from != position - place:
        draws.cuts_from, stream = (
            position - place,
            stream_of_yard(np.int64(yard.number), CUT_STREAM),
        )
        fill_cuts(run.seed, stream, run.replication, draws.cuts_from, run.per_wagon, draws.cuts)
    leg = pick_leg(world, yard.first_pick, yard.stop_pick, draws.cuts.picks[place])
    return np.float64(draws.cuts.gaps[place]), np.int64(draws.cuts.sizes[place]), leg


@helper
def is_counted(world: World, time: float) -> bool:
    return bool((time >= -NOISE_MIN) & (time < world.run.end_min - NOISE_MIN))


@helper
def within(world: World, time: float) -> float:
    return min(max(time, 0.0), world.run.end_min)


@helper
def mark(world: World, passing: Records, wagons: int, counted: int, time: float) -> None:
    passing.wagons += wagons
    passing.counted += counted
    passing.within += wagons * is_counted(world, time)
    passing.counted_min += counted * time
    passing.since_min += wagons * (world.run.end_min - within(world, time))
