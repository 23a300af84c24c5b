"""Lends idle threads or workers to a point whose replications can be shared out.

The point's own thread always can, and if need be does, run every share itself. So no result depends
on another thread or worker, and nothing waits for a core that is busy or frozen.
"""

import contextlib
import pickle
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, TypeVar

from ..models.sharing import SPARE_CORES, SpareCores
from .waiting import stop_if_abandoned

Result = TypeVar("Result")

# Below these times a share would spend too much on being set up, or on being sent.
_LEAST_THREAD_SHARE_S = 0.03
_LEAST_WORKER_SHARE_S = 0.25
_SHARES_PER_THREAD = 2  # so that a thread that falls idle later still finds one
# A worker has this many times as long as our own share took, and these seconds more.
_PATIENCE, _GRACE_S = 2, 2.0


@contextlib.contextmanager
def lending(cores: SpareCores | None) -> Iterator[None]:
    token = SPARE_CORES.set(cores)
    try:
        yield
    finally:
        SPARE_CORES.reset(token)


@dataclass(frozen=True)
class SpareThreads:
    """The threads of the pool that runs the parts."""

    pool: Executor
    threads: int

    def count_shares(self, seconds: float) -> int:
        count = min(int(seconds / _LEAST_THREAD_SHARE_S), _SHARES_PER_THREAD * self.threads)
        return count - count % self.threads if count > self.threads else count

    def run(self, shares: Sequence[Callable[[], Result]]) -> list[Result]:
        offered = [self.pool.submit(share) for share in shares]
        own = {}
        try:
            # The pool takes them from the first on, and this thread from the last.
            for i in reversed(range(len(shares))):
                stop_if_abandoned()
                if offered[i].cancel():
                    own[i] = shares[i]()
            return [own[i] if i in own else each.result() for i, each in enumerate(offered)]
        finally:
            for each in offered:
                each.cancel()


@dataclass(frozen=True)
class SpareWorkers:
    """The other threads of the cluster, as seen from a task on one of its workers."""

    parts: int  # of the whole run, each of which may occupy a thread
    run_shipped: Callable[[bytes], Any]  # the task that runs a pickled share

    def count_shares(self, seconds: float) -> int:
        if (most := int(seconds / _LEAST_WORKER_SHARE_S)) < 2:
            return 1
        from distributed import get_client

        return min(most, sum(get_client().nthreads().values()) // self.parts)

    def run(self, shares: Sequence[Callable[[], Result]]) -> list[Result]:
        from distributed import get_client

        client = get_client()
        started = time.monotonic()
        # They are sent as bytes, so that the scheduler doesn't need fastyard installed.
        sent = [
            client.submit(self.run_shipped, pickle.dumps(share), key=f"share-{uuid.uuid4().hex}")
            for share in shares[1:]
        ]
        try:
            results = [shares[0]()]
            deadline = started + _PATIENCE * (time.monotonic() - started) + _GRACE_S
            for share, future in zip(shares[1:], sent, strict=True):
                try:
                    results.append(future.result(max(deadline - time.monotonic(), _GRACE_S / 10)))
                except Exception:  # late, or its worker is unfit. A true fault will recur here
                    future.release()
                    results.append(share())
            return results
        finally:
            for future in sent:
                future.release()
