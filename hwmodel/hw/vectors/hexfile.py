"""Files for `$readmemh`: one comment line, then one two's-complement value a line."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, shown
from hwmodel.fixed import Format

_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


def render_hex(key: str, format: Format, codes: NDArray[Any]) -> bytes:
    """Return the file that holds the codes of one field.

    >>> print(render_hex("in.a", Format(6, 2), np.array([5, -1])).decode(), end="")
    // in.a: fxp-s6/2, 2 values, hwmodel vectors format_version 1
    05
    3f
    """
    return hex_header(key, format, len(codes)) + hex_lines(format, codes)


def hex_header(key: str, format: Format, count: int) -> bytes:
    """Return the first line of such a file."""
    return f"// {key}: {format}, {count} values, hwmodel vectors format_version 1\n".encode()


def hex_lines(format: Format, codes: NDArray[Any]) -> bytes:
    """Return the lines that hold some codes."""
    digits = -(-format.bits // 4)
    words = codes.astype(np.int64) & (1 << format.bits) - 1
    lines = np.full((len(words), digits + 1), ord("\n"), np.uint8)
    for place in range(digits):
        lines[:, digits - 1 - place] = _DIGITS[words >> 4 * place & 15]
    return lines.tobytes()


def parse_hex(text: str, format: Format, first_line: int = 1) -> NDArray[np.int64]:
    """Return the codes in such lines. Comments, blank lines and letter case do not matter."""
    bare = re.sub(r"//[^\n]*", "", text)
    if stray := re.search(r"[^0-9a-fA-F\s]|[0-9a-fA-F]{16}", bare):
        raise _bad_line(bare, bare.count("\n", 0, stray.start()), first_line, format)
    words = np.array([int(word, 16) for word in bare.split()], np.int64)
    if words.max(initial=0) >> format.bits:
        lines = bare.split("\n")
        too_wide = (any(int(w, 16) >> format.bits for w in line.split()) for line in lines)
        raise _bad_line(bare, list(too_wide).index(True), first_line, format)
    return np.where(words > format.max_code, words - (1 << format.bits), words)


def _bad_line(text: str, index: int, first_line: int, format: Format) -> InputError:
    number, line = first_line + index, text.split("\n")[index].strip()
    return InputError(
        f"line {number} is {shown(line)}, not a hexadecimal value of {format.bits} bits."
    )
