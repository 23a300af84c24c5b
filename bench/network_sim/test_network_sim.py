"""`network_sim` on one core: the demo's sweep of closures, and a month of a large network.

Times are for a point. The event loop runs each plan's open network once, as we do. SimPy does two
replications of one closure, and is charged only for a twelfth of their open runs.
"""

import json
import sys
import tomllib

import numpy as np
import polars as pl
import pytest

import fastyard
from agreement import assert_agrees
from fastyard.models.network_sim.point import _formation
from fastyard.study.file import load_study
from peers import network as peer
from processes import measure
from small_networks import grid_network
from support import EXAMPLES, assert_within_error, results
from twins import network as twin
from twins import whole_yard

HOME = EXAMPLES / "network-failures"
STUDY = tomllib.loads((HOME / "study.toml").read_text())
STUDY["network"] = {name: HOME / file for name, file in STUDY["network"].items()}
STATIONS, DAYS = pl.read_csv(HOME / "stations.csv"), STUDY["set"]["days"]
NUMBERS = {name: i for i, name in enumerate(STATIONS["station"])}
LINKS = {(NUMBERS[a], NUMBERS[b]): km for a, b, km in pl.read_csv(HOME / "links.csv").rows()}
WORK = "`network_sim`, the demo's closures, a point"


def test_fastyard(race):
    assert race(WORK, "fastyard", lambda: results(STUDY), units=36).height == 36


def test_event_loop(race):
    design, routes = load_study(STUDY), twin.shortest_routes(LINKS)
    network = design.sections["network"]
    free = np.array(
        [(tracks, teams, 1, 8, 2, 2) for tracks, teams in STATIONS["tracks", "teams"].rows()]
    )
    times = (
        STATIONS["hump_min"].to_numpy() * 1.0,
        whole_yard.makeup_min(twin.SimpleNamespace(**twin.DEFAULTS), 50),
    )
    nets = [
        peer.lay_out(
            _formation(network, design.constants | {"plan": plan}).chains,
            network.wagons_per_day,
            lambda a, b: 60 * routes[a, b][0] / 50 + 30 * (len(routes[a, b][1]) - 2),
        )
        for plan in design.axes["plan"]
    ]
    peer.closures(nets[0], free, *times, DAYS, 1, [])  # compiles

    def sweep():
        return [
            found for net in nets for found in peer.closures(net, free, *times, DAYS, 64, range(12))
        ]

    answers, ours = (
        race(WORK, "plain Numba event loop", sweep, units=36, aim=7, rounds=1),
        results(STUDY),
    )
    for i, name in enumerate(("wagon_hours_per_day", "closure_wagon_hours")):
        assert_agrees(ours, name, [answer[i] for answer in answers])


def test_simpy(race):
    network = load_study(STUDY).sections["network"]
    flows = {
        (route[0], route[-1]): wagons
        for route, wagons in zip(network.routes, network.wagons_per_day, strict=True)
    }
    own = dict(enumerate(STATIONS["hump_min", "teams", "tracks"].rows(named=True)))
    inputs = {name: STUDY["set"][name] for name in ("train_wagons", "inspection_min", "days")}
    means, _ = race(
        WORK,
        "SimPy",
        lambda: twin.estimates(LINKS, flows, [], inputs, own, 2, (5, 24)),
        units=4 / 64 / (13 / 12),
        aim=200,
        rounds=1,
    )
    row = results(STUDY).row(5, named=True)
    assert_within_error(
        row,
        "wagon_hours_per_day",
        means["wagon_hours_per_day"][0],
        32**0.5 * row["wagon_hours_per_day_se"],
    )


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
