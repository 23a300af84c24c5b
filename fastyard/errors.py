"""The errors and notes that users see, and the wording that they share."""

import contextlib
import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from types import FrameType


class FastyardError(Exception):
    """The work failed, or a result folder is damaged."""

    exit_code = 1


class InputError(FastyardError, ValueError):
    """A study, table or argument is wrong. Nothing was changed."""

    exit_code = 2


class IncompleteError(FastyardError):
    """A result folder is not complete yet."""

    exit_code = 3


class FastyardWarning(UserWarning):
    """A note on what was left out, assumed or can't be told. The work itself was done."""


# Or a notebook's cell would be silent when run again. Users' own filters come first.
warnings.simplefilter("always", FastyardWarning, append=True)


def note(text: str) -> None:
    """Warn at the line of the user's program that called us."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("fastyard."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, FastyardWarning, stacklevel=level)


_on_command_line = False


@contextlib.contextmanager
def command_line() -> Iterator[None]:
    """Within this, messages name flags and not arguments."""
    global _on_command_line
    _on_command_line = True
    try:
        yield
    finally:
        _on_command_line = False


def on_command_line() -> bool:
    return _on_command_line


def option(name: str, value: str = "") -> str:
    """An option as the user writes it: `--bad-rows` or `bad_rows`. A switch's value is True."""
    if _on_command_line:
        return f"--{name.replace('_', '-')}" + f" {value}" * (value not in ("", "True"))
    return f"{name}={value}" if value else name


def suggest(word: object, known: Iterable[str]) -> str:
    """A sentence that names the closest known word, or else all of them."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    close = [folded[key] for key in difflib.get_close_matches(str(word).casefold(), folded, n=1)]
    close = [name for name in names if name.startswith(f"{word}_")] or close
    if close:
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {list_some(names, 50)}." if names else "There is none to choose from."


def list_some(words: Iterable[object], most: int = 5) -> str:
    texts = [str(word) for word in words]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def quote(value: object) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    if isinstance(value, bool):
        return str(value).lower()
    text = f"{value:.15g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
