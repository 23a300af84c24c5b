"""Searches for a cheap plan by steepest descent and simulated annealing.

This search assumes constant savings and no limits, so each flow simply takes its cheapest chain. A
move adds or drops one through train. The change in cost of every move is kept up to date, so a move
can be rejected without further work. `layout.py` in the parent folder defines the terms.

Effort is counted in legs visited and not in seconds, so the result is the same on any machine.

Source: the annealing is that of Kirkpatrick, Gelatt and Vecchi (1983). The moves are ours.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...core.compiling import allocating, helper, kernel, routine
from ..layout import Part, Prices, Routes

_DESCENT_EFFORT = 10**9  # far more than a descent needs; it only guarantees an end


class Cooling(NamedTuple):
    """The course of an annealing. All three are shares of a train's accumulation."""

    hot: float  # the first temperature
    cold: float  # the last
    most_loss: float  # a train is not added if the cost would rise by more


BROAD = Cooling(0.4, 0.05, np.inf)
# Among thousands of possible trains, most would serve next to nobody. A broad search spends its
# effort on adding and dropping those, and may never get back to the cost that it started from.
FOCUSED = Cooling(0.17, 0.025, 0.65)


class Search(NamedTuple):
    """The current plan, and the effect of each move. A move adds or drops one through train."""

    running: Flags  # [train]; the last entry is for the trains between neighbours
    change: Floats  # [train]: the change in the plan's cost if this train is added or dropped
    wagon_cost: Floats  # [flow]: the hours that one wagon loses on its cheapest chain
    leg_change: Floats  # [leg]: the change in `wagon_cost` if the leg's train is added or dropped
    # The rest are buffers for one flow at a time. Costs include the re-sorting at the stop itself.
    to_stop: Floats  # [stop]: the least cost of a wagon from the origin to this stop
    from_stop: Floats  # [stop]: the least cost of a wagon from this stop to the destination
    boarded: Integers  # [stop]: the previous stop on the cheapest chain to this one
    rides: Integers  # [ride, p | q]: the legs whose trains run


@helper
def cheaper_than(cost: float) -> float:
    """Return the value that another cost must be under to beat this one by more than rounding."""
    return cost * (1 - 1e-13) - 1e-7


@helper
def leg_of(routes: Routes, f: int, p: int, q: int) -> int:
    """Return the index of flow f's leg from its p-th stop to its q-th."""
    return int(routes.leg_starts[f] + q * (q - 1) // 2 + p)


@allocating
def new_search(routes: Routes) -> Search:
    trains = routes.user_starts.size - 1
    flows = routes.stop_starts.size - 1
    longest = 0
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
    """Find flow f's cheapest chains to and from each stop, by dynamic programming.

    The results go into the buffers of `search`. Return the position of the flow's last stop, and
    the number of rows filled in `search.rides`.
    """
    first = routes.stop_starts[f]
    leg = np.uint64(routes.leg_starts[f])
    last = routes.stop_starts[f + 1] - first - 1
    rides = 0
    to_stop, from_stop, ride = search.to_stop, search.from_stop, search.rides
    to_stop[0] = 0.0
    for q in range(1, last + 1):
        before = rides
        for p in range(q):
            # Every leg is written, but is kept only if its train runs. This avoids a branch.
            ride[np.uint64(rides), 0] = p
            rides += search.running[np.uint64(routes.leg_trains[leg])]
            leg += np.uint64(1)
        least, best = np.inf, 0
        for i in range(before, rides):
            ride[i, 1] = q
            p = ride[i, 0]
            least, best = (to_stop[p], p) if to_stop[p] < least else (least, best)
        to_stop[q] = least + (saving_h[routes.stops[first + q]] if q < last else 0.0)
        search.boarded[q] = best
        from_stop[q] = np.inf
    from_stop[last] = 0.0
    for i in range(rides - 1, -1, -1):
        p, q = ride[i, 0], ride[i, 1]
        if p:
            from_stop[p] = min(from_stop[p], from_stop[q] + saving_h[routes.stops[first + p]])
    return last, rides


@routine
def _update_flow(routes: Routes, prices: Prices, search: Search, f: int) -> None:
    """Recompute flow f's cost, and its contribution to the change in cost of each move."""
    last, rides = _best_chains(routes, prices.saving_h, search, f)
    to_stop, from_stop, ride = search.to_stop, search.from_stop, search.rides
    cost = to_stop[last]
    wagons = prices.wagons[f]
    search.wagon_cost[f] = cost
    leg = np.uint64(routes.leg_starts[f])
    # Adding a train helps the flow if the cheapest chain over that leg beats its current chain.
    for q in range(1, last + 1):
        for p in range(q):
            change = min(to_stop[np.uint64(p)] + from_stop[q] - cost, 0.0)
            search.change[np.uint64(routes.leg_trains[leg])] += wagons * (
                change - search.leg_change[leg]
            )
            search.leg_change[leg] = change
            leg += np.uint64(1)
    # Dropping a train affects the flow only if the train is on its current chain.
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
    """Recompute `search.change` from the legs, and return the cost of the part's plan.

    The flows' wagons may have changed since the last call, because a flow's cheapest chain does not
    depend on them.
    """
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
    """Set `search` to `plan` for this part, and return the part's cost."""
    for train in range(part.first_train, part.stop_train):
        search.running[train] = plan[train]
    for f in range(part.first_flow, part.stop_flow):
        _update_flow(routes, prices, search, f)
    return float(reprice(routes, prices, part, search))


@routine
def flip(routes: Routes, prices: Prices, search: Search, train: int) -> int:
    """Add the train if it does not run, or else drop it. Return the effort spent."""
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
    """Make the best move until none helps or the effort is spent. Return the change in cost."""
    total = 0.0
    # No plan's re-sorting costs more than this, so it sets the size of the rounding errors.
    worst = prices.wagons[part.first_flow : part.stop_flow].sum() * prices.saving_h.sum()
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
    """Copy the part's current trains from `search` into `plan`."""
    for train in range(part.first_train, part.stop_train):
        plan[train] = search.running[train]


@kernel
def search_plan(
    routes: Routes,
    prices: Prices,
    part: Part,
    plan: Flags,
    effort: int,
    seed: int,
    cooling: Cooling,
) -> float:
    """Improve the part's trains in `plan[through train]` in place, and return their cost.

    Steepest descent runs first. Simulated annealing then runs until `effort` is spent, while the
    temperature falls linearly. A last descent starts from the best plan seen. With an effort of 0,
    only the descents run.
    """
    search = new_search(routes)
    trains = part.stop_train - part.first_train
    start_from(routes, prices, part, search, plan)
    descend(routes, prices, part, search, _DESCENT_EFFORT)
    keep_plan(part, search, plan)
    cost = best = reprice(routes, prices, part, search)
    scale = prices.accumulation[part.first_train : part.stop_train].sum() / trains
    state = np.uint64(seed)  # of a linear congruential generator
    spent = 0
    while spent < effort and not prices.stop[0]:
        temperature = scale * (cooling.hot + (cooling.cold - cooling.hot) * spent / effort)
        for train in range(part.first_train, part.stop_train):
            change = search.change[train]
            # A worse move would be accepted with a chance under exp(−12), so it gets no draw.
            if change < 12 * temperature and not prices.stop[0]:
                if (
                    change > cooling.most_loss * prices.accumulation[train]
                    and not search.running[train]
                ):
                    continue
                state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                spent += 4
                if change < -temperature * math.log((float(state >> np.uint64(40)) + 0.5) / 2**24):
                    cost += change
                    spent += flip(routes, prices, search, train)
                    if cost < cheaper_than(best):
                        best = cost
                        keep_plan(part, search, plan)
        spent += trains // 4 + 1
    if prices.stop[0]:
        return float(best)
    start_from(routes, prices, part, search, plan)
    descend(routes, prices, part, search, _DESCENT_EFFORT)
    keep_plan(part, search, plan)
    return float(reprice(routes, prices, part, search))


@kernel
def choose_legs(routes: Routes, saving_h: Floats, plan: Flags) -> Flags:
    """Return a flag for each leg, which is set if the leg is on its flow's cheapest chain.

    `plan[through train]` says which trains run. Of equally cheap chains, a flow takes the one that
    boards its last train earliest.
    """
    search = new_search(routes)
    ridden = np.zeros(routes.leg_trains.size, np.bool_)
    for train in range(plan.size):
        search.running[train] = plan[train]
    for f in range(search.wagon_cost.size):
        reached = _best_chains(routes, saving_h, search, f)[0]
        while reached:
            ridden[leg_of(routes, f, search.boarded[reached], reached)] = True
            reached = search.boarded[reached]
    return ridden
