"""Where the columns of a chunk get their memory."""

import threading
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

Allocate: TypeAlias = Callable[[int, Any], Any]  # called as np.empty is: a length and a dtype


class _Kept(threading.local):
    def __init__(self) -> None:
        self.buffers: list[Any] = []


_kept = _Kept()


def _staggered(size: int, column: int) -> Any:
    """Columns start on different cache lines of a page, or their stores would evict each other."""
    raw = np.empty(size + 4096, np.uint8)
    return raw[(column * 320 - raw.ctypes.data) % 4096 :][:size]


def reusing_allocator() -> Allocate:
    """Hands out the memory of this thread's last chunk again, which must be out of use by now.

    Fresh memory costs a fault for each page, and that takes longer than a formula does.
    """
    buffers, used = _kept.buffers, 0

    def allocate(length: int, dtype: Any) -> Any:
        nonlocal used
        size = length * np.dtype(dtype).itemsize
        if used == len(buffers):
            buffers.append(_staggered(size, used))
        elif buffers[used].size < size:
            buffers[used] = _staggered(size, used)
        used += 1
        return buffers[used - 1][:size].view(dtype)

    return allocate
