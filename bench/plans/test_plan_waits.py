"""How long a planner waits for simulated savings, and for `network_sim`'s own plan."""

import itertools
import sys
import time

import numpy as np
import pytest
from scipy.sparse import csgraph
from scipy.spatial import distance_matrix

import fastyard
from fastyard.models.network_sim.point import formation_of
from fastyard.study.broadcast import broadcast_design
from processes import measure
from small_networks import EQUIPMENT, frames
from support import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.errors.FastyardWarning")

# What the plan for 350 stations costs after a broad annealing with the full effort.
BROAD_SEARCH_COST = 610_077
# The classical plan pays for the imports, which any study needs.
FIRST_SAVINGS = """
import time, fastyard
inputs = {inputs}
fastyard.evaluate("plan", network=inputs["network"])
started = time.perf_counter()
row = fastyard.evaluate("plan", **inputs)
print(row["cost_wagon_hours"][0], time.perf_counter() - started)
"""


def beside_aim(seconds, aim_s):
    return f"{seconds:.1f} s (aim: at most {aim_s} s{'' if seconds <= aim_s else ', MISSED'})"


def test_simulated_savings_in_a_new_process(note):
    """The example's seven stations have three kinds of hump, and so four sides to simulate."""
    tables = ("stations", "links", "flows")
    network = {name: str(EXAMPLES / "congested-network" / f"{name}.csv") for name in tables}
    inputs = {"network": network, "savings": "simulated", "train_wagons": 50}
    inputs |= {"tracks": 6, "teams": 2, "inspection_min": 30}
    here = fastyard.evaluate("plan", **inputs)  # compiles
    run = measure(sys.executable, "-c", FIRST_SAVINGS.format(inputs=inputs))
    cost, seconds = map(float, run.output.split())
    assert (cost, "ok") == here.select("cost_wagon_hours", "status").row(0)
    note(
        "`plan` with simulated savings for `congested-network`, the first in a process: "
        f"{beside_aim(seconds, 2)}. With start-up and a classical plan: {run.seconds:.1f} s"
    )


def tree_network(stations, flows):
    """Stations at random places, joined by the shortest lines, and flows between any two."""
    rng = np.random.default_rng(1)
    places = rng.uniform(0, 60 * stations**0.5, (stations, 2))
    lines = csgraph.minimum_spanning_tree(distance_matrix(places, places)).todok()
    pairs = rng.permutation(list(itertools.permutations(range(stations), 2)))[:flows]
    return frames(
        {tuple(pair): 1 + round(rng.gamma(1.2, 30)) for pair in pairs},
        [
            {"accumulation_wagon_hours": rng.uniform(450, 600), "saving_h": rng.uniform(2, 5)}
            for _ in range(stations)
        ],
        {ends: round(km) + 1.0 for ends, km in sorted(lines.items())},
    )


def test_network_sims_own_plan_for_350_stations(note):
    """The lines form a tree, so the routes are long."""

    def own_plan(tables):
        inputs = {"network": tables, "plan": "classical", **EQUIPMENT}
        design = broadcast_design("network_sim", inputs)
        network = design.sections["network"]
        return network, formation_of(network, design.constants)

    own_plan(tree_network(4, 6))  # compiles
    tables, started = tree_network(350, 1600), time.perf_counter()
    network, plan = own_plan(tables)
    seconds = time.perf_counter() - started
    cost = 0.0
    through_trains = set()
    for route, chain, wagons in zip(
        network.routes, plan.chains, network.wagons_per_day, strict=True
    ):
        assert (chain[0], chain[-1]) == (route[0], route[-1])
        cost += wagons * network.saving_h[list(chain[1:-1])].sum()
        through_trains |= {
            (a, b) for a, b in itertools.pairwise(chain) if route.index(b) > route.index(a) + 1
        }
    cost += sum(network.accumulation_wagon_hours[origin] for origin, _ in through_trains)
    note(
        f"`network_sim`'s own plan for 350 stations and 1,600 flows: {beside_aim(seconds, 6)}, "
        f"at a cost of {cost:,.0f} (aim: at most {BROAD_SEARCH_COST:,})"
    )
    assert cost <= BROAD_SEARCH_COST
