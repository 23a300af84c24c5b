"""A tie is not a win, and a value at the end of a searched range is only a bound."""

import warnings

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.models.reporting import count_leaders
from fastyard.wording import show
from support import report_findings, report_table, results, told

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
YARD = {"tracks": 5, "teams": 2, "inspection_min": 30, "hump_min": 17}


def solving(name, ends, limit, goal="most", model="queue_formula", **parts):
    solve = {"input": name, "range": ends, "goal": goal, "limits": [limit]}
    return {"model": model, "solve": solve, **parts}


def stations(**columns):
    count = len(next(iter(columns.values())))
    return pl.DataFrame({"station": list("ABC")[:count], **columns})


def test_leaders_are_those_within_two_errors_of_the_first():
    assert count_leaders([10, 9, 1], [0.3, 0.3, 0.3]) == 1
    assert count_leaders([10, 9, 1], [0.4, 0.4, 0.4]) == 2
    assert count_leaders([1, 1, 2]) == 2


def test_ties_are_counted_apart_from_wins(reported, cli):
    """At 30 or 50 trains a day both kinds of service need one server."""
    grid = {"service_min": [10, 20], "trains_per_day": [30, 50, 100]}
    study = solving("servers", [1, 9], "load<0.9", "least", grid=grid)
    said, _ = reported(study, by="service_min")
    printed = cli("compare", reported.out, "--by", "service_min").stdout.splitlines()
    assert [" ".join(line.split()) for line in printed[1:3]] == [
        "service_min 10.0 1",
        "a tie of (service_min 10.0) and (service_min 20.0) 2",
    ]
    assert list(pl.read_parquet(reported.out / "winners.parquet")["verdict"]) == [
        "tie",
        "tie",
        "clear",
    ]
    assert "“a service time of 10 min” ties with “a service time of 20 min”." in said
    assert "in 1 of 3 futures" in said
    assert "In 2 of them, the best alternatives tie." in said


def test_two_answers_at_the_ranges_end_are_in_unknown_order(reported, cli):
    """The true answers are 230 and 192 with six servers, and 38 and 32 with one."""
    grid = {"servers": [1, 6], "service_min": [30, 36]}
    study = solving("trains_per_day", [1, 90], "load<0.8", grid=grid)
    said, _ = reported(study, by="service_min")
    assert "in 1 of 2 futures" in said
    assert "In 1 of them, the searched range is too narrow to order the best." in said
    assert "tie" not in said
    winners, notes = told(fastyard.compare, reported.out, by="service_min")
    assert list(winners["verdict"]) == ["clear", "doubtful"]
    assert "order is unknown" in notes
    assert "tie" not in notes
    assert "unsettled" not in notes
    assert "an unknown order of (" in cli("compare", reported.out, "--by", "service_min").stdout


def test_a_second_cost_does_not_order_two_bounds(reported):
    grid = {"service_min": [5, 6]}
    study = solving("trains_per_day", [1, 90], "load<0.8", grid=grid)
    said, _ = reported(study, by="service_min", cost=["max:trains_per_day", "load"])
    assert "“a service time of 6 min” is unknown: for both it is at least 90." in said
    assert "best choice" not in said


@pytest.mark.parametrize("solved", ["trains_per_day", "trains_per_day_scale"])
def test_there_is_no_headroom_if_today_breaks_the_limits(reported, solved):
    """Only 36 to 57.6 trains a day meet both limits, so B has none and A has 15%."""
    ends = [0.5, 4] if "scale" in solved else [1, 90]
    study = solving(solved, ends, "load<0.8", set={"service_min": 20})
    study["solve"]["limits"].append("load>0.5")
    unmet = "but that is no headroom, since today's value breaks the limits."
    said, rows = reported(study | {"table": stations(trains_per_day=[50, 20])})
    assert list(rows["met_today"]) == [True, False]
    assert said.startswith("B has the least headroom")
    assert unmet in said
    if "scale" not in solved:
        cells = [row[:2] for row in report_table(reported.page, "Headroom")]
        assert (cells[0], float(cells[1][1])) == (["B", "none"], pytest.approx(15.2, abs=0.1))
    assert unmet in reported(study | {"table": stations(trains_per_day=[20])})[0]
    said, _ = reported(study | {"table": stations(trains_per_day=[50, 20, 60])})
    assert said.startswith("C has the least headroom")
    assert unmet not in said
    assert "For B, today's value breaks the limits, so there is no headroom." in said


def test_alternatives_with_equally_many_wins_share_the_first_place(reported):
    grid = {"trains_per_day": [10, 100], "servers": [1, 2]}
    study = {"model": "queue_formula", "set": {"service_min": 20}, "grid": grid}
    said, _ = reported(study, by="servers", limit="load<0.9")
    assert "“1 server” and “2 servers” each win 1 of 2 futures." in said


def test_rows_within_the_noise_share_the_highest_place(reported):
    table = stations(trains_per_day=[20.0, 40.0, 40.1])
    constants = {"service_min": 20, "replications": 8}
    said, rows = reported({"model": "queue", "table": table, "set": constants})
    highest = show(rows["wait_min"].max())
    assert f"highest wait is {highest} min, at C and B, which can't be told apart." in said


@pytest.mark.parametrize("method", ["grid", "saltelli", "morris"])
def test_two_factors_that_matter_equally_share_the_first_place(reported, page_of, method):
    """The load is proportional to the product of the two."""
    study = {"model": "queue_formula", "set": {"trains_per_day": 30, "service_min": 20}}
    if method == "grid":
        study["scale"] = dict.fromkeys(study["set"], (1, 1.1, 1.2))
    else:
        laws = {f"{name}_scale": {"uniform": [1, 1.2]} for name in study["set"]}
        study["sample"] = {"method": method, "n": 32, **laws}
    reported(study | {"outputs": ["load"]})
    fastyard.sensitivity(reported.out)
    said = report_findings(page_of(reported.out))
    assert all(words in said for words in ("the traffic", "the service time"))
    assert "which can't be told apart" in said


def test_a_factors_share_of_a_samples_variance(reported):
    laws = {"trains_per_day": {"uniform": [10, 50]}, "service_min": {"uniform": [19, 20]}}
    sample = {"method": "saltelli", "n": 128, **laws}
    said, _ = reported({"model": "queue_formula", "sample": sample})
    share = fastyard.sensitivity(reported.out)["st"].max()
    assert f"most on the traffic, which accounts for {share:.0%} of its variance" in said


def test_headroom_is_ranked_today_and_a_ranges_end_is_a_bound(reported):
    table = stations(trains_per_day=[40, 40], service_min=[10, 20])
    scale = {"service_min": [1, 1.2, 1.4]}
    said, rows = reported(solving("trains_per_day", [1, 90], "load<0.8", table=table, scale=scale))
    most = rows.filter(station="B", service_min_scale=1)["trains_per_day"].item()
    assert (
        "B has the least headroom, with the given service time: the greatest traffic with load "
        f"under 0.8 is {show(most)} trains a day, against 40 trains a day today."
    ) in said
    assert f"from {show(rows['trains_per_day'].min())} to at least 90 trains a day" in said
    assert report_table(reported.page, "Headroom")[1][:4] == [
        "A",
        "at least 125",
        "40",
        "at least 90",
    ]


def test_a_first_place_at_the_ranges_end_is_not_claimed(reported):
    table = stations(trains_per_day=[30, 280], servers=[3, 9])
    study = solving("servers", [3, 12], "load<0.9", "least", table=table, set={"service_min": 20})
    said, _ = reported(study)
    assert "too narrow to tell which row has the least headroom" in said
    assert (
        "A, the least number of servers with load under 0.9 is at most 3, against 3 today." in said
    )


def test_equal_headroom_is_shared(reported):
    table = stations(trains_per_day=[40, 40, 20])
    said, _ = reported(
        solving("trains_per_day", [1, 90], "load<0.8", table=table, set={"service_min": 20})
    )
    assert "A and B have the least headroom, and can't be told apart." in said


@pytest.mark.parametrize(("second", "is_tied"), [(39.8, True), (30, False)])
def test_headroom_within_the_noise_is_shared(reported, second, is_tied):
    """Both stations can take the same traffic, but the simulation finds it with some noise."""
    parts = {"table": stations(trains_per_day=[40.0, second]), "set": {"service_min": 20}}
    said, _ = reported(solving("trains_per_day", [1, 70], "wait_min<20", model="queue", **parts))
    assert ("A and B have the least headroom, and can't be told apart." in said) == is_tied
    assert ("A has the least headroom" in said) != is_tied


def test_a_solved_curve_ends_in_a_bound(reported):
    grid = {"service_min": [5, 6, 7, 20, 40]}
    said, rows = reported(solving("trains_per_day", [1, 90], "load<0.8", grid=grid))
    assert (
        "With a service time of 7 min, the greatest traffic with load under 0.8 is at least 90 "
        "trains a day." in said
    )
    assert "from at least 90 trains a day with " in said
    assert (
        f"to {show(rows['trains_per_day'][-1])} trains a day with a service time of 40 min" in said
    )
    assert "typically at least 90." in said


def test_an_infeasible_row_is_said_to_fail_only_at_the_values_tried(reported):
    table = stations(service_min=[20, 900])
    said, _ = reported(solving("trains_per_day", [10, 90], "load<0.8", table=table))
    assert "For B, no traffic that was tried, from 10 to 90 trains a day, meets" in said


def test_solved_values_are_compared_with_their_errors(reported):
    grid = {"seed": [1, 2, 3], "service_min": [20, 20.1, 30]}
    constants = {"replications": 8, "trains": 500}
    study = solving(
        "trains_per_day", [5, 60], "wait_min<5", model="queue", grid=grid, set=constants
    )
    said, rows = reported(study, by="service_min")
    winners = pl.read_parquet(reported.out / "winners.parquet")
    errors = ((rows["trains_per_day_high"] - rows["trains_per_day_low"]) / 4).to_numpy()
    noise = 2 * np.hypot(errors[winners["winner_point"]], errors[winners["runner_up_point"]])
    assert ((winners["margin"] > 0) & (winners["margin"] < noise)).all()
    assert set(winners["verdict"]) == {"noise"}
    assert "leads in 3 of 3 futures, but never clearly." in said


def test_an_unsettled_solved_row_cannot_win(reported):
    constants = {"replications": 8, "service_min": 20}
    grid = {"service_cv": [0.3, 0.9]}
    study = solving(
        "trains_per_day", [5, 71], "wait_min<900", model="queue", grid=grid, set=constants
    )
    _, rows = reported(study, by="service_cv")
    assert set(rows["status"]) == {"unsettled"}
    winners = pl.read_parquet(reported.out / "winners.parquet")
    assert winners["winner", "verdict"].row(0) == (None, "doubtful")


@pytest.mark.parametrize(
    ("limit", "parts", "is_noted"),
    [
        ("wagon_hours_per_day<4000", {"grid": {"window_h": [0, 2]}}, True),
        ("dwell_min<90", {"closures": {"line": ["Mon 05:00-13:00"]}}, True),
        ("dwell_min<90", {"closures": {"hump": ["Mon 05:00-06:00"]}}, False),
        ("dwell_with_hold_min<90", {"grid": {"window_h": [0, 2]}}, False),
    ],
)
def test_a_limit_that_leaves_out_the_hold_gets_a_note(limit, parts, is_noted):
    constants = YARD | {"days": 7}
    study = solving("trains_per_day", [10, 60], limit, model="yard_ode", set=constants, **parts)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        results(study)
    assert any("held on the line" in str(note.message) for note in notes) == is_noted
