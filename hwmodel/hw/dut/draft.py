"""Drafts a DUT file from the names and widths of a design's ports."""

import dataclasses
import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hwmodel.hw.dut.clocking import clocking_of
from hwmodel.hw.dut.draft_roles import Roles, Table
from hwmodel.hw.dut.file_lists import FileList
from hwmodel.hw.dut.ports import read_top
from hwmodel.interfaces import Rtl, Setup
from hwmodel.interfaces.registry import build

_MAIN = ("in", "out")
"""The usual names of the streams that have many beats a frame."""


def draft_dut(
    block: str,
    sources: Sequence[str | Path],
    *,
    top: str | None = None,
    model: Mapping[str, Any] | None = None,
    folder: str | Path = ".",
) -> str:
    """Return the text of a DUT file that is to lie in `folder`. Each open point is marked CHECK."""
    streams = build("block", model or {}, Setup(block, "fixed")).streams
    files = FileList(Path(folder).absolute())
    for name in sources:
        files.add(str(Path(name).absolute()))
    files.search_libraries(top)
    design = Rtl(
        top or "top",
        tuple(files.sources),
        {},
        defines=files.defines,
        include_folders=tuple(files.include_folders),
        library_files=tuple(files.library_files),
        folder=files.start,
    )
    top_module = read_top(design, guess=top is None, split=True)
    roles = Roles(
        top_module, clocking_of(dataclasses.replace(design, top=top_module.name), top_module)
    )
    listed = [Path(os.path.relpath(name, folder)).as_posix() for name in sources]
    head = Table({"format_version": 1, "block": block, "top": top_module.name, "sources": listed})
    timing, bus = roles.clocks_and_resets(), roles.bus()
    moving = [stream for stream in streams if stream.direction != "probe"]
    is_alone = sum(stream.direction == "in" for stream in moving) == 1
    # Streams whose names the ports have choose first, and then those of many beats.
    order = sorted(moving, key=lambda s: (not roles.is_named(s), s.name not in _MAIN))
    tables = {s.name: roles.stream(s, s.name in _MAIN, is_alone) for s in order}
    control = roles.control()
    lines = [*_lines(head), *_lines(timing), *_lines(Table({"joined": roles.joined}))]
    lines += [*_lines(Table({"control": control.keys}, control.checks)), *_leftovers(roles)]
    if top_module.parameters:
        lines += ["", "[parameters]", *_defaults(top_module.parameters)]
    for name, parameters in top_module.interfaces.items():
        if parameters:
            lines += ["", f"[interfaces.{name}.parameters]", *_defaults(parameters)]
            lines.append(f"# CHECK: the parameters of the interface {name}, which set its widths")
    lines += ["", "[model]", *(_line(key, value) for key, value in (model or {}).items())]
    if bus:
        lines += ["", "[bus]", *_lines(bus), "", "[bus.registers]"]
    for stream in moving:
        table = tables[stream.name]
        lines += ["", f"{'' if any(table.keys.values()) else '# '}[streams.{stream.name}]"]
        lines += _lines(table)
        if stream.tail:
            lines.append(
                f"# tail = false  # if it does not take a frame's last {stream.tail} beats"
            )
    return "\n".join(lines) + "\n"


def _lines(table: Table) -> list[str]:
    keys = [_line(key, value) for key, value in table.keys.items() if value]
    return [*keys, *(f"# CHECK: {check}" for check in table.checks)]


def _defaults(parameters: Mapping[str, str]) -> list[str]:
    return [f"# {name} = {value[:60]}" for name, value in parameters.items() if "\n" not in value]


def _leftovers(roles: Roles) -> list[str]:
    """Name every port that found no role."""
    inputs, outputs, others = (
        [port.name for port in roles.free.values() if port.direction == direction]
        for direction in ("input", "output", "other")
    )
    lines, defaults = [], [name for name in inputs if roles.free[name].has_default]
    if defaults:
        lines.append(f"# inputs that found no role and keep their defaults: {', '.join(defaults)}")
    if inputs := [name for name in inputs if name not in defaults]:
        check = f"  # CHECK: inputs that found no role are tied to 0: {', '.join(inputs)}"
        lines.append(_line("ties", dict.fromkeys(inputs, 0)) + check)
    if outputs:
        lines.append(f"# {_line('unused', outputs)}  # outputs that found no role")
    if others:
        lines.append(
            f"# CHECK: only a hook can connect these, so they stay open: {', '.join(others)}"
        )
    return lines


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_line(*pair) for pair in value.items()) + " }" if value else "{}"
    return (
        "[" + ", ".join(map(_toml, value)) + "]"
        if isinstance(value, list)
        else json.dumps(value, ensure_ascii=False)
    )


def _line(key: str, value: Any) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _toml(key)} = {_toml(value)}"
