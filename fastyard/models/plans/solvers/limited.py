"""Allocates the bundles of the kernels that handle curves and limits, and calls those kernels."""

from dataclasses import replace
from typing import cast

import numpy as np
from scipy.sparse import csr_array

from fastyard_kernels.core.arrays import Flags, Floats, Integers
from fastyard_kernels.core.bundle import Bundle
from fastyard_kernels.plans.layout import Prices
from fastyard_kernels.plans.solvers import limited_annealing, limited_bound
from fastyard_kernels.plans.solvers.task import Task

from ..problem import Problem

# The annealing's first and last temperatures, as shares of the mean accumulation of a train.
_HOT, _COLD = 0.2, 0.01
_FROZEN, _PROHIBITIVE = 1e-9, 1e7  # a temperature and a penalty for descent, in wagon-hours


def _task(problem: Problem) -> Task:
    prices = problem.prices
    users = csr_array((prices.wagons.size, 0)) if problem.links is None else problem.links.users
    by_link = users.tocsc()
    bundle = Bundle(
        **problem.layout.routes._asdict(),
        wagons=prices.wagons.copy(),
        accumulation=np.append(prices.accumulation, 0),  # trains between neighbours are free
        origins=problem.layout.train_ends[:, 0].copy(),
        corners=problem.costs.corners,
        corner_counts=problem.costs.corner_counts,
        capacity=problem.capacity_wagons,
        most_trains=problem.max_through_trains,
        alternatives=problem.layout.alternatives,
        detour_h=problem.detour_h,
        link_starts=users.indptr.astype(np.int64),
        links=users.indices.astype(np.int64),
        link_user_starts=by_link.indptr.astype(np.int64),
        link_users=by_link.indices.astype(np.int64),
        link_capacity=np.empty(0) if problem.links is None else problem.links.capacity_wagons,
        stop=prices.stop,
    )
    return cast(Task, bundle)


def _mean_accumulation(problem: Problem) -> float:
    """Return the typical cost of a train, or of a detour where no flow passes a yard."""
    prices = problem.prices
    costs = prices.accumulation if problem.train_count else prices.wagons * problem.detour_h
    return float(costs.mean())


def _twins(problem: Problem) -> Integers:
    """Return `Dual.twins`."""
    legs, firsts = problem.layout.routes.user_legs, problem.first_users
    twins = np.arange(problem.layout.routes.leg_trains.size)
    twins[legs] = np.roll(legs, -1)
    twins[legs[np.roll(firsts, -1)]] = legs[firsts]
    return twins


class LagrangianBound:
    """A lower bound under curves and limits, which further steps can raise."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.task = _task(problem)
        routes, prices = problem.layout.routes, problem.prices
        stations = problem.capacity_wagons.size
        most_stops = int(np.diff(routes.stop_starts).max())
        mean_flow = float(prices.wagons.mean())
        link_capacity = self.task.link_capacity
        bundle = Bundle(
            tolls=np.zeros(routes.leg_trains.size),
            wagon_prices=prices.saving_h.copy(),
            train_prices=np.zeros(stations),
            link_prices=np.zeros(link_capacity.size),
            twins=_twins(problem),
            user_wagons=prices.wagons[routes.user_flows] * problem.first_users,
            link_rates=1 / (link_capacity + 5 * mean_flow),
            rates=0.3 / (np.minimum(problem.capacity_wagons, 100 * mean_flow) + 5 * mean_flow),
            train_rate=np.array([3 * mean_flow]),
            paid=np.zeros(problem.train_count),
            payers=np.zeros(problem.train_count),
            loads=np.zeros(stations),
            formed=np.zeros(stations),
            link_loads=np.zeros(link_capacity.size),
            taken=problem.firsts.copy(),
            to_stop=np.zeros(most_stops),
            boarded=np.zeros(routes.stops.size, np.int64),
        )
        self.dual = cast(limited_bound.Dual, bundle)
        # The subgradient steps are measured in a typical cost of one wagon.
        typical_h = prices.saving_h.mean() + _mean_accumulation(problem) / mean_flow / 20
        self._unit_h = float(typical_h) or 1.0
        self._first_step = 2.0

    def tighten(self, steps: int) -> float:
        """Take more subgradient steps, and return the highest bound among them."""
        first_h = self._first_step * self._unit_h
        last_h = 0.004 * self._unit_h
        self._first_step = 0.3  # a later call starts from good prices, so it takes smaller steps
        return float(limited_bound.raise_bound(self.task, self.dual, steps, first_h, last_h))

    @property
    def prices(self) -> Prices:
        """Return the costs with the multipliers included.

        The plan that is cheapest at these prices comes close to keeping the limits. Only the
        alternatives in `dual.taken` have wagons.
        """
        prices = self._problem.prices
        accumulation = prices.accumulation + self.dual.train_prices[self.task.origins]
        wagons = prices.wagons * self.dual.taken
        return Prices(wagons, accumulation, self.dual.wagon_prices.copy(), prices.stop)


class LimitedAnnealing:
    """Simulated annealing under curves and limits. It starts from `ridden`, and can be resumed."""

    def __init__(self, problem: Problem, ridden: Flags) -> None:
        self._problem = problem
        self.task = _task(problem)
        routes = problem.layout.routes
        stations = problem.capacity_wagons.size
        trains = problem.train_count + 1
        flows = problem.prices.wagons.size
        most_stops = int(np.diff(routes.stop_starts).max())
        legs = problem.legs(np.flatnonzero(ridden))
        chains = np.zeros(routes.stops.size, np.int16)
        chains[legs.left] = legs.boarded - routes.stop_starts[legs.flows]
        self._mean_accumulation = _mean_accumulation(problem) + 1e-6  # never 0
        taken = np.zeros(flows, np.int64)
        taken[problem.layout.alternatives[legs.flows, 0]] = legs.flows
        links = self.task.link_capacity.size
        state = np.zeros((), limited_annealing.STATE)
        state["best"] = np.inf
        state["random"] = 1
        bundle = Bundle(
            state=state,
            chains=chains,
            old_chains=chains.copy(),
            best_chains=chains.copy(),
            taken=taken,
            old_taken=taken.copy(),
            best_taken=taken.copy(),
            link_loads=np.zeros(links),
            link_penalties=np.full(links, 1 + problem.prices.saving_h.mean()),
            loads=np.zeros(stations),
            costs=np.zeros(stations),
            formed=np.zeros(stations),
            penalties=np.full(stations, 1 + problem.prices.saving_h.mean()),
            train_penalties=np.full(stations, self._mean_accumulation),
            riders=np.zeros(trains, np.int64),
            fees=np.zeros(trains),
            pinned=np.zeros(trains, bool),
            moved=np.zeros(flows, np.int64),
            saved_in_move=np.zeros(flows, np.int64),
            leaving=np.zeros(most_stops),
            forming=np.zeros(most_stops),
        )
        self.work = cast(limited_annealing.Work, bundle)

    def anneal(self, effort: int) -> Flags | None:
        """Search on. Return the legs of the best plan that keeps the limits, if one was found."""
        scale = self._mean_accumulation
        limited_annealing.anneal(self.task, self.work, effort, _HOT * scale, _COLD * scale)
        return self._best()

    def descend(self, effort: int) -> Flags | None:
        """Search like `anneal`, but take only the moves that save something and keep the limits."""
        work = self.work
        for penalties in (work.penalties, work.train_penalties, work.link_penalties):
            penalties[:] = _PROHIBITIVE
        limited_annealing.anneal(self.task, work, effort, _FROZEN, _FROZEN)
        return self._best()

    def _best(self) -> Flags | None:
        if self.work.state["best"] == np.inf:
            return None
        routes = self._problem.layout.routes
        ridden = np.zeros(routes.leg_trains.size, bool)
        # Follow all the chains backwards together, one leg from p to q in each pass.
        flows = self.work.best_taken[self._problem.firsts]
        q = np.diff(routes.stop_starts)[flows] - 1
        while flows.size:
            p = self.work.best_chains[routes.stop_starts[flows] + q].astype(np.int64)
            ridden[routes.leg_starts[flows] + q * (q - 1) // 2 + p] = True
            flows, q = flows[p > 0], p[p > 0]
        return ridden


def add_better_days(
    problem: Problem, ridden: Flags, wagons: Floats, effort: int, out: Floats
) -> None:
    """Add the cost of a plan adapted to each day's `wagons[flow, day, lane]` to `out[day, lane]`.

    The search starts from `ridden`. It counts the cost curves, but ignores the limits.
    """
    unlimited = np.full(problem.capacity_wagons.size, np.inf)
    search = LimitedAnnealing(
        replace(problem, capacity_wagons=unlimited, max_through_trains=unlimited, links=None),
        ridden,
    )
    limited_annealing.add_better_days(search.task, search.work, wagons, effort, out)
