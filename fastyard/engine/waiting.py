"""Does long work on other threads, so that the caller's thread can show progress and be stopped.

Python handles a signal only on the main thread, and only outside compiled code. Nor does a signal
always end a wait that has no timeout: it may go to another thread, or the wait may be restarted.
"""

import contextlib
import contextvars
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import TypeVar

from ..models.precision import AROUND_LONGER_RUN

Result = TypeVar("Result")
_TICK_S = 0.1


@dataclass
class _Work:
    """What the threads of one piece of work share with the thread that waits for it."""

    # Each busy thread's steps, the outermost first. The thread that began first comes first.
    steps: dict[int, tuple[str, ...]] = field(default_factory=dict)
    abandoned: bool = False


_work: contextvars.ContextVar[_Work | None] = contextvars.ContextVar("work", default=None)


def interruptibly(work: Callable[[], Result], tick: Callable[[str], None]) -> Result:
    """Run `work` on another thread, and return its result.

    Meanwhile `tick` is called often, with what the longest-running thread is `doing`. If the wait
    is interrupted, each thread stops at its next step.
    """
    shared = _Work()
    context = contextvars.copy_context()
    context.run(_work.set, shared)
    context.run(AROUND_LONGER_RUN.set, doing)
    pool = ThreadPoolExecutor(1, "fastyard")
    try:
        future = pool.submit(context.run, work)
        while not wait([future], timeout=_TICK_S).done:
            tick("; ".join(next(iter(shared.steps.copy().values()), ())))
        return future.result()
    finally:
        shared.abandoned = True
        pool.shutdown(wait=False)


def stop_if_abandoned() -> None:
    """Raise an error on a working thread, if nothing waits for its result any longer."""
    if (shared := _work.get()) and shared.abandoned:
        raise CancelledError


@contextlib.contextmanager
def doing(step: str) -> Iterator[None]:
    """Name a step of this thread's work, for the progress. Steps may be nested."""
    stop_if_abandoned()
    steps = (_work.get() or _Work()).steps
    thread = threading.get_ident()
    outer = steps.get(thread, ())
    steps[thread] = (*outer, step)
    try:
        yield
    finally:
        if outer:
            steps[thread] = outer
        else:
            del steps[thread]
