"""Reads the ports and parameters of a design's top from its sources."""

import dataclasses
import tempfile
from pathlib import Path
from typing import Any

from pyslang import ast

from hwmodel.errors import InputError, suggest
from hwmodel.hw.dut.checks.elaboration import View
from hwmodel.hw.dut.checks.layout import SIMULATED, Layout
from hwmodel.hw.dut.sources import Sources, write_files
from hwmodel.hw.dut.top import INSTANCE, Top
from hwmodel.hw.dut.verilog_shell import Members, settable
from hwmodel.hw.dut.vhdl_shell import read_entity
from hwmodel.interfaces import Rtl


def view_of(sources: Sources, simulator: str | None, guess: bool = False) -> View:
    """Elaborate the copies for a simulator, or with None a synthesiser. `guess` names no top."""
    parameters = {name: str(value) for name, value in sources.rtl.parameters.items()}
    layout = Layout("" if guess else sources.rtl.top, sources.order, parameters=parameters)
    with tempfile.TemporaryDirectory(prefix="hwmodel-") as folder:
        write_files(Path(folder), sources.files())
        return View(Path(folder) / SIMULATED, layout, simulator)


def read_top(rtl: Rtl, guess: bool = False, as_built: bool = False, split: bool = False) -> Top:
    """Elaborate the top with the design's parameters.

    With `guess`, the top is the only one that the sources have. With `as_built`, the sources are
    read with a synthesiser's macros. With `split`, even a port that could stay whole, such as a
    packed struct of which the description names no member, gives its members.
    """
    if rtl.has_vhdl and (entity := read_entity(rtl, guess, split)):
        return entity
    sources, simulator = Sources(rtl), None if as_built else "verilator"
    view = view_of(sources, simulator, guess)

    def refuse(what: str, diagnostics: Any) -> InputError:
        errors = [sources.named(view.worded(error)) for error in diagnostics if error.isError()]
        return InputError(":\n".join([what, *errors[:1]]))

    if len(tops := view.tops) != 1:
        names = [symbol.name for symbol in (tops if guess else view.compilation.getDefinitions())]
        lack = (
            f"the sources have {len(tops)} top modules"
            if guess
            else f"no source has a module '{rtl.top}' that can be a top"
        )
        raise refuse(f"{lack}. {suggest(rtl.top, names)}", view.tree.diagnostics)
    instance = tops[0]
    members = Members(dataclasses.replace(rtl, top=instance.name), view, split)
    top = Top(instance.name, {}, settable(instance))
    if members.interfaces and rtl.parameters.keys() <= top.parameters.keys():
        # Only inside a shell do the interfaces have their parameters.
        bare = dataclasses.replace(top, shell=members.shell())
        view = view_of(Sources(bare.around(rtl)), simulator)
        instance = view.tops[0].body.find(INSTANCE)
        members.add_interfaces(view)
    for port in instance.body.portList:
        if port.kind == ast.SymbolKind.Port and port.type.isError:
            what = f"the type of the port {port.name} is unknown"
            raise refuse(what, view.compilation.getAllDiagnostics())
        members.add(port)

    def has_signal(path: str) -> bool:
        root = view.compilation.getRoot()
        return root.lookupName(f"{instance.hierarchicalPath}.{path}") is not None

    return dataclasses.replace(
        top,
        ports=members.ports,
        has_signal=has_signal,
        shell=members.shell() if members.need_shell else None,
        interfaces=members.interface_parameters,
    )
