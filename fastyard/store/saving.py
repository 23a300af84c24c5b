"""Writes a file so that it appears whole or not at all."""

import contextlib
import errno
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from ..errors import FastyardError
from .objects import ObjectPath
from .places import Place

# Errors worth a retry: a virus scanner may lock a new file, or a network handle may go stale.
_TRANSIENT_ERRORS = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ESTALE, errno.EIO, errno.EAGAIN)
_WAITS_S = (0.01, 0.05, 0.2, 0.5, 1, 2)


def rename(staged: Path, target: Path, unless: Callable[[], bool] = lambda: False) -> None:
    """Replace `target` with `staged`, retrying after transient errors.

    After each failure `unless` is called. If it returns true, the target is accepted as it is.
    """
    for wait_s in (*_WAITS_S, None):
        try:
            staged.replace(target)
        except OSError as error:
            with contextlib.suppress(FastyardError):  # it may be as hard to read as to replace
                if unless():
                    return
            if wait_s is None or not (
                error.errno in _TRANSIENT_ERRORS or isinstance(error, PermissionError)
            ):
                raise
            time.sleep(wait_s)
        else:
            return


@contextlib.contextmanager
def replacing(target: Place) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `target` if the block succeeds."""
    # The path is absolute, or a library might mistake a folder name with a colon for a URL.
    home = (
        Path(tempfile.gettempdir()) if isinstance(target, ObjectPath) else target.absolute().parent
    )
    staged = home / f".{target.name}.{uuid.uuid4().hex[:8]}"
    try:
        yield staged
        if isinstance(target, Path):
            rename(staged, target)
        else:
            target.upload(staged)
    except (OSError, pl.exceptions.ComputeError) as error:
        raise write_failure(target, error) from None
    finally:
        with contextlib.suppress(OSError):
            staged.unlink()


def write_failure(path: Place, error: Exception) -> FastyardError:
    return FastyardError(
        f"{path}: can't be written: {getattr(error, 'strerror', None) or error}. Finished work is "
        "kept. Free some space or mend the disk, then run the same command again."
    )


@contextlib.contextmanager
def appending(
    target: Place, repetitive: Sequence[str], metadata: Mapping[str, str] | None = None
) -> Iterator[Callable[[pl.DataFrame], None]]:
    """Yield a function that appends frames to a new Parquet file, which then replaces `target`.

    The `repetitive` columns have few distinct values, and are dictionary-encoded.
    """
    from pyarrow import parquet

    with replacing(target) as path, contextlib.ExitStack() as stack:
        writer: Any = None

        def add(frame: pl.DataFrame) -> None:
            nonlocal writer
            table = frame.to_arrow()
            if writer is None:
                whole = [name for name, kind in frame.schema.items() if kind == pl.Int64]
                steps = {name: "DELTA_BINARY_PACKED" for name in whole if name not in repetitive}
                options = {"use_dictionary": list(repetitive), "column_encoding": steps}
                writer = stack.enter_context(parquet.ParquetWriter(path, table.schema, **options))
                writer.add_key_value_metadata(metadata or {})
            writer.write_table(table)

        yield add
