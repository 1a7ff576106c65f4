"""DFT spreading, and the MMSE receiver that undoes it.

The work is done on panels, whose last axis holds the frames, padded to whole vectors. So sums and
transforms take the same steps for a frame whatever else is in its batch.
"""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from hwmodel import kernels
from hwmodel import lanes as ln

# These keep every value within float32 and the demapper's range. They act only beyond 240 dB.
_LEAST_ERROR = 1e-24
_LARGEST_OUTPUT = 1e14
_LARGEST_N0 = 1e36


def spread(symbols: NDArray[Any], times: int) -> NDArray[np.complex64]:
    """Apply a unitary DFT to each of the `times` runs of `(frames, symbols)` symbols."""
    return _frames(scipy.fft.fft(_panel(symbols, times), axis=1, norm="ortho"), len(symbols))


def despread(values: NDArray[Any], times: int) -> NDArray[np.complex64]:
    """Undo `spread`."""
    return _frames(scipy.fft.ifft(_panel(values, times), axis=1, norm="ortho"), len(values))


def equalise(
    samples: NDArray[Any], gain: NDArray[Any], n0: float, times: int
) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
    """Equalise and despread `(frames, antennas, symbols)` samples.

    Return `(frames, symbols)` samples and gains whose noise plus interference has variance 1.
    """
    frames, antennas, _ = samples.shape
    n0 = min(max(float(n0), 1 / kernels.LLR_LIMIT), _LARGEST_N0)
    matched, power = _match(samples[:, 0], gain[:, 0], times)
    for antenna in range(1, antennas):
        more_matched, more_power = _match(samples[:, antenna], gain[:, antenna], times)
        matched += more_matched
        power += more_power
    weight = 1 / (power + n0)
    mu = (power * weight).mean(axis=1, keepdims=True)
    # This is 1 - mu, which a subtraction would round to 0 at high SNR.
    error = np.maximum(n0 * weight.mean(axis=1, keepdims=True), _LEAST_ERROR)
    matched *= weight
    # Each estimate is mu times the symbol, plus a disturbance of variance mu (1 - mu).
    estimates = scipy.fft.ifft(matched, axis=1, norm="ortho", overwrite_x=True)
    estimates *= 1 / np.where(mu > 0, np.sqrt(mu) * np.sqrt(error), np.inf)
    parts = estimates.view(np.float32)
    np.clip(parts, -_LARGEST_OUTPUT, _LARGEST_OUTPUT, out=parts)
    size = np.repeat(np.sqrt(mu / error).astype(np.complex64), power.shape[1], axis=1)
    return _frames(estimates, frames), _frames(size, frames)


def _match(
    samples: NDArray[Any], gain: NDArray[Any], times: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return one antenna's conj(H) Y and |H|^2."""
    h = _panel(gain, times)
    return np.multiply(h.conj(), _panel(samples, times)), h.real**2 + h.imag**2


def _panel(values: NDArray[Any], times: int) -> NDArray[np.complex64]:
    """Turn `(frames, symbols)` into `(times, subcarriers, padded frames)`."""
    panel = ln.to_panel(values.astype(np.complex64, copy=False), ln.Lanes.of("float32"))
    return panel.reshape(times, len(panel) // times, panel.shape[1])


def _frames(panel: NDArray[Any], frames: int) -> NDArray[np.complex64]:
    times, width, padded = panel.shape
    return ln.from_panel(panel.reshape(times * width, padded), frames)
