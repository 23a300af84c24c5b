"""A network of whole yards as SimPy processes, on one list of events. Times are in minutes.

It draws nothing itself. `own_draws` shows what each station is handed. Time 0 is a Monday's start.
"""

import bisect
import heapq
import itertools
import math
import random
from collections import Counter, defaultdict
from functools import partial
from types import SimpleNamespace

import numpy as np
import simpy

from . import swings, whole_yard
from .whole_yard import Cut, Yard, geometric, wagons_of
from .yard import gamma_draws, reopening

DEFAULTS = whole_yard.DEFAULTS | {
    "warmup_days": 10,
    "line_speed_kmh": 50,
    "exchange_min": 40,
    "focus_closed_from_h": 48,
    **{"swings": False, "sd_a": 1.224, "sd_b": 0.66},
    **{"forecast_cv": 0, "autocorrelation": 0, "correlation": 0},
    **{"path_fill": None, "link_capacity_scale": 1, "approach_trains": None},
    # By flow.
    **{"sd": {}, "due_h": {}},
    # By a train's two ends: each (minute of the week, the departure's own inputs).
    "departures": {},
    # By a link's two ends, for both directions. A closure is a minute of the week and a length.
    **{"capacity_trains": {}, "link_closed": {}},
    "focus_link": (),
}
# The bars are set this long before the hour, so that whatever happens on the hour finds them set.
INSTANT_MIN = 1e-6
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
        # With swings, a uniform number picks each cut's flow.
        "cut_chances": iter(rng.random, None),
        "swings": swings.own_draws(replication),
    }


class Link:
    """One direction of a link. Its entry serves one train at a time, in the order of asking."""

    def __init__(self, env, capacity_trains, weekly, closed):
        self.env, self.gap_min = env, 1440 / capacity_trains
        self.weekly, self.closed = weekly, closed
        self.entry, self.waits = simpy.Resource(env, 1), []

    def enter(self, not_before=-math.inf):
        env, turn = self.env, self.entry.request()
        self.waits.append(wait := [max(env.now, not_before), math.inf])
        yield turn
        yield env.timeout(max(not_before - env.now, 0))
        while (opens := self.opens(now := round(env.now, 8))) > now:
            yield env.timeout(opens - env.now)
        wait[1] = env.now
        env.timeout(self.gap_min).callbacks.append(lambda _: self.entry.release(turn))

    def opens(self, time):
        is_closed = self.closed[0] <= time < self.closed[1]
        return self.closed[1] if is_closed else reopening(time, 0, 0, self.weekly)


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
        self.links = {ends: self.new_link(link) for link in links for ends in (link, link[::-1])}
        # The stations that are barred now, and the trains that they hold, in order.
        self.barred, self.barred_out = set(), []
        self.holds = defaultdict(list)  # by station: when trains were held on departure tracks
        self.paths = {}
        for name in sorted({station for link in links for station in link}):
            given = SimpleNamespace(**vars(self.common) | stations.get(name, {}))
            self.paths[name] = self.weekly_paths(name, given)
            self.yards[name] = Yard(
                self.env,
                given,
                draws(given, name),
                [train[1:] for train in self.trains if train[0] == name],
                partial(self.start_travel, name),
                self.paths[name],
            )
            self.yards[name].wait_for_line = partial(self.wait_for_line, name)

    def new_link(self, link):
        common = self.common
        capacity = common.capacity_trains.get(link, math.inf) * common.link_capacity_scale
        closed = common.focus_link[1:] if link in common.focus_link else (0, 0)
        return Link(self.env, capacity, common.link_closed.get(link, ()), closed)

    def weekly_paths(self, station, given):
        """For each of a station's trains that has a timetable, by its stops: a week's rows."""
        own, paths = sorted((t for t in self.trains if t[0] == station), key=lambda t: t[-1]), {}
        for k, (_, *stops) in enumerate(own):
            wagons = sum(self.flows[flow] for stop in stops for flow in self.riders[station, stop])
            if rows := given.departures.get((station, stops[-1])):
                paths[tuple(stops)] = rows
            elif given.path_fill:
                most = given.outbound_wagons or given.train_wagons
                n = math.ceil(round(wagons / (given.path_fill * most), 9))
                paths[tuple(stops)] = [((j + k / len(own)) * 1440 / n, {}) for j in range(7 * n)]
        return paths

    def simulate(self):
        for name in self.yards:
            self.stock_tracks(name)
            self.env.process(self.source(name))
            if self.paths[name]:
                self.env.process(self.timetable(name))
        if any(yard.given.approach_trains is not None for yard in self.yards.values()):
            self.env.process(self.set_bars())
        self.env.run(self.end)
        while self.totals["under_way"]:
            self.env.run(self.env.now + 360)
        return self

    def timetable(self, station):
        env, yard = self.env, self.yards[station]
        week = []
        for stops, rows in self.paths[station].items():
            for due, own in rows:
                cutoff_min = own.get("cutoff_min", yard.given.cutoff_min)
                taken_at = round(due - cutoff_min, 9) % 10080
                week.append((taken_at, stops, cutoff_min, own.get("outbound_wagons")))
        for time, stops, cutoff_min, most in whole_yard.repeated(sorted(week), env.now, 7):
            yield env.timeout(max(time - env.now, 0))
            if yard.stock_of(stops) >= yard.given.min_wagons:
                yard.release(stops, time + cutoff_min, most)
            else:
                self.totals["cancelled"] += self.is_counted(time)

    def set_bars(self):
        env = self.env
        for hour in itertools.count(env.now + 60, 60):
            yield env.timeout(hour - INSTANT_MIN - env.now)
            self.barred = {
                name
                for name, yard in self.yards.items()
                if (most := yard.given.approach_trains) is not None
                and len(yard.tracks.queue) > most
            }
            for name in self.barred:
                self.totals["barred_h", name] += self.is_counted(hour)
            for stop, lifted in self.barred_out:
                if stop not in self.barred:
                    lifted.succeed(hour)
            self.barred_out = [held for held in self.barred_out if not held[1].triggered]

    def wait_for_line(self, origin, stops, cuts):
        """A train that is ready keeps its departure track until it enters its first link."""
        env, may_ask = self.env, self.env.now
        self.holds[origin].append(hold := [env.now, math.inf])
        if stops[0] in self.barred:
            self.barred_out.append((stops[0], lifted := env.event()))
            self.totals["barred_trains"] += 1
            may_ask = yield lifted
        yield from self.links[self.routes[origin, stops[0]][1][:2]].enter(may_ask)
        hold[1] = env.now
        self.tally("link_wait", cuts, hold[0])

    def tally(self, part, cuts, since):
        counted = sum(cut.wagons for cut in cuts if self.is_counted(cut.born))
        self.totals[part] += counted * (self.env.now - since)

    def is_counted(self, time):
        return 0 <= round(time, 8) < self.end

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
        always_full &= leg[1:] not in self.paths[leg[0]]
        return leg in self.trains and always_full and len(onward) == 1

    def stock_tracks(self, station):
        """Each kind of train starts with any stock that it can have between two releases."""
        yard, given = self.yards[station], self.yards[station].given
        shares = dict(zip(sorted(yard.taking), yard.draws["stock_shares"], strict=False))
        for stops in sorted(yard.untimed, key=lambda stops: stops[-1]):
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
        cuts = self.swinging_cuts if self.common.swings else self.steady_cuts
        for time, flow, wagons in cuts(yard.draws, own):
            yield env.timeout(time - env.now)
            self.totals["under_way"] += wagons * self.is_counted(env.now)
            yard.land(self.new_cut(flow, station, wagons, env.now))

    def steady_cuts(self, draws, flows):
        weights = [self.flows[flow] for flow in flows]
        gap_min, picks = 1440 * self.common.cut_wagons / sum(weights), draws["cut_flows"](weights)
        for gap, wagons in draws["cuts"]:
            yield self.env.now + gap * gap_min, flows[next(picks)], wagons

    def swinging_cuts(self, draws, flows):
        """Counts time in expected cuts, of which each day holds as many as its rates give."""
        common, numbers = self.common, {flow: i for i, flow in enumerate(self.flows)}
        rates = [
            swings.daily_rates(
                common, self.flows[flow], common.sd.get(flow), draws["swings"], numbers[flow]
            )
            for flow in flows
        ]
        cuts = zip(draws["cuts"], draws["cut_chances"], strict=True)
        (ahead, wagons), chance = next(cuts)
        for day, today in enumerate(zip(*rates, strict=True), -common.warmup_days):
            expected = list(itertools.accumulate(rate / common.cut_wagons for rate in today))
            while ahead < expected[-1]:
                flow = flows[bisect.bisect(expected, chance * expected[-1])]
                yield 1440 * (day + ahead / expected[-1]), flow, wagons
                (gap, wagons), chance = next(cuts)
                ahead += gap
            ahead -= expected[-1]

    def start_travel(self, origin, stops, cuts, _, most):
        self.env.process(self.travel(origin, stops, cuts, most))

    def travel(self, origin, stops, cuts, most):
        """An outbound train, from its entry into its first link to its last stop."""
        self.note_sent(origin, cuts)
        for i, (start, stop) in enumerate(itertools.pairwise((origin, *stops)), 1):
            yield from self.run_line(start, stop, cuts, origin)
            if group := [cut for cut in cuts if cut.destination == stop]:
                self.env.process(self.visit(stop, group))
            cuts = [cut for cut in cuts if cut.destination != stop]
            if stops[i:]:
                cuts += yield from self.exchange(stop, stops[i:], cuts, most)

    def run_line(self, start, stop, cuts, origin):
        env, (km, route) = self.env, self.routes[start, stop]
        if self.is_counted(env.now):
            self.totals["km"] += km
            self.totals["wagon_km"] += km * wagons_of(cuts)
        for link in itertools.pairwise(route):
            asked = env.now
            if link[0] != origin:
                yield from self.links[link].enter()
                self.tally("link_wait", cuts, asked)
                self.totals["waits_on_the_way"] += env.now > asked + INSTANT_MIN
            entered, run_min = env.now, 60 * self.routes[link][0] / self.common.line_speed_kmh
            yield env.timeout(run_min + (link[1] != stop) * self.yards[link[1]].given.transit_min)
            self.tally("running", cuts, entered)

    def exchange(self, station, later_stops, cuts, most):
        """Returns the cuts that fill the train up."""
        yard, arrived = self.yards[station], self.env.now
        with yard.engines.request() as engine:
            yield engine
            yield yard.work("exchange", yard.given.exchange_min)
        self.tally("exchange", cuts, arrived)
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
        "exchange_wagon_hours": (totals["exchange"] / 60 * per_day, wagons.sum()),
        "running_wagon_hours": (totals["running"] / 60 * per_day, wagons.sum()),
        "trains_per_day": (sum(map(network.is_counted, released)), days),
        "train_km_per_day": (totals["km"], days),
        "train_wagons_mean": (totals["wagon_km"], totals["km"]),
    }
    common = network.common
    has_bars = any(yard.given.approach_trains is not None for yard in network.yards.values())
    if has_bars or common.capacity_trains or common.link_closed or common.focus_link:
        figures["link_wait_wagon_hours"] = totals["link_wait"] / 60 * per_day, wagons.sum()
    if any(network.paths.values()):
        late_min = [
            train.left - train.due
            for yard in network.yards.values()
            for train in yard.trains
            if network.is_counted(train.released) and math.isfinite(train.left - train.due)
        ]
        figures["late_departure_min"] = sum(late_min), len(late_min)
        figures["cancelled_trains_per_day"] = totals["cancelled"], days
    for i, flow in enumerate(network.flows):
        own = (trips[:, 2:] == flow).all(1)
        figures["flow_trip_h", i] = hours[own].sum(), wagons[own].sum()
        if flow in common.due_h:
            counts = wagons[own] @ (trips[own, 0] <= 60 * common.due_h[flow]), wagons[own].sum()
            figures["flow_on_time_share", i] = counts
            figures["on_time_share"] = np.add(figures.get("on_time_share", 0), counts)
    for i, (name, yard) in enumerate(network.yards.items()):
        if has_bars:
            figures["barred_share", i] = totals["barred_h", name], 24 * days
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


def recovery_min(waits, reopened):
    """From a closure's end until none of these (start, end) is under way."""
    clear = reopened
    for start, end in sorted(map(tuple, waits)):
        clear = end if start <= clear + 1e-8 and clear < end else clear
    return clear - reopened


def holding_min(network, station):
    """The counted time in which any train is held on one of a station's departure tracks."""
    total = until = 0
    for start, end in np.clip(sorted(network.holds[station]), 0, network.end):
        total, until = total + max(end - max(start, until), 0), max(until, end)
    return total


def replicate(links, flows, trains, inputs, stations, replication, closure=None, draws=own_draws):
    """Returns one replication's network and its figures.

    `closure` is a station or a link, and its hours.
    """

    def simulate(inputs, stations):
        return Network(
            links, flows, trains, inputs, stations, lambda *place: draws(*place, replication)
        ).simulate()

    usual = simulate(inputs, stations)
    if not closure:
        return usual, summarise(usual)
    (place, hours), start = closure, 60 * usual.common.focus_closed_from_h
    span = start, start + 60 * hours
    if place in links:
        closed = simulate(inputs | {"focus_link": (place, *span)}, stations)
        queues = [closed.links[ends].waits for ends in (place, place[::-1])]
    else:
        closed = simulate(inputs, stations | {place: stations.get(place, {}) | {"closed": span}})
        queues = [closed.yards[place].held]
    later_min = usual.totals["before_the_end"] - closed.totals["before_the_end"]
    return closed, summarise(closed) | {
        "open_wagon_hours_per_day": summarise(usual)["wagon_hours_per_day"],
        "closure_wagon_hours": (later_min, 60),
        "recovery_h": (max(recovery_min(waits, span[1]) for waits in queues), 60),
        **{
            ("closure_held_h", i): (holding_min(closed, name) - holding_min(usual, name), 60)
            for i, name in enumerate(closed.yards)
        },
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
