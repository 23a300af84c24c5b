"""Runs a job on this machine with Dask's threaded scheduler, which opens no port."""

from collections.abc import Callable
from functools import partial

import dask.threaded
from dask.system import CPU_COUNT

from ..store.patience import Threads
from .job import Job, PartDone
from .spare_cores import SpareThreads, lending
from .waiting import stop_if_abandoned

# Parts are run in waves, each a Dask graph with this many parts per thread. That bounds the graph's
# size, and the threads' idle time at the end of a wave is still small.
_PARTS_PER_THREAD = 128


def run_embedded(
    job: Job, parts: range, workers: int | None, on_done: Callable[[PartDone], None]
) -> None:
    """Finish the parts. Dask waits with no timeout, so call this `interruptibly`."""

    def after_part(_key: str, done: PartDone, *_: object) -> None:
        stop_if_abandoned()
        on_done(done)

    threads = workers or CPU_COUNT
    wave = threads * _PARTS_PER_THREAD
    after_task = (None, None, None, after_part, None)
    pool = Threads(threads, stop_if_abandoned)
    last_parts = parts[-threads:]  # only while these run can a thread be idle for long

    def finish_part(part: int) -> PartDone:
        is_helped = threads > 1 and part in last_parts
        with lending(SpareThreads(pool, threads) if is_helped else None):
            return job.finish_part(part)

    try:
        for start in range(0, len(parts), wave):
            # Dask starts with the greatest key, and parts should be finished in rising order.
            graph = {
                f"part-{wave - i:09d}": (partial(finish_part, part),)
                for i, part in enumerate(parts[start : start + wave])
            }
            dask.threaded.get(graph, list(graph), pool=pool, callbacks=[after_task])
    finally:
        pool.shutdown(cancel_futures=True)
