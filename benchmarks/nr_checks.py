"""The figures of the NR decoder's pages. Arguments choose among `cycles`, `route` and `losses`."""

import itertools
import sys
from pathlib import Path

import numpy as np

import hwmodel
from hwmodel.report.traffic import capture
from hwmodel.tuning.hardware import blocks_of
from hwmodel_plugins.blocks.nr_codes import cfg_inputs, code_block
from hwmodel_plugins.nr.base_graphs import LIFTING_SIZES

MOST_CYCLES = 1100
MOST_LOSS_DB = 0.1
TIMED = ((1, 384, 46), (1, 384, 5), (2, 384, 42), (1, 128, 46))


def cycles() -> bool:
    """Time the sign-off's decoder on noise, which fails each test, and on the link's frames."""
    experiment = hwmodel.load_experiment("nr-ldpc")
    block = blocks_of(experiment, experiment.build_link("fixed"))["nr-ldpc-decoder"]
    generator, stimuli = np.random.default_rng(1), []
    for (bg, z, layers), count in ((code, count) for code in TIMED for count in (2, 10)):
        cfg = {"bg": bg, "z": z, "layers": layers, "f": 0, "iterations": count}
        noise = generator.integers(-8, 9, code_block(cfg).length(layers))
        stimuli.append(hwmodel.Stimulus(str(cfg), {**cfg_inputs(cfg), "in.llr": noise}))
    stimuli += block.captured(capture(experiment))
    vectors = hwmodel.VectorSet.from_stimuli(block, stimuli)
    result = hwmodel.cosim(vectors, bench="plain")
    if not result.passed:
        sys.exit(result.failure)
    each = np.diff([row["latency"] for row in result.cycles[: 2 * len(TIMED)]])[::2] / 8
    for code, count in zip(TIMED, each, strict=True):
        print("graph {}, Z = {}, {} rows:".format(*code), f"{count:g} cycles an iteration")
    for row, frame in list(zip(result.cycles, vectors.frames, strict=True))[2 * len(TIMED) :]:
        ran, ok = (int(frame[f"status.{name}"][0]) for name in ("iterations", "ok"))
        print(f"{row['label']}: {ran} iterations, ok = {ok},", row["latency"], row["period"])
    return bool(each[0] <= MOST_CYCLES)


def route() -> bool:
    """Route a build of few lanes that takes every code. Short frames check its netlist."""
    shape = {"z": 64, "lanes": 8, "values_per_beat": 4, "early_stop": "syndrome"}
    block = hwmodel.create("block", "nr-ldpc-decoder", **shape)
    stimuli = itertools.islice(block.stimuli(hwmodel.StimulusRequest(frames=1)), 4)
    vectors = hwmodel.VectorSet.from_stimuli(block, stimuli)
    result = hwmodel.synthesise(vectors, out=Path("hwmodel-out", block.name, "route"))
    print(result.summary())
    for name in ("placed_luts", "flip_flops", "block_rams", "multipliers", "mhz", "pace", "mbps"):
        print(name, getattr(result, name))
    return result.passed


def losses() -> bool:
    """Measure the experiment's loss for each of the 102 codes."""
    within = 0
    for z, bg in ((z, bg) for z in LIFTING_SIZES for bg in (1, 2)):
        changes = {"code.bg": bg, "code.z": z, "sweep.down_to": 1e-2, "stop.max_frames": 100_000}
        # The shortest codes have such flat curves that 100 errors do not bound the loss.
        changes["stop.frame_errors"] = 400 if z == 2 else 100
        loss = hwmodel.run("nr-ldpc", overrides=changes, workers=1).loss(1e-2)
        low, high = loss.interval
        print(f"graph {bg}, Z = {z}: {loss.db:+.3f} dB ({low:+.3f} to {high:+.3f})", flush=True)
        within += high <= MOST_LOSS_DB
    print(f"{within} of the codes have an upper bound within {MOST_LOSS_DB} dB")
    return within == 2 * len(LIFTING_SIZES)


if __name__ == "__main__":
    checks = {"cycles": cycles, "route": route, "losses": losses}
    if strays := sorted({*sys.argv[1:]} - checks.keys()):
        sys.exit(f"{strays[0]} is not one of {', '.join(checks)}")
    sys.exit(int(False in [checks[name]() for name in sys.argv[1:] or checks]))
