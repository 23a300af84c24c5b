"""The report of the `network-failures` example gives the answers that its rows hold."""

import tomllib

import polars as pl
import pytest

import fastyard
from support import EXAMPLES, report_findings, report_table


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The report's page, all the rows, and one row for each plan that copes, the best first."""
    home, out = EXAMPLES / "network-failures", tmp_path_factory.mktemp("demo")
    study = tomllib.loads((home / "study.toml").read_text())
    study["network"] = {name: home / file for name, file in study["network"].items()}
    study["set"]["replications"] = 4
    fastyard.run(study, out)
    rows = fastyard.scan(out).collect()
    plans = rows.filter(pl.col("status") != "overloaded").unique("plan")
    return fastyard.report(out).read_text(), rows, plans.sort("open_wagon_hours_per_day")


def test_failures_are_ranked_with_the_costliest_first(demo):
    page, rows, plans = demo
    best_plan = plans["plan"][0]
    costs = dict(rows.filter(plan=best_plan)["focus", "closure_wagon_hours"].rows())
    costliest = max(costs, key=costs.get)
    assert (
        f"under the plan “{best_plan}”, the costliest hump to lose for 24 h is {costliest}: "
        f"{costs[costliest]:,.0f} wagon-hours."
    ) in report_findings(page)
    table = report_table(page, "Which failure costs the most")
    assert len(table) == 12
    assert [cells[0] for cells in table] == sorted(costs, key=costs.get, reverse=True)
    for station, cost, *_ in table:
        assert float(cost.replace(",", "")) == pytest.approx(costs[station], rel=1e-3)


def test_the_best_plan_is_set_against_the_runner_up(demo):
    page, _, plans = demo
    (best, least), (second, next_least), _ = plans["plan", "open_wagon_hours_per_day"].rows()
    assert (
        f"plan “{best}” is best, by {next_least - least:,.0f} wagon-hours a day over “{second}”."
    ) in report_findings(page)
