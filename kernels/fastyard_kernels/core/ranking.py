"""Ranks the alternatives of each scenario. Every value is to be as low as possible."""

import numpy as np

from .arrays import LANES, Flags, Floats, Integers
from .compiling import helper, kernel
from .lanes import any_lane, load, splat


@helper
def _cheaper(costs: Floats, row: int, other: int) -> bool:
    for key in range(len(costs)):
        if costs[key, row] != costs[key, other]:
            return bool(costs[key, row] < costs[key, other])
    return False


@helper
def _dominates(criteria: Floats, row: int, other: int) -> bool:
    worse = better = False
    for key in range(len(criteria)):
        worse |= criteria[key, row] > criteria[key, other]
        better |= criteria[key, row] < criteria[key, other]
    return better and not worse


@kernel
def find_cheapest(costs: Floats, eligible: Flags, best: Integers) -> None:
    """Rows come scenario by scenario. best[scenario] gets its two cheapest rows, or −1."""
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
    """For scenarios of few rows: `left` starts as the eligible ones.

    `rivals` is room for one scenario as [criterion, row], all NaN and a whole number of lanes wide.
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
    """The same for one scenario's rows, sorted by the criteria, where only an earlier one can
    dominate. One that is the best so far at anything needs no search.
    """
    front, size, least = np.empty_like(order), 0, np.full(len(criteria), np.inf)
    for row in order:
        if not left[row]:
            continue
        leads, same = False, size > 0
        for key in range(len(criteria)):
            leads |= criteria[key, row] < least[key]
            same = same and criteria[key, row] == criteria[key, front[size - 1]]
            least[key] = min(least[key], criteria[key, row])
        for i in range(0 if leads or same else size):
            if _dominates(criteria, front[size - 1 - i], row):
                left[row] = False
                break
        if left[row] and not same:
            front[size], size = row, size + 1
