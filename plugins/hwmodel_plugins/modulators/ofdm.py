"""Where OFDM puts a frame's symbols, and the signal that they make."""

from dataclasses import dataclass, field

import numpy as np
import scipy
from numpy.typing import NDArray

import hwmodel

SAMPLE_RATE_HZ = 20e6


@dataclass(frozen=True, eq=False)
class OfdmGrid(hwmodel.Grid):
    """A grid that knows its guard interval."""

    guard: int = field(kw_only=True)
    """Samples of cyclic prefix."""


@dataclass(frozen=True)
class Ofdm:
    """OFDM symbols on `streams` antennas. Subcarrier k is bin k of the DFT."""

    streams: int
    subcarriers: int
    guard: int

    def shape(self, symbols: int) -> tuple[int, int, int]:
        """Return the times, streams and frequencies of the smallest grid that holds a frame."""
        if symbols < 1:
            raise hwmodel.InputError(f"a frame must have at least 1 symbol, not {symbols}.")
        width = self.subcarriers
        while width % 2 == 0 and symbols <= self.streams * width // 2:
            width //= 2
        return -(-symbols // (self.streams * width)), self.streams, width

    def grid(self, symbols: int, turn: int) -> OfdmGrid:
        """Return the grid of a frame. A short one starts at subcarrier `turn` modulo its stride."""
        (times, _, width), size = self.shape(symbols), self.subcarriers
        middles = np.arange(times) * (size + self.guard) + self.guard + size / 2
        frequencies = scipy.fft.fftfreq(size, 1 / SAMPLE_RATE_HZ)[self._bins(width, turn)]
        return OfdmGrid(middles / SAMPLE_RATE_HZ, frequencies, self.streams, guard=self.guard)

    def waveform(self, values: NDArray[np.complex64], turn: int) -> NDArray[np.complex64]:
        """Turn `(frames, times, streams, frequencies)` values into `(frames, streams, samples)`."""
        (frames, times, streams, width), size = values.shape, self.subcarriers
        spectrum = np.zeros((frames, streams, times, size), np.complex64)
        spectrum[..., self._bins(width, turn)] = values.swapaxes(1, 2)
        periods = scipy.fft.ifft(spectrum, norm="ortho", overwrite_x=True)
        guarded = periods[..., np.arange(-self.guard, size)]
        return np.asarray(guarded.reshape(frames, streams, times * (size + self.guard)))

    def _bins(self, width: int, turn: int) -> slice:
        stride = self.subcarriers // width
        return slice(turn % stride, None, stride)
