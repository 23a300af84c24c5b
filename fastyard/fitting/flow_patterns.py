"""Finds patterns in a flow's daily counts that a fit would take for random swings."""

import numpy as np
from scipy import special

from fastyard_kernels.core.arrays import Floats, Integers

from ..errors import list_some

_CHANCE = 0.001  # that noise alone is taken for a pattern
_LEAST_DAYS = 21
_LEAST_EXPLAINED = 0.25  # the share of the variance that a rhythm must explain to matter
_LEAST_HOLE_DAYS = 4  # which is longer than a long weekend


def _lacks_a_weekday(days: Integers, _wagons: Floats) -> bool:
    return bool(np.unique(days % 7).size < 7 and np.ptp(days) >= _LEAST_DAYS)


def _has_weekly_rhythm(days: Integers, wagons: Floats) -> bool:
    """Test the weekdays' means by one-way analysis of variance."""
    weekdays = np.unique(days % 7, return_inverse=True)[1]
    means = np.bincount(weekdays, wagons) / np.bincount(weekdays)
    if wagons.size < _LEAST_DAYS or means.size < 2 or not np.ptp(wagons):
        return False
    left = min(float((wagons - means[weekdays]).var() / wagons.var()), 1.0)
    chance = special.betainc((wagons.size - means.size) / 2, (means.size - 1) / 2, left)
    return bool(chance < _CHANCE and 1 - left > _LEAST_EXPLAINED)


def _has_hole(_days: Integers, wagons: Floats) -> bool:
    """Return whether a run of zeros is too long for the share of zeros among the other days."""
    edges = np.flatnonzero(np.diff(wagons == 0, prepend=False, append=False))
    longest = int((edges[1::2] - edges[::2]).max(initial=0))
    share = (np.count_nonzero(wagons == 0) - longest + 1) / (wagons.size - longest + 1)
    return bool(longest >= _LEAST_HOLE_DAYS and wagons.size * share**longest < _CHANCE)


_NOTES = {
    _lacks_a_weekday: "Some day of the week is always missing for {}, so the mean is for the other "
    "days. If such days have no wagons, write 0 for them.",
    _has_weekly_rhythm: "There is a weekly rhythm in {}. Its sd takes that for random swings, and "
    "so overstates the greatest flow.",
    _has_hole: "There is a long run of days with no wagons in {}. It lowers the mean, and raises "
    "sd and autocorrelation. If it is a hole in the records, delete those rows.",
}


def pattern_notes(series: dict[str, tuple[Integers, Floats]]) -> list[str]:
    """`series` has each flow's day numbers, in order, and its counts."""
    notes = []
    for has_pattern, text in _NOTES.items():
        if names := [name for name, counts in series.items() if has_pattern(*counts)]:
            notes.append(text.format(list_some(names)))
    return notes
