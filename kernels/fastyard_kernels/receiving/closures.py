"""Finds when a line or a server is next open."""

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Records
from ..core.compiling import helper
from ..core.lanes import Lanes, floor, where
from ..core.status import NOISE_MIN


@helper
def ever_closes(closed: Records) -> bool:
    return bool(closed.first_span != closed.stop_span)


class Closures(NamedTuple):
    """A CLOSED record, unpacked once before a loop.

    Most have at most one span, so the first is held here as `start` and `end`. Any others are the
    rows spans[first_other:stop_other].
    """

    closes: bool
    period_min: float
    start: float
    end: float
    first_other: Any  # unsigned
    stop_other: Any


@helper
def read_closures(spans: Floats, closed: Records) -> Closures:
    first = np.uint64(closed.first_span)
    start = end = 0.0
    if ever_closes(closed):
        start, end = spans[first, 0], spans[first, 1]
    others = first + np.uint64(1), np.uint64(closed.stop_span)
    return Closures(ever_closes(closed), closed.period_min, start, end, *others)


@helper
def next_open(spans: Floats, closed: Closures, time: Lanes) -> Lanes:
    """Return the end of the closure that `time` falls in, or `time` itself if there is none."""
    if not closed.closes:
        return time
    base = floor((time + NOISE_MIN) * (1 / closed.period_min)) * closed.period_min
    phase = time + NOISE_MIN - base
    i = closed.first_other
    time = where((phase >= closed.start) & (phase < closed.end), base + closed.end, time)
    while i < closed.stop_other:
        time = where((phase >= spans[i, 0]) & (phase < spans[i, 1]), base + spans[i, 1], time)
        i += np.uint64(1)
    return time


@helper
def opens_at(spans: Floats, closed: Records, time: float) -> float:
    """Do what `next_open` does, for a single time and a CLOSED record."""
    if ever_closes(closed):
        base = np.floor((time + NOISE_MIN) / closed.period_min) * closed.period_min
        for i in range(np.uint64(closed.first_span), np.uint64(closed.stop_span)):
            if spans[i, 0] <= time + NOISE_MIN - base < spans[i, 1]:
                return float(base + spans[i, 1])
    return time
