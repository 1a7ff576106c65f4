"""The command `tune`."""

from pathlib import Path
from typing import Annotated

import typer

import hwmodel
from hwmodel.cli.curves import Name, Scheduler, Workers
from hwmodel.cli.output import DEFAULT_FOLDER, AsJson, Out, Sets, finish, remark, table, working

_NAMES = "a signal or an option, such as buffer or code.window. May be repeated."


def tune(
    name: Name,
    max_loss: Annotated[
        float | None,
        typer.Option(metavar="DB", help="The budget. [default: signoff.max_loss_db]"),
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"Change only {_NAMES}")
    ] = None,
    keep: Annotated[list[str] | None, typer.Option(metavar="NAME", help=f"Keep {_NAMES}")] = None,
    hard_output: Annotated[
        bool, typer.Option("--hard-output", help="Nothing reads the soft output, so it may shrink.")
    ] = False,
    synth: Annotated[
        int, typer.Option(metavar="N", help="Synthesise the N cheapest designs that pass.")
    ] = 0,
    sets: Sets = None,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest word lengths within a budget of loss. The same --out resumes."""
    changes: dict[str, object] = {
        "signoff.max_loss_db": max_loss,
        "tune.only": only,
        "tune.keep": keep,
    }
    changes["tune.soft_output"] = False if hard_output else None
    with working() as progress:
        given = {key: value for key, value in changes.items() if value is not None}
        experiment = hwmodel.load_experiment(hwmodel.load_experiment(name, sets or ()), given)
        remark("note", experiment.notes)
        out = out or DEFAULT_FOLDER / f"tune-{experiment.folder_name()}"
        tuning = hwmodel.tune(
            experiment,
            out=out,
            workers=workers,
            progress=progress,
            scheduler=scheduler,
            synthesise=synth,
        )
    remark("note", tuning.experiment.notes if tuning.experiment else ())
    lines = [f"{tuning.check.status.upper()}: {tuning.name}: {tuning.check.detail}"]
    lines += [f"Floor: {tuning.floor['detail']}"] if tuning.floor else []
    finish(as_json, tuning.to_dict(), lines + _details(tuning, out), 0 if tuning.passed else 1)


def _details(tuning: "hwmodel.Tuning", out: Path) -> list[str]:
    from hwmodel.tuning.outcome import EXPERIMENT_FILE

    if tuning.winner is None:
        return [f"Results: {out}"]
    given, winner = tuning.given, tuning.winner
    rows: list[list[object]] = [["", "given", "tuned", "words"]]
    for key, value in winner["settings"].items():
        words = winner["signals"].get(key, {}).get("words", "")
        rows.append([key, given["settings"][key], value, words])
    rows.append(["stored bits", f"{given['stored_bits']:,}", f"{winner['stored_bits']:,}", ""])
    less: list[list[object]] = [["One bit less", "bit", "format", "saves", "adds dB", ""]]
    for row in tuning.one_bit_less:
        remarks = [*["not proven safe"] * (not row["proven"]), row["also"]]
        remarks += ["a soft output"] * row["soft_output"]
        figures = f"{row['saved_bits']:,}", f"{row['added_db']:.3f}"
        less.append(
            [row["signal"], row["bit"], row["format"], *figures, "; ".join(filter(None, remarks))]
        )
    last = f"{len(tuning.candidates)} candidates ran. Next: hwmodel signoff {out / EXPERIMENT_FILE}"
    return ["", *table(rows), "", *table(less), *_finalists(tuning), "", last]


def _finalists(tuning: "hwmodel.Tuning") -> list[str]:
    from hwmodel.hw.synthesis.devices import TITLES, Area
    from hwmodel.hw.synthesis.result import rounded_down

    rows: list[list[object]] = []
    failures = []
    for number, design in enumerate(tuning.finalists, 1):
        for name, figures in design["blocks"].items():
            area = ["-" if figures[key] is None else f"{figures[key]:,}" for key in Area._fields]
            rates = [rounded_down(figures[key]) if figures[key] else "-" for key in ("mhz", "mbps")]
            cost = f"{design['stored_bits']:,}", f"{design['loss_db']:.3f}"
            rows.append([number, *cost, name, *area, *rates])
            failures += [f"Finalist {number}, {name}: {reason}" for reason in figures["failures"]]
    titles = ["Finalist", "stored bits", "loss dB", "block", *TITLES, "MHz", "Mb/s"]
    return ["", *table([titles, *rows]), *failures] if rows else []
