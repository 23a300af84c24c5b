"""A log's times with the daily rhythm taken out, and the holes and stray dates that then show."""

import datetime
import math
from typing import NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats

from .moments import DAY_S, EPOCH

_HOURS_S = np.arange(25) * 3600.0
_LEAST_HOLE_S, _LEAST_STRAY_S = 4 * 3600, 30 * DAY_S
_FEWEST = 10  # times, under which nothing can be called odd


class Gaps(NamedTuple):
    """Between each time and the next."""

    real_s: Floats
    even_s: Floats  # on a clock that runs in step with the traffic
    is_hole: Flags


def show_time(time_s: float) -> str:
    midnight = datetime.datetime.combine(EPOCH, datetime.time())
    return (midnight + datetime.timedelta(seconds=round(time_s))).isoformat(" ", "minutes")


def hourly_counts(times_s: Floats) -> Floats:
    return np.bincount((times_s % DAY_S // 3600).astype(int), minlength=24).astype(float)


def variation(gaps: Floats) -> float:
    return float(gaps.std(ddof=1) / gaps.mean()) if gaps.size > 1 and gaps.any() else 0.0


def _on_clock(times_s: Floats, weights: Floats) -> Floats:
    days, into = np.divmod(times_s - times_s[0] // DAY_S * DAY_S, DAY_S)
    passed = np.append(0, weights.cumsum()) / weights.sum()
    return np.asarray((days + np.interp(into, _HOURS_S, passed)) * DAY_S)


def _trusted_weights(times_s: Floats) -> Floats:
    """Shrunk toward even by the share of their spread that is chance (James and Stein, 1961).

    As counted, the weights of a small log would explain away its true variation.
    """
    counts = hourly_counts(times_s)
    watched = np.diff(
        [np.clip(t % DAY_S - _HOURS_S[:-1], 0, 3600) + t // DAY_S * 3600 for t in times_s[[0, -1]]],
        axis=0,
    )[0]
    watched = np.where(counts > 0, np.maximum(watched, 900), watched)
    expected = watched / watched.sum() * counts.sum()
    rates = np.divide(counts, expected, out=np.ones(24), where=expected > 0)
    spread, chance = (expected * (rates - 1) ** 2).sum(), np.count_nonzero(expected) - 1
    return 1 + (rates - 1) * max(0, 1 - chance / spread) if spread else np.ones(24)


def gaps_of(times_s: Floats, ahead_s: Floats) -> Gaps:
    """A hole is a gap that the others' gamma law would give in under one log of a hundred."""
    real_s, local_s = np.diff(times_s), times_s + ahead_s
    even_s = np.diff(_on_clock(local_s, _trusted_weights(local_s))) if real_s.any() else real_s
    even_s = np.where(np.diff(ahead_s), real_s, even_s)  # where the clocks change
    is_hole = np.zeros(real_s.size, bool)
    if np.count_nonzero(even_s) >= _FEWEST:
        usual = even_s[even_s <= 10 * np.quantile(even_s[even_s > 0], 0.8)]
        cv, deviations = max(variation(usual), 0.7), math.sqrt(2 * math.log(100 * real_s.size))
        # Wilson and Hilferty's quantile, which stops rising with the variation.
        longest = max(1 - cv**2 / 9 + deviations * cv / 3, cv ** (2 / 3) * 2.2) ** 3
        is_hole = (even_s > longest * usual.mean()) & (real_s >= _LEAST_HOLE_S)
    return Gaps(real_s, even_s, is_hole)


def describe_holes(station: str, times_s: Floats, is_hole: Flags) -> list[str]:
    return [
        f"{station} from {show_time(times_s[i])} to {show_time(times_s[i + 1])}".strip()
        for i in np.flatnonzero(is_hole)
    ]


def strays(times_s: Floats) -> Flags:
    """The few times that lie far before or after all the others, as with a mistyped year."""
    if times_s.size < _FEWEST:
        return np.zeros(times_s.size, bool)
    ordered, few = np.sort(times_s), max(1, times_s.size // 50)
    body = ordered[few:-few]
    far = np.diff(ordered) > max(_LEAST_STRAY_S, 30 * np.ptp(body) / (body.size - 1))
    first = max(np.flatnonzero(far[:few]) + 1, default=0)
    last = min(np.flatnonzero(far[-few:]) + far.size - few, default=far.size)
    return np.asarray((times_s < ordered[first]) | (times_s > ordered[last]))
