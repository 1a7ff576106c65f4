"""Times float log-MAP against max-log, and early stopping against what its iterations allow.

The exit status is 1 if a target is missed.
"""

import math
import sys
from collections.abc import Iterator

import numpy as np
from checks import Check, median_seconds, report
from turbo_speed import decoding

FRAMES, ROUNDS = 512, 30


def log_map() -> Iterator[Check]:
    exact = {"code.algorithm": "log-map", "code.scaling": 1}
    slow, quick = median_seconds(
        [decoding("float", changes, 64) for changes in (exact, {})], ROUNDS
    )
    yield "Float log-MAP, in times of max-log", slow / quick, 0, 5


def early_stopping() -> Iterator[Check]:
    for arithmetic in ("float", "fixed"):
        crc = {"code.crc": "24A"}
        early, six, three = (
            decoding(arithmetic, crc | changes, FRAMES, 1.5)
            for changes in ({"code.early_stop": "crc"}, {}, {"code.iterations": 3})
        )
        mean = float(np.mean(np.asarray(early().iterations)))
        stopped, long, short = median_seconds([early, six, three], ROUNDS)
        name = f"Early stopping, {arithmetic}: share of"
        # Input and output take the same time at any number of iterations.
        allowed = short + (long - short) * (mean - 3) / 3
        yield f"{name} the speed at {mean:.2f} iterations", allowed / stopped, 0.8, math.inf
        yield f"{name} 6 / {mean:.2f} times that at 6", long * mean / 6 / stopped, 0.8, math.inf


if __name__ == "__main__":
    sys.exit(report(log_map, early_stopping))
