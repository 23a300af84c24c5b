"""A Lagrangian lower bound on a plan's cost under cost curves, limits and a choice of routes.

As in `branch_and_bound.py`, each train's accumulation is split into tolls, but here a toll is per
wagon. Each station also has a price for re-sorting a wagon, and a price for forming a train, and
each link has a price for a wagon. These are the Lagrange multipliers. For any values of them the
problem separates by flow, by train and by station, and the sum of those minima is a lower bound.

A flow takes only one of its routes, so they all share its toll for a train.

Subgradient steps improve the multipliers. The wagon prices take implicit (proximal) steps.
"""

from typing import Protocol

import numpy as np

from ...core.arrays import Flags, Floats, Integers
from ...core.compiling import helper, kernel, routine
from .curves import curve_cost
from .task import COST, SLOPE, WAGONS, Task


class Dual(Protocol):
    """A `Bundle` with the Lagrange multipliers, their step sizes and the bound's buffers."""

    tolls: Floats  # [leg]: the hours that each wagon pays to ride it
    wagon_prices: Floats  # [station]: the hours that each wagon pays to be re-sorted there
    train_prices: Floats  # [station]: a surcharge on each through train that it forms
    link_prices: Floats  # [link]: the hours that each wagon pays to run over it
    # [leg]: the next leg on which an alternative of the same flow rides the same train. Such legs
    # form a ring, and keep equal tolls.
    twins: Integers
    user_wagons: Floats  # [user]: its flow's wagons, counted for only one leg of each ring

    link_rates: Floats  # [link]: the factor on the step of its price
    rates: Floats  # [station]: the factor on the step of its wagon price
    train_rate: Floats  # [1]: the factor on the step of every train price

    paid: Floats  # [through train]: the sum of wagons × toll over the flows that could ride it
    payers: Floats  # [through train]: the wagons with a positive toll, when it was last capped
    loads: Floats  # [station]: the wagons that it re-sorts in the current step
    formed: Floats  # [station]: an estimate of the through trains that it forms in that step
    link_loads: Floats  # [link]: the wagons that run over it in that step
    taken: Flags  # [flow]: it is the cheapest of its alternatives in that step
    to_stop: Floats  # [stop of one flow]: the least cost of a wagon from the origin to this stop
    boarded: Integers  # [stop]: the previous stop on the cheapest chain to this one


@helper
def _wagon_cost(task: Task, dual: Dual, f: int, most: float) -> float:
    """Return a wagon's cost on flow f's cheapest chain, unless its route alone costs `most`."""
    to_stop, tolls = dual.to_stop, dual.tolls
    cost = task.detour_h[f]
    for i in range(task.link_starts[f], task.link_starts[f + 1]):
        cost += dual.link_prices[np.uint64(task.links[i])]
    if cost >= most:
        return np.inf
    first = task.stop_starts[f]
    leg = np.uint64(task.leg_starts[f])
    last = task.stop_starts[f + 1] - first - 1
    for q in range(1, last + 1):
        least, best = np.inf, 0
        for p in range(q):
            onward = to_stop[np.uint64(p)] + tolls[leg]
            leg += np.uint64(1)
            least, best = (onward, p) if onward < least else (least, best)
        to_stop[q] = least + dual.wagon_prices[task.stops[first + q]] * (q < last)
        dual.boarded[first + q] = best
    return float(cost + to_stop[last])


@routine
def _route_flows(task: Task, dual: Dual, step_h: float) -> float:
    """Send each flow along its cheapest route and chain, and return the total cost at these prices.

    The tolls of the through legs ridden then rise by `step_h`, and the wagons are added to
    `dual.loads` and `dual.link_loads`.
    """
    total = 0.0
    own = 0
    while own < len(task.wagons):
        least, f = np.inf, own
        for other in range(own, task.alternatives[own, 1]):
            dual.taken[other] = False
            cost = _wagon_cost(task, dual, other, least)
            least, f = (cost, other) if cost < least else (least, f)
        own = task.alternatives[own, 1]
        dual.taken[f] = True
        wagons = task.wagons[f]
        total += wagons * least
        for i in range(task.link_starts[f], task.link_starts[f + 1]):
            dual.link_loads[task.links[i]] += wagons
        first = task.stop_starts[f]
        q = task.stop_starts[f + 1] - first - 1
        while q:
            p = dual.boarded[first + q]
            if p < q - 1:
                used = task.leg_starts[f] + q * (q - 1) // 2 + p
                dual.paid[task.leg_trains[used]] += wagons * step_h
                dual.tolls[used] += step_h
                twin = dual.twins[used]
                while twin != used:
                    dual.tolls[twin] += step_h
                    twin = dual.twins[twin]
            dual.loads[task.stops[first + p]] += wagons * (p > 0)
            q = p
    return total


@helper
def _cap_tolls(task: Task, dual: Dual, train: int, price: float) -> float:
    """Lower a train's tolls equally, but not below 0, until their sum is about its price.

    Return the hours by which they were lowered.
    """
    lowered = 0.0
    users = range(task.user_starts[train], task.user_starts[train + 1])
    for attempt in range(4):
        # The first pass lowers nothing. It only counts the wagons that pay a toll.
        cut = max(dual.paid[train] - price, 0.0) / max(dual.payers[train], 1e-300) * (attempt > 0)
        paid = payers = 0.0
        for user in users:
            leg = np.uint64(task.user_legs[user])
            wagons = dual.user_wagons[np.uint64(user)]
            dual.tolls[leg] = toll = max(dual.tolls[leg] - cut, 0.0)
            paid += wagons * toll
            payers += wagons * (toll > 0)
        dual.paid[train] = paid
        dual.payers[train] = payers
        lowered += cut
        if paid <= price * (1 + 1e-6):
            break
    return lowered


@helper
def _station_term(task: Task, station: int, price: float) -> float:
    """Return the minimum of cost − price × wagons, over the volumes within the capacity."""
    least = 0.0
    most = task.capacity[station]
    for corner in task.corners[station, : task.corner_counts[station]]:
        if corner[WAGONS] <= most:
            least = min(least, corner[COST] - price * corner[WAGONS])
    return min(least, curve_cost(task, station, most) - price * most) if most < np.inf else least


@helper
def _next_price(task: Task, station: int, price: float, load: float, rate: float) -> float:
    """Return a station's wagon price after one implicit subgradient step.

    The new price is `price + rate × (load − volume)`. Here `load` is the wagons that the flows
    bring, and `volume` is where the curve's slope equals the new price, up to the capacity.
    """
    corners = task.corners[station]
    count = task.corner_counts[station]
    most = task.capacity[station]
    for i in range(count):
        ends = min(corners[i + 1, WAGONS], most) if i + 1 < count else most
        moved = price + rate * (load - ends)
        if ends == most or moved <= corners[i + 1, SLOPE]:
            return max(moved, corners[i, SLOPE])
    return price


@kernel
def raise_bound(
    task: Task, dual: Dual, steps: int, first_step_h: float, last_step_h: float
) -> float:
    """Take `steps` subgradient steps from the multipliers in `dual`, and return the best bound.

    The step, in hours per wagon, shrinks geometrically from the first to the last. The multipliers
    are updated in place, so a later call continues from them.
    """
    highest = -np.inf
    trains = len(task.accumulation) - 1
    for step in range(steps):
        step_h = first_step_h * (last_step_h / first_step_h) ** (step / steps)
        bound = 0.0
        # A train whose tolls exceed its price lowers the bound by the excess.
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
        for link in range(len(task.link_capacity)):
            bound -= dual.link_prices[link] * task.link_capacity[link]
            dual.link_loads[link] = 0.0
        highest = max(highest, bound + _route_flows(task, dual, step_h))
        if task.stop[0]:
            break
        for train in range(trains):
            price = task.accumulation[train] + dual.train_prices[task.origins[train]]
            if dual.paid[train] > price * (1 + 1e-6):
                # The share of the step that is taken back estimates how far the train runs.
                dual.formed[task.origins[train]] += min(
                    _cap_tolls(task, dual, train, price) / step_h, 1.0
                )
        for station in range(len(task.capacity)):
            price = dual.wagon_prices[station]
            rate = step_h * dual.rates[station]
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
        for link in range(len(task.link_capacity)):
            excess = dual.link_loads[link] - task.link_capacity[link]
            dual.link_prices[link] = max(
                dual.link_prices[link] + step_h * dual.link_rates[link] * excess, 0.0
            )
    return highest
