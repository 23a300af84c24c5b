"""The reports of the network's examples give the answers that their rows hold."""

import math
import tomllib

import polars as pl
import pytest

import fastyard
from support import EXAMPLES, ROOT, report_findings, report_table

HOME = EXAMPLES / "network-failures"
STATIONS = pl.read_csv(HOME / "stations.csv")["station"].to_list()


def number(cell):
    return float(cell.replace(",", ""))


def page_and_rows(study, out):
    fastyard.run(study, out)
    with pytest.MonkeyPatch.context() as patch:  # rendering the figures takes most of the time
        patch.setattr("fastyard.analysis.report.as_svg", lambda figure: "")
        return fastyard.report(out).read_text(), fastyard.scan(out).collect()


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo with only four of its failures: the page, the rows, and the best plan's rows."""
    study = tomllib.loads((HOME / "study.toml").read_text())
    study["network"] = {name: HOME / file for name, file in study["network"].items()}
    cases = pl.read_csv(HOME / study["table"])
    kept = pl.col("case").str.contains("open|^Farley|^Holt|Crale-Farley|Ashby-Brook")
    # Today's row comes last here, so the report must find it.
    study["table"] = cases.filter(kept).reverse()
    page, rows = page_and_rows(study, tmp_path_factory.mktemp("demo"))
    best = rows.filter(case="all open").sort("wagon_hours_per_day")["plan"][0]
    return page, rows, rows.filter(plan=best)


def test_the_demo_closes_every_hump_and_every_link():
    cases, links = pl.read_csv(HOME / "failures.csv"), pl.read_csv(HOME / "links.csv")
    assert cases["focus"].drop_nulls().to_list() == STATIONS
    assert list(cases["focus_link"].drop_nulls()) == list(links["from"] + "-" + links["to"])


def test_failures_are_ranked_with_the_costliest_first(demo):
    page, rows, best = demo
    assert set(rows["status"]) == {"ok"}
    closed = best.drop_nulls("closure_wagon_hours").sort("closure_wagon_hours", descending=True)
    for kind, column in (("hump", "focus"), ("link", "focus_link")):
        name, cost = closed.drop_nulls(column)[column, "closure_wagon_hours"].row(0)
        claim = f"he costliest {kind} to lose for 24 h is {name}: {cost:,.0f} wagon-hours."
        assert claim in report_findings(page)
    table = report_table(page, "Which failure costs the most")
    assert [cells[0] for cells in table] == list(closed["focus"].fill_null(closed["focus_link"]))
    costs = [number(cells[1]) for cells in table]
    assert costs == pytest.approx(list(closed["closure_wagon_hours"]), rel=1e-3)
    assert "No train is diverted" in page
    assert "No yard is barred" not in page
    assert "No link has" not in page


def test_the_best_plan_is_set_against_the_runner_up(demo):
    page, rows, _ = demo
    plans = rows.filter(case="all open").sort("wagon_hours_per_day")
    (best, least), (second, next_least), _ = plans["plan", "wagon_hours_per_day"].rows()
    assert (
        f"plan “{best}” is best, by {next_least - least:,.0f} wagon-hours a day over “{second}”."
    ) in report_findings(page)
    assert "for the case “all open”, under the plan" in page
    assert (
        "rows ranked" not in page
    )  # they differ only in closures, which the daily cost leaves out


def test_the_tightest_link_and_the_tightest_yard_are_named(demo):
    page, _, best = demo
    row = best.filter(case="all open").row(0, named=True)
    yard_load, yard = max(zip(row["load"], STATIONS, strict=True))
    assert (
        f"the link {row['bottleneck']} is nearest its capacity, at a load of "
        f"{max(row['link_load']):.2f}. The tightest yard is {yard}, at {yard_load:.2f}."
    ) in report_findings(page)


@pytest.mark.parametrize(
    ("case", "closing", "yards"),
    [
        ("Farley's hump", "Farley's hump", "other yards"),
        ("the link Crale-Farley", "the link Crale-Farley", "yards"),
    ],
)
def test_the_yards_that_a_failure_holds_up_are_counted(demo, case, closing, yards):
    page, _, best = demo
    row = best.filter(case=case).row(0, named=True)
    figures = zip(row["closure_held_h"], row["closure_held_h_se"], STATIONS, strict=True)
    held = [(h, name) for h, se, name in figures if h > max(1, 2 * se) and name != row["focus"]]
    hours, longest = max(held)
    opening = (
        f"closing {closing} for 24 h holds up the departures of {len(held)} {yards} "
        f"for an hour or more: longest at {longest}"
    )
    _, found, rest = report_findings(page).partition(opening)
    assert found
    assert rest.partition(".")[0].endswith(f" {hours:.0f} h")
    if row["focus"]:
        local = row["closure_local_wagon_hours"][STATIONS.index("Farley")]
        assert f"wagon-hours, {local:,.0f} are spent at Farley and on its approach." in rest


def test_late_flows_are_those_of_the_open_network(demo):
    page, _, best = demo
    row = best.filter(case="all open").row(0, named=True)
    flows = pl.read_csv(HOME / "flows.csv").select(pl.format("{}→{}", "origin", "destination"))
    shares = row["flow_on_time_share"], row["flow_on_time_share_se"], flows.to_series()
    (least, error, latest), *others = sorted(zip(*shares, strict=True))
    said = report_findings(page).partition(
        f"{1 - row['on_time_share']:.0%} of the wagons with a due time miss it. "
    )[2]
    sentence = said.partition(".")[0]
    assert latest in sentence
    assert f" {1 - least:.0%} of " in sentence
    is_tied = any(share - least <= 2 * math.hypot(error, se) for share, se, _ in others)
    assert ("can't be told apart" in sentence) == is_tied
    name, percent, shown_error = report_table(page, "Which flows are late")[0]
    assert number(shown_error) == pytest.approx(100 * error, rel=0.01)
    assert (name, number(percent)) == (latest, pytest.approx(100 * (1 - least), rel=1e-3))


def test_the_readme_quotes_the_demo(demo):
    _, rows, _ = demo
    readme = " ".join((ROOT / "README.md").read_text().split())
    daily = dict(rows.filter(case="all open")["plan", "wagon_hours_per_day"].rows())
    hump = dict(rows.filter(focus="Farley")["plan", "closure_wagon_hours"].rows())
    assert f"saves {round(daily['present'] - daily['classical'], -2):,.0f} wagon-hours" in readme
    classical, present = (round(hump[plan], -4) for plan in ("classical", "present"))
    assert f"{classical:,.0f} wagon-hours, against {present:,.0f}" in readme


def test_timetables_are_set_against_full_trains(tmp_path):
    page, rows = page_and_rows(EXAMPLES / "network-timetables" / "study.toml", tmp_path / "out")
    assert set(rows["status"]) == {"ok"}
    measures = pl.col("wagon_hours_per_day", "train_km_per_day")
    extras = rows.sort("path_fill").select("path_fill", measures - measures.first())[1:]
    for cells, (fill, hours, km) in zip(
        report_table(page, "What a timetable costs"), extras.rows(), strict=True
    ):
        assert cells[0] == f"paths {fill:.0%} full"
        assert [number(cells[2]), number(cells[4])] == pytest.approx([hours, km], rel=1e-3)
    for measure, column in (("wagon-hours", 1), ("train-km", 2)):
        fill, hours, km = min(extras.rows(), key=lambda row: row[column])
        assert (
            f"he fewest {measure} come with paths {fill:.0%} full. That takes {abs(hours):,.0f} "
            f"{'more' if hours > 0 else 'fewer'} wagon-hours a day and {km:,.0f} more train-km"
        ) in report_findings(page)
