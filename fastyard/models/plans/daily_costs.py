"""Simulates a fixed plan under flows that vary from day to day."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import LANES, Flags, Floats, Records
from fastyard_kernels.flows.daily import SWINGS, draw_network_days
from fastyard_kernels.plans.daily_costs import add_best_days, add_up_days

from .problem import Problem
from .solvers.limited import add_better_days

_BLOCK_DAYS = 64
_DAY_EFFORT = 100_000  # legs visited in the search for one day's plan
_CHEAPER = 1e-9  # a day's plan must save this share of the cost, or the gain is only rounding


def draw_days(flows: Records, point: Mapping[str, float]) -> Iterator[tuple[slice, slice, Floats]]:
    """Draw the daily flows in blocks, to bound the memory used.

    Yield each block's days, its replications and its wagons as [flow, day, lane]. A lane is one
    replication, and the last blocks may have unused lanes.
    """
    swings = np.array([tuple(point[name] for name in SWINGS.names or ())], SWINGS)[0]
    days, replications = int(point["days"]), int(point["replications"])
    for done in range(0, replications, LANES):
        carried = np.zeros((flows.size, LANES))
        for first in range(0, days, _BLOCK_DAYS):
            wagons = np.empty((flows.size, min(_BLOCK_DAYS, days - first), LANES))
            draw_network_days(
                int(point["seed"]), done // LANES, first, flows, swings, carried, wagons
            )
            yield (
                slice(first, first + wagons.shape[1]),
                slice(done, min(done + LANES, replications)),
                wagons,
            )


def simulate_days(
    problem: Problem,
    ridden: Flags,
    flows: Records,
    capacity_wagons: Floats,
    point: Mapping[str, float],
) -> dict[str, Any]:
    """Return the outputs that need `days`, with their standard errors.

    The plan `ridden` stays fixed, and is compared with the best plan found for each day's flows.
    """
    routes, prices = problem.layout.routes, problem.prices
    plan = problem.trains(ridden)
    resorted_flows, stations = problem.resorts(ridden)
    shape = int(point["days"]), int(point["replications"])
    costs, best = np.empty(shape), np.empty(shape)
    days_over = np.zeros((capacity_wagons.size, shape[1]))
    exact = True
    detoured = np.flatnonzero(problem.taken(ridden) & (problem.detour_h > 0))
    for days, replications, drawn in draw_days(flows, point):
        wagons = drawn[np.cumsum(problem.firsts) - 1] if problem.has_choice else drawn
        lanes = replications.stop - replications.start
        resorted = np.zeros((capacity_wagons.size, *wagons.shape[1:]))
        add_up_days(wagons, resorted_flows, stations, np.ones(stations.size), resorted)
        days_over[:, replications] += (
            resorted[..., :lanes] > capacity_wagons[:, None, None] + 1e-6
        ).sum(1)
        cost = np.full((1, *wagons.shape[1:]), prices.accumulation[plan].sum())
        add_up_days(
            wagons, resorted_flows, np.zeros_like(stations), prices.saving_h[stations], cost
        )
        if problem.costs.are_curved:
            cost[0] = prices.accumulation[plan].sum() + problem.costs(resorted).sum(0)
        add_up_days(wagons, detoured, np.zeros_like(detoured), problem.detour_h[detoured], cost)
        least = np.zeros((wagons.shape[1], lanes))
        if problem.costs.are_curved or problem.has_choice:
            add_better_days(problem, ridden, wagons, _DAY_EFFORT, least)
            exact = False
        else:
            for part in problem.layout.parts:
                exact &= add_best_days(routes, prices, part, plan, wagons, _DAY_EFFORT, least)
        costs[days, replications] = cost[0, :, :lanes]
        best[days, replications] = least
    beaten = best < costs * (1 - _CHEAPER)
    by_replication = {
        "daily_cost_mean": costs.mean(0),
        "adjust_days": 365 * beaten.mean(0),
        "loss_wagon_hours": np.where(beaten, costs - best, 0).mean(0),
        "days_over_capacity": 365 * days_over / shape[0],
    }
    p95 = np.quantile(costs, 0.95, method="inverted_cdf")
    # Woodruff's method gives the percentile's standard error. Take two standard errors of the
    # share of days above it, and read the percentiles that far to either side of 95%.
    margin = 2 * (costs > p95).mean(0).std(ddof=1) / np.sqrt(shape[1])
    ends = np.quantile(costs, np.clip([0.95 - margin, 0.95 + margin], 0, 1), method="inverted_cdf")
    results = {
        "daily_cost_p95": p95,
        "daily_cost_p95_se": (ends[1] - ends[0]) / 4,
        "daily_best_exact": exact,
    }
    for name, values in by_replication.items():
        results[name] = values.mean(-1).tolist()
        results[f"{name}_se"] = (values.std(-1, ddof=1) / np.sqrt(shape[1])).tolist()
    return results
