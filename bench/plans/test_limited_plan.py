"""`plan` with curves and limits, on one core."""

import time

import numpy as np
import polars as pl
import pytest

from peers.flows import line_programme, solve_programme
from small_networks import grid_network, random_line, write_network
from support import one


def timed(**inputs):
    started = time.perf_counter()
    return one("plan", **inputs), time.perf_counter() - started


@pytest.fixture(autouse=True)
def _compiled(tmp_path_factory):
    network = write_network(
        tmp_path_factory.mktemp("least"), *random_line(4, 60, 0), capacity_wagons=[9] * 4
    )
    one("plan", network=network, use_capacity=True)


@pytest.mark.parametrize("seed", range(5))
def test_twenty_five_stations_against_a_minute_of_highs(note, tmp_path, seed):
    """Each station's slope rises by half, and then doubles, on the way to its capacity."""
    flows, accumulation, saving = random_line(25, 60, seed)
    widths = np.random.default_rng(seed).integers(100, 250, 25)
    pieces = [
        [(width, h * factor) for factor in (1, 1.5, 3)]
        for width, h in zip(widths, saving, strict=True)
    ]
    rows = [
        (f"S{i}", float(k * own[0][0]), np.mean([slope for _, slope in own[:k]]))
        for i, own in enumerate(pieces)
        for k in (1, 2, 3)
    ]
    curves = pl.DataFrame(rows, ["station", "resorted_wagons", "saving_h"], orient="row")
    network = write_network(tmp_path, flows, accumulation, saving) | {"curves": curves}
    row, seconds = timed(network=network, time_limit_s=2)
    cost, gap = solve_programme(line_programme(flows, accumulation, saving, pieces), 60.0)
    note(
        f"`plan`, 25 stations with curves, seed {seed}: {row['cost_wagon_hours']:,.0f} in "
        f"{seconds:.1f} s (gap {row['gap']:.1%}); "
        f"HiGHS {cost:,.0f} in 60 s (gap {gap:.1%})"
    )
    assert cost * (1 - gap) * (1 - 1e-9) <= row["cost_wagon_hours"] <= cost * 1.005
    assert (np.array(row["resorted_wagons"]) <= 3 * widths).all()


def test_150_stations_with_capacities(note, tmp_path):
    network = grid_network(tmp_path, capacity_wagons=[400] * 150)
    row, seconds = timed(network=network, use_capacity=True, time_limit_s=10)
    assert row["gap"] <= 0.05
    assert max(row["resorted_wagons"]) <= 400
    note(
        f"`plan`, 150 stations and 2,000 flows with capacities: gap {row['gap']:.1%} in "
        f"{seconds:.1f} s"
    )


@pytest.mark.parametrize("use_capacity", [False, True])
def test_a_short_limit_on_a_long_line(note, tmp_path, use_capacity):
    network = write_network(tmp_path, *random_line(120, 30, 0), capacity_wagons=[3000] * 120)
    row, seconds = timed(network=network, use_capacity=use_capacity, time_limit_s=1)
    note(
        f"`plan`, a line of 120 stations, {use_capacity=}, a limit of 1 s: {seconds:.1f} s with "
        f"reading, gap {row['gap']:.0%}"
    )
