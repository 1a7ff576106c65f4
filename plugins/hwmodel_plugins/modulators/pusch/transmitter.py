"""A subframe's subcarriers, and the samples that they make (3GPP TS 36.211, 5.3.3 and 5.6)."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from hwmodel import kernels
from hwmodel.kernels import Datapath, Panel
from hwmodel_plugins.modulators.carrier import DATA_SYMBOLS, REFERENCE_SYMBOLS, Carrier

_EXACT = Datapath({})


def subcarriers(
    bits: NDArray[np.uint8], qm: int, reference: NDArray[np.complex64]
) -> NDArray[np.complex64]:
    """Return `(frames, 14 * subcarriers)` values. `reference` is `(2, subcarriers, frames)`."""
    frames, width = len(bits), reference.shape[1]
    symbols = Panel.of(kernels.modulate(bits, qm)).reshaped(len(DATA_SYMBOLS), width)
    spread = _dft(symbols, inverse=False).gathered()[..., :frames] * np.float32(width**-0.5)
    grid = np.empty((14, width, frames), np.complex64)
    for symbol, values in zip(DATA_SYMBOLS, spread, strict=True):
        grid[symbol].real, grid[symbol].imag = values[:, 0], values[:, 1]
    grid[list(REFERENCE_SYMBOLS)] = reference
    return grid.reshape(-1, frames).T


def periods(spectrum: Panel) -> Panel:
    """Turn `(antennas, 14, FFT size)` bins into one period of each symbol, not yet scaled."""
    return _dft(spectrum, inverse=True)


def waveform(carrier: Carrier, symbols: Panel, delay: int = 0, cfo_hz: float = 0.0) -> Panel:
    """Turn `periods` into `(antennas, samples)`, and make the transform unitary.

    A delay moves the subframe within its millisecond, and leaves silence at one end.
    """
    places, shift = _timing(carrier, delay, cfo_hz)
    samples = symbols.reshaped(symbols.shape[0], -1).taken(places, 1)
    return _EXACT.multiply(samples, _EXACT.constants(shift, samples), "samples")


@functools.lru_cache(maxsize=4)
def _timing(
    carrier: Carrier, delay: int, cfo_hz: float
) -> tuple[NDArray[np.int64], NDArray[np.complex128]]:
    """Return each sample's place among the 14 periods, and its factor."""
    size = carrier.fft_size
    symbol, n = carrier.sample_places()
    now = np.arange(len(n))
    then = (now - delay).clip(0, len(n) - 1)
    turns = n[then] / (2 * size) + cfo_hz * now / carrier.sample_rate_hz
    shift = np.exp(2j * np.pi * turns) * (then == now - delay) / np.sqrt(size)
    return symbol[then] * size + n[then] % size, shift


def filled(carrier: Carrier, values: Panel, rb_start: int, others: Panel | None = None) -> Panel:
    """Put `(antennas, 14, subcarriers)` values among the other bins, which by default are 0."""
    (antennas, symbols, width), size = values.shape, carrier.fft_size
    rest = np.zeros_like(values.data[:1]) if others is None else others.data
    rows = np.empty((antennas, symbols, size), np.int32)
    order = carrier.bins(rb_start, size) % size
    rows[..., order[:width]] = values.rows
    rows[..., order[width:]] = len(values.data) + (0 if others is None else others.rows)
    return Panel(np.concatenate([values.data, rest]), rows, values.frames)


def scaled(spectrum: Panel, rms: float) -> Panel:
    """Scale each frame's bins in place, so that its samples have an rms magnitude."""
    energy = _EXACT.power(spectrum.reshaped(-1), "").data[0, 0]
    factors = np.float32(rms * spectrum.rows.size**0.5) / np.sqrt(energy.clip(1e-20))
    # NumPy is slow over short rows, so many bins share one.
    row = np.tile(factors, 2 * math.gcd(len(spectrum.data), 128))
    spectrum.data.reshape(-1, len(row))[...] *= row
    return spectrum


def _dft(x: Panel, inverse: bool) -> Panel:
    return _EXACT.dft(x, [0] * len(_EXACT.radices(x.shape[-1])), "", inverse=inverse)
