"""A dry run: counts a study's points, and estimates time and disk from a few trial chunks."""

import io
import time
from dataclasses import dataclass

import numpy as np

from ..models.batch import Extremes
from ..models.precision import longest_growth_s
from ..store.folder import existing_manifest
from ..store.parts import PARQUET_OPTIONS
from ..store.places import Place
from ..study.design import Design
from ..wording import Readable, count_of, duration, size
from .describing import describe
from .frames import coded_frame
from .options import count_points, shard_parts
from .resuming import manifest_to_follow
from .solve.bisecting import without_precision

_TRIALS = 5
_TRIAL_S = 0.3
_LONGEST_TRIAL_S = 3  # a single point may take this long, and then there are fewer trials
# The values that `[solve]` tries at a point: usually, and when it scans the range too.
_USUAL_VALUES, _MOST_VALUES = 12, 50


@dataclass(frozen=True, repr=False)
class Estimate(Readable):
    """What a run would take. With `precision` its time lies from `seconds` to `most_seconds`."""

    model: str
    points: int
    parts: int
    workers: int
    seconds: float
    disk_bytes: float
    most_seconds: float | None = None
    timed: bool = True  # False if a point is too long to try
    caveats: tuple[str, ...] = ()  # why the time is uncertain

    def __str__(self) -> str:
        time_text = f"about {duration(self.seconds)}"
        if self.most_seconds is not None:
            time_text = (
                f"{'at least' if self.timed else 'perhaps'} {duration(self.seconds)}, and up to "
                f"about {duration(self.most_seconds)},"
            )
        return (
            f"{self.model}: {count_of(self.points, 'point')} in {count_of(self.parts, 'part')}\n"
            f"Time: {time_text} on {self.workers} of these cores\n"
            + "".join(f"  {caveat}\n" for caveat in self.caveats)
            + f"Disk: about {size(self.disk_bytes)}"
        )


def estimate(
    design: Design,
    out: Place | None,
    workers: int | None,
    shard: tuple[int, int] | None,
    chunk_points: int | None,
    overwrite: bool,
) -> Estimate:
    """Estimate a run without writing anything. A bad folder is refused as in a run."""
    from dask.system import CPU_COUNT

    manifest = manifest_to_follow(
        design, describe(design, chunk_points), None if overwrite else out
    )
    manifest = (out and existing_manifest(out, manifest, overwrite)) or manifest
    parts = shard_parts(manifest, shard)
    points = count_points(manifest, parts)
    lengthens = any(output.only_with == "precision" for output in design.outputs)
    point_s = _plain_point_s(design) if lengthens else design.point_cost_ns * 1e-9
    point_bytes = 400 * len(manifest.columns) / manifest.chunk_points
    caveats = []
    if timed := point_s <= _LONGEST_TRIAL_S:
        point_s, point_bytes = _try_points(design, manifest.chunk_points, point_s)
    else:
        caveats.append("A point is too long to try, so this rests on the model's rough cost.")
    workers = max(1, min(workers or CPU_COUNT, len(parts)))
    seconds, most_seconds = points * point_s / workers, None
    if lengthens:
        searches = bool(design.solve and design.solve.limits)
        growth_s = longest_growth_s() * (_MOST_VALUES if searches else 1)
        most_seconds = seconds + points * growth_s / workers
        caveats.append(
            "Only the run itself shows how far precision lengthens a point. Near its capacity "
            f"that takes up to about {duration(longest_growth_s())}"
            + f", for each of up to about {_MOST_VALUES} values that [solve] tries" * searches
            + "."
        )
    return Estimate(
        design.model_name,
        points,
        len(parts),
        workers,
        seconds,
        points * point_bytes,
        most_seconds,
        timed,
        tuple(caveats),
    )


def _firsts(design: Design, count: int, trials: int) -> list[int]:
    """Return the first points of trials of `count` points each, spread evenly over the study."""
    return [(design.points - count) * trial // max(trials - 1, 1) for trial in range(trials)]


def _plain_point_s(design: Design) -> float:
    """Return the model's rough time for the longest of some points, if no run is lengthened."""
    solve, costs_ns = design.solve, []
    for first in _firsts(design, 1, _TRIALS):
        values = without_precision(design.unscaled(first, 1), 1)
        point = {name: np.ravel(value)[0] for name, value in values.items()}
        ends = [{solve.item.name: solve.low}, {solve.item.name: solve.high}] if solve else [{}, {}]
        low, high = (design.apply_scales(point | end) for end in ends)
        costs_ns.append(
            np.max(design.model.cost_ns(Extremes(low, high, design.sections, "", str, {})))
        )
    return float(max(costs_ns)) * 1e-9 * (_USUAL_VALUES if solve else 1)


def _try_points(design: Design, chunk_points: int, rough_s: float) -> tuple[float, float]:
    """Measure the seconds and the bytes of a point, with no run lengthened."""
    count = max(1, min(chunk_points, design.points, int(_TRIAL_S / rough_s)))
    trials = min(_TRIALS, int(_LONGEST_TRIAL_S / rough_s))
    # So that compiling is not timed. No trial starts at this point, whose work may be cached.
    coded_frame(design, design.points // 3, 1, lengthens=False)
    written = io.BytesIO()
    started = time.process_time()
    for first in _firsts(design, count, trials):
        coded_frame(design, first, count, lengthens=False).write_parquet(written, **PARQUET_OPTIONS)
    return (time.process_time() - started) / (trials * count), written.tell() / (trials * count)
