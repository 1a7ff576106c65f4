"""The commands that take a block's RTL."""

import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

import hwmodel
from hwmodel.cli.output import (
    DEFAULT_FOLDER,
    AsJson,
    Out,
    Sets,
    Simulator,
    finish,
    remark,
    size_of,
    summary_of,
    working,
)
from hwmodel.errors import InputError

Name = Annotated[str | None, typer.Argument(metavar="BLOCK", help="The name of a block.")]
Seed = Annotated[int | None, typer.Option(help="Of the stimuli and the pauses. [default: 1]")]
Frames = Annotated[int | None, typer.Option(help="Random frames beside the corners. [default: 6]")]
Stored = Annotated[
    Path | None,
    typer.Option("--vectors", metavar="DIR", help="Use a stored set, with its own parameters."),
]
DutFile = Annotated[
    Path | None,
    typer.Option("--dut", metavar="FILE", help="Your own RTL. [default: the reference RTL]"),
]


def testbench(
    name: Name = None,
    sets: Sets = None,
    out: Out = None,
    seed: Seed = None,
    frames: Frames = None,
    stored: Stored = None,
    dut: DutFile = None,
    simulator: Simulator = None,
    as_json: AsJson = False,
) -> None:
    """Write a cocotb testbench and a plain SystemVerilog one."""
    with working():
        made, rtl, dut_simulator = design(name, sets, seed, frames, stored, dut)
        out = out or DEFAULT_FOLDER / made.block.name / "testbench"
        limits = hwmodel.write_testbench(made, out, rtl, simulator or dut_simulator)
        made = hwmodel.VectorSet.load(out / "vectors") if limits else made
    make = f"make -C {shlex.quote(str(out))}"
    other = f" or `{make} plain`" * (out / "tb_plain.sv").exists()
    lines = [f"Wrote the benches, with {size_of(made)}.", f"Run `{make}`{other}."]
    lines += [f"Limit: {limit}." for limit in limits]
    finish(as_json, summary_of(made, out) | {"limits": limits}, lines)


def export(
    name: Name = None,
    sets: Sets = None,
    out: Out = None,
    seed: Seed = None,
    frames: Frames = None,
    stored: Stored = None,
    dut: DutFile = None,
    as_json: AsJson = False,
) -> None:
    """Give the model to your own bench: a C library, a DPI-C package and a scoreboard."""
    with working():
        made, rtl, _ = design(name, sets, seed, frames, stored, dut)
        out = out or DEFAULT_FOLDER / made.block.name / "export"
        notes = hwmodel.export(made, out, rtl)
    remark("note", notes)
    lines = [f"Wrote the model of {made.block.name}. Run `make -C {shlex.quote(str(out))}`."]
    finish(as_json, summary_of(made, out) | {"notes": notes}, lines)


def cosim(
    name: Name = None,
    sets: Sets = None,
    out: Out = None,
    seed: Seed = None,
    frames: Frames = None,
    stored: Stored = None,
    dut: DutFile = None,
    simulator: Simulator = None,
    diagnose: Annotated[bool, typer.Option(help="Look into a failure.")] = True,
    bench: Annotated[
        str | None,
        typer.Option(metavar="cocotb|plain|python", help="[default: cocotb if it can run]"),
    ] = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For each pass. [default: by size]")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a block's RTL against the model, bit for bit."""
    from hwmodel.hw.cosimulation.job import VERDICT_FILES

    chosen: Any = bench
    with working() as progress:
        withdraw_verdict(name, dut, out, "cosim", VERDICT_FILES)
        made, rtl, dut_simulator = design(name, sets, None if stored else seed, frames, stored, dut)
        out = out or DEFAULT_FOLDER / made.block.name / "cosim"
        if progress:
            progress(f"co-simulating {made.block.name}", 0.0)
        seed = 1 if seed is None else seed
        outcome = hwmodel.cosim(
            made,
            rtl,
            bench=chosen,
            seed=seed,
            timeout=timeout,
            out=out,
            simulator=simulator or dut_simulator,
            diagnose=diagnose,
        )
    remark("note", outcome.notes)
    lines = [
        f"{outcome.verdict.upper()}: {outcome.summary()}",
        *outcome.details(),
        f"Files: {out}",
    ]
    finish(as_json, outcome.to_dict(), lines, 0 if outcome.passed else 1)


def dut(
    name: Annotated[str, typer.Argument(metavar="BLOCK", help="The name of a block.")],
    sources: Annotated[list[Path], typer.Argument(help="The design's files, or .f lists.")],
    top: Annotated[str | None, typer.Option(help="[default: the only top there is]")] = None,
    sets: Sets = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="[default: print it]")] = None,
    as_json: AsJson = False,
) -> None:
    """Draft a DUT file from a design's ports."""
    with working():
        folder = out.parent if out else Path()
        text = hwmodel.draft_dut(name, sources, top=top, model=values_of(sets), folder=folder)
        if out is not None:
            _write_new(out, text)
    checks = [line.partition("# CHECK: ")[2] for line in text.splitlines() if "# CHECK: " in line]
    lines = [f"Wrote {out}", *(f"Check: {check}" for check in checks)] if out else [text.rstrip()]
    finish(as_json, {"file": out and str(out), "text": text, "checks": checks}, lines)


def _write_new(path: Path, text: str) -> None:
    from hwmodel.files import OutputFolder

    if path.exists():
        raise InputError(f"{path} exists already. Choose another --out.")
    OutputFolder(path.parent).give({path.name: text.encode()})


def withdraw_verdict(
    name: str | None, file: Path | None, out: Path | None, command: str, files: Iterable[str]
) -> None:
    """Delete a command's earlier verdict: RTL that no longer fits its file must keep no pass."""
    from hwmodel.files import OutputFolder, read_toml

    if out is not None:
        OutputFolder(out).withdraw(files)
    elif file is not None:
        # The rest of the file may be wrong.
        named = str(read_toml(file).get("block")).lower()
        if named in hwmodel.plugin_names("block") and (name or named).lower() == named:
            OutputFolder(DEFAULT_FOLDER / named / command).withdraw(files)


def design(
    name: str | None,
    sets: list[str] | None,
    seed: int | None,
    frames: int | None,
    stored: Path | None,
    file: Path | None,
) -> "tuple[hwmodel.VectorSet, hwmodel.Rtl | None, str | None]":
    """Return the vectors, and any DUT file's RTL and simulator."""
    from hwmodel.hw.dut.inputs import inputs_of

    return inputs_of(name, file, values_of(sets), stored=stored, seed=seed, frames=frames)


def values_of(sets: list[str] | None) -> dict[str, Any]:
    """Return the parameters that some `--set` options give."""
    from hwmodel.files import assign, parse_overrides

    values: dict[str, Any] = {}
    for keys, value in parse_overrides(sets or ()):
        assign(values, keys, value)
    return values
