import numpy as np
import pytest
from scipy import stats

from fastyard.study import sample
from fastyard.study.file import load_study

FACTORS = {
    "service_min": {"triangular": [10, 12, 20]},
    "trains_per_day_scale": {"log_uniform": [0.5, 2]},
    "service_cv": {"normal": [0.3, 0.2]},
    "arrival_cv": {"uniform": [0.5, 1]},
    "servers": {"integers": [1, 4]},
    "late_min": {"choice": [30, 10, 60]},
}
LAWS = {
    "service_min": stats.triang(0.2, 10, 10),
    "trains_per_day": stats.loguniform(30, 120),
    "service_cv": stats.truncnorm(-1.5, 6, 0.3, 0.2),
    "arrival_cv": stats.uniform(0.5, 0.5),
}


def design(method, n, seed=0):
    study = {
        "model": "queue",
        "seed": seed,
        "set": {"trains_per_day": 60},
        "grid": {"trains": [5, 6]},
    }
    return load_study(study | {"sample": {"method": method, "n": n, **FACTORS}})


@pytest.mark.parametrize("method", ["random", "lhs", "sobol", "saltelli"])
def test_factors_follow_their_laws_and_whole_ones_are_even(method):
    made = design(method, 1024)
    inputs = {
        name: np.broadcast_to(values, made.points)[: made.sample.size : made.sample.block]
        for name, values in made.inputs(0, made.points).items()
    }
    for name, law in LAWS.items():
        assert stats.kstest(inputs[name], law.cdf).statistic < (
            0.06 if method == "random" else 0.002
        )
    for name, values in (("servers", [1, 2, 3, 4]), ("late_min", [10, 30, 60])):
        seen, counts = np.unique(inputs[name], return_counts=True)
        assert seen.tolist() == values
        assert counts == pytest.approx(1024 / len(values), abs=60 if method == "random" else 2)


@pytest.mark.parametrize("method", ["random", "lhs", "sobol", "saltelli", "morris"])
def test_a_chunk_worked_out_alone_is_that_part_of_the_whole(method, monkeypatch):
    made = design(method, 32)
    whole = made.inputs(0, made.points)
    monkeypatch.setattr(sample, "_KEPT_VALUES", 0)
    for first in range(0, made.points - 13, 11):
        for name, values in made.inputs(first, 13).items():
            assert np.array_equal(
                values,
                whole[name][first : first + 13] if np.ndim(values) else whole[name],
                equal_nan=True,
            )
    assert (
        design(method, 32, seed=1).inputs(0, 32)["arrival_cv"].tolist()
        != whole["arrival_cv"][:32].tolist()
    )


def test_a_morris_path_moves_each_factor_once():
    inputs = design("morris", 50).inputs(0, 350)
    moved = np.diff(np.array([inputs[name] for name in FACTORS]).reshape(6, 50, 7)) != 0
    assert (moved.sum(0) == 1).all()
    assert (moved.sum(2) == 1).all()


def test_the_end_of_a_huge_sample_needs_none_of_the_rest():
    made = design("random", 10**12)
    assert np.unique(made.inputs(made.points - 100, 100)["arrival_cv"]).size == 100
