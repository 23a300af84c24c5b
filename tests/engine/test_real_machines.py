"""What other systems, libraries and sizes do to a run."""

import errno
import os
import runpy
import subprocess
import sys
import types
import zipfile
from pathlib import Path
from unittest import mock

import highspy
import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fastyard
from fastyard.engine import waiting
from fastyard.engine.cluster import parts_in_a_task
from fastyard.store import reading, saving
from small_networks import random_line, write_network
from support import EXAMPLES, one, part_bytes

STUDY = {
    "model": "queue_formula",
    "table": pl.DataFrame({"station": ["A", "B", "C"], "trains_per_day": [30, 50, 90]}),
    "grid": {"servers": [1, 2], "service_min": [9, 13, 17, 21]},
    "scale": {"trains_per_day": [1, 1.3]},
}


@pytest.mark.parametrize("code", [errno.EACCES, errno.ESTALE])
@pytest.mark.parametrize("failure", ["passes", "came after the rename", "lasts"])
def test_a_rename_that_fails(tmp_path, monkeypatch, code, failure):
    fastyard.run(STUDY, tmp_path / "clean", chunk_points=24)
    replace, tries = Path.replace, []

    def failing(staged, target):
        tries.append(staged)
        if failure == "came after the rename" or (failure == "passes" and tries.count(staged) > 2):
            replace(staged, target)
        if failure != "passes" or tries.count(staged) <= 2:
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(Path, "replace", failing)
    monkeypatch.setattr(saving, "_WAITS_S", (0, 0, 0))
    if failure == "lasts":
        with pytest.raises(fastyard.FastyardError, match=os.strerror(code)):
            fastyard.run(STUDY, tmp_path / "out", chunk_points=24)
    else:
        fastyard.run(STUDY, tmp_path / "out", chunk_points=24)
        assert part_bytes(tmp_path / "out") == part_bytes(tmp_path / "clean")


def test_litter_is_passed_over_and_a_colon_is_no_address(cli):
    out, litter = Path("run-18:30"), (".DS_Store", "Thumbs.db", "desktop.ini", ".nfs0001")
    for folder in (out, out / "data"):
        folder.mkdir(exist_ok=True)
        for name in litter:
            (folder / name).touch()
        fastyard.run(STUDY, out)
    assert not (out / "quarantine").exists()
    for command in (["verify"], ["compare", "--by", "servers"], ["report"]):
        cli(*command, out)
    cli("export", out, out / "all.xlsx")


def test_analyses_add_up_slices_of_the_rows(cli, monkeypatch):
    fastyard.run(STUDY, "out", chunk_points=5)

    def analysed():
        indices = fastyard.sensitivity("out", bad_rows="drop")
        page = fastyard.report("out").read_text().partition("Stations ranked")
        tables = (
            page[0].rpartition("<table")[2],
            page[2].partition("<table")[2].partition("</table")[0],
        )
        return indices, tables, fastyard.export("out", "all.csv", overwrite=True).read_bytes()

    whole, scan, sizes = analysed(), reading.Survey.scan, []
    monkeypatch.setattr(reading, "SLICE_ROWS", 10)
    monkeypatch.setattr(
        reading.Survey,
        "scan",
        lambda s, parts=None: sizes.append(0 if parts else len(s.good)) or scan(s, parts),
    )
    sliced = analysed()
    assert_frame_equal(sliced[0], whole[0])
    assert (sliced[1:], max(sizes)) == (whole[1:], 2)
    monkeypatch.setattr(reading.Survey, "points_done", 2**32)
    with pytest.warns(fastyard.FastyardWarning, match="rt64"):
        fastyard.scan("out")


def test_a_workbook_past_the_zip_limit(cli, monkeypatch):
    fastyard.run(STUDY, "out")
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 2000)
    assert openpyxl.load_workbook(fastyard.export("out", "all.xlsx")).active.max_row == 49


def test_a_caller_who_uses_highs_with_several_threads(tmp_path):
    def theirs():
        solver = highspy.Highs()
        for option in (("output_flag", False), ("threads", 3)):
            solver.setOptionValue(*option)
        solver.minimize(solver.addIntegral(1.5, 9))
        return solver.getInfo().objective_function_value

    network = write_network(tmp_path, *random_line(8, 100, 0), capacity_wagons=[80] * 8)
    try:
        assert (theirs(), one("plan", network=network, use_capacity=True)["optimal"], theirs()) == (
            2,
            True,
            2,
        )
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_no_home_folder(tmp_path):
    code = (
        "import pwd; pwd.getpwuid = lambda uid: {}[uid]\nimport fastyard.cli; fastyard.cli.main()"
    )
    env = {k: v for k, v in os.environ.items() if not k.startswith(("HOME", "XDG_", "NUMBA_CACHE"))}
    inputs = ["eval", "half_run", "length_m=250", "wagons=20", "speed_kmh=40"]
    done = subprocess.run(
        [sys.executable, "-c", code, *inputs],
        env=env,
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert ("77.7689" in done.stdout, list(tmp_path.iterdir())) == (True, [])
    assert [line.split()[0] for line in done.stderr.splitlines()] == ["Compiling"]


def test_windows_gets_its_own_quotes_and_waits_that_end(cli, monkeypatch):
    monkeypatch.setattr("fastyard.cli.studies.sys", types.SimpleNamespace(platform="win32"))
    assert 'run "my yard/study.toml"' in cli("example", "junction", "my yard").stdout
    monkeypatch.setattr(waiting, "wait", spy := mock.Mock(wraps=waiting.wait))
    assert (waiting.interruptibly(lambda: 7, print), spy.call_args.kwargs["timeout"] < 1) == (
        7,
        True,
    )


def test_the_jobqueue_recipe_replaces_workers_before_their_time_is_up(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask_jobqueue", jobqueue := mock.MagicMock())
    monkeypatch.setattr(sys, "argv", ["jobqueue.py", "study.toml", "out", "lo"])
    monkeypatch.setattr(fastyard, "run", mock.Mock())
    runpy.run_path(EXAMPLES / "slurm" / "jobqueue.py", run_name="__main__")
    options, cluster = jobqueue.SLURMCluster.call_args.kwargs, jobqueue.SLURMCluster().__enter__()
    minutes = [int(word[:-1]) for word in options["worker_extra_args"] if word.endswith("m")]
    assert (options["walltime"], 0 < sum(minutes) < 60) == ("01:00:00", True)
    assert (cluster.adapt.called, cluster.scale.called) == (True, False)


def test_a_task_is_long_until_the_work_runs_out():
    assert [parts_in_a_task(0.5, left, 1000) for left in (10**7, 300_000, 999)] == [120, 50, 20]
    assert (parts_in_a_task(50, 10**7, 1000), parts_in_a_task(0.5, 9, 2)) == (1, 1)
