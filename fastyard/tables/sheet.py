"""A file's cells, before it is known which row is the header."""

import bisect
import contextlib
import itertools
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from .. import limits
from ..errors import InputError
from .headers import ROWS_SEARCHED

Cell = tuple[int, int]  # row and column, from 0
UNCALCULATED = "#UNCALCULATED"  # stands in a cell whose formula has no value
RUSSIAN_ERRORS = {
    "#ПУСТО!": "#NULL!",
    "#ДЕЛ/0!": "#DIV/0!",
    "#ЗНАЧ!": "#VALUE!",
    "#ССЫЛКА!": "#REF!",
    "#ССЫЛ!": "#REF!",
    "#ИМЯ?": "#NAME?",
    "#ЧИСЛО!": "#NUM!",
    "#Н/Д": "#N/A",
}
_ERRORS = (*RUSSIAN_ERRORS, *RUSSIAN_ERRORS.values(), "#SPILL!", "#CALC!", "#ERROR!")
ERRORS = "|".join(_ERRORS).replace("?", r"\?") + r"|(?:Err|Ошибка):\d+"  # as a pattern


def cell_name(cell: Cell) -> str:
    letters = ""
    number = cell[1] + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{cell[0] + 1}"


def clock_text(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"


@dataclass
class Sheet:
    source: str
    delimiter: str = ""  # empty for a workbook
    rows: list[list[str]] = field(default_factory=list)  # only the rows that are not empty
    lines: list[int] = field(default_factory=list)  # their line numbers, from 1
    # The later rows of a long text file, in blocks with a column `line` and one for each index.
    packed: list[pl.DataFrame] = field(default_factory=list)
    # Only a workbook has the fields below. Their row indices start at 0, and count empty rows.
    values: list[list[Any]] = field(default_factory=list)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)
    from_1904: bool = False

    def cell(self, row: int, column: int) -> str:
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def fill_merged(self, top: int) -> None:
        """Copy each merged range's value into all its cells, below the header row `top`."""
        header = self.rows[top]
        for (row, column), (last_row, last_column) in self.merged:
            first, stop = (bisect.bisect_left(self.lines, line) for line in (row + 1, last_row + 2))
            if (
                not top < first < stop
                or self.lines[first] != row + 1
                or column >= len(self.rows[first])
            ):
                continue
            named = [i for i in range(column, min(last_column + 1, len(header))) if header[i]]
            for place, i in itertools.product(range(first, stop), named):
                self.rows[place][i] = self.rows[first][column]
                with contextlib.suppress(IndexError):  # an error has text, but no value
                    self.values[self.lines[place] - 1][i] = self.values[row][column]

    def numbers(self, top: int, column: int) -> list[float | None]:
        """Return a column's cells below the header, with None for any not stored as a number."""
        values = [
            self.values[line - 1] if line <= len(self.values) else []
            for line in self.lines[top + 1 :]
        ]
        return [
            row[column] if column < len(row) and type(row[column]) in (int, float) else None
            for row in values
        ]

    def pack(self, first: int) -> None:
        """Move the rows from `first` on into `packed`, where they take a fifth of the memory."""
        if len(self.rows) > first:
            columns = itertools.zip_longest(*self.rows[first:], fillvalue="")
            cells = (pl.Series(str(i), texts, pl.String) for i, texts in enumerate(columns))
            self.packed.append(pl.DataFrame([pl.Series("line", self.lines[first:]), *cells]))
            del self.rows[first:], self.lines[first:]

    def add(self, line: int, cells: list[str]) -> None:
        if any(cells):
            self.rows.append(cells)
            self.lines.append(line)
            if len(self.rows) > limits.TABLE_ROWS + ROWS_SEARCHED:
                raise too_many_rows(self.source)


def too_many_rows(source: str) -> InputError:
    return InputError(
        f"{source}: the table has over {limits.TABLE_ROWS:,} rows, which is the limit. Split it, "
        "or describe the rows with [grid]."
    )
