"""The encoder of recursive systematic and turbo codes."""

import functools
import operator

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
def _encode(
    lanes: ln.Lanes,
    trellis: Trellis,
    bits: NDArray[np.uint8],
    inputs: NDArray[np.int32],
    input_at: NDArray[np.int32],
    parity_at: NDArray[np.int32],
    coded: NDArray[np.uint8],
) -> None:
    k, frames = bits.shape
    for start in range(0, frames, lanes.count):
        column = min(start, frames - lanes.count)
        register = _empty_register(trellis, ln.splat(lanes, 0))
        for t in range(len(inputs)):
            u = (
                ln.load_at(lanes, bits, inputs[t], column)
                if t < k
                else _fed_back(trellis, register)
            )
            register, parity = _shift(trellis, register, u)
            ln.store_at(coded, input_at[t], column, u)
            ln.store_at(coded, parity_at[t], column, parity)


@ln.unrolled
def _empty_register(trellis: Trellis, zero: ln.Vector) -> _Register:
    return (zero,) * trellis.memory


@ln.unrolled
def _fed_back(trellis: Trellis, register: _Register) -> ln.Vector:
    return _tapped(trellis.feedback, register)


@ln.unrolled
def _shift(trellis: Trellis, register: _Register, u: ln.Vector) -> tuple[_Register, ln.Vector]:
    longer = (*register, u ^ _fed_back(trellis, register))
    return longer[1:], _tapped(trellis.feedforward, longer)


def _tapped(polynomial: int, register: _Register) -> ln.Vector:
    """Sum the bits that a polynomial selects. The oldest bit comes first, and is bit 0."""
    taps = [bit for i, bit in enumerate(register) if polynomial >> i & 1]
    return functools.reduce(operator.xor, taps, register[0].like(0))
