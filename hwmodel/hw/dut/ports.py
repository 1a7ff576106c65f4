"""Reads the ports and parameters of a design's top from its sources."""

import tempfile
from pathlib import Path
from typing import Any

from pyslang import ast

from hwmodel.errors import InputError, suggest
from hwmodel.hw.dut.checks.elaboration import View
from hwmodel.hw.dut.checks.layout import SIMULATED, Layout
from hwmodel.hw.dut.sources import Sources, write_files
from hwmodel.hw.dut.top import Port, Top
from hwmodel.hw.dut.vhdl import read_entity
from hwmodel.interfaces import Rtl


def view_of(sources: Sources, simulator: str | None, guess: bool = False) -> View:
    """Elaborate the copies for a simulator, or with None a synthesiser. `guess` names no top."""
    parameters = {name: str(value) for name, value in sources.rtl.parameters.items()}
    layout = Layout("" if guess else sources.rtl.top, sources.order, parameters=parameters)
    with tempfile.TemporaryDirectory(prefix="hwmodel-") as folder:
        write_files(Path(folder), sources.files())
        return View(Path(folder) / SIMULATED, layout, simulator)


def read_top(rtl: Rtl, guess: bool = False, as_built: bool = False) -> Top:
    """Elaborate the top with the design's parameters.

    With `guess`, the top is the only one that the sources have. With `as_built`, the sources are
    read with a synthesiser's macros.
    """
    if rtl.has_vhdl and (entity := read_entity(rtl, guess)):
        return entity
    sources = Sources(rtl)
    view = view_of(sources, None if as_built else "verilator", guess)
    design, tops = view.compilation, view.tops

    def refuse(what: str, diagnostics: Any) -> InputError:
        errors = [sources.named(view.worded(error)) for error in diagnostics if error.isError()]
        return InputError(":\n".join([what, *errors[:1]]))

    if len(tops) != 1:
        names = [symbol.name for symbol in (tops if guess else design.getDefinitions())]
        lack = (
            f"the sources have {len(tops)} top modules"
            if guess
            else f"no source has a module '{rtl.top}' that can be a top"
        )
        raise refuse(f"{lack}. {suggest(rtl.top, names)}", view.tree.diagnostics)
    ports, body = {}, tops[0].body
    directions = {ast.ArgumentDirection.In: "input", ast.ArgumentDirection.Out: "output"}
    for port in body.portList:
        if port.kind != ast.SymbolKind.Port or not (port.type.isIntegral or port.type.isError):
            ports[port.name] = Port(port.name, "other", None)
            continue
        if port.type.isError:
            raise refuse(f"the type of the port {port.name} is unknown", design.getAllDiagnostics())
        width, span = port.type.bitWidth, port.type.fixedRange
        left, right = (span.left, span.right) if span.width == width else (width - 1, 0)
        direction: Any = directions.get(port.direction, "other")
        ports[port.name] = Port(
            port.name, direction, width, left, right, port.initializer is not None
        )
    settable = [
        p for p in body.parameters if p.kind == ast.SymbolKind.Parameter and not p.isLocalParam
    ]

    def has_signal(path: str) -> bool:
        return view.compilation.getRoot().lookupName(f"{tops[0].name}.{path}") is not None

    return Top(
        tops[0].name, ports, {symbol.name: str(symbol.value) for symbol in settable}, has_signal
    )
