"""A comparison makes costs least and benefits most, and a plan tells what it exceeds."""

import polars as pl
import pytest

import fastyard
from support import results, told

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
MAKE_UP = {
    "model": "make_up",
    "set": {"near_wagons_per_day": 120, "far_wagons_per_day": 90, "track_wagons": 40},
    "grid": {"train_wagons": [15, 20, 25, 30]},
}


def test_make_up_is_compared_by_its_cost_and_not_by_its_saving(reported):
    said, rows = reported(MAKE_UP, by="train_wagons")
    best = rows.sort("cost_wagon_hours")["train_wagons"][0]
    assert f"For the least cost, the best choice is “a train length of {best} wagons”" in said


def test_a_benefit_that_is_the_only_output_is_made_most(reported):
    yard = {"trains_per_day": 30, "teams": 2, "inspection_min": 30, "hump_min": 17}
    study = {"model": "yard_ode", "set": yard, "grid": {"tracks": [1, 5, 2]}}
    reported(study | {"outputs": ["capacity_trains_per_day"]})
    winners, notes = told(fastyard.compare, reported.out, by="tracks")
    assert (winners["winner"].item(), notes) == (5, "")


@pytest.mark.parametrize("use_capacity", [False, True])
def test_a_plan_that_ignores_the_capacities_says_so(reported, use_capacity):
    """Re-sorting the 70 wagons at B is cheaper than their own train, but B can take only 30."""
    stations = {"station": list("ABC"), "accumulation_wagon_hours": 600, "saving_h": 2}
    network = {
        "stations": pl.DataFrame(stations | {"capacity_wagons": [None, 30, None]}),
        "flows": pl.DataFrame(
            {"origin": list("AAB"), "destination": list("BCC"), "wagons_per_day": 70}
        ),
    }
    study = {"model": "plan", "network": network, "set": {"use_capacity": use_capacity}}
    said, _ = reported(study)
    excess = "It re-sorts 40 wagons a day beyond the stations' capacities, and use_capacity is off."
    assert (excess in said) != use_capacity
    assert ("proved optimal." in reported.page) == use_capacity
    assert ("capacity_wagons don't limit the plan" in told(results, study)[1]) != use_capacity
