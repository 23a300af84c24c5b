"""Searches for a plan under convex station costs, capacities and train limits, by annealing.

Here one flow's best chain depends on the others', so each keeps its own. A move adds, drops or
shifts a train and lets the flows concerned choose anew, or lets one flow choose. A broken limit
costs a penalty, which rises while it is broken and falls while it isn't. So the search works along
the limits from both sides (Glover's strategic oscillation, 1977).

A chain lies where its flow's stops do: each stop in it holds the one before. Effort is counted in
legs visited, so the result is the same on any machine.
"""

import math

import numpy as np

from ...core.arrays import Floats, Records
from ...core.compiling import helper, kernel, routine
from .curves import FITS, Task, curve_cost

STATE = np.dtype(
    [(name, "f8") for name in ("cost", "penalty", "best")]
    + [(name, "i8") for name in ("broken", "effort", "moved", "move")]
    + [("random", "u8")]
)
_BARRED = 1e30
U64 = np.uint64


@helper
def _chance(state: Records) -> float:
    state.random = state.random * U64(6364136223846793005) + U64(1442695040888963407)
    return (float(state.random >> U64(40)) + 0.5) / 2**24


@helper
def _below(state: Records, count: int) -> int:
    return int(_chance(state) * count)


@helper
def _leg(task: Task, f: int, p: int, q: int) -> int:
    return task.leg_starts[f] + q * (q - 1) // 2 + p


@helper
def _last(task: Task, f: int) -> int:
    return task.stop_starts[f + 1] - task.stop_starts[f] - 1


@routine
def _load(task: Task, work: Task, f: int, sign: int) -> None:
    """Put a flow on its chain, or take it off."""
    state, first, q = work.state, task.stop_starts[f], _last(task, f)
    while q:
        p = np.int64(work.chains[first + q])
        train, station = task.leg_trains[_leg(task, f, p, q)], task.stops[first + p]
        work.riders[train] += sign
        if p < q - 1 and work.riders[train] == (sign > 0):
            over = (
                max(work.formed[station], work.formed[station] + sign) > task.most_trains[station]
            )
            work.formed[station], state.broken = (
                work.formed[station] + sign,
                state.broken + sign * over,
            )
            state.cost += sign * task.accumulation[train]
            state.penalty += sign * over * work.train_penalties[station]
            if not work.pinned[train]:
                work.fees[train] = 0.0 if sign > 0 else task.accumulation[train] + 1e-9
        if p:
            before, most = work.loads[station], task.capacity[station] + FITS
            after = work.loads[station] = before + sign * task.wagons[f]
            cost = curve_cost(task, station, after)
            state.cost, work.costs[station] = state.cost + cost - work.costs[station], cost
            state.penalty += work.penalties[station] * (
                max(after - most, 0.0) - max(before - most, 0.0)
            )
            state.broken += np.int64(after > most) - np.int64(before > most)
        q = p


@routine
def _choose(task: Task, work: Task, f: int, noise: float) -> None:
    """Give a flow its cheapest chain beside the others as they are, and note its old one."""
    state, first, last, wagons = work.state, task.stop_starts[f], _last(task, f), task.wagons[f]
    if work.moves[f] != state.move:
        work.moves[f], work.moved[state.moved], state.moved = state.move, f, state.moved + 1
        for i in range(first, first + last + 1):
            work.old_chains[i] = work.chains[i]
    _load(task, work, f, -1)
    leaving, forming, leg = work.leaving, work.forming, U64(task.leg_starts[f])
    for q in range(last + 1):
        least, best, station = np.inf if q else 0.0, 0, task.stops[first + q]
        for p in range(q):
            fee, leg = work.fees[U64(task.leg_trains[leg])], leg + U64(1)
            cost = fee + (forming[U64(p)] if fee else leaving[U64(p)])
            least, best = (cost, p) if cost < least else (least, best)
        if 0 < q < last:
            before, most = work.loads[station], task.capacity[station] + FITS
            least += curve_cost(task, station, before + wagons) - work.costs[station]
            least += work.penalties[station] * min(max(before + wagons - most, 0.0), wagons)
            least += noise * (_chance(state) - 0.5) if noise else 0.0
        full = work.formed[station] >= task.most_trains[station]
        leaving[q], forming[q], work.chains[first + q] = (
            least,
            least + full * work.train_penalties[station],
            best,
        )
    _load(task, work, f, 1)
    state.effort += last * (last + 1) // 2 + 12 * last + 40


@helper
def _pin(task: Task, work: Task, train: int, fee: float) -> None:
    work.pinned[train], work.fees[train] = True, fee


@helper
def _unpin(task: Task, work: Task, train: int) -> None:
    work.pinned[train] = False
    work.fees[train] = 0.0 if work.riders[train] else task.accumulation[train] + 1e-9


@routine
def _offer(task: Task, work: Task, train: int) -> None:
    """Let all that could ride a train choose anew, unless they pay nothing as it is."""
    start, count = task.user_starts[train], task.user_starts[train + 1] - task.user_starts[train]
    turn = _below(work.state, count)
    for i in range(count):
        f = task.user_flows[start + (i + turn) % count]
        last = _last(task, f)
        direct = work.chains[task.stop_starts[f] + last] == 0
        if (
            not (direct and work.riders[task.leg_trains[_leg(task, f, 0, last)]] > 1)
            and not task.stop[0]
        ):
            _choose(task, work, f, 0.0)
    work.state.effort += 4 * count


@routine
def _clear(task: Task, work: Task, train: int) -> None:
    """Move a barred train's riders off it."""
    for user in range(task.user_starts[train], task.user_starts[train + 1]):
        f = task.user_flows[user]
        first, q = task.stop_starts[f], _last(task, f)
        while q and _leg(task, f, np.int64(work.chains[first + q]), q) > task.user_legs[user]:
            q = np.int64(work.chains[first + q])
        if q and _leg(task, f, np.int64(work.chains[first + q]), q) == task.user_legs[user]:
            _choose(task, work, f, 0.0)
        work.state.effort += 10
        if not work.riders[train]:
            return


@routine
def _try_move(task: Task, work: Task, heat: float) -> None:
    """A move starts from one ride of a random flow."""
    state, neighbours = work.state, len(task.accumulation) - 1
    state.move, state.moved, state.effort = state.move + 1, 0, state.effort + 30
    before, f, kind = state.cost + state.penalty, _below(state, len(task.wagons)), _chance(state)
    first, last = task.stop_starts[f], _last(task, f)
    q, target = last, _below(state, last)
    while work.chains[first + q] > target:
        q = np.int64(work.chains[first + q])
    p, added, dropped = np.int64(work.chains[first + q]), neighbours, neighbours
    if kind < 0.5:
        _choose(task, work, f, min(6 * heat, 2 * task.wagons[f]) * (kind < 0.3))
    elif kind < 0.62:
        dropped = task.leg_trains[_leg(task, f, p, q)]
    elif kind < 0.7:  # the ride and the one before it become one
        added = (
            task.leg_trains[_leg(task, f, np.int64(work.chains[first + p]), q)] if p else neighbours
        )
    elif kind < 0.76:
        q = 1 + _below(state, last)
        added = task.leg_trains[_leg(task, f, _below(state, q), q)]
    else:
        dropped, shift = task.leg_trains[_leg(task, f, p, q)], 1 + int(_chance(state) ** 3 * 6)
        shift *= 1 if _chance(state) < 0.5 else -1
        p, q = (p + shift, q) if _chance(state) < 0.5 else (p, q + shift)
        added = task.leg_trains[_leg(task, f, p, q)] if 0 <= p < q <= last else neighbours
        dropped = dropped if added < neighbours else neighbours
    added = neighbours if work.riders[added] else added
    if added < neighbours:
        _pin(task, work, added, 0.0)
    if dropped < neighbours:
        _pin(task, work, dropped, _BARRED)
        _clear(task, work, dropped)
    if added < neighbours:
        _offer(task, work, added)
    if state.cost + state.penalty - before > -heat * math.log(_chance(state)):
        for f in work.moved[: state.moved]:
            _load(task, work, f, -1)
            for i in range(task.stop_starts[f], task.stop_starts[f + 1]):
                work.chains[i] = work.old_chains[i]
            _load(task, work, f, 1)
    for train in (added, dropped):
        if train < neighbours:
            _unpin(task, work, train)


@routine
def _start(task: Task, work: Task) -> None:
    """From the chains alone."""
    work.state.cost = work.state.penalty = 0.0
    work.state.broken = 0
    for train in range(len(task.accumulation)):
        work.riders[train], work.fees[train] = 0, task.accumulation[train] + 1e-9
    work.fees[len(task.accumulation) - 1] = 0.0
    for station in range(len(task.capacity)):
        work.loads[station] = work.costs[station] = work.formed[station] = 0
    for f in range(len(task.wagons)):
        _load(task, work, f, 1)


@helper
def _adapt(task: Task, work: Task, easing: float) -> None:
    penalty = 0.0
    for station in range(len(task.capacity)):
        wagons = max(work.loads[station] - task.capacity[station] - FITS, 0.0)
        trains = max(work.formed[station] - task.most_trains[station], 0.0)
        work.penalties[station] = min(
            max(work.penalties[station] * (1.1 if wagons else easing), 0.05), 1e7
        )
        work.train_penalties[station] = min(
            max(work.train_penalties[station] * (1.1 if trains else easing), 5.0), 1e9
        )
        penalty += wagons * work.penalties[station] + trains * work.train_penalties[station]
    work.state.penalty = penalty


@helper
def _keep_if_best(work: Task) -> None:
    state = work.state
    if not state.broken and state.cost < state.best * (1 - 1e-12):
        state.best, state.effort = state.cost, state.effort + len(work.chains) // 16
        for i in range(len(work.chains)):
            work.best_chains[i] = work.chains[i]


@kernel
def anneal(task: Task, work: Task, effort: int, first_heat: float, last_heat: float) -> None:
    """Go on from `chains`, and leave the cheapest plan that keeps the limits in `best_chains`."""
    _start(task, work)
    _keep_if_best(work)
    state, rounds = work.state, 1000
    state.effort = 0
    for done in range(rounds):
        heat = first_heat * (last_heat / first_heat) ** (done / rounds)
        while state.effort < effort // rounds * (done + 1) and not task.stop[0]:
            _try_move(task, work, heat)
            _keep_if_best(work)
        # Where a plan is hard to find at all, the end of the search is given to finding one.
        _adapt(task, work, 1.0 if done > 0.7 * rounds and state.best == np.inf else 0.98)


@kernel
def add_better_days(task: Task, work: Task, wagons: Floats, effort: int, out: Floats) -> None:
    """Add to out[day, lane] the cost that a descent from `best_chains` finds for wagons[flow, day,
    lane].
    """
    for day in range(out.shape[0]):
        for lane in range(out.shape[1]):
            for f in range(len(task.wagons)):
                task.wagons[f] = wagons[f, day, lane]
            for i in range(len(work.chains)):
                work.chains[i] = work.best_chains[i]
            _start(task, work)
            work.state.effort, work.state.random = 0, U64(1)
            while work.state.effort < effort:
                _try_move(task, work, 0.0)
            out[day, lane] += work.state.cost
