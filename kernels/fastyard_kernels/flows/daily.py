"""Draws daily wagon flows by transforming correlated normals to the flow's distribution.

This is the NORTA method ("normal to anything"). A `law` is a code from laws.py, and its `width` is
defined by `Spread` there. A `polynomial` is a gamma law from `fit_gamma_law`.
"""

import math

import numpy as np
from numpy.polynomial import hermite_e

from ..core.arrays import LANES, Flags, Floats, Records, Singles
from ..core.compiling import allocating, helper, kernel, routine
from ..core.draws import F32, LAW_SIZE, fill_normals, fit_gamma_law, to_gamma
from ..core.lanes import Lanes, fma, load, row, set_row, splat, store
from .laws import GAMMA, NORMAL

DAY_STREAM, FORECAST_STREAM, COMMON_STREAM = range(3)
_STREAMS = 3
_WIDEST_GAMMA = 2.0
_WIDEST_NORMAL = 0.5  # clipping at 0 raises the mean by 0.4% at this width, and much more beyond

# Quadrature weights as [order, grid point]. The dot product of a row with a function's values on
# the grid is the function's coefficient for that orthonormal Hermite polynomial, of order 1 to 6.
_GRID = (np.arange(-48, 48) / 8).astype(F32)
_HERMITE = np.array(
    [
        [
            round(hermite_e.hermeval(z, [0] * order + [1]) * math.exp(-z * z / 2) / 8, 12)
            / math.sqrt(2 * math.pi * math.factorial(order))
            for z in _GRID.tolist()
        ]
        for order in range(1, 7)
    ]
)


@helper
def _error_function(x: float) -> float:
    """Return erf(x) to about 10⁻⁶, by Abramowitz and Stegun's formula 7.1.28 in float32."""
    size = abs(x)
    series = F32(0.0000430638)
    for term in (0.0002765672, 0.0001520143, 0.0092705272, 0.0422820123, 0.0705230784, 1.0):
        series = series * size + F32(term)
    for _ in range(4):
        series *= series
    value = F32(1) - F32(1) / series
    return value if x > 0 else -value  # type: ignore[return-value]


@routine
def unit_flows(law: int, width: float, polynomial: Singles, normals: Singles, out: Singles) -> None:
    """Transform standard normals into flows with mean 1. A normal flow is clipped at 0."""
    if law == GAMMA:
        to_gamma(normals, polynomial, out)
    elif law == NORMAL:
        for i in range(normals.size):
            flow = F32(1) + F32(width) * normals[i]
            out[i] = flow if flow > 0 else F32(0)
    else:
        for i in range(normals.size):
            out[i] = F32(1) + F32(width) * _error_function(normals[i] * F32(0.5**0.5))


@allocating
def normal_correlation(law: int, width: float, polynomial: Singles, wanted: float) -> float:
    """Return the correlation that normals need for their flows to have the correlation `wanted`.

    The transform weakens a correlation r to Σ aₖ²rᵏ / Σ aₖ², where aₖ are its Hermite coefficients.
    This is solved for r by bisection.
    """
    if wanted == 0 or wanted == 1 or width == 0:
        return wanted
    flows = np.empty(_GRID.size, F32)
    powers = np.zeros(len(_HERMITE))  # becomes aₖ²
    unit_flows(law, width, polynomial, _GRID.copy(), flows)
    for order in range(powers.size):
        for i in range(flows.size):
            powers[order] += _HERMITE[order, i] * (flows[i] - 1.0)
        powers[order] *= powers[order]
    target = wanted * powers.sum()
    low, high = -1.0, 1.0
    for _ in range(24):
        middle = (low + high) / 2
        reached = 0.0
        for order in range(powers.size - 1, -1, -1):
            reached = (reached + powers[order]) * middle
        low, high = (middle, high) if reached < target else (low, middle)
    return (low + high) / 2


@helper
def link_days(shocks: Singles, memory: float, before: Lanes, fresh: bool, out: Singles) -> Lanes:
    """Turn independent normals into an AR(1) series with variance 1, and return its last day.

    `memory` is the correlation of consecutive days. The series continues from the day `before`, or
    starts in its steady state if `fresh` is set.
    """
    shock_weight = math.sqrt(1 - memory * memory)
    for i in range(0, shocks.size, LANES):
        shock = load(shocks, i)
        before = shock if fresh and i == 0 else fma(before, memory, shock * shock_weight)
        store(out, i, before)
    return before


@helper
def forecast_factors(normals: Singles, polynomial: Singles, scratch: Singles) -> Lanes:
    """Return each replication's forecast error, as the true mean flow over the planned one."""
    to_gamma(normals, polynomial, scratch)
    return load(scratch, 0)


FLOW = np.dtype([("mean", "f8"), ("law", "i8"), ("width", "f8")])
SWINGS = np.dtype([(name, "f8") for name in ("forecast_cv", "autocorrelation", "correlation")])


@kernel
def fit_to_draws(flows: Records, autocorrelations: Floats) -> Flags:
    """Return which flows can't be drawn exactly as specified.

    A gamma law that is too wide is also narrowed in place, to the widest that can be drawn.
    """
    distorted = np.zeros(len(flows), np.bool_)
    polynomial = np.zeros(LAW_SIZE, F32)
    for f, flow in enumerate(flows):
        distorted[f] = flow.law == NORMAL and flow.width > _WIDEST_NORMAL
        if flow.law == GAMMA and flow.width > _WIDEST_GAMMA:
            flow.width = _WIDEST_GAMMA
            distorted[f] = True
        if autocorrelations[f] < 0:  # a skewed law can't have a strongly negative correlation
            if flow.law == GAMMA:
                fit_gamma_law(flow.width, polynomial)
            distorted[f] |= (
                normal_correlation(flow.law, flow.width, polynomial, autocorrelations[f]) < -0.9999
            )
    return distorted


@kernel
def draw_network_days(
    seed: int,
    group: int,
    first_day: int,
    flows: Records,
    swings: Records,
    carried: Floats,
    out: Floats,
) -> None:
    """Fill out[flow, day, lane] with a group's daily wagons, from `first_day` on.

    Each flow mixes its own normals with normals common to all flows, which correlates the flows.
    carried[flow, lane] holds the last day of the AR(1) series between calls.
    """
    size = out.shape[1] * LANES
    common, own, units = np.empty(size, F32), np.empty(size, F32), np.empty(size, F32)
    polynomial, forecast = np.zeros(LAW_SIZE, F32), np.empty(LAW_SIZE, F32)
    fit_gamma_law(swings.forecast_cv, forecast)
    fill_normals(seed, COMMON_STREAM, group, first_day, common)
    for f in range(len(flows)):
        law, width = flows[f].law, flows[f].width
        if law == GAMMA:
            fit_gamma_law(width, polynomial)
        fill_normals(seed, _STREAMS * f + FORECAST_STREAM, group, 0, own[:LANES])
        mean = flows[f].mean * forecast_factors(own[:LANES], forecast, units)
        fill_normals(seed, _STREAMS * f + DAY_STREAM, group, first_day, own)
        shared = max(normal_correlation(law, width, polynomial, swings.correlation), 0.0)
        from_common, from_own = splat(math.sqrt(shared)), splat(math.sqrt(1 - shared))
        for i in range(0, size, LANES):
            store(own, i, load(common, i) * from_common + load(own, i) * from_own)
        memory = normal_correlation(law, width, polynomial, swings.autocorrelation)
        set_row(carried, f, link_days(own, memory, row(carried, f), first_day == 0, own))
        unit_flows(law, width, polynomial, own, units)
        wagons = out[f]
        for day in range(len(wagons)):
            set_row(wagons, day, row(units, day) * mean)
