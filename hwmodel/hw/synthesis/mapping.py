"""Map a design to the cells of an ECP5, with Yosys."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from hwmodel.errors import InputError
from hwmodel.hw.bench_files import TEMPLATES
from hwmodel.hw.design import Design
from hwmodel.hw.ports import read_top
from hwmodel.hw.synthesis.memories import Memory, find_memories
from hwmodel.hw.synthesis.netlist import TOP, Netlist, inner_name
from hwmodel.hw.synthesis.yowasp import YOSYS
from hwmodel.interfaces import Rtl
from hwmodel.interfaces.rtl import expression
from hwmodel.storage import write_whole

_SCRIPT, _LOG = "synth.ys", "yosys.log"


@dataclass(frozen=True)
class Mapped:
    """What Yosys made of a design."""

    netlist: Netlist
    latches: list[str]
    memories: list[Memory]
    contested: list[str]
    """The bits that have several drivers."""
    log: str


def yosys_inputs(rtl: Rtl) -> dict[str, bytes]:
    """Return copies of the sources, a top that gives the parameters and the ties, and a script."""
    if rtl.has_vhdl:
        raise InputError(
            "Yosys does not read VHDL. Convert the design with `ghdl synth --out=verilog`, and "
            "name the result under sources."
        )
    sources = Design(rtl, "verilator").sources
    copies = sources.files()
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
        "sources": [f"rtl/{name}" for name in sources.order],
    }
    names = ("defines.sv", "top.sv", _SCRIPT)
    return copies | {n: TEMPLATES.get_template(f"{n}.j2").render(context).encode() for n in names}


def map_design(
    inputs: Mapping[str, bytes], folder: Path, large_bits: int, seconds: float
) -> Mapped | None:
    """Run Yosys on `yosys_inputs` in an empty folder. Return None if the time ran out."""
    for name, content in inputs.items():
        write_whole(folder / name, content)
    # What Yosys prints after it has called ABC is lost, so it keeps a log itself.
    status, printed = YOSYS.run(["-q", "-l", _LOG, "-s", _SCRIPT], folder, seconds)
    if status is None:
        return None
    log = (folder / _LOG).read_text(errors="replace") if (folder / _LOG).exists() else ""
    if status != 0:
        lines = dict.fromkeys(f"{log}\n{printed}".splitlines())
        errors = [line for line in lines if re.search(r"\berror:", line, re.IGNORECASE)]
        reason = "\n".join(errors[:8] or printed.splitlines()[-8:])
        raise InputError(f"Yosys cannot synthesise the RTL:\n{reason}")
    declared, gates, cells = (Netlist(folder / f"{n}.json") for n in ("memories", "gates", "cells"))
    contested = re.findall(rf"multiple conflicting drivers for {TOP}\.(.*):", log)
    return Mapped(
        cells,
        gates.latches(),
        find_memories(declared, gates, log, large_bits),
        sorted({inner_name(name) for name in contested}),
        log,
    )
