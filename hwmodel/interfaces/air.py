"""Modulators and channels, and what passes between them."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError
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

    def combined(self) -> "Reception":
        """Return the reception of one antenna that says as much: maximum-ratio combining."""
        if np.ndim(self.samples) < 3:
            return self
        gain = np.ones_like(self.samples) if self.gain is None else self.gain
        size = np.sqrt((gain.real**2 + gain.imag**2).sum(axis=1))
        matched = (gain.conj() * self.samples).sum(axis=1)
        return Reception(matched / np.where(size > 0, size, 1), self.n0, size)


class Modulator(Plugin):
    """Maps bits to symbols and back to LLRs. A subclass sets `bits_per_symbol`."""

    kind = "modulator"
    bits_per_symbol: int
    shortcuts: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "demodulate": ("demodulate_symbols",),
        "demodulate_symbols": ("demodulate",),
        "part_grid": ("grid",),
    }
    shortcut_capabilities: ClassVar[Mapping[str, str]] = {
        "symbol-llr": "demodulate_symbols",
        "adaptive": "with_order",
    }

    @abstractmethod
    def modulate(self, bits: Any) -> NDArray[Any]:
        """Map `(frames, n)` bits to `(frames, n / bits_per_symbol)` symbols of unit mean energy."""

    @abstractmethod
    def demodulate(self, reception: Reception) -> NDArray[Any]:
        """Return `(frames, n)` LLRs. Links combine antennas first, unless it has `antennas`."""

    def grid(self, symbols: int) -> Grid | None:
        """Return where a frame of so many symbols lies, or raise `InputError` if it cannot fit."""
        return None

    def part_grid(self, symbols: int, part: int) -> Grid | None:
        """Like `grid`, for redundancy version `part`: short ones may take turns on subcarriers."""
        return self.grid(symbols)

    def demodulate_symbols(self, reception: Reception) -> NDArray[Any]:
        """With `symbol-llr`, return `(frames, symbols, 2^bits_per_symbol)` costs.

        Entry a is ln P(best) / P(a), and a symbol's first bit is the highest bit of a.
        """
        raise InputError(f"modulator '{self.name}' gives only bit LLRs.")

    def with_order(self, bits_per_symbol: int) -> "Modulator":
        """Return the same modulator with another constellation, if it is `adaptive`."""
        raise InputError(f"modulator '{self.name}' has only one constellation.")


class Channel(Plugin):
    """Turns symbols into received samples and channel state.

    The mean power of its gains, added over the receive antennas, is 1.
    """

    kind = "channel"
    needs: frozenset[str] = frozenset()
    """The capabilities that the modulator must have."""
    snr_definition: str | None = None
    """What 1 / N0 means, if it is not the SNR after combining the antennas."""

    @abstractmethod
    def transmit(self, symbols: Any, transmission: Transmission) -> Reception:
        """Send `(frames, symbols)` symbols."""
