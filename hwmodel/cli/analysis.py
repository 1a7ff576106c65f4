"""The commands that show why a word length works or fails."""

from typing import Annotated, Any

import typer

import hwmodel
from hwmodel.cli.curves import Name
from hwmodel.cli.output import DEFAULT_FOLDER, AsJson, Out, Sets, finish, remark, table, working

At = Annotated[
    float | None, typer.Option(metavar="DB", help="The SNR. [default: the middle of the sweep]")
]
Frames = Annotated[
    int | None, typer.Option(metavar="N", help="How many frames. [default: by their size]")
]


def ranges(
    name: Name,
    at: At = None,
    frames: Frames = None,
    sets: Sets = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Give each fixed-point signal's histogram, range, saturation and underflow."""
    from hwmodel.analysis.range_rows import OBSERVED, label

    with working() as progress:
        experiment = hwmodel.load_experiment(name, sets or ())
        out = out or DEFAULT_FOLDER / f"ranges-{experiment.folder_name()}"
        result = hwmodel.ranges(experiment, at=at, frames=frames, out=out, progress=progress)
    remark("note", result.notes)
    remark("warning", result.warnings)
    rows = [["signal", "format", "range", "bits needed", "proven", "saturated", "underflowed"]]
    for row in result.signals:
        used, needed, *shares = (
            _usage(row) if row["status"] == OBSERVED else (row["status"], "", "", "")
        )
        rows.append([label(row), row["format"], used, needed, row["safe_bits"] or "", *shares])
    heading = (
        f"{result.name} at {result.sweep_key} = {result.at:g}: "
        f"{result.frames} frames, {result.frame_errors} in error"
    )
    finish(as_json, result.to_dict(), [heading, *table(rows), f"Results: {out}"])


def _usage(row: dict[str, Any]) -> tuple[str, ...]:
    shares = [f"{100 * row[key]:.3g} %" if row[key] else "0" for key in ("saturation", "underflow")]
    return f"{row['min']:g} to {row['max']:g}", str(row["bits_needed"] or "over 51"), *shares


def exit(
    name: Name,
    at: At = None,
    role: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="turbo, inner or outer. [default: the first that fits]"),
    ] = None,
    threshold: Annotated[
        bool, typer.Option("--threshold", help="Also find the SNR at which the tunnel opens.")
    ] = False,
    frames: Frames = None,
    sets: Sets = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Draw the EXIT chart of the experiment's decoder, float beside fixed."""
    with working() as progress:
        experiment = hwmodel.load_experiment(name, sets or ())
        out = out or DEFAULT_FOLDER / f"exit-{experiment.folder_name()}"
        chart = hwmodel.exit_chart(
            experiment,
            at=at,
            role=role,
            frames=frames,
            threshold=threshold,
            out=out,
            progress=progress,
        )
    remark("note", chart.notes)
    snr = "" if chart.role == "outer" else f" at {chart.sweep_key} = {chart.at:g}"
    names = list(dict.fromkeys(point["arithmetic"] for point in chart.points))
    columns = [_findings(chart, arithmetic) for arithmetic in names]
    rows = [["", *names], *([key, *(column[key] for column in columns)] for key in columns[0])]
    heading = f"{chart.name}, {chart.role} decoder{snr}: {chart.frames} frames"
    finish(as_json, chart.to_dict(), [heading, *table(rows), f"Results: {out}"])


def _findings(chart: "hwmodel.ExitChart", arithmetic: str) -> dict[str, str]:
    points = {point["nominal_prior"]: point["extrinsic"] for point in chart.curve(arithmetic)}
    rows = {f"extrinsic at prior {x:g}": f"{points[x]:.3f}" for x in (0, 0.5, max(points))}
    if tunnel := chart.tunnels.get(arithmetic):
        place, steps = tunnel["closes_at"], chart.trajectories[arithmetic]
        rows["tunnel"] = tunnel["verdict"] + ("" if place is None else f" at {place:.3f}")
        rows[f"real decoder, {len(steps) // 2} iterations"] = f"{steps[-1]:.3f}"
    if chart.thresholds:
        value = chart.thresholds[arithmetic]
        rows["threshold"] = "not within 16 dB" if value is None else f"{value:.2f} dB"
    return rows
