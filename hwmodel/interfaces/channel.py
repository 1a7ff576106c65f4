"""A channel, and what passes into it and out of it."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.interfaces.plugin import Plugin
from hwmodel.kernels import Draws


@dataclass(frozen=True, eq=False)
class Grid:
    """Where a frame's symbols lie: every frequency of the first time, then of the next."""

    times: NDArray[np.float64]
    """Seconds from the start of the frame."""
    frequencies: NDArray[np.float64]
    """Hertz from the carrier."""
    streams: int = 1
    """Transmit antennas. Each time has every frequency of the first, then of the next."""


@dataclass(frozen=True)
class Transmission:
    """The conditions of one use of a channel. Later releases may add fields."""

    n0: float
    """The variance of a complex noise sample, for symbols of unit energy."""
    draws: Draws
    """The only source of randomness, so that any frame can be replayed."""
    episodes: Draws | None = None
    """For each frame, the draws of its episode, which are the same in all its transmissions.
    None stands for `draws`."""
    starts: NDArray[np.float64] | None = None
    """When each frame starts, in seconds of its episode. None stands for 0."""
    grid: Grid | None = None
    """None stands for one carrier, and a frame too short for the channel to change."""


@dataclass(frozen=True)
class Reception:
    """`samples = gain * symbols + noise`, as the receiver knows it."""

    samples: NDArray[Any]
    """`(frames, symbols)`, or `(frames, antennas, symbols)`. Real samples have only the real part
    of the noise."""
    n0: float
    gain: NDArray[Any] | None = None
    """Of the shape of `samples`. None stands for 1. With several streams it is `(frames, antennas,
    streams, frequencies)`, and `samples` has one value for each time and frequency."""
    transmission: Transmission | None = None
    """That in which the symbols were modulated. Links fill it in, for a receiver of pilots."""

    def combined(self) -> "Reception":
        """Return the reception of one antenna that says as much: maximum-ratio combining."""
        if np.ndim(self.samples) < 3:
            return self
        gain = np.ones_like(self.samples) if self.gain is None else self.gain
        size = np.sqrt((gain.real**2 + gain.imag**2).sum(axis=1))
        matched = (gain.conj() * self.samples).sum(axis=1)
        return Reception(matched / np.where(size > 0, size, 1), self.n0, size, self.transmission)


class Channel(Plugin):
    """Turns symbols into received samples and channel state.

    The mean power of its gains, added over the receive antennas, is 1, unless it has an
    `snr_definition`.
    """

    kind = "channel"
    needs: frozenset[str] = frozenset()
    """The capabilities that the modulator must have."""
    snr_definition: str | None = None
    """What 1 / N0 means, if it is not the SNR after combining the antennas."""

    @abstractmethod
    def transmit(self, symbols: Any, transmission: Transmission) -> Reception:
        """Send `(frames, symbols)` symbols."""
