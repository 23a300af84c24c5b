"""Finds the best plan that the time allows, and how far from proved it is."""

import contextlib
import functools
import threading
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fastyard_kernels.core.arrays import Flags
from fastyard_kernels.plans.build_layout import lay_out
from fastyard_kernels.plans.layout import Part, Prices
from fastyard_kernels.plans.solvers.annealing import choose_legs, search_plan
from fastyard_kernels.plans.solvers.branch_and_bound import prove_plan

from ..problem import Problem, Solution
from ..station_costs import StationCosts
from .limited import Bounding, Searching

# Our own effort is counted in legs visited. The rate only sizes a search: a clock ends it.
_PER_SECOND = 1.5e8
_SEARCH_PER_LEG, _MOST_SEARCH = 6000, 10**9
_PROOF, _PROOF_PER_SECOND_ALLOWED = 10**7, 2 * 10**7
_SMALL_TRAINS, _BRANCHED_TRAINS = 60, 600
# HiGHS proves so many legs at once, and has no hope, nor keeps to its time, beyond so many more.
_HIGHS_AT_ONCE, _HIGHS_PER_SECOND, _HIGHS_LEGS = 2000, 600, 300_000
_BOUND_STEPS = 600


def solve(problem: Problem, time_limit_s: float) -> Solution:
    if not time_limit_s:
        return _Solver(problem, np.inf).first_plan()
    _compile(problem.is_linear)
    problem = replace(problem, prices=problem.prices._replace(stop=np.zeros(1, bool)))
    solver, legs = _Solver(problem, time_limit_s), problem.layout.routes.leg_trains.size
    with _stopping(problem.prices.stop, time_limit_s, legs):
        solver.first_plan()
        for_highs = legs <= min(_HIGHS_AT_ONCE + _HIGHS_PER_SECOND * time_limit_s, _HIGHS_LEGS)
        if legs > _HIGHS_AT_ONCE:
            solver.search_on(0.7 * time_limit_s * for_highs)
    if for_highs and not solver.proved and solver.left_s > 0:
        solver.ask_highs()
    return solver.solution


@contextlib.contextmanager
def _stopping(flag: Flags, seconds: float, legs: int) -> Iterator[None]:
    # A small problem's efforts end far sooner than a thread is worth starting for.
    timer = threading.Timer(seconds, flag.fill, [True]) if legs > _HIGHS_AT_ONCE else None
    if timer:
        timer.start()
    try:
        yield
    finally:
        if timer:
            timer.cancel()


@functools.cache
def _compile(linear: bool) -> None:
    """Solve the least of problems, so that compiling isn't counted in the time."""
    costs, none = StationCosts.of(np.ones(3), {}, 1), np.full(3, np.inf)
    prices = Prices(np.ones(1), np.full(1, 9.0), np.ones(3), np.zeros(1, bool))
    solve(Problem(lay_out([[0, 1, 2]], 3), prices, none if linear else np.zeros(3), none, costs), 0)


class _Solver:
    def __init__(self, problem: Problem, time_limit_s: float) -> None:
        self._problem, self._limit_s = problem, time_limit_s
        self._deadline, self._legs = (
            time.monotonic() + time_limit_s,
            problem.layout.routes.leg_trains.size,
        )
        self._plan = np.zeros(problem.train_count, bool)
        self._ridden: Flags | None = None
        self._cost, self._bound, self.proved = np.inf, 0.0, False
        self._limited: tuple[Bounding, Searching] | None = None

    @property
    def left_s(self) -> float:
        return self._deadline - time.monotonic()

    @property
    def solution(self) -> Solution:
        return Solution(self._ridden, self._bound, self.proved)

    def _offer(self, ridden: Flags | None) -> None:
        if (
            ridden is not None
            and self._problem.fits(ridden)
            and (cost := self._problem.cost(ridden)) < self._cost
        ):
            self._ridden, self._cost = ridden, cost

    def _effort(self, share_of_time: float, per_leg: float = _SEARCH_PER_LEG) -> int:
        """The same on any machine, unless the time limit is too short for it."""
        return int(
            min(self._legs * per_leg, _MOST_SEARCH, share_of_time * self._limit_s * _PER_SECOND)
        )

    def first_plan(self) -> Solution:
        problem = self._problem
        # With its first slopes and no limits, the problem is one that costs no more.
        easy = problem.is_linear or (not problem.costs.are_curved and self._legs <= _HIGHS_AT_ONCE)
        if easy or not problem.train_count:
            parts = [self._solve_part(part) for part in problem.layout.parts]
            self._bound = sum(bound for _, bound in parts)
            self._offer(choose_legs(problem.layout.routes, problem.prices.saving_h, self._plan))
            if self._ridden is not None or not problem.train_count:
                self.proved = all(cost == bound for cost, bound in parts)
                if self.proved or problem.is_linear:
                    return self.solution
        bounding = Bounding(problem)
        self._raise_bound(
            bounding.tighten(max(1, self._effort(0.2, 3 * _BOUND_STEPS) // (3 * self._legs)))
        )
        for part in problem.layout.parts:
            effort = int(self._effort(0.1, 1000) * self._share(part))
            search_plan(problem.layout.routes, bounding.prices, part, self._plan, effort, 1)
        searching = Searching(
            problem, choose_legs(problem.layout.routes, bounding.prices.saving_h, self._plan)
        )
        self._limited = bounding, searching
        self._offer(searching.anneal(self._effort(0.2)))
        if self._ridden is None:  # each flow on a train of its own breaks no capacity
            direct = np.zeros(self._legs, bool)
            direct[
                problem.layout.routes.leg_starts[1:]
                - np.diff(problem.layout.routes.stop_starts)
                + 1
            ] = True
            self._offer(direct)
        self._raise_bound(0)
        return self.solution

    def _raise_bound(self, bound: float) -> None:
        problem, self._bound = self._problem, max(self._bound, bound)
        most = np.minimum(problem.capacity_wagons, problem.prices.wagons.sum())
        impossible = (
            self._bound
            > 1.001 * (problem.prices.accumulation.sum() + problem.costs(most).sum()) + 1
        )
        self.proved = impossible or self._bound >= self._cost * (1 - 1e-12)

    def _share(self, part: Part) -> float:
        starts = self._problem.layout.routes.leg_starts
        return float(starts[part.stop_flow] - starts[part.first_flow]) / self._legs

    def _solve_part(self, part: Part) -> tuple[float, float]:
        """Ignores the limits. Gives the cost, and a lower bound that equals it where proved."""
        problem, trains, share = (
            self._problem,
            part.stop_train - part.first_train,
            self._share(part),
        )
        routes, legs = problem.layout.routes, share * self._legs
        effort = (
            0
            if trains <= _SMALL_TRAINS
            else int(min(round(legs) * _SEARCH_PER_LEG, self._effort(0.4, np.inf) * share))
        )
        cost = search_plan(routes, problem.prices, part, self._plan, effort, 1)
        allowed_s = self._limit_s if problem.is_linear and self._limit_s < np.inf else 0
        proof = _PROOF + _PROOF_PER_SECOND_ALLOWED * allowed_s * share
        nodes = int(proof / round(legs)) if trains <= _BRANCHED_TRAINS else 0
        steps = (
            50
            if trains <= _SMALL_TRAINS
            else int(min(500, 1 + 0.1 * self._limit_s * _PER_SECOND / self._legs))
        )
        cost, bound = prove_plan(routes, problem.prices, part, self._plan, cost, steps, nodes)
        return cost, max(bound, 0.0)

    def search_on(self, reserved_s: float) -> None:
        """In rounds that each take most of the time that is left, at the pace of the last."""
        problem, rate, seed = self._problem, _PER_SECOND, 1
        if self._limited and not self.proved:
            steps = int(0.1 * (self.left_s - reserved_s) * rate / (3 * self._legs))
            self._raise_bound(
                self._limited[0].tighten(min(steps, 20 * _BOUND_STEPS)) if steps > 0 else 0
            )
        while not self.proved and (left_s := self.left_s - reserved_s) > 0.02 * self._limit_s:
            effort, started, seed = (
                int(left_s * rate * (0.9 if seed > 1 else 0.1)),
                time.monotonic(),
                seed + 1,
            )
            if self._limited:
                self._offer(self._limited[1].anneal(effort))
            else:
                for part in problem.layout.parts:
                    search_plan(
                        problem.layout.routes,
                        problem.prices,
                        part,
                        self._plan,
                        int(effort * self._share(part)),
                        seed,
                    )
                self._offer(choose_legs(problem.layout.routes, problem.prices.saving_h, self._plan))
            rate = effort / (time.monotonic() - started)
            self._raise_bound(0)

    def ask_highs(self) -> None:
        from .highs import solve_with_highs

        theirs = solve_with_highs(self._problem, self._ridden, self._deadline)
        self._offer(theirs.ridden)
        self._bound = max(self._bound, theirs.bound)
        # Its proof holds only if its plan, rounded, also passes our check of the limits.
        holds = self._ridden is None if theirs.ridden is None else self._problem.fits(theirs.ridden)
        self.proved = theirs.proved and holds
