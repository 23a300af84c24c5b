"""Parses dates and times of day into seconds since the spreadsheet epoch, in local time."""

import datetime
import re
from typing import NamedTuple

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Flags, Floats

from ..errors import InputError, note, quote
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
    r"(?:(?P<hour>\d\d?)(?P<colon>[-.:])(?P<minute>[0-5]\d)(?:(?P=colon)(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>Z|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|UTC|GMT)?)?",
    re.IGNORECASE,
)
_PACKED = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T ]?(\d\d):?(\d\d):?(\d\d)?(\D.*)?)?")
_DATE_AND_DIGITS = re.compile(r"(\d{1,4}[-./]\d\d?[-./]\d{1,4})[T ](\d\d)([0-5]\d)(\D.*)?")
# A mark that a time falls on a later day. The bare form, as in 18:00+1, may also be a UTC offset.
_DAYS_LATER = re.compile(
    r"(?P<time>.*?[\dmz])\s*(?:[DJДС]\s*\+\s*(?P<after_letter>\d\d?)|\(\+(?P<bracketed>\d\d?)\)"
    r"|\+\s*(?P<before_word>\d\d?)\s*(?:d|days?|д|дн|день|дня|дней|сут|сутки|суток)\.?"
    r"|\+\s*(?P<bare>\d))",
    re.IGNORECASE,
)
_NO_TIME = r"(?i)^(none|null|nil|nan|nat|<?na>?|n/a|\\N|нет|н/д|[-–—−:. ]+)$"
_NUMBER = re.compile(r"[\d\s]*[.,]?\d+([eE][-+]\d+)?")
UNIX_EPOCH_S = 25_569 * DAY_S
_UNIX_S = (3e8, 1.99e9)  # 1979 to 2033


class Moments(NamedTuple):
    day_s: Floats  # NaN where a cell has no date
    clock_s: Floats  # NaN where it has no time of day
    offset_s: Floats  # the offset from UTC, or 0 if none is written


class Times(NamedTuple):
    times_s: Floats  # in the time zone that most rows use
    ahead_s: Floats  # how far each row's own time zone is ahead of that one
    dated: bool
    written_days: Floats  # each row's own date, which a time such as 25:10 lies past
    utc_offset_s: float | None  # that of `times_s`, or None if the cells give none


def _unpacked(text: str) -> str:
    """Add separators to a compact date such as 20240131T1405. Other text is unchanged."""
    if parts := _DATE_AND_DIGITS.fullmatch(text):
        return f"{parts[1]} {parts[2]}:{parts[3]}{parts[4] or ''}"
    if not (parts := _PACKED.fullmatch(text)):
        return text
    clock = f" {parts[4]}:{parts[5]}:{parts[6] or '00'}{parts[7] or ''}" if parts[4] else ""
    return f"{parts[1]}-{parts[2]}-{parts[3]}{clock}"


def has_no_time(table: Table, column: int) -> Flags:
    """Mark the cells that are empty, or hold only a dash or a word such as None."""
    return np.asarray(table.text(column).str.contains(_NO_TIME).fill_null(True).to_numpy())


def read_moments(
    table: Table, column: int, may_be_empty: bool = False, *, may_be_zoned: bool = False
) -> Moments:
    """Parse a column whose cells are dates, times of day, or both.

    A time on a later day, such as 18:00+1, has those days in its `clock_s`. With `may_be_zoned`,
    the dates are in another column, so +1 is an offset from UTC if every time has such an ending.
    """
    if may_be_empty and (empty := has_no_time(table, column)).any():
        result = _blank_moments(table.rows)
        if not empty.all():
            filled = read_moments(table.only(pl.Series(~empty)), column, may_be_zoned=may_be_zoned)
            for values, own in zip(result, filled, strict=True):
                values[~empty] = own
        return result
    texts, days_later = _split_days_later(table, column, may_be_zoned)
    result = _parse(table, column, texts)
    if days_later.any():
        unreadable = (days_later > 0) & np.isnan(result.clock_s)
        _refuse_any(table, column, unreadable, "has no time of day. Add it, as in 14:05")
    return result._replace(clock_s=result.clock_s + days_later * DAY_S)


def _blank_moments(rows: int) -> Moments:
    return Moments(np.full(rows, np.nan), np.full(rows, np.nan), np.zeros(rows))


def _split_days_later(table: Table, column: int, may_be_zoned: bool) -> tuple[list[str], Floats]:
    """Return the cells without marks such as D+1, and the days that each mark adds."""
    texts = list(map(_unpacked, table.names(column)))
    days = np.zeros(table.rows)
    marks = {
        row: mark
        for row, text in enumerate(texts)
        if "+" in text and (mark := _DAYS_LATER.fullmatch(text))
    }
    bare = {row for row, mark in marks.items() if mark["bare"]}
    if bare:
        found = [_MOMENT.fullmatch(text) for text in texts]
        offsets = {row for row in bare if (parts := found[row]) and parts["a"]}
        if any(parts and parts["zone"] for row, parts in enumerate(found) if row not in bare):
            offsets = bare
        elif may_be_zoned and not offsets and all(parts and parts["zone"] for parts in found):
            offsets = bare
            note(
                f"{table.place(0, column)}: every time ends as {quote(texts[0])} does, so that is "
                "read as an offset from UTC. For a later day, write it as in 00:20 D+1."
            )
        marks = {row: mark for row, mark in marks.items() if row not in offsets}
    for row, mark in marks.items():
        texts[row] = mark["time"]
        days[row] = int(next(filter(None, mark.groups()[1:])))
    return texts, days


def _with_colons(table: Table, column: int, texts: list[str]) -> list[str] | None:
    """Return times such as 0747 as 07:47, or None if the column holds something else."""
    unit = table.spec.time_unit
    if unit not in (None, "hhmm") or not all(re.fullmatch(r"\d{1,4}", text) for text in texts):
        return None
    hours, minutes = np.divmod(list(map(int, texts)), 100)
    if (wrong := (hours >= 48) | (minutes >= 60)).any():
        if unit or any(len(text) == 4 and text[0] == "0" for text in texts):
            raise _not_a_moment(table, int(np.argmax(wrong)), column)
        return None
    if not unit:
        if not hours.any() and max(map(len, texts)) < 4:
            return None
        # Counts of minutes have no leading zeros, and two in five would end in 60 to 99.
        padded = all(len(text) == 4 for text in texts) and hours.min() < 10
        if not padded and np.unique(minutes).size < 15:
            row = int(np.argmax(hours))
            raise InputError(
                f"{table.place(row, column)}: {quote(texts[row])} is not a date or a time, unless "
                'it is hours and minutes with no colon. If it is, write time_unit = "hhmm".'
            )
    return [f"{hour}:{minute:02d}" for hour, minute in zip(hours, minutes, strict=True)]


def _parse(table: Table, column: int, texts: list[str]) -> Moments:
    # A cell stored as a number is read as one even among text, so 0.25 is 06:00 and not 00:25.
    stored = table.exact[column].is_not_null() if column in table.exact else [False] * table.rows
    if with_colons := _with_colons(table, column, texts):
        texts, stored = with_colons, [False] * table.rows
    elif all(map(_NUMBER.fullmatch, texts)):
        return _from_numbers(table, column, table.numbers(column), np.arange(table.rows), texts)
    found = [
        None if number else _MOMENT.fullmatch(text)
        for text, number in zip(texts, stored, strict=True)
    ]
    month_first = _is_month_first(table, column, found)
    zoned = set()
    result = _blank_moments(table.rows)
    for row, parts in enumerate(found):
        try:
            if parts is None:
                serial = np.array([float(texts[row].replace(",", "."))])
                result.day_s[row], result.clock_s[row], _ = np.ravel(
                    _from_numbers(table, column, serial, np.array([row]), [""])
                )
                continue
            if parts["a"]:
                result.day_s[row] = (_date(parts, month_first) - EPOCH).days * DAY_S
            if parts["hour"]:
                result.clock_s[row] = _clock_s(parts)
                result.offset_s[row] = _offset_s(parts["zone"])
                zoned.add(bool(parts["zone"]))
        except InputError:
            raise
        except (ValueError, StopIteration):
            raise _not_a_moment(table, row, column) from None
        if len(zoned) > 1:
            raise InputError(
                f"{table.place(row, column)}: {quote(texts[row])} may be in another time zone than "
                "the rows above. Give every time its offset, or none. For a later day, write it "
                "as in 00:20 D+1."
            )
    return result


def has_offsets(table: Table, column: int, offset_s: Floats) -> bool:
    """Return whether a column that was read with these offsets writes any, if only as Z or +00."""
    if offset_s.any():
        return True
    # Every time has an offset or none has, so the first one tells.
    for text in map(_unpacked, table.text(column).drop_nulls()):
        later = _DAYS_LATER.fullmatch(text)
        parts = _MOMENT.fullmatch(later["time"] if later else text)
        if parts and parts["hour"]:
            return bool(parts["zone"])
    return False


def read_dates(table: Table, column: int) -> Floats:
    day_s = read_moments(table, column).day_s
    _refuse_any(table, column, np.isnan(day_s), "is not a date. Write it as 2024-01-31")
    return day_s


def read_times(table: Table, time: int, date: int | None) -> Times:
    """Combine a time column with an optional date column.

    If no row has a date, the table is one day's timetable, and the times are seconds from midnight.
    """
    day_s, clock_s, offset_s = read_moments(table, time, may_be_zoned=date is not None)
    if date is not None:
        own_day_s, day_s = day_s, read_dates(table, date)
        # Spreadsheets show a bare time on a day in 1899 or 1900.
        clash = (own_day_s > _SERIALS[0] * DAY_S) & (own_day_s != day_s)
        _refuse_any(table, time, clash, "is on another day than the date column. Keep one date")
    _refuse_any(table, time, np.isnan(clock_s), "has no time of day. Add it, as in 14:05")
    dated = ~np.isnan(day_s)
    if dated.any():
        _refuse_any(table, time, ~dated, "has no date, as other rows do. Add it")
    offsets, counts = np.unique(offset_s, return_counts=True)
    ahead_s = offset_s - offsets[counts.argmax()]
    times_s = np.nan_to_num(day_s) + clock_s - ahead_s
    return Times(
        times_s if dated.any() else times_s % DAY_S,
        ahead_s,
        bool(dated.any()),
        np.nan_to_num(day_s) // DAY_S,
        float(offsets[counts.argmax()]) if has_offsets(table, time, offset_s) else None,
    )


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


def _from_numbers(
    table: Table, column: int, numbers: Floats, rows: np.ndarray, texts: list[str]
) -> Moments:
    """Interpret numbers as Unix seconds or milliseconds, serial dates, or times of day."""
    none = np.full(numbers.size, np.nan)
    zeros = np.zeros(numbers.size)
    for unix_s in (numbers, numbers / 1000):
        if ((unix_s >= _UNIX_S[0]) & (unix_s < _UNIX_S[1])).all():
            note(
                f"{table.source}: {quote(table.headers[column])} is read as Unix time, so its "
                f"hours are those of UTC."
            )
            days, clock_s = np.divmod(np.round(unix_s) + UNIX_EPOCH_S, DAY_S)
            return Moments(days * DAY_S, clock_s, zeros)
    dated = (numbers >= _SERIALS[0]) & (numbers < _SERIALS[1])
    if (wrong := ~dated & ~((numbers >= 0) & (numbers < 48))).any():
        raise _not_a_moment(table, int(rows[np.argmax(wrong)]), column)
    whole = np.floor(numbers)
    if dated.any():
        _refuse_any(
            table,
            column,
            np.isin(np.arange(table.rows), rows[~dated]),
            "has no date, as other rows do. Add it",
        )
        # A column of whole numbers holds dates with no time of day, not times at midnight.
        clock_s = np.round((numbers - whole) * DAY_S)
        timed = (numbers != whole).any() or numbers.size < table.rows
        return Moments((whole + 1462 * table.from_1904) * DAY_S, clock_s if timed else none, zeros)
    unit = table.spec.time_unit or _time_unit(numbers, texts)
    if unit == "hhmm":  # whole numbers would have been read by now
        raise _not_a_moment(table, int(rows[np.argmax(numbers != whole)]), column)
    if not unit:
        row = int(rows[np.argmax(numbers >= 1)])
        raise InputError(
            f"{table.place(row, column)}: {quote(table.text(column)[row])} may be hours and "
            'minutes, or a number of hours or days. Say which, with time_unit = "h.mm" '
            'or time_unit = "hours" or time_unit = "days".'
        )
    minutes = np.round((numbers - whole) * 100, 6)
    clock_s = {
        "h.mm": 3600 * whole + 60 * minutes,
        "hours": 3600 * numbers,
        "days": DAY_S * numbers,
    }[unit]
    if (wrong := (clock_s >= 2 * DAY_S) | ((unit == "h.mm") & (minutes >= 60))).any():
        raise _not_a_moment(table, int(rows[np.argmax(wrong)]), column)
    return Moments(none, np.round(clock_s), zeros)


def _time_unit(numbers: Floats, texts: list[str]) -> str | None:
    """Guess whether numbers are times in "h.mm" or in "days". Return None if it is unclear."""
    as_clock = all(re.fullmatch(r"\d\d?[.,][0-5]\d", text) for text in texts)
    # If every value ends in 00, 25 or 50, they may well be decimal fractions and not minutes.
    quarters = all(text[-2:] in ("00", "25", "50") for text in texts) and (numbers % 1).any()
    if as_clock and not quarters:
        return "h.mm" if numbers.max() >= 2 else None
    long = any(re.search(r"[.,]\d{3}", text) for text in texts)
    return "days" if numbers.max() < 1 + long else None


def _is_month_first(table: Table, column: int, found: list[re.Match[str] | None]) -> bool:
    """Decide whether dates such as 01/02/2024 start with the month, or refuse if unclear."""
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
    if seconds >= 2 * DAY_S:  # a timetable goes on to 25:10 and the like, but not for days
        raise ValueError("not a time of day")
    return seconds


def _offset_s(zone: str | None) -> int:
    if not (parts := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone or "")):
        return 0
    if int(parts[2]) > 14:
        raise ValueError("not an offset")
    return int(parts[1] + "60") * (60 * int(parts[2]) + int(parts[3] or 0))
