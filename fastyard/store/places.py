"""Where a result folder lies: on a disk, or in an object store."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import polars as pl

from ..errors import InputError
from .object_scan import ParquetObject, scan_objects
from .objects import ObjectPath

Place: TypeAlias = Path | ObjectPath
# A Path keeps only one of the two slashes. One letter is a Windows drive.
_URL = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):[/\\]+(.*)", re.DOTALL)
_LITTER = re.compile(r"\.DS_Store|Thumbs\.db|desktop\.ini|\.nfs.*|\._.*", re.IGNORECASE)


def place_of(out: str | os.PathLike[str]) -> Place:
    """Parse a result folder's location as a local path or an S3 address."""
    if isinstance(out, ObjectPath):
        return out
    if not (url := _URL.fullmatch(os.fspath(out))):
        return Path(out)
    if url[1].lower() != "s3":
        raise InputError(
            f"results can't be kept at {url[1]}://. Give a folder, or s3://bucket/prefix."
        )
    bucket, _, key = url[2].replace("\\", "/").partition("/")
    if not re.fullmatch(r"[\w.-]+", bucket) or re.search(r"[?#]|(^|/)\.+(/|$)", key):
        # Not shown, since it may hold a password.
        raise InputError(
            "the s3 address must be just s3://bucket/prefix. Give keys in the AWS variables."
        )
    return ObjectPath(bucket, "/".join(filter(None, key.split("/"))))


def names_in(folder: Place) -> list[str]:
    """List a folder, ignoring system files such as .DS_Store. A missing folder is empty."""
    try:
        return sorted(entry.name for entry in folder.iterdir() if not _LITTER.fullmatch(entry.name))
    except FileNotFoundError:
        return []


def scan_parquet(
    files: Sequence[Place], schema: Mapping[str, pl.DataType] | None = None
) -> pl.LazyFrame:
    """Scan files lazily. Giving their `schema` saves a request to a store."""
    if objects := [file for file in files if isinstance(file, ObjectPath)]:
        return scan_objects(objects, schema)
    paths = [str(file.absolute()) for file in files]
    return pl.scan_parquet(paths, glob=False, hive_partitioning=False)


def parquet_metadata(file: Place) -> dict[str, str]:
    """Return the keys and values in a Parquet file's footer."""
    if isinstance(file, Path):
        return pl.read_parquet_metadata(str(file.absolute()))
    pairs = ParquetObject(file).footer.metadata or {}
    return {key.decode(): value.decode() for key, value in pairs.items()}
