"""Design flows, permanent trains, and the report's comparison of a sweep's plans."""

import itertools
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.models.plans.conditions import Setting, condition_of, tendency_of
from small_networks import EQUIPMENT, frames, random_line
from support import EXAMPLES, one, report_findings, report_table, results, told
from twins import plans

LEVELS = {"minimum": -3, "mean": 0, "maximum": 3}
SECTION = "Through trains across the plans"


def line(flows, accumulation=(539,) * 3, saving=(3,) * 3, **columns):
    figures = zip(accumulation, saving, strict=True)
    network = frames(flows, [{"accumulation_wagon_hours": a, "saving_h": s} for a, s in figures])
    return network | {"flows": network["flows"].hstack(pl.DataFrame(columns, strict=False))}


def test_the_check_values():
    network = line({(0, 2): 180}, sd=[37.7])
    rows = fastyard.evaluate("plan", network=network, design_flow=list(LEVELS))
    assert rows["through_trains"].to_list() == [[], ["S0→S2"], ["S0→S2"]]
    assert rows["permanent"].to_list() == [[], [False], [False]]
    assert rows["cost_wagon_hours"].to_list() == [540, 539, 539]
    # The minimum is 66.9, which saves 200.7.
    scales = [200.69 / 539, 200.71 / 539]
    rows = fastyard.evaluate("plan", network=network, accumulation_scale=scales)
    assert rows["permanent"].to_list() == [[True], [False]]
    assert one("plan", network=line({(0, 2): 400}, sd=[60]))["permanent"] == [True]


@pytest.mark.parametrize("level", LEVELS)
def test_random_lines_against_brute_force(level):
    verdicts = set()
    for seed in range(12):
        flows, accumulation, saving = random_line(4 + seed % 3, 250, seed)
        rng = np.random.default_rng(seed)
        sd, shares = (
            [rng.uniform(*ends) if rng.random() < 0.5 else None for _ in flows]
            for ends in ((0, 50), (0.5, 1.2))
        )
        study = {"model": "plan", "scale": {"design_share": [1.1]}}
        study["set"] = {"design_flow": level, "design_share": 0.9, "flow_scale": 1.25, "sd_a": 1.1}
        network = line(flows, accumulation, saving, sd=sd, design_share=shares)
        row = results(study | {"network": network}).row(0, named=True)
        means, designed, least = {}, {}, {}
        for (route, wagons), own, share in zip(flows.items(), sd, shares, strict=True):
            mean = means[route] = 1.25 * wagons
            deviation = 1.1 * mean**0.66 if own is None else 1.25 * own
            designed[route] = max(0, mean + LEVELS[level] * deviation) * (share or 0.9) * 1.1
            least[route] = max(0, mean - 3 * deviation)
        trains = [(int(name[1]), int(name[-1])) for name in row["through_trains"]]
        assert plans.plan_cost(designed, accumulation, saving, trains) == pytest.approx(
            plans.best_line_cost(designed, accumulation, saving)
        )
        # Every flow rides its cheapest chain, even one whose design flow is 0.
        assert row["cost_wagon_hours"] == pytest.approx(
            plans.plan_cost(means, accumulation, saving, trains)
        )
        aboard = dict.fromkeys(trains, 0)
        for route in flows:
            stops = min(plans.chains(route, trains), key=lambda stops: sum(saving[stops]))
            for leg in aboard.keys() & itertools.pairwise((route[0], *stops, route[-1])):
                aboard[leg] += least[route]
        pays = [n * sum(saving[a + 1 : b]) >= accumulation[a] for (a, b), n in aboard.items()]
        assert row["permanent"] == pays
        verdicts |= {*pays}
    assert True in verdicts
    assert False in verdicts or level == "minimum"


@pytest.mark.parametrize("time_limit_s", [0, 10])
def test_a_flow_whose_minimum_is_0_rides_the_trains_that_run(time_limit_s):
    network = line({(0, 2): 400, (0, 3): 30, (1, 3): 20}, [539] * 4, [3] * 4, sd=[10, 30, 30])
    network["stations"] = network["stations"].with_columns(capacity_wagons=0)
    inputs = {"design_flow": "minimum", "use_capacity": True, "time_limit_s": time_limit_s}
    row = one("plan", network=network, **inputs)
    assert (row["through_wagons"], row["resorted_wagons"]) == ([430], [0, 0, 50, 0])
    assert row["status"] == "overloaded"


@pytest.mark.parametrize("seed", range(4))
def test_within_limits_too_such_a_flow_rides_its_cheapest_chain(seed):
    # With no capacity, any other flow has a direct train.
    flows, accumulation, saving = random_line(6, 250, seed)
    network = line(flows, accumulation, saving)
    network["stations"] = network["stations"].with_columns(capacity_wagons=0)
    row = one("plan", network=network, design_flow="minimum", use_capacity=True, time_limit_s=0)
    trains = [(int(name[1]), int(name[-1])) for name in row["through_trains"]]
    expected = plans.plan_cost(flows, accumulation, saving, trains)
    assert row["cost_wagon_hours"] == pytest.approx(expected)


def test_a_flow_whose_minimum_is_0_takes_its_cheapest_route():
    figures = [{"accumulation_wagon_hours": 539, "saving_h": hours} for hours in (3, 5, 3, 3)]
    links = {(0, 1): 100, (1, 3): 100, (0, 2): 100, (2, 3): 110}
    network = frames({(0, 3): 10, (0, 1): 300}, figures, links)
    rows = fastyard.evaluate(
        "plan", network=network, design_flow="minimum", routes=2, km_cost_h=[0.1, 0.3]
    )
    assert rows["resorted_wagons"].to_list() == [[0, 0, 10, 0], [0, 10, 0, 0]]


def test_a_station_with_a_curve_saves_its_marginal_cost():
    # S1 re-sorts the 150 wagons of S3 at 1 h each, and one more would cost 5 h.
    figures = [{"accumulation_wagon_hours": cost, "saving_h": 3} for cost in (539, 1, 1, 5000)]
    network = frames({(0, 2): 200, (3, 2): 150}, figures, {(0, 1): 9, (1, 2): 9, (3, 1): 9})
    curve = {"station": "S1", "resorted_wagons": [150, 450], "saving_h": [1.0, 1650 / 450]}
    network["curves"] = pl.DataFrame(curve)
    rows = fastyard.evaluate("plan", network=network, sd_a=[30, 31], sd_b=0)
    assert rows["permanent"].to_list() == [[True], [False]]  # 110 × 5 and 107 × 5 against 539


@pytest.mark.parametrize(("second", "turning"), [(0.5, 350), (None, 380)])
def test_added_rows_weight_their_shares_by_their_wagons(second, turning):
    rows = {"origin": "S0", "destination": "S2", "cargo": ["coal", "ore"]}
    rows |= {"wagons_per_day": [300, 100], "design_share": [1, second]}
    network = line({(0, 2): 1}, [1] * 3, [1] * 3) | {"flows": pl.DataFrame(rows, strict=False)}
    inputs = {"design_share": 0.8, "accumulation_scale": [turning - 0.1, turning + 0.1]}
    frame, notes = told(fastyard.evaluate, "plan", network=network, **inputs)
    assert frame["through_trains"].to_list() == [["S0→S2"], []]
    assert "weighted by their wagons" in notes


def test_network_sim_makes_its_own_plans_for_the_design_flows():
    inputs = EQUIPMENT | {"plan": "classical", "days": 2, "warmup_days": 1, "replications": 2}
    varied = {"design_flow": ["mean", "minimum", "minimum"], "sd_a": [1, 1, 0]}
    rows = fastyard.evaluate("network_sim", network=line({(0, 2): 180}), **inputs, **varied)
    assert [wagons[1] for wagons in rows["resorted_wagons"]] == [0, 180, 0]
    row = one("network_sim", network=line({(0, 2): 180}, design_share=[0.8]), **inputs)
    assert row["resorted_wagons"][1] == 180


def test_the_example_sets_three_plans_side_by_side(cli):
    fastyard.run(EXAMPLES / "design-flows" / "study.toml", "out")
    rows = fastyard.scan("out", by="train").collect()
    page = Path(fastyard.report("out")).read_text()
    expected = {
        name: [str(own.height), str(own["permanent"].sum())]
        for (name,), own in rows.group_by("through_trains")
    }
    table = report_table(page, SECTION)
    assert {cells[0]: cells[1:3] for cells in table} == expected
    assert {cells[3] for cells in table} >= {"always", "with design flows based on the maximum"}
    assert "in all of them: Cedar→Hazel and Alder→Larch." in report_findings(page)
    assert "by chance" not in page
    printed = cli("plan", EXAMPLES / "design-flows" / "study.toml").stdout
    assert printed.count("least flows: Alder→Larch, Cedar→Hazel.") == 3
    for name in ("trains.csv", "trains.xlsx"):
        cli("export", "out", name)
    assert pl.read_csv("trains.csv")["permanent"][0] == "true; true"


def test_the_report_tells_trains_apart_by_route_and_doubts_unproved_plans(tmp_path, monkeypatch):
    from fastyard.models.plans import point

    best_plan = point.best_plan
    monkeypatch.setattr(
        point, "best_plan", lambda *each, **named: best_plan(*each, **named)._replace(proved=False)
    )
    figures = [{"accumulation_wagon_hours": 100, "saving_h": 3}] * 4
    network = frames({(0, 3): 300}, figures, {(0, 1): 100, (1, 3): 100, (0, 2): 100, (2, 3): 110})
    network["links"] = network["links"].with_columns(capacity_trains=pl.Series([3, 99, 99, 99]))
    study = {"model": "plan", "network": network, "set": {"routes": 2, "use_capacity": True}}
    fastyard.run(study | {"grid": {"link_capacity_scale": [0.5, 1, 2]}}, tmp_path)
    page = Path(fastyard.report(tmp_path)).read_text()
    assert [(cells[0], cells[3]) for cells in report_table(page, SECTION)] == [
        ("S0→S3 (S0, S2, S3)", "with at most the given link capacities"),
        ("S0→S3 (S0, S1, S3)", "with 2 times the link capacities"),
    ]
    assert "3 of the 3 plans are not proved optimal" in page


SWEEP = pl.DataFrame(
    list(itertools.product(["wet", "dry", "cold"], [4, 1, 2, 3], [False, True])),
    ["period", "flow_scale", "use_capacity"],
    orient="row",
)
PERIOD, SCALE, LIMITED = map(pl.col, SWEEP.columns)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (PERIOD != "dry", "the period “wet” or “cold”"),
        (SCALE.is_between(2, 3), "2 to 3 times the flows"),
        ((SCALE > 2) & ~LIMITED, "at least 3 times the flows, and capacities ignored in planning"),
        ((PERIOD == "wet") | (SCALE < 3), "the period “wet”; or at most 2 times the flows"),
        ((SCALE % 2 == 0) ^ LIMITED, ""),
    ],
)
def test_when_a_train_appears(rule, words):
    holds = SWEEP.select(rule).to_series().to_numpy()
    assert condition_of(holds, list(map(Setting.of, SWEEP))) == words


def test_a_sample_gets_the_input_that_matters_most_and_no_rule():
    sample = pl.DataFrame(np.random.default_rng(0).random((40, 2)).round(3), ["a", "b"])
    holds, settings = (sample["b"] < 0.5).to_numpy(), list(map(Setting.of, sample))
    words, met = tendency_of(holds, settings)
    assert words == f"b of at most {sample['b'].filter(holds).max()}"
    assert (met == holds).all()
    assert condition_of(holds, settings) == ""
