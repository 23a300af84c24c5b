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

PEER = Path(__file__).parents[1] / "peers" / "half_run.py"
WORK = "`half_run`, 100 million points to Parquet"
ONE_OUTPUT = "the same with one output"


def write_study(folder, millions, keys=""):
    (folder / "study.toml").write_text(
        f'model = "half_run"\n{keys}\n[grid]\n'
        f"length_m = {{ from = 10, to = {100 * millions}, step = 10 }}\n"
        "wagons = { from = 0, to = 99, step = 1 }\n"
        "speed_kmh = { from = 5, to = 54.95, step = 0.05 }\n"
    )
    return folder / "study.toml"


@pytest.fixture
def out(tmp_path):
    yield tmp_path / "out"
    shutil.rmtree(tmp_path)


def empty(folder):
    shutil.rmtree(folder, ignore_errors=True)
    os.sync()  # so that no contender pays for another's writing


def check(data, columns=13):
    length, k = pl.col("length_m"), 0.76 + 0.13 * pl.col("wagons")
    speed = pl.min_horizontal("speed_kmh", (7.2 * length / k).sqrt())
    error = (pl.col("time_s") / (k * speed / 2 + 3.6 * length / speed) - 1).abs().max()
    frame = pl.scan_parquet(data)
    assert len(frame.collect_schema()) == columns
    totals = frame.select(
        pl.len(), error, length.mean(), pl.col("speed_kmh").mean(), pl.col("wagons").mean()
    )
    assert totals.collect(engine="streaming").row(0) == pytest.approx(
        (1e8, 0, 5005, 29.975, 49.5), rel=1e-9
    )


def test_fastyard(race, tmp_path, out):
    study = write_study(tmp_path, 100)
    race(
        WORK,
        "fastyard",
        lambda: call(FASTYARD, "run", study, "-o", out),
        setup=lambda: empty(out),
        rounds=5,
    )
    check(out / "data")


@pytest.mark.parametrize("contender", ["fastyard", "all outputs", "DuckDB"])
def test_one_output(race, tmp_path, out, contender):
    study = write_study(tmp_path, 100, 'outputs = ["time_s"]' * (contender == "fastyard"))
    ours, aims = contender != "DuckDB", {"all outputs": 1.6, "DuckDB": 2}
    command = (FASTYARD, "run", study, "-o") if ours else (sys.executable, PEER, "duckdb-time")
    race(
        ONE_OUTPUT,
        contender,
        lambda: call(*command, out),
        setup=lambda: empty(out),
        aim=aims.get(contender),
    )
    check(out / "data" if ours else out, 13 if contender == "all outputs" else 6)


def test_polars_writing_the_same_frames(race, tmp_path, out):
    design = load_study(write_study(tmp_path, 100))
    step = choose_chunk_points(design)
    frames = [
        compute_frame(design, i, min(step, design.points - i))
        for i in range(0, design.points, step)
    ]

    def write():
        out.mkdir()
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            paths = (out / f"{i}.parquet" for i in range(len(frames)))
            list(
                pool.map(
                    lambda frame, path: frame.write_parquet(path, **PARQUET_OPTIONS),
                    frames,
                    paths,
                )
            )

    race(
        WORK,
        "polars, only writing the frames",
        write,
        setup=lambda: empty(out),
        aim=1 / 1.1,
        rounds=5,
    )
    check(out)


@pytest.mark.parametrize(
    ("peer", "title", "aim"), [("pandas", "NumPy and pandas", 3), ("duckdb", "DuckDB", 1)]
)
def test_peer(race, out, peer, title, aim):
    race(
        WORK,
        title,
        lambda: call(sys.executable, PEER, peer, out),
        setup=lambda: empty(out),
        aim=aim,
        rounds=1,
    )
    check(out)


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
