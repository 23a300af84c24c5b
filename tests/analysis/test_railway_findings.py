"""The report's sentences on links and timetables stay true in awkward studies."""

import polars as pl
import pytest

from fastyard.analysis.results import Results
from fastyard.analysis.today import Today
from small_networks import EQUIPMENT, frames
from support import report_table

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
FLOWS = {(0, 1): 300, (0, 2): 200, (1, 2): 100, (2, 0): 100}


def study(network=None, grid=None, table=None, **constants):
    return {
        "model": "network_sim",
        "network": frames(FLOWS, [{}] * 3, free=[(0, 2)], timed=[(0, 2)]) | (network or {}),
        "set": EQUIPMENT | {"replications": 16, "days": 20} | constants,
        "grid": grid or {},
    } | ({"table": pl.DataFrame(table)} if table else {})


def links(*capacities):
    ends = {"from": ["S0", "S1"], "to": ["S1", "S2"]}
    return {"links": pl.DataFrame(ends | {"length_km": 100, "capacity_trains": capacities})}


def test_a_links_closure_makes_no_new_scenario(reported, cli):
    grid = {"plan": ["sectional", "free"], "focus_link": "each"}
    said, rows = reported(study(grid=grid, focus_closed_h=24))
    best, second = rows.filter(focus_link="S0-S1").sort("open_wagon_hours_per_day").rows(named=True)
    gain = second["open_wagon_hours_per_day"] - best["open_wagon_hours_per_day"]
    assert f"With no closure, the plan “{best['plan']}” is best, by {gain:,.0f} wagon" in said
    assert f"link to lose for 24 h is S0-S1: {best['closure_wagon_hours']:,.0f} wagon" in said
    assert "the link S0-S1 closed for 24 h" in reported.page
    assert "chosen station" not in said
    assert "No yard is barred here" in reported.page
    assert "No link has capacity_trains" in reported.page
    assert "Winners of 1 scenario" in cli("compare", reported.out).stdout
    assert (
        "by least closure_wagon_hours" in cli("compare", reported.out, "--by", "focus_link").stdout
    )


def test_humps_and_links_may_close_for_different_times(reported):
    table = {
        "focus": ["S1", None, "S1", None],
        "focus_link": [None, "S1-S2", "S0-S1", None],
        "focus_closed_h": [12, 6, 8, 6],
    }
    said, rows = reported(study(table=table))
    closings = (
        "S1's hump for 12",
        "the link S1-S2 for 6",
        "S1's hump and the link S0-S1 for 8",
    )
    for closing, cost in zip(closings, rows["closure_wagon_hours"], strict=False):
        assert f"losing {closing} h costs {cost:,.0f} wagon-hours." in said
    today = Today(Results(reported.out))
    assert (today.table_rows, today.is_exact) == ([3], True)


def test_an_overloaded_link_is_named_and_its_lateness_is_not_quoted(reported):
    network = links(8, None) | {"flows": study()["network"]["flows"].with_columns(due_h=12)}
    said, rows = reported(study(network))
    load = rows["link_load"][0].max()
    assert f"the link S0→S1 is overloaded, at a load of {load:.2f}. The tightest yard" in said
    assert "due time" not in said


def test_lateness_under_a_closure_says_so(reported):
    flows = study()["network"]["flows"].with_columns(due_h=pl.Series([None, 14, None, None]))
    said, rows = reported(study({"flows": flows}, focus_link="S1-S2", focus_closed_h=24))
    assert (
        "With the link S1-S2 closed for 24 h, under the plan "
        f"“sectional”, {1 - rows['on_time_share'][0]:.0%} of the wagons with a due time miss it. "
        "Only the flow S0→S2 has one."
    ) in said


def test_listed_departures_are_set_against_a_plan_with_the_same_trains(reported):
    times = [f"{hour}:00" for hour in range(0, 24, 4)]
    departures = pl.DataFrame({"origin": "S0", "destination": "S2", "time": times, "plan": "timed"})
    grid = {"plan": ["sectional", "timed", "free"]}
    said, rows = reported(study({"departures": departures}, grid, days=60))
    hours, km = (
        rows[name][1] - rows[name][2] for name in ("wagon_hours_per_day", "train_km_per_day")
    )
    assert (
        f"Against the plan “free” with no timetable, the plan “timed” takes {abs(hours):,.0f} "
        f"{'more' if hours > 0 else 'fewer'} wagon-hours a day and {km:,.0f} more train-km a day."
    ) in said


def test_an_overfull_timetable_has_no_figure(reported):
    said, rows = reported(study(table={"path_fill": [None, 0.5, 1]}))
    assert list(rows["status"]) == ["ok", "ok", "overloaded"]
    assert "There is no figure for paths 100% full (overloaded)." in said
    assert report_table(reported.page, "What a timetable costs")[1][2:] == [*"––––", "overloaded"]


def test_timetables_with_the_same_paths_tie(reported):
    said, rows = reported(study(table={"path_fill": [None, 0.5, 0.501]}))
    assert rows["train_km_per_day"][1] == rows["train_km_per_day"][2]
    assert (
        "with paths 50% full, though the figure with paths 50.1% full is within the noise" in said
    )


def test_a_sweep_without_full_trains_is_told_how_to_compare(reported):
    said, _ = reported(study(grid={"path_fill": [0.5, 0.7]}))
    assert "timetable" not in said
    assert "leave one cell empty" in reported.page


def test_a_table_of_closures_gets_one_plan(reported):
    table = {"focus_link": ["S0-S1", "S1-S2"], "focus_closed_h": [24, 12]}
    closures = study(grid={"plan": ["sectional", "free"]}, table=table)
    reported(closures, cost="closure_wagon_hours")
    assert pl.read_parquet(reported.out / "choices.parquet")["scenarios"].to_list() == [2, 2]
    assert "The 2 futures swept" in reported.page
