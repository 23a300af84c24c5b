"""From the replications of whole yards to the time that wagons spend between two moments."""

from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records

# Each stage of a stay: the moments at which wagons enter it, and the one at which they leave.
STAGES = {
    "receiving": (("arrived",), "humped"),
    "accumulation": (("landed", "born"), "released"),
    "makeup": (("released",), "made"),
    "departure": (("made",), "left"),
}


def wagon_hours(yards: Records, stopped_at: Any, entries: tuple[str, ...], exit: str) -> Floats:
    """Of the counted wagons. One that is still there when the run stops counts up to then."""
    minutes = yards[exit]["counted_min"] - sum(yards[name]["counted_min"] for name in entries)
    remaining = sum(yards[name]["counted"] for name in entries) - yards[exit]["counted"]
    return np.asarray(np.maximum(minutes + remaining * stopped_at, 0) / 60)


def mean_wagons(yards: Records, days: float, entries: tuple[str, ...], exit: str) -> Floats:
    """Of all wagons, over the counted days."""
    minutes = sum(yards[name]["since_min"] for name in entries) - yards[exit]["since_min"]
    return np.asarray(np.maximum(minutes, 0) / (1440 * days))
