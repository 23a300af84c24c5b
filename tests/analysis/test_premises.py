"""A choice for all scenarios says where the question may not be the one that was meant."""

import html

import polars as pl
import pytest

import fastyard
from fastyard.models.network_sim.replanning import replanned
from small_networks import EQUIPMENT, frames
from support import told

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")

STATION = {"accumulation_wagon_hours": 500, "saving_h": 4}
NETWORK = frames({(0, 2): 100}, [STATION] * 3, through=[(0, 2)])


def notes_of(study, out, **options):
    fastyard.run(study, out)
    return told(fastyard.choose, out, **options)[1]


@pytest.mark.parametrize(
    ("plans", "uncertain", "has_hindsight"),
    [
        (["through", "classical"], {"flow_scale": [0.5, 2]}, True),
        (["through", "sectional"], {"flow_scale": [0.5, 2]}, False),
        (["through", "classical"], {"seed": [1, 2], "hump_cv": [0, 1]}, False),
    ],
)
def test_a_plan_that_is_made_for_each_scenario(tmp_path, plans, uncertain, has_hindsight):
    inputs, grid = EQUIPMENT | {"days": 2, "replications": 2}, {"plan": plans} | uncertain
    study = {"model": "network_sim", "network": NETWORK, "set": inputs, "grid": grid}
    assert ("“classical” is searched for anew" in notes_of(study, tmp_path)) == has_hindsight


def test_every_row_of_plan_has_hindsight(tmp_path):
    network = {name: NETWORK[name] for name in ("stations", "flows")}
    grid = {"design_share": [0.8, 1], "flow_scale": [1, 1.4]}
    study = {"model": "plan", "network": network, "grid": grid}
    assert "anew in each scenario" in notes_of(study, tmp_path, by="design_share")
    assert "anew in each future" in fastyard.report(tmp_path).read_text()
    assert "anew" not in told(fastyard.choose, tmp_path, by=list(grid))[1]


def test_equipment_that_is_not_chosen_or_has_no_price(tmp_path, monkeypatch):
    monkeypatch.setattr("fastyard.analysis.report.as_svg", lambda figure: "")
    grid = {"tracks": [4, 6], "teams": [2, 3], "trains_per_day": [40, 50]}
    study = {"model": "yard", "set": {"inspection_min": 30, "hump_min": 15}, "grid": grid}
    both, price = ["tracks", "teams"], "150*tracks + 500*teams"
    assert "add teams to the alternatives" in notes_of(study, tmp_path, by="tracks", cost=price)
    page = html.unescape(fastyard.report(tmp_path).read_text())
    assert "takes the number of teams as uncertain, so each value counts as a future" in page
    assert "Add teams to the cost" in told(fastyard.choose, tmp_path, by=both, cost="tracks")[1]
    assert told(fastyard.choose, tmp_path, by=both, cost=price)[1] == ""


def test_rows_that_are_decided_separately_give_no_hindsight(tmp_path):
    network = {name: NETWORK[name] for name in ("stations", "flows")}
    table = pl.DataFrame({"flow_scale": [1.0, 1.4]})
    study = {"model": "plan", "network": network, "table": table}
    study["grid"] = {"design_share": [0.8, 1]}
    assert "anew" not in notes_of(study, tmp_path, by="design_share")


def test_a_scale_changes_the_plans_that_its_input_changes():
    assert replanned({"plan": ["classical"]}, ["hump_min_scale"]) == ""
    assert replanned({"plan": ["simulated"]}, ["hump_min_scale"]) == "The plan “simulated”"
