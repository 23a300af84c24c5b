"""A fixed plan over many days, against the best plan for each of them."""

import numpy as np

from ..core.arrays import Flags, Floats, Integers
from ..core.compiling import kernel, routine
from ..core.lanes import fma, row, set_row
from .layout import Part, Prices, Routes
from .solvers.annealing import Search, descend, new_search, reprice, start_from
from .solvers.branch_and_bound import branch, new_tree, tighten

EXACT_TRAINS = 28  # a part with no more possible through trains is solved exactly every day
_DAY_NODES = 20_000


@kernel
def add_up_days(
    wagons: Floats, flows: Integers, rows: Integers, weights: Floats, out: Floats
) -> None:
    """For each i, out[rows[i], day, lane] += weights[i] · wagons[flows[i], day, lane]."""
    for i in range(flows.size):
        flow, total = wagons[flows[i]], out[rows[i]]
        for day in range(len(flow)):
            set_row(total, day, fma(row(flow, day), weights[i], row(total, day)))


@routine
def _restore(routes: Routes, part: Part, fixed: Search, search: Search) -> None:
    """Undo a day's moves."""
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
    """Add the part's least cost to out[day, lane]. Tells whether every one is proved least."""
    fixed, search, tree = new_search(routes), new_search(routes), new_tree(routes, prices)
    cost = start_from(routes, prices, part, fixed, plan)
    small = proved = part.stop_train - part.first_train <= EXACT_TRAINS
    if small:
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
                cost, ended = branch(routes, today, part, tree, search.running, cost, _DAY_NODES)
                proved &= ended
            out[day, lane] += cost
    return proved
