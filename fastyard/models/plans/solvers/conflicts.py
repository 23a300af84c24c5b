"""Finds a few limits that can't be met together, in a problem that has no plan.

Source: the elastic and the deletion filter of Chinneck and Dravnieks (1991).
"""

from collections.abc import Collection

import numpy as np
from scipy import sparse

from ..problem import Limit, Problem
from .highs import run_highs
from .programmes import Programme, plan_programme, routes_programme

# These bound the work without a clock, so the answer is the same on any machine.
_MOST_LEGS = 3000  # of a problem in which the stations' limits are examined
_MOST_WORK = 300_000  # the limits that are left out in turn × the programme's variables
_NODES = 50


def conflicting_limits(problem: Problem) -> list[Limit]:
    """Return limits that are proved to leave no plan, or none if that can't be told."""
    found = _conflict(routes_programme(problem)) if problem.links is not None else []
    if not found and problem.layout.routes.leg_trains.size <= _MOST_LEGS:
        found = _conflict(plan_programme(problem))
    return found


def _conflict(programme: Programme) -> list[Limit]:
    programme = programme._replace(costs=np.zeros(programme.costs.size))
    suspects = _priced_limits(programme)
    if not (suspects and _is_infeasible(programme, suspects)):
        suspects = list(programme.limit_rows)
        if not _is_infeasible(programme, suspects):
            return []
    if len(suspects) * programme.costs.size <= _MOST_WORK:
        for limit in suspects[::-1]:
            others = [other for other in suspects if other != limit]
            suspects = others if _is_infeasible(programme, others) else suspects
    return suspects


def _priced_limits(programme: Programme) -> list[Limit]:
    """Return the limits that have a price when flows may split and the total excess is least."""
    rows = list(programme.limit_rows.values())
    count, width = len(rows), programme.costs.size
    excess = sparse.csr_array(
        (-np.ones(count), (rows, range(count))), (programme.upper.size, count)
    )
    elastic = programme._replace(
        costs=np.concatenate([np.zeros(width), np.ones(count)]),
        most=np.concatenate([programme.most, np.full(count, np.inf)]),
        is_integer=np.zeros(width + count, bool),
        matrix=sparse.hstack([programme.matrix, excess], "csr"),
    )
    values, _, _, prices = run_highs(elastic)
    if values is None or values[width:].sum() < 1e-6:
        return []
    return [limit for limit, row in programme.limit_rows.items() if abs(prices[row]) > 1e-9]


def _is_infeasible(programme: Programme, kept: Collection[Limit]) -> bool:
    """Return whether it is proved that nothing keeps just these limits."""
    upper = programme.upper.copy()
    upper[[programme.limit_rows[limit] for limit in programme.limit_rows.keys() - kept]] = np.inf
    outcome = run_highs(programme._replace(upper=upper), mip_max_nodes=_NODES)
    return outcome.proved and outcome.values is None
