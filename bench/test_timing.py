"""The timing itself, on a clock that only the contenders move."""

from types import SimpleNamespace

from timing import Comparison, Contender, take_turns


def pedantic(target, setup, teardown, rounds):
    """In place of pytest-benchmark's, which would list these made-up contenders in its table."""
    for _ in range(rounds):
        setup()
        target()
        teardown()


def test_contenders_take_turns_with_a_new_seed_each_round(monkeypatch):
    calls, clock = [], SimpleNamespace(seconds=0)
    monkeypatch.setattr("timing.perf_counter", lambda: clock.seconds)

    def spend(name, seconds):
        calls.append(name)
        clock.seconds += seconds
        return name

    ours = Contender(lambda seed: spend(f"ours {seed}", 8 * seed), units=4)
    peer = Contender(
        lambda seed: spend(f"peer {seed}", 5),
        warm_up=False,
        read_answer=lambda: spend("read", 100),
    )
    seconds, answers = take_turns(
        SimpleNamespace(pedantic=pedantic), (ours, peer), 2, lambda: spend("clear", 100)
    )
    assert calls == [
        "ours 0",
        *("clear", "peer 1", "read", "clear", "ours 1"),
        *("clear", "peer 2", "clear", "ours 2"),
    ]
    assert (seconds, answers) == ([[2, 4], [5, 5]], ["ours 1", "read"])


def test_the_ratio_is_the_median_of_the_rounds_own_ratios():
    """The ratio of the medians would be 4, and that of the best times 3."""
    row = Comparison("work", Contender(print, "peer", aim=2.5), [1, 2, 4], [9, 3, 8])
    assert (
        row.as_markdown() == "| work | 2 s | peer | 8 s | 2.00× | 1.50 to 9.00 | 3 | 2.5× MISSED |"
    )
