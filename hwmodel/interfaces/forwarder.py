"""What passes between the link `two-way` and its relay."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.interfaces.channel import Reception
from hwmodel.interfaces.mother import Meter
from hwmodel.kernels import Soft

if TYPE_CHECKING:
    from hwmodel.interfaces.code import Code


@dataclass(frozen=True)
class Heard:
    """What the relay has decoded of some exchanges. Later releases may add fields."""

    snr_db: float
    """The sweep value."""
    llr: Soft
    """The interleaved LLRs of the information bits: user A's frames, and then user B's."""
    correct: NDArray[np.bool_]
    """For each exchange, whether every decision on both users is right."""
    meter: Meter


@dataclass(frozen=True)
class ForwardRequest:
    """What a two-way relay is built for. Later releases may add fields."""

    code: "Code"
    """The users' code with no tail, in which the relay encodes again."""
    symbols: int
    """The relay's share of an exchange."""
    gain_db: float
    """How far the SNR of the relay's links is above the sweep value."""
    train: Callable[[float, range], Heard]
    """Simulates some exchanges up to the relay, at a sweep value, on noise that no run uses."""
    cached: Callable[[Any, Callable[[], Any]], Any]
    """`hwmodel.cached`, for a result that depends on some inputs and on what `train` gives."""


class Broadcast(NamedTuple):
    """What the relay sends in some exchanges."""

    symbols: NDArray[Any]
    """`(exchanges, symbols)`, of unit mean energy."""
    active: NDArray[np.bool_]
    """Where it sends at all. The receivers know that."""


class Forwarder(ABC):
    """Both ends of the relay's broadcast of the sum of two codewords."""

    @abstractmethod
    def broadcast(self, heard: Heard) -> Broadcast:
        """Do what the relay does."""

    @abstractmethod
    def estimate(self, snr_db: float, reception: Reception, meter: Meter) -> Soft:
        """Return a receiver's LLRs of the sum of the codewords, in their own order."""

    def tables(self, snr_db: float) -> dict[str, Any]:
        """Return what all nodes must know at a sweep value, for the result."""
        return {}

    def notes(self) -> list[str]:
        """Return what the user should know about it."""
        return []
