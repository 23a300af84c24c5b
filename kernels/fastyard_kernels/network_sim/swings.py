"""Prepares the laws of swinging flows."""

import math

from ..core.arrays import Floats, Records
from ..core.compiling import kernel
from ..core.draws import fit_gamma_law
from ..flows.daily import normal_correlation
from ..flows.laws import GAMMA


@kernel
def fit_swings(
    cvs: Floats, autocorrelations: Floats, correlations: Floats, forecast_cv: float, out: Records
) -> None:
    """Fill in the laws and weights of out[flow] SWING, from the moments of its daily rate."""
    for f in range(len(out)):
        swing = out[f]
        fit_gamma_law(cvs[f], swing.law)
        fit_gamma_law(forecast_cv, swing.forecast_law)
        shared = max(normal_correlation(GAMMA, cvs[f], swing.law, correlations[f]), 0.0)
        swing.from_common = math.sqrt(shared)
        swing.from_own = math.sqrt(1 - shared)
        swing.memory = normal_correlation(GAMMA, cvs[f], swing.law, autocorrelations[f])
