"""Checks by formula whether a queue that starts empty has reached its steady state.

`queue` and `yard` use this. It knows no calendars, nor whole yards: see `steady_state.py`.

Near its capacity, any queue behaves like reflected Brownian motion, whose approach to the steady
state is known (Abate and Whitt, 1987). Its unit of time is v/(1 − load)² trains, where v is the sum
of the squared coefficients of variation of arrivals and service.
"""

import math
from typing import Any

import numpy as np

# The largest acceptable bias, in standard errors. Since waits are also skewed, an interval of two
# errors then covers the true mean 93% of the time. With twice this bias it would cover only 91%.
_MOST_BIAS = 0.15
_erfc = np.vectorize(math.erfc, otypes=[float])


def _shortfall_after(time: Any) -> Any:
    """Return the integral, from `time` on, of the mean's relative shortfall from its limit."""
    time = np.minimum(time, 200)
    density = np.sqrt(time / (2 * np.pi)) * np.exp(-time / 2)
    return (1 - 2 * time - time**2) * _erfc(np.sqrt(time / 2)) / 2 + (1 + time) * density


@np.errstate(divide="ignore", invalid="ignore")
def is_unsettled(
    load: Any, variation: Any, warmup_trains: Any, trains: Any, replications: Any, filling: Any = 0
) -> Any:
    """Return where the bias of starting empty is too large compared with the standard error.

    `variation` is v, and `trains` is the number counted after the warm-up. No queue is assumed to
    form until the first `filling` trains have arrived.
    """
    time_per_train = np.divide(np.maximum(1 - load, 0) ** 2, variation)
    start = np.nan_to_num(np.maximum(warmup_trains - filling, 0) * time_per_train)
    length = trains * time_per_train
    bias = (_shortfall_after(start) - _shortfall_after(start + length)) / length
    bias = bias + np.maximum(filling - warmup_trains, 0) / trains
    return (
        (variation > 0) & (load > 0) & ~(bias <= _MOST_BIAS * np.sqrt(2 / (length * replications)))
    )


def filling_trains(load: Any, servers: Any, service_cv: Any) -> Any:
    """Estimate how many trains arrive before the servers, which all start idle, have filled up.

    The excess of idle servers decays exponentially, and they count as filled once it is below one.
    The time constant is the mean service time, or longer if service times are highly variable.
    """
    return load * (servers - 1) * np.log(servers + 1) * np.maximum(service_cv**2, 1)
