"""Reads ods. calamine reads the values, and the XML is parsed for what calamine leaves out."""

import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from ...errors import quote
from ..sheet import ERRORS, UNCALCULATED
from .grid import Grid

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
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
        self._grids[title].values = self._values.get_sheet_by_name(title).to_python(
            skip_empty_area=False
        )
        return self._grids[title]


def _scan(archive: zipfile.ZipFile, path: Path) -> Iterator[tuple[str, Grid]]:
    row = widest = 0
    for event, element in ElementTree.iterparse(archive.open("content.xml"), ("start", "end")):
        if event == "start" and element.tag == _TABLE + "table":
            title = element.attrib[_TABLE + "name"]
            grid = Grid(f"{path}, sheet {quote(title)}")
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
        if (
            formula
            and not paragraphs
            and kind != "string"
            and cell.get(_OFFICE + "value", "0") == "0"
        ):
            text = UNCALCULATED
        elif not (re.fullmatch(ERRORS, text) or (kind == "float" and _CODE.fullmatch(text))):
            continue
        grid.shown |= dict.fromkeys(itertools.product(rows, columns), text)
    return widest
