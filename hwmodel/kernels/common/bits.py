"""Counting errors, and cyclic redundancy checks (3GPP TS 36.212, 5.1.1)."""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, shown, suggest
from hwmodel.fixed import as_bits, as_frames

CRC_POLYNOMIALS = {"24A": 0x1864CFB, "24B": 0x1800063, "16": 0x11021, "8": 0x19B}
"""By name, with the top term."""


def bit_lanes() -> ln.Lanes:
    """Lanes for bits. They are as many as float32 lanes, so that both pad a batch alike."""
    return ln.Lanes("uint8", ln.Lanes.of("float32").count)


def count_errors(sent: ArrayLike, decided: ArrayLike) -> NDArray[np.int64]:
    """Return how many bits differ in each frame of two `(frames, n)` arrays.

    >>> count_errors([[0, 1, 1], [0, 0, 0]], [[1, 1, 0], [0, 0, 0]])
    array([2, 0])
    """
    a, b = as_frames(as_bits(sent, "sent"), "sent"), as_bits(decided, "decided bits")
    if a.shape != np.atleast_2d(b).shape:
        raise InputError(f"{a.shape} bits were sent, but {b.shape} were decided.")
    return count_ones((a ^ b).T)


def count_ones(panel: NDArray[Any]) -> NDArray[np.int64]:
    """Return the sum of each column of an `(n, frames)` array of bits."""
    (n, frames), bits = panel.shape, panel.view(np.uint8)
    if not (bits.size and bits.flags.c_contiguous):
        return np.asarray(bits.sum(axis=0, dtype=np.int64))
    # Up to 255 slabs of rows add up in bytes, which is many times as fast as widening each bit.
    rows = -(-n // 255)
    whole = n - n % rows
    slab = np.add.reduce(bits[:whole].reshape(-1, rows, frames), axis=0, dtype=np.uint8)
    slab = slab.astype(np.int64)
    slab[: n - whole] += bits[whole:]
    return np.asarray(slab.sum(axis=0))


def crc_length(name: str) -> int:
    """Return the number of parity bits of the CRC `24A`, `24B`, `16` or `8`."""
    if name not in CRC_POLYNOMIALS:
        raise InputError(f"{shown(name)} is not a CRC. {suggest(str(name), CRC_POLYNOMIALS)}")
    return CRC_POLYNOMIALS[name].bit_length() - 1


def crc(bits: ArrayLike, name: str) -> NDArray[np.uint8]:
    """Return the parity bits of `(frames, n)` messages, highest power first.

    >>> crc([1], "8")
    array([1, 0, 0, 1, 1, 0, 1, 1], dtype=uint8)
    """
    given, lanes, length = as_bits(bits), bit_lanes(), crc_length(name)
    frames = as_frames(given, "bits")
    panel = ln.to_panel(frames, lanes)
    words = np.empty((1, panel.shape[1]), np.int32)
    weights = crc_weights(name, len(panel) + length)
    _remainders(lanes, ln.Lanes("int32", lanes.count), panel, weights, words)
    parity = (words >> np.arange(length - 1, -1, -1)[:, None] & 1).astype(np.uint8)
    return ln.from_panel(parity, len(frames), given.ndim == 1)


@functools.lru_cache(maxsize=256)
def crc_weights(name: str, n: int) -> NDArray[np.int32]:
    """Return what each bit of an n-bit word adds to its remainder."""
    length, polynomial = crc_length(name), CRC_POLYNOMIALS[name]
    weights = [1]
    for _ in range(n - 1):
        doubled = weights[-1] << 1
        weights.append(doubled ^ polynomial * (doubled >> length))
    return np.array(weights[::-1], np.int32)


@ln.unrolled
def add_to_remainder(remainder: ln.Vector, is_one: ln.Vector, weight: Any) -> ln.Vector:
    """Take one more bit into a CRC."""
    return ln.select(is_one, remainder ^ weight, remainder)


@ln.kernel
def _remainders(
    lanes: ln.Lanes,
    words: ln.Lanes,
    bits: NDArray[np.uint8],
    weights: NDArray[np.int32],
    out: NDArray[np.int32],
) -> None:
    for column in range(0, bits.shape[1], lanes.count):
        remainder = ln.splat(words, 0)
        for t in range(len(bits)):
            is_one = ln.load_at(lanes, bits, t, column) > 0
            remainder = add_to_remainder(remainder, is_one, weights[t])
        ln.store_at(out, 0, column, remainder)
