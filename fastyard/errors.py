"""The errors that users see, and the wording that they share."""

import difflib
from collections.abc import Iterable


class FastyardError(Exception):
    """The work failed, or a result folder is damaged."""

    exit_code = 1


class InputError(FastyardError, ValueError):
    """A study, table or argument is wrong. Nothing was changed."""

    exit_code = 2


class IncompleteError(FastyardError):
    """A result folder is not complete yet."""

    exit_code = 3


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
