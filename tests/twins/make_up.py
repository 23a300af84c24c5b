"""The dispatcher's problem as a linear programme, and as a simulation of a given policy."""

import itertools

import numpy as np
from scipy import optimize, stats

ACTIONS = ("wait", "near", "mixed", "through")


def act(p, action, near, far):
    """The near and far wagons taken, and the cost."""
    m, train = p["train_wagons"], p["train_cost_wagon_hours"]
    if action == "wait":
        return 0, 0, 0.0
    if action == "near":
        return min(near, m), 0, train
    if action == "through":
        return 0, min(far, m), 2 * train
    aboard = min(far, m - min(near, m))
    return min(near, m), aboard, train + aboard * (p["saving_h"] + train / m)


def _arrivals(wagons, cut_wagons, count=400):
    one_cut, chances = stats.geom.pmf(np.arange(count), 1 / cut_wagons), np.zeros(count)
    so_many = np.eye(count)[0]
    for weight in stats.poisson.pmf(np.arange(60), wagons / cut_wagons):
        chances, so_many = chances + weight * so_many, np.convolve(so_many, one_cut)[:count]
    return chances


def least_cost(p, actions=ACTIONS):
    """The variables are the long-run shares of each state with each action."""
    size, gap_h, moves, costs = p["track_wagons"] + 1, 24 / p["paths_per_day"], [], []
    for side in ("near", "far"):
        wagons = p[f"{side}_wagons_per_day"] / p["paths_per_day"]
        chances = _arrivals(wagons, p["cut_wagons"])
        stocks = [left + np.arange(chances.size) for left in range(size)]
        moves.append([np.bincount(np.minimum(stock, size - 1), chances) for stock in stocks])
        lost = np.array([chances @ np.maximum(stock - size + 1, 0) for stock in stocks])
        costs.append(gap_h * (np.arange(size) + wagons / 2) + p["overflow_h"] * lost)
    columns, prices = [], []
    for near, far, action in itertools.product(range(size), range(size), actions):
        a, b, cost = act(p, action, near, far)
        balance = np.outer(moves[0][near - a], moves[1][far - b])
        balance[near, far] -= 1
        columns.append([*balance.ravel()[1:], 1])  # one balance follows from the others
        prices.append(cost + costs[0][near - a] + costs[1][far - b])
    found = optimize.linprog(prices, A_eq=np.array(columns).T, b_eq=np.eye(size**2)[-1])
    return found.fun * p["paths_per_day"]


def simulate(p, policy, paths, rng):
    """For each path its cost, action and wagons sent. Cuts come at their own random times."""
    gap_h, stocks, rows = 24 / p["paths_per_day"], [0, 0], []
    means = [
        p[f"{s}_wagons_per_day"] / p["paths_per_day"] / p["cut_wagons"] for s in ("near", "far")
    ]
    for _ in range(paths):
        action = policy[stocks[0], stocks[1]]
        *taken, cost = act(p, ACTIONS[action], *stocks)
        for side in (0, 1):
            cuts = rng.geometric(1 / p["cut_wagons"], rng.poisson(means[side]))
            left = stocks[side] - taken[side]
            stocks[side] = min(left + cuts.sum(), p["track_wagons"])
            cost += gap_h * (left + cuts @ rng.random(cuts.size))
            cost += p["overflow_h"] * (left + cuts.sum() - stocks[side])
        rows.append((cost, action, sum(taken)))
    return np.array(rows).T
