"""The jobs of a batch system: submitting them, and replacing those that end."""

import itertools
import logging
import shlex
import signal
import time
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.config
import distributed

from hwmodel.errors import InputError, MissingToolError, install_line
from hwmodel.sim.tables import Cluster
from hwmodel.storage import cache_folder

SYSTEMS = {
    "slurm": ("SLURMCluster", "sbatch", "account"),
    "lsf": ("LSFCluster", "bsub", "project"),
    "sge": ("SGECluster", "qsub", "project"),
    "pbs": ("PBSCluster", "qsub", "account"),
}
"""Each one's class in dask-jobqueue, its command, and its word for who pays."""
START_SECONDS = 300
"""A job that has begun has so long to bring its first worker."""
RESTART_SECONDS = 10
"""Dask restarts a worker that dies, so a job may be without one for so long."""
ATTEMPTS = 3
"""After so many jobs in a row have achieved nothing, such a job is not replaced."""
# Even with no dashboard, a worker serves its status pages at this address.
_NO_DASHBOARD = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@dataclass
class _Life:
    """What is known of one job. Its script creates the two marks."""

    began_mark: Path
    ended_mark: Path
    refusal: str = ""
    deadline: float | None = None
    """When it counts as ended, unless it has a worker by then."""
    results_before: int | None = None
    """How many tasks had ended when its first worker came."""


def walltime_for(system: str, walltime: str) -> str:
    """Write a time with days or seconds as a system takes it. dask-jobqueue passes on any text.

    >>> [walltime_for(system, "1-02:03:04") for system in SYSTEMS]
    ['1-02:03:04', '26:04', '26:03:04', '26:03:04']
    """
    days, _, clock = walltime.rpartition("-")
    fields = [int(field) for field in clock.split(":")]
    if system == "slurm" or (not days and len(fields) < 3):
        return walltime
    hours, minutes, seconds = [*fields, 0, 0][:3]
    total = ((int(days or 0) * 24 + hours) * 60 + minutes) * 60 + seconds
    if system == "lsf":
        return "{:02}:{:02}".format(*divmod(-(-total // 60), 60))
    return f"{total // 3600:02}:{total // 60 % 60:02}:{total % 60:02}"


def batch_cluster(cluster: Cluster, folder: str) -> Any:
    """Return a dask-jobqueue cluster with no jobs yet. Its jobs leave their marks in `folder`."""
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ImportError:
        raise MissingToolError(
            f"[cluster] needs dask-jobqueue. Run: {install_line('cluster')}"
        ) from None
    # That import makes Ctrl-C end the process with status 0, which would read as a pass.
    if signal.getsignal(signal.SIGINT) is not on_ctrl_c:
        signal.signal(signal.SIGINT, on_ctrl_c)
    name, _, payer = SYSTEMS[cluster.system]
    site_arguments = dask.config.get(f"jobqueue.{cluster.system}.worker-extra-args") or ()
    options = {
        "queue": cluster.queue,
        payer: cluster.account,
        "walltime": cluster.walltime and walltime_for(cluster.system, cluster.walltime),
        "interface": cluster.interface,
        "job_extra_directives": cluster.directives or None,
        "security": cluster.tls or None,
        # Every version of LSF reads a script's directives from standard input.
        "use_stdin": True if cluster.system == "lsf" else None,
    }
    base, numbers = getattr(dask_jobqueue, name), itertools.count()

    class WatchedJob(base.job_cls):  # type: ignore[misc,name-defined]
        def __init__(self, *arguments: Any, **keys: Any) -> None:
            super().__init__(*arguments, **keys)
            marks = [Path(folder) / uuid.uuid4().hex for _ in range(2)]
            self.life = _Life(marks[0], marks[1])
            began, ended = (f"touch {shlex.quote(str(mark))}" for mark in marks)
            self.job_header += f"\n{began}\ntrap {shlex.quote(ended)} EXIT"

        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, ValueError, OSError) as error:
                reason = " ".join(str(error).split())
                self.life.refusal = f"{cluster.system} refused the job: {reason}"
                self.status = distributed.Status.running  # or Dask prints a traceback

        async def close(self) -> None:
            await super().close()
            self.status = distributed.Status.closed  # or closing the cluster fails an assertion

    class Jobs(base):  # type: ignore[misc,valid-type]
        def _new_worker_name(self, worker_number: int) -> str:
            # Dask would give a new job the name of the one that it replaces.
            return f"hwmodel{next(numbers)}"

    cache_folder("clusters").mkdir(parents=True, exist_ok=True)
    listening = {"host": cluster.host} if cluster.host else {}
    try:
        return Jobs(
            job_cls=WatchedJob,
            cores=cluster.cores,
            processes=cluster.cores,
            memory=cluster.memory or f"{cluster.cores}GB",
            job_name="hwmodel",
            shared_temp_directory=str(cache_folder("clusters")),
            worker_extra_args=[*_NO_DASHBOARD, *site_arguments],
            scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0", **listening},
            **{key: value for key, value in options.items() if value is not None},
        )
    except (ValueError, RuntimeError, OSError) as error:
        raise InputError(f"[cluster] cannot be started: {error}") from None


class Supervisor:
    """Keeps so many jobs queued or running.

    Dask's adaptive scaling does not: it never sees the end of a job that has several workers, nor
    of one that ends before its first.
    """

    def __init__(self, batch: Any, jobs: int) -> None:
        self._batch, self._jobs = batch, jobs
        self._failures = self._results = 0
        batch.scale(jobs=jobs)

    def check(self, results: int) -> None:
        """Replace the jobs that have ended, or raise if none works. `results` counts tasks."""
        self._batch.sync(self._check, results)

    async def _check(self, results: int) -> None:
        batch, now = self._batch, time.monotonic()
        working = {
            str(worker.name).partition("-")[0] for worker in batch.scheduler.workers.values()
        }
        ended = {
            name: job
            for name, job in batch.workers.items()
            if self._has_ended(job.life, name in working, now)
        }
        self._results, wanted, failure = results, len(batch.worker_spec), ""
        for job in ended.values():
            failure = self._failure_of(job)
            self._failures = self._failures + 1 if failure else 0
            is_replaced = self._failures < ATTEMPTS
            wanted = self._jobs if not failure else wanted - (not is_replaced)
            if wanted:
                logging.getLogger("hwmodel").warning(
                    "note: %s. %s",
                    failure or f"job {job.job_id} has ended",
                    "Another takes its place." if is_replaced else "The others go on.",
                )
        if ended:
            await batch.scale_down(list(ended))
        if not wanted and not results and job.life.refusal:
            raise InputError(failure)
        if not wanted:
            raise MissingToolError(
                f"the cluster failed: {failure}. The same --out goes on from what was stored."
            )
        batch.scale(jobs=wanted)

    def _has_ended(self, life: _Life, has_worker: bool, now: float) -> bool:
        if has_worker:
            life.deadline = now + RESTART_SECONDS
            if life.results_before is None:
                life.results_before = self._results
            return False
        if life.deadline is None and life.began_mark.exists():
            life.deadline = now + START_SECONDS
        is_late = life.deadline is not None and now > life.deadline
        return is_late or bool(life.refusal) or life.ended_mark.exists()

    def _failure_of(self, job: Any) -> str:
        """Say why a job that has ended achieved nothing, or return no text if it did work."""
        life: _Life = job.life
        if life.refusal:
            return life.refusal
        if life.results_before is None:
            return f"job {job.job_id} brought no worker; its output file tells why"
        if life.results_before == self._results:
            return f"job {job.job_id} ended before any task did; cluster.walltime may be too short"
        return ""
