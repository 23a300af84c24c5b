"""A dry run: counts a study's points, and estimates time and disk from a few trial chunks."""

import io
import time
from dataclasses import dataclass

from ..store.folder import existing_manifest
from ..store.parts import PARQUET_OPTIONS
from ..store.places import Place
from ..study.file import Study, load_study
from ..wording import Readable, count_of, duration, size
from .describing import describe
from .frames import coded_frame
from .options import count_points, shard_parts
from .resuming import manifest_to_follow

_TRIALS = 5
_TRIAL_S = 0.3


@dataclass(frozen=True, repr=False)
class Estimate(Readable):
    model: str
    points: int
    parts: int
    workers: int
    seconds: float
    disk_bytes: float

    def __str__(self) -> str:
        return (
            f"{self.model}: {count_of(self.points, 'point')} in {count_of(self.parts, 'part')}\n"
            f"Time: about {duration(self.seconds)} on {self.workers} of these cores\n"
            f"Disk: about {size(self.disk_bytes)}"
        )


def estimate(
    study: Study,
    out: Place | None,
    workers: int | None,
    shard: tuple[int, int] | None,
    chunk_points: int | None,
    overwrite: bool,
) -> Estimate:
    """Estimate a run without writing anything. A bad study or folder is refused as in a run."""
    from dask.system import CPU_COUNT

    design = load_study(study)
    manifest = manifest_to_follow(
        design, describe(design, chunk_points), None if overwrite else out
    )
    manifest = (out and existing_manifest(out, manifest, overwrite)) or manifest
    parts = shard_parts(manifest, shard)
    points = count_points(manifest, parts)
    count = min(manifest.chunk_points, design.points, int(_TRIAL_S * 1e9 / design.point_cost_ns))
    if count:
        coded_frame(design, 0, 1)  # so that compiling is not timed
        written = io.BytesIO()
        started = time.process_time()
        for trial in range(_TRIALS):
            first = (design.points - count) * trial // (_TRIALS - 1)
            coded_frame(design, first, count).write_parquet(written, **PARQUET_OPTIONS)
        point_s = (time.process_time() - started) / (_TRIALS * count)
        point_bytes = written.tell() / (_TRIALS * count)
    else:  # even one point is too long to try
        point_s = design.point_cost_ns * 1e-9
        point_bytes = 400 * len(manifest.columns) / manifest.chunk_points
    workers = max(1, min(workers or CPU_COUNT, len(parts)))
    return Estimate(
        design.model_name,
        points,
        len(parts),
        workers,
        points * point_s / workers,
        points * point_bytes,
    )
