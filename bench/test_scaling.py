"""More workers, a cluster's overhead, and a study too large to list."""

import shutil
import time

import distributed
import pytest

import fastyard
from processes import FASTYARD, measure

SWEEP = {
    "model": "queue",
    "set": {"trains_per_day": 60},
    "grid": {
        "service_min": {"from": 10, "to": 20, "count": 100},
        "service_cv": {"from": 0.2, "to": 1, "count": 400},
    },
}


@pytest.mark.parametrize(("contender", "workers"), [("fastyard", 2), ("one worker", 1)])
def test_two_workers_against_one(race, tmp_path, contender, workers):
    def run():
        return fastyard.run(SWEEP, tmp_path, workers=workers, overwrite=True)

    assert (
        race("`queue`, 40,000 points, two workers", contender, run, aim=1.6).computed_points
        == 40_000
    )
    last = fastyard.evaluate("queue", trains_per_day=60, service_min=20, service_cv=1)
    assert fastyard.scan(tmp_path).last().collect()["wait_min"].equals(last["wait_min"])


def test_the_overhead_of_a_chunk_on_a_cluster(note, tmp_path):
    """Parts of one trivial point each, so that all the time is overhead."""
    parts = 3000
    study = {"model": "half_run", "set": {"wagons": 1, "speed_kmh": 15}}
    study["grid"] = {"length_m": {"from": 1, "to": parts, "step": 1}}
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        fastyard.run(study, tmp_path / "warm", client=client, chunk_points=100)
        started = time.process_time()  # the scheduler runs in this process, beside the client
        done = fastyard.run(study, tmp_path / "out", client=client, chunk_points=1)
        central_ms = (time.process_time() - started) / parts * 1e3
    assert fastyard.scan(tmp_path / "out").collect().height == parts
    note(
        f"A chunk on a cluster of two processes: {done.seconds / parts * 1e3:.1f} ms in all, with "
        f"{central_ms:.1f} ms of processor time in the client and the scheduler together"
    )


def test_a_trillion_points_start_at_once(note, tmp_path):
    axes = (
        f"{name} = {{ from = 1, to = 100.99, step = 0.01 }}"
        for name in ("length_m", "wagons", "speed_kmh")
    )
    (tmp_path / "study.toml").write_text('model = "half_run"\n[grid]\n' + "\n".join(axes))
    command = FASTYARD, "run", tmp_path / "study.toml", "-o", tmp_path / "out"
    planned, shard = measure(*command, "--dry-run"), measure(*command, "--shard", "0/100000")
    assert "1,000,000,000,000 points" in planned.output
    first = fastyard.scan(tmp_path / "out", incomplete=True).select("point").collect()["point"]
    assert first.max() > 0.9e12
    assert max(planned.peak_mb, shard.peak_mb) < 1000
    note(
        f"A trillion points: plan in {planned.seconds:.1f} s and {planned.peak_mb:.0f} MB; shard "
        f"0 of 100,000 ({first.len():,} points) in {shard.seconds:.1f} s and {shard.peak_mb:.0f} MB"
    )
    shutil.rmtree(tmp_path)
