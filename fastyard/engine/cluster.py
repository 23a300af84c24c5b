"""Runs a job on a Dask cluster, with a bounded number of tasks in flight."""

import collections
import contextlib
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import distributed
from distributed.comm.core import CommClosedError

from ..errors import FastyardError, list_some, note
from ..store.patience import Throttle
from .connecting import check_pythons
from .frames import point_seconds
from .heartbeats import Heartbeats
from .job import Job, PartDone
from .progress import Progress
from .remote import worker_functions

_POLL_S = 1
_CHECK_S = 10  # for every worker to say whether it has fastyard
_FETCH_S = 1  # for a task's reports. Each further try has twice as long
_FETCH_PART_S = 10  # the same for a part that is relayed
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
        driver.close()


class _Study(NamedTuple):
    """The job as it was sent to the cluster. The tasks that use it keep to the same workers."""

    future: Any
    workers: frozenset[str] | None  # None for any


class _Task(NamedTuple):
    parts: range
    study: _Study
    kills: int
    slow_fetches: int = 0


def _listed(workers: frozenset[str] | None) -> list[str] | None:
    return None if workers is None else sorted(workers)


class _Driver:
    """Submits tasks, collects their results, and resubmits those whose workers died or froze."""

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
        self._find_problem, self._finish_parts = worker_functions(job, len(parts))
        self._run_id = f"fastyard-{uuid.uuid4().hex}"
        self._in_flight: dict[Any, _Task] = {}  # by future
        self._heartbeats = Heartbeats(client)
        self._throttle = Throttle()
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
        # Every task repeats this check, so a worker that is dead, frozen or slow can be ignored.
        answers = {}
        with contextlib.suppress(TimeoutError):
            answers = self._client.run(
                self._find_problem, on_error="ignore", callback_timeout=_CHECK_S
            )
        if problems := {worker: problem for worker, problem in answers.items() if problem}:
            worker, problem = min(problems.items())
            others = f" {len(problems)} workers have a problem." if len(problems) > 1 else ""
            raise FastyardError(f"the worker {worker} {problem}{others}")
        self._client.subscribe_topic(self._run_id, self._tell_of_wait)
        self._study = self._ship(None)
        while True:
            for parts in self._next_tasks():
                self._submit(parts)
            if not self._in_flight:
                return
            with contextlib.suppress(queue.Empty):
                self._collect(self._finished.get(timeout=_POLL_S))
            if time.monotonic() - self._polled >= _POLL_S:
                self._poll()
            self._meter.tick()

    def close(self) -> None:
        # Releasing cancels what has not started, and unlike cancel() waits for no answer.
        for future in self._in_flight:
            future.release()
        with contextlib.suppress(ValueError, OSError, distributed.client.ClosedClientError):
            self._client.unsubscribe_topic(self._run_id)

    def _tell_of_wait(self, event: tuple[float, str]) -> None:
        if self._throttle.allows():
            self._meter.notify(f"On a worker: {event[1]}")

    def _ship(self, workers: frozenset[str] | None) -> _Study:
        # Send the job as a task, because scattered data is lost when its workers die. Send it as
        # bytes, so that the scheduler doesn't need fastyard installed.
        key = f"study-{uuid.uuid4().hex}"
        future = self._client.submit(
            bytes, pickle.dumps(self._job), key=key, workers=_listed(workers)
        )
        return _Study(future, workers)

    def _poll(self) -> None:
        """Refresh the list of workers, and check the Python versions when new ones join."""
        if self._client.status != "running":
            raise CancelledError
        before, self._threads = self._threads, self._client.nthreads()
        if before is None or self._threads.keys() - before.keys():
            check_pythons(self._client)
        if before != {} and self._threads == {}:
            self._meter.notify("The cluster has no workers. Waiting for some to join.")
        silent_before = self._heartbeats.silent
        if self._heartbeats.refresh() and self._in_flight:
            if frozen := self._heartbeats.silent - silent_before:
                self._meter.notify(
                    f"No sign of life from {list_some(sorted(frozen))}. Others will take over."
                )
            self._avoid_silent_workers()
        self._polled = time.monotonic()

    def _avoid_silent_workers(self) -> None:
        """Keep the work to the healthy workers while any is silent, and free it afterwards."""
        healthy, silent = self._heartbeats.healthy, self._heartbeats.silent
        if not healthy:
            return
        if (workers := healthy if silent else None) != self._study.workers:
            self._study = self._ship(workers)  # the only copy may be on a silent worker
        older = {
            key: task for key, task in self._in_flight.items() if task.study is not self._study
        }
        if not older:
            return
        running = self._client.processing()
        places = {key: worker for worker, keys in running.items() for key in keys}
        studies = {task.study.future for task in older.values()}
        holders = self._client.who_has([*older, *studies])
        for future, task in older.items():
            with_study = healthy.intersection(holders.get(task.study.future.key, ()))
            is_fine = (
                places.get(future.key) in with_study
                or healthy.intersection(holders.get(future.key, ()))
                or future.status == "error"
            )
            if not is_fine:  # doing a part twice does no harm
                del self._in_flight[future]
                future.release()
                self._submit(task.parts, task.kills)

    def _next_tasks(self) -> Iterator[range]:
        """Yield the parts of each new task, until enough tasks are in flight."""
        threads = sum((self._threads or {}).values())
        room = max(_LEAST_IN_FLIGHT, threads * _TASKS_PER_THREAD)
        while len(self._in_flight) < room and (self._returned or self._waiting):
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
            self._finish_parts,
            self._study.future,
            parts,
            self._run_id,
            key=f"parts-{uuid.uuid4().hex}",
            workers=_listed(self._study.workers),
        )
        self._in_flight[future] = _Task(parts, self._study, kills)
        future.add_done_callback(self._finished.put)

    def _collect(self, future: Any) -> None:
        """Handle a finished task. Its result is an error message, reports, or a part to relay."""
        if future not in self._in_flight:  # it was given to another worker
            return
        parts, study, kills, slow_fetches = task = self._in_flight.pop(future)
        try:
            # The result is still on its worker, which may have frozen since.
            limit_s = (_FETCH_PART_S if self._relaying else _FETCH_S) * 2**slow_fetches
            outcome = future.result(timeout=limit_s)
        except TimeoutError:
            self._in_flight[future] = task._replace(slow_fetches=slow_fetches + 1)
            self._finished.put(future)
            return
        except distributed.KilledWorker:
            if kills == _KILLED_RETRIES:
                raise FastyardError(
                    f"part {parts[0]} was under way on every worker that died. They may be short "
                    f"of memory: give them more. {_RESUME}"
                ) from None
            study.future.retry()
            self._submit(parts, kills + 1)
            return
        finally:
            if future not in self._in_flight:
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
