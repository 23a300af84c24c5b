"""Sets up the kernels that work on curves, capacities and train limits."""

from dataclasses import replace
from typing import Any

import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats
from fastyard_kernels.core.bundle import Bundle
from fastyard_kernels.plans.layout import Prices
from fastyard_kernels.plans.solvers import limited_annealing, limited_bound

from ..problem import Problem

_HOT, _COLD = 0.2, 0.01  # the annealing's first and last temperatures, in mean accumulations


def _task(problem: Problem) -> Any:
    prices = problem.prices
    return Bundle(
        **problem.layout.routes._asdict(),
        wagons=prices.wagons.copy(),
        accumulation=np.append(prices.accumulation, 0),  # the last train is between neighbours
        origins=problem.layout.train_ends[:, 0].copy(),
        corners=problem.costs.corners,
        corner_counts=problem.costs.corner_counts,
        capacity=problem.capacity_wagons,
        most_trains=problem.max_through_trains,
        stop=prices.stop,
    )


class Bounding:
    """Lower bounds, and with them the prices at which the limits are about kept."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._task = problem, _task(problem)
        routes, prices, stations = (
            problem.layout.routes,
            problem.prices,
            problem.capacity_wagons.size,
        )
        longest, flow = int(np.diff(routes.stop_starts).max()), float(prices.wagons.mean())
        self._unit_h = float(prices.saving_h.mean() + prices.accumulation.mean() / flow / 20) or 1.0
        self._dual: Any = Bundle(
            tolls=np.zeros(routes.leg_trains.size),
            wagon_prices=prices.saving_h.copy(),
            rates=0.3 / (np.minimum(problem.capacity_wagons, 100 * flow) + 5 * flow),
            train_rate=np.array([3 * flow]),
            boarded=np.zeros(longest, np.int64),
            to_stop=np.zeros(longest),
            **{name: np.zeros(problem.train_count) for name in ("paid", "payers")},
            **{name: np.zeros(stations) for name in ("train_prices", "loads", "formed")},
        )
        self._first_step = 2.0

    def tighten(self, steps: int) -> float:
        first, self._first_step = self._first_step, 0.3
        return float(
            limited_bound.raise_bound(
                self._task, self._dual, steps, first * self._unit_h, 0.004 * self._unit_h
            )
        )

    @property
    def prices(self) -> Prices:
        problem, dual = self._problem, self._dual
        accumulation = problem.prices.accumulation + dual.train_prices[self._task.origins]
        return problem.prices._replace(accumulation=accumulation, saving_h=dual.wagon_prices.copy())


class Searching:
    def __init__(self, problem: Problem, ridden: Flags) -> None:
        self._problem, self.task = problem, _task(problem)
        routes, stations, trains = (
            problem.layout.routes,
            problem.capacity_wagons.size,
            problem.train_count + 1,
        )
        legs, chains = problem.legs(np.flatnonzero(ridden)), np.zeros(routes.stops.size, np.int16)
        chains[legs.left] = legs.boarded - routes.stop_starts[legs.flows]
        self._scale = float(problem.prices.accumulation.mean()) + 1e-6
        self.work: Any = Bundle(
            state=np.array((0, 0, np.inf, 0, 0, 0, 0, 1), limited_annealing.STATE),
            **{name: chains.copy() for name in ("chains", "old_chains", "best_chains")},
            **{name: np.zeros(stations) for name in ("loads", "costs", "formed")},
            **{
                name: np.zeros(int(np.diff(routes.stop_starts).max()))
                for name in ("leaving", "forming")
            },
            **{name: np.zeros(problem.prices.wagons.size, np.int64) for name in ("moves", "moved")},
            penalties=np.full(stations, 1 + problem.prices.saving_h.mean()),
            train_penalties=np.full(stations, self._scale),
            riders=np.zeros(trains, np.int64),
            fees=np.zeros(trains),
            pinned=np.zeros(trains, bool),
        )

    def anneal(self, effort: int) -> Flags | None:
        """The legs of the best plan so far that keeps the limits, if there is one."""
        limited_annealing.anneal(
            self.task, self.work, effort, _HOT * self._scale, _COLD * self._scale
        )
        if self.work.state["best"] == np.inf:
            return None
        routes = self._problem.layout.routes
        ridden, flows = (
            np.zeros(routes.leg_trains.size, bool),
            np.arange(routes.leg_starts.size - 1),
        )
        q = np.diff(routes.stop_starts) - 1
        while flows.size:
            p = self.work.best_chains[routes.stop_starts[flows] + q].astype(np.int64)
            ridden[routes.leg_starts[flows] + q * (q - 1) // 2 + p] = True
            flows, q = flows[p > 0], p[p > 0]
        return ridden


def add_better_days(
    problem: Problem, ridden: Flags, wagons: Floats, effort: int, out: Floats
) -> None:
    """A day's best plan ignores the limits."""
    unlimited = np.full(problem.capacity_wagons.size, np.inf)
    search = Searching(
        replace(problem, capacity_wagons=unlimited, max_through_trains=unlimited), ridden
    )
    limited_annealing.add_better_days(search.task, search.work, wagons, effort, out)
