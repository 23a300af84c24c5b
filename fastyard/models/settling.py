"""Whether a simulation that starts empty has run long enough for its mean and error to hold.

Near its capacity any queue behaves as reflected Brownian motion, whose way to its steady state is
known (Abate and Whitt, 1987). Its unit of time is v/(1 − load)² trains, where v is the sum of the
squared coefficients of variation of arrivals and service.
"""

import math
from typing import Any

import numpy as np

# In standard errors. Skewed waits add to it, so that two errors then cover the truth 93% of the
# time, and at twice this only 91%.
_MOST_BIAS = 0.15
_erfc = np.vectorize(math.erfc, otypes=[float])


def _shortfall_after(time: Any) -> Any:
    """The integral, from this time on, of the share by which the mean is still below its limit."""
    time = np.minimum(time, 200)
    density = np.sqrt(time / (2 * np.pi)) * np.exp(-time / 2)
    return (1 - 2 * time - time**2) * _erfc(np.sqrt(time / 2)) / 2 + (1 + time) * density


@np.errstate(divide="ignore", invalid="ignore")
def is_unsettled(
    load: Any, variation: Any, warmup_trains: Any, trains: Any, replications: Any, filling: Any = 0
) -> Any:
    """No queue starts to build before the first `filling` trains have come."""
    pace = np.divide(np.maximum(1 - load, 0) ** 2, variation)
    start, length = np.nan_to_num(np.maximum(warmup_trains - filling, 0) * pace), trains * pace
    bias = (_shortfall_after(start) - _shortfall_after(start + length)) / length
    bias = bias + np.maximum(filling - warmup_trains, 0) / trains
    return (
        (variation > 0) & (load > 0) & ~(bias <= _MOST_BIAS * np.sqrt(2 / (length * replications)))
    )


def filling_trains(load: Any, servers: Any, service_cv: Any) -> Any:
    """The trains that come until under one server is still idle for having started so.

    Those idle servers fall away exponentially, over a service time or its longer tail.
    """
    return load * (servers - 1) * np.log(servers + 1) * np.maximum(service_cv**2, 1)
