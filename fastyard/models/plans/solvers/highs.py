"""Writes the formation problem as a mixed-integer programme, and solves it with HiGHS."""

import time
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
from scipy import sparse

from fastyard_kernels.core.arrays import Flags, Floats, Integers
from fastyard_kernels.plans.solvers.annealing import choose_legs
from fastyard_kernels.plans.solvers.task import SLOPE, WAGONS

from ....errors import FastyardError
from ..problem import Problem, Solution


def _pieces(problem: Problem) -> tuple[Integers, ...]:
    """Return the station and the starting corner of every curve's pieces, except its first."""
    corners = np.arange(problem.costs.corners.shape[1])
    return np.nonzero((corners > 0) & (corners < problem.costs.corner_counts[:, None]))


def _programme(problem: Problem) -> highspy.HighsLp:
    """Build the programme.

    Its variables are, in order: whether each leg is ridden, whether each through train runs, and
    the wagons that a station re-sorts beyond each corner in `_pieces`.
    """
    routes, prices = problem.layout.routes, problem.prices
    trains = problem.train_count
    leg_count = routes.leg_trains.size
    stations = prices.saving_h.size
    numbers = np.arange(leg_count)
    corners = problem.costs.corners
    owners, pieces = _pieces(problem)
    legs = problem.legs(numbers)
    width = leg_count + trains + owners.size
    ends_at = routes.stops[legs.left]
    resorted = prices.wagons[legs.flows] * legs.resorted

    def block(
        values: Floats | float, rows: Integers, columns: Integers, height: int
    ) -> sparse.csr_array:
        """Return `height` constraints, with these coefficients at these rows and columns."""
        return sparse.csr_array(
            (np.broadcast_to(values, np.shape(rows)), (rows, columns)), (height, width)
        )

    # Flow conservation: each flow leaves its origin, and every stop it reaches but the last.
    leaving = block(1.0, legs.boarded, numbers, routes.stops.size)
    chains = leaving - block(1.0, legs.left, numbers, routes.stops.size)
    supply = np.zeros(routes.stops.size)
    supply[routes.stop_starts[:-1]] = 1
    supply[routes.stop_starts[1:] - 1] = -1
    # A through leg can be ridden only if its train runs.
    through = routes.user_legs
    each = np.arange(through.size)
    needs_train = block(1.0, each, through, each.size) - block(
        1.0, each, leg_count + legs.trains[through], each.size
    )
    # Each station has a limit on its re-sorted wagons, and one on its through trains.
    resorting = block(resorted, ends_at, numbers, stations)
    forming = block(1.0, problem.layout.train_ends[:, 0], leg_count + np.arange(trains), stations)
    # All wagons pay a curve's first slope. Those beyond a corner also pay the rise in slope there.
    beyond = sparse.csr_array(resorting[owners]) - block(
        1.0, np.arange(owners.size), leg_count + trains + np.arange(owners.size), owners.size
    )
    rises = corners[owners, pieces, SLOPE] - corners[owners, pieces - 1, SLOPE]
    matrix = sparse.vstack([chains, needs_train, resorting, forming, beyond], "csr")
    matrix.eliminate_zeros()

    programme = highspy.HighsLp()
    programme.num_row_, programme.num_col_ = matrix.shape
    programme.col_cost_ = np.concatenate(
        [resorted * prices.saving_h[ends_at], prices.accumulation, np.maximum(rises, 0)]
    )
    programme.col_lower_ = np.zeros(width)
    programme.col_upper_ = np.where(np.arange(width) < leg_count + trains, 1, np.inf)
    programme.row_lower_ = np.concatenate(
        [supply, np.full(each.size + 2 * stations + owners.size, -np.inf)]
    )
    limits = problem.capacity_wagons, problem.max_through_trains
    programme.row_upper_ = np.concatenate(
        [supply, np.zeros(each.size), *limits, corners[owners, pieces, WAGONS]]
    )
    programme.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    programme.a_matrix_.start_ = matrix.indptr
    programme.a_matrix_.index_ = matrix.indices
    programme.a_matrix_.value_ = matrix.data
    # Without curves or limits a flow has no reason to split, so its legs need not be integers.
    integer, continuous = highspy.HighsVarType.kInteger, highspy.HighsVarType.kContinuous
    programme.integrality_ = (
        [continuous if problem.is_linear else integer] * leg_count
        + [integer] * trains
        + [continuous] * owners.size
    )
    return programme


def solve_with_highs(problem: Problem, start: Flags | None, deadline: float) -> Solution:
    """Solve from the legs in `start`, if given, until `deadline` on the monotonic clock."""
    solver = highspy.Highs()
    # Dask uses the other cores. The gap must be 0, because `optimal` has to mean proved.
    for option, value in (("output_flag", False), ("threads", 1), ("mip_rel_gap", 0.0)):
        solver.setOptionValue(option, value)
    solver.passModel(_programme(problem))
    solver.setOptionValue("time_limit", max(deadline - time.monotonic(), 1e-3))
    if start is not None:
        known = highspy.HighsSolution()
        owners, pieces = _pieces(problem)
        beyond = (
            problem.resorted_wagons(start)[owners] - problem.costs.corners[owners, pieces, WAGONS]
        )
        known.col_value = np.concatenate([start, problem.trains(start), np.maximum(beyond, 0)])
        solver.setSolution(known)
    # HiGHS keeps a thread pool for each calling thread, and refuses to change its size. A new
    # calling thread avoids a clash with any earlier use of HiGHS in this process.
    with ThreadPoolExecutor(1) as fresh:
        fresh.submit(solver.run).result()
    status = solver.getModelStatus()
    info = solver.getInfo()
    statuses = highspy.HighsModelStatus
    if status == statuses.kInfeasible:
        return Solution(None, np.inf, True)
    if status not in (statuses.kOptimal, statuses.kTimeLimit):
        raise FastyardError(f"HiGHS failed on the plan: {solver.modelStatusToString(status)}.")
    ridden = None
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        chosen = np.array(solver.getSolution().col_value) > 0.5
        routes = problem.layout.routes
        ridden, trains = np.split(chosen, [routes.leg_trains.size])
        if problem.is_linear:
            ridden = choose_legs(routes, problem.prices.saving_h, trains[: problem.train_count])
    return Solution(ridden, info.mip_dual_bound, status == statuses.kOptimal)
