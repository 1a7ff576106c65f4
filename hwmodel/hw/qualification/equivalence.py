"""Tell whether a fault leaves the design that Verilator compiles just as it was."""

import shutil
from collections.abc import Collection
from pathlib import Path

from pyslang import ast

from hwmodel.hw.bench.build import BUILD_SECONDS, run_tool
from hwmodel.hw.bench.tools import require_verilator
from hwmodel.hw.qualification.elaboration import ElaboratedDesign
from hwmodel.hw.qualification.fault_injection import with_fault
from hwmodel.hw.qualification.mutants import Fault
from hwmodel.interfaces.rtl import expression
from hwmodel.storage import sha256, write_whole

_TOP = "hwmodel_top"


class CompiledDesign:
    """Compiles a design to C++, with its ties and with only its `observed` outputs.

    Constants are folded and logic that drives no output is removed. If a mutant then gives the same
    text as the original, no stimulus can tell them apart. A different text proves nothing.
    """

    def __init__(self, design: ElaboratedDesign, observed: Collection[str], folder: Path) -> None:
        self._design, self._folder, self._verilator = design, folder, require_verilator()
        write_whole(folder / "top.sv", _wrapper(design, observed).encode())
        self._original = self._digest(None)

    def is_unchanged_by(self, fault: Fault) -> bool:
        """Return whether the mutant compiles to the very text that the original does."""
        return self._original is not None and self._digest(fault) == self._original

    def _digest(self, fault: Fault | None) -> str | None:
        copies, objects = self._folder / "rtl", self._folder / "objects"
        design = self._design
        rtl = with_fault(design, fault, copies) if fault else design.copy(copies, {})
        shutil.rmtree(objects, ignore_errors=True)
        command = [str(self._verilator.path), "--cc", "--no-timing", "-O3", "-Wno-fatal"]
        command += ["--no-decoration", "--x-assign", "unique", "--top-module", _TOP]
        command += ["-Mdir", "objects", "-Irtl", *(f"rtl/{path.name}" for path in rtl.sources)]
        environment = self._verilator.environment()
        status, _ = run_tool([*command, "top.sv"], self._folder, environment, BUILD_SECONDS)
        files = sorted([*objects.glob("*.cpp"), *objects.glob("*.h")])
        if status != 0 or not files:
            return None
        return sha256(b"".join(file.name.encode() + file.read_bytes() for file in files))


def _wrapper(design: ElaboratedDesign, observed: Collection[str]) -> str:
    rtl, ports, wires = design.rtl, [], []
    for port in design.top.body.portList:
        if port.name in rtl.ties:
            wires.append(f".{port.name}({expression(rtl.ties[port.name])})")
        elif port.direction == ast.ArgumentDirection.In or port.name in observed:
            direction = "input" if port.direction == ast.ArgumentDirection.In else "output"
            ports.append(f"{direction} logic [{port.type.bitWidth - 1}:0] {port.name}")
            wires.append(f".{port.name}({port.name})")
    values = ", ".join(f".{name}({expression(value)})" for name, value in rtl.parameters.items())
    return (
        f"module {_TOP} ({', '.join(ports)});\n"
        f"  {rtl.top} #({values}) u_dut ({', '.join(wires)});\nendmodule\n"
    )
