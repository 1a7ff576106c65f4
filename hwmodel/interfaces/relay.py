"""A relay: what it sends, and how its signal is used."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from hwmodel.errors import InputError
from hwmodel.interfaces.channel import Reception
from hwmodel.interfaces.forwarder import Forwarder, ForwardRequest
from hwmodel.interfaces.group import GroupCode, GroupRequest
from hwmodel.interfaces.mother import Attempt, MotherCode
from hwmodel.interfaces.plugin import Plugin
from hwmodel.kernels import Soft


class Amplified(NamedTuple):
    """A relay sends `factors * reception.samples`, which should have unit mean energy."""

    reception: Reception
    """What it heard, or other samples with the gain and noise that the destination assumes."""
    factors: ArrayLike
    """Real: one for all, or one for each sample. With several streams, one for each antenna and
    frequency."""


class Relay(Plugin):
    """Decides what a relay sends, and how its signal is used.

    For the link `harq` it has the capability `harq`, sets `gains_db`, and defines `listen`.
    For the link `multiuser` it has the capability `multiuser`, and defines `group`.
    With the capability `samples`, every link calls `amplify` instead.
    """

    kind = "relay"
    gains_db: tuple[float, float] | None = None
    """Those of the ways to it and from it, over the direct one. None stands for no relay."""

    def amplify(self, heard: Reception) -> Amplified:
        """Take the samples of one transmission, with their gains, and return what to send on.

        The antennas have been combined, unless there are several streams.
        """
        raise InputError(f"relay '{self.name}' does not define amplify.")

    def listen(self, code: MotherCode, buffers: Soft) -> Attempt:
        """Take what has arrived of some packets. It retransmits the words that are `ok`."""
        raise InputError(f"relay '{self.name}' does not define listen.")

    def group(self, request: GroupRequest) -> GroupCode | None:
        """Return how it combines a group of users. None stands for no relay."""
        raise InputError(f"relay '{self.name}' does not define group.")

    def forwarder(self, request: ForwardRequest) -> Forwarder:
        """With `two-way`, return what the relay sends to both users, and how they read it."""
        raise InputError(f"relay '{self.name}' does not define forwarder.")
