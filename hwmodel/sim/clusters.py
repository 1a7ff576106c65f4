"""Runs tasks on a Dask cluster: the user's own, or one that a batch system starts."""

import contextlib
import dataclasses
import logging
import os
import queue
import shutil
import tempfile
import time
from collections.abc import Iterator
from typing import Any

import distributed

from hwmodel.errors import InputError, MissingToolError, shown
from hwmodel.sim.batch import SYSTEMS, Supervisor, batch_cluster
from hwmodel.sim.pool import Pool
from hwmodel.sim.tables import Cluster
from hwmodel.sim.worker import Done, Job, Task, Work
from hwmodel.storage import cache_folder

CONNECT_SECONDS = 15
ANSWER_SECONDS = 120
"""A scheduler that takes longer to answer is lost."""
QUIET_SECONDS = 60
"""While no task ends, a note says so after this long, and again each time the wait has doubled."""
SECONDS_A_WORKER = 0.006
"""Tasks lengthen by this with each worker, so that the coordinator and the scheduler keep up."""
_POLL_SECONDS = 0.5
_SMALL_JOB = 1 << 15


def cluster_pool(
    scheduler: str | None, cluster: Cluster | None
) -> contextlib.AbstractContextManager[Pool]:
    """Return a pool on a scheduler, given by its address or its file, or else on new jobs."""
    if scheduler is not None:
        return _connected(scheduler)
    assert cluster is not None
    command = SYSTEMS[cluster.system][1]
    if not shutil.which(command):
        raise MissingToolError(
            f"cluster.system = '{cluster.system}' needs {command} on PATH. "
            "Run this on a login node, or give --workers to run here."
        )
    return _started(cluster)


@contextlib.contextmanager
def _started(cluster: Cluster) -> Iterator[Pool]:
    cache_folder("clusters").mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(
            dir=cache_folder("clusters"), ignore_cleanup_errors=True
        ) as shared,
        batch_cluster(cluster, shared) as batch,
        distributed.Client(batch, set_as_default=False) as client,
    ):
        yield _DaskPool(client, Supervisor(batch, cluster.jobs))


@contextlib.contextmanager
def _connected(scheduler: str) -> Iterator[Pool]:
    place = {"scheduler_file" if os.path.isfile(scheduler) else "address": scheduler}
    try:
        if not scheduler.strip():
            raise ValueError("it is empty")
        client = distributed.Client(**place, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach the scheduler {shown(scheduler)}: {error}. Give the address that "
            "`dask scheduler` prints, such as tcp://10.0.0.1:8786, or its --scheduler-file."
        ) from None
    with client:
        yield _DaskPool(client)


class _DaskPool(Pool):
    """Dask runs a task again if its worker dies."""

    def __init__(self, client: Any, supervisor: Supervisor | None = None) -> None:
        self._supervisor, self._results = supervisor, 0
        self._waited, self._next_note = 0.0, QUIET_SECONDS
        self._client, self._counted = client, -_POLL_SECONDS
        self._ended = distributed.as_completed(
            loop=client.loop, with_results=True, raise_errors=False
        )
        self._waiting: dict[tuple[Work, tuple[Job, ...]], list[Task]] = {}
        self._tasks: dict[Any, Task] = {}
        self._jobs: dict[tuple[Job, ...], Any] = {}
        self._count_workers()
        if not self._connected:
            logging.getLogger("hwmodel").warning("note: waiting for the first worker.")

    def submit(self, work: Work, task: Task) -> None:
        self._waiting.setdefault((work, task.jobs), []).append(task)

    def finished(self) -> list[tuple[Task, list[Done]]]:
        try:
            self._send()
            self._count_workers()
            ended = [self._ended.queue.get(timeout=_POLL_SECONDS)]
        except queue.Empty:
            self._note_wait()
            return []
        except (OSError, distributed.client.ClosedClientError) as error:
            raise _lost(error) from None
        while not self._ended.queue.empty():
            ended.append(self._ended.queue.get())
        self._results += len(ended)
        self._waited, self._next_note = 0.0, QUIET_SECONDS
        return [(self._tasks.pop(future.key), _outcome(future, value)) for future, value in ended]

    def _note_wait(self) -> None:
        self._waited += _POLL_SECONDS
        if self._waited >= self._next_note:
            self._next_note *= 2
            logging.getLogger("hwmodel").warning(
                "note: no task has ended for %.0f s, and %d workers are connected. Ctrl-C keeps "
                "what was counted.",
                self._waited,
                self._connected,
            )

    def _send(self) -> None:
        """Many tasks in one message cost the scheduler far less than one message each."""
        while self._waiting:
            (work, jobs), tasks = self._waiting.popitem()
            packed: Any = _Packed(work, jobs)
            if len(jobs[0].tables) + sum(len(data) for _, data in jobs[0].files) > _SMALL_JOB:
                if jobs not in self._jobs:
                    self._jobs[jobs] = self._client.submit(_Packed.same, packed, pure=False)
                packed = self._jobs[jobs]
            ranges = [dataclasses.astuple(dataclasses.replace(t, jobs=()))[1:] for t in tasks]
            futures = self._client.map(_run, ranges, packed=packed, pure=False)
            self._tasks |= {future.key: task for future, task in zip(futures, tasks, strict=True)}
            self._ended.update(futures)

    def _count_workers(self) -> None:
        if time.monotonic() - self._counted >= _POLL_SECONDS:
            self._connected = len(self._client.nthreads(callback_timeout=ANSWER_SECONDS))
            self.workers = max(self._connected, 1)
            if self._supervisor:
                self._supervisor.check(self._results)
            self.task_seconds = max(Pool.task_seconds, SECONDS_A_WORKER * self.workers)
            self._counted = time.monotonic()


class _Packed:
    """Dask looks into tuples and dataclasses, and leaves this as it is."""

    def __init__(self, work: Work, jobs: tuple[Job, ...]) -> None:
        self.work, self.jobs = work, jobs

    def same(self) -> "_Packed":
        return self


def _run(fields: tuple[Any, ...], packed: _Packed) -> list[Done]:
    return packed.work(Task(packed.jobs, *fields))


def _outcome(future: Any, value: Any) -> list[Done]:
    if future.status == "finished":
        return [Done(*done) for done in value]
    error = value[1] if isinstance(value, tuple) else value
    if isinstance(error, ImportError) or "deserializ" in str(error):
        raise InputError(
            f"the scheduler or a worker is refused, as it lacks this hwmodel: {str(error)[:200]}"
        )
    if future.status == "error" and not isinstance(error, distributed.KilledWorker):
        raise error
    raise _lost(error)


def _lost(error: object) -> MissingToolError:
    return MissingToolError(
        f"the cluster failed: {' '.join(str(error).split())[:300] or 'it does not answer.'} "
        "The same --out goes on from what was stored."
    )
