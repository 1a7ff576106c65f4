"""Measures how runs scale: two workers against one, Dask against the local pool, and the
coordinator's time for each task and its memory. It needs two idle cores.

The exit status is 1 if a target is missed.
"""

import contextlib
import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil
from checks import Check, report

import hwmodel
from hwmodel.sim import clusters
from hwmodel.sim.pool import Pool

FRAMES, ROUNDS = 60_000, 3
FLOOR = {"arithmetic": "fixed", "sweep.ebn0_db": 2, "stop.frame_errors": 10**9}
SHORT = FLOOR | {"code.k": 40, "sweep.ebn0_db": 6}
LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


@contextlib.contextmanager
def dask_cluster() -> Iterator[tuple[str, psutil.Process]]:
    """Give the address and the process of a scheduler that has two workers."""
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:

        def start(*arguments: str) -> int:
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process.pid

        file = Path(folder) / "scheduler.json"
        scheduler = psutil.Process(start("scheduler", "--port=0", f"--scheduler-file={file}"))
        for _ in range(2):
            start("worker", f"--scheduler-file={file}", "--nthreads=1", "--no-nanny")
        time.sleep(8)
        yield json.loads(file.read_text())["address"], scheduler


def marks(changes: dict[str, Any], frames: int, watched: Any = None, **where: Any) -> list[Any]:
    """Return the share, the time, and the CPU seconds here and there, at each task's end."""
    seen: list[tuple[float, float, float, float | None]] = []

    def progress(_: str, share: float) -> None:
        there = sum(watched.cpu_times()[:2]) if watched and len(seen) % 50 == 0 else None
        seen.append((share, time.perf_counter(), time.process_time(), there))

    with tempfile.TemporaryDirectory() as out:
        changes = changes | {"stop.max_frames": frames}
        hwmodel.run("lte-turbo", overrides=changes, out=out, progress=progress, **where)
    return seen


def speed(**where: Any) -> float:
    """Return the frames a second, after the workers have started."""
    seen = marks(FLOOR, FRAMES, **where)
    first = next(mark for mark in seen if mark[0] > 0.2)
    return float(FRAMES * (1 - first[0]) / (seen[-1][1] - first[1]))


def task_costs(address: str, scheduler: psutil.Process) -> tuple[float, float]:
    """Return the CPU seconds that a task costs the coordinator, and the scheduler."""
    usual, Pool.task_seconds = Pool.task_seconds, 0.02
    seen = marks(SHORT, 12_000_000, scheduler, scheduler=address)[::50]
    Pool.task_seconds = usual
    tasks = 50 * (len(seen) - 2)
    return (seen[-1][2] - seen[1][2]) / tasks, (seen[-1][3] - seen[1][3]) / tasks


def peak_megabytes(frames: int) -> float:
    """Return the coordinator's peak memory in a new process."""
    return float(subprocess.check_output([sys.executable, __file__, str(frames)]))


def checks() -> Iterator[Check]:
    """Give each figure with its target."""
    with dask_cluster() as (address, scheduler):
        places: list[dict[str, Any]] = [{"workers": 1}, {"workers": 2}, {"scheduler": address}]
        rounds = [[speed(**where) for where in places] for _ in range(ROUNDS)]
        costs = task_costs(address, scheduler)
    one, two, dask = map(max, zip(*rounds, strict=True))
    yield "Two local workers over one", two / one, 1.8, math.inf
    yield "Two Dask workers over two local ones", dask / two, 0.9, math.inf
    # Tasks lengthen with the workers, so this cost is the limit at any size of cluster.
    most = 1e3 * clusters.SECONDS_A_WORKER
    yield "The coordinator's ms for a task", 1e3 * costs[0], 0, most
    yield "The scheduler's ms for a task", 1e3 * costs[1], 0, most
    few, many = peak_megabytes(3_000_000), peak_megabytes(30_000_000)
    yield (
        f"The coordinator's memory at ten times the frames, over {few:.0f} MB",
        many / few,
        0,
        1.05,
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        marks(SHORT, int(sys.argv[1]), workers=2)
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    else:
        sys.exit(report(checks))
