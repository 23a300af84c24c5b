"""Reads the weekdays on which a train runs, such as "Mon-Fri", "Пн Ср Пт" or "12345"."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ..errors import InputError, note, quote
from .moments import DAY_S, read_moments
from .table import Table

if TYPE_CHECKING:
    from .logs import Log

DAYS_ALIASES = {"days": ("дни", "дни недели", "дни обращения", "running_days")}
EVERY_DAY = frozenset(range(7))
_NAMES = (
    "monday mon mo понедельник пн пон",
    "tuesday tues tue tu вторник вт",
    "wednesday weds wed we среда ср",
    "thursday thurs thur thu th четверг чт",
    "friday fri fr пятница пт",
    "saturday sat sa суббота сб",
    "sunday sun su воскресенье вс",
)
WEEKDAYS = {name: day for day, names in enumerate(_NAMES) for name in names.split()}  # 0 is Monday
_DAYS = WEEKDAYS | {str(day + 1): day for day in range(7)}
_SETS = {
    **dict.fromkeys(("", "daily", "every day", "everyday", "ежедневно", "ежедн"), EVERY_DAY),
    **dict.fromkeys(("weekdays", "будни", "по будням"), frozenset(range(5))),
    **dict.fromkeys(("weekends", "weekend", "выходные", "по выходным"), frozenset((5, 6))),
}
_DAY = r"([^\W\d]+|\d)\.?"
_ITEM = re.compile(rf"{_DAY}(?:\s*[-–—]\s*{_DAY})?")


def parse_weekdays(text: str) -> frozenset[int] | None:
    """Return the days that a cell lists, or None if it is not such a list."""
    text = re.sub(r"^(\d+)[.,]0$", r"\1", " ".join(text.casefold().split()))
    if text.rstrip(".") in _SETS and text != ".":
        return _SETS[text.rstrip(".")]
    if re.fullmatch(r"[\d._-]{7}", text) and all(
        char == str(day) or char in "._-0" for day, char in enumerate(text, 1)
    ):
        text = re.sub(r"[._0-]", "", text)  # each day has its own place, as in 1-3-5--
    if text.isdigit() and list(text) != sorted(set(text)):
        return None  # a number such as 21 is not a list of days
    if re.search(r"\d\.\d|\d\d[-–—]|[-–—]\d\d", text):
        return None  # nor is 2.5, or a range of dates
    items = _ITEM.findall(text)
    if not items or _ITEM.sub("", text).strip(" ,;/+&"):
        return None
    days = set()
    for first, last in items:
        if first not in _DAYS or (last or first) not in _DAYS:
            return None
        length = (_DAYS[last or first] - _DAYS[first]) % 7 + 1  # Fri-Mon passes the weekend
        days |= {(_DAYS[first] + i) % 7 for i in range(length)}
    return frozenset(days)


def names_weekdays(table: Table, column: int) -> bool:
    """Return whether a column lists weekdays in words, and some row doesn't run daily."""
    if column in table.unreadable:
        return False
    texts = table.text(column).drop_nulls().unique()
    if not texts.str.contains(r"\p{L}").any():
        return False
    if any(parse_weekdays(text) is None for text in texts):
        return False
    return any(parse_weekdays(text) != EVERY_DAY for text in texts)


def read_weekdays(table: Table, column: int) -> list[frozenset[int]]:
    """Return each row's weekdays. An empty cell is daily."""
    found = []
    for row, text in enumerate(table.text(column).fill_null("")):
        if (days := parse_weekdays(text)) is None:
            raise InputError(
                f"{table.place(row, column)}: {quote(text)} is not a list of weekdays. Write it as "
                "Mon-Fri, Mon Wed Fri, 12345 or daily."
            )
        found.append(days)
    return found


def read_days(table: Table, column: int) -> list[frozenset[int]]:
    weekdays = read_weekdays(table, column)
    is_digit = table.text(column).str.contains(r"^\d(\.0)?$")
    if "days" not in table.spec.columns and is_digit.any() and is_digit.all():
        header = quote(table.headers[column])
        note(
            f"{table.source}: the numbers under {header} are read as weekdays, with 1 for Monday. "
            f"If they count days, write labels = [{header}]."
        )
    return weekdays


def later_days(table: Table) -> Floats:
    """Return the whole days that each undated time lies past its own day, as 1 for 25:10."""
    return read_moments(table, table.need("time"), may_be_empty=True).clock_s // DAY_S


def over_a_week(log: "Log", weekdays: list[frozenset[int]]) -> "Log":
    """Repeat each train on its days, with those of its rows that run on that day."""
    later = later_days(log.table)
    times_s, rows = {}, {}
    for station, trains in log.rows.items():
        runs = [
            (day * DAY_S + time_s, running)
            for day in range(7)
            for time_s, own in zip(log.times_s[station].tolist(), trains, strict=True)
            if (running := [row for row in own if (day - later[row]) % 7 in weekdays[row]])
        ]
        times_s[station] = np.array([time_s for time_s, _ in runs])
        rows[station] = [running for _, running in runs]
    ahead_s = {station: np.zeros(times.size) for station, times in times_s.items()}
    return replace(log, times_s=times_s, rows=rows, ahead_s=ahead_s)


def counts_days(table: Table, column: int) -> bool:
    """A user's own count of days has some numbers from 1 to 7, which also read as weekdays."""
    return bool(table.text(column).str.contains(r"^\d+([.,]\d+)?$").all())
