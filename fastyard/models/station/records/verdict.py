"""Judges on the checking days whether one point reproduces the records."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .outputs import SPANS

OFF_ERRORS = 3  # a duration is off if its mean error exceeds so many standard errors
_ROUNDING_H = 1 / 60  # and this, since records are kept to the minute


class Check(NamedTuple):
    """One duration's daily means, averaged over some days."""

    duration: str
    days: int
    observed_h: float
    error_h: float  # simulated less observed
    standard_error_h: float

    @property
    def allowed_h(self) -> float:
        return max(OFF_ERRORS * self.standard_error_h, _ROUNDING_H)

    @property
    def is_off(self) -> bool:
        return abs(self.error_h) > self.allowed_h


def checks_of(row: Mapping[str, Any], period: str = "checking") -> list[Check]:
    """Check each duration that both sides have on two or more days of the period."""
    in_period = np.array(row["day_period"]) == period
    checks = []
    for name in SPANS:
        simulated_h, observed_h = (
            np.array(row[f"day_{side}_{name}_h"], float) for side in ("simulated", "observed")
        )
        days = in_period & ~np.isnan(simulated_h - observed_h)
        if (count := int(days.sum())) > 1:
            errors_h = (simulated_h - observed_h)[days]
            standard_error_h = errors_h.std(ddof=1) / math.sqrt(count)
            checks.append(
                Check(name, count, observed_h[days].mean(), errors_h.mean(), standard_error_h)
            )
    return checks


def off_durations(checks: list[Check]) -> list[Check]:
    """Return the checks that fail, with the plainest failure of a stage first.

    The dwell comes last, since it is the sum of the stages and so doesn't say where to look.
    """
    return sorted(
        (check for check in checks if check.is_off),
        key=lambda check: (check.duration == "dwell", -abs(check.error_h) / check.allowed_h),
    )
