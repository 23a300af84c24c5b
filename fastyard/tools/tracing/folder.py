"""The folder that a trace is saved in."""

import contextlib
import os
from pathlib import Path

import polars as pl

from ...errors import InputError, option, quote
from ...store.manifest import MANIFEST
from ...store.parts import DATA
from ...store.places import place_of
from ...store.saving import replacing, write_failure

WAGONS_FILE, TRAINS_FILE, CHART_FILE = FILES = "wagons.parquet", "trains.parquet", "chart.html"


def check_folder(out: str | os.PathLike[str], overwrite: bool) -> Path:
    """Return the folder, if the files can be written there with no loss. Nothing is made yet."""
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"{option('out')} is {quote(out)}, but must be a folder's name.")
    if not isinstance(folder := place_of(out), Path):
        raise InputError(f"{folder}: a trace is written to a disk. Give a folder's name.")
    for path in (folder, *folder.parents):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: this is a file, so no folder can be made. Choose another.")
    for path in (folder.resolve(), *folder.resolve().parents):
        if path.name == DATA and (path.parent / MANIFEST).exists():
            raise InputError(
                f"{folder}: a result folder's data must hold only its parts. Write elsewhere."
            )
    for path in (folder / name for name in FILES):
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, so no file can be made. Choose another.")
        if path.exists() and not overwrite:
            raise InputError(
                f"{path}: the file exists. Choose another folder, or pass "
                f"{option('overwrite', 'True')}."
            )
    return folder


def write_folder(folder: Path, wagons: pl.DataFrame, trains: pl.DataFrame, page: str) -> None:
    """Write all the files before any takes its name, so that a full disk leaves the old trace."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(folder, error) from None
    with contextlib.ExitStack() as stack:
        wagons.write_parquet(stack.enter_context(replacing(folder / WAGONS_FILE)))
        trains.write_parquet(stack.enter_context(replacing(folder / TRAINS_FILE)))
        stack.enter_context(replacing(folder / CHART_FILE)).write_text(page, "utf-8")
