"""Logs with a weekly rhythm, and rates counted over whole days. Day 0 is a Monday."""

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.models.common import WEEKDAY_WEIGHTS
from support import results, told

YARD = {"tracks": 5, "teams": 2, "inspection_min": 30, "hump_min": 17}


def arrivals(by_weekday, days, seed=0):
    """Gamma gaps with a variation of 0.8, at each weekday's own rate."""
    due = np.append(0, np.resize(by_weekday, days).cumsum())
    even = np.random.default_rng(seed).gamma(0.8**-2, 0.8**2, 2 * due[-1] + 50).cumsum()
    even = even[even < due[-1]]
    day = np.searchsorted(due, even, "right") - 1
    return day + (even - due[day]) / np.diff(due)[day]


def log_of(**days):
    frames = (pl.DataFrame({"station": name, "time": 45292 + own}) for name, own in days.items())
    return pl.concat(frames)


def fit(**days):
    return told(fastyard.fit_arrivals, log_of(**days), min_arrivals=3)


@pytest.mark.parametrize(
    "by_weekday",
    [[72] * 5 + [35, 20], [68] * 5 + [0, 0], [70] * 4 + [0, 4, 70], [50] * 4 + [100, 50, 50]],
)
def test_a_fitted_week_is_near_its_replay(by_weekday):
    days = arrivals(by_weekday, 26 * 7)
    table, notes = fit(A=days)
    assert ("weekly rhythm" in notes, "hole" in notes, "trend" in notes) == (True, False, False)
    assert table["trains_per_day"][0] == pytest.approx(days.size / (26 * 7), abs=1e-6)
    counts = np.bincount(days.astype(int) % 7, minlength=7)
    assert table[WEEKDAY_WEIGHTS].row(0) == pytest.approx(counts / counts.mean(), abs=1e-6)
    assert table["residual_cv"][0] == pytest.approx(0.8, abs=4 * 0.8 / days.size**0.5)
    study = {"model": "yard", "set": YARD}
    replay, replay_notes = told(results, study | {"arrivals": log_of(A=days)})
    assert "no train arrives" not in replay_notes
    fitted = results(study | {"table": table})
    assert fitted["dwell_min"][0] == pytest.approx(replay["dwell_min"][0], rel=0.1)


@pytest.mark.parametrize("missing", [[16], [21], range(14, 21)], ids=["Wed", "Mon", "a week"])
def test_a_hole_is_found_among_closed_weekends(missing):
    days = arrivals([60] * 5 + [0, 0], 56)
    days = days[~np.isin(days // 1, missing)]
    table, notes = fit(A=days)
    assert "1 hole" in notes
    open_days = np.unique(days // 1).size
    assert table["trains_per_day"][0] == pytest.approx(days.size / open_days * 5 / 7, rel=0.005)
    assert table["weight_sat", "weight_sun"].row(0) == (0, 0)


def test_a_logs_only_weekend_is_closed_but_its_only_thursday_is_missing():
    table, notes = fit(A=arrivals([60] * 5 + [0, 0], 12))
    assert (table["weight_sun"][0], "hole" in notes) == (0, False)
    table, notes = fit(A=arrivals([60, 60, 60, 0, 60, 60, 60], 10))
    assert ("weight_sun" in table, "1 hole" in notes) == (False, True)


def test_a_weekly_pause_need_not_be_whole_days():
    days = arrivals([60] * 7, 70)
    days = days[(days % 7 > 0.25) & (days % 7 < 5.6)]
    table, notes = fit(A=days)
    assert ("hole" in notes, "week after week" in notes) == (False, True)
    assert table["trains_per_day"][0] == pytest.approx(days.size / 70, rel=0.005)


@pytest.mark.parametrize(("per_day", "days"), [(2, 60), (60, 14), (20, 40)])
def test_even_weekdays_get_no_weights(per_day, days):
    table, _ = fit(**{f"S{seed}": arrivals([per_day] * 7, days, seed) for seed in range(50)})
    assert "weight_mon" not in table


def test_only_the_stations_with_a_rhythm_get_uneven_weights():
    table, notes = fit(A=arrivals([30] * 7, 56), B=arrivals([4] * 5 + [0, 0], 56))
    assert (table["weight_sun"].to_list(), "at B has a weekly rhythm" in notes) == ([1, 0], True)
    study = {"model": "queue_formula", "table": table, "set": {"service_min": 9}}
    assert "ignores the weekday weights" in told(results, study)[1]


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_day_shift_is_counted_over_whole_days(count):
    days = arrivals([25] * 7, count)
    table, _ = fit(A=days // 1 + 0.3 + days % 1 * 0.4)
    assert table["trains_per_day"][0] == pytest.approx(days.size / count)


def test_days_that_are_cut_short_count_for_their_hours():
    days = arrivals([60] * 7, 4)
    days = days[(days > 0.5) & (days < 3.5)]
    assert fit(A=days)[0]["trains_per_day"][0] == pytest.approx(days.size / 3, rel=0.02)


def test_a_quiet_station_is_counted_over_the_files_days():
    table, _ = fit(A=arrivals([30] * 7, 9), B=np.array([1.4, 2.1, 6.5, 7.2]))
    assert table["trains_per_day"][1] == pytest.approx(4 / 9, abs=1e-6)


def test_a_timetable_with_weekdays_is_fitted_over_its_week():
    trains = pl.DataFrame({"time": ["06:00", "01:00+1"], "weekday": ["Mon-Fri", "Fri Sun"]})
    with pytest.raises(fastyard.InputError, match="days='weekday'"):
        fastyard.fit_arrivals(trains, min_arrivals=3)
    table, _ = told(fastyard.fit_arrivals, trains, min_arrivals=3, days="weekday")
    assert table["trains_per_day", *WEEKDAY_WEIGHTS].row(0) == (1, 2, 1, 1, 1, 1, 1, 0)


def test_two_weeks_show_quiet_weekends():
    table, _ = fit(**{f"S{seed}": arrivals([70] * 5 + [25] * 2, 14, seed) for seed in range(10)})
    assert table["weight_sat"].max() < 0.7


@pytest.mark.parametrize(
    ("count", "worked"), [(26, [12]), (26, [12, 13]), (33, [5, 19]), (54, [12]), (54, [12, 13])]
)
def test_a_worked_weekend_makes_no_holes_of_the_others(count, worked):
    open_days = [day for day in range(count) if day % 7 < 5 or day in worked]
    table, notes = fit(A=np.ravel(np.add.outer(open_days, (np.arange(24) + 0.5) / 24)))
    per_week = 24 * (5 + len(worked) / (count // 7))
    assert (table["trains_per_day"][0], "hole" in notes) == (pytest.approx(per_week / 7), False)


def test_one_lost_saturday_is_still_a_hole():
    days = arrivals([60] * 6 + [0], 56)
    assert "1 hole" in fit(A=days[days // 1 != 19])[1]


@pytest.mark.parametrize(("first", "count"), [(0, 7), (0, 9), (2, 7)])
def test_a_short_logs_quiet_weekend_may_be_a_weekly_rhythm(first, count):
    days = arrivals([48] * 5 + [8, 8], first + count)
    _, notes = fit(A=days[days >= first])
    assert ("at A differs at the weekend" in notes, "latest part" in notes) == (True, False)


def test_a_short_log_of_even_days_gets_no_such_note():
    assert (
        "weekend" not in fit(**{f"S{seed}": arrivals([40] * 7, 8, seed) for seed in range(50)})[1]
    )


@pytest.mark.parametrize(("count", "advice"), [(2, "has 2. A fit needs"), (3, "has 3. Lower")])
def test_too_few_arrivals_get_advice_that_can_be_followed(count, advice):
    with pytest.raises(fastyard.InputError, match=advice):
        fastyard.fit_arrivals(log_of(A=np.arange(count) / 5 + 0.1))
