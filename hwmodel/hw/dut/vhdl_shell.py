"""The ports of a VHDL entity, and the shell that gives each member of them a plain port.

Types are read from the text. A width that needs more than arithmetic stays unknown.
"""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from hwmodel.errors import InputError, suggest
from hwmodel.files import read_bytes
from hwmodel.hw.dut.checks.text import without_comments
from hwmodel.hw.dut.checks.vhdl import bare, interface_items
from hwmodel.hw.dut.top import (
    INSTANCE,
    MAX_MEMBERS,
    Direction,
    Port,
    Top,
    mentioned,
    shell_name,
    wire_names,
)
from hwmodel.hw.dut.vhdl import ENTITY, clause, item, number
from hwmodel.interfaces import Rtl
from hwmodel.interfaces.rtl import MAX_SOURCE_BYTES, Shell

_BITS = ("std_logic", "std_ulogic", "bit")
_VECTORS = ("std_logic_vector", "std_ulogic_vector", "bit_vector", "signed", "unsigned")
_VECTORS_OF_FIXED = ("sfixed", "ufixed")
_INTEGERS = {"integer": -(2**31), "natural": 0, "positive": 1}
_DIRECTIONS: dict[str, Direction] = {
    "": "input",
    "in": "input",
    "out": "output",
    "buffer": "output",
}
_TYPE = re.compile(r"\b(?:sub)?type\s+(\w+)\s+is\s+(record\b.*?\bend\s+record|[^;]*)", re.DOTALL)
_CONSTANT = re.compile(r"\bconstant\s+(\w+)\s*:[^;=]*:=([^;]*);")
_PACKAGE = re.compile(
    r"\bpackage\s+(\w+)\s+is\b(.*?)\bend\s*(?:package\b|\1\b|;)(?<!record)", re.DOTALL
)
_CONTEXT = re.compile(r"\b(?:library\s+\w+(?:\s*,\s*\w+)*|(?:use|context)\s+\w+(?:\.\w+)+)\s*;")
_OWN = "hwmodel_"


class _Member(NamedTuple):
    """A port or a part of one, with its type in the shell and the conversions from and to that."""

    port: Port
    kind: str
    inward: str = "@"
    outward: str = "@"


class _Types:
    """The types and the constants of the packages."""

    def __init__(self, text: str) -> None:
        packages = " ".join(body for _, body in _PACKAGE.findall(text))
        self._definitions = {name: " ".join(body.split()) for name, body in _TYPE.findall(packages)}
        self.known: dict[str, int | None] = {}
        for name, value in _CONSTANT.findall(packages):
            # Two packages may give a name different values.
            found = number(value, self.known)
            self.known[name] = found if self.known.get(name, found) == found else None

    def members(
        self, path: str, kind: str, direction: Direction, outer: str = "", depth: int = 0
    ) -> Iterator[_Member]:
        """Give the members of a subtype. `outer` is a constraint from the type that holds it."""
        parts = re.fullmatch(r"((?:\w+\.)*(\w+)) ?(.*)", " ".join(kind.split()))
        if parts is None or depth > 16:
            yield _Member(Port(path, direction, None), kind)
            return
        mark, name, constraint = parts.groups()
        groups = [g for g in (*_groups(constraint), *_groups(outer)) if g != "open"]
        constraint = (
            constraint if constraint.startswith("range") else "".join(map("({})".format, groups))
        )
        definition = self._definitions.get(name, "")
        array = re.fullmatch(r"array ?\((.*?)\) ?of (.+)", definition)
        if definition.startswith("record "):
            inner = dict(re.findall(r"(\w+) ?(.*)", part)[0] for g in groups for part in _split(g))
            for declaration in definition.removeprefix("record ").split(";")[:-1]:
                names, field_kind, _ = item(declaration)
                for field in names:
                    given = inner.get(field, "")
                    yield from self.members(
                        f"{path}.{field}", field_kind, direction, given, depth + 1
                    )
        elif array and array[2] not in _BITS:
            index = groups.pop(0) if "<>" in array[1] and groups else array[1]
            rest = "".join(map("({})".format, groups))
            span = self._span(index)
            if span is None or abs(span[0] - span[1]) >= MAX_MEMBERS:
                yield _Member(Port(path, "other", None), kind)
            for at in range(min(span), max(span) + 1)[:MAX_MEMBERS] if span else ():
                yield from self.members(f"{path}[{at}]", array[2], direction, rest, depth + 1)
        elif array or name in (*_VECTORS, *_VECTORS_OF_FIXED):
            span = self._span(groups[0] if groups else array[1] if array else "")
            port = Port(path, direction, None)
            if span:
                width = abs(span[0] - span[1]) + 1
                port = Port(path, direction, width, *(span if min(span) >= 0 else (width - 1, 0)))
            yield _Member(port, mark + constraint)
        elif name == "boolean" or definition.startswith("("):
            last = definition.count(",") or 1
            value = f"{mark}'val(minimum({last}, {_to_integer('unsigned')}))"
            yield _counted(path, direction, last.bit_length(), "unsigned", value, f"{mark}'pos(@)")
        elif name in _INTEGERS:
            yield self._integer(path, direction, _INTEGERS[name], constraint)
        elif definition and not definition.startswith("range"):
            given = f"{definition.partition(' range ')[0]} {constraint}"
            is_range = constraint.startswith("range")
            yield from self.members(
                path,
                given if is_range else definition,
                direction,
                constraint * (not is_range),
                depth + 1,
            )
        else:
            yield _Member(Port(path, direction, 1 if name in _BITS else None), kind)

    def _span(self, text: str) -> tuple[int, int] | None:
        ends = re.fullmatch(r"(?:.*\brange )?(.+)\b(?:downto|to)\b(.+)", text)
        left, right = (number(end, self.known) for end in ends.groups()) if ends else (None, None)
        return None if left is None or right is None else (left, right)

    def _integer(self, path: str, direction: Direction, least: int, constraint: str) -> _Member:
        """Noise between beats must not leave the range, so inputs are held within it."""
        low, high = sorted(self._span(constraint) or (least, 2**31 - 1))
        sign = "signed" if low < 0 else "unsigned"
        bits = max(high.bit_length(), (~low).bit_length() if low < 0 else 1) + (low < 0)
        ends = re.fullmatch(r"range (.+) (to|downto) (.+)", constraint)
        bounds = (ends[1], ends[3])[:: 1 if ends[2] == "to" else -1] if ends else None
        lowest, highest = bounds or (max(low, 1 - 2**31), high)
        value = f"maximum({lowest}, minimum({highest}, {_to_integer(sign)}))"
        return _counted(path, direction, bits, sign, value, "@")


def _to_integer(sign: str) -> str:
    return f"ieee.numeric_std.to_integer(ieee.numeric_std.to_01(ieee.numeric_std.{sign}(@)))"


def _counted(
    path: str, direction: Direction, bits: int, sign: str, inward: str, code: str
) -> _Member:
    """Return a member that the shell converts from and to a number."""
    kind = f"std_logic_vector({bits - 1} downto 0)"
    outward = f"std_logic_vector(ieee.numeric_std.to_{sign}({code}, {bits}))"
    return _Member(Port(path, direction, bits, bits - 1), kind, inward, outward)


def _groups(text: str) -> list[str]:
    """Return what stands in each outermost pair of brackets of a constraint."""
    groups, depth, start = [], 0, 0
    for at, letter in enumerate(text if text.startswith("(") else ""):
        depth += (letter == "(") - (letter == ")")
        if letter == "(" and depth == 1:
            start = at + 1
        elif letter == ")" and depth == 0:
            groups.append(text[start:at].strip())
    return groups


def _split(text: str) -> list[str]:
    """Split at the commas that stand outside brackets."""
    parts = [""]
    for piece in text.split(","):
        is_open = parts[-1].count("(") > parts[-1].count(")")
        parts[-1:] = [f"{parts[-1]},{piece}"] if is_open else [parts[-1], piece.strip()]
    return parts[1:]


def read_entity(rtl: Rtl, guess: bool, split: bool) -> Top | None:
    """Return the top, or None if it may be among sources in Verilog. Names are in lower case."""
    paths = [path for path in rtl.sources if path not in rtl.verilog_sources]
    # Of two entities of one name, that of the default library is the top.
    paths.sort(key=lambda path: path not in rtl.libraries)
    texts = [read_bytes(path, MAX_SOURCE_BYTES).decode("latin-1") for path in paths]
    libraries = [rtl.libraries.get(path, "work") for path in paths]
    if rtl.shell:
        texts, libraries = [*texts, rtl.shell.text], [*libraries, "work"]
    plain = [*map(bare, texts)]
    entities = {e[1]: (at, e.end()) for at, text in enumerate(plain) for e in ENTITY.finditer(text)}
    name = [*entities][-1] if guess and entities else rtl.top.lower()
    if name not in entities:
        if rtl.verilog_sources:
            return None
        raise InputError(f"no source has an entity '{rtl.top}'. {suggest(name, entities)}")
    if rtl.interfaces:
        raise InputError("interfaces is for SystemVerilog, and the top is in VHDL.")
    file, start = entities[name]
    types, given = _Types("\n".join(plain)), {k.lower(): str(v) for k, v in rtl.parameters.items()}
    generics = {
        key: given.get(key, usual) for key, _, usual in clause(plain[file], start, "generic")
    }
    for key, value in generics.items():
        types.known[key] = number(value, types.known)
    shell = _ShellText({key.lower(): value.lower() for key, value in rtl.joined.items()})
    named = {re.split(r"[.\[]", text.lower())[0] for text in mentioned(rtl)}
    for key, declared, default in clause(plain[file], start, "port"):
        mode, kind = re.findall(r"(?s)(?:(in|out|inout|buffer)\b\s*)?(.*)", declared)[0]
        direction, kind = _DIRECTIONS.get(mode, "other"), " ".join(kind.split())
        members = [*types.members(key, kind, direction)]
        is_plain = members[0].port.name == key and members[0].inward == "@"
        is_kept = rtl.hook or direction == "other" or (default and not split and key not in named)
        if is_plain or is_kept or any(member.port.direction == "other" for member in members):
            port = (
                members[0].port if is_plain else Port(key, direction if is_kept else "other", None)
            )
            shell.keep(dataclasses.replace(port, has_default=bool(default)), mode, kind, default)
        else:
            shell.convert(key, kind, members)
    ports = {path: member.port for path, member in shell.members.items()}
    if not shell.is_needed:
        return Top(name, ports, generics, ignores_case=True)
    written = without_comments(".vhd", texts[file])
    clauses = [written[a:b].strip() for a, b in interface_items(plain[file], start, "generic")]
    # The types of members may need what their own packages use.
    used = [at for at, text in enumerate(plain) if at == file or _is_used(text, plain[file])]
    context = [
        " ".join(line.split()).replace(" work.", f" {libraries[at]}.")
        for at in used
        for line in (f"library {libraries[at]};", *_CONTEXT.findall(plain[at]))
    ]
    made = shell.finished(f"{libraries[file]}.{name}", [*dict.fromkeys(context)], clauses, generics)
    return Top(name, ports, generics, ignores_case=True, shell=made)


def _is_used(text: str, user: str) -> bool:
    return any(re.search(rf"\.{name}\.", user) for name, _ in _PACKAGE.findall(text))


class _ShellText:
    """Gathers the declarations and the statements of a shell."""

    def __init__(self, joined: Mapping[str, str]) -> None:
        self.members: dict[str, _Member] = {}
        self._joined = joined
        self._modes: dict[str, str] = {}
        """The mode and the default of each port that the shell passes on as it is."""
        self._signals: dict[str, str] = {}

    @property
    def is_needed(self) -> bool:
        return bool(self._signals or self._joined)

    def keep(self, port: Port, mode: str, kind: str, default: str) -> None:
        self.members[port.name] = _Member(port, kind + f" := {default.upper()}" * bool(default))
        self._modes[port.name] = mode or "in"

    def convert(self, name: str, kind: str, members: list[_Member]) -> None:
        self.members |= {member.port.name: member for member in members}
        self._signals[name] = kind

    def finished(
        self, entity: str, context: list[str], clauses: list[str], generics: Mapping[str, str]
    ) -> Shell:
        name = entity.partition(".")[2]
        wires = wire_names({path: m.port for path, m in self.members.items()}, self._joined)
        own = {path: m for path, m in self.members.items() if path not in self._joined}
        declared = [
            f"{wires[path]} : {self._modes.get(path, m.port.direction[:-3])} {m.kind}"
            for path, m in own.items()
        ]
        statements = []
        for path, member in self.members.items():
            inner = _OWN + path.replace("[", "(").replace("]", ")")
            if path in self._modes:
                continue
            if member.port.direction == "input":
                statements.append(f"  {inner} <= {member.inward.replace('@', wires[path])};")
            else:
                statements.append(f"  {wires[path]} <= {member.outward.replace('@', inner)};")
        actuals = {port: wires[port] for port in self._modes}
        actuals |= {port: _OWN + port for port in self._signals}

        def listed(word: str, items: list[str], separator: str) -> str:
            return f"  {word} (\n    " + f"{separator}\n    ".join(items) + "\n  )" if items else ""

        lines = [
            f"-- Gives each member of the ports of {name} a plain port. Written by hwmodel.",
            *("library ieee;", "use ieee.std_logic_1164.all;", *context),
            f"entity {shell_name(name)} is",
            listed("generic", clauses, ";") + ";" * bool(clauses),
            listed("port", declared, ";") + ";",
            "end entity;",
            f"architecture shell of {shell_name(name)} is",
            *(f"  signal {_OWN}{port} : {kind};" for port, kind in self._signals.items()),
            "begin",
            *statements,
            f"  {INSTANCE} : entity {entity}",
            listed("generic map", [f"{key} => {key}" for key in generics], ","),
            listed("port map", [f"{key} => {value}" for key, value in actuals.items()], ",") + ";",
            "end architecture;\n",
        ]
        return Shell(name, "hwmodel_shell.vhd", "\n".join(lines), {wires[p]: p for p in own})
