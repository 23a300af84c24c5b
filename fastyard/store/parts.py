"""One Parquet part. It carries its own checksum, so a single rename publishes both.

The stamp in its footer reads `fastyard-part:<fingerprint>:<first point>:<points>:<checksum>`.
The checksum is XXH3-128 of the whole file with the checksum's own digits as zeros.
"""

import contextlib
import json
import os
import re
import uuid
from pathlib import Path
from typing import BinaryIO, Final

import polars as pl
import xxhash

from ..errors import FastyardError
from .manifest import Manifest

DATA, STAGING = "data", ".staging"
COMPRESSION: Final = "snappy"
_BLANK = b"0" * 32
_NAME = re.compile(r"part-([0-9]{13})\.parquet")


def part_name(part: int) -> str:
    return f"part-{part:013d}.parquet"


def part_number(name: str) -> int | None:
    found = _NAME.fullmatch(name)
    return int(found[1]) if found else None


def own_part(manifest: Manifest, name: str) -> int | None:
    """The part of this study that a file's name stands for, if any."""
    part = part_number(name)
    return part if part is not None and part < manifest.parts else None


def part_path(folder: Path, part: int) -> Path:
    return folder / DATA / part_name(part)


def _stamp(manifest: Manifest, part: int) -> bytes:
    first, count = manifest.span(part)
    return f"fastyard-part:{manifest.fingerprint}:{first}:{count}:".encode()


def _find_checksum(file: BinaryIO, stamp: bytes) -> int | str:
    """The checksum's offset in the file, or what is wrong with the file."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - 8, 0))
    tail = file.read(8)
    footer_start = size - 8 - int.from_bytes(tail[:4], "little")
    if tail[4:] != b"PAR1" or footer_start < 0:
        return "truncated"
    file.seek(footer_start)
    footer = file.read()
    if (at := footer.rfind(stamp)) < 0:
        return "foreign" if b"fastyard-part:" in footer else "altered"
    return footer_start + at + len(stamp)


def _checksum(file: BinaryIO, offset: int) -> bytes:
    digest, buffer = xxhash.xxh3_128(), memoryview(bytearray(2**18))
    file.seek(0)
    left = offset
    while left and (count := file.readinto(buffer[: min(left, len(buffer))])):  # type: ignore[attr-defined]
        digest.update(buffer[:count])
        left -= count
    file.seek(offset + len(_BLANK))
    digest.update(_BLANK + file.read())
    return digest.hexdigest().encode()


def find_fault(folder: Path, manifest: Manifest, part: int, *, thorough: bool) -> str | None:
    """None for a good part, else: missing, truncated, altered or foreign.

    Without `thorough` only the footer is read, which misses changes within the data.
    """
    path = part_path(folder, part)
    try:
        with path.open("rb") as file:
            offset = _find_checksum(file, _stamp(manifest, part))
            if isinstance(offset, str):
                return offset
            file.seek(offset)
            stored = file.read(len(_BLANK))
            return "altered" if thorough and stored != _checksum(file, offset) else None
    except FileNotFoundError:
        return "missing"
    except IsADirectoryError:
        return "foreign"
    except OSError as error:
        raise FastyardError(f"{path}: can't be read: {error.strerror}.") from None


def write_part(folder: Path, manifest: Manifest, part: int, frame: pl.DataFrame) -> None:
    stamp, target = _stamp(manifest, part), part_path(folder, part)
    staged = folder / STAGING / f"{target.name}.{uuid.uuid4().hex}"
    about = {
        "format": manifest.format,
        "model": manifest.study["model"],
        "constants": manifest.study["constants"],
        "units": {column.name: column.unit for column in manifest.columns if column.unit},
    }
    metadata = {"fastyard": json.dumps(about), "fastyard.stamp": (stamp + _BLANK).decode()}
    try:
        with staged.open("w+b") as file:
            try:
                frame.write_parquet(file, compression=COMPRESSION, metadata=metadata)
            except pl.exceptions.PolarsError:
                # polars can report a full disk as a flaw in the format. Writing on gets the reason.
                file.write(bytes(2**20))
                raise
            offset = _find_checksum(file, stamp)
            if isinstance(offset, str):
                raise OSError(f"the part came out {offset}")
            checksum = _checksum(file, offset)
            file.seek(offset)
            file.write(checksum)
        staged.replace(target)
    except (OSError, pl.exceptions.PolarsError) as error:
        with contextlib.suppress(OSError):
            staged.unlink()
        # Another run that finished this part first may have swept away our staged copy.
        if not (isinstance(error, FileNotFoundError) and target.exists()):
            raise write_failure(target, error) from None


def write_failure(path: Path, error: Exception) -> FastyardError:
    return FastyardError(
        f"{path}: can't be written: {getattr(error, 'strerror', None) or error}. Finished work is "
        "kept. Free some space or mend the disk, then run the same command again."
    )
