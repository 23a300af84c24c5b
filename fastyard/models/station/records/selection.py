"""Tells the recorded stays that can be compared from those that would mislead."""

import math

import numpy as np

from fastyard_kernels.core.arrays import Flags

from ....tables.moments import DAY_S
from .observed import FEWEST_DAYS
from .rows import Rows
from .verdict import LEAST_HUMPED_SHARE, OFF_ERRORS

# A stay is exceptional if it exceeds both so many days, and this multiple of the usual dwell.
_LONG_STAY_DAYS, _LONG_STAY_FACTOR = 7, 3


def _dwell_quantile_s(rows: Rows, share: float, most_s: float) -> float:
    dwell_s = rows.departed_s - rows.arrived_s
    kept = dwell_s <= most_s
    return float(
        np.quantile(dwell_s[kept], share, weights=rows.wagons[kept], method="inverted_cdf")
    )


def stay_limits_s(rows: Rows) -> tuple[float, float]:
    """Return the age at which a wagon that is still there is overdue, and the longest usual stay.

    Both rest on the 95% dwell. The median first sets the exceptional stays aside, since over 5% of
    those would carry that quantile with them.
    """
    least_s = _LONG_STAY_DAYS * DAY_S
    rough_s = max(least_s, _LONG_STAY_FACTOR * _dwell_quantile_s(rows, 0.5, math.inf))
    overdue_s = _LONG_STAY_FACTOR * _dwell_quantile_s(rows, 0.95, rough_s)
    return overdue_s, max(least_s, overdue_s)


def humped_bias_min(rows: Rows, is_compared: Flags) -> float:
    """Return how much longer the wagons with a time of humping stay than the others of their day.

    That is 0 if few lack the time, or if chance explains the difference.
    """
    lacks = np.isnan(rows.humped_s[is_compared])
    wagons, arrived_s = rows.wagons[is_compared], rows.arrived_s[is_compared]
    day = (arrived_s // DAY_S - arrived_s[0] // DAY_S).astype(np.int64)
    dwell_min = (rows.departed_s[is_compared] - arrived_s) / 60
    counts, minutes = (
        np.bincount(2 * day + lacks, weights, 2 * day[-1] + 2).reshape(-1, 2)
        for weights in (wagons, wagons * dwell_min)
    )
    mixed = counts.all(1)
    if mixed.sum() < FEWEST_DAYS or counts[mixed, 0].sum() >= (
        LEAST_HUMPED_SHARE * counts[mixed].sum()
    ):
        return 0.0
    gaps_min = -np.diff(minutes[mixed] / counts[mixed])
    allowed_min = max(OFF_ERRORS * gaps_min.std(ddof=1) / math.sqrt(gaps_min.size), 1)
    return float(gaps_min.mean()) if abs(gaps_min.mean()) > allowed_min else 0.0
