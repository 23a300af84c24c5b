"""Ranks the alternatives of each scenario, by cost and by Pareto dominance.

Costs and criteria are arrays of [key, row], and lower is always better. A scenario's rows are
consecutive.
"""

import numpy as np

from .arrays import LANES, Flags, Floats, Integers
from .compiling import helper, kernel
from .lanes import any_lane, load, splat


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


@kernel
def strike_dominated(criteria: Floats, count: int, left: Flags, rivals: Floats) -> None:
    """Clear the flag in `left` of every dominated row, by comparing all pairs in each scenario.

    This suits scenarios with few rows. Each has `count` rows, and `left` initially marks the
    eligible ones. `rivals` is a buffer of [criterion, row] for one scenario. It must be filled with
    NaN, and its width must be a multiple of LANES.
    """
    for first in range(0, left.size, count):
        for key in range(len(criteria)):
            for i in range(count):
                rivals[key, i] = criteria[key, first + i] if left[first + i] else np.nan
        for i in range(count):
            beaten = splat(0) > 0
            for others in range(0, count, LANES):
                worse = better = splat(0) > 0
                for key in range(len(criteria)):
                    theirs = load(rivals[key], others)
                    worse |= theirs > rivals[key, i]
                    better |= theirs < rivals[key, i]
                beaten |= better & ~worse
            left[first + i] &= not any_lane(beaten)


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
