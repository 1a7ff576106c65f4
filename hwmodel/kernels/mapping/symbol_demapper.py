"""Symbol costs, ln P(best) / P(a) for each point a: from samples, and on to bit LLRs."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, shown
from hwmodel.fixed import as_frames, as_numbers
from hwmodel.fixed.arrays import refuse_any
from hwmodel.kernels.common.maxstar import LLR_LIMIT
from hwmodel.kernels.mapping.modulation import modulate

_LARGEST_SAMPLE = 1e15
_LARGEST_N0 = 1e36
_ORDERS = (1, 2, 4, 6, 8)


def demodulate_symbols(
    samples: ArrayLike, n0: float, bits_per_symbol: int, gain: ArrayLike | None = None
) -> NDArray[np.float32]:
    """Return the `(frames, symbols, points)` costs of samples `gain * symbol + noise`.

    A symbol's first bit is the highest bit of its point's index. The result is stored frame-minor.

    >>> demodulate_symbols([0.5, -1.0], 2.0, 1).tolist()
    [[0.0, 1.0], [2.0, 0.0]]
    """
    n0, points, lanes = usable_n0(n0), constellation(bits_per_symbol), ln.Lanes.of("float32")
    given = as_numbers(samples, "samples", "iufc")
    frames, n = as_frames(given, "samples").shape
    received = gains = complex_panel(np.atleast_2d(given), "samples")
    if gain is not None:
        factors = as_numbers(gain, "gain", "iufc")
        try:
            factors = np.broadcast_to(factors, (frames, n))
        except ValueError:
            raise InputError(f"gain {factors.shape} does not fit samples {given.shape}.") from None
        gains = complex_panel(factors, "gain")
    costs = ln.empty((n * len(points), lanes.padded(frames)), np.float32)
    _demap(lanes, received, gains, gain is not None, points, 1 / n0, costs)
    return ln.from_panel(costs, frames, given.ndim == 1).reshape(*given.shape, len(points))


def bit_llrs(costs: ArrayLike, exact: bool = True) -> NDArray[np.float32]:
    """Turn `(frames, symbols, points)` costs into `(frames, n)` bit LLRs, or max-log ones.

    >>> bit_llrs([[[3, 0, 5, 4]]], exact=False).tolist()
    [[4.0, -3.0]]
    """
    given, lanes = as_numbers(costs, "costs", "iuf"), ln.Lanes.of("float32")
    if given.ndim != 3 or given.shape[2] < 2 or given.shape[2].bit_count() != 1:
        raise InputError(f"costs must have shape (frames, symbols, 2^bits), not {given.shape}.")
    limit = np.float32(LLR_LIMIT)
    if not 0 <= given.min(initial=0) <= given.max(initial=0) <= limit:
        rule = f"A cost is from 0 to {LLR_LIMIT:g}."
        refuse_any(~((given >= 0) & (given <= limit)), given, "costs", rule)
    frames, symbols, q = given.shape
    flat = given.astype(np.float32, copy=False).reshape(frames, symbols * q)
    panel, bits = ln.to_panel(flat, lanes), q.bit_length() - 1
    llr = ln.empty((symbols * bits, panel.shape[1]), np.float32)
    _marginalise(lanes, panel, bits, exact, llr)
    return ln.from_panel(llr, frames)


def constellation(bits_per_symbol: int) -> NDArray[np.complex64]:
    """Return the points of `modulate`, by index."""
    if bits_per_symbol not in _ORDERS:
        raise InputError(f"bits_per_symbol must be 1, 2, 4, 6 or 8, not {shown(bits_per_symbol)}.")
    return _points(int(bits_per_symbol))


@functools.cache
def _points(bits: int) -> NDArray[np.complex64]:
    labels = np.arange(2**bits)[:, None] >> np.arange(bits)[::-1] & 1
    return modulate(labels.ravel(), bits).astype(np.complex64)


def usable_n0(n0: float) -> float:
    """Check a noise density, and limit it so that float32 holds it and its inverse."""
    if np.ndim(n0) or not 0 <= n0 < math.inf:
        raise InputError(f"the noise density N0 must be one finite number from 0, not {shown(n0)}.")
    return min(max(float(n0), 1 / LLR_LIMIT), _LARGEST_N0)


def complex_panel(values: NDArray[Any], name: str) -> NDArray[np.float32]:
    """Return the panel of `(frames, ...)` numbers whose squares float32 can hold, as pairs."""
    with np.errstate(over="ignore"):
        flat = values.astype(np.complex64, copy=False)
    flat = flat.reshape(len(values), math.prod(values.shape[1:]))
    panel = ln.to_panel(flat, ln.Lanes.of("float32")).view(np.float32)
    if not -_LARGEST_SAMPLE < panel.min(initial=0) <= panel.max(initial=0) < _LARGEST_SAMPLE:
        rule = f"It must be a number of magnitude at most {_LARGEST_SAMPLE:g}."
        refuse_any(~(np.abs(values) <= np.float32(_LARGEST_SAMPLE)), values, name, rule)
    return panel


@ln.unrolled
def load_complex(lanes: ln.Lanes, panel: Any, row: int, column: int) -> tuple[ln.Vector, ln.Vector]:
    """Read the real and imaginary parts of a vector of frames from a `complex_panel`."""
    first = ln.load_at(lanes, panel, row, 2 * column)
    return ln.deinterleave(first, ln.load_at(lanes, panel, row, 2 * column + lanes.count))


@ln.part
def store_costs(
    lanes: ln.Lanes, least: Any, precision: float, costs: Any, row: int, q: int, column: int
) -> None:
    """Turn the `q` squared distances from `row` on into costs."""
    for a in range(row, row + q):
        cost = (ln.load_at(lanes, costs, a, column) - least) * precision
        ln.store_at(costs, a, column, ln.minimum(cost, LLR_LIMIT))


@ln.kernel
def _demap(
    lanes: ln.Lanes, samples: Any, gain: Any, faded: bool, points: Any, precision: float, costs: Any
) -> None:
    q = len(points)
    for row in range(len(samples)):
        for column in range(0, costs.shape[1], lanes.count):
            re, im = load_complex(lanes, samples, row, column)
            power = ln.splat(lanes, 1.0)
            if faded:
                h_re, h_im = load_complex(lanes, gain, row, column)
                re, im = h_re * re + h_im * im, h_re * im - h_im * re
                power = h_re * h_re + h_im * h_im
            least = ln.splat(lanes, np.inf)
            for a in range(q):
                # |y - h s|^2, less the terms that all points share.
                s = points[a]
                excess = s.real * s.real + s.imag * s.imag - 1
                distance = power * excess - (re * (2 * s.real) + im * (2 * s.imag))
                ln.store_at(costs, row * q + a, column, distance)
                least = ln.minimum(least, distance)
            store_costs(lanes, least, precision, costs, row * q, q, column)


@ln.kernel
def _marginalise(lanes: ln.Lanes, costs: Any, bits: int, exact: bool, llr: Any) -> None:
    for row in range(len(llr)):
        first, mask = row // bits << bits, 1 << bits - 1 - row % bits
        for column in range(0, llr.shape[1], lanes.count):
            zero = one = ln.splat(lanes, np.inf)
            for a in range(first, first + (1 << bits)):
                if not a & mask:
                    zero = ln.minimum(zero, ln.load_at(lanes, costs, a, column))
                    one = ln.minimum(one, ln.load_at(lanes, costs, a + mask, column))
            value = one - zero
            if exact:
                zeros = ones = ln.splat(lanes, 0.0)
                for a in range(first, first + (1 << bits)):
                    if not a & mask:
                        zeros = zeros + ln.exp_neg(ln.load_at(lanes, costs, a, column) - zero)
                        ones = ones + ln.exp_neg(ln.load_at(lanes, costs, a + mask, column) - one)
                value = value + ln.log(zeros / ones)
            ln.store_at(llr, row, column, value)
