"""The weekday weights of drawn arrivals, and what they ask of the length of a run."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ...errors import note
from ..batch import Batch, Extremes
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


def period_days(batch: Batch) -> Any:
    """Return the days after which each point's drawn traffic repeats."""
    weekly = are_uneven(batch.values) & ("arrivals" not in batch.sections)
    return np.broadcast_to(np.where(weekly, 7, 1), batch.size)


def run_defaults(given: Collection[str], sections: Mapping[str, Any]) -> dict[str, float]:
    """Count whole weeks, after a warm-up that holds the busiest day."""
    if "arrivals" in sections or not any(name in given for name in WEEKDAY_WEIGHTS):
        return {}
    return {"days": 28, "warmup_days": 7}


def check(study: Extremes) -> None:
    study.refuse(
        sum(study.high[name] for name in WEEKDAY_WEIGHTS) == 0,
        "all 7 weekday weights are 0, so no train can arrive. Give some day a weight.",
    )
    uneven = are_uneven(study.low) | are_uneven(study.high)
    lengths = study.listed.get("days", (study.low["days"], study.high["days"]))
    if any(np.any(uneven & (days % 7 > 0)) for days in lengths):
        note(
            f"{study.source}: days is not a whole number of weeks, so some weekdays count more "
            "often than others. With uneven weekday weights that biases the figures, and such a "
            "row is unsettled. Make days a multiple of 7."
        )
