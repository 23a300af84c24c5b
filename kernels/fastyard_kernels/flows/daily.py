"""Draws daily wagon flows with mean 1, by bending correlated normals into the flow's law."""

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
_WIDEST_NORMAL = 0.5  # cutting it off at 0 raises its mean by 0.4% here, and fast beyond

# Six Hermite polynomials on an even grid, weighted so that a sum gives an orthonormal coefficient.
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
    """Abramowitz and Stegun's 7.1.28, good to about 10⁻⁶ in single precision."""
    size, series = abs(x), F32(0.0000430638)
    for term in (0.0002765672, 0.0001520143, 0.0092705272, 0.0422820123, 0.0705230784, 1.0):
        series = series * size + F32(term)
    for _ in range(4):
        series *= series
    value = F32(1) - F32(1) / series
    return value if x > 0 else -value  # type: ignore[return-value]


@routine
def unit_flows(law: int, width: float, polynomial: Singles, normals: Singles, out: Singles) -> None:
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
    """The correlation that normals need for their flows to have the wanted one.

    Bending weakens a correlation r to Σ aₖ²rᵏ / Σ aₖ², with aₖ the bend's Hermite coefficients.
    """
    if wanted == 0 or wanted == 1 or width == 0:
        return wanted
    flows, powers = np.empty(_GRID.size, F32), np.zeros(len(_HERMITE))
    unit_flows(law, width, polynomial, _GRID.copy(), flows)
    for order in range(powers.size):
        for i in range(flows.size):
            powers[order] += _HERMITE[order, i] * (flows[i] - 1.0)
        powers[order] *= powers[order]
    low, high, target = -1.0, 1.0, wanted * powers.sum()
    for _ in range(24):
        middle, reached = (low + high) / 2, 0.0
        for order in range(powers.size - 1, -1, -1):
            reached = (reached + powers[order]) * middle
        low, high = (middle, high) if reached < target else (low, middle)
    return (low + high) / 2


@helper
def link_days(shocks: Singles, memory: float, before: Lanes, fresh: bool, out: Singles) -> Lanes:
    """A first-order autoregression with variance 1. A fresh one starts in its steady state."""
    new = math.sqrt(1 - memory * memory)
    for i in range(0, shocks.size, LANES):
        shock = load(shocks, i)
        before = shock if fresh and i == 0 else fma(before, memory, shock * new)
        store(out, i, before)
    return before


@helper
def forecast_factors(normals: Singles, polynomial: Singles, scratch: Singles) -> Lanes:
    """The true mean over the planned one, for each replication."""
    to_gamma(normals, polynomial, scratch)
    return load(scratch, 0)


FLOW = np.dtype([("mean", "f8"), ("law", "i8"), ("width", "f8")])
SWINGS = np.dtype([(name, "f8") for name in ("forecast_cv", "autocorrelation", "correlation")])


@kernel
def fit_to_draws(flows: Records, autocorrelations: Floats) -> Flags:
    """Narrow the gamma laws that are too wide to draw. Tells which flows won't be as asked."""
    distorted, polynomial = np.zeros(len(flows), np.bool_), np.zeros(LAW_SIZE, F32)
    for f, flow in enumerate(flows):
        distorted[f] = flow.law == NORMAL and flow.width > _WIDEST_NORMAL
        if flow.law == GAMMA and flow.width > _WIDEST_GAMMA:
            flow.width, distorted[f] = _WIDEST_GAMMA, True
        if autocorrelations[f] < 0:  # a skewed law can't swing as far down as it swings up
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
    """Fill out[flow, day, lane] with wagons. carried[flow, lane] links it to the days before."""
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
