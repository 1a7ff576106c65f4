"""Finds what a synthesiser reads differently: sensitivity lists and delays."""

import collections
from collections.abc import Iterator, Mapping
from typing import Any

from pyslang import ast, syntax

from .elaboration import View, tokens
from .flow import Flow, Process
from .text import Edit

_SYNTAX = syntax.SyntaxKind


def as_synthesised(
    view: View, flow: Flow, cone: Mapping[str, int]
) -> tuple[dict[str, list[Edit]], list[str]]:
    """Return edits of each file that make its logic run as it is built, and what they change.

    Logic follows all that it reads, and a delay is no register. A delay of 1 stays, since designs
    use it to keep gated clocks from racing their data.
    """
    reads: dict[Process, set[str]] = collections.defaultdict(set)
    writes: dict[Process, set[str]] = collections.defaultdict(set)
    for name in cone:
        for driver in flow.signals[name].drivers:
            reads[driver.process] |= {edge.source for edge in driver.edges}
            writes[driver.process].add(name)
    edits: dict[str, list[Edit]] = collections.defaultdict(list)
    changes = []

    def replace(span: Any, new: str, what: str) -> None:
        start, end = view.offset(span.start), view.offset(span.end)
        if start and end and start[0] == end[0] and start[1] < end[1]:
            breaks = "\n" * (view.line(span.end) - view.line(span.start))
            edits[start[0]].append((start[1], end[1], new + breaks))
            changes.append(f"{what} at {view.place(span.start)}")

    for process, sources in reads.items():
        if process.kind in ("initial", "loose") or process.syntax is None:
            continue
        for delay in _delays(process):
            replace(delay.sourceRange, "#1", "the delay")
        if process.sensitivity is not None:
            listed, control = process.sensitivity
            unheard = [flow.signals.get(name) for name in sources - listed - writes[process]]
            if any(s and s.symbol.kind in _WIRES and _changes(s, process) for s in unheard):
                replace(control.sourceRange, "@(*)", "the sensitivity list")
    return edits, [*dict.fromkeys(changes)]


_WIRES = (ast.SymbolKind.Net, ast.SymbolKind.Variable)


def _changes(signal: Any, reader: Process) -> bool:
    return any(d.process is not reader and d.process.kind != "initial" for d in signal.drivers)


def _delays(process: Process) -> Iterator[Any]:
    nodes: list[Any] = []
    # The delay of a continuous assignment stands before the list that it is part of.
    whole = process.syntax.parent if process.kind == "assign" else process.syntax
    whole.visit(lookup_table=dict.fromkeys((_SYNTAX.DelayControl, _SYNTAX.Delay3), nodes.append))
    return (node for node in nodes if tokens(node).strip("#() ") not in ("0", "1"))
