"""A page draws the alternative that it recommends, and says each thing once and in one word."""

import html
import re

import matplotlib.figure
import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.analysis.comparison.choosing import load_choices
from fastyard.analysis.report import decision_pictures
from fastyard.models import MODELS
from support import report_table

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
# A server passes 72 trains a day, and today's number of servers is 1.
QUEUE = {"model": "queue_formula", "set": {"service_min": 20}}
FEWEST = {"by": "servers", "limit": "load<0.8"}
SERVERS = {"servers": [1, 2, 3, 4]}


def text_of(page):
    return html.unescape(re.sub("<[^>]*>", "", page.partition("<body>")[2]))


def point_in_full(page):
    return re.search(r"Point \d+, (.*?)\.\s", text_of(page))[1]


def test_a_yards_pictures_show_the_winner_and_name_it(reported):
    inputs = MODELS["station"].example | {"replications": 4, "days": 5}
    inputs.pop("teams", None)
    study = {"model": "station", "set": inputs, "grid": {"teams": [2, 3, 4]}}
    said, rows = reported(study, by="teams", cost="max:teams")
    assert f"With 4 teams, a wagon stays {rows['dwell_h'][2]:.2f} h" in said
    assert "The loads with 4 teams, and beside them" in reported.page


def test_the_choice_for_all_futures_is_shown_in_todays_scenario(reported):
    study = QUEUE | {"set": {"service_min": 20, "trains_per_day": 50}, "grid": SERVERS}
    said, _ = reported(study | {"scale": {"trains_per_day": [1, 2, 3]}}, **FEWEST)
    assert "At the given traffic, for the fewest servers with load under 0.8, the best" in said
    assert ("choice is “1 server”." in said, "Build 3 servers." in reported.page) == (True, True)
    assert point_in_full(reported.page) == "at the given traffic, with 3 servers"


def test_a_choice_is_not_called_the_nearest_to_todays(reported):
    reported(QUEUE | {"grid": {"servers": [2, 3], "trains_per_day": [80]}}, **FEWEST)
    assert "with 2 servers" in point_in_full(reported.page)
    assert "nearest" not in point_in_full(reported.page)


def test_the_pictured_station_has_its_own_choice_and_no_other_label(reported):
    table = pl.DataFrame({"station": ["A", "B"], "age": [7, 9], "trains_per_day": [20, 100]})
    study = QUEUE | {"table": table, "grid": SERVERS, "scale": {"trains_per_day": [1, 1.2]}}
    reported(study, **FEWEST)
    assert point_in_full(reported.page) == "at B, with 3 servers and the given traffic"
    assert "<h2>The alternatives over all futures, for A</h2>" in reported.page


def test_a_row_with_only_a_number_for_a_label_is_named_by_its_inputs_too(reported):
    table = pl.DataFrame({"age": [7, 9], "trains_per_day": [20, 100]})
    study = QUEUE | {"table": table, "grid": SERVERS | {"service_cv": [0.2, 0.4]}}
    reported(study, **FEWEST)
    assert "For age 7 and 20 trains a day: Build 1 server." in text_of(reported.page)


def test_a_closure_that_the_cost_leaves_out_is_not_in_the_name(reported):
    model = MODELS["network_sim"]
    inputs = {name: value for name, value in model.example.items() if name != "network"}
    inputs |= {"replications": 2, "focus_closed_h": 6, "focus_hump_factor": 0.5}
    study = {"model": model.name, "network": model.example["network"], "set": inputs}
    _, rows = reported(study | {"grid": {"focus": "each", "seed": [1, 2]}}, by="focus")
    names = {cells[0] for cells in report_table(reported.page, "The alternatives over all futures")}
    assert names == {f"0.5 times the break-up time at {station}" for station in rows["focus"]}


def test_a_page_has_one_word_for_a_future_and_one_hindsight_paragraph(reported):
    sample = {"method": "sobol", "n": 16, "trains_per_day": {"uniform": [40, 120]}}
    reported(QUEUE | {"grid": SERVERS, "sample": sample}, **FEWEST)
    text = text_of(reported.page).partition("One point in full")[0]
    assert ("16 futures" in text, "64 points" in text) == (True, True)
    assert re.findall(r"\b(?:case|scenario|row)s?\b", text) == []
    assert text.count("With hindsight") == 1


def test_the_goal_and_the_range_end_note_use_the_pages_nouns(reported):
    solve = {"input": "trains_per_day_scale", "range": [0.1, 1.5], "goal": "most"}
    study = QUEUE | {"set": {"service_min": 20, "trains_per_day": 50}, "grid": SERVERS}
    reported(study | {"solve": solve}, by="servers")
    assert "the factor on the traffic there is only known to be at least 1.5." in reported.page
    fastyard.choose(reported.out, by="servers", cost="queue_fit_trains")
    assert load_choices(reported.out)[0].goal == "least queue length by the published fit"


def test_a_label_near_the_left_edge_goes_to_the_right():
    axes = matplotlib.figure.Figure().add_subplot(xlim=(-5, 110), ylim=(0, 1))
    decision_pictures._label_points(axes, np.array([(2, 0.2), (80, 0.8)]), ["4, 2", "6, 2"])
    assert [text.get_horizontalalignment() for text in axes.texts] == ["left", "right"]


def test_a_curve_that_another_covers_is_drawn_wider(reported, monkeypatch):
    figures = []
    monkeypatch.setattr("fastyard.analysis.report.as_svg", lambda one: figures.append(one) or "")
    grid = {"trains_per_day": [20, 30, 40, 50], "service_min": [10, 20, 20.01]}
    reported({"model": "queue_formula", "grid": grid})
    apart, covered, covering = (line.get_linewidth() for line in figures[0].axes[0].lines)
    assert apart == covering < covered
