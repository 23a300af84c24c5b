"""Proves a small plan optimal by branch and bound, and bounds a large one from below.

Split each undecided train's accumulation into tolls among the flows that could ride it, and let
each flow take its cheapest chain, tolls included. Whatever the split, no plan costs less than the
sum. The split is improved by moving tolls onto the flows that do ride: a Lagrangian bound,
with the subgradient steps of Held, Wolfe and Crowder (1974).
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...core.compiling import allocating, helper, kernel, routine
from ..layout import Part, Prices, Routes
from .annealing import cheaper_than, leg_of

_UNDECIDED, _RUNS, _BARRED = range(3)
_STEPS_AT_A_NODE = 6


class Tree(NamedTuple):
    tolls: Floats  # by leg; those of one train never add up to more than its accumulation
    decided: Integers  # by train
    paid: Floats  # by train: the tolls of its riders, or −1 if it has none
    ridden: Integers  # scratch: the undecided legs that are ridden
    to_stop: Floats
    boarded: Integers
    path: Integers  # the trains branched on


@allocating
def new_tree(routes: Routes, prices: Prices) -> Tree:
    trains, stops = routes.user_starts.size - 1, routes.stops.size
    tolls, decided = np.zeros(routes.leg_trains.size), np.zeros(trains + 1, np.int64)
    decided[trains] = _RUNS
    for train in range(trains):
        users, wagons = range(routes.user_starts[train], routes.user_starts[train + 1]), 1e-300
        for user in users:
            wagons += prices.wagons[routes.user_flows[user]]
        for user in users:
            share = prices.wagons[routes.user_flows[user]] / wagons
            tolls[routes.user_legs[user]] = prices.accumulation[train] * share
    scratch = np.zeros(stops, np.int64), np.zeros(stops), np.zeros(stops, np.int64)
    return Tree(tolls, decided, np.zeros(trains), *scratch, np.zeros(trains, np.int64))


@helper
def _bound(routes: Routes, prices: Prices, part: Part, tree: Tree) -> tuple[float, int]:
    """The bound under the present tolls, and how many undecided legs are ridden."""
    total, count, to_stop = 0.0, 0, tree.to_stop
    for train in range(part.first_train, part.stop_train):
        tree.paid[train] = -1.0
        total += prices.accumulation[train] * (tree.decided[train] == _RUNS)
    for f in range(part.first_flow, part.stop_flow):
        first, leg = routes.stop_starts[f], np.uint64(routes.leg_starts[f])
        last = routes.stop_starts[f + 1] - first - 1
        for q in range(1, last + 1):
            least, best = np.inf, 0
            for p in range(q):
                state, toll = tree.decided[np.uint64(routes.leg_trains[leg])], tree.tolls[leg]
                cost = (
                    to_stop[np.uint64(p)]
                    + toll * (state == _UNDECIDED)
                    + 1e300 * (state == _BARRED)
                )
                least, best = (cost, p) if cost < least else (least, best)
                leg += np.uint64(1)
            resorting = prices.wagons[f] * prices.saving_h[routes.stops[first + q]]
            to_stop[q], tree.boarded[q] = least + (resorting if q < last else 0.0), best
        total += to_stop[last]
        while last:
            used = leg_of(routes, f, tree.boarded[last], last)
            train, last = routes.leg_trains[used], tree.boarded[last]
            if tree.decided[train] == _UNDECIDED:
                tree.paid[train] = max(tree.paid[train], 0.0) + tree.tolls[used]
                tree.ridden[count] = used
                count += 1
    return total, count


@helper
def _shift_tolls(
    routes: Routes, prices: Prices, part: Part, tree: Tree, count: int, step: float
) -> None:
    for i in range(count):
        tree.tolls[tree.ridden[i]] += step
    for train in range(part.first_train, part.stop_train):
        if tree.paid[train] < 0:
            continue
        users = range(routes.user_starts[train], routes.user_starts[train + 1])
        for attempt in range(3):  # take the excess evenly, then scale away what is left of it
            total, payers = 0.0, 0
            for user in users:
                total += tree.tolls[routes.user_legs[user]]
                payers += tree.tolls[routes.user_legs[user]] > 0
            excess = total - prices.accumulation[train]
            if excess <= 0:
                break
            cut, share = (excess / payers, 1.0) if attempt < 2 else (0.0, 1 - excess / total)
            for user in users:
                leg = routes.user_legs[user]
                tree.tolls[leg] = max(tree.tolls[leg] - cut, 0.0) * share


@routine
def tighten(
    routes: Routes, prices: Prices, part: Part, tree: Tree, best: float, steps: int
) -> tuple[float, bool]:
    """The highest bound of some steps, and whether it is the cost of the trains decided to run."""
    highest, pace, stalled = -np.inf, 2.0, 0
    for step in range(steps):
        bound, count = _bound(routes, prices, part, tree)
        if not count:
            return bound, True
        stalled = 0 if bound > highest else stalled + 1
        highest = max(highest, bound)
        if highest >= cheaper_than(best) or step == steps - 1 or prices.stop[0]:
            break
        if stalled == 5:
            pace, stalled = pace * 0.6, 0
        _shift_tolls(routes, prices, part, tree, count, pace * (best - bound + 1e-3 * best) / count)
    return highest, False


@routine
def branch(
    routes: Routes, prices: Prices, part: Part, tree: Tree, plan: Flags, best: float, nodes: int
) -> tuple[float, bool]:
    """Look for a plan cheaper than `best`. Gives the least cost, and whether the search ended."""
    for train in range(part.first_train, part.stop_train):
        tree.decided[train] = _UNDECIDED
    depth = 0
    for _ in range(nodes):
        if prices.stop[0]:
            break
        bound, exact = tighten(routes, prices, part, tree, best, _STEPS_AT_A_NODE)
        if bound < cheaper_than(best) and not exact:
            chosen, most = -1, -np.inf
            for train in range(part.first_train, part.stop_train):
                paid = tree.paid[train]
                doubt = paid * (prices.accumulation[train] - paid)
                if paid >= 0 and doubt > most:
                    chosen, most = train, doubt
            tree.path[depth], tree.decided[chosen] = chosen, _RUNS
            depth += 1
            continue
        if bound < cheaper_than(best):
            best = bound
            for train in range(part.first_train, part.stop_train):
                plan[train] = tree.decided[train] == _RUNS
        while depth and tree.decided[tree.path[depth - 1]] == _BARRED:
            depth -= 1
            tree.decided[tree.path[depth]] = _UNDECIDED
        if not depth:
            return best, True
        tree.decided[tree.path[depth - 1]] = _BARRED
    return best, False


@kernel
def prove_plan(
    routes: Routes, prices: Prices, part: Part, plan: Flags, cost: float, steps: int, nodes: int
) -> tuple[float, float]:
    """Try to better `plan`, which has this cost. Gives the cost and a bound, equal if proved."""
    tree = new_tree(routes, prices)
    bound = tighten(routes, prices, part, tree, cost, steps)[0]
    if bound >= cheaper_than(cost):
        return cost, cost
    cost, ended = branch(routes, prices, part, tree, plan, cost, nodes)
    return cost, cost if ended or bound >= cheaper_than(cost) else bound
