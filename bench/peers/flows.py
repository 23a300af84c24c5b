"""`flow_sim` as a plain Numba loop, and a line's plan as a mixed-integer programme for HiGHS."""

import itertools

import highspy
import numba
import numpy as np
from scipy import sparse


@numba.njit
def flow_loop(rng, mean, train, saving, forecast_cv, switch, days, replications):
    """Each replication's share of days above, and its plain, adaptive and hindsight costs."""
    cv, review = 1.224 * mean**0.66 / mean, 7
    out, recent = np.zeros((4, replications)), np.empty(review)
    for replication in range(replications):
        planned = mean * saving
        true_mean = planned * rng.gamma(forecast_cv**-2, forecast_cv**2)
        recent[:] = planned
        window, running, slot = planned * review, planned >= train, 0
        above = total = adaptive = best_with = best_without = 0.0
        for _ in range(days):
            if mean > 120:
                cost = true_mean * max(1 + cv * rng.standard_normal(), 0.0)
            else:
                cost = true_mean * rng.gamma(1 / (cv * cv), cv * cv)
            wanted = window >= train * review
            adaptive += (train if wanted else cost) + switch * (wanted != running)
            running, above, total = wanted, above + (cost >= train), total + cost
            window, recent[slot] = window + cost - recent[slot], cost
            slot = slot + 1 if slot + 1 < review else 0
            best_with, best_without = (
                min(best_with, best_without + switch) + train,
                min(best_without, best_with + switch) + cost,
            )
        out[0, replication], out[1, replication] = above, total
        out[2, replication], out[3, replication] = adaptive, min(best_with, best_without)
    return out / days


def line_programme(flows, accumulation, saving, pieces=()):
    """The strong formulation: a share of each flow on each leg, which needs its train.

    `pieces` are each station's curve, as widths and slopes. With them a flow must ride whole.
    """
    trains = {
        pair: i for i, pair in enumerate((i, j) for j in range(len(saving)) for i in range(j - 1))
    }
    costs, cells = [accumulation[origin] for origin, _ in trains], []
    lower, upper = [0] * len(pieces), [0] * len(pieces)
    for route, wagons in flows.items():
        first = len(lower) - route[0]
        lower += [1] + [0] * (len(route) - 2)
        upper += [1] + [0] * (len(route) - 2)
        for start, end in itertools.combinations(route, 2):
            cells.append((first + start, len(costs), 1))
            if end != route[-1]:
                cells.append((first + end, len(costs), -1))
                cells += [(end, len(costs), wagons)] if pieces else []
            if (start, end) in trains:
                cells += [(len(lower), len(costs), 1), (len(lower), trains[start, end], -1)]
                lower.append(-np.inf)
                upper.append(0)
            costs.append(wagons * saving[end] * (end != route[-1] and not pieces))
    whole = len(costs) if pieces else len(trains)
    for station, own in enumerate(pieces):
        for width, slope in own:
            cells.append((station, len(costs), -width))
            costs.append(width * slope)
    rows, columns, values = zip(*cells, strict=True)
    matrix, programme = sparse.csc_array((values, (rows, columns)), dtype=float), highspy.HighsLp()
    programme.num_row_, programme.num_col_ = matrix.shape
    programme.col_cost_, programme.row_lower_, programme.row_upper_ = costs, lower, upper
    programme.col_lower_, programme.col_upper_ = np.zeros(len(costs)), np.ones(len(costs))
    programme.a_matrix_.start_, programme.a_matrix_.index_ = matrix.indptr, matrix.indices
    programme.a_matrix_.value_ = matrix.data
    kinds = highspy.HighsVarType.kInteger, highspy.HighsVarType.kContinuous
    programme.integrality_ = [kinds[i >= whole] for i in range(len(costs))]
    return programme


def solve_programme(programme, seconds):
    """The best cost found, and the gap left."""
    solver = highspy.Highs()
    for option in (
        ("output_flag", False),
        ("threads", 1),
        ("mip_rel_gap", 0.0),
        ("time_limit", seconds),
    ):
        solver.setOptionValue(*option)
    solver.passModel(programme)
    solver.run()
    return solver.getInfo().objective_function_value, solver.getInfo().mip_gap
