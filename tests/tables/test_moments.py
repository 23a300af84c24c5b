"""Times on later days, times with no colon, and rows with no time."""

import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from fastyard import FastyardWarning, InputError
from fastyard.tables import open_table
from fastyard.tables.logs import ARRIVALS, read_log
from fastyard.tables.moments import read_moments

MAY_6_H = 45_418 * 24


def moments(*cells, **options):
    return read_moments(open_table(pl.DataFrame({"a": cells}), Path(), "t", ["a"]), 0, **options)


def hours(columns, **spec):
    return list(read_log({"file": pl.DataFrame(columns), **spec}, Path(), "t").times_s[""] / 3600)


@pytest.mark.parametrize(
    ("text", "clock_h", "offset_h"),
    [
        *((f"18:00{mark}", 66, 0) for mark in ("+2", " +2", " D+2", " (+2)", "+2d", " +2 сут")),
        ("6:00 pm +1", 42, 0),
        ("0600+1", 30, 0),
        ("18:00 D+12", 306, 0),
        ("18:00+03:00 D+1", 42, 3),
        *((f"18:00{zone}", 18, 3) for zone in ("+03", "+03:00", "+0300", " UTC+3")),
        ("2024-05-06 18:00+3", 18, 3),
        ("2024-05-06 1800", 18, 0),
    ],
)
def test_later_days_and_offsets_are_told_apart(text, clock_h, offset_h):
    _, clock_s, offset_s = moments(text)
    assert (clock_s[0] / 3600, offset_s[0] / 3600) == (clock_h, offset_h)


def test_empty_cells_are_allowed_only_on_request():
    day_s, clock_s, _ = moments(None, "06:00+1", "-", "2024-05-06 07:00", may_be_empty=True)
    np.testing.assert_equal(day_s / 3600, [np.nan, np.nan, np.nan, MAY_6_H])
    np.testing.assert_equal(clock_s / 3600, [np.nan, 30, np.nan, 7])
    with pytest.raises(InputError, match="is empty"):
        moments(None, "06:00")


def test_beside_dates_a_mark_on_some_times_is_a_day_and_on_all_an_offset():
    date = ["2024-05-06"] * 3
    later = hours({"date": date, "time": ["22:00", "01:30+1", "02:00 D+2"]})
    assert later == [MAY_6_H + hour for hour in (22, 25.5, 50)]
    with pytest.warns(FastyardWarning, match="read as an offset"):
        zoned = hours({"date": date, "time": ["01:00+1", "04:00+2", "05:00+2"]})
    assert zoned == [MAY_6_H + hour for hour in (2, 4, 5)]


def test_times_with_no_colon():
    assert hours({"time": ["0015", "0930", "2400"]}) == [0, 0.25, 9.5]
    with pytest.raises(InputError, match='time_unit = "hhmm"'):
        hours({"time": [15, 930, 1300]})
    assert hours({"time": [15, 930, 1300]}, time_unit="hhmm") == [0.25, 9.5, 13]
    assert hours({"time": range(0, 1600, 103)}) == pytest.approx(np.arange(16) * 1.05)
    with pytest.raises(InputError, match="'0975' is not a date or a time"):
        hours({"time": ["0015", "0975"]})


@pytest.mark.parametrize("nothing", [None, "NULL", "NaT", "--:--", "—", "нет"])
def test_a_row_with_no_time_is_passed_over(nothing):
    columns = {"date": ["2024-05-06", None, "2024-05-06"], "time": ["06:00", nothing, "09:00"]}
    with pytest.warns(FastyardWarning, match="passed over 1 row with no time"):
        assert hours(columns) == [MAY_6_H + 6, MAY_6_H + 9]


@pytest.mark.parametrize(("train", "refused"), [("7", True), (None, True), ("8", False)])
def test_a_cut_with_no_time_is_not_lost(train, refused):
    cuts = pl.DataFrame({"train": ["7", train], "time": ["06:00", None], "wagons": [30, 20]})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if refused:
            with pytest.raises(InputError, match="may belong to the train above"):
                read_log(cuts, Path(), "t", ARRIVALS | {"wagons": ()})
        else:
            assert read_log(cuts, Path(), "t", ARRIVALS | {"wagons": ()}).rows == {"": [[0]]}
