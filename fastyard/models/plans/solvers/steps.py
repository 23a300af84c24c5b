"""The steps of the schedule. Each sizes one solver's effort, runs it and records its result.

Effort is counted in legs visited. It is the same on any machine, and is cut only where the time
limit is too short for it. The further rounds and HiGHS follow the clock instead.
"""

import time

import numpy as np

from fastyard_kernels.core.arrays import Flags
from fastyard_kernels.plans.layout import Part, Prices
from fastyard_kernels.plans.solvers.annealing import BROAD, FOCUSED, choose_legs, search_plan
from fastyard_kernels.plans.solvers.branch_and_bound import prove_plan

from .limited import LagrangianBound, LimitedAnnealing
from .progress import Progress

_EFFORT_PER_SECOND = 1.5e8  # an estimate that only sizes a search; the timer enforces the limit
_SEARCH_EFFORT_PER_LEG = 6000
_MOST_SEARCH_EFFORT = 10**9
_PROOF_EFFORT = 10**7
_PROOF_EFFORT_PER_SECOND = 2 * 10**7  # added for each second of the time limit
_FOCUSED_SHARE_OF_EFFORT = 0.5  # with this, a focused search mostly beats a broad one
# These three count the possible through trains of one part.
_SMALL_TRAINS = 60  # up to here descent is enough, because branch and bound follows
_BRANCHED_TRAINS = 600  # beyond this a part gets a lower bound, but no branching
FOCUSED_TRAINS = 8000  # beyond this the first annealing is a focused one
_BOUND_STEPS = 600  # subgradient steps of the first Lagrangian bound under limits
_BOUND_EFFORT_PER_LEG = 3  # in each of those steps


def rule_out_by_links(progress: Progress) -> None:
    """Prove that no plan exists, if the links can't carry the flows even when those may split."""
    from .highs import choose_routes

    _, progress.proved = choose_routes(progress.problem, whole=False, deadline=progress.deadline)


def fit_routes_to_links(progress: Progress) -> None:
    """Let HiGHS find routes that keep the links' limits, and anneal again from those."""
    from .highs import choose_routes

    problem = progress.problem
    taken, progress.proved = choose_routes(problem, whole=True, deadline=progress.deadline)
    if taken is not None:
        progress.taken = taken
        progress.annealing = LimitedAnnealing(problem, _direct_legs(progress))
        effort = _effort(progress, share_of_time=0.2, per_leg=_SEARCH_EFFORT_PER_LEG)
        progress.offer(progress.annealing.anneal(effort))


def descend_or_anneal(progress: Progress) -> None:
    """Search each part with the limits ignored: a small one by descent, others by annealing."""
    problem = progress.problem
    for part in problem.layout.parts:
        effort, cooling = 0, BROAD
        if _train_count(part) > _SMALL_TRAINS:
            share = _share_of_legs(progress, part)
            wanted = round(share * progress.leg_count) * _SEARCH_EFFORT_PER_LEG
            effort = int(min(wanted, _effort(progress, share_of_time=0.4, per_leg=np.inf) * share))
            if _train_count(part) > FOCUSED_TRAINS:
                enough = _FOCUSED_SHARE_OF_EFFORT * min(wanted, _MOST_SEARCH_EFFORT * share)
                effort, cooling = min(effort, int(enough)), FOCUSED
        routes = problem.layout.routes
        cost = search_plan(routes, problem.prices, part, progress.running, effort, 1, cooling)
        progress.part_costs.append(cost)


def branch_and_bound(progress: Progress) -> None:
    """Try to prove each part's plan with the limits ignored, and offer the whole plan.

    Limits can only raise the least cost, so the lower bound holds for the real problem too.
    """
    parts = zip(progress.problem.layout.parts, progress.part_costs, strict=True)
    results = [_prove_part(progress, part, cost) for part, cost in parts]
    progress.raise_bound(sum(bound for _, bound in results))
    progress.offer(_cheapest_legs(progress, progress.problem.prices))
    keeps_limits = progress.ridden is not None
    progress.proved = keeps_limits and all(cost == bound for cost, bound in results)


def bound_under_limits(progress: Progress) -> None:
    """Compute a Lagrangian lower bound that counts the curves and the limits."""
    effort = _effort(progress, share_of_time=0.2, per_leg=_BOUND_EFFORT_PER_LEG * _BOUND_STEPS)
    steps = max(1, effort // (_BOUND_EFFORT_PER_LEG * progress.leg_count))
    progress.lagrangian = LagrangianBound(progress.problem)
    progress.raise_bound(progress.lagrangian.tighten(steps))
    progress.check_proof()


def anneal_under_limits(progress: Progress) -> None:
    """Anneal with the curves and the limits.

    The start is a plan that is cheap at the Lagrangian prices, since it nearly keeps the limits.
    """
    assert progress.lagrangian is not None
    prices = progress.lagrangian.prices
    _anneal_parts(progress, prices, _effort(progress, share_of_time=0.1, per_leg=1000), seed=1)
    start = progress.problem.on_routes(
        _cheapest_legs(progress, prices), progress.lagrangian.dual.taken
    )
    progress.annealing = LimitedAnnealing(progress.problem, start)
    effort = _effort(progress, share_of_time=0.2, per_leg=_SEARCH_EFFORT_PER_LEG)
    progress.offer(progress.annealing.anneal(effort))
    progress.check_proof()


def try_direct_trains(progress: Progress) -> None:
    """Offer the plan with a direct train for every flow. It needs no re-sorting."""
    progress.offer(_direct_legs(progress))
    progress.check_proof()


def bound_further(progress: Progress) -> None:
    """Spend up to a tenth of the spare time on raising the Lagrangian bound."""
    assert progress.lagrangian is not None
    effort = 0.1 * (progress.left_s - progress.reserved_s) * _EFFORT_PER_SECOND
    steps = min(int(effort / (_BOUND_EFFORT_PER_LEG * progress.leg_count)), 20 * _BOUND_STEPS)
    if steps > 0:
        progress.raise_bound(progress.lagrangian.tighten(steps))
    progress.check_proof()


def anneal_further(progress: Progress) -> None:
    """Anneal in further rounds, until the plan is proved or the spare time is nearly used up.

    The first round is short, and measures this machine's speed. Each later round is sized to take
    nine tenths of the spare time at the speed of the round before it.
    """
    prices = progress.problem.prices
    effort_per_second = _EFFORT_PER_SECOND
    share_of_time = 0.1
    seed = 2  # the first search used 1
    while not progress.proved:
        spare_s = progress.left_s - progress.reserved_s
        if spare_s <= 0.02 * progress.limit_s:
            break
        effort = int(spare_s * effort_per_second * share_of_time)
        started = time.monotonic()
        if progress.annealing is not None:
            progress.offer(progress.annealing.anneal(effort))
        else:
            _anneal_parts(progress, prices, effort, seed)
            progress.offer(_cheapest_legs(progress, prices))
        effort_per_second = effort / (time.monotonic() - started)
        share_of_time = 0.9
        seed += 1
        progress.check_proof()


def descend_on_routes(progress: Progress) -> None:
    """Bring back the flows that the annealing has left on a detour that saves nothing."""
    assert progress.ridden is not None
    effort = _effort(progress, share_of_time=0.01, per_leg=300)
    progress.offer(LimitedAnnealing(progress.problem, progress.ridden).descend(effort))
    progress.check_proof()


def run_highs(progress: Progress) -> None:
    """Give HiGHS the remaining time, with the best plan so far as its start."""
    from .highs import solve_with_highs

    problem = progress.problem
    found = solve_with_highs(problem, progress.ridden, progress.deadline)
    progress.offer(found.ridden)
    progress.raise_bound(found.bound)
    # HiGHS works to tolerances, so its proof counts only if our own check of the limits agrees.
    agrees = progress.ridden is None if found.ridden is None else problem.fits(found.ridden)
    progress.proved = found.proved and agrees


def _direct_legs(progress: Progress) -> Flags:
    """Return the plan with a direct train for every flow, on the routes in `progress.taken`."""
    routes = progress.problem.layout.routes
    # A flow with n stops has n − 1 legs to its destination. They come last, the direct one first.
    direct_legs = routes.leg_starts[1:] - (np.diff(routes.stop_starts) - 1)
    ridden = np.zeros(progress.leg_count, bool)
    ridden[direct_legs[progress.taken]] = True
    return ridden


def _prove_part(progress: Progress, part: Part, cost: float) -> tuple[float, float]:
    """Return the part's cost and a lower bound, which are equal if its plan is proved optimal."""
    problem = progress.problem
    nodes = 0
    if _train_count(part) <= _BRANCHED_TRAINS:
        share = _share_of_legs(progress, part)
        # Under limits this is only a first try, so it gets no extra effort from the time limit.
        allowed_s = progress.limit_s if problem.is_linear and progress.limit_s < np.inf else 0
        effort = _PROOF_EFFORT + _PROOF_EFFORT_PER_SECOND * allowed_s * share
        nodes = int(effort / round(share * progress.leg_count))
    elif problem.is_linear and not progress.needs_bound:
        return cost, 0.0  # without branching, the plan can't improve
    steps = 50
    if _train_count(part) > _SMALL_TRAINS:
        steps = int(min(500, 1 + 0.1 * progress.limit_s * _EFFORT_PER_SECOND / progress.leg_count))
    routes = problem.layout.routes
    cost, bound = prove_plan(routes, problem.prices, part, progress.running, cost, steps, nodes)
    return cost, max(bound, 0.0)


def _anneal_parts(progress: Progress, prices: Prices, effort: int, seed: int) -> None:
    """Improve `progress.running` with the limits ignored. The parts share the effort by size."""
    layout = progress.problem.layout
    for part in layout.parts:
        part_effort = int(effort * _share_of_legs(progress, part))
        search_plan(layout.routes, prices, part, progress.running, part_effort, seed, BROAD)


def _cheapest_legs(progress: Progress, prices: Prices) -> Flags:
    """Return the legs that the flows ride if the trains in `progress.running` run."""
    ridden: Flags = choose_legs(progress.problem.layout.routes, prices.saving_h, progress.running)
    return ridden


def _effort(progress: Progress, share_of_time: float, per_leg: float) -> int:
    """Return `per_leg` for each leg, capped by the maximum and by a share of the time limit."""
    affordable = share_of_time * progress.limit_s * _EFFORT_PER_SECOND
    return int(min(progress.leg_count * per_leg, _MOST_SEARCH_EFFORT, affordable))


def _share_of_legs(progress: Progress, part: Part) -> float:
    starts = progress.problem.layout.routes.leg_starts
    return float(starts[part.stop_flow] - starts[part.first_flow]) / progress.leg_count


def _train_count(part: Part) -> int:
    return part.stop_train - part.first_train
