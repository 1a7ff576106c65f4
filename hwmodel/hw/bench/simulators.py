"""Which simulator runs a design, and on which bench."""

import re
import shutil
import subprocess
from dataclasses import dataclass
from typing import Literal, get_args

import find_libpython
from cocotb_tools import runner

from hwmodel.errors import InputError, MissingToolError, shown, suggest
from hwmodel.hw.bench.tools import FOR_COCOTB, MEND, Verilator, require_verilator, version_text
from hwmodel.interfaces import Rtl

Bench = Literal["cocotb", "plain", "python"]

_OTHERS = {"icarus": ("Icarus Verilog", "iverilog", "-V"), "ghdl": ("GHDL", "ghdl", "--version")}
_NO_LIBPYTHON = "cocotb needs libpython, which this Python lacks", "Install a shared Python."


@dataclass(frozen=True)
class Choice:
    """A simulator that is installed, and a bench that it runs."""

    simulator: str
    bench: Bench
    label: str
    notes: tuple[str, ...] = ()
    verilator: Verilator | None = None

    @property
    def is_quick(self) -> bool:
        """Whether this is a bench in HDL on Verilator, which is by far the fastest."""
        return self.simulator == "verilator" and self.bench != "python"


def choose_simulator(rtl: Rtl, wanted: str | None) -> str:
    """Return the name of the simulator: by default Verilator, or GHDL for VHDL."""
    name = (wanted or ("ghdl" if rtl.has_vhdl else "verilator")).lower()
    if name not in runner.SUPPORTED_RUNNERS:
        hint = suggest(name, runner.SUPPORTED_RUNNERS)
        raise InputError(f"cocotb has no simulator {shown(name)}. {hint}")
    languages = runner.SUPPORTED_RUNNERS[name].supported_gpi_interfaces
    if (language := "vhdl" if rtl.has_vhdl else "verilog") not in languages:
        raise InputError(f"the design has {language.upper()} sources, which {name} cannot run.")
    return name


def needs_python(rtl: Rtl, simulator: str) -> bool:
    """Tell whether only the bench that is driven from Python will do."""
    return rtl.hook is not None or simulator not in ("verilator", "icarus")


def version_of(simulator: str) -> str | None:
    """Return the version of Icarus or GHDL, if it is on PATH."""
    _, program, flag = _OTHERS[simulator]
    if shutil.which(program) is None:
        return None
    banner = subprocess.run(
        [program, flag], capture_output=True, text=True, errors="replace"
    ).stdout
    return next(iter(re.findall(r"\d+(?:\.\d+)+", banner)), "unknown")


def choose(rtl: Rtl, simulator: str | None, bench: str | None) -> Choice:
    """Return what will run, or raise `MissingToolError`."""
    name = choose_simulator(rtl, simulator)
    if bench is not None and bench not in get_args(Bench):
        raise InputError(f"bench must be 'cocotb', 'plain' or 'python', not {shown(bench)}.")
    if needs_python(rtl, name):
        if bench == "plain":
            raise InputError("the plain bench takes no hook, and needs Verilator or Icarus.")
        bench = "python"
    if name == "verilator":
        return _on_verilator(require_verilator(), bench)
    if name == "icarus" and bench in (None, "plain"):
        return Choice(name, "plain", _label(name))
    if find_libpython.find_libpython() is None:
        raise MissingToolError(". ".join(_NO_LIBPYTHON))
    if name in _OTHERS:
        return Choice(name, "python", _label(name))
    try:
        runner.get_runner(name)
    except SystemExit as error:
        raise MissingToolError(f"the simulator {name} is not on PATH ({error}).") from None
    note = f"hwmodel passes {name} through to cocotb, and has not been tested with it."
    return Choice(name, "python", f"{name} (untested)", (note,))


def _label(simulator: str) -> str:
    title, program, _ = _OTHERS[simulator]
    if (version := version_of(simulator)) is None:
        raise MissingToolError(f"{title} is not on PATH. On Debian, install the package {program}.")
    return f"{title} {version}"


def _on_verilator(verilator: Verilator, wanted: str | None) -> Choice:
    label = f"Verilator {verilator.number}"
    if wanted == "plain":
        return Choice("verilator", "plain", label, (), verilator)
    if not verilator.runs_cocotb:
        lack = f"cocotb needs Verilator {version_text(FOR_COCOTB)}, and this is {verilator.number}"
        mend = MEND
    elif find_libpython.find_libpython() is None:
        lack, mend = _NO_LIBPYTHON
    else:
        return Choice(
            "verilator", "python" if wanted == "python" else "cocotb", label, (), verilator
        )
    if wanted is not None:
        raise MissingToolError(f"{lack}. {mend}")
    note = f"The plain SystemVerilog bench was used: {lack}. {mend}"
    return Choice("verilator", "plain", label, (note,), verilator)
