"""A station's cost as a convex, piecewise linear curve of the wagons that it re-sorts.

Source: Doroshko (2008) advises a saving that varies with a station's work. The curves are ours.
"""

from ...core.compiling import helper
from .task import COST, SLOPE, WAGONS, Task


@helper
def curve_cost(task: Task, station: int, wagons: float) -> float:
    """Return the wagon-hours that it costs to re-sort so many wagons a day at the station."""
    corner = task.corner_counts[station] - 1
    while corner and task.corners[station, corner, WAGONS] > wagons:
        corner -= 1
    at = task.corners[station, corner]
    return at[COST] + at[SLOPE] * (wagons - at[WAGONS])
