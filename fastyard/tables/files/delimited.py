"""Reads the cells of CSV and TSV files."""

import csv
import io
import itertools
import re
from collections.abc import Collection
from pathlib import Path

import polars as pl

from ...errors import InputError
from ..headers import ROWS_SEARCHED, find_header, header_score
from ..sheet import Sheet
from ..spec import TableSpec
from .decoding import decode_in_pieces

_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;]*(?=[\r\n])', re.IGNORECASE)
_CODE_FENCE = re.compile(r"```\w*")  # around a table that was copied from Markdown
_BLOCK_ROWS = 10_000  # of a long file, packed at a time
_ENCODING_FIX = (
    'Save the file as UTF-8, or name its code page, as in encoding = "cp1250" or "cp949".'
)


def read_delimited(data: bytes, path: Path, spec: TableSpec, known: Collection[str]) -> Sheet:
    pieces = decode_in_pieces(data, path, _ENCODING_FIX, spec.encoding)
    text = next(pieces, "")
    delimiter: str | None = spec.delimiter
    if hint := _EXCEL_HINT.match(text):
        delimiter = delimiter or hint[1]
        text = text[hint.end() :]
    # On a tie, as with one column, a comma is more likely a decimal mark than a delimiter.
    delimiter = delimiter or max(
        ";\t,|", key=lambda mark: _delimiter_score(text[:200_000], mark, known)
    )
    sheet = Sheet(str(path), delimiter)
    # Without quotes, all but the first piece can be split much faster than `csv` does it.
    is_plain = b'"' not in data and b"```" not in data
    lines = itertools.chain.from_iterable(
        io.StringIO(piece, newline="")
        for piece in itertools.chain([text], () if is_plain else pieces)
    )
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    unpacked = _BLOCK_ROWS + (spec.header_row or 0)  # the first rows, among which is the header
    line = 1
    try:
        for cells in reader:
            if len(cells) != 1 or not _CODE_FENCE.fullmatch(cells[0].strip()):
                sheet.add(line, list(map(str.strip, cells)))
            if len(sheet.rows) == unpacked + _BLOCK_ROWS:
                sheet.pack(unpacked)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: a quoted cell doesn't end properly ({error}). Close the quote "
            "right before the next delimiter, and double any quote inside."
        ) from None
    sheet.pack(unpacked)
    for piece in pieces:
        block = _split_plain(piece, delimiter).with_row_index("line", line)
        line += block.height
        filled = block.filter(pl.any_horizontal(pl.exclude("line") != ""))
        sheet.packed.append(filled.cast({"line": pl.Int64}))
    return sheet


def _split_plain(text: str, delimiter: str) -> pl.DataFrame:
    """Split text that has no quotes into a row for each line, and a column for each index."""
    lines = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n").split("\n")
    cells = pl.Series(lines, dtype=pl.String).str.split(delimiter)
    width = cells.list.len().to_numpy().max()
    return pl.DataFrame(
        {str(i): cells.list.get(i, null_on_oob=True).str.strip_chars() for i in range(width)}
    )


def _delimiter_score(text: str, delimiter: str, known: Collection[str]) -> tuple[int, int]:
    """Score a candidate delimiter. The highest score wins.

    The score is the number of known names in the header, and then its number of filled cells. The
    latter is doubled if every row is as long as the header.
    """
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = list(itertools.islice(filter(any, reader), ROWS_SEARCHED))
    except csv.Error:
        return 0, 0
    if not rows:
        return 0, 0
    header = find_header(rows, known)
    names, filled = header_score(rows[header], known)
    aligned = all(len(row) == len(rows[header]) for row in rows[header:])
    filled += aligned and not rows[header][0].strip()  # pandas and R leave their index unnamed
    return names, filled * (1 + aligned) if filled > 1 else 0
