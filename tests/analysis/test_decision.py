"""The decision that opens the report, recomputed from the rows."""

import html
import re
import shlex
from typing import NamedTuple

import polars as pl
import pytest

import fastyard
from fastyard.analysis.discovery import Bound, Box, Discovery
from fastyard.analysis.report import advice, decision_pictures
from fastyard.analysis.results import Results
from support import EXAMPLES, ROOT, report_findings, report_table

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")

FUTURES = {
    "model": "queue_formula",
    "grid": {"servers": [1, 2, 3]},
    "sample": {
        "method": "sobol",
        "n": 1024,
        "trains_per_day": {"uniform": [40, 100]},
        "service_min": {"uniform": [10, 30]},
    },
}
# A server passes 72 trains a day.
GRID = {
    "model": "queue_formula",
    "set": {"service_min": 20},
    "grid": {"trains_per_day": [10, 20, 30, 40, 50, 60, 80, 100, 120, 150], "servers": [1, 2, 3]},
}
PRICED = {"by": "servers", "cost": "cost = 100*servers + trains_per_day", "limit": "load<0.8"}
PRICE, LIGHT = 100 * pl.col("servers") + pl.col("trains_per_day"), pl.col("load") < 0.8


class Record(NamedTuple):
    share: float
    regret: float
    excess: float  # the regret, as a share of the best cost
    wins: int


def records(rows, by, future, cost, meets):
    """Work out each alternative's figures, without the product's own totals."""
    good = rows.filter(meets, status="ok").with_columns(cost=cost)
    good = good.with_columns(best=pl.min("cost").over(future))
    regret = pl.col("cost") - pl.col("best")
    figures = good.group_by(by).agg(
        share=pl.len() / rows.n_unique(future),
        regret=regret.mean(),
        excess=regret.sum() / pl.sum("best"),
        wins=(regret == 0).sum(),
    )
    return {row[0] if len(row) == 5 else row[:-4]: Record(*row[-4:]) for row in figures.rows()}


def opening(page):
    box = page.partition('<div class="decision">')[2].partition("</div>")[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", "", box)).split())


@pytest.fixture(autouse=True)
def only_the_decision(monkeypatch):
    """The curves take most of a page's time, and are tested elsewhere."""
    for name in ("response_curves", "sampled_responses", "heat_map"):
        monkeypatch.setattr(f"fastyard.analysis.report.responses.{name}", lambda *_, **__: None)


@pytest.fixture
def decided(reported):
    def run(study, **options):
        run.findings, rows = reported(study, **options)
        run.out, run.page = reported.out, reported.page
        return opening(run.page), rows

    return run


def test_the_example_and_the_tutorial_recommend_one_design(cli, page_of):
    study = EXAMPLES / "one-design" / "study.toml"
    fastyard.run(study, "out")
    command = re.search(r"fastyard (choose.*)\\\n#(.*)", study.read_text())
    cli(*shlex.split(" ".join(command.groups())))
    said, rows = opening(page := page_of("out")), fastyard.scan("out").collect()
    cost = pl.col("wagon_hours_per_day") + 150 * pl.col("tracks") + 500 * pl.col("teams")
    meets = (pl.col("dwell_min") < 90) & (pl.col("share_held") < 0.1)
    found = records(rows, ["tracks", "teams"], "trains_per_day", cost, meets)
    best = min((key for key in found if found[key].share >= 0.9), key=lambda key: found[key].regret)
    assert said.startswith(
        f"Build {best[0]} tracks and {best[1]} teams. That meets the limits in "
        f"{found[best].share:.0%} of the futures, and in those it costs on average "
        f"{100 * found[best].excess:.2g}% more than the best choice in hindsight. It fails mainly "
    )
    assert "512 futures swept are weighted equally. A share of them is a probability only" in said
    listed = {row[0]: row[-1] for row in report_table(page, "Cost against reliability")}
    assert listed == {f"{a} tracks and {b} teams": str(found[a, b].wins) for a, b in found}
    quoted = " ".join(re.findall("^> (.*)", (ROOT / "docs" / "tutorial.md").read_text(), re.M))
    assert quoted.startswith("**Build")
    assert said.startswith(quoted.replace("*", ""))


def test_the_failures_and_the_count_of_wins_agree_with_the_rows(decided):
    said, rows = decided(FUTURES, **PRICED)
    found = records(rows, "servers", "trains_per_day", PRICE, LIGHT)
    assert said.startswith(f"Build 2 servers. That meets the limit in {found[2].share:.0%} of")
    when, density = re.search(r"mainly when (.*?)\. There it fails in (\d+)%", said).groups()
    names = {"traffic": "trains_per_day", "service time": "service_min"}
    bounds = [
        re.findall(rf"({'|'.join(names)}) is above ([\d.]+)", box) for box in when.split(", or ")
    ]
    boxes = [pl.all_horizontal(pl.col(names[n]) > float(v) for n, v in box) for box in bounds]
    own = rows.filter(servers=2)
    inside = own.filter(pl.any_horizontal(boxes))
    failing = inside.filter(~LIGHT).height
    assert failing > own.filter(~LIGHT).height / 2
    share = failing / inside.height  # the page's figure is of a third of these futures
    assert abs(int(density) / 100 - share) < 3 * (share * (1 - share) * 3 / inside.height) ** 0.5
    assert report_table(decided.page, "When “2 servers” fails")[-1][1] == f"{density}%"
    assert f"It fails in {own.filter(~LIGHT).height} of 1,024 futures." in decided.page


def test_an_alternative_with_more_wins_is_explained(decided):
    said, rows = decided(GRID, **PRICED, reliability=0.8)
    found = records(rows, "servers", "trains_per_day", PRICE, LIGHT)
    assert found[1].wins > found[2].wins
    assert said.startswith("Build 2 servers. That meets the limit in 80% of the futures")
    assert (
        f"“1 server” is the best in more of the futures, but it meets the limit in only "
        f"{found[1].share:.0%}." in said
    )
    assert ("mainly" in said, "on a grid, so their shares are not probabilities" in said) == (
        False,
        True,
    )
    assert "With hindsight, each future could have its own choice." in decided.findings
    assert f"“1 server” in {found[1].wins} of 10 futures" in decided.findings


def test_none_is_reliable_enough(decided, page_of):
    said, rows = decided(GRID, **PRICED | {"limit": "load<0.5"})
    share = records(rows, "servers", "trains_per_day", PRICE, pl.col("load") < 0.5)[3].share
    assert said.startswith(
        "No alternative is reliable enough: none meets the limit in 90% of the futures. The most "
        f"reliable is “3 servers”, at {share:.0%}."
    )
    fastyard.choose(decided.out, **PRICED | {"limit": "load<0"})
    assert "none meets the limit in any future. The aim" in opening(page_of(decided.out))


def test_a_share_just_short_of_the_required_is_not_rounded_up_to_it(decided):
    study = GRID | {"grid": {"trains_per_day": [10, 20, 200], "servers": [1, 2]}}
    said, _ = decided(study, **PRICED, reliability=0.67)
    assert "in 67% of the futures. The most reliable is “1 server”, at 66.7%." in said


def test_a_tie(decided):
    study = GRID | {"grid": {"trains_per_day": [10, 20], "servers": [1, 2]}}
    said, _ = decided(study, **PRICED | {"cost": "cost = 2*trains_per_day"})
    assert said.startswith("No single choice is best: “1 server” ties with “2 servers”.")


def test_a_lead_within_the_noise(decided):
    grid = {"trains_per_day": [40, 45], "service_min": [20, 20.01]}
    said, rows = decided({"model": "queue", "grid": grid}, by="service_min", cost="wait_min")
    means = rows.group_by("service_min").agg(pl.mean("wait_min", "wait_min_se")).sort("wait_min")
    assert means["wait_min"].diff()[1] < 2 * means["wait_min_se"].sum()
    first, second = means["service_min"]
    assert said.startswith(
        f"No choice is clearly best: “a service time of {first:g} min” leads, but "
        f"“a service time of {second:g} min” is within the noise of it."
    )


def test_a_lead_that_rests_on_different_futures(decided):
    """The larger design leads only by the futures in which it is the only one that will do."""
    table = pl.DataFrame({"design": ["A", "B"], "servers": [1, 2], "price": [0, 20]})
    study = GRID | {"table": table, "grid": {"trains_per_day": [10, 40, 80, 90]}}
    options = {"by": "design", "cost": "cost = price + 100*load", "limit": "load<0.8"}
    said, rows = decided(study, **options, reliability=0.5)
    cost = pl.col("price").cast(pl.Float64) + 100 * pl.col("load")
    found = records(rows, "design", "trains_per_day", cost, LIGHT)
    shared = records(
        rows.filter(pl.col("trains_per_day") < 50), "design", "trains_per_day", cost, LIGHT
    )
    assert found["B"].regret < found["A"].regret == shared["A"].regret < shared["B"].regret
    assert said.startswith("No choice is clearly best: “B” leads “A”, but perhaps only because")
    assert f"“A” meets the limit in {found['A'].share:.0%} of the futures" in said


def test_without_limits_it_tells_only_the_regret(decided):
    study = GRID | {"grid": {"trains_per_day": [10, 30, 60], "servers": [1, 2]}}
    said, rows = decided(study, by="servers", cost="cost = 100*load + 20*servers")
    cost = 100 * pl.col("load") + 20 * pl.col("servers")
    found = records(rows, "servers", "trains_per_day", cost, pl.lit(True))
    assert found[2].regret < found[1].regret
    assert said.startswith(
        f"Build 2 servers. It costs on average {100 * found[2].excess:.2g}% more than the best"
    )
    assert ("limit" in said, "Cost against reliability" in decided.page) == (False, False)


def test_one_scenarios_winner_comes_first_with_no_shares(decided):
    study = GRID | {
        "set": {"service_min": 20, "trains_per_day": 80},
        "grid": {"servers": [1, 2, 3]},
    }
    said, _ = decided(study, **PRICED)
    assert not said
    assert re.match(r"For [^.]*\.8, the best choice is “2 servers”", decided.findings)


@pytest.mark.parametrize("traffic", [[20, 70], [20, 25, 70, 300]])
def test_stations_are_decided_separately(decided, traffic):
    names = ["<i>A", "B", "C", "D"][: len(traffic)]
    table = pl.DataFrame({"station": names, "trains_per_day": traffic})
    study = GRID | {"table": table, "grid": {"servers": [1, 2, 3]}}
    said, rows = decided(study | {"scale": {"trains_per_day": [1, 1.2, 1.4]}}, **PRICED)
    safe = rows.group_by("station", "servers").agg(LIGHT.all()).filter("load")
    fewest = dict(safe.group_by("station").agg(pl.min("servers")).rows())
    if len(names) == 2:
        assert re.findall(r"(\S+): Build (\d)", said) == [(n, str(fewest[n])) for n in names]
    else:
        assert sorted(fewest.values()) == [1, 1, 2]
        assert said.startswith(
            "Each of the 4 stations is decided separately. Choose “1 server” for 2 and "
            "“2 servers” for 1. For 1 no alternative is reliable enough."
        )
    assert "<i>" not in decided.page


def test_a_stale_or_missing_choice_does_not_mislead(tmp_path, page_of, monkeypatch):
    fastyard.run(GRID, tmp_path, chunk_points=15)
    last = sorted((tmp_path / "data").rglob("*.parquet"))[-1]
    content = last.read_bytes()
    last.unlink()
    early = fastyard.choose(tmp_path, **PRICED, incomplete=True)
    assert early.filter("chosen")["servers"].item() == 1
    assert "The 5 futures finished so far" in opening(page_of(tmp_path, incomplete=True))
    last.write_bytes(content)
    said = opening(page_of(tmp_path))
    assert said.startswith("Build 3 servers.")
    with monkeypatch.context() as large:
        large.setattr("fastyard.analysis.report.judged._ALL_POINTS", 10)
        assert opening(page_of(tmp_path)).startswith("No choice for all futures is shown.")
        fastyard.choose(tmp_path, **PRICED)
        assert opening(page_of(tmp_path)) == said
    (tmp_path / "choices.parquet").unlink()
    assert opening(page := page_of(tmp_path)) == said
    assert "of 10 futures" in report_findings(page)


def solved(most):
    """Three servers pass 216 trains a day at a service of 20 min, and one passes 72."""
    solve = {"input": "trains_per_day", "range": [1, most], "goal": "most", "limits": ["load<0.9"]}
    grid = {"service_min": [19, 20, 21], "servers": [1, 3]}
    return {"model": "queue_formula", "grid": grid, "solve": solve}


def test_a_bound_carries_through_a_cost(decided):
    options = {"by": "servers", "cost": "cost = 40*servers - trains_per_day"}
    said, _ = decided(solved(100), **options)
    assert said.startswith("No choice is certain: the searched range is too narrow to tell")
    assert "Widen the range" in said
    assert set(fastyard.compare(decided.out, **options)["verdict"]) == {"doubtful"}
    # A bound that can only widen the winner's lead leaves no doubt.
    cheap = fastyard.compare(decided.out, by="servers", cost="servers - trains_per_day")
    assert set(cheap["verdict"]) == {"clear"}
    assert decided(solved(300), **options)[0].startswith("Build 3 servers.")


def test_a_bound_neither_meets_nor_breaks_a_limit_beyond_it(decided):
    limit = "2*trains_per_day>240"
    said, _ = decided(solved(100), by="servers", limit=limit)
    assert said.startswith("No choice can be made yet: the searched range is too narrow to tell")
    with pytest.warns(fastyard.FastyardWarning, match="for 3 more the range of .solve. is too"):
        fastyard.discover(decided.out, limit=limit)
    for limit, unjudged in [("trains_per_day<120", [0, 1]), ("trains_per_day>90", [0, 0])]:
        choices = fastyard.choose(decided.out, by="servers", limit=limit)
        assert choices["unjudged_share"].to_list() == unjudged


def test_a_rival_without_figures_is_named(decided):
    study = GRID | {"grid": {"trains_per_day": [10, 20], "servers": [1, 2]}}
    said, _ = decided(study, by="servers", cost="cost = 1/(servers - 1)")
    assert "best choice in hindsight" not in said
    assert "“1 server” has missing or unsettled figures in 100% of the futures" in said


def test_a_lead_in_every_shared_future_is_clear(tmp_path):
    grid = {"trains_per_day": [40, 50, 60, 120], "service_min": [8, 20, 22, 26, 30]}
    fastyard.run({"model": "queue_formula", "grid": grid}, tmp_path)
    options = {"by": "trains_per_day", "cost": "max:trains_per_day", "reliability": 0.6}
    choices = fastyard.choose(tmp_path, **options, limit="load<0.95")
    assert choices["verdict"].to_list() == ["clear", "clear", None, None]


def test_at_only_sets_the_map(tmp_path):
    fastyard.run(GRID, tmp_path / "grid")
    with pytest.warns(fastyard.FastyardWarning, match="only sets the picture"):
        fastyard.choose(tmp_path / "grid", **PRICED, at={"trains_per_day": 10})
    fastyard.run(FUTURES, tmp_path / "sample")
    with pytest.raises(fastyard.InputError, match="is drawn in"):
        fastyard.choose(tmp_path / "sample", **PRICED, at={"service_min": 20})


def test_limits_allow_for_rounding(tmp_path):
    fastyard.run(GRID | {"grid": {"trains_per_day": [10], "servers": [3]}}, tmp_path)
    met = {"1.1*servers<=3.3": 1, "c>3.3": 0, "0.7*servers<2.1": 0, "0.7*servers-2.1>=0": 1}
    for limit, share in met.items():
        choices = fastyard.choose(tmp_path, by="servers", cost="c = 1.1*servers", limit=limit)
        assert choices["eligible_share"].item() == share, limit


def planted(points, coverage, *bounds):
    box = Box(bounds, 0.8, coverage)
    return Discovery([], 100, 20, 33, [box], 0.8, coverage, "", points, [])


def test_a_box_with_few_of_the_failures_is_only_a_weak_spot():
    found = planted(pl.DataFrame(), 0.4, Bound("hump_min", 16.5, is_strict=True))
    assert advice._when_it_fails(found) == (
        "It has a weak spot when the hump time is above 16.5 min. There it fails in 80% of the "
        "futures kept aside to test this rule, but those are only 40% of its failures."
    )


def test_the_shaded_region_holds_just_the_points_of_the_box(tmp_path):
    fastyard.run(FUTURES, tmp_path)
    bounds = Bound("servers", values=(1, 3)), Bound("service_min", 20), Bound("trains_per_day", 70)
    rows = fastyard.scan(tmp_path).select(bound.input for bound in bounds).collect()
    rows = rows.with_columns(_failing=Box(bounds, 1, 1).holds())
    (axes,) = decision_pictures.draw_failures(Results(tmp_path), planted(rows, 1, *bounds)).axes
    inside = [
        sum(patch.get_bbox().contains(*place) for patch in axes.patches for place in places)
        for places in (dots.get_offsets() for dots in axes.collections)
    ]
    assert inside == [0, rows["_failing"].sum()]


@pytest.mark.parametrize(
    ("sizes", "traffic", "start"),
    [
        (
            {"warmup_days": 0, "days": 3},
            [70, 75, 80],
            "No choice can be made yet: the runs are too short to tell whether “2 teams” meets",
        ),
        (
            {},
            [60, 70, 80, 92],
            "No choice is certain: “3 teams” leads, but “2 teams” may prove reliable and better",
        ),
    ],
)
def test_an_unsettled_row_is_not_said_to_break_the_limit(decided, sizes, traffic, start):
    yard = {"tracks": 8, "inspection_min": 30, "hump_min": 13} | sizes
    study = {"model": "yard", "set": yard, "grid": {"teams": [2, 3], "trains_per_day": traffic}}
    said, rows = decided(study, by="teams", limit="dwell_min<600", cost="c = 20000*teams")
    assert rows["dwell_min"].max() < 600
    share = (rows.filter(teams=2)["status"] == "unsettled").mean()
    assert said.startswith(start)
    assert f"“2 teams” are acceptable but unsettled in {share:.0%} of the futures" in said
    assert "“2 teams” meets the limit in" not in said


@pytest.mark.parametrize(("limit", "share"), [("dwell_min<600", 1 / 3), ("dwell_min<70", 0)])
def test_longer_runs_cannot_save_an_unsettled_alternative_that_fails_anyway(tmp_path, limit, share):
    """Two teams inspect 96 trains a day, so they are unsettled at 92 and overloaded at 100."""
    yard = {"tracks": 8, "inspection_min": 30, "hump_min": 8}
    grid = {"teams": [2, 4], "trains_per_day": [40, 92, 100]}
    fastyard.run({"model": "yard", "set": yard, "grid": grid}, tmp_path)
    rows = fastyard.scan(tmp_path).filter(teams=2).collect()
    assert rows["status"].to_list() == ["ok", "unsettled", "overloaded"]
    two = fastyard.choose(tmp_path, by="teams", limit=limit, cost="teams").filter(teams=2)
    assert two["unsettled_share"].item() == pytest.approx(share)
    assert two["verdict"].item() != "unsettled"
