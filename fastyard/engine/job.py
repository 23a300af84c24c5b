"""The unit of work: make sure that one part is in the folder and undamaged."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from ..memory import reusing_allocator
from ..store.folder import confirm_claim, quarantine
from ..store.manifest import Manifest
from ..store.parts import find_fault, part_path, write_part
from ..store.places import Place, scan_parquet
from ..study.design import Design
from .frames import coded_frame


class PartDone(NamedTuple):
    points: int
    fault: str | None  # why it was computed; None where a good part was already there
    statuses: dict[str, int]

    @property
    def was_damaged(self) -> bool:
        return self.fault not in (None, "missing")


@dataclass(frozen=True)
class Job:
    design: Design
    manifest: Manifest
    folder: Place
    revision: int  # of the model that the run has, which may be newer than the manifest's

    def finish_part(self, part: int) -> PartDone:
        """Compute and write a part, unless a good copy is already there.

        This is safe to repeat, and to run twice at once, as Dask does after losing a worker.
        """
        if (found := self.look_at(part)).fault is None:
            return found
        frame = self.compute(part)
        self.write(part, frame)
        return found._replace(statuses=count_statuses(frame))

    def look_at(self, part: int) -> PartDone:
        """Check a part's file. Count its statuses if it is good, and quarantine it if damaged."""
        path = part_path(self.folder, part)
        fault = find_fault(self.folder, self.manifest, part, thorough=True)
        if fault not in (None, "missing"):
            confirm_claim(self.folder, self.manifest)
            quarantine(self.folder, path)
        statuses = {}
        if fault is None:
            rows = scan_parquet([path], self.manifest.schema)
            statuses = count_statuses(rows.select("status").collect())
        return PartDone(self.manifest.span(part)[1], fault, statuses)

    def compute(self, part: int) -> pl.DataFrame:
        """Compute a part. A folder from an earlier revision gets only the columns that it has."""
        frame = coded_frame(self.design, *self.manifest.span(part), reusing_allocator())
        is_older = frame.width > len(self.manifest.columns)
        return frame.select(list(self.manifest.schema)) if is_older else frame

    def write(self, part: int, content: pl.DataFrame | bytes) -> None:
        confirm_claim(self.folder, self.manifest)
        write_part(self.folder, self.manifest, part, content)


def added_up(parts: Iterable[PartDone]) -> list[PartDone]:
    """Merge reports, so that a cluster's client has fewer to handle.

    Parts that were already good become one report, and parts that were missing another. Each
    damaged part keeps its own.
    """
    totals: dict[str | None, PartDone] = {}
    damaged = []
    for done in parts:
        if done.was_damaged:
            damaged.append(done)
            continue
        points, _, statuses = totals.get(done.fault, (0, None, {}))
        counts = Counter(statuses) + Counter(done.statuses)
        totals[done.fault] = PartDone(points + done.points, done.fault, dict(counts))
    return [*totals.values(), *damaged]


def count_statuses(frame: pl.DataFrame) -> dict[str, int]:
    status = frame["status"]
    if status.dtype == pl.Enum and not status.to_physical().max():  # much quicker than counting
        return {status[0]: status.len()}
    return dict(status.value_counts().iter_rows())
