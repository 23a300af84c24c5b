"""When a line or a server is closed. Time is in minutes from the first counted midnight."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Records
from ..core.compiling import helper, kernel
from ..core.lanes import Lanes, floor, where
from ..core.status import NOISE_MIN
from .layout import Calendar

DAY_MIN, WEEK_MIN = 1440.0, 10080.0


class Closures(NamedTuple):
    """Sorted spans [start, end) that don't touch, and cover all that reaches into one period."""

    period_min: float
    spans: Floats
    open_min: float  # in a period


@kernel
def merge_closures(start_h: float, length_h: float, weekly: Floats) -> Closures:
    """Join a daily closure and weekly spans, each of which starts within the first week."""
    period = WEEK_MIN if len(weekly) else DAY_MIN
    days = int(period / DAY_MIN) if length_h > 0 else 0
    spans = np.empty((3 * (days + len(weekly)), 2))
    count = 0
    for shift in (-period, 0.0, period):
        for i in range(days + len(weekly)):
            start = shift + (i * DAY_MIN + 60 * start_h if i < days else weekly[i - days, 0])
            end = start + 60 * length_h if i < days else shift + weekly[i - days, 1]
            # Rounded, so that 16.6 h and 7.4 h end at midnight and not just after it.
            start, end = np.rint(start * 1e8) / 1e8, np.rint(end * 1e8) / 1e8
            slot = count
            while slot and spans[slot - 1, 0] > start:
                spans[slot, 0], spans[slot, 1] = spans[slot - 1, 0], spans[slot - 1, 1]
                slot -= 1
            spans[slot, 0], spans[slot, 1] = start, end
            count += 1
    kept, open_min, i = 0, period, 0
    while i < count:
        start, end = spans[i, 0], spans[i, 1]
        while i < count and spans[i, 0] <= end + NOISE_MIN:
            end = max(end, spans[i, 1])
            i += 1
        if end > 0 and start < period:
            spans[kept, 0], spans[kept, 1] = start, end
            open_min -= min(end, period) - max(start, 0.0)
            kept += 1
    return Closures(period, spans[:kept], open_min)


class YardClosures(NamedTuple):
    window_line: Closures  # the line that the daily window closes, with the weekly closures
    other_line: Closures  # which has only the weekly ones
    hump: Closures
    teams: Closures


@helper
def yard_closures(point: Records, calendar: Calendar) -> tuple[YardClosures, bool]:
    """The closures, and whether everything ever opens."""
    window_h = point.window_h if point.window_share else 0.0
    closed = YardClosures(
        merge_closures(point.window_start_h, window_h, calendar.line_closures),
        merge_closures(0.0, 0.0, calendar.line_closures),
        merge_closures(point.hump_break_start_h, point.hump_break_h, calendar.hump_closures),
        merge_closures(0.0, 0.0, calendar.team_closures),
    )
    least_min = min(closed.window_line.open_min, closed.hump.open_min, closed.teams.open_min)
    return closed, least_min > NOISE_MIN


@helper
def opens_at(spans: Floats, period_min: float, time: float) -> float:
    """`next_open` for one time."""
    if len(spans):
        base = np.floor((time + NOISE_MIN) / period_min) * period_min
        for i in range(len(spans)):
            if spans[i, 0] <= time + NOISE_MIN - base < spans[i, 1]:
                return float(base + spans[i, 1])
    return time


@helper
def next_open(closures: Closures, time: Lanes) -> Lanes:
    """The time itself, or the end of the closure that it falls in."""
    if not len(closures.spans):
        return time
    base = floor((time + NOISE_MIN) / closures.period_min) * closures.period_min
    phase = time + NOISE_MIN - base
    for i in range(len(closures.spans)):
        start, end = closures.spans[i, 0], closures.spans[i, 1]
        time = where((phase >= start) & (phase < end), base + end, time)
    return time


@kernel
def bunch_capacity_per_day(line: Closures, headway_min: float) -> float:
    """The trains that the line passes when all of them are held, and so keep the headway."""
    if not len(line.spans) or headway_min == 0:
        return np.inf
    trains = 0.0
    for i in range(len(line.spans)):
        if line.spans[i, 1] <= line.period_min:
            closes = (
                line.spans[i + 1, 0]
                if i + 1 < len(line.spans)
                else line.spans[0, 0] + line.period_min
            )
            trains += np.ceil((closes - line.spans[i, 1] - NOISE_MIN) / headway_min)
    return min(trains / line.period_min, 1 / headway_min) * DAY_MIN


@helper
def line_capacity_per_day(point: Records, closed: YardClosures) -> float:
    """The traffic at which the first of the two lines is full."""
    return float(
        min(
            bunch_capacity_per_day(closed.window_line, point.headway_min) / point.window_share,
            bunch_capacity_per_day(closed.other_line, point.headway_min) / (1 - point.window_share),
        )
    )
