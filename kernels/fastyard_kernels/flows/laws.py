"""Chooses the distribution ("law") of a daily wagon flow, and its spread.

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
    width: Floats  # the standard deviation, or half the range of a uniform law, over the mean
    narrowed: Any  # true where a uniform law was narrowed so that it doesn't go below 0


def resolve_spread(mean: Floats, law: Any, sd: Any, min_share: Any, sd_a: Any, sd_b: Any) -> Spread:
    """Return each flow's law and spread. A NaN `sd` or `min_share` gets its default."""
    from scipy import special  # NumPy's power rounds differently on different processors

    sd = np.where(np.isnan(sd), sd_a * special.exp2(special.xlogy(sd_b, mean) / math.log(2)), sd)
    uniform = np.equal(law, UNIFORM)
    least = mean - np.where(uniform, math.sqrt(3), 3) * sd
    narrowed = uniform & np.isnan(min_share) & (least < -1e-9 * mean)
    min_share = np.where(np.isnan(min_share), np.maximum(0, least) / mean, min_share)
    sd = np.where(uniform, (1 - min_share) * mean / math.sqrt(3), sd)
    law = np.where(law == AUTO, np.where(mean > NORMAL_ABOVE_WAGONS, NORMAL, GAMMA), law)
    width = np.where(law == UNIFORM, 1 - min_share, sd / mean)
    return Spread(law, sd, min_share, np.where(width > 1e-7, width, 0), narrowed)
