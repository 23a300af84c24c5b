"""Validates columns of a user's table: values of an input, and names that must be unique."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import polars as pl

from fastyard_kernels.core.arrays import Floats

from ..errors import InputError, note, quote
from ..names import link_among
from ..tables import Table
from .declaration import Input

Read = TypeVar("Read")
_MOST_CELLS_TRIED = 20
_TRUTHS = {
    word: float(truth)
    for truth, words in ((1, "true yes 1 1.0 истина да"), (0, "false no 0 0.0 ложь нет"))
    for word in words.split()
}


def input_column(table: Table, column: int, item: Input) -> Floats:
    """Return a column as the values of an input, each checked against the input's domain."""
    if item.kind in ("bool", "text"):
        words = {word: float(i) for i, word in enumerate(item.choices)} or _TRUTHS
        texts = table.text(column)
        if item.is_link:
            links = {text: link_among(text, item.choices) for text in texts.drop_nulls().unique()}
            words |= {text: words[link] for text, link in links.items() if link}
        coded, folded = (
            cells.replace_strict(words, default=None, return_dtype=pl.Float64)
            for cells in (texts, texts.str.to_lowercase())
        )
        coded = coded.fill_null(folded)
        if (wrong := coded.is_null() & (texts.is_not_null() | (not item.optional))).any():
            row = wrong.arg_true()[0]
            raise item.refusal(table.place(row, column), texts[row] or "")
        return coded.to_numpy(writable=True)
    values = table.numbers(column, may_be_empty=item.optional)
    if (outside := item.outside(values) & ~np.isnan(values)).any():
        row = int(np.argmax(outside))
        raise item.refusal(table.place(row, column), float(values[row]))
    return values


def added_column(
    table: Table,
    name: str,
    read: Callable[[Table, int], Read],
    is_users_own: Callable[[Table, int], bool] = lambda *_: False,
) -> Read | None:
    """Read an optional column whose name was free for users' own purposes in an earlier release.

    A column that is plainly the user's own gets a note and is not used, unless the study maps it by
    name. That is one in which no cell can be read, or one that `is_users_own` recognises. In any
    other a bad cell is an error. A column that is listed under `labels` is not read at all.
    """
    column = table.find(name)
    if column is None or table.headers[column] in table.spec.labels:
        return None
    try:
        return read(table, column)
    except InputError as error:
        if name in table.spec.columns:
            raise
        if _some_cell_reads(table, column, read) and not is_users_own(table, column):
            raise InputError(
                f"{error} If the column is not meant as {name}, give the table "
                f"labels = [{quote(table.headers[column])}]."
            ) from None
        note(f"{error} Until then the whole column is not used, and the results leave it out.")
        return None


def _some_cell_reads(table: Table, column: int, read: Callable[[Table, int], Any]) -> bool:
    """Try the first few different cells, each as the only filled one and then in every row.

    A reader may need the other columns of a cell's own row, or may allow no empty cell.
    """
    if column in table.unreadable:
        return False
    texts = table.text(column)
    for row in (texts.is_first_distinct() & texts.is_not_null()).arg_true()[:_MOST_CELLS_TRIED]:
        everywhere = pl.repeat(row, table.rows, eager=True)
        for rows in (everywhere.set(pl.int_range(table.rows, eager=True) != row, None), everywhere):
            cells, exact = list(table.cells), dict(table.exact)
            cells[column] = cells[column].gather(rows)
            if column in exact:
                exact[column] = exact[column].gather(rows)
            with suppress(InputError):
                read(replace(table, cells=cells, exact=exact), column)
                return True
    return False


def added_input(table: Table, item: Input) -> Floats | None:
    """Read such a column as an input, with NaN for an empty cell. Return None if all are empty."""
    values = added_column(table, item.name, partial(input_column, item=item.but(optional=True)))
    return None if values is None or np.isnan(values).all() else values


def refuse_repeats(keys: list[Any], place_of: Callable[[int], str], what: str) -> None:
    """Raise an InputError that names both rows if any key occurs twice."""
    seen: dict[Any, int] = {}
    for row, key in enumerate(keys):
        if seen.setdefault(key, row) != row:
            shown = "→".join(key) if isinstance(key, tuple) else key
            raise InputError(
                f"{place_of(row)}: the {what} {quote(shown)} is repeated; it is also in "
                f"{place_of(seen[key])}. Keep one."
            )
