"""Works out the time that wagons spend in a stage, from the sums at its checkpoints."""

from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records

# For each stage of a stay: the checkpoints at which wagons enter it, and the one at which they
# leave. A checkpoint is a PASSING field of the yard's record.
STAGES = {
    "receiving": (("arrived",), "humped"),
    "accumulation": (("landed", "born"), "released"),
    "makeup": (("released",), "made"),
    "departure": (("made",), "left"),
}
NETWORK_STAGES = STAGES | {
    "exchange": (("exchanging",), "exchanged"),
    "link_wait": (("asked",), "entered"),
}
# Wagons enter the line at one yard and leave it at another, so only a network's total has meaning.
RUNNING = ("left", "exchanged", "entered"), ("arrived", "exchanging", "asked")


def wagon_hours(yards: Records, stopped_at: Any, entries: tuple[str, ...], exit: str) -> Floats:
    """Return the hours that the counted wagons spent in a stage, for each record of `yards`.

    A wagon that is still in the stage when its replication stops counts until `stopped_at`.
    """
    minutes = yards[exit]["counted_min"] - sum(yards[name]["counted_min"] for name in entries)
    remaining = sum(yards[name]["counted"] for name in entries) - yards[exit]["counted"]
    return np.asarray(np.maximum(minutes + remaining * stopped_at, 0) / 60)


def mean_wagons(yards: Records, days: float, entries: tuple[str, ...], exit: str) -> Floats:
    """Return the mean number of wagons in a stage during the counted days, counted or not."""
    minutes = sum(yards[name]["since_min"] for name in entries) - yards[exit]["since_min"]
    return np.asarray(np.maximum(minutes, 0) / (1440 * days))
