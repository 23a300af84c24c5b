"""Results in an S3 store: moto's server, as a process on this machine."""

import json
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import pytest

import fastyard
from stores import SECRET, stored
from support import FASTYARD, process, results, wait_until

STUDY = {
    "model": "junction",
    "grid": {"local_wagons_per_day": [50, 150, 300], "variant": [4, 5, 7]},
}


# Most of a short run goes on imports, so the runs are forked from a process that has done those.
# It reads a command's arguments from each line, and kills that run at the next line.
FORKER = """
import json, os, signal, sys
import boto3, dask.threaded, pyarrow.parquet, scipy.linalg
import fastyard.engine.running, fastyard_kernels.queues.queue
from fastyard.cli import commands
for line in sys.stdin:
    if not (child := os.fork()):
        sys.stdout = sys.stderr
        try:
            commands(json.loads(line))
        finally:
            os._exit(1)
    sys.stdin.readline()
    os.kill(child, signal.SIGKILL)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a safe fork")
def test_ten_kills_and_two_shards_give_the_bytes_of_a_local_run(store, sweep):
    (run, clean), chance = sweep, random.Random(0)
    arguments = [*map(str, run), "s3://yards/killed"]

    def count():
        time.sleep(0.02)  # listing without a pause would keep the store too busy to serve the run
        return store.list_objects_v2(Bucket="yards", Prefix="killed/data/")["KeyCount"]

    command = [sys.executable, "-c", FORKER]
    with process(command, stdin=subprocess.PIPE, stderr=None) as forker:
        for _ in range(10):
            before = count()
            print(json.dumps(arguments), file=forker.stdin, flush=True)
            try:
                wait_until(lambda before=before: count() > before)
                time.sleep(chance.uniform(0, 0.03))
            finally:
                print(file=forker.stdin, flush=True)
                code = int(forker.stdout.readline())
            assert code == -signal.SIGKILL
            assert stored(store, "killed/data/").items() <= clean.items()
    assert fastyard.status("s3://yards/killed").parts_done < len(clean)
    with (
        process([*FASTYARD, *arguments, "--shard", "0/2"]) as first,
        process([*FASTYARD, *arguments, "--shard", "1/2"]) as second,
    ):
        assert (first.wait(120), second.wait(120)) == (0, 0)
    assert stored(store, "killed/data/") == clean


def test_every_command(store, cli):
    out = "s3://yards/a study/18:30"
    assert fastyard.run(STUDY, out, dry_run=True).points == 9
    assert f"{out}/data" in str(fastyard.run(STUDY, out, chunk_points=2))
    assert fastyard.scan(out).collect().equals(results(STUDY))
    told = "".join(
        cli(name, out).output for name in ("status", "verify", "compare", "sensitivity", "report")
    )
    assert f"Report: {out}/report.html" in told
    assert "the best choice is" in fastyard.report(out).read_bytes().decode()
    assert fastyard.compare(out).height == 3
    assert "chosen" in cli("choose", out, "--cost", "2*total_cost_per_day").stdout
    assert "Failing: 9 of 9 rows" in cli("discover", out, "--limit", "total_cost_per_day<0").output
    cli("export", out, "all.csv")
    cli("export", f"{out}/winners.parquet", "winners.csv")
    assert [pl.read_csv(name).height for name in ("all.csv", "winners.csv")] == [9, 3]
    assert sorted(path.name for path in Path().iterdir()) == ["all.csv", "winners.csv"]
    contents = b"".join(stored(store, "a study/").values()) + told.encode()
    assert (SECRET.encode() in contents, b"dummy-key" in contents) == (False, False)
    with pytest.raises(fastyard.InputError, match="different study"):
        fastyard.run(STUDY | {"set": {"fronts": 9}}, out)
    fastyard.run(STUDY | {"set": {"fronts": 9}}, out, overwrite=True)
    assert len(stored(store, "a study/")) == 2


def test_damage_is_found_and_mended(store, cli):
    fastyard.run(STUDY, out := "s3://yards/damaged", chunk_points=3)
    clean = stored(store, "damaged/data/")
    first, second, _ = clean
    for name, content in ((first, b""), (second, b"X" + clean[second][1:]), ("x/y.txt", b"mine")):
        store.put_object(Bucket="yards", Key=f"damaged/data/{name}", Body=content)
    assert fastyard.verify(out).faults == {first: "truncated", second: "altered", "x": "foreign"}
    assert first in fastyard.status(out).faults
    assert fastyard.run(STUDY, out).computed_points == 6
    assert stored(store, "damaged/data/") == clean
    assert b"mine" in stored(store, "damaged/quarantine/").values()


def test_empty_folders_are_passed_over(store):
    for marker in ("", "data/", "data/new/", "data/new/inner/"):
        store.put_object(Bucket="yards", Key=f"marked/{marker}", Body=b"")
    fastyard.run(STUDY, out := "s3://yards/marked")
    assert fastyard.verify(out).faults == {}
    store.put_object(Bucket="yards", Key="marked/data/new/inner/mine", Body=b"mine")
    assert fastyard.verify(out).faults == {"new": "foreign"}
    fastyard.run(STUDY, out)
    assert fastyard.verify(out).faults == {}


def test_wrong_addresses(store, cli, monkeypatch):
    for out, words in (
        ("gs://a/b", "gs://"),
        (f"s3://key:{SECRET}@yards/a", "just s3://"),
        ("s3://absent/a", "no such bucket"),
    ):
        with pytest.raises(fastyard.InputError, match=words) as refusal:
            fastyard.run(STUDY, out)
        assert SECRET not in str(refusal.value)
    with monkeypatch.context() as patch:
        patch.setenv("AWS_MAX_ATTEMPTS", "many")
        assert "AWS_MAX_ATTEMPTS" in cli("status", "s3://yards/a", code=1).stderr
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    assert "no keys were found" in cli("status", "s3://yards/a", code=1).stderr
    assert not list(Path().iterdir())
