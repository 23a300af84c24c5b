"""More workers, a cluster's overhead, and a study too large to list."""

import contextlib
import heapq
import multiprocessing
import os
import random
import shutil
import time

import distributed
import pytest

import fastyard
from fastyard.engine.cluster import parts_in_a_task
from fastyard.engine.frames import choose_chunk_points, point_seconds
from fastyard.study.file import load_study
from processes import FASTYARD, measure
from support import EXAMPLES, part_bytes, wait_until
from timing import SLOW_ROUNDS, Contender

SWEEP = {
    "model": "queue",
    "set": {"trains_per_day": 60},
    "grid": {
        "service_min": {"from": 10, "to": 20, "count": 100},
        "service_cv": {"from": 0.2, "to": 1, "count": 400},
    },
}
_DEMO = EXAMPLES / "network-failures"
HEAVY_POINTS = {
    "station": {
        "set": {"trains_per_day": 51, "tracks": 5, "teams": 2, "inspection_min": 30, "hump_min": 16}
        | {"destinations": 20, "max_wait_h": 8, "days": 365, "replications": 256}
    },
    "network_sim": {
        "network": {name: _DEMO / f"{name}.csv" for name in ("stations", "links", "flows")},
        "set": {"train_wagons": 50, "inspection_min": 30, "swings": True, "days": 182},
    },
}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


def test_two_workers_against_one(side_by_side, tmp_path):
    def run(workers):
        return fastyard.run(SWEEP, tmp_path / str(workers), workers=workers, overwrite=True)

    two, one = side_by_side(
        "`queue`, 40,000 points, two workers",
        Contender(lambda _: run(2)),
        Contender(lambda _: run(1), "one worker", aim=1.6, warm_up=False),
        rounds=SLOW_ROUNDS,
    )
    assert two.computed_points == one.computed_points == 40_000
    last = fastyard.evaluate("queue", trains_per_day=60, service_min=20, service_cv=1)
    for folder in (tmp_path / "1", tmp_path / "2"):
        assert fastyard.scan(folder).last().collect()["wait_min"].equals(last["wait_min"])


@pytest.mark.parametrize("on_cluster", [False, True])
@pytest.mark.parametrize("model", HEAVY_POINTS)
def test_two_cores_for_a_lone_point(side_by_side, tmp_path, model, on_cluster):
    def run(seed, cores):
        study = {"model": model} | HEAVY_POINTS[model]
        study["set"] = study["set"] | {"seed": seed}
        where = {"client": clients[cores]} if on_cluster else {"workers": cores}
        fastyard.run(study, tmp_path / str(cores), overwrite=True, **where)
        return part_bytes(tmp_path / str(cores))

    with contextlib.ExitStack() as stack:
        clients = {}
        for cores in (1, 2) * on_cluster:
            cluster = stack.enter_context(distributed.LocalCluster(n_workers=cores, **LOOPBACK))
            clients[cores] = stack.enter_context(distributed.Client(cluster, set_as_default=False))
        kind = "Dask worker" if on_cluster else "thread"
        two, one = side_by_side(
            f"`{model}`, a lone heavy point, two {kind}s",
            Contender(lambda seed: run(seed, 2)),
            Contender(lambda seed: run(seed, 1), f"one {kind}", aim=1.8),
            rounds=SLOW_ROUNDS,
        )
    assert len(two) == 1
    assert two == one


def test_the_overhead_of_a_cluster(note, tmp_path, monkeypatch):
    """Parts of one trivial point each, so that all the time is overhead."""
    parts = 4000
    study = {"model": "half_run", "set": {"wagons": 1, "speed_kmh": 15}}
    study["grid"] = {"length_m": {"from": 1, "to": parts, "step": 1}}
    central_s = {}
    with (
        distributed.LocalCluster(n_workers=2, **LOOPBACK) as cluster,
        cluster.get_client() as client,
    ):
        fastyard.run(study, tmp_path / "warm", client=client, chunk_points=100)
        started = time.process_time()
        time.sleep(5)
        idling = (time.process_time() - started) / 5  # which no number of tasks changes
        started = time.process_time()
        one = fastyard.run(study, tmp_path / "one", client=client, chunk_points=1, shard=(0, parts))
        starting_s = time.process_time() - started - idling * one.seconds  # once in a run
        for count in (1, 100):
            monkeypatch.setattr(
                "fastyard.engine.cluster.parts_in_a_task", lambda *_, count=count: count
            )
            started = time.process_time()  # the scheduler runs in this process, beside the client
            done = fastyard.run(study, tmp_path / str(count), client=client, chunk_points=1)
            spent_s = time.process_time() - started - idling * done.seconds
            central_s[count] = (spent_s - starting_s) / parts
            assert fastyard.scan(tmp_path / str(count)).collect().height == parts
    task_s, each_s = central_s[1], max(central_s[100] - central_s[1] / 100, 0)
    axis = {"from": 1, "to": 100.99, "step": 0.01}
    large = {"model": "half_run", "grid": dict.fromkeys(("length_m", "wagons", "speed_kmh"), axis)}
    design = load_study(large)
    fastyard.run(large, tmp_path / "large", shard=(0, 100_000))
    done = fastyard.run(large, tmp_path / "large", shard=(1, 50_000), workers=1)
    points = choose_chunk_points(design)
    part_s, estimate_s = done.seconds / done.points * points, point_seconds(design) * points
    shares = [
        _projected_efficiency(total // points, part_s, estimate_s, task_s, each_s)
        for total in (10**12, 10**13)
    ]
    note(
        f"A cluster's client and scheduler take {task_s * 1e3:.1f} ms a task and "
        f"{each_s * 1e6:.0f} µs a part. "
        f"A projection for `half_run` on 1,000 cores, at {part_s * 1e3:.0f} ms a part: "
        f"{shares[0]:.0%} efficiency "
        f"for a trillion points, and {shares[1]:.0%} for ten"
    )
    shutil.rmtree(tmp_path)


def _projected_efficiency(parts, part_s, estimate_s, task_s, each_s, cores=1000):
    """The tasks that a run would make, handed out one after another to the first free core."""
    free, left, handed = [0.0] * cores, parts, 0.0
    while left:
        count = parts_in_a_task(estimate_s, left, cores)
        handed, left = handed + task_s + count * each_s, left - count
        heapq.heapreplace(free, max(free[0], handed) + count * part_s)
    return parts * part_s / cores / max(free)


@pytest.mark.skipif("KILLS" not in os.environ, reason="a long run: set KILLS=1000")
def test_random_kills_change_no_byte(note, tmp_path):
    study = {"model": "half_run", "set": {"wagons": 9, "speed_kmh": 15}}
    study["grid"] = {"length_m": {"from": 1, "to": 900, "count": 40_000}}
    fastyard.run(study, tmp_path / "clean", chunk_points=400)
    clean, out, kills = part_bytes(tmp_path / "clean"), tmp_path / "out", int(os.environ["KILLS"])
    # Each run starts from a process that has done the imports, which are most of its time.
    context, chance, landed = multiprocessing.get_context("forkserver"), random.Random(0), 0
    context.set_forkserver_preload(
        [
            "fastyard.engine.running",
            "fastyard.engine.embedded",
            "fastyard_kernels.shunting.half_run",
        ]
    )
    while landed < kills:
        before = len(list(out.glob("data/*")))
        run = context.Process(target=fastyard.run, args=(study, out), kwargs={"chunk_points": 400})
        run.start()
        wait_until(lambda before=before: len(list(out.glob("data/*"))) > before)
        time.sleep(chance.uniform(0, 0.01))
        run.kill()
        run.join()
        found = part_bytes(out)
        assert found.items() <= clean.items()
        if found == clean:
            shutil.rmtree(out)
        else:
            landed += 1
    fastyard.run(study, out)
    assert part_bytes(out) == clean
    note(f"{kills:,} kills at random changed no byte")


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
