"""Takes the cells of a polars, pandas or Arrow frame, and of a Parquet file."""

import io
import numbers
from pathlib import Path
from typing import Any

import polars as pl

from .. import limits
from ..errors import InputError, quote
from .sheet import clock_text, too_many_rows
from .spec import TableSpec
from .table import Table


def read_parquet(data: bytes, path: Path, spec: TableSpec) -> Table:
    try:
        frame = pl.read_parquet(io.BytesIO(data))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(
            f"{path}: this is not readable Parquet ({error}). Write it again."
        ) from None
    return _table(str(path), spec, frame.columns, frame.get_columns(), first_row=1)


def read_frame(frame: Any, place: str, spec: TableSpec) -> Table:
    """Read a frame as a table. Messages count its rows from 0, as a notebook does."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.head(limits.TABLE_ROWS + 1).collect()
    if hasattr(frame, "iloc") and frame.ndim == 2:
        return _from_pandas(frame, place, spec)
    if not isinstance(frame, pl.DataFrame):
        try:
            frame = pl.DataFrame(frame) if hasattr(frame, "schema") else None
        except (pl.exceptions.PolarsError, TypeError, ValueError) as error:
            raise InputError(f"{place}: the frame can't be read: {error}") from None
    if frame is None:
        raise InputError(
            f"{place}: the table is {quote(spec.file)}, but must be a path in quotes, or in "
            "Python a polars, pandas or Arrow frame."
        )
    return _table(place, spec, frame.columns, frame.get_columns(), first_row=0)


def _from_pandas(frame: Any, place: str, spec: TableSpec) -> Table:
    if frame.columns.nlevels > 1:
        raise InputError(f"{place}: the frame has several rows of headers. Give it one.")
    columns = [(str(name), cells) for name, cells in frame.items()]
    levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
    # An unnamed integer index only numbers the rows. Any other index becomes a column.
    told = [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]
    columns[:0] = [
        ("" if level.name is None else str(level.name), level.to_series())
        for level in told
        if level.name is None or level.name not in frame.columns
    ]
    converted = [_pandas_column(cells) for _, cells in columns]
    table = _table(place, spec, [name for name, _ in columns], [c for c, _ in converted], 0)
    table.exact |= {i: exact for i, (_, exact) in enumerate(converted) if exact is not None}
    return table


def _pandas_column(cells: Any) -> tuple[pl.Series, pl.Series | None]:
    """Convert a pandas column to polars.

    A column of mixed types becomes text. The second result then holds the cells that were numbers,
    with null for the rest. Otherwise it is None.
    """
    if cells.dtype != object:
        try:
            return pl.Series(cells.reset_index(drop=True).rename("")), None
        except (pl.exceptions.PolarsError, TypeError, ValueError, NotImplementedError):
            pass  # a kind that only pandas has, such as a period, is taken as it prints
    values = [None if absent else value for value, absent in zip(cells, cells.isna(), strict=True)]
    exact = [
        float(value) if isinstance(value, numbers.Real) and not isinstance(value, bool) else None
        for value in values
    ]
    texts = [None if value is None else str(value) for value in values]
    return pl.Series(texts, dtype=pl.String), pl.Series(exact, dtype=pl.Float64)


def _table(
    source: str, spec: TableSpec, headers: list[str], columns: list[pl.Series], first_row: int
) -> Table:
    rows = len(columns[0]) if columns else 0
    if rows > limits.TABLE_ROWS:
        raise too_many_rows(source)
    unreadable = {}
    for i, (name, cells) in enumerate(zip(headers, columns, strict=True)):
        if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Object):
            unreadable[i] = (
                f"{source}: the column {quote(name)} is {cells.dtype}. Use numbers or text."
            )
        elif cells.dtype == pl.Duration:
            spans = (None if span is None else clock_text(span.total_seconds()) for span in cells)
            columns[i] = pl.Series(spans, dtype=pl.String)
    exact = {
        i: cells.cast(pl.Float64) for i, cells in enumerate(columns) if cells.dtype.is_numeric()
    }
    return Table(
        source,
        spec,
        headers,
        columns,
        range(first_row, first_row + rows),
        exact,
        unreadable=unreadable,
    )
