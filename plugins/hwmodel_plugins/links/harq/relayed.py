"""Slots with a relay that takes over retransmissions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import lanes
from hwmodel.kernels import Soft
from hwmodel_plugins.links.amplified import amplify, second_hop
from hwmodel_plugins.links.harq.exchange import (
    ROUND_TRIP,
    Conditions,
    Packets,
    Slots,
    TransportFormat,
)
from hwmodel_plugins.links.phy_chain import PhyChain

_TO_RELAY, _FROM_RELAY = 1, 2


class RelayedSlots(Slots):
    """The relay is simulated only for packets that are sent again, just before that."""

    def __init__(
        self, format: TransportFormat, conditions: Conditions, frames: Packets, relay: hwmodel.Relay
    ) -> None:
        super().__init__(format, conditions, frames, np.ones(len(frames), np.float32))
        assert relay.gains_db is not None
        self._relay = relay
        self._incoming, self._outgoing = (10 ** (db / 20) for db in relay.gains_db)
        self._heard, self._versions = format.buffers(len(frames)), np.zeros(len(frames), np.int64)

    def send(self, packets: Packets, rv: int, buffers: Soft | None = None, **more: Any) -> Soft:
        """Let the relay hear each packet's last slot, and then spend the next."""
        listening = packets[(self.counters[packets] >= 0) & (self._hops[packets] != _FROM_RELAY)]
        for version in np.unique(self._versions[listening]):
            self._listen(listening[self._versions[listening] == version], int(version))
        self._versions[packets] = rv
        self.count("relayed_slots", packets[self._hops[packets] == _FROM_RELAY])
        return super().send(packets, rv, buffers, **more)

    def _listen(self, packets: Packets, rv: int) -> None:
        assert self._amplitudes is not None
        is_whole = np.array_equal(packets, np.arange(len(self._heard)))
        heard = self._heard if is_whole else self._heard[packets]
        self._hops[packets], self._amplitudes[packets] = _TO_RELAY, self._incoming
        with hwmodel.observed_at("relay"):
            self._carry(packets, rv, self.codewords(packets), heard, scope="relay")
            attempt = self._relay.listen(self.code, heard)
        self._refuse_erasures(attempt)
        if not is_whole:
            self._heard.put(packets[~attempt.ok], heard, ~attempt.ok)
        self._hops[packets] = np.where(attempt.ok, _FROM_RELAY, 0)
        self._amplitudes[packets] = np.where(attempt.ok, self._outgoing, 1)
        # A wrong word that passed the CRC is what the relay sends from now on.
        decided = attempt.word.bits
        wrong = attempt.ok & (hwmodel.kernels.count_errors(self.words(packets), decided) > 0)
        if wrong.any():
            reencoded = lanes.to_panel(self.code.encode(decided[wrong]), self._bit_lanes)
            lanes.move(reencoded, np.arange(wrong.sum()), self._codewords, packets[wrong])


class AmplifiedSlots(Slots):
    """Source and relay take turns: each odd retransmission is the relay's copy of the slot before.

    The source sends the versions that the combiner asks for, in their order.
    """

    _hears_copies = True

    def __init__(
        self, format: TransportFormat, conditions: Conditions, frames: Packets, relay: hwmodel.Relay
    ) -> None:
        super().__init__(format, conditions, frames)
        assert relay.gains_db is not None
        self._relay, self._gains = relay, [10 ** (db / 20) for db in relay.gains_db]
        self._versions = np.zeros((len(frames), self.limit + 1), np.int64)

    def send(self, packets: Packets, rv: int, buffers: Soft | None = None, **more: Any) -> Soft:
        """Spend a slot on each packet, with the version whose turn it is."""
        if any(value is not None for value in more.values()):
            raise hwmodel.InputError(f"relay '{self._relay.name}' forwards only plain slots.")
        numbers = np.minimum(self.counters[packets] + 1, self.limit)
        self._versions[packets, numbers] = rv
        self.count("relayed_slots", packets[numbers % 2 == 1])
        kinds = 2 * self._versions[packets, numbers // 2] + numbers % 2
        if len(np.unique(kinds)) == 1:
            return super().send(packets, int(kinds[0] // 2), buffers)
        whole = self._format.buffers(len(packets)) if buffers is None else buffers
        for kind in np.unique(kinds):
            rows = kinds == kind
            earlier = None if buffers is None else buffers[rows]
            whole.put(rows, super().send(packets[rows], int(kind // 2), earlier))
        return whole

    def _modulated_at(self, packets: Packets) -> NDArray[np.int64]:
        return np.asarray(self._clock[packets] - ROUND_TRIP * (self.counters[packets] % 2))

    def _reception(
        self, chain: PhyChain, packets: Packets, sent: NDArray[np.uint8], scope: str
    ) -> hwmodel.Reception:
        frames, numbers = self._frames[packets], self.counters[packets]
        if not numbers[0] % 2:
            return super()._reception(chain, packets, sent, scope)
        use, clock = self._conditions.transmission, self._clock[packets]
        first = use(frames, numbers - 1, clock - ROUND_TRIP, "relay", _TO_RELAY)
        incoming, outgoing = (np.full(len(packets), gain, np.float32) for gain in self._gains)
        heard = chain.receive(chain.modulate(sent, first), first, incoming)
        second = use(frames, numbers, clock, scope, _FROM_RELAY)
        return second_hop(chain, amplify(self._relay, heard), second, outgoing)
