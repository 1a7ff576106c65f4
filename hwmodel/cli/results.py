"""The commands that take stored results."""

from pathlib import Path
from typing import Annotated

import typer

import hwmodel
from hwmodel.cli.curves import rate
from hwmodel.cli.output import DEFAULT_FOLDER, AsJson, Out, finish, remark, table, working

_RESULT = "The --out of a run, or its result.json."
_SHOWN_FRAMES = 5


def floor(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help=_RESULT)],
    frames: Annotated[int, typer.Option(help="How many frames become vectors.")] = 32,
    blocks: Annotated[
        list[str] | None,
        typer.Option("--block", metavar="NAME", help="Whose vectors. [default: signoff.blocks]"),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Where files go. [default: RESULT/floor]"),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the frames that fail in fixed point and pass in float, and write them as vectors."""
    out = out or (result if result.is_dir() else result.parent) / "floor"
    with working() as progress:
        outcome = hwmodel.floor(
            result, frames=frames, blocks=blocks or (), out=out, progress=progress
        )
    remark("note", outcome.notes)
    rows: list[list[object]] = [
        [outcome.sweep_key, "frames", "errors", "FER", "replayed", "pass in float", "which"]
    ]
    for point in outcome.points:
        passing = point["fixed_only"]
        which = " ".join(map(str, passing[:_SHOWN_FRAMES])) + " ..." * (
            len(passing) > _SHOWN_FRAMES
        )
        counts = point["frames"], point["frame_errors"], rate(point, "fer"), point["replayed"]
        rows.append([f"{point[outcome.sweep_key]:g}", *counts, len(passing), which])
    written = [
        f"{len(v.frames)} frames of {name}: {out / name}" for name, v in outcome.vectors.items()
    ]
    finish(as_json, outcome.to_dict(), [*table(rows), *written, f"Results: {out}"])


def compare(
    results: Annotated[list[Path], typer.Argument(metavar="RESULT...", help=_RESULT)],
    target: Annotated[
        float | None, typer.Option(metavar="RATE", help="Give the gaps to the first curve here.")
    ] = None,
    metric: Annotated[str, typer.Option(metavar="NAME", help="fer, ber or throughput.")] = "fer",
    arithmetic: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only these curves. May be repeated.")
    ] = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Draw the curves of several results in one figure, and give their gaps in dB."""
    from hwmodel.analysis.comparison import FIGURE_FILE

    out = out or DEFAULT_FOLDER / "comparison"
    with working():
        comparison = hwmodel.compare(
            results, metric=metric, target=target, arithmetic=arithmetic or (), out=out
        )
    remark("note", comparison.notes)
    rows = [(f"Behind {next(iter(comparison.curves))}", "dB (95 % interval)")]
    for name, gap in comparison.gaps.items():
        if "reason" in gap:
            rows.append((name, f"not measured: {gap['reason']}"))
        else:
            rows.append((name, "{:.3f} ({:.3f} to {:.3f})".format(gap["db"], *gap["interval"])))
    lines = [*(table(rows) if comparison.gaps else ()), f"Figure: {out / FIGURE_FILE}"]
    status = int(any("reason" in gap for gap in comparison.gaps.values()))
    finish(as_json, comparison.to_dict() | {"figure": str(out / FIGURE_FILE)}, lines, status)
