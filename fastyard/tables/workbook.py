"""Reads the cells of an xlsx workbook."""

import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

import openpyxl

from .. import limits
from ..errors import InputError, list_some, quote, suggest
from .headers import ROWS_SEARCHED, header_score
from .sheet import NumberCell, Sheet
from .spec import TableSpec


def read_workbook(data: bytes, path: Path, spec: TableSpec, known: Collection[str]) -> Sheet:
    try:
        if (
            sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > limits.TABLE_BYTES
        ):
            raise InputError(
                f"{path}: the workbook is too large. Save the table as CSV or Parquet."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which aren't needed
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _read_sheet(_choose(book, path, spec, known), path)
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways, deep inside openpyxl
        raise InputError(
            f"{path}: this is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _choose(book: Any, path: Path, spec: TableSpec, known: Collection[str]) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if spec.sheet is not None:
        if spec.sheet not in sheets:
            raise InputError(f"{path}: no sheet {quote(spec.sheet)}. {suggest(spec.sheet, sheets)}")
        return sheets[spec.sheet]
    tops = {
        title: _read_sheet(sheet, path, ROWS_SEARCHED).rows
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible"
    }
    filled = [title for title, rows in tops.items() if rows]
    fitting = [title for title in filled if any(header_score(row, known)[0] for row in tops[title])]
    candidates = fitting or filled or list(sheets)[:1]
    if len(candidates) > 1:
        raise InputError(
            f"{path}: the table may be on any of the sheets {list_some(map(quote, candidates))}. "
            f"Name one, as in sheet = {quote(candidates[0])}."
        )
    return sheets[candidates[0]]


def _read_sheet(worksheet: Any, path: Path, last_row: int | None = None) -> Sheet:
    sheet = Sheet(f"{path}, sheet {quote(worksheet.title)}")
    worksheet.reset_dimensions()  # some programs record a wrong size
    for line, cells in enumerate(worksheet.iter_rows(max_row=last_row), start=1):
        sheet.add(line, [_text(cell) for cell in cells])
    return sheet


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.timedelta):  # as a number it would be in days, whatever the unit
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
    if isinstance(value, int | float):
        shown = f"{value:.15g}"
        if re.fullmatch("0+", cell.number_format or ""):  # a code shown with its leading zeros
            shown = shown.zfill(len(cell.number_format))
        return NumberCell(shown, float(value))
    return unicodedata.normalize("NFC", str(value).strip())
