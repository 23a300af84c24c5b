"""Runs a job on this machine with Dask's threaded scheduler, which opens no port."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import dask.threaded
from dask.system import CPU_COUNT

from .job import Job, PartDone

# Parts are run in waves, each a Dask graph with this many parts per thread. That bounds the graph's
# size, and the threads' idle time at the end of a wave is still small.
_PARTS_PER_THREAD = 128


def run_embedded(
    job: Job, parts: range, workers: int | None, on_done: Callable[[PartDone], None]
) -> None:
    threads = workers or CPU_COUNT
    wave = threads * _PARTS_PER_THREAD
    after_task = (None, None, None, lambda _key, done, *_: on_done(done), None)
    pool = ThreadPoolExecutor(threads, "fastyard")
    interrupted = False
    try:
        for start in range(0, len(parts), wave):
            # Dask starts with the greatest key, and parts should be finished in rising order.
            graph = {
                f"part-{wave - i:09d}": (partial(job.finish_part, part),)
                for i, part in enumerate(parts[start : start + wave])
            }
            dask.threaded.get(graph, list(graph), pool=pool, callbacks=[after_task])
    except KeyboardInterrupt:
        interrupted = True
        raise
    finally:
        pool.shutdown(wait=not interrupted, cancel_futures=True)
