"""What a calendar longer than a day asks of a run: whole periods, and a warm-up that is enough.

The calendars are the weekday weights, the weekly closures and the timetables.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats

from ...errors import note
from ..batch import Batch, Extremes
from ..common import WEEKDAY_WEIGHTS
from . import weekdays
from .calendar import WEEK_MIN, weekly_spans

USUAL_WARMUP_DAYS = 2
# The default warm-up is chosen before the loads are known, so it is made to suit this one.
_BUSY_LOAD = 0.85


def _closed_minutes(listed: Iterable[Floats]) -> Flags:
    """Mark the minutes of the week that lie in any of these weekly spans."""
    closed = np.zeros(2 * WEEK_MIN, bool)
    for spans in listed:
        for start, end in spans.astype(int):
            closed[start:end] = True
    return np.asarray(closed[:WEEK_MIN] | closed[WEEK_MIN:])


def _closures_vary_by_day(sections: Mapping[str, Any]) -> bool:
    each = (_closed_minutes([spans]).reshape(7, -1) for spans in weekly_spans(sections).values())
    return any((days != days[0]).any() for days in each)


def period_days(inputs: Mapping[str, Any], sections: Mapping[str, Any], other_days: int = 1) -> Any:
    """Return the days after which all the calendars repeat. `other_days` is one more period."""
    timetable = sections.get("arrivals")
    weekly = _closures_vary_by_day(sections) | (weekdays.are_uneven(inputs) & (not timetable))
    return np.lcm(np.where(weekly, 7, 1), math.lcm(timetable.days if timetable else 1, other_days))


def batch_period_days(batch: Batch, other_days: int = 1) -> Any:
    return np.broadcast_to(period_days(batch.values, batch.sections, other_days), batch.size)


def dated_days(sections: Mapping[str, Any]) -> int:
    """Return the span of the timetable of arrivals, or 0 unless there is one with dates."""
    timetable = sections.get("arrivals")
    return int(timetable.days) if timetable and timetable.is_dated else 0


def is_replay(run: Mapping[str, Any], dated_days: int, period_days: Any) -> Any:
    """Return whether a run describes the very dates of a timetable, and needs no steady state.

    That is so with no warm-up, and where it counts less than a period, all within those dates.
    """
    within_dates = (run["days"] <= dated_days) & (run["days"] < period_days)
    return (dated_days > 0) & ((run["warmup_days"] == 0) | within_dates)


def counts_part_period(run: Mapping[str, Any], sections: Mapping[str, Any], period: Any) -> Any:
    """Return whether some days of the calendars count more often than others, outside a replay."""
    return (run["days"] % period > 0) & np.logical_not(is_replay(run, dated_days(sections), period))


def _usual_warmup_misses_backlog(sections: Mapping[str, Any]) -> bool:
    """Return whether closures before the usual warm-up leave a busy yard a backlog at its end.

    The backlog of an even flow is the greatest excess of work over open time since any moment.
    """
    is_open = ~_closed_minutes(weekly_spans(sections).values())
    excess_min = (_BUSY_LOAD * is_open.mean() - is_open)[::-1].cumsum()
    return bool(excess_min.max() > max(excess_min[: 1440 * USUAL_WARMUP_DAYS].max(), 0))


def run_defaults(given: Collection[str], sections: Mapping[str, Any]) -> dict[str, float]:
    """Count whole weeks, after a warm-up that holds the busiest day and the closures' backlog."""
    if "arrivals" not in sections and any(name in given for name in WEEKDAY_WEIGHTS):
        return {"days": 28, "warmup_days": 7}
    return {"warmup_days": 7} if _usual_warmup_misses_backlog(sections) else {}


def tell_of_part_periods(study: Extremes, departure_days: int = 1) -> None:
    """Give a note that names the calendars, if `days` is not whole periods of them."""
    low, high, sections = study.low, study.high, study.sections
    periods = np.maximum(*(period_days(ends, sections, departure_days) for ends in (low, high)))
    next_days = np.minimum(low["days"] + 1, high["days"])  # for a range with whole ends
    runs = (
        {"days": days, "warmup_days": high["warmup_days"]}
        for days in study.listed.get("days", (low["days"], next_days, high["days"]))
    )
    if not any(np.any(counts_part_period(run, sections, periods)) for run in runs):
        return
    timetable = sections.get("arrivals")
    uneven = np.any(weekdays.are_uneven(low) | weekdays.are_uneven(high))
    calendars = {
        "the weekday weights": uneven and not timetable,
        "[closures]": _closures_vary_by_day(sections),
        "[arrivals]": timetable and timetable.days > 1,
        "[departures]": departure_days > 1,
    }
    causes = " and ".join(name for name, counts in calendars.items() if counts)
    period = int(np.max(periods))
    note(
        f"{study.source}: days is not a whole number of "
        f"{'weeks' if period == 7 else f'periods of {period:,} days'}, so some days of {causes} "
        "count more often than others. That biases the figures, and can make a row unsettled. "
        f"Make days a multiple of {period:,}."
    )
