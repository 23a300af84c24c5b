"""Runs a study into a result folder, or whatever of it is still missing."""

import contextlib
import os
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError, list_some, quote
from ..models.declaration import Input
from ..store.folder import QUARANTINE, claim, confirm_claim, quarantine_foreign, sweep_staging
from ..store.manifest import Manifest
from ..study.file import Study, load_study
from .describing import describe
from .job import Job, PartDone
from .progress import Progress

_WORKERS = Input("workers", "", "", 1, 4096, kind="int")
_CHUNK_POINTS = Input("chunk_points", "", "", 1, 2**24, kind="int")


@dataclass(frozen=True)
class RunSummary:
    """What a run did. With a shard, the counts are that shard's."""

    folder: Path
    model: str
    points: int
    computed_points: int  # the rest were in the folder already
    statuses: dict[str, int]
    seconds: float


def run(
    study: Study,
    out: str | os.PathLike[str],
    client: Any = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    shard: tuple[int, int] | None = None,
    chunk_points: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> RunSummary:
    """Run a study, given as a path or a dict, into the folder `out`. Running again resumes.

    The work goes to this machine's cores, or `workers` of them, unless a Dask `client` or a
    `scheduler` address is given. `shard=(i, n)` does every n-th part from part i on.
    `chunk_points` sets the points in a part of a new folder. `overwrite` deletes the folder's
    earlier results.
    """
    started = time.monotonic()
    if sum(option is not None for option in (client, workers, scheduler)) > 1:
        raise InputError(
            "a cluster has its own workers. Give one of workers, scheduler and client."
        )
    if client is not None and not hasattr(client, "submit"):
        raise InputError(f"client is {quote(client)}, but must be a distributed.Client.")
    if overwrite and shard:
        raise InputError("with overwrite, shards would delete each other's work. Use a new folder.")
    check_options(workers, shard, chunk_points)
    design = load_study(study)
    with contextlib.ExitStack() as stack:
        if scheduler is not None:
            from .cluster import connect

            client = stack.enter_context(connect(scheduler))
        folder = Path(out)
        manifest = claim(folder, describe(design, chunk_points), overwrite)
        job, parts = Job(design, manifest, folder.absolute()), shard_parts(manifest, shard)
        points = count_points(manifest, parts)
        meter = stack.enter_context(contextlib.closing(Progress(points, progress)))
        if moved := quarantine_foreign(folder, manifest):
            meter.notify(
                f"Moved {list_some(map(quote, moved))} from data to {folder / QUARANTINE}."
            )
        statuses: Counter[str] = Counter()
        faults: Counter[str | None] = Counter()

        def on_done(done: PartDone) -> None:
            statuses.update(done.statuses)
            faults[done.fault] += done.points
            if done.fault not in (None, "missing"):
                meter.notify(
                    f"Replaced a part that was {done.fault}; it is in {folder / QUARANTINE}."
                )
            meter.advance(done.points)

        if client is None:
            from .embedded import run_embedded

            run_embedded(job, parts, workers, on_done)
        else:
            from .cluster import run_on_cluster

            run_on_cluster(job, parts, client, on_done, meter.notify)
    confirm_claim(folder, manifest)
    sweep_staging(folder)
    counts, seconds = dict(statuses.most_common()), time.monotonic() - started
    return RunSummary(folder, design.model_name, points, points - faults[None], counts, seconds)


def check_options(
    workers: int | None, shard: tuple[int, int] | None, chunk_points: int | None
) -> None:
    for item, value in ((_WORKERS, workers), (_CHUNK_POINTS, chunk_points)):
        if value is not None and (not isinstance(value, int) or not item.low <= value <= item.high):
            raise InputError(f"{item.name} is {quote(value)}, but must be {item.domain}.")
    match shard:
        case None:
            pass
        case (int(index), int(count)) if 0 <= index < count:
            pass
        case _:
            raise InputError(
                f"shard is {quote(shard)}, but must be I of N, with I from 0 to N − 1."
            )


def shard_parts(manifest: Manifest, shard: tuple[int, int] | None) -> range:
    index, count = shard or (0, 1)
    return range(index, manifest.parts, count)


def count_points(manifest: Manifest, parts: range) -> int:
    return (len(parts) - 1) * manifest.chunk_points + manifest.span(parts[-1])[1] if parts else 0
