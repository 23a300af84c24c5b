import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.models.common import WEEKDAY_WEIGHTS
from support import assert_within_error, gamma_draws, line_picks, one
from twins import queues
from twins import yard as twin

YARD = {"trains_per_day": 60, "tracks": 5, "teams": 2, "inspection_min": 30, "hump_min": 17}
WINDOW = {"window_start_h": 10, "window_h": 3}
BREAK = {"hump_break_start_h": 8, "hump_break_h": 0.5}
FIXED = {"arrival_cv": 0, "inspection_cv": 0, "hump_cv": 0}
EXPONENTIAL = {"arrival_cv": 1, "inspection_cv": 1, "hump_cv": 1, "replications": 400}


def test_check_values():
    row = one("yard", **YARD | WINDOW | BREAK, replications=8000)
    # The check values have their own error, which is about ours, and are rounded.
    assert_within_error(row, "approach_wait_min", 16.45, 0.04)
    assert_within_error(row, "inspection_wait_min", 7.01, row["inspection_wait_min_se"])
    assert_within_error(row, "hump_wait_min", 16.97, row["hump_wait_min_se"])
    assert_within_error(row, "dwell_min", 87.4, row["dwell_min_se"])
    assert row["status"] == "ok"
    assert row["wagon_hours_per_day"] == pytest.approx(60 * 60 * row["dwell_min"] / 60)


@pytest.mark.parametrize("model", ["yard", "yard_ode"])
@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"tracks": 2}, "overloaded"),
        ({"tracks": 3}, "ok"),
        ({"hump_break_h": 8}, "overloaded"),
        ({"hump_break_h": 6}, "ok"),
        ({"headway_min": 22}, "overloaded"),
        ({"headway_min": 21}, "overloaded"),
        ({"headway_min": 20}, "ok"),
        ({"window_start_h": 19.71, "window_h": 4.29, "headway_min": 16}, "ok"),
        ({"days": 1, "closures": {"line": ["Mon 00:00-24:00"]}}, "out_of_range"),
    ],
)
def test_overload_counts_blocking_breaks_and_headway(model, changes, status):
    row = one(model, **YARD | WINDOW | BREAK | changes)
    assert max(row["inspection_load"], row["hump_load"]) < 0.75
    assert row["status"].replace("unsettled", "ok") == status


def test_capacity_agrees_with_exact_results():
    def capacity(**changes):
        return one("yard", **YARD | changes)["capacity_trains_per_day"]

    assert capacity(tracks=1) == pytest.approx(1440 / 47, rel=1e-3)
    assert capacity(tracks=50) == pytest.approx(1440 / 17, rel=1e-3)
    assert capacity(hump_break_h=12, **FIXED) == pytest.approx(43)  # starts at 0, 17, ... 714 min
    closed_loop = (1 + 30 / 17) / (1 + 30 / 17 + (30 / 17) ** 2 / 2) * 1440 / 17
    assert capacity(tracks=2, inspection_cv=1, hump_cv=1) == pytest.approx(closed_loop, rel=0.01)


CASES = [
    {},
    WINDOW,
    BREAK,
    WINDOW | BREAK,
    {"tracks": 1, "trains_per_day": 22},
    {"tracks": 2, "trains_per_day": 45},
    {"tracks": 2, "teams": 4, "trains_per_day": 45},
    {"tracks": 3} | WINDOW,
    {"tracks": 200} | WINDOW,
    {"teams": 1, "inspection_min": 20, "hump_min": 10},
    {"teams": 4, "inspection_min": 70, "inspection_cv": 1.5, "tracks": 7},
    {"teams": 3, "inspection_min": 40, "inspection_cv": 2, "tracks": 3, "trains_per_day": 50},
    {"window_start_h": 22, "window_h": 5},
    {"window_start_h": 23.5, "window_h": 1, "headway_min": 0},
    {"window_start_h": 3, "window_h": 12, "headway_min": 11.5},
    {"window_start_h": 3, "window_h": 12, "headway_min": 14},
    {"hump_break_start_h": 23, "hump_break_h": 3},
    {"hump_break_start_h": 11, "hump_break_h": 4, "tracks": 12} | WINDOW,
    {"trains_per_day": 95},
    {"trains_per_day": 110, "hump_min": 8, "tracks": 20} | WINDOW,
    {"tracks": 2} | WINDOW | BREAK,
    {"arrival_cv": 1.8, "hump_cv": 1, "warmup_days": 0},
    {"weights": [0] * 6 + [1] * 6 + [3] * 4 + [0.2] * 8, "trains_per_day": 50} | BREAK,
    {"line": [(300, 480), (9960, 240)], "hump": [(2800, 200)]} | WINDOW,
    {"window_share": 0.4, "window_start_h": 3, "window_h": 9},
    {"window_share": 0.9, "window_start_h": 3, "window_h": 12, "headway_min": 15},
    {"window_share": 0} | WINDOW,
    {"window_share": 0.5, "line": [(300, 480), (9960, 240)], "hump": [(2800, 200)]} | WINDOW,
    {"team_closures": [(1500, 240)], "teams": 3} | BREAK,
    {"weekdays": [1, 0, 2, 0.5, 3, 0, 1], "trains_per_day": 25, "days": 7, "warmup_days": 3},
    {"weekdays": [0, 1, 1, 1, 2, 1, 0], "weights": [0] * 6 + [1] * 12 + [3] * 6}
    | {"trains_per_day": 20, "days": 7, "warmup_days": 9, "window_share": 0.5}
    | WINDOW,
]


def run_case(case, **inputs):
    inputs = YARD | {"days": 4} | case | inputs
    inputs |= {f"weight_{hour:02d}": w for hour, w in enumerate(inputs.pop("weights", []))}
    inputs |= dict(zip(WEEKDAY_WEIGHTS, inputs.pop("weekdays", []), strict=False))
    if inputs.pop("line", None) and inputs.pop("hump"):
        inputs["closures"] = {
            "line": ["Mon 05:00-13:00", "Sun 22:00-02:00"],
            "hump": ["Tue 22:40-Wed 02:00"],
        }
    if inputs.pop("team_closures", None):
        inputs["closures"] = {"teams": ["Tue 01:00-05:00"]}
    return one("yard", **inputs)


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_simpy_on_its_own_draws(case):
    row, (means, *_) = (
        run_case(case, replications=600),
        twin.estimates(YARD | {"days": 4} | case, 24),
    )
    for name, (mean, error) in means.items():
        # Two dozen replications may all miss a rare event, so their error has a floor from ours.
        assert_within_error(row, name, mean, max(error, row[f"{name}_se"] * 5))


@pytest.mark.parametrize("case", CASES)
def test_equals_simpy_on_shared_draws(case):
    def draws(replication, stream, cv):
        return iter(gamma_draws(0, stream, replication, cv, 2000))

    case = case | {"profile": True}
    row = run_case(case, replications=3)
    means, dwell_p95, tracks_p95 = twin.estimates(YARD | {"days": 4} | case, 3, draws, line_picks)
    for name, expected in means.items():
        found = np.array([row[name], row[f"{name}_se"]])
        assert found == pytest.approx(np.array(expected), rel=1e-8, abs=1e-8), name
    assert sum(row["tracks_share"]) == pytest.approx(1, abs=1e-12)
    assert min(row["tracks_share"]) >= 0
    assert row["dwell_p95_min"] == pytest.approx(dwell_p95, rel=1 / 512)
    assert row["tracks_p95"] == tracks_p95


def test_a_case_traced_on_paper(tmp_path):
    """Two tracks, one team, inspection 20, hump 10; window 01:00-02:00, break 02:40-03:00.

    due    arrives  track  inspected  humped
    00:00  0        0      0-20       20-30
    00:00  0        0      20-40      40-50     together with the first
    00:30  30       30     40-60      60-70     takes a track freed at that moment: not held
    01:00  120      120    120-140    140-150   due as the window starts: held
    01:30  125      125    140-160    180-190   one headway later; ready as the break starts
    02:05  130      150    160-180    190-200   due after the window, but behind the bunch
    02:15  135      190    190-210    210-220   exactly one headway behind: not held by the line
    02:16  136      200    210-230    230-240   so this one keeps no headway
    """
    times = "00:00 00:00 00:30 01:00 01:30 02:05 02:15 02:16"
    (tmp_path / "t.csv").write_text("\n".join(["time", *times.split()]))
    inputs = {"tracks": 2, "inspection_min": 20, "hump_min": 10, "inspection_cv": 0, "hump_cv": 0}
    inputs |= {"window_start_h": 1, "window_h": 1, "headway_min": 5, "profile": True}
    inputs |= {"hump_break_start_h": 8 / 3, "hump_break_h": 1 / 3}
    row = one("yard", arrivals=tmp_path / "t.csv", **inputs)
    expected = {
        "trains_counted": 8 * 30,
        "window_hold_min": (60 + 35 + 5) / 8,
        "approach_wait_min": (20 + 55 + 64) / 8,
        "share_held": 3 / 8,
        "inspection_wait_min": (20 + 10 + 15 + 10 + 10) / 8,
        "hump_wait_min": (20 + 10) / 8,
        "dwell_min": (30 + 50 + 40 + 30 + 65 + 70 + 85 + 104) / 8,
        "dwell_p95_min": 104,
        "tracks_mean": (30 + 50 + 40 + 30 + 65 + 50 + 30 + 40) / 1440,
        "tracks_peak": 2,
        "tracks_p95": 2,
        "dwell_min_se": 0,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-9)
    assert row["tracks_profile"] == pytest.approx(np.array([110, 10, 115, 100] + [0] * 20) / 60)
    assert row["hump_queue_profile"][:4] == pytest.approx([0, 0, 20 / 60, 10 / 60])
    assert row["inspection_queue_profile"][:4] == pytest.approx([30 / 60, 0, 25 / 60, 10 / 60])
    assert row["arrivals_profile"][:4] == [3, 0, 5, 0]


def test_exponential_stages_with_ample_tracks_are_independent_queues():
    row = one("yard", **YARD | EXPONENTIAL | {"tracks": 500})
    assert_within_error(row, "inspection_wait_min", queues.mmc_wait(60, 30, 2))
    assert_within_error(row, "hump_wait_min", queues.mmc_wait(60, 17, 1))
    assert row["approach_wait_min"] == 0


def test_the_tracks_in_use_before_an_exponential_hump_are_geometric():
    inputs = YARD | EXPONENTIAL | {"inspection_min": 0.001, "tracks": 6}
    row = one("yard", **inputs, days=100, warmup_days=10, profile=True)
    load = 60 * 17 / 1440
    exact = [*((1 - load) * load**k for k in range(6)), load**6]
    errors = np.array(row["tracks_share_se"])
    assert (np.abs(np.array(row["tracks_share"]) - exact) <= 4 * errors).all()
    assert errors.max() < 0.002


def test_each_point_has_shares_for_its_own_tracks(tmp_path):
    points = {"tracks": [9, 4, 7, 6], "profile": [False, True, True, True]}
    points["precision"] = [None, None, 0.003, None]
    fastyard.run({"model": "yard", "table": pl.DataFrame(YARD | points)}, tmp_path)
    rows = fastyard.scan(tmp_path).collect()
    assert rows["tracks_share"].list.len().to_list() == [None, 5, 8, 7]
    assert rows["replications_used"][2] > 64
    long = fastyard.scan(tmp_path, by="tracks_in_use").collect()
    assert long["tracks_in_use"].to_list() == [*range(5), *range(8), *range(7)]
    means = long.group_by("point", maintain_order=True).agg(
        pl.col("tracks_in_use").dot("tracks_share")
    )
    assert means["tracks_in_use"].to_list() == pytest.approx(rows["tracks_mean"][1:].to_list())


def test_the_report_draws_the_tracks_in_use(tmp_path):
    study = {"model": "yard", "set": YARD | {"profile": True}, "grid": {"window_h": [0, 3]}}
    fastyard.run(study, tmp_path)
    assert "<h2>Tracks in use</h2>" in fastyard.report(tmp_path).read_text()


@pytest.mark.parametrize(("per_day", "tracks", "teams"), [(40, 2, 2), (50, 4, 2), (30, 3, 1)])
def test_agrees_with_the_markov_chain_of_a_small_yard(per_day, tracks, teams):
    inputs = YARD | {"trains_per_day": per_day, "tracks": tracks, "teams": teams}
    row = one("yard", **inputs, **EXPONENTIAL, days=100, warmup_days=10)
    for name, exact in twin.markov_chain(**inputs).items():
        assert_within_error(row, name, exact)


def test_littles_law_and_no_train_lost():
    row = one("yard", **YARD | WINDOW | BREAK, days=300, profile=True)
    per_min = row["trains_counted"] / (300 * 1440)
    assert_within_error(row, "trains_counted", 60 * 300)
    assert sum(row["arrivals_profile"]) * 300 == pytest.approx(row["trains_counted"], rel=1e-12)
    waits = sum(row[f"{stage}_wait_min"] for stage in ("approach", "inspection", "hump"))
    assert row["dwell_min"] - waits == pytest.approx(47, rel=2e-3)
    for mean, profile, wait in (
        ("inspection_queue_trains", "inspection_queue", row["inspection_wait_min"]),
        ("hump_queue_trains", "hump_queue", row["hump_wait_min"]),
        ("tracks_mean", "tracks", row["dwell_min"] - row["approach_wait_min"]),
    ):
        assert row[mean] == pytest.approx(per_min * wait, rel=1e-3)
        assert np.mean(row[f"{profile}_profile"]) == pytest.approx(row[mean], rel=1e-7)


def test_profiles_count_every_day_of_a_wait_that_lasts_several():
    closures = {"hump": ["Mon 06:00-Thu 18:00"]}
    row = one("yard", **YARD | {"trains_per_day": 10}, closures=closures, profile=True)
    for mean, profile in (("hump_queue_trains", "hump_queue"), ("tracks_mean", "tracks")):
        assert np.mean(row[f"{profile}_profile"]) == pytest.approx(row[mean], rel=1e-7)


def test_in_deep_overload_every_train_is_followed_to_its_end():
    row = one("yard", **YARD | FIXED | {"hump_min": 240, "warmup_days": 0, "days": 2})
    assert row["trains_counted"] == 119
    assert row["dwell_min"] == pytest.approx(30 + 240 + (240 - 24) * np.arange(119).mean())


def test_hourly_weights_give_arrivals_in_proportion():
    weights = np.tile([0.1, 30, 0], 8)
    inputs = {f"weight_{hour:02d}": weight for hour, weight in enumerate(weights)}
    row = one("yard", **YARD, **inputs, profile=True, replications=400)
    errors = np.array(row["arrivals_profile"]) - 60 * weights / weights.sum()
    assert (np.abs(errors) <= 4 * np.array(row["arrivals_profile_se"])).all()
    assert row["arrivals_profile"][2::3] == [0] * 8


def test_a_rare_train_leaves_nulls_and_not_nans():
    row = one("yard", **YARD | FIXED | {"trains_per_day": 0.001})
    assert (row["trains_counted"], row["dwell_min"], row["dwell_p95_min"]) == (0, None, None)


def test_profiles_are_null_where_not_asked_for():
    frame = fastyard.evaluate("yard", **YARD, profile=[False, True])
    assert frame["tracks_profile"].is_null().to_list() == [True, False]
    assert frame["tracks_share"].is_null().to_list() == [True, False]
    assert not {"tracks_profile", "tracks_share"} & set(fastyard.evaluate("yard", **YARD).columns)


@pytest.mark.parametrize("model", ["yard", "yard_ode"])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tracks": 0}, "tracks is 0"),
        ({"hump_break_h": [1, 24]}, "item 1: hump_break_h is 24, so the hump never opens"),
        ({"window_h": 24}, "the line never opens"),
        ({f"weight_{hour:02d}": 0 for hour in range(24)}, "all 24 hourly weights are 0"),
        ({"trains_per_day": None}, "needs trains_per_day"),
        ({"closures": {"hump": ["Mon 00:00-Thu 00:00", "Thu 00:00-Mon 00:00"]}}, "no open time"),
        (
            {"window_h": 12, "closures": {"line": ["Mon 12:00-Mon 01:00"]}},
            "leave the line no open time",
        ),
        ({"closures": {"line": ["Mon 25:00-26:00"]}}, "not a span of the week"),
        ({"closures": {"line": "Mon 05:00-06:00"}}, "a list in square brackets"),
        ({"closures": {"lines": []}}, "Did you mean 'line'"),
    ],
)
def test_a_yard_that_can_never_drain_is_refused(model, changes, message):
    with pytest.raises(fastyard.InputError, match=message):
        fastyard.evaluate(model, **YARD | changes)


@pytest.mark.parametrize("model", ["yard", "yard_ode"])
def test_a_yard_that_barely_drains_is_overloaded(model):
    assert one(model, **YARD, hump_break_h=23.999)["status"] == "overloaded"


def test_weekly_closures_count_whole_weeks_so_that_no_weekday_is_favoured():
    monday, thursday = (
        one("yard", **YARD, closures={"hump": [f"{day} 06:00-18:00"]}) for day in ("Mon", "Thu")
    )
    assert_within_error(monday, "dwell_min", thursday["dwell_min"], thursday["dwell_min_se"])


@pytest.mark.parametrize(
    "changes",
    [{"window_share": 0.4, "window_h": 6}, {"closures": {"teams": ["Tue 01:00-09:00"]}}],
)
def test_the_equations_follow_a_second_line_and_team_closures(changes):
    simulated, fluid = (one(model, **YARD | changes) for model in ("yard", "yard_ode"))
    assert fluid["window_hold_min"] == pytest.approx(simulated["window_hold_min"], rel=0.1)
    assert fluid["dwell_min"] == pytest.approx(simulated["dwell_min"], rel=0.1)
    assert fluid["dwell_min"] > 1.1 * one("yard_ode", **YARD)["dwell_min"]


@pytest.mark.parametrize("model", ["yard", "yard_ode"])
def test_capacity_counts_team_closures_and_each_line(model):
    half = {"teams": ["Mon 00:00-Thu 12:00"]}
    row = one(model, **YARD | {"hump_min": 1}, closures=half)
    assert (row["capacity_trains_per_day"], row["status"]) == (
        pytest.approx(48, 0.01),
        "overloaded",
    )
    frame = fastyard.evaluate(model, **YARD | WINDOW, headway_min=40, window_share=[0.4, 0.6])
    assert (frame["status"] == "overloaded").to_list() == [False, True]
    with pytest.raises(fastyard.InputError, match="only station has"):
        one(model, **YARD, closures={"engines": ["Mon 00:00-01:00"]})
    with pytest.raises(fastyard.InputError, match="leaves the teams no open time"):
        one(model, **YARD, closures={"teams": ["Mon 00:00-Thu 12:00", "Thu 12:00-Mon 00:00"]})
