"""Opens a table of any kind, and puts its cells under their headers."""

import bisect
import contextlib
import gc
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from .. import limits
from ..errors import InputError, list_some, note, quote, suggest
from .files.decoding import read_bytes
from .files.delimited import read_delimited
from .files.sizing import check_size
from .files.stacked_headers import join_header
from .filtering import keep_rows
from .frames import read_frame, read_parquet
from .headers import ROWS_SEARCHED, TOTAL, find_header, find_matrix_header, match_key, near_match
from .sheet import UNCALCULATED, Sheet, cell_name, too_many_rows
from .spec import TableSpec
from .table import Table


def open_table(
    raw: Any,
    folder: Path,
    place: str,
    names: Collection[str],
    *,
    open_names: bool = False,
    given_elsewhere: Collection[str] = (),
    headers: Collection[str] = (),
    aliases: Mapping[str, Sequence[str]] | None = None,
    matrix: bool = False,
    with_totals: bool = False,
) -> Table:
    """Read the table that `raw` describes, looking for the columns in `names`.

    With `open_names`, the `columns` key may also rename columns that are not in `names`. A new name
    is refused if it looks like a slip for one of those, except the names `given_elsewhere`.
    `headers` are further words that help to recognise the header row. `aliases` lists other headers
    that are accepted for a name, in order of preference. In a `matrix`, `headers` head the rows
    too.
    A last row that is headed as a total is refused, unless the caller takes a table `with_totals`.
    """
    spec = TableSpec.short_or_long(raw, place)
    wanted = [name for name in names if name not in given_elsewhere]
    for name in (name for name in spec.columns if name not in names):
        if not open_names:
            raise InputError(f"{place}: columns has {quote(name)}. {suggest(name, names)}")
        if name not in spec.labels and (near := near_match(name, wanted)):
            raise InputError(
                f"{place}: columns has {quote(name)}. Did you mean {quote(near)}? If it is only a "
                f"label, also write labels = [{quote(name)}]."
            )
    aliases = aliases or {}
    headers = [*headers, *(alias for others in aliases.values() for alias in others)]
    known = {
        match_key(name)
        for name in (*names, *headers, *spec.columns.values(), *spec.where, "station")
    }
    if isinstance(spec.file, str | os.PathLike):
        with _no_collecting():
            table = _read_file(folder / spec.file, spec, known, matrix)
    else:
        table = read_frame(spec.file, place, spec)
    if not table.rows:
        raise InputError(f"{table.source}: the table has a header but no rows. Add some.")
    if not with_totals and isinstance(spec.file, str | os.PathLike) and (name := total_row(table)):
        raise InputError(
            f"{table.place(table.rows - 1)}: the row {quote(name)} looks like a total, which "
            "would be counted as data. Delete the row."
        )
    keys = set(map(match_key, table.headers)) - set(map(match_key, spec.columns.values()))
    for name, others in aliases.items():
        if table.find(name) is None and (
            present := [alias for alias in others if match_key(alias) in keys]
        ):
            spec.columns[name] = present[0]
    return keep_rows(table)


def total_row(table: Table) -> str:
    """Return the word with which the last row begins, if it is one such as Total."""
    first = next(filter(None, (cells[-1] for cells in table.cells if cells.dtype == pl.String)), "")
    return first if TOTAL.fullmatch(first) else ""


@contextlib.contextmanager
def _no_collecting() -> Iterator[None]:
    """Pause the garbage collector, which would take a quarter of the time to read a file.

    The rows are many small lists, and contain no cycles for it to find.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _read_file(path: Path, spec: TableSpec, known: Collection[str], matrix: bool) -> Table:
    def header_line(start: bytes) -> int:
        with contextlib.suppress(InputError, ValueError):
            sheet = read_delimited(
                b"".join(start.splitlines(True)[:ROWS_SEARCHED]), path, spec, known
            )
            return spec.header_row or sheet.lines[find_header(sheet.rows, known)]
        return 1

    check_size(path, header_line)
    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(b"PAR1") or path.suffix.lower() == ".parquet":
        return read_parquet(data, path, spec)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from .workbooks import read_workbook

        return _under_headers(read_workbook(data, path, spec, known), spec, known, matrix)
    return _under_headers(read_delimited(data, path, spec, known), spec, known, matrix)


def _under_headers(sheet: Sheet, spec: TableSpec, known: Collection[str], matrix: bool) -> Table:
    """Find the sheet's header row, and turn the rows below it into a table's columns."""
    if not sheet.rows:
        raise InputError(f"{sheet.source}: the table is empty. Give it a header and rows.")
    if spec.header_row is not None and spec.header_row not in sheet.lines:
        raise InputError(f"{sheet.source}: header_row is {spec.header_row}, but that row is empty.")
    find = find_matrix_header if matrix else find_header
    top = sheet.lines.index(spec.header_row) if spec.header_row else find(sheet.rows, known)
    given = set(map(match_key, (*spec.columns.values(), *spec.labels, *spec.where)))
    top = join_header(sheet, top, {*known, *given}, given)
    sheet.fill_merged(top)
    header = sheet.rows[top]
    body = sheet.rows[top + 1 :]
    lines: Sequence[int] = sheet.lines[top + 1 :]
    later = pl.DataFrame()
    if sheet.packed:
        later = pl.concat(sheet.packed, how="diagonal")
        numbers = pl.concat([pl.Series(lines, dtype=pl.Int64), later.drop_in_place("line")])
        lines = range(numbers[0], numbers[-1] + 1)
        lines = lines if len(lines) == numbers.len() else numbers.to_list()
    if len(lines) > limits.TABLE_ROWS:
        raise too_many_rows(sheet.source)
    table = Table(sheet.source, spec, [], [], lines, {}, sheet.delimiter, sheet.from_1904)
    for i in range(max(later.width, *map(len, [header, *body]))):
        name = header[i] if i < len(header) else ""
        cells = [row[i] if i < len(row) else "" for row in body]
        texts = pl.Series(cells, dtype=pl.String)
        if sheet.packed:
            absent = pl.repeat("", later.height, eager=True)
            texts.append(later[str(i)].fill_null("") if i < later.width else absent)
        if not name and not (texts != "").any():
            continue
        if not name and table.headers and sheet.delimiter:
            row = (texts != "").arg_true()[0]
            raise InputError(
                f"{table.place(row)}: the cell {quote(texts[row])} has no header above it. Name "
                f"its column, or put quotes around any cell that holds {sheet.delimiter!r}."
            )
        if not sheet.delimiter:
            table.exact[len(table.cells)] = pl.Series(
                sheet.numbers(top, i), dtype=pl.Float64, strict=False
            )
            if name == UNCALCULATED or UNCALCULATED in cells:
                line = (
                    sheet.lines[top] if name == UNCALCULATED else lines[cells.index(UNCALCULATED)]
                )
                table.unreadable[len(table.cells)] = refusal = (
                    f"{sheet.source}, cell {cell_name((line - 1, i))}: its formula was never "
                    "calculated. Open the file in a spreadsheet, recalculate it and save it."
                )
                if name == UNCALCULATED:
                    raise InputError(refusal)
        if top and (caption := sheet.cell(top - 1, i)):
            table.captions[len(table.cells)] = caption
        table.headers.append(name)
        table.cells.append(texts)
    spans = [
        (bisect.bisect_right(lines, rows.start), bisect.bisect_right(lines, rows.stop))
        for rows in sheet.hidden
    ]
    if hidden := [line for first_row, stop in spans for line in lines[first_row:stop]]:
        note(
            f"{sheet.source}: hidden rows are read like the others: {list_some(hidden)}. To leave "
            f"them out, delete them or use where."
        )
    return table
