"""Bits to their LLRs through white Gaussian noise, in one pass over memory."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, shown
from hwmodel.fixed import as_bits, as_frames
from hwmodel.kernels.common.bits import bit_lanes
from hwmodel.kernels.draws.noise import NORMALS, Draws, normals
from hwmodel.kernels.mapping.modulation import (
    Spec,
    amplitudes,
    check_symbols,
    precision_of,
    store_llrs,
)

MAX_AWGN_N0 = 1e20
"""Up to this noise density, no sample is too large for the demapper."""


def through_awgn(
    bits: ArrayLike,
    bits_per_symbol: int,
    draws: Draws,
    n0: float,
    believed_n0: float | None = None,
    exact: bool = True,
) -> NDArray[np.float32]:
    """Return what `demodulate` gives for the symbols of `(frames, n)` bits, with noise added.

    The noise is that of `draws` for the purpose "noise", with variance `n0 / 2` in each real
    dimension. The demapper takes the density to be `believed_n0`, if that is given.

    >>> through_awgn([[0, 1]], 1, Draws(1, 0.0, [0]), 0.0, believed_n0=2.0)
    array([[ 2., -2.]], dtype=float32)
    """
    frames = as_frames(as_bits(bits), "bits")
    order = check_symbols(frames.shape[1], bits_per_symbol)
    if len(frames) != len(draws):
        raise InputError(f"bits {frames.shape} must have the {len(draws)} frames of the draws.")
    if np.ndim(n0) or not 0 <= n0 <= MAX_AWGN_N0:
        raise InputError(f"n0 must be one number from 0 to {MAX_AWGN_N0:g}, not {shown(n0)}.")
    precision = precision_of(n0 if believed_n0 is None else believed_n0)
    source, count = ln.to_panel(frames, bit_lanes()), bit_lanes().count
    # Two vectors at once hide the latency of the long chains of operations on each.
    count *= 2 if order <= 4 and source.shape[1] % (2 * count) == 0 else 1
    spec = Spec(ln.Lanes("float32", count), order, exact and order > 2)
    noise = ln.scratch("noise", (NORMALS, source.shape[1]), np.float32)
    llr = ln.empty(source.shape, np.float32)
    _send(spec, source, *draws.counters("noise"), math.sqrt(n0 / 2), precision, noise, llr)
    return ln.from_panel(llr, len(frames))


@ln.kernel
def _send(
    spec: Spec,
    bits: NDArray[np.uint8],
    key: Any,
    index: NDArray[np.uint32],
    scale: float,
    precision: float,
    noise: NDArray[np.float32],
    llr: NDArray[np.float32],
) -> None:
    symbols, together = len(bits) // spec.bits, NORMALS // spec.axes
    for block in range((symbols + together - 1) // together):
        for column in range(0, bits.shape[1], spec.lanes.count):
            _draw(spec, key, index, block, scale, noise, column)
        for i in range(min(together, symbols - block * together)):
            for column in range(0, bits.shape[1], spec.lanes.count):
                _receive(spec, bits, noise, i, precision, llr, block * together + i, column)


@ln.unrolled
def _draw(spec: Spec, key: Any, index: Any, block: Any, scale: Any, out: Any, column: Any) -> None:
    for row, value in enumerate(normals(spec.lanes.count, key, index, block, column, scale)):
        ln.store_at(out, row, column, value)


@ln.unrolled
def _receive(
    spec: Spec, bits: Any, noise: Any, i: Any, precision: Any, llr: Any, row: Any, column: Any
) -> None:
    sent = enumerate(amplitudes(spec, bits, row, column))
    samples = [ln.load_at(spec.lanes, noise, i * spec.axes + axis, column) + a for axis, a in sent]
    store_llrs(spec, samples, 1.0, precision, llr, row, column)
