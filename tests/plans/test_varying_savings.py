import itertools
import tomllib

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.models.plans import simulated_savings
from fastyard.models.plans.point import problems_of
from fastyard.models.plans.solvers.schedule import solve
from fastyard.study.broadcast import broadcast_design
from small_networks import EQUIPMENT, LINE, frames, random_line, write_network
from support import EXAMPLES, ROOT, one
from twins import plans

CLASSICAL = {"accumulation_wagon_hours": 588, "saving_h": 2}
CURVE = [(100, 2), (200, 2.5), (300, 4), (400, 8)]


def curves_table(curves):
    rows = [(f"S{i}", float(n), float(h)) for i, points in curves.items() for n, h in points]
    return pl.DataFrame(rows, ["station", "resorted_wagons", "saving_h"], orient="row")


def test_a_curve_moves_the_train():
    network = frames(LINE, [CLASSICAL] * 5)
    flat = one("plan", network=network)
    curved = one("plan", network=network | {"curves": curves_table({1: CURVE})})
    assert (flat["through_trains"], flat["cost_wagon_hours"]) == (["S1→S3"], 1828)
    assert (curved["through_trains"], curved["cost_wagon_hours"]) == (["S0→S3"], 1938)
    at_b = [curved[name][1] for name in ("resorted_wagons", "saving_mean_h", "saving_marginal_h")]
    assert at_b == pytest.approx([150, 350 / 150, 3])


def test_200_random_networks_against_brute_force():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        parents = {i: int(rng.integers(max(0, i - 2), i)) for i in range(1, 6)}  # a tree

        def route(a, b, parents=parents):
            if a == b:
                return (a,)
            return (a, *route(parents[a], b)) if a > b else (*route(a, parents[b]), b)

        pairs = rng.permutation(list(itertools.permutations(range(6), 2)))[:7].tolist()
        flows = {route(a, b): int(rng.integers(10, 200)) for a, b in pairs}
        accumulation, saving = rng.uniform(300, 700, 6), rng.uniform(1, 5, 6)
        curves = {}
        for station in rng.permutation(6)[:4].tolist():
            steps, slopes = rng.integers(30, 150, 3), rng.uniform(0.5, 3, 3).cumsum()
            means = (steps * slopes).cumsum() / steps.cumsum()
            curves[station] = list(zip(steps.cumsum(), means, strict=True))
        stations = [
            dict(zip(CLASSICAL, own, strict=True)) for own in zip(accumulation, saving, strict=True)
        ]
        network = frames(flows, stations, dict.fromkeys(parents.items(), 100.0))
        row = one("plan", network=network | {"curves": curves_table(curves)})
        best = plans.best_cost_with_curves(flows, accumulation, saving, curves)
        assert (row["cost_wagon_hours"], row["status"]) == (pytest.approx(best), "ok"), seed


def long_line(folder):
    """Trains 2, 4, 8, 16 and 32 stations ahead keep its limits."""
    flows, *prices = random_line(55, 5, 0)
    limits = {"capacity_wagons": [3000] * 55, "max_through_trains": [5] * 55}
    resorted, trains = np.zeros(55), set()
    for (here, *_, end), wagons in flows.items():
        while here < end:
            there = here + 2 ** ((end - here).bit_length() - 1)
            trains |= {(here, there)} if there > here + 1 else set()
            resorted[there] += wagons * (there < end)
            here = there
    assert resorted.max() <= 3000
    easy = prices[1] @ resorted + sum(prices[0][origin] for origin, _ in trains)
    return write_network(folder, flows, *prices, **limits), easy


def test_the_search_keeps_tight_limits_with_no_clock(tmp_path):
    network, easy_cost = long_line(tmp_path)
    row, again = (one("plan", network=network, use_capacity=True, time_limit_s=0) for _ in "12")
    assert row == again
    assert 0 < row["cost_wagon_hours"] * (1 - row["gap"]) < row["cost_wagon_hours"] < easy_cost
    origins = [train.split("→")[0] for train in row["through_trains"]]
    assert max(map(origins.count, origins)) <= 5
    assert max(row["resorted_wagons"]) <= 3000


def test_our_bound_counts_the_limits_and_stays_under_the_best_cost(tmp_path):
    for seed in range(10):
        network = write_network(tmp_path, *random_line(8, 100, seed), capacity_wagons=[80] * 8)
        free, best = (one("plan", network=network, use_capacity=use) for use in (False, True))
        ours = one("plan", network=network, use_capacity=True, time_limit_s=0)
        bound = ours["cost_wagon_hours"] * (1 - ours["gap"])
        assert best["optimal"]
        assert free["cost_wagon_hours"] < bound <= best["cost_wagon_hours"] * (1 + 1e-9)


def test_a_plan_for_smaller_flows_shows_what_the_mean_flows_break():
    network = frames(LINE, [CLASSICAL | {"capacity_wagons": 300}] * 5)
    row = one("plan", network=network, use_capacity=True, design_share=0.7)
    over = sum(max(wagons - 300, 0) for wagons in row["resorted_wagons"])
    assert (row["status"], row["over_capacity_wagons"]) == ("overloaded", pytest.approx(over))
    assert over > 0


def slow_line(hump_min):
    stations = [CLASSICAL | {"hump_min": hump_min if i == 1 else 20} for i in range(5)]
    return {k: v for k, v in EQUIPMENT.items() if k != "hump_min"} | {
        "network": frames(LINE, stations),
        "days": 100,
    }


def congested(flow_scale):
    home = EXAMPLES / "congested-network"
    study = tomllib.loads((home / "study.toml").read_text())
    network = {name: home / file for name, file in study["network"].items()}
    return study["set"] | {"network": network, "flow_scale": flow_scale}


@pytest.mark.parametrize(
    ("title", "inputs", "gains"),
    [
        ("five stations in a line, B's hump 105 min", slow_line(105), True),
        ("the same, B's hump 20 min", slow_line(20), False),
        ("`congested-network`", congested(1), True),
        ("the same, half the traffic", congested(0.5), False),
    ],
)
def test_the_network_confirms_the_simulated_plan(title, inputs, gains):
    rows = fastyard.evaluate("network_sim", plan=["classical", "simulated"], **inputs)
    (classical, simulated), error = (
        rows["wagon_hours_per_day"],
        np.hypot(*rows["wagon_hours_per_day_se"]),
    )
    design = broadcast_design("plan", inputs | {"days": 0, "savings": "simulated"})
    flat, curved = (
        problems_of(design.sections["network"], design.constants, s).at_means for s in (False, True)
    )
    expected = curved.cost(solve(flat, 0).ridden) - curved.cost(solve(curved, 0).ridden)
    figures = (f"{value:,.0f}" for value in (classical, simulated))
    gain = f"{classical - simulated:,.0f} ± {error:.0f}"
    line = f"| {title} | {' | '.join(figures)} | {gain} | {expected:,.0f} |"
    assert line in (ROOT / "docs/models/plan.md").read_text(), line
    assert list(rows["status"]) == ["ok", "ok"]
    assert (classical - simulated > 4 * error) == gains


def test_points_share_the_curves_of_like_stations(monkeypatch):
    calls, simulate = [], simulated_savings._simulate_side
    monkeypatch.setattr(
        simulated_savings, "_simulate_side", lambda *a: calls.append(1) or simulate(*a)
    )
    inputs = slow_line(104) | {"days": 0, "flow_scale": [0.8, 0.9, 1], "cut_wagons": 3.01}
    frame = fastyard.evaluate("plan", savings="simulated", **inputs)
    assert frame["resorted_wagons"][2][1] == 0
    assert len(calls) == 3  # two kinds of receiving side, and one of departure side
