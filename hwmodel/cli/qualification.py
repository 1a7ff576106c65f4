"""The commands that ask whether a block's vectors are enough."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import hwmodel
from hwmodel.cli.hardware import DutFile, Frames, Name, Seed, Stored, design
from hwmodel.cli.output import DEFAULT_FOLDER, AsJson, Out, Sets, finish, remark, table, working

_SHOWN = 40
_WIDTH = 70


def coverage(
    name: Name = None,
    sets: Sets = None,
    dut: DutFile = None,
    out: Out = None,
    seed: Seed = None,
    frames: Frames = None,
    stored: Stored = None,
    as_json: AsJson = False,
) -> None:
    """Measure which cases of the model, and which code of the RTL, the vectors exercise."""
    with working() as progress:
        made, rtl, _ = design(name, sets, None if stored else seed, frames, stored, dut)
        out = out or DEFAULT_FOLDER / made.block.name / "coverage"
        if progress:
            progress(f"measuring {made.block.name}", 0.0)
        result = hwmodel.coverage(made, rtl, seed=1 if seed is None else seed, out=out)
    remark("note", result.notes)
    verdict = f"PASS: {result.cosim.summary()}" if result.passed else f"FAIL: {result.failure}"
    lines = [*_coverage_lines(result), verdict, f"Files: {out}"]
    finish(as_json, result.to_dict(), lines, 0 if result.passed else 1)


def mutate(
    name: Name = None,
    sets: Sets = None,
    dut: DutFile = None,
    out: Out = None,
    seed: Annotated[
        int | None, typer.Option(help="Of the mutants, the stimuli and the pauses. [default: 1]")
    ] = None,
    frames: Frames = None,
    stored: Stored = None,
    mutants: Annotated[int, typer.Option(metavar="N", help="How many faults to draw.")] = 100,
    retry: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Try the survivors of a mutation.json.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Inject faults into copies of the RTL, and list those that the vectors let pass."""
    with working() as progress:
        made, rtl, _ = design(name, sets, None if stored else seed, frames, stored, dut)
        out = out or DEFAULT_FOLDER / made.block.name / "mutate"
        seed = 1 if seed is None else seed
        result = hwmodel.mutate(
            made,
            rtl,
            mutants=mutants,
            seed=seed,
            out=out,
            progress=progress,
            retry=_survivors(retry) if retry else None,
        )
    remark("note", result.cosim.notes)
    counts = ", ".join(f"{count} {outcome}" for outcome, count in result.counts.items())
    lines = [
        f"Survived: {_place(mutant)}: {mutant['kind']}: `{_cut(mutant['original'])}` becomes "
        f"`{_cut(mutant['mutated'])}`"
        for mutant in result.survivors
    ]
    if result.cosim.passed:
        lines.append(f"{len(result.mutants)} mutants of {result.faults} possible: {counts}")
    lines += ["PASS: no mutant survived" if result.passed else f"FAIL: {result.failure}"]
    finish(as_json, result.to_dict(), [*lines, f"Files: {out}"], 0 if result.passed else 1)


def _survivors(file: Path) -> Any:
    from hwmodel.files import read_json

    survivors = read_json(file).get("survivors")
    if not (
        survivors
        and isinstance(survivors, list)
        and all(isinstance(entry, dict) for entry in survivors)
    ):
        raise hwmodel.InputError(f"{file} lists no survivors. Give the mutation.json of a run.")
    return survivors


def _coverage_lines(result: "hwmodel.CoverageResult") -> Iterator[str]:
    bins = result.bins
    yield from _listed("Missing bin", bins["missing"])
    total = len(bins["hit"]) + len(bins["missing"])
    rows = [_row("Bins", len(bins["hit"]), total, f"{len(bins['unreachable'])} more unreachable")]
    if result.line and result.branch and result.toggle:
        uncovered = result.line["uncovered"]
        yield from _listed(
            "Never run", [f"{_place(entry)}: {_cut(entry['text'])}" for entry in uncovered]
        )
        never = {_place(entry) for entry in uncovered}
        arms = [entry for entry in result.branch["uncovered"] if _place(entry) not in never]
        yield from _listed("Never taken", [f"{_place(entry)}: {entry['arm']}" for entry in arms])
        for title, measure, note in (
            ("Lines", result.line, f"{len(result.line['excluded'])} more unreachable"),
            ("Branches", result.branch, ""),
            ("Toggles", result.toggle, ""),
        ):
            rows.append(_row(title, measure["covered"], measure["total"], note))
    yield from table(rows)


def _row(title: str, covered: int, total: int, note: str) -> list[str]:
    # Rounded down, so that 100 % means all.
    share = f"{1000 * covered // total / 10:.1f} %" if total else ""
    return [title, f"{covered} of {total}", share, note]


def _listed(title: str, items: list[str]) -> Iterator[str]:
    yield from (f"{title}: {item}" for item in items[:_SHOWN])
    if items[_SHOWN:]:
        yield f"{title}: {len(items) - _SHOWN} more, which coverage.json lists"


def _place(entry: dict[str, Any]) -> str:
    path, here = Path(entry["file"]), Path.cwd()
    return f"{path.relative_to(here) if path.is_relative_to(here) else path}:{entry['line']}"


def _cut(text: str) -> str:
    return text if len(text) <= _WIDTH else f"{text[: _WIDTH // 2]} ... {text[-_WIDTH // 2 :]}"
