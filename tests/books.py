"""Writes rows as each kind of workbook. A cell is a value, or a `Special`."""

import datetime
from typing import Any, NamedTuple

import xlsxwriter
import xlwt
from odf import opendocument, table, text

DAY_ZERO = {False: datetime.datetime(1899, 12, 30), True: datetime.datetime(1904, 1, 1)}


class Special(NamedTuple):
    kind: str  # code, clock, error, formula, uncalculated, or merged with the cell below
    value: Any = None


def _serial(value, from_1904):
    """A plain value or a special's, and its number format."""
    if isinstance(value, Special):
        return value.value, {"code": "000", "clock": "h:mm"}.get(value.kind, "General")
    if isinstance(value, datetime.date):
        shown = "yyyy-mm-dd" + " h:mm" * isinstance(value, datetime.datetime)
        moment = datetime.datetime.fromisoformat(str(value))
        return (moment - DAY_ZERO[from_1904]) / datetime.timedelta(1), shown
    return value, "General"


def _cells(rows):
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if value is not None:
                yield r, c, value, getattr(value, "kind", "")


def xlsx(path, rows, hidden=(), from_1904=False):
    with xlsxwriter.Workbook(path, {"date_1904": from_1904, "strings_to_formulas": False}) as book:
        sheet = book.add_worksheet()
        for r, c, given, kind in _cells(rows):
            value, shown = _serial(given, from_1904)
            if kind == "merged":
                sheet.merge_range(r, c, r + 1, c, value)
            elif kind in ("error", "formula", "uncalculated"):
                sheet.write_formula(r, c, "=1+1", None, {"error": "#N/A"}.get(kind, value or 0))
            else:
                sheet.write(r, c, value, book.add_format({"num_format": shown}))
        for r in hidden:
            sheet.set_row(r, options={"hidden": True})


def xls(path, rows, hidden=(), from_1904=False):
    book = xlwt.Workbook(style_compression=2)
    book.dates_1904, sheet = from_1904, book.add_sheet("Sheet1")
    for r, c, given, kind in _cells(rows):
        value, shown = _serial(given, from_1904)
        if kind == "merged":
            sheet.write_merge(r, r + 1, c, c, value)
        elif kind == "error":
            sheet.row(r).set_cell_error(c, "#N/A!")
        else:
            value = xlwt.Formula("1+1") if kind == "uncalculated" else value
            sheet.write(r, c, value, xlwt.easyxf(num_format_str=shown))
    for r in hidden:
        sheet.row(r).hidden = True
    book.save(path)


def _ods_cell(given):
    kind, value = given if isinstance(given, Special) else ("", given)
    more = {"numberrowsspanned": 2} if kind == "merged" else {}
    more |= {"formula": "of:=1+1"} if kind in ("error", "formula", "uncalculated") else {}
    value = "#N/A" if kind == "error" else value
    if kind == "clock":
        minutes, seconds = divmod(value * 86_400, 60)
        more |= {
            "valuetype": "time",
            "timevalue": f"PT{minutes // 60:02.0f}H{minutes % 60:02.0f}M{seconds:06.3f}S",
        }
    elif isinstance(value, datetime.date):
        more |= {"valuetype": "date", "datevalue": value.isoformat()}
    elif value is not None:
        more |= (
            {"valuetype": "string"}
            if isinstance(value, str)
            else {"valuetype": "float", "value": repr(value)}
        )
    cell = table.TableCell(**more)
    if value is not None:
        cell.addElement(text.P(text=str(value).zfill(3 * (kind == "code"))))
    return cell


def ods(path, rows, hidden=(), from_1904=False):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sheet1")
    for r, cells in enumerate(rows):
        sheet.addElement(row := table.TableRow(visibility="collapse" if r in hidden else "visible"))
        for given in cells:
            row.addElement(_ods_cell(given))
    book.spreadsheet.addElement(sheet)
    with path.open("wb") as file:
        book.write(file)


BOOKS = {"xlsx": xlsx, "xls": xls, "ods": ods}
