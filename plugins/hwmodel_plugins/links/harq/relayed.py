"""Slots with a relay that takes over the retransmissions."""

from typing import Any

import numpy as np

import hwmodel
from hwmodel import lanes
from hwmodel.kernels import Soft
from hwmodel_plugins.links.harq.exchange import Conditions, Packets, Slots, TransportFormat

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
        heard = self._heard[packets]
        self._hops[packets], self._amplitudes[packets] = _TO_RELAY, self._incoming
        with hwmodel.observed_at("relay"):
            self._carry(packets, rv, self.codewords(packets), heard, scope="relay")
            attempt = self._relay.listen(self.code, heard)
        self._refuse_erasures(attempt)
        self._heard.put(packets[~attempt.ok], heard, ~attempt.ok)
        self._hops[packets] = np.where(attempt.ok, _FROM_RELAY, 0)
        self._amplitudes[packets] = np.where(attempt.ok, self._outgoing, 1)
        # A wrong word that passed the CRC is what the relay sends from now on.
        decided = attempt.word.bits
        wrong = attempt.ok & (hwmodel.kernels.count_errors(self.words(packets), decided) > 0)
        if wrong.any():
            reencoded = lanes.to_panel(self.code.encode(decided[wrong]), self._bit_lanes)
            lanes.move(reencoded, np.arange(wrong.sum()), self._codewords, packets[wrong])
