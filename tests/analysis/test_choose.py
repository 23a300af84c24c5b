"""One choice for all scenarios."""

import shutil
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fastyard
from fastyard.analysis import results
from fastyard.analysis.comparison.choosing import load_choices
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::fastyard.FastyardWarning")

DIRECTLY = """
WITH costed AS (
    SELECT *, {first} AS cost, {sign}*({first}) AS a, {second} AS b FROM rows
), judged AS (
    SELECT *, coalesce(status = 'ok' AND a IS NOT NULL AND load < {bound}, false) AS able
    FROM costed
), ranked AS (
    SELECT *, first(a) OVER best AS best_a, first(b) OVER best AS best_b,
        row_number() OVER best AS place,
        count(*) FILTER (able) OVER (PARTITION BY station, service_min, a, b) AS equals
    FROM judged WINDOW best AS (PARTITION BY station, service_min ORDER BY able DESC, a, b, point)
), totals AS (
    SELECT station, servers, service_cv, min(point) AS point,
        count(*) FILTER (able AND place = 1 AND equals = 1) AS wins,
        count(*) FILTER (able) / count(*) AS eligible_share,
        avg(cost) FILTER (able) AS mean_cost,
        avg(a - best_a) FILTER (able) AS mean_regret,
        max(a - best_a) FILTER (able) AS max_regret,
        mean_regret / nullif(abs(avg(best_a) FILTER (able)), 0) AS regret_share,
        avg(b - best_b) FILTER (able) AS later,
        eligible_share >= {reliability} AND eligible_share > 0 AS reliable
    FROM ranked GROUP BY station, servers, service_cv
), placed AS (
    SELECT *, row_number() OVER (
        PARTITION BY station ORDER BY reliable DESC, round(mean_regret, 9), round(later, 9), point
    ) AS place FROM totals
)
SELECT * EXCLUDE (later, reliable, place),
    reliable AND place = 1 AS chosen, reliable AND place = 2 AS runner_up
FROM placed ORDER BY point
"""
# Each as fastyard's option, and in SQL. The first two give ties, and the last two nulls.
COSTS = [
    ("servers", "servers"),
    ("max:20 - servers*service_min", "20 - servers*service_min"),
    ("cost = wait_min + 4*servers", "wait_min + 4*servers"),
    ("servers/(service_min - 20)", "servers/nullif(service_min - 20, 0)"),
    ("max:load/(servers - 2)", "load/nullif(servers - 2, 0)"),
]


@pytest.fixture(autouse=True)
def no_map(monkeypatch):
    """Drawing the map of winners would take most of the time."""
    monkeypatch.setattr("fastyard.analysis.comparison.winners_map._choose_slice", lambda *_: None)


def queues(out, table, grid, **options):
    study = {"model": "queue_formula", "table": pl.DataFrame(table), "grid": grid}
    fastyard.run(study, out, **options)
    return fastyard.scan(out).collect()


def test_the_choices_equal_duckdbs(tmp_path, monkeypatch):
    random = np.random.default_rng(28)
    every = []
    for sweep in range(4):
        table = {"station": list("ABCD"), "trains_per_day": random.uniform(20, 190, 4)}
        axes = [
            ("servers", random.permutation([1, 2, 3, 4]).tolist()),
            ("service_cv", [0.6, 0.2]),
            ("service_min", [20, *random.choice(np.arange(21, 45), 9, replace=False).tolist()]),
        ]
        out = tmp_path / str(sweep)
        rows = queues(out, table, dict(axes[i] for i in random.permutation(3)), chunk_points=57)
        assert "overloaded" in rows["status"]
        for text, first in COSTS:
            monkeypatch.setattr(results, "BLOCK_POINTS", random.choice([56, 80, 200, 999]))
            second = str(random.choice(["servers", "service_cv"]))
            bound, reliability = random.uniform(0.5, 1.2), random.choice([0, 0.5, 0.9, 1])
            ours = fastyard.choose(
                out,
                by=["servers", "service_cv"],
                cost=[text, second],
                limit=f"load < {bound}",
                reliability=reliability,
            )
            sign = -1 if text.startswith("max:") else 1
            query = DIRECTLY.format(
                first=first, second=second, sign=sign, bound=bound, reliability=reliability
            )
            theirs = duckdb.connect().register("rows", rows).sql(query).pl()
            assert_frame_equal(ours[theirs.columns], theirs, check_dtypes=False, rel_tol=1e-10)
            every.append(ours)
    every = pl.concat(every)
    assert {"tie", "clear"} <= set(every["verdict"])
    assert every["mean_cost"].has_nulls()
    assert 20 < every["chosen"].sum() < 4 * 4 * len(COSTS)


def test_a_clear_lead_holds_where_both_are_eligible(tmp_path):
    grid = {"servers": [1, 2, 3, 4, 5], "service_min": list(range(5, 45))}
    rows = queues(tmp_path, {"trains_per_day": [100]}, grid).filter(pl.col("load") < 0.8)
    reversals = 0
    for price in (0.2, 1, 2, 3, 5, 10, 30):
        cost = f"wait_min + {price}*servers"
        found = fastyard.choose(
            tmp_path, by="servers", cost=cost, limit="load<0.8", reliability=0.3
        )
        priced = rows.with_columns(cost=pl.col("wait_min") + price * pl.col("servers"))
        chosen = priced.filter(servers=found.filter("chosen")["servers"].item())
        for servers, verdict in found.drop_nulls("verdict").select("servers", "verdict").rows():
            both = chosen.join(priced.filter(servers=servers), "service_min")
            if both["cost"].sum() > both["cost_right"].sum():
                reversals += 1
                assert verdict == "uneven"
            else:
                assert verdict == "clear"
    assert reversals


def test_the_noise_of_a_simulation_does_not_average_out(cli):
    study = {
        "model": "queue",
        "set": {"trains_per_day": 40, "trains": 2000},
        "grid": {"servers": [1, 2], "service_min": {"from": 19, "to": 21, "count": 30}},
    }
    fastyard.run(study, "out")
    rows = fastyard.scan("out").collect()
    means = rows.group_by("servers").agg(pl.mean("wait_min", "wait_min_se")).sort("servers")
    even, errors = -means["wait_min"].diff()[1], means["wait_min_se"].sum()
    for lead, verdict in ((1.9, "noise"), (2.1, "clear")):
        cost = f"wait_min + {even + lead * errors}*servers"
        told = cli("choose", "out", "--by", "servers", "--cost", cost).stderr
        found = pl.read_parquet("out/choices.parquet")
        assert found["verdict"].to_list() == [None, verdict]
        assert ("within the noise of another" in told) == (verdict == "noise")
    assert found["mean_regret_se"].to_list() == pytest.approx(means["wait_min_se"].to_list())
    one = rows.filter(servers=1)
    bound = one["wait_min"].max() + 1e-6
    told = cli(
        "choose", "out", "--by", "servers", "--limit", f"wait_min<{bound}", "--reliability", 1
    )
    assert "may or may not be eligible in 100%" in told.stderr
    low = pl.read_parquet("out/choices.parquet")["eligible_share_low"][0]
    assert low == (one["wait_min"] + 2 * one["wait_min_se"] < bound).mean() < 1


def test_a_sample_has_noise_of_its_own(tmp_path):
    study = {
        "model": "queue_formula",
        "set": {"service_min": 20},
        "grid": {"servers": [1, 2]},
        "sample": {"method": "sobol", "n": 64, "trains_per_day": {"uniform": [20, 60]}},
    }
    fastyard.run(study, tmp_path)
    found = fastyard.choose(tmp_path, by="servers", cost="load", limit="load<0.75").row(
        0, named=True
    )
    loads = fastyard.scan(tmp_path).filter(pl.col("load") < 0.75, servers=1).collect()["load"]
    share = loads.len() / 64
    assert found["mean_regret_se"] == pytest.approx((loads / 2).std(0) / loads.len() ** 0.5)
    assert found["eligible_share_low"] == pytest.approx(
        share - 2 * (share * (1 - share) / 64) ** 0.5
    )


def test_the_command_and_the_saved_terms(cli):
    table = {"wins": ["North", "South"], "trains_per_day": [50, 400]}
    queues("out", table, {"servers": [1, 2, 3], "service_min": [20, 25, 30]})
    options = "--by", "servers", "--cost", "max:net=-servers*2", "--limit", "2*load<1.6"
    shown = cli("choose", "out", *options, "--reliability", 0.6)
    lines = [line.split() for line in shown.stdout.splitlines()]
    assert ["North", "2", "2", "1", "-4", "0.666667", "2", "chosen"] in lines
    assert "For 1 of the table's 2 rows, no alternative is eligible in 60%" in shown.stderr
    terms, choices = load_choices(Path("out"))
    assert (terms.reliability, terms.separately, terms.by) == (0.6, ["wins_label"], ["servers"])
    assert (terms.costs, terms.limits) == (["max:net = -servers*2"], ["2*load < 1.6"])
    before = choices.collect()
    Path("out/choices.parquet").unlink()
    cli("compare", "out", *options, "--reliability", 0.6)
    assert choices.collect().equals(before)
    for wrong in (90, "nan", -0.1):
        assert (
            "from 0 to 1" in cli("choose", "out", *options, "--reliability", wrong, code=2).stderr
        )


def test_alternatives_in_the_table_in_any_order(tmp_path):
    table = {"station": list("AABB"), "trains_per_day": [30, 30, 90, 90], "servers": [1, 2, 2, 1]}
    queues(tmp_path, table, {"service_min": [18, 20]})
    found = fastyard.choose(tmp_path, by="servers", limit="load<0.8")
    assert found.filter("chosen").select("station", "servers").rows() == [("A", 1), ("B", 2)]


def test_an_unfinished_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "BLOCK_POINTS", 2)
    grid = {"servers": [1, 2], "service_min": [10, 15, 20]}
    queues(tmp_path, {"trains_per_day": [30]}, grid, chunk_points=1)
    for part, left in ((0, [2, 2]), (5, [1, 1]), (1, [])):
        next(tmp_path.glob(f"data/*00{part}.parquet")).unlink()
        found = fastyard.choose(tmp_path, by="servers", incomplete=True)
        assert found["scenarios"].to_list() == left


def test_a_released_folder(tmp_path):
    out = shutil.copytree(ROOT / "tests/fixtures/format-1", tmp_path / "out")
    found = fastyard.choose(out, by="speed_kmh", cost="time_min/wagons")
    rows = fastyard.scan(out).filter(pl.col("status") != "infeasible").collect()
    means = rows.group_by("station", "speed_kmh").agg(
        cost=(pl.col("time_min") / pl.col("wagons")).mean()
    )
    both = found.join(means, ["station", "speed_kmh"])
    assert both["mean_cost"].to_list() == pytest.approx(both["cost"].to_list())
    assert set(found.filter("chosen")["speed_kmh"]) == {40}


@pytest.mark.parametrize(
    ("stations", "headings"), [(["A", "B"], ["station"]), (["A", "A"], ["station", "season"])]
)
def test_the_command_shows_only_the_labels_that_tell_rows_apart(cli, stations, headings):
    table = {"station": stations, "season": ["wet", "dry"], "trains_per_day": [50, 60]}
    queues("out", table, {"servers": [1, 2], "service_min": [10, 20]})
    for most_load, is_partial in ((0.5, True), (1, False)):
        shown = cli("choose", "out", "--by", "servers", "--limit", f"load<{most_load}").stdout
        assert shown.splitlines()[1].split()[: len(headings) + 1] == [*headings, "servers"]
        assert ("cover only the scenarios" in shown) == is_partial
