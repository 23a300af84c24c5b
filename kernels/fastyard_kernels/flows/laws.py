"""Which law a daily wagon flow follows, and how widely it swings.

Source: Doroshko, "Calculated carriage flows for development of plan of formation and selection of
shunting work distribution variant", 2008.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats

LAWS = ("auto", "normal", "gamma", "uniform")
AUTO, NORMAL, GAMMA, UNIFORM = range(4)
NORMAL_ABOVE_WAGONS = 120


class Spread(NamedTuple):
    law: Floats
    sd: Floats
    min_share: Floats
    width: Floats  # over the mean: the deviation, or for the uniform law half its range


def resolve_spread(mean: Floats, law: Any, sd: Any, min_share: Any, sd_a: Any, sd_b: Any) -> Spread:
    """Fill in the defaults where `sd` or `min_share` is NaN."""
    from scipy import special  # NumPy's power rounds differently on different processors

    sd = np.where(np.isnan(sd), sd_a * special.exp2(special.xlogy(sd_b, mean) / math.log(2)), sd)
    min_share = np.where(np.isnan(min_share), np.maximum(0, mean - 3 * sd) / mean, min_share)
    law = np.where(law == AUTO, np.where(mean > NORMAL_ABOVE_WAGONS, NORMAL, GAMMA), law)
    width = np.where(law == UNIFORM, 1 - min_share, sd / mean)
    return Spread(law, sd, min_share, np.where(width > 1e-7, width, 0))
