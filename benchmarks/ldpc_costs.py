"""Measure what each GF(q) LDPC decoder loses and costs, for docs/systems/nb-ldpc-costs.md.

It prints the page's table, and writes its figure to hwmodel-out. Arguments name the codes; by
default all run. It fails if a design fails, or if the GF(64) decoder misses its targets.
"""

import functools
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from block_costs import row
from ldpc_checks import awgn, loss_of
from matplotlib.figure import Figure

import hwmodel
from hwmodel.hw.synthesis.result import rounded_down
from hwmodel.sim.figures import svg_text

ITERATIONS = 6
"""Of the frame that is timed. The loss is that of at most 20."""
FIGURE = Path("hwmodel-out", "nb-ldpc-costs.svg")


class Code(NamedTuple):
    title: str
    params: dict[str, Any]
    modulator: str
    target: float
    sweep: list[float]
    decoders: dict[str, dict[str, Any]]


_LISTS = {"algorithm": "bubble-check", "formats": {"llr": "u5/1"}, "llr_gain": 1.4}
CODES = {
    "gf8": Code(
        "GF(8), 32 x 96",
        {"q": 8, "symbols": 96, "checks": 32, "column_weights": {"2": 1.0}},
        "bpsk",
        1e-2,
        [3.25, 3.5, 3.75],
        {
            "ems": {},
            "min-max, 2 lanes": {"algorithm": "min-max", "lanes": 2},
            "trellis-min-max": {"algorithm": "trellis-min-max"},
        },
    ),
    "gf16": Code("GF(16), 128 x 256", {}, "16qam", 1e-2, [3.8, 3.9, 4.0, 4.1, 4.2], {"ems": {}}),
    "high-rate": Code(
        "GF(16), 32 x 256",
        {"checks": 32, "column_weights": {"2": 1.0}},
        "bpsk",
        1e-2,
        [4.1, 4.3, 4.5],
        {"trellis-min-max": {"algorithm": "trellis-min-max"}},
    ),
    # This seed gives every row the weight 4.
    "gf64": Code(
        "GF(64), 48 x 96",
        {"q": 64, "symbols": 96, "seed": 3},
        "bpsk",
        1e-3,
        [1.95, 2.1, 2.25],
        {"bubble-check, list 32": _LISTS | {"list_length": 32}},
    ),
}
TARGETS = {("gf64", "bubble-check, list 32"): (0.15, 60)}
"""The most dB, for the loss's upper bound, and the most cycles a check."""


class Measured(NamedTuple):
    code: str
    decoder: str
    loss_db: float
    interval: tuple[float, float]
    luts: int
    block_rams: int
    mhz: float
    cycles: float
    """For each check."""
    mbps: float


def curve(name: str, decoder: dict[str, Any], arithmetic: str) -> hwmodel.Result:
    code = CODES[name]
    errors, frames = (400, 400_000) if code.target < 1e-2 else (200, 80_000)
    stop = {"frame_errors": errors, "max_frames": frames}
    params = code.params | {key: value for key, value in decoder.items() if key != "lanes"}
    result: hwmodel.Result = awgn(
        params, code.modulator, code.sweep, errors, stop=stop, arithmetic=arithmetic
    )
    return result


@functools.cache
def sum_product(name: str) -> hwmodel.Result:
    return curve(name, {"algorithm": "sum-product"}, "float")


def loss(name: str, decoder: str) -> Any:
    """Return a bit-true decoder's loss against sum-product in float, on the same noise."""
    fixed = curve(name, CODES[name].decoders[decoder], "fixed")
    return loss_of(fixed, sum_product(name), CODES[name].target)


def timed_frame(name: str, decoder: str) -> hwmodel.VectorSet:
    """Return the first noisy frame that needs all its iterations."""
    shape = {"iterations": ITERATIONS, "early_stop": "syndrome", "costs_per_beat": 16}
    params = CODES[name].params | CODES[name].decoders[decoder] | shape
    block = hwmodel.create("block", "nb-ldpc-decoder", **params)
    frames = block.stimuli(hwmodel.StimulusRequest(frames=100))
    slow = next(f for f in frames if block.model(f.inputs)["status.iterations"][0] == ITERATIONS)
    return hwmodel.VectorSet.from_stimuli(block, [slow])


def measure(name: str, decoder: str) -> Measured:
    vectors, lost = timed_frame(name, decoder), loss(name, decoder)
    out = Path("hwmodel-out", "nb-ldpc-decoder", f"costs-{name}-{decoder}".replace(" ", ""))
    result = hwmodel.synthesise(vectors, out=out)
    if not (result.passed and result.mhz and result.mbps and result.pace):
        sys.exit(f"FAIL: {result.summary()}")
    code: Any = hwmodel.create("code", "nb-ldpc", **CODES[name].params)
    cycles = result.pace.cycles / (ITERATIONS * len(np.unique(code.matrix.rows)))
    area = result.placed_luts or 0, result.block_rams or 0
    return Measured(name, decoder, lost.db, lost.interval, *area, result.mhz, cycles, result.mbps)


def line(design: Measured) -> str:
    lost = f"{design.loss_db:.3f} ({design.interval[0]:.3f} to {design.interval[1]:.3f})"
    area = f"{design.luts:,}", str(design.block_rams)
    speed = rounded_down(design.mhz), f"{design.cycles:.1f}", rounded_down(design.mbps)
    return row(CODES[design.code].title, design.decoder, lost, *area, *speed)


def trade(designs: Sequence[Measured]) -> Figure:
    """Draw the throughput against the area, and write the loss beside each design."""
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    for number, (name, code) in enumerate(CODES.items()):
        own = [design for design in designs if design.code == name]
        points = [design.luts for design in own], [design.mbps for design in own]
        axes.plot(*points, "osD^"[number], color=f"C{number}", label=code.title if own else None)
        for design in own:
            text = f"{design.decoder}\n{design.loss_db:.2f} dB, {design.block_rams} block RAMs"
            place = design.luts, design.mbps
            axes.annotate(text, place, (8, 0), textcoords="offset points", va="center", size=9)
    axes.set(xlabel="LUTs placed", ylabel=f"Mb/s at {ITERATIONS} iterations")
    axes.set_xlim(0, 1.35 * max(design.luts for design in designs))
    axes.set_ylim(0, 1.1 * max(design.mbps for design in designs))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    return figure


def main(names: list[str]) -> int:
    if strays := sorted({*names} - CODES.keys()):
        sys.exit(f"{strays[0]} is not one of {', '.join(CODES)}")
    titles = "Code", "Decoder", "Loss in dB", "LUTs placed", "Block RAMs", "MHz", "Cycles a check"
    print(row(*titles, "Mb/s"), "|---" * (len(titles) + 1) + "|", sep="\n")
    designs, missed = [], False
    for name, decoder in [(own, key) for own in names or CODES for key in CODES[own].decoders]:
        designs.append(design := measure(name, decoder))
        print(line(design), flush=True)
        most_db, most_cycles = TARGETS.get((name, decoder), (np.inf, np.inf))
        if design.interval[1] > most_db or design.cycles > most_cycles:
            print(f"MISSED: at most {most_db} dB and {most_cycles} cycles a check")
            missed = True
    FIGURE.write_text(svg_text(trade(designs), FIGURE.stem))
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
