"""`manifest.json`: what a result folder holds, and the study that it came from."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import polars as pl

from ..errors import FastyardError, InputError, quote
from .places import Place

FORMAT = 1
MANIFEST = "manifest.json"

DTYPES: dict[str, pl.DataType] = {
    "float": pl.Float64(),
    "int": pl.Int64(),
    "bool": pl.Boolean(),
    "text": pl.String(),
    "float_list": pl.List(pl.Float64),
    "text_list": pl.List(pl.String),
    "bool_list": pl.List(pl.Boolean),
}


@dataclass(frozen=True)
class Column:
    name: str
    role: str  # point, label, input, output or status
    kind: str
    unit: str = ""
    meaning: str = ""


@dataclass(frozen=True)
class Manifest:
    format: int
    fastyard_version: str
    fingerprint: str
    points: int
    chunk_points: int
    study: dict[str, Any]
    columns: tuple[Column, ...]
    # No result depends on these two, so they may change between runs.
    title: str = field(default="", compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # from loading the study

    @property
    def parts(self) -> int:
        return -(-self.points // self.chunk_points)

    def span(self, part: int) -> tuple[int, int]:
        """Return a part's first point and its number of points."""
        first = part * self.chunk_points
        return first, min(self.chunk_points, self.points - first)

    @property
    def schema(self) -> dict[str, pl.DataType]:
        return {column.name: DTYPES[column.kind] for column in self.columns}

    def names(self, role: str) -> list[str]:
        return [column.name for column in self.columns if column.role == role]

    def to_json(self) -> str:
        content = {key: value for key, value in asdict(self).items() if value not in ("", ())}
        return json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def read_manifest(folder: Place) -> Manifest:
    path = folder / MANIFEST
    try:
        data = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{folder}: this is not a result folder, for it has no {MANIFEST}. Give the folder "
            "that `fastyard run -o` wrote."
        ) from None
    except OSError as error:
        raise FastyardError(f"{path}: can't be read: {error.strerror}.") from None
    if b'"fastyard_version"' not in data:
        raise InputError(f"{path}: fastyard did not write this file. Choose another folder.")
    try:
        raw = json.loads(data)
        if raw["format"] > FORMAT:
            raise InputError(
                f"{path}: fastyard {raw['fastyard_version']} wrote this folder in format "
                f"{raw['format']}, and this one reads up to format {FORMAT}. Upgrade fastyard."
            )
        columns = tuple(Column(**item) for item in raw["columns"])
        manifest = Manifest(**raw | {"columns": columns, "notes": tuple(raw.get("notes", ()))})
        if (
            manifest.fingerprint == fingerprint(manifest.study)
            and manifest.parts
            and manifest.schema
        ):
            return manifest
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, ZeroDivisionError):
        pass
    raise FastyardError(
        f"{path}: the manifest is damaged or was edited. Restore it, or use a new folder."
    )


def fingerprint(study: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(study, sort_keys=True).encode()).hexdigest()[:32]


def differences(old: Any, new: Any, path: str = "") -> Iterator[str]:
    """Yield a phrase for each difference between the studies of two manifests."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from differences(old.get(key), new.get(key), f"{path} {key}".strip())
    elif old != new:
        if path.endswith("digest"):
            yield f"{path.removesuffix(' digest')}: the values differ"
        elif old is None or new is None:
            yield f"{path}: {'added' if old is None else 'removed'}"
        else:
            yield f"{path}: was {quote(old)}, now {quote(new)}"
