"""`where`: keeps only some rows of a table."""

from dataclasses import replace

import polars as pl

from ..errors import InputError, list_some, quote, suggest
from .headers import match_key
from .names import name_key
from .table import Table


def keep_rows(table: Table) -> Table:
    for header, wanted in table.spec.where.items():
        column = _column(table, header)
        values = wanted if isinstance(wanted, list) else [wanted]
        if not all(isinstance(value, str | int | float) for value in values):
            raise InputError(
                f"{table.source}: where gives {quote(wanted)} for {header}. "
                "Give a value, or a list of them."
            )
        texts = table.text(column).fill_null("")
        present = texts.unique(maintain_order=True).to_list()
        keys = {_key(value) for value in values}
        if not (matching := [text for text in present if _key(text) in keys]):
            raise InputError(
                f"{table.source}: where keeps no row, for none has {quote(wanted)} under "
                f"{quote(table.headers[column])}. Choose from: "
                f"{list_some(map(quote, present), 12)}."
            )
        kept = texts.is_in(matching)
        table = replace(
            table,
            cells=[cells.filter(kept) for cells in table.cells],
            lines=pl.Series(table.lines).filter(kept).to_list(),
            exact={i: numbers.filter(kept) for i, numbers in table.exact.items()},
            filtered=[*table.filtered, column],
        )
    return table


def _key(value: object) -> str:
    return name_key(str(value)).removesuffix(".0")


def _column(table: Table, header: str) -> int:
    alike = (i for i, name in enumerate(table.headers) if match_key(name) == match_key(header))
    column = next(alike, None) if (found := table.find(header)) is None else found
    if column is None:
        raise InputError(
            f"{table.source}: where names {quote(header)}, which is no column. "
            f"{suggest(header, table.headers)}"
        )
    return column
