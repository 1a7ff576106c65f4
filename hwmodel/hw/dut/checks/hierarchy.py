"""Walks the instances of an elaborated design, and gives its flow of bits."""

from collections.abc import Collection, Mapping
from typing import Any

import pyslang
from pyslang import ast

from .elaboration import View
from .expressions import operands, width_of
from .flow import FLOATING, Driver, Edge, Flow, Kind, Process, Signal, ones
from .statements import Guard, Statements

_SYMBOL, _KIND, _BLOCK = ast.SymbolKind, ast.ExpressionKind, ast.ProceduralBlockKind
_IN, _OUT = ast.ArgumentDirection.In, ast.ArgumentDirection.Out
_PLAIN_CONNECTION = ast.AssertionExprKind.Simple
_EVENT_LISTS = (ast.TimingControlKind.SignalEvent, ast.TimingControlKind.EventList)
_RESOLVED_NETS = ("wand", "wor", "triand", "trior")
_PULLED_NETS = ("tri0", "tri1", "supply0", "supply1", "trireg")


def flow_of(view: View, ties: Mapping[str, int], black_boxes: Collection[str] = ()) -> Flow:
    """Return the flow of a view's top. Instances of `black_boxes` are not looked into."""
    walk = _Walk(Flow(), view.compilation.getRoot(), black_boxes)
    walk.top(view.tops[0], ties)
    return walk.flow


class _Walk(Statements):
    def __init__(self, flow: Flow, root: Any, black_boxes: Collection[str]) -> None:
        super().__init__(flow, root)
        self._black_boxes = black_boxes
        self._cells: list[tuple[Process, list[Any]]] = []

    def top(self, instance: Any, ties: Mapping[str, int]) -> None:
        for port in instance.body.portList:
            if port.kind != _SYMBOL.Port or port.internalSymbol is None:
                continue
            signal = self.signal(port.internalSymbol)
            self.flow.ports[port.name] = signal.name
            if port.direction == _OUT:
                continue
            self.begin(Process("input" if port.direction == _IN else "loose", port.location))
            self.add(signal, ones(signal.width), [], None)
            if port.name in ties and port.type.isIntegral:
                bits = ties[port.name] & ones(signal.width)
                value = pyslang.ConstantValue(pyslang.SVInt(f"{signal.width}'h{bits:x}"))
                self.context.createLocal(port.internalSymbol, port.type.coerceValue(value))
        self._scope(instance.body)
        self._connect_cells()
        for signal in list(self.flow.signals.values()):
            self._give_first_value(signal)

    def _scope(self, scope: Any) -> None:
        # Constants that continuous assignments give are known to the code that follows.
        early = (_SYMBOL.Net, _SYMBOL.Variable, _SYMBOL.ContinuousAssign)
        for member in sorted(scope, key=lambda member: member.kind not in early):
            kind = member.kind
            if kind in (_SYMBOL.Net, _SYMBOL.Variable):
                self._declaration(member, scope)
            elif kind == _SYMBOL.ContinuousAssign:
                self._continuous(member, scope)
            elif kind == _SYMBOL.ProceduralBlock:
                self._procedure(member, scope)
            elif kind == _SYMBOL.Instance:
                self._instance(member, scope)
            elif kind == _SYMBOL.UninstantiatedDef:
                cell = Process("loose", member.location, member.syntax, member.definitionName)
                connections = [
                    c.expr for c in member.portConnections if c.kind == _PLAIN_CONNECTION
                ]
                self._cells.append((cell, connections))
            elif kind == _SYMBOL.PrimitiveInstance:
                self._primitive(member)
            elif kind == _SYMBOL.NetAlias:
                self.begin(Process("loose", member.location, member.syntax))
                self.unread(member.syntax, scope)
            elif kind == _SYMBOL.InstanceArray:
                self._array(member, scope)
            elif kind == _SYMBOL.GenerateBlockArray or (
                kind == _SYMBOL.GenerateBlock and not member.isUninstantiated
            ):
                self._scope(member)

    def _array(self, array: Any, scope: Any) -> None:
        for element in array.elements:
            if element.kind == _SYMBOL.PrimitiveInstance:
                self._primitive(element)
            elif element.kind == _SYMBOL.InstanceArray:
                self._array(element, scope)
            else:
                self._instance(element, scope)

    def _declaration(self, symbol: Any, scope: Any) -> None:
        signal, value, is_net = self.signal(symbol), symbol.initializer, symbol.kind == _SYMBOL.Net
        if is_net and symbol.netType.name in _PULLED_NETS:
            self.begin(Process("loose", symbol.location))
            self.add(signal, ones(signal.width), [], None)
        if value is None:
            return None
        kind: Kind = self._kind_for(signal) if is_net else "initial"
        self.begin(Process(kind, symbol.location, symbol.syntax))
        if value.bad:
            return self._give_up(symbol.syntax, scope)
        self.add(signal, ones(signal.width), self.edges(value), value, enable=self.enable(value))
        if is_net:
            self._remember(symbol, value)
        return None

    def _continuous(self, member: Any, scope: Any) -> None:
        assignment = member.assignment
        self.begin(Process("assign", member.location, member.syntax))
        if assignment.bad:
            return self._give_up(member.syntax, scope)
        if (target := self.slice(assignment.left)) is not None:
            self.process.kind = self._kind_for(target.signal)
        if getattr(member.syntax.parent, "strength", None) is not None:
            self.process.kind = "loose"
        self.effect(assignment)
        if assignment.left.kind == _KIND.NamedValue:
            self._remember(assignment.left.symbol, assignment.right)
        return None

    def _procedure(self, block: Any, scope: Any) -> None:
        kind: Kind = "always"
        if block.procedureKind in (_BLOCK.Initial, _BLOCK.Final):
            kind = "initial"
        elif block.procedureKind == _BLOCK.AlwaysComb:
            kind = "always_comb"
        elif _has_edge(block.body):
            kind = "clocked"
        self.begin(Process(kind, block.location, block.syntax))
        if block.body.bad:
            self._give_up(block.syntax, scope)
            return
        self.run(block.body, Guard())
        if kind == "always" and block.body.kind == ast.StatementKind.Timed:
            timing = block.body.timing
            if timing.kind in _EVENT_LISTS:
                listed = {edge.source for part in operands(timing) for edge in self.reads(part)}
                self.process.sensitivity = listed, block.body.syntax.timingControl

    def _instance(self, instance: Any, scope: Any) -> None:
        connections = [c for c in instance.portConnections if c.port.kind == _SYMBOL.Port]
        if instance.definition.name in self._black_boxes:
            cell = Process("loose", instance.location, instance.syntax, instance.definition.name)
            given = filter(None, (connection.expression for connection in connections))
            self._cells.append((cell, [e.left if e.kind == _KIND.Assignment else e for e in given]))
            return
        for connection in connections:
            port, outer = connection.port, connection.expression
            kind: Kind = "assign" if port.direction in (_IN, _OUT) else "loose"
            self.begin(Process(kind, instance.location))
            if outer is None:
                continue
            if outer.bad or port.internalSymbol is None:
                self._give_up(instance.syntax, scope)
                if port.internalSymbol is not None:
                    self.add(inner := self.signal(port.internalSymbol), ones(inner.width), [], None)
                continue
            inner = self.signal(port.internalSymbol)
            bits = ones(inner.width)
            if outer.kind == _KIND.Assignment:
                outer = outer.left
            if port.direction != _OUT:
                self.add(inner, bits, self.edges(outer), outer, is_alias=kind == "loose")
            if port.direction == _IN:
                self._remember(port.internalSymbol, outer)
            else:
                is_whole = outer.kind == _KIND.NamedValue and outer.type.isFourState
                whole = self.signal(outer.symbol) if is_whole else None
                taker = whole.name if whole and whole.width == inner.width else None
                self.flow.outlets[inner.name] = instance.definition.name, taker
                if (target := self.slice(outer)) is not None and kind == "assign":
                    self.process.kind = self._kind_for(target.signal)
                self.drive(
                    outer, [Edge(bits, inner.name, bits, 0)], outer, is_alias=kind == "loose"
                )
        self._scope(instance.body)

    def _primitive(self, gate: Any) -> None:
        name, connections = gate.primitiveType.name, list(gate.portConnections)
        is_loose = "tran" in name or "mos" in name or name.startswith("pull")
        self.begin(Process("loose" if is_loose else "assign", gate.location, gate.syntax))
        edges = [e for c in connections if c.kind != _KIND.Assignment for e in self.reads(c)]
        decisive = {"and": False, "nand": False, "or": True, "nor": True}.get(name)
        if decisive is not None and decisive in map(self.truth, connections[1:]):
            edges = [edge for given in connections[1:] for edge in self.parameters(given)]
        enable = None
        if name.startswith(("bufif", "notif")):
            edges.append(Edge(1, FLOATING, 1))
            enable = connections[-1], name.endswith("1")
        for output in (c.left for c in connections if c.kind == _KIND.Assignment):
            self.drive(output, edges, output, enable=enable)

    def _connect_cells(self) -> None:
        """The ports of a cell have no directions, so it drives whatever nothing else does."""
        driven = {name: self.flow.driven(name) for name in self.flow.signals}
        for cell, connections in self._cells:
            self.flow.cells.append(cell)
            self.begin(cell)
            inputs, outputs = [], []
            for connection in (c for c in connections if not c.bad):
                is_joined = connection.kind == _KIND.Concatenation
                for part in connection.operands if is_joined else [connection]:
                    target = self.slice(part)
                    is_wire = target and target.signal.symbol.kind in (
                        _SYMBOL.Net,
                        _SYMBOL.Variable,
                    )
                    if target and is_wire and not driven.get(target.signal.name, 0) & target.bits:
                        outputs.append(part)
                    else:
                        inputs += self.reads(part)
            for output in outputs:
                bits = ones(width_of(output.type))
                self.drive(output, [edge.spread(bits) for edge in inputs], output)

    def _give_first_value(self, signal: Signal) -> None:
        """Parameters, and the variables of packages and blocks, lie outside the walk."""
        symbol = signal.symbol
        if signal.drivers or not symbol.isValue:
            return
        process = Process("initial", symbol.location)
        if symbol.kind in (_SYMBOL.Parameter, _SYMBOL.EnumValue, _SYMBOL.Specparam):
            code: tuple[Any, ...] = (symbol.value,)
        elif symbol.kind not in (_SYMBOL.Net, _SYMBOL.Variable) or symbol.initializer is not None:
            code = (symbol.syntax,)
        else:
            return
        signal.drivers.append(Driver(ones(signal.width), [], process, symbol.location, code=code))

    def _kind_for(self, signal: Signal) -> Kind:
        symbol = signal.symbol
        is_resolved = symbol.kind == _SYMBOL.Net and symbol.netType.name in _RESOLVED_NETS
        return "loose" if is_resolved else "assign"

    def _remember(self, symbol: Any, expression: Any) -> None:
        value = self.constant(expression)
        if value is not None and self.process.kind == "assign" and not value.hasUnknown():
            self.context.createLocal(symbol, value)

    def _give_up(self, syntax: Any, scope: Any) -> None:
        self.flow.unread.append(self.process.location)
        self.begin(Process("loose", self.process.location, syntax))
        self.unread(syntax, scope)


def _has_edge(statement: Any) -> bool:
    edges: list[Any] = []
    statement.visit(
        lookup_table={ast.TimingControlKind.SignalEvent: lambda e: edges.append(e.edge)}
    )
    return any(edge in (ast.EdgeKind.PosEdge, ast.EdgeKind.NegEdge) for edge in edges)
