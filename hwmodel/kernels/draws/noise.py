"""Counter-based random numbers: Philox4x32-7, with one frame in each lane.

The generator is that of Salmon, Moraes, Dror and Shaw, "Parallel Random Numbers: As Easy as
1, 2, 3". docs/contributing.md defines how keys, counters and words are used.
"""

import functools
import hashlib
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, check_count
from hwmodel.fixed import as_numbers

RANDOM_VERSION = 1
"""The `arithmetic_version` of the generator."""

NORMALS = 4
"""The normal values that one counter value gives."""

_ROUNDS = 7
_OCTET = 8
_LOW = 0xFFFFFFFF
_MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
_KEY_STEPS = (0x9E3779B9, 0xBB67AE85)

_Words = tuple[ln.Vector, ...]


@dataclass(frozen=True)
class _Output(ln.Static):
    lanes: ln.Lanes
    form: str
    rows: int
    """Rows of output that one counter value fills."""


class Draws:
    """The random numbers of some frames at one sweep value.

    A frame's numbers depend only on `seed`, `point`, its index and the draw's `purpose`. Asking
    twice for one purpose gives the same numbers, so each use needs a name of its own. Every method
    returns `(frames, n)`, stored frame-minor.

    >>> alone, together = Draws(1, 0.5, [7]), Draws(1, 0.5, range(8))
    >>> alone.bits("source", 9)[0].tolist() == together.bits("source", 9)[7].tolist()
    True
    """

    def __init__(self, seed: int, point: float, frames: ArrayLike) -> None:
        indices = as_numbers(frames, "frames", "iu")
        if indices.ndim != 1 or indices.min(initial=0) < 0:
            raise InputError("frames must be a list of frame indices, none of them negative.")
        self.seed = int(seed)
        self.point = float(point) + 0.0
        self.frames = indices.astype(np.uint64)
        self._scope: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.frames)

    def within(self, name: str) -> "Draws":
        """Return independent draws for the same frames, such as for a second use of a channel."""
        inner = object.__new__(type(self))
        vars(inner).update(vars(self), _scope=(*self._scope, name))
        return inner

    def of(self, frames: ArrayLike) -> "Draws":
        """Return the draws of other frames, with the same seed, point and `within` names."""
        other = Draws(self.seed, self.point, frames)
        other._scope = self._scope
        return other

    def bits(self, purpose: str, n: int) -> NDArray[np.uint8]:
        """Zeros and ones, equally likely."""
        return self._draw(purpose, n, "uint8", 128)

    def words(self, purpose: str, n: int) -> NDArray[np.uint32]:
        """Uniform 32-bit integers."""
        return self._draw(purpose, n, "uint32", 4)

    def uniform(self, purpose: str, n: int) -> NDArray[np.float64]:
        """Uniform values strictly between 0 and 1."""
        return (self.words(purpose, n) + 0.5) * 2.0**-32

    def normal(self, purpose: str, n: int, variance: float = 1.0) -> NDArray[np.float32]:
        """Normal values of zero mean. None lies beyond 6.77 standard deviations."""
        return self._draw(purpose, n, "float32", NORMALS, variance)

    def complex_normal(self, purpose: str, n: int, variance: float = 1.0) -> NDArray[np.complex64]:
        """Circular complex normal values, with half the variance in each part."""
        return self._draw(purpose, n, "complex64", 2, variance / 2)

    def counters(self, purpose: str) -> tuple[tuple[Any, Any], NDArray[np.uint32]]:
        """For a kernel that draws: the key, and a panel of the frames' low and high words."""
        index = np.zeros((2, ln.Lanes.of("uint32").padded(len(self))), np.uint32)
        index[0, : len(self)], index[1, : len(self)] = self.frames, self.frames >> 32
        return _key(self.seed, self.point.hex(), *self._scope, purpose), index

    def _draw(
        self, purpose: str, n: int, form: str, rows: int, variance: float = 1.0
    ) -> NDArray[Any]:
        if not 0 <= variance < math.inf:
            raise InputError("variance must be finite and not negative.")
        lanes, n, scale = ln.Lanes.of("uint32"), check_count("n", n, 0, 2**32), math.sqrt(variance)
        key, index = self.counters(purpose)
        # Two vectors at once hide the latency of the long chain of operations on each.
        if index.shape[1] % (2 * lanes.count) == 0:
            lanes = ln.Lanes("uint32", 2 * lanes.count)
        panel = ln.empty((-(-n // rows) * rows, index.shape[1]), form)
        parts = panel.view(np.float32) if form == "complex64" else panel
        _generate(_Output(lanes, form, rows), key, index, scale, parts)
        return ln.from_panel(panel[:n], len(self))


@functools.lru_cache(maxsize=256, typed=True)
def _key(*names: int | str) -> tuple[Any, Any]:
    key = np.frombuffer(hashlib.sha256(json.dumps(names).encode()).digest()[:8], "<u4")
    return key[0], key[1]


@ln.kernel
def _generate(
    output: _Output, key: Any, index: NDArray[np.uint32], scale: float, out: NDArray[Any]
) -> None:
    lanes = output.lanes
    for block in range(len(out) // output.rows):
        for column in range(0, index.shape[1], lanes.count):
            words = _words(lanes, key, index, block, column)
            for row in range(0, output.rows, _OCTET):
                words = _emit(output, words, scale, out, block * output.rows + row, column)


def store_normals(
    count: int, key: Any, index: Any, at: tuple[Any, Any], rows: Any, scale: Any, out: Any
) -> None:
    """In an `unrolled` function, store some rows of `Draws.normal` in an array of vectors.

    `at` is their first row, a multiple of `NORMALS`, and their first column. `key` and `index`
    come from `Draws.counters`. A complex value takes two rows.
    """
    lanes = ln.Lanes("uint32", count)
    # Short loops keep more work in flight than one long one.
    for row in ln.span(0, rows, NORMALS):
        block = at[0] + row >> NORMALS.bit_length() - 1
        for i, word in enumerate(_words(lanes, key, index, block, at[1])):
            ln.store(out, row + i, ln.reinterpret(word, "float32"))
    for row in ln.span(0, rows, 2):
        first, second = (ln.reinterpret(ln.load(lanes, out, row + i), "uint32") for i in (0, 1))
        for i, value in enumerate(_box_muller(first, second, scale)):
            ln.store(out, row + i, value)


@ln.unrolled
def _words(lanes: ln.Lanes, key: Any, index: Any, block: Any, column: Any) -> _Words:
    low, high = ln.load_at(lanes, index, 0, column), ln.load_at(lanes, index, 1, column)
    return philox((low.like(block), low.like(0), low, high), key)


@ln.unrolled
def philox(counter: _Words, key: _Words) -> _Words:
    """Turn a counter of four uint32 vectors, and a key of two scalars, into four random ones."""
    pairs = [ln.reinterpret(word, "uint64") for word in counter]
    even, odd = _rounds(pairs, key), _rounds([pair >> 32 for pair in pairs], key)
    joined = (low & _LOW | high << 32 for low, high in zip(even, odd, strict=True))
    return tuple(ln.reinterpret(pair, "uint32") for pair in joined)


def _rounds(counter: list[ln.Vector], key: _Words) -> _Words:
    """Each word is the low half of a 64-bit lane, so one multiplication gives both halves."""
    c0, c1, c2, c3 = counter
    for _ in range(_ROUNDS):
        first, second = (c0 & _LOW) * _MULTIPLIERS[0], (c2 & _LOW) * _MULTIPLIERS[1]
        c0, c1, c2, c3 = second >> 32 ^ c1 ^ key[0], second, first >> 32 ^ c3 ^ key[1], first
        key = (key[0] + _KEY_STEPS[0], key[1] + _KEY_STEPS[1])
    return c0, c1, c2, c3


@ln.unrolled
def _emit(output: _Output, words: _Words, scale: Any, out: Any, row: int, column: int) -> _Words:
    """Store up to eight rows. Return the words, less the octet that bits have taken of them."""
    if output.form == "complex64":
        for i in (0, 1):
            first, second = ln.interleave(*_box_muller(words[2 * i], words[2 * i + 1], scale))
            ln.store_at(out, row + i, 2 * column, first)
            ln.store_at(out, row + i, 2 * column + output.lanes.count, second)
        return words
    values = words
    if output.form == "uint8":
        values = tuple(ln.convert(words[0], "uint8") >> i & 1 for i in range(_OCTET))
        above = (*words[1:], words[0].like(0))
        words = tuple(a >> _OCTET | b << 32 - _OCTET for a, b in zip(words, above, strict=True))
    elif output.form == "float32":
        values = _box_muller(words[0], words[1], scale) + _box_muller(words[2], words[3], scale)
    for i, value in enumerate(values):
        ln.store_at(out, row + i, column, value)
    return words


def _box_muller(for_radius: ln.Vector, for_angle: ln.Vector, scale: Any) -> _Words:
    uniform = (ln.convert(for_radius, "float32") + 0.5) * 2.0**-32
    radius = ln.sqrt(ln.log(uniform) * -2.0) * scale
    # 30 bits give an angle in a quarter of the circle, and the other two choose the quarter.
    signed = ln.reinterpret(for_angle, "int32")
    sine, cosine = ln.sin_cos(ln.convert(signed >> 2 | 1, "float32") * (math.pi * 2.0**-31))
    swap = (for_angle & 1).differs(0)
    radius = ln.select((for_angle & 2).differs(0), -radius, radius)
    return radius * ln.select(swap, sine, cosine), radius * ln.select(swap, cosine, sine)
