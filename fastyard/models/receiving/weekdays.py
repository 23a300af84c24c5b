"""The weekday weights of drawn arrivals."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ..batch import Extremes
from ..common import WEEKDAY_WEIGHTS
from ..declaration import Input

_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
INPUTS = tuple(
    Input(name, "", f"relative arrival rate on {day}", 0, 1e9, 1, added=True)
    for name, day in zip(WEEKDAY_WEIGHTS, _NAMES, strict=True)
)


def weights_of(inputs: Mapping[str, Any]) -> Floats:
    """Return the weights as [weekday], or as [point, weekday] if any is an array."""
    return np.stack(np.broadcast_arrays(*(inputs.get(name, 1.0) for name in WEEKDAY_WEIGHTS)), -1)


def are_uneven(inputs: Mapping[str, Any]) -> Any:
    first, *others = (inputs.get(name, 1.0) for name in WEEKDAY_WEIGHTS)
    return sum(weight != first for weight in others) > 0


def mean_days_in(weights: Floats, first_day: Any, days: Any) -> Any:
    """Return how many mean days' traffic is due in `days` days from `first_day` on."""
    counts = (
        np.asarray(days)[..., None] + 6 - (np.arange(7) - np.asarray(first_day)[..., None]) % 7
    ) // 7
    return 7 * (counts * weights).sum(-1) / weights.sum(-1)


def check(study: Extremes) -> None:
    study.refuse(
        sum(study.high[name] for name in WEEKDAY_WEIGHTS) == 0,
        "all 7 weekday weights are 0, so no train can arrive. Give some day a weight.",
    )
