"""The kinds of plugin that a link wires together."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError
from hwmodel.interfaces.plugin import Plugin, Setup
from hwmodel.kernels import Decoded, Draws


class Code(Plugin):
    """Encodes `k` bits to `n`, and decodes LLRs. A subclass sets `k` and `n`."""

    kind = "code"
    k: int
    n: int
    monitor: bool = False
    """While true, a fixed-point decoder also counts the saturations of its inner signals."""
    batch_frames: int = 1
    """The code works best on a multiple of this many frames."""

    def __init__(self, params: Any, setup: Setup) -> None:
        super().__init__(params, setup)
        if setup.arithmetic == "fixed":
            self.require("fixed", "arithmetic 'fixed'")

    def message(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Turn `(frames, k)` random bits into legal input, such as by ending it with its CRC."""
        return bits

    @abstractmethod
    def encode(self, bits: Any) -> NDArray[np.uint8]:
        """Encode `(frames, k)` bits to `(frames, n)`."""

    @abstractmethod
    def decode(
        self, llr: Any, *, prior: Any = None, state: Any = None, iterations: int | None = None
    ) -> Decoded:
        """Decode `(frames, n)` real LLRs, with `(frames, k)` a-priori LLRs if given.

        A `resumable` decoder goes on from the `state` of an earlier output.
        """

    def decode_raw(
        self, codes: Any, *, prior: Any = None, state: Any = None, iterations: int | None = None
    ) -> Decoded:
        """Like `decode`, for integers that are already in the input formats."""
        raise InputError(f"code '{self.name}' does not take raw codes. Pass real LLRs to decode.")


@dataclass(frozen=True)
class Transmission:
    """The conditions of one use of a channel. Later releases may add fields."""

    n0: float
    """The variance of a complex noise sample, for symbols of unit energy."""
    draws: Draws
    """The only source of randomness, so that any frame can be replayed."""


@dataclass(frozen=True)
class Reception:
    """`samples = gain * symbols + noise`, as the receiver knows it."""

    samples: NDArray[Any]
    """`(frames, symbols)`. Real samples have only the real part of the noise."""
    n0: float
    gain: NDArray[Any] | None = None
    """None stands for 1."""


class Modulator(Plugin):
    """Maps bits to symbols and back to LLRs. A subclass sets `bits_per_symbol`."""

    kind = "modulator"
    bits_per_symbol: int

    @abstractmethod
    def modulate(self, bits: Any) -> NDArray[Any]:
        """Map `(frames, n)` bits to `(frames, n / bits_per_symbol)` symbols of unit mean energy."""

    @abstractmethod
    def demodulate(self, reception: Reception) -> NDArray[Any]:
        """Return `(frames, n)` LLRs."""


class Channel(Plugin):
    """Turns symbols into received samples and channel state."""

    kind = "channel"

    @abstractmethod
    def transmit(self, symbols: Any, transmission: Transmission) -> Reception:
        """Send `(frames, symbols)` symbols."""


class Combiner(Plugin):
    """Decides what is retransmitted, and merges receptions.

    No built-in link has a combiner, so its methods are those that its own link asks for.
    """

    kind = "combiner"


class Relay(Plugin):
    """Decides what a relay sends, and how its signal is used.

    No built-in link has a relay, so its methods are those that its own link asks for.
    """

    kind = "relay"
