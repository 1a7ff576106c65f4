"""Write a folder in which benches run with no help from hwmodel."""

import dataclasses
import os
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hwmodel.files import OutputFolder, StoredDocument, json_bytes, read_bytes
from hwmodel.hw.bench import bench_files, judging, pin_files
from hwmodel.hw.bench.passes import POWER_UPS, Pass, passes_of
from hwmodel.hw.bench.simulators import choose_simulator, needs_python
from hwmodel.hw.bench.tools import find_verilator
from hwmodel.hw.dut import checks, unread
from hwmodel.hw.dut.checks.layout import LAYOUT_FILE, RULES
from hwmodel.hw.dut.constraints import constants, constrained, limits_of
from hwmodel.hw.dut.design import Design
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Rtl
from hwmodel.interfaces.rtl import MAX_SOURCE_BYTES
from hwmodel.storage import sha256


def write_testbench(
    vectors: VectorSet, folder: str | Path, rtl: Rtl | None = None, simulator: str | None = None
) -> list[str]:
    """Write a folder in which `make` runs the cocotb bench, and `make plain` the plain one.

    It holds the vectors and a copy of the RTL, by default the block's reference RTL. A bench of a
    user's RTL passes no copy that its sources have outdated. VHDL, a hook and simulators other than
    Verilator and Icarus get only a bench that is driven from Python.
    Each bench has the checks and the passes of `cosim`. This returns what their pass does not show.
    """
    rtl = rtl or vectors.block.reference_rtl()
    pins, simulator = Pins(vectors.block, rtl), choose_simulator(rtl, simulator)
    (vectors, _, untried), verilator = constrained(vectors, pins), find_verilator()
    is_python = needs_python(rtl, simulator)
    design = Design.checked(pins, simulator)
    limits = limits_of(constants(rtl), untried, pins.left_out)
    files = design.files() | _checks(design)
    if not is_python:
        files |= Design.checked(pins, "verilator" if simulator == "icarus" else "icarus").as_built
    files |= _inside("vectors", vectors.files())
    played, whole = (
        pin_files.render(pins, vectors.frames)[0],
        "vectors" if pins.is_plain else "pins",
    )
    files |= {} if pins.is_plain else _inside("pins", played)
    passes = []
    is_quick = simulator == "verilator" and not is_python
    for number, (name, run) in enumerate(passes_of(rtl, vectors, 1, is_quick).items()):
        place = '"$VECTORS"' if run.vectors is vectors else f"passes/{number}"
        if run.vectors is not vectors:
            files |= _inside(place, pin_files.render(pins, run.vectors.frames)[0])
        passes.append(_described(name, run, place))
    if is_python:
        files |= bench_files.python_bench_files(pins, design, whole)
    else:
        files |= bench_files.hdl_bench_files(pins)
    doubt = unread.doubt(pins, design.review.constant_bits)
    unbound = judging.unbound_of(design.review.components)
    context = {
        "python_bench": is_python,
        "sources": design.sources.order,
        "flags": " ".join(bench_files.VERILATOR_FLAGS),
        "rules": RULES,
        "python": for_make(sys.executable),
        "tools": for_make(str(verilator.path.parent) if verilator else ""),
        "vectors": whole,
        "live": _live_sources(design, Path(folder)) if rtl.origin != "reference" else None,
        "data": design.data.folder,
        "simulator": simulator,
        "goal": "python" if is_python else "icarus" if simulator == "icarus" else "cocotb",
        "passes": passes,
        "limits": [shlex.quote(f"Limit: {limit}.") for limit in limits],
        "doubt": doubt and shlex.quote(f"INCONCLUSIVE: {doubt}."),
        "failure": shlex.quote(f"^FAIL: |{judging.DESIGN_ERROR}|{judging.STOPPED}"),
        "case_violation": shlex.quote(judging.CASE_VIOLATION),
        "no_verdict": shlex.quote(f"{judging.MISSING_DATA}|{judging.HOOK_ERROR}|{unbound}"),
    }
    for name in ("Makefile", "passes.sh"):
        files[name] = bench_files.TEMPLATES.get_template(f"{name}.j2").render(context).encode()
    OutputFolder(folder).write(files)
    return [*limits, *map(design.sources.named, design.review.limits())]


def _live_sources(design: Design, folder: Path) -> dict[str, Any]:
    """Name the user's files from the bench's folder, so that the two can move together."""
    rtl = design.rtl

    def named(path: Path) -> str:
        return shlex.quote(os.path.relpath(path.parent.resolve() / path.name, folder.resolve()))

    data = [rtl.start_folder / name for name in design.data.contents]
    paths = [*filter(None, (rtl.file, rtl.hook)), *rtl.file_lists, *design.sources.origins.values()]
    paths += data
    copies = design.sources.files()
    return {
        "file": rtl.file and named(rtl.file),
        "paths": " ".join(map(named, paths)),
        "digest": _digest(read_bytes(path, MAX_SOURCE_BYTES) for path in paths),
        "copies": _digest(copies[name] for name in sorted(copies)),
    }


def _digest(contents: Iterable[bytes]) -> str:
    """As passes.sh works it out."""
    return sha256("".join(f"{sha256(content)}\n" for content in contents).encode())


def _checks(design: Design) -> dict[str, bytes]:
    """Return a copy of the checks, with which a bench checks its RTL again after an edit."""
    modules = sorted(Path(checks.__file__).parent.glob("*.py"))
    layout = {"format_version": StoredDocument.FORMAT_VERSION, **dataclasses.asdict(design.layout)}
    return {f"checks/{path.name}": path.read_bytes() for path in modules} | {
        LAYOUT_FILE: json_bytes(layout)
    }


def _described(name: str, run: Pass, folder: str) -> dict[str, Any]:
    """Return a pass as passes.sh has it."""
    conditions = run.conditions
    state = POWER_UPS.index(conditions.power_up)
    options = [f"+{key}={value}" for key, value in conditions.options().items()]
    switch = (
        "RESETS" if conditions.resets else "PAUSES" * (conditions.pauses or conditions.holds > 0)
    )
    return {
        "name": name,
        "conditions": conditions,
        "guard": f'[ "${switch}" = 0 ] || ' * bool(switch),
        "arguments": " ".join(
            [folder, f"{conditions.draw} {state} {not conditions.is_strict:d}", *options]
        ),
    }


def _inside(folder: str, files: dict[str, bytes]) -> dict[str, bytes]:
    return {f"{folder}/{name}": content for name, content in files.items()}


def for_make(text: str) -> str:
    """Quote text for the shell, inside a Makefile."""
    return shlex.quote(text.replace("\n", " ")).replace("$", "$$").replace("#", r"\#")
