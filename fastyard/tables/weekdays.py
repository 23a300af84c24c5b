"""Reads the weekdays on which a train runs, such as "Mon-Fri", "Пн Ср Пт" or "12345"."""

import re

from ..errors import InputError, quote
from .table import Table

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
