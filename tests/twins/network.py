"""A network of whole yards as SimPy processes. Its tracks start empty."""

import heapq
import itertools
import random
from collections import Counter, defaultdict
from types import SimpleNamespace

import numpy as np
import simpy

from . import whole_yard
from .whole_yard import Cut, Yard, geometric, wagons_of

DEFAULTS = whole_yard.DEFAULTS | {"warmup_days": 10, "line_speed_kmh": 50, "exchange_min": 40}


def shortest_routes(links):
    """By origin and destination: the kilometres and the stations. `links` maps pairs to lengths."""
    neighbours, routes = defaultdict(list), {}
    for (a, b), km in links.items():
        neighbours[a].append((b, km))
        neighbours[b].append((a, km))
    for origin in list(neighbours):
        waiting = [(0, (origin,))]
        while waiting:
            km, route = heapq.heappop(waiting)
            if routes.setdefault((origin, route[-1]), (km, route))[1] == route:
                for station, length in neighbours[route[-1]]:
                    heapq.heappush(waiting, (km + length, (*route, station)))
    return routes


def best_chain(route, trains):
    """By trying all: the fewest re-sortings, and then the longest first leg."""
    served = {(train[0], stop) for train in trains for stop in train[1:]} | set(
        itertools.pairwise(route)
    )
    for count in range(len(route) - 1):
        for via in reversed(list(itertools.combinations(route[1:-1], count))):
            if set(itertools.pairwise((route[0], *via, route[-1]))) <= served:
                return (*via, route[-1])
    raise AssertionError


def simulate(links, flows, trains, inputs, stations, seed):
    """`trains` are tuples of an origin, its exchanges and a destination.

    `stations` has own inputs.
    """
    common, routes = SimpleNamespace(**DEFAULTS | inputs), shortest_routes(links)
    env, end = simpy.Environment(-1440 * common.warmup_days), 1440 * common.days
    ways = {pair: best_chain(routes[pair][1], trains) for pair in flows}
    legs = {leg for (origin, _), way in ways.items() for leg in itertools.pairwise((origin, *way))}
    legs -= {(train[0], stop) for train in trains for stop in train[1:]}
    yards, totals, trips = {}, Counter(), []

    def visit(station, cuts):
        for cut in (yield from yards[station].receive(wagons_of(cuts), lambda: cuts)):
            if cut.way:
                cut.destination, cut.way = cut.way[0], cut.way[1:]
                yards[station].land(cut)
                continue
            totals["before_the_end"] += cut.wagons * (end - min(max(env.now, 0), end))
            if 0 <= cut.born < end:
                totals["under_way"] -= cut.wagons
                trips.append((env.now - cut.born, cut.wagons, *cut.times["flow"]))

    def run(origin, stops, cuts):
        most = yards[origin].most
        for i, (start, stop) in enumerate(itertools.pairwise((origin, *stops))):
            km, route = routes[start, stop]
            totals["km"] += km * (0 <= env.now < end)
            totals["wagon_km"] += km * wagons_of(cuts) * (0 <= env.now < end)
            yield env.timeout(
                60 * km / common.line_speed_kmh
                + sum(yards[passed].given.transit_min for passed in route[1:-1])
            )
            if group := [cut for cut in cuts if cut.destination == stop]:
                env.process(visit(stop, group))
            cuts, yard = [cut for cut in cuts if cut.destination != stop], yards[stop]
            if stops[i + 1 :]:
                with yard.engines.request() as engine:
                    yield engine
                    yield yard.work("makeup", yard.given.exchange_min)
                yard.pull(filling := yard.take(stops[i + 1 :], most - wagons_of(cuts)))
                cuts += filling

    for name in sorted({station for link in links for station in link}):
        given = SimpleNamespace(**vars(common) | stations.get(name, {}))
        services = [train[1:] for train in sorted({*trains, *legs}) if train[0] == name]
        yards[name] = Yard(
            env,
            given,
            whole_yard.own_draws(given, f"{seed} {name}"),
            services,
            lambda stops, cuts, _, name=name: env.process(run(name, stops, cuts)),
        )

    def source(pair):
        rng = random.Random(f"{seed} {pair}")
        while True:
            yield env.timeout(rng.expovariate(flows[pair] / common.cut_wagons / 1440))
            cut = Cut(
                geometric(rng, common.cut_wagons),
                ways[pair][0],
                env.now,
                {"flow": pair},
                ways[pair][1:],
            )
            totals["under_way"] += cut.wagons * (0 <= env.now < end)
            yards[pair[0]].land(cut)

    for pair in flows:
        env.process(source(pair))
    env.run(end)
    while totals["under_way"]:
        env.run(env.now + 360)
    return yards, totals, np.array(trips)


def summarise(flows, days, yards, totals, trips):
    minutes, wagons = trips[:, 0] * trips[:, 1], trips[:, 1]
    made = sum(
        0 <= train.released < 1440 * days for yard in yards.values() for train in yard.trains
    )
    figures = {
        "wagon_hours_per_day": (minutes.sum() / 60 * sum(flows.values()), wagons.sum()),
        "trains_per_day": (made, days),
        "train_km_per_day": (totals["km"], days),
        "train_wagons_mean": (totals["wagon_km"], totals["km"]),
    }
    for i, pair in enumerate(sorted(flows)):
        own = (trips[:, 2:] == pair).all(1)
        figures["flow_trip_h", i] = minutes[own].sum() / 60, wagons[own].sum()
    return figures


def recovery_min(yard):
    clear = yard.given.closed[1]
    for arrived, entered in sorted(yard.held):
        clear = entered if arrived <= clear < entered else clear
    return clear - yard.given.closed[1]


def estimates(links, flows, trains, inputs, stations, replications, closure=None):
    """`closure` is a station and its hours, from the 48th on."""
    runs, spreads = [], []
    for seed in range(replications):
        run = usual = simulate(links, flows, trains, inputs, stations, seed)
        if closure:
            closed = stations.get(closure[0], {}) | {"closed": (2880, 2880 + 60 * closure[1])}
            run = simulate(links, flows, trains, inputs, stations | {closure[0]: closed}, seed)
        runs.append(summarise(flows, inputs["days"], *run))
        spreads.append((run[2][:, 0] / 60, run[2][:, 1]))
        if closure:
            runs[-1]["closure_wagon_hours"] = (
                usual[1]["before_the_end"] - run[1]["before_the_end"],
                60,
            )
            runs[-1]["recovery_h"] = recovery_min(run[0][closure[0]]), 60
    return whole_yard.ratios(runs), whole_yard.p95(spreads)
