"""What all timetables share: their weekdays, and the period after which they repeat."""

import datetime
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, note, quote
from ...tables.logs import Log, read_log
from ...tables.moments import DAY_S, EPOCH, MONDAY_S
from ...tables.weekdays import DAYS_ALIASES, EVERY_DAY, counts_days, over_a_week, read_days
from ..columns import added_column
from ..declaration import Input, Loading

_REPEAT_DAYS = Input("repeat_days", "days", "", 1, 3660, kind="int")
_USUAL_DAYS = 28
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Repeating(NamedTuple):
    """A timetable as read. An undated one that varies by weekday is laid out from Monday on."""

    log: Log
    station: Any  # the section's key `station`, or None
    first_day: int  # days since the spreadsheet epoch, or 0 if the times have no dates
    days: int  # its span, or `repeat_days` where that is given
    repeat_days: int | None


def weekday_of(day: int) -> int:
    return (day - MONDAY_S // DAY_S) % 7


def dates_of(log: Log, stations: Iterable[str]) -> range:
    """Return the days from the first written date of these stations' trains to the last."""
    days = log.written_days[[rows[0] for name in stations for rows in log.rows[name]]]
    return range(int(days.min()), int(days.max()) + 1)


def span_of(log: Log, stations: Collection[str]) -> tuple[int, int]:
    """Return the first day of these stations' trains, and the number of days that their dates span.

    A time past its date's midnight adds no day, but falls in the next period.
    """
    dates = dates_of(log, stations)
    days = np.concatenate([log.times_s[name] for name in stations]) // DAY_S
    # Trains that all run after midnight fit in as many days that start later.
    return int(days.min()) if np.ptp(days) + 1 == len(dates) else dates.start, len(dates)


def show_days(days: range) -> str:
    """Format days since the spreadsheet epoch, as in "Thu 2024-02-01 to Sun 2024-02-04"."""
    ends = (EPOCH + datetime.timedelta(day) for day in sorted({days[0], days[-1]}))
    return " to ".join(f"{_WEEKDAYS[date.weekday()]} {date}" for date in ends)


def read_timetable(raw: Any, study: Loading, aliases: Mapping[str, Sequence[str]]) -> Repeating:
    keys = {}
    if isinstance(raw, dict):
        raw = dict(raw)
        keys = {name: raw.pop(name, None) for name in ("station", "repeat_days")}
    log = read_log(raw, study.folder, study.place, {**aliases, **DAYS_ALIASES})
    log.tell_of_unused()
    repeat_days = keys.get("repeat_days")
    if not log.dated:
        if repeat_days is not None:
            raise InputError(
                f"{study.place}: repeat_days is for times with dates, and {log.source} has none. "
                "Remove it. For a weekly timetable, add a column days."
            )
        weekdays = added_column(log.table, "days", read_days, counts_days)
        if weekdays is None or all(days == EVERY_DAY for days in weekdays):
            return Repeating(log, keys.get("station"), 0, 1, None)
        return Repeating(over_a_week(log, weekdays), keys.get("station"), 0, 7, None)
    if (column := log.table.find("days")) is not None:
        note(
            f"{log.source}: the column {quote(log.table.headers[column])} is not used, since the "
            "rows have dates."
        )
    first_day, days = span_of(log, log.times_s)
    if repeat_days is not None:
        repeat_days = int(_REPEAT_DAYS.encode(repeat_days, study.place))
        if repeat_days < days:
            raise InputError(
                f"{study.place}: repeat_days is {repeat_days}, but the dates of {log.source} reach "
                f"over {days} days. Raise it, or delete the later rows."
            )
    return Repeating(log, keys.get("station"), first_day, repeat_days or days, repeat_days)


def prefer_whole_periods(study: Loading, period_days: int) -> None:
    """Default to whole periods, of at least four weeks, after a warm-up of one period."""
    if period_days > 1:
        study.prefer("days", period_days * math.ceil(_USUAL_DAYS / period_days))
        study.prefer("warmup_days", period_days)


def prefer_warmup(study: Loading, longest_wait_days: float) -> None:
    """Default to a warm-up of whole weeks that outlasts a wait which the tables prescribe."""
    study.prefer("warmup_days", min(7 * math.ceil((max(longest_wait_days, 0) + 1) / 7), 700))


def train_numbers(log: Log, trains: Sequence[Sequence[int]]) -> list[str | None]:
    """Return the number that the table gives each of these trains, which are lists of its rows."""
    if (column := log.table.find("train")) is None:
        return [None] * len(trains)
    cells = log.table.text(column).to_list()
    return [cells[rows[0]] for rows in trains]
