"""Times fastyard beside its peers, and ends with a table of their ratios.

`-m simulation` picks the simulations' rows. `ROUNDS=1` tries the benchmarks out with one round.
"""

import os

import pytest

from timing import HEADER, QUICK_ROUNDS, Comparison, take_turns

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

COMPARISONS, NOTES = [], []


def pytest_configure(config):
    config.addinivalue_line("markers", "simulation: a simulation's single point or sweep")
    rounds = os.environ.get("ROUNDS", "1")
    if not rounds.isdecimal() or int(rounds) < 1:
        raise pytest.UsageError(f"ROUNDS is {rounds!r}. Give a whole number from 1, or unset it.")


@pytest.fixture
def side_by_side(benchmark):
    """Times contenders in turn, adds a row for each peer, and returns the answers for checking."""

    def compare(work, ours, *peers, rounds=QUICK_ROUNDS, before_each=None):
        rounds = int(os.environ.get("ROUNDS", rounds))
        (our_seconds, *theirs), answers = take_turns(benchmark, (ours, *peers), rounds, before_each)
        for peer, peer_seconds in zip(peers, theirs, strict=True):
            COMPARISONS.append(Comparison(work, peer, our_seconds, peer_seconds))
        return answers

    return compare


@pytest.fixture
def note():
    return NOTES.append


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    if COMPARISONS:
        write("Times are medians. The ratio is the median of the rounds' ratios, with their range.")
        write(HEADER)
    for comparison in COMPARISONS:
        write(comparison.as_markdown())
    for line in NOTES:
        write(f"- {line}")
