"""A relay: what it sends, and how its signal is used."""

from hwmodel.errors import InputError
from hwmodel.interfaces.forwarder import Forwarder, ForwardRequest
from hwmodel.interfaces.group import GroupCode, GroupRequest
from hwmodel.interfaces.mother import Attempt, MotherCode
from hwmodel.interfaces.plugin import Plugin
from hwmodel.kernels import Soft


class Relay(Plugin):
    """Decides what a relay sends, and how its signal is used.

    For the link `harq` it has the capability `harq`, sets `gains_db`, and defines `listen`.
    For the link `multiuser` it has the capability `multiuser`, and defines `group`.
    """

    kind = "relay"
    gains_db: tuple[float, float] | None = None
    """Those of the ways to it and from it, over the direct one. None stands for no relay."""

    def listen(self, code: MotherCode, buffers: Soft) -> Attempt:
        """Take what has arrived of some packets. It retransmits the words that are `ok`."""
        raise InputError(f"relay '{self.name}' does not define listen.")

    def group(self, request: GroupRequest) -> GroupCode | None:
        """Return how it combines a group of users. None stands for no relay."""
        raise InputError(f"relay '{self.name}' does not define group.")

    def forwarder(self, request: ForwardRequest) -> Forwarder:
        """With `two-way`, return what the relay sends to both users, and how they read it."""
        raise InputError(f"relay '{self.name}' does not define forwarder.")
