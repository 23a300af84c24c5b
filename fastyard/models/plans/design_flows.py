"""The flows that a plan is made for, and which through trains are permanent.

Source: Doroshko, "Calculated carriage flows for development of plan of formation and selection of
shunting work distribution variant", 2008.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats
from fastyard_kernels.flows.laws import NORMAL, resolve_spread

from ..declaration import choice
from ..networks.network import Network
from .problem import Problem, ThroughTrain

DESIGN_FLOW = choice(
    "design_flow",
    "the flows to plan for: their means, or 3 sd less or more",
    "mean",
    "minimum",
    "maximum",
).but(added=True)
MEAN, MINIMUM, MAXIMUM = range(3)  # its codes
_DEVIATIONS = 3
_ROUNDING = 1e-12


def flows_at(level: float, network: Network, point: Mapping[str, float]) -> Floats:
    """Return each flow's `MEAN`, `MINIMUM` or `MAXIMUM` wagons a day."""
    mean = network.wagons_per_day * point["flow_scale"]
    if level == MEAN or not network.has_wagons:
        return mean
    given = network.sd * point["flow_scale"]
    sd = resolve_spread(mean, NORMAL, given, np.nan, point["sd_a"], point["sd_b"]).sd
    return mean + _DEVIATIONS * sd if level == MAXIMUM else np.maximum(mean - _DEVIATIONS * sd, 0)


def design_wagons(network: Network, point: Mapping[str, float]) -> Floats:
    """Return the wagons a day of each flow that the plan is made for."""
    shares: float | Floats = point["design_share"]  # which `[scale]` has multiplied already
    if network.design_shares is not None:
        own, without_own = network.design_shares.T
        shares = own * point.get("design_share_scale", 1) + without_own * shares
    return flows_at(point["design_flow"], network, point) * shares


def are_permanent(
    problem: Problem, ridden: Flags, trains: Sequence[ThroughTrain], least_wagons: Floats
) -> Flags:
    """Flag the through trains that save at least their accumulation on their flows' minima.

    `least_wagons` is in the network's order. A station saves its marginal cost in this plan.
    """
    saving_h = problem.costs.marginal_saving_h(problem.resorted_wagons(ridden))
    legs = problem.ridden_legs(ridden)
    stops = problem.layout.routes.stops
    wagons = np.bincount(legs.trains, least_wagons[problem.choices.flows[legs.flows]])
    permanent = np.zeros(problem.train_count, bool)
    for train, _, boarded, left in trains:
        saved = wagons[train] * saving_h[stops[boarded + 1 : left]].sum()
        permanent[train] = saved >= problem.prices.accumulation[train] * (1 - _ROUNDING)
    return permanent


def with_empty_flows_placed(designed: Problem, ridden: Flags) -> Flags:
    """Put each flow with no design wagons on its cheapest chain of the plan's trains.

    Any chain is as good as another to the solvers, but the flow's wagons do run on most days.
    """
    empty = designed.prices.wagons == 0
    if not empty.any():
        return ridden
    routes = designed.layout.routes
    saving_h = designed.costs.marginal_saving_h(designed.resorted_wagons(ridden))
    runs = np.append(designed.trains(ridden), True)  # the last stands for trains between neighbours
    placed = designed.on_routes(ridden, ~empty)
    numbers = np.flatnonzero(np.repeat(empty, np.diff(routes.leg_starts)) & runs[routes.leg_trains])
    legs = designed.legs(numbers)
    # By stop: the least cost of a wagon that leaves it, and the leg and the stop that it came by.
    cost = np.full(routes.stops.size, np.inf)
    cost[routes.stop_starts[:-1]] = designed.detour_h
    cost_h: list[float] = cost.tolist()
    came_by: dict[int, tuple[int, int]] = {}
    resorting_h = saving_h[routes.stops[legs.left]] * legs.resorted
    # A flow's legs are in the order of their last stops.
    columns = numbers, legs.boarded, legs.left, resorting_h
    for leg, boarded, left, hours in zip(*(column.tolist() for column in columns), strict=True):
        if cost_h[boarded] + hours < cost_h[left]:
            cost_h[left], came_by[left] = cost_h[boarded] + hours, (leg, boarded)
    last_stops = (routes.stop_starts[1:] - 1).tolist()
    for first, end in designed.layout.alternatives[empty & designed.firsts].tolist():
        stop = min(last_stops[first:end], key=cost_h.__getitem__)
        while stop in came_by:
            leg, stop = came_by[stop]
            placed[leg] = True
    return placed
