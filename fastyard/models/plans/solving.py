"""Finds the best plan that the time allows, and how far from proved it is."""

import time

import numpy as np

from fastyard_kernels.core.arrays import Flags
from fastyard_kernels.plans.exact import prove_plan
from fastyard_kernels.plans.layout import Part
from fastyard_kernels.plans.search import choose_legs, search_plan

from .problem import Problem, Solution

# Our own effort is counted in legs visited, some 200 million a second, and never in time.
_SEARCH_PER_LEG, _MOST_SEARCH = 6000, 10**9
_PROOF, _PROOF_PER_SECOND_ALLOWED = 10**7, 2 * 10**7
_SMALL_TRAINS, _BRANCHED_TRAINS = 60, 600
_HIGHS_LEGS = 300_000  # bounds HiGHS's memory, on problems that it has no hope of proving
_REPAIRS = 150


def solve(problem: Problem, time_limit_s: float) -> Solution:
    deadline, routes = time.monotonic() + time_limit_s, problem.layout.routes
    plan, bound, proved = np.zeros(problem.train_count, bool), 0.0, True
    for part in problem.layout.parts:
        cost, least = _solve_part(problem, part, plan, 0 if problem.is_limited else time_limit_s)
        bound, proved = bound + least, proved and least == cost
    ridden = choose_legs(routes, problem.prices.saving_h, plan)
    found = Solution(ridden, bound, proved)
    if not problem.fits(ridden):
        found = Solution(_repair(problem, plan, ridden), bound, False)
    # At least half the time, since a first run may have spent all of it on compiling.
    left_s = max(deadline - time.monotonic(), time_limit_s / 2)
    if found.proved or left_s <= 0 or routes.leg_trains.size > _HIGHS_LEGS:
        return found
    from .highs import solve_with_highs

    theirs = solve_with_highs(problem, found.ridden, left_s)
    plans = [
        legs for legs in (found.ridden, theirs.ridden) if legs is not None and problem.fits(legs)
    ]
    best = min(plans, key=problem.cost, default=None)
    # HiGHS's proof holds only if its plan, rounded, also passes our check of the limits.
    proved = theirs.proved and (
        any(legs is theirs.ridden for legs in plans) or (not plans and theirs.ridden is None)
    )
    return Solution(best, max(bound, theirs.bound), proved)


def _solve_part(
    problem: Problem, part: Part, plan: Flags, time_limit_s: float
) -> tuple[float, float]:
    """Ignores the limits. Gives the cost, and a lower bound that equals it where proved."""
    routes, trains = problem.layout.routes, part.stop_train - part.first_train
    legs = int(routes.leg_starts[part.stop_flow] - routes.leg_starts[part.first_flow])
    share = legs / routes.leg_trains.size
    effort = (
        0 if trains <= _SMALL_TRAINS else int(min(legs * _SEARCH_PER_LEG, _MOST_SEARCH * share))
    )
    cost = search_plan(routes, problem.prices, part, plan, effort)
    proof = _PROOF + _PROOF_PER_SECOND_ALLOWED * time_limit_s * share
    nodes = int(proof / legs) if trains <= _BRANCHED_TRAINS else 0
    steps = 50 if trains <= _SMALL_TRAINS else 500
    cost, bound = prove_plan(routes, problem.prices, part, plan, cost, steps, nodes)
    return cost, bound


def _repair(problem: Problem, plan: Flags, ridden: Flags) -> Flags | None:
    """Raise the prices at overloaded stations until the plan fits, if it comes to."""
    routes, prices = problem.layout.routes, problem.prices
    for _ in range(_REPAIRS):
        resorting, forming = problem.overloads(ridden)
        if not (resorting.any() or forming.any()):
            return ridden
        crowded = forming[problem.layout.train_ends[:, 0]]
        prices = prices._replace(
            saving_h=np.where(resorting, prices.saving_h * 1.1 + 0.01, prices.saving_h),
            accumulation=np.where(crowded, prices.accumulation * 1.1 + 1, prices.accumulation),
        )
        for part in problem.layout.parts:
            search_plan(routes, prices, part, plan, 0)
        ridden = choose_legs(routes, prices.saving_h, plan)
    return None
