"""The protocol of network-coded HARQ: which packets pair up, and what each slot carries."""

import dataclasses
import itertools
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel.kernels import Soft
from hwmodel_plugins.combiners.common import Chase, plain_decode

Indices = NDArray[np.int64]


@dataclass
class Pairs:
    """Pairs of which neither packet has passed. Keys are i, j and, for their sum, k."""

    packets: dict[str, Indices]
    buffers: dict[str, Soft]
    kept: dict[str, Any]
    """What the receiver keeps of earlier decodes."""

    def retain(self, mask: NDArray[np.bool_]) -> None:
        """Leave out the other pairs. Each array is freed before the next is copied."""
        for part in vars(self).values():
            for p in part:
                part[p] = part[p][mask]


@dataclass
class Singles:
    """Packets whose partners have passed."""

    packets: Indices
    versions_used: Indices
    partner_words: NDArray[np.uint8]
    direct: Soft
    network_coded: Soft

    @classmethod
    def joined(cls, parts: list["Singles"]) -> "Singles":
        """Return the packets of several."""
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        arrays: list[Any] = [
            Soft.joined(c) if isinstance(c[0], Soft) else np.concatenate(c) for c in columns
        ]
        return cls(*arrays)


def fixed_pairs(episodes: Indices, subframes: Indices) -> Indices:
    """Return where a pair starts among failed packets: an even one, and the very next.

    >>> fixed_pairs(np.zeros(5, int), np.array([1, 2, 3, 4, 6])).tolist()
    [1]
    """
    follows = (np.diff(episodes) == 0) & (np.diff(subframes) == 1)
    return np.flatnonzero(follows & (subframes[:-1] % 2 == 0))


def window_pairs(episodes: Indices, subframes: Indices, window: int) -> Indices:
    """Return where a pair starts among failed packets, each of which waits for the next.

    >>> window_pairs(np.zeros(6, int), np.array([0, 7, 8, 16, 17, 18]), 8).tolist()
    [0, 3]
    """
    follows = (np.diff(episodes) == 0) & (np.diff(subframes) < window)
    index = np.arange(len(follows))
    # In a chain of packets that each follow the last in time, every second one starts a pair.
    chain_start = np.maximum.accumulate(np.where(follows, 0, index + 1))
    return np.flatnonzero(follows & ((index - chain_start) % 2 == 0))


class PairCombiner(Chase):
    """Retransmits the sum of two failed packets, and decodes the three together."""

    capabilities = Chase.capabilities - {"plain"}
    cycle = "kij"
    """The streams that a pair's slots carry in turn."""
    window: int | None = None
    """A packet waits for a partner for less than so many subframes. None gives fixed pairs."""
    streams_count_alone: ClassVar[bool]
    """Whether a packet's own repeats choose its redundancy version, and not its counter."""
    keeps_coded: ClassVar[bool]

    @abstractmethod
    def keep(self, first: hwmodel.Attempt, packets: Indices) -> Any:
        """Return what the joint decoder needs of some failed first decodes."""

    @abstractmethod
    def send_sum(self, exchange: hwmodel.Exchange, pairs: Pairs, rv: int) -> Soft:
        """Send the network-coded packets, and return their buffers."""

    @abstractmethod
    def decode_pairs(self, exchange: hwmodel.Exchange, pairs: Pairs) -> dict[str, hwmodel.Attempt]:
        """Decode i and j together."""

    @abstractmethod
    def decode_singles(
        self, exchange: hwmodel.Exchange, singles: Singles, known: str
    ) -> hwmodel.Attempt:
        """Decode packets whose partner, i or j, is known."""

    def run(self, exchange: hwmodel.Exchange) -> None:
        """Send each packet once, then the pairs' slots, then the packets that are left alone."""
        pairs, lone, buffers = self._send_first(exchange)
        singles = self._run_pairs(exchange, pairs) if pairs else {}
        for known, parts in singles.items():
            if parts:
                self._run_singles(exchange, Singles.joined(parts), known)
        if len(lone):
            self.repeat(exchange, lone, buffers)

    def _send_first(self, exchange: hwmodel.Exchange) -> tuple[Pairs | None, Indices, Soft]:
        """Return the pairs, and the other failed packets with their buffers.

        All else is freed, so that the next arrays get memory which is still in the cache.
        """
        packets, pairs = np.arange(len(exchange)), None
        buffers = exchange.send(packets, rv=0)
        first = plain_decode(exchange.code, buffers, exchange.meter, coded=self.keeps_coded)
        # An erasure ends its decode early and leaves nothing to salvage, so it seeks no partner.
        failed = packets[~first.ok]
        exchange.acknowledge(packets, first)
        when = exchange.episodes[failed], exchange.subframes[failed]
        starts = window_pairs(*when, self.window) if self.window else fixed_pairs(*when)
        members, is_lone = {"i": failed[starts], "j": failed[starts + 1]}, ~first.ok
        is_lone[members["i"]] = is_lone[members["j"]] = False
        if len(starts) and exchange.limit:
            exchange.pair(*members.values())
            kept = {p: self.keep(first, chosen) for p, chosen in members.items()}
            del first
            pairs = Pairs(members, {p: buffers[chosen] for p, chosen in members.items()}, kept)
        return pairs, packets[is_lone], buffers[is_lone]

    def _run_pairs(self, exchange: hwmodel.Exchange, pairs: Pairs) -> dict[str, list[Singles]]:
        """Return the packets that are left when their partner, i or j, has passed."""
        sent = dict.fromkeys("ijk", 0)
        singles: dict[str, list[Singles]] = {"i": [], "j": []}

        def used(stream: str) -> int:
            alone = self.streams_count_alone or stream == "k"
            return sent[stream] + (0 if alone else sent["k"])

        for slot, stream in enumerate(itertools.cycle(self.cycle)):
            sent[stream] += 1
            if max(sent["i"], sent["j"]) + sent["k"] > exchange.limit:
                break
            rv = self.version(exchange.code, used(stream))
            if stream == "k":
                pairs.buffers["k"] = self.send_sum(exchange, pairs, rv)
            else:
                exchange.send(pairs.packets[stream], rv, pairs.buffers[stream])
            out = self.decode_pairs(exchange, pairs)
            for p in "ij":
                exchange.acknowledge(pairs.packets[p], out[p])
            failures = 2 - out["i"].ok - out["j"].ok
            for count, case in enumerate(("case_1", "case_2", "case_3") * (slot == 0)):
                exchange.count(case, pairs.packets["j"][failures == count])
            for p, known in ("ij", "ji"):
                if (left := out[known].ok & ~out[p].ok).any():
                    versions, words = np.full(left.sum(), used(p)), out[known].word[left].bits
                    buffers = pairs.buffers[p][left], pairs.buffers["k"][left]
                    singles[known].append(
                        Singles(pairs.packets[p][left], versions, words, *buffers)
                    )
            del out
            if not (failures == 2).any():
                break
            if not (failures == 2).all():
                pairs.retain(failures == 2)
        return singles

    def _run_singles(self, exchange: hwmodel.Exchange, singles: Singles, known: str) -> None:
        p = "j" if known == "i" else "i"

        def decode(rows: Indices, direct: Soft) -> hwmodel.Attempt:
            due = dataclasses.replace(
                singles,
                packets=singles.packets[rows],
                partner_words=singles.partner_words[rows],
                direct=direct,
                network_coded=singles.network_coded[rows],
            )
            attempt = self.decode_singles(exchange, due, known)
            if exchange.recording:
                # The block takes the known partner's codeword as 0 and -1.
                partner = -exchange.code.encode(due.partner_words).astype(np.int8)
                buffers = {p: direct, known: partner, "k": due.network_coded}
                record_decode(
                    exchange, due.packets, buffers, {p: attempt}, known=1 + (known == "j")
                )
            return attempt

        self.repeat(exchange, singles.packets, singles.direct, decode, singles.versions_used)


def record_decode(
    exchange: hwmodel.Exchange,
    packets: Indices,
    buffers: dict[str, Any],
    out: dict[str, hwmodel.Attempt],
    **more: Any,
) -> None:
    """Offer one use of the joint decoder as traffic, under the names of its block's fields."""
    exchange.record(
        "joint decode",
        packets,
        **{f"d{p}": soft for p, soft in buffers.items()},
        **{f"llr_{p}": attempt.word for p, attempt in out.items()},
        **{f"ok_{p}": attempt.ok for p, attempt in out.items()},
        **more,
    )
