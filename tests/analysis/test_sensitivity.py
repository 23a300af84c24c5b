from pathlib import Path

import numpy as np
import polars as pl
import pytest
from SALib.analyze import morris, sobol

import fastyard
from fastyard.analysis.indices import sobol_indices
from fastyard.analysis.results import Results
from fastyard.analysis.sensitivity import analyse
from fastyard.models import MODELS
from fastyard.models.declaration import Input, Model, Output

A = np.array([0, 1, 4.5, 9, 99])
PARTS = 1 / (3 * (1 + A) ** 2)
G_VARIANCE = np.prod(1 + PARTS) - 1
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
EXACT = {
    "ishigami": np.array([[V1, V2, 0, 0, 0], [V1 + V13, V2, V13, 0, 0]]) / (V1 + V2 + V13),
    "sobol_g": np.array([PARTS, PARTS * np.prod(1 + PARTS) / (1 + PARTS)]) / G_VARIANCE,
}
NAMES = [f"x{i}" for i in range(5)]
PROBLEM = {"num_vars": 5, "names": NAMES, "bounds": [[0, 1]] * 5}


def functions(x):
    angle = np.pi * (2 * x - 1)
    return {
        "ishigami": np.sin(angle[0]) * (1 + 0.1 * angle[2] ** 4) + 7 * np.sin(angle[1]) ** 2,
        "sobol_g": np.prod((np.abs(4 * x.T - 2) + A) / (1 + A), axis=-1).T,
    }


@pytest.fixture
def known(monkeypatch, cli):
    """Runs the two test functions as a model, through the whole engine."""
    model = Model(
        "known",
        "",
        tuple(Input(name, "", "") for name in NAMES),
        tuple(Output(name, "", "") for name in EXACT),
        lambda batch: functions(np.array([batch[name] for name in NAMES])),
        lambda _: 1,
        {},
    )
    monkeypatch.setitem(MODELS, "known", model)

    def run(method, n, output):
        sample = {"method": method, "n": n} | {name: {"uniform": [0, 1]} for name in NAMES}
        fastyard.run({"model": "known", "sample": sample}, "out", chunk_points=5000)
        cli("sensitivity", "out", "--output", output)
        return pl.read_parquet("out/sensitivity.parquet"), fastyard.scan("out").collect()

    return run


@pytest.mark.parametrize("output", ["ishigami", "sobol_g"])
def test_indices_match_the_exact_ones_and_salibs(known, output):
    found, rows = known("saltelli", 8192, output)
    theirs = sobol.analyze(PROBLEM, rows[output].to_numpy(), False, num_resamples=400, seed=1)
    for name, exact in zip(("s1", "st"), EXACT[output], strict=True):
        reach = (found[f"{name}_high"] - found[name]).to_numpy()
        assert (np.abs(found[name].to_numpy() - exact) <= np.minimum(reach, 0.01) + 1e-12).all()
        assert found[name].to_numpy() == pytest.approx(theirs[name.upper()], abs=1e-12)
        assert reach == pytest.approx(theirs[f"{name.upper()}_conf"], rel=4 / 800**0.5, abs=1e-12)


def test_intervals_cover_the_exact_index_with_random_points():
    pairs = np.random.default_rng(0).random((2, 5, 1000, 512, 1))
    from_b = np.vstack([np.zeros(5), np.eye(5), np.ones(5)]).T[:, None, None] > 0
    found = sobol_indices(lambda: [functions(np.where(from_b, *pairs))["ishigami"]])
    for name, exact in zip(("s1", "st"), EXACT["ishigami"], strict=True):
        covered = (found[f"{name}_low"] <= exact) & (exact <= found[f"{name}_high"])
        assert covered[:, :3].mean(0) == pytest.approx(
            [0.95] * 3, abs=4 * (0.95 * 0.05 / 1000) ** 0.5
        )


def test_morris_matches_salib(known):
    found, rows = known("morris", 200, "sobol_g")
    theirs = morris.analyze(PROBLEM, rows.select(NAMES).to_numpy(), rows["sobol_g"].to_numpy())
    for name in ("mu_star", "sigma", "mu"):  # SALib divides by a step of 2/3, and ours is 1/2
        assert found[name].to_numpy() == pytest.approx(np.array(theirs[name]) * 4 / 3, abs=1e-12)


QUEUES = {
    "model": "queue_formula",
    "table": "t.csv",
    "grid": {"servers": [1, 2]},
    "sample": {
        "method": "saltelli",
        "n": 64,
        "service_min": {"uniform": [10, 20]},
        "service_cv": {"uniform": [0, 1]},
    },
}


@pytest.fixture
def queues(cli):
    Path("t.csv").write_text("station,trains_per_day\n007,30\nB,75\n")
    fastyard.run(QUEUES, "out", chunk_points=100)


def test_each_row_and_cell_gets_its_own_indices_whatever_the_row_order(queues, cli, monkeypatch):
    shown = cli("sensitivity", "out", "--output", "load", "--bad-rows", "keep")
    assert "sample is too small" in shown.stderr
    found = pl.read_parquet("out/sensitivity.parquet")
    assert found.columns == [
        "station",
        "servers",
        "factor",
        "s1",
        "s1_low",
        "s1_high",
        "st",
        "st_low",
        "st_high",
        "output_variance",
    ]
    assert found[::2, :2].rows() == [("007", 1), ("007", 2), ("B", 1), ("B", 2)]
    assert found["st"].to_list() == pytest.approx([1, 0] * 4, abs=0.05)
    scan = pl.scan_parquet
    monkeypatch.setattr(
        pl, "scan_parquet", lambda *given, **options: scan(*given, **options).reverse()
    )
    assert analyse(Results("out"), "load", "keep").frame.equals(found)


def test_bad_rows_are_counted_and_the_user_chooses(queues, cli):
    overloaded = fastyard.scan("out").filter(status="overloaded").collect().height
    assert (
        f"{overloaded} are overloaded"
        in cli("sensitivity", "out", "--output", "load", code=2).stderr
    )
    assert (
        f"{overloaded} have no wait_min"
        in cli("sensitivity", "out", "--bad-rows", "keep", code=2).stderr
    )
    assert not Path("out/sensitivity.parquet").exists()
    skipped, dropped = (
        analyse(Results("out"), "wait_min", choice).frame for choice in ("skip", "drop")
    )
    assert skipped["st"].is_null().to_list() == [False] * 4 + [True] * 2 + [False] * 2
    assert dropped.filter(skipped["st"].is_not_null()).equals(skipped.drop_nulls())
    outputs = (
        fastyard.scan("out")
        .filter(station="B", servers=1)
        .collect()["wait_min"]
        .to_numpy()
        .reshape(64, 4)
    )
    problem = {"num_vars": 2, "names": ["a", "b"], "bounds": [[0, 1]] * 2}
    theirs = sobol.analyze(problem, outputs[~np.isnan(outputs).any(1)].ravel(), False)
    assert dropped["s1"][4:6].to_list() == pytest.approx(theirs["S1"])


def test_main_effects_of_a_grid(cli):
    """delay_s = (alpha + beta·wagons)·20 on a long move, which adds the two up."""
    grid = {"wagons": [0, 10, 20], "alpha": [1, 2], "length_m": [5000, 6000]}
    fastyard.run({"model": "half_run", "set": {"speed_kmh": 40}, "grid": grid}, "out")
    cli("sensitivity", "out", "--output", "delay_s")
    found, variances = pl.read_parquet("out/sensitivity.parquet"), np.array([26**2 * 2 / 3, 100, 0])
    assert found["factor"].to_list() == list(grid)
    assert found["s1"].to_list() == pytest.approx(variances / variances.sum())
    assert found["effect"].to_list() == pytest.approx([52, 20, 0])


def test_a_design_that_does_not_fit_is_refused(cli):
    Path("t.csv").write_text("trains_per_day\n30\n")
    fastyard.run(QUEUES | {"sample": QUEUES["sample"] | {"method": "lhs"}}, "out")
    assert 'method = "saltelli"' in cli("sensitivity", "out", code=2).stderr
    assert (
        "Did you mean 'wait_min'" in cli("sensitivity", "out", "--output", "wait_mn", code=2).stderr
    )


@pytest.mark.parametrize("block_points", [100, 10**6])
def test_rows_counted_during_the_analysis_equal_a_scan(queues, monkeypatch, block_points):
    monkeypatch.setattr("fastyard.analysis.results.BLOCK_POINTS", block_points)
    results = Results("out")
    expected = results.count_statuses(pl.col("load").is_not_null())
    monkeypatch.delattr(Results, "by_slice")
    analyse(results, "load", "drop")
    assert len(expected) > 1
    assert results.statuses_with("load") == expected
