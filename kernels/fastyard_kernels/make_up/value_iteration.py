"""Finds which train to send at each path, by relative value iteration (White, 1963).

The state is the stock of near wagons and the stock of far wagons. A table over the states is
[near stock, far stock], padded with zeros to a multiple of WIDTH. A gap is the time between two
paths. The two kinds of wagon arrive independently and stocks only grow in a gap. So the expected
value after a gap is the table multiplied by a triangular transition matrix on each side.

Source: [P] in docs/departures.md states the problem. The equations are ours.
"""

import numpy as np

from ..core.arrays import LANES, Floats, Integers, Records
from ..core.compiling import helper, kernel, routine
from ..core.lanes import fma, load, maximum, minimum, splat, store, where

WAIT, NEAR, MIXED, THROUGH = range(4)
ROWS, WIDTH = 4, 2 * LANES  # the shape of the tile of a matrix product that stays in registers
POINT = np.dtype(
    [(name, "f8") for name in ("gap_h", "train_cost", "mixed_wagon_cost", "tolerance")]
    + [(name, "i8") for name in ("train_wagons", "track_wagons", "most_steps")]
)
# Which factor of a product is triangular, and whether it is upper or lower triangular.
_LEFT_UPPER, _RIGHT_UPPER, _LEFT_LOWER, _RIGHT_LOWER = range(4)


@routine
def _multiply(left: Floats, right: Floats, shape: int, size: int, out: Floats) -> None:
    """Compute the matrix product out = left · right, skipping the triangular factor's zeros."""
    width = out.shape[1]
    for i in range(0, size, ROWS):
        for j in range(0, size, WIDTH):
            first = i if shape == _LEFT_UPPER else j if shape == _RIGHT_LOWER else 0
            stop = (
                i + ROWS if shape == _LEFT_LOWER else j + WIDTH if shape == _RIGHT_UPPER else size
            )
            a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = splat(0)
            a, b, c, d = left[i], left[i + 1], left[i + 2], left[i + 3]
            for k in range(np.uint64(first), np.uint64(min(stop, size))):
                low = load(right, np.int64(k) * width + j)
                high = load(right, np.int64(k) * width + j + LANES)
                a0, a1 = fma(low, a[k], a0), fma(high, a[k], a1)
                b0, b1 = fma(low, b[k], b0), fma(high, b[k], b1)
                c0, c1 = fma(low, c[k], c0), fma(high, c[k], c1)
                d0, d1 = fma(low, d[k], d0), fma(high, d[k], d1)
            for row, (low, high) in enumerate(((a0, a1), (b0, b1), (c0, c1), (d0, d1))):
                store(out[i + row], j, low)
                store(out[i + row], j + LANES, high)


@helper
def _copy_shifted(source: Floats, shift: int, size: int, out: Floats) -> None:
    """Set out[far] = source[max(far − shift, 0)] for each far stock below `size`."""
    for far in range(min(shift, size)):
        out[far] = source[0]
    rest = out[shift:]
    for far in range(size - shift):
        rest[far] = source[far]


@routine
def _decide(
    point: Records, after: Floats, barred: Floats, work: Floats, values: Floats, policy: Floats
) -> None:
    """Write each state's cheapest action to `policy`, and its cost to `values` (a Bellman update).

    after[near, far] is the expected cost from the stocks that an action leaves behind.
    """
    size = point.track_wagons + 1
    train_wagons = point.train_wagons
    far_stocks = work[0]
    mixed, through = work[1], work[2]
    for near in range(size):
        near_left = max(near - train_wagons, 0)
        room = max(train_wagons - near, 0)  # for far wagons in a mixed train
        _copy_shifted(after[near_left], room, size, mixed)
        _copy_shifted(after[near], train_wagons, size, through)
        for far in range(0, size, LANES):
            best = load(after[near], far)
            action = splat(WAIT)
            far_wagons_cost = minimum(load(far_stocks, far), room) * point.mixed_wagon_cost
            for kind, cost in (
                (NEAR, load(after[near_left], far) + point.train_cost),
                (MIXED, load(mixed, far) + far_wagons_cost + point.train_cost),
                (THROUGH, load(through, far) + 2 * point.train_cost),
            ):
                # A tie goes to the action listed first.
                action = where(cost + barred[kind] < best - 1e-7, kind, action)
                best = minimum(best, cost + barred[kind])
            store(values[near], far, where(load(far_stocks, far) < size, best, 0))
            store(policy[near], far, action)


@routine
def _change_bounds(
    new: Floats, old: Floats, far_stocks: Floats, size: int, ends: Floats
) -> tuple[float, float]:
    """Return the least and greatest increase from `old` to `new`, which bound the cost of a gap.

    `old` is then overwritten with the relative values new − new[0, 0]. `ends` is a scratch buffer.
    """
    least, most = splat(np.inf), splat(-np.inf)
    base = new[0, 0]
    for near in range(size):
        for far in range(0, size, LANES):
            real = load(far_stocks, far) < size  # false in the padding
            value = load(new[near], far)
            rise = value - load(old[near], far)
            least = minimum(least, where(real, rise, np.inf))
            most = maximum(most, where(real, rise, -np.inf))
            store(old[near], far, where(real, value - base, 0))
    store(ends, 0, least)
    store(ends, LANES, most)
    low, high = np.inf, -np.inf
    for lane in range(LANES):
        low, high = min(low, ends[lane]), max(high, ends[LANES + lane])
    return low, high


@kernel
def iterate_values(
    point: Records, moves: Floats, costs: Floats, barred: Floats, tables: Floats, work: Floats
) -> tuple[float, float]:
    """Run value iteration, and return lower and upper bounds on the least long-run cost per gap.

    - moves[0, i, j] is the probability that the near stock goes from i to j in a gap, and moves[1,
      j, i] is the same for the far stock.
    - costs[near, far] is the expected cost of a gap that starts with those stocks.
    - barred[action] is infinite for a forbidden action, and otherwise 0.
    - tables[0] holds the initial values and receives the final ones. tables[1] receives the policy.
      The other two tables are scratch space.
    - work[0] holds the far stocks 0, 1, 2 and so on. Its other three rows are scratch space.
    """
    values, policy, new, after = tables[0], tables[1], tables[2], tables[3]
    size = point.track_wagons + 1
    low, high = -np.inf, np.inf
    for _ in range(point.most_steps):
        _multiply(moves[0], values, _LEFT_UPPER, size, new)
        _multiply(new, moves[1], _RIGHT_LOWER, size, after)
        for i in range(0, size * after.shape[1], LANES):
            store(after, i, load(after, i) + load(costs, i))
        _decide(point, after, barred, work, new, policy)
        low, high = _change_bounds(new, values, work[0], size, work[3])
        if high - low <= point.tolerance * high + 1e-9:
            break
    return low, high


@kernel
def settle_stocks(point: Records, moves: Floats, leaves: Integers, tables: Floats) -> bool:
    """Find the stationary distribution of the stocks at a path, and return whether it converged.

    The method is power iteration on tables[0], which holds the initial distribution. `moves` are
    the transposes of those of `iterate_values`. leaves[near, far] is the flat index of the state
    that the policy leaves behind.
    """
    shares = tables[0]
    left = tables[1].ravel()  # the distribution just after the path
    half, new = tables[2], tables[3]
    size = point.track_wagons + 1
    for _ in range(point.most_steps):
        for i in range(left.size):
            left[i] = 0.0
        for near in range(size):
            for far in range(size):
                left[np.uint64(leaves[near, far])] += shares[near, far]
        _multiply(moves[0], left.reshape(shares.shape), _LEFT_LOWER, size, half)
        _multiply(half, moves[1], _RIGHT_UPPER, size, new)
        change = splat(0)
        for i in range(0, size * new.shape[1], LANES):
            step = load(new, i) - load(shares, i)
            change += maximum(step, -step)
            store(shares, i, load(new, i))
        store(half, 0, change)
        if half[0, :LANES].sum() <= 100 * point.tolerance:
            return True
    return False
