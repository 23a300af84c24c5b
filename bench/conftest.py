"""Times contenders with pytest-benchmark, and ends with a table of their ratios."""

import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SECONDS = {}  # by work, then contender: the best time for one unit of the work
AIMS = {}  # by work and peer: the least ratio of the peer's time to ours
NOTES = []


@pytest.fixture
def race(benchmark):
    """race(work, contender, function) times it, and returns its answer for checking."""

    def timed(work, contender, function, *, units=1, aim=None, rounds=3, setup=None):
        benchmark.group = work
        answer = benchmark.pedantic(function, setup=setup, rounds=rounds, warmup_rounds=rounds > 1)
        SECONDS.setdefault(work, {})[contender] = benchmark.stats.stats.min / units
        AIMS[work, contender] = aim
        return answer

    return timed


@pytest.fixture
def note():
    return NOTES.append


def _time(seconds):
    for unit, scale in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= scale:
            return f"{seconds / scale:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    write("| work | fastyard | peer | peer's time | ratio | aim |")
    write("|---|---|---|---|---|---|")
    for work, times in SECONDS.items():
        ours = times.get("fastyard")
        for peer, seconds in times.items():
            if ours and peer != "fastyard":
                ratio, aim = seconds / ours, AIMS[work, peer]
                verdict = f"{round(aim, 2):,g}×{'' if ratio >= aim else ' MISSED'}" if aim else ""
                shown = f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2f}×"
                write(
                    f"| {work} | {_time(ours)} | {peer} | {_time(seconds)} | {shown} | {verdict} |"
                )
    for line in NOTES:
        write(f"- {line}")
