"""Looks for values that meet the limits of `[solve]` where bisection would pass them by.

Bisection assumes one crossing. But a yard's dwell, for one, falls and then rises as its traffic
grows, so a limit on it is met only in a window.
"""

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats, Integers

from .bisecting import Search

_STEPS = 16  # of a scan over the whole range
_MOST_WHOLE_STEPS = 64  # a range of whole numbers up to this long is tried at every value
_MOST_HALVINGS = 12  # of the scan's first step
_DIPS = 3  # how many of a scan's lowest dips are followed to their bottoms
_POINTS_AT_ONCE = 2**15  # bounds the memory that a scan takes


def look_beyond(search: Search) -> None:
    """Try the middle and the end of the range's far half, if bisection did not get that far.

    Nothing is tried beyond an overload, so most searches for a capacity need no more runs.
    """
    failures = search.failures
    for value in (search.middle(search.middle(search.near, search.far), search.far), search.far):
        untried = value > np.maximum(failures.furthest, search.good[0])
        points = np.flatnonzero(untried & ~failures.overloaded & np.isfinite(search.good[0]))
        if points.size:
            values = np.full(points.size, value)
            failures.add(points, values, search.look_at(0, points, values))


def scan(search: Search, which: int, chosen: Flags) -> None:
    """Seek a value beyond bracket `which` that meets the limits, for the `chosen` points."""
    points = np.flatnonzero(chosen)
    for first in range(0, points.size, _POINTS_AT_ONCE):
        _scan(search, which, points[first : first + _POINTS_AT_ONCE])


def _grid(search: Search) -> Floats:
    """Return the values of a scan, in rising order."""
    low, high = sorted(search.sign * end for end in (search.near, search.far))
    if search.is_whole and high - low <= _MOST_WHOLE_STEPS:
        return np.arange(search.near, search.far + 1)
    # In a range such as 10 to 5,000, all that matters may lie within the first even step.
    halves = (high - low) / _STEPS / 2.0 ** np.arange(1, _MOST_HALVINGS + 1)
    values = np.append(np.linspace(low, high, _STEPS + 1), low + halves[halves > abs(low) / 2])
    return np.unique(search.sign * (np.round(values) if search.is_whole else values))


def _scan(search: Search, which: int, points: Integers) -> None:
    """Run the points along the grid, and then follow the dips in their excess."""
    grid = _grid(search)
    # The limits can't be met surely where they aren't met at all.
    ends = search.bad[0, points] if which else np.full(points.size, np.inf)
    distances = np.full((grid.size, points.size), np.inf)
    for row, value in zip(distances, grid, strict=True):
        if (wanted := (value > search.good[which, points]) & (value < ends)).any():
            probe = search.look_at(which, points[wanted], np.full(wanted.sum(), value))
            row[wanted] = probe.distance(which)
    # The excess is bound to be low just past a good value, and that is no dip.
    distances[grid[:, None] <= search.good[which, points]] = -np.inf
    padded = np.pad(distances, ((1, 1), (0, 0)), constant_values=np.inf)
    dips = np.where((distances < padded[:-2]) & (distances <= padded[2:]), distances, np.inf)
    for _ in range(_DIPS):
        dips[grid[:, None] <= search.good[which, points]] = np.inf
        columns = np.flatnonzero(np.isfinite(dips.min(0)))
        rows = dips.argmin(0)[columns]
        around = grid[np.clip(rows + np.array([[-1], [0], [1]]), 0, grid.size - 1)]
        around[2] = np.minimum(around[2], ends[columns])
        _descend(search, which, points[columns], around, dips[rows, columns])
        dips[rows, columns] = np.inf


def _descend(search: Search, which: int, points: Integers, around: Floats, least: Floats) -> None:
    """Close in on the bottom of each point's dip, until the limits are met or it is reached.

    `around` is [left | centre | right, point], and `least` is the excess at the centre.
    """
    while True:
        left, centre, right = around
        going = np.maximum(centre - left, right - centre) > search.tolerance(centre)
        going &= search.good[which, points] < left
        if not going.any():
            return
        points, least, (left, centre, right) = points[going], least[going], around[:, going]
        leftward = centre - left > right - centre
        values = search.middle(centre, np.where(leftward, left, right))
        distance = search.look_at(which, points, values).distance(which)
        # Of the four values in order, keep the lowest and its two neighbours.
        ordered = np.sort([left, centre, values, right], 0)
        around = np.where(leftward == (distance < least), ordered[:3], ordered[1:])
        least = np.minimum(least, distance)
