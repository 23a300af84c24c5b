"""The analyses: speed against SALib, and memory on large folders."""

import shutil
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from SALib.analyze import sobol

import fastyard
from fastyard.analysis.results import Results
from fastyard.analysis.sensitivity import analyse
from processes import FASTYARD, call, measure
from timing import SLOW_ROUNDS, Contender

MARKED_SHARE = 1 / 20  # of the scenarios: those with the lowest 125 of the 2,500 hump loads
FACTORS = {
    "trains_per_day_scale": {"uniform": [1, 1.3]},
    "service_min_scale": {"uniform": [0.8, 1.2]},
    "arrival_cv": {"uniform": [0.5, 1]},
    "service_cv": {"uniform": [0.2, 0.6]},
    "servers": {"integers": [2, 3]},
    "late_min": {"uniform": [10, 40]},
}


@pytest.fixture
def folder(tmp_path):
    """With a table of 200 stations."""
    rates = np.linspace(20, 80, 200)
    pl.DataFrame({"station": [f"S{i}" for i in range(200)], "trains_per_day": rates}).write_csv(
        tmp_path / "t.csv"
    )
    yield tmp_path
    shutil.rmtree(tmp_path)


def test_sensitivity(side_by_side, folder):
    """Our time includes reading the folder. SALib is handed the outputs of the first stations."""
    study = {
        "model": "queue",
        "table": folder / "t.csv",
        "set": {"service_min": 20, "trains": 200, "replications": 8},
    }
    fastyard.run(study | {"sample": {"method": "saltelli", "n": 1024, **FACTORS}}, folder / "out")
    outputs = fastyard.scan(folder / "out").collect()["share_late"].to_numpy().reshape(200, -1)
    problem = {"num_vars": 6, "names": list(FACTORS), "bounds": [[0, 1]] * 6}
    ours, theirs = side_by_side(
        "sensitivity, 200 stations × 6 factors × 1,024, a station",
        Contender(lambda _: analyse(Results(folder / "out"), "share_late").frame, units=200),
        Contender(
            lambda _: [
                sobol.analyze(problem, row, calc_second_order=False) for row in outputs[:40]
            ],
            "SALib",
            units=40,
            aim=10,
        ),
    )
    assert ours.height == 200 * 6
    for name in ("s1", "st"):
        np.testing.assert_allclose(
            ours[name][: 40 * 6], np.ravel([row[name.upper()] for row in theirs]), atol=1e-10
        )


def run_variants(out, order):
    variants = {"variant": list(range(1, 9))}
    scenarios = {
        "hump_load": {"from": 0.4, "to": 0.9, "count": 2500},
        "local_wagons_per_day": {"from": 25, "to": 400, "count": 4000},
    }
    # The first axis is the slowest: then a scenario's rows lie in eight different parts.
    grid = variants | scenarios if order == "first" else scenarios | variants
    assert fastyard.run({"model": "junction", "grid": grid}, out).points == 80_000_000
    yield out
    shutil.rmtree(out)


@pytest.fixture(scope="module")
def variants_first(tmp_path_factory):
    yield from run_variants(tmp_path_factory.mktemp("variants"), "first")


@pytest.fixture
def variants_last(tmp_path):
    yield from run_variants(tmp_path / "variants", "last")


@pytest.mark.parametrize("order", ["last", "first"])
def test_compare_on_80_million_rows(side_by_side, note, request, tmp_path, order):
    """The second peer marks the rows as we do, but writes no winners, and does only a part."""
    variants, peers = request.getfixturevalue(f"variants_{order}"), Path(__file__).parent / "peers"
    found, marked = tmp_path / "found.parquet", tmp_path / "marked.parquet"
    scenario = "point % 10000000" if order == "first" else "point // 8"
    marking = peers / "compare_marks.py", variants, marked, scenario, "hump_load < 0.4249"

    def compile_on_a_small_folder():
        grid = {"variant": [1, 2], "hump_load": [0.5, 0.6], "local_wagons_per_day": [25, 400]}
        fastyard.run({"model": "junction", "grid": grid}, tmp_path / "small")
        call(FASTYARD, "compare", tmp_path / "small")

    run, *_ = side_by_side(
        f"`compare`, 80 million rows, the alternatives as the {order} axis",
        Contender(
            lambda _: measure(FASTYARD, "compare", variants), warm_up=compile_on_a_small_folder
        ),
        Contender(
            lambda _: call(sys.executable, peers / "compare.py", variants, found),
            "DuckDB, the two cheapest alone",
            aim=1,
            warm_up=False,
        ),
        Contender(
            lambda _: call(sys.executable, *marking),
            "DuckDB, the same `compare.parquet`, scaled from a twentieth",
            units=MARKED_SHARE,
            aim=1,
            warm_up=False,
        ),
        rounds=SLOW_ROUNDS,
    )
    note(f"`compare` on 80 million rows, alternatives {order}: at most {run.peak_mb:.0f} MB")
    assert run.peak_mb < 2000
    keys = "hump_load", "local_wagons_per_day"
    theirs, ours = pl.read_parquet(found).sort(keys), pl.read_parquet(variants / "winners.parquet")
    for place, role in enumerate(("winner", "runner_up")):
        assert theirs["costs"].list.get(place).equals(ours[f"{role}_cost"])
    assert theirs["variants"].list.first().equals(ours["winner"])
    marks = pl.scan_parquet(variants / "compare.parquet").head(round(80_000_000 * MARKED_SHARE))
    assert_frame_equal(pl.read_parquet(marked), marks.collect(), check_row_order=False)


def test_choose_on_80_million_rows(side_by_side, note, variants_first):
    priced = "--cost", "cost = 365*total_cost_per_day + 1000*variant"
    run, _ = side_by_side(
        "`choose` by an expression, 80 million rows",
        Contender(lambda _: measure(FASTYARD, "choose", variants_first, *priced)),
        Contender(
            lambda _: call(FASTYARD, "compare", variants_first),
            "`compare`",
            aim=1 / 1.3,
            warm_up=False,
        ),
        rounds=SLOW_ROUNDS,
    )
    note(f"`choose` on 80 million rows: at most {run.peak_mb:.0f} MB")
    assert run.peak_mb < 1500
    # Ours runs last in a round, so the file is that of `choose`.
    choices = pl.read_parquet(variants_first / "choices.parquet")
    cost = 365 * pl.col("total_cost_per_day") + 1000 * pl.col("variant")
    rows = fastyard.scan(variants_first).filter(
        ~pl.col("status").is_in(["overloaded", "infeasible"])
    )
    means = rows.group_by("variant").agg(cost=cost.mean()).collect(engine="streaming")
    found = choices.drop_nulls("mean_cost")["mean_cost"]
    np.testing.assert_allclose(found, means.sort("variant")["cost"], rtol=1e-9)


def test_discover_on_80_million_rows(note, variants_first):
    run = measure(FASTYARD, "discover", variants_first, "--limit", "delivery_h<12")
    note(f"`discover` on 80 million rows: {run.seconds:.0f} s and {run.peak_mb:.0f} MB")
    assert "Box 1: fails when" in run.output
    assert run.seconds < 30
    assert run.peak_mb < 1500


def test_report_on_100_million_rows(note, folder):
    grid = {
        "servers": [1, 2, 3, 4, 5],
        "service_min": {"from": 5, "to": 30, "count": 500},
        "arrival_cv": {"from": 0.2, "to": 1, "count": 200},
    }
    study = {"model": "queue_formula", "table": folder / "t.csv", "grid": grid}
    assert fastyard.run(study, folder / "out").points == 100_000_000
    effects = measure(FASTYARD, "sensitivity", folder / "out", "--bad-rows", "drop")
    run, page = (
        measure(FASTYARD, "report", folder / "out"),
        (folder / "out" / "report.html").read_bytes(),
    )
    assert b"100,000,000 points" in page
    assert b"<td>S199</td>" in page
    note(
        f"On 100 million rows: `sensitivity` {effects.seconds:.0f} s and {effects.peak_mb:.0f} MB; "
        f"`report` {run.seconds:.0f} s and {run.peak_mb:.0f} MB, "
        f"for a page of {len(page) / 1e6:.2f} MB"
    )
    assert run.peak_mb < 2000
    assert len(page) < 5e6
