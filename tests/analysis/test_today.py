"""A sentence about one scenario is about today's, and names it. No sweep's middle here is today."""

import html
import re
import shutil

import polars as pl
import pytest

import fastyard
from fastyard.analysis.comparison.winners_map import as_asked
from fastyard.analysis.results import Results
from fastyard.analysis.today import Today
from fastyard.models import MODELS
from fastyard.wording import show
from support import ROOT, report_table

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
NEAREST = "(the nearest to today's)"


def queues(trains, **parts):
    """Stations A, B and so on. One server passes 72 trains a day."""
    table = pl.DataFrame({"station": list("ABCD")[: len(trains)], "trains_per_day": trains})
    return {"model": "queue_formula", "table": table, "set": {"service_min": 20}} | parts


def example(name, **parts):
    model = MODELS[name]
    sections = {key: value for key, value in model.example.items() if key in model.sections}
    inputs = {key: value for key, value in model.example.items() if key not in sections}
    inputs |= {"replications": 8} if "replications" in model.inputs_by_name else {}
    return {"model": name, "set": inputs | parts.pop("set", {}), **sections, **parts}


def test_each_kind_of_axis_stands_at_todays_value(tmp_path):
    grid = {
        "beta": [0.3, 0.2, 0.13],  # holds its default
        "alpha": [0.9, 1.2, 1.5],  # lacks its default, 0.76
        "lead_length_m": [900, 500, 700],  # is an optional limit
        "cuts": [10, 15, 20],  # has no default
    }
    study = {"model": "sorting", "set": {"wagons": 50, "speed_kmh": 25}, "grid": grid}
    fastyard.run(study | {"scale": {"speed_kmh": [1, 1.2, 1.4]}}, tmp_path)
    today = Today(Results(tmp_path))
    assert today.describe(today.values) == (
        "with a wagon's starting and braking time of 0.13 s per km/h, a locomotive's starting and "
        f"braking time of 0.9 s per km/h {NEAREST}, a lead length of 900 m {NEAREST}, 15 cuts and "
        "the given shunting speed"
    )


def test_a_long_axis_is_read_from_the_rows(reported):
    """The values are unevenly spaced, so the two ends that the manifest keeps don't place them."""
    factors = [0.5 + i / 1000 for i in range(250)] + [1.0, 1.1]
    said, rows = reported(queues([30, 50], scale={"trains_per_day": factors}))
    wait = rows.filter(station="B", trains_per_day_scale=1)["wait_min"].item()
    assert f"At the given traffic, the highest wait is {show(wait)} min, at B." in said


def test_the_map_stands_at_today(tmp_path):
    grid = {"servers": [1, 2], "service_min": [10, 12, 14, 16], "service_cv": [0.2, 0.4, 0.6, 0.8]}
    study = {"model": "queue_formula", "set": {"trains_per_day": 40}, "grid": grid}
    fastyard.run(study | {"scale": {"trains_per_day": [1.1, 1.3, 1.5]}}, tmp_path)
    comparison, view = as_asked(Today(Results(tmp_path)), {"by": ["servers"]})
    shown = comparison.decide(view.numbers.ravel()).winners
    assert set(shown["trains_per_day_scale"]) == {1.1}
    assert (
        view.caption(comparison.today, shown, ["wait_min"]) == f"at 1.1 times the traffic {NEAREST}"
    )


@pytest.mark.parametrize(
    ("name", "scaled", "words", "figures"),
    [
        ("station", "hump_min", "With the given hump time", "a wagon stays {dwell_h:.2f} h"),
        ("plan", "flow_scale", "At the given flows", "costs {cost_wagon_hours:,.0f} wagon-hours"),
        (
            "make_up",
            "saving_h",
            "With the given saving",
            "saves {saving_wagon_hours:,.1f} wagon-hours",
        ),
        (
            "flow_sim",
            "saving_h",
            "With the given saving",
            "against {cost_hindsight:.4g} with hindsight",
        ),
    ],
)
def test_a_models_own_finding_is_todays(reported, name, scaled, words, figures):
    study = example(
        name, **{"grid" if scaled == "flow_scale" else "scale": {scaled: [0.6, 0.8, 1]}}
    )
    study["set"].pop("flow_scale", None)
    said, rows = reported(study)
    sentence = said.partition(f"{words}, ")[2].partition(". ")[0]
    assert figures.format(**rows.row(2, named=True)) in sentence
    assert figures.format(**rows.row(1, named=True)) not in sentence


def test_a_finding_names_the_tables_row_a_constant_window_and_a_doubtful_status(reported):
    table = pl.DataFrame({"station": ["North", "South"], "hump_min": [15, 26]})
    study = example("station", table=table, set={"window_h": 2, "days": 5, "runout_days": 30})
    del study["set"]["hump_min"]
    said, rows = reported(study)
    row = rows.row(1, named=True)
    assert f"At South, with a daily window of 2 h, a wagon stays {row['dwell_h']:.2f} h" in said
    assert (row["status"], "This point is overloaded" in said) == ("overloaded", True)


def test_no_finding_rests_on_one_draw_of_a_sample(reported):
    sample = {"method": "sobol", "n": 4, "saving_h_scale": {"uniform": [0.5, 2]}}
    said, _ = reported(example("flow_sim", sample=sample))
    assert "planning on" not in said
    assert re.search(r"In one draw of the sample \([\d.]+ times the saving\)", reported.page)


def test_the_highest_mean_over_a_sample(reported):
    sample = {"method": "sobol", "n": 8, "trains_per_day_scale": {"uniform": [0.5, 1.2]}}
    said, rows = reported(queues([50, 30], sample=sample))
    mean = rows.filter(station="A")["wait_min"].mean()
    assert f"On average over the sample, the highest wait is {show(mean)} min, at A." in said


def test_the_row_that_a_sample_overloads_most_often(reported):
    sample = {"method": "sobol", "n": 64, "trains_per_day_scale": {"uniform": [0.5, 2]}}
    said, rows = reported(queues([38, 70], sample=sample))
    share = (rows.filter(station="B")["status"] == "overloaded").mean()
    assert f"B is overloaded most often: in {share:.0%} of its points." in said


def test_the_greatest_effect_is_measured_through_today(reported):
    scale = {"trains_per_day": [1, 1.1, 1.2], "service_min": [0.98, 0.99, 1]}
    said, rows = reported(queues([30, 50], scale=scale))
    low, _, high = map(show, rows.filter(station="B", service_min_scale=1)["wait_min"])
    assert (
        f"changes most with the traffic: from {low} min at the given traffic to {high} min at 1.2 "
        "times the traffic. That is at B, with the given service time."
    ) in said


def test_todays_choice_comes_before_the_count_of_wins(reported):
    study = {"model": "junction", "set": {"local_wagons_per_day": 50}, "grid": {"variant": [4, 5]}}
    said, rows = reported(study | {"scale": {"local_wagons_per_day": [1, 6, 8]}})
    costs = rows.filter(local_wagons_per_day_scale=1)["total_cost_per_day"]
    todays, _, counts = said.partition(". For the least")
    assert todays.startswith("At the given local flow, for the least total daily cost, the ")
    assert "best choice is “4: " in todays
    assert f"by {show(costs[1] - costs[0])} a day" in todays
    assert "“5: small hump, full” in 2 of 3 scenarios" in counts


def test_where_less_is_worse_the_first_overload_is_the_greatest_factor(reported):
    study = queues([100, 200], set={"service_min": 20, "servers": 4})
    said, rows = reported(study | {"scale": {"servers": [0.25, 0.5, 0.75, 1, 1.25, 1.5, 2]}})
    failing = rows.filter(status="overloaded")
    station, factor = failing.sort("servers_scale")["station", "servers_scale"].row(-1)
    assert (station, factor) == ("B", 0.5)
    assert (
        f"The first to be overloaded is {station}, with {factor} times the number of servers. "
        "The overload starts somewhere between that and 0.75 times." in said
    )
    assert [cells[-1] for cells in report_table(reported.page, "Stations ranked")] == [
        "0.5",
        "0.25",
    ]


def test_a_station_that_is_overloaded_today_and_two_that_follow_together(reported):
    said, _ = reported(queues([80, 50, 52, 20], scale={"trains_per_day": [0.95, 1, 1.2, 1.5, 2]}))
    assert said.startswith(
        "A is overloaded already today, at the given traffic. "
        "The next to be overloaded are B and C, at 1.5 times the traffic. The overload starts "
        "somewhere between that and 1.2 times."
    )


def test_an_overload_at_the_sweeps_first_value_is_only_a_bound(reported):
    said, _ = reported(queues([60, 20], scale={"trains_per_day": [1.5, 2, 2.5]}))
    assert said.startswith(
        f"A is overloaded already, at 1.5 times the traffic {NEAREST}. "
        "So the factor on the traffic at which that starts is at most 1.5."
    )


def test_a_sweep_that_skips_today_does_not_say_already(reported):
    said, _ = reported(queues([60, 20], scale={"trains_per_day": [0.5, 1.4]}))
    assert said.startswith(f"A is overloaded, at 1.4 times the traffic {NEAREST}. ")


def test_a_page_says_where_unsettled_rows_count(reported):
    constants = {"trains_per_day": 84, "service_min": 17, "replications": 8}
    study = {"model": "queue", "set": constants, "grid": {"servers": [1, 2]}}
    said, rows = reported(study, by="servers")
    page = html.unescape(reported.page)
    assert list(rows["status"]) == ["unsettled", "ok"]
    assert "Such points count in this page's rankings and curves" in page
    assert "points in the comparison, 1 is unsettled, and can't win" in page
    assert f"Wait with 2 servers: {show(rows['wait_min'][1])} min." in said
    assert "Of 2 points, 1 ran too briefly to be trusted." in said


@pytest.mark.parametrize("folder", ["format-1", "unfinished/yard", "unfinished/yard_ode"])
def test_a_released_folder_has_a_report(folder, tmp_path, page_of):
    shutil.copytree(ROOT / "tests" / "fixtures" / folder, tmp_path / "out")
    assert "One point in full" in page_of(tmp_path / "out", incomplete=True)
