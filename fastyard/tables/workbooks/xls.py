"""Reads xls with xlrd, since calamine omits error cells, number formats and hidden rows."""

import datetime
import io
from typing import Any

import xlrd

from ...errors import list_some, note
from ..sheet import cell_name
from .formats import code_format
from .grid import Grid


class Xls:
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, logfile=io.StringIO()
        )
        self.titles = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}
        self._codes = [code_format(self._format(style)) for style in self._book.xf_list]

    def grid(self, title: str, source: str) -> Grid:
        sheet = self._book.sheet_by_name(title)
        grid = Grid(source, from_1904=bool(self._book.datemode))
        blank = []
        for row in range(sheet.nrows):
            grid.values.append([self._value(cell) for cell in sheet.row(row)])
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_NUMBER and (code := self._codes[cell.xf_index]):
                    grid.shown[row, column] = code.show(cell.value)
                elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                    blank.append(cell_name((row, column)))
        grid.merged = [
            ((top, left), (bottom - 1, right - 1))
            for top, bottom, left, right in sheet.merged_cells
        ]
        grid.hidden = [
            range(row, row + 1) for row, about in sheet.rowinfo_map.items() if about.hidden
        ]
        if blank:  # the format stores a formula that was never calculated as one that gave ""
            note(
                f"{source}: {list_some(blank)} may be formulas with no value, and are read as "
                f"empty. If they should have one, open the file in a spreadsheet and save it."
            )
        return grid

    def _format(self, style: Any) -> str:
        found = self._book.format_map.get(style.format_key)
        return found.format_str or "" if found else ""

    def _value(self, cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return datetime.timedelta(cell.value)  # `Grid` tells dates from times
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
