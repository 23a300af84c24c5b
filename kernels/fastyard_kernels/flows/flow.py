"""Compares one wagon flow with its critical flow, in closed form. It uses SciPy and not Numba.

The critical flow is the one at which a through train just pays for itself.

Source: Doroshko, "Calculated carriage flows for development of plan of formation and selection of
shunting work distribution variant", 2008.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from ..core.arrays import Floats
from ..core.status import NOISE, OK, OUT_OF_RANGE
from .laws import GAMMA, NORMAL, UNIFORM, Spread

YEAR_DAYS = 365


def _density(x: Floats) -> Floats:
    """Return the standard normal density."""
    return np.asarray(special.exp2(-x * x / math.log(4)) / math.sqrt(2 * math.pi))


def _normal_sides(mean: Floats, sd: Floats, critical: Floats) -> tuple[Floats, ...]:
    x = (critical - mean) / sd
    # erfcx keeps the ratio of density to probability accurate far into the tails.
    under, over = (
        sd * math.sqrt(2 / math.pi) / special.erfcx(s * x / math.sqrt(2)) for s in (-1, 1)
    )
    return special.ndtr(x), special.ndtr(-x), mean - under, mean + over


def _gamma_sides(mean: Floats, sd: Floats, critical: Floats) -> tuple[Floats, ...]:
    shape = (mean / sd) ** 2
    x = critical * shape / mean
    below, above = special.gammainc(shape, x), special.gammaincc(shape, x)
    shares = special.gammainc(shape + 1, x) / below, special.gammaincc(shape + 1, x) / above
    return below, above, mean * shares[0], mean * shares[1]


def _uniform_sides(mean: Floats, half_range: Floats, critical: Floats) -> tuple[Floats, ...]:
    cut = np.clip(critical, mean - half_range, mean + half_range)
    below = np.clip((critical - mean + half_range) / (2 * half_range), 0, 1)
    return below, 1 - below, (mean - half_range + cut) / 2, (mean + half_range + cut) / 2


def _sides(mean: Floats, spread: Spread, critical: Floats) -> Floats:
    """Return the shares of days below and above the critical flow, and the mean flow on each side.

    The result is [4, point], in that order. The mean of a side that never occurs is NaN.
    """
    reaches = mean >= critical * (1 - NOISE)
    sides = np.array([~reaches, reaches, mean, mean], np.float64)  # as for a flow that never varies
    width = spread.width * mean
    for law, sides_of in (
        (NORMAL, _normal_sides),
        (GAMMA, _gamma_sides),
        (UNIFORM, _uniform_sides),
    ):
        rows = (spread.law == law) & (spread.width > 0)
        sides[:, rows] = sides_of(mean[rows], width[rows], critical[rows])
    sides[2:][sides[:2] < 1e-290] = np.nan
    return sides


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def flow(
    mean: Floats, accumulation: Floats, saving_h: Floats, design_share: Floats, spread: Spread
) -> dict[str, Any]:
    """Return the `flow` model's output columns by name. The formulas are in docs/models/flow.md."""
    critical = accumulation / saving_h
    least = spread.min_share
    separate = design_share * mean >= critical * (1 - NOISE)
    below, above, mean_below, mean_above = _sides(mean, spread, critical)
    miss = np.where(separate, below * (critical - mean_below), above * (mean_above - critical))
    offset = np.where(spread.sd > 0, 2 * spread.sd * _density((critical - mean) / spread.sd), 0)
    doubled = 2 * critical / mean
    stable = np.where(least < 1, np.clip((doubled - least) / (2 * (1 - least)), 0, 1), doubled >= 1)
    corrected = 2 * accumulation - saving_h * ((2 - least) * mean + 2 * critical) / 4
    petrov_applies = (doubled >= 1 - NOISE) & (doubled <= (2 - least) * (1 + NOISE))
    threshold = critical * (1 - NOISE)
    return {
        "critical_wagons": critical,
        "separate": separate,
        "cost_wagon_hours": np.where(separate, accumulation, mean * saving_h),
        "share_above": above,
        "days_above": YEAR_DAYS * above,
        "days_below": YEAR_DAYS * below,
        "mean_below": np.where(mean_below >= 0, mean_below, np.nan),
        "mean_above": mean_above,
        "paper_below": np.where(mean >= offset, mean - offset, np.nan),
        "paper_above": mean + offset,
        "adjust_days": YEAR_DAYS * np.where(separate, below, above),
        "loss_wagon_hours": saving_h * np.fmax(miss, 0),
        "petrov_low": (1 + least) * mean / 2,
        "petrov_high": (3 - least) * mean / 2,
        "petrov_max_loss": np.where(least > NOISE, accumulation * (1 / least - 1), np.nan),
        "min_plan_differs": (mean >= threshold) & (least * mean < threshold),
        "petrov_share_stable": stable,
        "petrov_cost": np.where(
            petrov_applies, stable * accumulation + (1 - stable) * corrected, np.nan
        ),
        "status": np.where((mean_below < 0) | spread.narrowed, OUT_OF_RANGE, OK),
    }
