"""The stages of the PUSCH receiver. docs/blocks/pusch.md gives the arithmetic of each.

Shapes leave out the frames. Arrays of a few numbers for each frame have the padded frames last.
"""

import functools
import itertools
import math
import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.kernels import Datapath, Panel
from hwmodel_plugins.modulators.carrier import DATA_SYMBOLS, PRB_WIDTH, REFERENCE_SYMBOLS, Carrier
from hwmodel_plugins.modulators.pusch.params import ReceiverParams

NOISE_FLOOR = -11
"""The noise estimate is at least 2 to this power, where the received power is near 1/2."""
PRIOR = 5
"""An offset's correlation gains 2 to this power times the noise, which draws a weak one to 0."""
STEEPNESS = (0.0, 0.5, 0.75, 1.0)
"""The shares of the straight line's slope among which the adaptive estimator chooses."""

_BLOCK = 4
_DATA, _PILOTS = list(DATA_SYMBOLS), list(REFERENCE_SYMBOLS)


def fft(path: Datapath, params: ReceiverParams, iq: Any, rb_start: int, n_prb: int) -> tuple[Panel]:
    """Turn `(antennas, samples)` into the `(antennas, 14, subcarriers)` of an allocation."""
    carrier, advance = params.carrier, params.advance
    bins = carrier.bins(rb_start, PRB_WIDTH * n_prb)
    samples = path.take(iq, "samples").taken(_windows(carrier, advance), 1)
    return (path.dft(samples, params.shifts, "fft", half_bin=True, negated=advance, bins=bins),)


@functools.lru_cache(maxsize=8)
def _windows(carrier: Carrier, advance: int) -> NDArray[Any]:
    """Return the `(14, FFT size)` samples that the transforms take."""
    # The half-subcarrier shift makes a prefix the negative of its symbol's end, so the samples
    # that the early window takes from the prefix go to the end, negated.
    window = np.roll(np.arange(carrier.fft_size) - advance, -advance)
    return np.asarray(carrier.starts()[:, None] + window)


def synchronise(
    path: Datapath, params: ReceiverParams, spectrum: Any, reference: NDArray[np.int32]
) -> tuple[Panel, Panel, Panel]:
    """Scale the subcarriers, estimate the noise, and correct the offsets in time and frequency.

    `reference` has the `(2, subcarriers, padded frames)` angles of the reference symbols. Return
    the `(antennas, 12, subcarriers)` data, the `(antennas, 2, subcarriers)` pilots with the
    reference signal taken out, and the noise density.
    """
    x = path.take(spectrum, "fft")
    (antennas, _, width), frames = x.shape, x.frames
    exponents = _level(x.taken(_PILOTS, 1))

    def turned(symbols: list[int], turns: NDArray[np.int32], signal: str) -> Panel:
        # In fixed point the exponent counts from the last bit, so codes are read as integers.
        whole = x.taken(symbols, 1).as_integers()
        return path.multiply(whole, path.phasors(turns, frames), signal, True, exponents)

    pilots = turned(_PILOTS, reference, "pilots")
    e = pilots.gathered()
    bends = Panel.holding(np.diff(e, 2, axis=2), frames)
    count = 6 * 2 * antennas * (width - 2)
    noise = path.quotient(_energy(path, bends), count, 2 * pilots.fraction, "noise", frames)
    least = 1 << max(noise.fraction + NOISE_FLOOR, 0) if noise.format else 2.0**NOISE_FLOOR
    noise = _limited(noise, least)
    slope = drift = np.zeros(e.shape[-1], np.int32)
    if params.correct_offsets:
        blocks = _sums(e, _BLOCK, frames)
        along = path.correlation(blocks[:, :, 1:], blocks[:, :, :-1])
        across = path.correlation(blocks[:, 1], blocks[:, 0])
        re, im = np.stack([along, across], axis=1)
        per_block, per_slot = path.angles(re + _as_energy(noise, pilots) * 2**PRIOR, im)
        slope, drift = per_block >> 2, (per_slot >> 3) + (per_slot >> 6) + (per_slot >> 9)
    ramp = np.arange(width, dtype=np.int32)[:, None] * slope
    starts = np.arange(14, dtype=np.int32)[:, None, None] * drift
    data = turned(_DATA, ramp + starts[_DATA], "data")
    return data, turned(_PILOTS, reference + ramp + starts[_PILOTS], "pilots"), noise


def estimate(path: Datapath, params: ReceiverParams, pilots: Any, noise: Any) -> tuple[Panel]:
    """Return the `(antennas, 12, subcarriers)` channel of the data symbols."""
    e, reach = path.take(pilots, "pilots"), params.smoothing
    near, counts = _neighbours(e.shape[-1], reach)
    shares = path.constants(np.r_[0, 1 / np.arange(1, 2 * reach + 2)], e)
    smooth = path.dot(e.taken(near, 2), shares.taken(counts, 0), "channel")
    lines = 0.5 + np.outer(np.array(_DATA) - 6.5, STEEPNESS) / 7
    table = path.constants(np.stack([1 - lines, lines], axis=1), e)
    choice = _steepness(path, params, e, path.take(noise, "noise"))
    chosen = np.take_along_axis(table.gathered(), choice.reshape(1, 1, 1, 1, -1), axis=2)
    of_slots = Panel.holding(chosen[:, :, 0], e.frames, table.format)
    return (path.dot(smooth.transposed(0, 2, 1)[:, None], of_slots[:, None], "channel"),)


@functools.lru_cache(maxsize=8)
def _neighbours(width: int, reach: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the subcarriers near each, and how many are allocated: 0 for one that is not."""
    near = np.arange(width)[:, None] + np.arange(-reach, reach + 1)
    inside = (near >= 0) & (near < width)
    return near.clip(0, width - 1), inside * inside.sum(axis=1, keepdims=True)


def _steepness(
    path: Datapath, params: ReceiverParams, pilots: Panel, noise: Panel
) -> NDArray[np.int64]:
    """Return each frame's index into `STEEPNESS`."""
    e, (antennas, _, width) = pilots.gathered(), pilots.shape
    if params.estimator != "adaptive":
        return np.full(e.shape[-1], 3 * (params.estimator == "linear"))
    # Noise alone gives the change from slot to slot a mean energy of two units.
    change = _energy(path, _sums(e[:, 1:] - e[:, :1], PRB_WIDTH, pilots.frames))
    unit = _as_energy(noise, pilots) * (antennas * width)
    return np.asarray(np.sum([change > factor * unit for factor in (3, 6, 12)], axis=0))


def equalise(
    path: Datapath, params: ReceiverParams, data: Any, channel: Any, noise: Any
) -> tuple[Panel, Panel, Panel]:
    """Return the `(12, subcarriers)` combined values, and each symbol's bias and precision."""
    y = path.take(data, "data").transposed(1, 2, 0)
    h = path.take(channel, "channel").transposed(1, 2, 0)
    n0, frames, is_mmse = path.take(noise, "noise"), y.frames, params.equaliser == "mmse"
    density = _wide(n0.gathered()[0]).clip(0)
    ridge = path.rounded(density * is_mmse, n0.fraction, "power", frames)
    inverse = path.reciprocal(path.power(h, "power"), ridge, "reciprocal")
    equalised = path.multiply(path.dot(y, h, "matched", conjugate=True), inverse, "equalised")
    total = _total(inverse.gathered()[:, :, 0], axis=1).clip(0)
    mean = path.quotient(total, y.shape[1], inverse.fraction, "reciprocal", frames)
    error = path.rounded(
        mean.gathered()[:, 0] * density, mean.fraction + n0.fraction, "bias", frames
    )
    one, least = 1 << error.fraction, 1 if error.format else 1e-9
    error = _limited(error, least, one if is_mmse else None)
    bias = Panel(one - error.data * is_mmse, error.rows, frames, error.format)
    nothing = Panel(0 * error.data, error.rows, frames, error.format)
    return equalised, bias, path.reciprocal(error, nothing, "precision")


def despread(path: Datapath, params: ReceiverParams, equalised: Any) -> tuple[Panel]:
    """Apply the unitary inverse DFT to the last axis."""
    z = path.take(equalised, "equalised")
    size = z.shape[-1]
    # After each pass, the shifts so far add up to half of log2 of the size so far, rounded up.
    spans = itertools.accumulate(path.radices(size), operator.mul, initial=1)
    totals = [((span - 1).bit_length() + 1) // 2 for span in spans]
    x = path.dft(z, np.diff(totals).tolist(), "idft", inverse=True)
    return (path.multiply(x, path.constants(2 ** totals[-1] / math.sqrt(size), x), "symbols"),)


def demap(
    path: Datapath, params: ReceiverParams, symbols: Any, bias: Any, precision: Any, qm: int
) -> tuple[Panel]:
    """Return the LLRs of `(12, subcarriers)` symbols, in the order sent."""
    quality = path.take(bias, "bias")[:, None], path.take(precision, "precision")[:, None]
    return (path.demap(path.take(symbols, "symbols"), *quality, qm),)


def _level(x: Panel) -> NDArray[np.int32]:
    """Return the least exponents for which the mean of |re| + |im| is at most 2**exponent."""
    total, count = _total(np.abs(x.gathered()), 2).reshape(-1, x.data.shape[2]).sum(0), x.rows.size
    if x.format:
        return np.asarray((total > count << np.arange(25)[:, None]).sum(axis=0), np.int32)
    return np.asarray(np.ceil(np.log2((total / count).clip(1e-20))), np.int32)


def _wide(values: NDArray[Any]) -> NDArray[Any]:
    return values.astype(np.int64) if values.dtype.kind == "i" else values


def _total(values: NDArray[Any], axis: int) -> NDArray[Any]:
    """Add up along the subcarriers. Twelve codes fit an int32, in which NumPy adds far faster."""
    runs = values.reshape(*values.shape[:axis], PRB_WIDTH, -1, *values.shape[axis + 1 :])
    return np.asarray(_wide(runs.sum(axis, values.dtype)).sum(axis))


def _sums(e: NDArray[Any], size: int, frames: int) -> Panel:
    """Add up `(antennas, slots, subcarriers, 2, frames)` values over runs of subcarriers."""
    runs = e.reshape(*e.shape[:2], -1, size, *e.shape[3:])
    return Panel.holding(runs.sum(3, e.dtype), frames)


def _energy(path: Datapath, x: Panel) -> NDArray[Any]:
    return np.asarray(path.correlation(x, x)[0])


def _as_energy(noise: Panel, pilots: Panel) -> NDArray[Any]:
    """Return the noise with the fractional bits of a product of pilots, rounded down."""
    density = _wide(noise.gathered()[0])
    grow = 2 * pilots.fraction - noise.fraction
    return density << max(grow, 0) >> max(-grow, 0) if noise.format else density


def _limited(x: Panel, low: float, high: float | None = None) -> Panel:
    return Panel(x.data.clip(low, high), x.rows, x.frames, x.format)
