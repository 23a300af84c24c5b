"""The page's opening sentences agree with the rows, and a study may keep only some outputs."""

import html
import re

import polars as pl
import pytest

import fastyard
from fastyard.models import MODELS
from support import results

STUDY = {
    "model": "queue_formula",
    "title": "Growth <b>&</b> waits",
    "table": pl.DataFrame({"station": ["A", "<i>B"], "trains_per_day": [30, 50]}),
    "set": {"service_min": 20},
    "scale": {"trains_per_day": [1, 1.25, 1.5, 2]},
}


def opening(out):
    page = fastyard.report(out).read_text()
    return page, html.unescape(" ".join(re.findall("<li>(.*)</li>", page)))


def test_the_first_failure_the_range_and_the_doubts(tmp_path):
    fastyard.run(STUDY, tmp_path)
    (page, said), waits = opening(tmp_path), results(STUDY).filter(status="ok")["wait_min"]
    assert "overloaded is <i>B, at 1.5 times the trains per day." in said
    assert f"wait is from {waits.min():.4g} to {waits.max():.4g} min." in said
    assert "Of 8 scenarios, 2 can't pass" in said
    assert ("<h1>Growth &lt;b&gt;&amp;" in page, "<i>" in page, "Wait, min" in page) == (
        True,
        False,
        True,
    )


def test_the_winner_and_the_driver(tmp_path):
    grid = {"local_wagons_per_day": [50, 300, 400], "variant": [4, 5]}
    fastyard.run({"model": "junction", "grid": grid}, tmp_path)
    said = opening(tmp_path)[1]
    margin = fastyard.compare(tmp_path).filter(winner=5)["margin_share"].median()
    assert (
        f"in 2 of the map's 3 scenarios is 5: small hump, full, typically by {margin:.1%}" in said
    )
    share = fastyard.sensitivity(tmp_path)["s1"].max()
    assert f"most on the local wagons per day, with a hand in {share:.0%}" in opening(tmp_path)[1]


def test_a_new_title_changes_no_result(tmp_path):
    fastyard.run(STUDY, tmp_path)
    assert fastyard.run(STUDY | {"title": "Another"}, tmp_path).computed_points == 0
    assert "<h1>Another</h1>" in opening(tmp_path)[0]


@pytest.mark.parametrize("name", ["half_run", "yard", "junction", "plan"])
def test_only_some_outputs(name, tmp_path):
    model = MODELS[name]
    sections = {key: value for key, value in model.example.items() if key in model.sections}
    study = {
        "model": name,
        "set": {k: v for k, v in model.example.items() if k not in sections},
        **sections,
    }
    kept = next(o.name for o in reversed(model.outputs[:4]) if o.kind == "float")
    fastyard.run(study | {"outputs": [kept]}, tmp_path)
    whole, frame = results(study), fastyard.scan(tmp_path).collect()
    assert frame.equals(whole.select(pl.col(f"^(point|{kept}|{kept}_se|status)$")))
    assert f"follows <b>{kept}" in opening(tmp_path)[0]
    with pytest.raises(fastyard.InputError, match="outputs"):
        fastyard.run(study, tmp_path)
    with pytest.raises(fastyard.InputError, match=f"Did you mean '{kept}'"):
        results(study | {"outputs": [kept + "x"]})
