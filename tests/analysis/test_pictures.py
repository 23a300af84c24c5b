"""The pictures of one page: their colours, their form along one axis, and no repeats."""

import re

import matplotlib.colors
import numpy as np
import polars as pl
import pytest
from matplotlib.collections import PathCollection

import fastyard
from fastyard.analysis.palette import Palette
from fastyard.analysis.report.repeats import Shown
from fastyard.analysis.results import Results
from fastyard.drawing import COLOURS, PLAIN_COLOURS
from fastyard.models import MODELS
from small_networks import frames

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
QUEUE = {"model": "queue_formula", "set": {"service_min": 20}}


@pytest.fixture
def drawn(reported, monkeypatch):
    """Runs a study, and returns the figures of its page and its rows.

    The picture of any comparison is then `drawn.compared`.
    """
    figures = []
    monkeypatch.setattr("fastyard.analysis.report.narrow", figures.append)

    def keep(figure, kind):
        run.compared = figure
        return b""

    def run(study, **compare):
        run.findings, rows = reported(study, **compare)
        run.headings = re.findall("<h2>(.*)</h2>", reported.page)
        return figures, rows

    monkeypatch.setattr("fastyard.drawing.save", keep)
    return run


def keys_of(figure):
    """Yields each name in a figure's legends with its colour."""
    for legend in filter(None, [*figure.legends, *(axes.get_legend() for axes in figure.axes)]):
        for text, key in zip(legend.get_texts(), legend.legend_handles, strict=True):
            colour = key.get_color() if hasattr(key, "get_color") else key.get_facecolor()
            yield text.get_text(), matplotlib.colors.to_hex(colour)


def colours_by_name(figures, names):
    keys = [(text.rpartition(": ")[2], colour) for f in figures for text, colour in keys_of(f)]
    return {name: [colour for text, colour in keys if text == name] for name in names}


def network(grid, **inputs):
    figures = [{"accumulation_wagon_hours": 100, "saving_h": 3}] * 3
    tables = frames({(0, 1): 200, (0, 2): 300, (1, 2): 200}, figures)
    yard = {"tracks": 6, "inspection_min": 20, "hump_min": 15, "replications": 4}
    return {"model": "network_sim", "network": tables, "set": yard | inputs, "grid": grid}


@pytest.mark.parametrize("plans", [["sectional", "classical"], ["classical", "sectional"]])
def test_a_plan_keeps_its_colour_whatever_its_rank(drawn, plans):
    grid = {"plan": plans, "focus": "each", "flow_scale": [0.8, 1]}
    figures, _ = drawn(network(grid, focus_closed_h=12), by="plan")
    found = colours_by_name([drawn.compared, *figures], plans)
    for plan, colour in zip(plans, COLOURS, strict=False):
        assert len(found[plan]) >= 3  # the winners, twice, and the failures
        assert set(found[plan]) == {colour}
    stages = colours_by_name(figures, ["receiving", "accumulation"])
    assert not {colour for (colour,) in stages.values()} & set(COLOURS)


def test_equipment_keeps_its_colour_in_a_familys_pictures_and_in_the_curves(drawn):
    inputs = dict(MODELS["station"].example) | {"replications": 4, "days": 5}
    figures, _ = drawn(
        {
            "model": "station",
            "set": inputs,
            "grid": {"engines": [1, 2], "pull_m": [900, 1200, 1500]},
        }
    )
    found = colours_by_name(figures, ["1 engine", "1", "2 engines", "2"])
    assert found["1 engine"] + found["1"] == [COLOURS[0]] * 3
    assert found["2 engines"] + found["2"] == [COLOURS[1]] * 3


def test_one_of_many_alternatives_keeps_its_colour_from_compare_to_the_decision(drawn):
    grid = {"trains_per_day": [30, 100, 150], "servers": [1, 2, 3, 4], "service_cv": [0, 0.5, 1]}
    figures, _ = drawn(QUEUE | {"grid": grid}, by=["servers", "service_cv"], limit="load<0.9")
    name = "3 servers and a service time variation of 0"
    found = colours_by_name([drawn.compared, *figures], [name])[name]
    assert (len(found), len(set(found))) == (3, 1)


def test_many_alternatives_get_different_colours(tmp_path):
    fastyard.run(QUEUE | {"grid": {"trains_per_day": list(range(1, 41))}}, tmp_path)
    palette = Palette(Results(tmp_path))
    colours = [palette.colour({"trains_per_day": value}) for value in range(1, 41)]
    assert len(set(colours) - set(PLAIN_COLOURS)) == 40
    assert palette.colour({"trains_per_day": 30}) == colours[29]


def test_along_a_number_each_alternative_is_a_line_of_its_cost(drawn):
    grid = {"local_wagons_per_day": [300, 50, 100], "variant": [4, 5]}
    figures, rows = drawn({"model": "junction", "grid": grid}, by="variant")
    rows = rows.sort("local_wagons_per_day")
    costs = [list(rows.filter(variant=variant)["total_cost_per_day"]) for variant in (4, 5)]
    for figure in (drawn.compared, *figures):
        (axes,) = figure.axes
        assert not axes.images
        assert [list(line.get_ydata()) for line in axes.lines] == costs
        (best,) = axes.collections
        assert best.get_offsets().T.tolist() == [[50, 100, 300], np.min(costs, 0).tolist()]
    assert len(figures) == 1
    assert "Response curves" not in drawn.headings  # they would be the same lines
    assert "changes with the local flow" in drawn.findings


def test_along_stations_the_fewest_servers_are_bars_against_the_limit(drawn):
    table = pl.DataFrame({"station": ["A", "B", "C"], "trains_per_day": [20, 65, 140]})
    _, rows = drawn(
        QUEUE | {"table": table, "grid": {"servers": [1, 2]}}, by="servers", limit="load<0.8"
    )
    (axes,) = drawn.compared.axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["A", "B", "C"]
    for servers, bars in zip((1, 2), axes.containers, strict=True):
        loads = rows.filter(servers=servers)["load"].to_numpy()
        np.testing.assert_array_equal(bars.datavalues, np.where(loads < 1, loads, np.nan))
        assert [bool(bar.get_hatch()) for bar in bars] == list(loads >= 0.8)
    lines = {line.get_label(): line for line in axes.lines}
    assert list(lines["the limit"].get_ydata()) == [0.8, 0.8]
    assert list(lines["none will do"].get_xdata()) == pytest.approx([2])


@pytest.mark.parametrize(("levels", "has_map"), [(3, False), (9, True)])
def test_a_heat_map_is_left_out_if_the_curves_hold_all_its_points(drawn, levels, has_map):
    grid = {"trains_per_day": list(range(20, 30)), "service_cv": [i / 10 for i in range(levels)]}
    figures, _ = drawn(QUEUE | {"grid": grid})
    assert ("Heat map" in drawn.headings) == has_map
    assert len(figures[0].axes) == 1 + has_map  # nor are the same points drawn the other way round


def test_the_plans_totals_are_not_drawn_again_after_their_stages(drawn):
    drawn(network({"plan": ["sectional", "classical"]}))
    assert "Where the wagons&#39; time goes" in drawn.headings
    assert "Response curves" not in drawn.headings


@pytest.mark.parametrize(("trains", "panels"), [([30, 100, 150], 2), ([100, 110, 300], 1)])
def test_regret_is_not_drawn_where_it_only_shifts_the_cost(drawn, trains, panels):
    grid = {"trains_per_day": trains, "servers": [2, 3, 4]}
    figures, _ = drawn(QUEUE | {"grid": grid}, by="servers", limit="load<0.9")
    assert len(figures[0].axes) == panels


def test_round_numbers_may_agree_by_chance_and_are_no_repeat():
    shown = Shown()
    shown.add([1, 2, 0.25, np.pi, np.nan])
    assert not shown.has([2, 0.25])
    assert shown.has([np.pi * (1 + 1e-12), np.nan])
    assert not shown.has([np.pi, np.e])


def test_the_same_counts_along_another_input_are_a_new_curve(drawn):
    grid = {"trains_per_day": [40, 80, 120, 160], "service_min": [15, 20, 30], "service_cv": [0, 1]}
    solve = {"input": "servers", "range": [1, 9], "goal": "least", "limits": ["wait_klb_min<10"]}
    figures, _ = drawn({"model": "queue_formula", "grid": grid, "solve": solve})
    labels = [axes.get_xlabel().partition("\n")[0] for axes in figures[0].axes]
    assert labels[:2] == ["Traffic, trains/day", "Service time, min"]


def test_the_curves_stay_if_the_winners_scale_cuts_them_off(drawn):
    grid = {"trains_per_day": [30, 50, 70], "servers": [1, 2]}
    figures, rows = drawn(QUEUE | {"grid": grid}, by="servers")
    assert drawn.compared.axes[0].get_ylim()[1] < rows["wait_min"].max()
    assert "Response curves" in drawn.headings
    assert figures[-1].axes[0].get_ylim()[1] > rows["wait_min"].max()


@pytest.mark.parametrize("along", ["a number", "stations"])
def test_an_overloaded_alternative_is_marked_in_its_colour(drawn, along):
    study = QUEUE | {"grid": {"servers": [1, 2]}}
    if along == "stations":
        study["table"] = pl.DataFrame({"station": ["A", "B"], "trains_per_day": [20, 100]})
    else:
        study["grid"]["trains_per_day"] = [20, 100]
    drawn(study, by="servers")
    (mark,) = [line for line in drawn.compared.axes[0].lines if line.get_marker() == "X"]
    keys = dict(keys_of(drawn.compared))
    assert "overloaded, or no figure" in keys
    assert mark.get_color() == keys["1 server"]
    assert list(mark.get_xdata()) == pytest.approx([0.8 if along == "stations" else 100])


def test_an_unsettled_point_is_marked_in_the_curves_and_the_heat_map(drawn, reported):
    grid = {"trains_per_day": [20, 40, 71], "service_min": [*range(11, 21)]}
    grid["trains_per_day"] += [21, 22, 23, 24, 25, 26, 27, 28]
    figures, rows = drawn({"model": "queue", "set": {"replications": 4}, "grid": grid})
    unsettled = rows.filter(status="unsettled")
    assert (71, 20) in unsettled.select("trains_per_day", "service_min").rows()
    marks = [each for each in figures[0].axes[0].collections if isinstance(each, PathCollection)]
    framed = {tuple(place) for each in marks for place in each.get_offsets().tolist()}
    assert framed
    assert framed <= set(unsettled.select("trains_per_day", "wait_min").rows())
    (dots,) = figures[1].axes[0].collections
    assert len(dots.get_offsets()) == unsettled.height
    assert "A square marks" in reported.page


def test_a_scenario_with_only_unsettled_alternatives_is_not_said_to_have_none(drawn):
    grid = {"trains_per_day": [20, 71], "service_cv": [0.3, 0.4]}
    inputs = {"replications": 4, "service_min": 20}
    _, rows = drawn({"model": "queue", "set": inputs, "grid": grid}, by="service_cv")
    assert set(rows.filter(trains_per_day=71)["status"]) == {"unsettled"}
    assert "none can be chosen" in dict(keys_of(drawn.compared))


def test_stations_dont_take_the_colours_of_the_alternatives(drawn):
    table = pl.DataFrame({"station": ["A", "B"], "trains_per_day": [20, 60]})
    figures, _ = drawn(
        QUEUE | {"table": table, "grid": {"servers": [1, 2]}}, by="servers", cost="load"
    )
    (first,), (second,) = colours_by_name(figures, ["A", "B"]).values()
    assert first != second
    assert not {first, second} & set(COLOURS)


def test_the_mean_cost_and_the_regret_have_their_unit(drawn):
    grid = {"trains_per_day": [30, 60, 100], "servers": [1, 2, 3]}
    figures, _ = drawn(QUEUE | {"grid": grid}, by="servers")
    assert [axes.get_ylabel() for axes in figures[0].axes] == ["Mean wait, min", "Mean regret, min"]
