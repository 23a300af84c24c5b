"""Results in an S3 store: moto's server, as a process on this machine."""

import contextlib
import os
import random
import socket
import subprocess
import sys
import time
from pathlib import Path

import boto3
import polars as pl
import pytest

import fastyard
from fastyard.store import objects
from support import FASTYARD, process, results, wait_until

SECRET = "a-dummy-secret"
STUDY = {
    "model": "junction",
    "grid": {"local_wagons_per_day": [50, 150, 300], "variant": [4, 5, 7]},
}


@contextlib.contextmanager
def server(**variables):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with (
        process(command, env=os.environ | variables, **quiet) as running,
        pytest.MonkeyPatch.context() as patch,
    ):
        for name in [
            name
            for name in os.environ
            if name.startswith("AWS_") or name.lower().endswith("_proxy")
        ]:
            patch.delenv(name)
        for name, value in {
            "ENDPOINT_URL": f"http://127.0.0.1:{port}",
            "ACCESS_KEY_ID": "dummy-key",
            "SECRET_ACCESS_KEY": SECRET,
            "DEFAULT_REGION": "us-east-1",
            "EC2_METADATA_DISABLED": "true",
            "CONFIG_FILE": os.devnull,
            "SHARED_CREDENTIALS_FILE": os.devnull,
        }.items():
            patch.setenv(f"AWS_{name}", value)

        def listens():
            with socket.socket() as probe:
                return not probe.connect_ex(("127.0.0.1", port))

        wait_until(listens)
        (client := boto3.Session().client("s3")).create_bucket(Bucket="yards")
        yield client, running


@pytest.fixture(scope="module")
def store():
    with server() as (client, _):
        yield client


def stored(client, prefix):
    keys = [
        item["Key"]
        for item in client.list_objects_v2(Bucket="yards", Prefix=prefix).get("Contents", ())
    ]
    return {
        key.removeprefix(prefix): client.get_object(Bucket="yards", Key=key)["Body"].read()
        for key in keys
    }


def test_ten_kills_and_two_shards_give_the_bytes_of_a_local_run(store, sweep):
    (run, clean), chance = sweep, random.Random(0)
    command = [*FASTYARD, *run, "s3://yards/killed"]

    def count():
        return store.list_objects_v2(Bucket="yards", Prefix="killed/data/")["KeyCount"]

    for _ in range(10):
        with process(command):
            wait_until(lambda before=count(): count() > before)  # noqa: B008
            time.sleep(chance.uniform(0, 0.05))
        assert stored(store, "killed/data/").items() <= clean.items()
    assert fastyard.status("s3://yards/killed").parts_done < len(clean)
    with (
        process([*command, "--shard", "0/2"]) as first,
        process([*command, "--shard", "1/2"]) as second,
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


def test_wrong_addresses(store, cli, monkeypatch):
    for out, words in (
        ("gs://a/b", "gs://"),
        (f"s3://key:{SECRET}@yards/a", "just s3://"),
        ("s3://absent/a", "no such bucket"),
    ):
        with pytest.raises(fastyard.InputError, match=words) as refusal:
            fastyard.run(STUDY, out)
        assert SECRET not in str(refusal.value)
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    assert "no keys were found" in cli("status", "s3://yards/a", code=1).stderr
    assert not list(Path().iterdir())


def test_a_store_that_refuses_or_is_down(cli, monkeypatch):
    monkeypatch.setattr(objects, "_ATTEMPTS", 1)
    with server(INITIAL_NO_AUTH_ACTION_COUNT="1") as (_, running):
        with pytest.raises(fastyard.FastyardError, match=r"the store refused .* work is kept"):
            fastyard.run(STUDY, "s3://yards/out")
        running.kill()
        running.wait()
        assert "can't be reached" in cli("report", "s3://yards/out", code=1).stderr


def test_an_outage_in_a_run_loses_nothing(store, monkeypatch):
    ask, puts = objects._connection()[1].put_object, []

    def failing(**arguments):
        puts.append(arguments["Key"])
        if len(puts) > 3:
            raise ConnectionResetError
        return ask(**arguments)

    with monkeypatch.context() as outage:
        outage.setattr(objects._connection()[1], "put_object", failing)
        with pytest.raises(fastyard.FastyardError, match="can't be reached"):
            fastyard.run(STUDY, "s3://yards/outage", chunk_points=1, workers=1)
    assert fastyard.run(STUDY, "s3://yards/outage").computed_points == 7
