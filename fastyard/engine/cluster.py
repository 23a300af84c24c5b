"""Runs a job on a Dask cluster, with a bounded number of parts in flight."""

import contextlib
import itertools
import logging
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

import distributed
from distributed.comm.core import CommClosedError

from ..errors import FastyardError, InputError
from .job import Job, PartDone
from .remote import worker_functions

_CONNECT_S = 10
_POLL_S = 1
_PARTS_PER_THREAD = 3
_LEAST_IN_FLIGHT = 16  # an adaptive cluster grows only when it sees work waiting
_KILLED_RETRIES = 3  # on top of Dask's own, since pre-emption kills workers that did no wrong
_RESUME = "Finished parts are kept: run the same command again to resume."


@contextlib.contextmanager
def connect(address: str) -> Iterator[distributed.Client]:
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"the scheduler {address!r} is no address ({error}). Write tcp://HOST:PORT."
        ) from None
    except OSError:
        raise FastyardError(
            f"no Dask scheduler answered at {address} within {_CONNECT_S} s. Check the address, "
            "and that `dask scheduler` is running."
        ) from None
    # Dask logs a traceback for each try to reach a lost scheduler, which we report once.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        with contextlib.suppress(OSError, TimeoutError):
            client.close(timeout=2)
        log.setLevel(level)


def run_on_cluster(
    job: Job,
    parts: range,
    client: Any,
    on_done: Callable[[PartDone], None],
    notify: Callable[[str], None],
) -> None:
    in_flight: dict[Any, tuple[int, int]] = {}  # a future's part, and how often it was killed
    try:
        _drive(job, parts, client, in_flight, on_done, notify)
    except (
        CancelledError,
        CommClosedError,
        OSError,
        distributed.client.ClosedClientError,
    ) as error:
        raise FastyardError(
            f"the Dask scheduler was lost, or it cancelled the work. {_RESUME}"
        ) from error
    finally:
        # Releasing cancels what has not started, and unlike cancel() waits for no answer.
        for future in in_flight:
            future.release()


def _drive(
    job: Job,
    parts: range,
    client: Any,
    in_flight: dict[Any, tuple[int, int]],
    on_done: Callable[[PartDone], None],
    notify: Callable[[str], None],
) -> None:
    find_problem, finish_part = worker_functions(job)
    # A worker that dies while it is asked is no reason to stop: each task asks again.
    answers = client.run(find_problem, on_error="ignore")
    if problems := {worker: problem for worker, problem in answers.items() if problem}:
        worker, problem = min(problems.items())
        others = f" {len(problems)} workers have a problem." if len(problems) > 1 else ""
        raise FastyardError(f"the worker {worker} {problem}{others}")
    run_id = uuid.uuid4().hex
    # A task and not scattered data, which would be lost with the workers that hold it. As bytes,
    # so that the scheduler needs no fastyard.
    shipped = client.submit(bytes, pickle.dumps(job), key=f"study-{run_id}")
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def submit(part: int, kills: int = 0) -> None:
        future = client.submit(finish_part, shipped, part, key=f"part-{run_id}-{part}-{kills}")
        in_flight[future] = part, kills
        future.add_done_callback(finished.put)

    waiting, threads, polled = iter(parts), -1, -float(_POLL_S)
    while True:
        if time.monotonic() - polled >= _POLL_S:
            if client.status != "running":
                raise CancelledError
            before, threads, polled = threads, sum(client.nthreads().values()), time.monotonic()
            if before and not threads:
                notify("The cluster has no workers. Waiting for some to join.")
        room = max(_LEAST_IN_FLIGHT, threads * _PARTS_PER_THREAD) - len(in_flight)
        for part in itertools.islice(waiting, max(room, 0)):
            submit(part)
        if not in_flight:
            return
        try:
            future = finished.get(timeout=_POLL_S)
        except queue.Empty:
            continue
        part, kills = in_flight.pop(future)
        try:
            outcome = future.result()
        except distributed.KilledWorker:
            if kills == _KILLED_RETRIES:
                raise FastyardError(
                    f"part {part} was under way on every worker that died. They may be short of "
                    f"memory: give them more. {_RESUME}"
                ) from None
            shipped.retry()
            submit(part, kills + 1)
            continue
        finally:
            future.release()
        if isinstance(outcome, str):
            raise FastyardError(outcome)
        on_done(PartDone(*outcome))
