"""The plan as a mixed-integer programme, solved by HiGHS."""

import time
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
from scipy import sparse

from fastyard_kernels.core.arrays import Flags, Floats, Integers
from fastyard_kernels.plans.solvers.annealing import choose_legs

from ....errors import FastyardError
from ..problem import Problem, Solution


def _pieces(problem: Problem) -> tuple[Integers, ...]:
    """The station and the corner of each piece of a curve but its first."""
    corners = np.arange(problem.costs.corners.shape[1])
    return np.nonzero((corners > 0) & (corners < problem.costs.corner_counts[:, None]))


def _programme(problem: Problem) -> highspy.HighsLp:
    """A column for each leg, for each through train, and for each piece of a station's curve."""
    routes, prices, trains = problem.layout.routes, problem.prices, problem.train_count
    count, stations = routes.leg_trains.size, prices.saving_h.size
    numbers = np.arange(count)
    corners, (owners, pieces) = problem.costs.corners, _pieces(problem)
    legs, width = problem.legs(numbers), count + trains + owners.size
    ends_at, resorted = routes.stops[legs.left], prices.wagons[legs.flows] * legs.resorted

    def block(
        values: Floats | float, rows: Integers, columns: Integers, height: int
    ) -> sparse.csr_array:
        return sparse.csr_array(
            (np.broadcast_to(values, np.shape(rows)), (rows, columns)), (height, width)
        )

    leaving = block(1.0, legs.boarded, numbers, routes.stops.size)
    chains = leaving - block(1.0, legs.left, numbers, routes.stops.size)
    supply = np.zeros(routes.stops.size)
    supply[routes.stop_starts[:-1]], supply[routes.stop_starts[1:] - 1] = 1, -1
    through = routes.user_legs
    each = np.arange(through.size)
    needs_train = block(1.0, each, through, each.size) - block(
        1.0, each, count + legs.trains[through], each.size
    )
    resorting = block(resorted, ends_at, numbers, stations)
    forming = block(1.0, problem.layout.train_ends[:, 0], count + np.arange(trains), stations)
    # A curve is its first slope, and each later rise of it on the wagons beyond that corner.
    beyond = sparse.csr_array(resorting[owners]) - block(
        1.0, np.arange(owners.size), count + trains + np.arange(owners.size), owners.size
    )
    rises = corners[owners, pieces, 2] - corners[owners, pieces - 1, 2]
    matrix = sparse.vstack([chains, needs_train, resorting, forming, beyond], "csr")
    matrix.eliminate_zeros()

    programme = highspy.HighsLp()
    programme.num_row_, programme.num_col_ = matrix.shape
    programme.col_cost_ = np.concatenate(
        [resorted * prices.saving_h[ends_at], prices.accumulation, np.maximum(rises, 0)]
    )
    programme.col_lower_, programme.col_upper_ = (
        np.zeros(width),
        np.where(np.arange(width) < count + trains, 1, np.inf),
    )
    programme.row_lower_ = np.concatenate(
        [supply, np.full(each.size + 2 * stations + owners.size, -np.inf)]
    )
    limits = problem.capacity_wagons, problem.max_through_trains
    programme.row_upper_ = np.concatenate(
        [supply, np.zeros(each.size), *limits, corners[owners, pieces, 0]]
    )
    programme.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    programme.a_matrix_.start_, programme.a_matrix_.index_ = matrix.indptr, matrix.indices
    programme.a_matrix_.value_ = matrix.data
    # Without curves or limits a flow has no reason to split, so its legs need not be whole.
    whole, any_share = highspy.HighsVarType.kInteger, highspy.HighsVarType.kContinuous
    programme.integrality_ = (
        [any_share if problem.is_linear else whole] * count
        + [whole] * trains
        + [any_share] * owners.size
    )
    return programme


def solve_with_highs(problem: Problem, start: Flags | None, deadline: float) -> Solution:
    solver = highspy.Highs()
    # One thread, for Dask has the others. No gap, for `optimal` must mean proved.
    for option, value in (("output_flag", False), ("threads", 1), ("mip_rel_gap", 0.0)):
        solver.setOptionValue(option, value)
    solver.passModel(_programme(problem))
    solver.setOptionValue("time_limit", max(deadline - time.monotonic(), 1e-3))
    if start is not None:
        known = highspy.HighsSolution()
        owners, pieces = _pieces(problem)
        beyond = problem.resorted_wagons(start)[owners] - problem.costs.corners[owners, pieces, 0]
        known.col_value = np.concatenate([start, problem.trains(start), np.maximum(beyond, 0)])
        solver.setSolution(known)
    # HiGHS keeps one pool for each calling thread, and refuses another size than the first.
    with ThreadPoolExecutor(1) as fresh:
        fresh.submit(solver.run).result()
    status, info, statuses = solver.getModelStatus(), solver.getInfo(), highspy.HighsModelStatus
    if status == statuses.kInfeasible:
        return Solution(None, np.inf, True)
    if status not in (statuses.kOptimal, statuses.kTimeLimit):
        raise FastyardError(f"HiGHS failed on the plan: {solver.modelStatusToString(status)}.")
    ridden = None
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        chosen, routes = np.array(solver.getSolution().col_value) > 0.5, problem.layout.routes
        ridden, trains = np.split(chosen, [routes.leg_trains.size])
        if problem.is_linear:
            ridden = choose_legs(routes, problem.prices.saving_h, trains[: problem.train_count])
    return Solution(ridden, info.mip_dual_bound, status == statuses.kOptimal)
