"""Whether a simulation that starts empty has run long enough for its mean and error to hold.

Near its capacity any queue behaves as reflected Brownian motion, whose way to its steady state is
known (Abate and Whitt, 1987). Its unit of time is v/(1 − load)² trains, where v is the sum of the
squared coefficients of variation of arrivals and service.
"""

import math
from typing import Any

import numpy as np

_MOST_BIAS = 0.25  # standard errors, at which ±2 of them still cover the truth 94.7% of the time
_erfc = np.vectorize(math.erfc, otypes=[float])


def _shortfall_after(time: Any) -> Any:
    """The integral, from this time on, of the share by which the mean is still below its limit."""
    time = np.minimum(time, 200)
    density = np.sqrt(time / (2 * np.pi)) * np.exp(-time / 2)
    return (1 - 2 * time - time**2) * _erfc(np.sqrt(time / 2)) / 2 + (1 + time) * density


@np.errstate(divide="ignore", invalid="ignore")
def is_unsettled(
    load: Any, variation: Any, warmup_trains: Any, trains: Any, replications: Any
) -> Any:
    pace = np.divide(np.maximum(1 - load, 0) ** 2, variation)
    start, length = np.nan_to_num(warmup_trains * pace), trains * pace
    bias = (_shortfall_after(start) - _shortfall_after(start + length)) / length
    return (
        (variation > 0) & (load > 0) & ~(bias <= _MOST_BIAS * np.sqrt(2 / (length * replications)))
    )
