"""A plan with a choice of routes and with limits, as a mixed-integer programme for HiGHS."""

import itertools
from collections import defaultdict

import highspy
import numpy as np
from scipy import sparse

from twins.routes import km_of, shortest_routes


def routes_programme(railway, count, detour, km_cost_h):
    """Each flow takes one route, and a chain of legs along it. A long leg needs its train."""
    costs, trains = [], {}
    rows = defaultdict(list)  # by a key that starts with its kind: pairs of a column and a value

    def variable(cost):
        costs.append(cost)
        return len(costs) - 1

    for ends, wagons in railway.flows.items():
        routes = shortest_routes(railway.links, *ends, count, detour)
        for route in routes:
            extra_km = km_of(railway.links, route) - km_of(railway.links, routes[0])
            taken = variable(wagons * extra_km * km_cost_h)
            rows["one", ends].append((taken, 1))
            rows["chain", route, 0].append((taken, -1))
            for link in itertools.pairwise(route):
                rows["capacity_trains", link].append((taken, wagons))
            yards = [i for i, station in enumerate(route) if station in railway.accumulation]
            for p, q in itertools.combinations(yards, 2):
                leg = variable(wagons * railway.saving[route[q]] * (q != yards[-1]))
                rows["chain", route, p].append((leg, 1))
                if q != yards[-1]:
                    rows["chain", route, q].append((leg, -1))
                    rows["capacity_wagons", route[q]].append((leg, wagons))
                if any(p < i < q for i in yards):
                    if (path := route[p : q + 1]) not in trains:
                        trains[path] = variable(railway.accumulation[path[0]])
                    if ("train", ends, path) not in rows:
                        rows["train", ends, path].append((trains[path], -1))
                    rows["train", ends, path].append((leg, 1))
    bounds = {"one": (1, 1), "chain": (0, 0), "train": (-np.inf, 0)}
    lower, upper = zip(
        *(bounds.get(key[0]) or (-np.inf, railway.limits.get(key, np.inf)) for key in rows),
        strict=True,
    )
    cells = [(i, *cell) for i, row in enumerate(rows.values()) for cell in row]
    numbers, columns, values = zip(*cells, strict=True)
    matrix = sparse.csc_array((values, (numbers, columns)), dtype=float)
    programme = highspy.HighsLp()
    programme.num_row_, programme.num_col_ = matrix.shape
    programme.col_cost_, programme.row_lower_, programme.row_upper_ = costs, lower, upper
    programme.col_lower_, programme.col_upper_ = np.zeros(len(costs)), np.ones(len(costs))
    programme.a_matrix_.start_, programme.a_matrix_.index_ = matrix.indptr, matrix.indices
    programme.a_matrix_.value_ = matrix.data
    programme.integrality_ = [highspy.HighsVarType.kInteger] * len(costs)
    return programme
