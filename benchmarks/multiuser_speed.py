"""Times the link `multiuser` against the float turbo chain, on one thread.

A ratio is the link's information bits a second over those of `hwmodel.run` of the experiment
lte-turbo in float. They take turns, and each keeps its best CPU time. The exit status is 1 if a
max-log link misses the target. Then come the times of the multi-user decoders alone.
"""

import argparse
import functools
import sys
from collections.abc import Callable, Mapping
from typing import Any

from checks import timed

import hwmodel
from hwmodel import kernels

TARGET, BITS = 0.7, 8_192_000
MAX_LOG = {"code.algorithm": "max-log", "relay.algorithm": "max-log"}
LINKS = {
    f"{rule}, {arithmetic}": {"arithmetic": arithmetic, "sweep.snr_db": -2.5, **changes}
    for rule, changes in (("max-log", MAX_LOG), ("log-map", {}))
    for arithmetic in ("float", "fixed")
}
TURBO = "turbo chain, float"

Job = Callable[[], int]
"""Does some work, and returns how much."""


def run_job(name: str, changes: Mapping[str, Any]) -> Job:
    """Return what runs one point of an experiment."""
    frames = BITS // hwmodel.load_experiment(name).build_link("float").bits_per_frame // 64 * 64
    stop = {"stop.max_frames": frames, "stop.frame_errors": frames}
    experiment = hwmodel.load_experiment(name, {**changes, **stop})

    def job() -> int:
        point = hwmodel.run(experiment, workers=1).points[0]
        return int(point["frames"] * point["bits_per_frame"])

    return job


def decoder_job(users: int, algorithm: kernels.Algorithm, test_bits: int | None) -> Job:
    """Return what decodes some positions in float."""
    matrix, positions = kernels.spreading_matrix(users), 64 if users > 8 else 512
    decoder = kernels.MultiuserDecoder(matrix, algorithm, test_bits=test_bits)
    draws = hwmodel.Draws(1, 0.0, range(32 * users))
    given = [kernels.Soft.of(2 + draws.normal(name, positions, 4)) for name in ("direct", "relay")]
    return lambda: len(decoder.soft(given[0], given[1])) // users * positions


def best_rates(jobs: Mapping[str, Job], rounds: int) -> dict[str, float]:
    """Return the work that each job does in a second, at its best."""
    rates = dict.fromkeys(jobs, 0.0)
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            seconds, work = timed(job)
            rates[name] = max(rates[name], work / seconds)
    return rates


def main() -> int:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rates_of = functools.partial(best_rates, rounds=parser.parse_args().rounds)
    jobs = {TURBO: run_job("lte-turbo", {"arithmetic": "float", "sweep.ebn0_db": 0.7})}
    rates = rates_of(
        jobs | {name: run_job("multiuser-relay", changes) for name, changes in LINKS.items()}
    )
    for name, rate in rates.items():
        goal = f"  (target {TARGET})" if name.startswith("max-log") else ""
        print(f"{name:20}{rate / 1e6:7.1f} Mbit/s  ratio {rate / rates[TURBO]:4.2f}{goal}")
    algorithms: tuple[kernels.Algorithm, ...] = ("log-map", "max-log")
    for users in (8, 12, 16):
        decoders = {
            f"{name} {algorithm}": decoder_job(users, algorithm, test_bits)
            for name, test_bits in (("MAP", None), ("Chase-II", 4))
            for algorithm in algorithms
        }
        cells = [f"{name} {1e9 / rate:7.0f}" for name, rate in rates_of(decoders).items()]
        print(f"K = {users:2}, ns a position: {'  '.join(cells)}", flush=True)
    slowest = min(rate for name, rate in rates.items() if name.startswith("max-log"))
    return int(slowest < TARGET * rates[TURBO])


if __name__ == "__main__":
    sys.exit(main())
