"""Gives a yard that runs in lanes its arrivals, a block at a time."""

from typing import NamedTuple

import numpy as np

from ..core.arrays import LANES, Floats, Records, Singles
from ..core.compiling import helper, routine
from ..core.lanes import set_row
from .arrivals import NO_SOONER, draw_due_times, first_timetabled, hold_on_line, replay_due_times
from .layout import BLOCK_TRAINS
from .lines import ARRIVAL, LINE, Traffic, next_arrivals, open_lines
from .service import LONG_AGO, Admitted


class Feed(NamedTuple):
    carried: Floats
    first_train: int  # of a timetable, in the warm-up
    lines: Records  # [lane, line], where there are two
    merged: Records


@routine
def new_feed(traffic: Traffic) -> Feed:
    point, carried, first_train = traffic.point, np.zeros((2, LANES)), 0
    set_row(carried, NO_SOONER, LONG_AGO)
    if point.timetable_stop > point.timetable_start:
        first_train = first_timetabled(point, traffic.calendar)
    lines = np.empty((LANES * (0 < point.window_share < 1), 2), LINE)
    for lane in range(len(lines)):
        open_lines(traffic, lines[lane])
    return Feed(carried, first_train, lines, np.empty(BLOCK_TRAINS, ARRIVAL))


@helper
def feed_block(
    traffic: Traffic, feed: Feed, group: int, first: int, gaps: Singles, admitted: Admitted
) -> None:
    point, merged = traffic.point, feed.merged
    if len(feed.lines):  # trains overtake each other, and differently in each lane
        for lane in range(LANES):
            next_arrivals(traffic, group * LANES + lane, feed.lines[lane], merged)
            for i in range(BLOCK_TRAINS):
                admitted.due[i, lane], admitted.arrived[i, lane] = merged[i].due, merged[i].arrived
        return
    if point.timetable_stop > point.timetable_start:
        replay_due_times(point, traffic.calendar, feed.first_train + first, admitted.due)
    else:
        draw_due_times(point, traffic.stretch, gaps, feed.carried, admitted.due)
    hold_on_line(point, traffic.closed.window_line, feed.carried, admitted)
