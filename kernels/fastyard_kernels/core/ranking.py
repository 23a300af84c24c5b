"""Ranks the alternatives of each scenario. Every value is to be as low as possible."""

from .arrays import Flags, Floats, Integers
from .compiling import helper, kernel


@helper
def _cheaper(costs: Floats, row: int, other: int) -> bool:
    for key in range(len(costs)):
        if costs[key, row] != costs[key, other]:
            return bool(costs[key, row] < costs[key, other])
    return False


@kernel
def rank(
    criteria: Floats, costs: Floats, eligible: Flags, undominated: Flags, best: Integers
) -> None:
    """Rows come scenario by scenario. best[scenario] gets its two cheapest rows, or −1."""
    count = eligible.size // len(best)
    for scenario in range(len(best)):
        rows, first, second = range(scenario * count, (scenario + 1) * count), -1, -1
        for row in rows:
            undominated[row] = eligible[row]
            if not eligible[row]:
                continue
            if first < 0 or _cheaper(costs, row, first):
                first, second = row, first
            elif second < 0 or _cheaper(costs, row, second):
                second = row
            for other in rows:
                worse = better = False
                for key in range(len(criteria)):
                    worse |= criteria[key, other] > criteria[key, row]
                    better |= criteria[key, other] < criteria[key, row]
                if eligible[other] and better and not worse:
                    undominated[row] = False
                    break
        best[scenario, 0], best[scenario, 1] = first, second
