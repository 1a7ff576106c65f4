"""Map a design to the cells of an ECP5, with Yosys."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from hwmodel.errors import InputError
from hwmodel.hw.dut.checks.layout import SIMULATED
from hwmodel.hw.dut.checks.text import for_synthesis
from hwmodel.hw.dut.design import Design
from hwmodel.hw.dut.ports import read_top
from hwmodel.hw.dut.sources import Sources, write_files
from hwmodel.hw.synthesis.memories import Memory, find_memories
from hwmodel.hw.synthesis.netlist import TEMPLATES, TOP, Netlist, inner_name
from hwmodel.hw.synthesis.yowasp import YOSYS
from hwmodel.interfaces import Rtl
from hwmodel.interfaces.rtl import expression

_SCRIPT, _LOG = "synth.ys", "yosys.log"
_OWN = "hwmodel_inputs"
"""Holds the sources, apart from the design's data files."""


@dataclass(frozen=True)
class Mapped:
    """What Yosys made of a design."""

    netlist: Netlist
    latches: list[str]
    memories: list[Memory]
    contested: list[str]
    """The bits that have several drivers."""
    log: str


@dataclass(frozen=True)
class YosysInputs:
    """The files that Yosys reads, by their paths in its folder."""

    sources: Sources
    files: Mapping[str, bytes]


def yosys_inputs(rtl: Rtl) -> YosysInputs:
    """Return a synthesiser's view of the design, a top with its parameters and ties, a script."""
    if rtl.has_vhdl:
        raise InputError(
            "Yosys does not read VHDL. Convert the design with `ghdl synth --out=verilog`, and "
            "name the result under sources."
        )
    if rtl.trusted:
        raise InputError(
            f"Yosys has no source for the trusted cell {rtl.trusted[0]}. Synthesise a version of "
            "the design that has its stand-in, and no list `trusted`."
        )
    design = Design(rtl, "verilator")
    # A hook may drive any input, whatever it was set to before.
    ties = {} if rtl.hook else rtl.ties
    ports = [port for port in read_top(rtl).ports.values() if port.name not in ties]
    for port in ports:
        if port.direction == "other" or not re.fullmatch(r"[\w$]+", port.name, re.ASCII):
            raise InputError(
                f"the port {port.name} cannot be synthesised. Put a wrapper around it."
            )
    context = {
        "top": TOP,
        "rtl": rtl,
        "ports": ports,
        "parameters": {name: expression(value) for name, value in rtl.parameters.items()},
        "ties": {name: expression(value) if value else "'0" for name, value in ties.items()},
        "folder": _OWN,
        "sources": design.sources.order,
    }
    texts = {f"{SIMULATED}/{n}": for_synthesis(n, text) for n, text in design.sources.texts.items()}
    texts |= {n: TEMPLATES.get_template(f"{n}.j2").render(context) for n in ("top.sv", _SCRIPT)}
    files = {f"{_OWN}/{name}": text.encode("latin-1") for name, text in texts.items()}
    data = {}
    for number, (name, content) in enumerate(design.data.contents.items()):
        copy = name
        # As WebAssembly, Yosys reads only below its own folder.
        if os.path.isabs(name) or ".." in Path(name).parts:
            copy = f"{_OWN}/data_{number}"
            old, new = (os.fsencode(f'"{path}"') for path in (name, copy))
            files = {path: text.replace(old, new) for path, text in files.items()}
        data[copy] = content
    return YosysInputs(design.sources, files | data)


def map_design(inputs: YosysInputs, folder: Path, large_bits: int, seconds: float) -> Mapped | None:
    """Run Yosys in an empty folder. Return None if the time ran out."""
    write_files(folder, inputs.files)
    # What Yosys prints after it has called ABC is lost, so it keeps a log itself.
    status, printed = YOSYS.run(["-q", "-l", _LOG, "-s", f"{_OWN}/{_SCRIPT}"], folder, seconds)
    if status is None:
        return None
    log = (folder / _LOG).read_text(errors="replace") if (folder / _LOG).exists() else ""
    if status != 0:
        lines = dict.fromkeys(f"{log}\n{printed}".splitlines())
        errors = [line for line in lines if re.search(r"\berror:", line, re.IGNORECASE)]
        reason = "\n".join(errors[:8] or printed.splitlines()[-8:])
        raise InputError(f"Yosys cannot synthesise the RTL:\n{inputs.sources.named(reason)}")
    declared, gates, cells = (Netlist(folder / f"{n}.json") for n in ("memories", "gates", "cells"))
    contested = re.findall(rf"multiple conflicting drivers for {TOP}\.(.*):", log)
    return Mapped(
        cells,
        gates.latches(),
        find_memories(declared, gates, log, large_bits),
        sorted({inner_name(name) for name in contested}),
        log,
    )
