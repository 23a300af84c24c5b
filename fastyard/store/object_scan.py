"""Scans Parquet files in an S3 store lazily, a row group at a time.

polars could read them itself, but its client has its own region, trust, keys, retries and errors.
Here every byte comes through boto3, and only the columns and row groups that a query needs.
"""

import contextlib
import io
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from polars.io.plugins import register_io_source

from ..errors import FastyardError
from .objects import ObjectPath
from .patience import Item, Result, map_ahead

_MOST_THREADS = 32
_FEWEST_THREADS = 8
_COLUMNS_IN_HAND = 64  # each thread holds a row group, so wide reads get fewer threads
_TAIL_BYTES = 2**16  # holds most footers, and the whole of a small file
_GAP_BYTES = 2**19  # downloading a smaller gap between two columns is quicker than a new request


class _Excerpts(io.RawIOBase):
    """A file of which only some stretches were downloaded. They are given by their offsets."""

    def __init__(self, size: int, stretches: dict[int, bytes]) -> None:
        self._size = size
        self._stretches = stretches
        self._position = 0

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def read(self, size: int = -1) -> Any:
        for start, content in self._stretches.items():
            if 0 <= (at := self._position - start) <= len(content) - size:
                self._position += size
                return memoryview(content)[at : at + size]
        raise OSError("its footer doesn't match its data")


class ParquetObject:
    """A Parquet file in a store. Opening it downloads its footer."""

    def __init__(self, path: ObjectPath) -> None:
        from pyarrow import BufferReader, parquet

        self._path = path
        with self._explaining():
            self._tail = path.excerpt(-_TAIL_BYTES)
            tail = self._tail.content
            footer_bytes = int.from_bytes(tail[-8:-4], "little") + 8
            if tail.endswith(b"PAR1") and footer_bytes > len(tail):
                self._tail = path.excerpt(-footer_bytes)
            self.footer = parquet.ParquetFile(BufferReader(self._tail.content)).metadata
            self._arrow_schema = self.footer.schema.to_arrow_schema()
        self._names = set(self._arrow_schema.names)

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        from pyarrow import ArrowException

        try:
            yield
        except FileNotFoundError:
            raise self._changed() from None
        except (ArrowException, OSError) as error:  # polars raises the same for a file on a disk
            raise pl.exceptions.ComputeError(f"{self._path} is damaged: {error}") from None

    def _changed(self) -> FastyardError:
        return FastyardError(
            f"{self._path}: it was deleted or replaced while it was being read. Run the same "
            "command again."
        )

    def schema(self) -> pl.Schema:
        return pl.DataFrame(self._arrow_schema.empty_table()).schema

    def _chunks(self, group: int, columns: Sequence[str]) -> Iterator[Any]:
        """Yield what the footer says of these columns in a row group, in the file's order."""
        about = self.footer.row_group(group)
        lists = tuple(f"{name}." for name in columns)  # the path of a list's items starts so
        for chunk in map(about.column, range(about.num_columns)):
            path = chunk.path_in_schema
            if path in columns or (path.startswith(lists) and path not in self._names):
                yield chunk

    def _download(self, start: int, stop: int) -> bytes:
        tail = self._tail
        if (at := start - (tail.object_bytes - len(tail.content))) >= 0:
            return tail.content[at : at + stop - start]
        if (found := self._path.excerpt(start, stop)).version != tail.version:
            raise self._changed()
        return found.content

    def read(self, group: int, columns: Sequence[str]) -> Any:
        """Download some columns of a row group, and return them as an Arrow table."""
        from pyarrow import parquet

        spans: list[list[int]] = []
        for chunk in self._chunks(group, columns):
            start = chunk.dictionary_page_offset or chunk.data_page_offset
            if not spans or not 0 <= start - spans[-1][1] <= _GAP_BYTES:
                spans.append([start, start])
            spans[-1][1] = start + chunk.total_compressed_size
        with self._explaining():
            stretches = {start: self._download(start, stop) for start, stop in spans}
            source = _Excerpts(self._tail.object_bytes, stretches)
            file = parquet.ParquetFile(source, metadata=self.footer, pre_buffer=False)
            return file.read_row_group(group, columns, use_threads=False)

    def keys(self, group: int, columns: Sequence[str]) -> Any:
        """As `read`, but the point numbers come from the footer if it shows them to be a range."""
        if columns == ["point"]:
            chunk = next(self._chunks(group, columns))
            known = chunk.statistics if chunk.physical_type == "INT64" else None
            if known and known.has_min_max and known.max - known.min + 1 == chunk.num_values:
                return {"point": np.arange(known.min, known.max + 1)}
        return self.read(group, columns)


class _RowGroup(NamedTuple):
    file: ParquetObject
    number: int
    most_rows: int | None  # how many of its first rows are wanted


def scan_objects(
    paths: Sequence[ObjectPath], schema: Mapping[str, pl.DataType] | None = None
) -> pl.LazyFrame:
    """Scan files of one schema, in order. If it is not given, the first file is asked for it."""

    def find_schema() -> pl.Schema:
        nonlocal schema
        schema = schema or next(_download_ahead(ParquetObject, paths[:1], 1)).schema()
        return pl.Schema(schema)

    # Only this generator's thread may call polars. It can be one of polars' own, so another
    # thread might wait for it while it waits for that thread.
    def frames(
        columns: list[str] | None, predicate: pl.Expr | None, rows: int | None, _batch: int | None
    ) -> Iterator[pl.DataFrame]:
        names = columns or find_schema().names()
        keys = [] if predicate is None else list(dict.fromkeys(predicate.meta.root_names()))
        needed = list(dict.fromkeys([*names, *keys]))
        groups = _row_groups(paths, rows)
        if predicate is not None and keys and (needed != keys or keys == ["point"]):
            groups = _matching(groups, predicate, keys)

        def read(group: _RowGroup) -> Any:
            return group.file.read(group.number, needed).slice(0, group.most_rows)

        for frame in map(pl.DataFrame, _download_ahead(read, groups, _threads_for(needed))):
            yield (frame if predicate is None else frame.filter(predicate)).select(names)

    return register_io_source(frames, schema=find_schema, is_pure=True)


def _download_ahead(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    # During a query polars keeps Ctrl-C to itself, and raises it only when it is given some work.
    return map_ahead(work, items, threads, tick=lambda: pl.select(1))


def _threads_for(columns: Sequence[str]) -> int:
    return min(max(_COLUMNS_IN_HAND // len(columns), _FEWEST_THREADS), _MOST_THREADS)


def _row_groups(paths: Sequence[ObjectPath], rows: int | None) -> Iterator[_RowGroup]:
    """Yield the row groups that hold the first `rows` rows, or all of them."""
    for file in _download_ahead(ParquetObject, paths, _MOST_THREADS):
        for number in range(file.footer.num_row_groups):
            yield _RowGroup(file, number, rows)
            if rows is not None and (rows := rows - file.footer.row_group(number).num_rows) <= 0:
                return


def _matching(
    groups: Iterator[_RowGroup], predicate: pl.Expr, keys: list[str]
) -> Iterator[_RowGroup]:
    """Keep the row groups in which a row passes a filter, judging by its columns alone."""

    def read(group: _RowGroup) -> tuple[_RowGroup, Any]:
        return group, group.file.keys(group.number, keys)

    for group, table in _download_ahead(read, groups, _threads_for(keys)):
        if not pl.DataFrame(table).filter(predicate).is_empty():
            yield group
