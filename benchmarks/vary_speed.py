"""Times twelve formats in one `--vary` run against twelve runs, and measures the memory.

Each run is a command with one worker. Times are CPU seconds, and a ratio is the median of
alternating rounds.
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

from checks import Check, report

KEY = "code.formats.llr"
FORMATS = [f"s{bits}/{bits - whole}" for bits in (4, 5, 6, 7) for whole in (2, 3, 4)]


def command(*options: str) -> tuple[list[Any], float]:
    """Return the counts of a run's points, and its CPU seconds."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with tempfile.TemporaryDirectory() as out:
        words = ["-m", "hwmodel", "run", *options, "--workers=1", f"--out={out}", "--json"]
        done = subprocess.run([sys.executable, *words], capture_output=True, check=True)
    counts = [point["counts"] for point in json.loads(done.stdout)["points"]]
    return counts, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def twelve_formats() -> Iterator[Check]:
    """Give the checks of `lte-turbo`."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=4000, help="the most for each point")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--arithmetic", default="fixed")
    given = parser.parse_args()
    options = ["lte-turbo", f"--set=arithmetic={given.arithmetic}"]
    varied, short = f"--vary={KEY}={','.join(FORMATS)}", "--set=stop.max_frames=1"
    command(*options, short, varied)
    long = f"--set=stop.max_frames={given.frames}"
    ratios, net_ratios, is_same = [], [], True
    for _ in range(given.rounds):
        counts, together = command(*options, long, varied)
        alone = [command(*options, long, f"--set={KEY}={word}") for word in FORMATS]
        is_same &= counts == [point for points, _ in alone for point in points]
        apart, start_up = sum(seconds for _, seconds in alone), command(*options, short)[1]
        ratios.append(together / apart)
        net_ratios.append((together - start_up) / (apart - len(FORMATS) * start_up))
        print(f"one run {together:.1f} s, twelve runs {apart:.1f} s, start-up {start_up:.1f} s")
    print(f"without start-up, the ratio is {statistics.median(net_ratios):.2f}")
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    yield "the counts are the same", is_same, 1, 1
    yield "one varied run, over twelve runs", statistics.median(ratios), 0, 0.75
    yield "the largest worker's memory in MB", megabytes, 0, 500


if __name__ == "__main__":
    sys.exit(report(twelve_formats))
