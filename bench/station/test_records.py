"""A yard against its records: the time to load and to calibrate, and how often the verdict errs.

All the records come from the SimPy twin, except the long file, whose stays are only drawn.
"""

import datetime
import itertools
import sys
from collections import Counter

import numpy as np
import polars as pl
import pytest

import fastyard
from fastyard.models.station.records.determined import near_points
from fastyard.models.station.records.verdict import Outcome, verdict_of
from processes import FASTYARD, measure
from twins import wagon_records

YARDS = 100
DELAY_MIN = 15
SWEPT = {"inspection_min": 5, "hump_min": 5, "departure_wait_min": 10}  # with each one's step
OUTCOMES = {
    Outcome.REPRODUCES: "accepted",
    Outcome.OFF: "off",
    Outcome.DISTRIBUTION_DIFFERS: "differ in distribution",
    Outcome.CANT_TELL: "can't be told",
}
CALIBRATION = """
model = "station"
records = "records.parquet"
set = { tracks = 5, teams = 2, replications = 16 }
[grid]
inspection_min = { from = 20, to = 38, step = 2 }
hump_min = { from = 11, to = 20, step = 1 }
departure_wait_min = { from = 20, to = 65, step = 5 }
"""


def test_a_calibration_of_1000_points(note, tmp_path):
    truth = {"inspection_min": 30, "hump_min": 17, "departure_wait_min": 45}
    records = wagon_records.records(truth | {"trains_per_day": 60, "tracks": 5, "teams": 2}, 0)
    records.write_parquet(tmp_path / "records.parquet")
    (tmp_path / "study.toml").write_text(CALIBRATION)
    fastyard.evaluate("station", records=records, tracks=5, teams=2, **truth)  # compiles
    run = measure(FASTYARD, "run", "study.toml", "-o", "out", "--workers", 2, cwd=tmp_path)
    rows = fastyard.scan(tmp_path / "out").collect()
    best = rows.filter(status="ok").sort("misfit_h").row(0, named=True)
    assert rows.height == 1000
    assert abs(best["departure_wait_min"] - 45) <= 5
    assert abs(best["inspection_min"] + best["hump_min"] - 47) <= 2
    note(
        "calibrating 1,000 points, with 16 replications of 60 days of 60 trains, on two cores: "
        f"{run.seconds:.0f} s (the aim is under 60 s)"
    )


@pytest.fixture(scope="module")
def a_year():
    """2 million wagons in trains of 64. Each has its own second on the hump."""
    rng, count = np.random.default_rng(0), 2_000_000
    train = np.arange(count) // 64
    arrived_s = train * 1009
    humped_s = arrived_s + 3600 + 9 * (np.arange(count) % 64)
    departed_s = (humped_s // 600 + rng.integers(12, 120, count)) * 600
    seconds = {"Прибытие": arrived_s, "Роспуск": humped_s, "Отправление": departed_s}
    return pl.DataFrame(seconds).select(
        (pl.all() * datetime.timedelta(seconds=1) + wagon_records.START).name.keep(),
        pl.Series("Поезд", 2000 + train % 900),
        ("Станция " + pl.Series(rng.integers(0, 30, count)).cast(str)).alias("Назначение"),
    )


@pytest.mark.parametrize("name", ["year.csv", "year.parquet"])
def test_loading_a_year(note, tmp_path, a_year, name):
    if name.endswith("csv"):
        a_year.write_csv(tmp_path / name, separator=";", datetime_format="%d.%m.%Y %H:%M:%S")
    else:
        a_year.write_parquet(tmp_path / name)
    study = {"model": "station", "records": name, "set": {"tracks": 8, "inspection_min": 20}}
    code = "from fastyard.study.file import load_study\n"
    code += f"print(load_study({study}).sections['records'].summary())"
    run = measure(sys.executable, "-c", code, cwd=tmp_path)
    assert run.output.startswith("2,000,000 wagons in 31,250 trains, over 365 days")
    assert run.peak_mb < 1000
    note(f"loading 2 million records from `{name}`: {run.seconds:.1f} s, {run.peak_mb:.0f} MB")


def first_off(row):
    return next((check.duration for check in verdict_of(row).off), None)


def test_the_verdict_on_many_yards(note):
    counts = Counter()
    for seed in range(YARDS):
        records, truth = wagon_records.random_yard(seed, timetabled=seed % 2)
        # The truth comes first, then its neighbours on a grid, and then two that lack a delay.
        steps = np.array(list(itertools.product((0, -1, 1), repeat=3))) * list(SWEPT.values())
        changes = np.vstack([steps, [(-DELAY_MIN, 0, 0), (0, 0, -DELAY_MIN)]])
        swept = {name: truth[name] + changes[:, i] for i, name in enumerate(SWEPT)}
        rows = fastyard.evaluate("station", records=records, **truth | swept, replications=16)
        ranked = rows[:-2].filter(status="ok").sort("misfit_h")
        best = ranked.row(0, named=True)
        for name, row in (("true inputs", rows.row(0, named=True)), ("best fit", best)):
            counts[f"{name} {OUTCOMES[verdict_of(row).outcome]}"] += 1
        counts["truth fits about as well"] += (
            0 in near_points(ranked, best["chance_misfit_h"])["point"]
        )
        for row, stage in ((-2, "receiving"), (-1, "after_hump")):
            counts[f"delay in {stage} named"] += first_off(rows.row(row, named=True)) == stage
    note(
        f"of {YARDS} yards: "
        + ", ".join(f"{what} {count}" for what, count in sorted(counts.items()))
    )
    assert counts["true inputs off"] + counts["true inputs differ in distribution"] <= 10
    assert min(counts["delay in receiving named"], counts["delay in after_hump named"]) >= 90
