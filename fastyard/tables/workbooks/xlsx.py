"""Reads xlsx. calamine reads the values, but omits errors, formulas, formats and hidden rows.

The sheet's XML is parsed for those only if a quick text search shows that it may have some.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineWorkbook

from ... import limits
from ..sheet import UNCALCULATED
from .formats import CodeFormat, code_format
from .grid import Grid
from .package import with_usual_parts

_TRUE = ("1", "true")
# Bytes that suggest a formula, an error cell, a hidden row, or UTF-16, which hides the others.
_SIGNS = (
    b"<f",
    b":f>",
    b":f ",
    b":f/",
    b'"e"',
    b"'e'",
    b'hidden="1',
    b'hidden="t',
    b"hidden='",
    b"\0",
)
_ROW = re.compile(rb"""row [^>]*?\br=["'](\d+)""")


class Xlsx:
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        data = with_usual_parts(data, archive)
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._values = CalamineWorkbook.from_filelike(io.BytesIO(data))
        links = {
            link["Id"]: link for link in self._find("xl/_rels/workbook.xml.rels", "Relationship")
        }
        self.titles = {}
        self._parts = {}
        for sheet in self._find("xl/workbook.xml", "sheet"):
            link = links[next(value for key, value in sheet.items() if key.endswith("}id"))]
            if link["Type"].endswith("/worksheet"):
                self.titles[sheet["name"]] = sheet.get("state", "visible") == "visible"
                self._parts[sheet["name"]] = posixpath.normpath(
                    posixpath.join("/xl", link["Target"])
                )[1:]
        self._from_1904, self._to_calculate = (
            any(found.get(key) in _TRUE for found in self._find("xl/workbook.xml", tag))
            for tag, key in (("workbookPr", "date1904"), ("calcPr", "fullCalcOnLoad"))
        )
        formats = {
            found["numFmtId"]: code_format(found["formatCode"])
            for found in self._find("xl/styles.xml", "numFmts/{*}numFmt")
        }
        self._codes = {
            str(i): code
            for i, style in enumerate(self._find("xl/styles.xml", "cellXfs/{*}xf"))
            if (code := formats.get(style.get("numFmtId", "")))
        }

    def _find(self, part: str, tag: str) -> Iterator[dict[str, str]]:
        if part in self._archive.namelist():
            root = ElementTree.fromstring(self._archive.read(part))
            yield from (element.attrib for element in root.iterfind(".//{*}" + tag))

    def grid(self, title: str, source: str) -> Grid:
        xml = self._archive.read(self._parts[title])
        grid = Grid(source, from_1904=self._from_1904)
        if self._codes or any(sign in xml for sign in _SIGNS) or _may_be_large(xml):
            _Scan(grid, self._codes, self._to_calculate).read(xml)
        sheet = self._values.get_sheet_by_name(title)
        grid.values = sheet.to_python(skip_empty_area=False)
        grid.merged = sheet.merged_cell_ranges or []
        return grid


def _may_be_large(xml: bytes) -> bool:
    """Return whether the sheet may exceed the cell limit, judging by its cell references."""
    rows = _ROW.findall(xml[-100_000:])
    letters = next((count for count in (3, 2) if re.search(rb" r=.[A-Z]{%d}" % count, xml)), 1)
    return not rows or max(map(int, rows)) * 27**letters > limits.SHEET_CELLS


class _Scan:
    """Parses a sheet's XML for errors, uncalculated formulas, leading zeros and hidden rows.

    `codes` has the cell styles that show leading zeros. `to_calculate` says that the workbook asks
    to be recalculated when it is opened.
    """

    def __init__(self, grid: Grid, codes: dict[str, CodeFormat], to_calculate: bool) -> None:
        self._grid = grid
        self._codes = codes
        self._to_calculate = to_calculate
        self._row = self._column = self._last_row = self._last_column = -1
        self._cell: dict[str, str] = {}
        self._formula = False
        self._value = ""
        self._in_value = False

    def read(self, xml: bytes) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._add_text
        parser.Parse(xml, True)
        self._grid.check_corner((self._last_row, self._last_column))

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell = attributes
            self._formula = False
            self._value = ""
            name = attributes.get("r", "")
            letters = name.rstrip("0123456789").upper()
            self._column = 0 if letters else self._column + 2
            for letter in letters:
                self._column = self._column * 26 + ord(letter) - 64
            self._column, self._row = (
                self._column - 1,
                int(name[len(letters) :] or self._row + 1) - 1,
            )
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            if attributes.get("hidden") in _TRUE:
                self._grid.hidden.append(range(self._row, self._row + 1))
        self._formula = self._formula or tag == "f"
        self._in_value = tag in ("v", "t")

    def _add_text(self, text: str) -> None:
        if self._in_value:
            self._value += text

    def _end(self, tag: str) -> None:
        self._in_value = False
        if tag.rpartition(":")[2] != "c" or not (self._value or self._formula):
            return
        self._last_row = max(self._last_row, self._row)
        self._last_column = max(self._last_column, self._column)
        kind = self._cell.get("t", "n")
        value = self._value
        place = (self._row, self._column)
        # A program that can't calculate leaves nothing or 0, and asks the spreadsheet to do it.
        if self._formula and (
            (not value and kind != "str") or (self._to_calculate and value in ("", "0"))
        ):
            self._grid.shown[place] = UNCALCULATED
        elif kind == "e":
            self._grid.shown[place] = value
        elif kind == "n" and (code := self._codes.get(self._cell.get("s", "0"))):
            self._grid.shown[place] = code.show(float(value))
