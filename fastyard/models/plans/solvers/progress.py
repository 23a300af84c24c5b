"""What the solvers of one problem share: the best plan, the lower bound and the clock."""

import time

import numpy as np

from fastyard_kernels.core.arrays import Flags

from ..problem import Problem, Solution
from .limited import LagrangianBound, LimitedAnnealing


class Progress:
    """The state of one call of `solve`, which each step of the schedule reads and improves."""

    def __init__(self, problem: Problem, limit_s: float, needs_bound: bool = True) -> None:
        self.problem = problem
        self.needs_bound = needs_bound  # false if the caller reads only the plan
        self.leg_count = problem.layout.routes.leg_trains.size

        self.limit_s = limit_s  # infinite if there is no clock
        self.deadline = time.monotonic() + limit_s
        self.reserved_s = 0.0  # the time that our own solvers must leave for HiGHS

        self.ridden: Flags | None = None  # [leg]: the cheapest plan so far that keeps the limits
        self.cost = np.inf  # that plan's cost
        self.bound = 0.0  # no plan costs less
        self.proved = False  # that plan is optimal, or it is certain that no plan exists

        # One step leaves these for a later step to continue from.
        self.running = np.zeros(problem.train_count, bool)  # a plan that ignores the limits
        self.taken = problem.firsts  # [flow]: routes that keep the links' limits, if any are known
        self.part_costs: list[float] = []  # the cost of `running` in each part, before branching
        self.lagrangian: LagrangianBound | None = None
        self.annealing: LimitedAnnealing | None = None

    @property
    def left_s(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def solution(self) -> Solution:
        return Solution(self.ridden, self.bound, self.proved)

    def offer(self, ridden: Flags | None) -> None:
        """Keep a plan if it is within the limits and is the cheapest so far."""
        if ridden is None or not self.problem.fits(ridden):
            return
        cost = self.problem.cost(ridden)
        if cost < self.cost:
            self.ridden, self.cost = ridden, cost

    def raise_bound(self, bound: float) -> None:
        """Keep a lower bound if it is the highest so far."""
        self.bound = max(self.bound, bound)

    def check_proof(self) -> None:
        """Set `proved` if the bound has reached the best plan's cost, or rules out every plan."""
        problem = self.problem
        # No plan costs more than running every train while every station re-sorts all it can.
        most_wagons = np.minimum(problem.capacity_wagons, problem.prices.wagons.sum())
        highest_cost = problem.prices.accumulation.sum() + problem.costs(most_wagons).sum()
        highest_cost += problem.prices.wagons @ problem.detour_h
        infeasible = self.bound > 1.001 * highest_cost + 1
        self.proved = infeasible or self.bound >= self.cost * (1 - 1e-12)
