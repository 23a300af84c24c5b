"""A yard's closures and timetable as loaded, and as the kernels take them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers
from fastyard_kernels.yards.layout import Calendar

from ..common import WEIGHTS

WEEK_MIN = 7 * 1440
DRAWN_ARRIVALS = ("trains_per_day", "arrival_cv", *WEIGHTS)  # what a timetable replaces


@dataclass(frozen=True)
class WeeklyClosures:
    """Spans as [closure, start | end], in minutes from Monday 00:00."""

    line: Floats
    hump: Floats

    def summary(self) -> str:
        return f"{len(self.line)} of the line and {len(self.hump)} of the hump each week"


@dataclass(frozen=True)
class Timetable:
    times_min: Floats  # from its first midnight: each station's in turn, rising
    spans: Integers  # [table row, start | stop] in times_min
    days: int
    first_weekday: int  # 0 is Monday

    def summary(self) -> str:
        return f"{self.times_min.size:,} arrivals in {self.days} days"

    @property
    def trains_per_day(self) -> Floats:
        return np.asarray((self.spans[:, 1] - self.spans[:, 0]) / self.days)


def calendar_of(sections: Mapping[str, Any]) -> Calendar:
    closures = sections.get("closures") or WeeklyClosures(np.empty((0, 2)), np.empty((0, 2)))
    timetable = sections.get("arrivals")
    shift_min = 1440 * timetable.first_weekday if timetable else 0

    def shifted(spans: Floats) -> Floats:
        return np.asarray(spans - spans[:, :1] + (spans[:, :1] - shift_min) % WEEK_MIN)

    times_min, days = (
        (np.array(timetable.times_min), timetable.days) if timetable else (np.empty(0), 0)
    )
    return Calendar(shifted(closures.line), shifted(closures.hump), times_min, 1440.0 * days)
