"""The commands that take a block."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

import hwmodel
from hwmodel.cli.output import DEFAULT_FOLDER, AsJson, Out, Sets, finish, remark, working
from hwmodel.errors import InputError, blamed_on

Name = Annotated[str | None, typer.Argument(metavar="BLOCK", help="The name of a block.")]
Seed = Annotated[int | None, typer.Option(help="Of the stimuli and the pauses. [default: 1]")]
Frames = Annotated[int | None, typer.Option(help="Random frames beside the corners. [default: 6]")]
Stored = Annotated[
    Path | None,
    typer.Option("--vectors", metavar="DIR", help="Use a stored set, with its own parameters."),
]


def vectors(
    name: Name = None,
    sets: Sets = None,
    out: Out = None,
    seed: Seed = None,
    frames: Frames = None,
    check: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Replay a stored set through the model.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a block's test vectors, or check a stored set."""
    if check is not None:
        with working():
            stored = _stored(
                check, name, {"--set": sets, "--out": out, "--seed": seed, "--frames": frames}
            )
            with blamed_on(check):
                difference = stored.check()
        line = f"FAIL: {difference}" if difference else f"PASS: the model gives {_size(stored)}"
        value = {"passed": not difference, "difference": difference, **_summary(stored, check)}
        finish(as_json, value, [line], 1 if difference else 0)
    with working():
        made = _vector_set(name, sets, seed, frames, None)
        out = out or DEFAULT_FOLDER / made.block.name / "vectors"
        made.save(out)
    finish(as_json, _summary(made, out), [f"Wrote {_size(made)} to {out}"])


def testbench(
    name: Name = None,
    sets: Sets = None,
    out: Out = None,
    seed: Seed = None,
    frames: Frames = None,
    stored: Stored = None,
    as_json: AsJson = False,
) -> None:
    """Write a cocotb testbench and a plain SystemVerilog one."""
    with working():
        made = _vector_set(name, sets, seed, frames, stored)
        out = out or DEFAULT_FOLDER / made.block.name / "testbench"
        hwmodel.write_testbench(made, out)
    make = f"make -C {shlex.quote(str(out))}"
    lines = [f"Wrote the benches, with {_size(made)}.", f"Run `{make}` or `{make} plain`."]
    finish(as_json, _summary(made, out), lines)


def cosim(
    name: Name = None,
    sets: Sets = None,
    out: Out = None,
    seed: Seed = None,
    frames: Frames = None,
    stored: Stored = None,
    bench: Annotated[
        str | None, typer.Option(metavar="cocotb|plain", help="[default: cocotb if it can run]")
    ] = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For each pass. [default: by size]")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a block's RTL against the model, bit for bit."""
    chosen: Any = bench
    with working() as progress:
        made = _vector_set(name, sets, None if stored else seed, frames, stored)
        out = out or DEFAULT_FOLDER / made.block.name / "cosim"
        if progress:
            progress(f"co-simulating {made.block.name}", 0.0)
        seed = 1 if seed is None else seed
        outcome = hwmodel.cosim(made, bench=chosen, seed=seed, timeout=timeout, out=out)
    remark("note", outcome.notes)
    lines = [f"{'PASS' if outcome.passed else 'FAIL'}: {outcome.summary()}", f"Files: {out}"]
    finish(as_json, outcome.to_dict(), lines, 0 if outcome.passed else 1)


def _vector_set(
    name: str | None,
    sets: list[str] | None,
    seed: int | None,
    frames: int | None,
    stored: Path | None,
) -> "hwmodel.VectorSet":
    from hwmodel.files import assign, parse_overrides
    from hwmodel.interfaces.registry import build

    if stored is not None:
        loaded = _stored(stored, name, {"--set": sets, "--seed": seed, "--frames": frames})
        if difference := loaded.check():
            raise InputError(f"{stored} is not what the model gives: {difference}.")
        return loaded
    if name is None:
        raise InputError(f"name a block: {', '.join(hwmodel.plugin_names('block'))}.")
    values: dict[str, Any] = {}
    for keys, value in parse_overrides(sets or ()):
        assign(values, keys, value)
    block = build("block", values, hwmodel.Setup(name, "fixed"))
    given = {key: n for key, n in (("seed", seed), ("frames", frames)) if n is not None}
    return hwmodel.VectorSet.generate(block, **given)


def _stored(folder: Path, name: str | None, unused: dict[str, Any]) -> "hwmodel.VectorSet":
    for option, value in unused.items():
        if value not in (None, []):
            raise InputError(f"{option} has no effect on the stored set {folder}. Leave it out.")
    loaded = hwmodel.VectorSet.load(folder)
    if name not in (None, loaded.block.name):
        raise InputError(f"{folder} holds vectors of '{loaded.block.name}', not of '{name}'.")
    return loaded


def _size(made: "hwmodel.VectorSet") -> str:
    return f"{len(made.frames)} frames and {made.expected_values:,} output values"


def _summary(made: "hwmodel.VectorSet", folder: Path) -> dict[str, Any]:
    return {
        "block": made.block.name,
        "folder": str(folder),
        "frames": len(made.frames),
        "expected_values": made.expected_values,
        "parameters": made.block.params.model_dump(mode="json"),
    }
