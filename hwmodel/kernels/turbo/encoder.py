"""The encoder of recursive systematic and turbo codes."""

import functools
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.fixed import as_bits, as_frames
from hwmodel.kernels.common.bits import bit_lanes
from hwmodel.kernels.turbo.trellis import Trellis, Wiring

_Register = tuple[ln.Vector, ...]


class Encoder:
    """Encodes `(frames, k)` bits to `(frames, n)` bits.

    >>> Encoder(Wiring.single(Trellis.from_octal("7", "5"), k=2)).encode([1, 0])
    array([1, 1, 0, 1, 0, 1, 1, 1], dtype=uint8)
    """

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        position = np.argsort(wiring.slots).astype(np.int32)
        self._input_at = position[wiring.inputs]
        self._parity_at = position[wiring.first_parity :].reshape(wiring.inputs.shape)

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """Return the codewords, stored frame-minor."""
        wiring, lanes, given = self._wiring, bit_lanes(), as_bits(bits)
        frames = as_frames(given, "bits", wiring.k)
        source = ln.to_panel(frames, lanes)
        coded = ln.empty((wiring.n, source.shape[1]), np.uint8)
        if source.shape[1] >= ln.vector_bytes():
            lanes = ln.Lanes.of("uint8")
        for inputs in zip(wiring.inputs, self._input_at, self._parity_at, strict=True):
            _encode(lanes, wiring.trellis, source, *inputs, coded)
        return ln.from_panel(coded, len(frames), given.ndim == 1)


@ln.kernel
def _encode(lanes: ln.Lanes, trellis: Trellis, *arrays: Any) -> None:
    _encode_panel(lanes, trellis, *arrays)


@ln.unrolled
def _encode_panel(
    lanes: ln.Lanes,
    trellis: Trellis,
    bits: Any,
    inputs: Any,
    input_at: Any,
    parity_at: Any,
    coded: Any,
) -> None:
    k, frames = ln.length(bits), ln.length(bits, 1)

    def step(column: ln.Vector, t: ln.Vector, register: _Register) -> _Register:
        fed_back = _tapped(trellis.feedback, register)
        # The tail's inputs empty the register.
        u = ln.when(t < k, lambda: ln.load_at(lanes, bits, ln.item(inputs, t), column), fed_back)
        longer = (*register, u ^ fed_back)
        for places, bit in ((input_at, u), (parity_at, _tapped(trellis.feedforward, longer))):
            ln.store_at(coded, ln.item(places, t), column, bit)
        return longer[1:]

    empty = (ln.splat(lanes, k.like(0)),) * trellis.memory
    for start in ln.span(0, frames, lanes.count):
        # The last vector may overlap the one before it.
        column = ln.minimum(start, frames - lanes.count)
        ln.repeat(ln.length(inputs), functools.partial(step, column), empty)


def _tapped(polynomial: int, register: _Register) -> ln.Vector:
    """Sum the bits that a polynomial selects. The oldest bit comes first, and is bit 0."""
    taps = [bit for i, bit in enumerate(register) if polynomial >> i & 1]
    return functools.reduce(operator.xor, taps, register[0].like(0))
