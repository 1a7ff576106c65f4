"""The slots of some packets: what is sent when, and what becomes of each packet."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels, lanes
from hwmodel.kernels import Soft
from hwmodel_plugins.links.phy_chain import PhyChain, gain_of

ROUND_TRIP = 8
"""Subframes of 1 ms from one slot of a packet, or of a pair, to its next."""
MAX_RETRANSMISSIONS = 15

# The LLRs of so many bits stay in the processor's cache on their way into the soft buffers.
_CHUNK_BITS = 1 << 19
# Where no LLR is stored, only the bits that are sent take room.
_DEFERRED_BITS = 1 << 22
_LOST = f"llr{kernels.UNDERFLOW}"

Packets = NDArray[np.int64]


class TransportFormat:
    """A code and a modulator, ready for a channel."""

    def __init__(
        self,
        code: hwmodel.MotherCode,
        modulator: hwmodel.Modulator,
        channel: hwmodel.Channel,
        noise_error_db: float = 0.0,
    ) -> None:
        self.code, width = code, code.symbol_bits
        self.size = code.size if width is None else code.size // width << width
        """The values in a soft buffer."""
        self.chains = {
            rv: PhyChain(modulator, channel, len(code.route(rv).places), width, rv, noise_error_db)
            for rv in code.versions
        }
        formats = code.formats.get("llr"), code.formats.get("buffer")
        signals = "code.llr" if width is None else "", "buffer"
        self.accumulator = kernels.Accumulator(*formats, code.gain, signals)
        self._symbol_routes: dict[int, kernels.Route] = {}

    def buffers(self, packets: int) -> Soft:
        """Return soft buffers that know nothing."""
        return Soft.zeros(packets, self.size, self.code.formats.get("buffer"))

    def symbol_route(self, rv: int, width: int) -> kernels.Route:
        """Return where the costs of a version's symbols belong."""
        if rv not in self._symbol_routes:
            first = self.code.route(rv).sent[::width] // width << width
            places = (first[:, None] + np.arange(1 << width)).ravel()
            self._symbol_routes[rv] = kernels.Route(self.size, places)
        return self._symbol_routes[rv]


@dataclass(frozen=True)
class Conditions:
    """What all packets of a batch share."""

    batch: hwmodel.Batch
    episode: int
    limit: int
    acknowledges_erasures: bool = False

    @property
    def n0(self) -> float:
        """The noise density."""
        return float(10 ** (-self.batch.value / 10))

    def transmission(
        self, frames: Packets, number: Any, subframes: Any, scope: str = "slot", hops: Any = 0
    ) -> hwmodel.Transmission:
        """Return the conditions of some packets' transmissions, each with its own `number`.

        Each hop, such as that from a relay, fades on its own.
        """
        draws = self.batch.draws
        return hwmodel.Transmission(
            self.n0,
            draws.within(scope).of(frames * (MAX_RETRANSMISSIONS + 1) + number),
            draws.within("episode").of(frames // self.episode + (hops << 48)),
            subframes * 1e-3,
        )


class Slots(hwmodel.Exchange):
    """Packets of one transport format. `amplitudes` scale them, for tables over many SNRs."""

    _hears_copies = False
    """Whether `_reception` is more than one use of the channel."""

    def __init__(
        self,
        format: TransportFormat,
        conditions: Conditions,
        frames: Packets,
        amplitudes: NDArray[np.float32] | None = None,
    ) -> None:
        self._format, self._conditions, self._frames = format, conditions, frames
        self._amplitudes, batch, count = amplitudes, conditions.batch, len(frames)
        self.code, self.limit = format.code, conditions.limit
        self.recording = hwmodel.Observer.current().traffic
        words = self.code.word(batch.draws.of(frames).bits("source", self.code.payload_bits))
        self.episodes, self.subframes = np.divmod(frames, conditions.episode)
        self.counters, self.acknowledged = np.full(count, -1), np.zeros(count, bool)
        self.meter = hwmodel.Meter(count)
        self._bit_lanes = lanes.Lanes("uint8", lanes.Lanes.of("float32").count)
        self._words = lanes.to_panel(words, self._bit_lanes)
        self._codewords = lanes.to_panel(self.code.encode(self._words.T), self._bit_lanes)
        self._partners, self._clock = np.arange(count), self.subframes - ROUND_TRIP
        self.slots, self.uses, self._hops = np.zeros((3, count), np.int64)
        self.bit_errors = np.full(count, -1)
        """Those of the latest decision, or -1 before the first."""
        self.delay = np.zeros(count, np.int64)
        self.needed = np.zeros(count, np.int64)
        """The lowest `limit` under which the latest decision would have been reached."""
        self.events: dict[str, NDArray[np.int64]] = {}
        self._receptions: list[tuple[Packets, hwmodel.Reception]] | None = None

    def follow(self, earlier: "Slots") -> None:
        """Start each packet one round trip after the last slot of the one that it follows."""
        self._clock = earlier._clock.copy()
        self.subframes = self._clock + ROUND_TRIP

    def words(self, packets: Packets) -> NDArray[np.uint8]:
        """Return the transmitter's words."""
        return self._take(self._words, packets)

    def codewords(self, packets: Packets) -> NDArray[np.uint8]:
        """Return the transmitter's codewords."""
        return self._take(self._codewords, packets)

    def pair(self, older: Packets, younger: Packets) -> None:
        """Make packets partners."""
        if (self.episodes[older] != self.episodes[younger]).any():
            raise hwmodel.InputError("the combiner paired packets of different episodes.")
        self._partners[older], self._partners[younger] = younger, older
        self._clock[older] = self._clock[younger] = np.maximum(*self._clock[[older, younger]])

    def send(
        self,
        packets: Packets,
        rv: int,
        buffers: Soft | None = None,
        *,
        network_coded: NDArray[np.uint8] | None = None,
        order: NDArray[np.int64] | None = None,
    ) -> Soft:
        """Spend a slot on each packet."""
        if rv not in self._format.chains:
            raise hwmodel.InputError(f"the combiner sent version {rv!r}, which the code lacks.")
        self._spend_slot(packets, network_coded is not None)
        self.uses[packets] += self._format.chains[rv].uses
        coded = self.codewords(packets) if network_coded is None else network_coded
        if coded.shape != (len(packets), self.code.size):
            raise hwmodel.InputError(f"the combiner sent {coded.shape} bits, not a codeword each.")
        facts = {"fresh": buffers is None, "network_coded": network_coded is not None}
        buffers = self._format.buffers(len(packets)) if buffers is None else buffers
        self._carry(packets, rv, coded, buffers, order, facts=facts)
        return buffers

    def receive(
        self, packets: Packets, rv: int, buffers: Soft | None = None, **options: Any
    ) -> tuple[Soft, hwmodel.Reception]:
        """Spend a slot on each packet, and keep what the destination receives."""
        kept: list[tuple[Packets, hwmodel.Reception]] = []
        self._receptions = kept
        try:
            buffers = self.send(packets, rv, buffers, **options)
        finally:
            self._receptions = None
        if len({part.samples.shape[1:] for _, part in kept}) != 1:
            raise hwmodel.InputError("receive needs at least one packet, and slots of one shape.")
        heard = np.concatenate([chunk for chunk, _ in kept])
        rows = np.argsort(heard)[np.argsort(np.argsort(packets))]
        samples = np.concatenate([part.samples for _, part in kept])[rows]
        gain = np.concatenate([gain_of(part) for _, part in kept])[rows]
        return buffers, hwmodel.Reception(samples, kept[0][1].n0, gain)

    def _carry(
        self,
        packets: Packets,
        rv: int,
        coded: NDArray[np.uint8],
        buffers: Soft,
        order: NDArray[np.int64] | None = None,
        scope: str = "slot",
        facts: dict[str, bool] | None = None,
    ) -> None:
        """Take codewords through the PHY chain into buffers. Only the destination has `facts`."""
        code, format, width = self.code, self._format, self.code.symbol_bits
        route = code.route(rv) if order is None else code.route(rv).permuted(order)
        into = route if width is None else format.symbol_route(rv, width)
        panel = lanes.to_panel(coded, self._bit_lanes)
        chain, is_kept = format.chains[rv], self._receptions is not None and facts is not None
        is_seen = is_kept or self._hears_copies or self.recording or hwmodel.observing()
        defers = not is_seen and self._amplitudes is None and chain.defers(self._conditions.n0)
        size = max((_DEFERRED_BITS if defers else _CHUNK_BITS) // len(into.places) // 64, 1) * 64
        for first in range(0, len(packets), size):
            chunk = packets[first : first + size]
            sent = lanes.from_panel(lanes.take_rows(panel, route.sent, first, size), len(chunk))
            if (flips := code.scrambling(self._modulated_at(chunk))) is not None:
                sent ^= flips
            llr: Any
            if defers:
                llr = chain.send_later(sent, self._use(chunk, scope)[0])
            elif is_kept or self._hears_copies:
                reception = chain.estimated(self._reception(chain, chunk, sent, scope))
                if self._receptions is not None and is_kept:
                    self._receptions.append((chunk, reception))
                llr = chain.demodulate(reception).reshape(len(chunk), -1)
            else:
                llr = chain.send(sent, *self._use(chunk, scope)).reshape(len(chunk), -1)
            tallies = format.accumulator.add(buffers, llr, into, flips=flips, first=first)
            if width is not None and code.formats and hwmodel.observing():
                word, costs = code.formats["llr"], llr.reshape(-1, 1 << width).astype(np.float64)
                word = replace(word, bits=word.bits - 1, signed=False, overflow="saturate")
                hwmodel.observe("code.llr", word, costs * code.gain, channel=True)
            if facts is None:
                continue
            if width is not None:
                # Most costs of a symbol are meant to saturate, so its decoder counts those.
                self.meter[chunk].count({_LOST: tallies.get(_LOST)})
                if self.recording and code.formats:
                    codes = kernels.quantise(llr, code.formats["llr"], code.gain)[0]
                    sums = buffers.values[first : first + size]
                    self.record("symbol reception", chunk, **facts, rv=rv, llr=codes, buffer=sums)
                continue
            self.meter[chunk].count(tallies)
            if self.recording and code.formats:
                added = slice(None) if route.order is None else np.argsort(route.order)
                self.record(
                    "reception",
                    chunk,
                    **facts,
                    rv=rv,
                    payload_bits=code.payload_bits,
                    places=np.broadcast_to(route.places, llr.shape),
                    llr=kernels.quantise(llr, code.formats["llr"], code.gain)[0][:, added],
                    scrambled=(0 * sent if flips is None else flips)[:, added],
                    buffer=buffers.values[first : first + size],
                )

    def _modulated_at(self, packets: Packets) -> NDArray[np.int64]:
        """Return the subframes whose scrambling the packets' latest slots have."""
        return self._clock[packets]

    def _reception(
        self, chain: PhyChain, packets: Packets, sent: NDArray[np.uint8], scope: str
    ) -> hwmodel.Reception:
        """Return what arrives of the packets' latest slots."""
        use, amplitudes = self._use(packets, scope)
        return chain.receive(chain.modulate(sent, use), use, amplitudes)

    def _use(self, packets: Packets, scope: str) -> tuple[hwmodel.Transmission, Any]:
        """Return the conditions of the packets' latest slots, and any amplitudes."""
        frames, clock, hops = self._frames[packets], self._clock[packets], self._hops[packets]
        use = self._conditions.transmission(frames, self.counters[packets], clock, scope, hops)
        return use, None if self._amplitudes is None else self._amplitudes[packets]

    def acknowledge(self, packets: Packets, attempt: hwmodel.Attempt) -> None:
        """Take the latest decisions. A wrong one that passes its CRC is acknowledged too."""
        if (self.acknowledged[packets] | (self.counters[packets] < 0)).any():
            raise hwmodel.InputError("the combiner decided a packet that is not under way.")
        self._refuse_erasures(attempt)
        payload = self.words(packets)[:, : self.code.payload_bits]
        self.bit_errors[packets] = attempt.word.errors(payload)
        self.acknowledged[packets] = attempt.ok
        self.delay[packets] = self._clock[packets] - self.subframes[packets] + 1
        self.needed[packets] = np.maximum(*self.counters[[packets, self._partners[packets]]])

    def count(self, name: str, packets: Packets) -> None:
        """Count an event."""
        self.events.setdefault(name, np.zeros(len(self._frames), np.int64))[packets] += 1

    def record(self, name: str, packets: Packets, **values: Any) -> None:
        """Give a copy of the values to the observer."""
        if self.recording:
            arrays = {key: v.values if isinstance(v, Soft) else v for key, v in values.items()}
            rows = {key: v if np.ndim(v) else np.full(len(packets), v) for key, v in arrays.items()}
            hwmodel.Observer.current().record(name, {"packet": self._frames[packets], **rows})

    def _refuse_erasures(self, attempt: hwmodel.Attempt) -> None:
        if self._conditions.acknowledges_erasures:
            return
        erased = attempt.ok & kernels.erased(attempt.word.values)
        if erased.any():
            attempt.ok[erased] = False
            if (coded := attempt.coded) is not None:
                # The decoder stopped early, and so left these undefined.
                coded.put(erased, Soft.zeros(int(erased.sum()), len(coded.panel), coded.format))

    def _spend_slot(self, packets: Packets, network_coded: bool) -> None:
        partners = self._partners[packets]
        if network_coded and (partners == packets).any():
            raise hwmodel.InputError("the combiner sent a sum for a packet that has no partner.")
        charged = np.r_[packets, partners] if network_coded else packets
        if (self.acknowledged[charged] | (self.counters[charged] >= self.limit)).any():
            raise hwmodel.InputError(
                "the combiner sent a packet that is acknowledged, or has no retransmission left."
            )
        self.counters[charged] += 1
        self.slots[packets] += 1
        self._clock[packets] = self._clock[partners] = self._clock[packets] + ROUND_TRIP

    def _take(self, panel: NDArray[np.uint8], packets: Packets) -> NDArray[np.uint8]:
        if len(packets) != len(self) or (packets != np.arange(len(self))).any():
            panel = lanes.take(panel.T, packets, self._bit_lanes)
        return lanes.from_panel(panel, len(packets))
