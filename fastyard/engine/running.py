"""Runs a study into a result folder, computing only the parts that are missing or damaged."""

import contextlib
import os
import time
from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, overload

from ..errors import InputError, list_some, option, quote
from ..store.folder import QUARANTINE, claim, confirm_claim, quarantine_foreign, sweep_staging
from ..store.parts import DATA
from ..store.places import Place, place_of
from ..study.file import Study, load_study
from ..wording import Readable, count_of, duration, table_text
from .describing import describe
from .estimating import Estimate, estimate
from .job import Job, PartDone
from .options import check_options, count_points, shard_parts
from .progress import Progress, with_progress
from .resuming import manifest_to_follow
from .solve.solving import MET_TODAY, note_false_headroom
from .waiting import interruptibly


@dataclass(frozen=True, repr=False)
class RunSummary(Readable):
    """What a run did. With a shard, the counts are that shard's."""

    folder: Place
    model: str
    points: int
    computed_points: int  # the rest were in the folder already
    statuses: dict[str, int]
    seconds: float
    shard: tuple[int, int] | None = None

    def __str__(self) -> str:
        kept = self.points - self.computed_points
        title = self.model + (", shard {}/{}".format(*self.shard) if self.shard else "")
        return "\n".join(
            [
                f"{title}: {count_of(self.points, 'point')} in {duration(self.seconds)}"
                + (f" ({kept:,} were already done)" if kept else ""),
                *table_text(((word, f"{count:,}") for word, count in self.statuses.items()), "  "),
                f"Results: {self.folder / DATA}",
            ]
        )


@overload
def run(
    study: Study,
    out: str | os.PathLike[str],
    client: Any = None,
    *,
    dry_run: Literal[False] = False,
    **options: Any,
) -> RunSummary: ...
@overload
def run(
    study: Study, out: str | os.PathLike[str] | None = None, *, dry_run: bool, **options: Any
) -> RunSummary | Estimate: ...
def run(  # type: ignore[misc]
    study: Study,
    out: str | os.PathLike[str] | None = None,
    client: Any = None,
    *,
    workers: int | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    shard: tuple[int, int] | None = None,
    chunk_points: int | None = None,
    overwrite: bool = False,
    dry_run: bool = False,
    progress: bool | None = None,
) -> RunSummary | Estimate:
    """Run a study, given as a path or a dict, into `out`: a folder, or s3://bucket/prefix.

    Running again resumes. The work goes to this machine's cores, or `workers` of them, unless a
    Dask `client` or a `scheduler` is given, by its address or its scheduler file. `shard=(i, n)`
    does every n-th part from part i on. `chunk_points` sets the points in a part of a new folder.
    `overwrite` deletes the folder's earlier results. `dry_run` only checks the study, and estimates
    the time and the disk. `progress` is on by default in a notebook.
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
    if dry_run:
        place = None if out is None else place_of(out)
        trial = partial(estimate, load_study(study), place, workers, shard, chunk_points, overwrite)
        return with_progress(trial, progress)
    if out is None:
        raise InputError(f"there is no folder for the results. Give one with {option('out')}.")
    folder = place_of(out)
    design = load_study(study)
    with contextlib.ExitStack() as stack:
        if scheduler is not None:
            from .connecting import connect

            client = stack.enter_context(connect(scheduler))
        earlier = None if overwrite else folder
        wanted = with_progress(
            lambda: manifest_to_follow(design, describe(design, chunk_points), earlier), progress
        )
        manifest = claim(folder, wanted, overwrite)
        job = Job(design, manifest, folder.absolute(), design.model.revision)
        parts = shard_parts(manifest, shard)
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
            if done.was_damaged:
                meter.notify(
                    f"Replaced a part that was {done.fault}; it is in {folder / QUARANTINE}."
                )
            meter.advance(done.points)

        if client is None:
            from .embedded import run_embedded

            interruptibly(partial(run_embedded, job, parts, workers, on_done), meter.tick)
        else:
            from .cluster import run_on_cluster

            run_on_cluster(job, parts, client, on_done, meter)
    confirm_claim(folder, manifest)
    sweep_staging(folder)
    if design.solve and parts and MET_TODAY in manifest.names("output"):
        note_false_headroom(design, folder, parts)
    counts = dict(statuses.most_common())
    seconds = time.monotonic() - started
    return RunSummary(
        folder, design.model_name, points, points - faults[None], counts, seconds, shard
    )
