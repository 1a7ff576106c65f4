"""Times the turbo decoder and the whole chain against a peer, on one thread, in one run.

Machines drift, so the two take turns, and a ratio is the median over the rounds. The peer is IT++,
or with --aff3ct a program that docs/methods/measurements.md describes. The exit status is 1 if a
ratio, a loss, the memory or the start-up time misses its target.
"""

import argparse
import functools
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from checks import timed

import hwmodel

K, FRAMES, CHAIN_FRAMES, SAMPLES = 6144, 128, 8192, 9
EIGHT_BIT = {
    "code.normalisation": "subtractive",
    "code.training": 4,
    "code.llr_gain": 1.75,
    "code.formats": {"llr": "s5/1", "extrinsic": "s7/1", "metric": "s7/1"},
}


class Case(NamedTuple):
    """Targets are by SIMD width in bytes."""

    arithmetic: str
    changes: dict[str, Any]
    targets: dict[int, float]
    """As multiples of AFF3CT."""
    aff3ct: dict[int, float]
    """AFF3CT as a multiple of IT++ on one machine, by which the targets carry over to IT++."""
    max_loss_db: float


DECODER, CHAIN = {64: 2.2, 32: 1.6}, {64: 2.5, 32: 1.8}
CASES = {
    "float decoder": Case("float", {}, DECODER, {64: 49, 32: 37}, 0.1),
    "16-bit decoder": Case("fixed", {}, DECODER, {64: 105, 32: 82}, 0.1),
    "8-bit decoder": Case("fixed", EIGHT_BIT, DECODER, {64: 182, 32: 127}, 0.15),
    "float chain": Case("float", {}, CHAIN, {64: 35, 32: 28}, 0.1),
    "16-bit chain": Case("fixed", {}, CHAIN, {64: 58, 32: 47}, 0.1),
}


def decoding(
    arithmetic: str, changes: dict[str, Any], frames: int = FRAMES, ebn0_db: float = 1.0
) -> Callable[[], hwmodel.Decoded]:
    """Return a call of the public decoder on frames in C order, as a user would hold them."""
    table = hwmodel.load_experiment("lte-turbo", changes).to_dict()["code"]
    code: Any = hwmodel.create("code", table.pop("name"), arithmetic=arithmetic, **table)
    generator = np.random.default_rng(1)
    bits = code.message(generator.integers(0, 2, (frames, K), np.uint8))
    n0 = code.n / K / 10 ** (ebn0_db / 10)
    received = 1 - 2.0 * code.encode(bits) + generator.normal(0, (n0 / 2) ** 0.5, (frames, code.n))
    llr: Any = received * 4 / n0
    decode: Callable[[Any], hwmodel.Decoded] = code.decode
    if arithmetic == "fixed":
        word = hwmodel.Format.parse(table["formats"]["llr"]["format"], overflow="symmetric")
        llr, decode = word.quantize(llr * table["llr_gain"]), code.decode_raw
    llr = np.ascontiguousarray(llr, code.lane_type)
    if (decode(llr).bits != bits).mean() > 1e-4:
        sys.exit("the decoder does not decode")
    return lambda: decode(llr)


def decoder_job(case: Case) -> Callable[[], int]:
    """Return a call that also takes the decisions, and gives their number."""
    decode = decoding(case.arithmetic, case.changes)
    return lambda: decode().bits.size


def chain_job(arithmetic: str = "fixed") -> int:
    """Do what `hwmodel run lte-turbo` does at one point."""
    changes = {"arithmetic": arithmetic, "sweep.ebn0_db": 0.7, "stop.max_frames": CHAIN_FRAMES}
    return int(hwmodel.run("lte-turbo", overrides=changes, workers=1).points[0]["frames"]) * K


def itpp(folder: str) -> Callable[[str], float]:
    """Return what gives IT++'s speed in a case. It has one decoder for all types."""
    source, program = Path(__file__).with_name("itpp_turbo.cpp"), Path(folder) / "itpp"
    if subprocess.run(["g++", "-O2", source, "-litpp", "-o", program]).returncode:
        sys.exit("IT++ could not be built against. On Debian: apt install g++ libitpp-dev")

    def speed(name: str) -> float:
        output = subprocess.check_output([program, str(SAMPLES)])
        decoder, chain, errors = map(float, output.split())
        if errors > 100:
            sys.exit("IT++ does not decode")
        return K / (chain if "chain" in name else decoder)

    return speed


def aff3ct(program: str, name: str) -> float:
    """Return the speed of AFF3CT's fastest variant in a case."""
    return max(map(float, subprocess.check_output([program, *name.split()]).split()))


def compare(name: str, peer: Callable[[str], float], rounds: int) -> list[float]:
    """Return the medians of hwmodel's bits a second, of the peer's, and of their ratio."""
    case, is_chain = CASES[name], "chain" in name
    job = functools.partial(chain_job, case.arithmetic) if is_chain else decoder_job(case)
    job()
    turns = []
    for _ in range(rounds):
        samples = [timed(job) for _ in range(1 if is_chain else SAMPLES)]
        ours, theirs = statistics.median(bits / seconds for seconds, bits in samples), peer(name)
        turns.append((ours, theirs, ours / theirs))
    return [statistics.median(column) for column in zip(*turns, strict=True)]


@functools.cache
def loss(name: str) -> hwmodel.Loss:
    """Measure a case against the ideal float decoder at FER 1e-2."""
    case = CASES[name]
    changes = {"arithmetic": ["ideal", case.arithmetic], "sweep.ebn0_db": [0.65, 0.7, 0.75]}
    return hwmodel.run("lte-turbo", overrides=case.changes | changes).loss(1e-2, of=case.arithmetic)


def command_costs() -> tuple[float, float]:
    """Return the best seconds of `--help`, and the peak MB of one worker over 100,000 frames."""
    command = [sys.executable, "-m", "hwmodel"]
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        subprocess.run([*command, "--help"], check=True, capture_output=True)
        seconds.append(time.perf_counter() - start)
    with tempfile.TemporaryDirectory() as folder:
        run = ["run", "lte-turbo", "--workers=1", "--out", folder, "--set=arithmetic=fixed"]
        subprocess.run([*command, *run, "--set=sweep.ebn0_db=2"], check=True, capture_output=True)
    return min(seconds), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024


def main() -> int:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--aff3ct", metavar="PROGRAM", help="compare with AFF3CT, and not IT++")
    parser.add_argument("--case", choices=CASES, action="append")
    parser.add_argument("--speed-only", action="store_true", help="leave out losses and memory")
    arguments = parser.parse_args()
    missed = False
    if not arguments.speed_only:
        seconds, megabytes = command_costs()
        print(f"--help {seconds:.2f} s (at most 0.5); a worker {megabytes:.0f} MB (under 500)")
        missed = seconds > 0.5 or megabytes >= 500
    width, rival = hwmodel.lanes.vector_bytes(), "AFF3CT" if arguments.aff3ct else "IT++"
    print(f"K = {K}, 6 iterations, {8 * width}-bit SIMD")
    with tempfile.TemporaryDirectory() as folder:
        peer = functools.partial(aff3ct, arguments.aff3ct) if arguments.aff3ct else itpp(folder)
        for name in arguments.case or CASES:
            case, (ours, theirs, ratio) = CASES[name], compare(name, peer, arguments.rounds)
            target = case.targets.get(width, 0)
            target *= 1 if arguments.aff3ct else case.aff3ct.get(width, 0)
            line = f"{name:15} {ours / 1e6:6.1f} Mb/s, {rival} {theirs / 1e6:6.2f}: "
            line += f"{ratio:.3g} times (target {f'{target:.3g}' if target else 'none'})"
            missed |= ratio < target
            if not arguments.speed_only:
                lost = loss(name.replace("chain", "decoder"))
                line += f", loss {lost.db:.3f} dB, at most {lost.interval[1]:.3f}"
                line += f" (limit {case.max_loss_db})"
                missed |= lost.interval[1] > case.max_loss_db
            print(line, flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
