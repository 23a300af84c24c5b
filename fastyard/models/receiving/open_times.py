"""Merges the daily and weekly closures of a line or a server into one periodic list of spans."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records
from fastyard_kernels.core.status import NOISE_MIN
from fastyard_kernels.receiving.records import CLOSED, DAY_MIN, WEEK_MIN

from .calendar import NO_SPANS


class Closures(NamedTuple):
    """Closures that repeat every `period_min`.

    `spans` has every interval [start, end) that overlaps the period. They are sorted and don't
    touch.
    """

    period_min: float
    spans: tuple[tuple[float, float], ...]
    open_min: float  # in a period

    @property
    def open_share(self) -> float:
        return self.open_min / self.period_min * (self.open_min > NOISE_MIN)

    @np.errstate(divide="ignore", invalid="ignore")
    def bunch_capacity_per_day(self, headway_min: Any) -> Any:
        """Return the trains a day that the line passes when all run one headway apart."""
        if not self.spans:
            return np.inf
        headway_min = np.asarray(headway_min, float)
        closings = [start for start, _ in self.spans[1:]] + [self.spans[0][0] + self.period_min]
        trains = sum(
            np.ceil((closes - opens - NOISE_MIN) / headway_min)
            for (_, opens), closes in zip(self.spans, closings, strict=True)
            if opens <= self.period_min
        )
        most = np.minimum(trains / self.period_min, 1 / headway_min) * DAY_MIN
        return np.where(headway_min == 0, np.inf, most)


@functools.lru_cache(maxsize=256)
def _merged(start_h: float, length_h: float, weekly_bytes: bytes) -> Closures:
    """Merge the closures. The weekly spans come as bytes, so that the result can be cached."""
    weekly = np.frombuffer(weekly_bytes).reshape(-1, 2).tolist()
    period = WEEK_MIN if weekly else DAY_MIN
    days = range(int(period / DAY_MIN) if length_h > 0 else 0)
    spans = []
    for shift in (-period, 0.0, period):
        starts = [shift + (day * DAY_MIN + 60 * start_h) for day in days]
        spans += [(start, start + 60 * length_h) for start in starts]
        spans += [(shift + start, shift + end) for start, end in weekly]
    joined: list[tuple[float, float]] = []
    # Rounded, so that 16.6 h and 7.4 h end at midnight and not just after it.
    for start, end in sorted((round(a * 1e8) / 1e8, round(b * 1e8) / 1e8) for a, b in spans):
        if joined and start <= joined[-1][1] + NOISE_MIN:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    kept = tuple(span for span in joined if span[1] > 0 and span[0] < period)
    open_min = period
    for start, end in kept:
        open_min -= min(end, period) - max(start, 0.0)
    return Closures(period, kept, open_min)


def closures(weekly: Floats, start_h: float = 0, length_h: float = 0) -> Closures:
    """Merge weekly spans with one daily closure. Each weekly span must start in the first week."""
    return _merged(float(start_h), float(length_h), weekly.tobytes())


def server_closures(yard: Mapping[str, float], weekly: Mapping[str, Floats]) -> dict[str, Closures]:
    """Return the merged closures of the hump, the teams and the engines."""
    daily = {"hump": (yard["hump_break_start_h"], yard["hump_break_h"]), "teams": (), "engines": ()}
    return {what: closures(weekly.get(what, NO_SPANS), *hours) for what, hours in daily.items()}


def as_records(listed: Sequence[Closures]) -> tuple[Records, Floats]:
    """Return a CLOSED record for each item, and the table of spans that the records index."""
    records = np.empty(len(listed), CLOSED)
    spans: list[tuple[float, float]] = []
    for i, closed in enumerate(listed):
        records[i] = closed.period_min, closed.open_min, len(spans), len(spans) + len(closed.spans)
        spans += closed.spans
    return records, np.array(spans, float).reshape(-1, 2)
