"""What a relay does for a group of users, on the link `multiuser`.

Arrays are `(users * episodes, n)`: a frame of user 0 for each episode, then of user 1, and so on.
The relay sends one stream for each user, in the same layout.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hwmodel.fixed import Format
from hwmodel.kernels import Soft


@dataclass(frozen=True)
class GroupRequest:
    """What the link asks a relay for. Later releases may add fields."""

    users: int
    llr: Format | None = None
    """The format of the channel values, in fixed point."""


@dataclass(frozen=True, eq=False)
class Hearing:
    """What the base station knows of a group. Later releases may add fields."""

    direct: Soft
    relayed: Soft
    present: NDArray[np.bool_]
    """For each frame, whether the relay combined it."""
    prior: Soft | None = None
    """What the users' decoders added in the last iteration, in the format `extrinsic`."""


class GroupCode(ABC):
    """The code that a relay lays across its users, one bit position at a time, with its decoder."""

    extrinsic: Format | None = None
    """In fixed point, the format of what `decode` gives, and of its prior."""
    iterative: bool = True
    """Whether `decode` gains from a prior. If not, the link decodes once."""

    @abstractmethod
    def encode(self, coded: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Return the relay's streams. The frames that are not present are all zeros."""

    @abstractmethod
    def decode(self, hearing: Hearing) -> Soft:
        """Return the extrinsic LLR of each bit: all but its own direct value and prior.

        If the observer asks for saturations, the result's `tally` should count them.
        """

    def notes(self) -> list[str]:
        """Return what the user should know about it."""
        return []
