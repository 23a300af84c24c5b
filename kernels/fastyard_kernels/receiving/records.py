"""The records and bundles that a receiving yard's kernels take.

Times are in minutes from the midnight that ends the warm-up.
"""

from typing import Any, TypeAlias

import numpy as np

from ..core.draws import LAW_SIZE

# These bundles are built in fastyard/models/receiving/kernel_inputs.py.
Calendar: TypeAlias = Any  # the closures' spans and the timetables
Yard: TypeAlias = Any  # the state and the log of LANES replications

BLOCK_TRAINS = 64
DAY_MIN, WEEK_MIN = 1440.0, 10080.0

# The closures of one line or server, which repeat every `period_min`. They are the rows
# spans[first_span:stop_span] of the calendar: every interval [start, end) that overlaps the
# period, sorted and disjoint.
CLOSED = np.dtype(
    [("period_min", "f8"), ("open_min", "f8"), ("first_span", "u4"), ("stop_span", "u4")]
)
_FLOATS = (
    *("trains_per_day", "inspection_min", "hump_min", "arrival_cv", "inspection_cv", "hump_cv"),
    *("headway_min", "window_share", "timetable_min"),  # the last is the timetable's period
    "extra_warmup_min",  # what the weekday weights add to the warm-up's length in even time
)
_INTEGERS = (
    *("tracks", "teams", "days", "warmup_days", "replications", "profile", "seed"),
    *("timetable_start", "timetable_stop"),  # the station's part of `times_min`
    "stretch_hours",  # the rows of `stretch` in use: 0 if all hourly weights are equal
    "stretch_days",  # likewise for `week_stretch` and the weekday weights
)
POINT = np.dtype(
    [
        *((name, "f8") for name in _FLOATS),
        *((name, "i8") for name in _INTEGERS),
        # The daily window closes only the first line, and weekly closures close both.
        *((name, CLOSED) for name in ("window_line", "other_line", "hump_closed", "teams_closed")),
        # The map from even time to clock time (see arrivals.py). Each hour with traffic has a row:
        # its start in even time, its start in clock time, and the clock minutes per even minute.
        ("stretch", "f8", (24, 3)),
        ("week_stretch", "f8", (7, 3)),  # the same for each weekday with traffic
        ("laws", "f4", (3, LAW_SIZE)),  # the gamma laws of gaps, inspections and humpings
    ],
    align=True,
)
