"""The code that runs on a cluster's workers."""

import functools
import os
import pickle
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..errors import FastyardError
from ..models import MODELS
from ..store.client import RefusedError
from ..store.manifest import read_manifest
from ..store.parts import STAGING, encode_part
from ..version import __version__
from .describing import sample_digest
from .job import Job, added_up, count_statuses

# Whether this worker can write to each run's store. Finding that out may take a long wait.
_writes_to_store: dict[str, bool] = {}


def worker_functions(job: Job, all_parts: int) -> tuple[Callable[[], str], Callable[..., Any]]:
    """Return the two functions that Dask sends to workers.

    The first returns what is wrong with the worker's installation, or "". The second is the task
    that finishes some parts, and returns a message if it fails. While it waits for a store, it
    says so in Dask events whose topic is the run's id. If the cluster has more threads than the run
    has parts, that task sends shares of a point to the spare ones.

    They are nested so that they are pickled by value. They use no global of this module and return
    plain values, so they can report a problem even where fastyard is missing or another version.
    """
    version, model, revision = __version__, job.design.model_name, job.revision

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

    def run_share(shipped: bytes) -> Any:
        import pickle

        from fastyard.models import MODELS

        if find_problem() or MODELS[model].revision != revision:
            raise RuntimeError("this worker's fastyard would give other results than the run's")
        return pickle.loads(shipped)()

    def finish_parts(shipped: bytes, parts: Sequence[int], run_id: str) -> Any:
        from distributed import get_worker

        # Asked each time, since a worker may join after the start.
        if not (problem := find_problem()):
            from fastyard.engine import remote
            from fastyard.engine.spare_cores import SpareWorkers, lending
            from fastyard.errors import FastyardError
            from fastyard.store.patience import telling_of_waits

            try:
                with (
                    telling_of_waits(lambda text: get_worker().log_event(run_id, text)),
                    lending(SpareWorkers(all_parts, run_share)),
                ):
                    return remote.finish_shipped_parts(shipped, parts, run_id)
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


def _sees_folder(job: Job) -> bool:
    try:
        return read_manifest(job.folder) == job.manifest
    except FastyardError:
        return False


def _can_write(job: Job, run_id: str) -> bool:
    """Return whether this worker sees the job's folder, and may write to it as far as it knows."""
    if isinstance(job.folder, Path):
        return _sees_folder(job) and os.access(job.folder / STAGING, os.W_OK)
    if run_id not in _writes_to_store:
        _writes_to_store.setdefault(run_id, _sees_folder(job))
    return _writes_to_store[run_id]


def finish_shipped_parts(
    shipped: bytes, parts: Sequence[int], run_id: str
) -> list[Any] | dict[str, Any]:
    """Finish the parts, and return their reports as plain tuples.

    If this worker can't write to the folder, compute only the first part. Then return a dict with
    its bytes and statuses, for the client to write.
    """
    job = _unpack(shipped)
    if _can_write(job, run_id):
        try:
            return [tuple(done) for done in added_up(map(job.finish_part, parts))]
        except RefusedError:  # only a write shows that keys are read-only
            _writes_to_store[run_id] = False
    frame = job.compute(parts[0])
    return {
        "content": encode_part(job.manifest, parts[0], frame),
        "statuses": count_statuses(frame),
    }
