"""`station` against its SimPy twin and a case traced on paper, and the tables of a real plan."""

import random
from pathlib import Path

import polars as pl
import pytest

import fastyard
from fastyard.models.common import WEEKDAY_WEIGHTS
from support import assert_within_error, gamma_draws, line_picks, one, results
from twins import whole_yard as twin

YARD = {
    "trains_per_day": 40,
    "tracks": 5,
    "teams": 2,
    "inspection_min": 30,
    "hump_min": 17,
    "days": 5,
}
WEEKLY = {
    "line": ("line", "Mon 05:00-13:00", (300, 480)),
    "hump": ("hump", "Tue 22:40-Wed 02:00", (2800, 200)),
    "team_closures": ("teams", "Tue 01:00-05:00", (1500, 240)),
    "engine_closures": ("engines", "Wed 10:00-15:00", (3480, 300)),
}
CLOSED = {name: [span] for name, (*_, span) in WEEKLY.items()}


def random_plan(trains, destinations, seed):
    """Trains of 20 to 150 wagons, several of which come at the same minute."""
    rng, plan = random.Random(seed), []
    for time in sorted(rng.randrange(0, 1440, 40) for _ in range(trains)):
        cuts, wagons = [], rng.randint(20, 150)
        while wagons:
            cuts.append((rng.randrange(destinations), min(rng.randint(1, 7), wagons)))
            wagons -= cuts[-1][1]
        plan.append((time, cuts))
    plan[0][1][:0] = [(k, 1) for k in range(destinations)]  # so that they are met in their order
    return {"plan": plan, "destinations": destinations}


def blocks(trains, destinations, each):
    return [
        (i * 1440 // trains + 7, sorted((i * each + k) % destinations for k in range(each)))
        for i in range(trains)
    ]


def weekly(case, seed):
    """The same plan and timetable, with each train on some days of the week."""
    rng, changed = random.Random(seed), {"period_days": 7, "days": 14}
    for name in ("plan", "timetable"):
        trains = [
            (1440 * day + time, *rest)
            for i, (time, *rest) in enumerate(case[name])
            for day in rng.sample(range(7), rng.randint(4, 7) if i else 7)
        ]
        changed[name] = sorted(trains, key=lambda train: train[0])
    return case | changed


def booked(case, seed):
    """Half of the cuts are booked, up to 30 hours ahead."""
    rng = random.Random(seed)
    plan = [
        (time, [cut + (rng.randrange(0, 1800, 7),) * (rng.random() < 0.5) for cut in cuts])
        for time, cuts in case["plan"]
    ]
    return case | {"plan": plan}


def own_trains(trains, seed):
    rng = random.Random(seed)
    owns = {"cutoff_min": (31, 95, 333), "outbound_wagons": (25, 70, 110)}
    return [
        (*train, {name: rng.choice(some) for name, some in owns.items() if rng.random() < 0.7})
        for train in trains
    ]


LOCAL = {"leaves_after_h": {6: 5.5, 7: 30}}
PLANS = [
    weekly(random_plan(14, 6, 10) | {"timetable": blocks(24, 6, 2)}, 0) | CLOSED,
    booked(random_plan(14, 6, 11), 0) | {"timetable": blocks(24, 6, 2), "min_wagons": 20},
    booked(random_plan(12, 4, 12), 1) | {"timetable": blocks(24, 4, 1), "window_h": 5},
    random_plan(14, 6, 13) | {"timetable": own_trains(blocks(24, 6, 2), 0), "connection_h": 2},
    random_plan(16, 8, 14) | LOCAL | {"bowl_wagons": 480, "max_wait_h": 9},
    weekly(
        booked(random_plan(12, 8, 15), 2) | LOCAL | {"timetable": own_trains(blocks(24, 6, 2), 1)},
        1,
    )
    | {"bowl_wagons": 750},
    random_plan(20, 8, 0),
    random_plan(16, 50, 1) | {"hump_min": None, "track_wagons": 30},
    random_plan(8, 6, 2) | {"hump_min": None, "breakup": "lead"},
    random_plan(20, 10, 3) | {"max_wait_h": 5, "min_wagons": 25},
    random_plan(20, 10, 4) | {"bowl_wagons": 350, "engines": 1},
    random_plan(20, 10, 5) | {"bowl_wagons": 400, "max_wait_h": 7, "hump_break_h": 2} | CLOSED,
    random_plan(18, 12, 6) | {"timetable": blocks(36, 12, 3), "min_wagons": 15},
    random_plan(14, 6, 7)
    | {"timetable": blocks(24, 6, 1), "cutoff_min": 70, "connection_h": 3, "bowl_wagons": 420},
    random_plan(22, 5, 8)
    | {"departure_tracks": 2, "engines": 3, "window_h": 5, "window_share": 0.5},
    random_plan(20, 7, 9)
    | {"outbound_wagons": 35, "departure_teams": 3, "makeup_cv": 1.2}
    | CLOSED,
]
DRAWN = [
    {},
    {"hump_min": None, "trains_per_day": 50},
    LOCAL | {"destinations": 8},
    {"hump_min": None, "breakup": "lead", "trains_per_day": 20, "destinations": 5},
    {"destination_skew": 1, "max_wait_h": 6, "min_wagons": 30},
    {"max_wait_h": 4, "destinations": 6, "cut_wagons": 8},
    {"bowl_wagons": 400, "engines": 1, "makeup_min": 22},
    {"timetable": blocks(48, 12, 2), "trains_per_day": 30, "min_wagons": 20},
    {"engines": 1, "departure_tracks": 3, "outbound_wagons": 70, "train_wagons": 45} | CLOSED,
    {"window_h": 6, "window_share": 0.7, "weights": [1] * 12 + [3] * 12, "cut_wagons": 1},
    {"weekdays": [2, 1, 1, 1, 2, 0, 0.5], "trains_per_day": 20, "days": 7},
]


def clock(minutes):
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def later(minutes):
    return minutes // 1440, clock(minutes % 1440)


def ours(case, **inputs):
    inputs = YARD | {"warmup_days": 2} | case | inputs
    is_weekly = inputs.pop("period_days", 1) == 7
    inputs |= {f"weight_{hour:02d}": w for hour, w in enumerate(inputs.pop("weights", []))}
    inputs |= dict(zip(WEEKDAY_WEIGHTS, inputs.pop("weekdays", []), strict=False))
    if closures := {
        key: [text] for name, (key, text, _) in WEEKLY.items() if inputs.pop(name, None)
    }:
        inputs["closures"] = closures
    destinations = inputs.get("destinations", 0)

    def when(time):
        day = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")[time // 1440]
        return {"time": clock(time % 1440), "days": day if is_weekly else "daily"}

    if plan := inputs.pop("plan", None):
        rows = [
            when(time)
            | {"train": i, "destination": k + 1, "wagons": wagons}
            | {"booked": "{1}+{0}".format(*later(time % 1440 + lead[0])) if lead else None}
            for i, (time, cuts) in enumerate(plan)
            for k, wagons, *lead in cuts
        ]
        inputs["arrivals"] = pl.DataFrame(rows, infer_schema_length=None)
        del inputs["trains_per_day"], inputs["destinations"]
    if trains := inputs.pop("timetable", None):
        rows = [
            when(time) | {"destination": ", ".join(str(k + 1) for k in names)} | dict(*own)
            for time, names, *own in trains
        ]
        inputs["departures"] = pl.DataFrame(rows, infer_schema_length=None)
    if stays := inputs.pop("leaves_after_h", None):
        rows = [(k + 1, 1, stays.get(k)) for k in range(destinations)]
        columns = {"destination": int, "share": int, "leaves_after_h": float}
        inputs["destinations"] = pl.DataFrame(rows, columns, orient="row")
    return one("station", **inputs)


@pytest.mark.parametrize("case", PLANS)
def test_a_real_plan_equals_simpy_on_shared_draws(case):
    def draws(given, replication):
        return {"line": line_picks(replication)} | {
            name: iter(gamma_draws(0, stream, replication, getattr(given, f"{name}_cv"), 3000))
            for stream, name in enumerate(twin.STREAMS)
        }

    if not {"timetable", "max_wait_h", "bowl_wagons"} & case.keys():
        case = case | {"bowl_wagons": 10**6}  # with any limit the tracks start empty, as the twin's
    row, (means, percentiles) = ours(case, replications=3), twin.estimates(YARD | case, 3, draws)
    for name, expected in means.items():
        assert (row[name], row[f"{name}_se"]) == pytest.approx(expected, rel=1e-7, abs=1e-7), name
    assert {name: row[name] for name in percentiles} == pytest.approx(percentiles, rel=1 / 512)
    assert (row["hump_blocked_share"] > 0) == (case.get("bowl_wagons", 10**6) < 10**6)


@pytest.mark.parametrize("case", DRAWN)
def test_agrees_with_simpy_on_its_own_draws(case):
    row, (means, percentiles) = ours(case, replications=400), twin.estimates(YARD | case, 25)
    for name, (mean, error) in means.items():
        # So few replications may all miss a rare event, so their error has a floor from ours.
        assert_within_error(row, name, mean, max(error, 4 * row[f"{name}_se"]))
    for name, value in percentiles.items():
        whole = "tracks" in name
        assert row[name] == pytest.approx(value, abs=whole + 4 * 17**0.5 * row[f"{name}_se"]), name


def test_a_case_traced_on_paper():
    """One of everything. Inspection 20, hump 1 a wagon, make-up 15, 10 to inspect, 5 to wait.

    Trains take 10 wagons, or what there is after 3 h. The classification tracks hold 14.

    train  comes  wagons  track  inspected  humped
    1      0      6A 4B   0      0-20       20-30
    2      0      6A 2B   30     30-50      50-58   10 + 8 don't fit: 6A go at 50, and leave room
    3      10     4A 6B   58     58-78      80-90   12 + 10 don't fit: 6A go at 78, pulled at 80,
                                                    and 6 + 10 don't: 6B go at 80, pulled at 110
    so train 3 is humped 110-120, and its 4A and 6B wait until 300.

    leaves     released  track  made     departs
    6A of 1    50        50     50-65    80
    6A of 2    78        80     80-95    110
    4B + 2B    80        110    110-125  140
    4A of 3    300       300    300-315  330
    6B of 3    300       330    330-345  360
    """
    cuts = [
        (0, 1, "A", 6),
        (0, 1, "B", 4),
        (0, 2, "A", 6),
        (0, 2, "B", 2),
        (10, 3, "A", 4),
        (10, 3, "B", 6),
    ]
    plan = pl.DataFrame(
        [(clock(t), *rest) for t, *rest in cuts],
        ["time", "train", "destination", "wagons"],
        orient="row",
    )
    inputs = dict.fromkeys(("tracks", "engines", "departure_tracks", "departure_teams"), 1)
    inputs |= {f"{name}_cv": 0 for name in twin.STREAMS[1:]}
    inputs |= {"inspection_min": 20, "hump_min": 10, "train_wagons": 10, "makeup_min": 15}
    inputs |= {"departure_min": 10, "departure_wait_min": 5, "max_wait_h": 3, "bowl_wagons": 14}
    row = one("station", arrivals=plan, **inputs)
    expected = {
        "wagons_counted": 28 * 30,
        "receiving_h": (10 * 30 + 8 * 58 + 10 * 110) / 28 / 60,
        "accumulation_h": (6 * 20 + 6 * 20 + 4 * 50 + 2 * 22 + 10 * 180) / 28 / 60,
        "makeup_h": (6 * 15 + 6 * 17 + 6 * 45 + 4 * 15 + 6 * 45) / 28 / 60,
        "departure_h": 15 / 60,
        "hump_blocked_share": 32 / 1440,
        "outbound_wagons_mean": 28 / 5,
        "short_train_share": 1,
        "share_held": 2 / 3,
        "bowl_wagons_p95": 10,
        "dwell_h_se": 0,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-9)
    assert row["dwell_p95_h"] == pytest.approx(350 / 60, rel=1 / 512)
    assert row["bowl_profile"][:2] == pytest.approx(
        [(10 * 20 + 4 * 8 + 12 * 2) / 60, (12 * 20 + 6 * 30) / 60]
    )


IN = "station,time,train,destination,wagons\n"
IN += "N,06:00,1,A,30\nN,06:00,1,B,10\nN,06:00,2,A,20\nS,07:00,1,C,5\n"
OUT = 'station,time,destination\nN,12:00,"A, B"\nS,20:00,C\n'
SMALL = {"tracks": 2, "inspection_min": 30, "hump_min": 15}


@pytest.fixture
def files(cli):
    for name, text in (("in", IN), ("out", OUT), ("yards", "station\nS\nN\n")):
        Path(f"{name}.csv").write_text(text)
    return {
        "model": "station",
        "table": "yards.csv",
        "arrivals": "in.csv",
        "departures": "out.csv",
        "set": SMALL,
    }


def test_each_station_of_a_table_gets_its_own_plan(files):
    frame = results(files)
    assert frame.select(
        "wagons_counted", "outbound_wagons_mean", "timetable_load", "status"
    ).rows() == [
        (150, 5, pytest.approx(5 / 60), "ok"),
        (1800, 60, 1, "ok"),
    ]
    assert frame["dwell_h"].to_list() == pytest.approx([13, 6], abs=0.02)
    assert results({key: files[key] for key in files if key != "departures"} | {"model": "yard"})[
        "trains_counted"
    ].to_list() == [30, 60]


def test_a_train_with_too_few_wagons_is_cancelled_and_counted():
    """Each day 10 wagons come at 06:00 and leave at noon, so the other two trains find none."""
    arrivals = pl.DataFrame({"time": ["06:00"], "wagons": [10]})
    departures = pl.DataFrame({"time": ["04:00", "12:00", "20:00"], "destination": "West"})
    row = one("station", **SMALL, arrivals=arrivals, departures=departures)
    assert (row["outbound_trains_per_day"], row["cancelled_trains_per_day"]) == (1, 2)


def test_dated_departures_keep_their_days_beside_dated_arrivals():
    arrivals = pl.DataFrame({"time": ["2024-01-03 06:00", "2024-01-09 06:00"], "wagons": [10, 30]})
    departures = pl.DataFrame({"time": ["2024-01-05 06:00"], "destination": ["West"]})
    row = one("station", **SMALL, arrivals=arrivals, departures=departures)
    assert row["dwell_h"] == pytest.approx((10 * 48 + 30 * 72) / 40, abs=0.02)
    assert row["missed_share"] == 0


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "out",
            OUT.replace("A, B", "A, Б"),
            "yards.csv, line 3: no train .* destination 'B'. Add one, .* It has 'Б'",
        ),
        (
            "out",
            OUT + 'N,13:00,","',
            "out.csv, line 4, column 'destination': ',' names no destination",
        ),
        ("out", "station,time,destination\nN,12:00,A", "has no departure from 'S'"),
        ("in", IN + "N,08:00,3,A,2.5", "line 6, column 'wagons': wagons is 2.5"),
        ("in", IN + "N,08:00,3,A,0", "line 6: this train has 0 wagons"),
        ("in", IN + "N,08:00,3,,4", "line 6, column 'destination': the cell is empty"),
        ("in", IN.replace("train", "x"), "no column for train"),
        ("in", IN.replace("wagons", "x"), "no column for wagons"),
    ],
)
def test_a_wrong_plan_is_named(files, name, text, message):
    Path(f"{name}.csv").write_text(text)
    with pytest.raises(fastyard.InputError, match=message):
        results(files)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"set": SMALL | {"max_wait_h": 4}}, "only the timetable releases"),
        ({"set": SMALL | {"cut_wagons": 4}}, "the trains' cuts replace cut_wagons"),
        ({"destinations": 12}, "destinations is an input. Move it under"),
        (
            {"destinations": pl.DataFrame({"destination": ["A", "A"], "share": 1})},
            "row 1: the destination 'A' is repeated",
        ),
        (
            {"destinations": pl.DataFrame({"destination": ["AA"], "outbound_wagons": 5})},
            "has 'AA', for which no wagon arrives",
        ),
        (
            {"destinations": pl.DataFrame({"destination": ["A"], "share": 0})},
            "every share of this yard is 0",
        ),
    ],
)
def test_sections_that_do_not_fit_together(files, changes, message):
    with pytest.raises(fastyard.InputError, match=message):
        results(files | changes)
