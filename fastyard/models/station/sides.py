"""Isolates one side of a whole yard, so that it can be simulated without the other."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

Side = Literal["receiving", "departure"]  # up to the end of the break-up, or from the release on
_INSTANT_MIN = 1e-6

# For each side, the inputs that make the other side pass every train at once.
_OTHER_SIDE_INSTANT: dict[Side, dict[str, float]] = {
    "receiving": {
        "max_wait_h": np.nan,
        "outbound_wagons": np.nan,
        "engines": 1,
        "makeup_min": _INSTANT_MIN,
        "departure_tracks": 2,
        "departure_teams": 1,
        "departure_min": 0,
        "departure_wait_min": 0,
    },
    "departure": {
        "tracks": 1,
        "teams": 1,
        "inspection_min": _INSTANT_MIN,
        "hump_min": _INSTANT_MIN,
        "hump_break_h": 0,
    },
}


def isolate_side(yard: Mapping[str, float], side: Side) -> dict[str, float]:
    """Return the yard's inputs with this side kept, and the other side made instantaneous."""
    return {**yard, **_OTHER_SIDE_INSTANT[side]}
