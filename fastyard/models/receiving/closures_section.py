"""Loads `[closures]`: spans of the week such as "Mon 05:00-13:00"."""

import re
from typing import Any

import numpy as np
from pydantic import Field

from fastyard_kernels.core.arrays import Floats

from ...checking import Section
from ...errors import InputError, quote
from ...tables import Table
from ...tables.weekdays import WEEKDAYS
from ..declaration import Loading
from .calendar import WEEK_MIN, WeeklyClosures

_MOMENT = r"(\d\d?):([0-5]\d)"
_SPAN = re.compile(rf"\s*([^\W\d]+)\s*{_MOMENT}\s*[-–—]\s*([^\W\d]+)?\s*{_MOMENT}\s*")
_DAILY = re.compile(rf"{_MOMENT}\s*[-–—]\s*{_MOMENT}")
_WEEK = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class ClosuresSection(Section):
    line: list[str] = Field(default=[], max_length=100)
    hump: list[str] = Field(default=[], max_length=100)
    teams: list[str] = Field(default=[], max_length=100)
    engines: list[str] = Field(default=[], max_length=100)


def load_closures(raw: Any, study: Loading) -> WeeklyClosures:
    section = ClosuresSection.check(raw, study.place)
    study.prefer("days", 28)  # whole weeks, so that every weekday is counted equally often
    line, hump, *others = (_spans(texts, f"{study.place} {what}") for what, texts in section)
    return WeeklyClosures(line, hump, *(spans if len(spans) else None for spans in others))


def read_spans(table: Table, column: int) -> list[Floats]:
    """Return the spans that each cell lists. One with no weekday is repeated on every day."""
    found = []
    for row, cell in enumerate(table.text(column).fill_null("")):
        texts = []
        for text in filter(None, map(str.strip, re.split("[,;\n]", cell))):
            is_daily = _DAILY.fullmatch(text)
            texts += [f"{day} {text}" for day in _WEEK] if is_daily else [text]
        found.append(_spans(texts, table.place(row, column), '"10:00-14:00" for every day, '))
    return found


def _spans(texts: list[str], place: str, other_form: str = "") -> Floats:
    return np.array(sorted(_span(text, place, other_form) for text in texts), np.float64).reshape(
        -1, 2
    )


def _span(text: str, place: str, other_form: str) -> tuple[int, int]:
    """Parse one span, and return its start and end in minutes from Monday 00:00."""
    found = _SPAN.fullmatch(text.casefold())
    if found and found[1] in WEEKDAYS and (found[4] or found[1]) in WEEKDAYS:
        start, stop = (60 * int(found[i]) + int(found[i + 1]) for i in (2, 5))
        if found[4]:
            length = (1440 * (WEEKDAYS[found[4]] - WEEKDAYS[found[1]]) + stop - start) % WEEK_MIN
        else:
            length = stop - start + 1440 * (stop < start)
        if start < 1440 and stop <= 1440 and length:
            start += 1440 * WEEKDAYS[found[1]]
            return start, start + length
    raise InputError(
        f"{place}: {quote(text)} is not a span of the week. Write it as {other_form}"
        '"Mon 05:00-13:00", "Fri 22:00-04:00" or "Sat 18:00-Mon 06:00".'
    )
