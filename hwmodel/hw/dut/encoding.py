"""The words on a design's ports that stand for a field's codes."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.fixed import Format
from hwmodel.interfaces import Encoding


def lowest_code(format: Format, encoding: Encoding) -> int:
    """Return the least code that has a word."""
    lopsided = encoding.sign == "same" and encoding.numbers != "sign-magnitude"
    return format.min_code if lopsided or not format.signed else -format.max_code


def to_words(codes: NDArray[Any], format: Format, encoding: Encoding) -> NDArray[np.int64]:
    """Return unsigned words. Codes that have none wrap, as they would in hardware.

    >>> to_words(np.array([-3, 3]), Format(4), Encoding(numbers="sign-magnitude")).tolist()
    [11, 3]
    """
    words, top = codes.astype(np.int64), 1 << format.bits - 1
    if format.signed:
        words = -words if encoding.sign == "opposite" else words
        if encoding.numbers == "sign-magnitude":
            words = np.where(words < 0, top | -words, words)
        elif encoding.numbers == "offset-binary":
            words = words + top
    return _ordered(words & 2 * top - 1, format, encoding)


def to_codes(words: NDArray[Any], format: Format, encoding: Encoding) -> NDArray[np.int64]:
    """Undo `to_words`. With the opposite sign, a code may be one above the format's largest."""
    top = 1 << format.bits - 1
    codes = _ordered(words.astype(np.int64) & 2 * top - 1, format, encoding)
    if not format.signed:
        return codes
    if encoding.numbers == "sign-magnitude":
        codes = np.where(codes & top, top - codes, codes)
    else:
        codes = (codes if encoding.numbers == "offset-binary" else codes ^ top) - top
    return -codes if encoding.sign == "opposite" else codes


def minus_zero(format: Format, encoding: Encoding) -> int | None:
    """Return the second word that means 0, if there is one."""
    if not (format.signed and encoding.numbers == "sign-magnitude"):
        return None
    return 1 if encoding.bit_order == "reversed" else 1 << format.bits - 1


def reading(format: Format, encoding: Encoding) -> dict[str, Any] | None:
    """Tell a bench how the design reads a word, unless that is as two's complement.

    The number is `base` plus the `weights` of the set bits, negated if the bit `sign` is set.

    >>> reading(Format(3), Encoding(numbers="sign-magnitude"))
    {'base': 0, 'weights': [1, 2, 0], 'sign': 2}
    """
    as_written, bits = dataclasses.replace(encoding, sign="same"), np.arange(format.bits)
    base, *numbers = to_codes(np.r_[0, 1 << bits], format, as_written).tolist()
    if numbers == to_codes(1 << bits, format, Encoding()).tolist():
        return None
    weights = [number - base for number in numbers]
    return {"base": base, "weights": weights, "sign": weights.index(0) if 0 in weights else None}


def _ordered(words: NDArray[np.int64], format: Format, encoding: Encoding) -> NDArray[np.int64]:
    bits = format.bits
    if encoding.bit_order == "normal" or not format.signed:
        return words
    return sum(((words >> bit & 1) << bits - 1 - bit for bit in range(bits)), 0 * words)
