"""From a log of arrivals to each station's rate, variation and hourly weights."""

from pathlib import Path
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ..errors import InputError, list_some, option
from ..models.common import ARRIVAL_CV, WEIGHTS
from ..tables.logs import read_log
from ..tables.moments import DAY_S
from ..tables.rhythm import describe_holes, gaps_of, hourly_counts, variation
from ..wording import count_of
from . import Fit, tidy


def fit_log(spec: dict[str, Any], fewest: int) -> Fit:
    """Fit a row for each station that has at least `fewest` arrivals."""
    log = read_log(spec, Path(), "options")
    rows = []
    sparse = []
    capped = []
    holes = []
    trends = []
    for station, times_s in log.times_s.items():
        count = times_s.size
        ahead_s = log.ahead_s[station]
        hours = hourly_counts(times_s + ahead_s)
        if not log.dated:  # the last gap runs round the clock to the first train
            times_s = np.append(times_s, times_s[0] + DAY_S)
            ahead_s = np.append(ahead_s, ahead_s[0])
        if count < fewest or times_s[0] == times_s[-1]:
            sparse.append(station)
            continue
        gaps = gaps_of(times_s, ahead_s)
        gaps.is_hole[:] &= log.dated
        real_s, even_s = gaps.real_s[~gaps.is_hole], gaps.even_s[~gaps.is_hole]
        holes += describe_holes(station, times_s, gaps.is_hole)
        if rise := log.dated and _trend(even_s):
            trends.append(f"{station} {rise:+.0%}".strip())
        # `left` is the variation that remains once the daily rhythm is taken out.
        cv = variation(real_s)
        left = variation(even_s)
        # Correct the bias of a small sample, whose coefficient of variation comes out too low.
        left *= 1 + (1 + 3 * left**2) / (4 * even_s.size)
        capped += [f"{station} {cv:.2f}"] * bool(cv > ARRIVAL_CV.high)
        rows.append(
            ({"station": station} if station else {})
            | {
                # A hole in the log may cover busy or quiet hours. The rescaled gaps allow for that.
                "trains_per_day": DAY_S / (even_s if gaps.is_hole.any() else real_s).mean(),
                "arrival_cv": min(cv, float(ARRIVAL_CV.high)),
            }
            | dict(zip(WEIGHTS, hours / hours.mean(), strict=True))
            | {
                "observations": count,
                "residual_cv": min(left, 1.25 * cv, float(ARRIVAL_CV.high)),
            }
        )
    if not rows:
        raise InputError(
            f"{log.source}: no station has {fewest} arrivals spread over time. "
            f"Lower {option('min_arrivals')}."
        )
    notes = [f"Read {log.columns_read}. {log.unused}".strip()]
    if not log.dated:
        notes.append(
            f"The times have no dates, so they are one day's timetable. If not, name the dates "
            f"with {option('date')}."
        )
    if repeats := sum(int((np.diff(times_s) == 0).sum()) for times_s in log.times_s.values()):
        notes.append(f"{repeats:,} arrivals have the same time and station as another. All count.")
    if sparse:
        notes.append(
            f"Left out {len(sparse)} stations with under {fewest} arrivals "
            f"(see {option('min_arrivals')}): {list_some(sparse)}."
        )
    if capped:
        notes.append(f"arrival_cv is cut to the models' limit of 2 for: {list_some(capped)}.")
    if holes:
        notes.append(
            f"Left out {count_of(len(holes), 'hole')} with no arrival, as missing records: "
            f"{list_some(holes)}."
        )
    if trends:
        notes.append(
            f"The traffic has a trend, from the log's start to its end: {list_some(trends)}. The "
            "fit is its mean. Fit the latest part alone, or scale trains_per_day."
        )
    return Fit(tidy(rows), notes)


def _trend(gaps_s: Floats) -> float:
    """Fit a linear trend to the arrival rate, and return its relative change from start to end.

    Return 0 if the change is under about a tenth, or is not statistically significant.
    """
    if gaps_s.size < 30 or not gaps_s.any():
        return 0.0
    places = gaps_s.cumsum()[:-1] / gaps_s.sum()
    slope = 12 * (places.mean() - 0.5)  # the whole change, as a fraction of the mean rate
    error = max(variation(gaps_s), 0.5) * np.sqrt(12 / places.size)
    if abs(slope) < max(0.1, 3.5 * error):
        return 0.0
    slope = np.clip(slope, -1.8, 1.8)
    return float((1 + slope / 2) / (1 - slope / 2) - 1)
