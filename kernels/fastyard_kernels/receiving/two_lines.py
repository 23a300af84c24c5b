"""Generates one replication's arrivals by two lines, of which the daily window closes only one.

Trains on the open line overtake those held on the closed one. Each line iterates separately over
all the trains due and keeps only its own, and the two sequences are merged. So held trains need no
buffer, however many there are.
"""

import numpy as np

from ..core.arrays import LANES, Floats, Records
from ..core.compiling import helper, routine
from ..core.draws import fill_lane_times, uniform
from ..core.lanes import row, set_row
from ..core.status import NOISE_MIN
from .arrivals import (
    bend_by_weights,
    even_start_min,
    even_time,
    first_timetabled,
    is_timetabled,
    timetabled_min,
)
from .closures import opens_at
from .records import BLOCK_TRAINS, Calendar
from .service import LONG_AGO
from .streams import GAP_STREAM, LINE_STREAM

LINE = np.dtype(
    [
        ("dues", "f8", BLOCK_TRAINS),
        ("gaps", "f4", BLOCK_TRAINS),
        *((name, "f8") for name in ("gaps_so_far", "no_sooner", "due")),
        ("time", "f8"),  # the line's next arrival if `found`, and otherwise a lower bound on it
        # `seen` counts the due trains that this line has examined, including the other line's.
        *((name, "i8") for name in ("found", "seen", "first_train")),
    ]
)
ARRIVAL = np.dtype([("due", "f8"), ("arrived", "f8"), ("train", "i8")])


@routine
def open_lines(point: Records, calendar: Calendar, lines: Records) -> None:
    """Reset both lines. Line 0 is the one with the window. A line with no traffic is never next."""
    first_train = first_timetabled(point, calendar) if is_timetabled(point) else 0
    for number in range(2):
        line = lines[number]
        used = point.window_share != number  # a share of 0 empties line 0, and 1 empties line 1
        line.gaps_so_far = 0.0
        line.no_sooner = LONG_AGO
        line.time = LONG_AGO if used else np.inf
        line.found = 0
        line.seen = 0
        line.first_train = first_train


@helper
def _next_dues(point: Records, calendar: Calendar, replication: int, line: Records) -> None:
    """Fill `line.dues` with the due times of the next block of trains, of both lines."""
    dues = line.dues
    if is_timetabled(point):
        for i in range(BLOCK_TRAINS):
            dues[i] = timetabled_min(point, calendar, line.first_train + line.seen + i)
        return
    fill_lane_times(
        point.seed, GAP_STREAM, replication, line.seen, point.laws[GAP_STREAM], line.gaps
    )
    gaps_so_far = line.gaps_so_far
    for i in range(BLOCK_TRAINS):
        dues[i] = gaps_so_far = gaps_so_far + line.gaps[i]
    line.gaps_so_far = gaps_so_far
    for i in range(BLOCK_TRAINS // LANES):
        set_row(dues, i, even_time(row(dues, i), point.trains_per_day, even_start_min(point)))
    bend_by_weights(point, dues, BLOCK_TRAINS // LANES)


@helper
def _hold(line: Records, spans: Floats, closed: Records, headway_min: float) -> None:
    """Set the arrival time of the line's next train, allowing for closures and the headway."""
    line.time = opens_at(spans, closed, max(line.due, line.no_sooner))
    line.no_sooner = line.time + headway_min if line.time > line.due + NOISE_MIN else LONG_AGO


@routine
def next_arrivals(
    point: Records, calendar: Calendar, replication: int, lines: Records, out: Records
) -> None:
    """Fill `out` with the next ARRIVAL records in order. A tie goes to the train due first."""
    count = 0
    while count < len(out):
        lead = lines[0].time - lines[1].time
        other = lead > NOISE_MIN or (lead >= -NOISE_MIN and lines[1].seen < lines[0].seen)
        line = lines[1] if other else lines[0]
        if line.found:
            out[count].due, out[count].arrived = line.due, line.time
            out[count].train = line.first_train + line.seen - 1
            count += 1
            line.found = 0
            line.time = line.due
            continue
        if line.seen % BLOCK_TRAINS == 0:
            _next_dues(point, calendar, replication, line)
        line.time = line.due = line.dues[line.seen % BLOCK_TRAINS]
        line.found = point.window_share == 1 or other == (
            uniform(point.seed, LINE_STREAM, replication, line.seen) >= point.window_share
        )
        line.seen += 1
        if line.found:
            closed = point.other_line if other else point.window_line
            _hold(line, calendar.spans, closed, point.headway_min)
