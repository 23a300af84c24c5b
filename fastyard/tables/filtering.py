"""`where`: keeps only some rows of a table."""

from dataclasses import replace

from ..errors import InputError, list_some, note, quote, suggest
from ..names import name_key
from .headers import match_key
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
        keys = set().union(*map(_keys, values))
        if not (matching := [text for text in present if _key(text) in keys]):
            raise InputError(
                f"{table.source}: where keeps no row, for none has {quote(wanted)} under "
                f"{quote(table.headers[column])}. Choose from: "
                f"{list_some(map(quote, present), 12)}."
            )
        found = set(map(_key, matching))
        if absent := [value for value in values if not _keys(value) & found]:
            note(
                f"{table.source}: where lists {list_some(map(quote, absent))}, which no row has "
                f"under {quote(table.headers[column])}. Check the spelling."
            )
        table = replace(table.only(texts.is_in(matching)), filtered=[*table.filtered, column])
    return table


def _keys(value: object) -> set[str]:
    """A spreadsheet may save true and false as numbers, or in its user's language."""
    if isinstance(value, bool):
        return {"true", "1", "истина"} if value else {"false", "0", "ложь"}
    return {_key(value)}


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
