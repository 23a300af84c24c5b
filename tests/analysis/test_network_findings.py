"""A network's findings are those of today's network, whatever the study closes or improves."""

import polars as pl
import pytest

import fastyard
from fastyard.wording import capitalised
from support import results, told

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")
PLANS = ["sectional", "direct"]
NAMES = ["P", "Q", "R", "S"]
# The train from P to S costs more accumulation than it saves, but spares Q's and R's humps.
NETWORK = {
    "stations": pl.DataFrame({"station": NAMES, "hump_min": [17, 30, 42, 17]}),
    "flows": pl.DataFrame(
        {
            "origin": ["P", "Q", "R", "P", "S"],
            "destination": ["Q", "R", "S", "S", "R"],
            "wagons_per_day": [700, 500, 400, 110, 400],
        }
    ),
    "trains": pl.DataFrame({"plan": ["direct"], "origin": ["P"], "destination": ["S"]}),
}
CONSTANTS = {"tracks": 6, "teams": 2, "inspection_min": 30, "replications": 16, "days": 30}


def network(grid=None, **constants):
    return {
        "model": "network_sim",
        "network": NETWORK,
        "set": CONSTANTS | constants,
        "grid": grid or {},
    }


@pytest.fixture(scope="module")
def today():
    """The rows of the network with nothing changed, and the two claims that follow from them."""
    rows = results(network({"plan": PLANS})).sort("wagon_hours_per_day")
    best, second = rows.rows(named=True)
    gain = second["wagon_hours_per_day"] - best["wagon_hours_per_day"]
    return (
        f"the plan “{best['plan']}” is best, by {gain:,.0f} wagon-hours a day "
        f"over “{second['plan']}”.",
        f"under the plan “{best['plan']}”, {best['bottleneck']} is nearest its capacity, "
        f"at a load of {max(best['load']):.2f}.",
    )


def test_a_plan_that_breaks_the_comparisons_limit_is_not_called_best(reported, today):
    study = network({"plan": PLANS})
    cheapest, other = results(study).sort("wagon_hours_per_day").rows(named=True)
    name = "resortings_per_wagon"
    limit = (
        f"{name}{'<' if other[name] < cheapest[name] else '>'}{(other[name] + cheapest[name]) / 2}"
    )
    said, _ = reported(study, limit=limit)
    assert f"the best choice is “{other['plan']}”" in said.partition(". ")[0]
    assert today[0].lower() not in said.lower()
    said, _ = reported(network({"plan": PLANS, "seed": [0, 1]}), by="seed", limit=limit)
    assert "”. That takes no account of the comparison's limits." in said


def test_a_saving_named_as_a_cost_gets_a_note(reported):
    reported(network({"focus": ["Q", "R"]}, focus_hump_factor=0.5))
    for prefix, winner in (("", "Q"), ("max:", "R")):
        cost = f"{prefix}focus_saving_wagon_hours"
        winners, notes = told(fastyard.compare, reported.out, by="focus", cost=cost)
        assert winners["winner"].item() == winner
        assert ("write max:focus_saving_wagon_hours" in notes) == (not prefix)


def test_growth_is_not_taken_for_today(reported, today):
    said, _ = reported(network({"flow_scale": [1, 1.2, 1.3], "plan": PLANS}))
    assert all(f"At the given flows, {claim}" in said for claim in today)


def test_today_is_found_among_the_rows_of_a_table(reported, today):
    table = pl.DataFrame({"case": ["boom", "now", "slump"], "flow_scale": [1.3, 1, 0.7]})
    said, _ = reported(network({"plan": PLANS}) | {"table": table})
    assert all(f"For the case “now”, {claim}" in said for claim in today)


def test_today_is_recovered_where_every_row_has_an_improvement(reported, today):
    said, rows = reported(network({"plan": PLANS, "focus": ["R", "Q"]}, focus_hump_factor=0.5))
    assert all(f"With no improvement, {claim}" in said for claim in today)
    assert rows["bottleneck"][0] != "R"
    saving = rows.filter(plan="sectional", focus="R")["focus_saving_wagon_hours"].item()
    assert f"(0.5 times the break-up time) saves the most at R: {saving:,.0f} wagon-hours" in said


def test_an_improvement_that_cannot_be_undone_is_named(reported):
    said, rows = reported(network(focus="R", focus_hump_factor=0.5))
    assert (
        "With 0.5 times the break-up time at R, under the plan "
        f"“sectional”, {rows['bottleneck'][0]} is nearest its capacity"
    ) in said


def test_a_closure_is_judged_apart_from_the_daily_cost(reported, cli, today):
    grid = {"plan": PLANS, "focus": ["Q", "R"], "focus_closed_h": [0, 36, 48]}
    said, rows = reported(network(grid))
    assert all(capitalised(claim) in said for claim in today)
    costs = rows.filter(focus="R", focus_closed_h=36)["closure_wagon_hours"]
    assert f"the costliest hump to lose for 36 h is R: {costs[0]:,.0f} wagon-hours." in said
    assert f"it costs {costs[1]:,.0f} under “direct” and {costs[0]:,.0f} under “sectional”." in said
    assert "scenarios" not in said

    printed = cli("compare", reported.out).stdout
    assert "Winners of 1 scenario, by least open_wagon_hours_per_day:" in printed
    assert list(pl.read_parquet(reported.out / "winners.parquet")["winner"]) == ["sectional"] * 6
    choices = pl.read_parquet(reported.out / "choices.parquet")
    assert choices["wins", "scenarios", "chosen"].rows() == [(1, 1, True), (0, 1, False)]
    misled = cli("compare", reported.out, "--cost", "wagon_hours_per_day")
    assert "spreads one closure over the counted days" in misled.stderr
    assert "Winners of 6 scenarios" in misled.stdout
    assert "plan direct" in misled.stdout


def test_a_closure_that_outlasts_the_run_does_not_decide(reported):
    constants = {"focus": "R", "focus_closed_h": 60, "days": 5, "flow_scale": 1.95}
    _, rows = reported(network({"plan": PLANS}, **constants))
    cheapest = rows.sort("open_wagon_hours_per_day")["plan"][0]
    assert "unsettled" in rows["status"]
    assert fastyard.compare(reported.out)["winner", "verdict"].row(0) == (cheapest, "doubtful")


def test_a_row_with_no_focus_takes_part_beside_closures(reported):
    reported(network({"plan": PLANS, "focus": [None, "R"]}, focus_closed_h=12))
    first, second = fastyard.compare(reported.out)["winner_cost"]
    assert first == pytest.approx(second)


def test_plans_and_failures_within_the_noise_share_the_first_place(reported):
    """The two ends mirror each other, and the plan "same" lists only a train between neighbours."""
    tables = {
        "stations": pl.DataFrame({"station": ["P", "Q"], "hump_min": [25, 25]}),
        "flows": pl.DataFrame(
            {"origin": ["P", "Q"], "destination": ["Q", "P"], "wagons_per_day": 900}
        ),
        "trains": pl.DataFrame({"plan": ["same"], "origin": ["P"], "destination": ["Q"]}),
    }
    study = network({"plan": ["sectional", "same"], "focus": "each"}, focus_closed_h=12)
    said, _ = reported(study | {"network": tables})
    assert "the plans “sectional” and “same” cost the least" in said
    assert "P and Q are equally near their capacity" in said
    assert "the costliest humps to lose for 12 h are" in said
    assert "costs least under “sectional” and “same”, which can't be told apart." in said


def test_a_limit_that_averages_a_closure_gets_a_note():
    solve = {"input": "flow_scale", "range": [0.5, 0.51], "limits": ["trip_h<99"]}
    study = network(focus="R", focus_closed_h=12, replications=2) | {"solve": solve}
    with pytest.warns(fastyard.FastyardWarning, match="trip_h spreads one closure"):
        results(study)
