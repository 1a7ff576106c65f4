"""`--set key=value`."""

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


def _parse(text: str) -> tuple[list[str], Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    path = [part.strip() for part in key.split(".")]
    if not (equals and value and all(path)):
        raise InputError(f"--set {shown(text)} must be key=value, as in --set code.k=40.")
    if len(path) > MAX_KEY_PARTS:
        raise InputError(f"--set {shown(key)} is over the limit of {MAX_KEY_PARTS} parts.")
    try:
        (parsed,) = parse_toml(f"value = {value}").values()
    except ValueError:
        if value[0] in "[{\"'" or "\n" in value:
            raise InputError(
                f"--set {key}: {shown(value)} is not a TOML value. Close every bracket and quote, "
                'and put quotes around words inside a list or table, as in \'["float", "fixed"]\'.'
            ) from None
        return path, value
    return path, Digits(parsed) if type(parsed) is int and value.isdigit() else parsed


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
