"""The command that takes a study."""

import itertools
import textwrap
from typing import Annotated, Any, NoReturn

import typer

from hwmodel.cli.curves import Scheduler, Workers
from hwmodel.cli.output import DEFAULT_FOLDER, AsJson, Out, Sets, finish, remark, table, working

Name = Annotated[
    str | None,
    typer.Argument(
        metavar="[STUDY]", help="A TOML file, or the name of a bundled one. Omit it to list those."
    ),
]
Quick = Annotated[bool, typer.Option("--quick", help="Run fewer frames and sweep values.")]


def reproduce(
    name: Name = None,
    quick: Quick = False,
    sets: Sets = None,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Redraw a paper's figures, and measure its claims. The same --out resumes."""
    from hwmodel.studies.job import run_study
    from hwmodel.studies.loading import load_study
    from hwmodel.studies.reproduction import REPORT

    if name is None:
        _list(as_json)
    with working() as progress:
        study = load_study(name, quick=quick, overrides=sets or ())
        remark("note", study.notes)
        out = out or DEFAULT_FOLDER / study.folder_name()
        reproduction = run_study(study, out, workers, progress, scheduler)
    remark("warning", reproduction.warnings)
    lines = [
        study.document.title + " (quick form)" * quick,
        *_claim_lines(reproduction.claims),
        f"Report: {out / REPORT}",
    ]
    finish(as_json, reproduction.to_dict() | {"report": str(out / REPORT)}, lines)


def _list(as_json: bool) -> NoReturn:
    from hwmodel.files import read_toml
    from hwmodel.studies.loading import bundled_studies

    studies = [
        {"name": name, "title": str(read_toml(path).get("title", "")), "file": str(path)}
        for name, path in bundled_studies().items()
    ]
    lines = table([(study["name"], study["title"]) for study in studies])
    finish(as_json, studies, lines or ["No study is bundled. Give a TOML file."])


def _claim_lines(claims: list[dict[str, Any]]) -> list[str]:
    """Return the table of claims, and below it their notes and what left them open."""
    from hwmodel.studies.reproduction import measured_text

    rows: list[tuple[str, ...]] = [("", "claim", "paper", "", "measured (95 % interval)", "status")]
    remarks: dict[str, list[str]] = {}
    for number, claim in enumerate(claims, 1):
        measured = claim["measured"]
        rows += itertools.zip_longest(
            [str(number)],
            textwrap.wrap(claim["text"], 36),
            textwrap.wrap(claim["paper"], 16),
            measured,
            [measured_text(m, claim["unit"]) for m in measured.values()],
            [m["status"] for m in measured.values()],
            fillvalue="",
        )
        for text in dict.fromkeys([claim["note"], *(m["reason"] for m in measured.values())]):
            remarks.setdefault(text, []).append(str(number))
    below = [f"[{', '.join(numbers)}] {text}" for text, numbers in remarks.items() if text]
    return [*table(rows), *below] if claims else []
