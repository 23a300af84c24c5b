"""Dates and times of day, as seconds since the spreadsheet epoch by the clock as written."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from fastyard_kernels.core.arrays import Floats

from ..errors import InputError, quote
from .table import Table

DAY_S = 86_400
EPOCH = datetime.date(1899, 12, 30)
MONDAY_S = 2 * DAY_S  # the epoch was a Saturday
_SERIALS = (10_000, 100_000)  # 1927 to 2173: any other number is not a date

_MONTHS = (
    "jan янв", "feb фев", "mar мар", "apr апр", "may мая май", "jun июн",
    "jul июл", "aug авг", "sep сен", "oct окт", "nov ноя", "dec дек",
)  # fmt: skip
_MOMENT = re.compile(
    r"(?:(?P<a>\d{1,4})(?P<mark>[-./ ])(?P<b>\d\d?|[^\W\d]{3,9})\.?(?P=mark)(?P<c>\d{1,4})"
    r"(?: ?г\.?)?(?:,?\s+|T|$))?"
    r"(?:(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>Z|UTC|[+-]\d\d:?\d\d)?)?",
    re.IGNORECASE,
)


class Moments(NamedTuple):
    day_s: Floats  # NaN where a cell has no date
    clock_s: Floats  # NaN where it has no time of day


def read_moments(table: Table, column: int) -> Moments:
    texts = table.names(column)
    if all(re.fullmatch(r"[\d\s]*[.,]?\d+([eE]-\d+)?", text) for text in texts):
        days = table.numbers(column)
        return _from_serials(table, column, days, np.arange(table.rows))
    found = [_MOMENT.fullmatch(text) for text in texts]
    month_first = _is_month_first(table, column, found)
    result = Moments(np.full(table.rows, np.nan), np.full(table.rows, np.nan))
    zones = set()
    for row, parts in enumerate(found):
        try:
            if parts is None:
                serial = np.array([float(texts[row].replace(",", "."))])
                result.day_s[row], result.clock_s[row] = np.ravel(
                    _from_serials(table, column, serial, np.array([row]))
                )
                continue
            if parts["a"]:
                result.day_s[row] = (_date(parts, month_first) - EPOCH).days * DAY_S
            if parts["hour"]:
                result.clock_s[row] = _clock_s(parts)
                zones.add(parts["zone"])
        except (ValueError, StopIteration):
            raise _not_a_moment(table, row, column) from None
        if len(zones) > 1:
            raise InputError(
                f"{table.place(row, column)}: {quote(texts[row])} is in another time zone than "
                "the rows above. Write all the times by one clock."
            )
    return result


def read_dates(table: Table, column: int) -> Floats:
    day_s = read_moments(table, column).day_s
    _refuse_any(table, column, np.isnan(day_s), "is not a date. Write it as 2024-01-31")
    return day_s


def read_times(table: Table, time: int, date: int | None) -> tuple[Floats, bool]:
    """The time of each row, and whether it has dates: a day's timetable has none."""
    day_s, clock_s = read_moments(table, time)
    if date is not None:
        own_day_s, day_s = day_s, read_dates(table, date)
        # Spreadsheets show a bare time on a day in 1899 or 1900.
        clash = (own_day_s > _SERIALS[0] * DAY_S) & (own_day_s != day_s)
        _refuse_any(table, time, clash, "is on another day than the date column. Keep one date")
    _refuse_any(table, time, np.isnan(clock_s), "has no time of day. Add it, as in 14:05")
    dated = ~np.isnan(day_s)
    if dated.any():
        _refuse_any(table, time, ~dated, "has no date, as other rows do. Add it")
    return np.nan_to_num(day_s) + clock_s, bool(dated.any())


def _refuse_any(table: Table, column: int, wrong: np.ndarray, complaint: str) -> None:
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{table.place(row, column)}: {quote(table.text(column)[row])} {complaint}."
        )


def _not_a_moment(table: Table, row: int, column: int) -> InputError:
    return InputError(
        f"{table.place(row, column)}: {quote(table.text(column)[row])} is not a date or a time. "
        "Write 2024-01-31 14:05, 31.01.2024 14:05 or 14:05, or a spreadsheet's serial date."
    )


def _from_serials(table: Table, column: int, days: Floats, rows: np.ndarray) -> Moments:
    dated = (days >= _SERIALS[0]) & (days < _SERIALS[1])
    if (wrong := ~dated & ~((days >= 0) & (days < 1))).any():
        raise _not_a_moment(table, int(rows[np.argmax(wrong)]), column)
    whole = np.floor(days)
    seconds = np.round((days - whole) * DAY_S)
    return Moments(np.where(dated, whole * DAY_S, np.nan), seconds)


def _is_month_first(table: Table, column: int, found: list[re.Match[str] | None]) -> bool:
    if table.spec.date_order:
        return table.spec.date_order == "mdy"
    # Dates with points are day-first everywhere. Slashes and dashes are used both ways.
    unsure = [
        (row, int(parts["a"]), int(parts["b"]))
        for row, parts in enumerate(found)
        if parts
        and parts["a"]
        and len(parts["a"]) < 3
        and parts["b"].isdigit()
        and parts["mark"] != "."
    ]
    if not unsure or any(a > 12 for _, a, _ in unsure):
        return False
    if any(b > 12 for _, _, b in unsure):
        return True
    row = unsure[0][0]
    raise InputError(
        f"{table.place(row, column)}: {quote(table.text(column)[row])} may start with the day or "
        'the month. Say which, with date_order = "dmy" or date_order = "mdy".'
    )


def _date(parts: re.Match[str], month_first: bool) -> datetime.date:
    a, b, c = int(parts["a"]), parts["b"].lower(), int(parts["c"])
    month = (
        int(b)
        if b.isdigit()
        else next(i for i, names in enumerate(_MONTHS, 1) if b[:3] in names.split())
    )
    if len(parts["a"]) == 4:
        return datetime.date(a, month, c)
    year = c if c > 99 else c + (2000 if c < 70 else 1900)
    return (
        datetime.date(year, a, month)
        if month_first and b.isdigit()
        else datetime.date(year, month, a)
    )


def _clock_s(parts: re.Match[str]) -> float:
    hour = int(parts["hour"])
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"].lower() == "pm" else 0)
    seconds = (
        hour * 3600
        + int(parts["minute"]) * 60
        + round(float((parts["second"] or "0").replace(",", ".")))
    )
    if seconds > DAY_S:
        raise ValueError("past midnight")
    return seconds
