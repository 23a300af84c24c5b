"""Writes the formation problem as mixed-integer programmes: whole, or only its routes."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fastyard_kernels.core.arrays import Flags, Floats, Integers
from fastyard_kernels.plans.solvers.task import SLOPE, WAGONS

from ..problem import Limit, Problem


class Programme(NamedTuple):
    """Minimise costs · x, where lower ≤ matrix x ≤ upper and 0 ≤ x ≤ most."""

    costs: Floats
    most: Floats
    is_integer: Flags
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    limit_rows: dict[Limit, int]


def _block(
    values: Floats | float, rows: Integers, columns: Integers, shape: tuple[int, int]
) -> sparse.csr_array:
    """Return constraints with these coefficients at these rows and columns."""
    return sparse.csr_array((np.broadcast_to(values, np.shape(rows)), (rows, columns)), shape)


def _limit_rows(name: str, first_row: int, limits: Floats) -> dict[Limit, int]:
    return {Limit(name, i): first_row + i for i in np.flatnonzero(np.isfinite(limits)).tolist()}


def routes_programme(problem: Problem) -> Programme:
    """Choose a route for each flow, within the links' limits. Any such choice has direct trains."""
    wagons = problem.prices.wagons
    owners = np.cumsum(problem.firsts) - 1
    matrix = _block(1.0, owners, np.arange(wagons.size), (owners[-1] + 1, wagons.size))
    ones, capacity = np.ones(owners[-1] + 1), np.empty(0)
    if problem.links is not None:
        matrix = sparse.vstack([matrix, problem.links.users.T * wagons], "csr")
        capacity = problem.links.capacity_wagons
    return Programme(
        wagons * problem.detour_h,
        np.ones(wagons.size),
        np.ones(wagons.size, bool),
        matrix,
        np.concatenate([ones, np.full(capacity.size, -np.inf)]),
        np.concatenate([ones, capacity]),
        _limit_rows("capacity_trains", ones.size, capacity),
    )


def _pieces(problem: Problem) -> tuple[Integers, ...]:
    """Return the station and the starting corner of every curve's pieces, except its first."""
    corners = np.arange(problem.costs.corners.shape[1])
    return np.nonzero((corners > 0) & (corners < problem.costs.corner_counts[:, None]))


def values_of(problem: Problem, ridden: Flags) -> Floats:
    """Return a plan as the variables of `plan_programme`."""
    owners, pieces = _pieces(problem)
    beyond = problem.resorted_wagons(ridden)[owners] - problem.costs.corners[owners, pieces, WAGONS]
    return np.concatenate([ridden, problem.trains(ridden), np.maximum(beyond, 0)])


def plan_programme(problem: Problem) -> Programme:
    """Build the whole programme.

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

    def block(values: Floats | float, rows: Integers, columns: Integers, height: int) -> Any:
        return _block(values, rows, columns, (height, width))

    # Flow conservation: each flow leaves its origin, and every stop it reaches but the last. The
    # alternatives of a flow share the rows of their ends, so exactly one of them is taken.
    firsts = problem.layout.alternatives[:, 0]
    origins, destinations = routes.stop_starts[:-1], routes.stop_starts[1:] - 1
    stop_rows = np.arange(routes.stops.size)
    stop_rows[origins], stop_rows[destinations] = origins[firsts], destinations[firsts]
    leaving = block(1.0, stop_rows[legs.boarded], numbers, routes.stops.size)
    chains = leaving - block(1.0, stop_rows[legs.left], numbers, routes.stops.size)
    supply = np.zeros(routes.stops.size)
    supply[origins[firsts]] = 1
    supply[destinations[firsts]] = -1
    # A flow can ride a through train, on any of its routes, only if the train runs.
    each = np.cumsum(problem.first_users) - 1
    needed = legs.trains[routes.user_legs[problem.first_users]]
    needs_train = block(1.0, each, routes.user_legs, needed.size) - block(
        1.0, np.arange(needed.size), leg_count + needed, needed.size
    )
    # Each station has a limit on its re-sorted wagons, and one on its through trains.
    resorting = block(resorted, ends_at, numbers, stations)
    forming = block(1.0, problem.layout.train_ends[:, 0], leg_count + np.arange(trains), stations)
    # All wagons pay a curve's first slope. Those beyond a corner also pay the rise in slope there.
    beyond = sparse.csr_array(resorting[owners]) - block(
        1.0, np.arange(owners.size), leg_count + trains + np.arange(owners.size), owners.size
    )
    rises = corners[owners, pieces, SLOPE] - corners[owners, pieces - 1, SLOPE]
    # A route is taken if a leg to its destination is ridden.
    arriving = block(prices.wagons[legs.flows] * ~legs.resorted, legs.flows, numbers, firsts.size)
    links = problem.links
    running = sparse.csr_array((0, width)) if links is None else links.users.T @ arriving
    link_capacity = np.empty(0) if links is None else links.capacity_wagons
    matrix = sparse.vstack([chains, needs_train, resorting, forming, beyond, running], "csr")
    matrix.eliminate_zeros()

    costs = np.concatenate(
        [resorted * prices.saving_h[ends_at], prices.accumulation, np.maximum(rises, 0)]
    )
    limits = problem.capacity_wagons, problem.max_through_trains
    upper = np.concatenate(
        [supply, np.zeros(needed.size), *limits, corners[owners, pieces, WAGONS], link_capacity]
    )
    first_limit = supply.size + needed.size
    # Without curves or limits a flow has no reason to split, so its legs need not be integers.
    is_integer = np.arange(width) < leg_count + trains
    is_integer[:leg_count] = problem.is_limited or problem.costs.are_curved
    return Programme(
        costs + problem.detour_h @ arriving,
        np.where(np.arange(width) < leg_count + trains, 1, np.inf),
        is_integer,
        matrix,
        np.concatenate([supply, np.full(upper.size - supply.size, -np.inf)]),
        upper,
        _limit_rows("capacity_wagons", first_limit, limits[0])
        | _limit_rows("max_through_trains", first_limit + stations, limits[1])
        | _limit_rows("capacity_trains", upper.size - link_capacity.size, link_capacity),
    )
