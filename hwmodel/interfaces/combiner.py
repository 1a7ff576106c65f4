"""The combiner, and the exchange of packets that the link `harq` lets it steer."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError
from hwmodel.interfaces.channel import Reception
from hwmodel.interfaces.mother import Attempt, Meter, MotherCode
from hwmodel.interfaces.plugin import Plugin
from hwmodel.kernels import Soft

Packets = NDArray[np.int64]
"""Indices of an exchange's packets, none of them twice."""


class Exchange(ABC):
    """Packets of one format that are waiting to be sent, oldest first. Each array is by packet."""

    code: MotherCode
    limit: int
    """The most retransmissions that a packet may have."""
    episodes: NDArray[np.int64]
    subframes: NDArray[np.int64]
    """When each is first sent, counted from the start of its episode."""
    counters: NDArray[np.int64]
    """Retransmissions so far, or -1 before the first transmission."""
    acknowledged: NDArray[np.bool_]
    meter: Meter
    recording: bool = False
    """Whether `record` keeps anything."""

    def __len__(self) -> int:
        return len(self.counters)

    @abstractmethod
    def words(self, packets: Packets) -> NDArray[np.uint8]:
        """Return the transmitter's words. A receiver must not read them."""

    @abstractmethod
    def codewords(self, packets: Packets) -> NDArray[np.uint8]:
        """Return the transmitter's codewords."""

    @abstractmethod
    def send(
        self,
        packets: Packets,
        rv: int,
        buffers: Soft | None = None,
        *,
        network_coded: NDArray[np.uint8] | None = None,
        order: NDArray[np.int64] | None = None,
    ) -> Soft:
        """Spend a slot on each packet, add what arrives to `buffers` or to new ones, return them.

        `network_coded` gives other codewords, which count as a retransmission of both partners.
        With `order`, position m of a slot carries bit `order[m]`.
        """

    def receive(
        self, packets: Packets, rv: int, buffers: Soft | None = None, **options: Any
    ) -> tuple[Soft, Reception]:
        """Like `send`, and also return the slot's samples, gains and noise, by packet.

        They are as the receiver knows them, before it combines its antennas.
        """
        raise InputError("this link does not show its receptions.")

    @abstractmethod
    def pair(self, older: Packets, younger: Packets) -> None:
        """Make packets partners. From now on their slots follow each other."""

    @abstractmethod
    def acknowledge(self, packets: Packets, attempt: Attempt) -> None:
        """Take the packets' latest decisions. Those that pass their CRC are acknowledged.

        An erasure passes no CRC, so its entry of `attempt.ok` is cleared.
        """

    @abstractmethod
    def count(self, name: str, packets: Packets) -> None:
        """Count an event for each of some packets. A result lists the sums under `events`."""

    @abstractmethod
    def record(self, name: str, packets: Packets, **values: Any) -> None:
        """Offer a step's values as traffic for blocks: `Soft`, arrays by packet, or integers."""


class Combiner(Plugin):
    """Decides what is retransmitted, and merges receptions.

    For the link `harq` it has the capability `harq`, and defines `run`. With `plain`, it only
    sends single packets and decodes their buffers, which may then hold symbols or a relay's slots.
    """

    kind = "combiner"
    episode_packets: int = 1
    """The fewest packets that an episode should have, as packets depend on each other."""
    incremental: bool = False
    """Whether it sends more than redundancy version 0."""
    gives_prior: bool = True
    """Whether it may give the code's decoder a-priori values."""

    def check(self, code: MotherCode) -> list[str]:
        """Raise `InputError` unless the combiner can work with a code, and return any notes."""
        return []

    def run(self, exchange: Exchange) -> None:
        """Send every packet until it is acknowledged, or has no retransmission left."""
        raise InputError(f"combiner '{self.name}' does not define run.")
