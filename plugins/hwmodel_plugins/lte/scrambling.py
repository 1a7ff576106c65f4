"""The scrambling sequence (3GPP TS 36.211, 7.2)."""

import functools

import numpy as np
from numpy.typing import NDArray

_SKIPPED = 1600
_DEGREE = 31


@functools.lru_cache(maxsize=32)
def gold_sequence(c_init: int, n: int) -> NDArray[np.uint8]:
    """Return c[0] to c[n - 1], read-only."""
    total = _SKIPPED + n
    sequence = (_recur(1, (0, 3), total) ^ _recur(c_init, (0, 1, 2, 3), total))[_SKIPPED:]
    sequence.flags.writeable = False
    return sequence


def _recur(start: int, taps: tuple[int, ...], n: int) -> NDArray[np.uint8]:
    x = (start >> np.arange(_DEGREE) & 1).astype(np.uint8)
    while len(x) < n:
        # Over GF(2) a polynomial's square has the same taps at twice the distance, so the
        # recursion also holds at any power of two, and gives 28 times that many bits at once.
        stride = 1 << (len(x) // _DEGREE).bit_length() - 1
        first, count = len(x) - _DEGREE * stride, (_DEGREE - max(taps)) * stride
        new = np.bitwise_xor.reduce([x[first + tap * stride :][:count] for tap in taps])
        x = np.concatenate([x, new])
    return x[:n]
