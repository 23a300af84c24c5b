"""What the yard's kernels are given."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats

# The streams of random numbers. Each yard of a network has STREAMS of its own.
GAP_STREAM, INSPECTION_STREAM, HUMP_STREAM, MAKEUP_STREAM, DEPARTURE_STREAM = range(5)
EXCHANGE_STREAM, LINE_STREAM, CUT_STREAM, STOCK_STREAM, STREAMS = range(5, 10)
BLOCK_TRAINS = 64

POINT = np.dtype(
    [
        (name, "f8")
        for name in (
            *("trains_per_day", "inspection_min", "hump_min"),
            *("arrival_cv", "inspection_cv", "hump_cv"),
            *("window_start_h", "window_h", "headway_min", "hump_break_start_h", "hump_break_h"),
            "window_share",
        )
    ]
    + [
        (name, "i8")
        for name in (
            *("tracks", "teams", "days", "warmup_days", "replications", "profile"),
            *("timetable_start", "timetable_stop"),  # the station's part of `times_min`
        )
    ]
)


class Calendar(NamedTuple):
    """What all the points of a study share. Minutes count from the first counted midnight."""

    line_closures: Floats  # weekly spans, as [span, start | end]
    hump_closures: Floats
    team_closures: Floats
    times_min: Floats  # each station's timetable, rising; empty where arrivals are drawn
    timetable_min: float  # after which it repeats
