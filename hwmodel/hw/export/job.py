"""Writes the folder that gives a block's model to other benches."""

import contextlib
import os
import sys
from pathlib import Path
from typing import Any

import jinja2

from hwmodel.errors import InputError
from hwmodel.files import OutputFolder
from hwmodel.hw.bench import bench_files, pin_files
from hwmodel.hw.bench.testbench import for_make
from hwmodel.hw.bench.tools import find_verilator
from hwmodel.hw.dut.design import Design
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Block, Rtl, local

_TEMPLATES = bench_files.TEMPLATES.overlay(loader=jinja2.PackageLoader("hwmodel.hw.export"))
_FILES = ("hwmodel.h", "hwmodel.c", "hwmodel_pkg.sv", "example.sv", "example.c", "Makefile")


def export(vectors: VectorSet, folder: str | Path, rtl: Rtl | None = None) -> list[str]:
    """Write a C library, a DPI-C package, a scoreboard and examples for a set's block.

    The examples play the set. That in SystemVerilog plays it into `rtl`, by default the block's
    reference RTL. This returns a note if it cannot, and feeds the scoreboard the stored outputs.
    """
    block, tools = vectors.block, find_verilator()
    streams = [stream for stream in block.streams if stream.direction != "probe"]
    keys = [stream.keys[0] for stream in streams]
    filled = [f for f in vectors.frames if all(len(f[key]) for key in keys)] or vectors.frames
    context: dict[str, Any] = {
        "block": block,
        "prefix": block.name.replace("-", "_").lstrip("0123456789_") or "block",
        "inputs": [stream for stream in streams if stream.direction == "in"],
        "outputs": [stream for stream in streams if stream.direction == "out"],
        "vectors": vectors,
        "frame": min(filled, key=lambda frame: sum(map(len, frame.values()))),
        "beats": {s.name: sum(len(frame[s.keys[0]]) for frame in vectors.frames) for s in streams},
        "c_python": _for_c(sys.executable),
        "c_folder": _for_c(str(Path(folder).absolute() / "vectors")),
        "c_plugins": [*map(_for_c, _plugin_files(block))],
        "tools": for_make(str(tools.path.parent) if tools else ""),
        "flags": " ".join(bench_files.VERILATOR_FLAGS),
        "pins": None,
        "sources": [],
    }
    files = {f"vectors/{name}": content for name, content in vectors.files().items()}
    notes = ["The example has no design in it, and feeds the scoreboard the stored outputs."]
    if rtl is not None:
        notes[0] += (
            f" It cannot drive {rtl.name}: it knows only one clock and one reset, and Verilog "
            "streams that have a valid, a ready and one plain value a beat."
        )
    pins = _simple_pins(block, rtl)
    design = pins and Design(pins.rtl, "verilator")
    if pins and design and not design.data.contents:
        notes = []
        files |= design.files()
        context |= {
            "pins": pins,
            "sources": design.sources.order,
            **bench_files.instance_context(pins),
            "patience": max(pin_files.patience(pins, vectors.frames)),
        }
    names = {name: name for name in _FILES} | {f"{context['prefix']}_pkg.sv": "block_pkg.sv"}
    for name, template in names.items():
        files[name] = _TEMPLATES.get_template(f"{template}.j2").render(context).encode()
    OutputFolder(folder).write(files)
    return notes


def _simple_pins(block: Block, rtl: Rtl | None) -> Pins | None:
    """Return a design whose every stream has a valid and a ready, and one plain value a beat."""
    with contextlib.suppress(InputError):
        rtl = rtl or block.reference_rtl()
    if rtl is None or rtl.has_vhdl or rtl.hook or rtl.control:
        return None
    pins = Pins(block, rtl)
    shakes = all(stream.ports.ready and not stream.ports.pulse for stream in pins.streams)
    return pins if pins.is_plain and shakes else None


def _plugin_files(block: Block) -> list[str]:
    """Return the file that registers a block, unless a package does."""
    if file := local.file_of(type(block)):
        return [file]
    if type(block) in local.registered.values():
        raise InputError(
            f"block '{block.name}' is registered by a script, so another process cannot find it. "
            "Put it in a package, or in a file that you give to --plugins."
        )
    return []


def _for_c(text: str) -> str:
    """Return a C string in which every byte but the plainest is an octal escape."""
    plain = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._- "
    return '"' + "".join(chr(b) if b in plain else f"\\{b:03o}" for b in os.fsencode(text)) + '"'
