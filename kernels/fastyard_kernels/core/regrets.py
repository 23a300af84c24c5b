"""Adds up each alternative's costs and regrets over many scenarios.

Costs are an array of [key, row], and lower is always better. A scenario's rows are consecutive.
"""

from .arrays import Flags, Floats, Integers
from .compiling import kernel

# The totals of an alternative. The first three count the scenarios in which it is eligible.
ELIGIBLE = 0
SURELY = 1  # even if its figures are somewhat worse
POSSIBLY = 2  # if they are somewhat better
WINS = 3
COST = 4
ERROR = 5  # of the first cost
SQUARED_REGRET = 6
MAX_REGRET = 7  # the only one that is not a sum
REGRET = 8  # in the first cost. Those in the later costs follow


@kernel
def add_regrets(
    costs: Floats,
    errors: Floats,
    eligible: Flags,
    surely: Flags,
    possibly: Flags,
    winners: Integers,
    tied: Flags,
    groups: Integers,
    totals: Floats,
) -> None:
    """Add each scenario to totals[group, alternative, total].

    `winners`, `tied` and `groups` have an item for each scenario, and the others for each row.
    """
    count = totals.shape[1]
    for scenario in range(winners.size):
        group, winner = groups[scenario], winners[scenario]
        for i in range(count):
            row = scenario * count + i
            totals[group, i, SURELY] += surely[row]
            totals[group, i, POSSIBLY] += possibly[row]
            if not eligible[row]:
                continue
            regret = costs[0, row] - costs[0, winner]
            totals[group, i, ELIGIBLE] += 1
            totals[group, i, WINS] += row == winner and not tied[scenario]
            totals[group, i, COST] += costs[0, row]
            totals[group, i, ERROR] += errors[row]
            totals[group, i, SQUARED_REGRET] += regret * regret
            totals[group, i, MAX_REGRET] = max(totals[group, i, MAX_REGRET], regret)
            for key in range(len(costs)):
                totals[group, i, REGRET + key] += costs[key, row] - costs[key, winner]
