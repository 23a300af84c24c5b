"""The page's opening sentences agree with the rows, and a study may keep only some outputs."""

import base64
import re

import polars as pl
import pytest

import fastyard
from fastyard.models import MODELS
from support import report_findings, results

STUDY = {
    "model": "queue_formula",
    "title": "Growth <b>&</b> waits",
    "table": pl.DataFrame({"station": ["A", "<i>B"], "trains_per_day": [30, 50]}),
    "set": {"service_min": 20},
    "scale": {"trains_per_day": [1, 1.25, 1.5, 2]},
}


def example_study(model):
    sections = {key: value for key, value in model.example.items() if key in model.sections}
    inputs = {key: value for key, value in model.example.items() if key not in sections}
    return {"model": model.name, "set": inputs, **sections}


def opening(out):
    page = fastyard.report(out).read_text()
    return page, report_findings(page)


def test_the_first_failure_the_range_and_the_doubts(tmp_path):
    fastyard.run(STUDY, tmp_path)
    (page, said), waits = opening(tmp_path), results(STUDY).filter(status="ok")["wait_min"]
    assert "overloaded is <i>B, at 1.5 times the traffic." in said
    assert (
        f"from {waits.min():.4g} to {waits.max():.4g} min, and typically {waits.median():.4g}."
        in said
    )
    assert "Of 8 points, 2 can't pass" in said
    assert ("<h1>Growth &lt;b&gt;&amp;" in page, "<i>" in page, "Wait, min" in page) == (
        True,
        False,
        True,
    )


def test_the_winner_and_the_driver(tmp_path):
    grid = {"local_wagons_per_day": [50, 300, 400], "variant": [4, 5]}
    fastyard.run({"model": "junction", "grid": grid}, tmp_path)
    said = opening(tmp_path)[1]
    margin, share = (
        fastyard.compare(tmp_path).filter(winner=5)["margin", "margin_share"].median().row(0)
    )
    assert (
        f"“5: small hump, full” in 2 of 3 scenarios, typically by {margin:,.4g} a day "
        f"({share:.1%})" in said
    )
    share = fastyard.sensitivity(tmp_path)["s1"].max()
    said = opening(tmp_path)[1]
    assert f"most on the local flow, which alone accounts for {share:.0%}" in said


def test_the_next_choice_is_the_one_with_the_second_most_wins(tmp_path):
    """A server passes 72 trains a day, so one, two and three servers win 1, 3 and 2 cases."""
    grid = {"trains_per_day": [10, 80, 85, 90, 150, 160], "servers": [1, 2, 3]}
    fastyard.run({"model": "queue_formula", "set": {"service_min": 20}, "grid": grid}, tmp_path)
    with pytest.warns(fastyard.FastyardWarning):
        fastyard.compare(tmp_path, by="servers", limit="load<0.9")
    assert "“2 servers” in 3 of 6 futures. Next is “3 servers”, in 2." in opening(tmp_path)[1]


def test_the_comparison_that_was_asked_for_and_no_picture_of_margins_that_are_all_ties(tmp_path):
    grid = {"trains_per_day": [20, 50, 60, 400], "servers": [1, 2, 3], "service_cv": [0.2, 0.5]}
    fastyard.run({"model": "queue_formula", "set": {"service_min": 20}, "grid": grid}, tmp_path)
    with pytest.warns(fastyard.FastyardWarning):
        found = fastyard.compare(tmp_path, by=["servers", "service_cv"], limit="wait_min<5")
    page, said = opening(tmp_path)
    assert found["winner_servers"].to_list() == [1, 2, 2, None]
    assert "fewest servers with wait under 5 min, the best choice is “2 servers and a" in said
    assert ("in 2 of 4 futures." in said, "In 1 of them, no alternative will do." in said) == (
        True,
        True,
    )
    assert ("Fewest servers with wait" in page, "Margin over" in page) == (True, False)


def test_a_map_from_an_earlier_version_is_shown_as_it_is(tmp_path):
    grid = {"local_wagons_per_day": [50, 300], "variant": [4, 5]}
    fastyard.run({"model": "junction", "grid": grid}, tmp_path)
    fastyard.compare(tmp_path).write_parquet(tmp_path / "winners.parquet")  # without its options
    assert (
        base64.b64encode((tmp_path / "winners.png").read_bytes()).decode() in opening(tmp_path)[0]
    )


def test_the_input_that_moves_the_output_most_and_no_picture_of_one_that_does_not(tmp_path):
    grid = {"trains_per_day": [30, 40, 50], "late_min": [10, 20, 30], "service_cv": [0.3, 0.4]}
    study = {"model": "queue", "set": {"service_min": 20}, "grid": grid}
    fastyard.run(study, tmp_path)
    page, said = opening(tmp_path)
    low, _, high = results(study).filter(late_min=30, service_cv=0.3)["wait_min"]
    assert f"traffic: from {low:.4g} min at 30 trains a day to {high:.4g} min at 50 trains" in said
    pictures = "".join(re.findall("<svg.*?</svg>", page, re.DOTALL))
    assert ("trains_per_day" in pictures, "late_min" in pictures) == (True, False)


def test_idle_stations_do_not_outvote_a_busy_one(tmp_path):
    """Three idle stations wait only when trains bunch, and the busy one by its service time."""
    table = pl.DataFrame({"station": list("ABCD"), "trains_per_day": [3, 3, 3, 60]})
    grid = {"arrival_cv": [0.8, 1], "service_min": [16, 21]}
    study = {"model": "queue", "table": table, "grid": grid, "set": {"warmup_trains": 2000}}
    fastyard.run(study, tmp_path)
    found = fastyard.sensitivity(tmp_path)
    variances = results(study).group_by("station", maintain_order=True).agg(pl.var("wait_min", 0))
    service = found.filter(factor="service_min")
    assert service["output_variance"].to_list() == pytest.approx(variances["wait_min"].to_list())
    assert service["s1"].mean() < found.filter(factor="arrival_cv")["s1"].mean()
    share = service["s1"].dot(variances["wait_min"]) / variances["wait_min"].sum()
    assert f"most on the service time, which alone accounts for {share:.0%}" in opening(tmp_path)[1]


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("station", "stays {dwell_h:.2f} h"),
        ("plan", "costs {cost_wagon_hours:,.0f} wagon-hours"),
        ("make_up", "saves {saving_wagon_hours:,.1f} wagon-hours"),
        ("flow_sim", "against {cost_hindsight:.4g} with hindsight"),
        ("network_sim", "{bottleneck} is nearest its capacity"),
    ],
)
def test_a_models_own_finding(tmp_path, name, figures):
    fastyard.run(example_study(MODELS[name]), tmp_path)
    row = fastyard.scan(tmp_path).collect().row(0, named=True)
    assert figures.format(**row) in opening(tmp_path)[1]


def test_a_new_title_changes_no_result(tmp_path):
    fastyard.run(STUDY, tmp_path)
    assert fastyard.run(STUDY | {"title": "Another"}, tmp_path).computed_points == 0
    assert "<h1>Another</h1>" in opening(tmp_path)[0]


@pytest.mark.parametrize("name", ["half_run", "yard", "junction", "plan"])
def test_only_some_outputs(name, tmp_path):
    model = MODELS[name]
    study = example_study(model)
    kept = next(o.name for o in reversed(model.outputs[:4]) if o.kind == "float")
    fastyard.run(study | {"outputs": [kept]}, tmp_path)
    whole, frame = results(study), fastyard.scan(tmp_path).collect()
    assert frame.equals(whole.select(pl.col(f"^(point|{kept}|{kept}_se|status)$")))
    assert f"follows <b>{kept}" in opening(tmp_path)[0]
    with pytest.raises(fastyard.InputError, match="outputs"):
        fastyard.run(study, tmp_path)
    with pytest.raises(fastyard.InputError, match=f"Did you mean '{kept}'"):
        results(study | {"outputs": [kept + "x"]})
