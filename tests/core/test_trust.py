"""A row marked ok holds within its error, and `precision` gets the answer where it doesn't."""

import math

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.models.estimates import level_percentile, percentile
from small_networks import EQUIPMENT, LINE, frames
from support import assert_within_error, one

YARD = {"tracks": 5, "teams": 2, "inspection_min": 30, "hump_min": 17}


def exact_wait_min(load, servers, service_cv, service_min=17):
    """Pollaczek and Khinchine's for one server, and Erlang's for exponential service."""
    offered, blocked = load * servers, 1.0
    for k in range(1, servers + 1):
        blocked = offered * blocked / (k + offered * blocked)
    waiting = blocked / (1 - load * (1 - blocked))
    return waiting * service_min / (servers - offered) * (1 + service_cv**2) / 2


def waits(model, load, servers, cv, **more):
    given = {"trains_per_day": load * servers * 1440 / 17, "arrival_cv": 1} | more
    if model == "queue":
        frame = fastyard.evaluate(model, service_min=17, servers=servers, service_cv=cv, **given)
        return frame["wait_min"], frame["wait_min_se"], frame["status"]
    stage, other = ("hump", "inspection") if servers == 1 else ("inspection", "hump")
    given |= {f"{stage}_min": 17, f"{stage}_cv": cv, f"{other}_min": 0.001, f"{other}_cv": 0}
    frame = fastyard.evaluate(model, tracks=servers + 3, teams=servers, **given)
    return frame["dwell_min"] - 17.001, frame["dwell_min_se"], frame["status"]


@pytest.mark.parametrize("model", ["queue", "yard"])
@pytest.mark.parametrize(("servers", "cv"), [(1, 0.35), (1, 1), (3, 1)])
def test_two_errors_cover_the_truth_in_the_ok_rows(model, servers, cv):
    for load in (0.5, 0.7, 0.85, 0.88, 0.9, 0.95, 0.99):
        # With 100, chance alone would take a true 94% under 90% in one case of twenty.
        wait, error, status = waits(
            model, load, servers, cv, seed=np.arange(300 if load < 0.95 else 3)
        )
        covered = ((wait - exact_wait_min(load, servers, cv)).abs() <= 2 * error).filter(
            status == "ok"
        )
        assert covered.len() < 30 or covered.mean() >= 0.9, load
        assert load > 0.85 or covered.len() == 300
        assert load < 0.95 or not covered.len()


@pytest.mark.parametrize("model", ["queue", "yard"])
def test_precision_settles_a_load_of_98_in_100(model):
    (wait,), (error,), (status,) = waits(model, 0.98, 1, 0.35, precision=0.01)
    assert (status, error <= 0.01 * (wait + 17)) == ("ok", True)
    assert abs(wait - exact_wait_min(0.98, 1, 0.35)) < 3 * error


def test_a_yard_near_its_capacity():
    capacity = one("yard", trains_per_day=60, **YARD)["capacity_trains_per_day"]
    frame = fastyard.evaluate("yard", trains_per_day=[0.85 * capacity, 83], **YARD)
    assert list(frame["status"]) == ["ok", "unsettled"]
    row = one("yard", trains_per_day=83, precision=0.02, **YARD)
    assert (row["status"], row["days_used"] > 300) == ("ok", True)
    assert_within_error(row, "dwell_min", 643, 15)


def test_many_servers_take_long_to_fill():
    given = {
        "servers": 1000,
        "service_min": 600,
        "trains_per_day": 2280,
        "arrival_cv": 1,
        "service_cv": 1,
    }
    assert one("queue", **given, warmup_trains=1700)["status"] == "unsettled"
    row = one("queue", **given, warmup_trains=1700, precision=0.2)
    assert row["status"] == "ok"
    assert_within_error(row, "wait_min", exact_wait_min(0.95, 1000, 1, 600))


def test_a_precision_out_of_reach_is_unsettled(monkeypatch):
    monkeypatch.setattr("fastyard.models.precision._MOST_NS", 1e7)
    frame = fastyard.evaluate(
        "queue", trains_per_day=[60, 60, 90], service_min=17, precision=[1e-4, None, 0.1]
    )
    assert list(frame["status"]) == ["unsettled", "ok", "overloaded"]
    assert list(frame["replications_used"] > 64) == [True, False, False]


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("station", YARD | {"trains_per_day": 60}),
        ("network_sim", EQUIPMENT | {"network": frames(LINE, [{}] * 5)}),
        ("flow_sim", {"wagons_per_day": 180, "accumulation_wagon_hours": 600, "saving_h": 3}),
    ],
)
def test_precision_in_the_other_simulations(name, inputs):
    headline, plain = fastyard.models.MODELS[name].headline, one(name, **inputs)
    wanted = max(plain[f"{headline}_se"] / plain[headline] / 2, 1e-4)
    frame = fastyard.evaluate(name, **inputs, precision=[wanted, 0.5])
    assert frame[f"{headline}_se"][0] <= wanted * frame[headline][0]
    assert (frame["replications_used"][0] > 64, frame[headline][1]) == (True, plain[headline])


@pytest.mark.parametrize("replications", [5, 64, 100])
def test_the_yards_added_errors_match_the_spread_over_seeds(replications):
    given = YARD | {
        "tracks": 12,
        "window_h": 1,
        "replications": replications,
        "seed": np.arange(100),
    }
    frame = fastyard.evaluate("yard", trains_per_day=68, **given)
    for name in ("dwell_p95_min", "dwell_with_hold_min"):
        stated = math.sqrt((frame[f"{name}_se"] ** 2).mean())
        assert frame[name].std() / stated == pytest.approx(1, abs=4 / math.sqrt(200)), name
    missed = (pl.col("tracks_p95") - pl.median("tracks_p95")).abs() > 2 * pl.col("tracks_p95_se")
    assert frame.filter(missed).height <= 15


def test_the_norm_does_not_hold_above_an_arrival_variation_of_one():
    frame = fastyard.evaluate(
        "queue_formula", trains_per_day=61, service_min=30, servers=3, arrival_cv=[1, 1.2]
    )
    assert list(frame["status"]) == ["ok", "out_of_range"]
    assert frame["wait_min"].is_null().to_list() == [False, True]


def test_a_busier_lead_never_costs_less():
    given = {"local_wagons_per_day": 30, "hump_load": 0.48, "other_job_min": 30, "arrival_cv": 1}
    frame = fastyard.evaluate("junction", variant=4, lead_load=np.arange(0.6, 0.9, 0.005), **given)
    assert frame["transit_cost_per_day"].is_sorted()
    assert frame["total_cost_per_day"].is_sorted()
    variants = fastyard.evaluate("junction", variant=range(1, 9), lead_load=0.8, **given)
    assert round(variants["transit_cost_per_day"][3]) == 758
    assert variants["total_cost_per_day"].arg_min() + 1 == 7


def test_a_uniform_flow_has_the_deviation_that_it_reports():
    given = {
        "wagons_per_day": 180,
        "accumulation_wagon_hours": 600,
        "saving_h": 3,
        "law": "uniform",
    }
    frame = fastyard.evaluate("flow", **given, sd=[20, 20, 120], min_share=[None, 2 / 3, None])
    assert list(frame["sd_used"]) == pytest.approx([20, 60 / 3**0.5, 180 / 3**0.5])
    assert list(frame["share_above"]) == pytest.approx(
        list(0.5 - 20 / (12**0.5 * frame["sd_used"]))
    )
    assert list(frame["status"]) == ["ok", "ok", "out_of_range"]
    assert_within_error(one("flow_sim", **given, sd=20), "share_above", frame["share_above"][0])


def test_a_percentiles_error_reaches_across_a_gap_in_its_values():
    """The stock is over 211 wagons on just 3 days in 60, and is then at least 241."""
    cuts = {"time": ["06:00"] * 3 + ["15:00"] * 3, "train": [1, 1, 1, 2, 2, 2]}
    cuts |= {"destination": list("NSQNEM"), "wagons": [50, 8, 1, 45, 14, 1]}
    inputs = {"arrivals": pl.DataFrame(cuts), "tracks": 3, "inspection_min": 30, "days": 600}
    rows = fastyard.evaluate("station", **inputs, seed=range(6))
    assert set(rows["bowl_wagons_p95"]) == {211, 241}
    assert rows["bowl_wagons_p95_se"].to_list() == pytest.approx([15] * 6)


def test_sections_with_no_gap_keep_their_own_error():
    rng = np.random.default_rng(0)
    sections = rng.normal(400, 20, (1000, 17)).round()
    assert np.mean([level_percentile(s).error > percentile(s).error for s in sections]) < 0.02
