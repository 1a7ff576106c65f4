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
        _generate(_Output(lanes, form, rows), key, index, scale, len(panel) // rows, parts)
        return ln.from_panel(panel[:n], len(self))


@functools.lru_cache(maxsize=256, typed=True)
def _key(*names: int | str) -> tuple[Any, Any]:
    key = np.frombuffer(hashlib.sha256(json.dumps(names).encode()).digest()[:8], "<u4")
    return key[0], key[1]


@ln.kernel
def _generate(output: _Output, *arguments: Any) -> None:
    _fill(output, *arguments)


@ln.unrolled
def _fill(output: _Output, key: Any, index: Any, scale: Any, blocks: Any, out: Any) -> None:
    for block in ln.span(0, blocks):
        for column in ln.span(0, ln.length(index, 1), output.lanes.count):
            words = _words(key, _frames(output.lanes, index, column), block)
            _emit(output, words, scale, out, block * output.rows, column)


def store_normals(
    count: int, key: Any, index: Any, at: tuple[Any, Any], rows: Any, scale: Any, out: Any
) -> None:
    """In an `unrolled` function, store some rows of `Draws.normal` in an array of vectors.

    `at` is their first row, a multiple of `NORMALS`, and their first column. `key` and `index`
    come from `Draws.counters`. A complex value takes two rows.
    """
    lanes = ln.Lanes("uint32", count)
    frames = _frames(lanes, index, at[1])
    # Short loops keep more work in flight than one long one.
    for row in ln.span(0, rows, NORMALS):
        block = at[0] + row >> NORMALS.bit_length() - 1
        for i, word in enumerate(_words(key, frames, block)):
            ln.store(out, row + i, ln.reinterpret(word, "float32"))
    for row in ln.span(0, rows, 2):
        first, second = (ln.reinterpret(ln.load(lanes, out, row + i), "uint32") for i in (0, 1))
        for i, value in enumerate(_box_muller(first, second, scale)):
            ln.store(out, row + i, value)


def _frames(lanes: ln.Lanes, index: Any, column: Any) -> _Words:
    return ln.load_at(lanes, index, 0, column), ln.load_at(lanes, index, 1, column)


def _words(key: Any, frames: _Words, block: Any) -> _Words:
    return philox((frames[0].like(block), frames[0].like(0), *frames), key)


@ln.unrolled
def philox(counter: _Words, key: _Words) -> _Words:
    """Turn a counter of four uint32 vectors, and a key of two scalars, into four random ones."""
    c0, c1, c2, c3 = counter[0], _crossed(counter[1]), counter[2], _crossed(counter[3])
    # Words 0 and 2 are crossed against 1 and 3, so each high half meets a word in its own order.
    for _ in range(_ROUNDS):
        (high0, low0), (high2, low2) = map(_product, (c0, c2), _MULTIPLIERS)
        c0, c1, c2, c3 = high2 ^ (c1 ^ key[0]), low2, high0 ^ (c3 ^ key[1]), low0
        key = (key[0] + _KEY_STEPS[0], key[1] + _KEY_STEPS[1])
    return _crossed(c0), c1, _crossed(c2), c3


def _product(word: ln.Vector, multiplier: int) -> _Words:
    """Return the high half, `_crossed` as one instruction leaves it, and the low half."""
    pairs, count = ln.reinterpret(word, "uint64"), word.kind.count
    even, odd = (ln.reinterpret(v * multiplier, "uint32") for v in (pairs & _LOW, pairs >> 32))
    order = [first + i for first in range(0, count, 4) for i in (1, 3, count + 1, count + 3)]
    return ln.shuffle(even, odd, order), word * multiplier


def _crossed(word: ln.Vector) -> ln.Vector:
    """Swap the middle two of every four lanes."""
    order = [first + i for first in range(0, word.kind.count, 4) for i in (0, 2, 1, 3)]
    return ln.shuffle(word, word, order)


def _emit(output: _Output, words: _Words, scale: Any, out: Any, row: Any, column: Any) -> None:
    def store_octet(number: ln.Vector, rest: _Words) -> _Words:
        octet, above = ln.convert(rest[0], "uint8"), (*rest[1:], rest[0].like(0))
        for i in range(_OCTET):
            ln.store_at(out, row + number * _OCTET + i, column, octet >> i & 1)
        return tuple(a >> _OCTET | b << 32 - _OCTET for a, b in zip(rest, above, strict=True))

    if output.form == "uint8":
        ln.repeat(row.like(output.rows // _OCTET), store_octet, words)
        return
    for i in (0, 1):
        pair = words[2 * i : 2 * i + 2]
        if output.form != "uint32":
            pair = _box_muller(pair[0], pair[1], scale)
        if output.form == "complex64":
            for j, half in enumerate(ln.interleave(*pair)):
                ln.store_at(out, row + i, 2 * column + j * output.lanes.count, half)
        else:
            for j, value in enumerate(pair):
                ln.store_at(out, row + 2 * i + j, column, value)


def _box_muller(for_radius: ln.Vector, for_angle: ln.Vector, scale: Any) -> _Words:
    uniform = (ln.convert(for_radius, "float32") + 0.5) * 2.0**-32
    radius = ln.sqrt(ln.log(uniform) * -2.0) * scale
    # 30 bits give an angle in a quarter of the circle, and the other two choose the quarter.
    signed = ln.reinterpret(for_angle, "int32")
    sine, cosine = ln.sin_cos(ln.convert(signed >> 2 | 1, "float32") * (math.pi * 2.0**-31))
    swap = signed << 31 < 0
    radius = ln.reinterpret(ln.reinterpret(radius, "uint32") ^ for_angle >> 1 << 31, "float32")
    return radius * ln.select(swap, sine, cosine), radius * ln.select(swap, cosine, sine)
