import runpy

import numpy as np
import pytest
from scipy import stats

from fastyard_kernels.core.draws import gamma_times, philox, standard_normals
from fastyard_kernels.core.gamma_table import GAMMA_TABLE
from support import ROOT


@pytest.mark.filterwarnings("ignore:overflow")
def test_philox_gives_its_authors_known_answers():
    zeros = philox.py_func(*np.zeros(4, np.uint32), 0)
    assert zeros == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    counter = np.array([0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344], np.uint32)
    digits_of_pi = philox.py_func(*counter, 0x299F31D0_A4093822)
    assert digits_of_pi == (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1)


@pytest.mark.filterwarnings("ignore:overflow")
def test_normals_are_box_and_mullers_of_those_words():
    seed, normals = 2**40 + 5, standard_normals(2**40 + 5, 3, 2, 300)
    for position, row in enumerate(normals):
        words = np.array(philox.py_func(*np.array([position, 4, 3, 0], np.uint32), seed))
        uniform = float(np.float32((words[0] >> 1) + 0.5)) / 2**31
        radius = np.sqrt(-2 * np.log(uniform)) * (-1 if words[0] & 1 else 1)
        angle = words.view(np.int32)[1] * np.pi / 2**32
        assert row[:2] == pytest.approx([radius * np.cos(angle), radius * np.sin(angle)], abs=3e-6)


def test_normals_are_normal_and_independent():
    count = 200_000
    blocks = [standard_normals(*key, count) for key in ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1))]
    normals = np.hstack([*blocks, np.roll(blocks[0], 1, axis=0)]).astype(float)
    assert stats.kstest(normals[:, :32].ravel(), "norm").pvalue > 0.001
    for values in (normals, normals**2):
        assert np.abs(np.corrcoef(values.T) - np.eye(40)).max() < 4.5 / np.sqrt(count)


@pytest.mark.parametrize("cv", np.linspace(0.01, 2, 25))
def test_the_drawn_law_is_gamma(cv):
    normals = np.linspace(-6.6, 6.6, 40_001, dtype=np.float32)
    weights = stats.norm.pdf(normals.astype(float)) / stats.norm.pdf(normals.astype(float)).sum()
    times = gamma_times(normals, cv).astype(float)
    exact = stats.gamma(cv**-2, scale=cv**2).isf(stats.norm.sf(normals.astype(float)))
    mean = weights @ times
    assert mean == pytest.approx(1, abs=1e-4)
    assert np.sqrt(weights @ (times - mean) ** 2) / mean == pytest.approx(cv, rel=1e-4)
    assert weights @ np.abs(times - exact) < 4e-4
    assert times[normals > 0] == pytest.approx(exact[normals > 0], rel=0.01)
    assert times.min() > 0


def test_no_variation_is_a_fixed_time():
    assert set(gamma_times(standard_normals(0, 0, 0, 100).ravel(), 0.0)) == {1}


def test_the_shipped_table_is_what_its_script_fits():
    fitted = runpy.run_path(ROOT / "kernels" / "fit_gamma_table.py")["fit_table"]()
    assert pytest.approx(fitted, abs=1e-8) == GAMMA_TABLE
