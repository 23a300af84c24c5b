"""`network_sim` against its SimPy twin: exactly on shared draws, and within error on its own.

To cover a new rule, teach it to `twins/network.py` and add a `Case`. A new table becomes a field of
`Case`, and a new stream an entry of `support.network_draws`. Every figure that the twin's
`summarise` returns is compared with the column of that name.
"""

import itertools
from dataclasses import dataclass, field

import numpy as np
import polars as pl
import pytest

from fastyard.models.network_sim import point
from small_networks import EQUIPMENT, LINE, frames
from support import network_draws, one
from twins import network as twin

# Every link takes under 360 min, so the shortest run sets the lookahead. Traffic must go both ways
# for that to matter: yards are advanced in order, so a later one always hears of a train in time.
LOOPS = {(0, 1): 120, (1, 2): 200, (2, 3): 90, (3, 0): 260, (1, 3): 170, (2, 4): 140, (3, 4): 310}
CHAIN = {(0, 1): 150, (1, 2): 60, (2, 3): 110, (3, 4): 150}
ALL_PAIRS = {(a, b): 30 + 17 * ((3 * a + b) % 5) for a, b in itertools.permutations(range(5), 2)}
THERE_AND_BACK = LINE | {(b, a): wagons // 2 for (a, b), wagons in LINE.items()}
# On a timetable, round lengths would bring trains to one place at the very same time. No rule says
# which of them is first.
UNEVEN = {(0, 1): 151.37, (1, 2): 63.71, (2, 3): 108.93, (3, 4): 147.19}
GROUPS = [(0, 1, 3), (1, 4), (4, 2, 1), (3, 0)]
PARTS = ("receiving", "accumulation", "makeup", "departure", "exchange", "running", "link_wait")
WEEK = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def minutes_of(time):
    """The minutes of the week that "10:00" or "Mon 10:00" stands for."""
    day, _, clock = time.rpartition(" ")
    minute = 60 * int(clock[:2]) + int(clock[3:])
    return [1440 * i + minute for i, name in enumerate(WEEK) if day in ("", name)]


def spans_of(text):
    """The twins' form of closures such as "22:00-03:00, Mon 05:00-13:00"."""
    ends = [map(minutes_of, span.split("-")) for span in text.split(", ")]
    return [(at, (stops[0] - at) % 1440) for starts, stops in ends for at in starts]


@dataclass(frozen=True)
class Case:
    """One network, described once for both the model and its twin."""

    links: dict
    flows: dict
    trains: list  # each is an origin, its exchanges and a destination
    inputs: dict = field(default_factory=dict)
    stations: dict = field(default_factory=dict)  # the inputs in which a station differs
    closure: tuple | None = None  # a station or a link, and its hours
    shows: tuple = ()  # the keys of `EVENTS` that the case is there for
    # Columns of the flows and of the links, as cells by the row's two ends.
    sd: dict = field(default_factory=dict)
    due_h: dict = field(default_factory=dict)
    capacity_trains: dict = field(default_factory=dict)
    closed: dict = field(default_factory=dict)
    departures: tuple = ()  # each is an origin, a destination, a time and the row's own inputs

    def all_inputs(self, changes):
        return EQUIPMENT | {"days": 5, "warmup_days": 1} | self.inputs | changes

    def tables(self):
        count = 1 + max(map(max, self.links))
        stations = [self.stations.get(i, {}) for i in range(count)]
        plans = {"listed": self.trains} if self.trains else {}
        network = frames(self.flows, stations, self.links, **plans)
        for table, names in (("flows", ("sd", "due_h")), ("links", ("capacity_trains", "closed"))):
            for name in names:
                if cells := getattr(self, name):
                    column = pl.Series(name, [cells.get(ends) for ends in getattr(self, table)])
                    network[table] = network[table].with_columns(column)
        if self.departures:
            network["departures"] = pl.DataFrame(
                {"origin": f"S{a}", "destination": f"S{b}", "time": time[-5:], "days": time[:-6]}
                | own
                for a, b, time, own in self.departures
            )
        return network

    def model_row(self, replications, **changes):
        inputs = {"replications": replications, "by_flow": True} | self.all_inputs(changes)
        if self.closure:
            place, inputs["focus_closed_h"] = self.closure
            if place in self.links:
                inputs["focus_link"] = f"S{place[0]}-S{place[1]}"
            else:
                inputs["focus"] = f"S{place}"
        plan = "listed" if self.trains else "sectional"
        return one("network_sim", network=self.tables(), plan=plan, **inputs)

    def twin_estimates(self, replications, draws, **changes):
        departures = {}
        for a, b, time, own in self.departures:
            departures.setdefault((a, b), []).extend((due, own) for due in minutes_of(time))
        inputs = self.all_inputs(changes) | {
            **{name: getattr(self, name) for name in ("sd", "due_h", "capacity_trains")},
            "link_closed": {link: spans_of(text) for link, text in self.closed.items()},
            "departures": departures,
        }
        stations = {
            i: own | {"hump": spans_of(own["closed"]), "closed": (0, 0)} if "closed" in own else own
            for i, own in self.stations.items()
        }
        network = self.links, self.flows, self.trains, inputs, stations
        return twin.estimates(*network, replications, self.closure, draws)


def at_a_yard(happened):
    return lambda network: any(map(happened, network.yards.values()))


def waited_into_the_closure(network):
    link, start, _ = network.common.focus_link
    waits = network.links[link].waits + network.links[link[::-1]].waits
    return any(asked < start < entered for asked, entered in waits)


# Whether something happened in a run of the twin. A rule that never acts has not been compared.
EVENTS = {
    "a held train": at_a_yard(lambda yard: any(entered > came for came, entered in yard.held)),
    "a short train": at_a_yard(lambda yard: any(train.wagons < yard.most for train in yard.trains)),
    "a blocked hump": at_a_yard(lambda yard: yard.blocked),
    "full departure tracks": at_a_yard(
        lambda yard: any(train.released < train.took < np.inf for train in yard.trains)
    ),
    "a late train": at_a_yard(
        lambda yard: any(1 < train.left - train.due < np.inf for train in yard.trains)
    ),
    "a cancelled train": lambda network: network.totals["cancelled"],
    "a wait on the way": lambda network: network.totals["waits_on_the_way"],
    "a barred train": lambda network: network.totals["barred_trains"],
    "a queue when the link closes": waited_into_the_closure,
}
SD = {(0, 1): 150, (0, 3): 70, (1, 2): 20, (4, 2): 60}  # the cuts alone vary more than 20
DUE_H = {(0, 1): 8, (0, 4): 31, (3, 0): 24}
CAPACITY_TRAINS = {(0, 1): 23, (1, 2): 29, (3, 4): 17}
CLOSED = {(1, 2): "10:00-14:00", (2, 3): "22:00-03:00, Wed 07:30-13:00"}
DEPARTURES = (
    *((0, 3, f"{hour:02d}:10", {"outbound_wagons": 64}) for hour in range(0, 24, 2)),
    (0, 3, "Tue 07:25", {"outbound_wagons": 70, "cutoff_min": 30}),
    *((1, 4, time, {"outbound_wagons": 65}) for time in ("00:45", "09:05", "09:25", "17:05")),
    *((2, 3, f"{hour:02d}:00", {"cutoff_min": 200}) for hour in range(1, 24, 2)),
)
EVERY_RULE = {
    "links": UNEVEN,
    "flows": THERE_AND_BACK,
    "trains": GROUPS,
    "inputs": {"swings": True, "autocorrelation": 0.3, "correlation": 0.2, "forecast_cv": 0.05}
    | {"approach_trains": 1, "tracks": 2, "departure_tracks": 4, "min_wagons": 8},
    "stations": {2: {"closed": "05:00-10:00"}, 3: {"closed": "Tue 01:00-15:00", "cutoff_min": 70}},
    "sd": SD,
    "due_h": DUE_H,
    "capacity_trains": {link: 2 * trains + 1 for link, trains in CAPACITY_TRAINS.items()},
    "closed": CLOSED,
    "departures": DEPARTURES,
    "shows": ("a late train", "a cancelled train", "a wait on the way", "a barred train"),
}
CASES = {
    "a line": Case(CHAIN, THERE_AND_BACK, [(1, 3), (4, 1)], {"seed": 5}),
    "a tight line": Case(
        CHAIN,
        THERE_AND_BACK,
        [(0, 2), (2, 4), (3, 0)],
        {"engines": 1, "departure_tracks": 2, "cut_wagons": 5},
        {1: {"hump_min": 65, "tracks": 2}},
        shows=("a held train", "full departure tracks"),
    ),
    "loops": Case(
        LOOPS,
        ALL_PAIRS,
        [(0, 4), (4, 0), (4, 1)],
        {"hump_min": None, "line_speed_kmh": 70},
        {2: {"transit_min": 90, "outbound_wagons": 35, "makeup_cv": 1}, 3: {"hump_cv": 0.8}},
    ),
    "tracks fed by whole trains": Case(
        CHAIN, {(0, 4): 300, (4, 0): 250, (2, 0): 100}, [(0, 2)], {"cut_wagons": 1}
    ),
    "a closure": Case(CHAIN, THERE_AND_BACK, [(1, 3)], closure=(2, 20), shows=("a held train",)),
    "a closure and daily breaks": Case(
        LOOPS,
        ALL_PAIRS,
        [(0, 2)],
        {"hump_break_h": 2, "tracks": 3, "focus_closed_from_h": 30.5},
        closure=(2, 18),
        shows=("a held train",),
    ),
    "two groups": Case(
        CHAIN,
        THERE_AND_BACK,
        [(0, 1, 3), (1, 3), (2, 3, 4), (4, 2, 1)],
        {"exchange_min": 70, "engines": 1},
        {1: {"outbound_wagons": 40}},
    ),
    "three groups": Case(
        CHAIN, THERE_AND_BACK, [(0, 2, 3, 4), (2, 4), (1, 2, 3), (4, 3, 1, 0), (3, 0)]
    ),
    "a shared neighbour": Case(
        CHAIN, THERE_AND_BACK, [(0, 1, 2), (0, 1, 4), (1, 4), (4, 3, 2), (4, 3, 0)]
    ),
    "a longest wait": Case(
        LOOPS,
        ALL_PAIRS,
        [(0, 4), (4, 1)],
        {"max_wait_h": 5, "min_wagons": 15},
        {3: {"max_wait_h": 2, "min_wagons": 1}},
        shows=("a short train",),
    ),
    "a full bowl": Case(
        CHAIN,
        THERE_AND_BACK,
        [(1, 3), (2, 4), (2, 0)],
        stations={1: {"bowl_wagons": 130}, 2: {"bowl_wagons": 150, "engines": 1}},
        shows=("a blocked hump", "a short train"),
    ),
    # Released trains wait for the one departure track, so an exchange is often first to make room.
    "exchanges at a full bowl": Case(
        CHAIN,
        THERE_AND_BACK,
        [(0, 1, 2), (3, 1, 0)],
        stations={1: {"bowl_wagons": 90, "departure_tracks": 1, "departure_wait_min": 0}},
        shows=("a blocked hump", "full departure tracks"),
    ),
    "everything at once": Case(
        LOOPS,
        ALL_PAIRS,
        [(0, 1, 2, 4), (1, 4), (4, 2, 0)],
        {"max_wait_h": 8, "min_wagons": 15},
        {2: {"bowl_wagons": 110}},
        closure=(2, 12),
        shows=("a blocked hump", "a short train", "a held train"),
    ),
    "swings": Case(CHAIN, THERE_AND_BACK, GROUPS, {"swings": True}, sd=SD),
    "correlated swings": Case(
        CHAIN,
        THERE_AND_BACK,
        GROUPS,
        {"swings": True, "autocorrelation": 0.4, "correlation": 0.3, "forecast_cv": 0.1}
        | {"sd_a": 2, "sd_b": 0.7, "cut_wagons": 2, "seed": 3},
        sd=SD,
    ),
    "times due": Case(CHAIN, THERE_AND_BACK, GROUPS, due_h=DUE_H),
    "timetables": Case(
        UNEVEN,
        THERE_AND_BACK,
        GROUPS,
        {"min_wagons": 8, "max_wait_h": 6},
        {1: {"cutoff_min": 75}},
        departures=DEPARTURES,
        shows=("a late train", "a cancelled train"),
    ),
    "paths": Case(
        UNEVEN,
        THERE_AND_BACK,
        GROUPS,
        {"path_fill": 0.7, "min_wagons": 20, "cutoff_min": 95},
        {1: {"outbound_wagons": 40}},
        shows=("a late train", "a cancelled train"),
    ),
    "links with a capacity": Case(
        UNEVEN,
        THERE_AND_BACK,
        GROUPS,
        {"link_capacity_scale": 0.9, "departure_tracks": 3},
        capacity_trains=CAPACITY_TRAINS,
        shows=("a wait on the way", "full departure tracks"),
    ),
    "links that close": Case(
        UNEVEN,
        THERE_AND_BACK,
        GROUPS,
        {"departure_tracks": 3},
        closed=CLOSED,
        shows=("a wait on the way", "full departure tracks"),
    ),
    "a failed link": Case(
        UNEVEN, THERE_AND_BACK, GROUPS, closure=((1, 2), 14), shows=("a wait on the way",)
    ),
    "a link that fails with a queue": Case(
        UNEVEN,
        THERE_AND_BACK,
        GROUPS,
        capacity_trains={(2, 3): 41},
        closed=CLOSED,
        closure=((2, 3), 14),
        shows=("a queue when the link closes",),
    ),
    # The failure ends at noon, and the link is closed every day from 10:00 to 14:00.
    "a failure that ends while its link is closed": Case(
        UNEVEN, THERE_AND_BACK, GROUPS, closed=CLOSED, closure=((1, 2), 12)
    ),
    "humps that close": Case(
        CHAIN,
        THERE_AND_BACK,
        GROUPS,
        {"tracks": 3, "hump_break_h": 1},
        {1: {"closed": "00:30-06:00"}, 3: {"closed": "Tue 20:00-09:00, Fri 10:00-12:00"}},
        shows=("a held train",),
    ),
    "bars": Case(
        UNEVEN,
        THERE_AND_BACK,
        GROUPS,
        {"tracks": 2, "departure_tracks": 3},
        {1: {"approach_trains": 0, "hump_min": 50}, 3: {"approach_trains": 2}},
        closure=(3, 20),
        shows=("a barred train", "full departure tracks"),
    ),
    "bars that are lifted as a link closes": Case(
        UNEVEN,
        THERE_AND_BACK,
        GROUPS,
        {"tracks": 1, "approach_trains": 0},
        closed={(0, 1): ", ".join(f"{hour:02d}:00-{hour:02d}:40" for hour in range(24))},
        capacity_trains={(0, 1): 211},
        shows=("a barred train",),
    ),
    "every rule of a week": Case(**EVERY_RULE, closure=(3, 12)),
    # With this fill no two trains are due at one time for one link, where no rule orders them.
    "every rule, with paths and a failed link": Case(
        **EVERY_RULE | {"inputs": EVERY_RULE["inputs"] | {"path_fill": 0.7}}, closure=((1, 2), 9)
    ),
}


def figure(row, key):
    """A value and its standard error. The key is a column, or a column and an index in its list."""
    column, *index = (key,) if isinstance(key, str) else key
    return tuple(float(np.array(row[column + end])[*index]) for end in ("", "_se"))


# The swings of some cases' thin flows are less than their cuts' own noise.
pytestmark = pytest.mark.filterwarnings("ignore:.*the cuts")


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_equals_simpy_on_shared_draws(case):
    row, (means, networks) = case.model_row(2), case.twin_estimates(2, network_draws)
    for key, expected in means.items():
        assert figure(row, key) == pytest.approx(expected, rel=1e-7, abs=1e-7), key
    assert row["trip_p95_h"] == pytest.approx(twin.trip_p95_h(networks), rel=1 / 512)
    for event in case.shows:
        assert any(map(EVENTS[event], networks)), event


# In the slower tests, the rules of a week are taken together and not one by one.
IDEAL = {name: case for name, case in CASES.items() if case.trains != GROUPS}
TOGETHER = IDEAL | {name: case for name, case in CASES.items() if name.startswith("every rule")}


@pytest.mark.parametrize("case", TOGETHER.values(), ids=TOGETHER)
def test_a_shorter_lookahead_changes_nothing(case, monkeypatch):
    usual, join, windows_min = case.model_row(8), point.join, []

    def join_with_a_shorter_lookahead(*arguments):
        joined = join(*arguments)
        windows_min.append(joined.window_min)
        return joined._replace(window_min=joined.window_min / 7.3)

    monkeypatch.setattr(point, "join", join_with_a_shorter_lookahead)
    shorter = case.model_row(8)
    assert windows_min, "the row came from a cache"
    for name, value in usual.items():
        if isinstance(value, str):
            assert shorter[name] == value
        else:
            found, expected = np.array(shorter[name], float), np.array(value, float)
            assert found == pytest.approx(expected, rel=1e-9, abs=1e-7, nan_ok=True), name


TWO_SWINGING_FLOWS = Case(
    {(0, 1): 150}, {(0, 1): 60, (1, 0): 40}, [], CASES["correlated swings"].inputs
)


@pytest.mark.parametrize("case", [CASES["everything at once"], TWO_SWINGING_FLOWS])
def test_agrees_with_simpy_on_its_own_draws(case):
    """Shared draws would hide a fault in the draws themselves, such as cuts of the wrong size."""
    changes = {"days": 10, "warmup_days": 4}
    row = case.model_row(300, **changes)
    means, networks = case.twin_estimates(12, twin.own_draws, **changes)
    for key, (mean, error) in means.items():
        ours, our_error = figure(row, key)
        # Twelve replications give a rough error, so it has a floor from ours.
        assert abs(ours - mean) <= 4 * np.hypot(our_error, max(error, 5 * our_error)) + 1e-9, key
    assert row["trip_p95_h"] == pytest.approx(
        twin.trip_p95_h(networks), abs=4 * 26**0.5 * row["trip_p95_h_se"]
    )


STEADY = IDEAL.copy()  # swinging flows vary more than the next test allows
STEADY["every rule but swings"] = Case(
    **EVERY_RULE | {"inputs": {"approach_trains": 1, "path_fill": 0.75}, "sd": {}}
)


@pytest.mark.parametrize("case", STEADY.values(), ids=STEADY)
def test_no_wagon_is_lost_or_doubled(case):
    row = case.model_row(300, days=14, warmup_days=10)
    wagons = np.array([case.flows[flow] for flow in sorted(case.flows)])
    # A Poisson stream of geometric cuts has this variance for each wagon.
    variance = 2 * case.inputs.get("cut_wagons", twin.DEFAULTS["cut_wagons"]) - 1
    assert row["wagons_remaining"] == 0
    assert row["wagons_counted"] == pytest.approx(
        14 * wagons.sum(), rel=4 * (variance / 14 / 300 / wagons.sum()) ** 0.5
    )
    assert wagons @ row["flow_trip_h"] == pytest.approx(row["wagon_hours_per_day"], rel=2e-3)
    assert sum(row.get(f"{part}_wagon_hours", 0) for part in PARTS) == pytest.approx(
        24 * row["fleet_wagons"]
    )
    # Every wagon runs its own route once.
    km = wagons @ [twin.shortest_routes(case.links)[flow][0] for flow in sorted(case.flows)]
    assert row["train_km_per_day"] * row["train_wagons_mean"] == pytest.approx(km, rel=0.006)
