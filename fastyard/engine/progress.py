"""Progress on standard error: a bar on a terminal or in a notebook, and lines in a log."""

import functools
import logging
import sys
import time
import warnings
from collections.abc import Callable

from ..errors import on_command_line
from .waiting import Result, interruptibly

_LOG_EVERY_S = 20
_REDRAW_EVERY_S = 1
_COMPILING = (
    "Compiling for this processor: a few seconds for a formula, and 10 to 30 for a yard or a "
    "network. The code is kept for later runs."
)


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


class _CompilingNotice(logging.Handler):
    """Prints the notice about compiling once per process, and only in interactive use."""

    told = False

    def emit(self, _record: logging.LogRecord) -> None:
        if not self.told and (on_command_line() or _in_notebook() or hasattr(sys, "ps1")):
            self.told = True
            print(_COMPILING, file=sys.stderr, flush=True)


@functools.cache
def tell_of_compiling() -> None:
    """Arrange for a notice to be printed when a kernel is first compiled."""
    log = logging.getLogger("fastyard_kernels.core.compiling")
    log.setLevel(logging.INFO)
    log.propagate = False  # or a program's own log would get a line for every kernel
    log.addHandler(_CompilingNotice())


class Progress:
    """The progress of some work. If its `points` are not counted, it has lines and no bar."""

    def __init__(self, points: int | None, shown: bool | None) -> None:
        shown = _in_notebook() if shown is None else shown
        self._points = points
        self._done = 0
        self._shown = shown
        self._started = self._logged = time.monotonic()
        self._bar = None
        if shown and points is not None and (sys.stderr.isatty() or _in_notebook()):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # that with no ipywidgets the bar is plain text
                from tqdm.auto import tqdm

            self._bar = tqdm(total=points, unit=" points", unit_scale=points > 999, leave=False)

    def notify(self, message: str) -> None:
        if self._bar is not None:
            self._bar.write(message, file=sys.stderr)
        elif self._shown:
            print(message, file=sys.stderr, flush=True)

    def advance(self, points: int) -> None:
        first = self._done == 0
        now = time.monotonic()
        self._done += points
        if self._bar is not None:
            self._bar.update(points)
        elif first or self._done == self._points or now - self._logged >= _LOG_EVERY_S:
            self._log(now)

    def tick(self, step: str = "") -> None:
        """Show that the work goes on, and at which step, if nothing was shown for a while."""
        now = time.monotonic()
        if self._bar is None:
            if now - self._logged >= _LOG_EVERY_S:
                self._log(now, step)
        elif now - self._logged >= _REDRAW_EVERY_S:
            self._logged = now
            self._bar.set_postfix_str(step)

    def _log(self, now: float, step: str = "") -> None:
        self._logged = now
        state = "Still working"
        if self._points:
            state = f"{self._done:,} of {self._points:,} points ({self._done / self._points:.0%})"
        self.notify(f"{state} after {now - self._started:.1f} s" + f". Now {step}" * bool(step))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def with_progress(work: Callable[[], Result], shown: bool | None = True) -> Result:
    """Do work whose points are not counted, so that it can be stopped and reports its steps."""
    return interruptibly(work, Progress(None, shown).tick)
