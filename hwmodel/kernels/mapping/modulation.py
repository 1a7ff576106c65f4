"""BPSK and the Gray QAM of 3GPP TS 36.211, 7.1, and 38.211, 5.1: mappers and demappers."""

import dataclasses
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, shown
from hwmodel.fixed import as_bits, as_frames, as_numbers
from hwmodel.fixed.arrays import refuse_any
from hwmodel.kernels.common.bits import bit_lanes
from hwmodel.kernels.common.maxstar import LLR_LIMIT, exact_max_star

_ENERGY = {1: 1, 2: 2, 4: 10, 6: 42, 8: 170}
_LARGEST_SAMPLE = 1e15
_ONE = 0x3F800000

_Metrics = dict[tuple[int, ...], ln.Vector]
"""By 1 - 2b of each bit."""


@dataclass(frozen=True)
class Spec(ln.Static):
    """What a mapper or a demapper is compiled for."""

    lanes: ln.Lanes
    bits: int
    exact: bool = False
    complex_samples: bool = False
    faded: bool = False
    limited: bool = True
    """False where no LLR can reach `LLR_LIMIT`."""

    @property
    def axes(self) -> int:
        """The real dimensions of a symbol."""
        return min(self.bits, 2)


def modulate(bits: ArrayLike, bits_per_symbol: int) -> NDArray[Any]:
    """Map `(frames, n)` bits to symbols of unit mean energy: float32 for BPSK, else complex64.

    >>> modulate([0, 1], 1)
    array([ 1., -1.], dtype=float32)
    """
    given = as_bits(bits)
    frames = as_frames(given, "bits")
    spec = Spec(bit_lanes(), check_symbols(frames.shape[1], bits_per_symbol))
    source = ln.to_panel(frames, spec.lanes)
    shape = (len(source) // spec.bits, source.shape[1])
    symbols = ln.empty(shape, np.float32 if spec.bits == 1 else np.complex64)
    _map(spec, source, symbols.view(np.float32))
    return ln.from_panel(symbols, len(frames), given.ndim == 1)


def demodulate(
    samples: ArrayLike,
    n0: float,
    bits_per_symbol: int,
    gain: ArrayLike | None = None,
    exact: bool = True,
) -> NDArray[np.float32]:
    """Return the bit LLRs of `(frames, symbols)` samples `gain * symbol + noise`.

    The noise has variance `n0 / 2` in each real dimension. `exact=False` gives max-log values.

    >>> demodulate([0.5, -1.0], 2.0, 1)
    array([ 1., -2.], dtype=float32)
    """
    precision = precision_of(n0)
    given = as_numbers(samples, "samples", "iufc")
    frames = as_frames(given, "samples")
    is_complex = gain is not None or bits_per_symbol > 1 or frames.dtype.kind == "c"
    lanes = ln.Lanes.of("float32")
    spec = Spec(lanes, _check_order(bits_per_symbol), exact, is_complex, gain is not None)
    arrays = {"samples": given}
    if gain is not None:
        arrays["gain"] = as_numbers(gain, "gain", "iufc")
    try:
        whole = [
            a if a.shape == frames.shape else np.broadcast_to(a, frames.shape)
            for a in arrays.values()
        ]
    except ValueError:
        raise InputError(
            f"gain {np.shape(arrays['gain'])} does not fit samples {frames.shape}."
        ) from None
    with np.errstate(over="ignore"):
        dtype = np.complex64 if is_complex else np.float32
        panels = [ln.to_panel(a.astype(dtype, copy=False), lanes).view(np.float32) for a in whole]
    llr = ln.empty((frames.shape[1] * spec.bits, lanes.padded(len(frames))), np.float32)
    # Two vectors at once hide the latency of the exact rule's long chain of operations.
    if exact and spec.bits == 4 and llr.shape[1] % (2 * lanes.count) == 0:
        spec = dataclasses.replace(spec, lanes=ln.Lanes("float32", 2 * lanes.count))
    if _demap(spec, panels[0], panels[-1], precision, llr):
        for name, array in arrays.items():
            rule = f"It must be a number of magnitude at most {_LARGEST_SAMPLE:g}."
            refuse_any(~(np.abs(array) <= _LARGEST_SAMPLE), array, name, rule)
    return ln.from_panel(llr, len(frames), given.ndim == 1)


def precision_of(n0: float) -> float:
    """Return 1 / N0, or the largest LLR if that is less."""
    if np.ndim(n0) or not 0 <= n0 < math.inf:
        raise InputError(f"the noise density N0 must be one finite number from 0, not {shown(n0)}.")
    return 1 / max(float(n0), 1 / LLR_LIMIT)


def check_symbols(bits: int, bits_per_symbol: int) -> int:
    """Return the bits in a symbol, if there is such a constellation and the bits fill it."""
    if bits % (order := _check_order(bits_per_symbol)):
        raise InputError(f"{bits} bits do not fill symbols of {order} bits.")
    return order


def _check_order(bits_per_symbol: int) -> int:
    if bits_per_symbol not in _ENERGY:
        raise InputError(f"bits_per_symbol must be 1, 2, 4, 6 or 8, not {shown(bits_per_symbol)}.")
    return int(bits_per_symbol)


def _level(signs: Sequence[Any]) -> Any:
    """The amplitude on one axis, from 1 - 2b of each of its bits."""
    return signs[0] * (2 ** (len(signs) - 1) - _level(signs[1:])) if signs[1:] else signs[0]


@ln.kernel
def _map(spec: Spec, bits: NDArray[np.uint8], symbols: NDArray[np.float32]) -> None:
    for row in range(len(symbols)):
        for column in range(0, bits.shape[1], spec.lanes.count):
            _map_symbol(spec, bits, symbols, row, column)


def amplitude(spec: Spec, bits: Any, row: Any, column: Any) -> Any:
    """In an `unrolled` function, return the axis of a symbol whose first bit is in row `row`."""
    loaded = [ln.load_at(spec.lanes, bits, row + i, column) for i in range(0, spec.bits, spec.axes)]
    # A bit becomes the sign of 1.0 on the integer units, as the float adders have enough to do.
    signs = [ln.reinterpret(ln.convert(bit, "uint32") << 31 | _ONE, "float32") for bit in loaded]
    return _level(signs) * _ENERGY[spec.bits] ** -0.5


@ln.unrolled
def _map_symbol(spec: Spec, bits: Any, symbols: Any, row: int, column: int) -> None:
    parts = [amplitude(spec, bits, row * spec.bits + axis, column) for axis in range(spec.axes)]
    for i, part in enumerate(parts if spec.axes == 1 else ln.interleave(*parts)):
        ln.store_at(symbols, row, column * spec.axes + i * spec.lanes.count, part)


@ln.kernel
def _demap(
    spec: Spec,
    samples: NDArray[np.float32],
    gain: NDArray[np.float32],
    precision: float,
    llr: NDArray[np.float32],
) -> Any:
    suspect = ln.splat(spec.lanes, 0)
    for row in range(len(samples)):
        for column in range(0, llr.shape[1], spec.lanes.count):
            marked = _demap_symbol(spec, samples, gain, precision, llr, row, column)
            suspect = ln.select(marked, 1, suspect)
    return ln.any_lane(suspect > 0)


@ln.unrolled
def _demap_symbol(
    spec: Spec, samples: Any, gain: Any, precision: Any, llr: Any, row: int, column: int
) -> ln.Vector:
    """Store one symbol's LLRs, and mark the lanes whose input may be out of range."""

    def read(panel: Any) -> Sequence[ln.Vector]:
        if not spec.complex_samples:
            return [ln.load_at(spec.lanes, panel, row, column)]
        halves = [2 * column, 2 * column + spec.lanes.count]
        return ln.deinterleave(*(ln.load_at(spec.lanes, panel, row, at) for at in halves))

    matched = y = read(samples)
    power: Any = 1.0
    if spec.faded:
        h = read(gain)
        matched = [h[0] * y[0] + h[1] * y[1], h[0] * y[1] - h[1] * y[0]]
        power = h[0] * h[0] + h[1] * h[1]
        y = [*y, *h]
    for axis in range(spec.axes):
        for i, value in enumerate(axis_llrs(spec, matched[axis], power, precision)):
            ln.store_at(llr, row * spec.bits + i * spec.axes + axis, column, value)
    return ln.tree(lambda a, b: a | b, [~(ln.absolute(v) < _LARGEST_SAMPLE) for v in y])


def axis_llrs(spec: Spec, matched: ln.Vector, power: Any, precision: Any) -> list[ln.Vector]:
    """In an `unrolled` function, demap the matched filter's output on one axis."""
    values = _unlimited(spec, matched, power, precision)
    return [ln.clamp(value, -LLR_LIMIT, LLR_LIMIT) for value in values] if spec.limited else values


def _unlimited(spec: Spec, matched: ln.Vector, power: Any, precision: Any) -> list[ln.Vector]:
    unit = _ENERGY[spec.bits] ** -0.5
    count = spec.bits // spec.axes
    if count == 1:
        return [matched * (precision * (4 * unit))]
    if count == 2:
        return _four_levels(
            spec, matched * (4 * unit), matched.like(power) * (8 * unit**2), precision
        )
    # -|y - h a|^2 for each amplitude a, less the terms that all amplitudes share.
    metrics = {}
    for signs in itertools.product((1, -1), repeat=count):
        level = _level(signs) * unit
        metrics[signs] = matched * (2 * level) - power * level**2
    best = ln.tree(ln.maximum, list(metrics.values()))
    scaled = {s: ln.maximum((m - best) * precision, -LLR_LIMIT) for s, m in metrics.items()}
    if count == 3:
        return _bit_by_bit(exact_max_star if spec.exact else ln.maximum, scaled)
    # Summing over one pair of bits first serves both bits of the other pair.
    combine = ln.log_add_exp if spec.exact else ln.maximum
    pairs = [_marginals(combine, scaled, slice(first, first + 2)) for first in (0, 2)]
    return [llr for pair in pairs for llr in _bit_by_bit(combine, pair)]


def _bit_by_bit(combine: Any, metrics: _Metrics) -> list[ln.Vector]:
    bits = range(len(next(iter(metrics))))
    sums = [_marginals(combine, metrics, slice(bit, bit + 1)) for bit in bits]
    return [likelihood[1,] - likelihood[-1,] for likelihood in sums]


def _marginals(combine: Any, metrics: _Metrics, bits: slice) -> _Metrics:
    """Combine the metrics of all amplitudes that agree in some bits."""
    return {
        kept: ln.tree(combine, [metric for signs, metric in metrics.items() if signs[bits] == kept])
        for kept in dict.fromkeys(signs[bits] for signs in metrics)
    }


def _four_levels(spec: Spec, slope: ln.Vector, edge: ln.Vector, precision: Any) -> list[ln.Vector]:
    """The same for 16QAM, whose four metrics differ by x, 3x, c - x and c + x.

    Before the factor `precision`, x is |slope| and c is `edge`.
    """
    size = ln.absolute(slope)
    x, inner = size * precision, (edge - size) * precision
    sign = x - ln.minimum(inner, 0.0)
    if spec.exact:
        t, rival = ln.exp_neg(x), ln.exp_neg(ln.absolute(inner))
        sign = sign + ln.log1p_ratio(rival, t * ln.exp_neg(edge * precision))
        inner = inner + ln.log1p_ratio(t, t * t * t)
    return [ln.select(slope < 0, -sign, sign), inner]


def symbol_costs(llr: ArrayLike, bits_per_symbol: int) -> NDArray[np.float32]:
    """Return the `(frames, symbols, 2^bits_per_symbol)` costs of symbols with independent bits.

    >>> symbol_costs([[1.0, -2.0]], 2).tolist()
    [[[2.0, 0.0, 3.0, 1.0]]]
    """
    frames = as_frames(as_numbers(llr, "llr"), "llr").clip(-LLR_LIMIT, LLR_LIMIT)
    bits = frames.T.astype(np.float32).reshape(-1, bits_per_symbol, 1, len(frames))
    costs = np.zeros((len(bits), 1, len(frames)), np.float32)
    for i in reversed(range(bits_per_symbol)):
        costs = np.hstack([costs + np.maximum(-bits[:, i], 0), costs + np.maximum(bits[:, i], 0)])
    return costs.transpose(2, 0, 1)
