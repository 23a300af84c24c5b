"""Formats values and column names for a page, a picture or the terminal."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from .errors import list_some

_LISTED = 30
_WORDS = {"cv": "variation", "sd": "deviation", "p95": "(95th percentile)", "scale": "factor"}
_WORDS |= {"klb": "by KLB", "makeup": "make-up", "resorted": "re-sorted", "focus": "chosen station"}
_UNIT = re.compile(r"_(min|h|s|m|km|kmh|ms2)(?=_scale$|$)")
_SPELT = {"kmh": "km/h", "ms2": "m/s²"}
# For these operations, the suffix "_min" reads as "time": hump_min is "hump time".
_JOBS = ("service", "inspection", "hump", "makeup", "departure", "exchange")


def show(value: Any, most: int = 2000, *, terminal: bool = False) -> str:
    """Format a value for a page or a picture, shortening text to `most` characters.

    With `terminal`, numbers get six digits and nothing is shortened, so it can be typed back in.
    """
    digits, comma = (6, "") if terminal else (4, ",")
    if value is None:
        return "null" if terminal else "–"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int):
        return f"{value:{comma}}"
    if isinstance(value, float):
        form = f".{digits}g" if abs(value) < 10**digits - 0.5 else ".0f"
        return f"{value + 0.0:{comma}{form}}"  # the sum turns −0 into 0
    if isinstance(value, list):
        items = [show(item, most, terminal=terminal) for item in value]
        return f"[{', '.join(items)}]" if terminal else list_some(items, _LISTED)
    # Control characters in users' text could command the terminal, or break a line in a picture.
    text = "".join(
        char if char.isprintable() else repr(char)[1:-1] if terminal else " " for char in str(value)
    )
    if terminal or len(text) <= most:
        return text
    tail = most // 3  # long names often differ only at their ends
    return f"{text[: most - 1 - tail]}…{text[-tail:]}"


def table_text(rows: Iterable[Sequence[Any]], indent: str = "") -> list[str]:
    """Return the lines of a table with aligned columns, for the terminal."""
    texts = [[plain(cell) for cell in row] for row in rows]
    widths = [
        max((len(cell) for cell in column if len(cell) <= 48), default=0)
        for column in zip(*texts, strict=True)
    ]
    return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in texts]


def count_of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def joined(words: Sequence[str], most: int = 3) -> str:
    """Join words as in "A, B and C". Past `most` of them, say how many more there are."""
    if len(words) > most or len(words) < 2:
        return list_some(words, most)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def joined_phrases(phrases: Sequence[str], most: int = 3) -> str:
    """Join phrases as `joined` does, but with semicolons if they hold commas of their own."""
    if len(phrases) < 2 or not any(", " in phrase for phrase in phrases[:most]):
        return joined(phrases, most)
    *first, last = [*phrases[:most], *[f"{len(phrases) - most:,} more"] * (len(phrases) > most)]
    return f"{'; '.join(first)}; and {last}"


def is_or_are(count: int) -> str:
    return "is" if count == 1 else "are"


class Readable:
    """A base class for results, so that a notebook shows the same text as `print`."""

    def __repr__(self) -> str:
        return str(self)


def short(value: Any, most: int = 28) -> str:
    """Format a value as a short label."""
    return show(value, most)


def plain(value: Any) -> str:
    """Format a value for the terminal."""
    return show(value, terminal=True)


def duration(seconds: float) -> str:
    for unit, length_s in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length_s:
            return f"{seconds / length_s:,.1f} {unit}"
    return f"{seconds:.1f} s"


def size(count_bytes: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count_bytes >= scale:
            return f"{count_bytes / scale:,.1f} {unit}"
    return f"{count_bytes / 1e3:.0f} kB"


def words_of(name: str) -> str:
    """Turn a column name into plain words without its unit, for one that has no listed noun."""
    timed = name.removesuffix("_scale").removesuffix("_min") in _JOBS and "_min" in name
    stem = _UNIT.sub("_time" * timed, name)
    stem = stem.replace("wagon_hours", "wagon-hours")
    if stem.startswith("focus_"):
        stem = stem.removeprefix("focus_") + "_at_the_focus"
    return " ".join(_WORDS.get(word, word) for word in stem.split("_") if word)


def amount_of(name: str, value: Any) -> str:
    """Format a value with the unit that ends its column name, or as "× 1.2" for a factor."""
    if name.endswith("_scale"):
        return f"× {show(value)}"
    if isinstance(value, bool):
        return "on" if value else "off"
    unit = _UNIT.search(name)
    return short(value, 40) + (f" {_SPELT.get(unit[1], unit[1])}" if unit else "")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def sentence(*parts: str) -> str:
    """Join the parts of a sentence with commas, leaving out the empty ones."""
    return capitalised(", ".join(filter(None, parts))) + "."


def label_of(name: str, unit: str = "") -> str:
    """Return a label such as "Dwell, min". The unit is left out if the words already say it."""
    words = words_of(name).removesuffix(" wagon-hours" * unit.startswith("wagon-h"))
    told = not unit or name.endswith("_per_day") or unit in words.split()
    return capitalised(words) + f", {unit}" * (not told)
