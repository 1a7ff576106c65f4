"""Detectors for streams that mix: y = G x + w on each subcarrier.

Both start from G = Q R and z = Q^H y, by modified Gram-Schmidt on [G y]. Then |y - G x|^2 is, but
for a constant, the sum over k of |z[k] - sum over j >= k of R[k, j] x[j]|^2. These terms are small
where x is likely, so float32 holds them at any SNR.
"""

import math
import operator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError
from hwmodel.fixed import as_numbers
from hwmodel.kernels.mapping.symbol_demapper import (
    complex_panel,
    constellation,
    load_complex,
    store_costs,
    usable_n0,
)

MAX_HYPOTHESES = 65536
"""The most transmit vectors that `detect_streams` sums over."""

# A column of less power counts as zero.
_LEAST_POWER = 1e-36


@dataclass(frozen=True)
class _Spec(ln.Static):
    lanes: ln.Lanes
    bits: int


class _System(NamedTuple):
    samples: NDArray[np.float32]
    gain: NDArray[np.float32]
    antennas: int
    streams: int
    frequencies: int
    times: int
    matrix: NDArray[np.float32]
    """[G y] of one subcarrier, column after column, with room for a row more for each stream."""
    triangle: NDArray[np.float32]
    """[R z], column after column."""


def detect_streams(
    samples: ArrayLike, n0: float, bits_per_symbol: int, gain: ArrayLike, exact: bool = True
) -> NDArray[np.float32]:
    """Return each stream's posterior over all transmit vectors, as `(frames, symbols, points)`.

    `gain` is `(frames, antennas, streams, frequencies)`, with 2 or 4 streams, and `samples` is
    `(frames, antennas, times * frequencies)`. The costs are like those of `demodulate_symbols`, by
    time, then stream, then frequency. `exact=False` takes the best vector in place of the sum.

    >>> swapped = np.array([[0, 1], [1, 0]]).reshape(1, 2, 2, 1)
    >>> detect_streams([[[1], [-1]]], 1.0, 1, swapped).round(3).tolist()
    [[[4.0, 0.0], [0.0, 4.0]]]
    """
    n0, points, lanes = usable_n0(n0), constellation(bits_per_symbol), ln.Lanes.of("float32")
    (frames, system), q = _read(samples, gain), len(points)
    if q**system.streams > MAX_HYPOTHESES:
        raise InputError(
            f"{system.streams} streams of {bits_per_symbol} bits make {q**system.streams} transmit "
            f"vectors, but at most {MAX_HYPOTHESES} can be searched."
        )
    nodes, symbols = q ** (system.streams - 1), system.times * system.streams * system.frequencies
    metrics, weights = ln.scratch("mimo-terms", (2, nodes, lanes.count), np.float32)
    rests = ln.scratch("mimo-rests", (2 * system.streams * nodes, lanes.count), np.float32)
    costs = ln.empty((symbols * q, lanes.padded(frames)), np.float32)
    spec = _Spec(lanes, int(bits_per_symbol))
    _detect(spec, system, points, n0, bool(exact), (metrics, weights), rests, costs)
    return ln.from_panel(costs, frames).reshape(frames, symbols, q)


def separate_streams(
    samples: ArrayLike, n0: float, gain: ArrayLike
) -> tuple[NDArray[np.complex64], NDArray[np.float32]]:
    """Apply the linear MMSE filter to the arrays that `detect_streams` takes.

    Return `(frames, symbols)` samples and gains whose noise plus interference has variance `n0`.

    >>> swapped = np.array([[0, 2], [2, 0]]).reshape(1, 2, 2, 1)
    >>> [part.real.tolist() for part in separate_streams([[[2], [-2]]], 1.0, swapped)]
    [[[-2.0, 2.0]], [[2.0, 2.0]]]
    """
    n0, (frames, system), lanes = usable_n0(n0), _read(samples, gain), ln.Lanes.of("float32")
    shape = system.times * system.streams * system.frequencies, lanes.padded(frames)
    outputs, gains = ln.empty(shape, np.complex64), ln.empty(shape, np.float32)
    _separate(lanes, system, math.sqrt(n0), outputs.view(np.float32), gains)
    return ln.from_panel(outputs, frames), ln.from_panel(gains, frames)


def _read(samples: ArrayLike, gain: ArrayLike) -> tuple[int, _System]:
    y, g = as_numbers(samples, "samples", "iufc"), as_numbers(gain, "gain", "iufc")
    fits = (y.ndim, g.ndim) == (3, 4) and y.shape[:2] == g.shape[:2] and 0 not in g.shape[1:]
    if not fits or y.shape[2] % g.shape[3] or g.shape[2] not in (2, 4):
        raise InputError(
            f"gain {g.shape} and samples {y.shape} must be (frames, antennas, streams, "
            "frequencies), with 2 or 4 streams, and (frames, antennas, times * frequencies)."
        )
    (frames, antennas, streams, width), count = g.shape, ln.Lanes.of("float32").count
    matrix = ln.empty((2 * (antennas + streams) * (streams + 1), count), np.float32)
    triangle = ln.empty((2 * streams * (streams + 1), count), np.float32)
    panels = complex_panel(y, "samples"), complex_panel(g, "gain")
    return frames, _System(*panels, antennas, streams, width, y.shape[2] // width, matrix, triangle)


@ln.unrolled
def _get(lanes: ln.Lanes, array: Any, index: int) -> tuple[ln.Vector, ln.Vector]:
    return ln.load(lanes, array, 2 * index), ln.load(lanes, array, 2 * index + 1)


@ln.unrolled
def _put(array: Any, index: int, re: ln.Vector, im: ln.Vector) -> None:
    ln.store(array, 2 * index, re)
    ln.store(array, 2 * index + 1, im)


@ln.unrolled
def _take_off(lanes: ln.Lanes, array: Any, source: int, target: int, a: Any, b: Any) -> None:
    """array[target] = array[source] - a b."""
    re, im = _get(lanes, array, source)
    _put(array, target, re - (a[0] * b[0] - a[1] * b[1]), im - (a[0] * b[1] + a[1] * b[0]))


@ln.part
def _triangulate(
    lanes: ln.Lanes, system: _System, place: int, column: int, first: int, ridge: float
) -> None:
    """Find [R z] at one time and frequency, with the streams in turn from `first`.

    With a `ridge`, each column of G but the last gains a row of its own that holds it.
    """
    samples, gain, antennas, streams, width, times, matrix, triangle = system
    height, zero = antennas + (streams - 1 if ridge else 0), ln.splat(lanes, 0.0)
    for j in range(streams + 1):
        panel, row, step = samples, place, times * width
        if j < streams:
            panel, row, step = gain, (first + j) % streams * width + place % width, streams * width
        for i in range(antennas):
            re, im = load_complex(lanes, panel, row + i * step, column)
            _put(matrix, j * height + i, re, im)
        for i in range(antennas, height):
            _put(matrix, j * height + i, zero + (ridge if i - antennas == j else 0.0), zero)
    for k in range(streams):
        inverse = scale = zero
        for j in range(k, streams + 1):
            re = im = zero
            for i in range(height):
                a, b = _get(lanes, matrix, k * height + i), _get(lanes, matrix, j * height + i)
                re, im = re + (a[0] * b[0] + a[1] * b[1]), im + (a[0] * b[1] - a[1] * b[0])
            if j == k:
                inverse = ln.select(re > _LEAST_POWER, ln.splat(lanes, 1.0) / re, zero)
                scale = ln.sqrt(inverse)
            _put(triangle, j * streams + k, re * scale, im * scale)
            if j > k and k < streams - 1:
                share = re * inverse, im * inverse
                for i in range(height):
                    a = _get(lanes, matrix, k * height + i)
                    _take_off(lanes, matrix, j * height + i, j * height + i, a, share)


@ln.kernel
def _separate(lanes: ln.Lanes, system: _System, ridge: float, outputs: Any, gains: Any) -> None:
    """With B = (G^H G / N0 + I)^-1 and e = B[t, t], the last row of [R z] for stream t holds the
    gain sqrt(N0 (1 - e) / e), and that gain times the unbiased MMSE estimate."""
    streams, width = system.streams, system.frequencies
    for row in range(len(gains)):
        place, stream = row // (streams * width) * width + row % width, row // width % streams
        for column in range(0, gains.shape[1], lanes.count):
            _triangulate(lanes, system, place, column, stream + 1, ridge)
            ln.store_at(gains, row, column, _get(lanes, system.triangle, streams**2 - 1)[0])
            re, im = _get(lanes, system.triangle, streams**2 + streams - 1)
            low, high = ln.interleave(re, im)
            ln.store_at(outputs, row, 2 * column, low)
            ln.store_at(outputs, row, 2 * column + lanes.count, high)


@ln.kernel
def _detect(
    spec: _Spec,
    system: _System,
    points: Any,
    n0: float,
    exact: bool,
    terms: Any,
    rests: Any,
    costs: Any,
) -> None:
    """Each half of the streams takes a pass, in which the other half comes first and is summed out.

    A term is `weight * exp(-metric / N0)`. A sum takes the least metric of its terms, so it does
    not underflow however large its cost.
    """
    lanes, streams, width, q = spec.lanes, system.streams, system.frequencies, len(points)
    (metrics, weights), half, precision = terms, streams // 2, 1 / n0
    for place in range(system.times * width):
        symbol = place // width * streams * width + place % width
        for column in range(0, costs.shape[1], lanes.count):
            for first in range(0, streams, half):
                _triangulate(lanes, system, place, column, first, 0.0)
                _expand(lanes, system.triangle, streams, points, metrics, rests)
                diagonal = ln.load(lanes, system.triangle, 0)
                for node in range(len(metrics)):
                    _sum_first(spec, diagonal, terms, rests, node, precision, exact)
                if streams == 4:
                    for node in range(q * q):
                        metric, weight = _sum(lanes, terms, node * q, 1, q, precision, exact)
                        ln.store(metrics, node, metric)
                        ln.store(weights, node, weight)
                for k in range(half, streams):
                    row = (symbol + (first + k) % streams * width) * q
                    stride, step = (q, 1) if k == 3 else (1, q)
                    least = ln.splat(lanes, np.inf)
                    for a in range(q):
                        if streams == 4:
                            metric, weight = _sum(
                                lanes, terms, a * stride, step, q, precision, exact
                            )
                        else:
                            metric, weight = ln.load(lanes, metrics, a), ln.load(lanes, weights, a)
                        total = metric - ln.log(weight) * n0
                        ln.store_at(costs, row + a, column, total)
                        least = ln.minimum(least, total)
                    store_costs(lanes, least, precision, costs, row, q, column)


@ln.part
def _expand(
    lanes: ln.Lanes, triangle: Any, streams: int, points: Any, metrics: Any, rests: Any
) -> None:
    """For each choice of all streams but the first, find its metric and what is left of z[0].

    The last stream is the highest digit of a choice. Children overwrite their parents, last first.
    """
    q, nodes, parents = len(points), len(metrics), 1
    ln.store(metrics, 0, ln.splat(lanes, 0.0))
    for k in range(streams):
        re, im = _get(lanes, triangle, streams * streams + k)
        _put(rests, k * nodes, re, im)
    for k in range(streams - 1, 0, -1):
        diagonal = _get(lanes, triangle, k * streams + k)[0]
        for parent in range(parents - 1, -1, -1):
            metric, z = ln.load(lanes, metrics, parent), _get(lanes, rests, k * nodes + parent)
            for a in range(q - 1, -1, -1):
                child, s = parent * q + a, (points[a].real, points[a].imag)
                re, im = z[0] - diagonal * s[0], z[1] - diagonal * s[1]
                ln.store(metrics, child, metric + (re * re + im * im))
                for i in range(k):
                    entry = _get(lanes, triangle, k * streams + i)
                    _take_off(lanes, rests, i * nodes + parent, i * nodes + child, entry, s)
        parents *= q


@ln.unrolled
def _sum_first(
    spec: _Spec, diagonal: ln.Vector, terms: Any, rests: Any, node: int, precision: Any, exact: Any
) -> None:
    """Sum out the first stream. R[0, 0] is real, so the sum is a product of one for each axis."""
    (metrics, weights), axes = terms, min(spec.bits, 2)
    count = 2 ** (spec.bits // axes)
    unit = math.sqrt(3 / (axes * (count**2 - 1)))
    metric, parts = ln.load(spec.lanes, metrics, node), _get(spec.lanes, rests, node)
    if axes == 1:
        metric = metric + parts[1] * parts[1]
    gaps = []
    for part in parts[:axes]:
        errors = [part - diagonal * (level * unit) for level in range(1 - count, count, 2)]
        least, *others = [error * error for error in errors]
        for i, other in enumerate(others):
            least, others[i] = ln.minimum(least, other), ln.maximum(least, other)
        metric = metric + least
        gaps.append([other - least for other in others])

    def weight() -> Any:
        shares = [[ln.exp_neg(gap * precision) for gap in axis] for axis in gaps]
        return ln.tree(operator.mul, [ln.tree(operator.add, axis) + 1 for axis in shares])

    ln.store(metrics, node, metric)
    ln.store(weights, node, ln.when(ln.convert(exact, "uint8"), weight, metric.like(1)))


@ln.part
def _sum(
    lanes: ln.Lanes, terms: Any, start: int, step: int, count: int, precision: float, exact: bool
) -> Any:
    """Return the metric and weight of a sum of terms; of its largest, if not `exact`."""
    metrics, weights = terms
    least = ln.load(lanes, metrics, start)
    for i in range(1, count):
        least = ln.minimum(least, ln.load(lanes, metrics, start + i * step))
    if not exact:
        return least, ln.splat(lanes, 1.0)
    total = ln.splat(lanes, 0.0)
    for i in range(count):
        gap = ln.load(lanes, metrics, start + i * step) - least
        total = total + ln.load(lanes, weights, start + i * step) * ln.exp_neg(gap * precision)
    return least, total
