"""Memory dumps, as `$writememh` and `$writememb` give them."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, shown

_COMMENT = re.compile(r"/\*(?s:.*?)(?:\*/|\Z)|(?://|#)[^\n]*")
_DECORATION = re.compile(r"\b0[xX](?=[0-9a-fA-F])|[,;\x1a\ufeff]")
_ADDRESS = re.compile(r"@([0-9a-fA-F]{1,15})(?!\S)")
_UNWRITTEN = re.compile(r"[xXzZ]+")
# As hexadecimal, such a word would be over 16 bits long.
_SURELY_BINARY = re.compile(r"1[01]{4}")


class Dump(NamedTuple):
    """Unsigned words in the order of their addresses."""

    words: NDArray[Any]
    bits: int | None
    """The length of binary words."""


def has_addresses(text: str) -> bool:
    """Tell whether a line starts with `@address`."""
    return "@" in text and bool(re.search(rf"^[ \t]*{_ADDRESS.pattern}", text, re.MULTILINE))


def read_dump(text: str, most: int, binary: bool = False) -> Dump:
    """Read at most `most` words. Those at the end that were never written are left out.

    >>> read_dump("@2 3f xx\\n@0 05 0a", 9).words.tolist()
    [5, 10, 63]
    """
    bare = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    bare = _DECORATION.sub(" ", bare).replace("_", "")
    words = _in_order(bare, most)
    while words and _UNWRITTEN.fullmatch(words[-1]):
        words.pop()
    joined = " ".join(words)
    binary = binary or bool(_SURELY_BINARY.search(joined) and not re.search(r"[^01xXzZ ]", joined))
    legal, radix = (
        (r"[01]{1,32}", "binary") if binary else (r"0{0,7}[0-9a-fA-F]{1,8}", "hexadecimal")
    )
    if stray := re.search(rf"(?<!\S)(?!{legal}(?!\S))\S+", joined):
        place = re.search(rf"(?<!\S){re.escape(stray[0])}(?!\S)", bare)
        line = bare.count("\n", 0, place.start() if place else 0) + 1
        if _UNWRITTEN.fullmatch(stray[0]):
            raise InputError(
                f"word {joined.count(' ', 0, stray.start())} is {shown(stray[0], 30)}, but later "
                "ones are known. Only words at the end may be unwritten."
            )
        raise InputError(f"line {line} has {shown(stray[0], 30)}, not a {radix} value of 32 bits.")
    lengths = set(map(len, words))
    values = np.array([int(word, 2 if binary else 16) for word in words], np.int64)
    return Dump(values, max(lengths) if binary and lengths else None)


def _in_order(bare: str, most: int) -> list[str]:
    first, *rest = _ADDRESS.split(bare)
    stretches, total = [], 0
    for address, part in zip(["0", *rest[::2]], [first, *rest[1::2]], strict=True):
        stretch = part.split(maxsplit=most)
        if (total := total + len(stretch)) > most:
            raise InputError(f"it is over the limit of {most:,} values.")
        stretches.append((int(address, 16), stretch))
    stretches = sorted(stretch for stretch in stretches if stretch[1])
    while stretches and all(map(_UNWRITTEN.fullmatch, stretches[-1][1])):
        stretches.pop()
    words: list[str] = []
    for start, stretch in stretches:
        if start != (expected := stretches[0][0] + len(words)):
            fault = "is missing" if start > expected else "is given twice"
            raise InputError(f"the word at @{min(start, expected):x} {fault}.")
        words += stretch
    return words
