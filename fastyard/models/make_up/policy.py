"""Solves one point of `make_up`: the optimal policy, its trains, and the two fixed plans."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers
from fastyard_kernels.core.status import FULL_LOAD, OK, OUT_OF_RANGE, OVERLOADED, UNSETTLED
from fastyard_kernels.make_up.value_iteration import (
    MIXED,
    NEAR,
    POINT,
    THROUGH,
    WIDTH,
    iterate_values,
    settle_stocks,
)

TOLERANCE = 1e-8  # the relative gap between the bounds on the cost at which iteration stops
MOST_OVERFLOW_SHARE = 0.05  # of either flow; with more, a cost is no longer that of carrying it
_WORK_BUDGET = (
    2 * 10**10
)  # the budget of one solution, in steps × the cube of the number of stock levels


class Policy(NamedTuple):
    cost_wagon_hours: float
    actions: Integers  # [near stock, far stock]
    settled: bool


class LongRun(NamedTuple):
    figures: dict[str, Any]  # the trains and the overflow, by output name
    settled: bool
    overflows: bool  # over MOST_OVERFLOW_SHARE of either flow finds its track full


def most_steps(track_wagons: Any) -> Any:
    """Return the iteration limit. It is lower for long tracks, where each step costs more."""
    return np.minimum(100_000, 500 + _WORK_BUDGET // (track_wagons + 16) ** 3)


def _arrival_probabilities(wagons: float, cut_wagons: float, count: int) -> Floats:
    """Return the probabilities that 0 to count − 1 wagons arrive, when the mean is `wagons`.

    A Poisson number of cuts of geometric length gives the Pólya–Aeppli distribution, which is
    computed by its recurrence.
    """
    cuts = wagons / cut_wagons
    longer = 1 - 1 / cut_wagons  # the probability that a cut has a further wagon
    chances = [math.exp(-cuts), math.exp(-cuts) * cuts * (1 - longer)]
    for n in range(2, count):
        rise = (2 * longer * (n - 1) + cuts * (1 - longer)) * chances[-1]
        chances.append(max(rise - longer**2 * (n - 2) * chances[-2], 0) / n)
    # Negligible probabilities are set to 0, because arithmetic on subnormal numbers is slow.
    return np.array([chance * (chance > 1e-30) for chance in chances[:count]])


class Dispatcher:
    """The Markov decision process of one point. `iterate_values` describes its arrays."""

    def __init__(self, point: Mapping[str, float]) -> None:
        self._paths = point["paths_per_day"]
        self._flows = point["near_wagons_per_day"], point["far_wagons_per_day"]
        self._size = size = int(point["track_wagons"]) + 1
        train_wagons = int(point["train_wagons"])
        gap_h = 24 / self._paths
        train_cost = point["train_cost_wagon_hours"]
        settings = (
            gap_h,
            train_cost,
            point["saving_h"] + train_cost / train_wagons,
            TOLERANCE,
            train_wagons,
            size - 1,
            most_steps(size),
        )
        self._point = np.array([settings], POINT)[0]
        padded = -(-size // WIDTH) * WIDTH
        self._moves = np.zeros((2, padded, padded))
        self._tables = np.zeros((4, padded, padded))
        self._costs = np.zeros((padded, padded))
        self._work = np.zeros((4, padded))
        self._work[0] = np.arange(padded)
        stocks = np.arange(size)
        self._lost = []  # for each side, the mean wagons that overflow in a gap, by initial stock
        costs = []
        for moves, side in zip((self._moves[0], self._moves[1].T), ("near", "far"), strict=True):
            wagons = point[f"{side}_wagons_per_day"] / self._paths
            chances = _arrival_probabilities(wagons, point["cut_wagons"], size)
            moves[:size, :size] = np.triu(chances[stocks - stocks[:, None]])
            # The probability that the track doesn't fill, for each initial stock.
            below = np.append(0, chances.cumsum())[size - 1 :: -1]
            moves[:size, size - 1] = np.maximum(1 - below, 0)
            kept = (moves[:size, :size] * (stocks - stocks[:, None])).sum(1)
            self._lost.append(np.maximum(wagons - kept, 0))
            costs.append(gap_h * (stocks + wagons / 2) + point["overflow_h"] * self._lost[-1])
        self._costs[:size, :size] = costs[0][:, None] + costs[1]

    def best(self, *never: int) -> Policy:
        """Return the cheapest policy that uses none of the actions in `never`.

        Each call starts from the previous call's values, which speeds up convergence.
        """
        barred = np.zeros(4)
        barred[list(never)] = np.inf
        low, high = iterate_values(
            self._point, self._moves, self._costs, barred, self._tables, self._work
        )
        actions = self._tables[1, : self._size, : self._size].astype(np.int64)
        return Policy(
            (low + high) / 2 * self._paths, actions, high - low <= TOLERANCE * high + 1e-9
        )

    def follow(self, actions: Integers) -> LongRun:
        """Return what a policy does in the long run."""
        size = self._size
        train_wagons = self._point["train_wagons"]
        near, far = np.indices((size, size))
        near_taken = np.minimum(near, train_wagons) * ((actions == NEAR) | (actions == MIXED))
        far_taken = np.minimum(far, train_wagons - near_taken) * (actions >= MIXED)
        tables = np.zeros_like(self._tables)
        tables[0, 0, 0] = 1
        leaves = (near - near_taken) * tables.shape[2] + far - far_taken
        settled = settle_stocks(self._point, self._moves.transpose(0, 2, 1).copy(), leaves, tables)
        shares = tables[0, :size, :size] * self._paths
        lost = self._lost[0][near - near_taken], self._lost[1][far - far_taken]
        row: dict[str, Any] = {"overflow_wagons_per_day": (shares * (lost[0] + lost[1])).sum()}
        overflows = any(
            (shares * own).sum() > MOST_OVERFLOW_SHARE * flow
            for own, flow in zip(lost, self._flows, strict=True)
        )
        for name, action in (("near", NEAR), ("mixed", MIXED), ("through", THROUGH)):
            row[f"{name}_trains_per_day"] = trains = shares[actions == action].sum()
            if trains > 1e-9:
                wagons = (shares * (near_taken + far_taken))[actions == action].sum()
                row[f"{name}_train_wagons"] = wagons / trains
        return LongRun(row, settled, overflows)


def dispatch_point(point: Mapping[str, float]) -> dict[str, Any]:
    """Return one point's row of outputs."""
    dispatcher = Dispatcher(point)
    sectional = dispatcher.best(NEAR, THROUGH)
    separate = dispatcher.best(MIXED)
    best = dispatcher.best()
    row, settled, overflows = dispatcher.follow(best.actions)
    fixed = min(sectional.cost_wagon_hours, separate.cost_wagon_hours)
    for name, alone, action in (
        ("near", best.actions[:, 0], NEAR),
        ("through", best.actions[0], THROUGH),
    ):
        row[f"{name}_least_wagons"] = int(np.argmax(alone == action)) if action in alone else None
    wagons = point["near_wagons_per_day"] + point["far_wagons_per_day"]
    room = min(point["train_wagons"], point["track_wagons"])
    overloaded = wagons >= point["paths_per_day"] * room * FULL_LOAD
    settled = settled and all(policy.settled for policy in (sectional, separate, best))
    status = OK if settled else UNSETTLED
    if overloaded:
        status = OVERLOADED
    # A fixed plan that sheds wagons has a false cost too, and so has the saving over it.
    elif overflows or any(dispatcher.follow(p.actions).overflows for p in (sectional, separate)):
        status = OUT_OF_RANGE
    return row | {
        "cost_wagon_hours": min(best.cost_wagon_hours, fixed),
        "cost_sectional": sectional.cost_wagon_hours,
        "cost_separate": separate.cost_wagon_hours,
        "saving_wagon_hours": max(fixed - best.cost_wagon_hours, 0.0),
        "status": status,
    }
