"""Reads one sheet of an xlsx, ods or xls workbook, as a spreadsheet would show it."""

import contextlib
import io
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Protocol

from ...errors import InputError, list_some, quote, suggest
from ...names import Numbered
from ..headers import ROWS_SEARCHED, header_score
from ..sheet import Sheet
from ..spec import TableSpec
from .grid import Grid


class Book(Protocol):
    titles: dict[str, bool]  # whether each sheet is visible

    def grid(self, title: str, source: str) -> Grid: ...


def read_workbook(data: bytes, path: Path, spec: TableSpec, known: Collection[str]) -> Sheet:
    try:
        return _choose(_open(data, path), path, spec, known).as_sheet()
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage fails in many ways, and Rust's panic is no Exception
        raise InputError(
            f"{path}: this is not a readable xlsx, ods or xls workbook ({error}). Save it as xlsx "
            "or CSV again, with no password."
        ) from None


def _open(data: bytes, path: Path) -> Book:
    if not data.startswith(b"PK"):
        from .xls import Xls

        return Xls(data)
    from .ods import Ods
    from .xlsx import Xlsx

    archive = zipfile.ZipFile(io.BytesIO(data))
    if damaged := archive.testzip():  # which also shows that no part is larger than it says
        raise ValueError(f"its part {damaged} is damaged")
    return Ods(data, archive, path) if "content.xml" in archive.namelist() else Xlsx(data, archive)


def _choose(book: Book, path: Path, spec: TableSpec, known: Collection[str]) -> Grid:
    """Read the sheet that the study names, or else the only one that could hold the table."""

    def read(title: str) -> Grid:
        return book.grid(title, f"{path}, sheet {quote(title)}")

    if spec.sheet is not None:
        if (title := Numbered(book.titles).spelling(spec.sheet)) not in book.titles:
            raise InputError(f"{path}: no sheet {quote(title)}. {suggest(title, book.titles)}")
        return read(title)
    titles = [title for title, visible in book.titles.items() if visible] or list(book.titles)
    if len(titles) == 1:
        return read(titles[0])
    filled = {}
    fitting = {}
    for title in titles:
        grid = None
        with contextlib.suppress(InputError):  # an unreadable sheet stays a candidate
            grid = read(title)
        top = grid.as_sheet(ROWS_SEARCHED).rows if grid else []
        if top:
            filled[title] = grid
        if not grid or any(header_score(row, known)[0] for row in top):
            fitting[title] = grid
    candidates = fitting or filled or {titles[0]: None}
    first = next(iter(candidates))
    if len(candidates) > 1:
        raise InputError(
            f"{path}: the table may be on any of the sheets {list_some(map(quote, candidates))}. "
            f"Name one, as in sheet = {quote(first)}."
        )
    return candidates[first] or read(first)
