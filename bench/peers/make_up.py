"""`make_up` as relative value iteration in NumPy, with BLAS for the products."""

import numpy as np
from scipy import stats


def arrivals(wagons, cut_wagons, count):
    cuts, sizes = np.arange(1, count)[:, None], np.arange(count)
    by_cuts = stats.poisson.pmf(cuts, wagons / cut_wagons) * stats.nbinom.pmf(
        sizes - cuts, cuts, 1 / cut_wagons
    )
    return by_cuts.sum(0) + np.exp(-wagons / cut_wagons) * (sizes == 0)


def solve(near_per_day, far_per_day, tolerance, paths=12, m=50, train=150, saving_h=4, room=150):
    """The three least costs a day, and the best policy's trains of each kind."""
    stocks, gap, moves, costs = np.arange(room + 1), 24 / paths, [], []
    for wagons in (near_per_day / paths, far_per_day / paths):
        move = np.triu(arrivals(wagons, 3, room + 1)[stocks - stocks[:, None]])
        move[:, -1] = 1 - move[:, :-1].sum(1)
        move[move < 1e-30] = 0
        moves.append(move)
        costs.append(gap * (stocks + wagons / 2) + 48 * (stocks + wagons - move @ stocks))
    held, (near, far) = costs[0][:, None] + costs[1], np.indices((room + 1,) * 2)
    taken, aboard = np.minimum(near, m), np.minimum(far, np.maximum(m - near, 0))
    left = [
        (near, far),
        (near - taken, far),
        (near - taken, far - aboard),
        (near, np.maximum(far - m, 0)),
    ]
    leaves = np.array([a * (room + 1) + b for a, b in left])
    prices = np.array(
        np.broadcast_arrays(0, train, train + aboard * (saving_h + train / m), 2 * train)
    )
    values, found = np.zeros_like(held), []
    for allowed in ([0, 2], [0, 1, 3], [0, 1, 2, 3]):
        places, fees = leaves[allowed], prices[allowed]
        while True:
            options = (moves[0] @ values @ moves[1].T + held).take(places) + fees
            new = options.min(0)
            rise, values = new - values, new - new[0, 0]
            if rise.max() - rise.min() <= tolerance * rise.max():
                break
        found.append((rise.max() + rise.min()) / 2 * paths)
    policy = (options <= new + 1e-7).argmax(0)
    shares, goes = (near + far == 0) * 1.0, np.take_along_axis(leaves, policy[None], 0).ravel()
    while True:
        before = shares
        shares = (
            moves[0].T @ np.bincount(goes, shares.ravel(), goes.size).reshape(held.shape) @ moves[1]
        )
        if np.abs(shares - before).sum() <= 100 * tolerance:
            return found, paths * np.bincount(policy.ravel(), shares.ravel(), 4)[1:]
