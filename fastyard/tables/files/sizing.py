"""Refuses a table past its limits before it is held in memory."""

import contextlib
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import polars as pl

from ... import limits
from ...errors import InputError
from ..sheet import too_many_rows
from .decoding import check_file

_BLOCK_BYTES = 2**20


def check_size(path: Path, header_line: Callable[[bytes], int]) -> None:
    """Refuse a file with too many bytes or rows. A damaged file is left for its reader.

    `header_line` returns the header's line number, given the first bytes of a text file.
    """
    check_file(path, limits.TABLE_BYTES)
    damage = (
        OSError,
        ValueError,
        NotImplementedError,
        zipfile.BadZipFile,
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
    )
    unpacked = rows = 0
    with contextlib.suppress(*damage), path.open("rb") as file:
        start = file.read(_BLOCK_BYTES)
        if start.startswith(b"PAR1"):
            rows = pl.scan_parquet(path.absolute(), glob=False).select(pl.len()).collect().item()
        elif start.startswith(b"PK\x03\x04"):
            unpacked = sum(item.file_size for item in zipfile.ZipFile(file).infolist())
        elif (
            not start.startswith(b"\xd0\xcf")
            and (rows := _count_lines(start, file) - 1) > limits.TABLE_ROWS
        ):
            rows -= header_line(start) - 1
    if rows > limits.TABLE_ROWS:
        raise too_many_rows(str(path))
    if unpacked > limits.TABLE_BYTES:
        raise InputError(
            f"{path}: the workbook is too large: it unpacks to {unpacked >> 20:,} MiB, and the "
            f"limit is {limits.TABLE_BYTES >> 20} MiB. Save the table as CSV or Parquet."
        )


def _count_lines(block: bytes, file: BinaryIO) -> int:
    """Count the lines in `block` and the rest of `file`, leaving out empty ones at the end."""
    end = b"\n" if b"\n" in block else b"\r"
    count = 0
    trailing = 0
    while block:
        filled = len(block.rstrip(b"\r\n\0 \t,;"))
        count += block.count(end)
        trailing = trailing * (not filled) + block.count(end, filled)
        block = file.read(_BLOCK_BYTES)
    return count - trailing + 1
