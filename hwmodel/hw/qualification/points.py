"""Verilator's coverage points in a design's own files, as lines, branches and toggles."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hwmodel.files import read_bytes
from hwmodel.hw.dut.checks.layout import SIMULATED
from hwmodel.hw.qualification.dead_code import Line
from hwmodel.interfaces.rtl import MAX_SOURCE_BYTES

_RECORD = re.compile(r"^C '(.*)' (\d+)$", re.MULTILINE)


@dataclass(frozen=True, order=True)
class _Point:
    path: Path
    line: int
    column: int
    kind: str
    name: str
    lines: tuple[int, ...] = field(compare=False)
    """Those that ran if the point was hit."""


class Points:
    """Adds up runs. A point counts as hit if it was hit in any instance of its module."""

    def __init__(self, origins: Mapping[str, Path]) -> None:
        self._origins = origins
        self._hit: dict[_Point, bool] = defaultdict(bool)

    def __len__(self) -> int:
        return len(self._hit)

    def add(self, data: str) -> None:
        """Read the text of a coverage.dat."""
        for keys, count in _RECORD.findall(data):
            record = dict(pair.split("\x02", 1) for pair in keys.split("\x01") if pair)
            if path := self._path(record["f"]):
                kind, lines = record["page"].partition("/")[0], tuple(_numbers(record.get("S", "")))
                point = _Point(
                    path, int(record["l"]), int(record.get("n", 0)), kind, record["o"], lines
                )
                self._hit[point] |= int(count) > 0

    def summary(self, dead: set[Line]) -> dict[str, dict[str, Any]]:
        """Return the three measures. Points on `dead` lines that were not hit are left out."""
        lines: dict[Line, bool] = defaultdict(bool)
        branches, toggles, excluded = {}, {}, set()
        for point, hit in sorted(self._hit.items()):
            point_lines = {(point.path, line) for line in point.lines}
            if point.kind == "v_toggle":
                toggles[point] = hit
            elif not hit and (point_lines or {(point.path, point.line)}) <= dead:
                excluded |= point_lines
            elif point.kind in ("v_line", "v_branch"):
                for line in point_lines:
                    lines[line] |= hit
                if point.name != "block":
                    branches[point] = hit
        texts = {path: _text_lines(path) for path in {point.path for point in self._hit}}

        def shown(path: Path, line: int) -> dict[str, Any]:
            text = "".join(texts[path][line - 1 : line]).strip()
            return {"file": str(path), "line": line, "text": text}

        still = defaultdict(list)
        for point in (point for point, hit in toggles.items() if not hit):
            still[point.path, point.line].append(point.name)
        return {
            "line": _counts(lines)
            | {
                "uncovered": [shown(*line) for line in sorted(lines) if not lines[line]],
                "excluded": [shown(*line) for line in sorted(excluded - lines.keys())],
            },
            "branch": _counts(branches)
            | {
                "uncovered": [
                    shown(point.path, point.line) | {"arm": point.name}
                    for point, hit in branches.items()
                    if not hit
                ]
            },
            "toggle": _counts(toggles)
            | {"uncovered": [shown(*line) | {"bits": bits} for line, bits in still.items()]},
        }

    def _path(self, name: str) -> Path | None:
        """Return the original of a copy, or None for a file of the bench."""
        if Path(name).is_absolute():
            return Path(name).resolve()
        folder, _, copy = name.removeprefix("./").partition("/")
        return (
            self._origins[copy].resolve() if folder == SIMULATED and copy in self._origins else None
        )


def _counts(hits: dict[Any, bool]) -> dict[str, Any]:
    covered = sum(hits.values())
    return {"covered": covered, "total": len(hits), "share": covered / len(hits) if hits else None}


def _numbers(ranges: str) -> Iterator[int]:
    for first, last in re.findall(r"(\d+)(?:-(\d+))?", ranges):
        yield from range(int(first), int(last or first) + 1)


def _text_lines(path: Path) -> list[str]:
    """A `line directive may name a file that is not there."""
    content = read_bytes(path, MAX_SOURCE_BYTES) if path.is_file() else b""
    return content.decode(errors="replace").split("\n")
