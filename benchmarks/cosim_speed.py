"""Times `cosim` and RTL in the loop against other ways to simulate that RTL, in cycles a second.

A time of `cosim` is that of its whole pass at full rate: writing the files, starting the
simulator, playing and comparing. Builds are left out, and so is the baseline's start under cocotb.
A time of the loop is the CPU time of a whole `run` and its simulator, with the build cached.
The exit status is 1 if a ratio misses its target.
"""

import functools
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from cocotb_tools.runner import get_runner

import hwmodel
from hwmodel.hw.bench.passes import Conditions
from hwmodel.hw.bench.session import Session
from hwmodel.hw.bench.tools import require_verilator
from hwmodel.hw.cosimulation.loop import LoopDesign

ROUNDS, TURBO_FRAMES, PAIRS = 3, 64, (256, 4096)

AXI_TOP = """
module top (input clk, rst, s_tvalid, s_tlast, m_tready, input [11:0] s_tdata,
            output s_tready, m_tvalid, output logic m_tlast, output [5:0] m_tdata);
  always @(posedge clk) if (s_tready) m_tlast <= s_tlast;
  box_plus u (.clk_i(clk), .rst_ni(!rst), .in_valid_i(s_tvalid), .in_ready_o(s_tready),
    .in_a_i(s_tdata[5:0]), .in_b_i(s_tdata[11:6]),
    .out_valid_o(m_tvalid), .out_ready_i(m_tready), .out_y_o(m_tdata));
endmodule
"""
# The least that keeps the decoder as busy as the vectors do: noise in, and a checksum out.
BINARY_TOP = """
module top;
  logic clk = 0, valid, last, bit_, ready, unused;
  logic [9:0] llr;
  logic [31:0] noise = 1, sum = 0, cycle = 0, frames = 0;
  always #5 clk = !clk;
  turbo_decoder #(%s) u (.clk_i(clk), .rst_ni(cycle > 8), .cfg_valid_i(1'b1), .cfg_ready_o(unused),
    .cfg_k_i(13'd%d), .cfg_iterations_i(8'd6), .in_valid_i(1'b1), .in_ready_o(ready),
    .in_d0_i(noise[13:8]), .in_d1_i(noise[21:16]), .in_d2_i(noise[29:24]), .in_prior_i('0),
    .out_valid_o(valid), .out_ready_i(1'b1), .out_llr_o(llr), .out_bit_o(bit_), .out_last_o(last));
  always @(posedge clk) begin
    cycle <= cycle + 1;
    if (ready) noise <= noise * 1664525 + 1013904223;
    if (valid) {sum, frames} <= {sum + llr + bit_, frames + last};
    if (frames == %d) begin $display("CYCLES %%0d %%0d", cycle, sum); $finish; end
  end
endmodule
"""


def best_rate(job: Callable[[], int]) -> float:
    """Return the most cycles a second that a job reaches."""
    rates = []
    for _ in range(ROUNDS):
        start, cycles = time.perf_counter(), job()
        rates.append(cycles / (time.perf_counter() - start))
    return max(rates)


def cosim_rate(vectors: hwmodel.VectorSet) -> float:
    """Count the cycles up to the last beat, and not those in which the bench then waits."""
    with Session(vectors.block, vectors.block.reference_rtl(), bench="cocotb") as session:

        def job() -> int:
            run = session.run(vectors, Conditions())
            assert run.failure is None, run.failure
            return max(map(int, re.findall(r"^BEATS .* (\d+)$", run.log, re.MULTILINE)))

        return best_rate(job)


def box_plus(folder: Path) -> tuple[float, float]:
    """Return the rates of cosim and of cocotbext-axi."""
    block, generator = hwmodel.create("block", "box-plus"), np.random.default_rng(1)
    pairs = generator.integers(-32, 32, (PAIRS[0], 2, PAIRS[1]))
    stimuli = [hwmodel.Stimulus("random", {"in.a": a, "in.b": b}) for a, b in pairs]
    (folder / "top.sv").write_text(AXI_TOP)
    runner, rates = get_runner("verilator"), []
    sources = [*block.reference_rtl().sources, folder / "top.sv"]
    shared: dict[str, Any] = {
        "hdl_toplevel": "top",
        "build_dir": folder,
        "log_file": folder / "log",
    }
    runner.build(
        sources=sources, build_args=["-O3", "-Wno-fatal"], timescale=("1ns", "1ps"), **shared
    )
    for _ in range(ROUNDS):
        runner.test("axi_bench", extra_env={"RATE": str(folder / "rate")}, **shared)
        rates.append(float((folder / "rate").read_text()))
    return cosim_rate(hwmodel.VectorSet.from_stimuli(block, stimuli)), max(rates)


def binary_job(folder: Path, block: hwmodel.Block, frames: int) -> Callable[[], int]:
    """Build the turbo decoder bare, and return a job that runs it and gives its cycles."""
    rtl = block.reference_rtl()
    parameters = ", ".join(f".{name}({value})" for name, value in rtl.parameters.items())
    (folder / "top.sv").write_text(BINARY_TOP % (parameters, block.params.k, frames))
    flags = [
        "--binary",
        "-O3",
        "--x-assign",
        "fast",
        "--x-initial",
        "fast",
        "-Wno-fatal",
        "--top",
        "top",
    ]
    flags += ["-MAKEFLAGS", "OPT_FAST=-O3", "-MAKEFLAGS", "OPT_GLOBAL=-O3"]
    subprocess.run(
        ["verilator", *flags, *rtl.sources, "top.sv"], cwd=folder, check=True, capture_output=True
    )

    def job() -> int:
        done = subprocess.run(
            ["obj_dir/Vtop"], cwd=folder, check=True, capture_output=True, text=True
        )
        return int(re.findall(r"CYCLES (\d+)", done.stdout)[0])

    return job


def turbo(folder: Path) -> tuple[float, float]:
    """Return the rates of cosim and of a bare build."""
    block = hwmodel.create("block", "turbo-decoder")
    vectors = hwmodel.VectorSet.generate(block, frames=TURBO_FRAMES).subset(range(TURBO_FRAMES))
    return cosim_rate(vectors), best_rate(binary_job(folder, block, TURBO_FRAMES))


def cpu_seconds() -> float:
    """Return the CPU time of this process, and of its children that have ended."""
    return sum(os.times()[:4])


def loop(k: int, ebn0_db: float, frames: int, folder: Path) -> tuple[float, float]:
    """Return the rates of the curve `rtl` and of a bare build, for the same number of frames."""
    changes = {"code.k": k, "sweep.ebn0_db": ebn0_db, "arithmetic": "rtl"}
    changes |= {"stop.frame_errors": frames, "stop.max_frames": frames}
    experiment = hwmodel.load_experiment("lte-turbo", changes)
    parts = experiment.build_link("fixed").setup.parts
    params = hwmodel.plugin_class("block", "turbo-decoder").params_for(parts)
    block = hwmodel.create("block", "turbo-decoder", **params)
    bare = binary_job(folder, block, frames)
    looped = experiment.with_design(LoopDesign(block, block.reference_rtl(), None))
    (model,) = hwmodel.run(experiment, overrides={"arithmetic": "fixed"}, workers=1).points
    ours, theirs = [], []
    for _ in range(1 + ROUNDS):
        start, cycles = cpu_seconds(), bare()
        middle, (point,) = cpu_seconds(), hwmodel.run(looped, workers=1).points
        ours.append(cycles / (cpu_seconds() - middle))
        theirs.append(cycles / (middle - start))
        assert point["counts"] == model["counts"]
    return statistics.median(ours[1:]), statistics.median(theirs[1:])


def main() -> int:
    """Print the ratios."""
    os.environ.update(require_verilator().environment())
    missed = False
    for name, other, target, measure in (
        ("box-plus", "cocotbext-axi", 10, box_plus),
        ("turbo-decoder", "verilator --binary", 0.5, turbo),
        ("loop, K = 104", "verilator --binary", 0.5, functools.partial(loop, 104, 2.0, 6400)),
        ("loop, K = 6144", "verilator --binary", 0.5, functools.partial(loop, 6144, 0.5, 192)),
    ):
        with tempfile.TemporaryDirectory() as folder:
            ours, theirs = measure(Path(folder))
        print(
            f"{name}: hwmodel {ours:,.0f}, {other} {theirs:,.0f}:",
            f"{ours / theirs:.2f} (target {target})",
            flush=True,
        )
        missed |= ours / theirs < target
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
