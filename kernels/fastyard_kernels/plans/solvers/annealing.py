"""Searches for a good plan by adding and dropping one through train at a time.

The change in cost of every possible move is kept up to date, so a rejected move costs nothing.
Effort is counted in legs visited and not in seconds, so the result is the same on any machine.
The annealing is that of Kirkpatrick, Gelatt and Vecchi (1983); the moves are ours.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...core.compiling import allocating, helper, kernel, routine
from ..layout import Part, Prices, Routes

_DESCENT = 10**9  # an effort that no descent needs, so that none can go on for ever
_HOT, _COLD = 0.4, 0.05  # the annealing's first and last temperatures, in mean accumulations


class Search(NamedTuple):
    running: Flags  # by train; the last is between neighbours
    change: Floats  # by train: what adding or dropping it would do to the cost
    wagon_cost: Floats  # by flow: hours lost by a wagon on its best chain of trains
    leg_change: Floats  # by leg: what that move would do to its flow's wagon_cost
    to_stop: Floats  # scratch, by stop of one flow: least cost up to leaving it
    from_stop: Floats  # and from reaching it
    boarded: Integers  # and where the best train to it was boarded
    rides: Integers  # scratch: [p | q] of the legs that run


@helper
def cheaper_than(cost: float) -> float:
    """Anything between this and the cost differs from it only by rounding."""
    return cost * (1 - 1e-13) - 1e-7


@helper
def leg_of(routes: Routes, f: int, p: int, q: int) -> int:
    """The ride of a flow from its p-th stop to its q-th."""
    return int(routes.leg_starts[f] + q * (q - 1) // 2 + p)


@allocating
def new_search(routes: Routes) -> Search:
    trains, flows, longest = routes.user_starts.size - 1, routes.stop_starts.size - 1, 0
    for f in range(flows):
        longest = max(longest, routes.stop_starts[f + 1] - routes.stop_starts[f])
    return Search(
        np.ones(trains + 1, np.bool_),
        np.zeros(trains + 1),
        np.zeros(flows),
        np.zeros(routes.leg_trains.size),
        np.zeros(longest),
        np.zeros(longest),
        np.zeros(longest, np.int64),
        np.zeros((longest * longest // 2, 2), np.int64),
    )


@helper
def _best_chains(routes: Routes, saving_h: Floats, search: Search, f: int) -> tuple[int, int]:
    """Fill the scratch arrays for one flow. Gives its last stop, and its number of rides."""
    first, leg = routes.stop_starts[f], np.uint64(routes.leg_starts[f])
    last, rides = routes.stop_starts[f + 1] - first - 1, 0
    to_stop, from_stop, ride = search.to_stop, search.from_stop, search.rides
    to_stop[0] = 0.0
    for q in range(1, last + 1):
        before = rides
        for p in range(q):
            ride[np.uint64(rides), 0] = p
            rides += search.running[np.uint64(routes.leg_trains[leg])]
            leg += np.uint64(1)
        least, best = np.inf, 0
        for i in range(before, rides):
            ride[i, 1], p = q, ride[i, 0]
            least, best = (to_stop[p], p) if to_stop[p] < least else (least, best)
        to_stop[q] = least + (saving_h[routes.stops[first + q]] if q < last else 0.0)
        search.boarded[q], from_stop[q] = best, np.inf
    from_stop[last] = 0.0
    for i in range(rides - 1, -1, -1):
        p, q = ride[i, 0], ride[i, 1]
        if p:
            from_stop[p] = min(from_stop[p], from_stop[q] + saving_h[routes.stops[first + p]])
    return last, rides


@routine
def _update_flow(routes: Routes, prices: Prices, search: Search, f: int) -> None:
    last, rides = _best_chains(routes, prices.saving_h, search, f)
    to_stop, from_stop, ride = search.to_stop, search.from_stop, search.rides
    cost, wagons = to_stop[last], prices.wagons[f]
    search.wagon_cost[f] = cost
    leg = np.uint64(routes.leg_starts[f])
    for q in range(1, last + 1):
        for p in range(q):
            change = min(to_stop[np.uint64(p)] + from_stop[q] - cost, 0.0)
            search.change[np.uint64(routes.leg_trains[leg])] += wagons * (
                change - search.leg_change[leg]
            )
            search.leg_change[leg] = change
            leg += np.uint64(1)
    reached = last
    while reached:
        start = search.boarded[reached]
        if start < reached - 1:
            # Without this train the flow must cover the link after `start` by another ride.
            detour = np.inf
            for i in range(rides):
                p, q = ride[i, 0], ride[i, 1]
                other = (p <= start) & (start < q) & ((p != start) | (q != reached))
                detour = min(detour, to_stop[p] + from_stop[q] if other else np.inf)
            used = leg_of(routes, f, start, reached)
            search.change[routes.leg_trains[used]] += wagons * (
                detour - cost - search.leg_change[used]
            )
            search.leg_change[used] = detour - cost
        reached = start


@routine
def reprice(routes: Routes, prices: Prices, part: Part, search: Search) -> float:
    """Work out the moves' changes from the legs', as for new flows. Gives the plan's cost."""
    cost = 0.0
    for train in range(part.first_train, part.stop_train):
        price = prices.accumulation[train]
        search.change[train] = -price if search.running[train] else price
        cost += price * search.running[train]
    for f in range(part.first_flow, part.stop_flow):
        wagons = prices.wagons[f]
        cost += wagons * search.wagon_cost[f]
        for leg in range(np.uint64(routes.leg_starts[f]), np.uint64(routes.leg_starts[f + 1])):
            search.change[np.uint64(routes.leg_trains[leg])] += wagons * search.leg_change[leg]
    return cost


@routine
def start_from(routes: Routes, prices: Prices, part: Part, search: Search, plan: Flags) -> float:
    for train in range(part.first_train, part.stop_train):
        search.running[train] = plan[train]
    for f in range(part.first_flow, part.stop_flow):
        _update_flow(routes, prices, search, f)
    return float(reprice(routes, prices, part, search))


@routine
def flip(routes: Routes, prices: Prices, search: Search, train: int) -> int:
    """Add or drop a train. Gives the effort."""
    search.running[train] = not search.running[train]
    search.change[train] += 2 * prices.accumulation[train] * (-1 if search.running[train] else 1)
    effort = 20
    for user in range(routes.user_starts[train], routes.user_starts[train + 1]):
        f = routes.user_flows[user]
        _update_flow(routes, prices, search, f)
        effort += routes.leg_starts[f + 1] - routes.leg_starts[f] + 20
    return effort


@routine
def descend(routes: Routes, prices: Prices, part: Part, search: Search, effort: int) -> float:
    """Make the best move until none helps or the effort is spent. Gives the change in cost."""
    total, worst = (
        0.0,
        prices.wagons[part.first_flow : part.stop_flow].sum() * prices.saving_h.sum(),
    )
    while effort > 0 and not prices.stop[0]:
        best, least = -1, cheaper_than(worst) - worst
        for train in range(part.first_train, part.stop_train):
            if search.change[train] < least:
                best, least = train, search.change[train]
        if best < 0:
            break
        total += least
        effort -= flip(routes, prices, search, best) + (part.stop_train - part.first_train) // 8
    return total


@helper
def keep_plan(part: Part, search: Search, plan: Flags) -> None:
    for train in range(part.first_train, part.stop_train):
        plan[train] = search.running[train]


@kernel
def search_plan(
    routes: Routes, prices: Prices, part: Part, plan: Flags, effort: int, seed: int
) -> float:
    """Improve `plan` by simulated annealing, or with no effort by descent alone. Gives its cost."""
    search, trains = new_search(routes), part.stop_train - part.first_train
    start_from(routes, prices, part, search, plan)
    descend(routes, prices, part, search, _DESCENT)
    keep_plan(part, search, plan)
    cost = best = reprice(routes, prices, part, search)
    scale = prices.accumulation[part.first_train : part.stop_train].sum() / trains
    state, spent = np.uint64(seed), 0
    while spent < effort and not prices.stop[0]:
        heat = scale * (_HOT + (_COLD - _HOT) * spent / effort)
        for train in range(part.first_train, part.stop_train):
            change = search.change[train]
            if change < 12 * heat and not prices.stop[0]:
                state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                spent += 4
                if change < -heat * math.log((float(state >> np.uint64(40)) + 0.5) / 2**24):
                    cost += change
                    spent += flip(routes, prices, search, train)
                    if cost < cheaper_than(best):
                        best = cost
                        keep_plan(part, search, plan)
        spent += trains // 4 + 1
    if prices.stop[0]:
        return float(best)
    start_from(routes, prices, part, search, plan)
    descend(routes, prices, part, search, _DESCENT)
    keep_plan(part, search, plan)
    return float(reprice(routes, prices, part, search))


@kernel
def choose_legs(routes: Routes, saving_h: Floats, plan: Flags) -> Flags:
    """The legs of each flow's cheapest chain. On a tie it boards its last train soonest."""
    search, ridden = new_search(routes), np.zeros(routes.leg_trains.size, np.bool_)
    for train in range(plan.size):
        search.running[train] = plan[train]
    for f in range(search.wagon_cost.size):
        reached = _best_chains(routes, saving_h, search, f)[0]
        while reached:
            ridden[leg_of(routes, f, search.boarded[reached], reached)] = True
            reached = search.boarded[reached]
    return ridden
