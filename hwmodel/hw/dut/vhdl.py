"""The generics of a VHDL entity, and the numbers that follow from them by arithmetic."""

import ast
import operator
import re
from collections.abc import Iterator, Mapping
from typing import Any

from hwmodel.errors import InputError, shown
from hwmodel.hw.dut.checks.text import edited, without_comments
from hwmodel.hw.dut.checks.vhdl import bare, interface_items
from hwmodel.interfaces import Rtl
from hwmodel.interfaces.rtl import number_of

ENTITY = re.compile(r"\bentity\s+(\w+)\s+is\b")
_CHARACTERS = ("std_logic", "std_ulogic", "bit", "character", "x01", "ux01", "x01z")
_WORD = re.compile(r"'.'|[-+]?[\w.#]+(?: ?[a-z]+)?|\d+\.\d+e[-+]\d+", re.IGNORECASE | re.ASCII)
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.floordiv,
    ast.Pow: lambda base, power: base ** min(max(power, 0), 64),
}


def with_generics(texts: Mapping[str, str], rtl: Rtl) -> dict[str, str]:
    """Return the file of the top entity, if there is one, with the parameters as its defaults.

    A simulator's command line takes only some types, and a default takes them all.
    """
    plain = {name: bare(text) for name, text in texts.items()}
    entities = [(n, e) for n in plain for e in ENTITY.finditer(plain[n]) if e[1] == rtl.top.lower()]
    if not entities:
        return {}
    name, entity = entities[-1]
    given = {key.lower(): value for key, value in rtl.parameters.items()}
    subtypes = dict(re.findall(r"\bsubtype\s+(\w+)\s+is\s+([^;]*)", "\n".join(plain.values())))
    text, edits = plain[name], []
    for start, end in interface_items(text, entity.end(), "generic"):
        keys, kind, _ = item(text[start:end])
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
        bits, code = int(text.partition("'")[0]), number_of(value)
        is_vector = mark.endswith(("vector", "signed"))
        return (
            f'"{code:0{bits}b}"' if is_vector else f"'{code}'" if mark in _CHARACTERS else str(code)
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


def clause(text: str, entity: int, word: str) -> Iterator[tuple[str, str, str]]:
    """Give the name, the type and the default of each item of a generic or port list."""
    for start, end in interface_items(text, entity, word):
        names, kind, default = item(text[start:end])
        yield from ((name, kind, default) for name in names)


def item(text: str) -> tuple[list[str], str, str]:
    """Return the names, the type and the default of a declaration."""
    declared, _, default = text.partition(":=")
    names, _, kind = declared.partition(":")
    names = re.sub(r"\b(signal|constant)\b", "", names)
    return re.findall(r"\w+", names), kind.strip(), default.strip()


def number(text: str, known: Mapping[str, int | None]) -> int | None:
    """Return the value of an expression, or None if it needs more than arithmetic."""

    def value(node: ast.expr) -> Any:
        if isinstance(node, ast.BinOp):
            return _OPERATORS[type(node.op)](value(node.left), value(node.right))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            return -value(node.operand)
        return known[node.id] if isinstance(node, ast.Name) else ast.literal_eval(node)

    try:
        result = value(ast.parse(" ".join(text.split())[:200], mode="eval").body)
    except (SyntaxError, ValueError, KeyError, TypeError, ZeroDivisionError):
        return None
    return result if type(result) is int else None
