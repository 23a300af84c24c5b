"""Computes one point of `plan`, from its inputs to its row of results."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.status import INFEASIBLE, OK, OUT_OF_RANGE, OVERLOADED, TIME_LIMIT
from fastyard_kernels.flows.laws import resolve_spread
from fastyard_kernels.plans.layout import Prices
from fastyard_kernels.plans.solvers.task import SLOPE

from ..networks.equipped import EquippedNetwork
from ..networks.network import Network
from .problem import Problem, as_ridden, layout_of
from .station_costs import StationCosts


class Problems(NamedTuple):
    at_means: Problem  # has the mean flows, at which the results are reported
    designed: Problem  # has the mean flows × design_share, for which the plan is optimised
    overloaded: bool  # a simulated station cannot handle even the wagons that start or end there


def problems_of(network: Network, point: Mapping[str, float], simulated: bool) -> Problems:
    """Build a point's problems, with simulated savings or with the stations' own figures."""
    layout = layout_of(network)
    accumulation = network.accumulation_wagon_hours
    overloaded = False
    # The table gives the mean saving at each volume, and the solvers need the total cost.
    curves = {
        i: np.stack([points[:, 0], points.prod(1)], 1)
        for i, points in (network.curves or {}).items()
    }
    if simulated:
        from .simulated_savings import simulated_savings

        assert isinstance(network, EquippedNetwork)
        accumulation, simulated_curves, overloaded = simulated_savings(network, point)
        curves = simulated_curves | curves
    costs = StationCosts.of(network.saving_h, curves, point["saving_scale"])
    prices = Prices(
        network.wagons_per_day[layout.flow_order] * point["flow_scale"],
        accumulation[layout.train_ends[:, 0]] * point["accumulation_scale"],
        costs.corners[:, 0, SLOPE].copy(),
        np.zeros(1, bool),
    )
    capacity, most_trains = (
        np.where(point["use_capacity"], limit, np.inf)
        for limit in (network.capacity_wagons, network.max_through_trains)
    )
    at_means = Problem(layout, prices, np.minimum(capacity, costs.ends), most_trains, costs)
    designed = prices._replace(wagons=prices.wagons * point["design_share"])
    return Problems(at_means, replace(at_means, prices=designed), overloaded)


def plan_point(network: Network, point: Mapping[str, float]) -> dict[str, Any]:
    """Solve one point, and return its outputs by name.

    If a plan was found, the row also has `formation` and `capacity_wagons`. They are not outputs of
    the model, but `fastyard plan` uses them.
    """
    from .solvers.schedule import solve

    at_means, designed, overloaded = problems_of(network, point, bool(point["savings"]))
    layout, prices = at_means.layout, at_means.prices
    ridden, bound, proved = solve(designed, point["time_limit_s"])
    if ridden is None:
        return {"optimal": False, "status": INFEASIBLE if proved else TIME_LIMIT}
    legs = at_means.legs(np.flatnonzero(ridden))
    design_cost = designed.cost(ridden)
    carried = np.bincount(legs.trains, prices.wagons[legs.flows])
    trains = sorted(
        (*layout.train_ends[i].tolist(), carried[i])
        for i in np.flatnonzero(at_means.trains(ridden))
    )
    resorted = at_means.resorted_wagons(ridden)
    capacity = np.minimum(network.capacity_wagons, at_means.costs.ends)
    row = {
        "cost_wagon_hours": at_means.cost(ridden),
        "through_trains": [
            f"{network.names[start]}→{network.names[end]}" for start, end, _ in trains
        ],
        "through_wagons": [wagons for *_, wagons in trains],
        "optimal": proved,
        "gap": 0.0 if proved or not design_cost else max(0.0, 1 - bound / design_cost),
        "resorted_wagons": resorted.tolist(),
        "saving_mean_h": at_means.costs.mean_saving_h(resorted),
        "saving_marginal_h": at_means.costs.marginal_saving_h(resorted),
        "over_capacity_wagons": np.where(resorted > capacity + 1e-6, resorted - capacity, 0).sum(),
        "formation": partial(as_ridden, network, at_means, ridden),  # for saving the plan
        "capacity_wagons": capacity,
        "status": OK if proved else TIME_LIMIT,
    }
    if point["days"]:
        from .daily_costs import simulate_days

        flows, distorted = daily_laws(network, point)
        row |= simulate_days(at_means, ridden, flows, capacity, point)
        if distorted and proved:
            row["status"] = OUT_OF_RANGE
    if overloaded or not at_means.fits(ridden):
        row["status"] = OVERLOADED
    return row


def daily_laws(network: Network, point: Mapping[str, float]) -> tuple[Any, bool]:
    """Return the flows' distributions in layout order, and whether any can't be drawn as asked."""
    from fastyard_kernels.flows.daily import FLOW, fit_to_draws

    mean, sd = (
        values[layout_of(network).flow_order] * point["flow_scale"]
        for values in (network.wagons_per_day, network.sd)
    )
    spread = resolve_spread(mean, point["law"], sd, np.nan, point["sd_a"], point["sd_b"])
    flows = np.empty(mean.size, FLOW)
    flows["mean"], flows["law"], flows["width"] = mean, spread.law, spread.width
    return flows, bool(
        fit_to_draws(flows, np.full(mean.size, point["autocorrelation"])).any()
        or spread.narrowed.any()
    )
