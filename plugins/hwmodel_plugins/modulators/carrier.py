"""An LTE uplink carrier with the normal cyclic prefix: 3GPP TS 36.211, 5.3.3 and 5.6."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

import hwmodel

PRB_WIDTH = 12
"""Subcarriers in a resource block."""
DATA_SYMBOLS = (0, 1, 2, 4, 5, 6, 7, 8, 9, 11, 12, 13)
"""The symbols of a subframe that hold no reference signal."""
REFERENCE_SYMBOLS = (3, 10)

_SPACING_HZ = 15e3
# Of each symbol of a subframe, as fractions of the useful part of a symbol.
_PREFIXES = np.array([160, 144, 144, 144, 144, 144, 144] * 2) / 2048
_ENDS = np.cumsum(_PREFIXES + 1)


class PilotGrid(hwmodel.Grid):
    """A subframe whose receiver estimates the channel. Fading acts on each subcarrier alone."""

    max_doppler_hz = 1000.0
    """Half the rate of the reference symbols. It would also leak 0.7 % between subcarriers."""

    @staticmethod
    def interference(delays: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the share of an echo's power that would interfere, for delays in seconds."""
        inside = (1 + _PREFIXES.min() - delays * _SPACING_HZ).clip(0, 1)
        return np.asarray(1 - inside**2)


@dataclass(frozen=True)
class Carrier:
    """A carrier of `prbs` resource blocks."""

    prbs: int
    fft_size: int

    def allocations(self) -> list[int]:
        """Return the numbers of resource blocks that have no prime factor above 5."""
        return [n for n in range(1, self.prbs + 1) if 30**n % n == 0]

    def times(self, symbols: int) -> NDArray[np.float64]:
        """Return the middles of the first data symbols, without their prefixes, in seconds."""
        return self.middles()[list(DATA_SYMBOLS[:symbols])]

    def middles(self) -> NDArray[np.float64]:
        """Return the same for all 14 symbols."""
        return np.asarray((_ENDS - 0.5) / _SPACING_HZ)

    @property
    def sample_rate_hz(self) -> float:
        """The rate of the samples that the FFT takes."""
        return self.fft_size * _SPACING_HZ

    def starts(self) -> NDArray[np.int64]:
        """Return the sample at which each symbol's prefix ends."""
        return np.asarray((_ENDS - 1) * self.fft_size, np.int64)

    def sample_places(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return each sample's symbol, and its time in that, which is negative in a prefix."""
        symbol = np.repeat(np.arange(len(_ENDS)), ((_PREFIXES + 1) * self.fft_size).astype(int))
        return symbol, np.arange(len(symbol)) - self.starts()[symbol]

    def frequencies(self, first_prb: int, width: int) -> NDArray[np.float64]:
        """Return the frequencies of `width` adjacent subcarriers, in hertz from the carrier."""
        return (self.bins(first_prb, width) + 0.5) * _SPACING_HZ

    def waveform(self, values: NDArray[np.complex64], first_prb: int) -> NDArray[np.complex64]:
        """Turn `(frames, data symbols, subcarriers)` values into `(frames, samples)` subframes."""
        (frames, symbols, width), size = values.shape, self.fft_size
        spectrum = np.zeros((frames, len(_ENDS), size), np.complex64)
        rows = np.array(DATA_SYMBOLS[:symbols])[:, None]
        spectrum[:, rows, self.bins(first_prb, width)] = values
        periods = scipy.fft.ifft(spectrum, norm="ortho", overwrite_x=True)
        symbol, n = self.sample_places()
        # In a prefix, the half-subcarrier shift negates the symbol's end.
        shift = np.exp(1j * np.pi * n / size).astype(np.complex64)
        return np.asarray(periods[:, symbol, n] * shift)

    def bins(self, first_prb: int, width: int) -> NDArray[np.int64]:
        """Return the FFT's bins of `width` adjacent subcarriers. Low ones are negative."""
        return np.arange(width, dtype=np.int64) + PRB_WIDTH * (2 * first_prb - self.prbs) // 2


CARRIERS = {
    1.4: Carrier(6, 128),
    3: Carrier(15, 256),
    5: Carrier(25, 512),
    10: Carrier(50, 1024),
    15: Carrier(75, 1536),
    20: Carrier(100, 2048),
}
"""By bandwidth in MHz."""
