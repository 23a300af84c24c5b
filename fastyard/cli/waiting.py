"""Keeps a command answering to Ctrl-C while a kernel runs."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Result = TypeVar("Result")


def interruptibly(work: Callable[[], Result]) -> Result:
    """Python notices a signal only on the main thread, and only outside compiled code."""
    return ThreadPoolExecutor(1).submit(work).result()
