"""Measures the 8-bit NR decoder on one core: graph 1, Z = 384, and 8 full iterations."""

import argparse
import math
import statistics
import subprocess
from collections.abc import Iterator

import numpy as np
from checks import Check, median_seconds, report

import hwmodel

FRAMES, SAMPLES, ROUNDS = 64, 7, 7
LAYERS = {"1/3": 46, "22/25": 5}
TARGET = 2


def srsran(programs: list[str], layers: int) -> float:
    """Return the information bits a CPU second of the fastest variant in any of the programs."""
    outputs = [subprocess.check_output([program, str(layers)]) for program in programs]
    return max(map(float, b" ".join(outputs).split()), default=math.nan)


def speeds(programs: list[str]) -> Iterator[Check]:
    """Time `decode_raw` on frames in C order, in turn with the peer."""
    for rate, layers in LAYERS.items():
        code = hwmodel.create("code", "nr-ldpc", layers=layers, arithmetic="fixed")
        codes = np.random.default_rng(1).integers(-8, 24, (FRAMES, code.n), np.int8)
        turns = []
        for _ in range(ROUNDS):
            (seconds,) = median_seconds([lambda: code.decode_raw(codes).bits], SAMPLES)  # noqa: B023
            ours, theirs = FRAMES * code.k / seconds, srsran(programs, layers)
            turns.append((ours, theirs, ours / theirs))
        ours, theirs, ratio = map(statistics.median, zip(*turns, strict=True))
        yield f"Rate {rate}: Mb/s", ours / 1e6, 0, math.inf
        if programs:
            yield f"Rate {rate}: times srsRAN's {theirs / 1e6:.0f} Mb/s", ratio, TARGET, math.inf


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--srsran",
        nargs="+",
        default=[],
        metavar="PROGRAM",
        help="takes the rows in use, and prints the bits a CPU second of each decoder that it has",
    )
    raise SystemExit(report(lambda: speeds(parser.parse_args().srsran)))
