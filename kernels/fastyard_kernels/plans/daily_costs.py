"""Computes the daily cost of a fixed plan, and the cost of the best plan for each day.

A lane is one replication. `layout.py` defines the other terms.
"""

import numpy as np

from ..core.arrays import Flags, Floats, Integers
from ..core.compiling import kernel, routine
from ..core.lanes import fma, row, set_row
from .layout import Part, Prices, Routes
from .solvers.annealing import Search, descend, new_search, reprice, start_from
from .solvers.branch_and_bound import branch, new_tree, tighten

# A part with at most this many possible through trains is solved exactly for each day.
EXACT_TRAINS = 28
_DAY_NODES = 20_000  # the most branch-and-bound nodes for one day


@kernel
def add_up_days(
    wagons: Floats, flows: Integers, rows: Integers, weights: Floats, out: Floats
) -> None:
    """For each i, out[rows[i], day, lane] += weights[i] · wagons[flows[i], day, lane]."""
    for i in range(flows.size):
        flow = wagons[flows[i]]
        total = out[rows[i]]
        for day in range(len(flow)):
            set_row(total, day, fma(row(flow, day), weights[i], row(total, day)))


@routine
def _restore(routes: Routes, part: Part, fixed: Search, search: Search) -> None:
    """Reset `search` to the fixed plan, which undoes the previous day's moves."""
    for train in range(part.first_train, part.stop_train):
        search.running[train] = fixed.running[train]
    for f in range(part.first_flow, part.stop_flow):
        search.wagon_cost[f] = fixed.wagon_cost[f]
    for leg in range(
        np.uint64(routes.leg_starts[part.first_flow]), np.uint64(routes.leg_starts[part.stop_flow])
    ):
        search.leg_change[leg] = fixed.leg_change[leg]


@kernel
def add_best_days(
    routes: Routes,
    prices: Prices,
    part: Part,
    plan: Flags,
    wagons: Floats,
    effort: int,
    out: Floats,
) -> bool:
    """Add the cost of the part's best plan for each day to `out[day, lane]`.

    `wagons[flow, day, lane]` are the daily flows. Each day starts from `plan[through train]` and
    improves it by steepest descent, within `effort`. A small part is then solved by branch and
    bound. Return whether every day's cost is proved to be the least.
    """
    fixed = new_search(routes)
    search = new_search(routes)
    tree = new_tree(routes, prices)
    cost = start_from(routes, prices, part, fixed, plan)
    small = proved = part.stop_train - part.first_train <= EXACT_TRAINS
    if small:
        # Tolls that suit the mean flows are a good start for every day.
        tighten(routes, prices, part, tree, cost, 50)
    today = Prices(np.zeros(prices.wagons.size), prices.accumulation, prices.saving_h, prices.stop)
    for day in range(out.shape[0]):
        for lane in range(out.shape[1]):
            for f in range(part.first_flow, part.stop_flow):
                today.wagons[f] = wagons[f, day, lane]
            _restore(routes, part, fixed, search)
            cost = reprice(routes, today, part, search)
            cost += descend(routes, today, part, search, effort)
            if small:
                cost, finished = branch(routes, today, part, tree, search.running, cost, _DAY_NODES)
                proved &= finished
            out[day, lane] += cost
    return proved
