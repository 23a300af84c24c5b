"""A whole yard as SimPy processes, alone or as a node of a network. Times are in minutes."""

import math
import random
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import numpy as np
import simpy

from . import shunting
from . import yard as receiving

DEFAULTS = receiving.DEFAULTS | {
    **{"train_wagons": 60, "cut_wagons": 3, "destinations": 12, "destination_skew": 0},
    **{"hump_min": None, "breakup": "hump", "speed_kmh": 25, "outbound_wagons": None},
    **{"max_wait_h": None, "min_wagons": 1, "bowl_wagons": None, "track_wagons": 70},
    **{"departure_tracks": 8, "engines": 2, "departure_teams": 2, "makeup_min": None},
    **{"pull_m": 1200, "departure_min": 30, "departure_wait_min": 30, "transit_min": 30},
    **{"makeup_cv": 0.35, "departure_cv": 0.35, "cutoff_min": 120, "connection_h": 6},
    **{"engine_closures": [], "plan": None, "timetable": None, "closed": (0, 0)},
    **{"period_days": 1, "leaves_after_h": {}},
}
STREAMS = ("arrival", "inspection", "hump", "makeup", "departure")


@dataclass
class Cut:
    wagons: int
    destination: object
    born: float
    times: dict = field(default_factory=dict)
    way: tuple = ()
    booked: float = -math.inf


def breakup_min(yard, wagons, cuts, known={}):  # noqa: B006
    if yard.hump_min:
        return yard.hump_min * wagons / yard.train_wagons
    key = yard.breakup, wagons, cuts, yard.speed_kmh
    if key not in known and yard.breakup == "lead":
        times = shunting.sorting_times_min(
            wagons, cuts, yard.speed_kmh, 14, 94.5, 94.5, None, (0, 0)
        )
        known[key] = min(times["_capped"].values())
    elif key not in known:
        runs = move_min(yard, 500, 0) + move_min(yard, 500 + 14 * wagons, wagons)
        known[key] = runs + 1 + 0.84 * wagons / 5 * (1 - 1 / (2 * cuts)) + 0.06 * wagons
    return known[key]


def move_min(yard, length, wagons):
    return shunting.half_run_s(length, wagons, yard.speed_kmh, capped=True) / 60


def makeup_min(yard, wagons):
    moves = move_min(yard, yard.pull_m, wagons) + move_min(yard, yard.pull_m, 0)
    return yard.makeup_min or 1.6 + 0.18 * wagons + moves


def wagons_of(cuts):
    return sum(cut.wagons for cut in cuts)


def split(cut, wagons):
    """Leaves at most so many wagons in a cut, and returns the rest as a new cut, or None."""
    if cut.wagons <= wagons:
        return None
    rest = replace(cut, wagons=cut.wagons - wagons, times=dict(cut.times))
    cut.wagons = wagons
    return rest


class Yard:
    """`services` are the kinds of outbound train, each a tuple of destinations.

    Only a timetable releases those that are `timetabled`, or any if `given` has a timetable.
    """

    def __init__(self, env, given, draws, services, on_departure, timetabled=()):
        self.untimed = [] if given.timetable else [s for s in services if s not in timetabled]
        self.env, self.given, self.draws, self.on_departure = env, given, draws, on_departure
        self.services, self.most = services, given.outbound_wagons or given.train_wagons
        for name in ("tracks", "teams", "departure_tracks", "engines", "departure_teams"):
            setattr(self, name, simpy.Resource(env, getattr(given, name)))
        self.hump, self.room = simpy.Resource(env, 1), env.event()
        self.waiting, self.stock, self.standing = defaultdict(deque), Counter(), Counter()
        self.taking = {name: [s for s in services if name in s] for s in services for name in s}
        self.standing_trains, self.trains, self.blocked, self.held = 0, [], [], []
        self.levels, self.names = [], {*self.taking, *given.leaves_after_h}

    def work(self, stream, mean, closures=(), daily=(0, 0)):
        start = receiving.reopening(self.env.now, *daily, closures)
        return self.env.timeout(start - self.env.now + mean * next(self.draws[stream]))

    def stamp(self, cuts, moment):
        for cut in cuts:
            cut.times[moment] = self.env.now

    def note(self):
        size = self.given.track_wagons
        used = sum(max(1, -(-self.standing[name] // size)) for name in self.names)
        self.levels.append((self.env.now, self.standing.total(), used))

    def receive(self, wagons, load):
        """`load` gives the cuts when the break-up starts."""
        env, given, arrived = self.env, self.given, self.env.now
        with self.tracks.request() as track:
            yield track
            self.held.append((arrived, env.now))
            with self.teams.request() as team:
                yield team
                yield self.work("inspection", given.inspection_min, given.team_closures)
            with self.hump.request() as turn:
                yield turn
                yield from self.wait_for_hump(wagons)
                cuts = load()
                yield self.work("hump", breakup_min(given, wagons, len(cuts)))
        self.stamp(cuts, "humped")
        return cuts

    def wait_for_hump(self, wagons):
        env, given = self.env, self.given
        while True:
            start = receiving.reopening(
                env.now, given.hump_break_start_h, given.hump_break_h, given.hump
            )
            start = given.closed[1] if given.closed[0] <= start < given.closed[1] else start
            if start > env.now + 1e-9:
                yield env.timeout(start - env.now)
            elif 0 < self.standing.total() > (given.bowl_wagons or math.inf) - wagons:
                fullest = max(self.untimed, key=self.stock_of, default=())
                if not self.standing_trains and self.stock_of(fullest):
                    self.release(fullest)
                self.blocked.append([env.now, math.inf])
                yield self.room
                self.blocked[-1][1] = env.now
            else:
                return

    def stock_of(self, service):
        return sum(self.stock[name] for name in service)

    def land(self, cut, stood_min=0):
        """The wagon that fills a train releases it, before the rest of its cut lands."""
        name, given = cut.destination, self.given
        cut.times["landed"] = self.env.now - stood_min
        if name in given.leaves_after_h:
            self.standing[name] += cut.wagons
            self.env.process(self.stand_and_leave(cut))
            return
        while cut:
            takers = (service for service in self.taking[name] if service in self.untimed)
            fullest = max(takers, key=self.stock_of, default=None)
            room = self.most - self.stock_of(fullest) if fullest else math.inf
            rest = split(cut, room)
            self.waiting[name].append(cut)
            self.stock[name] += cut.wagons
            self.standing[name] += cut.wagons
            if cut.wagons == room:
                self.release(fullest)
            cut = rest
        if given.max_wait_h is not None and not given.timetable:
            for wait_min in (0, max(60 * given.max_wait_h - stood_min, 0)):
                self.env.timeout(wait_min).callbacks.append(self.release_overdue)

    def stand_and_leave(self, cut):
        yield self.env.timeout(60 * self.given.leaves_after_h[cut.destination])
        for moment in ("released", "made", "left"):
            self.stamp([cut], moment)
        self.pull([cut])
        self.note()
        self.on_departure(None, [cut], -math.inf)

    def release_overdue(self, _):
        for service in self.untimed:
            if self.stock_of(service) >= self.given.min_wagons:
                oldest = min(self.waiting[n][0].times["landed"] for n in service if self.stock[n])
                if self.env.now - oldest >= 60 * self.given.max_wait_h - 1e-8:
                    self.release(service)

    def takeable(self, name, due):
        return (cut for cut in self.waiting[name] if cut.booked <= due + 1e-7)

    def take(self, names, room, due=-math.inf):
        taken = []
        while room and (firsts := [cut for n in names if (cut := next(self.takeable(n, due), 0))]):
            cut = min(firsts, key=lambda cut: cut.times["landed"])
            name, waiting = cut.destination, self.waiting[cut.destination]
            place = next(i for i, other in enumerate(waiting) if other is cut)
            del waiting[place]
            if rest := split(cut, room):
                waiting.insert(place, rest)
            room, self.stock[name] = room - cut.wagons, self.stock[name] - cut.wagons
            taken.append(cut)
        self.stamp(taken, "released")
        return taken

    def pull(self, cuts):
        for cut in cuts:
            self.standing[cut.destination] -= cut.wagons
        room, self.room = self.room, self.env.event()
        room.succeed()

    def release(self, service, due=-math.inf, most=None):
        self.standing_trains += 1
        most = most or self.most
        self.env.process(self.send(service, self.take(service, most, due), due, most))

    def send(self, service, cuts, due, most):
        env, given = self.env, self.given
        train = SimpleNamespace(
            released=env.now, wagons=wagons_of(cuts), due=due, took=math.inf, left=math.inf
        )
        train.most = most
        self.trains.append(train)
        with self.departure_tracks.request() as track:
            yield track
            train.took = env.now
            with self.engines.request() as engine:
                yield engine
                yield env.timeout(
                    receiving.reopening(env.now, 0, 0, given.engine_closures) - env.now
                )
                self.standing_trains -= 1
                self.pull(cuts)
                if self.levels:  # a network doesn't tally them
                    self.note()
                yield self.work("makeup", makeup_min(given, train.wagons))
            self.stamp(cuts, "made")
            with self.departure_teams.request() as team:
                yield team
                yield self.work("departure", given.departure_min, given.team_closures)
            yield env.timeout(max(given.departure_wait_min, due - env.now))
            self.stamp(cuts, "left")
            yield from self.wait_for_line(service, cuts)
        train.left = env.now
        self.on_departure(service, cuts, due, most)

    def wait_for_line(self, service, cuts):
        """A network replaces this. Nothing holds the trains of a single yard."""
        return ()


def geometric(rng, mean):
    return 1 + int(math.log(1 - rng.random()) / math.log(1 - 1 / mean)) if mean > 1 else 1


def drawn_cuts(given, rng, shares):
    sizes, left = [], given.train_wagons
    while left:
        sizes.append(min(geometric(rng, given.cut_wagons), left))
        left -= sizes[-1]
    return list(zip(rng.choices(range(len(shares)), shares, k=len(sizes)), sizes, strict=True))


def repeated(entries, start, period_days):
    """One period's (time, anything...) for ever, from a midnight on."""
    for period in range(math.floor(start / 1440 / period_days), 10**9):
        for time, *content in entries:
            if (time := 1440 * period_days * period + time) >= start:
                yield time, *content


def simulate(given, draws, rng):
    """One replication.

    A plan is (time, [(destination, wagons, optionally minutes until it is booked)]). A timetable
    is (time, destinations, optionally a dict of the train's own inputs).
    """
    env, end = simpy.Environment(-1440 * given.warmup_days), 1440 * given.days
    shares = [(k + 1) ** -given.destination_skew for k in range(given.destinations)]
    services = [tuple(names) for _, names, *_ in given.timetable or ()] or [
        (k,) for k in range(len(shares)) if k not in given.leaves_after_h
    ]
    start = env.now
    skipped = sum(time < start % (1440 * given.period_days) for time, _ in given.plan or ())
    left, inside, finished = [], Counter(), env.event()

    def on_departure(_, cuts, due, most=None):
        for cut in cuts:
            if 0 <= cut.born < end:
                cut.times["due"], inside["wagons"] = due, inside["wagons"] - cut.wagons
                left.append(cut)

    yard = Yard(env, given, draws, list(dict.fromkeys(services)), on_departure)
    yard.note()
    if (
        not (given.plan or given.timetable or given.max_wait_h or given.bowl_wagons)
        and len(shares) > 1
    ):
        for (k,) in services:
            if wagons := rng.randrange(yard.most):
                yard.land(Cut(wagons, k, -math.inf))
        yard.note()

    def visit(wagons, planned, due):
        born = env.now

        def load():
            return [
                Cut(size, k, born, booked=due + lead[0] if lead else -math.inf)
                for k, size, *lead in planned or drawn_cuts(given, rng, shares)
            ]

        cuts = yield from yard.receive(wagons, load)
        for cut in sorted(cuts, key=lambda cut: (cut.destination, cut.booked)):
            yard.land(cut)
        yard.note()

    def line():
        dues = (
            (time for time, _ in repeated(given.plan, start, given.period_days))
            if given.plan
            else receiving.due_times(given, draws["arrival"])
        )
        for arrived, due, number in receiving.arrivals(given, dues, draws["line"]):
            yield env.timeout(max(arrived - env.now, 0))
            if env.now >= end and not inside["wagons"]:
                return finished.succeed()
            planned = given.plan and given.plan[(number + skipped) % len(given.plan)][1]
            wagons = sum(size for _, size, *_ in planned) if planned else given.train_wagons
            inside["wagons"] += wagons * (0 <= env.now < end)
            env.process(visit(wagons, planned, due))

    def timetabled(time, names, own=None):
        cutoff_min = (own or {}).get("cutoff_min", given.cutoff_min)
        first = start - 1440 * given.period_days
        for (due,) in repeated([(time,)], first, given.period_days):
            if due - cutoff_min + given.cutoff_min >= start:
                yield env.timeout(max(due - cutoff_min - env.now, 0))
                if wagons_of(c for n in names for c in yard.takeable(n, due)) >= given.min_wagons:
                    yard.release(tuple(names), due, (own or {}).get("outbound_wagons"))

    env.process(line())
    for train in given.timetable or ():
        env.process(timetabled(*train))
    env.run(finished)
    return yard, left


def is_missed(given, cut):
    if cut.destination in given.leaves_after_h:
        return False
    earliest = cut.born + 60 * given.connection_h if cut.booked == -math.inf else cut.booked - 1e-6
    period = 1440 * given.period_days
    first = min(
        time + period * math.ceil((earliest - time) / period)
        for time, names, *_ in given.timetable
        if cut.destination in names
    )
    return cut.times["due"] > first + 1e-6


def summarise(given, yard, cuts):
    """Each figure as a total and a count, and the weighted values behind the percentiles."""
    end, wagons = 1440 * given.days, np.array([cut.wagons for cut in cuts])
    moments = np.array(
        [[cut.born, *map(cut.times.get, ("humped", "released", "made", "left"))] for cut in cuts]
    )
    hours = wagons @ np.diff(moments) / 60
    totals = {
        f"{name}_h": (total, wagons.sum())
        for name, total in zip(
            ("receiving", "accumulation", "makeup", "departure", "dwell"),
            (*hours, hours.sum()),
            strict=True,
        )
    }
    trains = [train for train in yard.trains if 0 <= train.released < end]
    held = [entered > arrived + 1e-7 for arrived, entered in yard.held if 0 <= arrived < end]
    times, stocks, used = np.array(yard.levels).T
    spans = np.diff(np.append(times, end).clip(0, end))
    totals |= {
        "outbound_wagons_mean": (wagons_of(trains), len(trains)),
        "short_train_share": (sum(train.wagons < train.most for train in trains), len(trains)),
        "share_held": (sum(held), len(held)),
        "bowl_wagons_mean": (stocks @ spans, end),
        "hump_blocked_share": (np.diff(np.reshape(yard.blocked, (-1, 2)).clip(0, end)).sum(), end),
    }
    if given.timetable:
        gone = [train for train in trains if train.left < math.inf]
        totals["late_departure_min"] = sum(train.left - train.due for train in gone), len(gone)
        totals["missed_share"] = (
            sum(cut.wagons * is_missed(given, cut) for cut in cuts),
            wagons.sum(),
        )
    changes = sorted(item for train in yard.trains for item in ((train.took, 1), (train.left, -1)))
    when, steps = np.array([(0, 0), *changes]).T
    return totals, {
        "dwell_p95_h": ((moments[:, -1] - moments[:, 0]) / 60, wagons),
        "bowl_wagons_p95": (stocks, spans),
        "classification_tracks_p95": (used, spans),
        "departure_tracks_p95": (steps.cumsum(), np.diff(np.append(when, end).clip(0, end))),
    }


def ratios(runs):
    """From each replication's totals and counts by name, each figure and its standard error."""
    means = {}
    for name in runs[0]:
        totals, counts = np.array([run[name] for run in runs], float).T
        mean = totals.sum() / counts.sum()
        means[name] = (
            mean,
            np.std(totals - mean * counts, ddof=1) / counts.mean() / len(runs) ** 0.5,
        )
    return means


def p95(pairs):
    values, weights = (np.concatenate(side) for side in zip(*pairs, strict=True))
    return float(np.quantile(values, 0.95, weights=weights, method="inverted_cdf"))


def own_draws(given, seed):
    draws = {
        name: receiving.gamma_draws(f"{seed} {name}", getattr(given, f"{name}_cv"))
        for name in STREAMS
    }
    return draws | {"line": iter(random.Random(f"{seed} line").random, None)}


def estimates(inputs, replications, draws=own_draws):
    given = SimpleNamespace(**DEFAULTS | inputs)
    totals, spreads = zip(
        *(
            summarise(given, *simulate(given, draws(given, r), random.Random(r)))
            for r in range(replications)
        ),
        strict=True,
    )
    return ratios(totals), {name: p95([run[name] for run in spreads]) for name in spreads[0]}
