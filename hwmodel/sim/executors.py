"""Where tasks run: in this process, in a pool of local ones, or on a cluster."""

import contextlib
import math
import os
import queue
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future

import loky

from hwmodel.errors import InputError, MissingToolError, check_count, install_line
from hwmodel.sim.pool import Pool
from hwmodel.sim.tables import Cluster
from hwmodel.sim.worker import Done, Task, Work

MAX_WORKERS = 1024


def choose_pool(
    workers: int | None, scheduler: str | None = None, cluster: Cluster | None = None
) -> contextlib.AbstractContextManager[Pool]:
    """Check the choice now, and start the pool when it is entered.

    An argument wins over `[cluster]`. With neither, every core that this process may use works.
    """
    if scheduler is not None and workers is not None:
        raise InputError("give workers or a scheduler, not both: a scheduler has its own workers.")
    if scheduler is not None or (cluster and workers is None):
        try:
            from hwmodel.sim.clusters import cluster_pool
        except ImportError as error:
            raise MissingToolError(
                f"clusters need the package {error.name}. Run: {install_line('cluster')}"
            ) from None
        return cluster_pool(scheduler, cluster)
    count = loky.cpu_count() if workers is None else check_count("workers", workers, 1, MAX_WORKERS)
    if count == 1:
        return contextlib.nullcontext(_Inline())
    return _processes(int(count), is_default=workers is None)


class _Inline(Pool):
    def __init__(self) -> None:
        self._done: list[tuple[Task, list[Done]]] = []

    @property
    def room(self) -> int:
        return 1

    def submit(self, work: Work, task: Task) -> None:
        self._done.append((task, work(task)))

    def finished(self) -> list[tuple[Task, list[Done]]]:
        done, self._done = self._done, []
        return done


class _Processes(_Inline):
    """The workers start with the first task that they are given."""

    def __init__(self, executor: loky.ProcessPoolExecutor, workers: int, is_default: bool) -> None:
        super().__init__()
        self._executor, self.workers, self.is_starting = executor, workers, True
        self.is_default, self._here_until = is_default, -math.inf
        self._ended = queue.SimpleQueue[tuple[Task, Future[list[Done]]]]()

    @property
    def room(self) -> int:
        return 1 if time.monotonic() < self._here_until else 2 * self.workers

    def begin_here(self) -> None:
        self._here_until = math.inf

    def submit(self, work: Work, task: Task) -> None:
        if time.monotonic() < self._here_until:
            super().submit(work, task)
        else:
            future = self._executor.submit(work, task)
            future.add_done_callback(lambda _: self._ended.put((task, future)))

    def finished(self) -> list[tuple[Task, list[Done]]]:
        self.is_starting = False
        if here := super().finished():
            # The time counts from the end of the first task, which compiles.
            self._here_until = min(self._here_until, time.monotonic() + self.task_seconds)
            return here
        task, future = self._ended.get()
        return [(task, future.result())]


@contextlib.contextmanager
def _processes(workers: int, is_default: bool) -> Iterator[Pool]:
    # Unlike multiprocessing's, loky's workers do not run the user's script again.
    threads = {
        name: os.environ.get(name, "1") for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
    }
    executor = loky.ProcessPoolExecutor(
        workers, timeout=60, initializer=_prepare, initargs=(os.getpid(),), env=threads
    )
    try:
        yield _Processes(executor, workers, is_default)
    except BrokenExecutor:
        raise MissingToolError(
            "a worker process died: it was killed, ran out of memory, or a plugin crashed. "
            "The same --out goes on from what was stored, and --workers 1 shows a crash."
        ) from None
    finally:
        executor.shutdown(wait=True, kill_workers=True)


def _prepare(coordinator: int) -> None:
    # Ctrl-C is the coordinator's to handle, and standard output holds only its result.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)

    def end_with_coordinator() -> None:
        while os.getppid() == coordinator:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=end_with_coordinator, daemon=True).start()
