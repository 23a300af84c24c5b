"""Removes the daily and weekly rhythm from a log's times, and finds holes and stray dates.

The rhythm is removed by rescaling time: busy hours are stretched and quiet hours are compressed, so
that the arrival rate becomes constant. A "hole" is a gap so long that records must be missing. A
"pause" is as long, but comes back every week, as a closed weekend does.
"""

import datetime
import math
from typing import NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats

from .moments import DAY_S, EPOCH
from .weeks import are_pauses, weekday_of_day, weekday_weights

_HOURS_S = np.arange(25) * 3600.0
_LEAST_HOLE_S = 4 * 3600
_LEAST_STRAY_S = 30 * DAY_S
_FEWEST = 10  # with fewer times than this, no holes or strays are looked for


class Gaps(NamedTuple):
    """The intervals between consecutive times."""

    real_s: Floats
    even_s: Floats  # in rescaled time, with the rhythm removed
    is_hole: Flags
    is_pause: Flags  # the weekly pauses that the weights don't explain
    is_weekly: bool  # whether the weekdays differ in their traffic


def show_time(time_s: float) -> str:
    midnight = datetime.datetime.combine(EPOCH, datetime.time())
    return (midnight + datetime.timedelta(seconds=round(time_s))).isoformat(" ", "minutes")


def hourly_counts(times_s: Floats) -> Floats:
    return np.bincount((times_s % DAY_S // 3600).astype(int), minlength=24).astype(float)


def variation(gaps: Floats) -> float:
    """Return the coefficient of variation, or 0 if it is undefined."""
    return float(gaps.std(ddof=1) / gaps.mean()) if gaps.size > 1 and gaps.any() else 0.0


def _rescale_time(times_s: Floats, hourly: Floats, weekdays: Floats) -> Floats:
    """Rescale times so that the length of each hour and each day is proportional to its weight."""
    days, into = np.divmod(times_s, DAY_S)
    since_first = (days - days.min()).astype(int)
    lengths = weekdays[weekday_of_day(days.min() + np.arange(since_first.max() + 1))]
    passed = np.interp(into, _HOURS_S, np.append(0, hourly.cumsum()) / hourly.sum())
    return np.asarray((lengths.cumsum()[since_first] - lengths[since_first] * (1 - passed)) * DAY_S)


def _shrunk_weights(times_s: Floats) -> Floats:
    """Estimate the 24 hourly weights, shrunk toward uniform (James and Stein, 1961).

    The more of their spread chance can explain, the more they are shrunk. Raw counts from a small
    log would overfit, and make the arrivals seem more regular than they are.
    """
    counts = hourly_counts(times_s)
    # How many seconds of each hour of the day the log covers.
    watched = np.diff(
        [np.clip(t % DAY_S - _HOURS_S[:-1], 0, 3600) + t // DAY_S * 3600 for t in times_s[[0, -1]]],
        axis=0,
    )[0]
    watched = np.where(counts > 0, np.maximum(watched, 900), watched)
    expected = watched / watched.sum() * counts.sum()
    rates = np.divide(counts, expected, out=np.ones(24), where=expected > 0)
    spread = (expected * (rates - 1) ** 2).sum()
    chance = np.count_nonzero(expected) - 1
    return 1 + (rates - 1) * max(0, 1 - chance / spread) if spread else np.ones(24)


def gaps_of(times_s: Floats, ahead_s: Floats) -> Gaps:
    """Return the gaps between times, and mark the holes among them.

    `ahead_s` gives the local time.
    """
    gaps = gaps_under(times_s, ahead_s, np.ones(7))
    usual_cv = variation(gaps.even_s[~gaps.is_hole & ~gaps.is_pause])
    weights = weekday_weights(times_s + ahead_s, gaps.is_hole, gaps.is_pause, usual_cv)
    return gaps if weights is None else gaps_under(times_s, ahead_s, weights)


def gaps_under(times_s: Floats, ahead_s: Floats, weekdays: Floats) -> Gaps:
    """Rescale the gaps by these weekday weights and the log's own hours, and find the long ones.

    A gamma distribution is fitted to the usual gaps. A long gap is one that would occur in under
    one log in a hundred, and lasts at least four hours.
    """
    even_s = real_s = np.diff(times_s)
    local_s = times_s + ahead_s
    if real_s.any():
        even_s = np.diff(_rescale_time(local_s, _shrunk_weights(local_s), weekdays))
    clocks_change = (np.diff(ahead_s) != 0) & (real_s < DAY_S)
    even_s = np.where(clocks_change, real_s, even_s)
    is_long = is_pause = np.zeros(real_s.size, bool)
    if np.count_nonzero(even_s) >= _FEWEST:
        usual = even_s[even_s <= 10 * np.quantile(even_s[even_s > 0], 0.8)]
        cv = max(variation(usual), 0.7)
        deviations = math.sqrt(2 * math.log(100 * real_s.size))
        # The Wilson-Hilferty approximation of the gamma quantile, in mean gaps. It falls again when
        # the variation is large, so the second term sets a floor.
        longest = max(1 - cv**2 / 9 + deviations * cv / 3, cv ** (2 / 3) * 2.2) ** 3
        is_long = (even_s > longest * usual.mean()) & (real_s >= _LEAST_HOLE_S)
        is_pause = are_pauses(local_s, is_long, even_s / usual.mean())
    return Gaps(real_s, even_s, is_long & ~is_pause, is_pause, bool(np.ptp(weekdays)))


def describe_holes(station: str, times_s: Floats, is_hole: Flags) -> list[str]:
    return [
        f"{station} from {show_time(times_s[i])} to {show_time(times_s[i + 1])}".strip()
        for i in np.flatnonzero(is_hole)
    ]


def strays(times_s: Floats) -> Flags:
    """Mark the few times that lie far before or after all the others, as with a mistyped year."""
    if times_s.size < _FEWEST:
        return np.zeros(times_s.size, bool)
    ordered = np.sort(times_s)
    few = max(1, times_s.size // 50)
    body = ordered[few:-few]
    far = np.diff(ordered) > max(_LEAST_STRAY_S, 30 * np.ptp(body) / (body.size - 1))
    first = max(np.flatnonzero(far[:few]) + 1, default=0)
    last = min(np.flatnonzero(far[-few:]) + far.size - few, default=far.size)
    return np.asarray((times_s < ordered[first]) | (times_s > ordered[last]))
