"""The command `synth`."""

from typing import Annotated

import typer

import hwmodel
from hwmodel.cli.hardware import DutFile, Frames, Name, Stored, design, withdraw_verdict
from hwmodel.cli.output import (
    DEFAULT_FOLDER,
    AsJson,
    Out,
    Sets,
    Simulator,
    finish,
    remark,
    table,
    working,
)


def synth(
    name: Name = None,
    sets: Sets = None,
    dut: DutFile = None,
    out: Out = None,
    device: Annotated[str, typer.Option(metavar="25k|45k|85k", help="The ECP5's size.")] = "85k",
    route: Annotated[bool, typer.Option(help="Place and route, for the clock rate.")] = True,
    min_mhz: Annotated[
        float | None, typer.Option(metavar="MHZ", help="Fail below this clock rate.")
    ] = None,
    large_bits: Annotated[
        int, typer.Option(metavar="N", help="A memory of this size must be in block RAM.")
    ] = 4096,
    seed: Annotated[
        int | None, typer.Option(help="Of the stimuli, the pauses and the placement. [default: 1]")
    ] = None,
    frames: Frames = None,
    stored: Stored = None,
    simulator: Simulator = None,
    timeout: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="For Yosys, nextpnr and each pass on the netlist."),
    ] = 3600,
    as_json: AsJson = False,
) -> None:
    """Measure the area, the clock rate and the throughput of a block's RTL on an ECP5."""
    from hwmodel.hw.synthesis.job import SYNTHESIS_FILES

    with working() as progress:
        withdraw_verdict(name, dut, out, "synth", SYNTHESIS_FILES)
        made, rtl, dut_simulator = design(name, sets, None if stored else seed, frames, stored, dut)
        out = out or DEFAULT_FOLDER / made.block.name / "synth"
        result = hwmodel.synthesise(
            made,
            rtl,
            device=device,
            route=route,
            min_mhz=min_mhz,
            large_bits=large_bits,
            seed=1 if seed is None else seed,
            timeout=timeout,
            out=out,
            simulator=simulator or dut_simulator,
            progress=progress,
        )
    remark("note", result.notes)
    checked = result.cosim
    lines = [
        f"{'PASS' if result.passed else 'FAIL'}: {result.summary()}",
        *(table(result.rows()) if result.luts is not None else []),
        *([f"Co-simulation: {checked.summary()}"] if checked.passed else checked.details()),
        f"Files: {out}",
    ]
    finish(as_json, result.to_dict(), lines, 0 if result.passed else 1)
