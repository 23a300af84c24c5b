import csv
from collections import Counter

import pytest

import fastyard
from support import one, outside_data, results

YARD = {"tracks": 1, "inspection_min": 50, "hump_min": 10, "inspection_cv": 0, "hump_cv": 0}
LOG = (
    "station,time\nA,2024-01-03 06:00\nB,2024-01-04 23:30\nA,2024-01-08 06:00\nA,2024-01-08 06:20\n"
)


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    return {"file": tmp_path / "log.csv"}


def test_replays_station_pl094():
    path = outside_data("freight_trains.csv")
    with path.open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["arrival_id"] == "PL094"]
    minutes = sorted(round(float(row["arrival_time"]) * 86400) / 60 for row in rows)
    free, dwell = 0, 0
    for arrived in minutes:
        free = max(free, arrived) + 60
        dwell += free - arrived
    columns = {"time": "arrival_time", "station": "arrival_id"}
    row = one(
        "yard",
        **YARD,
        profile=True,
        arrivals={"file": path, "columns": columns, "station": "PL094"},
    )
    assert row["trains_counted"] == len(rows) > 300
    assert row["dwell_min"] == pytest.approx(dwell / len(rows))
    hours = Counter(int(minute // 60 % 24) for minute in minutes)
    shares = [count / sum(row["arrivals_profile"]) for count in row["arrivals_profile"]]
    assert shares == pytest.approx([hours[hour] / len(rows) for hour in range(24)])


@pytest.mark.parametrize("model", ["yard", "yard_ode"])
def test_each_station_of_a_table_gets_its_own_trains(model, log, tmp_path):
    (tmp_path / "t.csv").write_text("station\nB\nA\n")
    study = {"model": model, "table": tmp_path / "t.csv", "arrivals": log, "set": YARD}
    frame = results(study | {"grid": {"teams": [1, 2]}})
    assert frame["trains_counted"].to_list() == [1, 1, 3, 3]
    assert frame["hump_load"].to_list() == pytest.approx([n / 6 * 10 / 1440 for n in (1, 1, 3, 3)])


def test_weekly_closures_follow_the_timetables_own_weekdays(log):
    def hold(day):
        closures = {"line": [f"{day} 05:00-07:00"]}
        return one("yard", **YARD, arrivals=log | {"station": "A"}, closures=closures)[
            "window_hold_min"
        ]

    assert [hold(day) for day in ("Wed", "Tue", "Monday")] == pytest.approx([20, 0, (60 + 48) / 3])


def test_a_longer_period_repeats_the_timetable(log):
    row = one("yard", **YARD, arrivals=log | {"station": "A"}, days=12, warmup_days=7)
    assert (row["trains_counted"], row["dwell_min"]) == (6, pytest.approx((60 + 60 + 100) / 3))


@pytest.mark.parametrize(
    ("section", "inputs", "message"),
    [
        ({}, {}, "has 2 stations. Choose one"),
        ({"station": "aa"}, {}, "no arrival at 'aa'. Did you mean 'A'"),
        ({"station": "A"}, {"trains_per_day": 5}, "the timetable replaces trains_per_day"),
    ],
)
def test_refusals(log, section, inputs, message):
    with pytest.raises(fastyard.InputError, match=message):
        fastyard.evaluate("yard", **YARD, **inputs, arrivals=log | section)
