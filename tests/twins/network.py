"""A network of whole yards as SimPy processes, on one list of events. Times are in minutes.

It draws nothing itself. `own_draws` shows what each station is handed.
"""

import heapq
import itertools
import math
import random
from collections import Counter, defaultdict
from types import SimpleNamespace

import numpy as np
import simpy

from . import whole_yard
from .whole_yard import Cut, Yard, geometric, wagons_of
from .yard import gamma_draws

DEFAULTS = whole_yard.DEFAULTS | {
    "warmup_days": 10,
    "line_speed_kmh": 50,
    "exchange_min": 40,
    "focus_closed_from_h": 48,
}
DEPARTURE_STAGES = ("accumulation", "makeup", "departure")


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


def own_draws(given, station, replication):
    """One station's random numbers in one replication, from Python's generator."""
    seed = f"{replication} {station}"
    rng = random.Random(seed)

    def cuts():
        while True:
            yield rng.expovariate(1), geometric(rng, given.cut_wagons)

    def picks(weights):
        while True:
            yield from rng.choices(range(len(weights)), weights, k=100)

    return whole_yard.own_draws(given, seed) | {
        "exchange": gamma_draws(f"{seed} exchange", given.makeup_cv),
        # For each cut that starts here: the gap before it, with mean 1, and its wagons.
        "cuts": cuts(),
        # From the weights of some flows to the index of each cut's flow.
        "cut_flows": picks,
        "stock_flows": picks,
        # For each track, by destination: its first stock, as a share of the most that it can be.
        "stock_shares": iter(rng.random, None),
    }


class Network:
    """One replication.

    `trains` are tuples of an origin, its exchanges and a destination. `stations` has the inputs in
    which a station differs, and `draws(given, station)` returns its random numbers.
    """

    def __init__(self, links, flows, trains, inputs, stations, draws):
        self.common, self.routes = SimpleNamespace(**DEFAULTS | inputs), shortest_routes(links)
        self.env = simpy.Environment(-1440 * self.common.warmup_days)
        self.flows, self.end = dict(sorted(flows.items())), 1440 * self.common.days
        self.ways = {flow: best_chain(self.routes[flow][1], trains) for flow in self.flows}
        self.riders = defaultdict(list)  # by leg: the flows that ride it
        for flow, way in self.ways.items():
            for leg in itertools.pairwise((flow[0], *way)):
                self.riders[leg].append(flow)
        served = {(train[0], stop) for train in trains for stop in train[1:]}
        self.trains = sorted({*trains, *(self.riders.keys() - served)})
        self.yards, self.totals, self.trips = {}, Counter(), []
        # By station, for the counted wagons: their number, then the moments of their stay.
        self.received, self.sent = defaultdict(list), defaultdict(list)
        for name in sorted({station for link in links for station in link}):
            given = SimpleNamespace(**vars(self.common) | stations.get(name, {}))
            self.yards[name] = Yard(
                self.env,
                given,
                draws(given, name),
                [train[1:] for train in self.trains if train[0] == name],
                lambda stops, cuts, _, name=name: self.env.process(self.travel(name, stops, cuts)),
            )

    def simulate(self):
        for name in self.yards:
            self.stock_tracks(name)
            self.env.process(self.source(name))
        self.env.run(self.end)
        while self.totals["under_way"]:
            self.env.run(self.env.now + 360)
        return self

    def is_counted(self, time):
        return 0 <= time < self.end

    def new_cut(self, flow, station, wagons, born):
        stops = (flow[0], *self.ways[flow])
        destination, *way = stops[stops.index(station) + 1 :]
        return Cut(wagons, destination, born, {"flow": flow}, way)

    def comes_in_whole_trains(self, flow, station):
        """Whether a flow comes to a station only in full trains whose wagons all go on together."""
        if station == flow[0]:
            return False
        stops = (flow[0], *self.ways[flow])
        leg = stops[stops.index(station) - 1], station
        onward = {
            self.ways[other][self.ways[other].index(station) :][:2] for other in self.riders[leg]
        }
        sender = self.yards[leg[0]].given
        always_full = sender.max_wait_h is None and sender.bowl_wagons is None
        return leg in self.trains and always_full and len(onward) == 1

    def stock_tracks(self, station):
        """Each kind of train starts with any stock that it can have between two releases."""
        yard, given = self.yards[station], self.yards[station].given
        shares = dict(zip(sorted(yard.taking), yard.draws["stock_shares"], strict=False))
        for stops in sorted(yard.services, key=lambda stops: stops[-1]):
            aboard = [flow for stop in stops for flow in self.riders[station, stop]]
            steady = all(self.comes_in_whole_trains(flow, station) for flow in aboard)
            if not aboard or (steady and len(stops) == 1):
                continue
            weights, wagon_min = [self.flows[flow] for flow in aboard], 0
            most = min(yard.most, 2 * (given.bowl_wagons or math.inf) / len(shares))
            if given.max_wait_h is not None:
                most = min(most, max(given.min_wagons, sum(weights) * given.max_wait_h / 24))
                wagon_min = 1440 / sum(weights)
            left, picks = int(int(most) * shares[stops[-1]]), yard.draws["stock_flows"](weights)
            while left:
                wagons = min(left, round(given.cut_wagons))
                cut = self.new_cut(aboard[next(picks)], station, wagons, -math.inf)
                yard.land(cut, stood_min=wagon_min * left)
                left -= wagons

    def source(self, station):
        env, yard = self.env, self.yards[station]
        if not (own := [flow for flow in self.flows if flow[0] == station]):
            return
        weights = [self.flows[flow] for flow in own]
        gap_min, picks = (
            1440 * self.common.cut_wagons / sum(weights),
            yard.draws["cut_flows"](weights),
        )
        for gap, wagons in yard.draws["cuts"]:
            yield env.timeout(gap * gap_min)
            self.totals["under_way"] += wagons * self.is_counted(env.now)
            yard.land(self.new_cut(own[next(picks)], station, wagons, env.now))

    def travel(self, origin, stops, cuts):
        """An outbound train, from its departure to its last stop."""
        self.note_sent(origin, cuts)
        for i, (start, stop) in enumerate(itertools.pairwise((origin, *stops)), 1):
            yield from self.run_line(start, stop, cuts)
            if group := [cut for cut in cuts if cut.destination == stop]:
                self.env.process(self.visit(stop, group))
            cuts = [cut for cut in cuts if cut.destination != stop]
            if stops[i:]:
                cuts += yield from self.exchange(stop, stops[i:], cuts, self.yards[origin].most)

    def run_line(self, start, stop, cuts):
        km, route = self.routes[start, stop]
        if self.is_counted(self.env.now):
            self.totals["km"] += km
            self.totals["wagon_km"] += km * wagons_of(cuts)
        stops_min = sum(self.yards[passed].given.transit_min for passed in route[1:-1])
        yield self.env.timeout(60 * km / self.common.line_speed_kmh + stops_min)

    def exchange(self, station, later_stops, cuts, most):
        """Returns the cuts that fill the train up."""
        yard, arrived = self.yards[station], self.env.now
        with yard.engines.request() as engine:
            yield engine
            yield yard.work("exchange", yard.given.exchange_min)
        counted = sum(cut.wagons for cut in cuts if self.is_counted(cut.born))
        self.totals["exchange_min"] += counted * (self.env.now - arrived)
        yard.pull(filling := yard.take(later_stops, most - wagons_of(cuts)))
        for moment in ("made", "left"):
            yard.stamp(filling, moment)
        self.note_sent(station, filling)
        return filling

    def visit(self, station, cuts):
        env, yard, arrived = self.env, self.yards[station], self.env.now
        yield from yard.receive(wagons_of(cuts), lambda: cuts)
        counted = sum(cut.wagons for cut in cuts if self.is_counted(cut.born))
        self.received[station].append((counted, arrived, env.now))
        for cut in cuts:
            if cut.way:
                cut.destination, cut.way = cut.way[0], cut.way[1:]
                yard.land(cut)
                continue
            self.totals["before_the_end"] += cut.wagons * (
                self.end - min(max(env.now, 0), self.end)
            )
            if self.is_counted(cut.born):
                self.totals["under_way"] -= cut.wagons
                self.trips.append((env.now - cut.born, cut.wagons, *cut.times["flow"]))

    def note_sent(self, station, cuts):
        self.sent[station] += [
            (cut.wagons, *map(cut.times.get, ("landed", "released", "made", "left")))
            for cut in cuts
            if self.is_counted(cut.born)
        ]


def summarise(network):
    """Each figure as a total and a count. An item of a list has the key (column, index)."""
    trips, totals, days = np.array(network.trips), network.totals, network.common.days
    hours, wagons, per_day = (
        trips[:, 0] * trips[:, 1] / 60,
        trips[:, 1],
        sum(network.flows.values()),
    )
    released = [train.released for yard in network.yards.values() for train in yard.trains]
    figures = {
        "trip_h": (hours.sum(), wagons.sum()),
        "wagon_hours_per_day": (hours.sum() * per_day, wagons.sum()),
        "exchange_wagon_hours": (totals["exchange_min"] / 60 * per_day, wagons.sum()),
        "trains_per_day": (sum(map(network.is_counted, released)), days),
        "train_km_per_day": (totals["km"], days),
        "train_wagons_mean": (totals["wagon_km"], totals["km"]),
    }
    for i, flow in enumerate(network.flows):
        own = (trips[:, 2:] == flow).all(1)
        figures["flow_trip_h", i] = hours[own].sum(), wagons[own].sum()
    for i, (name, yard) in enumerate(network.yards.items()):
        for log, stages in ((network.received, ["receiving"]), (network.sent, DEPARTURE_STAGES)):
            if (stays := np.array(log[name])).size:
                minutes = stays[:, 0] @ np.diff(stays[:, 1:])
                for stage, total in zip(stages, minutes, strict=True):
                    figures[f"{stage}_h", i] = total / 60, stays[:, 0].sum()
        if held := [
            entered > came + 1e-7 for came, entered in yard.held if network.is_counted(came)
        ]:
            figures["share_held", i] = sum(held), len(held)
    return figures


def recovery_min(yard):
    clear = yard.given.closed[1]
    for arrived, entered in sorted(yard.held):
        clear = entered if arrived <= clear < entered else clear
    return clear - yard.given.closed[1]


def replicate(links, flows, trains, inputs, stations, replication, closure=None, draws=own_draws):
    """Returns one replication's network and its figures. `closure` is a station and its hours."""

    def simulate(stations):
        return Network(
            links, flows, trains, inputs, stations, lambda *place: draws(*place, replication)
        ).simulate()

    usual = simulate(stations)
    if not closure:
        return usual, summarise(usual)
    (station, hours), start = closure, 60 * usual.common.focus_closed_from_h
    own = stations.get(station, {}) | {"closed": (start, start + 60 * hours)}
    closed = simulate(stations | {station: own})
    later_min = usual.totals["before_the_end"] - closed.totals["before_the_end"]
    return closed, summarise(closed) | {
        "open_wagon_hours_per_day": summarise(usual)["wagon_hours_per_day"],
        "closure_wagon_hours": (later_min, 60),
        "recovery_h": (recovery_min(closed.yards[station]), 60),
    }


def estimates(links, flows, trains, inputs, stations, replications, closure=None, draws=own_draws):
    """Returns each figure with its standard error, and the replications' networks."""
    networks, figures = zip(
        *(
            replicate(links, flows, trains, inputs, stations, replication, closure, draws)
            for replication in range(replications)
        ),
        strict=True,
    )
    return whole_yard.ratios(figures), networks


def trip_p95_h(networks):
    trips = [np.array(network.trips) for network in networks]
    return whole_yard.p95([(own[:, 0] / 60, own[:, 1]) for own in trips])
