"""`network_sim` against its SimPy twin: exactly on shared draws, and within error on its own.

To cover a new rule, teach it to `twins/network.py` and add a `Case`. A new table becomes a field of
`Case`, and a new stream an entry of `support.network_draws`. Every figure that the twin's
`summarise` returns is compared with the column of that name.
"""

import itertools
from dataclasses import dataclass, field

import numpy as np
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
PARTS = ("receiving", "accumulation", "makeup", "departure", "exchange", "running")


@dataclass(frozen=True)
class Case:
    """One network, described once for both the model and its twin."""

    links: dict
    flows: dict
    trains: list  # each is an origin, its exchanges and a destination
    inputs: dict = field(default_factory=dict)
    stations: dict = field(default_factory=dict)  # the inputs in which a station differs
    closure: tuple | None = None  # a station and its hours
    shows: tuple = ()  # the keys of `EVENTS` that the case is there for

    def all_inputs(self, changes):
        return EQUIPMENT | {"days": 5, "warmup_days": 1} | self.inputs | changes

    def model_row(self, replications, **changes):
        count = 1 + max(map(max, self.links))
        stations = [self.stations.get(i, {}) for i in range(count)]
        inputs = self.all_inputs(changes) | {"replications": replications, "by_flow": True}
        if self.closure:
            inputs |= {"focus": f"S{self.closure[0]}", "focus_closed_h": self.closure[1]}
        plans = {"listed": self.trains} if self.trains else {}
        network = frames(self.flows, stations, self.links, **plans)
        return one("network_sim", network=network, plan=next(iter(plans), "sectional"), **inputs)

    def twin_estimates(self, replications, draws, **changes):
        network = self.links, self.flows, self.trains, self.all_inputs(changes), self.stations
        return twin.estimates(*network, replications, self.closure, draws)


# Whether something happened at a yard of the twin. A rule that never acts has not been compared.
EVENTS = {
    "a held train": lambda yard: any(entered > came for came, entered in yard.held),
    "a short train": lambda yard: any(train.wagons < yard.most for train in yard.trains),
    "a blocked hump": lambda yard: bool(yard.blocked),
    "full departure tracks": lambda yard: any(
        train.released < train.took < np.inf for train in yard.trains
    ),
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
}


def figure(row, key):
    """A value and its standard error. The key is a column, or a column and an index in its list."""
    column, *index = (key,) if isinstance(key, str) else key
    return tuple(float(np.array(row[column + end])[*index]) for end in ("", "_se"))


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_equals_simpy_on_shared_draws(case):
    row, (means, networks) = case.model_row(2), case.twin_estimates(2, network_draws)
    for key, expected in means.items():
        assert figure(row, key) == pytest.approx(expected, rel=1e-7, abs=1e-7), key
    assert row["trip_p95_h"] == pytest.approx(twin.trip_p95_h(networks), rel=1 / 512)
    yards = [yard for network in networks for yard in network.yards.values()]
    for event in case.shows:
        assert any(map(EVENTS[event], yards)), event


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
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
        exact = value is None or isinstance(value, str)
        assert shorter[name] == (value if exact else pytest.approx(value, rel=1e-9, abs=1e-7)), name


def test_agrees_with_simpy_on_its_own_draws():
    """Shared draws would hide a fault in the draws themselves, such as cuts of the wrong size."""
    case, changes = CASES["everything at once"], {"days": 10, "warmup_days": 4}
    row = case.model_row(300, **changes)
    means, networks = case.twin_estimates(12, twin.own_draws, **changes)
    for key, (mean, error) in means.items():
        ours, our_error = figure(row, key)
        # Twelve replications give a rough error, so it has a floor from ours.
        assert abs(ours - mean) <= 4 * np.hypot(our_error, max(error, 5 * our_error)) + 1e-9, key
    assert row["trip_p95_h"] == pytest.approx(
        twin.trip_p95_h(networks), abs=4 * 26**0.5 * row["trip_p95_h_se"]
    )


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_no_wagon_is_lost_or_doubled(case):
    row = case.model_row(300, days=15, warmup_days=10)
    wagons = np.array([case.flows[flow] for flow in sorted(case.flows)])
    # A Poisson stream of geometric cuts has this variance for each wagon.
    variance = 2 * case.inputs.get("cut_wagons", twin.DEFAULTS["cut_wagons"]) - 1
    assert row["wagons_remaining"] == 0
    assert row["wagons_counted"] == pytest.approx(
        15 * wagons.sum(), rel=4 * (variance / 15 / 300 / wagons.sum()) ** 0.5
    )
    assert wagons @ row["flow_trip_h"] == pytest.approx(row["wagon_hours_per_day"], rel=2e-3)
    assert sum(row[f"{part}_wagon_hours"] for part in PARTS) == pytest.approx(
        24 * row["fleet_wagons"]
    )
    # Every wagon runs its own route once.
    km = wagons @ [twin.shortest_routes(case.links)[flow][0] for flow in sorted(case.flows)]
    assert row["train_km_per_day"] * row["train_wagons_mean"] == pytest.approx(km, rel=0.006)
