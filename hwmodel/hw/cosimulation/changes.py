"""The changes of a block's parameters that its declaration allows."""

import contextlib
import copy
import functools
import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, get_args, get_origin

from hwmodel.errors import InputError
from hwmodel.fixed import Format, Overflow, Rounding
from hwmodel.interfaces import Block, Params
from hwmodel.interfaces.params import validate

FORMAT = "format"
"""The last part of the key of a signal's word length and binary point."""

_NEAR_WORDS = ((-1, 0), (1, 0), (-2, 0), (2, 0), (-3, 0), (-1, -1), (1, 1))


def values_of(block: Block) -> dict[str, Any]:
    """Return a block's parameters as tables, with every default filled in."""
    return dict(block.params.model_dump(mode="json", by_alias=True))


def choices_of(
    block: Block, steps: Sequence[tuple[int, int]] = _NEAR_WORDS
) -> dict[str, list[Any]]:
    """Return the values to try, by dotted key. A format gains each of `steps`: bits, fraction."""
    return dict(_choices(type(block.params), values_of(block), "", block.variations.values, steps))


def changed(block: Block, changes: Mapping[str, Any]) -> Block | None:
    """Return the block with other values of some dotted keys, unless it refuses them."""
    given, resets = values_of(block), block.variations.resets
    dependent = [other for key in changes for other in resets.get(key, ()) if other not in changes]
    for dropped in ((), *([key] for key in dependent), *[dependent] * (len(dependent) > 1)):
        values = copy.deepcopy(given)
        for table, name in (_place(values, key) for key in dropped):
            table.pop(name, None)
        for key, value in changes.items():
            table, name = _place(values, key)
            table[name] = value
        with contextlib.suppress(InputError):
            return type(block)(validate(type(block.params), values), block.setup)
    return None


def as_toml(value: Any) -> str:
    """Write a parameter's value as a file would have it."""
    return f'"{value}"' if isinstance(value, str) else str(value).lower()


def _place(values: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
    """Return the table that holds a dotted key, and the key's last part."""
    *tables, name = key.split(".")
    return functools.reduce(operator.getitem, tables, values), name


def _choices(
    model: Any,
    given: Mapping[str, Any],
    prefix: str,
    listed: Mapping[str, Sequence[Any]],
    steps: Sequence[tuple[int, int]],
) -> Iterator[tuple[str, list[Any]]]:
    if given.keys() == {FORMAT, "rounding", "overflow"}:
        word = Format.parse(given[FORMAT] or "s8/0")
        sizes = [(word.bits + bits, word.fraction + fraction) for bits, fraction in steps]
        formats = [str(Format(*size, word.signed)) for size in sizes if size[0] > 1]
        yield prefix + FORMAT, [*listed.get(prefix + FORMAT, formats)]
        for name, modes in (("rounding", Rounding), ("overflow", Overflow)):
            others = listed.get(prefix + name, get_args(modes))
            yield prefix + name, [mode for mode in others if mode != given[name]]
        return
    for name, field in model.model_fields.items():
        key, value = prefix + name, given.get(name)
        kinds = [field.annotation, *get_args(field.annotation)]
        nested = [k for k in kinds if isinstance(k, type) and issubclass(k, Params)]
        if nested and isinstance(value, dict):
            yield from _choices(nested[0], value, f"{key}.", listed, steps)
        elif name != "arithmetic_version":
            literals = [v for k in kinds if get_origin(k) is Literal for v in get_args(k)]
            if others := listed.get(key, literals):
                yield key, [other for other in others if other != value]
