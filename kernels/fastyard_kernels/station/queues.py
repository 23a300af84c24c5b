"""A yard's queues of trains, and the servers that the trains wait for.

A queue is a circular, doubly linked list with a sentinel, and is sorted by time. A server is an
inspection team or an engine.
"""

import numpy as np

from ..core.arrays import Records
from ..core.compiling import helper, routine
from ..core.status import NOISE_MIN
from ..receiving.closures import ever_closes, opens_at
from .records import SHORTCUTS, U32, U64
from .world import World

_SHORTCUT_MIN = 6  # the span of time that each of a queue's shortcuts leads to
_FAR_MIN = 4 * _SHORTCUT_MIN  # a nearer place is found from the end of the queue


@helper
def first_at(world: World, yard: Records, queue: int) -> float:
    """Return the time of the queue's first train, or ∞ if the queue is empty."""
    return world.trains[U32(yard.queues + queue)].at


@routine
def _later_train(world: World, sentinel: int, number: int, time: float) -> int:
    """Return a train of the queue that is a little later than a time, or else its last train.

    A busy yard has hundreds of trains on their way to it, which are too many to pass one by one.
    So each queue remembers a train for each span of time, and the train `number` becomes one.
    """
    shortcuts = world.shortcuts[sentinel]
    span = np.int64(np.floor(time * (1 / _SHORTCUT_MIN)))
    shortcuts[span & SHORTCUTS - 1] = number
    for later_span in range(span + 1, span + 4):
        other = shortcuts[later_span & SHORTCUTS - 1]
        # It may have left since. The minute keeps clear of ties, whose order is not exact.
        train = world.trains[other]
        if 0 < other < world.run.fresh_train and train.queue == sentinel and train.at > time + 1:
            return other
    return world.trains[sentinel].previous


@helper
def enqueue(world: World, yard: Records, queue: int, number: int, time: float) -> None:
    """Insert a train in order of time. It goes behind any train that has the same time."""
    trains = world.trains
    sentinel = U32(yard.queues + queue)
    ahead = trains[sentinel].previous
    if time + _FAR_MIN < trains[ahead].at < np.inf:
        ahead = _later_train(world, sentinel, U32(number), time)
    while ahead != sentinel and trains[ahead].at > time + NOISE_MIN:
        ahead = trains[ahead].previous
    behind = trains[ahead].next
    train = trains[number]
    train.at, train.queue = time, sentinel
    train.previous, train.next = ahead, behind
    trains[ahead].next = trains[behind].previous = number
    trains[sentinel].at = trains[trains[sentinel].next].at


@helper
def dequeue(world: World, yard: Records, queue: int) -> int:
    """Remove the first train from a queue that is not empty, and return its index."""
    trains = world.trains
    sentinel = U32(yard.queues + queue)
    number = trains[sentinel].next
    behind = trains[number].next
    trains[number].queue = 0
    trains[sentinel].next, trains[behind].previous = behind, sentinel
    # If the queue is now empty, `behind` is the sentinel itself, and so the ∞ stays.
    trains[sentinel].at = np.inf
    trains[sentinel].at = trains[behind].at
    return number


@helper
def occupy(world: World, first: int, count: int, until: float) -> None:
    """Make the earliest of `count` servers busy until a time.

    Their free times start at `world.servers[first]`, and one pass of insertion keeps them sorted.
    """
    free_at = world.servers
    last = U64(first + count - 1)
    slot = U64(first)
    while slot < last:
        other = free_at[slot + U64(1)]
        free_at[slot], until = min(other, until), max(other, until)
        slot += U64(1)
    free_at[last] = until


@helper
def when_open(world: World, closed: Records, time: float) -> float:
    """Return the time itself, or the end of the periodic closure that it falls in."""
    if not ever_closes(closed) or time == np.inf:
        return time
    return _after_closure(world, closed, time)


@routine
def _after_closure(world: World, closed: Records, time: float) -> float:
    """This is a routine so that the search is not inlined at every call of `when_open`."""
    return float(opens_at(world.spans, closed, time))
