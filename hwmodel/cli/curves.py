"""The commands that take an experiment."""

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
    table,
    working,
)

Name = Annotated[
    str, typer.Argument(metavar="EXPERIMENT", help="A TOML file, or the name of a bundled one.")
]
Workers = Annotated[int | None, typer.Option(help="Processes to use. [default: all cores]")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler, given by address or file."),
]


def signoff(
    name: Name,
    sets: Sets = None,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    duts: Annotated[
        list[Path] | None,
        typer.Option("--dut", metavar="FILE", help="Your own RTL. One for each block."),
    ] = None,
    simulator: Simulator = None,
    as_json: AsJson = False,
) -> None:
    """Give one verdict from the curves, the loss and co-simulation."""
    from hwmodel.report.job import REPORT, judged

    with working() as progress:
        experiment = _load(name, sets)
        out = out or DEFAULT_FOLDER / judged(experiment).folder_name()
        outcome = hwmodel.signoff(
            experiment,
            out=out,
            workers=workers,
            progress=progress,
            duts=duts or (),
            simulator=simulator,
            scheduler=scheduler,
        )
    remark("warning", outcome.result.warnings)
    changes = outcome.result.experiment["signoff"]["link"].items()
    remark("note", [f"the curves have signoff.link.{key} = {value}." for key, value in changes])
    remark("note", [note for block in outcome.blocks for note in block.notes])
    lines = [
        outcome.headline(),
        *table([("", check.name, check.status, check.detail) for check in outcome.checks]),
        *(f"{b.block}: {line}" for b in outcome.blocks if not b.passed for line in b.details()),
        f"Report: {out / REPORT}",
    ]
    value = outcome.to_dict() | {"report": str(out / REPORT)}
    finish(as_json, value, lines, 0 if outcome.passed else 1)


def run(
    name: Name,
    sets: Sets = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,...", help="Run each of these values. May be repeated."),
    ] = None,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    dut: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Your own decoder, which adds the arithmetic rtl."),
    ] = None,
    simulator: Simulator = None,
    as_json: AsJson = False,
) -> None:
    """Simulate the error-rate curves. The same --out resumes."""
    with working() as progress:
        experiment = hwmodel.load_experiment(name, sets or (), vary or ())
        experiment = experiment.with_dut(dut, simulator) if dut else experiment
        remark("note", experiment.notes)
        out = out or DEFAULT_FOLDER / experiment.folder_name()
        result = hwmodel.run(
            experiment, out=out, workers=workers, progress=progress, scheduler=scheduler
        )
    remark("warning", result.warnings)
    lines = _losses(result, result.varied) if result.varied else _points(result)
    finish(as_json, result.to_dict(), [*lines, f"{result.sweep_definition}.", f"Results: {out}"])


def _losses(result: "hwmodel.Result", varied: dict[str, Any]) -> list[str]:
    from hwmodel.sim.naming import goal_of, label_of, text_of

    combinations, key = varied["combinations"], result.sweep_key
    first, reference = combinations[0], combinations[varied["reference"]]
    rows = [[*first["values"], *first["crossings"], "loss in dB (95 % interval)"]]
    for row in combinations:
        crossings = ("-" if db is None else f"{db:.3f}" for db in row["crossings"].values())
        loss = f"not measured: {row.get('reason')}"
        if "loss_db" in row:
            loss = "{:z.3f} ({:z.3f} to {:z.3f})".format(row["loss_db"], *row["loss_interval"])
        rows.append([*map(text_of, row["values"].values()), *crossings, loss])
    return [
        *table(rows),
        f"Under each arithmetic is the {key} at {goal_of(varied['metric'], varied['target'])}. A "
        f"loss is that of {varied['of']}, behind {varied['against']} with "
        f"{label_of(reference['values'])}.",
    ]


def _points(result: "hwmodel.Result") -> list[str]:
    rows = [_row(point, result.sweep_key) for point in result.points]
    if any(point.get("undetected_errors") for point in result.points):
        for row, point in zip(rows, result.points, strict=True):
            row["undetected errors"] = point["undetected_errors"]
    lines = table([list(rows[0]), *(list(row.values()) for row in rows)])
    if "undetected errors" in rows[0]:
        lines.append(
            "An undetected error is a wrong packet that passed its CRC and was acknowledged."
        )
    return lines


def _row(point: dict[str, Any], key: str) -> dict[str, object]:
    row = {
        "arithmetic": point["arithmetic"],
        key: f"{point[key]:g}",
        "frames": point["frames"],
        "errors": point["frame_errors"],
        "FER": rate(point, "fer"),
        "95 % interval": "{:.2e} to {:.2e}".format(*point["fer_interval"]),
        "BER": rate(point, "ber"),
    }
    if {"throughput", "throughput_interval", "throughput_unit"} <= point.keys():
        figures = point["throughput"], *point["throughput_interval"]
        row[point["throughput_unit"]] = "{:.3f} ({:.3f} to {:.3f})".format(*figures)
    if "bler_after" in point:
        row["BLER after each transmission"] = " ".join(f"{v:.1e}" for v in point["bler_after"])
    return row


def rate(point: dict[str, Any], metric: str) -> str:
    """Return an error rate as text: with no errors, its upper 95 % bound."""
    return f"{point[metric]:.2e}" if point[metric] else f"< {point[f'{metric}_interval'][1]:.2e}"


def _load(name: str, sets: list[str] | None) -> "hwmodel.Experiment":
    experiment = hwmodel.load_experiment(name, sets or ())
    remark("note", experiment.notes)
    return experiment
