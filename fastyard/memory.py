"""Where the columns of a chunk get their memory, and what is kept from one chunk for the next."""

import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from fastyard_kernels.core.arrays import LANES, Floats

Allocate: TypeAlias = Callable[[int, Any], Any]  # called as np.empty is: a length and a dtype
Value = TypeVar("Value")


class _Kept(threading.local):
    def __init__(self) -> None:
        self.buffers: list[Any] = []


_kept = _Kept()


def _staggered(size: int, column: int) -> Any:
    """Columns start on different cache lines of a page, or their stores would evict each other."""
    raw = np.empty(size + 4096, np.uint8)
    return raw[(column * 320 - raw.ctypes.data) % 4096 :][:size]


def aligned(shape: tuple[int, ...], dtype: Any = np.float64) -> Any:
    """As np.empty, but starting on a cache line, so that no vector straddles two."""
    return _staggered(math.prod(shape) * np.dtype(dtype).itemsize, 0).view(dtype).reshape(shape)


def lane_tables(**rows: int) -> dict[str, Floats]:
    """Tables whose every row is a cache line. A spare row after each staggers them, as above."""
    starts = np.cumsum([0, *rows.values()]) + np.arange(len(rows) + 1)
    block = aligned((starts[-1], LANES))
    return {
        name: block[start:][:count]
        for (name, count), start in zip(rows.items(), starts, strict=False)
    }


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


class Recent(Generic[Value]):
    """The latest results that several points need. Threads that want the same one wait for it.

    A result belongs to a loaded section, which is held so that no other can take its identity.
    """

    def __init__(self, count: int) -> None:
        self._count, self._lock = count, threading.Lock()
        self._entries: OrderedDict[Any, tuple[Any, threading.Lock, list[Value]]] = OrderedDict()

    def get(
        self, section: object, numbers: Sequence[float], work_out: Callable[[], Value]
    ) -> Value:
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
