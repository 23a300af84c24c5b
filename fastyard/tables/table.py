"""A table as read: its columns can be found by name, and taken as text or numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Floats

from ..errors import InputError, list_some, note, quote
from . import numbers
from .headers import match_key, near_match, normal_name
from .sheet import ERRORS
from .spec import TableSpec


@dataclass
class Table:
    source: str
    spec: TableSpec
    headers: list[str]
    cells: list[pl.Series]
    lines: Sequence[int]
    exact: dict[int, pl.Series]  # by column: the cells that the file stores as numbers
    delimiter: str = ""
    from_1904: bool = False  # whether serial dates count from 1904 instead of 1900
    # By column: the error message to raise if that column is used.
    unreadable: dict[int, str] = field(default_factory=dict)
    filtered: list[int] = field(default_factory=list)  # the columns of `where`
    captions: dict[int, str] = field(default_factory=dict)  # by column: the text above its header

    @property
    def rows(self) -> int:
        return len(self.lines)

    def place(self, row: int, column: int | None = None) -> str:
        """Describe where a row or a cell is, for a message."""
        place = f"{self.source}, {'line' if self.delimiter else 'row'} {self.lines[row]}"
        return place if column is None else f"{place}, column {quote(self.headers[column])}"

    def only(self, kept: pl.Series) -> "Table":
        """Return the table with the rows where `kept` is true."""
        return replace(
            self,
            cells=[cells.filter(kept) for cells in self.cells],
            lines=pl.Series(self.lines).filter(kept).to_list(),
            exact={i: values.filter(kept) for i, values in self.exact.items()},
        )

    def find(self, name: str) -> int | None:
        """Return the index of the column for `name`, or None.

        That is the column that the study maps to the name, or else the one with that header.
        """
        mapped = self.spec.columns.get(name)
        key = match_key(name if mapped is None else mapped)
        if mapped is None and key in map(match_key, self.spec.columns.values()):
            return None
        found = [i for i, header in enumerate(self.headers) if header == mapped] or [
            i for i, header in enumerate(self.headers) if match_key(header) == key
        ]
        if len(found) > 1:
            raise InputError(
                f"{self.source}: {len(found)} columns are headed {quote(mapped or name)}. Keep one."
            )
        if mapped is not None and not found:
            raise InputError(
                f"{self.source}: columns gives {quote(mapped)} for {name}, but the headers are "
                f"{list_some(map(quote, self.headers), 25)}. Use one of them."
            )
        return found[0] if found else None

    def need(self, name: str) -> int:
        """Like `find`, but refuse a table without the column."""
        column = self.find(name)
        if column is None:
            raise InputError(
                f"{self.source}: there is no column for {name}; the headers are "
                f"{list_some(map(quote, self.headers), 25)}. Name it with "
                f'columns = {{ {name} = "Header" }}.'
            )
        return column

    def may_have(self, name: str, *others: str) -> int | None:
        """Like `find`, but if the column is absent, refuse a header that nearly matches it.

        Headers in `others`, and those that the study has accounted for, are not suspected.
        """
        column = self.find(name)
        if column is None:
            settled = {
                match_key(header) for header in (*self.spec.labels, *self.spec.where, *others)
            }
            settled |= {match_key(header) for header in self.spec.columns.values()}
            for header in self.headers:
                if match_key(header) not in settled and near_match(normal_name(header), [name]):
                    raise InputError(
                        f"{self.source}: the column {quote(header)} nearly matches {name}. Write "
                        f"columns = {{ {name} = {quote(header)} }} if it is that, or "
                        f"labels = [{quote(header)}] if it is not."
                    )
        return column

    def is_index(self, column: int) -> bool:
        """Return whether a column is just the row numbers that pandas or R saved."""
        unnamed = match_key(self.headers[column]) in ("", "unnamed0", "index", "x", "indexlevel0")
        return (
            unnamed
            and column not in self.unreadable
            and self.text(column).str.contains(r"^\d+$").all()
            and self.text(column).is_unique().all()
        )

    def unused(self, used: Iterable[int | None]) -> list[int]:
        """Return the columns that are not in `used`, labels, filters or row numbers."""
        taken = {*used, *self.filtered}
        labels = set(map(match_key, self.spec.labels))
        return [
            i
            for i, header in enumerate(self.headers)
            if i not in taken and match_key(header) not in labels and not self.is_index(i)
        ]

    def tell_of_unused(
        self, used_columns: Iterable[int | None], known_names: Iterable[str], remark: str = ""
    ) -> None:
        """Name the `unused` columns in one note, if there are any.

        Where a header nearly matches one of `known_names` that has no column, the note says how to
        map it. `remark` is a further sentence for the note.
        """
        headers = [self.headers[i] for i in self.unused(used_columns)]
        if not headers:
            return
        present = set(map(match_key, (*self.headers, *self.spec.columns)))
        absent = [name for name in known_names if match_key(name) not in present]
        sentences = [f"Not used: {list_some(map(quote, headers), 25)}.", remark]
        for header in headers:
            if near := near_match(normal_name(header), absent):
                absent.remove(near)
                sentences.append(
                    f"If {quote(header)} is {near}, write columns = {{ {near} = {quote(header)} }}."
                )
        sentences.append(
            f"To hear no more of a column, list it as in labels = [{quote(headers[0])}]."
        )
        note(f"{self.source}: {' '.join(filter(None, sentences))}")

    def text(self, column: int) -> pl.Series:
        """A column as text, with null for an empty cell."""
        if column in self.unreadable:
            raise InputError(self.unreadable[column])
        texts = self.cells[column].cast(pl.String).str.strip_chars()
        # ="007" and '=x are how exports stop a spreadsheet from taking text for something else.
        return texts.str.replace(r"""^="(.*)"$|^'([=+@-].*)""", "${1}${2}").replace("", None)

    def names(self, column: int) -> list[str]:
        """A column of text in which no cell may be empty."""
        texts = self.text(column)
        if texts.has_nulls():
            raise self._empty(texts.is_null().arg_true()[0], column)
        if (wrong := texts.str.contains(f"^({ERRORS})$")).any():
            row = wrong.arg_true()[0]
            raise InputError(
                f"{self.place(row, column)}: the cell shows the error {texts[row]}. Correct it."
            )
        return texts.to_list()

    def numbers(self, column: int, may_be_empty: bool = False) -> Floats:
        """A column as finite numbers, with NaN for an empty cell where that is allowed."""
        values = self.exact.get(column)
        texts = None
        if values is None or values.has_nulls() or column in self.unreadable:
            texts = self._written(column)
            parsed = numbers.parse(texts, self._decimal_mark(column, texts))
            values = parsed if values is None else values.fill_null(parsed)
        wrong = ~values.is_finite().fill_null(False)
        if may_be_empty and texts is not None:
            wrong &= texts.is_not_null() | values.is_not_null()
        if wrong.any():
            row = wrong.arg_true()[0]
            if (text := self.text(column)[row]) is None:
                raise self._empty(row, column)
            raise InputError(
                f"{self.place(row, column)}: {quote(text)} is not a number. Write a finite number, "
                "without units."
            )
        return np.asarray(values.to_numpy() + 0.0)

    def _empty(self, row: int, column: int) -> InputError:
        return InputError(
            f"{self.place(row, column)}: the cell is empty. Fill it, or delete the row."
        )

    def _written(self, column: int) -> pl.Series:
        """The cells that the file stores as text, tidied for reading as numbers."""
        texts = numbers.tidy(self.text(column))
        return texts.set(self.exact[column].is_not_null(), None) if column in self.exact else texts

    def _decimal_mark(self, column: int, texts: pl.Series) -> str:
        """Choose the decimal mark for ambiguous cells such as 1,234.

        The `decimal` option decides. Without it the evidence is the column's other cells, then the
        other columns, then the delimiter. Unless that shows a decimal mark, the cell is refused.
        """
        doubtful = texts.str.contains(numbers.DOUBTFUL).fill_null(False)
        if self.spec.decimal or not doubtful.any():
            return self.spec.decimal or "."
        shown = numbers.marks_shown(texts) or set().union(
            *(
                numbers.marks_shown(self._written(i))
                for i in range(len(self.cells))
                if i not in self.unreadable
            )
        )
        shown = shown or {"," if self.delimiter == ";" else "."}
        used = {
            mark for mark in ".," if texts.filter(doubtful).str.contains(mark, literal=True).any()
        }
        if shown == used and len(shown) == 1:
            return shown.pop()
        row = doubtful.arg_true()[0]
        raise InputError(
            f"{self.place(row, column)}: {quote(texts[row])} may have decimals or thousands. Say "
            'which sign marks decimals, with decimal = "," or decimal = ".".'
        )
