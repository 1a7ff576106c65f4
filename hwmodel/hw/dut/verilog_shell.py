"""The members of a Verilog top's ports, and the shell that gives each of them a plain port."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pyslang import ast

from hwmodel.errors import InputError, suggest
from hwmodel.hw.dut.checks.elaboration import View
from hwmodel.hw.dut.checks.flow import Flow
from hwmodel.hw.dut.checks.hierarchy import flow_of
from hwmodel.hw.dut.keywords import escaped
from hwmodel.hw.dut.top import (
    INSTANCE,
    MAX_MEMBERS,
    Direction,
    Port,
    mentioned,
    shell_name,
    wire_names,
)
from hwmodel.interfaces import InterfacePort, Rtl
from hwmodel.interfaces.rtl import Shell, expression

_KIND = ast.SymbolKind
_DIRECTIONS: dict[Any, Direction] = {
    ast.ArgumentDirection.In: "input",
    ast.ArgumentDirection.Out: "output",
}
_OWN = "hwmodel_"
"""Starts the name of what the shell connects to a port that has members."""


def settable(instance: Any) -> dict[str, str]:
    """Return the parameters that an instance can be given, with their values."""
    parameters = [p for p in instance.body.parameters if p.kind == _KIND.Parameter]
    return {symbol.name: str(symbol.value) for symbol in parameters if not symbol.isLocalParam}


class Members:
    """Takes the ports of a top apart. A hook gets them whole."""

    def __init__(self, rtl: Rtl, view: View, split: bool) -> None:
        self._rtl, self._split, self._mentioned = rtl, split, mentioned(rtl)
        self.ports: dict[str, Port] = {}
        self.interface_parameters: dict[str, dict[str, str]] = {}
        definitions: list[Any] = [
            d for d in view.compilation.getDefinitions() if d.kind == _KIND.Definition
        ]
        self._defined = [d.name for d in definitions if d.definitionKind.name == "Interface"]
        ports = [p for p in view.tops[0].body.portList if p.kind == _KIND.InterfacePort]
        self.interfaces = {} if rtl.hook else {port.name: port for port in ports}
        if strays := sorted(rtl.interfaces.keys() - self.interfaces.keys()):
            hint = suggest(strays[0], self.interfaces)
            raise InputError(f"interfaces: {rtl.top} has no interface port '{strays[0]}'. {hint}")
        self._heads = {name: self._head(port) for name, port in self.interfaces.items()}
        self._declarations: list[str] = []
        self._left_at_default: set[str] = set()
        # By port, what it is connected to: the members that make it up, or else a variable.
        self._connections: dict[str, list[str] | None] = dict.fromkeys(self.interfaces)
        self._interface_inputs: dict[str, list[str]] = {name: [] for name in self.interfaces}
        self._words: dict[str, list[str]] = {}
        """By the path of each packed value inside a variable or an interface, its members."""

    @property
    def need_shell(self) -> bool:
        """Whether a bench cannot connect to the top itself."""
        return bool(self._rtl.joined) or any(v != [n] for n, v in self._connections.items())

    def add(self, port: Any) -> None:
        """Take in the next port. The signals of an interface come with `add_interfaces`."""
        if port.name in self.interfaces:
            self._connections[port.name] = self._connections.pop(port.name)
            return
        direction = _DIRECTIONS.get(port.direction) if port.kind == _KIND.Port else None
        has_default = bool(direction) and port.initializer is not None
        is_named = any(re.match(rf"{re.escape(port.name)}\b", text) for text in self._mentioned)
        if direction and port.type.isIntegral:
            members = [*self._packed(port.name, port.type, direction, has_default)]
            if is_named or self._split or not has_default:
                self._connections[port.name] = members
            else:
                self._left_at_default.update(members)
        elif direction and not self._rtl.hook and (declared := _declared(port.type, port.name)):
            if is_named or self._split or not has_default:
                self._declarations.append(f"{declared};")
                self._connections[port.name] = None
                self._unpacked(port.name, port.type, direction)
        else:
            width = port.type.bitWidth if port.kind == _KIND.Port else None
            self.ports[port.name] = Port(port.name, "other", width or None)

    def add_interfaces(self, view: View) -> None:
        """Take in the signals of the interfaces, from a view of the shell that has only them."""
        flow = flow_of(view, {})
        for name, port in self.interfaces.items():
            symbol = view.tops[0].body.find(_OWN + name)
            if symbol is None or symbol.kind not in (_KIND.Instance, _KIND.InstanceArray):
                raise InputError(f"no source has the interface of the port {name}.")
            instances = dict(_instances(name, symbol))
            first = next(iter(instances.values()))
            known = self.interface_parameters[name] = settable(first)
            if strays := sorted(self._given(name).parameters.keys() - known.keys()):
                hint = suggest(strays[0], known)
                raise InputError(f"interfaces.{name}: it has no parameter '{strays[0]}'. {hint}")
            for own in first.body.portList:
                if own.kind == _KIND.Port and own.direction == ast.ArgumentDirection.In:
                    self._interface_inputs[name].append(own.name)
                    self._plain(f"{name}.{own.name}", own.type, "input")
            for path, instance in instances.items():
                self._signals(path, instance, port.modport, flow)

    def shell(self) -> Shell:
        """Return the shell for the ports that were taken in."""
        rtl = self._rtl
        wires = wire_names(self.ports, rtl.joined if self.ports else {})
        absent = {*rtl.joined, *self._left_at_default}
        own = [p for p in self.ports.values() if p.direction != "other" and p.name not in absent]

        def joined(members: list[str]) -> str:
            names = ", ".join(escaped(wires[member]) for member in members)
            return f"{{{names}}}" if len(members) > 1 else names

        body = [*self._declarations]
        for name, inputs in self._interface_inputs.items():
            given = {key: joined([f"{name}.{key}"]) for key in inputs}
            body.append(f"{self._heads[name]} ({_by_name(given)});")
        for path, members in self._words.items():
            is_input = self.ports[members[0]].direction == "input"
            sides = [_OWN + path, joined(members)][:: 1 if is_input else -1]
            body.append(f"assign {' = '.join(sides)};")
        connections = {
            name: _OWN + name if members is None else joined(members)
            for name, members in self._connections.items()
        }
        # Verilator finds a plain `interface` by its place among the ports that name no interface.
        for name, port in self.interfaces.items():
            if not port.isGeneric:
                connections[name] = connections.pop(name)
        passed = _overrides({name: escaped(name) for name in rtl.parameters})
        declared = [f"{p.direction} wire [{(p.width or 1) - 1}:0] {joined([p.name])}" for p in own]
        lines = [
            f"// Gives each member of the ports of {rtl.top} a plain port. Written by hwmodel.",
            "/* verilator lint_off ENUMVALUE */",
            f"module {shell_name(rtl.top)} (",
            ",\n".join(f"    {line}" for line in declared),
            ");",
            *(f"  parameter {escaped(n)} = {expression(v)};" for n, v in rtl.parameters.items()),
            *(f"  {line}" for line in body),
            f"  {rtl.top}{passed} {INSTANCE} (\n      {_by_name(connections, True)}\n  );",
            "endmodule\n",
        ]
        paths = {wires[port.name]: port.name for port in own}
        return Shell(rtl.top, "hwmodel_shell.sv", "\n".join(lines), paths)

    def _given(self, name: str) -> InterfacePort:
        return self._rtl.interfaces.get(name, InterfacePort())

    def _head(self, port: Any) -> str:
        """Return an interface's instantiation, up to its connections."""
        given = self._given(port.name)
        name = given.name or (port.interfaceDef and port.interfaceDef.name)
        name = name or (self._defined[0] if len(self._defined) == 1 else None)
        if not name:
            raise InputError(
                f"the interface of the port {port.name} is not known. Add its source, or name it "
                f'with interfaces = {{ {port.name} = {{ name = "..." }} }}.'
            )
        values = _overrides({key: expression(value) for key, value in given.parameters.items()})
        spans = "".join(f"[{span.left}:{span.right}]" for span in port.declaredRange or ())
        return f"{name}{values} {_OWN}{port.name}{spans}"

    def _signals(self, path: str, instance: Any, modport: str, flow: Flow) -> None:
        """The design's outputs are what its modport says, or else the signals that it drives."""
        scope = instance.body.find(modport) if modport else None
        listed = [member for member in scope or () if member.kind == _KIND.ModportPort]
        is_whole = scope is None or any(member.internalSymbol is None for member in listed)
        stated = {} if is_whole else {m.name: _DIRECTIONS.get(m.direction) for m in listed}
        inputs = self._interface_inputs.get(path.partition("[")[0], ())
        for symbol in instance.body:
            name = f"{path}.{symbol.name}"
            if symbol.kind in (_KIND.Instance, _KIND.InstanceArray):
                for inner_path, inner in _instances(name, symbol) if is_whole else ():
                    self._signals(inner_path, inner, "", flow)
            elif symbol.kind in (_KIND.Net, _KIND.Variable) and symbol.name not in inputs:
                signal = flow.signals.get(symbol.hierarchicalPath)
                is_driven = bool(
                    signal and any(d.process.kind != "initial" for d in signal.drivers)
                )
                found: Direction = "output" if is_driven else "input"
                direction = found if is_whole else stated.get(symbol.name)
                if direction == "output" or direction == found:
                    self._unpacked(name, symbol.type, direction)
                elif direction is None and symbol.name in stated:
                    self.ports[name] = Port(name, "other", None)

    def _unpacked(self, path: str, kind: Any, direction: Direction) -> None:
        kind = kind.canonicalType
        if kind.isIntegral:
            self._words[path] = [*self._packed(path, kind, direction)]
        elif kind.isUnpackedStruct or (kind.isUnpackedArray and kind.hasFixedRange):
            for name, part in _parts(path, kind):
                self._unpacked(name, part, direction)
        else:
            self.ports[path] = Port(path, "other", None)

    def _packed(
        self, path: str, kind: Any, direction: Direction, has_default: bool = False
    ) -> Iterator[str]:
        """Give the members of a packed value, from its highest bits down."""
        kind = element = kind.canonicalType
        while element.isPackedArray:
            element = element.arrayElementType.canonicalType
        inside = re.compile(rf"{re.escape(path)}(\[\d+\])*\.")
        is_wanted = self._split or any(map(inside.match, self._mentioned))
        if element.isStruct and is_wanted and not self._rtl.hook:
            for name, part in _parts(path, kind):
                yield from self._packed(name, part, direction)
        else:
            self._plain(path, kind, direction, has_default)
            yield path

    def _plain(self, path: str, kind: Any, direction: Direction, has_default: bool = False) -> None:
        width, span = kind.bitWidth, kind.fixedRange
        left, right = (span.left, span.right) if span.width == width else (width - 1, 0)
        self.ports[path] = Port(path, direction, width, left, right, has_default)


def _parts(path: str, kind: Any) -> list[tuple[str, Any]]:
    """Return the fields of a struct or the elements of an array, from the left."""
    if kind.isStruct:
        return [(f"{path}.{f.name}", f.type) for f in kind if f.kind == _KIND.Field]
    span = kind.fixedRange
    if span.width > MAX_MEMBERS:
        raise InputError(f"{path} has over {MAX_MEMBERS:,} elements. Use a hook.")
    indices = range(span.lower, span.upper + 1)[:: 1 if span.left <= span.right else -1]
    return [(f"{path}[{index}]", kind.arrayElementType) for index in indices]


def _instances(path: str, symbol: Any) -> Iterator[tuple[str, Any]]:
    if symbol.kind == _KIND.InstanceArray:
        for index, element in enumerate(symbol.elements, symbol.range.lower):
            yield from _instances(f"{path}[{index}]", element)
    elif symbol.kind == _KIND.Instance and symbol.isInterface:
        yield path, symbol


def _declared(kind: Any, port: str, spans: str = "") -> str | None:
    """Declare a variable of a port's type. None if the type has no bits, or no name outside."""
    if kind.isAlias:
        if kind.syntax is not None and kind.syntax.parent.kind.name in _OUTER_SCOPES:
            return f"{kind.lexicalPath.removeprefix('$unit::')} {_OWN}{port}{spans}"
        return _declared(kind.targetType.type, port, spans)
    if kind.isUnpackedArray and kind.hasFixedRange:
        span = kind.fixedRange
        return _declared(kind.arrayElementType, port, f"{spans}[{span.left}:{span.right}]")
    if not kind.isIntegral:
        return None
    word = ("logic" if kind.isFourState else "bit") + " signed" * kind.isSigned
    spans_of_bits = ""
    while kind.isPackedArray:
        spans_of_bits += f"[{kind.fixedRange.left}:{kind.fixedRange.right}]"
        kind = kind.arrayElementType.canonicalType
    spans_of_bits += f"[{kind.bitWidth - 1}:0]" * (kind.bitWidth > 1)
    return f"{word} {spans_of_bits} {_OWN}{port}{spans}"


_OUTER_SCOPES = ("PackageDeclaration", "CompilationUnit")


def _by_name(values: Mapping[str, str], on_lines: bool = False) -> str:
    separator = ",\n      " if on_lines else ", "
    return separator.join(f".{escaped(name)}({value})" for name, value in values.items())


def _overrides(values: Mapping[str, str]) -> str:
    return f" #({_by_name(values)})" if values else ""
