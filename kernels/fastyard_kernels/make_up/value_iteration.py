"""Finds which train to send at each path, by relative value iteration (White, 1963).

The state is the stock of near wagons and the stock of far wagons. A table over the states is
[near stock, far stock], padded to a multiple of `products.WIDTH`. A gap is the time between two
paths. The two kinds of wagon arrive independently and stocks only grow in a gap. So the expected
value after a gap is the table multiplied by a triangular transition matrix on each side.

Most steps multiply only the change in the values, in single precision. A few exact steps clear the
rounding errors of those, and only an exact step's bounds are believed.

Source: [P] in docs/departures.md states the problem. The equations are ours.
"""

from typing import Protocol

import numpy as np

from ..core.arrays import LANES, Floats, Integers, Records, Singles
from ..core.compiling import helper, kernel, routine
from ..core.lanes import Lanes, load, maximum, minimum, splat, store, total_of, where
from .products import LEFT_LOWER, LEFT_UPPER, RIGHT_LOWER, RIGHT_UPPER, multiply

WAIT, NEAR, MIXED, THROUGH = range(4)
POINT = np.dtype(
    [(name, "f8") for name in ("train_cost", "mixed_wagon_cost", "tolerance")]
    + [(name, "i8") for name in ("train_wagons", "size", "most_steps")]
)
# Rounding errs by about 1e-7 of each change. An exact step is due once the latest change is under
# this share of all those since the last exact step.
_TRUSTED_SHARE = 1e-5
_EXACT_EVERY = 100  # steps, where the values converge slowly


class Process(Protocol):
    """A `Bundle` with the Markov decision process, and the tables that its solvers work in."""

    point: Records  # a POINT, whose `size` is the number of levels that a stock can have
    # moves[0, i, j] is the probability that the near stock goes from i to j in a gap, and
    # moves[1, j, i] is the same for the far stock.
    moves: Floats
    single_moves: Singles  # the same, rounded
    costs: Floats  # [near | far, stock]: the expected cost of a gap that starts with that stock
    far_stocks: Floats  # 0, 1, 2 and so on, to a table's width
    values: Floats  # a table of the relative values at a path, which are 0 with no stock
    # Three tables. The second is the expected cost from the stocks that an action leaves behind.
    scratch: Floats
    changes: Singles  # two tables. The first is the latest change in `values`
    ends: Floats  # [least | greatest, lane]


@helper
def _shifted(table: Floats, near: int, far: int, shift: int, far_stocks: Lanes) -> Lanes:
    """Return table[near, max(stock − shift, 0)] for the far stocks from `far` on.

    It may read up to LANES numbers before the table's start.
    """
    moved = load(table, near * table.shape[1] + max(far - shift, -LANES))
    return where(far_stocks < shift, table[near, 0], moved)


@helper
def _decide(process: Process, barred: Floats, policy: Integers, exact: bool) -> tuple[float, float]:
    """Give each state the value of its cheapest action (a Bellman update), and note the change.

    Return the least and the greatest increase, which bound the cost of a gap. An exact step also
    writes the actions to `policy`.
    """
    point, after, values = process.point, process.scratch[1], process.values
    size, train_wagons, wagon_cost = point.size, point.train_wagons, point.mixed_wagon_cost
    near_cost, mixed_cost = point.train_cost + barred[NEAR], point.train_cost + barred[MIXED]
    through_cost = 2 * point.train_cost + barred[THROUGH]
    stocks, changes, width = process.far_stocks, process.changes, values.shape[1]
    base = after[0, 0]  # with no stock, waiting is best
    least, most = splat(np.inf), splat(-np.inf)
    for near in range(size):
        near_left = max(near - train_wagons, 0)
        room = max(train_wagons - near, 0)  # for far wagons in a mixed train
        for far in range(0, size, LANES):
            state, far_stocks = near * width + far, load(stocks, far)
            filling = minimum(far_stocks, room) * wagon_cost + mixed_cost
            best, action = load(after, state), splat(WAIT)
            for kind, cost in (
                (NEAR, load(after, near_left * width + far) + near_cost),
                (MIXED, _shifted(after, near_left, far, room, far_stocks) + filling),
                (THROUGH, _shifted(after, near, far, train_wagons, far_stocks) + through_cost),
            ):
                # A tie goes to the action listed first.
                action = where(cost < best - 1e-7, kind, action)
                best = minimum(best, cost)
            if exact:
                store(policy, state, action)
            real = far_stocks < size  # false in the padding
            rise = where(real, best - load(values, state), base)
            least, most = minimum(least, rise), maximum(most, rise)
            store(values, state, best - base)
            store(changes, state, rise - base)
    ends = process.ends
    store(ends, 0, least)
    store(ends, LANES, most)
    low, high = np.inf, -np.inf
    for lane in range(LANES):
        low, high = min(low, ends[0, lane]), max(high, ends[1, lane])
    return low, high


@routine
def _exact_step(process: Process, barred: Floats, policy: Integers) -> tuple[float, float]:
    size, half, after = process.point.size, process.scratch[0], process.scratch[1]
    multiply(process.moves[0], process.values, LEFT_UPPER, size, half)
    multiply(half, process.moves[1], RIGHT_LOWER, size, after)
    for near in range(size):
        for far in range(0, size, LANES):
            cost = load(process.costs[1], far) + process.costs[0, near]
            store(after[near], far, load(after[near], far) + cost)
    return _decide(process, barred, policy, True)


@routine
def _quick_step(process: Process, barred: Floats, policy: Integers) -> tuple[float, float]:
    """Add the effect of the last step's change to the expected costs, and decide again."""
    size, after = process.point.size, process.scratch[1]
    change, half = process.changes[0], process.changes[1]
    multiply(process.single_moves[0], change, LEFT_UPPER, size, half)
    multiply(half, process.single_moves[1], RIGHT_LOWER, size, change)
    for state in range(0, size * after.shape[1], LANES):
        store(after, state, load(after, state) + load(change, state))
    return _decide(process, barred, policy, False)


@kernel
def iterate_values(process: Process, barred: Floats, policy: Integers) -> tuple[float, float]:
    """Run value iteration, and return lower and upper bounds on the least long-run cost per gap.

    It starts from `process.values`, and writes the best actions to the table `policy`.
    barred[action] is infinite for a forbidden action, and otherwise 0.
    """
    point = process.point
    low, high = -np.inf, np.inf
    exact, changed = True, 0.0
    for steps_left in range(point.most_steps, 0, -1):
        if exact or steps_left % _EXACT_EVERY == 1:  # so the last step is exact
            low, high = _exact_step(process, barred, policy)
            if high - low <= point.tolerance * high + 1e-9:
                break
            changed = 0.0
        else:
            low, high = _quick_step(process, barred, policy)
        changed += high - low
        nearly_done = high - low <= 1.5 * (point.tolerance * high + 1e-9)
        exact = nearly_done or high - low < _TRUSTED_SHARE * changed
    return low, high


@kernel
def is_surely_below(process: Process, leaves: Integers, amounts: Floats, most_steps: int) -> bool:
    """Return whether a few steps prove that a policy's long-run mean of some amount is under 1.

    amounts[near | far, stock] is what each stock that is left behind adds to it. `leaves` is as for
    `settle_stocks`. The long-run mean can't exceed the greatest, over all starting states, of the
    amount expected any fixed number of gaps later.
    """
    size = process.point.size
    half, after, expected = process.scratch[0], process.scratch[1], process.scratch[2]
    flat_after = after.ravel()
    for near in range(size):
        for far in range(size):
            after[near, far] = amounts[0, near] + amounts[1, far]
    for _ in range(most_steps):
        below = True
        for near in range(size):
            for far in range(size):
                amount = expected[near, far] = flat_after[np.uint64(leaves[near, far])]
                below &= amount < 1
        if below:
            return True
        multiply(process.moves[0], expected, LEFT_UPPER, size, half)
        multiply(half, process.moves[1], RIGHT_LOWER, size, after)
    return False


@kernel
def settle_stocks(process: Process, moves: Floats, leaves: Integers, shares: Floats) -> bool:
    """Find the stationary distribution of the stocks at a path, and return whether it converged.

    The method is power iteration on the table `shares`, which holds the initial distribution.
    `moves` are the transposes of the process's. leaves[near, far] is the flat index of the state
    that the policy leaves behind.
    """
    point, half, new = process.point, process.scratch[0], process.scratch[1]
    left = new.ravel()  # the distribution just after the path
    size = point.size
    for _ in range(point.most_steps):
        for i in range(left.size):
            left[i] = 0.0
        for near in range(size):
            for far in range(size):
                left[np.uint64(leaves[near, far])] += shares[near, far]
        multiply(moves[0], new, LEFT_LOWER, size, half)
        multiply(half, moves[1], RIGHT_UPPER, size, new)
        change = splat(0)
        for i in range(0, size * new.shape[1], LANES):
            step = load(new, i) - load(shares, i)
            change += maximum(step, -step)
            store(shares, i, load(new, i))
        if total_of(change) <= 100 * point.tolerance:
            return True
    return False
