"""Formation plans by trying everything."""

import itertools

import numpy as np


def chains(route, trains):
    """Each way to ride a route, as the stations where the wagons are re-sorted."""
    for count in range(len(route) - 1):
        for stops in itertools.combinations(range(1, len(route) - 1), count):
            legs = itertools.pairwise((0, *stops, len(route) - 1))
            if all(q == p + 1 or (route[p], route[q]) in trains for p, q in legs):
                yield [route[stop] for stop in stops]


def plan_cost(flows, accumulation, saving, trains):
    """`flows` maps each route, a tuple of stations, to its wagons."""
    return sum(accumulation[origin] for origin, _ in trains) + sum(
        wagons * min(sum(saving[stop] for stop in stops) for stops in chains(route, trains))
        for route, wagons in flows.items()
    )


def best_line_cost(flows, accumulation, saving):
    """Every set of through trains on a line at once, as the bits of a number."""
    trains = [(i, j) for j in range(len(saving)) for i in range(j - 1)]
    plans = np.arange(2 ** len(trains))
    runs = {train: plans >> bit & 1 > 0 for bit, train in enumerate(trains)}
    costs = sum(accumulation[origin] * running for (origin, _), running in runs.items())
    for origin in range(len(saving)):
        leaving = {origin: 0.0}
        for j in range(origin + 1, len(saving)):
            reaching = leaving[j - 1]
            for i in range(origin, j - 1):
                reaching = np.minimum(reaching, np.where(runs[i, j], leaving[i], np.inf))
            leaving[j] = reaching + saving[j]
            costs = costs + flows.get(tuple(range(origin, j + 1)), 0) * reaching
    return costs.min()


def every_plan(flows, stations):
    """Every chain for every flow: the wagons that each station re-sorts, and the through trains."""
    everything = set(itertools.product(range(stations), repeat=2))
    for choice in itertools.product(*(chains(route, everything) for route in flows)):
        resorted, trains = [0.0] * stations, set()
        for (route, wagons), stops in zip(flows.items(), choice, strict=True):
            legs = itertools.pairwise((route[0], *stops, route[-1]))
            trains |= {(a, b) for a, b in legs if route.index(b) > route.index(a) + 1}
            for stop in stops:
                resorted[stop] += wagons
        yield resorted, trains


def best_cost_within(flows, accumulation, saving, capacity, most_trains):
    """None where nothing fits."""
    stations, costs = range(len(saving)), []
    for resorted, trains in every_plan(flows, len(saving)):
        formed = [sum(origin == station for origin, _ in trains) for station in stations]
        if all(resorted[i] <= capacity[i] and formed[i] <= most_trains[i] for i in stations):
            costs.append(
                sum(formed[i] * accumulation[i] + resorted[i] * saving[i] for i in stations)
            )
    return min(costs, default=None)


def curve_cost(points, wagons):
    """`points` are (wagons, mean saving). Infinite beyond the last."""
    volumes, costs = zip((0, 0), *((n, n * saving) for n, saving in points), strict=True)
    return np.interp(wagons, volumes, costs, right=np.inf)


def best_cost_with_curves(flows, accumulation, saving, curves):
    best = np.inf
    for resorted, trains in every_plan(flows, len(saving)):
        costs = (
            curve_cost(curves[i], n) if i in curves else n * saving[i]
            for i, n in enumerate(resorted)
        )
        best = min(best, sum(costs) + sum(accumulation[origin] for origin, _ in trains))
    return best
