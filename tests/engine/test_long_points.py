"""Points that take long: their estimate, their progress, and stopping them."""

import re
import signal
import sys
import threading

import numpy as np
import pytest

import fastyard
from fastyard.engine import progress, waiting
from fastyard.models import MODELS
from fastyard_kernels.core.status import OVERLOADED
from support import process, results

QUEUE = {"service_min": 17, "trains": 500, "replications": 8}
SOLVE = {"input": "trains_per_day", "range": [10, 200]}
PRECISE = {"model": "queue", "set": QUEUE | {"precision": 0.01}}
# The command line, but with a line of progress at every tick.
TALKATIVE = (
    "import fastyard.cli, fastyard.engine.progress as p; p._LOG_EVERY_S = 0; fastyard.cli.main()"
)


@pytest.fixture
def runs(monkeypatch):
    """Keeps `precision` short, and collects how many times longer each run of `queue` became."""
    monkeypatch.setattr("fastyard.models.precision._MOST_NS", 2e7)
    model, seen = MODELS["queue"], []
    compute = model.compute

    def spy(batch):
        figures = compute(batch)
        seen.append((figures["trains_used"] * figures["replications_used"]).max() / 4000)
        return figures

    monkeypatch.setitem(vars(model), "compute", spy)
    return seen


def test_an_estimate_with_precision_is_a_range_from_plain_trials(runs):
    plain = fastyard.run({"model": "queue", "set": QUEUE, "solve": SOLVE}, dry_run=True)
    assert (plain.most_seconds, "Time: about" in str(plain)) == (None, True)
    once, often = (
        fastyard.run(PRECISE | {"solve": SOLVE | {"limits": limits}}, dry_run=True)
        for limits in ([], ["wait_min < 30"])
    )
    assert set(runs) == {1}
    assert once.most_seconds - once.seconds == pytest.approx(0.04)
    assert often.most_seconds - often.seconds == pytest.approx(50 * 0.04)
    assert re.search(r"at least .* up to about .*\n.*precision.*values that \[solve\]", str(often))


def test_an_estimate_says_when_it_tried_nothing(runs):
    constants = PRECISE["set"] | {"trains_per_day": 60, "trains": 10**9}
    text = str(fastyard.run(PRECISE | {"set": constants}, dry_run=True))
    assert (runs, "at least" in text, "too long to try" in text) == ([], False, True)


def test_with_no_limits_only_the_answers_run_is_lengthened(runs):
    row = results(PRECISE | {"solve": SOLVE}).row(0, named=True)
    assert (set(runs[:-1]), runs[-1] > 1) == ({1}, True)
    assert (row["trains_per_day"], row["status"]) == (pytest.approx(84.7, abs=0.3), "unsettled")


def test_an_answer_that_a_longer_run_finds_overloaded_is_unsettled(runs, monkeypatch):
    compute = MODELS["queue"].compute

    def overloaded_if_longer(batch):
        figures = compute(batch)
        return figures | {"status": np.where(runs[-1] > 1, OVERLOADED, figures["status"])}

    monkeypatch.setitem(vars(MODELS["queue"]), "compute", overloaded_if_longer)
    assert results(PRECISE | {"solve": SOLVE})["status"].to_list() == ["unsettled"]


@pytest.fixture
def in_step(monkeypatch):
    """Holds each run of a kernel until the waiting thread has ticked twice."""
    ticked = threading.Semaphore(0)
    model = MODELS["queue"].compute.args[0]  # without `precision`
    compute, tick = model.compute, progress.Progress.tick

    def held(batch):
        while ticked.acquire(blocking=False):
            pass
        assert all(ticked.acquire(timeout=30) for _ in range(2))
        return compute(batch)

    def counted(meter, step):
        ticked.release()
        tick(meter, step)

    monkeypatch.setitem(vars(model), "compute", held)
    monkeypatch.setattr(progress.Progress, "tick", counted)
    monkeypatch.setattr(waiting, "_TICK_S", 0.002)
    for name in ("_LOG_EVERY_S", "_REDRAW_EVERY_S"):
        monkeypatch.setattr(progress, name, 0)
    return PRECISE | {"solve": SOLVE | {"range": [10, 30], "limits": ["wait_min < 30"]}}


@pytest.mark.parametrize("on_terminal", [False, True])
def test_progress_names_the_value_and_the_runs_length(
    in_step, on_terminal, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: on_terminal)
    monkeypatch.setattr("tqdm.std._screen_shape_wrapper", lambda: None)  # so nothing is cut off
    fastyard.run(in_step, tmp_path, progress=True)
    before = r"0/1 \[.*" if on_terminal else r"0 of 1 points \(0%\) after .* s\. Now "
    step = r"point 0; trying trains_per_day = 20; a longer run with .*replications = \d+"
    assert re.search(before + step, capsys.readouterr().err)


def test_an_interrupted_run_leaves_no_thread_searching(in_step, runs, tmp_path, monkeypatch):
    tick, before = progress.Progress.tick, set(threading.enumerate())

    def interrupted(meter, step):
        tick(meter, step)
        if "trying" in step:
            for _ in range(2):  # which lets the run under way finish
                tick(meter, step)
            raise KeyboardInterrupt

    monkeypatch.setattr(progress.Progress, "tick", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fastyard.run(in_step, tmp_path)
    for thread in set(threading.enumerate()) - before:
        thread.join(20)
        assert not thread.is_alive()
    assert not list(tmp_path.glob("data/*"))


@pytest.mark.parametrize(
    ("command", "number"),
    [
        ("run study.toml -o out", signal.SIGINT),
        ("eval queue trains_per_day=60 service_min=9 trains=1e9", signal.SIGTERM),
    ],
)
def test_a_signal_ends_a_command_within_a_kernel_that_takes_minutes(command, number, tmp_path):
    study = 'model = "queue"\n[set]\ntrains_per_day = 60\nservice_min = 9\ntrains = 1e9'
    (tmp_path / "study.toml").write_text(study)
    with process([sys.executable, "-c", TALKATIVE, *command.split()], cwd=tmp_path) as running:
        working = (line for line in running.stderr if "Now point 0" in line)
        for _ in range(10):  # long enough to load the kernel
            next(working)
        running.send_signal(number)
        assert "Stopped." in running.communicate(timeout=20)[1]
    assert running.returncode == 3
