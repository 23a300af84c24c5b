"""Writes a file so that it appears whole or not at all."""

import contextlib
import uuid
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from .parts import write_failure


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Gives a path to write to, which takes the target's place if all goes well."""
    staged = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}")
    try:
        yield staged
        staged.replace(target)
    except (OSError, pl.exceptions.ComputeError) as error:
        raise write_failure(target, error) from None
    finally:
        with contextlib.suppress(OSError):
            staged.unlink()
