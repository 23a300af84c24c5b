"""Generates the arrivals of LANES replications, one block of trains at a time."""

from ..core.arrays import LANES, Records, Singles
from ..core.compiling import helper, routine
from ..core.lanes import set_row
from .arrivals import draw_due_times, hold_on_line, is_timetabled, timetabled_min
from .records import BLOCK_TRAINS, Calendar, Yard
from .service import LONG_AGO
from .two_lines import next_arrivals, open_lines


@helper
def _has_two_lines(point: Records) -> bool:
    return bool(0 < point.window_share < 1)


@routine
def start_feed(point: Records, calendar: Calendar, yard: Yard) -> None:
    """Reset the state of the arrivals for a new group of replications."""
    set_row(yard.gaps_so_far, 0, 0)
    set_row(yard.no_sooner, 0, LONG_AGO)
    for lane in range(LANES if _has_two_lines(point) else 1):
        open_lines(point, calendar, yard.lines[lane])


@routine
def feed_block(
    point: Records, calendar: Calendar, yard: Yard, group: int, first: int, gaps: Singles
) -> None:
    """Fill `yard.due` and `yard.arrived`, both [train, lane], for the block from train `first` on.

    `gaps` is a block of gamma variates with mean 1. It is used only for random arrivals by one
    line.
    """
    if _has_two_lines(point):  # trains overtake each other, and differently in each lane
        for lane in range(LANES):
            next_arrivals(point, calendar, group * LANES + lane, yard.lines[lane], yard.merged)
            for i in range(BLOCK_TRAINS):
                train = yard.merged[i]
                yard.due[i, lane], yard.arrived[i, lane] = train.due, train.arrived
        return
    if is_timetabled(point):
        first_train = yard.lines[0, 0].first_train + first
        for i in range(BLOCK_TRAINS):
            set_row(yard.due, i, timetabled_min(point, calendar, first_train + i))
    else:
        draw_due_times(point, yard, gaps)
    hold_on_line(point, calendar, yard)
