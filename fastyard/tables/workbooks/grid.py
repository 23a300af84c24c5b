"""A worksheet's values, merged cells and hidden rows, and the conversion of values to text."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ... import limits
from ...errors import InputError
from ..sheet import Cell, Sheet, cell_name, clock_text

_ISO_DURATION = re.compile(r"(-?)PT(\d+)H(\d+)M([\d.]+)S")
# A workbook stores a date as the days since its calendar began, and a cell's format may make them
# look like a duration. These are the spans that are dates. A shorter one is a time of day.
_DATES = (datetime.timedelta(1500), datetime.timedelta(2_900_000))


@dataclass
class Grid:
    """Rows and columns count from 0."""

    source: str
    values: list[list[Any]] = field(default_factory=list)
    shown: dict[Cell, str] = field(default_factory=dict)  # errors, and codes with their zeros
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)  # first and last corners
    hidden: list[range] = field(default_factory=list)
    from_1904: bool = False

    def check_corner(self, corner: Cell) -> None:
        """Refuse a sheet that reaches too far, before it is loaded.

        The reader allocates every cell up to the last, so one distant cell could exhaust memory.
        """
        if (corner[0] + 1) * (corner[1] + 1) > limits.SHEET_CELLS:
            raise InputError(
                f"{self.source}: its cells reach as far as {cell_name(corner)}, and the limit is "
                f"{limits.SHEET_CELLS:,} cells. Delete any strays, or save the table as CSV."
            )

    def as_sheet(self, most_rows: int | None = None) -> Sheet:
        values = self.values[:most_rows]
        zero = datetime.datetime(*((1904, 1, 1) if self.from_1904 else (1899, 12, 30)))
        columns = (_column_texts(column, zero) for column in zip(*values, strict=True))
        rows = list(map(list, zip(*columns, strict=True)))
        for (row, column), text in self.shown.items():
            if most_rows is None or row < most_rows:
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = text
        sheet = Sheet(
            self.source,
            values=values,
            merged=self.merged,
            hidden=self.hidden,
            from_1904=self.from_1904,
        )
        for line, cells in enumerate(rows, start=1):
            sheet.add(line, cells)
        return sheet


def duration(text: str) -> datetime.timedelta | None:
    """Parse a duration such as PT06H30M00S. Return None for any other text."""
    if not (parts := _ISO_DURATION.fullmatch(text)):
        return None
    seconds = 3600 * int(parts[2]) + 60 * int(parts[3]) + float(parts[4])
    return datetime.timedelta(seconds=-seconds if parts[1] else seconds)


def _dated(value: Any, zero: datetime.datetime) -> Any:
    """Turn a duration that is really a date into that date. Return any other value as it is."""
    if type(value) is not datetime.timedelta or not _DATES[0] <= value < _DATES[1]:
        return value
    return zero + value if value.seconds or value.microseconds else (zero + value).date()


def _column_texts(values: Sequence[Any], zero: datetime.datetime) -> list[str]:
    kinds = set(map(type, values))
    if datetime.timedelta in kinds:
        values = [_dated(value, zero) for value in values]
        kinds = set(map(type, values))
    writers = _WRITERS
    if datetime.datetime in kinds:  # among them, a bare date is one at midnight
        writers = writers | {datetime.date: lambda day: _moment(_midnight(day))}
    return [writers[type(value)](value) for value in values]


def _midnight(day: datetime.date) -> datetime.datetime:
    return datetime.datetime(day.year, day.month, day.day)


def _moment(moment: datetime.datetime) -> str:
    if moment.year > 1904:
        return str((moment + _HALF_SECOND).replace(microsecond=0) if moment.microsecond else moment)
    # A time at or past 24:00 falls on the calendar's first days.
    zero = (
        (1904, 1, 1)
        if moment.year == 1904
        else (1899, 12, 31 if moment.year > 1899 else moment.day)
    )
    return clock_text((moment - datetime.datetime(*zero)).total_seconds())


def _text(text: str) -> str:
    if text.startswith("PT") and (span := duration(text)) is not None:
        return clock_text(span.total_seconds())
    return unicodedata.normalize("NFC", text.strip())


_HALF_SECOND = datetime.timedelta(seconds=0.5)
_WRITERS: dict[type, Callable[[Any], str]] = {
    str: _text,
    float: "{:.15g}".format,
    int: str,
    bool: lambda value: str(value).lower(),
    datetime.datetime: _moment,
    datetime.date: lambda day: str(day) if day.year > 1904 else _moment(_midnight(day)),
    datetime.time: lambda at: clock_text(
        3600 * at.hour + 60 * at.minute + at.second + at.microsecond / 1e6
    ),
    # As a number it would be in days, whatever the column's unit.
    datetime.timedelta: lambda span: clock_text(span.total_seconds()),
}
