"""Proves a small plan optimal by branch and bound, and gives a lower bound for a large one.

It assumes constant savings and no limits. `layout.py` in the parent folder defines the terms.

The lower bound is a Lagrangian one. Each undecided train's accumulation is split into tolls among
the flows that could ride it. Each flow then takes its cheapest chain, tolls included. Whatever the
split, no plan costs less than the sum of those chains. Moving the tolls onto the flows that do ride
the train raises the bound.

Source: the subgradient steps are those of Held, Wolfe and Crowder (1974).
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
    """The tolls, and the current node of the depth-first search."""

    tolls: Floats  # [leg]; the tolls of one train never add up to more than its accumulation
    decided: Integers  # [train]: _UNDECIDED, _RUNS or _BARRED
    paid: Floats  # [through train]: the tolls of the flows that ride it, or −1 if none does
    ridden: Integers  # a buffer that lists the legs ridden on undecided trains
    to_stop: Floats  # [stop of one flow]: the least cost from the origin to this stop
    boarded: Integers  # [stop of one flow]: the previous stop on the cheapest chain to this one
    path: Integers  # [depth]: the train that was branched on


@allocating
def new_tree(routes: Routes, prices: Prices) -> Tree:
    """Return a root node, with each train's accumulation split in proportion to the wagons."""
    trains = routes.user_starts.size - 1
    stops = routes.stops.size
    tolls = np.zeros(routes.leg_trains.size)
    decided = np.zeros(trains + 1, np.int64)
    decided[trains] = _RUNS
    for train in range(trains):
        users = range(routes.user_starts[train], routes.user_starts[train + 1])
        wagons = 1e-300  # avoids a division by zero
        for user in users:
            wagons += prices.wagons[routes.user_flows[user]]
        for user in users:
            share = prices.wagons[routes.user_flows[user]] / wagons
            tolls[routes.user_legs[user]] = prices.accumulation[train] * share
    buffers = np.zeros(stops, np.int64), np.zeros(stops), np.zeros(stops, np.int64)
    return Tree(tolls, decided, np.zeros(trains), *buffers, np.zeros(trains, np.int64))


@helper
def _lower_bound(routes: Routes, prices: Prices, part: Part, tree: Tree) -> tuple[float, int]:
    """Return the bound under the current tolls, and the number of legs ridden on undecided trains.

    Those legs are listed in `tree.ridden`, and their tolls are added up in `tree.paid`.
    """
    total = 0.0
    count = 0
    to_stop = tree.to_stop
    for train in range(part.first_train, part.stop_train):
        tree.paid[train] = -1.0
        total += prices.accumulation[train] * (tree.decided[train] == _RUNS)
    for f in range(part.first_flow, part.stop_flow):
        first = routes.stop_starts[f]
        leg = np.uint64(routes.leg_starts[f])
        last = routes.stop_starts[f + 1] - first - 1
        for q in range(1, last + 1):
            least, best = np.inf, 0
            for p in range(q):
                state = tree.decided[np.uint64(routes.leg_trains[leg])]
                toll = tree.tolls[leg]
                cost = (
                    to_stop[np.uint64(p)]
                    + toll * (state == _UNDECIDED)
                    + 1e300 * (state == _BARRED)
                )
                least, best = (cost, p) if cost < least else (least, best)
                leg += np.uint64(1)
            resorting = prices.wagons[f] * prices.saving_h[routes.stops[first + q]]
            to_stop[q] = least + (resorting if q < last else 0.0)
            tree.boarded[q] = best
        total += to_stop[last]
        while last:
            used = leg_of(routes, f, tree.boarded[last], last)
            train = routes.leg_trains[used]
            last = tree.boarded[last]
            if tree.decided[train] == _UNDECIDED:
                tree.paid[train] = max(tree.paid[train], 0.0) + tree.tolls[used]
                tree.ridden[count] = used
                count += 1
    return total, count


@helper
def _shift_tolls(
    routes: Routes, prices: Prices, part: Part, tree: Tree, count: int, step: float
) -> None:
    """Take one subgradient step.

    Raise the tolls of the first `count` legs in `tree.ridden` by `step`. Then lower each train's
    tolls until they add up to no more than its accumulation.
    """
    for i in range(count):
        tree.tolls[tree.ridden[i]] += step
    for train in range(part.first_train, part.stop_train):
        if tree.paid[train] < 0:
            continue
        users = range(routes.user_starts[train], routes.user_starts[train + 1])
        # Two passes subtract the excess in equal parts. The third scales away what is left.
        for attempt in range(3):
            total = 0.0
            payers = 0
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
    """Raise the current node's lower bound by at most `steps` subgradient steps.

    It stops early if the bound reaches `best`, the cost of the best known plan. Return the bound,
    and whether it is exact. It is exact if no flow rides an undecided train, and is then the cost
    of the plan made of the trains that are decided to run.
    """
    highest = -np.inf
    step_factor = 2.0
    stalled = 0  # steps since the bound last rose
    for step in range(steps):
        bound, count = _lower_bound(routes, prices, part, tree)
        if not count:
            return bound, True
        stalled = 0 if bound > highest else stalled + 1
        highest = max(highest, bound)
        if highest >= cheaper_than(best) or step == steps - 1 or prices.stop[0]:
            break
        if stalled == 5:
            step_factor *= 0.6
            stalled = 0
        rise = step_factor * (best - bound + 1e-3 * best) / count
        _shift_tolls(routes, prices, part, tree, count, rise)
    return highest, False


@routine
def branch(
    routes: Routes, prices: Prices, part: Part, tree: Tree, plan: Flags, best: float, nodes: int
) -> tuple[float, bool]:
    """Search depth first, through at most `nodes` nodes, for a plan that costs less than `best`.

    A cheaper plan is written into `plan`. Return the least cost known, and whether the search
    finished, which proves that cost optimal.
    """
    for train in range(part.first_train, part.stop_train):
        tree.decided[train] = _UNDECIDED
    depth = 0
    for _ in range(nodes):
        if prices.stop[0]:
            break
        bound, exact = tighten(routes, prices, part, tree, best, _STEPS_AT_A_NODE)
        if bound < cheaper_than(best) and not exact:
            # Branch on the train whose riders are furthest from paying all or none of its cost.
            chosen, most = -1, -np.inf
            for train in range(part.first_train, part.stop_train):
                paid = tree.paid[train]
                fractionality = paid * (prices.accumulation[train] - paid)
                if paid >= 0 and fractionality > most:
                    chosen, most = train, fractionality
            tree.path[depth] = chosen
            tree.decided[chosen] = _RUNS
            depth += 1
            continue
        if bound < cheaper_than(best):
            best = bound
            for train in range(part.first_train, part.stop_train):
                plan[train] = tree.decided[train] == _RUNS
        # Backtrack to the deepest train that has not yet been tried as barred.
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
    """Prove the part's trains in `plan[through train]` optimal, or improve them in place.

    `cost` is their cost. The root node gets `steps` subgradient steps, and branch and bound then
    visits at most `nodes` nodes. Return the cost and a lower bound, which are equal if the plan is
    proved optimal.
    """
    tree = new_tree(routes, prices)
    bound = tighten(routes, prices, part, tree, cost, steps)[0]
    if bound >= cheaper_than(cost):
        return cost, cost
    cost, finished = branch(routes, prices, part, tree, plan, cost, nodes)
    return cost, cost if finished or bound >= cheaper_than(cost) else bound
