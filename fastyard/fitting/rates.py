"""A station's trains a day and its weights, from its arrivals and the hours that its log covers.

A log covers whole days, unless a day at its start, at its end or beside a hole is plainly cut
short. Each hour of the week is then weighed by how often it was covered.
"""

from typing import NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers

from ..tables.moments import DAY_S, MONDAY_S
from ..tables.rhythm import Gaps, variation

_WEEK_HOURS = 7 * 24


class Rates(NamedTuple):
    trains_per_day: float
    hours: Floats  # the weights of the 24 hours, with a mean of 1
    weekdays: Floats  # and those of Monday to Sunday


def rates_of(local_s: Floats, gaps: Gaps, file_days: tuple[float, float]) -> Rates:
    """`file_days` are the first day of the whole file, and the day after its last."""
    hours = (local_s - MONDAY_S) // 3600  # like all hours here, they count from a Monday
    counts = np.bincount((hours % _WEEK_HOURS).astype(int), minlength=_WEEK_HOURS).reshape(7, 24)
    first, stop = hours.min(), hours.max() + 1
    holes = [(hours[i] + 1, hours[i + 1]) for i in np.flatnonzero(gaps.is_hole)]

    def covered() -> Floats:
        return np.asarray(_cover(first, stop) - sum(_cover(*hole) for hole in holes))

    cover = covered()
    rough = _fit(counts, cover, gaps.is_weekly)
    expected = np.outer(rough.weekdays, rough.hours) * rough.trains_per_day / 24
    if gaps.is_pause.any():  # the weights don't show those hours
        expected[(cover > 0) & (counts == 0)] = 0
    usual = ~gaps.is_hole & ~gaps.is_pause
    cv = min(variation(gaps.real_s[usual]), variation(gaps.even_s[usual]))
    # About one gap in a hundred lasts for more than this many mean gaps.
    most_trains = 0.9 + 3.7 * cv

    def widened(edge: float, *limits: float) -> float:
        """Return the first limit up to which the log may well have had no train, or the edge."""
        for limit in limits:
            if (expected * _cover(*sorted((edge, limit)))).sum() <= most_trains:
                return limit
        return edge

    file_first, file_stop = (24 * day - MONDAY_S // 3600 for day in file_days)
    spans_file = first - file_first < 24 and file_stop - stop < 24
    first = widened(first, file_first, first // 24 * 24)
    stop = widened(stop, file_stop, -(-stop // 24) * 24)
    for i, (start, end) in enumerate(holes):
        narrowed = widened(start, -(-start // 24) * 24), widened(end, end // 24 * 24)
        holes[i] = narrowed if narrowed[0] < narrowed[1] else (start, end)
    rates = _fit(counts, covered(), gaps.is_weekly)
    mean_gap_s = gaps.real_s[~gaps.is_hole].mean()
    if spans_file and mean_gap_s > DAY_S and not gaps.is_weekly:
        # The first and the last day have a train by definition, which overstates rare traffic.
        return rates._replace(trains_per_day=DAY_S / mean_gap_s)
    return rates


def _cover(start_h: float, stop_h: float) -> Floats:
    """Count how often each [weekday, hour] lies between two whole hours."""
    before = np.ceil((np.array([[start_h], [stop_h]]) - np.arange(_WEEK_HOURS)) / _WEEK_HOURS)
    return np.asarray((before[1] - before[0]).reshape(7, 24))


def _fit(counts: Integers, cover: Floats, is_weekly: bool) -> Rates:
    """Fit a weekday's factor times an hour's rate to the counts, by iterative scaling."""

    def ratio(trains: Floats, covered: Floats) -> Floats:
        return np.divide(trains, covered, out=np.zeros(trains.size), where=covered > 0)

    weekdays = np.ones(7)
    hours = ratio(counts.sum(0), weekdays @ cover)
    for _ in range(20 * is_weekly):
        weekdays = ratio(counts.sum(1), cover @ hours)
        hours = ratio(counts.sum(0), weekdays @ cover)
    return Rates(hours.sum() * weekdays.mean(), hours / hours.mean(), weekdays / weekdays.mean())
