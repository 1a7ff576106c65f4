"""The command `vectors`."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import hwmodel
from hwmodel.cli.hardware import Frames, Name, Seed, values_of
from hwmodel.cli.output import (
    DEFAULT_FOLDER,
    AsJson,
    Out,
    Sets,
    finish,
    remark,
    size_of,
    summary_of,
    working,
)
from hwmodel.errors import InputError, SaturationWarning, blamed_on, shown

# The options that each source of frames takes.
_TAKES = {
    "--check": (),
    "--llr": (
        "--set",
        "--values",
        "--sign",
        "--variable",
        "--input",
        "--out",
        "--dtype",
        "--columns",
        "--valid",
    ),
    "--iq": ("--set", "--variable", "--out", "--dtype", "--channels", "--sample-rate"),
    "--run": ("--pick", "--at", "--out"),
    "the block's own stimuli": ("--set", "--seed", "--frames", "--out"),
}


def vectors(
    name: Name = None,
    sets: Sets = None,
    out: Out = None,
    seed: Seed = None,
    frames: Frames = None,
    check: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Replay a stored set through the model.")
    ] = None,
    llr: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Your own LLRs: .npy, .npz, .mat, HDF5, CSV or a dump."),
    ] = None,
    iq: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Recorded samples: SigMF, raw, .npy or .mat."),
    ] = None,
    channels: Annotated[
        int | None, typer.Option(metavar="N", help="The antennas in a raw --iq file. [default: 1]")
    ] = None,
    sample_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="That of --iq, to check against the block's.")
    ] = None,
    values: Annotated[
        str | None,
        typer.Option(metavar="real|codes|hex|binary", help="What the numbers of --llr are."),
    ] = None,
    sign: Annotated[
        str | None, typer.Option(metavar="same|opposite", help="[default: same, ln P(0)/P(1)]")
    ] = None,
    variable: Annotated[
        str | None, typer.Option(metavar="NAME", help="The array in a .mat, .npz or HDF5 file.")
    ] = None,
    dtype: Annotated[
        str | None,
        typer.Option(metavar="TYPE", help="Of a raw binary file: int8, int16, float32 and others."),
    ] = None,
    columns: Annotated[
        str | None, typer.Option(metavar="A,B,C", help="A table's columns of LLRs, in order.")
    ] = None,
    valid: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The one that is 1 in the rows to use.")
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option("--input", metavar="KEY=CODE", help="Another input, such as cfg.rv=2."),
    ] = None,
    run: Annotated[
        Path | None, typer.Option(metavar="RESULT", help="Take frames of a stored run.")
    ] = None,
    pick: Annotated[
        str | None, typer.Option(metavar="failed|3,10-19", help="Which ones. [default: failed]")
    ] = None,
    at: Annotated[
        list[float] | None, typer.Option(metavar="SNR", help="At which points. [default: all]")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a block's test vectors, or check a stored set."""
    from hwmodel.files import parse_overrides
    from hwmodel.hw.dut.inputs import block_of, inputs_of

    _refuse_idle(
        {"--check": check, "--llr": llr, "--run": run, "--set": sets, "--out": out, "--at": at}
        | {"--seed": seed, "--frames": frames, "--values": values, "--sign": sign}
        | {"--variable": variable, "--input": inputs, "--pick": pick}
        | {"--dtype": dtype, "--columns": columns, "--valid": valid}
        | {"--iq": iq, "--channels": channels, "--sample-rate": sample_rate}
    )
    if check is not None:
        _check(check, name, as_json)
    with working(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SaturationWarning)
        if llr:
            how: dict[str, Any] = {"values": values, "sign": sign or "same", "variable": variable}
            how |= {"dtype": dtype, "columns": columns, "valid": valid}
            others = {".".join(keys): code for keys, code in parse_overrides(inputs or ())}
            block = block_of(name, values_of(sets))
            made = hwmodel.vectors_from_llr(block, llr, inputs=others, **how)
        elif iq:
            how = {"dtype": dtype, "channels": channels, "variable": variable}
            block = block_of(name, values_of(sets))
            made = hwmodel.vectors_from_iq(block, iq, sample_rate_hz=sample_rate, **how)
        elif run is not None:
            block_name = name or block_of(name, {}).name
            made = hwmodel.vectors_from_run(run, block_name, frames=_picked(pick), at=at or ())
        else:
            made = inputs_of(name, None, values_of(sets), seed=seed, frames=frames).vectors
        out = out or DEFAULT_FOLDER / made.block.name / "vectors"
        made.save(out)
    remark("warning", (str(warning.message) for warning in caught))
    summary, lines = summary_of(made, out), [f"Wrote {size_of(made)} to {out}"]
    if iq and None not in (passed := [made.block.crc_ok(frame) for frame in made.frames]):
        summary |= {"crc_ok": all(passed), "crc_ok_by_frame": passed}
        for label, ok in zip(made.labels, passed, strict=True):
            lines.append(f"{label}: CRC {'passed' if ok else 'failed'}")
    finish(as_json, summary, lines, 0 if summary.get("crc_ok", True) else 1)


def _refuse_idle(options: Mapping[str, Any]) -> None:
    given = [option for option, value in options.items() if value not in (None, [])]
    source = next((option for option in given if option in _TAKES), [*_TAKES][-1])
    for option in given:
        if option not in (source, *_TAKES[source]):
            raise InputError(f"{option} has no effect with {source}. Leave it out.")


def _check(folder: Path, name: str | None, as_json: bool) -> None:
    from hwmodel.hw.vectors.sets import first_difference
    from hwmodel.hw.vectors.vector_files import StoredSet
    from hwmodel.interfaces.registry import plugin_name

    with working():
        stored = StoredSet(folder)
        if name and plugin_name("block", name) != stored.block.name:
            raise InputError(f"{folder} holds vectors of '{stored.block.name}', not of '{name}'.")
        with blamed_on(folder):
            difference = first_difference(stored.block, stored.frames())
    line = f"FAIL: {difference}" if difference else f"PASS: the model gives {size_of(stored)}"
    value = {"passed": not difference, "difference": difference, **summary_of(stored, folder)}
    finish(as_json, value, [line], 1 if difference else 0)


def _picked(text: str | None) -> Any:
    from hwmodel.analysis.replay import MAX_EXPORTED

    if text is None or text.lower() == "failed":
        return "failed"
    frames: list[int] = []
    for part in re.split(r"[,\s]+", text.strip()):
        span = re.fullmatch(r"(\d{1,18})(?:-(\d{1,18}))?", part, re.ASCII)
        if not span or int(span[1]) > int(span[2] or span[1]):
            raise InputError(f"--pick is 'failed' or a list such as 3,10-19, not {shown(text)}.")
        frames += range(int(span[1]), int(span[2] or span[1]) + 1)[: MAX_EXPORTED + 1]
    return frames
