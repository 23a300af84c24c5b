"""What the kernels of a receiving yard are given. Minutes count from the first counted midnight."""

from typing import Any, TypeAlias

import numpy as np

from ..core.draws import LAW_SIZE

# Bundles, of the arrays that fastyard's models/yards/lane_yards.py lists.
Calendar: TypeAlias = Any  # the closures' spans and the timetables
Yard: TypeAlias = Any  # the state and the log of LANES replications

BLOCK_TRAINS = 64
DAY_MIN, WEEK_MIN = 1440.0, 10080.0

# Some rows of a table of spans [start, end): sorted, apart, and all that reach into one period.
CLOSED = np.dtype(
    [("period_min", "f8"), ("open_min", "f8"), ("first_span", "u4"), ("stop_span", "u4")]
)
_FLOATS = (
    *("trains_per_day", "inspection_min", "hump_min", "arrival_cv", "inspection_cv", "hump_cv"),
    *("headway_min", "window_share", "timetable_min"),  # after which the timetable repeats
)
_INTEGERS = (
    *("tracks", "teams", "days", "warmup_days", "replications", "profile", "seed"),
    *("timetable_start", "timetable_stop"),  # the station's part of `times_min`
    "stretch_hours",  # the rows of `stretch` in use: none if the weights are all alike
)
POINT = np.dtype(
    [
        *((name, "f8") for name in _FLOATS),
        *((name, "i8") for name in _INTEGERS),
        # The daily window closes only the first line, and weekly closures close both.
        *((name, CLOSED) for name in ("window_line", "other_line", "hump_closed", "teams_closed")),
        # For each hour with traffic: where it starts in a day of even traffic, and on the clock,
        # and the clock's minutes to an even one.
        ("stretch", "f8", (24, 3)),
        ("laws", "f4", (3, LAW_SIZE)),  # by stream
    ],
    align=True,
)
