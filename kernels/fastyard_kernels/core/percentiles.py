"""Histograms of times and of levels, from which 95th percentiles are read.

A level is a whole number that changes over time, such as the tracks in use. A time's bin is given
by the leading bits of its float32 form, so every doubling of the time has the same number of bins.
For a percentile's standard error, the replications are split into sections with a histogram each.
"""

from typing import Any

import numpy as np

from .arrays import Floats, Integers
from .compiling import helper, routine

FINE, COARSE = 9, 6  # with 2⁹ bins per doubling a bin is at most 0.2% wide, and with 2⁶, 1.6%
_FIRST_DOUBLING = 127 - 2  # the float32 exponent of a quarter of a minute, where the bins start
DOUBLINGS = 24
_EXACT_LEVELS = 2**FINE * 4
LEVEL_BINS = _EXACT_LEVELS + 14 * 2**FINE


@helper
def add_time(wagons_at: Integers, fineness: int, minutes: float, wagons: int) -> None:
    """Add wagons to the bin for `minutes`, in a histogram with 2**fineness bins per doubling."""
    leading: Any = np.float32(minutes).view(np.int32) >> 23 - fineness
    slot = min(max(leading - (_FIRST_DOUBLING << fineness), 0), (DOUBLINGS << fineness) - 1)
    wagons_at[np.uint64(slot)] += wagons


@routine
def time_below(wagons_at: Integers, share: float) -> float:
    """Return the time, in minutes, that `share` of the wagons exceed, or NaN if there are none.

    It is interpolated linearly within its bin.
    """
    per_doubling = wagons_at.size // DOUBLINGS
    total = above = 0
    for slot in range(wagons_at.size):
        total += wagons_at[slot]
    for slot in range(wagons_at.size - 1, -1, -1):
        above += wagons_at[slot]
        if above > share * total + 1e-6:
            doublings, step = divmod(slot, per_doubling)
            into = (above - share * total) / wagons_at[slot]
            return float((1 + (step + into) / per_doubling) * (1 << doublings) / 4)
    return np.nan


@helper
def add_level(minutes_at: Floats, level: int, minutes: float) -> None:
    """Add the minutes spent at a level to its bin.

    Each level below 2,048 has its own bin. Higher levels share bins that are at most 0.2% wide.
    """
    if level >= _EXACT_LEVELS:
        leading = np.float32(level).view(np.int32) >> 23 - FINE
        level = min(_EXACT_LEVELS + leading - (127 + FINE + 2 << FINE), LEVEL_BINS - 1)
    minutes_at[np.uint64(level)] += minutes


@routine
def level_p95(minutes_at: Floats, total_min: float) -> float:
    """Return the lowest level that is not exceeded for 95% of `total_min`."""
    passed = 0.0
    for slot in range(len(minutes_at)):
        passed += minutes_at[slot]
        if passed >= 0.95 * total_min * (1 - 1e-12):
            doublings, step = divmod(slot - _EXACT_LEVELS, 1 << FINE)
            return float(slot if slot < _EXACT_LEVELS else (_EXACT_LEVELS + 4 * step) << doublings)
    return np.nan


@routine
def move_into(section: Any, whole: Any) -> None:
    """Add one section's histogram to the overall one, and clear it. Both arrays are flat."""
    for i in range(section.size):
        whole[i] += section[i]
        section[i] = 0
