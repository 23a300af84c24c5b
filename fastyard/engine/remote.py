"""The code that runs on a cluster's workers."""

import functools
import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import FastyardError
from ..models import MODELS
from ..store.manifest import read_manifest
from ..store.parts import STAGING
from ..version import __version__
from .describing import sample_digest
from .job import Job


def worker_functions(job: Job) -> tuple[Callable[[], str], Callable[[bytes, int], Any]]:
    """Two functions for Dask to ship: a worker's problem, if any, and the task for one part.

    Nested functions travel by value. They name nothing of this module and return plain values,
    so that they can speak up on a worker that has no fastyard, or another one.
    """
    version = __version__
    wanted = (str(job.folder), job.manifest.fingerprint)

    def find_problem() -> str:
        try:
            import fastyard

            if fastyard.__version__ != version:
                return (
                    f"has fastyard {fastyard.__version__}, and this run has {version}. Install "
                    "the same version on every worker."
                )
            from fastyard.engine import remote
        except ImportError as error:
            return f"can't import fastyard ({error}). Install fastyard {version} on every worker."
        return remote.folder_problem(*wanted)

    def finish_part(shipped: bytes, part: int) -> Any:
        # Asked each time, since a worker may join after the start.
        if problem := find_problem():
            return f"a worker that joined late {problem}"
        from fastyard.engine import remote

        return remote.finish_shipped_part(shipped, part)

    return find_problem, finish_part


def folder_problem(folder: str, fingerprint: str) -> str:
    try:
        seen = read_manifest(Path(folder)).fingerprint == fingerprint
    except FastyardError:
        seen = False
    if not seen:
        return f"can't see the folder {folder}. Write to a disk that every worker has at that path."
    if not os.access(Path(folder) / STAGING, os.W_OK):
        return f"can't write to the folder {folder}. Give its user the right to."
    return ""


@functools.lru_cache(maxsize=1)
def _unpack(shipped: bytes) -> Job:
    job: Job = pickle.loads(shipped)
    study = job.manifest.study
    drawn = study["sample"]["draws"]["digest"] if study["sample"] else None
    if MODELS[study["model"]].revision != job.revision or sample_digest(job.design) != drawn:
        raise FastyardError(
            "a worker's fastyard, SciPy or NumPy gives other results than this run's. Install the "
            "same versions on every worker."
        )
    return job


def finish_shipped_part(shipped: bytes, part: int) -> tuple[Any, ...] | str:
    try:
        return tuple(_unpack(shipped).finish_part(part))
    except FastyardError as error:
        return str(error)
