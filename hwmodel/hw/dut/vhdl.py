"""The ports and generics of a VHDL entity. Widths that need more than arithmetic stay unknown."""

import ast
import operator
import re
from collections.abc import Iterator, Mapping
from typing import Any

from hwmodel.errors import InputError, shown, suggest
from hwmodel.files import read_bytes
from hwmodel.hw.dut.checks.text import edited, without_comments
from hwmodel.hw.dut.checks.vhdl import bare, interface_items
from hwmodel.hw.dut.top import Port, Top
from hwmodel.interfaces import Rtl
from hwmodel.interfaces.rtl import MAX_SOURCE_BYTES, number_of

_ENTITY = re.compile(r"\bentity\s+(\w+)\s+is\b")
_CHARACTERS = ("std_logic", "std_ulogic", "bit", "character", "x01", "ux01", "x01z")
_WORD = re.compile(r"'.'|[-+]?[\w.#]+(?: ?[a-z]+)?|\d+\.\d+e[-+]\d+", re.IGNORECASE | re.ASCII)
_VECTOR = re.compile(
    r"(?:std_u?logic_vector|bit_vector|signed|unsigned)\s*\((.+)\b(downto|to)\b(.+)\)", re.DOTALL
)
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.floordiv,
    ast.Pow: lambda base, power: base ** min(max(power, 0), 64),
}


def read_entity(rtl: Rtl, guess: bool) -> Top | None:
    """Return the top, or None if it may be among sources in Verilog. Names are in lower case."""
    paths = [path for path in rtl.sources if path not in rtl.verilog_sources]
    # Of two entities of one name, that of the default library is the top.
    paths.sort(key=lambda path: path not in rtl.libraries)
    text = bare("\n".join(read_bytes(path, MAX_SOURCE_BYTES).decode("latin-1") for path in paths))
    entities = {entity[1]: entity.end() for entity in _ENTITY.finditer(text)}
    name = [*entities][-1] if guess and entities else rtl.top.lower()
    if name not in entities:
        if rtl.verilog_sources:
            return None
        raise InputError(f"no source has an entity '{rtl.top}'. {suggest(name, entities)}")
    given = {key.lower(): str(value) for key, value in rtl.parameters.items()}
    generics = {
        key: given.get(key, default) for key, _, default in _clause(text, entities[name], "generic")
    }
    known: dict[str, int | None] = {}
    for key, value in generics.items():
        known[key] = _number(value, known)
    ports = {}
    for key, kind, default in _clause(text, entities[name], "port"):
        mode, kind = re.findall(r"(?s)(?:(in|out|inout|buffer)\s+)?(.*)", kind)[0]
        direction: Any = {"": "input", "in": "input", "out": "output", "buffer": "output"}.get(
            mode, "other"
        )
        ports[key] = Port(
            key,
            direction,
            1 if re.fullmatch(r"std_u?logic|bit", kind) else None,
            has_default=bool(default),
        )
        if vector := _VECTOR.fullmatch(kind):
            left, right = _number(vector[1], known), _number(vector[3], known)
            if left is not None and right is not None:
                ports[key] = Port(key, direction, abs(left - right) + 1, left, right, bool(default))
    return Top(name, ports, generics, ignores_case=True)


def with_generics(texts: Mapping[str, str], rtl: Rtl) -> dict[str, str]:
    """Return the file of the top entity, if there is one, with the parameters as its defaults.

    A simulator's command line takes only some types, and a default takes them all.
    """
    plain = {name: bare(text) for name, text in texts.items()}
    entities = [
        (n, e) for n in plain for e in _ENTITY.finditer(plain[n]) if e[1] == rtl.top.lower()
    ]
    if not entities:
        return {}
    name, entity = entities[-1]
    given = {key.lower(): value for key, value in rtl.parameters.items()}
    subtypes = dict(re.findall(r"\bsubtype\s+(\w+)\s+is\s+([^;]*)", "\n".join(plain.values())))
    text, edits = plain[name], []
    for start, end in interface_items(text, entity.end(), "generic"):
        keys, kind, _ = _item(text[start:end])
        if given.keys() & keys:
            # The text of a default may have strings, whose letter case counts.
            written = without_comments(name, texts[name][start:end])
            old = " ".join(written.partition(":=")[1:]).replace("\r", " ").replace("\n", " ")
            items = [
                f" {key} : {' '.join(kind.split())} "
                + (f":= {_literal(key, given[key], kind, subtypes)}" if key in given else old)
                for key in keys
            ]
            lead = len(text[start:end]) - len(text[start:end].lstrip())
            breaks = "\n" * text.count("\n", start + lead, end)
            edits.append((start + lead, end, ";".join(items) + breaks))
    return {name: edited(texts[name], edits)}


def _literal(key: str, value: int | float | str, kind: str, subtypes: Mapping[str, str]) -> str:
    """Write a parameter's value as a literal of a generic's type."""
    for _ in range(len(subtypes) + 1):
        mark = re.findall(r"(?:\w+\.)*(\w*)", kind.strip())[0]
        kind = subtypes.get(mark, kind)
    text = str(value).strip('"')
    if str(value)[0] != '"' and "'h" in text:
        bits, number = int(text.partition("'")[0]), number_of(value)
        is_vector = mark.endswith(("vector", "signed"))
        return (
            f'"{number:0{bits}b}"'
            if is_vector
            else f"'{number}'"
            if mark in _CHARACTERS
            else str(number)
        )
    if mark == "string" or mark.endswith(("vector", "signed")):
        return f'"{text}"'
    if mark in _CHARACTERS:
        text = {"true": "1", "false": "0"}.get(text, text)
        text = f"'{text}'" if len(text) == 1 else text
    elif mark == "real" and not isinstance(value, str):
        text = f"{value:.17e}"
    elif mark in ("time", "delay_length"):
        text = re.sub(r"(?<=\d)(?=[a-df-z]\w*$)", " ", text)
    if not _WORD.fullmatch(text):
        raise InputError(
            f"the generic {key} is of type {mark}, and {shown(text)} is no such value."
        )
    return text


def _clause(text: str, entity: int, word: str) -> Iterator[tuple[str, str, str]]:
    """Give the name, the type and the default of each item of a generic or port list."""
    for start, end in interface_items(text, entity, word):
        names, kind, default = _item(text[start:end])
        yield from ((name, kind, default) for name in names)


def _item(text: str) -> tuple[list[str], str, str]:
    declared, _, default = text.partition(":=")
    names, _, kind = declared.partition(":")
    names = re.sub(r"\b(signal|constant)\b", "", names)
    return re.findall(r"\w+", names), kind.strip(), default.strip()


def _number(text: str, known: Mapping[str, int | None]) -> int | None:
    def value(node: ast.expr) -> Any:
        if isinstance(node, ast.BinOp):
            return _OPERATORS[type(node.op)](value(node.left), value(node.right))
        return known[node.id] if isinstance(node, ast.Name) else ast.literal_eval(node)

    try:
        number = value(ast.parse(" ".join(text.split())[:200], mode="eval").body)
    except (SyntaxError, ValueError, KeyError, TypeError, ZeroDivisionError):
        return None
    return number if type(number) is int else None
