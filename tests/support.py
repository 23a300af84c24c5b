"""Helpers that several test files use."""

import contextlib
import itertools
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import fastyard
from fastyard.engine.evaluating import evaluate_design
from fastyard.examples import HOME as EXAMPLES
from fastyard.study.file import load_study
from fastyard_kernels.core.compiling import kernel
from fastyard_kernels.core.draws import gamma_times, standard_normals, uniform
from fastyard_kernels.receiving.streams import LINE_STREAM

ROOT = Path(__file__).parents[1]
FASTYARD = [sys.executable, "-m", "fastyard"]


def one(model, **inputs):
    return fastyard.evaluate(model, **inputs).row(0, named=True)


def results(study):
    """A study's results without a folder."""
    return evaluate_design(load_study(study))


def example_results(name):
    return results(EXAMPLES / name / "study.toml")


def outside_data(name):
    """A file that may not be shipped with the project."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not here")
    return path


def assert_within_error(row, name, expected, expected_se=0.0, errors=4.0):
    allowed = errors * np.hypot(row[f"{name}_se"], expected_se) + 1e-9
    assert abs(row[name] - expected) <= allowed, f"{name}: {row[name]} against {expected}"


def part_bytes(folder):
    return {path.name: path.read_bytes() for path in (Path(folder) / "data").iterdir()}


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.002)


@contextlib.contextmanager
def process(command, **options):
    """A real process, which is ended when the block is left."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen(list(map(str, command)), **options) as started:
        try:
            yield started
        finally:
            started.kill()


def gamma_draws(seed, stream, replication, cv, count):
    """The times with mean 1 that the kernels draw, for a twin to share."""
    normals = standard_normals(seed, stream, replication // 8, count)[:, replication % 8]
    return gamma_times(normals.copy(), float(cv)).astype(float)


def uniforms(stream, replication):
    for position in itertools.count():
        yield _uniform(0, stream, replication, position)


_uniform = kernel(uniform.py_func)


def line_picks(replication):
    return uniforms(LINE_STREAM, replication)
