"""Times jobs in turn, and prints measured figures beside their bounds."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

Check = tuple[str, float, float, float]
"""A name, what is measured, and its least and largest value."""


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    """Return a job's CPU seconds, and its result."""
    start = time.process_time()
    result = job()
    return time.process_time() - start, result


def median_seconds(jobs: Sequence[Callable[[], Any]], rounds: int) -> list[float]:
    """Let some jobs take turns, and return the median CPU time of each."""
    turns = [[timed(job)[0] for job in jobs] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*turns, strict=True)]


def report(*groups: Callable[[], Iterable[Check]]) -> int:
    """Print every check, and return the exit status."""
    missed = False
    for group in groups:
        for name, value, low, high in group():
            verdict = "ok" if low <= value <= high else "MISSED"
            print(f"{name:72} {value:7.3f}  {low:6.2f} to {high:5.2f}  {verdict}", flush=True)
            missed |= verdict != "ok"
    return int(missed)
