"""One point of `plan`: from its inputs to its row of results."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fastyard_kernels.core.status import INFEASIBLE, OK, OUT_OF_RANGE, TIME_LIMIT
from fastyard_kernels.flows.laws import resolve_spread
from fastyard_kernels.plans.layout import Prices

from .network import Network
from .problem import Problem

PLAN_INPUTS = ("flow_scale", "accumulation_scale", "saving_scale", "design_share", "use_capacity")


def problems_of(network: Network, point: Mapping[str, float]) -> tuple[Problem, Problem]:
    """At the mean flows, and at those that the plan is made for."""
    layout = network.layout
    prices = Prices(
        network.wagons_per_day[layout.flow_order] * point["flow_scale"],
        network.accumulation_wagon_hours[layout.train_ends[:, 0]] * point["accumulation_scale"],
        network.saving_h * point["saving_scale"],
    )
    limits = network.capacity_wagons, network.max_through_trains
    at_means = Problem(
        layout, prices, *(np.where(point["use_capacity"], limit, np.inf) for limit in limits)
    )
    return at_means, replace(
        at_means, prices=prices._replace(wagons=prices.wagons * point["design_share"])
    )


def plan_point(network: Network, point: Mapping[str, float]) -> dict[str, Any]:
    from .solving import solve

    at_means, designed = problems_of(network, point)
    layout, prices = at_means.layout, at_means.prices
    ridden, bound, proved = solve(designed, point["time_limit_s"])
    if ridden is None:
        return {"optimal": False, "status": INFEASIBLE if proved else TIME_LIMIT}
    legs, design_cost = at_means.legs(np.flatnonzero(ridden)), designed.cost(ridden)
    carried = np.bincount(legs.trains, prices.wagons[legs.flows])
    trains = sorted(
        (*layout.train_ends[i].tolist(), carried[i])
        for i in np.flatnonzero(at_means.trains(ridden))
    )
    row = {
        "cost_wagon_hours": at_means.cost(ridden),
        "through_trains": [
            f"{network.names[start]}→{network.names[end]}" for start, end, _ in trains
        ],
        "through_wagons": [wagons for *_, wagons in trains],
        "optimal": proved,
        "gap": 0.0 if proved or not design_cost else max(0.0, 1 - bound / design_cost),
        "resorted_wagons": at_means.resorted_wagons(ridden).tolist(),
        "ridden": ridden,  # for saving the plan
        "status": OK if proved else TIME_LIMIT,
    }
    if point["days"]:
        from .days import simulate_days

        flows, distorted = daily_laws(network, point)
        row |= simulate_days(at_means, ridden, flows, network.capacity_wagons, point)
        if distorted and proved:
            row["status"] = OUT_OF_RANGE
    return row


def daily_laws(network: Network, point: Mapping[str, float]) -> tuple[Any, bool]:
    """The flows' laws in the layout's order, and whether any can't be drawn as asked."""
    from fastyard_kernels.flows.daily import FLOW, fit_to_draws

    mean, sd = (
        values[network.layout.flow_order] * point["flow_scale"]
        for values in (network.wagons_per_day, network.sd)
    )
    spread = resolve_spread(mean, point["law"], sd, np.nan, point["sd_a"], point["sd_b"])
    flows = np.empty(mean.size, FLOW)
    flows["mean"], flows["law"], flows["width"] = mean, spread.law, spread.width
    return flows, bool(fit_to_draws(flows, np.full(mean.size, point["autocorrelation"])).any())
