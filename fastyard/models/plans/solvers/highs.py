"""Solves the programmes of the formation problem with HiGHS."""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import highspy
import numpy as np

from fastyard_kernels.core.arrays import Flags, Floats
from fastyard_kernels.plans.solvers.annealing import choose_legs

from ....errors import FastyardError
from ..problem import Problem, Solution
from .programmes import Programme, plan_programme, routes_programme, values_of

_STATUS = highspy.HighsModelStatus
_ROUTE_NODES = 1000  # of branch and bound, in the search for any routes that keep the limits


class Outcome(NamedTuple):
    values: Floats | None  # of the best solution found
    bound: float
    proved: bool  # that solution is optimal, or there is none
    row_prices: Floats  # the dual values, if no variable is an integer


def run_highs(
    programme: Programme, deadline: float = np.inf, start: Floats | None = None, **options: int
) -> Outcome:
    """Solve from the values in `start`, if given, until `deadline` on the monotonic clock."""
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = programme.matrix.shape
    model.col_cost_ = programme.costs
    model.col_lower_, model.col_upper_ = np.zeros(programme.most.size), programme.most
    model.row_lower_, model.row_upper_ = programme.lower, programme.upper
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_ = programme.matrix.indptr
    model.a_matrix_.index_ = programme.matrix.indices
    model.a_matrix_.value_ = programme.matrix.data
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    if programme.is_integer.any():
        model.integrality_ = [kinds[flag] for flag in programme.is_integer.tolist()]
    solver = highspy.Highs()
    # Dask uses the other cores. The gap must be 0, because `optimal` has to mean proved.
    for option, value in {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": 0.0,
        **options,
    }.items():
        solver.setOptionValue(option, value)
    solver.passModel(model)
    solver.setOptionValue("time_limit", max(deadline - time.monotonic(), 1e-3))
    if start is not None:
        known = highspy.HighsSolution()
        known.col_value = start
        solver.setSolution(known)
    # HiGHS keeps a thread pool for each calling thread, and refuses to change its size. A new
    # calling thread avoids a clash with any earlier use of HiGHS in this process.
    with ThreadPoolExecutor(1) as fresh:
        fresh.submit(solver.run).result()
    status, info, solution = solver.getModelStatus(), solver.getInfo(), solver.getSolution()
    if status == _STATUS.kInfeasible:
        return Outcome(None, np.inf, True, np.empty(0))
    if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit):
        raise FastyardError(f"HiGHS failed on the plan: {solver.modelStatusToString(status)}.")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(solution.col_value) if found else None
    proved = status == _STATUS.kOptimal
    return Outcome(values, info.mip_dual_bound, proved, np.array(solution.row_dual))


def solve_with_highs(problem: Problem, start: Flags | None, deadline: float) -> Solution:
    """Solve the whole problem, from the legs in `start` if they are given."""
    known = None if start is None else values_of(problem, start)
    values, bound, proved, _ = run_highs(plan_programme(problem), deadline, known)
    if values is None:
        return Solution(None, bound, proved)
    routes = problem.layout.routes
    ridden, trains = np.split(values > 0.5, [routes.leg_trains.size])
    if not (problem.is_limited or problem.costs.are_curved):  # a flow may be split between ties
        ridden = choose_legs(routes, problem.prices.saving_h, trains[: problem.train_count])
        ridden = problem.on_routes(ridden, _cheapest_routes(problem, ridden))
    return Solution(ridden, bound, proved)


def _cheapest_routes(problem: Problem, ridden: Flags) -> Flags:
    """Flag the cheapest alternative of each flow, where `ridden` has a chain for all of them."""
    flows, stations = problem.resorts(ridden)
    hours = np.bincount(flows, problem.prices.saving_h[stations], problem.detour_h.size)
    order = np.lexsort((hours + problem.detour_h, problem.layout.alternatives[:, 0]))
    taken = np.zeros(order.size, bool)
    taken[order[problem.firsts]] = True
    return taken


def choose_routes(problem: Problem, whole: bool, deadline: float) -> tuple[Flags | None, bool]:
    """Return routes that keep the links' limits, and whether it is proved that there are none.

    Unless the flows must ride `whole`, only the second answer means anything.
    """
    programme = routes_programme(problem)
    values, _, proved, _ = run_highs(
        programme._replace(is_integer=programme.is_integer & whole),
        deadline,
        mip_max_nodes=_ROUTE_NODES,
        mip_max_improving_sols=1,
    )
    return (None, proved) if values is None else (values > 0.5, False)
