"""`--set key=value`, and `--vary key=value,value`."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from hwmodel.errors import InputError, shown
from hwmodel.files.names import match_case
from hwmodel.files.text import MAX_KEY_PARTS, parse_toml

Overrides = Iterable[str] | Mapping[str, Any]
"""Texts such as `code.k=40`, or values by dotted key."""
Changes = list[tuple[list[str], Any]]
"""The path of each key, and its new value."""

# What a table's text form stands for: `channel = "awgn"`, `llr = "s6/2"`.
_SHORT_FOR = {"formats": "format", "": "name"}


class Digits(int):
    """A number that was typed as bare digits, and so may also stand for that text."""


def parse_overrides(overrides: Overrides) -> Changes:
    """Return each key's path and its value. A value is TOML, and a bare word is a string.

    >>> parse_overrides(["code.k=40", "code.formats.llr=s6/2"])
    [(['code', 'k'], 40), (['code', 'formats', 'llr'], 's6/2')]
    """
    if isinstance(overrides, Mapping):
        return [(key.split("."), value) for key, value in overrides.items()]
    return [_parse(text) for text in ([overrides] if isinstance(overrides, str) else overrides)]


def parse_lists(lists: Overrides) -> dict[str, Any]:
    """Return the values of each key. In a text, commas outside brackets and quotes part them.

    >>> parse_lists(["code.formats.llr=s5/1,s6/2", "code.scaling=[0.5,1],0.75", "seed=[1,2]"])
    {'code.formats.llr': ['s5/1', 's6/2'], 'code.scaling': [[0.5, 1], 0.75], 'seed': [1, 2]}
    """
    if isinstance(lists, Mapping):
        return dict(lists)
    parsed: dict[str, Any] = {}
    for text in [lists] if isinstance(lists, str) else lists:
        path, given = _split(text, "--vary", "code.k=40,48")
        if (key := ".".join(path)).lower() in map(str.lower, parsed):
            raise InputError(f"--vary {key} is given twice. List all its values in one.")
        items, depth = [""], 0
        for token in re.findall(r""" "[^"]*" | '[^']*' | . """, given, re.VERBOSE | re.DOTALL):
            depth += (token in ("[", "{", "(")) - (token in ("]", "}", ")"))
            if token == "," and not depth:
                items.append("")
            else:
                items[-1] += token
        if not all(item.strip() for item in items):
            raise InputError(f"--vary {shown(text)} has an empty value. Remove the comma.")
        values = [_value(item.strip(), f"--vary {key}") for item in items]
        parsed[key] = values[0] if len(values) == 1 else values
    return parsed


def _parse(text: str) -> tuple[list[str], Any]:
    path, value = _split(text, "--set", "code.k=40")
    return path, _value(value, f"--set {'.'.join(path)}")


def _split(text: str, option: str, example: str) -> tuple[list[str], str]:
    key, equals, value = (part.strip() for part in text.partition("="))
    path = [part.strip() for part in key.split(".")]
    if not (equals and value and all(path)):
        raise InputError(f"{option} {shown(text)} must be key=value, as in {option} {example}.")
    if len(path) > MAX_KEY_PARTS:
        raise InputError(f"{option} {shown(key)} is over the limit of {MAX_KEY_PARTS} parts.")
    return path, value


def _value(text: str, place: str) -> Any:
    try:
        (parsed,) = parse_toml(f"value = {text}").values()
    except ValueError:
        if text[0] in "[{\"'" or "\n" in text:
            raise InputError(
                f"{place}: {shown(text)} is not a TOML value. Close every bracket and quote, "
                'and put quotes around words inside a list or table, as in \'["float", "fixed"]\'.'
            ) from None
        return text
    return Digits(parsed) if type(parsed) is int and text.isdigit() else parsed


def dotted(
    table: Mapping[str, Any], is_value: Callable[[str, Any], bool] = lambda *_: False, at: str = ""
) -> Iterator[tuple[str, Any]]:
    """Give the values in nested tables by dotted key. `is_value` picks tables that stay whole.

    >>> dict(dotted({"seed": 1, "code": {"formats": {"llr": "s6/2"}}}))
    {'seed': 1, 'code.formats.llr': 's6/2'}
    """
    for key, value in table.items():
        if isinstance(value, Mapping) and not is_value(f"{at}{key}", value):
            yield from dotted(value, is_value, f"{at}{key}.")
        else:
            yield f"{at}{key}", value


def assign(document: dict[str, Any], path: list[str], value: Any) -> None:
    """Set a value in nested tables, making those that are missing."""
    table, parent = document, ""
    for depth, written in enumerate(path[:-1]):
        key = match_case(written, table)
        inner = {} if table.get(key) is None else table[key]
        if isinstance(inner, str) and parent in _SHORT_FOR:
            inner = {_SHORT_FOR[parent]: inner}
        if not isinstance(inner, Mapping):
            holder = ".".join(path[: depth + 1])
            raise InputError(f"--set {'.'.join(path)}: {holder} is {shown(inner)}, not a table.")
        table[key] = dict(inner)
        table, parent = table[key], key.lower()
    table[match_case(path[-1], table)] = value
