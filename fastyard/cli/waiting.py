"""Keeps a command responsive to Ctrl-C while a kernel runs."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

Result = TypeVar("Result")


def interruptibly(work: Callable[[], Result]) -> Result:
    """Run `work` on another thread, and return its result.

    Python handles signals only on the main thread, and only outside compiled code.
    """
    future = ThreadPoolExecutor(1).submit(work)
    while not wait([future], timeout=0.1).done:  # on Windows no signal ends an untimed wait
        pass
    return future.result()
