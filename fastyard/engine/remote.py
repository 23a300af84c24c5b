"""The code that runs on a cluster's workers."""

import functools
import os
import pickle
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..errors import FastyardError
from ..models import MODELS
from ..store.manifest import read_manifest
from ..store.parts import STAGING, encode_part
from ..version import __version__
from .describing import sample_digest
from .job import Job, added_up, count_statuses


def worker_functions() -> tuple[Callable[[], str], Callable[[bytes, Sequence[int]], Any]]:
    """Return the two functions that Dask sends to workers.

    The first returns what is wrong with the worker's installation, or "". The second is the task
    that finishes some parts, and returns a message if it fails.

    They are nested so that they are pickled by value. They use no global of this module and return
    plain values, so they can report a problem even where fastyard is missing or another version.
    """
    version = __version__

    def find_problem() -> str:
        try:
            import fastyard

            if fastyard.__version__ != version:
                return (
                    f"has fastyard {fastyard.__version__}, and this run has {version}. Install "
                    "the same version on every worker."
                )
            from fastyard.engine import remote  # noqa: F401
        except Exception as error:
            return f"can't import fastyard ({error}). Install fastyard {version} on every worker."
        return ""

    def finish_parts(shipped: bytes, parts: Sequence[int]) -> Any:
        from distributed import get_worker

        # Asked each time, since a worker may join after the start.
        if not (problem := find_problem()):
            from fastyard.engine import remote
            from fastyard.errors import FastyardError

            try:
                return remote.finish_shipped_parts(shipped, parts)
            except FastyardError as error:
                problem = f"failed: {error}"
            except Exception as error:
                problem = f"failed: {type(error).__name__}: {error}. "
                problem += "Mend that, and run the same command again."
        return f"the worker {get_worker().address} {problem}"

    return find_problem, finish_parts


@functools.lru_cache(maxsize=1)
def _unpack(shipped: bytes) -> Job:
    """Unpickle the job, and check that this worker would give the same results as the client."""
    job: Job = pickle.loads(shipped)
    study = job.manifest.study
    drawn = study["sample"]["draws"]["digest"] if study["sample"] else None
    if MODELS[study["model"]].revision != job.revision or sample_digest(job.design) != drawn:
        raise FastyardError(
            "its fastyard, SciPy or NumPy gives other results than this run's. Install the "
            "same versions on every worker."
        )
    return job


def _can_write(job: Job) -> bool:
    """Return whether this worker sees the job's folder, and may write to it."""
    try:
        seen = read_manifest(job.folder) == job.manifest
    except FastyardError:
        return False
    return seen and (not isinstance(job.folder, Path) or os.access(job.folder / STAGING, os.W_OK))


def finish_shipped_parts(shipped: bytes, parts: Sequence[int]) -> list[Any] | dict[str, Any]:
    """Finish the parts, and return their reports as plain tuples.

    If this worker can't write to the folder, compute only the first part. Then return a dict with
    its bytes and statuses, for the client to write.
    """
    job = _unpack(shipped)
    if _can_write(job):
        return [tuple(done) for done in added_up(map(job.finish_part, parts))]
    frame = job.compute(parts[0])
    return {
        "content": encode_part(job.manifest, parts[0], frame),
        "statuses": count_statuses(frame),
    }
