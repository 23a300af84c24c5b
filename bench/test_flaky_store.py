"""A run on a cluster outlives a flaky store and a frozen worker. Every wait has its real length."""

import collections
import contextlib
import random
import signal
import time

import boto3

from clusters import Cluster
from stores import BUSY, CUT, STALL, Proxy, moto_server, stored, use_store
from support import FASTYARD, LONG_STUDY, process, wait_until

PARTS = 100
FAULTS = {"failed": BUSY, "cut": CUT, "stalled": STALL}


def test_a_flaky_store_and_a_frozen_worker(note, tmp_path, monkeypatch):
    (study := tmp_path / "study.toml").write_text(LONG_STUDY)
    chance, faults = random.Random(0), collections.Counter()

    def disturb(_request):
        if chance.random() >= 0.1:
            return None
        faults[name := chance.choice(list(FAULTS))] += 1
        return FAULTS[name]

    with contextlib.ExitStack() as stack:
        use_store(monkeypatch, port := stack.enter_context(moto_server()))
        store = boto3.Session().client("s3")
        proxy = stack.enter_context(Proxy(port))
        use_store(monkeypatch, proxy.server_port)
        cluster = Cluster(stack, tmp_path)
        frozen, *_ = cluster.add_workers(3, options=["--nthreads", 2])

        def run(name, meanwhile=lambda: None):
            proxy.requests.clear()
            started = time.monotonic()
            options = ["--chunk-points", 800 // PARTS, "--scheduler", cluster.address]
            with process(
                [*FASTYARD, "run", study, "-o", f"s3://yards/{name}", *options]
            ) as running:
                meanwhile()
                told = running.communicate(timeout=900)[1]
            assert running.returncode == 0, told
            return time.monotonic() - started, told

        def freeze_midway():
            wait_until(lambda: sum(r.method == "PUT" for r in proxy.requests) > PARTS / 2, 600)
            frozen.send_signal(signal.SIGSTOP)

        calm_s, _ = run("calm")
        proxy.rule = disturb
        flaky_s, told = run("flaky", freeze_midway)
        assert len(calm := stored(store, "calm/")) == PARTS + 1
        assert stored(store, "flaky/") == calm
    assert faults.keys() == FAULTS.keys()
    assert "No sign of life" in told
    counts = ", ".join(f"{faults[name]} {name}" for name in FAULTS)
    note(
        f"{PARTS} parts go to a store in {calm_s:.0f} s. With one of three workers frozen midway, "
        f"and of {len(proxy.requests)} requests {counts}, the same bytes take {flaky_s:.0f} s"
    )
