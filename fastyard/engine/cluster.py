"""Runs a job on a Dask cluster, with a bounded number of tasks in flight."""

import collections
import contextlib
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

import distributed
from distributed.comm.core import CommClosedError

from ..errors import FastyardError, note
from .connecting import check_pythons
from .frames import point_seconds
from .job import Job, PartDone
from .progress import Progress
from .remote import worker_functions

_POLL_S = 1
_TASKS_PER_THREAD = 3
_MOST_TASK_S = 60
# A generous estimate of the time that the client and the scheduler spend on one task.
_TASK_OVERHEAD_S = 0.01
_LEAST_IN_FLIGHT = 16  # an adaptive cluster grows only when it sees work waiting
_KILLED_RETRIES = 3  # on top of Dask's own, since pre-emption kills workers that did no wrong
_RESUME = "Finished parts are kept: run the same command again to resume."


def parts_in_a_task(part_s: float, parts_left: int, threads: int) -> int:
    """Return how many parts the next task gets, by guided self-scheduling.

    Tasks shrink toward the end of the run, so that the threads finish together. But a task should
    last long enough for the scheduler to give every other thread a task in the meantime.
    """
    share = parts_left // (2 * max(_LEAST_IN_FLIGHT, threads * _TASKS_PER_THREAD))
    fewest = min(threads * _TASK_OVERHEAD_S / part_s, parts_left)
    return int(max(1, fewest, min(_MOST_TASK_S / part_s, share)))


def run_on_cluster(
    job: Job,
    parts: range,
    client: Any,
    on_done: Callable[[PartDone], None],
    meter: Progress,
) -> None:
    driver = _Driver(job, parts, client, on_done, meter)
    try:
        driver.run()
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
        for future in driver.in_flight:
            future.release()


class _Driver:
    """Submits tasks, collects their results, and resubmits those whose workers were killed."""

    def __init__(
        self,
        job: Job,
        parts: range,
        client: Any,
        on_done: Callable[[PartDone], None],
        meter: Progress,
    ) -> None:
        self._job = job
        self._waiting = parts
        self._client = client
        self._on_done = on_done
        self._meter = meter
        self._part_s = point_seconds(job.design) * job.manifest.chunk_points
        self._find_problem, self._finish_parts = worker_functions()
        self.in_flight: dict[Any, tuple[range, int]] = {}  # future: (parts, retries so far)
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads: dict[str, int] | None = None
        self._polled = 0.0
        # Relaying starts when a worker can't write to the folder. From then on each task has one
        # part, which this process checks beforehand and writes afterwards.
        self._relaying = False
        # Parts that such a worker left undone, which must be submitted again.
        self._returned: collections.deque[int] = collections.deque()
        # What the check found wrong with each part that is being relayed.
        self._faults: dict[int, str | None] = {}

    def run(self) -> None:
        self._poll()
        # Ignore a worker that dies during this check, since every task repeats the check.
        answers = self._client.run(self._find_problem, on_error="ignore")
        if problems := {worker: problem for worker, problem in answers.items() if problem}:
            worker, problem = min(problems.items())
            others = f" {len(problems)} workers have a problem." if len(problems) > 1 else ""
            raise FastyardError(f"the worker {worker} {problem}{others}")
        # Send the job as a task, because scattered data is lost when its workers die. Send it as
        # bytes, so that the scheduler doesn't need fastyard installed.
        self._shipped = self._client.submit(
            bytes, pickle.dumps(self._job), key=f"study-{uuid.uuid4().hex}"
        )
        while True:
            for parts in self._next_tasks():
                self._submit(parts)
            if not self.in_flight:
                return
            with contextlib.suppress(queue.Empty):
                self._collect(self._finished.get(timeout=_POLL_S))
            if time.monotonic() - self._polled >= _POLL_S:
                self._poll()
            self._meter.tick()

    def _poll(self) -> None:
        """Refresh the list of workers, and check the Python versions when new ones join."""
        if self._client.status != "running":
            raise CancelledError
        before, self._threads = self._threads, self._client.nthreads()
        if before is None or self._threads.keys() - before.keys():
            try:
                check_pythons(self._client)
            except OSError:  # a worker left while it was asked, so the next poll asks again
                self._threads = before
        if before != {} and self._threads == {}:
            self._meter.notify("The cluster has no workers. Waiting for some to join.")
        self._polled = time.monotonic()

    def _next_tasks(self) -> Iterator[range]:
        """Yield the parts of each new task, until enough tasks are in flight."""
        threads = sum((self._threads or {}).values())
        room = max(_LEAST_IN_FLIGHT, threads * _TASKS_PER_THREAD)
        while len(self.in_flight) < room and (self._returned or self._waiting):
            if self._returned:
                parts = range(first := self._returned.popleft(), first + 1)
            else:
                count = (
                    1
                    if self._relaying
                    else parts_in_a_task(self._part_s, len(self._waiting), threads)
                )
                parts, self._waiting = self._waiting[:count], self._waiting[count:]
            if self._relaying:
                if (found := self._job.look_at(parts[0])).fault is None:
                    self._on_done(found)
                    continue
                self._faults[parts[0]] = found.fault
            yield parts

    def _submit(self, parts: range, kills: int = 0) -> None:
        future = self._client.submit(
            self._finish_parts, self._shipped, parts, key=f"parts-{uuid.uuid4().hex}"
        )
        self.in_flight[future] = parts, kills
        future.add_done_callback(self._finished.put)

    def _collect(self, future: Any) -> None:
        """Handle a finished task. Its result is an error message, reports, or a part to relay."""
        parts, kills = self.in_flight.pop(future)
        try:
            outcome = future.result()
        except distributed.KilledWorker:
            if kills == _KILLED_RETRIES:
                raise FastyardError(
                    f"part {parts[0]} was under way on every worker that died. They may be short "
                    f"of memory: give them more. {_RESUME}"
                ) from None
            self._shipped.retry()
            self._submit(parts, kills + 1)
            return
        finally:
            future.release()
        if isinstance(outcome, str):
            raise FastyardError(outcome)
        fault = self._faults.pop(parts[0], None)
        for done in [self._relay(parts, **outcome)] if isinstance(outcome, dict) else outcome:
            self._on_done(PartDone(done[0], fault or done[1], done[2]))

    def _relay(self, parts: range, content: bytes, statuses: dict[str, int]) -> PartDone:
        """Write the first part for a worker that can't, and queue the task's other parts again."""
        if not self._relaying:
            self._relaying = True
            note(
                f"{self._job.folder}: a worker can't write here, so it sends its parts through "
                f"this process. That is slower than a shared disk or s3."
            )
        self._returned += parts[1:]
        if (found := self._job.look_at(parts[0])).fault:
            self._job.write(parts[0], content)
        return found._replace(statuses=statuses)
