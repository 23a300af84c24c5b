"""Searches for a plan under cost curves, limits and a choice of routes, by simulated annealing.

Here a flow's cheapest chain depends on the other flows, so the search stores every flow's route and
chain. A move either reroutes one flow, or adds, drops or shifts a train and reroutes the flows
affected. A rerouted flow takes the cheapest chain along any of its routes.

A plan may break a limit during the search, but pays a penalty. The penalty rises while the limit is
broken, and falls while it is kept. So the search approaches the limits from both sides.

Effort is counted in legs visited and not in seconds, so the result is the same on any machine.

Source: the changing penalties are Glover's strategic oscillation (1977).
"""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Flags, Floats, Integers, Records
from ...core.compiling import helper, kernel, routine
from .curves import curve_cost
from .task import CAPACITY_TOLERANCE, Task

STATE = np.dtype(
    [
        ("cost", "f8"),  # the current plan's cost, without penalties
        ("penalty", "f8"),  # the sum of its penalties
        ("best", "f8"),  # the cost of `best_chains`, or infinity until a plan keeps the limits
        ("broken", "i8"),  # the stations and links over capacity, plus the trains beyond the limits
        ("effort", "i8"),  # the effort spent so far
        ("moved_count", "i8"),  # how many entries of `moved` are in use
        ("move", "i8"),  # the number of the current move
        ("random", "u8"),  # the state of the random number generator
    ]
)
_ROOM_TRIES = 16  # the random routes over a full link that are looked at, to make room on it
_BARRED = 1e30  # a fee that no flow will pay
# The routes that a flow tries: all, only the named alternative, or that and its current one.
_ANY_ROUTE, _THIS_ROUTE, _EITHER_ROUTE = range(3)
U64 = np.uint64


class Work(Protocol):
    """A `Bundle` with the annealing's current plan, its best plan and its buffers."""

    state: Records  # one STATE record
    # [stop], indexed like `Task.stops`. For each stop on a flow's chain, it holds the position on
    # the route of the chain's previous stop. So a chain is read backwards from the destination.
    chains: NDArray[np.int16]
    old_chains: NDArray[np.int16]  # [stop]: the moved flows' chains before the current move
    best_chains: NDArray[np.int16]  # [stop]: the cheapest plan so far that keeps the limits

    # [flow]: the alternative that is taken, with an old and a best copy like those of the chains.
    # Only the entry of a flow's first alternative is used, here and in `saved_in_move`.
    taken: Integers
    old_taken: Integers
    best_taken: Integers

    link_loads: Floats  # [link]: the wagons that run over it a day
    link_penalties: Floats  # [link]: the penalty for each wagon over its capacity
    loads: Floats  # [station]: the wagons that it re-sorts a day
    costs: Floats  # [station]: the cost of that re-sorting
    formed: Floats  # [station]: the through trains that it forms
    penalties: Floats  # [station]: the penalty for each wagon over its capacity
    train_penalties: Floats  # [station]: the penalty for each train over its limit

    riders: Integers  # [train]: how many flows ride it; a through train runs if any does
    # [train]: what a flow must pay to ride it. That is 0 if it runs, and otherwise its
    # accumulation. A tiny amount is added to that, so that only a running train has a fee of 0.
    fees: Floats
    pinned: Flags  # [train]: the current move has fixed its fee

    moved: Integers  # the flows that the current move has rerouted, as first alternatives
    saved_in_move: Integers  # [flow]: the last move that saved its chain in `old_chains`
    leaving: Floats  # [stop of one flow]: the least cost from the origin up to leaving this stop
    forming: Floats  # [stop of one flow]: the same, plus any penalty for forming a new train here


@helper
def _uniform(state: Records) -> float:
    """Draw a number between 0 and 1 from a linear congruential generator."""
    state.random = state.random * U64(6364136223846793005) + U64(1442695040888963407)
    return (float(state.random >> U64(40)) + 0.5) / 2**24


@helper
def _random_index(state: Records, count: int) -> int:
    return int(_uniform(state) * count)


@helper
def _leg(task: Task, f: int, p: int, q: int) -> int:
    """Return the index of flow f's leg from its p-th stop to its q-th."""
    return task.leg_starts[f] + q * (q - 1) // 2 + p


@helper
def _last_stop(task: Task, f: int) -> int:
    """Return the position of flow f's destination on its route."""
    return task.stop_starts[f + 1] - task.stop_starts[f] - 1


@helper
def _taken(task: Task, work: Work, f: int) -> int:
    """Return the alternative of flow f that the current plan takes."""
    return int(work.taken[task.alternatives[f, 0]])


@helper
def _count_excess(state: Records, before: float, after: float, most: float, penalty: float) -> None:
    """Update the penalties and the broken limits, when the load on a limit changes."""
    most += CAPACITY_TOLERANCE
    state.penalty += penalty * (max(after - most, 0.0) - max(before - most, 0.0))
    state.broken += np.int64(after > most) - np.int64(before > most)


@helper
def _added_excess(load: float, wagons: float, most: float) -> float:
    """Return how many of some further wagons would be over a capacity."""
    return min(max(load + wagons - (most + CAPACITY_TOLERANCE), 0.0), wagons)


@routine
def _load(task: Task, work: Work, f: int, sign: int) -> None:
    """Add flow f to its links, trains and stations (sign 1), or remove it (sign −1)."""
    state = work.state
    state.cost += sign * task.wagons[f] * task.detour_h[f]
    for i in range(task.link_starts[f], task.link_starts[f + 1]):
        link = U64(task.links[i])
        before = work.link_loads[link]
        after = work.link_loads[link] = before + sign * task.wagons[f]
        _count_excess(state, before, after, task.link_capacity[link], work.link_penalties[link])
    first = task.stop_starts[f]
    q = _last_stop(task, f)
    while q:
        p = np.int64(work.chains[first + q])
        train = task.leg_trains[_leg(task, f, p, q)]
        station = task.stops[first + p]
        work.riders[train] += sign
        # A through train starts to run with its first rider, and stops with its last.
        if p < q - 1 and work.riders[train] == (sign > 0):
            over = (
                max(work.formed[station], work.formed[station] + sign) > task.most_trains[station]
            )
            work.formed[station] += sign
            state.broken += sign * over
            state.cost += sign * task.accumulation[train]
            state.penalty += sign * over * work.train_penalties[station]
            if not work.pinned[train]:
                work.fees[train] = 0.0 if sign > 0 else task.accumulation[train] + 1e-9
        if p:  # the flow is re-sorted where it boards, unless that is its origin
            before = work.loads[station]
            after = work.loads[station] = before + sign * task.wagons[f]
            cost = curve_cost(task, station, after)
            state.cost = state.cost + cost - work.costs[station]
            work.costs[station] = cost
            _count_excess(state, before, after, task.capacity[station], work.penalties[station])
        q = p


@routine
def _cheapest_chain(task: Task, work: Work, f: int, noise: float) -> float:
    """Find flow f's cheapest chain, given the other flows, by dynamic programming.

    Return its cost with penalties. The cost of re-sorting at each stop gets a random error from a
    range of width `noise`.
    """
    state = work.state
    first = task.stop_starts[f]
    last = _last_stop(task, f)
    wagons = task.wagons[f]
    leaving, forming = work.leaving, work.forming
    leg = U64(task.leg_starts[f])
    for q in range(last + 1):
        least, best = np.inf if q else 0.0, 0
        station = task.stops[first + q]
        for p in range(q):
            fee = work.fees[U64(task.leg_trains[leg])]
            leg += U64(1)
            cost = fee + (forming[U64(p)] if fee else leaving[U64(p)])
            least, best = (cost, p) if cost < least else (least, best)
        if 0 < q < last:
            before = work.loads[station]
            least += curve_cost(task, station, before + wagons) - work.costs[station]
            least += work.penalties[station] * _added_excess(before, wagons, task.capacity[station])
            least += noise * (_uniform(state) - 0.5) if noise else 0.0
        full = work.formed[station] >= task.most_trains[station]
        leaving[q] = least
        forming[q] = least + full * work.train_penalties[station]
        work.chains[first + q] = best
    state.effort += last * (last + 1) // 2 + 12 * last + 40
    return float(leaving[last])


@helper
def _route_cost(task: Task, work: Work, f: int) -> float:
    """Return the cost of flow f's extra length, and the penalties that it would add on links."""
    wagons = task.wagons[f]
    cost = wagons * task.detour_h[f]
    for i in range(task.link_starts[f], task.link_starts[f + 1]):
        link = U64(task.links[i])
        excess = _added_excess(work.link_loads[link], wagons, task.link_capacity[link])
        cost += work.link_penalties[link] * excess
    work.state.effort += 2 * (task.link_starts[f + 1] - task.link_starts[f])
    return float(cost)


@routine
def _reroute(task: Task, work: Work, f: int, noise: float, routes: int) -> None:
    """Move flow f to its cheapest route and chain. Its old ones are saved, to undo the move.

    `routes` says which of its routes are tried.
    """
    state = work.state
    own, stop = task.alternatives[f, 0], task.alternatives[f, 1]
    current = work.taken[own]
    if work.saved_in_move[own] != state.move:
        work.saved_in_move[own] = state.move
        work.moved[state.moved_count] = own
        state.moved_count += 1
        work.old_taken[own] = current
        for i in range(task.stop_starts[current], task.stop_starts[current + 1]):
            work.old_chains[i] = work.chains[i]
    _load(task, work, current, -1)
    best = f if routes == _THIS_ROUTE else current
    least = _cheapest_chain(task, work, best, noise)
    if routes == _EITHER_ROUTE:
        own, stop = f, f + 1
    if routes != _THIS_ROUTE and (own != current or stop > own + 1):
        least += _route_cost(task, work, current)
        for other in range(own, stop):
            # A chain costs nothing at best, so a dear route needs no search.
            cost = np.inf if other == current else _route_cost(task, work, other)
            if cost < least:
                cost += _cheapest_chain(task, work, other, noise)
                least, best = (cost, other) if cost < least else (least, best)
    work.taken[task.alternatives[f, 0]] = best
    _load(task, work, best, 1)


@helper
def _pin(task: Task, work: Work, train: int, fee: float) -> None:
    """Fix a train's fee for the current move: 0 attracts flows, and _BARRED drives them off."""
    work.pinned[train] = True
    work.fees[train] = fee


@helper
def _unpin(task: Task, work: Work, train: int) -> None:
    work.pinned[train] = False
    work.fees[train] = 0.0 if work.riders[train] else task.accumulation[train] + 1e-9


@routine
def _offer_train(task: Task, work: Work, train: int) -> None:
    """Reroute the flows that could ride a new train, starting at a random one.

    A flow that shares a direct train with other flows is skipped, since it adds no cost as it is.
    """
    start = task.user_starts[train]
    count = task.user_starts[train + 1] - start
    offset = _random_index(work.state, count)
    for i in range(count):
        user = task.user_flows[start + (i + offset) % count]
        f = _taken(task, work, user)
        last = _last_stop(task, f)
        direct = work.chains[task.stop_starts[f] + last] == 0
        if (
            not (direct and work.riders[task.leg_trains[_leg(task, f, 0, last)]] > 1)
            and not task.stop[0]
        ):
            _reroute(task, work, user, 0.0, _EITHER_ROUTE)
    work.state.effort += 4 * count


@routine
def _clear_train(task: Task, work: Work, train: int) -> None:
    """Reroute every flow that rides a barred train."""
    for user in range(task.user_starts[train], task.user_starts[train + 1]):
        f = task.user_flows[user]
        first = task.stop_starts[f]
        q = _last_stop(task, f) if f == _taken(task, work, f) else 0
        while q and _leg(task, f, np.int64(work.chains[first + q]), q) > task.user_legs[user]:
            q = np.int64(work.chains[first + q])
        if q and _leg(task, f, np.int64(work.chains[first + q]), q) == task.user_legs[user]:
            _reroute(task, work, f, 0.0, _ANY_ROUTE)
        work.state.effort += 10
        if not work.riders[train]:
            return


@routine
def _make_room(task: Task, work: Work, f: int) -> None:
    """For each link that flow f overloads, reroute a random other flow that runs over it."""
    for i in range(task.link_starts[f], task.link_starts[f + 1]):
        link = task.links[i]
        start = task.link_user_starts[link]
        count = task.link_user_starts[link + 1] - start
        for _ in range(_ROOM_TRIES):
            if work.link_loads[link] <= task.link_capacity[link] + CAPACITY_TOLERANCE:
                break
            other = task.link_users[start + _random_index(work.state, count)]
            work.state.effort += 4
            if other != f and other == _taken(task, work, other):
                _reroute(task, work, other, 0.0, _ANY_ROUTE)


@routine
def _try_move(task: Task, work: Work, temperature: float) -> None:
    """Make one random move, and undo it unless the Metropolis rule accepts it."""
    state = work.state
    neighbours = len(task.accumulation) - 1  # as `added` or `dropped`, it means no train
    state.move += 1
    state.moved_count = 0
    state.effort += 30
    before = state.cost + state.penalty
    drawn = _random_index(state, len(task.wagons))
    f = _taken(task, work, drawn)
    kind = _uniform(state)
    first = task.stop_starts[f]
    last = _last_stop(task, f)
    # Find the leg from p to q on which the flow travels over a random link of its route.
    target = _random_index(state, last)
    q = last
    while work.chains[first + q] > target:
        q = np.int64(work.chains[first + q])
    p = np.int64(work.chains[first + q])
    added = dropped = neighbours
    if drawn != f and kind < 0.2:  # send the flow another way, and let one that is there make room
        _reroute(task, work, drawn, 0.0, _THIS_ROUTE)
        _make_room(task, work, drawn)
    elif kind < 0.5:  # reroute the flow alone, with or without noise
        _reroute(task, work, f, min(6 * temperature, 2 * task.wagons[f]) * (kind < 0.3), _ANY_ROUTE)
    elif kind < 0.62:  # drop the leg's train
        dropped = task.leg_trains[_leg(task, f, p, q)]
    elif kind < 0.7:  # add a train that covers this leg and the previous one
        added = (
            task.leg_trains[_leg(task, f, np.int64(work.chains[first + p]), q)] if p else neighbours
        )
    elif kind < 0.76:  # add a random train on one of the flow's routes
        q = 1 + _random_index(state, _last_stop(task, drawn))
        added = task.leg_trains[_leg(task, drawn, _random_index(state, q), q)]
    else:  # shift one end of the leg's train by 1 to 6 stops
        dropped = task.leg_trains[_leg(task, f, p, q)]
        shift = 1 + int(_uniform(state) ** 3 * 6)
        shift *= 1 if _uniform(state) < 0.5 else -1
        p, q = (p + shift, q) if _uniform(state) < 0.5 else (p, q + shift)
        added = task.leg_trains[_leg(task, f, p, q)] if 0 <= p < q <= last else neighbours
        dropped = dropped if added < neighbours else neighbours
    added = neighbours if work.riders[added] else added
    if added < neighbours:
        _pin(task, work, added, 0.0)
    if dropped < neighbours:
        _pin(task, work, dropped, _BARRED)
        _clear_train(task, work, dropped)
    if added < neighbours:
        _offer_train(task, work, added)
    if state.cost + state.penalty - before > -temperature * math.log(_uniform(state)):
        # The move is rejected, so the rerouted flows go back to their old chains.
        for own in work.moved[: state.moved_count]:
            _load(task, work, work.taken[own], -1)
            f = work.taken[own] = work.old_taken[own]
            for i in range(task.stop_starts[f], task.stop_starts[f + 1]):
                work.chains[i] = work.old_chains[i]
            _load(task, work, f, 1)
    for train in (added, dropped):
        if train < neighbours:
            _unpin(task, work, train)


@routine
def _rebuild_from_chains(task: Task, work: Work) -> None:
    """Recompute the riders, fees, loads, costs and penalties from `work.chains`."""
    work.state.cost = work.state.penalty = 0.0
    work.state.broken = 0
    for train in range(len(task.accumulation)):
        work.riders[train] = 0
        work.fees[train] = task.accumulation[train] + 1e-9
    work.fees[len(task.accumulation) - 1] = 0.0
    for station in range(len(task.capacity)):
        work.loads[station] = work.costs[station] = work.formed[station] = 0
    for link in range(len(task.link_capacity)):
        work.link_loads[link] = 0
    for f in range(len(task.wagons)):
        if f == _taken(task, work, f):
            _load(task, work, f, 1)


@helper
def _adapt_penalties(task: Task, work: Work, easing: float) -> None:
    """Raise the penalty of each broken limit by a tenth, and multiply the others by `easing`."""
    penalty = 0.0
    for station in range(len(task.capacity)):
        wagons = max(work.loads[station] - task.capacity[station] - CAPACITY_TOLERANCE, 0.0)
        trains = max(work.formed[station] - task.most_trains[station], 0.0)
        work.penalties[station] = min(
            max(work.penalties[station] * (1.1 if wagons else easing), 0.05), 1e7
        )
        work.train_penalties[station] = min(
            max(work.train_penalties[station] * (1.1 if trains else easing), 5.0), 1e9
        )
        penalty += wagons * work.penalties[station] + trains * work.train_penalties[station]
    for link in range(len(task.link_capacity)):
        wagons = max(work.link_loads[link] - task.link_capacity[link] - CAPACITY_TOLERANCE, 0.0)
        work.link_penalties[link] = min(
            max(work.link_penalties[link] * (1.1 if wagons else easing), 0.05), 1e7
        )
        penalty += wagons * work.link_penalties[link]
    work.state.penalty = penalty


@helper
def _keep_if_best(work: Work) -> None:
    state = work.state
    if not state.broken and state.cost < state.best * (1 - 1e-12):
        state.best = state.cost
        state.effort += len(work.chains) // 16
        for i in range(len(work.chains)):
            work.best_chains[i] = work.chains[i]
        for f in range(len(work.taken)):
            work.best_taken[f] = work.taken[f]


@kernel
def anneal(
    task: Task, work: Work, effort: int, first_temperature: float, last_temperature: float
) -> None:
    """Run simulated annealing from `work.chains` until `effort` is spent.

    The temperature, in wagon-hours a day, falls geometrically from the first to the last. The
    cheapest plan that keeps the limits is left in `work.best_chains`, and its cost in
    `work.state.best`. A later call continues the search.
    """
    _rebuild_from_chains(task, work)
    _keep_if_best(work)
    state = work.state
    rounds = 1000
    state.effort = 0
    for done in range(rounds):
        temperature = first_temperature * (last_temperature / first_temperature) ** (done / rounds)
        while state.effort < effort // rounds * (done + 1) and not task.stop[0]:
            _try_move(task, work, temperature)
            _keep_if_best(work)
        # If no plan has kept the limits by late in the search, the penalties stop falling.
        _adapt_penalties(task, work, 1.0 if done > 0.7 * rounds and state.best == np.inf else 0.98)


@kernel
def add_better_days(task: Task, work: Work, wagons: Floats, effort: int, out: Floats) -> None:
    """Add the cost of a plan adapted to each day's flows to `out[day, lane]`.

    `wagons[flow, day, lane]` are the daily flows, which overwrite `task.wagons`. Each day starts
    from `work.best_chains`, and tries random moves for `effort`. It keeps only those that do not
    raise the cost.
    """
    for day in range(out.shape[0]):
        for lane in range(out.shape[1]):
            for f in range(len(task.wagons)):
                task.wagons[f] = wagons[f, day, lane]
                work.taken[f] = work.best_taken[f]
            for i in range(len(work.chains)):
                work.chains[i] = work.best_chains[i]
            _rebuild_from_chains(task, work)
            work.state.effort = 0
            work.state.random = U64(1)
            while work.state.effort < effort:
                _try_move(task, work, 0.0)
            out[day, lane] += work.state.cost
