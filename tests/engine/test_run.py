import contextlib
import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import dask.dataframe
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet
import pytest
from polars.testing import assert_frame_equal

import fastyard
from fastyard.engine import job
from fastyard.examples import list_examples
from fastyard.study.file import load_study
from support import EXAMPLES, ROOT, part_bytes, results

STUDY = {
    "model": "queue",
    "seed": 3,
    "set": {"trains": 300, "replications": 12, "trains_per_day": 60},
    "grid": {"servers": [1, 3], "arrival_cv": [0, 0.7, 2], "service_min": [9, 14, 22, 30]},
}


def test_the_network_sweep_opens_as_it_is_in_every_reader(cli):
    cli("example", "network")
    shown = cli("run", "network/study.toml", "-o", "out")
    assert "16,929 points" in shown.stdout
    assert "100%" in shown.stderr
    ours = fastyard.scan("out").collect()
    assert ours["point"].to_list() == list(range(27 * 3 * 19 * 11))
    assert ours["station"].n_unique() == 27
    for frame in (
        pl.read_parquet("out/data"),
        pl.from_pandas(pd.read_parquet("out/data")),
        pl.from_pandas(dask.dataframe.read_parquet("out/data").compute()),
        pl.from_arrow(pyarrow.parquet.read_table("out/data")),
        duckdb.sql("select * from 'out/data/*.parquet'").pl(),
    ):
        assert_frame_equal(frame, ours, check_exact=True)
    about = json.loads(pl.read_parquet_metadata(next(Path("out/data").iterdir()))["fastyard"])
    assert (about["units"]["wait_min"], about["constants"]["trains"]) == ("min", 2000)


def test_statuses_and_choices_are_plain_text_to_readers_and_their_filters(tmp_path):
    """They are written from enums, whose order is not the alphabet's, as a filter assumes."""
    study = {
        "model": "flow",
        "set": dict(fastyard.models.MODELS["flow"].example),
        "grid": {"law": "each"},
    }
    fastyard.run(study, tmp_path / "law")
    fastyard.run(STUDY, tmp_path / "status")
    for name in ("law", "status"):
        (part,) = (tmp_path / name / "data").iterdir()
        words = pl.read_parquet(part)[name]
        assert words.dtype == pl.String
        assert pyarrow.parquet.read_schema(part).field(name).type == pyarrow.large_string()
        assert words.n_unique() > 2
        for word, count in words.value_counts().rows():
            assert pl.scan_parquet(part).filter(pl.col(name) == word).collect().height == count
            assert len(pyarrow.parquet.read_table(part, filters=[(name, "=", word)])) == count
            assert len(duckdb.sql(f"from '{part}' where {name} = '{word}'")) == count


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("chunk_points", [None, 1, 7, 8])
def test_workers_and_chunks_change_no_bit(tmp_path, workers, chunk_points):
    fastyard.run(STUDY, tmp_path, workers=workers, chunk_points=chunk_points)
    frame = fastyard.scan(tmp_path).collect()
    columns = {name: frame[name] for name in STUDY["grid"]}
    expected = fastyard.evaluate("queue", seed=3, **STUDY["set"], **columns)
    assert_frame_equal(frame, expected, check_exact=True)


def test_running_again_computes_only_what_is_missing(tmp_path):
    first = fastyard.run(STUDY, tmp_path, shard=(1, 3), chunk_points=5, workers=1)
    written = {path: path.stat().st_mtime_ns for path in (tmp_path / "data").iterdir()}
    second = fastyard.run(STUDY, tmp_path, workers=2)
    assert (first.computed_points, second.computed_points, second.points) == (9, 15, 24)
    assert written == {path: path.stat().st_mtime_ns for path in written}
    assert second.statuses == dict(results(STUDY)["status"].value_counts().iter_rows())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 4}, "constants seed: was 3, now 4"),
        ({"grid": STUDY["grid"] | {"servers": [1, 2]}}, r"axes servers values: was \[1, 3\]"),
        ({"grid": dict(reversed(STUDY["grid"].items()))}, "axis_order"),
        ({"scale": {"trains_per_day": [1]}}, "axes trains_per_day_scale: added"),
    ],
)
def test_a_changed_study_is_refused_with_what_differs(tmp_path, change, message):
    fastyard.run(STUDY, tmp_path)
    before = part_bytes(tmp_path)
    with pytest.raises(fastyard.InputError, match=message):
        fastyard.run(STUDY | change, tmp_path)
    assert part_bytes(tmp_path) == before
    (tmp_path / "notes.txt").write_text("mine")
    fastyard.run(STUDY | change, tmp_path, overwrite=True)
    assert_frame_equal(fastyard.scan(tmp_path).collect(), results(STUDY | change))
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_table_counts_by_its_values_and_not_its_bytes(tmp_path):
    table, out = tmp_path / "t.csv", tmp_path / "out"
    table.write_text("name,late_min\na,1.5\n")
    fastyard.run(STUDY | {"table": table}, out)
    table.write_text("Name;Late min\r\na;1,5\r\n")
    assert fastyard.run(STUDY | {"table": table}, out).computed_points == 0
    table.write_text("name,late_min\na,2.5\n")
    with pytest.raises(fastyard.InputError, match="table columns late_min: the values differ"):
        fastyard.run(STUDY | {"table": table}, out)


def test_a_version_whose_results_differ_is_refused(tmp_path, monkeypatch):
    fastyard.run(STUDY, tmp_path)
    monkeypatch.setitem(vars(load_study(STUDY).model), "revision", 99)
    monkeypatch.setitem(vars(load_study(STUDY).model), "unchanged", None)
    with pytest.raises(fastyard.InputError, match="its results for queue differ"):
        fastyard.run(STUDY, tmp_path)


def test_an_incomplete_folder_is_refused_unless_asked_for(cli):
    fastyard.run(STUDY, "odd [name]", shard=(0, 2), chunk_points=5)
    with pytest.raises(fastyard.IncompleteError, match="14 of 24 points"):
        fastyard.scan("odd [name]")
    assert fastyard.scan("odd [name]", incomplete=True).collect().height == 14
    state = json.loads(cli("status", "odd [name]", "--json", code=3).stdout)
    assert (state["points_done"], state["missing_parts"]) == (14, [[1, 1], [3, 3]])
    assert "Missing part numbers: 1, 3" in cli("verify", "odd [name]", code=3).stdout
    fastyard.run(STUDY, "odd [name]")
    assert "24 of 24 points" in cli("status", "odd [name]").stdout


@pytest.mark.parametrize(
    ("old", "new", "code", "message"),
    [
        ('"format": 1', '"format": 2', 2, "Upgrade fastyard"),
        ('"seed": 3', '"seed": 4', 1, "damaged or was edited"),
        ('"points": 24', '"points": 2,', 1, "damaged or was edited"),
    ],
)
def test_a_manifest_that_cannot_be_trusted(cli, old, new, code, message):
    fastyard.run(STUDY, "out")
    manifest = Path("out/manifest.json")
    manifest.write_text(manifest.read_text().replace(old, new))
    assert message in cli("status", "out", code=code).stderr


def test_a_dry_run_writes_nothing_and_estimates_the_disk(cli):
    Path("s.toml").write_text(
        'model = "half_run"\n[grid]\nlength_m = { from = 1, to = 500, step = 1 }\n'
        "wagons = { from = 1, to = 50, step = 1 }\nspeed_kmh = { from = 1, to = 40, step = 1 }"
    )
    shown = cli("run", "s.toml", "-o", "out", "--dry-run").stdout
    assert "1,000,000 points" in shown
    assert not Path("out").exists()
    cli("run", "s.toml", "-o", "out")
    megabytes = sum(map(len, part_bytes("out").values())) / 1e6
    assert float(shown.split("Disk: about ")[1].removesuffix(" MB\n")) == pytest.approx(
        megabytes, rel=0.25
    )


def test_a_folder_in_format_1_opens_whole(cli):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", "old")
    cli("verify", "old")
    frame = fastyard.scan("old").collect()
    assert frame.height == 8
    assert frame["station"].to_list() == ["007"] * 4 + ["Бологое"] * 4
    assert frame["time_capped_min"][0] == pytest.approx(52.779, abs=5e-4)
    assert frame["status"][-1] == "infeasible"


@pytest.mark.parametrize("model", ["yard", "yard_ode", "station"])
def test_an_unfinished_folder_of_a_release_resumes(model, tmp_path):
    home = ROOT / "tests" / "fixtures" / "unfinished"
    study = tomllib.loads((home / "study.toml").read_text()) | {"model": model}
    out = shutil.copytree(home / model, tmp_path / "out")
    assert fastyard.run(study, out).computed_points == 1
    resumed = fastyard.scan(out).collect()  # with the columns that it started with
    assert resumed.equals(results(study).select(resumed.columns))


@pytest.mark.parametrize("name", ["sorting", "yard-profile"])
def test_an_unfinished_folder_resumes_without_the_newer_outputs(name, tmp_path):
    home = ROOT / "tests" / "fixtures" / "unfinished"
    study = home / f"{name}.toml"
    out = shutil.copytree(home / name, tmp_path / "out")
    assert fastyard.run(study, out).computed_points == 1
    resumed, fresh = fastyard.scan(out).collect(), results(study)
    assert resumed.width < fresh.width
    assert resumed.equals(fresh.select(resumed.columns))


@pytest.mark.parametrize(("factor", "holds"), [(1, True), (1 + 1e-6, False)])
def test_rows_of_a_release_that_differ_only_by_rounding_still_hold(
    factor, holds, tmp_path, monkeypatch
):
    home = ROOT / "tests" / "fixtures" / "unfinished"
    study = home / "network-closure.toml"
    out = shutil.copytree(home / "network-closure", tmp_path / "out")
    released = pl.read_parquet(out / "data")
    assert not released.equals(results(study).select(released.columns).head(1))
    monkeypatch.setattr(
        "fastyard.engine.resuming.compute_frame",
        lambda *_: results(study).head(1).with_columns(pl.col("trip_h") * factor),
    )
    with contextlib.nullcontext() if holds else pytest.raises(fastyard.InputError):
        assert fastyard.run(study, out).computed_points == 1


# Half the points are finished, the first among them. A row with arrival_cv over 1 no longer holds.
@pytest.mark.parametrize(
    ("arrival_cv", "holds"), [([1, 1.2], True), ([1.2, 1], False), ([1, 1.2, 1.3, 1.4], False)]
)
def test_an_earlier_revision_resumes_only_if_its_rows_hold(
    arrival_cv, holds, tmp_path, monkeypatch
):
    study = {
        "model": "queue_formula",
        "set": {"service_min": 17, "trains_per_day": 40},
        "grid": {"arrival_cv": arrival_cv},
    }
    model = load_study(study).model
    with monkeypatch.context() as earlier:
        compute = model.compute
        earlier.setitem(vars(model), "revision", 1)
        earlier.setitem(
            vars(model), "compute", lambda batch: compute(batch) | {"status": np.zeros(batch.size)}
        )
        fastyard.run(study, tmp_path, shard=(0, 2), chunk_points=1)
    with (
        contextlib.nullcontext()
        if holds
        else pytest.raises(fastyard.InputError, match="results for")
    ):
        assert fastyard.run(study, tmp_path).computed_points == 1


@pytest.mark.parametrize("name", list_examples())
def test_every_example_is_a_valid_study(name):
    assert load_study(EXAMPLES / name / "study.toml").points >= 1


def test_help_loads_no_heavy_library():
    code = "import sys, fastyard.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "numba", "polars", "dask", "pydantic"} & set(loaded.stdout.split())


def test_a_run_stops_when_another_overwrites_its_folder(tmp_path, monkeypatch):
    compute = job.coded_frame

    def overtaken(*arguments):
        monkeypatch.undo()
        fastyard.run(STUDY | {"seed": 4}, tmp_path, overwrite=True, workers=1)
        return compute(*arguments)

    monkeypatch.setattr(job, "coded_frame", overtaken)
    with pytest.raises(fastyard.FastyardError, match="another run has overwritten"):
        fastyard.run(STUDY, tmp_path, workers=1)
    assert_frame_equal(fastyard.scan(tmp_path).collect(), results(STUDY | {"seed": 4}))
