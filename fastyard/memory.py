"""Cache-aligned arrays, buffers that are reused between chunks, and a small cache of results."""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from fastyard_kernels.core.arrays import LANES, Floats

Allocate: TypeAlias = Callable[[int, Any], Any]  # called as np.empty is: a length and a dtype
Value = TypeVar("Value")


class _ThreadBuffers(threading.local):
    def __init__(self) -> None:
        self.buffers: list[Any] = []


_thread_buffers = _ThreadBuffers()


def _staggered(size: int, column: int) -> Any:
    """Allocate `size` bytes that start on a cache line chosen by `column`.

    Arrays that start at the same offset in a memory page compete for the same cache sets. So each
    column starts five cache lines (320 bytes) further into its page than the one before.
    """
    raw = np.empty(size + 4096, np.uint8)
    return raw[(column * 320 - raw.ctypes.data) % 4096 :][:size]


def aligned(shape: tuple[int, ...], dtype: Any = np.float64) -> Any:
    """Like np.empty, but aligned to a cache line, so that no vector straddles two lines."""
    return _staggered(math.prod(shape) * np.dtype(dtype).itemsize, 0).view(dtype).reshape(shape)


def lane_tables(**rows: int) -> dict[str, Floats]:
    """Allocate an uninitialised array of shape (rows, LANES) for each name, in one block.

    Each row fills one cache line. A spare row between the arrays staggers them, as in `_staggered`.
    """
    starts = np.cumsum([0, *rows.values()]) + np.arange(len(rows) + 1)
    block = aligned((starts[-1], LANES))
    return {
        name: block[start:][:count]
        for (name, count), start in zip(rows.items(), starts, strict=False)
    }


def reusing_allocator() -> Allocate:
    """Return an allocator that reuses this thread's buffers from the previous chunk.

    The previous chunk's arrays must no longer be in use. Fresh memory would cost a page fault for
    each page, which takes longer than evaluating a formula.
    """
    buffers = _thread_buffers.buffers
    used = 0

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


class Recent(Generic[Value]):
    """A thread-safe LRU cache of `count` results that several points share.

    The key is the identity of a loaded section and some numbers. Each entry keeps its section
    alive, so that Python can't give the same id to another object.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._lock = threading.Lock()
        self._entries: OrderedDict[Any, tuple[Any, threading.Lock, list[Value]]] = OrderedDict()

    def get(
        self, section: object, numbers: Sequence[float], work_out: Callable[[], Value]
    ) -> Value:
        """Return the cached result, or call `work_out` while other threads that need it wait."""
        key = id(section), np.array(numbers, float).tobytes()
        with self._lock:
            _, working, found = self._entries.setdefault(key, (section, threading.Lock(), []))
            self._entries.move_to_end(key)
            while len(self._entries) > self._count:
                self._entries.popitem(last=False)
        with working:
            if not found:
                found.append(work_out())
        return found[0]
