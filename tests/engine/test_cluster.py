"""Runs on a Dask cluster whose members are real processes."""

import contextlib
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import dask
import distributed
import psutil
import pytest
from polars.testing import assert_frame_equal

import fastyard
from clusters import Cluster
from fastyard.engine.cluster import _Driver
from stores import BUSY, DENIED, stored
from support import FASTYARD, part_bytes, process, results, wait_until


@pytest.fixture
def cluster(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("cluster"))


def test_a_killed_worker_and_a_killed_scheduler_lose_nothing(cluster, sweep, tmp_path, cli):
    run, clean = sweep
    workers = cluster.add_workers(2)
    out = tmp_path / "worker-killed"
    with process([*FASTYARD, *run, out, "--scheduler", cluster.address]) as running:
        wait_until(lambda: len(list(out.glob("data/*"))) > 10)
        workers[0].kill()
        errors = running.communicate(timeout=120)[1]
    assert running.returncode == 0, errors
    assert part_bytes(out) == clean

    out = tmp_path / "scheduler-killed"
    with process([*FASTYARD, *run, out, "--scheduler", cluster.address]) as running:
        wait_until(lambda: len(list(out.glob("data/*"))) > 10)
        cluster.scheduler.kill()
        errors = running.communicate(timeout=120)[1]
    assert running.returncode == 1
    assert "scheduler was lost" in errors
    assert "Traceback" not in errors
    cli(*run, out)
    assert part_bytes(out) == clean


# A worker's start-up code. Once the file appears, it removes it and never again releases the GIL.
# Unlike a signal, this does not depend on how the machine supervises its processes.
FREEZES_ON_DEMAND = """
import ctypes, os, threading, time
def freeze():
    while not os.path.exists("freeze"):
        time.sleep(0.005)
    keeping_the_gil = ctypes.PyDLL(None)
    keeping_the_gil.unlink(b"freeze")
    while True:
        keeping_the_gil.pause()
threading.Thread(target=freeze, daemon=True).start()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs the C library of Unix")
def test_healthy_workers_take_over_from_a_frozen_one(cluster, sweep, tmp_path, cli, monkeypatch):
    monkeypatch.setattr("fastyard.engine.heartbeats._SILENT_S", 1.5)
    monkeypatch.setattr("fastyard.engine.cluster._POLL_S", 0.1)
    monkeypatch.setattr("fastyard.engine.cluster._FETCH_S", 0.1)
    (run, clean), collect, frozen = sweep, _Driver._collect, threading.Event()
    cluster.add_workers(1, options=["--preload", FREEZES_ON_DEMAND])

    def freeze_first(driver, future):
        """The worst moment: it has the only copy of the study, and a result that is wanted."""
        if not frozen.is_set():
            (demand := cluster.folder / "freeze").touch()
            wait_until(lambda: not demand.exists())
            frozen.set()
        collect(driver, future)

    def run_in_time(out, joining):
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(cli, *run, out, "--scheduler", cluster.address, "--shard", "0/4")
            try:
                wait_until(lambda: frozen.is_set() or running.done())
                if joining:
                    cluster.add_workers(joining)
                told = running.result(timeout=25).stderr  # Dask's shortest time limit is 30 s
            except BaseException:
                cluster.scheduler.kill()
                raise
        assert len(part_bytes(out)) == 25
        assert part_bytes(out).items() <= clean.items()
        return told

    monkeypatch.setattr(_Driver, "_collect", freeze_first)
    assert "No sign of life from tcp://127.0.0.1" in run_in_time(tmp_path / "midway", joining=1)
    monkeypatch.setattr("fastyard.engine.cluster._CHECK_S", 0.2)
    run_in_time(tmp_path / "from-the-start", joining=0)


# A worker's start-up code: it shares out any point, and signs each share that it begins.
SIGNS_ITS_SHARES = """
import os, pathlib, time
from fastyard.engine import spare_cores
from fastyard.models.station import replications
spare_cores._LEAST_WORKER_SHARE_S = 1e-9
# Dask runs this text twice.
run_share = vars(replications).setdefault("unsigned", replications._run_share)
def sign(build, run, share, given):
    with open(f"share-{share.start}", "a") as signatures:
        print(os.getpid(), file=signatures)
    for _ in range(3000):
        time.sleep(0.01 * (not pathlib.Path("share-4").exists()))
    if share.start and pathlib.Path("hang").exists():
        pathlib.Path("hang").unlink()
        time.sleep(600)
    return run_share(build, run, share, given)
sign.__module__, sign.__qualname__ = replications.__name__, "_run_share"
replications._run_share = sign
"""


def test_workers_share_a_lone_point_and_one_that_hangs_is_not_waited_for(cluster, tmp_path):
    yard = {"trains_per_day": 30, "tracks": 5, "inspection_min": 30, "hump_min": 17}
    study = {"model": "station", "set": yard | {"replications": 8, "days": 4, "max_wait_h": 12}}
    fastyard.run(study, tmp_path / "alone", workers=1)
    cluster.add_workers(2, options=["--preload", SIGNS_ITS_SHARES])

    def signatures_of(out):
        fastyard.run(study, tmp_path / out, scheduler=cluster.address)
        assert part_bytes(tmp_path / out) == part_bytes(tmp_path / "alone")
        files = sorted(cluster.folder.glob("share-*"))
        signatures = [file.read_text().split() for file in files]
        for file in files:
            file.unlink()
        return signatures

    (owner,), (helper, *_) = signatures_of("shared")
    assert owner != helper
    (cluster.folder / "hang").touch()
    (owner,), (helper, stand_in) = signatures_of("hung")
    assert helper != owner == stand_in


def test_workers_with_a_store(cluster, sweep, store, proxy, cli, monkeypatch):
    (run, clean), options = sweep, ["--scheduler", cluster.address, "--shard", "0/20"]
    with monkeypatch.context() as patch:
        patch.setenv("AWS_ACCESS_KEY_ID", "worker")
        patch.setenv("AWS_MAX_ATTEMPTS", "3")
        start_up = "import fastyard.store.patience as p; p._QUIET_S = 0"
        cluster.add_workers(1, options=["--preload", start_up])

    def fail_writes(fault):
        proxy.rule = lambda r: fault if r.method == "PUT" and r.is_signed_with("worker") else None

    fail_writes(BUSY)
    told = cli(*run, "s3://yards/relayed", *options, code=1).stderr
    assert "On a worker: s3://yards/relayed/data/part" in told
    assert "is failing (SlowDown), after 3 tries" in told.partition("Error: the worker")[2]
    fail_writes(DENIED)  # as for read-only keys
    assert "sends its parts" in cli(*run, "s3://yards/relayed", *options).stderr
    assert stored(store, "relayed/data/") == dict(sorted(clean.items())[::20])
    fail_writes(None)  # a refusal is remembered for one run only
    assert "sends its parts" not in cli(*run, "s3://yards/direct", *options).stderr


def test_a_client_gives_the_same_bits_and_workers_need_no_table(cluster, tmp_path, monkeypatch):
    cluster.add_workers(2)
    monkeypatch.chdir(tmp_path)  # the workers are elsewhere, so they can't open this path
    (tmp_path / "t.csv").write_text("station,trains_per_day\nA,30\nB,60\n")
    study = {"model": "queue", "table": "t.csv", "grid": {"service_min": [5, 9, 13, 17, 21]}}
    with distributed.Client(cluster.address, set_as_default=False) as client:
        fastyard.run(study, "out", client=client, chunk_points=3)
    assert_frame_equal(fastyard.scan("out").collect(), results(study), check_exact=True)


@pytest.mark.skipif(sys.platform != "linux", reason="needs mount namespaces")
def test_workers_that_cannot_see_the_folder_send_their_parts(cluster, sweep, tmp_path, cli):
    hiding = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', tmp_path]
    if subprocess.run([*hiding, "true"], check=False).returncode:
        pytest.skip("no mount namespace may be made here")
    (run, clean), out = sweep, tmp_path / "out"
    cli(*run, out, "--shard", "0/3")
    min((out / "data").iterdir()).write_bytes(b"damaged")
    cluster.add_workers(2, before=hiding)
    told = cli(*run, out, "--scheduler-file", cluster.folder / "scheduler.json").output
    assert all(words in told for words in ("sends its parts", "264 were already done", "truncated"))
    assert part_bytes(out) == clean


@pytest.mark.parametrize(
    ("start_up", "words"),
    [
        (
            "import distributed.versions as v; v.get_system_info = lambda: {'python': '3.9.1'}",
            "has Python 3.9",
        ),
        (
            "import sys; sys.modules['fastyard_kernels.queues.queue'] = None",
            "failed: ModuleNotFoundError",
        ),
    ],
)
def test_a_workers_own_trouble_is_named(cluster, sweep, tmp_path, cli, start_up, words):
    cluster.add_workers(1, options=["--preload", start_up])
    errors = cli(*sweep[0], tmp_path, "--scheduler", cluster.address, code=1).stderr
    assert ("the worker tcp://127.0.0.1" in errors, words in errors) == (True, True)


def test_tls_comes_from_dasks_configuration(sweep, tmp_path, cli):
    security = distributed.Security.temporary()
    for name in ("cert", "key"):
        (tmp_path / name).write_text(getattr(security, f"tls_client_{name}"))
    files = {"ca-file": "cert", "client.cert": "cert", "client.key": "key"}
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "processes": False,
        "protocol": "tls://",
    }
    with distributed.LocalCluster(n_workers=1, security=security, **options) as secure:
        run = [*sweep[0], "out", "--scheduler", secure.scheduler_address]
        assert "needs TLS" in cli(*run, code=2).stderr
        with dask.config.set({f"distributed.comm.tls.{key}": file for key, file in files.items()}):
            cli(*run)
    assert part_bytes("out") == sweep[1]
    assert "scheduler-file" in cli(*sweep[0], "out", "--scheduler-file", "none.json", code=2).stderr


def test_unfit_workers_are_named_at_the_start(cluster, sweep, tmp_path, cli):
    for stand_in, message in (
        ("raise ImportError('No module named fastyard')", "can't import fastyard"),
        ("__version__ = '0.0.1'", "has fastyard 0.0.1"),
    ):
        (worker,) = cluster.add_workers(1, stand_in)
        errors = cli(*sweep[0], tmp_path, "--scheduler", cluster.address, code=1).stderr
        assert "the worker tcp://127.0.0.1" in errors
        assert message in errors
        assert not list(tmp_path.glob("data/*"))
        worker.kill()
        with distributed.Client(cluster.address, set_as_default=False) as client:
            wait_until(lambda client=client: not client.nthreads())


def test_no_scheduler_at_the_address(sweep, tmp_path, cli, monkeypatch):
    monkeypatch.setattr("fastyard.engine.connecting._CONNECT_S", 0.3)
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        errors = cli(*sweep[0], tmp_path / "out", "--scheduler", address, code=1).stderr
    assert "no Dask scheduler answered" in errors
    assert not (tmp_path / "out").exists()


def test_the_embedded_scheduler_opens_no_port(sweep, tmp_path):
    with process([*FASTYARD, *sweep[0], tmp_path, "--workers", 1]) as running:
        wait_until(lambda: list(tmp_path.glob("data/*")))
        assert psutil.Process(running.pid).net_connections() == []
