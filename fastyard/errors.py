"""The errors and notes that users see, and the wording that they share."""

import contextlib
import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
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
    """A note on something that was left out, assumed or uncertain. The work was still done."""


# Python shows a warning only once, so a notebook's cell would be silent when run again. The filter
# is appended, so that users' own filters take precedence.
warnings.simplefilter("always", FastyardWarning, append=True)


_recorded: ContextVar[list[str] | None] = ContextVar("notes", default=None)


@contextlib.contextmanager
def recording_notes() -> Iterator[list[str]]:
    """Collect this thread's notes in a list. They are still issued as warnings."""
    texts: list[str] = []
    token = _recorded.set(texts)
    try:
        yield texts
    finally:
        _recorded.reset(token)


_given: ContextVar[set[str] | None] = ContextVar("notes_given", default=None)


@contextlib.contextmanager
def each_note_once() -> Iterator[None]:
    """Drop a note that was already given within this context, as when a file is read twice."""
    token = _given.set(set())
    try:
        yield
    finally:
        _given.reset(token)


_dropping: ContextVar[bool] = ContextVar("notes_dropped", default=False)


@contextlib.contextmanager
def notes_dropped() -> Iterator[None]:
    """Drop every note within this context, as for a first look at a file that is read again."""
    token = _dropping.set(True)
    try:
        yield
    finally:
        _dropping.reset(token)


def note(text: str) -> None:
    """Issue a FastyardWarning that points at the user's own line of code."""
    if _dropping.get():
        return
    if (given := _given.get()) is not None:
        if text in given:
            return
        given.add(text)
    if (texts := _recorded.get()) is not None:
        texts.append(text)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("fastyard."):
        frame = frame.f_back
        level += 1
    warnings.warn(text, FastyardWarning, stacklevel=level)


_on_command_line = False


@contextlib.contextmanager
def command_line() -> Iterator[None]:
    """Make messages name command-line flags instead of Python arguments, within this context."""
    global _on_command_line
    _on_command_line = True
    try:
        yield
    finally:
        _on_command_line = False


def on_command_line() -> bool:
    return _on_command_line


def option(name: str, value: str = "") -> str:
    """Spell an option as the user writes it: `--bad-rows` or `bad_rows`.

    For a switch, pass the value "True". The command-line form leaves it out.
    """
    if _on_command_line:
        return f"--{name.replace('_', '-')}" + f" {value}" * (value not in ("", "True"))
    return f"{name}={value}" if value else name


def suggest(word: object, known: Iterable[str]) -> str:
    """Return a sentence that suggests the closest known word, or lists them if none is close."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    close = [folded[key] for key in difflib.get_close_matches(str(word).casefold(), folded, n=1)]
    close = [name for name in names if name.startswith(f"{word}_")] or close
    if close:
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {list_some(names, 50)}." if names else "There is none to choose from."


def list_some(words: Iterable[object], most: int = 5) -> str:
    """Join the first `most` words with commas, and say how many more there are."""
    texts = [str(word) for word in words]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def quote(value: object) -> str:
    """Format a user's value for a message: shortened, and with control characters escaped."""
    if isinstance(value, bool):
        return str(value).lower()
    text = f"{value:.15g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
