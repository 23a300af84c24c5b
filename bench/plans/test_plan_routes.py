"""`plan` with a choice of routes and the links' limits, on one core."""

import itertools
import json
import sys
import time

import numpy as np
import openpyxl
import polars as pl
import pytest

from fastyard.models.plans.choices import choices_of
from fastyard.study.broadcast import broadcast_design
from peers.flows import solve_programme
from peers.routes import routes_programme
from processes import measure
from small_networks import railway_frames, sixteen_yards, track_network
from support import EXAMPLES, one, outside_data, results
from twins.routes import Railway, shortest_routes

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.errors.FastyardWarning")

HIGHS_SECONDS = 60.0
TRAIN_WAGONS = 50


@pytest.fixture(autouse=True)
def _compiled():
    results(EXAMPLES / "routes" / "study.toml")


def beside_highs(note, title, railway, network, routes, **inputs):
    started = time.perf_counter()
    row = one(
        "plan",
        network=network,
        train_wagons=TRAIN_WAGONS,
        routes=routes,
        use_capacity=True,
        time_limit_s=10,
        **inputs,
    )
    seconds = time.perf_counter() - started
    cost, gap = solve_programme(routes_programme(railway, routes, 1.3, 0.02), HIGHS_SECONDS)
    theirs = f"{cost:,.0f} (gap {gap:.1%})" if cost < np.inf else "no plan"
    note(
        f"`plan`, {title}, {routes} routes: {row['cost_wagon_hours']:,.0f} in {seconds:.1f} s "
        f"(gap {row['gap']:.1%}); HiGHS in {HIGHS_SECONDS:.0f} s: {theirs}"
    )
    assert max(row["link_load"]) <= 1 + 1e-9 and row["over_capacity_wagons"] == 0
    assert row["cost_wagon_hours"] <= cost * 1.005
    if cost < np.inf:  # neither side's plan may be cheaper than the other's lower bound
        assert cost * (1 - gap) <= row["cost_wagon_hours"] * (1 + 1e-9)
        assert row["cost_wagon_hours"] * (1 - row["gap"]) <= cost * (1 + 1e-9)
    return row


def sixteen_yard_railway(link_capacity_scale):
    """The same workbooks, read without the product."""
    yards, links, flows = (
        list(openpyxl.load_workbook(outside_data("network16") / f"{name}.xlsx").active.values)
        for name in ("yards", "links", "flows")
    )
    yards, links = ([dict(zip(t[0], row, strict=True)) for row in t[1:]] for t in (yards, links))
    numbers = {yard["Yard"]: i for i, yard in enumerate(yards)}
    railway = Railway(
        {},
        {
            (numbers[origin], numbers[destination]): wagons
            for origin, *row in flows[1:]
            for destination, wagons in zip(flows[0][1:], row, strict=True)
            if wagons and origin != destination
        },
        {i: 50 * yard["AP"] for i, yard in enumerate(yards)},
        {i: yard["COST"] for i, yard in enumerate(yards)},
        limits={("capacity_wagons", i): yard["RC"] for i, yard in enumerate(yards)},
    )
    for link in links:
        ends = numbers[link["NodeA"]], numbers[link["NodeB"]]
        railway.links[ends] = link["Length"]
        wagons = TRAIN_WAGONS * link["CapaAB"] * link_capacity_scale
        railway.limits["capacity_trains", ends] = wagons
    return railway


def test_sixteen_yards_against_a_minute_of_highs(note):
    row = beside_highs(
        note,
        "sixteen yards with the links' capacities × 1.1",
        sixteen_yard_railway(1.1),
        sixteen_yards(True),
        8,
        accumulation_scale=50,
        link_capacity_scale=1.1,
    )
    assert 77_470 <= row["cost_wagon_hours"] <= 77_714 * 1.005


def test_a_generated_grid_against_a_minute_of_highs(note):
    """A link takes a tenth more than a random choice of routes puts on it, so a plan exists."""
    rng = np.random.default_rng(0)
    links = {}
    for a, b in itertools.combinations(range(20), 2):
        if b == a + 5 or (b == a + 1 and b % 5):
            links[a, b] = links[b, a] = int(rng.integers(80, 250))
    yards = sorted(set(range(20)) - {6, 13})
    railway = Railway(
        links,
        {ends: int(rng.integers(10, 120)) for ends in itertools.permutations(yards, 2)},
        {yard: rng.uniform(450, 750) for yard in yards},
        {yard: rng.uniform(2.5, 5) for yard in yards},
        limits={("capacity_wagons", yard): 900 for yard in yards}
        | {("capacity_trains", link): 1 for link in links},
    )
    for ends, wagons in railway.flows.items():
        routes = shortest_routes(links, *ends, 4, 1.3)
        for link in itertools.pairwise(routes[rng.integers(len(routes))]):
            railway.limits["capacity_trains", link] += 1.1 * wagons
    network = railway_frames(railway, 20, TRAIN_WAGONS)
    beside_highs(note, "a grid of 18 yards and 2 junctions", railway, network, 4)


def test_150_yards_among_5000_junctions(note, tmp_path):
    """The limits are set as on the grid, but are at least 10 trains a day."""
    tables = track_network(150, 5000, 2000)
    network = broadcast_design("plan", {"network": tables}).sections["network"]
    choices, tracks = choices_of(network, 4, 1.3), network.tracks
    firsts, stops = np.unique(choices.layout.alternatives, axis=0).T
    trains = network.wagons_per_day[choices.flows] / TRAIN_WAGONS
    drawn = np.random.default_rng(0).integers(firsts, stops)
    capacity = np.maximum(1.1 * trains[drawn] @ choices.links[drawn], 10)
    overloaded = (trains[firsts] @ choices.links[firsts] > capacity).sum()
    starts, ends = np.array(tracks.names)[tracks.links].T
    tables["links"] = pl.DataFrame(
        {"from": starts, "to": ends, "length_km": tracks.lengths_km, "capacity_trains": capacity}
    )
    files = {name: str(tmp_path / f"{name}.csv") for name in tables}
    for name, table in tables.items():
        table.write_csv(files[name])
    inputs = {"routes": 4, "use_capacity": True, "train_wagons": TRAIN_WAGONS, "time_limit_s": 30}
    call = f"fastyard.evaluate('plan', network={files}, **{inputs})"
    run = measure(sys.executable, "-c", f"import fastyard; print({call}.write_json())")
    (row,) = json.loads(run.output)
    note(
        f"`plan`, 150 yards among 5,000 junctions, 2,000 flows and 4 routes, where the shortest "
        f"overload {overloaded} links: {run.seconds:.0f} s with reading, {run.peak_mb:.0f} MB, "
        f"{row['rerouted_flows']} flows sent round, gap {row['gap']:.1%}"
    )
    assert overloaded and max(row["link_load"]) <= 1 + 1e-9 and row["over_capacity_wagons"] == 0
    assert run.peak_mb < 1000
