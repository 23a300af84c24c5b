"""Ranks the alternatives of each scenario, by cost and by Pareto dominance.

Costs and criteria are arrays of [key, row], and lower is always better. A scenario's rows are
consecutive.
"""

import numpy as np

from .arrays import LANES, Flags, Floats, Integers
from .compiling import helper, kernel
from .lanes import load, splat, store, where

# So many scenarios are copied at once: long enough runs to read quickly, which fit in the cache.
_TILE = 25 * LANES


@helper
def _cheaper(costs: Floats, row: int, other: int) -> bool:
    """Return whether `row` costs less than `other`. Later keys only break ties."""
    for key in range(len(costs)):
        if costs[key, row] != costs[key, other]:
            return bool(costs[key, row] < costs[key, other])
    return False


@helper
def _dominates(criteria: Floats, row: int, other: int) -> bool:
    """Return whether `row` beats `other` on some criterion and is worse on none."""
    worse = better = False
    for key in range(len(criteria)):
        worse |= criteria[key, row] > criteria[key, other]
        better |= criteria[key, row] < criteria[key, other]
    return better and not worse


@kernel
def find_cheapest(costs: Floats, eligible: Flags, best: Integers) -> None:
    """Fill best[scenario, 2] with the cheapest eligible row and the runner-up, or −1 for none."""
    count = eligible.size // max(len(best), 1)
    for scenario in range(len(best)):
        first = second = -1
        for row in range(scenario * count, (scenario + 1) * count):
            if eligible[row] and (first < 0 or _cheaper(costs, row, first)):
                first, second = row, first
            elif eligible[row] and (second < 0 or _cheaper(costs, row, second)):
                second = row
        best[scenario, 0], best[scenario, 1] = first, second


@helper
def _mark_beaten(values: Floats, first: int, beaten: Floats) -> None:
    """Set beaten[alternative, scenario] to 1 if it is dominated, for LANES scenarios from `first`.

    `values` is [alternative, criterion, scenario], and a lane is a scenario.
    """
    count, keys, _ = values.shape
    for i in range(count):
        loses = splat(0) > 0
        for other in range(i):
            worse = better = splat(0) > 0
            for key in range(keys):
                ours, theirs = load(values[i, key], first), load(values[other, key], first)
                worse |= ours > theirs
                better |= ours < theirs
            loses |= worse & ~better
            store(beaten[other], first, where(better & ~worse, 1, load(beaten[other], first)))
        store(beaten[i], first, where(loses, 1, 0))


@kernel
def strike_dominated(criteria: Floats, places: Integers, count: int, left: Flags) -> None:
    """Clear the flag in `left` of every dominated row, by comparing all pairs in each scenario.

    This suits scenarios with few rows. Each has `count` rows, and `left` initially marks the
    eligible ones. A row's criteria are criteria[:, places[row]].
    """
    values, beaten = np.zeros((count, len(criteria), _TILE)), np.zeros((count, _TILE))
    for first in range(0, left.size, count * _TILE):
        scenarios = min(_TILE, (left.size - first) // count)
        for key in range(len(criteria)):
            for i in range(count):
                for scenario in range(scenarios):
                    row = np.uint64(first + scenario * count + i)
                    value = criteria[key, np.uint64(places[row])]
                    # NaN is neither better nor worse than anything.
                    values[i, key, scenario] = value if left[row] else np.nan
        for scenario in range(0, scenarios, LANES):
            _mark_beaten(values, scenario, beaten)
        for scenario in range(scenarios):
            for i in range(count):
                left[first + scenario * count + i] &= beaten[i, scenario] == 0


@kernel
def strike_in_order(criteria: Floats, order: Integers, left: Flags) -> None:
    """Clear the flag in `left` of every dominated row of one large scenario.

    `order` lists the rows sorted by the criteria, so only an earlier row can dominate a later one.
    Each row is compared with the Pareto front so far. A row that is the best so far on any
    criterion can't be dominated, and skips that search.
    """
    front = np.empty_like(order)
    size = 0
    least = np.full(len(criteria), np.inf)
    for row in order:
        if not left[row]:
            continue
        leads = False
        same = size > 0  # whether the row equals the last one on the front
        for key in range(len(criteria)):
            leads |= criteria[key, row] < least[key]
            same = same and criteria[key, row] == criteria[key, front[size - 1]]
            least[key] = min(least[key], criteria[key, row])
        for i in range(0 if leads or same else size):
            if _dominates(criteria, front[size - 1 - i], row):
                left[row] = False
                break
        if left[row] and not same:
            front[size] = row
            size += 1
