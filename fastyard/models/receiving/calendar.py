"""A yard's weekly closures and its timetable, as loaded from the study file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers

from ...errors import note
from ..common import WEEKDAY_WEIGHTS, WEIGHTS

WEEK_MIN = 7 * 1440
NO_SPANS = np.empty((0, 2))
# The inputs that describe random arrivals. A timetable replaces them.
DRAWN_ARRIVALS = ("trains_per_day", "arrival_cv", "residual_cv", *WEIGHTS, *WEEKDAY_WEIGHTS)


@dataclass(frozen=True)
class WeeklyClosures:
    """Each field is an array of [closure, start | end], in minutes from Monday 00:00."""

    line: Floats
    hump: Floats
    teams: Floats | None = None
    engines: Floats | None = None

    def summary(self) -> str:
        listed = ["line", *(name for name in ("teams", "engines") if len(self.of(name)))]
        counts = ", ".join(f"{len(self.of(name))} of the {name}" for name in listed)
        return f"{counts} and {len(self.hump)} of the hump each week"

    def of(self, what: str) -> Floats:
        spans: Floats | None = getattr(self, what)
        return NO_SPANS if spans is None else spans


@dataclass(frozen=True)
class Timetable:
    times_min: Floats  # minutes from the first midnight, grouped by station and then ascending
    spans: Integers  # [table row, start | stop] in times_min
    days: int
    first_weekday: int  # 0 is Monday
    repeat_days: int | None = field(default=None, kw_only=True)  # where the study gives it
    # Left out of the section's digest, which earlier releases made without it.
    is_dated: bool = field(default=False, kw_only=True, compare=False)

    def summary(self) -> str:
        return f"{self.times_min.size:,} arrivals in {self.days} days"

    @property
    def trains_per_day(self) -> Floats:
        return np.asarray((self.spans[:, 1] - self.spans[:, 0]) / self.days)


def weekly_spans(sections: Mapping[str, Any]) -> dict[str, Floats]:
    """Return the closures of the line, hump, teams and engines, in minutes from time 0.

    Time 0 is midnight at the start of Monday, or of the timetable's first day if it has dates.
    """
    if "closures" not in sections:
        return {}
    shift_min = 1440 * sections["arrivals"].first_weekday if "arrivals" in sections else 0
    given = {what: sections["closures"].of(what) for what in ("line", "hump", "teams", "engines")}
    return {
        what: spans - spans[:, :1] + (spans[:, :1] - shift_min) % WEEK_MIN
        for what, spans in given.items()
    }


def tell_of_odd_period(section: str, period_days: int, run_days: Any, source: str) -> None:
    """Give a note if a run repeats a dated table whose weekdays would then shift."""
    if period_days > 1 and period_days % 7 and np.any(run_days > period_days):
        note(
            f"{source}: the run goes past the end of [{section}], which then repeats every "
            f"{period_days} days, whatever the weekday. If it should repeat by the week, write "
            f"repeat_days = {7 * math.ceil(period_days / 7)} under [{section}]."
        )
