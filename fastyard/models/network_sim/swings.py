"""The daily rates of swinging flows, from the moments that their daily counts should have."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Records
from fastyard_kernels.flows.laws import GAMMA, resolve_spread

from ..networks.network import Network

SWING_INPUTS = ("sd_a", "sd_b", "forecast_cv", "autocorrelation", "correlation")
WIDEST_CV = 2.0  # of a gamma law that can be drawn
MOST_AUTOCORRELATION = 0.99


class Rates(NamedTuple):
    """Each field has a value for each flow."""

    mean: Floats  # wagons a day
    cv: Floats  # 0 where the cuts alone vary as much as the flow should
    # The count's variance over the rate's. The cuts' noise weakens a correlation by this factor.
    dilution: Floats


def rates_of(network: Network, point: Mapping[str, float]) -> Rates:
    mean = network.wagons_per_day * point["flow_scale"]
    sd = network.sd * point["flow_scale"]
    variance = resolve_spread(mean, GAMMA, sd, np.nan, point["sd_a"], point["sd_b"]).sd ** 2
    own = np.maximum(variance - mean * (2 * point["cut_wagons"] - 1), 0)
    return Rates(mean, np.sqrt(own) / mean, np.divide(variance, own, out=0 * own, where=own > 0))


def _rate_memory(rates: Rates, autocorrelation: float) -> Floats:
    """Return the autocorrelation of the rates that gives the daily counts this one."""
    return np.clip(autocorrelation * rates.dilution, -MOST_AUTOCORRELATION, MOST_AUTOCORRELATION)


def excess_spread(rates: Rates, autocorrelation: float) -> Floats:
    """Return the deviation of each flow's long mean, over that of an AR(1) series of counts.

    The two have the same correlation from one day to the next, but here it fades more slowly.
    """
    memory = _rate_memory(rates, autocorrelation)
    own_share = np.divide(1, rates.dilution, out=0 * rates.cv, where=rates.cv > 0)
    variance = 1 + own_share * 2 * memory / (1 - memory)
    return np.asarray(np.sqrt(variance * (1 - autocorrelation) / (1 + autocorrelation)))


def swing_records(
    network: Network, point: Mapping[str, float], first_legs: Sequence[int]
) -> Records:
    """Return `World.swings`. `first_legs` has each flow's first leg."""
    from fastyard_kernels.station.records import SWING

    if not point["swings"]:
        return np.empty(0, SWING)
    from fastyard_kernels.network_sim.swings import fit_swings

    rates = rates_of(network, point)
    swings = np.zeros(len(first_legs), SWING)
    swings["leg"] = first_legs
    swings["planned_rate"] = rates.mean / (1440 * point["cut_wagons"])
    fit_swings(
        np.minimum(rates.cv, WIDEST_CV),
        _rate_memory(rates, point["autocorrelation"]),
        np.minimum(point["correlation"] * rates.dilution, 1),
        point["forecast_cv"],
        swings,
    )
    return swings
