"""Real processes are disturbed, and must end with the very bytes of an undisturbed run."""

import contextlib
import os
import random
import resource
import signal
import time
from pathlib import Path

import polars as pl
import pytest

import fastyard
from support import FASTYARD, ROOT, part_bytes, process, wait_until


def finish(*arguments, code=0, **options):
    with process([*FASTYARD, *arguments], **options) as running:
        output = "".join(running.communicate(timeout=120))
    assert running.returncode == code, output
    assert "Traceback" not in output
    return output


def count_parts(out):
    return len(list(out.glob("data/*")))


def test_killed_at_twenty_random_moments(sweep, tmp_path):
    (run, clean), chance = sweep, random.Random(0)
    for attempt in range(20):
        before = count_parts(tmp_path)
        with process([*FASTYARD, *run, tmp_path, "--workers", 1 + attempt % 2]) as running:
            if attempt < 3:  # around the making of the folder
                wait_until(lambda: any(tmp_path.iterdir()))
            else:
                wait_until(lambda before=before: count_parts(tmp_path) > before)
                time.sleep(chance.uniform(0, 0.015))
            running.kill()
            assert running.wait() == -signal.SIGKILL
    assert 0 < count_parts(tmp_path) < len(clean)
    finish(*run, tmp_path)
    assert part_bytes(tmp_path) == clean
    assert not list(tmp_path.glob(".staging/part-*"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_the_finished_parts(sweep, tmp_path, cli, number):
    run, clean = sweep
    with process([*FASTYARD, *run, tmp_path, "--workers", 1]) as running:
        wait_until(lambda: count_parts(tmp_path) > 3)
        running.send_signal(number)
        assert "run the same command again" in running.communicate(timeout=30)[1]
    assert running.returncode == 3
    assert 3 < count_parts(tmp_path) < len(clean)
    assert "already done" in cli(*run, tmp_path).stdout
    assert part_bytes(tmp_path) == clean


def test_a_signal_does_not_wait_for_a_long_kernel(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text('model = "queue"\n[set]\ntrains_per_day = 60\nservice_min = 9\ntrains = 1e9')
    with process([*FASTYARD, "run", study, "-o", tmp_path / "out"]) as running:
        wait_until((tmp_path / "out" / "data").exists)
        time.sleep(1)
        running.terminate()
        assert running.wait(timeout=20) == 3  # the point takes minutes


def test_a_failed_write_is_a_clear_error_and_resumable(sweep, tmp_path):
    run, clean = sweep
    finish(*run, tmp_path, "--shard", "0/2")

    def allow_only_tiny_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    assert "can't be written: File too large" in finish(
        *run, tmp_path, code=1, preexec_fn=allow_only_tiny_files
    )
    assert count_parts(tmp_path) == len(clean) / 2
    finish(*run, tmp_path)
    assert part_bytes(tmp_path) == clean


def test_verify_finds_every_kind_of_damage_and_a_rerun_mends_it(sweep, tmp_path, cli):
    (run, clean), out = sweep, tmp_path / "out"
    cli(*run, out)
    paths = sorted(out.glob("data/*"))
    paths[1].write_bytes(paths[1].read_bytes()[:-100])
    flipped = bytearray(paths[2].read_bytes())
    flipped[200] ^= 1
    paths[2].write_bytes(flipped)
    pl.read_parquet(paths[3]).head(1).write_parquet(paths[3])
    paths[4].write_bytes(paths[5].read_bytes())
    paths[6].unlink()
    paths[7].write_bytes(b"")
    (out / "data" / "notes.txt").write_text("mine")
    found = " ".join(finish("verify", out, code=1).split())
    assert "Missing part numbers: 1-4, 6-7" in found
    for part, fault in (
        (1, "truncated"),
        (2, "altered"),
        (3, "altered"),
        (4, "foreign"),
        (7, "truncated"),
    ):
        assert f"{fault} {paths[part].name}" in found
    assert "foreign notes.txt" in found
    with pytest.raises(fastyard.FastyardError, match="damaged"):
        fastyard.scan(out)
    told = finish(*run, out)
    assert "(752 were already done)" in told
    assert "Moved 'notes.txt'" in told
    assert part_bytes(out) == clean
    assert len(list(out.glob("quarantine/*"))) == 6
    assert next(out.glob("quarantine/*notes.txt")).read_text() == "mine"
    cli("verify", out)


def run_together(commands_and_options):
    with contextlib.ExitStack() as stack:
        started = [
            stack.enter_context(process(command, **options))
            for command, options in commands_and_options
        ]
        for running in started:
            errors = running.communicate(timeout=200)[1]
            assert running.returncode == 0, errors


@pytest.mark.parametrize("shards", ["0/4 1/4 2/4 3/4", "0/2 0/2 1/2"])
def test_shards_that_start_at_once(sweep, tmp_path, shards):
    (run, clean), out = sweep, tmp_path / "new" / "out"
    run_together(([*FASTYARD, *run, out, "--shard", shard], {}) for shard in shards.split())
    assert part_bytes(out) == clean


def test_the_array_script_with_the_variables_that_slurm_sets(sweep, tmp_path):
    run, clean = sweep
    command = ["bash", ROOT / "fastyard/examples/slurm/array.sbatch", run[1], tmp_path, *run[2:4]]
    slurm = {"SLURM_ARRAY_TASK_COUNT": "2", "SLURM_CPUS_PER_TASK": "1"}
    slurm["PATH"] = os.pathsep.join([str(Path(FASTYARD[0]).parent), os.environ["PATH"]])
    run_together((command, {"env": os.environ | slurm | {"SLURM_ARRAY_TASK_ID": i}}) for i in "01")
    assert part_bytes(tmp_path) == clean
    for path in sorted((tmp_path / "data").iterdir())[1:9:2]:
        path.unlink()
    again = {f"SLURM_ARRAY_TASK_{name}": "1" for name in ("ID", "COUNT", "MAX")}
    run_together([(command, {"env": os.environ | slurm | again})])
    assert part_bytes(tmp_path) == clean


def test_eight_cold_processes_share_one_compile_cache(tmp_path):
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}}
    arguments = ["eval", "half_run", "length_m=250", "wagons=20", "speed_kmh=40"]
    run_together([([*FASTYARD, *arguments], options)] * 8)
    (cached,) = tmp_path.glob("fastyard/*half_run*")
    assert not list(tmp_path.glob("fastyard/*.tmp"))
    written = cached.stat().st_mtime_ns
    assert "77.7689" in finish(*arguments, **options)
    assert cached.stat().st_mtime_ns == written  # loaded, not compiled again
    cached.write_bytes(cached.read_bytes()[:5000])
    assert "77.7689" in finish(*arguments, **options)
    assert cached.stat().st_size > 5000


def test_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()  # unlike rights, this stops root too
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    assert "77.7689" in finish(
        "eval", "half_run", "length_m=250", "wagons=20", "speed_kmh=40", env=env
    )
