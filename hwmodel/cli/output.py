"""Options that commands share, and how they print."""

import contextlib
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

if TYPE_CHECKING:
    from hwmodel.hw.vectors.sets import VectorSet
    from hwmodel.hw.vectors.vector_files import StoredSet

DEFAULT_FOLDER = Path("hwmodel-out")

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Where files go. [default: under hwmodel-out/]"),
]
Simulator = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="verilator, icarus, ghdl or another of cocotb's. [default: by language]",
    ),
]
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key. May be repeated."),
]


def finish(as_json: bool, value: Any, lines: Iterable[str], status: int = 0) -> NoReturn:
    """Print a command's result, and exit."""
    print(json.dumps(value, allow_nan=False) if as_json else "\n".join(lines), flush=True)
    raise typer.Exit(status)


def fail_as_json(message: str, status: int) -> None:
    """Give a caller that asked for JSON an error that it can parse."""
    if "--json" in sys.argv:
        print(json.dumps({"error": message, "status": status}))


def remark(kind: str, messages: Iterable[str]) -> None:
    """Print notes or warnings to standard error."""
    for message in messages:
        print(f"{kind}: {message}", file=sys.stderr)


def table(rows: Sequence[Sequence[object]]) -> list[str]:
    """Return rows as aligned text."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def size_of(vectors: "VectorSet | StoredSet") -> str:
    """Say how large a set is."""
    return f"{len(vectors.labels)} frames and {vectors.expected_values:,} output values"


def summary_of(vectors: "VectorSet | StoredSet", folder: Path) -> dict[str, Any]:
    """Return what `--json` says of a set."""
    return {
        "block": vectors.block.name,
        "folder": str(folder),
        "frames": len(vectors.labels),
        "expected_values": vectors.expected_values,
        "parameters": vectors.block.params.model_dump(mode="json"),
    }


@contextlib.contextmanager
def working() -> Iterator[Callable[[str, float], None] | None]:
    """Give a progress bar if standard error is a terminal, and send what plugins print there."""
    with contextlib.redirect_stdout(sys.stderr):
        if not sys.stderr.isatty():
            yield None
            return
        from rich import console, progress

        with progress.Progress(
            progress.TextColumn("{task.description:32}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=console.Console(stderr=True),
            transient=True,
        ) as bar:
            task = bar.add_task("starting", total=1.0)
            yield lambda label, share: bar.update(task, description=label, completed=share)
