"""The report says an input's value as a person would."""

import re

import polars as pl
import pytest

from fastyard.analysis.naming import label_for, spoken_unit
from fastyard.models import MODELS
from fastyard.models.input_phrases import PHRASES
from fastyard.models.output_phrases import NOUNS
from fastyard.models.phrasing import circumstances, clause, clauses
from fastyard.store.manifest import Column
from support import report_table

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
INPUTS = [item for model in MODELS.values() for item in model.inputs]
# The declared units that a phrase must spell out. The others are counted by the phrase's noun.
UNITS = {"m": "m", "km": "km", "km/h": "km/h", "s": "s", "min": "min", "h": "h", "days": "days"}
UNITS |= {"min/cut": "min", "min/wagon": "min", "s per km/h": "s per km/h", "wagons": "wagons"}
UNITS |= {"trains/day": "trains a day", "wagons/day": "wagons", "wagon-h": "wagon-hours"}


def test_every_input_has_a_phrase_and_every_phrase_an_input():
    assert {item.name.removesuffix("_scale") for item in INPUTS} == set(PHRASES)


def test_every_phrase_holds_its_value_and_its_unit():
    for item in INPUTS:
        if item.kind in ("float", "int"):
            words = clause(item.name, 7).words
            unit = UNITS.get(item.unit)
            assert re.search(rf"\b7 (\S+ )?{unit}\b|hour 7" if unit else r"\b7\b", words), item.name
        else:
            values = [*item.choices] if item.kind == "text" else [True, False]
            said = {clause(item.name, value).words for value in [*values, None]}
            assert len(said) == len(values) + 1, item.name
            words = " ".join(said)
        assert not re.search(r"[_{}]|\(s\)|True|False|None", words), item.name


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({}, ""),
        ({"tracks": 6, "trains_per_day": 50.0}, "at 50 trains a day, with 6 tracks"),
        ({"teams": 1, "inspection_min": 30.0}, "with 1 team and an inspection time of 30 min"),
        ({"trains_per_day_scale": 1.2}, "at 1.2 times the traffic"),
        ({"hump_min_scale": 1.0}, "with the given hump time"),
        ({"window_h": 0.0, "max_wait_h": None}, "with no daily window and no limit on the wait"),
        (
            {"window_share": 1.0, "detour": 1.0},
            "with all trains on the window's line and no detours",
        ),
        ({"max_wait_h": 3.0}, "with short trains released after 3 h"),
        ({"makeup_min": None}, "with no make-up time given"),
        ({"swings": False, "plan": "present"}, "under the plan “present”, with steady flows"),
        ({"trains_per_day": 50.0, "station": "Garth"}, "at Garth, with 50 trains a day"),
        ({"station": "12"}, "at station 12"),
        ({"Rule": "full trains"}, "for the rule “full trains”"),
        ({"length_m": "300", "wired": "{no}"}, "where length m is 300 and wired is “{no}”"),
        ({"wired": None}, "where wired is empty"),
    ],
)
def test_a_scenario_in_words(values, words):
    labels = ("station", "Rule", "length_m", "wired")
    assert circumstances(clauses(values, labels)) == words


def test_a_scaled_column_is_not_said_to_be_scaled_again(reported):
    table = pl.DataFrame({"trains_per_day": [20, 40]})
    study = {"model": "queue_formula", "table": table, "set": {"service_min": 20}}
    reported(study | {"scale": {"trains_per_day": [1.25]}})
    assert "Point 1, at 50 trains a day (1.25 times the given figure)" in reported.page


def test_the_chosen_station_is_named_with_what_happens_there(reported):
    model = MODELS["network_sim"]
    inputs = {name: value for name, value in model.example.items() if name != "network"}
    inputs |= {"replications": 2, "focus_closed_h": 12}
    study = {"model": model.name, "network": model.example["network"], "set": inputs}
    grid = {"focus": "each", "seed": [1, 2]}
    _, rows = reported(study | {"grid": grid}, by="focus", cost="wagon_hours_per_day")
    names = {cells[0] for cells in report_table(reported.page, "The alternatives over all futures")}
    assert names == {f"{station}'s hump closed for 12 h" for station in rows["focus"]}


def test_every_noun_is_of_an_output_and_no_two_of_a_model_read_alike():
    assert set(NOUNS) <= {item.name for model in MODELS.values() for item in model.outputs}
    for model in MODELS.values():
        labels = [label_for(Column(o.name, "output", o.kind, o.unit)) for o in model.outputs]
        assert len(set(labels)) == len(labels), model.name


@pytest.mark.parametrize(
    ("name", "role", "unit", "label", "spoken"),
    [
        ("trains_per_day_scale", "input", "", "Factor on the traffic", ""),
        ("tracks", "input", "tracks", "Tracks", " tracks"),
        ("focus_closed_h", "input", "h", "Length of the closure, h", " h"),
        ("trains_per_day", "output", "trains/day", "Trains a day", " trains a day"),
        ("loss_wagon_hours", "output", "wagon-h/day", "Loss, wagon-h/day", " wagon-hours a day"),
        ("a1_min", "output", "min/cut", "Coefficient A₁, min/cut", " min/cut"),
        ("alpha", "label", "", "Alpha", ""),
    ],
)
def test_a_column_in_words(name, role, unit, label, spoken):
    column = Column(name, role, "float", unit)
    assert (label_for(column), spoken_unit(column)) == (label, spoken)


def test_a_solved_scale_is_named_as_a_factor(reported):
    solve = {"input": "trains_per_day_scale", "range": [0.1, 9], "goal": "most"}
    study = {"model": "queue_formula", "set": {"service_min": 20, "trains_per_day": 50}}
    findings, _ = reported(study | {"grid": {"servers": [1, 2]}, "solve": solve}, by="servers")
    assert "or the greatest factor on the traffic, the best choice is “2 servers”" in findings


def test_the_greatest_effect_owns_up_to_an_overload_that_it_passes_over(reported):
    study = {"model": "queue_formula", "set": {"service_min": 20}}
    findings, _ = reported(study | {"grid": {"trains_per_day": [30, 60, 90]}})
    assert "at 60 trains a day. This leaves out overloads, as at 90 trains a day." in findings
    findings, _ = reported(study | {"grid": {"trains_per_day": [30, 60]}})
    assert "leaves out" not in findings
