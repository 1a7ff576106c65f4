"""Times a first run, and the link `nb-ldpc-harq`, against another installation of hwmodel.

The two take turns, and a ratio is the median over the rounds. The targets are for version 0.1.0.
Times are CPU times, except that of a first run on all cores, which needs them idle. The exit status
is 1 if a ratio misses its target, or if the two count other errors.
"""

import argparse
import functools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

FIRST_RUN_TARGET, LINK_TARGET, PACKETS = 2.0, 3.0, 256
FIRST_POINT: dict[str, Any] = {"arithmetic": "ideal", "sweep.ebn0_db": 0.3}
RUN = """
import json, sys, time, hwmodel
name, changes, workers, repeats = json.loads(sys.argv[1])
for stop in [{"stop.max_frames": 96}] * (repeats - 1) + [{}]:
    start = time.process_time()
    points = hwmodel.run(name, overrides=changes | stop, workers=workers).points
times = {"run": time.process_time() - start, "process": time.process_time(), "end": time.time()}
print(json.dumps([times, [(p["frames"], p["frame_errors"], p["bit_errors"]) for p in points]]))
"""

Timing = tuple[float, Any]
"""Seconds, and the counts of each point."""


def run(python: str, cache: str, *arguments: Any) -> tuple[dict[str, float], Any]:
    """Return the times and the counts of a run's last repetition, in a new process."""
    environment = os.environ | {"HWMODEL_CACHE": cache, "PYTHONDONTWRITEBYTECODE": ""}
    environment["OPENBLAS_NUM_THREADS"] = "1"
    command = [python, "-P", "-c", RUN, json.dumps(arguments)]
    return tuple(json.loads(subprocess.check_output(command, env=environment)))


def first_run(workers: int | None, python: str) -> Timing:
    """Time `lte-turbo` from the interpreter's start to its first point, with an empty cache."""
    # As in the whole sweep, a second worker can start on the second point.
    changes = FIRST_POINT | ({} if workers else {"sweep.ebn0_db": [0.3, 0.4]})
    with tempfile.TemporaryDirectory() as cache:
        start = time.time()
        times, counts = run(python, cache, "lte-turbo", changes, workers, 1)
        return times["process"] if workers else times["end"] - start, counts


def link(cache: str, arithmetic: str, python: str) -> Timing:
    """Time the whole sweep of `nb-ldpc-harq`, after a short one that loads its kernels."""
    changes = {"arithmetic": arithmetic, "stop.max_frames": PACKETS, "stop.frame_errors": PACKETS}
    times, counts = run(python, cache, "nb-ldpc-harq", changes, 1, 2)
    return times["run"], counts


def compare(
    name: str, job: Callable[[str], Timing], other: str, rounds: int, target: float
) -> bool:
    """Print one line, and tell whether it misses its target."""
    turns = []
    for _ in range(rounds):
        (ours, our_counts), (theirs, their_counts) = job(sys.executable), job(other)
        if our_counts != their_counts:
            sys.exit(f"{name}: the counts differ")
        turns.append((ours, theirs, theirs / ours))
    ours, theirs, ratio = map(statistics.median, zip(*turns, strict=True))
    print(f"{name:24}{ours:6.2f} s against {theirs:5.2f}: {ratio:.2f} times (target {target:g})")
    return bool(ratio < target)


def main() -> int:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter of the other installation")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", choices=("first", "link"), default="")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        # Installed packages have their bytecode, which a checkout may lack.
        os.environ["PYTHONPYCACHEPREFIX"] = folder
        for python in (sys.executable, arguments.python):
            run(python, folder, "lte-turbo", FIRST_POINT, 1, 1)
        jobs = {
            "first run, all cores": (functools.partial(first_run, None), FIRST_RUN_TARGET),
            "first run, one worker": (functools.partial(first_run, 1), FIRST_RUN_TARGET),
            "link in float": (functools.partial(link, folder, "float"), LINK_TARGET),
            "link in fixed point": (functools.partial(link, folder, "fixed"), LINK_TARGET),
        }
        missed = [
            compare(name, job, arguments.python, arguments.rounds, target)
            for name, (job, target) in jobs.items()
            if name.startswith(arguments.only)
        ]
    return int(any(missed))


if __name__ == "__main__":
    sys.exit(main())
