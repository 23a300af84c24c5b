from pathlib import Path

import numpy as np
import pytest

import fastyard
from fastyard.models.plans.choices import choices_of
from fastyard.models.plans.daily_costs import draw_days
from fastyard.models.plans.point import daily_laws
from fastyard.models.plans.solvers import steps
from fastyard.study.broadcast import broadcast_design
from small_networks import random_line, sixteen_yards, write_network
from support import assert_within_error, one
from twins import plans

EXERCISE = {(0, 1): 80, (0, 2): 70, (0, 3): 100, (1, 2): 70, (1, 3): 130, (2, 3): 120}


@pytest.fixture
def exercise(tmp_path):
    return write_network(tmp_path, EXERCISE, [500, 550, 500, ""], ["", 3, 4, ""])


def trains_of(row):
    return {tuple(int(name[1:]) for name in train.split("→")) for train in row["through_trains"]}


def test_the_four_station_exercise(exercise, cli):
    row = one("plan", network=exercise)
    assert (row["through_trains"], row["through_wagons"]) == (["S1→S3"], [230])
    assert (row["cost_wagon_hours"], row["optimal"], row["gap"]) == (1060, True, 0)
    assert row["resorted_wagons"] == [0, 170, 0, 0]
    Path("s.toml").write_text(
        'model = "plan"\n[network]\nstations = "stations.csv"\nflows = "flows.csv"'
    )
    shown = cli("plan", "s.toml").stdout
    assert all(words in shown for words in ("S1→S3", "1,060.00", "170.0", "Proved optimal"))


@pytest.mark.parametrize(("use_capacity", "cost"), [(False, 74_117.99), (True, 79_218.27)])
def test_the_sixteen_yard_network(use_capacity, cost):
    network = sixteen_yards()
    row = one("plan", network=network, accumulation_scale=50, use_capacity=use_capacity)
    assert (row["cost_wagon_hours"], row["optimal"]) == (pytest.approx(cost, abs=0.005), True)


def test_200_random_lines_against_brute_force(tmp_path):
    for seed in range(200):
        flows, *prices = random_line(3 + seed % 5, (150, 60, 300)[seed % 3], seed)
        if seed % 4 == 0:
            flows = dict(list(flows.items())[1::2])
        row = one("plan", network=write_network(tmp_path, flows, *prices))
        assert row["optimal"]
        assert row["cost_wagon_hours"] == pytest.approx(
            plans.best_line_cost(flows, *prices), rel=1e-12
        )
        assert row["cost_wagon_hours"] == pytest.approx(
            plans.plan_cost(flows, *prices, trains_of(row))
        )


def test_limits_against_brute_force(tmp_path):
    statuses = set()
    for seed in range(25):
        flows, *prices = random_line(5, 120, seed)
        rng = np.random.default_rng(seed)
        capacity, most = rng.integers(0, 200, 5), rng.integers(0, 4, 5) + 9 * (seed % 2)
        network = write_network(
            tmp_path, flows, *prices, capacity_wagons=capacity, max_through_trains=most
        )
        row = one("plan", network=network, use_capacity=True)
        assert row["cost_wagon_hours"] == pytest.approx(
            plans.best_cost_within(flows, *prices, capacity, most)
        )
        assert (
            (row["status"] == "infeasible")
            == (row["through_trains"] is None)
            == (not row["optimal"])
        )
        statuses.add(row["status"])
    assert statuses == {"ok", "infeasible"}


def test_highs_proves_what_our_branching_proves(tmp_path, monkeypatch):
    network = write_network(tmp_path, *random_line(11, 100, 0))
    ours = one("plan", network=network)
    monkeypatch.setattr(steps, "_BRANCHED_TRAINS", 0)
    unproved, theirs = one("plan", network=network, time_limit_s=0), one("plan", network=network)
    assert (ours["optimal"], theirs["optimal"], unproved["optimal"]) == (True, True, False)
    assert theirs["cost_wagon_hours"] == pytest.approx(ours["cost_wagon_hours"])
    assert unproved["cost_wagon_hours"] * (1 - unproved["gap"]) <= ours["cost_wagon_hours"]


@pytest.mark.parametrize("use_capacity", [False, True])
def test_a_row_cut_short_says_so_and_still_has_a_valid_plan(tmp_path, use_capacity):
    flows, *prices = random_line(25, 60, 0)
    network = write_network(tmp_path, flows, *prices, capacity_wagons=[300] * 25)
    row = one("plan", network=network, time_limit_s=1.5, use_capacity=use_capacity)
    assert (row["status"], row["optimal"]) == ("time_limit", False)
    assert 0 < row["gap"] <= 1  # how far it falls depends on the machine's speed
    assert (max(row["resorted_wagons"]) <= 300) == use_capacity
    accumulation = sum(prices[0][origin] for origin, _ in trains_of(row))
    assert row["cost_wagon_hours"] == pytest.approx(
        accumulation + prices[1] @ row["resorted_wagons"]
    )


def test_both_directions_are_planned(tmp_path):
    flows, *prices = random_line(5, 150, 1)
    flows |= {route[::-1]: 151 - wagons for route, wagons in flows.items()}
    network = write_network(tmp_path, flows, *prices)
    listed = one("plan", network=network)
    assert listed["cost_wagon_hours"] == pytest.approx(
        plans.plan_cost(flows, *prices, trains_of(listed))
    )
    assert {start < end for start, end in trains_of(listed)} == {True, False}


def test_planning_on_a_smaller_flow_never_costs_less(tmp_path):
    network = write_network(tmp_path, *random_line(8, 150, 2))
    frame = fastyard.evaluate("plan", network=network, design_share=[1, 0.8, 0.6, 0.3])
    assert frame["cost_wagon_hours"].arg_min() == 0
    assert frame["through_trains"].list.len()[3] < frame["through_trains"].list.len()[0]


def drawn(network, **inputs):
    """The flows as [flow, day, replication], and their routes."""
    design = broadcast_design("plan", {"network": network, **inputs})
    loaded, point = design.sections["network"], design.constants
    wagons = np.empty((len(loaded.routes), inputs["days"], inputs["replications"]))
    for days, replications, block in draw_days(daily_laws(loaded, point)[0], point):
        wagons[:, days, replications] = block[..., : replications.stop - replications.start]
    return wagons, [tuple(loaded.routes[f]) for f in choices_of(loaded).flows]


def test_days_against_brute_force_on_shared_draws(tmp_path):
    flows, *prices = random_line(6, 150, 3)
    network = write_network(tmp_path, flows, *prices, capacity_wagons=[200] * 6)
    inputs = {"days": 70, "replications": 3, "forecast_cv": 0.1, "autocorrelation": 0.4}
    row, (wagons, routes) = one("plan", network=network, **inputs), drawn(network, **inputs)
    days = [dict(zip(routes, day, strict=True)) for day in wagons.reshape(len(routes), -1).T]
    fixed = np.array([plans.plan_cost(day, *prices, trains_of(row)) for day in days])
    loss = fixed - [plans.best_line_cost(day, *prices) for day in days]
    assert row["daily_best_exact"]
    assert row["daily_cost_mean"] == pytest.approx(fixed.mean())
    assert row["daily_cost_p95"] == pytest.approx(np.sort(fixed)[199])
    assert row["loss_wagon_hours"] == pytest.approx(loss.mean())
    assert 0 < row["adjust_days"] == pytest.approx(365 * np.mean(loss > 1e-6))


def test_one_flow_fares_as_the_flow_model_says(tmp_path):
    network = write_network(tmp_path, {(0, 2): 180}, [600] * 3, [3] * 3, capacity_wagons=[200] * 3)
    row = one("plan", network=network, days=365)
    exact = one("flow", wagons_per_day=180, accumulation_wagon_hours=600, saving_h=3)
    for name in ("adjust_days", "loss_wagon_hours"):
        assert_within_error(row, name, exact[name])
    assert_within_error(row, "daily_cost_mean", 540)
    assert row["days_over_capacity"] == pytest.approx([0, row["adjust_days"], 0])


def test_a_large_networks_daily_best_is_not_called_exact(tmp_path):
    network = write_network(tmp_path, *random_line(12, 100, 0))
    row = one("plan", network=network, days=20, replications=8)
    assert not row["daily_best_exact"]
    assert 0 < row["loss_wagon_hours"] < 0.1 * row["daily_cost_mean"]
    assert one("plan", network=network, days=2, sd_a=0)["adjust_days"] == 0


@pytest.mark.parametrize(("law", "sd_a"), [("normal", 0.2), ("gamma", 1.2), ("uniform", 0.2)])
def test_correlations_are_in_the_draws_at_the_asked_size(exercise, law, sd_a):
    asked = {"correlation": 0.4, "autocorrelation": 0.6, "law": law, "sd_a": sd_a, "sd_b": 1}
    wagons, routes = drawn(exercise, days=1000, replications=200, **asked)
    means = np.array([EXERCISE[route[0], route[-1]] for route in routes])[:, None, None]
    scores = (wagons / means - 1) / sd_a
    products = (
        (scores[0], 0),
        (scores[0] ** 2, 1),
        (scores[1, 1:] * scores[1, :-1], 0.6),
        (scores[1, 64::64] * scores[1, 63:-1:64], 0.6),  # across the blocks in which days are drawn
        (scores[0] * scores[4], 0.4),
    )
    for values, expected in products:
        assert values.mean() == pytest.approx(expected, abs=4 * values.mean(0).std() / 200**0.5)
    assert wagons.min() >= 0


def test_forecast_error_is_in_the_draws_at_the_asked_size(exercise):
    wagons, _ = drawn(exercise, days=2, replications=4000, forecast_cv=0.25, sd_a=0)
    assert (wagons[:, 0] == wagons[:, 1]).all()
    assert wagons[:, 0].std(1) / wagons[:, 0].mean(1) == pytest.approx(
        [0.25] * 6, rel=4 / 7000**0.5
    )


def test_huge_costs_with_free_trains_do_not_cycle_on_rounding(tmp_path):
    for seed in range(10):
        network = write_network(tmp_path, *random_line(10, 150, seed))
        row = one("plan", network=network, accumulation_scale=0, flow_scale=997, saving_scale=97.3)
        assert (row["cost_wagon_hours"], row["optimal"]) == (0, True)


def test_capacities_that_were_never_given_are_not_passed_over(exercise):
    with pytest.raises(fastyard.InputError, match="no station has capacity_wagons"):
        fastyard.evaluate("plan", network=exercise, use_capacity=True)
