"""Waits for a store that fails: for how long, who is told, and when a thread gives up early."""

import contextlib
import contextvars
import logging
import math
import random
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_PATIENCE_S = 90.0
_FIRST_PAUSE_S = 0.1
_LONGEST_PAUSE_S = 5.0
_QUIET_S = 2.0  # a shorter hitch is not worth a message
_TELL_EVERY_S = 20.0
_TICK_S = 0.1

# A log, and not a note: a filter that turns warnings into errors must not end the run.
_listener: contextvars.ContextVar[Callable[[str], None]] = contextvars.ContextVar(
    "listener", default=logging.getLogger("fastyard").warning
)
# Each of these raises an error once nothing waits for this thread's result.
_checks: contextvars.ContextVar[tuple[Callable[[], None], ...]] = contextvars.ContextVar(
    "checks", default=()
)


class Throttle:
    """Keeps many threads or workers from all saying the same thing."""

    def __init__(self) -> None:
        self._last = -math.inf

    def allows(self) -> bool:
        if is_due := (now := time.monotonic()) - self._last >= _TELL_EVERY_S:
            self._last = now
        return is_due


_throttle = Throttle()


@contextlib.contextmanager
def telling_of_waits(listener: Callable[[str], None]) -> Iterator[None]:
    """Send this thread's messages about waiting to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class Patience:
    """Counts one request's failures, and pauses between them, for longer each time."""

    def __init__(self) -> None:
        self.failures = 0
        self._first_failed = 0.0

    @property
    def waited_s(self) -> float:
        return time.monotonic() - self._first_failed

    def pause(self, trouble: str, most_tries: int | None) -> bool:
        """Pause after a failure, or return False if it is time to give up.

        `most_tries`, if given, takes the place of the time limit.
        """
        self._first_failed = self._first_failed if self.failures else time.monotonic()
        self.failures += 1
        if self.failures >= most_tries if most_tries else self.waited_s >= _PATIENCE_S:
            return False
        if self.waited_s >= _QUIET_S and _throttle.allows():
            limit = f"{most_tries} tries" if most_tries else f"{_PATIENCE_S:g} s"
            _listener.get()(f"{trouble}. Waiting, and trying again for up to {limit}.")
        longest_s = min(_FIRST_PAUSE_S * 2 ** min(self.failures - 1, 20), _LONGEST_PAUSE_S)
        # Chance spreads out the workers that failed together.
        end = time.monotonic() + longest_s * random.uniform(0.5, 1)
        while (left_s := end - time.monotonic()) > 0:
            time.sleep(min(left_s, _TICK_S))
            for check in _checks.get():
                check()
        return True


class Threads(ThreadPoolExecutor):
    """A pool whose threads stop waiting for a store once it is shut down, or `check` raises."""

    def __init__(self, count: int, check: Callable[[], None] = lambda: None) -> None:
        super().__init__(count, "fastyard")
        self._closed = threading.Event()
        self._check = check

    def _stop_if_unwanted(self) -> None:
        self._check()
        if self._closed.is_set():
            raise CancelledError

    def submit(self, work: Callable[..., Result], /, *given: Any, **named: Any) -> Future[Result]:
        context = contextvars.copy_context()
        context.run(_checks.set, (*_checks.get(), self._stop_if_unwanted))
        return super().submit(context.run, work, *given, **named)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closed.set()
        super().shutdown(wait, cancel_futures=cancel_futures)


def map_ahead(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int,
    ahead: int = 0,
    tick: Callable[[], object] = lambda: None,
) -> Iterator[Result]:
    """Map on threads and in order, holding one result for each thread, and `ahead` more.

    `tick` is called often during a long wait, and may end it with an error.
    """
    pool = Threads(threads)
    started: deque[Future[Result]] = deque()

    def first_result() -> Result:
        while not wait([started[0]], _TICK_S).done:  # Ctrl-C may not end a wait with no timeout
            tick()
        return started.popleft().result()

    try:
        for item in items:
            started.append(pool.submit(work, item))
            if len(started) == threads + ahead:
                yield first_result()
        while started:
            yield first_result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        if isinstance(items, Generator):  # it may have threads of its own
            items.close()
