"""Bits to their LLRs through white Gaussian noise, in one pass over memory."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, shown
from hwmodel.fixed import as_bits, as_frames
from hwmodel.kernels.common.bits import bit_lanes
from hwmodel.kernels.common.maxstar import LLR_LIMIT
from hwmodel.kernels.draws.noise import Draws, store_normals
from hwmodel.kernels.mapping.modulation import (
    Spec,
    amplitude,
    axis_llrs,
    check_symbols,
    precision_of,
)

MAX_AWGN_N0 = 1e20
"""Up to this noise density, no sample is too large for the demapper."""

_TILE = 32
"""So many samples are drawn at a time. They stay in the first-level cache."""
_VECTORS = 4
"""So many vectors at once hide the latency of the long chains of operations on each."""


@dataclass(frozen=True)
class Sink(ln.Static):
    """What a kernel does with LLRs as it finds them. This one stores them in a panel."""

    def kind_of(self, target: Any) -> Any:
        """Return what settles a target's type."""
        return ln.kind_of(target)

    def expect(self, target: Any, bits: Any, row: Any, column: Any, count: int) -> None:
        """Ask ahead for the memory that one bit of so many frames needs, where that pays."""

    def take(self, target: Any, row: Any, column: Any, llr: ln.Vector) -> None:
        """Take the LLRs of one bit, in the frames from `column` on."""
        ln.store_at(target, row, column, llr)


_STORE = Sink()


class NoisyBits:
    """The symbols of `(frames, n)` bits with noise added, which are worked out only when needed.

    The noise is that of `draws` for the purpose "noise", with variance `n0 / 2` in each real
    dimension. The demapper takes the density to be `believed_n0`, if that is given.
    An `Accumulator` takes the object in place of its LLRs.

    >>> NoisyBits([[0, 1]], 1, Draws(1, 0.0, [0]), 0.0, believed_n0=2.0).llr()
    array([[ 2., -2.]], dtype=float32)
    """

    def __init__(
        self,
        bits: ArrayLike,
        bits_per_symbol: int,
        draws: Draws,
        n0: float,
        believed_n0: float | None = None,
        exact: bool = True,
    ) -> None:
        frames = as_frames(as_bits(bits), "bits")
        self.shape = frames.shape
        self.bits_per_symbol = check_symbols(frames.shape[1], bits_per_symbol)
        if len(frames) != len(draws):
            raise InputError(f"bits {frames.shape} must have the {len(draws)} frames of the draws.")
        if np.ndim(n0) or not 0 <= n0 <= MAX_AWGN_N0:
            raise InputError(f"n0 must be one number from 0 to {MAX_AWGN_N0:g}, not {shown(n0)}.")
        precision = precision_of(n0 if believed_n0 is None else believed_n0)
        self._panel, scale = ln.to_panel(frames, bit_lanes()), math.sqrt(n0 / 2)
        self._noise = *draws.counters("noise"), scale, precision
        # A sample is at most 1.2 + 6.8 * scale, and an LLR under 10 times that times the precision.
        self._rules = exact, 100 * precision * (1 + scale) > LLR_LIMIT

    def llr(self) -> NDArray[np.float32]:
        """Return the `(frames, n)` LLRs that `demodulate` would give."""
        llr = ln.empty(self._panel.shape, np.float32)
        self.pour(_STORE, llr)
        return ln.from_panel(llr, self.shape[0])

    def pour(self, sink: Sink, target: Any) -> None:
        """Give a sink all LLRs, the padding's too: symbol by symbol, and in each, axis by axis."""
        (rows, columns), order, count = self._panel.shape, self.bits_per_symbol, bit_lanes().count
        samples, widest = rows // order * min(order, 2), count * (_VECTORS if order <= 4 else 1)
        edge = columns - columns % widest
        for width, start, stop in ((widest, 0, edge), (count, edge, columns)):
            if start < stop:
                spec, extent = _spec(width, order, *self._rules), (samples, start, stop)
                noise = ln.scratch("noise", (_TILE, width), np.float32)
                key = spec.key, sink.key, sink.kind_of(target), ln.kind_of(self._panel)
                _PINNED(key, spec, sink, (self._panel, *self._noise, *extent, noise, target))


@functools.cache
def _spec(count: int, order: int, exact: bool, limited: bool) -> Spec:
    return Spec(ln.Lanes("float32", count), order, exact and order > 2, limited=limited)


@ln.kernel
def _send(spec: Spec, sink: Sink, arguments: Any) -> None:
    _send_tiles(spec, sink, *arguments)


_PINNED = ln.Pinned(_send)


@ln.unrolled
def _send_tiles(
    spec: Spec,
    sink: Sink,
    bits: Any,
    key: Any,
    index: Any,
    scale: Any,
    precision: Any,
    samples: Any,
    start: Any,
    stop: Any,
    noise: Any,
    target: Any,
) -> None:
    count, last = spec.lanes.count, samples - 1

    def bits_of(sample: ln.Vector) -> list[ln.Vector]:
        first = (sample >> spec.axes - 1) * spec.bits + (sample & spec.axes - 1)
        return [first + i for i in range(0, spec.bits, spec.axes)]

    for top in ln.span(0, samples, _TILE):
        rows = ln.minimum(samples - top, _TILE)
        for column in ln.span(start, stop, count):
            store_normals(count, key, index, (top, column), rows, scale, noise)
            is_last = column + count >= stop
            next_top = ln.select(is_last, top + _TILE, top)
            next_column = ln.select(is_last, start, column + count)
            for row in ln.span(0, rows):
                for bit in bits_of(ln.minimum(next_top + row, last)):
                    sink.expect(target, bits, bit, next_column, count)
                own = bits_of(top + row)
                sample = ln.load(spec.lanes, noise, row) + amplitude(spec, bits, own[0], column)
                for bit, llr in zip(own, axis_llrs(spec, sample, 1.0, precision), strict=True):
                    sink.take(target, bit, column, llr)
