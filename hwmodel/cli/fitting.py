"""The command `fit`."""

from pathlib import Path
from typing import Annotated

import typer

import hwmodel
from hwmodel.cli.curves import Workers
from hwmodel.cli.output import DEFAULT_FOLDER, AsJson, Out, Simulator, finish, working


def fit(
    dut: Annotated[Path, typer.Option(metavar="FILE", help="Your design, and a first model.")],
    out: Out = None,
    seed: Annotated[int, typer.Option(help="Of the stimuli.")] = 1,
    seconds: Annotated[float, typer.Option(help="The longest that the search may take.")] = 120.0,
    simulator: Simulator = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Find the model parameters that make the model equal your RTL."""
    with working() as progress:
        out = out or DEFAULT_FOLDER / hwmodel.load_dut(dut).block_name / "fit"
        outcome = hwmodel.fit(
            dut,
            out=out,
            seed=seed,
            seconds=seconds,
            simulator=simulator,
            workers=workers,
            progress=progress,
        )
    lines = [*outcome.lines(), *[f"DUT file: {outcome.file}"] * bool(outcome.file), f"Files: {out}"]
    finish(as_json, outcome.to_dict(), lines, 0 if outcome.fitted else 1)
