"""Removes the daily rhythm from a log's times, and finds missing periods and stray dates.

The rhythm is removed by rescaling time: busy hours are stretched and quiet hours are compressed, so
that the arrival rate becomes constant. A "hole" is a gap so long that records must be missing.
"""

import datetime
import math
from typing import NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats

from .moments import DAY_S, EPOCH

_HOURS_S = np.arange(25) * 3600.0
_LEAST_HOLE_S = 4 * 3600
_LEAST_STRAY_S = 30 * DAY_S
_FEWEST = 10  # with fewer times than this, no holes or strays are looked for


class Gaps(NamedTuple):
    """The intervals between consecutive times."""

    real_s: Floats
    even_s: Floats  # in rescaled time, with the daily rhythm removed
    is_hole: Flags


def show_time(time_s: float) -> str:
    midnight = datetime.datetime.combine(EPOCH, datetime.time())
    return (midnight + datetime.timedelta(seconds=round(time_s))).isoformat(" ", "minutes")


def hourly_counts(times_s: Floats) -> Floats:
    return np.bincount((times_s % DAY_S // 3600).astype(int), minlength=24).astype(float)


def variation(gaps: Floats) -> float:
    """Return the coefficient of variation, or 0 if it is undefined."""
    return float(gaps.std(ddof=1) / gaps.mean()) if gaps.size > 1 and gaps.any() else 0.0


def _rescale_time(times_s: Floats, weights: Floats) -> Floats:
    """Rescale times so that each hour's length is proportional to its weight."""
    days, into = np.divmod(times_s - times_s[0] // DAY_S * DAY_S, DAY_S)
    passed = np.append(0, weights.cumsum()) / weights.sum()
    return np.asarray((days + np.interp(into, _HOURS_S, passed)) * DAY_S)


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

    A gamma distribution is fitted to the usual gaps. A hole is a gap so long that it would occur in
    under one log in a hundred, and lasts at least four hours. `ahead_s` gives the local time.
    """
    real_s = np.diff(times_s)
    local_s = times_s + ahead_s
    even_s = np.diff(_rescale_time(local_s, _shrunk_weights(local_s))) if real_s.any() else real_s
    even_s = np.where(np.diff(ahead_s), real_s, even_s)  # where the clocks change
    is_hole = np.zeros(real_s.size, bool)
    if np.count_nonzero(even_s) >= _FEWEST:
        usual = even_s[even_s <= 10 * np.quantile(even_s[even_s > 0], 0.8)]
        cv = max(variation(usual), 0.7)
        deviations = math.sqrt(2 * math.log(100 * real_s.size))
        # The Wilson-Hilferty approximation of the gamma quantile, in mean gaps. It falls again when
        # the variation is large, so the second term sets a floor.
        longest = max(1 - cv**2 / 9 + deviations * cv / 3, cv ** (2 / 3) * 2.2) ** 3
        is_hole = (even_s > longest * usual.mean()) & (real_s >= _LEAST_HOLE_S)
    return Gaps(real_s, even_s, is_hole)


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
