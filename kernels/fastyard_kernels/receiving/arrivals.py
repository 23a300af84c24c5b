"""Computes when trains are due, and when they actually arrive given the line's closures.

Random arrivals are first generated at a constant rate, in "even time". The weights then map even
time to clock time, so that busy weekdays and busy hours get more trains.
"""

from ..core.arrays import Floats, Records, Singles
from ..core.compiling import helper, routine
from ..core.lanes import Lanes, any_lane, floor, fma, maximum, row, set_row, splat, where
from ..core.status import NOISE_MIN
from .closures import next_open, read_closures
from .records import BLOCK_TRAINS, DAY_MIN, WEEK_MIN, Calendar, Yard
from .service import LONG_AGO


@helper
def _stretched(time: Lanes, period_min: float, stretch: Floats, parts: int) -> Lanes:
    """Map a time through the first `parts` rows of `stretch`, which repeats every period."""
    start = floor((time + NOISE_MIN) / period_min) * period_min
    even = maximum(time - start, 0)
    clock = splat(0)
    for part in range(parts):
        into = even - stretch[part, 0]
        later = fma(maximum(into, 0), stretch[part, 2], stretch[part, 1])
        clock = where(into >= -NOISE_MIN, later, clock)
    return start + clock


@helper
def bend_by_weights(point: Records, times: Floats, rows: int) -> None:
    """Convert the first `rows` rows of times[row, lane] from even time to clock time, in place.

    The weekday weights choose the day, and the hourly weights then move a train within it.
    """
    by_day, days = point.week_stretch, point.stretch_days
    for i in range(rows if days else 0):
        set_row(times, i, _stretched(row(times, i), WEEK_MIN, by_day, days))
    by_hour, hours = point.stretch, point.stretch_hours
    for i in range(rows if hours else 0):
        set_row(times, i, _stretched(row(times, i), DAY_MIN, by_hour, hours))


@helper
def even_start_min(point: Records) -> float:
    """Return the start of the warm-up, in even time."""
    return float(-DAY_MIN * point.warmup_days - point.extra_warmup_min)


@helper
def even_time(gaps_so_far: Lanes, trains_per_day: float, start_min: float) -> Lanes:
    """Return a train's due time at a constant rate, in minutes from the end of the warm-up.

    `gaps_so_far` is in units of the mean gap, so that constant gaps add up without rounding.
    """
    return fma(gaps_so_far, DAY_MIN / trains_per_day, start_min)


@routine
def draw_due_times(point: Records, yard: Yard, gaps: Singles) -> None:
    """Fill `yard.due` with the next block's due times, from gaps with mean 1."""
    gaps_so_far = row(yard.gaps_so_far, 0)
    per_day = point.trains_per_day
    start_min = even_start_min(point)
    for i in range(BLOCK_TRAINS):
        gaps_so_far += row(gaps, i)
        set_row(yard.due, i, even_time(gaps_so_far, per_day, start_min))
    set_row(yard.gaps_so_far, 0, gaps_so_far)
    bend_by_weights(point, yard.due, BLOCK_TRAINS)


@helper
def is_timetabled(point: Records) -> bool:
    return bool(point.timetable_stop > point.timetable_start)


@routine
def first_timetabled(point: Records, calendar: Calendar) -> int:
    """Return the number of the warm-up's first train. Numbers before time 0 are negative."""
    train = 0
    while timetabled_min(point, calendar, train - 1) >= -DAY_MIN * point.warmup_days:
        train -= 1
    return train


@routine
def timetabled_min(point: Records, calendar: Calendar, train: int) -> float:
    """Return when a train is due. The timetable repeats in both directions from train 0."""
    count = point.timetable_stop - point.timetable_start
    within = calendar.times_min[point.timetable_start + train % count]
    return float(within + train // count * point.timetable_min)


@helper
def _earliest_next_arrival(due: Lanes, arrived: Lanes, headway_min: float) -> Lanes:
    """Return the next train's earliest arrival. The headway applies only behind a held train."""
    return where(arrived > due + NOISE_MIN, arrived + headway_min, LONG_AGO)


@routine
def hold_on_line(point: Records, calendar: Calendar, yard: Yard) -> None:
    """Fill `yard.arrived` from `yard.due`, delaying trains by the line's closures and the headway.

    The first loop assumes that the headway never pushes a train into a closure, which makes it
    several times as fast. If that proves wrong in any lane, the second loop redoes the block
    exactly.
    """
    spans = calendar.spans
    headway_min = point.headway_min
    line = read_closures(spans, point.window_line)
    no_sooner = row(yard.no_sooner, 0)
    wrong = splat(0) > 0
    for i in range(BLOCK_TRAINS):
        due = row(yard.due, i)
        arrived = maximum(next_open(spans, line, due), no_sooner)
        wrong |= arrived != next_open(spans, line, maximum(due, no_sooner))
        no_sooner = _earliest_next_arrival(due, arrived, headway_min)
        set_row(yard.arrived, i, arrived)
    if any_lane(wrong):
        no_sooner = row(yard.no_sooner, 0)
        for i in range(BLOCK_TRAINS):
            due = row(yard.due, i)
            arrived = next_open(spans, line, maximum(due, no_sooner))
            no_sooner = _earliest_next_arrival(due, arrived, headway_min)
            set_row(yard.arrived, i, arrived)
    set_row(yard.no_sooner, 0, no_sooner)
