"""Finds signals with two drivers in VHDL. They resolve to X, which an `if` takes as false."""

import collections
import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path

from .drivers import CONFLICT
from .layout import Finding, Layout
from .text import blanked, place
from .vhdl import GHDL_FLAGS, PROCESS, bare

_SYNTHESIS_SECONDS = 120


def conflicts(folder: Path, layout: Layout, texts: Mapping[str, str], cwd: Path) -> list[Finding]:
    """Ask GHDL's synthesis. Where that refuses the design, the text still shows the plain cases."""
    plain = {name: bare(texts[name]) for name in layout.vhdl}
    signals = dict(_by_synthesis(folder, layout, cwd))
    for name, text in plain.items():
        signals |= _by_text(name, text)
    # A tri-state bus has several drivers too. The simulation shows whether they contend.
    code = " ".join(plain.values())
    return [
        Finding(CONFLICT, f"{signal} {where}")
        for signal, where in signals.items()
        if not re.search(rf"\b{re.escape(signal)}\b[^;]*<=[^;]*['\"]z+['\"]", code)
    ]


def _by_synthesis(folder: Path, layout: Layout, cwd: Path) -> Iterator[tuple[str, str]]:
    if shutil.which("ghdl") is None or layout.verilog:
        return
    command = ["ghdl", "--synth", *GHDL_FLAGS, "--out=none"]
    for name in layout.vhdl:
        command += [f"--work={layout.libraries.get(name, 'work')}", str(folder / name)]
    try:
        log = subprocess.run(
            [*command, "--work=work", "-e", layout.top],
            cwd=cwd,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SYNTHESIS_SECONDS,
        ).stderr
    except subprocess.TimeoutExpired:
        return
    pattern = r"([^/\s]+:\d+):\d+: *(?:error: )?multiple assignments for \"?([\w.]+)"
    for spot, signal in re.findall(pattern, log):
        yield signal, f"is declared at {spot}, and has several drivers"


def _by_text(name: str, text: str) -> Iterator[tuple[str, str]]:
    """Give the signals that two statements of one architecture assign as a whole."""
    # Which branches of a generate exist is not known, and a procedure assigns its own parameters.
    unknown = r"\b(generate|block)\b.*\bend\s+\1\b|\bprocedure\b.*\bend\s+procedure\b"
    formals = set(re.findall(r"\w+", " ".join(re.findall(r"\bprocedure\b.*?\bis\b", text, re.S))))
    for unit in re.finditer(
        r"\barchitecture\s+\w+\s+of\b.*?(?=\barchitecture\s+\w+\s+of\b|$)", text, re.S
    ):
        body = re.sub(unknown, lambda region: blanked(region[0]), unit[0], flags=re.DOTALL)
        processes = [process.span() for process in PROCESS.finditer(body)]
        drivers: dict[str, dict[int, int]] = collections.defaultdict(dict)
        for target in re.finditer(r"(?:;|\b(?:begin|then))\s*(\w+)\s*<=", body):
            at = target.start(1)
            owner = next((start for start, end in processes if start <= at < end), at)
            drivers[target[1]].setdefault(owner, unit.start() + at)
        for signal, offsets in drivers.items():
            places = [place(name, text, offset) for offset in offsets.values()]
            if len(places) > 1 and signal not in formals:
                yield signal, f"is driven at {places[0]} and at {places[1]}"
