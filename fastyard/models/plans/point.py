"""Computes one point of `plan`, from its inputs to its row of results."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats
from fastyard_kernels.core.status import INFEASIBLE, OK, OUT_OF_RANGE, OVERLOADED, TIME_LIMIT
from fastyard_kernels.flows.laws import resolve_spread
from fastyard_kernels.plans.layout import Prices
from fastyard_kernels.plans.solvers.task import SLOPE

from ..networks.equipped import EquippedNetwork
from ..networks.network import Network
from ..networks.periods import in_period
from .choices import choices_of, has_further_routes, link_limits, train_length
from .design_flows import MINIMUM, are_permanent, design_wagons, flows_at, with_empty_flows_placed
from .outputs import limits_in_words, neighbour_figures, route_figures, train_figures
from .problem import Problem, Solution, as_ridden
from .station_costs import StationCosts

_TIE_H = 1e-6  # the search charges a wagon this much for any other route, so none is taken idly


class Problems(NamedTuple):
    at_means: Problem  # has the mean flows, at which the results are reported
    designed: Problem  # has the design flows, for which the plan is optimised
    overloaded: bool  # a simulated station cannot handle even the wagons that start or end there
    accumulation_wagon_hours: Floats  # [station], scaled; NaN where it is not given


def problems_of(network: Network, point: Mapping[str, float], simulated: bool) -> Problems:
    """Build a point's problems, with simulated savings or with the stations' own figures."""
    choices = choices_of(network, point["routes"], point["detour"])
    layout = choices.layout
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
        network.wagons_per_day[choices.flows] * point["flow_scale"],
        accumulation[layout.train_ends[:, 0]] * point["accumulation_scale"],
        costs.corners[:, 0, SLOPE].copy(),
        np.zeros(1, bool),
    )
    capacity, most_trains = (
        np.where(point["use_capacity"], limit, np.inf)
        for limit in (network.capacity_wagons, network.max_through_trains)
    )
    detour_h = choices.extra_km * point["km_cost_h"]
    capacity = np.minimum(capacity, costs.ends)
    at_means = Problem(choices, prices, capacity, most_trains, costs, detour_h)
    wagons = design_wagons(network, point)[choices.flows]
    charged_h = np.maximum(detour_h, _TIE_H * ~at_means.firsts)
    designed = replace(at_means, prices=prices._replace(wagons=wagons), detour_h=charged_h)
    link_trains = network.tracks.capacity_trains * point["link_capacity_scale"]
    if point["use_capacity"] and not np.isnan(link_trains).all():
        link_wagons = np.nan_to_num(link_trains * train_length(network, point), nan=np.inf)
        at_means, designed = (
            replace(each, links=link_limits(choices, each.prices.wagons, link_wagons))
            for each in (at_means, designed)
        )
    known = accumulation if simulated else np.where(network.blank[0], np.nan, accumulation)
    return Problems(at_means, designed, overloaded, known * point["accumulation_scale"])


def best_plan(designed: Problem, time_limit_s: float, needs_bound: bool = False) -> Solution:
    """Search for the plan. Design flows may be 0, and then still get a chain."""
    from .solvers.schedule import solve

    if designed.prices.wagons.any():
        found = solve(designed, time_limit_s, needs_bound)
    else:
        found = Solution(np.zeros(designed.layout.routes.leg_trains.size, bool), 0.0, True)
    if found.ridden is None:
        return found
    return found._replace(ridden=with_empty_flows_placed(designed, found.ridden))


def plan_point(network: Network, point: Mapping[str, float]) -> dict[str, Any]:
    """Solve one point, and return its outputs by name.

    If a plan was found, the row also has `formation` and `capacity_wagons`. They are not outputs of
    the model, but `fastyard plan` uses them.
    """
    network = in_period(network, point)
    if not network.has_wagons:  # then no flow is sent round, and no day differs from another
        point = {**point, "routes": 1, "days": 0}
    at_means, designed, overloaded, accumulation = problems_of(
        network, point, bool(point["savings"])
    )
    length = train_length(network, point)
    means = at_means.prices.wagons
    premises = {
        "design_is_mean": bool((abs(designed.prices.wagons - means) <= 1e-12 * means).all()),
        "link_train_wagons": length,
    }
    ridden, bound, proved = best_plan(designed, point["time_limit_s"], needs_bound=True)
    if ridden is None and not proved:
        return premises | {"optimal": False, "status": TIME_LIMIT}
    if ridden is None:
        from .solvers.conflicts import conflicting_limits

        conflict = limits_in_words(network, designed, conflicting_limits(designed))
        return premises | {
            "optimal": False,
            "conflicting_limits": conflict,
            "has_further_routes": has_further_routes(network, point["routes"], point["detour"]),
            "status": INFEASIBLE,
        }
    design_cost = designed.cost(ridden)
    resorted = at_means.resorted_wagons(ridden)
    capacity = np.minimum(network.capacity_wagons, at_means.costs.ends)
    link_trains = at_means.link_wagons(ridden) / length
    trains = at_means.through_trains(ridden)
    permanent = are_permanent(at_means, ridden, trains, flows_at(MINIMUM, network, point))
    row: dict[str, Any] = {
        **premises,
        "cost_wagon_hours": at_means.cost(ridden),
        **train_figures(network, at_means, ridden, trains, permanent),
        **route_figures(network, at_means, ridden),
        **neighbour_figures(network, at_means, ridden, accumulation),
        "link_trains_per_day": link_trains,
        "link_load": link_trains / (network.tracks.capacity_trains * point["link_capacity_scale"]),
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

    choices = choices_of(network, point["routes"], point["detour"])
    order = choices.flows[np.unique(choices.layout.alternatives[:, 0])]
    mean, sd = (
        values[order] * point["flow_scale"] for values in (network.wagons_per_day, network.sd)
    )
    spread = resolve_spread(mean, point["law"], sd, np.nan, point["sd_a"], point["sd_b"])
    flows = np.empty(mean.size, FLOW)
    flows["mean"], flows["law"], flows["width"] = mean, spread.law, spread.width
    return flows, bool(
        fit_to_draws(flows, np.full(mean.size, point["autocorrelation"])).any()
        or spread.narrowed.any()
    )
