"""The weekday weights of `yard`, `yard_ode` and `station`."""

import polars as pl
import pytest

import fastyard
from fastyard.models.common import WEEKDAY_WEIGHTS
from support import assert_within_error, one, results

YARD = {"trains_per_day": 50, "tracks": 5, "teams": 2, "inspection_min": 30, "hump_min": 17}
MODELS = ["yard", "yard_ode", "station"]


def week(*weights):
    return dict(zip(WEEKDAY_WEIGHTS, weights, strict=True))


CLOSED_WEEKEND = week(1, 1, 1, 1, 1, 0, 0)
# Friday brings 225 trains to a hump that passes 84 a day, so its backlog lasts until Thursday.
FRIDAY_PEAK = week(1, 1, 1, 1, 4.5, 1, 1) | {"trains_per_day": 75}


@pytest.mark.parametrize("model", ["yard", "yard_ode"])
def test_each_weekday_gets_its_share_of_the_weeks_trains(model):
    inputs = YARD | week(2, 0, 1, 4, 0, 0, 3) | {"trains_per_day": 20, "arrival_cv": 0}
    inputs |= {"weight_00": 0, "weight_09": 5}
    with pytest.warns(fastyard.FastyardWarning, match="not a whole number of weeks"):
        frame = fastyard.evaluate(model, **inputs, days=range(1, 8), warmup_days=3)
    assert list(frame["trains_counted"]) == pytest.approx([28, 28, 42, 98, 98, 98, 140])
    assert list(frame["status"] == "unsettled") == [True] * 6 + [False]


@pytest.mark.parametrize("model", MODELS)
def test_even_weights_change_only_the_default_length(model):
    assert one(model, **YARD | week(*[3] * 7)) == one(model, **YARD, days=28, warmup_days=7)


def test_the_equations_and_both_kernels_of_station_follow_the_yard():
    yard = one("yard", **YARD | CLOSED_WEEKEND)
    assert yard["dwell_min"] > 1.2 * one("yard", **YARD)["dwell_min"]
    fluid = one("yard_ode", **YARD | CLOSED_WEEKEND)
    assert fluid["dwell_min"] == pytest.approx(yard["dwell_min"], rel=0.1)
    for rule in ({}, {"max_wait_h": 50}):
        row = one("station", **YARD | CLOSED_WEEKEND | rule)
        assert (row["receiving_h"] * 60, row["status"]) == (pytest.approx(yard["dwell_min"]), "ok")


@pytest.mark.parametrize("model", MODELS)
def test_a_peak_that_spills_into_monday_needs_a_weeks_warmup(model):
    inputs = YARD | FRIDAY_PEAK | {"trains_per_day": [75, 75, 90], "warmup_days": [2, 14, 14]}
    more = {"engines": 4, "departure_teams": 4} if model == "station" else {}
    assert list(fastyard.evaluate(model, **inputs | more)["status"]) == [
        "unsettled",
        "ok",
        "overloaded",
    ]


def test_the_default_warmup_holds_that_peak():
    row, longer = (one("yard", **YARD | FRIDAY_PEAK | more) for more in ({}, {"warmup_days": 70}))
    assert row["status"] == "ok"
    assert_within_error(row, "dwell_min", longer["dwell_min"], longer["dwell_min_se"])


@pytest.mark.parametrize("model", ["yard", "station"])
def test_precision_runs_on_to_whole_weeks(model):
    with pytest.warns(fastyard.FastyardWarning, match="not a whole number of weeks"):
        frame = fastyard.evaluate(model, **YARD | CLOSED_WEEKEND, days=30, precision=[None, 0.05])
    assert frame["status", "days_used"].rows() == [("unsettled", 30), ("ok", 35)]


@pytest.mark.parametrize("model", MODELS)
def test_a_week_with_no_trains(model):
    with pytest.raises(fastyard.InputError, match="all 7 weekday weights are 0"):
        one(model, **YARD | week(*[0] * 7))
    fixed = YARD | dict.fromkeys(WEEKDAY_WEIGHTS[1:], 0) | {"trains_per_day": 5}
    frame = results({"model": model, "set": fixed, "grid": {"weight_mon": [0, 1]}})
    assert list(frame["status"] == "infeasible") == [True, False]


@pytest.mark.parametrize("model", MODELS)
def test_a_timetable_replaces_them(model):
    yard = {name: value for name, value in YARD.items() if name != "trains_per_day"}
    study = {"model": model, "set": yard, "arrivals": pl.DataFrame({"time": ["06:00", "06:10"]})}
    carried = results(study | {"table": pl.DataFrame(CLOSED_WEEKEND)})
    assert carried.drop(WEEKDAY_WEIGHTS).equals(results(study))
    with pytest.raises(fastyard.InputError, match="the timetable replaces weight_sun"):
        results(study | {"set": yard | {"weight_sun": 0}})


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Weight Monday": 2}, "nearly matches the input weight_mon"),
        ({"weight_sat": "heavy"}, "the whole column is not used"),
    ],
)
def test_a_label_with_such_a_name_gets_a_note(columns, words):
    with pytest.warns(fastyard.FastyardWarning, match=words):
        frame = results({"model": "yard_ode", "set": YARD, "table": pl.DataFrame(columns)})
    assert frame["dwell_min"][0] == one("yard_ode", **YARD)["dwell_min"]


def test_day_0_is_monday_beside_dated_departures():
    """Ten wagons come each Thursday at noon, and their train leaves on Saturday at noon."""
    trains = pl.DataFrame({"time": ["2024-05-01 12:00", "2024-05-04 12:00"], "destination": "1"})
    inputs = YARD | week(0, 0, 0, 1, 0, 0, 0) | {"trains_per_day": 1 / 7, "arrival_cv": 0.05}
    inputs |= {f"weight_{hour:02d}": int(hour == 12) for hour in range(24)}
    inputs |= {"train_wagons": 10, "outbound_wagons": 60, "destinations": 1}
    row = one("station", **inputs, departures=trains)
    assert 47 < row["dwell_h"] < 48.1


def test_a_listed_label_with_a_weights_own_name_is_not_lost_in_silence():
    table = {"file": pl.DataFrame({"weight_mon": [900]}), "labels": ["weight_mon"]}
    study = {"model": "yard_ode", "set": YARD}
    with pytest.warns(fastyard.FastyardWarning, match="left out of the results.*my_label"):
        results(study | {"table": table})
    kept = results(study | {"table": table | {"columns": {"my_label": "weight_mon"}}})
    assert kept["my_label"][0] == "900"
