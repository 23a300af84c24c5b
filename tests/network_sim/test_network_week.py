"""Swinging flows, timetables, limited links and bars, against check values and exact figures."""

import itertools
import math
from collections import Counter
from datetime import datetime

import numpy as np
import polars as pl
import pytest

import fastyard
from small_networks import frames
from support import assert_within_error, one, told

FLOWS = {(0, 1): 300, (0, 2): 150, (0, 3): 110, (1, 2): 300, (1, 3): 120, (2, 3): 250}
FLOWS |= {(b, a): wagons for (a, b), wagons in FLOWS.items()}
LINE = frames(FLOWS, [{}] * 4, {(i, i + 1): 150 for i in range(3)}, through=[(0, 2)])
YARDS = {"plan": "through", "train_wagons": 50, "tracks": 4, "teams": 2, "inspection_min": 30}
YARDS |= {"hump_min": 40, "departure_tracks": 4}
FIXED = {f"{name}_cv": 0 for name in ("inspection", "hump", "makeup", "departure")}
FIXED |= dict.fromkeys(("tracks", "teams", "engines", "departure_tracks", "departure_teams"), 20)
FIXED |= {"train_wagons": 1000, "inspection_min": 30, "makeup_min": 20, "hump_min": 0.001}
MONDAY = datetime(2024, 1, 1)


def line_with(table, **columns):
    return LINE | {table: LINE[table].with_columns(pl.Series(*each) for each in columns.items())}


def departures(*rows):
    return pl.DataFrame(list(rows), ["origin", "destination", "time", "days"], orient="row")


HALF_SD = line_with("flows", sd=[wagons / 2 for wagons in FLOWS.values()])
LIMITED = line_with("links", capacity_trains=[20] * 3, closed=[None, "10:00-14:00", None])
FAILURE = {"days": 20, "focus": "S2", "focus_closed_h": 48}


@pytest.mark.parametrize(
    ("inputs", "total", "error"),
    [
        ({}, 22_813, 5),
        ({"hump_min": 50}, 23_804, 7),
        ({"hump_min": 50, "swings": True, "network": HALF_SD}, 24_834, 20),
        ({"path_fill": 0.8}, 24_487, 8),
        ({"network": LIMITED}, 24_323, 7),
        (FAILURE, 30_631, 27),
        (FAILURE | {"approach_trains": 3}, 33_172, 39),
    ],
)
def test_the_four_station_line(inputs, total, error):
    row = one("network_sim", **{"network": LINE, "days": 40} | YARDS | inputs)
    assert_within_error(row, "wagon_hours_per_day", total, error)
    assert row["status"] == "ok"


def test_a_daily_train_makes_its_wagons_wait_half_a_day():
    network = frames({(0, 1): 100}, [{}] * 2) | {
        "departures": departures(("S0", "S1", "12:00", "daily"))
    }
    row = one("network_sim", network=network, **FIXED)
    assert_within_error(row, "trip_h", 17.5)
    assert (row["late_departure_min"], row["trains_per_day"]) == (0, 1)
    assert row["timetable_load"] == [0.1, 0]


def minutes(column):
    return (pl.col(column) - MONDAY).dt.total_microseconds() / 60e6


def starting(wagons):
    return wagons.filter("counted", pl.col("station") == pl.col("origin"))


def test_daily_flows_have_the_asked_moments():
    """The first two flows share an origin, and the last takes the default deviation."""
    means, days, batches = [40, 25, 30], 3000, 20
    network = frames(dict(zip([(0, 1), (0, 2), (2, 1)], means, strict=True)), [{}] * 3)
    network["flows"] = network["flows"].with_columns(sd=pl.Series([24, 20, None]))
    inputs = {"swings": True, "autocorrelation": 0.4, "correlation": 0.3, "sd_a": 1.5, "sd_b": 0.8}
    inputs |= FIXED | {"train_wagons": 200, "flow_scale": 1.5, "days": days}
    wagons = starting(
        fastyard.trace({"model": "network_sim", "network": network, "set": inputs}).wagons
    ).with_columns(day=(minutes("humped") // 1440).cast(int))
    counts = np.array(
        [
            np.bincount(own["day"], own["wagons"], days)
            for own in wagons.sort("origin", "destination").partition_by("origin", "destination")
        ]
    )
    sd = np.array([1.5 * 24, 1.5 * 20, 1.5 * 45**0.8])
    scores = (counts - 1.5 * np.array(means)[:, None]) / sd[:, None]
    for name, values, expected in (
        ("mean", scores, 0),
        ("variance", scores**2, 1),
        ("autocorrelation", scores * np.roll(scores, 1, 1), 0.4),
        ("correlation", scores * np.roll(scores, 1, 0), 0.3),
    ):
        for own in (*values, values.mean(0)):
            by_batch = own.reshape(batches, -1).mean(1)
            error = by_batch.std(ddof=1) / math.sqrt(batches)
            assert abs(by_batch.mean() - expected) < 4 * error < 0.35, name


def test_every_trip_on_a_timetable_follows_its_connections():
    # By train: its weekdays and its hour. The train from 0 to 2 passes 1.
    trains = {
        (0, 1): [("1234567", 7), ("135", 19)],
        (0, 2): [("12345", 23)],
        (1, 2): [("1234567", 1), ("1234567", 13)],
        (2, 3): [("246", 6), ("7", 15)],
    }
    ways = {(0, 1): (0, 1), (0, 2): (0, 2), (0, 3): (0, 2, 3), (1, 3): (1, 2, 3), (2, 3): (2, 3)}
    run_min = {(0, 1): 120, (0, 2): 120 + 30 + 204, (1, 2): 204, (2, 3): 66}
    cutoffs_min = [120, 150, 200]

    def last_arrival(way, time):
        for train in itertools.pairwise(way):
            dues = (
                10080 * (time // 10080 + week) + 1440 * (int(day) - 1) + 60 * hour
                for week in (0, 1)
                for weekdays, hour in trains[train]
                for day in weekdays
            )
            arrival = (
                min(due for due in dues if due - cutoffs_min[train[0]] > time) + run_min[train]
            )
            time = arrival + 30
        return arrival

    stations = [{}, {"cutoff_min": 150}, {"cutoff_min": 200}, {}]
    links = {(0, 1): 100, (1, 2): 170, (2, 3): 55}
    network = frames(dict.fromkeys(ways, 30), stations, links, through=[(0, 2)])
    network["departures"] = departures(
        *(
            (f"S{a}", f"S{b}", f"{hour:02d}:00", weekdays)
            for (a, b), rows in trains.items()
            for weekdays, hour in rows
        )
    )
    study = {"model": "network_sim", "network": network, "set": FIXED | {"plan": "through"}}
    wagons = fastyard.trace(study).wagons
    ends = [pl.col(name).str.slice(1).cast(int) for name in ("origin", "destination")]
    expected, found = Counter(), Counter()
    for *flow, born, count in starting(wagons).select(*ends, minutes("humped"), "wagons").rows():
        expected[*flow, last_arrival(ways[*flow], born)] += count
    ended = wagons.filter("counted", pl.col("station") == pl.col("destination"))
    for *key, count in ended.select(*ends, minutes("arrived").round(4), "wagons").rows():
        found[*key] += count
    assert found == expected
    assert len(found) > 100


@pytest.mark.parametrize(
    ("capacity_trains", "closed", "passes"),
    [
        (20, None, 20),
        (20, "10:00-14:00", 17),
        (24, "22:00-02:00, 12:00-12:30", 20),
        (24, "Mon 00:00-Tue 00:00", 24 * 6 / 7),
        # The train after 1,000 minutes is in time, and so are two more. The fifth must wait.
        (1.44, "16:50-24:00", 4 / 3),
    ],
)
def test_a_links_load_is_its_trains_over_those_that_it_passes(capacity_trains, closed, passes):
    network = frames({(0, 1): 1500, (1, 0): 25}, [{}] * 2, {(0, 1): 100})
    network["links"] = network["links"].with_columns(
        capacity_trains=capacity_trains, closed=pl.lit(closed, pl.String)
    )
    sizes = {"days": 21, "warmup_days": 3, "runout_days": 0, "replications": 2}
    row = one("network_sim", network=network, **FIXED | sizes | {"train_wagons": 50})
    assert row["link_trains_per_day"] == pytest.approx([30, 0.5])
    assert row["link_load"] == pytest.approx([30 / passes, 0.5 / passes])
    assert (row["status"], row["bottleneck"]) == ("overloaded", "S0→S1")
    assert row["train_km_per_day"] / 100 == pytest.approx(passes + 0.5, abs=0.15)


def test_an_overloaded_link_on_the_way_leaves_every_part_positive():
    network = frames({(0, 2): 500}, [{}] * 3, {(0, 1): 100, (1, 2): 100}, through=[(0, 2)])
    network["links"] = network["links"].with_columns(capacity_trains=pl.Series([None, 2]))
    row = one("network_sim", network=network, **YARDS, runout_days=5, replications=2)
    assert (row["status"], row["bottleneck"]) == ("overloaded", "S1→S2")
    # The run ends with all the counted wagons waiting at S1, after 2 h on the line and the stop.
    assert row["running_wagon_hours"] == pytest.approx(2.5 * 500)
    assert row["link_wait_wagon_hours"] > 0.9 * row["wagon_hours_per_day"]


@pytest.mark.parametrize(("days", "status"), [("daily", "ok"), ("Mon-Fri", "overloaded")])
def test_an_overfull_timetable_is_the_bottleneck(days, status):
    rows = [("S3", "S2", f"{hour:02d}:00", days) for hour in range(0, 24, 2)]
    network = LINE | {"departures": departures(*rows)}
    row = one("network_sim", network=network, **YARDS | {"hump_min": 20}, replications=16)
    assert (row["status"], row["bottleneck"]) == (status, "S3")
    assert row["timetable_load"] == pytest.approx([0, 0, 0, 0.8 if status == "ok" else 0.8 * 7 / 5])


def test_a_network_that_locks_up_is_overloaded():
    """Each of two full yards comes to hold trains for the other, which is barred."""
    tight = {"bowl_wagons": 120, "tracks": 1, "departure_tracks": 1, "departure_wait_min": 0}
    network = frames({(0, 3): 250, (3, 0): 250}, [{}, tight, tight, {}])
    inputs = YARDS | {"network": network, "plan": "sectional", "hump_min": 20, "replications": 8}
    failure = {"focus_link": "S1-S2", "focus_closed_h": 48}
    assert one("network_sim", **inputs, approach_trains=1)["status"] == "ok"
    assert one("network_sim", **inputs, **failure)["status"] == "ok"
    for locking in (failure, {"hump_break_h": 12}):
        row = one("network_sim", **inputs, **locking, approach_trains=1)
        assert (row["status"], row["bottleneck"] in ("S1", "S2")) == ("overloaded", True)
        assert max(row["load"]) < 1  # no stage is short of capacity


def test_the_stated_error_of_swinging_flows_matches_the_spread_over_seeds():
    network = frames({(0, 1): 150, (0, 2): 100}, [{}] * 3)
    network["flows"] = network["flows"].with_columns(sd=pl.Series([80, 60]))
    inputs = {"swings": True, "autocorrelation": 0.7, "correlation": 0.4, "forecast_cv": 0.1}
    inputs |= {"tracks": 9, "inspection_min": 30, "replications": 16, "seed": np.arange(100)}
    frame = fastyard.evaluate("network_sim", network=network, **inputs)
    stated = math.sqrt((frame["wagon_hours_per_day_se"] ** 2).mean())
    assert frame["wagon_hours_per_day"].std() / stated == pytest.approx(1, abs=4 / math.sqrt(200))


@pytest.mark.parametrize(
    ("place", "inputs"),
    [
        ("hump", {"hump_min": 360}),
        ("timetable", {"path_fill": 0.8}),
        ("link", {"link_capacity_scale": 0.04}),
    ],
)
def test_slow_swings_need_a_long_warm_up(place, inputs):
    """The place has a load of 3/4, which such a flow exceeds for weeks in a few replications."""
    network = frames({(0, 1): 150}, [{}] * 2, {(0, 1): 100})
    network["flows"] = network["flows"].with_columns(sd=45)
    network["links"] = network["links"].with_columns(capacity_trains=100)
    inputs = inputs | {"network": network, "train_wagons": 50, "tracks": 9, "inspection_min": 30}
    inputs |= {"swings": True, "cut_wagons": 1, "replications": 16}
    statuses = fastyard.evaluate(
        "network_sim",
        **inputs,
        autocorrelation=[0, 0.88, 0.88, 0],
        forecast_cv=[0, 0, 0, 0.15],
        warmup_days=[10, 10, 150, 150],
    )["status"]
    assert list(statuses) == ["ok", "unsettled", "ok", "unsettled"], place


def test_precision_counts_whole_weeks():
    network = line_with("links", closed=[None, "Sat 00:00-Sun 12:00", None])
    inputs = YARDS | {"network": network, "hump_min": 20, "replications": 16}
    whole = one("network_sim", **inputs, precision=0.1)
    assert (whole["status"], whole["days_used"]) == ("ok", 28)
    assert one("network_sim", **inputs, days=12)["status"] == "unsettled"
    grown = one("network_sim", **inputs, days=12, precision=0.1)
    assert (grown["status"], grown["days_used"] % 7) == ("ok", 0)
    name = "wagon_hours_per_day"
    assert_within_error(grown, name, whole[name], whole[f"{name}_se"])


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        ({"cut_wagons": 40}, "the cuts alone vary more than the sd of S0→S1, S0→S2"),
        ({"autocorrelation": 0.95}, "have a weaker autocorrelation than asked"),
        ({"autocorrelation": 0.5}, ""),
    ],
)
def test_swings_that_the_cuts_hide_get_a_note(inputs, expected):
    inputs = YARDS | inputs | {"swings": True, "days": 1, "replications": 2}
    _, notes = told(one, "network_sim", network=HALF_SD, **inputs)
    assert expected in notes if expected else not notes
