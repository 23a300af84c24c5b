"""One Parquet part. It carries its own checksum, so a single rename publishes both.

The stamp in its footer reads `fastyard-part:<fingerprint>:<first point>:<points>:<checksum>`.
The checksum is XXH3-128 of the whole file with the checksum's own digits as zeros.
"""

import contextlib
import functools
import io
import json
import os
import re
import uuid
from pathlib import Path
from typing import Any, BinaryIO, Final

import polars as pl
import xxhash

from ..errors import FastyardError
from .manifest import Manifest
from .objects import ObjectPath
from .places import Place
from .saving import rename, write_failure

DATA = "data"
STAGING = ".staging"
# Row groups are small, since an analysis reads whole ones for the few rows that it may need.
PARQUET_OPTIONS: Final[dict[str, Any]] = {"compression": "snappy", "row_group_size": 2**16}
_BLANK = b"0" * 32
_FOOTER_BYTES = 2**16
_NAME = re.compile(r"part-([0-9]{13})\.parquet")


def part_name(part: int) -> str:
    return f"part-{part:013d}.parquet"


def part_number(name: str) -> int | None:
    found = _NAME.fullmatch(name)
    return int(found[1]) if found else None


def own_part(manifest: Manifest, name: str) -> int | None:
    """Return the part number in a file's name, or None if the study has no such part."""
    part = part_number(name)
    return part if part is not None and part < manifest.parts else None


def part_path(folder: Place, part: int) -> Place:
    return folder / DATA / part_name(part)


def _stamp(manifest: Manifest, part: int) -> bytes:
    first, count = manifest.span(part)
    return f"fastyard-part:{manifest.fingerprint}:{first}:{count}:".encode()


def _find_checksum(file: BinaryIO, stamp: bytes) -> int | str:
    """Return the checksum's offset in the file, or a word for what is wrong with the file."""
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
    """Hash the file, with zeros in place of the stored checksum at `offset`."""
    digest = xxhash.xxh3_128()
    buffer = memoryview(bytearray(2**18))
    file.seek(0)
    left = offset
    while left and (count := file.readinto(buffer[: min(left, len(buffer))])):  # type: ignore[attr-defined]
        digest.update(buffer[:count])
        left -= count
    file.seek(offset + len(_BLANK))
    digest.update(_BLANK + file.read())
    return digest.hexdigest().encode()


def _opened(path: Place, whole: bool) -> BinaryIO:
    """Open a part. From S3, download only enough to hold the footer, unless `whole` is set."""
    if isinstance(path, Path):
        return path.open("rb")
    content = path.read_bytes(None if whole else _FOOTER_BYTES)
    cut_short = not whole and int.from_bytes(content[-8:-4], "little") + 8 > len(content)
    return io.BytesIO(path.read_bytes() if cut_short else content)


def find_fault(folder: Place, manifest: Manifest, part: int, *, thorough: bool) -> str | None:
    """Return None for a good part, or else "missing", "truncated", "altered" or "foreign".

    Without `thorough` only the footer is read, which misses changes within the data.
    """
    path = part_path(folder, part)
    try:
        with _opened(path, thorough) as file:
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


def as_read(frame: pl.DataFrame) -> pl.DataFrame:
    """Convert enum columns to text, which is how a reader of the part sees them."""
    return frame.cast({name: pl.String for name, kind in frame.schema.items() if kind == pl.Enum})


@functools.lru_cache(maxsize=8)
def _arrow_schema(columns: tuple[tuple[str, pl.DataType], ...]) -> str:
    """Return the Arrow schema metadata that declares the enum columns as text.

    Parquet stores enums and text alike, so with this metadata they are read back as text.
    """
    empty = io.BytesIO()
    as_read(pl.DataFrame(schema=columns)).write_parquet(empty)
    return pl.read_parquet_metadata(io.BytesIO(empty.getvalue()))["ARROW:schema"]


def _write_stamped(file: BinaryIO, manifest: Manifest, part: int, frame: pl.DataFrame) -> None:
    """Write the frame with a blank checksum in its stamp, and then fill the checksum in."""
    stamp = _stamp(manifest, part)
    about = {
        "format": manifest.format,
        "model": manifest.study["model"],
        "constants": manifest.study["constants"],
        "units": {column.name: column.unit for column in manifest.columns if column.unit},
    }
    metadata = {"fastyard": json.dumps(about), "fastyard.stamp": (stamp + _BLANK).decode()}
    metadata["ARROW:schema"] = _arrow_schema(tuple(frame.schema.items()))
    try:
        frame.write_parquet(file, metadata=metadata, **PARQUET_OPTIONS)
    except pl.exceptions.PolarsError:
        # polars can report a full disk as a format error. One more write raises the real OSError.
        file.write(bytes(2**20))
        raise
    offset = _find_checksum(file, stamp)
    if isinstance(offset, str):
        raise OSError(f"the part came out {offset}")
    checksum = _checksum(file, offset)
    file.seek(offset)
    file.write(checksum)


def encode_part(manifest: Manifest, part: int, frame: pl.DataFrame) -> bytes:
    _write_stamped(file := io.BytesIO(), manifest, part, frame)
    return file.getvalue()


def write_part(folder: Place, manifest: Manifest, part: int, content: pl.DataFrame | bytes) -> None:
    """Write a part atomically, from its frame or from the bytes that `encode_part` returned."""
    target = part_path(folder, part)
    if isinstance(target, ObjectPath):
        target.write_bytes(
            content if isinstance(content, bytes) else encode_part(manifest, part, content)
        )
        return
    staged = Path(folder, STAGING, f"{target.name}.{uuid.uuid4().hex}")

    def is_there() -> bool:
        return find_fault(folder, manifest, part, thorough=True) is None

    try:
        with staged.open("w+b") as file:
            if isinstance(content, bytes):
                file.write(content)
            else:
                _write_stamped(file, manifest, part, content)
        # The rename may fail if another run finished this part first, and has it open or has
        # deleted our temporary file. That is harmless if its part is good.
        rename(staged, target, unless=is_there)
    except (OSError, pl.exceptions.PolarsError) as error:
        raise write_failure(target, error) from None
    finally:
        with contextlib.suppress(OSError):
            staged.unlink()
