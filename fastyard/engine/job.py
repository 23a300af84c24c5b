"""The unit of work: see to it that one part is in the folder, and good."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import polars as pl

from ..memory import reusing_allocator
from ..store.folder import confirm_claim, quarantine
from ..store.manifest import Manifest
from ..store.parts import find_fault, part_path, write_part
from ..study.design import Design
from .frames import compute_frame


class PartDone(NamedTuple):
    points: int
    fault: str | None  # why it was computed; None where a good part was already there
    statuses: dict[str, int]


@dataclass(frozen=True)
class Job:
    design: Design
    manifest: Manifest
    folder: Path
    revision: int  # of the model that the run has, which may be newer than the manifest's

    def finish_part(self, part: int) -> PartDone:
        """Safe to repeat, and to run twice at once, as Dask does after losing a worker."""
        path = part_path(self.folder, part)
        fault = find_fault(self.folder, self.manifest, part, thorough=True)
        if fault is None:
            status = pl.read_parquet(path, columns=["status"], glob=False, hive_partitioning=False)
            return PartDone(status.height, None, _count(status["status"]))
        if fault != "missing":
            confirm_claim(self.folder, self.manifest)
            quarantine(self.folder, path)
        frame = compute_frame(self.design, *self.manifest.span(part), reusing_allocator())
        if frame.width > len(self.manifest.columns):
            frame = frame.select(list(self.manifest.schema))
        confirm_claim(self.folder, self.manifest)
        write_part(self.folder, self.manifest, part, frame)
        return PartDone(frame.height, fault, _count(frame["status"]))


def _count(status: pl.Series) -> dict[str, int]:
    if status.str.len_bytes().max() == len("ok"):  # the shortest word, and the quickest test
        return {"ok": status.len()}
    return dict(status.value_counts().iter_rows())
