"""Holds curves to those of AFF3CT, IT++, Sionna and srsRAN in ../shared/reference/curves.

A float point agrees if it is within statistical error, or within 0.03 dB for the turbo code and
0.05 dB for NR. The turbo decoder's reference RTL must lose at most 0.1 dB at FER 1e-2. The exit
status is 1 otherwise. The argument `nr` runs the NR curves alone.
"""

import csv
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

import hwmodel

CURVES = Path(__file__).resolve().parents[2] / "shared" / "reference" / "curves"
LOWEST_FER = 1e-3
ERRORS = {"lte-turbo": 500, "nr-ldpc": 200}
TOLERANCE_DB = {"lte-turbo": 0.03, "nr-ldpc": 0.05}
# AFF3CT leaves the second decoder's output unscaled in the last two iterations.
AFF3CT_SCALING = [*[0.75] * 9, 1.0, 0.75, 1.0]
CASES: list[tuple[str, str, dict[str, Any]]] = [
    ("published_turbo_k6144_i6_float", "awgn", {"k": 6144}),
    ("published_turbo_k6144_i6_float", "awgn", {"k": 6144, "scaling": AFF3CT_SCALING}),
    ("published_turbo_k1024_i6_rayleigh_float", "rayleigh", {"k": 1024}),
    ("published_turbo_k1024_i6_rayleigh_float", "rayleigh", {"k": 1024, "scaling": AFF3CT_SCALING}),
    ("measured_turbo_k512_i6_maxlog", "awgn", {"k": 512, "scaling": 1}),
    ("measured_turbo_k512_i6_logmap", "awgn", {"k": 512, "algorithm": "log-map"}),
    ("measured_turbo_k40_i8_logmap", "awgn", {"k": 40, "algorithm": "log-map", "iterations": 8}),
]
NR_SHORT = {"name": "nr-ldpc", "bg": 2, "z": 64, "f": 140, "e": 1000}
NR_LONG = {"name": "nr-ldpc", "bg": 1, "z": 192, "f": 224, "e": 8000}
SUM_PRODUCT = {"algorithm": "sum-product", "schedule": "flooding", "iterations": 20}
NR_CASES: list[tuple[str, str, dict[str, Any]]] = [
    ("measured_nrldpc_k500_n1000_nms8", "awgn", NR_SHORT),
    ("measured_nrldpc_k2112_n3168_nms8", "awgn", {"name": "nr-ldpc", "z": 96, "e": 3168}),
    ("published_nrldpc_k500_n1000_bp20", "awgn", NR_SHORT | SUM_PRODUCT),
    ("published_nrldpc_k4000_n8000_bp20", "awgn", NR_LONG | SUM_PRODUCT),
]


def read_curve(name: str) -> dict[float, tuple[float, int]]:
    """Return the FER and the number of frame errors by Eb/N0."""
    with (CURVES / f"{name}.csv").open() as file:
        rows = [
            (r["ebn0_db"], int(r["frame_errors"]), int(r["frames"])) for r in csv.DictReader(file)
        ]
    return {float(ebn0_db): (errors / frames, errors) for ebn0_db, errors, frames in rows}


def ebn0_at(curve: dict[float, tuple[float, int]], fer: float) -> float:
    """Return where a curve has a FER, by straight lines in log FER, the end ones extended."""
    x, y = list(curve), [math.log(rate) for rate, _ in curve.values()]
    i = int(np.clip(sum(value > math.log(fer) for value in y) - 1, 0, len(x) - 2))
    return x[i] + (x[i + 1] - x[i]) * (math.log(fer) - y[i]) / (y[i + 1] - y[i])


def compare(name: str, channel: str, code: dict[str, Any]) -> bool:
    """Print one curve's points beside ours, and tell whether all agree."""
    theirs, code = read_curve(name), {"name": "lte-turbo", **code}
    result = hwmodel.run(
        {
            "code": code,
            "modulator": "bpsk",
            "channel": channel,
            "sweep": {"ebn0_db": [x for x, (fer, _) in theirs.items() if LOWEST_FER < fer < 0.9]},
            "stop": {"frame_errors": ERRORS[code["name"]], "max_frames": 10**7},
        }
    )
    print(f"{name}, scaling {result.experiment['code']['scaling']}")
    agreed = True
    for point in result.points:
        fer, errors = theirs[point["ebn0_db"]]
        deviation = math.sqrt((1 - fer) / errors + (1 - point["fer"]) / point["frame_errors"])
        sigmas = math.log(point["fer"] / fer) / deviation
        gap = point["ebn0_db"] - ebn0_at(theirs, point["fer"])
        agrees = abs(sigmas) <= 2.5 or abs(gap) <= TOLERANCE_DB[code["name"]]
        agreed &= agrees
        print(
            f"  {point['ebn0_db']:4.2f} dB: {point['fer']:.2e} against {fer:.2e}, "
            f"{sigmas:+.1f} sigma, {gap:+.3f} dB{'' if agrees else '  DISAGREES'}",
            flush=True,
        )
    return agreed


def main() -> int:
    """Compare every curve, then the reference RTL's configuration."""
    agreed = [compare(*case) for case in NR_CASES]
    if sys.argv[1:] == ["nr"]:
        return int(not all(agreed))
    agreed += [compare(*case) for case in CASES]
    changes = {"sweep.ebn0_db": [0.65, 0.7, 0.75], "stop.frame_errors": 1000}
    ours = hwmodel.run("lte-turbo", overrides=changes).loss(1e-2).crossings["fixed"]
    loss = ours - ebn0_at(read_curve(CASES[0][0]), 1e-2)
    print(f"reference RTL: FER 1e-2 at {ours:.3f} dB, {loss:.3f} dB behind the published curve")
    return int(not all(agreed) or loss > 0.1)


if __name__ == "__main__":
    sys.exit(main())
