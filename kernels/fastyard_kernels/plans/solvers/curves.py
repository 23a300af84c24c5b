"""A station's cost as a convex curve of the wagons that it re-sorts.

Source: Doroshko (2008) advises a saving that varies with a station's work. The curves are ours.

A bundle's `corners[station]` are the wagons, the cost and the slope onward at each corner, the
first at 0. There are `corner_counts[station]` of them. The last slope goes on for ever, and
`capacity[station]` may be infinite.
"""

from typing import Any, TypeAlias

from ...core.compiling import helper

Task: TypeAlias = Any  # a bundle of the routes' arrays, the prices, the curves and the limits
WAGONS, COST, SLOPE = range(3)
FITS = 1e-6  # wagons: HiGHS's own tolerance


@helper
def curve_cost(task: Task, station: int, wagons: float) -> float:
    corner = task.corner_counts[station] - 1
    while corner and task.corners[station, corner, WAGONS] > wagons:
        corner -= 1
    at = task.corners[station, corner]
    return at[COST] + at[SLOPE] * (wagons - at[WAGONS])
