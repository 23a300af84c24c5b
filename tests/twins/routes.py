"""Plans that choose routes, by listing every route and trying every choice."""

import itertools
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Railway:
    """Stations are numbered by their rows. Every figure is a dictionary by station or by link."""

    links: dict  # (from, to): km, for each direction that runs
    flows: dict  # (origin, destination): wagons
    accumulation: dict  # a station that is not here is a junction
    saving: dict
    curves: dict = field(default_factory=dict)  # points of (wagons, mean saving)
    # By (column, station or link). A link's limit is in wagons.
    limits: dict = field(default_factory=dict)


def km_of(links, route):
    return sum(links[pair] for pair in itertools.pairwise(route))


def shortest_routes(links, origin, destination, count, detour):
    """Ties go to fewer links of 0 km, and then to the earlier rows, read backwards."""
    found, waiting = [], [(origin,)]
    while waiting:
        route = waiting.pop()
        if route[-1] == destination:
            found.append(route)
        else:
            waiting += [(*route, b) for a, b in links if a == route[-1] and b not in route]

    def rank(route):
        zeros = sum(not links[pair] for pair in itertools.pairwise(route))
        return km_of(links, route), zeros, route[::-1]

    found = sorted(found, key=rank)[:count]
    return [r for r in found if km_of(links, r) <= detour * km_of(links, found[0]) + 1e-9]


def _ways(railway, ends, count, detour):
    """Each way for a flow: its route, its extra km, where it is re-sorted, its through trains."""
    routes = shortest_routes(railway.links, *ends, count, detour)
    for route in routes:
        extra_km = km_of(railway.links, route) - km_of(railway.links, routes[0])
        yards = [i for i in range(1, len(route) - 1) if route[i] in railway.accumulation]
        for size in range(len(yards) + 1):
            for stops in itertools.combinations(yards, size):
                legs = itertools.pairwise((0, *stops, len(route) - 1))
                trains = {route[p : q + 1] for p, q in legs if any(p < i < q for i in yards)}
                yield route, extra_km, [route[i] for i in stops], trains


def every_plan(railway, count, detour, km_cost_h):
    """The cost of every plan, and what each plan puts on anything that may be limited."""
    ways = [list(_ways(railway, ends, count, detour)) for ends in railway.flows]
    shape = list(map(len, ways))

    def total(amount):
        """Adds up `amount(wagons, *way)` over the flows, with an axis for each flow's ways."""
        axes = (
            np.array([amount(wagons, *way) for way in own], float)
            for wagons, own in zip(railway.flows.values(), ways, strict=True)
        )
        return np.broadcast_to(sum(np.ix_(*axes)), shape).ravel()

    costs, loads = total(lambda wagons, _, km, *__: wagons * km * km_cost_h), {}
    trains = {train for own in ways for *_, ridden in own for train in ridden}
    for yard, accumulation in railway.accumulation.items():
        runs = (total(lambda *way, t=t: t in way[4]) > 0 for t in trains if t[0] == yard)
        formed = loads["max_through_trains", yard] = sum(runs, np.zeros(costs.size))
        resorted = loads["capacity_wagons", yard] = total(lambda *w, y=yard: w[0] * (y in w[3]))
        costs = costs + accumulation * formed
        if yard in railway.curves:
            points = [(0, 0), *((n, n * saving) for n, saving in railway.curves[yard])]
            costs = costs + np.interp(resorted, *zip(*points, strict=True))
        else:
            costs = costs + resorted * railway.saving[yard]
    for link in railway.links:
        loads["capacity_trains", link] = total(
            lambda wagons, route, *_, link=link: wagons * (link in itertools.pairwise(route))
        )
    return costs, loads


def least_cost(costs, loads, limits):
    """None if no plan keeps these limits."""
    fits = np.ones(costs.size, bool)
    for key, most in limits.items():
        fits &= loads[key] <= most
    return costs[fits].min() if fits.any() else None
