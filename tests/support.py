"""Helpers that several test files use."""

import contextlib
import html
import itertools
import math
import re
import subprocess
import sys
import time
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import fastyard
from fastyard.engine.evaluating import evaluate_design
from fastyard.examples import HOME as EXAMPLES
from fastyard.study.file import load_study
from fastyard_kernels.core.compiling import kernel
from fastyard_kernels.core.draws import (
    fill_cuts,
    gamma_times,
    normal_pair,
    standard_normals,
    uniform,
)
from fastyard_kernels.network_sim.swings import fit_swings
from fastyard_kernels.receiving import streams
from fastyard_kernels.station.records import SWING

ROOT = Path(__file__).parents[1]
FASTYARD = [sys.executable, "-m", "fastyard"]
# 800 points, which take long enough for a run to be disturbed midway.
LONG_STUDY = """
model = "queue"
[set]
trains_per_day = 60
trains = 40000
[grid]
service_min = { from = 5, to = 22, count = 40 }
service_cv = { from = 0.2, to = 1.2, count = 20 }
"""


def one(model, **inputs):
    return fastyard.evaluate(model, **inputs).row(0, named=True)


def results(study):
    """A study's results without a folder."""
    return evaluate_design(load_study(study))


def told(call, *arguments, **options):
    """The result of a call, and its notes."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        return call(*arguments, **options), " ".join(str(note.message) for note in notes)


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


def report_findings(page):
    """The sentences that open a report, as plain text."""
    return html.unescape(" ".join(re.findall("<li>(.*)</li>", page)))


def report_table(page, heading):
    """The text of the cells in the table of one section of a report, row by row."""
    section = page.partition(f"<h2>{heading}</h2>")[2].partition("</section>")[0]
    rows = re.findall("<tr>(<td.*?)</tr>", section, re.DOTALL)
    return [list(map(html.unescape, re.findall("<td.*?>(.*?)</td>", row))) for row in rows]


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


def uniforms(stream, replication, first=0, seed=0):
    for position in itertools.count(first):
        yield _uniform(seed, stream, replication, position)


_uniform, _fill_cuts = kernel(uniform.py_func), kernel(fill_cuts.py_func)
_normal_pair = kernel(normal_pair.py_func)


def line_picks(replication):
    return uniforms(streams.LINE_STREAM, replication)


def cut_draws(seed, stream, replication, cut_wagons):
    """For each cut that the kernels draw: its gap with mean 1, its wagons, and a uniform number."""
    per_wagon = float(np.float32(-1 / math.log1p(-1 / cut_wagons))) if cut_wagons > 1 else 0.0
    block = np.zeros(1, [("gaps", "f4", 512), ("sizes", "i4", 512), ("picks", "u4", 512)])[0]
    for first in itertools.count(0, 512):
        _fill_cuts(seed, stream, replication, first, per_wagon, 1, block)
        columns = block["gaps"], block["sizes"], block["picks"] / 2**32
        yield from zip(*(column.tolist() for column in columns), strict=True)


def alias_picks(weights, chances):
    """Turns uniform numbers into indices of the weights as the kernels do, by the alias method."""
    heights, aliases = [weight * (len(weights) / math.fsum(weights)) for weight in weights], {}
    short = [i for i, height in enumerate(heights) if height < 1]
    tall = [i for i, height in enumerate(heights) if height >= 1]
    while short and tall:
        aliases[topped_up := short.pop()] = tall[-1]
        heights[tall[-1]] -= 1 - heights[topped_up]
        if heights[tall[-1]] < 1:
            short.append(tall.pop())
    for chance in chances:
        i, height = divmod(chance * len(weights), 1)
        yield int(i) if height < heights[int(i)] else aliases.get(i, int(i))


# For each kind of job in a network's yard: its stream, and the input that gives its variation.
_JOBS = {
    "inspection": (streams.INSPECTION_STREAM, "inspection_cv"),
    "hump": (streams.HUMP_STREAM, "hump_cv"),
    "makeup": (streams.MAKEUP_STREAM, "makeup_cv"),
    "departure": (streams.DEPARTURE_STREAM, "departure_cv"),
    "exchange": (streams.EXCHANGE_STREAM, "makeup_cv"),
}
_FIRST_STOCK_FLOW = 2**20  # the stocks' stream has their sizes from 0 on, and their flows from here


def swing_draws(seed, replication):
    """The normals of swinging flows, with the kernels' approximation of the gamma law."""

    def normals(number, stream, which=0):
        source = streams.stream_of_yard.py_func(number, stream)
        return (_normal_pair(seed, source, replication, day)[which] for day in itertools.count())

    def normal_correlation(cv, wanted):
        fitted = np.zeros(1, SWING)
        fit_swings(np.array([cv]), np.array([wanted], float), np.zeros(1), 0.0, fitted)
        return float(fitted["memory"][0])

    return SimpleNamespace(
        common=lambda: normals(0, streams.COMMON_SWING_STREAM),
        own=lambda number: normals(number, streams.SWING_STREAM),
        forecast=lambda number: next(normals(number, streams.SWING_STREAM, 1)),
        gamma_of=lambda normal, cv: float(gamma_times(np.float32([normal]), float(cv))[0]),
        normal_correlation=normal_correlation,
    )


def network_draws(given, station, replication):
    """What `network_sim` draws at one station, in the form of the network twin's `own_draws`."""
    seed = getattr(given, "seed", 0)

    def source(stream):
        return streams.stream_of_yard.py_func(station, stream)

    def cuts():
        """A draw's gap is the one after its cut, so the first draw gives only a gap."""
        drawn = cut_draws(seed, source(streams.CUT_STREAM), replication, given.cut_wagons)
        return ((before[0], *cut[1:]) for before, cut in itertools.pairwise(drawn))

    stock_chances = uniforms(source(streams.STOCK_STREAM), replication, _FIRST_STOCK_FLOW, seed)
    return {
        job: iter(gamma_draws(seed, source(stream), replication, getattr(given, cv), 3000).tolist())
        for job, (stream, cv) in _JOBS.items()
    } | {
        "cuts": (cut[:2] for cut in cuts()),
        "cut_flows": lambda weights: alias_picks(weights, (cut[2] for cut in cuts())),
        "cut_chances": (cut[2] for cut in cuts()),
        "swings": swing_draws(seed, replication),
        "stock_flows": lambda weights: alias_picks(weights, stock_chances),
        "stock_shares": uniforms(source(streams.STOCK_STREAM), replication, seed=seed),
    }
