import numpy as np
import pytest
from scipy import stats

import fastyard
from fastyard.engine.describing import describe
from fastyard.study import sample
from fastyard.study.file import load_study
from support import results

pytestmark = pytest.mark.filterwarnings("ignore:.*the norm's figure")

FACTORS = {
    "service_min": {"triangular": [10, 12, 20]},
    "trains_per_day": {"log_uniform": [30, 120]},
    "service_cv": {"normal": [0.3, 0.2]},
    "arrival_cv": {"uniform": [0.5, 1]},
    "servers": {"choice": [3, 1, 2]},
}
LAWS = {
    "service_min": stats.triang(0.2, 10, 10),
    "trains_per_day": stats.loguniform(30, 120),
    "service_cv": stats.truncnorm(-1.5, 6, 0.3, 0.2),
}
PAIRS = [
    ["trains_per_day", "service_min", 0.6],
    ["service_cv", "service_min", -0.3],
    ["servers", "trains_per_day", 0.7],
    ["servers", "service_min", 0.4],
]
METHODS = ["random", "lhs", "sobol"]


def study(method="sobol", pairs=PAIRS, n=4096, seed=0):
    drawn = {"method": method, "n": n, "correlations": pairs, **FACTORS}
    return {"model": "queue_formula", "seed": seed, "sample": drawn}


def draws(*arguments, **options):
    made = load_study(study(*arguments, **options))
    return made.inputs(0, made.points)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(3))
def test_factors_have_the_asked_correlations_and_keep_their_laws(method, seed):
    values, alone = draws(method, seed=seed), draws(method, [], seed=seed)
    for first, second, asked in [*PAIRS, ["service_cv", "servers", 0]]:
        assert stats.spearmanr(values[first], values[second])[0] == pytest.approx(asked, abs=0.02)
    for name, law in LAWS.items():
        assert stats.kstest(values[name], law.cdf).pvalue > 0.001
    assert stats.chisquare(np.unique(values["servers"], return_counts=True)[1]).pvalue > 0.001
    assert np.array_equal(values["arrival_cv"], alone["arrival_cv"])
    if method == "lhs":
        assert all(np.array_equal(np.sort(values[name]), np.sort(alone[name])) for name in LAWS)


@pytest.mark.parametrize("asked", [-1, 0.99, 1])
def test_the_strongest_correlations(asked):
    values = draws("random", [["service_min", "arrival_cv", asked]])
    found = stats.spearmanr(values["service_min"], values["arrival_cv"])[0]
    assert found == pytest.approx(asked, abs=0.002)


def test_the_far_end_of_a_huge_sample_is_correlated_too():
    made = load_study(study("random", PAIRS[:1], 10**12))
    values = made.inputs(made.points - 2**15, 2**15)
    found = stats.spearmanr(values["service_min"], values["trains_per_day"])[0]
    assert found == pytest.approx(0.6, abs=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [1, 50, 600])
def test_a_chunk_alone_has_the_same_bits(method, n, monkeypatch):
    made = load_study(study(method, n=n))
    whole = made.inputs(0, n)
    monkeypatch.setattr(sample, "_KEPT_VALUES", 0)
    for first in range(0, n, 47):
        part = made.inputs(first, min(13, n - first))
        assert all(np.array_equal(part[name], whole[name][first : first + 13]) for name in FACTORS)


def test_a_folder_is_the_same_on_two_workers_and_its_analyses_know(tmp_path, monkeypatch):
    fastyard.run(study(n=600), tmp_path, chunk_points=77, workers=2)
    assert fastyard.scan(tmp_path).collect().equals(results(study(n=600)))
    with pytest.raises(fastyard.InputError, match="assume independent"):
        fastyard.sensitivity(tmp_path)
    monkeypatch.setattr("fastyard.analysis.report.as_svg", lambda figure: "")
    monkeypatch.setattr("fastyard.analysis.report.narrow", lambda figure: figure)
    page = fastyard.report(tmp_path).read_text()
    assert "Some inputs are correlated" in page
    assert "rank correlation" in page
    assert "depends most on" not in page
    with pytest.raises(fastyard.FastyardError, match="correlations"):
        fastyard.run(study(pairs=PAIRS[:1], n=600), tmp_path)


@pytest.mark.parametrize(
    ("method", "released"),
    [
        ("random", "49792b50f50f7b55d72fd1d6bd47e98c"),
        ("lhs", "68f08739e706a2cf05aad2ba410194a1"),
        ("sobol", "89828d3206d5f14e88f2b02a6079fc0d"),
    ],
)
def test_a_sample_without_correlations_keeps_its_released_fingerprint(method, released):
    assert describe(load_study(study(method, [], 64))).fingerprint == released


@pytest.mark.parametrize(
    ("method", "pairs", "message"),
    [
        ("saltelli", PAIRS, "assumes independent"),
        ("morris", PAIRS, "assumes independent"),
        ("lhs", [[*PAIRS[0][:2], 0.9], [*PAIRS[1][:2], 0.9]], "contradict"),
        ("lhs", [["servers", "service_min", 0.99]], "nearest found is 0.94.*ties"),
        ("lhs", [["server", "service_min", 0.5]], "Did you mean 'servers'"),
        ("lhs", [["servers", "servers", 0.5]], "with itself"),
        ("lhs", [PAIRS[0], ["service_min", "trains_per_day", 0.6]], "twice"),
        ("lhs", [["servers", "service_min", 60]], "from -1 to 1"),
        ("lhs", [["servers", "service_min", float("nan")]], "from -1 to 1"),
        ("lhs", PAIRS[0], "not two factors and a number"),
        ("lhs", 0.6, "must be a list"),
    ],
)
def test_refusals(method, pairs, message):
    with pytest.raises(fastyard.InputError, match=message):
        load_study(study(method, pairs))
