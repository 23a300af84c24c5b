"""`plan`, on one core."""

import json
import sys
import time

import pytest

import fastyard
from fastyard.models.plans.point import plan_point
from fastyard.study.broadcast import broadcast_design
from peers.flows import line_programme, solve_programme
from processes import measure
from small_networks import grid_network, random_line, write_network
from timing import BRIEF_ROUNDS, Contender

SEEDS = range(5)


def prepared(folder, line, **inputs):
    """Reading the files and laying out the problem are left out of both sides' times."""
    design = broadcast_design("plan", {"network": write_network(folder, *line), **inputs})
    return lambda: plan_point(design.sections["network"], design.constants)


def test_eight_stations_exactly(side_by_side, tmp_path):
    lines = [random_line(8, 150, seed) for seed in SEEDS]
    points, programmes = (
        [prepared(tmp_path, line) for line in lines],
        [line_programme(*line) for line in lines],
    )
    ours, theirs = side_by_side(
        "`plan`, an 8-station line, proved",
        Contender(lambda _: [point() for point in points], units=len(lines)),
        Contender(
            lambda _: [solve_programme(programme, 60.0) for programme in programmes],
            "HiGHS",
            units=len(lines),
            aim=20,
        ),
        rounds=BRIEF_ROUNDS,
    )
    for row, (cost, _) in zip(ours, theirs, strict=True):
        assert (row["cost_wagon_hours"], row["optimal"]) == (pytest.approx(cost), True)


@pytest.mark.parametrize("seed", SEEDS)
def test_twenty_five_stations_against_a_minute_of_highs(note, tmp_path, seed):
    line = random_line(25, 60, seed)
    point, programme = prepared(tmp_path, line, time_limit_s=0), line_programme(*line)
    point()
    started = time.perf_counter()
    row = point()
    middle = time.perf_counter()
    cost, gap = solve_programme(programme, 60.0)
    note(
        f"`plan`, 25 stations, seed {seed}: {row['cost_wagon_hours']:,.0f} "
        f"in {middle - started:.2f} s "
        f"(gap {row['gap']:.1%}); "
        f"HiGHS {cost:,.0f} in {time.perf_counter() - middle:.0f} s (gap {gap:.1%})"
    )
    assert row["cost_wagon_hours"] <= cost * 1.005


@pytest.mark.parametrize("inputs", [{"time_limit_s": 0}, {}, {"time_limit_s": 0, "days": 365}])
def test_150_stations(note, tmp_path, inputs):
    files = grid_network(tmp_path)
    network = {name: str(path) for name, path in files.items()}
    fastyard.evaluate("plan", **fastyard.models.MODELS["plan"].example, days=1)  # compiles
    call = f"fastyard.evaluate('plan', network={network}, **{inputs})"
    code = f"import fastyard; print({call}.write_json())"
    run = measure(sys.executable, "-c", code)
    (row,) = json.loads(run.output)
    assert 0 <= row["gap"] < 0.25
    note(
        f"`plan`, 150 stations and 2,000 flows, {inputs or 'defaults'}: {run.seconds:.0f} s, "
        f"{run.peak_mb:.0f} MB, cost {row['cost_wagon_hours']:,.0f}, gap {row['gap']:.1%}"
    )
