"""`network_sim` on one core: a single point, a sweep of closures, and a large network.

The first two take the demo's network as an ideal railway, with no swings, limits of links or bars,
which the peers lack.

Our times include reading the tables and finding the plans, which the peers are handed. In the sweep
each plan's open network is run once, by us and by the peers, but only we start each closure from a
copy of it, and stop once the two are identical again. The peers do a part of the sweep's runs, and
times are given for a point.
"""

import json
import sys

import numpy as np
import polars as pl
import pytest

import fastyard
from agreement import REPLICATIONS, assert_agrees, assert_mean_agrees
from fastyard.models.network_sim.point import formation_of
from fastyard.study.file import load_study
from peers import network as peer
from processes import measure
from small_networks import grid_network
from support import EXAMPLES, results
from timing import SLOW_ROUNDS, Contender
from twins import network as twin
from twins import whole_yard

HOME = EXAMPLES / "network-failures"
STUDY = {
    "model": "network_sim",
    "network": {
        "stations": HOME / "stations.csv",
        "links": pl.read_csv(HOME / "links.csv").select("from", "to", "length_km"),
        "flows": pl.read_csv(HOME / "flows.csv").drop("due_h"),
        "trains": HOME / "trains.csv",
    },
    "set": {"train_wagons": 50, "inspection_min": 30, "focus_closed_h": 24, "days": 10},
    "grid": {"plan": ["sectional", "present", "classical"], "focus": "each"},
}
STATIONS, DAYS = pl.read_csv(HOME / "stations.csv"), STUDY["set"]["days"]
NUMBERS = {name: i for i, name in enumerate(STATIONS["station"])}
LINKS = {(NUMBERS[a], NUMBERS[b]): km for a, b, km in STUDY["network"]["links"].rows()}
EQUIPMENT = {name: STUDY["set"][name] for name in ("train_wagons", "inspection_min")}
DEFAULT_DAYS, LOOP = 30, "plain Numba event loop"
# A plan's 12 points take a peer 13 runs of each replication: one open, and one for each closure.
POINTS_PER_RUN = 12 / (13 * REPLICATIONS)


def our_point(seed):
    return fastyard.evaluate("network_sim", network=STUDY["network"], **EQUIPMENT, seed=seed)


def laid_out_for_the_loop():
    """By plan, the sectional one first: the network, its servers, and their times."""
    design, routes = load_study(STUDY), twin.shortest_routes(LINKS)
    network = design.sections["network"]
    free = np.array(
        [(tracks, teams, 1, 8, 2, 2) for tracks, teams in STATIONS["tracks", "teams"].rows()]
    )
    hump_min = STATIONS["hump_min"].to_numpy() * 1.0
    makeup_min = whole_yard.makeup_min(twin.SimpleNamespace(**twin.DEFAULTS), 50)
    nets = [
        peer.lay_out(
            formation_of(network, design.constants | {"plan": plan}).chains,
            network.wagons_per_day,
            lambda a, b: 60 * routes[a, b][0] / 50 + 30 * (len(routes[a, b][1]) - 2),
        )
        for plan in design.axes["plan"]
    ]
    return [(net, free, hump_min, makeup_min) for net in nets]


def simpy_closure(station, replications):
    """Runs the sectional plan with this station's hump closed, as the demo closes it."""
    network = load_study(STUDY).sections["network"]
    flows = {
        (route[0], route[-1]): wagons
        for route, wagons in zip(network.routes, network.wagons_per_day, strict=True)
    }
    own = dict(enumerate(STATIONS["hump_min", "teams", "tracks"].rows(named=True)))
    own[station]["closed"] = 2880, 2880 + 1440
    return Contender(
        lambda _: twin.estimates(LINKS, flows, [], EQUIPMENT | {"days": DAYS}, own, replications),
        "SimPy",
        replications * POINTS_PER_RUN,
        aim=200,
        warm_up=False,
    )


@pytest.mark.simulation
def test_a_single_point(side_by_side):
    """The demo's network under the sectional plan, with no closure."""
    sectional = laid_out_for_the_loop()[0]
    ours, (wagon_hours, _) = side_by_side(
        "`network_sim`, a single point of 30 days",
        Contender(our_point),
        Contender(
            lambda seed: peer.runs(*sectional, DEFAULT_DAYS, REPLICATIONS, seed),
            LOOP,
            warm_up=lambda: peer.runs(*sectional, DEFAULT_DAYS, 1, 0),
        ),
        rounds=SLOW_ROUNDS,
    )
    assert_agrees(ours, "wagon_hours_per_day", [wagon_hours])


@pytest.mark.simulation
def test_a_sweep_of_closures(side_by_side):
    plans, closed, replications = laid_out_for_the_loop(), range(1, 12, 2), 16
    simpy_station, simpy_replications = 5, 2

    def our_sweep(seed, **inputs):
        return results(STUDY | {"set": STUDY["set"] | inputs | {"seed": seed}})

    def loop_sweep(seed):
        return [
            found
            for plan in plans
            for found in peer.closures(*plan, DAYS, replications, seed, closed)
        ]

    ours, loop, (means, _) = side_by_side(
        "`network_sim`, 36 closures in the demo's ideal network, a point of 10 days",
        Contender(our_sweep, units=36, warm_up=lambda: our_sweep(0, replications=2)),
        Contender(
            loop_sweep,
            LOOP,
            len(plans) * (1 + len(closed)) * replications * POINTS_PER_RUN,
            aim=10,
            warm_up=lambda: peer.runs(*plans[0], DAYS, 1, 0),
        ),
        simpy_closure(simpy_station, simpy_replications),
        rounds=SLOW_ROUNDS,
    )
    assert ours.height == 36
    in_both = ours.filter((pl.col("point") % 12).is_in(list(closed)))
    for i, name in enumerate(("wagon_hours_per_day", "closure_wagon_hours")):
        assert_agrees(in_both, name, [answer[i] for answer in loop])
    row, name = ours.row(simpy_station, named=True), "wagon_hours_per_day"
    assert_mean_agrees(row, name, means[name][0], simpy_replications)


@pytest.mark.parametrize("times", [1, 10])
def test_a_month_of_150_stations(note, tmp_path, times):
    """At ten times the traffic every stage is ten times as quick, so that the loads stay."""
    files = {name: str(path) for name, path in grid_network(tmp_path).items()}
    inputs = {
        "plan": "classical",
        "train_wagons": 50,
        "tracks": 20,
        "teams": 12,
        "engines": 10,
        "departure_teams": 12,
    }
    inputs |= {
        "departure_tracks": 40,
        "flow_scale": times,
        "accumulation_scale": times,
        "warmup_days": 20,
        "replications": 2,
    }
    minutes = {
        "inspection_min": 30,
        "hump_min": 3,
        "makeup_min": 20,
        "departure_min": 30,
        "departure_wait_min": 30,
    }
    inputs |= {name: value / times for name, value in minutes.items()}
    fastyard.evaluate("network_sim", **fastyard.models.MODELS["network_sim"].example)  # compiles
    fastyard.evaluate("plan", **fastyard.models.MODELS["plan"].example)
    call = f"fastyard.evaluate('network_sim', network={files}, **{inputs})"
    run = measure(sys.executable, "-c", f"import fastyard; print({call}.write_json())")
    (row,) = json.loads(run.output)
    assert row["status"] != "overloaded"  # two runs may be too few to show that all have settled
    note(
        f"`network_sim`, 150 stations and 2,000 flows, 2 months of {row['wagons_counted']:,.0f} "
        f"wagons, with the plan's search: {run.seconds:.0f} s, {run.peak_mb:.0f} MB"
    )
