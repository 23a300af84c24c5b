"""The flows' periods: each gives what a table of only its rows would."""

import datetime

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fastyard
from fastyard.engine.describing import describe
from fastyard.study.file import load_study
from small_networks import EQUIPMENT, frames
from support import one, results, told

FLOWS = pl.DataFrame(
    [
        ("S0", "S2", "wet", 180, 37.7, None, 20),
        ("S0", "S3", "wet", 90, None, 0.7, None),
        ("S0", "S3", "dry", 400, 60, None, None),
        ("S1", "S3", "Dry", 150, None, 1.5, 9),
        ("S3", "S2", "dry", 70, None, None, 5),
        ("S0", "S3", "idle", 0, None, None, None),
    ],
    ["origin", "destination", "period", "wagons_per_day", "sd", "design_share", "due_h"],
    orient="row",
)
FIGURES = [{"accumulation_wagon_hours": 539, "saving_h": 3}] * 4
LISTED = frames({(0, 1): 1}, FIGURES, mine=[(0, 2), (1, 3)])
SHORT = EQUIPMENT | {"days": 3, "warmup_days": 1, "replications": 2}
pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")


def network(flows=FLOWS, **tables):
    return {"stations": LISTED["stations"], "flows": flows, **tables}


def alone(period):
    return FLOWS.filter(pl.col("period").str.to_lowercase() == period).drop("period")


@pytest.mark.parametrize("header", ["period", "fitted_period", "Month"])
def test_each_period_has_the_plan_of_its_own_rows(header):
    flows = {"file": FLOWS.rename({"period": header})}
    flows |= {"columns": {"period": header}} if header == "Month" else {}
    inputs = {"days": 5, "replications": 2, "design_flow": "maximum"}
    study = {"model": "plan", "network": network(flows), "set": inputs, "grid": {"period": "each"}}
    rows, notes = told(results, study)
    assert rows["period"].to_list() == ["wet", "dry", "idle"]
    for i, period in enumerate(["wet", "dry"]):
        expected = fastyard.evaluate("plan", network=network(alone(period)), **inputs)
        assert_frame_equal(rows[i].drop("point", "period"), expected.drop("point"))
    idle = rows.row(2, named=True)
    assert (idle["cost_wagon_hours"], idle["through_trains"], idle["status"]) == (0, [], "ok")
    assert "no wagons travel in the period 'idle'" in notes
    assert "added up" not in notes


@pytest.mark.parametrize("plan", ["classical", "mine"])
def test_network_sim_runs_a_periods_flows(plan):
    inputs = SHORT | {"plan": plan, "by_flow": True}
    trains = LISTED["trains"]
    rows = fastyard.evaluate(
        "network_sim", network=network(trains=trains), period=["wet", "dry", "idle"], **inputs
    )
    for i, (period, places) in enumerate({"wet": [0, 1], "dry": [1, 2, 3]}.items()):
        row = rows.row(i, named=True)
        expected = one("network_sim", network=network(alone(period), trains=trains), **inputs)
        for name in expected.keys() - {"point"}:
            if name.startswith("flow_"):
                by_flow = dict(zip(places, expected[name], strict=True))
                expected[name] = [by_flow.get(flow) for flow in range(4)]
            assert row[name] == expected[name], name
    assert rows.select("wagons_counted", "status").row(2) == (0, "out_of_range")


def test_a_timetabled_train_runs_only_in_the_periods_that_have_it():
    departures = pl.DataFrame({"origin": "S3", "destination": "S2", "time": ["03:00", "15:00"]})
    inputs = {"network": network(departures=departures), "period": ["wet", "dry"]}
    rows = fastyard.evaluate("network_sim", **inputs, **SHORT)
    assert [loads[3] for loads in rows["timetable_load"]] == [0, 0.7]


def test_a_trace_has_the_periods_flows(tmp_path):
    study = {"model": "network_sim", "network": network(), "set": SHORT}
    study["grid"] = {"period": ["dry", "idle"]}
    wagons = fastyard.trace(study).wagons
    pairs = set(wagons.select("origin", "destination").rows())
    assert pairs == set(alone("dry").select("origin", "destination").rows())
    with pytest.raises(fastyard.InputError, match="no wagons travel"):
        fastyard.trace(study, point=1)


def test_without_the_input_periods_are_added_up_like_cargoes():
    studies = [
        {"model": "plan", "network": network(FLOWS.rename({"period": header}))}
        for header in ("period", "cargo")
    ]
    design, notes = told(load_study, studies[0])
    assert "are added up" in notes
    assert design.sections["network"].wagons_per_day.tolist() == [180, 490, 150, 70]
    assert describe(design).fingerprint == describe(load_study(studies[1])).fingerprint


def test_the_digest_knows_every_periods_flows():
    changed = FLOWS.with_columns(pl.col("wagons_per_day").replace(90, 91))
    studies = (
        {"model": "plan", "network": network(flows), "set": {"period": "wet"}}
        for flows in (FLOWS, changed)
    )
    assert len({describe(load_study(study)).fingerprint for study in studies}) == 2


@pytest.mark.parametrize(
    ("flows", "cells", "labels", "role"),
    [
        (FLOWS, ["wet", "DRY"], [], "input"),
        (FLOWS, ["wet", "dry"], ["period"], "label"),
        (FLOWS, ["before", "after"], [], "label"),
        (alone("wet"), ["wet", "dry"], [], "label"),
    ],
)
def test_a_tables_period_is_an_input_only_if_the_flows_have_it(flows, cells, labels, role):
    table = {"file": pl.DataFrame({"period": cells}), "labels": labels}
    study = {"model": "plan", "network": network(flows), "table": table}
    assert "period" in describe(load_study(study)).names(role)
    assert results(study)["cost_wagon_hours"].n_unique() == 1 + (role == "input")


@pytest.mark.parametrize(
    ("flows", "period", "words"),
    [
        (FLOWS.rename({"period": "fitted_period"}), None, "periods can't be added up"),
        (alone("wet"), "wet", "the flows have no column period"),
        (FLOWS, "wett", "Did you mean 'wet'"),
        (FLOWS, ["wet", None], "item 1: period is empty"),
        (FLOWS.with_columns(fitted_period=pl.lit("Q1")), "wet", "both 'period' and"),
        (FLOWS.with_columns(pl.col("period").replace("idle", None)), "wet", "is empty"),
        (pl.concat([FLOWS, FLOWS[0]]), "wet", "is repeated"),
    ],
)
def test_refusals(flows, period, words):
    with pytest.raises(fastyard.InputError, match=words):
        fastyard.evaluate("plan", network=network(flows), period=period)


@pytest.mark.parametrize(("by", "form"), [("month", "%b"), ("quarter", "Q%q")])
def test_a_fit_by_period_is_that_of_its_own_days(by, form, cli):
    dates = pl.date_range(datetime.date(2023, 11, 1), datetime.date(2024, 11, 30), eager=True)
    counts = pl.DataFrame({"date": dates, "origin": "S0", "destination": "S2"})
    wagons = np.random.default_rng(0).poisson(20 * dates.dt.month().cast(int).to_numpy())
    counts = counts.with_columns(wagons=wagons).sample(fraction=1, shuffle=True, seed=0)
    counts.write_csv("counts.csv")
    cli("fit", "flows", "counts.csv", "--by", by, "-o", "fitted.csv")
    fitted = pl.read_csv("fitted.csv")
    periods = dates.filter(dates.dt.year() == 2024).append(dates).dt.strftime(form)
    assert fitted["fitted_period"].to_list() == periods.unique(maintain_order=True).to_list()
    for row in fitted.iter_slices(1):
        own = counts.filter(pl.col("date").dt.strftime(form) == row[0, "fitted_period"])
        assert_frame_equal(row.drop("fitted_period"), fastyard.fit_flows(own))
    study = {"model": "plan", "network": network("fitted.csv"), "grid": {"period": "each"}}
    formed = results(study)["through_trains"].list.len() > 0
    assert formed.to_list() == (3 * fitted["wagons_per_day"] > 539).to_list()


def test_a_fit_by_period_needs_dates():
    counts = pl.DataFrame({"day": [1, 2, 3], "wagons": [5, 6, 7]})
    with pytest.raises(fastyard.InputError, match="a fit by month needs dates"):
        fastyard.fit_flows(counts, by="month")
    with pytest.raises(fastyard.InputError, match="must be 'month' or 'quarter'"):
        fastyard.fit_flows(counts, by="week")
