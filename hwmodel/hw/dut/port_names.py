"""How a description names a port, a range of its bits, or a flag."""

import re
from collections.abc import Collection
from typing import NamedTuple, Self

from hwmodel.errors import InputError
from hwmodel.interfaces import Rtl


class Flag(NamedTuple):
    """A port of one bit, or with `bit` a bit of a register."""

    port: str
    bit: int | None = None
    is_inverted: bool = False

    @classmethod
    def parse(cls, text: str, registers: Collection[str]) -> Self:
        """Read a flag such as `!clear_n` or `status[0]`."""
        name, high, _ = split_port(plain := text.removeprefix("!"))
        if name not in registers:
            return cls(plain, None, plain != text)
        if high is None:
            raise InputError(f"name a bit of the register {name}, as in {name}[0].")
        return cls(name, high, plain != text)


def split_port(text: str) -> tuple[str, int | None, int | None]:
    """Return a port's name, and the two ends of its range if it has one.

    >>> split_port("data[11:6]"), split_port("lanes[1].data[3]"), split_port("data")
    (('data', 11, 6), ('lanes[1].data', 3, 3), ('data', None, None))
    """
    if parts := re.fullmatch(r"(.*)\[(\d+)(?::(\d+))?\]", text):
        return parts[1], int(parts[2]), int(parts[3] or parts[2])
    return text, None, None


def is_plain_name(name: str) -> bool:
    """Tell the name of a port from that of a member."""
    return not re.search(r"[.\[]", name)


def width_of(text: str, rtl: Rtl, usual: int | None = None) -> int:
    """Return the bits of a range, or of a whole port if the design's widths have it."""
    name, high, low = split_port(text)
    if high is not None and low is not None:
        return abs(high - low) + 1
    if width := rtl.widths.get(name) or usual:
        return width
    raise InputError(f"the width of {name} is not known. Give its range, as in {name}[7:0].")


def words_of(name: str) -> list[str]:
    """Return the words of a name in lower case.

    >>> words_of("s_axi.awValid_i")
    ['s', 'axi', 'aw', 'valid', 'i']
    """
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower())
