"""One rule for every calendar longer than a day: whole periods, after a warm-up that is enough."""

import contextlib

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.models.receiving import periods, yard, yard_simulation
from fastyard.study.file import load_study
from support import assert_within_error, one, results, told

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
YARD = {"tracks": 5, "teams": 2, "inspection_min": 30, "hump_min": 17}
DRAWN = YARD | {"trains_per_day": 60}
HOURS = [f"{hour:02d}:00" for hour in range(24)]
EXTRAS = [f"{hour:02d}:{minute}" for hour in range(24) for minute in (15, 30, 45)]
WEEKEND_PEAK = pl.DataFrame({"time": HOURS + EXTRAS, "days": ["daily"] * 24 + ["Sat Sun"] * 72})
CALENDARS = {
    "[closures]": DRAWN | {"closures": {"hump": ["Sat 06:00-Sat 20:00"]}},
    "[arrivals]": YARD | {"arrivals": WEEKEND_PEAK},
    "the weekday weights": DRAWN | {"weight_sun": 0},
}
WEEKEND = {"line": ["Fri 18:00-Sun 06:00"]}


@pytest.mark.parametrize("model", ["yard", "yard_ode"])
@pytest.mark.parametrize("cause", CALENDARS)
def test_a_part_of_a_week_is_unsettled_and_its_cause_is_named(model, cause):
    frame, notes = told(fastyard.evaluate, model, **CALENDARS[cause], days=[5, 10, 28, 30])
    assert list(frame["status"]) == ["unsettled", "unsettled", "ok", "unsettled"]
    assert f"not a whole number of weeks, so some days of {cause} count" in notes
    assert not told(one, model, **CALENDARS[cause])[1]


@pytest.mark.parametrize("cause", CALENDARS)
def test_precision_gets_the_long_runs_answer(cause):
    row = one("yard", **CALENDARS[cause], days=5, precision=0.01)
    long = one("yard", **CALENDARS[cause], days=560, warmup_days=70)
    assert (row["status"], row["days_used"] % 7) == ("ok", 0)
    assert_within_error(row, "dwell_min", long["dwell_min"], long["dwell_min_se"])


def test_closures_that_are_the_same_every_day_need_no_whole_weeks():
    hump = [f"{day} 23:00-01:00" for day in ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")]
    row, notes = told(one, "yard", **DRAWN, closures={"hump": hump}, days=30)
    assert (row["status"], notes) == ("ok", "")


@pytest.mark.parametrize(
    "closures", [WEEKEND, {"line": ["Fri 18:00-Mon 06:00"]}, {"teams": ["Fri 06:00-Sat 12:00"]}]
)
def test_a_warmup_that_misses_a_closures_backlog_is_unsettled(closures):
    inputs = DRAWN | {"closures": closures}
    long = one("yard", **inputs, days=420, warmup_days=70)
    assert one("yard", **inputs, warmup_days=2)["status"] == "unsettled"
    for more in ({}, {"warmup_days": 2, "precision": 0.005}):
        row = one("yard", **inputs, **more)
        assert row["status"] == "ok"
        name = "dwell_with_hold_min"
        assert_within_error(row, name, long[name], long[f"{name}_se"])


@pytest.mark.parametrize("model", ["yard", "yard_ode", "station"])
@pytest.mark.parametrize(
    ("span", "warmup_days"),
    [
        ("Mon 05:00-13:00", 2),
        ("Sat 06:00-Sun 20:00", 2),
        ("Fri 18:00-Sun 06:00", 7),
        ("Thu 06:00-Fri 18:00", 7),
    ],
)
def test_the_default_warmup_is_a_week_only_where_two_days_are_too_few(model, span, warmup_days):
    design = load_study({"model": model, "set": DRAWN, "closures": {"hump": [span]}})
    assert design.constants["warmup_days"] == warmup_days


@pytest.mark.parametrize("window_share", [1, 0.5])
def test_the_stocks_follow_littles_law_and_judging_changes_no_figure(monkeypatch, window_share):
    """Hundreds of trains are still held on the line when the counted days end."""
    inputs = DRAWN | {"closures": {"line": ["Fri 00:00-Mon 06:00"]}, "trains_per_day": 40}
    inputs |= {"window_h": 1, "window_share": window_share, "arrival_cv": 0, "replications": 70}
    seen = []
    monkeypatch.setattr(
        yard_simulation,
        "has_settled",
        lambda stocks, warmup_bins, _: seen.append(stocks[..., warmup_bins:]) or True,
    )
    row = one("yard", **inputs)
    on_line, in_yard = seen[0].mean((1, 2)) / 40
    assert on_line == pytest.approx(row["window_hold_min"], rel=1e-3)
    assert in_yard == pytest.approx(row["dwell_min"], rel=4 * row["dwell_min_se"] / in_yard)
    monkeypatch.setattr(yard, "_judged_periods", lambda batch: np.zeros(batch.size, int))
    assert one("yard", **inputs) == row


def test_only_a_dated_timetable_is_a_replay():
    """The weekend's wagons wait 23 hours and the others 6, which makes 16 over a week."""
    cuts = {"train": [1, 2], "destination": "N", "wagons": [10, 50]}
    inputs = YARD | {"departures": pl.DataFrame({"time": ["12:00"], "destination": "N"})}
    inputs |= dict.fromkeys(("inspection_cv", "hump_cv", "makeup_cv", "departure_cv"), 0)
    weekly = pl.DataFrame(cuts | {"time": ["06:00", "13:00"], "days": ["daily", "Sat Sun"]})
    for more in ({}, {"warmup_days": 0}):
        row, notes = told(one, "station", **inputs, arrivals=weekly, days=5, **more)
        assert row["status"] == "unsettled"
        assert "some days of [arrivals] count" in notes
    row = one("station", **inputs, arrivals=weekly, days=5, precision=0.01)
    assert (row["status"], row["dwell_h"]) == ("ok", pytest.approx(16))
    dated = pl.DataFrame(cuts | {"time": ["2024-01-01 06:00", "2024-01-07 13:00"]})
    row, notes = told(one, "station", **inputs, arrivals=dated, days=5, warmup_days=7)
    assert (row["status"], "whole number" in notes) == ("ok", False)


def test_weekly_departures_are_named_too():
    departures = pl.DataFrame({"time": ["12:00"], "destination": "N", "days": "Mon-Fri"})
    inputs = YARD | {"trains_per_day": 0.2, "departures": departures, "days": 10}
    assert "some days of [departures] count" in told(one, "station", **inputs)[1]


@pytest.mark.parametrize(
    ("model", "inputs", "holds"),
    [
        ("yard", {"warmup_days": 7}, True),
        ("yard", {"warmup_days": 7, "precision": 0.005}, True),
        ("yard", {"warmup_days": 2}, False),
        ("yard", {"warmup_days": 2, "precision": 0.005}, False),
        ("yard_ode", {"days": 28}, True),
        ("yard_ode", {"days": 30}, False),
    ],
)
@pytest.mark.parametrize("kept", [{}, {"outputs": ["dwell_min"]}])
def test_a_folder_of_revision_2_resumes_only_if_its_rows_hold(
    model, inputs, holds, kept, tmp_path, monkeypatch
):
    study = {"model": model, "set": DRAWN | inputs, "closures": WEEKEND, **kept}
    study["grid"] = {"train_wagons": [50, 60]}
    with monkeypatch.context() as earlier:
        earlier.setitem(vars(load_study(study).model), "revision", 2)
        earlier.setattr(periods, "period_days", lambda *_: 1)
        fastyard.run(study, tmp_path, shard=(0, 2), chunk_points=1)
    with (
        contextlib.nullcontext()
        if holds
        else pytest.raises(fastyard.InputError, match="results for")
    ):
        assert fastyard.run(study, tmp_path).computed_points == 1
        assert fastyard.scan(tmp_path).collect().equals(results(study))
