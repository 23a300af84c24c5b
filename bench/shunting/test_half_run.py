"""`half_run` to Parquet on all cores, as a whole process. The polars peer holds 10 GB of frames."""

import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pytest

from fastyard.engine.frames import choose_chunk_points, compute_frame
from fastyard.store.parts import PARQUET_OPTIONS
from fastyard.study.file import load_study
from processes import FASTYARD, call, measure
from timing import SLOW_ROUNDS, Contender

PEER = Path(__file__).parents[1] / "peers" / "half_run.py"
WORK = "`half_run`, 100 million points to Parquet"


def write_study(folder, millions, keys="", name="study"):
    (folder / f"{name}.toml").write_text(
        f'model = "half_run"\n{keys}\n[grid]\n'
        f"length_m = {{ from = 10, to = {100 * millions}, step = 10 }}\n"
        "wagons = { from = 0, to = 99, step = 1 }\n"
        "speed_kmh = { from = 5, to = 54.95, step = 0.05 }\n"
    )
    return folder / f"{name}.toml"


@pytest.fixture
def out(tmp_path):
    yield tmp_path / "out"
    shutil.rmtree(tmp_path)


def empty(folder):
    shutil.rmtree(folder, ignore_errors=True)
    os.sync()  # so that no contender pays for another's writing


def summarise(data):
    """The columns and rows, the formula's largest error, and the means of the inputs."""
    length, k = pl.col("length_m"), 0.76 + 0.13 * pl.col("wagons")
    speed = pl.min_horizontal("speed_kmh", (7.2 * length / k).sqrt())
    error = (pl.col("time_s") / (k * speed / 2 + 3.6 * length / speed) - 1).abs().max()
    frame = pl.scan_parquet(data)
    totals = frame.select(
        pl.len(), error, length.mean(), pl.col("speed_kmh").mean(), pl.col("wagons").mean()
    )
    return len(frame.collect_schema()), *totals.collect(engine="streaming").row(0)


def expected(columns):
    return pytest.approx((columns, 1e8, 0, 5005, 29.975, 49.5), rel=1e-9)


def our_run(study, out, **options):
    point = "length_m=250", "wagons=20", "speed_kmh=40"
    return Contender(
        lambda _: call(FASTYARD, "run", study, "-o", out),
        warm_up=lambda: call(FASTYARD, "eval", "half_run", *point),
        read_answer=lambda: summarise(out / "data"),
        **options,
    )


def peer_run(way, out, name, aim):
    return Contender(
        lambda _: call(sys.executable, PEER, way, out),
        name,
        aim=aim,
        warm_up=False,
        read_answer=lambda: summarise(out),
    )


def test_all_outputs(side_by_side, tmp_path, out):
    answers = side_by_side(
        WORK,
        our_run(write_study(tmp_path, 100), out),
        peer_run("duckdb", out, "DuckDB", aim=1),
        peer_run("pandas", out, "NumPy and pandas", aim=3),
        rounds=SLOW_ROUNDS,
        before_each=lambda: empty(out),
    )
    assert answers == [expected(13)] * 3


def test_polars_writing_the_same_frames(side_by_side, tmp_path, out):
    study = write_study(tmp_path, 100)
    design = load_study(study)
    step = choose_chunk_points(design)
    frames = [
        compute_frame(design, i, min(step, design.points - i))
        for i in range(0, design.points, step)
    ]

    def write_frame(i):
        frames[i].write_parquet(out / f"{i}.parquet", **PARQUET_OPTIONS)

    def write(_):
        out.mkdir()
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(write_frame, range(len(frames))))

    answers = side_by_side(
        WORK,
        our_run(study, out),
        Contender(
            write,
            "polars, only writing the frames",
            aim=1 / 1.1,
            warm_up=False,
            read_answer=lambda: summarise(out),
        ),
        rounds=SLOW_ROUNDS,
        before_each=lambda: empty(out),
    )
    assert answers == [expected(13)] * 2


def test_one_output(side_by_side, tmp_path, out):
    answers = side_by_side(
        "the same with one output",
        our_run(write_study(tmp_path, 100, 'outputs = ["time_s"]', name="one-output"), out),
        our_run(write_study(tmp_path, 100), out, name="all outputs", aim=1.6),
        peer_run("duckdb-time", out, "DuckDB", aim=2),
        rounds=SLOW_ROUNDS,
        before_each=lambda: empty(out),
    )
    assert answers == [expected(6), expected(13), expected(6)]


def test_time_is_linear_and_memory_flat(note, tmp_path, out):
    """A billion points go as ten shards, each removed when it ends, to spare the disk."""
    for millions, shards in ((10, 1), (100, 1), (1000, 10)):
        study, runs = write_study(tmp_path, millions), []
        for shard in range(shards):
            empty(out)
            runs.append(measure(FASTYARD, "run", study, "-o", out, "--shard", f"{shard}/{shards}"))
        points = sum(int(run.output.split(": ")[1].split()[0].replace(",", "")) for run in runs)
        seconds, peak_mb = sum(run.seconds for run in runs), max(run.peak_mb for run in runs)
        note(f"`half_run`, {millions:,} million points: {seconds:.1f} s, at most {peak_mb:.0f} MB")
        assert points == millions * 10**6
        assert peak_mb < 1000
