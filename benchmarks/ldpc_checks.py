"""Compares the GF(q) LDPC link with reference curves and with an independent float prototype.

It needs the reference data in ../shared. The exit status is 1 if a figure misses its bound.
"""

import csv
import dataclasses
import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from checks import Check, report

import hwmodel

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"
PROTOTYPE = {"algorithm": "sum-product", "schedule": "flooding"}
GF64 = {"matrix": str(REFERENCE / "nbldpc/labsticc_kn/N576_K288_GF64.txt"), "coefficients": "power"}
MODULATORS = {4: "qpsk", 16: "16qam"}
# Eb/N0 at FER 1e-2 by the parity steps sent, and what the mother rate must reach.
THRESHOLDS = {4: ([9.3, 4.15, 3.1, 2.55, 2.05], 2.25), 16: ([13.0, 5.9, 4.1], 4.3)}
LINKS: dict[int, dict[str, Any]] = {
    4: {"code.q": 4, "code.symbols": 2048, "modulator.antennas": 4, "modulator.qm": 2},
    16: {},
}
SWEEPS = {4: [-10, -5, 0, 3, 6, 9, 12, 16, 20], 16: [0, 5, 10, 15, 20, 25, 30]}
CEILINGS = {4: 7.9375, 16: 7.75}


def awgn(code: dict[str, Any], modulator: str, sweep: Any, errors: int, **more: Any) -> Any:
    """Run a code on the link point-to-point."""
    tables = {
        "code": {"name": "nb-ldpc", "early_stop": "syndrome", **code},
        "modulator": modulator,
        "channel": "awgn",
        "sweep": {"ebn0_db": sweep},
        "stop": {"frame_errors": errors, "max_frames": 400 * errors},
    }
    return hwmodel.run(tables | more, workers=1)


def crossing(result: hwmodel.Result, arithmetic: str = "float") -> float:
    """Return where a curve passes FER 1e-2."""
    return result.loss(1e-2, of=arithmetic, against=arithmetic).crossings[arithmetic]


def reference_curves() -> Iterator[Check]:
    """Give how many standard deviations the worst point of sum-product lies above each curve."""
    for path in sorted((REFERENCE / "curves").glob("*ldpc*.json")):
        facts = json.loads(path.read_text())
        rows = list(csv.DictReader(path.with_suffix(".csv").read_text().splitlines()))
        rows = [row for row in rows if float(row["fer"]) > 5e-4]
        code = {"matrix": str(REFERENCE / facts["matrix"]), "iterations": facts["iterations"]}
        code |= (
            PROTOTYPE
            if "binary" in path.name
            else {"algorithm": "sum-product", "coefficients": "power"}
        )
        ours = awgn(code, "bpsk", [float(row["ebn0_db"]) for row in rows], 100).points
        worst = -math.inf
        for row, point in zip(rows, ours, strict=True):
            frames, errors = int(row["frames"]), int(row["frame_errors"])
            both = (errors + point["frame_errors"]) / (frames + point["frames"])
            spread = math.sqrt(both * (1 - both) * (1 / frames + 1 / point["frames"]))
            worst = max(worst, (point["fer"] - errors / frames) / spread)
        yield f"{path.stem}: standard deviations above it", worst, -math.inf, 3


def thresholds() -> Iterator[Check]:
    """Give each rate's distance from the prototype, with its decoder."""
    for q, (expected, most) in THRESHOLDS.items():
        for steps, ebn0_db in enumerate(expected):
            sweep = [round(ebn0_db + 0.2 * n, 2) for n in range(-2, 3)]
            threshold = crossing(
                awgn({"q": q, "sent_steps": steps, **PROTOTYPE}, MODULATORS[q], sweep, 100)
            )
            yield f"GF({q}), {steps} steps: dB from {ebn0_db}", threshold - ebn0_db, -0.3, 0.3
        yield f"GF({q}), mother rate: Eb/N0 at FER 1e-2", threshold, -math.inf, most


def loss_of(fixed: hwmodel.Result, exact: hwmodel.Result, target: float) -> Any:
    """Return the loss of one run's fixed point against another's float."""
    both = dataclasses.replace(exact, points=exact.points + fixed.points)
    return both.loss(target, against="float")


def losses() -> Iterator[Check]:
    """Give the default bit-true decoder's loss against sum-product on the same schedule."""
    for name, code, modulator, near, most in (
        ("GF(4) 256 x 512", {"q": 4}, "qpsk", 1.9, 0.25),
        ("GF(4) 1024 x 2048", {"q": 4, "symbols": 2048}, "qpsk", 1.45, 0.25),
        ("GF(16) 128 x 256", {"q": 16}, "16qam", 4.0, 0.25),
        ("GF(64) 48 x 96", GF64, "bpsk", 1.75, 0.3),
    ):
        sweep = [round(near + 0.1 * n, 2) for n in range(-2, 3)]
        exact = awgn(code | {"algorithm": "sum-product"}, modulator, sweep, 200)
        fixed = awgn(code, modulator, sweep, 200, arithmetic="fixed")
        lost = loss_of(fixed, exact, 1e-2)
        yield f"{name}: upper bound of the loss of {lost.db:.3f} dB", lost.interval[1], -9, most


def gf64_loss() -> Iterator[Check]:
    """Give the same loss for the GF(64) code at FER 1e-3."""
    stop = {"frame_errors": 150, "max_frames": 150_000}
    exact = awgn(GF64 | {"algorithm": "sum-product"}, "bpsk", [1.9, 2.15], 150, stop=stop)
    fixed = awgn(GF64, "bpsk", [1.9, 2.15], 150, stop=stop, arithmetic="fixed")
    lost = loss_of(fixed, exact, 1e-3)
    yield (
        f"GF(64) at FER 1e-3: upper bound of the loss of {lost.db:.3f} dB",
        lost.interval[1],
        -9,
        0.15,
    )


def throughputs() -> Iterator[Check]:
    """Give the checks of type I and type II HARQ, with the prototype's decoder."""
    for q, sweep in SWEEPS.items():

        def curve(relay: str = "none", q: int = q, **changes: Any) -> dict[float, float]:
            changes |= {f"code.{key}": value for key, value in PROTOTYPE.items()} | LINKS[q]
            packets = 192 if q == 4 else 640
            changes |= {"stop": {"frame_errors": packets, "max_frames": packets}, "relay": relay}
            changes |= {"arithmetic": "float", "sweep.snr_db": SWEEPS[q]}
            points = hwmodel.run("nb-ldpc-harq", overrides=changes, workers=1).points
            return {point["snr_db"]: point["throughput"] for point in points}

        alone, helped = curve(), curve("decode-forward")
        fixed_rates: list[dict[str, Any]] = [
            {"combiner": "chase", "code.sent_steps": n} for n in range(len(THRESHOLDS[q][0]))
        ]
        type_1 = [curve(**changes) for changes in fixed_rates]
        top, low, least, high = (7.8, -5, 1.8, 12) if q == 4 else (7.3, 0, 1.4, 15)
        yield f"GF({q}) type II at {sweep[-1]} dB", alone[sweep[-1]], top, CEILINGS[q]
        yield f"GF({q}) type II, largest", max(*alone.values(), *helped.values()), 0, CEILINGS[q]
        yield f"GF({q}) type II at {low} dB, with the relay", helped[low], least, CEILINGS[q]
        yield f"GF({q}) type II at {low} dB, without it", alone[low], 0, 0.1
        gaps = [abs(helped[x] - alone[x]) for x in sweep if x >= high]
        yield f"GF({q}) the relay's largest effect from {high} dB", max(gaps), 0, 0.2
        margins = [alone[x] - max(curve[x] for curve in type_1) for x in sweep]
        yield f"GF({q}) type II less the best type I, at worst", min(margins), -0.2, 9


if __name__ == "__main__":
    sys.exit(report(losses, gf64_loss, thresholds, throughputs, reference_curves))
