"""Shares one point's replications out among idle cores, where the engine offers any.

A replication's draws depend only on its number. So a model gives the same bits however its
replications are divided, as long as it adds up their results in a fixed order.
"""

import itertools
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Protocol, TypeVar

Result = TypeVar("Result")


class SpareCores(Protocol):
    def count_shares(self, seconds: float) -> int:
        """Return into how many shares to divide work that takes about so long on one core."""

    def run(self, shares: Sequence[Callable[[], Result]]) -> list[Result]:
        """Return each share's result. A share may be pickled, and may be run more than once."""


SPARE_CORES: ContextVar[SpareCores | None] = ContextVar("spare_cores", default=None)


def divide(edges: Sequence[int], seconds: float) -> list[range]:
    """Return the replications of each share. A share starts and stops at one of the `edges`."""
    cores = SPARE_CORES.get()
    spans = len(edges) - 1
    count = max(1, min(spans, cores.count_shares(seconds))) if cores else 1
    chosen = (edges[spans * i // count] for i in range(count + 1))
    return [range(*pair) for pair in itertools.pairwise(chosen)]


def run_shares(shares: Sequence[Callable[[], Result]]) -> list[Result]:
    cores = SPARE_CORES.get()
    return cores.run(shares) if cores and len(shares) > 1 else [share() for share in shares]
