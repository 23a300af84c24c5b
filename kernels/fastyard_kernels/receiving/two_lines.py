"""One replication's arrivals by two lines, of which the daily window closes only one.

Each line walks through all the trains due and keeps its own, so that trains overtake held ones
with nothing stored, however long the bunch.
"""

import numpy as np

from ..core.arrays import LANES, Floats, Records
from ..core.compiling import helper, routine
from ..core.draws import fill_lane_times, uniform
from ..core.lanes import row, set_row
from ..core.status import NOISE_MIN
from .arrivals import bend_by_weights, even_time, first_timetabled, is_timetabled, timetabled_min
from .closures import opens_at
from .records import BLOCK_TRAINS, Calendar
from .service import LONG_AGO
from .streams import GAP_STREAM, LINE_STREAM

LINE = np.dtype(
    [
        ("dues", "f8", BLOCK_TRAINS),
        ("gaps", "f4", BLOCK_TRAINS),
        *((name, "f8") for name in ("gaps_so_far", "no_sooner", "due")),
        ("time", "f8"),  # its next train's arrival if `found`, and else a time before that
        *((name, "i8") for name in ("found", "seen", "first_train")),
    ]
)
ARRIVAL = np.dtype([("due", "f8"), ("arrived", "f8"), ("train", "i8")])


@routine
def open_lines(point: Records, calendar: Calendar, lines: Records) -> None:
    first_train = first_timetabled(point, calendar) if is_timetabled(point) else 0
    for number in range(2):
        line, used = lines[number], point.window_share != number
        line.gaps_so_far, line.no_sooner, line.time = 0.0, LONG_AGO, LONG_AGO if used else np.inf
        line.found, line.seen, line.first_train = 0, 0, first_train


@helper
def _next_dues(point: Records, calendar: Calendar, replication: int, line: Records) -> None:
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
        set_row(dues, i, even_time(row(dues, i), point.trains_per_day, point.warmup_days))
    bend_by_weights(point, dues, BLOCK_TRAINS // LANES)


@helper
def _hold(line: Records, spans: Floats, closed: Records, headway_min: float) -> None:
    line.time = opens_at(spans, closed, max(line.due, line.no_sooner))
    line.no_sooner = line.time + headway_min if line.time > line.due + NOISE_MIN else LONG_AGO


@routine
def next_arrivals(
    point: Records, calendar: Calendar, replication: int, lines: Records, out: Records
) -> None:
    """Fill `out` in the order of arrival. On a tie the train that was due first goes first."""
    count = 0
    while count < len(out):
        lead = lines[0].time - lines[1].time
        other = lead > NOISE_MIN or (lead >= -NOISE_MIN and lines[1].seen < lines[0].seen)
        line = lines[1] if other else lines[0]
        if line.found:
            out[count].due, out[count].arrived = line.due, line.time
            out[count].train, line.found, count = line.first_train + line.seen - 1, 0, count + 1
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
