"""Times fastyard and its peers in turn, so that a drift in the machine's speed falls on both."""

import gc
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

QUICK_ROUNDS, SLOW_ROUNDS = 5, 3
BRIEF_ROUNDS = 25  # for calls so short that one interruption spoils a round
HEADER = (
    "| work | fastyard | peer | peer's time | ratio | range | rounds | aim |\n" + "|---" * 8 + "|"
)

_LONG_TURN_S = 0.25


@dataclass(frozen=True)
class Contender:
    # Takes the round's seed. A simulation must use it, or it finds the last round's draws kept.
    run: Callable[[int], Any]
    name: str = "fastyard"
    units: float = 1  # the trains, points or rows in one run: a slow peer does only a part
    aim: float | None = None  # for a peer: the least ratio of its time to ours
    # Compiling and imports are not timed. True runs once first, and a function is a cheaper way.
    warm_up: bool | Callable[[], Any] = True
    # For an answer that is left in files. It is not timed.
    read_answer: Callable[[], Any] | None = None


class Comparison(NamedTuple):
    """A row of the summary. The times are for one unit of the work, round by round."""

    work: str
    peer: Contender
    our_seconds: list[float]
    peer_seconds: list[float]

    def as_markdown(self):
        ratios = [
            theirs / ours for ours, theirs in zip(self.our_seconds, self.peer_seconds, strict=True)
        ]
        ratio, aim = median(ratios), self.peer.aim
        cells = (
            self.work,
            _time(median(self.our_seconds)),
            self.peer.name,
            _time(median(self.peer_seconds)),
            f"{_ratio(ratio)}×",
            f"{_ratio(min(ratios))} to {_ratio(max(ratios))}",
            str(len(ratios)),
            f"{round(aim, 2):,g}×{'' if ratio >= aim else ' MISSED'}" if aim else "",
        )
        return f"| {' | '.join(cells)} |"


def take_turns(benchmark, contenders, rounds, before_each=None):
    """Return each contender's times for a unit, and its answer. Ours is the first contender.

    The answers are those of the first round, so that the checks see the same seed however many
    rounds there are. The warm-up has seed 0, and the rounds count from 1.
    """
    seconds, answers = [[] for _ in contenders], [None] * len(contenders)
    for contender in contenders:
        if callable(contender.warm_up):
            contender.warm_up()
        elif contender.warm_up:
            contender.run(0)

    def prepare():
        if before_each:
            before_each()

    def run(place):
        contender, seed = contenders[place], len(seconds[place]) + 1
        started = perf_counter()
        answer = contender.run(seed)
        seconds[place].append((perf_counter() - started) / contender.units)
        if seed == 1:
            answers[place] = answer

    def finish(place):
        contender = contenders[place]
        if contender.read_answer and len(seconds[place]) == 1:
            answers[place] = contender.read_answer()
        # The next turn must not pay for this one's garbage. A short turn leaves little, and
        # collecting it would empty the processor's caches.
        if seconds[place][-1] * contender.units > _LONG_TURN_S:
            gc.collect()

    def run_peers():
        """From the last to the first, so that the main peer is timed right beside us."""
        for place in range(len(contenders) - 1, 0, -1):
            prepare()
            run(place)
            finish(place)
        prepare()

    # pytest-benchmark times one function in a test. It gets ours, for its saved comparisons.
    benchmark.pedantic(lambda: run(0), setup=run_peers, teardown=lambda: finish(0), rounds=rounds)
    return seconds, answers


def _ratio(ratio):
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.1f}" if ratio >= 10 else f"{ratio:.2f}"


def _time(seconds):
    for unit, scale in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if seconds >= scale or unit == "ns":
            number = seconds / scale
            return f"{number:.0f} {unit}" if number >= 100 else f"{number:.3g} {unit}"
