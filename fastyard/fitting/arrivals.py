"""From a log of arrivals to each station's rate, variation, and hourly and weekday weights."""

from pathlib import Path
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ..errors import InputError, list_some, note, option, quote
from ..models.columns import added_column
from ..models.common import ARRIVAL_CV, WEEKDAY_WEIGHTS, WEIGHTS
from ..tables.logs import ARRIVALS, Log, read_log
from ..tables.moments import DAY_S, MONDAY_S
from ..tables.rhythm import Gaps, describe_holes, gaps_of, gaps_under, hourly_counts, variation
from ..tables.weekdays import DAYS_ALIASES, EVERY_DAY, counts_days, over_a_week, read_days
from ..tables.weeks import may_be_weekly
from ..wording import count_of
from . import FEWEST_ARRIVALS, Fit, tidy
from .rates import Rates, rates_of


def fit_log(spec: dict[str, Any], fewest: int) -> Fit:
    """Fit a row for each station that has at least `fewest` arrivals."""
    log, period_days = _read(spec)
    rows = []
    sparse = []
    capped = []
    holes = []
    trends = []
    pauses = []
    weekly = []
    perhaps_weekly = []
    by_weekday = []
    local_s = np.concatenate([times_s + log.ahead_s[name] for name, times_s in log.times_s.items()])
    file_days = local_s.min() // DAY_S, local_s.max() // DAY_S + 1
    for station, times_s in log.times_s.items():
        count = times_s.size
        ahead_s = log.ahead_s[station]
        if count < fewest or (log.dated and times_s[0] == times_s[-1]):
            sparse.append(station)
            continue
        if log.dated:
            gaps = gaps_of(times_s, ahead_s)
            rates = rates_of(times_s + ahead_s, gaps, file_days)
        else:
            gaps, rates = _fit_timetable(times_s, ahead_s, period_days)
        is_usual = ~gaps.is_hole & ~gaps.is_pause
        real_s, even_s = gaps.real_s[~gaps.is_hole], gaps.even_s[is_usual]
        by_weekday.append(dict(zip(WEEKDAY_WEIGHTS, rates.weekdays, strict=True)))
        weekly += [station] * gaps.is_weekly
        pauses += describe_holes(station, times_s, gaps.is_pause)[:1]
        holes += describe_holes(station, times_s, gaps.is_hole)
        if (
            log.dated
            and not gaps.is_weekly
            and may_be_weekly(times_s + ahead_s, gaps.even_s, is_usual)
        ):
            perhaps_weekly.append(station)
        elif rise := log.dated and _trend(even_s):
            trends.append(f"{station} {rise:+.0%}".strip())
        # `left` is the variation that remains once the rhythm is taken out.
        cv = variation(real_s)
        left = variation(even_s)
        # Correct the bias of a small sample, whose coefficient of variation comes out too low.
        left *= 1 + (1 + 3 * left**2) / (4 * even_s.size)
        capped += [f"{station} {cv:.2f}".strip()] * bool(cv > ARRIVAL_CV.high)
        rows.append(
            ({"station": station} if station else {})
            | {
                "trains_per_day": rates.trains_per_day,
                "arrival_cv": min(cv, float(ARRIVAL_CV.high)),
            }
            | dict(zip(WEIGHTS, rates.hours, strict=True))
            | {
                "observations": count,
                "residual_cv": min(left, 1.25 * cv, float(ARRIVAL_CV.high)),
            }
        )
    if not rows:
        most = max(times_s.size for times_s in log.times_s.values())
        raise InputError(
            f"{log.source}: no station has {fewest} arrivals spread over time; the busiest has "
            f"{most:,}. "
            + (
                f"Lower {option('min_arrivals')}."
                if FEWEST_ARRIVALS <= most < fewest
                else f"A fit needs at least {FEWEST_ARRIVALS}, so give a longer log."
            )
        )
    notes = [f"Read {log.columns_read}. {log.unused}".strip()]
    if not log.dated and period_days == 1:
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
    if weekly:
        rows = [row | weights for row, weights in zip(rows, by_weekday, strict=True)]
        notes.append(
            f"The traffic{f' at {list_some(weekly)}' * any(weekly)} has a weekly rhythm, which "
            "weight_mon to weight_sun give. trains_per_day is the mean over all seven days."
        )
    if perhaps_weekly:
        notes.append(
            f"The traffic{f' at {list_some(perhaps_weekly)}' * any(perhaps_weekly)} differs at the "
            "weekend. That may be a weekly rhythm, which so short a log can't tell from a trend. "
            "The fit is the mean of the log's days. Fit a log of two weeks or more."
        )
    if pauses:
        notes.append(
            f"Some hours have no arrivals week after week, such as {list_some(pauses)}. The "
            "weights spread each weekday's trains over the usual hours. A replay keeps such pauses."
        )
    if trends:
        notes.append(
            f"The traffic has a trend, from the log's start to its end: {list_some(trends)}. The "
            "fit is its mean. Fit the latest part alone, or scale trains_per_day."
        )
    return Fit(tidy(rows), notes)


def _read(spec: dict[str, Any]) -> tuple[Log, int]:
    """Return the log and, for times with no dates, the days after which they repeat."""
    log = read_log(spec, Path(), "options", ARRIVALS | DAYS_ALIASES)
    if log.dated:
        if (column := log.table.find("days")) is not None:
            note(
                f"{log.source}: the column {quote(log.table.headers[column])} is not used, since "
                "the rows have dates."
            )
        return log, 0
    weekdays = added_column(log.table, "days", read_days, counts_days)
    if weekdays is None or all(days == EVERY_DAY for days in weekdays):
        return log, 1
    return over_a_week(log, weekdays), 7


def _fit_timetable(times_s: Floats, ahead_s: Floats, period_days: int) -> tuple[Gaps, Rates]:
    """Fit one day's or one week's timetable. Its last gap runs round to the first train."""
    hours = hourly_counts(times_s + ahead_s)
    days = np.resize(np.bincount((times_s // DAY_S).astype(int), minlength=period_days), 7)
    rates = Rates(times_s.size / period_days, hours / hours.mean(), days / days.mean())
    closed_s = MONDAY_S + np.append(times_s, times_s[0] + period_days * DAY_S)
    gaps = gaps_under(closed_s, np.append(ahead_s, ahead_s[0]), rates.weekdays)
    none = np.zeros(times_s.size, bool)
    return gaps._replace(is_hole=none, is_pause=none), rates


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
