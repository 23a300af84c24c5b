"""A lower bound on a plan's cost that counts the stations' curves, capacities and train limits.

As in `exact.py` each train's accumulation is split into tolls. Each station also sets a price on a
re-sorted wagon, and one on a train. Whatever the three are, Lagrange's relaxation is a bound. They
are improved by subgradient steps that shrink evenly, the prices of wagons by implicit ones.
"""

import numpy as np

from ...core.compiling import helper, kernel, routine
from .curves import COST, SLOPE, WAGONS, Task, curve_cost


@routine
def _ride(task: Task, dual: Task, step_h: float) -> float:
    """Let each flow take its cheapest chain, and raise the tolls on it. Gives their cost."""
    total, to_stop, boarded, tolls = 0.0, dual.to_stop, dual.boarded, dual.tolls
    for f in range(len(task.wagons)):
        first, leg, wagons = task.stop_starts[f], np.uint64(task.leg_starts[f]), task.wagons[f]
        last = task.stop_starts[f + 1] - first - 1
        for q in range(1, last + 1):
            least, best = np.inf, 0
            for p in range(q):
                cost, leg = to_stop[np.uint64(p)] + tolls[leg], leg + np.uint64(1)
                least, best = (cost, p) if cost < least else (least, best)
            to_stop[q], boarded[q] = (
                least + dual.wagon_prices[task.stops[first + q]] * (q < last),
                best,
            )
        total += wagons * to_stop[last]
        while last:
            used = task.leg_starts[f] + last * (last - 1) // 2 + boarded[last]
            if boarded[last] < last - 1:
                tolls[used] += step_h
                dual.paid[task.leg_trains[used]] += wagons * step_h
            last = boarded[last]
            dual.loads[task.stops[first + last]] += wagons * (last > 0)
    return total


@helper
def _cap_tolls(task: Task, dual: Task, train: int, price: float) -> float:
    """Lower all of a train's tolls alike until they add up to its price. Gives by how much."""
    lowered, users = 0.0, range(task.user_starts[train], task.user_starts[train + 1])
    for attempt in range(4):
        cut = max(dual.paid[train] - price, 0.0) / max(dual.payers[train], 1e-300) * (attempt > 0)
        paid = payers = 0.0
        for user in users:
            leg, wagons = (
                np.uint64(task.user_legs[user]),
                task.wagons[np.uint64(task.user_flows[user])],
            )
            dual.tolls[leg] = toll = max(dual.tolls[leg] - cut, 0.0)
            paid, payers = paid + wagons * toll, payers + wagons * (toll > 0)
        dual.paid[train], dual.payers[train], lowered = paid, payers, lowered + cut
        if paid <= price * (1 + 1e-6):
            break
    return lowered


@helper
def _station_term(task: Task, station: int, price: float) -> float:
    """The least of the curve, less the price of the wagons."""
    least, most = 0.0, task.capacity[station]
    for corner in task.corners[station, : task.corner_counts[station]]:
        if corner[WAGONS] <= most:
            least = min(least, corner[COST] - price * corner[WAGONS])
    return min(least, curve_cost(task, station, most) - price * most) if most < np.inf else least


@helper
def _next_price(task: Task, station: int, price: float, load: float, rate: float) -> float:
    """The old price plus `rate` times the wagons beyond what it makes worthwhile."""
    corners, count, most = (
        task.corners[station],
        task.corner_counts[station],
        task.capacity[station],
    )
    for i in range(count):
        ends = min(corners[i + 1, WAGONS], most) if i + 1 < count else most
        moved = price + rate * (load - ends)
        if ends == most or moved <= corners[i + 1, SLOPE]:
            return max(moved, corners[i, SLOPE])
    return price


@kernel
def raise_bound(
    task: Task, dual: Task, steps: int, first_step_h: float, last_step_h: float
) -> float:
    """The highest bound of so many steps, which go on from the prices in `dual`."""
    highest, trains = -np.inf, len(task.accumulation) - 1
    for step in range(steps):
        step_h = first_step_h * (last_step_h / first_step_h) ** (step / steps)
        bound = 0.0
        for train in range(trains):
            bound += min(
                task.accumulation[train]
                + dual.train_prices[task.origins[train]]
                - dual.paid[train],
                0.0,
            )
        for station in range(len(task.capacity)):
            bound += _station_term(task, station, dual.wagon_prices[station])
            if task.most_trains[station] < np.inf:
                bound -= dual.train_prices[station] * task.most_trains[station]
            dual.loads[station] = dual.formed[station] = 0.0
        highest = max(highest, bound + _ride(task, dual, step_h))
        if task.stop[0]:
            break
        for train in range(trains):
            price = task.accumulation[train] + dual.train_prices[task.origins[train]]
            if dual.paid[train] > price * (1 + 1e-6):
                dual.formed[task.origins[train]] += min(
                    _cap_tolls(task, dual, train, price) / step_h, 1.0
                )
        for station in range(len(task.capacity)):
            price, rate = dual.wagon_prices[station], step_h * dual.rates[station]
            dual.wagon_prices[station] = _next_price(
                task, station, price, dual.loads[station], rate
            )
            if task.most_trains[station] < np.inf:
                excess = (dual.formed[station] - task.most_trains[station]) / (
                    task.most_trains[station] + 1
                )
                dual.train_prices[station] = max(
                    dual.train_prices[station] + step_h * dual.train_rate[0] * excess, 0.0
                )
    return highest
