"""Histograms for 95th percentiles. The error of one comes from sections of the replications.

A time's bin is the leading bits of its single-precision form, so each doubling has as many bins.
"""

from typing import Any

import numpy as np

from .arrays import Floats, Integers
from .compiling import helper, routine

FINE, COARSE = 9, 6  # 2⁹ bins to a doubling are 0.2% wide at most, and 2⁶ are 1.6%
_FIRST_DOUBLING = 127 - 2  # from a quarter of a minute
DOUBLINGS = 24
_EXACT_LEVELS = 2**FINE * 4
LEVEL_BINS = _EXACT_LEVELS + 14 * 2**FINE


@helper
def add_time(wagons_at: Integers, fineness: int, minutes: float, wagons: int) -> None:
    leading: Any = np.float32(minutes).view(np.int32) >> 23 - fineness
    slot = min(max(leading - (_FIRST_DOUBLING << fineness), 0), (DOUBLINGS << fineness) - 1)
    wagons_at[np.uint64(slot)] += wagons


@routine
def time_below(wagons_at: Integers, share: float) -> float:
    """The time that this share exceeds. The times in a bin are taken to be spread evenly."""
    total, above, per_doubling = 0, 0, wagons_at.size // DOUBLINGS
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
    """A whole number has its own bin up to 2,048, and then shares one that is 0.2% wide."""
    if level >= _EXACT_LEVELS:
        leading = np.float32(level).view(np.int32) >> 23 - FINE
        level = min(_EXACT_LEVELS + leading - (127 + FINE + 2 << FINE), LEVEL_BINS - 1)
    minutes_at[np.uint64(level)] += minutes


@routine
def level_p95(minutes_at: Floats, total_min: float) -> float:
    passed = 0.0
    for slot in range(len(minutes_at)):
        passed += minutes_at[slot]
        if passed >= 0.95 * total_min * (1 - 1e-12):
            doublings, step = divmod(slot - _EXACT_LEVELS, 1 << FINE)
            return float(slot if slot < _EXACT_LEVELS else (_EXACT_LEVELS + 4 * step) << doublings)
    return np.nan


@routine
def move_into(section: Any, whole: Any) -> None:
    """Add a section's histogram to that of all, and empty it. Both are flat."""
    for i in range(section.size):
        whole[i] += section[i]
        section[i] = 0
