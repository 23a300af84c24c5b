"""Keeps the trains' time on the line and in the yard by bins of time, to show if a run has settled.

A history is a bundle. `edges_min` has the edges of the bins, and is empty if no history is wanted.
`lanes[stock·bins + bin, lane]` has the train-minutes of the current group of replications, and
`batches[stock, batch, bin]` their sums over each batch of replications.
"""

from typing import Any, TypeAlias

from ..core.arrays import LANES, Floats, Records
from ..core.compiling import helper, routine
from ..core.lanes import add_to_row, any_lane, maximum, minimum, ring_row, row, splat, where
from .records import BLOCK_TRAINS, DAY_MIN, Yard
from .service import LONG_AGO

History: TypeAlias = Any  # from fastyard/models/receiving/yard_simulation.py
STOCKS = 2
ON_LINE, IN_YARD = range(STOCKS)


@helper
def is_kept(history: History) -> bool:
    return len(history.edges_min) > 0


@routine
def tally_stays(history: History, stock: int, entered: Floats, left: Floats, first: int) -> None:
    """Add the stays of the block from step `first` on. `left` is a block, or a ring buffer."""
    soonest, latest = splat(-LONG_AGO), splat(LONG_AGO)
    for i in range(BLOCK_TRAINS):
        start, stop = row(entered, i), ring_row(left, first + i)
        soonest = minimum(soonest, where(stop > start, start, soonest))
        latest = maximum(latest, where(stop > start, stop, latest))
    edges_min = history.edges_min
    bins = len(edges_min) - 1
    for number in range(bins):
        low, high = edges_min[number], edges_min[number + 1]
        if any_lane((soonest < high) & (latest > low)):
            minutes = splat(0)
            for i in range(BLOCK_TRAINS):
                stay = minimum(ring_row(left, first + i), high) - maximum(row(entered, i), low)
                minutes += maximum(stay, 0)
            add_to_row(history.lanes, stock * bins + number, minutes)


@helper
def may_still_hold(point: Records, yard: Yard, end_min: float) -> bool:
    """Return whether a train that was due before `end_min` may come after the current block."""
    # Trains on a second line overtake those that the daily window holds.
    overtaking_min = DAY_MIN if point.window_share < 1 else 0.0
    for i in range(BLOCK_TRAINS):
        if any_lane(minimum(row(yard.due, i), row(yard.arrived, i) - overtaking_min) < end_min):
            return True
    return False


@routine
def record_history(history: History, number: int) -> None:
    """Move replication `number`, from the group just run, into its batch."""
    _, batches, bins = history.batches.shape
    for stock in range(STOCKS):
        for i in range(bins):
            cell = stock * bins + i, number % LANES
            history.batches[stock, number % batches, i] += history.lanes[cell]
            history.lanes[cell] = 0
