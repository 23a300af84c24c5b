"""Which train to send at each path, by relative value iteration (White, 1963).

Source: [P] in docs/departures.md states the problem. The equations are ours.

A table is [near stock, far stock], padded with zeros. The two streams are independent, so a gap's
arrivals act on it as a triangular matrix from each side.
"""

import numpy as np

from ..core.arrays import LANES, Floats, Integers, Records
from ..core.compiling import helper, kernel, routine
from ..core.lanes import fma, load, maximum, minimum, splat, store, where

WAIT, NEAR, MIXED, THROUGH = range(4)
ROWS, WIDTH = 4, 2 * LANES  # of the block of a product that is kept in registers
POINT = np.dtype(
    [(name, "f8") for name in ("gap_h", "train_cost", "mixed_wagon_cost", "tolerance")]
    + [(name, "i8") for name in ("train_wagons", "track_wagons", "most_steps")]
)
_LEFT, _RIGHT, _LEFT_LOWER, _RIGHT_LOWER = range(4)  # which factor is triangular, and which way


@routine
def _multiply(left: Floats, right: Floats, shape: int, size: int, out: Floats) -> None:
    """out = left · right, passing over the triangular factor's zeros."""
    width = out.shape[1]
    for i in range(0, size, ROWS):
        for j in range(0, size, WIDTH):
            first = i if shape == _LEFT else j if shape == _RIGHT_LOWER else 0
            stop = i + ROWS if shape == _LEFT_LOWER else j + WIDTH if shape == _RIGHT else size
            a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = splat(0)
            a, b, c, d = left[i], left[i + 1], left[i + 2], left[i + 3]
            for k in range(np.uint64(first), np.uint64(min(stop, size))):
                low, high = (
                    load(right, np.int64(k) * width + j),
                    load(right, np.int64(k) * width + j + LANES),
                )
                a0, a1, b0, b1 = (
                    fma(low, a[k], a0),
                    fma(high, a[k], a1),
                    fma(low, b[k], b0),
                    fma(high, b[k], b1),
                )
                c0, c1, d0, d1 = (
                    fma(low, c[k], c0),
                    fma(high, c[k], c1),
                    fma(low, d[k], d0),
                    fma(high, d[k], d1),
                )
            for row, (low, high) in enumerate(((a0, a1), (b0, b1), (c0, c1), (d0, d1))):
                store(out[i + row], j, low)
                store(out[i + row], j + LANES, high)


@helper
def _copy_shifted(source: Floats, shift: int, size: int, out: Floats) -> None:
    """out[far] = source[max(far − shift, 0)]"""
    for far in range(min(shift, size)):
        out[far] = source[0]
    rest = out[shift:]
    for far in range(size - shift):
        rest[far] = source[far]


@routine
def _decide(
    point: Records, after: Floats, barred: Floats, work: Floats, values: Floats, policy: Floats
) -> None:
    """Take the cheapest action in each state.

    `after` is the cost from the stocks that it leaves.
    """
    size, m, fars, mixed, through = (
        point.track_wagons + 1,
        point.train_wagons,
        work[0],
        work[1],
        work[2],
    )
    for near in range(size):
        left, room = max(near - m, 0), max(m - near, 0)
        _copy_shifted(after[left], room, size, mixed)
        _copy_shifted(after[near], m, size, through)
        for far in range(0, size, LANES):
            best, action = load(after[near], far), splat(WAIT)
            aboard = minimum(load(fars, far), room) * point.mixed_wagon_cost
            for kind, cost in (
                (NEAR, load(after[left], far) + point.train_cost),
                (MIXED, load(mixed, far) + aboard + point.train_cost),
                (THROUGH, load(through, far) + 2 * point.train_cost),
            ):
                # A tie goes to the action listed first.
                action = where(cost + barred[kind] < best - 1e-7, kind, action)
                best = minimum(best, cost + barred[kind])
            store(values[near], far, where(load(fars, far) < size, best, 0))
            store(policy[near], far, action)


@routine
def _change_bounds(
    new: Floats, old: Floats, fars: Floats, size: int, ends: Floats
) -> tuple[float, float]:
    """The least and greatest rise of any value. Leaves `old` as `new`, less its first value."""
    least, most, base = splat(np.inf), splat(-np.inf), new[0, 0]
    for near in range(size):
        for far in range(0, size, LANES):
            real, value = load(fars, far) < size, load(new[near], far)
            rise = value - load(old[near], far)
            least, most = (
                minimum(least, where(real, rise, np.inf)),
                maximum(most, where(real, rise, -np.inf)),
            )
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
    """Bounds on the least cost of a gap.

    `tables` are the values to start from, the policy, and scratch.
    moves[0, i, j] is the chance that the near stock goes from i to j, and moves[1, j, i] the far's.
    `costs` are those of the gap, by the stocks that are left.
    """
    values, policy, new, after, size = (
        tables[0],
        tables[1],
        tables[2],
        tables[3],
        point.track_wagons + 1,
    )
    low, high = -np.inf, np.inf
    for _ in range(point.most_steps):
        _multiply(moves[0], values, _LEFT, size, new)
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
    """The long-run shares of the stocks at a path, into tables[0]. Tells whether they settled.

    `moves` are transposed, and `leaves` is the flat place of what the policy leaves in each state.
    """
    shares, left, half, new, size = (
        tables[0],
        tables[1].ravel(),
        tables[2],
        tables[3],
        point.track_wagons + 1,
    )
    for _ in range(point.most_steps):
        for i in range(left.size):
            left[i] = 0.0
        for near in range(size):
            for far in range(size):
                left[np.uint64(leaves[near, far])] += shares[near, far]
        _multiply(moves[0], left.reshape(shares.shape), _LEFT_LOWER, size, half)
        _multiply(half, moves[1], _RIGHT, size, new)
        change = splat(0)
        for i in range(0, size * new.shape[1], LANES):
            step = load(new, i) - load(shares, i)
            change += maximum(step, -step)
            store(shares, i, load(new, i))
        store(half, 0, change)
        if half[0, :LANES].sum() <= 100 * point.tolerance:
            return True
    return False
