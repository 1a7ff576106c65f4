"""Finds from a design's code which of its inputs are clocks and resets, and what each one times."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pyslang import ast

from hwmodel.hw.dut.checks.flow import Flow
from hwmodel.hw.dut.checks.hierarchy import flow_of
from hwmodel.hw.dut.checks.vhdl import bare
from hwmodel.hw.dut.ports import view_of
from hwmodel.hw.dut.sources import Sources
from hwmodel.hw.dut.top import Top
from hwmodel.interfaces import Rtl

_EDGES = {ast.EdgeKind.PosEdge: "rising", ast.EdgeKind.NegEdge: "falling"}
_VHDL_EDGE = re.compile(
    r"\b(rising|falling)_edge\s*\(\s*([\w.]+)\s*\)"
    r"|(?:'\s*event\s+and|\bwait\s+until)[\s(]+([\w.]+)\s*=\s*'([01])'"
)


@dataclass
class Clocking:
    """Ports go by the names that a DUT file gives them."""

    edges: dict[str, set[str]] = field(default_factory=dict)
    """By clock, the edges that are used."""
    resets: dict[str, str] = field(default_factory=dict)
    """By asynchronous reset, its active level."""
    gated: list[set[str]] = field(default_factory=list)
    """The inputs behind each edge that has several, such as a clock and its enable."""
    clocks_of: dict[str, set[str]] = field(default_factory=dict)
    """By port, the clocks of the registers that are nearest to it."""


def clocking_of(rtl: Rtl, top: Top) -> Clocking:
    """Return what the code shows. VHDL shows only the clocks and their edges."""
    sources = Sources(top.around(rtl))
    return _in_vhdl(sources, top) if top.ignores_case else _in_verilog(sources, top)


def _in_vhdl(sources: Sources, top: Top) -> Clocking:
    text, found = bare("\n".join(sources.texts[name] for name in sources.origins)), Clocking()
    links = re.findall(r"([\w.]+)\s*(?:=>|<=)\s*([\w.]+)\s*[,);]", text)
    for edge, signal, older, level in _VHDL_EDGE.findall(text):
        names = {signal or older}
        while outer := {actual for formal, actual in links if formal in names} - names:
            names |= outer
        for name in names & top.ports.keys():
            if top.ports[name].direction == "input":
                used = edge or ("rising" if level == "1" else "falling")
                found.edges.setdefault(name, set()).add(used)
    return found


def _in_verilog(sources: Sources, top: Top) -> Clocking:
    view, found = view_of(sources, "verilator"), Clocking()
    flow, paths = flow_of(view, {}), top.shell.paths if top.shell else {}
    ports = {signal: paths.get(port, port) for port, signal in flow.ports.items()}
    inputs = {s: port for s, port in ports.items() if top.ports[port].direction == "input"}
    blocks: list[Any] = []
    view.tops[0].visit(lookup_table={ast.SymbolKind.ProceduralBlock: blocks.append})
    clocks: dict[str, set[str]] = {}
    """By register."""
    for block in (block for block in blocks if block.body.kind == ast.StatementKind.Timed):
        read, written = _signals(block.body.stmt)
        events: list[Any] = []
        block.body.timing.visit(lookup_table={ast.TimingControlKind.SignalEvent: events.append})
        for event in (event for event in events if event.edge in _EDGES):
            signals = _signals(event.expr)[0]
            origins = [inputs[s] for s in _upstream(flow, signals) if s in inputs]
            if len(origins) != 1:
                found.gated += [{*origins}] * (not signals & read)
                continue
            if signals & read:
                found.resets[origins[0]] = "high" if _EDGES[event.edge] == "rising" else "low"
                continue
            found.edges.setdefault(origins[0], set()).add(_EDGES[event.edge])
            for register in written:
                clocks.setdefault(register, set()).add(origins[0])
    for register, own in clocks.items():
        drivers = flow.signals[register].drivers if register in flow.signals else []
        read = {edge.source for driver in drivers for edge in driver.edges}
        for signal in inputs.keys() & _upstream(flow, read):
            found.clocks_of.setdefault(inputs[signal], set()).update(own)
    for signal in ports.keys() - inputs.keys():
        nearest = _upstream(flow, {signal})
        found.clocks_of[ports[signal]] = {c for name in nearest for c in clocks.get(name, ())}
    return found


def _signals(code: Any) -> tuple[set[str], set[str]]:
    """Return the signals that some code names, and those that it assigns."""

    def named(node: Any) -> Iterator[str]:
        values: list[Any] = []
        kinds = (ast.ExpressionKind.NamedValue, ast.ExpressionKind.HierarchicalValue)
        node.visit(lookup_table=dict.fromkeys(kinds, values.append))
        for symbol in (value.symbol for value in values):
            is_port = symbol.kind == ast.SymbolKind.ModportPort and symbol.internalSymbol
            yield (symbol.internalSymbol if is_port else symbol).hierarchicalPath

    assignments: list[Any] = []
    code.visit(lookup_table={ast.ExpressionKind.Assignment: assignments.append})
    return {*named(code)}, {name for each in assignments for name in [*named(each.left)][:1]}


def _upstream(flow: Flow, signals: set[str]) -> set[str]:
    """Return some signals and all that reaches them through no register."""
    reached, pending = set(signals), [*signals]
    while pending:
        signal = flow.signals.get(pending.pop())
        for driver in signal.drivers if signal else ():
            sources = {edge.source for edge in driver.edges} - reached
            if driver.process.kind != "clocked":
                reached |= sources
                pending += sources
    return reached
