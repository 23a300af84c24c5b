"""When trains are due, and when they arrive after the line's closures."""

import numpy as np

from ..core.arrays import Floats, Records, Singles
from ..core.compiling import helper, kernel, routine
from ..core.lanes import Lanes, floor, fma, maximum, row, set_row, splat, where
from ..core.status import NOISE_MIN
from .closures import DAY_MIN, Closures, next_open
from .layout import BLOCK_TRAINS, Calendar
from .service import LONG_AGO, Admitted

# The rows that a replication carries from block to block.
GAPS_SO_FAR, NO_SOONER = range(2)


@kernel
def hourly_stretch(weights: Floats) -> Floats:
    """How the weights bend a day of even traffic: no rows if they are all alike.

    A row for each hour with traffic: where it starts in the even day, on the clock, and the
    clock's minutes to an even one.
    """
    total, alike = 0.0, True
    for weight in weights:
        total, alike = total + weight, alike and weight == weights[0]
    stretch, count, before = np.empty((24, 3)), 0, 0.0
    for hour in range(0 if alike else 24):
        if weights[hour] > 1e-12 * total:
            stretch[count, 0], stretch[count, 1] = before / total * DAY_MIN, 60.0 * hour
            stretch[count, 2] = total / (24 * weights[hour])
            count += 1
        before += weights[hour]
    return stretch[:count]


@helper
def due_time(point: Records, stretch: Floats, gaps_so_far: Lanes) -> Lanes:
    """The gaps are in mean gaps, so that fixed ones add up exactly."""
    due = fma(gaps_so_far, DAY_MIN / point.trains_per_day, -DAY_MIN * point.warmup_days)
    if not len(stretch):
        return due
    midnight = floor((due + NOISE_MIN) / DAY_MIN) * DAY_MIN
    even, clock = maximum(due - midnight, 0), splat(0)
    for hour in range(len(stretch)):
        into = even - stretch[hour, 0]
        later = fma(maximum(into, 0), stretch[hour, 2], stretch[hour, 1])
        clock = where(into >= -NOISE_MIN, later, clock)
    return midnight + clock


@routine
def draw_due_times(
    point: Records, stretch: Floats, gaps: Singles, carried: Floats, due_times: Floats
) -> None:
    gaps_so_far = row(carried, GAPS_SO_FAR)
    for i in range(BLOCK_TRAINS):
        gaps_so_far += row(gaps, i)
        set_row(due_times, i, gaps_so_far)
    set_row(carried, GAPS_SO_FAR, gaps_so_far)
    for i in range(BLOCK_TRAINS):
        set_row(due_times, i, due_time(point, stretch, row(due_times, i)))


@routine
def first_timetabled(point: Records, calendar: Calendar) -> int:
    """The number of the first train of the warm-up. Those before the timetable are negative."""
    train = 0
    while timetabled_min(point, calendar, train - 1) >= -DAY_MIN * point.warmup_days:
        train -= 1
    return train


@routine
def timetabled_min(point: Records, calendar: Calendar, train: int) -> float:
    count = point.timetable_stop - point.timetable_start
    within = calendar.times_min[point.timetable_start + train % count]
    return float(within + train // count * calendar.timetable_min)


@routine
def replay_due_times(
    point: Records, calendar: Calendar, first_train: int, due_times: Floats
) -> None:
    for i in range(BLOCK_TRAINS):
        set_row(due_times, i, timetabled_min(point, calendar, first_train + i))


@routine
def hold_on_line(point: Records, line: Closures, carried: Floats, trains: Admitted) -> None:
    no_sooner = row(carried, NO_SOONER)
    for i in range(BLOCK_TRAINS):
        due = row(trains.due, i)
        arrived = next_open(line, maximum(due, no_sooner))
        no_sooner = where(arrived > due + NOISE_MIN, arrived + point.headway_min, LONG_AGO)
        set_row(trains.arrived, i, arrived)
    set_row(carried, NO_SOONER, no_sooner)
