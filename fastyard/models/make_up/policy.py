"""Solves one point of `make_up`: the optimal policy, its trains, and the two fixed plans."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fastyard_kernels.core.arrays import LANES, Floats, Integers
from fastyard_kernels.core.bundle import Bundle
from fastyard_kernels.core.status import FULL_LOAD, OK, OUT_OF_RANGE, OVERLOADED, UNSETTLED
from fastyard_kernels.make_up.products import WIDTH
from fastyard_kernels.make_up.value_iteration import (
    MIXED,
    NEAR,
    POINT,
    THROUGH,
    is_surely_below,
    iterate_values,
    settle_stocks,
)

from ...memory import aligned

TOLERANCE = 1e-8  # the relative gap between the bounds on the cost at which iteration stops
MOST_OVERFLOW_SHARE = 0.05  # of either flow; with more, a cost is no longer that of carrying it
# The budget of one solution, in steps × the cube of the number of stock levels.
_WORK_BUDGET = 2 * 10**10
_PROOF_STEPS = 20  # for a quick proof that a policy doesn't overflow
_LEAST_SINGLE = 1e-10  # a smaller probability is lost in single precision, and may be slow there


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


def _zeros(*shape: int) -> Floats:
    tables: Floats = aligned(shape)
    tables.fill(0)
    return tables


class Dispatcher:
    """The Markov decision process of one point. The kernels' `Process` describes its arrays."""

    def __init__(self, point: Mapping[str, float]) -> None:
        self._paths = point["paths_per_day"]
        self._flows = np.array([point["near_wagons_per_day"], point["far_wagons_per_day"]])
        self._size = size = int(point["track_wagons"]) + 1
        self._width = width = -(-size // WIDTH) * WIDTH
        self._train_wagons = int(point["train_wagons"])
        gap_h = 24 / self._paths
        train_cost = point["train_cost_wagon_hours"]
        wagon_cost = point["saving_h"] + train_cost / self._train_wagons
        settings = train_cost, wagon_cost, TOLERANCE, self._train_wagons, size, most_steps(size)
        self._moves, costs = _zeros(2, width, width), _zeros(2, width)
        stocks = np.arange(size)
        # [near | far, stock]: the mean wagons that overflow in a gap that starts with that stock
        self._lost = np.empty((2, size))
        for side, moves in enumerate((self._moves[0], self._moves[1].T)):
            wagons = float(self._flows[side]) / self._paths
            chances = _arrival_probabilities(wagons, point["cut_wagons"], size)
            diagonals = np.append(np.zeros(size - 1), chances)
            moves[:size, :size] = sliding_window_view(diagonals, size)[::-1]
            # For each initial stock, the probability that the track fills, and else the wagons.
            below, arrived = (
                np.append(0, each.cumsum())[size - 1 :: -1] for each in (chances, chances * stocks)
            )
            moves[:size, size - 1] = fills = np.maximum(1 - below, 0)
            self._lost[side] = lost = np.maximum(wagons - arrived - fills * stocks[::-1], 0)
            costs[side, :size] = gap_h * (stocks + wagons / 2) + point["overflow_h"] * lost
        single_moves = aligned(self._moves.shape, np.float32)
        np.multiply(self._moves, self._moves > _LEAST_SINGLE, out=single_moves)
        self._process = Bundle(
            point=np.array(settings, POINT),
            moves=self._moves,
            single_moves=single_moves,
            costs=costs,
            far_stocks=np.arange(width, dtype=float),
            values=_zeros(width, width),
            scratch=_zeros(3, width, width),
            changes=_zeros(2, width, width // 2).view(np.float32),
            ends=np.empty((2, LANES)),
        )

    def best(self, *never: int) -> Policy:
        """Return the cheapest policy that uses none of the actions in `never`.

        Each call starts from the previous call's values, which speeds up convergence.
        """
        barred = np.zeros(4)
        barred[list(never)] = np.inf
        actions = np.empty((self._size, self._width), np.int64)
        low, high = iterate_values(self._process, barred, actions)
        settled = high - low <= TOLERANCE * high + 1e-9
        return Policy((low + high) / 2 * self._paths, actions[:, : self._size], settled)

    def _taken(self, actions: Integers) -> tuple[Integers, Integers, Integers]:
        """Return the near and the far wagons sent in each state, and the flat index of the rest."""
        far = np.arange(self._size)
        near, most = far[:, None], self._train_wagons
        near_taken = np.minimum(near, most) * ((actions == NEAR) | (actions == MIXED))
        far_taken = np.minimum(far, most - near_taken) * (actions >= MIXED)
        return near_taken, far_taken, (near - near_taken) * self._width + far - far_taken

    def overflows(self, actions: Integers) -> bool:
        """Return what `follow` says of a policy's overflow, but sooner where there is little."""
        allowed = MOST_OVERFLOW_SHARE * self._flows[:, None] / self._paths
        shares = np.divide(self._lost, allowed, out=np.zeros_like(self._lost), where=allowed > 0)
        if is_surely_below(self._process, self._taken(actions)[2], shares, _PROOF_STEPS):
            return False
        return self.follow(actions).overflows

    def follow(self, actions: Integers) -> LongRun:
        """Return what a policy does in the long run."""
        size, width = self._size, self._width
        near_taken, far_taken, leaves = self._taken(actions)
        moves, table = aligned(self._moves.shape), _zeros(width, width)
        moves[:] = self._moves.transpose(0, 2, 1)
        table[0, 0] = 1
        settled = settle_stocks(self._process, moves, leaves, table)
        shares = table[:size, :size] * self._paths
        left = np.bincount(leaves.ravel(), shares.ravel(), size * width).reshape(size, width)
        lost = (self._lost * [left.sum(1), left.sum(0)[:size]]).sum(1)
        row: dict[str, Any] = {"overflow_wagons_per_day": lost.sum()}
        overflows = bool((lost > MOST_OVERFLOW_SHARE * self._flows).any())
        carried = shares * (near_taken + far_taken)
        for name, action in (("near", NEAR), ("mixed", MIXED), ("through", THROUGH)):
            sent = actions == action
            row[f"{name}_trains_per_day"] = trains = shares[sent].sum()
            if trains > 1e-9:
                wagons = carried[sent].sum()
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
    elif overflows or any(dispatcher.overflows(p.actions) for p in (sectional, separate)):
        status = OUT_OF_RANGE
    return row | {
        "cost_wagon_hours": min(best.cost_wagon_hours, fixed),
        "cost_sectional": sectional.cost_wagon_hours,
        "cost_separate": separate.cost_wagon_hours,
        "saving_wagon_hours": max(fixed - best.cost_wagon_hours, 0.0),
        "status": status,
    }
