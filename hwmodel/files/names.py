"""Names that users wrote in another letter case."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from hwmodel.errors import InputError

_T = TypeVar("_T")


def match_case(word: str, known: Iterable[str]) -> str:
    """Return the only known name that differs from a word in letter case alone, or the word.

    >>> match_case("LTE-Turbo", ["lte-turbo", "rsc"])
    'lte-turbo'
    """
    alike = {name for name in known if name.lower() == str(word).lower()}
    return alike.pop() if len(alike) == 1 else word


def match_key_case(table: Mapping[Any, _T], known: Iterable[str]) -> dict[Any, _T]:
    """Return a table with `match_case` applied to its keys. Two that then agree are refused."""
    names, written = [*known], dict[Any, Any]()
    if all(key in names for key in table):
        return dict(table)
    for key in table:
        if (other := written.setdefault(match_case(key, names), key)) != key:
            raise InputError(f"{other} and {key} are the same key. Remove one of them.")
    return {name: table[key] for name, key in written.items()}
