"""Keys and choices in another letter case, brought to the one that a model declares."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, get_args, get_origin

import pydantic

from hwmodel.files import match_case, match_key_case


def as_declared(value: Any, annotation: Any) -> Any:
    """Return a value with each key and each choice as its type spells it.

    >>> as_declared(["Float"], list[Literal["float", "fixed"]])
    ['float']
    """
    if annotation is None or not isinstance(value, str | list | Mapping):
        return value
    kinds = [*_kinds(annotation)]
    if isinstance(value, str):
        words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
        return match_case(value, [word for word in words if isinstance(word, str)])
    for kind in kinds:
        origin, inner = get_origin(kind), get_args(kind)
        if isinstance(value, list) and origin is list and inner:
            return [as_declared(item, inner[0]) for item in value]
        if isinstance(value, Mapping) and origin is dict and inner:
            return {key: as_declared(item, inner[1]) for key, item in value.items()}
        is_model = isinstance(kind, type) and issubclass(kind, pydantic.BaseModel)
        if isinstance(value, Mapping) and is_model:
            fields = {info.alias or key: info.annotation for key, info in kind.model_fields.items()}
            table = match_key_case(value, fields)
            return {key: as_declared(item, fields.get(key)) for key, item in table.items()}
    return value


def _kinds(annotation: Any) -> Iterator[Any]:
    """Give a type and, for unions and lists, those inside it. A list may be written as one item."""
    yield annotation
    if get_origin(annotation) not in (Literal, dict):
        for inner in get_args(annotation):
            yield from _kinds(inner)
