"""Judges on the checking days whether one point reproduces the records."""

import enum
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .outputs import SPANS

OFF_ERRORS = 3  # a duration is off if its mean error exceeds so many standard errors
_ROUNDING_H = 1 / 60  # and this, since records are kept to the minute
# A check is vague if it would pass an error of both this share of the duration, and so long.
_VAGUE_SHARE, _VAGUE_H = 0.1, 0.25
# A misfit is far beyond chance if it exceeds both this multiple of it, and so long.
_CHANCE_FACTOR, _LEAST_MISFIT_H = 3, 5 / 60
# Of the checking period's wagons: the overdue ones, and those together with the long stays.
_MOST_OVERDUE_SHARE, _MOST_LEFT_OUT_SHARE = 0.05, 0.1
LEAST_HUMPED_SHARE = 0.95  # fewer wagons with a time of humping may be a biased selection


class Outcome(enum.Enum):
    REPRODUCES = enum.auto()
    OFF = enum.auto()
    DISTRIBUTION_DIFFERS = enum.auto()
    CANT_TELL = enum.auto()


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

    @property
    def is_vague(self) -> bool:
        """Whether a large error would pass, as an uneven one does by its own standard error."""
        large_h = max(_VAGUE_SHARE * self.observed_h, _VAGUE_H)
        return bool(self.allowed_h > large_h and not self.is_off)


class Verdict(NamedTuple):
    outcome: Outcome
    checks: list[Check]
    off: list[Check]
    doubted: list[Check]  # stages that are off, but only among the wagons that have `humped`
    vague: list[Check]
    leaves_out_many: bool
    distribution_differs: bool
    chance_misfit_h: float  # on the checking days
    misses_fitting_days: bool  # whether the misfit is far beyond chance there

    @property
    def is_rejected(self) -> bool:
        return self.outcome in (Outcome.OFF, Outcome.DISTRIBUTION_DIFFERS)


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


def verdict_of(row: Mapping[str, Any]) -> Verdict:
    checks = checks_of(row)
    is_partial = (row["check_humped_share"] or 1) < LEAST_HUMPED_SHARE
    failed = off_durations(checks)
    doubted = [check for check in failed if is_partial and check.duration != "dwell"]
    off = [check for check in failed if check not in doubted]
    vague = [check for check in checks if check.is_vague]
    overdue = row["check_overdue_share"] or 0.0
    leaves_out_many = (
        overdue > _MOST_OVERDUE_SHARE
        or overdue + (row["check_long_stay_share"] or 0.0) > _MOST_LEFT_OUT_SHARE
    )
    fitting_chance_h = row["chance_misfit_h"] or 0.0
    # Chance leaves more on the checking days, since they are fewer.
    days = row["day_period"]
    chance_h = fitting_chance_h * math.sqrt(days.count("fitting") / days.count("checking"))
    differs = _is_beyond_chance(row["check_misfit_h"], chance_h)
    misses_fitting_days = _is_beyond_chance(row["misfit_h"], fitting_chance_h)
    rests_on_part = bool(doubted) or (
        is_partial and differs and not _is_beyond_chance(_check_dwell_misfit_h(row), chance_h)
    )
    if off:
        outcome = Outcome.OFF
    elif not checks or leaves_out_many or rests_on_part:
        outcome = Outcome.CANT_TELL
    # A few odd checking days make the means vague, and raise the misfit of those days alone.
    elif differs and (misses_fitting_days or not vague):
        outcome = Outcome.DISTRIBUTION_DIFFERS
    else:
        outcome = Outcome.CANT_TELL if vague or misses_fitting_days else Outcome.REPRODUCES
    return Verdict(
        outcome,
        checks,
        off,
        doubted,
        vague,
        leaves_out_many,
        differs,
        chance_h,
        misses_fitting_days,
    )


def _is_beyond_chance(misfit_h: float | None, chance_h: float) -> bool:
    return (misfit_h or 0.0) > max(_CHANCE_FACTOR * chance_h, _LEAST_MISFIT_H)


def _check_dwell_misfit_h(row: Mapping[str, Any]) -> float:
    simulated_h, observed_h = (
        np.array(row[f"{side}_dwell_quantiles"], float).reshape(2, -1)[1]
        for side in ("simulated", "observed")
    )
    return float(np.abs(simulated_h - observed_h).mean())
