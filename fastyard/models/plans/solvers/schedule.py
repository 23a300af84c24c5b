"""Decides which solver runs when. `SCHEDULE` is the table, and `solve` walks through it."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Flags
from fastyard_kernels.plans.build_layout import lay_out
from fastyard_kernels.plans.layout import Prices

from ..choices import Choices
from ..problem import Problem, Solution
from ..station_costs import StationCosts
from . import steps
from .progress import Progress

_SMALL_LEGS = 2000  # HiGHS proves a problem of this size almost at once
_HIGHS_LEGS_PER_SECOND = 600  # it has a chance with so many more legs for each second allowed
_HIGHS_MOST_LEGS = 300_000  # beyond this it finds no proof, and overruns its time limit
_HIGHS_SHARE_OF_TIME = 0.7


def _simple(progress: Progress) -> bool:
    """The problem is worth solving with constant savings and no limits.

    That is the whole problem if it is linear, or has no possible through train. For a small one
    with limits it is a quick first try: it gives a lower bound, and its plan may keep the limits.
    """
    problem = progress.problem
    if problem.has_choice or problem.links is not None:
        return False
    small_without_curves = progress.leg_count <= _SMALL_LEGS and not problem.costs.are_curved
    return problem.is_linear or small_without_curves or not problem.train_count


def _limited(progress: Progress) -> bool:
    """The problem has cost curves, limits or a choice of routes."""
    return not progress.problem.is_linear


def _tight_links(progress: Progress) -> bool:
    """Some choice of routes would overload a link."""
    return progress.problem.links is not None


def _unproved(progress: Progress) -> bool:
    return not progress.proved


def _priced(progress: Progress) -> bool:
    """The Lagrangian bound has run, and has put prices on the limits."""
    return progress.lagrangian is not None


def _no_plan(progress: Progress) -> bool:
    return progress.ridden is None


def _has_routed_plan(progress: Progress) -> bool:
    """There is a plan, and a choice of routes."""
    return progress.problem.has_choice and progress.ridden is not None


def _timed(progress: Progress) -> bool:
    """There is a time limit. Steps without this condition spend a fixed effort."""
    return progress.limit_s < np.inf


def _large(progress: Progress) -> bool:
    return progress.leg_count > _SMALL_LEGS


def _fits_highs(progress: Progress) -> bool:
    """HiGHS has a chance of a proof within the time limit."""
    most_legs = min(_SMALL_LEGS + _HIGHS_LEGS_PER_SECOND * progress.limit_s, _HIGHS_MOST_LEGS)
    return progress.leg_count <= most_legs


def _time_left(progress: Progress) -> bool:
    return progress.left_s > 0


class Step(NamedTuple):
    """A solver, which runs if all its conditions hold when its turn comes."""

    run: Callable[[Progress], None]
    when: tuple[Callable[[Progress], bool], ...]


SCHEDULE = (
    Step(steps.rule_out_by_links, when=(_tight_links,)),
    Step(steps.descend_or_anneal, when=(_simple,)),
    Step(steps.branch_and_bound, when=(_simple,)),
    Step(steps.bound_under_limits, when=(_limited, _unproved)),
    Step(steps.anneal_under_limits, when=(_priced,)),
    Step(steps.fit_routes_to_links, when=(_tight_links, _no_plan, _unproved)),
    Step(steps.try_direct_trains, when=(_limited, _no_plan, _unproved)),
    Step(steps.bound_further, when=(_timed, _large, _priced, _unproved)),
    Step(steps.anneal_further, when=(_timed, _large, _unproved)),
    Step(steps.descend_on_routes, when=(_has_routed_plan, _unproved)),
    Step(steps.run_highs, when=(_timed, _fits_highs, _unproved, _time_left)),
)


def solve(problem: Problem, time_limit_s: float, needs_bound: bool = True) -> Solution:
    """Return the best plan found, with a lower bound on the cost of any plan.

    A time limit of 0 means a fixed effort with no clock, which always gives the same result.
    Unless the caller `needs_bound`, work that could only raise the bound is left out.
    """
    if time_limit_s:
        _compile(problem.is_linear)
        # The timer gets a flag of its own, because other problems share the caller's.
        problem = replace(problem, prices=problem.prices._replace(stop=np.zeros(1, bool)))
    progress = Progress(problem, time_limit_s or np.inf, needs_bound)
    if _timed(progress) and _fits_highs(progress):
        progress.reserved_s = _HIGHS_SHARE_OF_TIME * time_limit_s
    # Our own solvers finish a small problem so soon that a timer's thread is not worth starting.
    needs_timer = _timed(progress) and _large(progress)
    with _timer(problem.prices.stop, time_limit_s) if needs_timer else contextlib.nullcontext():
        for step in SCHEDULE:
            if all(condition(progress) for condition in step.when):
                step.run(progress)
    return progress.solution


@contextlib.contextmanager
def _timer(stop: Flags, seconds: float) -> Iterator[None]:
    """Set the kernels' stop flag from another thread when the time is up."""
    timer = threading.Timer(seconds, stop.fill, [True])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@functools.cache
def _compile(linear: bool) -> None:
    """Solve a three-station problem, so that compiling is not counted against the time limit."""
    costs = StationCosts.of(np.ones(3), {}, 1)
    prices = Prices(np.ones(1), np.full(1, 9.0), np.ones(3), np.zeros(1, bool))
    unlimited = np.full(3, np.inf)
    capacity = unlimited if linear else np.zeros(3)
    layout = lay_out([[0, 1, 2]], [[0, 1]], np.zeros(1, np.int64))
    choices = Choices(layout, layout.flow_order, [(0, 1, 2)], np.zeros(1), None)
    solve(Problem(choices, prices, capacity, unlimited, costs, np.zeros(1)), 0)
