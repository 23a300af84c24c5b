"""Writes a frame for a spreadsheet, so that text stays text."""

from collections.abc import Sequence
from pathlib import Path
from typing import IO

import polars as pl

from ..errors import InputError, option
from .manifest import MANIFEST
from .places import place_of
from .saving import replacing

_SHEET_ROWS = 1_048_575
_CELL_CHARACTERS = 32_767
_FORMULA = r"^([=+\-@\t\r])"


def check_target(path: Path, overwrite: bool) -> None:
    if not isinstance(place_of(path), Path):
        raise InputError(
            f"{place_of(path)}: a spreadsheet is written to a disk. Give a file's name."
        )
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{path}: the name must end in .csv or .xlsx.")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: no file can be made there. Give a name in a folder that exists.")
    if (folder := path.resolve().parent).name == "data" and (folder.parent / MANIFEST).exists():
        raise InputError(
            f"{path}: a result folder's data must hold only its parts. Write elsewhere."
        )
    if path.exists() and not overwrite:
        raise InputError(
            f"{path}: the file exists. Choose another name, or pass {option('overwrite', 'True')}."
        )


def write_spreadsheet(
    slices: Sequence[pl.LazyFrame], path: Path, decimal_comma: bool = False
) -> None:
    with replacing(path) as staged:
        if path.suffix.lower() == ".csv":
            with staged.open("wb") as file:
                for i, frame in enumerate(slices):
                    write_csv(frame, file, decimal_comma, with_mark=not i, with_header=not i)
        else:
            _write_workbook(slices, staged, path)


def _flatten(frame: pl.LazyFrame) -> pl.LazyFrame:
    """Join each list into one text cell, since a spreadsheet has no lists."""
    return frame.with_columns(
        pl.col(name).cast(pl.List(pl.String)).list.join("; ")
        for name, kind in frame.collect_schema().items()
        if kind == pl.List
    )


def write_csv(
    frame: pl.LazyFrame,
    file: IO[bytes],
    decimal_comma: bool = False,
    with_mark: bool = False,
    with_header: bool = True,
) -> None:
    # A spreadsheet runs a cell that starts like a formula, even in quotes. Our reader undoes this.
    guarded = _flatten(frame).with_columns(pl.col(pl.String).str.replace(_FORMULA, "'$1"))
    guarded.sink_csv(
        file,
        include_bom=with_mark,  # without it Excel takes UTF-8 for the local code page
        include_header=with_header,
        separator=";" if decimal_comma else ",",
        decimal_comma=decimal_comma,
    )


def _write_workbook(slices: Sequence[pl.LazyFrame], staged: Path, path: Path) -> None:
    import xlsxwriter

    if (rows := sum(frame.select(pl.len()).collect().item() for frame in slices)) > _SHEET_ROWS:
        raise InputError(
            f"{path}: a sheet holds {_SHEET_ROWS:,} rows, and there are {rows:,}. Use .csv."
        )
    table = _flatten(pl.concat(slices)).collect()
    for cells in table.select(pl.col(pl.String)):
        if (cells.str.len_chars() > _CELL_CHARACTERS).any():
            raise InputError(f"{path}: a value of {cells.name} is too long for a cell. Use .csv.")
    try:
        with xlsxwriter.Workbook(staged, {"constant_memory": True, "use_zip64": True}) as book:
            sheet = book.add_worksheet("results")
            bold = book.add_format({"bold": True})
            sheet.freeze_panes(1, 0)
            writers = []
            for column, (name, kind) in enumerate(table.schema.items()):
                text = book.add_format({"num_format": "@"}) if kind == pl.String else None
                sheet.set_column(column, column, max(len(name) + 2, 11), text)
                sheet.write_string(0, column, name, bold)
                writers.append(sheet.write_string if text else sheet.write)
            for row, values in enumerate(table.iter_rows(), start=1):
                for column, value in enumerate(values):
                    if value is not None:
                        writers[column](row, column, value)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None
