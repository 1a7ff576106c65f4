"""The commands that take an experiment."""

from typing import Annotated

import typer

import hwmodel
from hwmodel.cli.output import DEFAULT_FOLDER, AsJson, Out, Sets, finish, remark, table, working

Name = Annotated[
    str, typer.Argument(metavar="EXPERIMENT", help="A TOML file, or the name of a bundled one.")
]
Workers = Annotated[int | None, typer.Option(help="Processes to use. [default: all cores]")]


def signoff(
    name: Name, sets: Sets = None, out: Out = None, workers: Workers = None, as_json: AsJson = False
) -> None:
    """Give one verdict from the curves, the loss and co-simulation."""
    from hwmodel.report.job import REPORT

    with working() as progress:
        experiment = _load(name, sets)
        out = out or DEFAULT_FOLDER / experiment.folder_name()
        outcome = hwmodel.signoff(experiment, out=out, workers=workers, progress=progress)
    remark("warning", outcome.result.warnings)
    remark("note", [note for block in outcome.blocks for note in block.notes])
    lines = [
        f"{outcome.verdict.upper()}: {experiment.name}",
        *table([("", check.name, check.status, check.detail) for check in outcome.checks]),
        f"Report: {out / REPORT}",
    ]
    value = outcome.to_dict() | {"report": str(out / REPORT)}
    finish(as_json, value, lines, 0 if outcome.passed else 1)


def run(
    name: Name, sets: Sets = None, out: Out = None, workers: Workers = None, as_json: AsJson = False
) -> None:
    """Simulate the error-rate curves. The same --out resumes."""
    with working() as progress:
        experiment = _load(name, sets)
        out = out or DEFAULT_FOLDER / experiment.folder_name()
        result = hwmodel.run(experiment, out=out, workers=workers, progress=progress)
    remark("warning", result.warnings)
    key = result.sweep_key
    rows = [
        (
            *(point["arithmetic"], f"{point[key]:g}", point["frames"], point["frame_errors"]),
            f"{point['fer']:.2e}",
            "{:.2e} to {:.2e}".format(*point["fer_interval"]),
            f"{point['ber']:.2e}",
        )
        for point in result.points
    ]
    head = ("arithmetic", key, "frames", "errors", "FER", "95 % interval", "BER")
    lines = [*table([head, *rows]), f"{result.sweep_definition}.", f"Results: {out}"]
    finish(as_json, result.to_dict(), lines)


def _load(name: str, sets: list[str] | None) -> "hwmodel.Experiment":
    experiment = hwmodel.load_experiment(name, sets or ())
    remark("note", experiment.notes)
    return experiment
