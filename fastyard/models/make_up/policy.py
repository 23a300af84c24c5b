"""One point of `make_up`: the best policy, what it sends, and the two fixed plans at their best."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats, Integers
from fastyard_kernels.core.status import FULL_LOAD, OK, OVERLOADED, UNSETTLED
from fastyard_kernels.make_up.value_iteration import (
    MIXED,
    NEAR,
    POINT,
    THROUGH,
    WIDTH,
    iterate_values,
    settle_stocks,
)

TOLERANCE = 1e-8  # between the bounds on a cost
_WORK = 2 * 10**10  # stocks cubed × steps, after which an iteration is given up


class Policy(NamedTuple):
    cost_wagon_hours: float
    actions: Integers  # [near stock, far stock]
    settled: bool


def most_steps(track_wagons: Any) -> Any:
    return np.minimum(100_000, 500 + _WORK // (track_wagons + 16) ** 3)


def _arrivals(wagons: float, cut_wagons: float, count: int) -> Floats:
    """The chances of 0 to count − 1 wagons, by the recursion of the Pólya–Aeppli law."""
    cuts, longer = wagons / cut_wagons, 1 - 1 / cut_wagons
    chances = [math.exp(-cuts), math.exp(-cuts) * cuts * (1 - longer)]
    for n in range(2, count):
        rise = (2 * longer * (n - 1) + cuts * (1 - longer)) * chances[-1]
        chances.append(max(rise - longer**2 * (n - 2) * chances[-2], 0) / n)
    # Smaller chances would make slow, subnormal products.
    return np.array([chance * (chance > 1e-30) for chance in chances[:count]])


class Dispatcher:
    def __init__(self, point: Mapping[str, float]) -> None:
        self._paths, m, size = (
            point["paths_per_day"],
            int(point["train_wagons"]),
            int(point["track_wagons"]) + 1,
        )
        gap_h, train_cost, self._size = 24 / self._paths, point["train_cost_wagon_hours"], size
        settings = (
            gap_h,
            train_cost,
            point["saving_h"] + train_cost / m,
            TOLERANCE,
            m,
            size - 1,
            most_steps(size),
        )
        self._point, padded = np.array([settings], POINT)[0], -(-size // WIDTH) * WIDTH
        self._moves, self._tables = np.zeros((2, padded, padded)), np.zeros((4, padded, padded))
        self._costs, self._work = np.zeros((padded, padded)), np.zeros((4, padded))
        self._work[0], stocks = np.arange(padded), np.arange(size)
        self._lost, costs = [], []
        for moves, side in zip((self._moves[0], self._moves[1].T), ("near", "far"), strict=True):
            wagons = point[f"{side}_wagons_per_day"] / self._paths
            chances = _arrivals(wagons, point["cut_wagons"], size)
            moves[:size, :size] = np.triu(chances[stocks - stocks[:, None]])
            below = np.append(0, chances.cumsum())[
                size - 1 :: -1
            ]  # the chance of not filling the track
            moves[:size, size - 1] = np.maximum(1 - below, 0)
            kept = (moves[:size, :size] * (stocks - stocks[:, None])).sum(1)
            self._lost.append(np.maximum(wagons - kept, 0))
            costs.append(gap_h * (stocks + wagons / 2) + point["overflow_h"] * self._lost[-1])
        self._costs[:size, :size] = costs[0][:, None] + costs[1]

    def best(self, *never: int) -> Policy:
        """Each call starts from the values of the last, which are near its own."""
        barred = np.zeros(4)
        barred[list(never)] = np.inf
        low, high = iterate_values(
            self._point, self._moves, self._costs, barred, self._tables, self._work
        )
        actions = self._tables[1, : self._size, : self._size].astype(np.int64)
        return Policy(
            (low + high) / 2 * self._paths, actions, high - low <= TOLERANCE * high + 1e-9
        )

    def follow(self, actions: Integers) -> tuple[dict[str, Any], bool]:
        size, m = self._size, self._point["train_wagons"]
        near, far = np.indices((size, size))
        near_taken = np.minimum(near, m) * ((actions == NEAR) | (actions == MIXED))
        far_taken = np.minimum(far, m - near_taken) * (actions >= MIXED)
        tables = np.zeros_like(self._tables)
        tables[0, 0, 0] = 1
        leaves = (near - near_taken) * tables.shape[2] + far - far_taken
        settled = settle_stocks(self._point, self._moves.transpose(0, 2, 1).copy(), leaves, tables)
        shares = tables[0, :size, :size] * self._paths
        lost = self._lost[0][near - near_taken] + self._lost[1][far - far_taken]
        row: dict[str, Any] = {"overflow_wagons_per_day": (shares * lost).sum()}
        for name, action in (("near", NEAR), ("mixed", MIXED), ("through", THROUGH)):
            row[f"{name}_trains_per_day"] = trains = shares[actions == action].sum()
            if trains > 1e-9:
                row[f"{name}_train_wagons"] = (shares * (near_taken + far_taken))[
                    actions == action
                ].sum() / trains
        return row, settled


def dispatch_point(point: Mapping[str, float]) -> dict[str, Any]:
    dispatcher = Dispatcher(point)
    sectional, separate, best = (
        dispatcher.best(NEAR, THROUGH),
        dispatcher.best(MIXED),
        dispatcher.best(),
    )
    row, settled = dispatcher.follow(best.actions)
    fixed = min(sectional.cost_wagon_hours, separate.cost_wagon_hours)
    for name, alone, action in (
        ("near", best.actions[:, 0], NEAR),
        ("through", best.actions[0], THROUGH),
    ):
        row[f"{name}_least_wagons"] = int(np.argmax(alone == action)) if action in alone else None
    wagons, room = (
        point["near_wagons_per_day"] + point["far_wagons_per_day"],
        min(point["train_wagons"], point["track_wagons"]),
    )
    settled = settled and all(policy.settled for policy in (sectional, separate, best))
    return row | {
        "cost_wagon_hours": min(best.cost_wagon_hours, fixed),
        "cost_sectional": sectional.cost_wagon_hours,
        "cost_separate": separate.cost_wagon_hours,
        "saving_wagon_hours": max(fixed - best.cost_wagon_hours, 0.0),
        "status": OVERLOADED
        if wagons >= point["paths_per_day"] * room * FULL_LOAD
        else OK
        if settled
        else UNSETTLED,
    }
