"""Looks at a result folder: what is there, what is wrong, and the results themselves."""

import bisect
import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from fastyard_kernels.core.arrays import Integers

from ..errors import FastyardError, IncompleteError, InputError, list_some, option
from .manifest import Manifest, read_manifest
from .parts import DATA, find_fault, own_part, part_name, part_path
from .patience import map_ahead
from .places import Place, names_in, place_of, scan_parquet

# polars counts at most 2³² rows. This is far fewer, since the long form multiplies the rows.
SLICE_ROWS = 2**27
_CHECKING_THREADS = 8
_CHECKS_AHEAD = 1000  # so that one slow part holds up no other thread


@dataclass(frozen=True)
class Survey:
    folder: Place
    manifest: Manifest
    good: list[int]  # part numbers, rising
    faults: dict[str, str]  # by file name: truncated, altered or foreign

    @property
    def complete(self) -> bool:
        return len(self.good) == self.manifest.parts

    @property
    def points_done(self) -> int:
        return sum(self.manifest.span(part)[1] for part in self.good)

    def has(self, parts: Integers) -> list[bool]:
        """Return whether each of these parts is present and good."""
        places = [bisect.bisect_left(self.good, part) for part in parts.tolist()]
        return [
            self.good[i : i + 1] == [part] for i, part in zip(places, parts.tolist(), strict=True)
        ]

    def slices(self) -> Iterator["Survey"]:
        """Split the good parts into surveys small enough for polars' 32-bit row count."""
        step = max(1, SLICE_ROWS // self.manifest.chunk_points)
        for first in range(0, len(self.good), step):
            yield replace(self, good=self.good[first : first + step])

    def missing(self) -> Iterator[tuple[int, int]]:
        """Yield the first and last number of each range of missing or damaged parts."""
        for before, after in zip([-1, *self.good], [*self.good, self.manifest.parts], strict=True):
            if after > before + 1:
                yield before + 1, after - 1

    def points_per_second(self) -> float | None:
        """Estimate the run's speed from the modification times of the latest parts."""
        good = set(map(part_name, self.good))
        paths = (
            [path for path in (self.folder / DATA).iterdir() if path.name in good] if good else []
        )
        times = sorted(p.stat().st_mtime if isinstance(p, Path) else p.modified_s for p in paths)[
            -200:
        ]
        if len(times) < 3 or times[-1] == times[0]:
            return None
        return (len(times) - 1) * self.points_done / len(self.good) / (times[-1] - times[0])

    def refuse_clashes(self, written: Collection[str], writer: str) -> None:
        """Refuse a label that has the same name as a column that `writer` is about to add."""
        for name in self.manifest.names("label"):
            if name in written:
                raise InputError(
                    f"{self.folder}: the label {name!r} has the name of a column that {writer} "
                    f'writes. Rename it under [table], as in columns = {{ my_{name} = "{name}" }}.'
                )

    def scan(self, parts: list[int] | None = None) -> pl.LazyFrame:
        """Scan the given parts lazily, or all the good parts by default."""
        if not self.good:
            return pl.LazyFrame(schema=self.manifest.schema)
        paths = [part_path(self.folder, part) for part in parts or self.good]
        return scan_parquet(paths, self.manifest.schema)

    def scan_span(self, first: int, count: int) -> pl.LazyFrame:
        """Scan `count` consecutive points lazily. All their parts must be good.

        On a disk, rows are found by their positions, since `point` is the slowest column to decode.
        A store's scan can skip row groups only by a filter on it.
        """
        size = self.manifest.chunk_points
        rows = self.scan(list(range(first // size, (first + count - 1) // size + 1)))
        if not isinstance(self.folder, Path):
            return rows.filter(pl.col("point").is_between(first, first + count - 1))
        rows = rows.slice(first % size, count).drop("point").with_row_index("point")
        return rows.with_columns(pl.col("point").cast(pl.Int64) + first)


def survey(out: str | os.PathLike[str], *, thorough: bool = False) -> Survey:
    """Check every file in a folder's `data`. With `thorough`, verify the checksums too."""
    folder = place_of(out)
    manifest = read_manifest(folder)
    parts = {name: own_part(manifest, name) for name in names_in(folder / DATA)}

    def check(part: int | None) -> str | None:
        return "foreign" if part is None else find_fault(folder, manifest, part, thorough=thorough)

    found: Iterator[str | None] = map(check, parts.values())
    if thorough or not isinstance(folder, Path):
        found = map_ahead(check, parts.values(), _CHECKING_THREADS, ahead=_CHECKS_AHEAD)
    faults = {name: fault for name, fault in zip(parts, found, strict=True) if fault}
    good = [part for name, part in parts.items() if part is not None and name not in faults]
    return Survey(folder, manifest, good, faults)


def open_results(out: str | os.PathLike[str], incomplete: bool, *, thorough: bool) -> Survey:
    """Survey a folder for analysis. It must be complete, unless `incomplete` is set."""
    found = survey(out, thorough=thorough)
    if found.complete or incomplete:
        return found
    fix = (
        "Run the study again to finish it, or take what there is with "
        f"{option('incomplete', 'True')}."
    )
    if found.faults:
        damage = list_some(f"{name} is {fault}" for name, fault in found.faults.items())
        raise FastyardError(f"{found.folder}: the folder is damaged: {damage}. {fix}")
    raise IncompleteError(
        f"{found.folder}: only {found.points_done:,} of {found.manifest.points:,} points are done. "
        + fix
    )
