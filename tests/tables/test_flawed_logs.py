"""Logs with a rhythm, holes, stray dates or a trend: fitted, and replayed."""

import numpy as np
import polars as pl
import pytest

import fastyard
from support import results, told

YARD = {"tracks": 5, "teams": 2, "inspection_min": 30, "hump_min": 17}


def days_of(count, per_day=60, cv=0.8, seed=0):
    return np.random.default_rng(seed).gamma(cv**-2, cv**2 / per_day, count).cumsum()


def log_of(**days):
    frames = (pl.DataFrame({"station": name, "time": 45292 + own}) for name, own in days.items())
    return pl.concat(frames)


def replayed(log, **more):
    return told(results, {"model": "yard", "arrivals": log, "set": YARD, **more})


CLEAN = days_of(3600)
NIGHTS = (lambda days: days // 1 + 0.25 + days % 1 * 0.75)(days_of(2700, 45))
FLAWED = {
    "a missing day": (CLEAN[CLEAN // 1 != 9], "1 hole"),
    "a missing week": (CLEAN[CLEAN // 7 != 2], "1 hole"),
    "a night closure": (NIGHTS, ""),
    "a night closure and a missing day": (NIGHTS[NIGHTS // 1 != 9], "1 hole"),
    "a mistyped year": (CLEAN + 366 * (np.arange(3600) == 7), "in line 7"),
    "a mistyped century": (CLEAN - 36_000 / 2 * (np.arange(3600) == 7), "in line 7"),
}


@pytest.mark.parametrize(("days", "words"), FLAWED.values(), ids=FLAWED)
def test_a_fitted_yard_is_near_the_replay(days, words):
    table, notes = told(fastyard.fit_arrivals, log_of(A=days))
    replay, replay_notes = replayed(log_of(A=days))
    fitted = results({"model": "yard", "table": table, "set": YARD})
    assert fitted["dwell_min"][0] == pytest.approx(replay["dwell_min"][0], rel=0.1)
    assert table["residual_cv"][0] == pytest.approx(0.8, abs=0.05)
    assert table["trains_per_day"][0] == pytest.approx(60 if days.size > 3000 else 45, rel=0.04)
    assert (words in notes, "trend" in notes, bool(replay_notes)) == (True, False, bool(words))


@pytest.mark.parametrize("per_day", [5, 60])
def test_small_logs_keep_their_variation_and_raise_no_alarm(per_day):
    days = {f"S{seed}": days_of(20, per_day, seed=seed) for seed in range(400)}
    table, notes = told(fastyard.fit_arrivals, log_of(**days))
    assert table["residual_cv"].mean() == pytest.approx(
        0.8, abs=4 * table["residual_cv"].std() / 20
    )
    assert notes.count(" from 20") <= 4


def test_a_trend_is_told():
    rising = 60 * (np.sqrt(1 + 3 * CLEAN / 60) - 1)  # the rate doubles
    notes = told(fastyard.fit_arrivals, log_of(A=rising))[1]
    percent = notes.partition("trend, from the log's start to its end: A +")[2].partition("%")[0]
    assert int(percent) == pytest.approx(100, abs=15)


def test_a_short_record_has_its_own_span():
    log = log_of(A=days_of(240, 2), B=days_of(555, 93))
    both, notes = replayed(log, table=pl.DataFrame({"station": ["A", "B"]}))
    alone = replayed({"file": log, "station": "B"})[0]
    assert (list(both["status"]), "own span" in notes) == (["ok", "overloaded"], True)
    assert (both["hump_load"][1], alone["hump_load"][0]) == pytest.approx((1.1, 1.1), abs=0.17)
    assert alone["trains_counted"][0] == 555


@pytest.mark.parametrize("model", ["yard", "yard_ode", "station"])
def test_residual_cv_replaces_arrival_cv_and_is_scaled_with_it(model):
    study = {
        "model": model,
        "set": YARD | {"trains_per_day": 50},
        "scale": {"arrival_cv": [1, 0.5]},
    }
    plain, residual = (
        results(study | {"table": pl.DataFrame(columns)})
        for columns in ({"arrival_cv": 0.6}, {"arrival_cv": 1.5, "residual_cv": 0.6})
    )
    assert residual.drop("arrival_cv", "residual_cv").equals(plain.drop("arrival_cv"))
    assert list(residual["residual_cv"]) == [0.6, 0.3]


@pytest.mark.parametrize(("days", "said"), [(NIGHTS, True), (CLEAN, False), (CLEAN[:40], False)])
def test_a_model_that_ignores_strong_weights_says_so(days, said):
    table = told(fastyard.fit_arrivals, log_of(A=days))[0]
    notes = told(results, {"model": "queue", "table": table, "set": {"service_min": 17}})[1]
    assert ("ignores the hourly weights" in notes) == said
