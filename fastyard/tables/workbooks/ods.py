"""Reads ods. calamine reads the values, and the XML is parsed for what calamine leaves out."""

import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from ...errors import quote
from ..sheet import ERRORS, RUSSIAN_ERRORS, UNCALCULATED
from .formats import is_code
from .grid import Grid, duration

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_CODE = re.compile(r"0\d+")


class Ods:
    def __init__(self, data: bytes, archive: zipfile.ZipFile, path: Path) -> None:
        self._grids = dict(_scan(archive, path))  # checks sizes before calamine loads all
        self._values = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.titles = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._values.sheets_metadata
        }

    def grid(self, title: str, source: str) -> Grid:
        rows = self._values.get_sheet_by_name(title).to_python(skip_empty_area=False)
        self._grids[title].values = [list(map(_value, row)) for row in rows]
        return self._grids[title]


def _value(value: Any) -> Any:
    """calamine leaves a duration as text, unless it is a time of day."""
    span = duration(value) if type(value) is str else None
    return value if span is None else span


def _scan(archive: zipfile.ZipFile, path: Path) -> Iterator[tuple[str, Grid]]:
    row = widest = 0
    from_1904 = False
    for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        if element.tag == _TABLE + "null-date":
            from_1904 = element.get(_TABLE + "date-value", "").startswith("1904")
        elif event == "start" and element.tag == _TABLE + "table":
            title = element.attrib[_TABLE + "name"]
            grid = Grid(f"{path}, sheet {quote(title)}", from_1904=from_1904)
            row = 0
            widest = 0
            yield title, grid
        elif event == "end" and element.tag == _TABLE + "table-row":
            rows = range(row, row + _count(element, "rows-repeated"))
            if element.get(_TABLE + "visibility", "visible") != "visible":
                grid.hidden.append(rows)
            widest = _scan_row(element, rows, widest, grid)
            row = rows.stop
            element.clear()


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _scan_row(element: ElementTree.Element, rows: range, widest: int, grid: Grid) -> int:
    """Record a row's merged ranges and special cells. Return the last column used so far."""
    columns = range(0)
    for cell in element:
        columns = range(columns.stop, columns.stop + _count(cell, "columns-repeated"))
        paragraphs = cell.findall(_TEXT + "p")
        kind = cell.get(_OFFICE + "value-type")
        text = "".join(part for p in paragraphs for part in p.itertext())
        formula = cell.get(_TABLE + "formula")
        if not (kind or text or formula):
            continue
        widest = max(widest, columns[-1])
        grid.check_corner((rows[-1], widest))
        down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if down * across > 1:
            grid.merged.append(
                ((rows[0], columns[0]), (rows[0] + down - 1, columns[0] + across - 1))
            )
        if shown := _shown(cell, text.strip()):
            grid.shown |= dict.fromkeys(itertools.product(rows, columns), shown)
    return widest


def _shown(cell: ElementTree.Element, text: str) -> str | None:
    """Return what stands for a cell whose value would mislead: an error, a code, or no result."""
    kind = cell.get(_OFFICE + "value-type")
    number = cell.get(_OFFICE + "value", "0")
    if cell.get(_CALC + "value-type") == "error" or re.fullmatch(ERRORS, text):
        return _in_english(text)
    if (
        cell.get(_TABLE + "formula")
        and cell.find(_TEXT + "p") is None
        and kind != "string"
        and number == "0"
    ):
        return UNCALCULATED
    return text if kind == "float" and _CODE.fullmatch(text) and is_code(float(number)) else None


def _in_english(error: str) -> str:
    """An ods file names an error in its user's language, where xlsx and xls use English."""
    if numbered := re.fullmatch(r"\D+: ?(\d+)", error):
        return f"Err:{numbered[1]}"
    return RUSSIAN_ERRORS.get(error) or (error if re.fullmatch(ERRORS, error) else "#ERROR!")
