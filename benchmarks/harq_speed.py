"""Times the AWGN `harq` link against the turbo kernel of turbo_speed.py, on one thread.

A ratio is the link's time over what that kernel would take for the iterations that the packets
needed. The two take turns, and the median over the rounds counts. The exit status is 1 if the
ratio over a bundled experiment's whole sweep misses the target.
"""

import argparse
import functools
import statistics
import sys

import turbo_speed
from checks import median_seconds, timed

import hwmodel

TARGET, PACKETS, KERNEL_ITERATIONS, CRC_BITS = 2.2, 2560, 6, 24
KERNELS = {"float": "float decoder", "fixed": "16-bit decoder"}
LINKS = {
    "nc-ir": ("nc-harq", 3.7),
    "nc-cc": ("nc-harq", 3.7),
    "chase": ("nc-harq", 3.7),
    "ir": ("nc-harq", 3.7),
    "iterative-nc-cc": ("iterative-nc-harq", 7.0),
}
"""Each combiner's experiment, and an SNR on the plateau of its throughput."""


def ratios(combiner: str, arithmetic: str, rounds: int) -> dict[str, float]:
    """Return the ratio over the sweep, on the plateau, and at the sweep's two ends."""
    name, plateau = LINKS[combiner]
    changes = {"combiner.name": combiner, "arithmetic": arithmetic}
    changes |= {"stop.max_frames": str(PACKETS), "stop.frame_errors": str(PACKETS)}
    experiment = hwmodel.load_experiment(name, [f"{key}={value}" for key, value in changes.items()])
    kernel = turbo_speed.decoder_job(turbo_speed.CASES[KERNELS[arithmetic]])
    sweep, bits = experiment.sweep_values, kernel()
    spans = {"sweep": sweep, **{f"{v:g} dB": [v] for v in (plateau, sweep[0], sweep[-1])}}
    turns: dict[str, list[float]] = {label: [] for label in spans}
    hwmodel.run(experiment, overrides={"sweep.snr_db": sweep[0]}, workers=1)
    for _ in range(rounds):
        link, decoder = {}, {}
        for value in {*sweep, plateau}:
            unit = median_seconds([kernel], 3)[0] / bits / KERNEL_ITERATIONS
            one = hwmodel.load_experiment(experiment, {"sweep.snr_db": value})
            link[value], result = timed(functools.partial(hwmodel.run, one, workers=1))
            point = result.points[0]
            work = point["mean_iterations"] * PACKETS * (point["bits_per_frame"] + CRC_BITS)
            decoder[value] = unit * work
        for label, values in spans.items():
            turns[label].append(sum(link[v] for v in values) / sum(decoder[v] for v in values))
    return {label: statistics.median(measured) for label, measured in turns.items()}


def main() -> int:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--combiner", choices=LINKS, action="append")
    parser.add_argument("--arithmetic", choices=KERNELS, action="append")
    arguments = parser.parse_args()
    missed = False
    for combiner in arguments.combiner or LINKS:
        for arithmetic in arguments.arithmetic or KERNELS:
            measured = ratios(combiner, arithmetic, arguments.rounds)
            cells = "  ".join(f"{label} {ratio:4.2f}" for label, ratio in measured.items())
            print(f"{combiner:16}{arithmetic:6} {cells}  (target {TARGET})", flush=True)
            missed |= measured["sweep"] > TARGET
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
