"""The iterative joint decoder on information bits.

It is that of Lang, Wübben, Dekorsy, Braun and Doetsch, "A Turbo-Like Iterative Decoding Algorithm
for Network Coded HARQ".
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.combiners.messages import Messages
from hwmodel_plugins.combiners.permutation import permutation

Option = Literal["I", "II", "III", "none"]

_Orders = dict[str, NDArray[np.int64]]

# Pairs that have finished stay in their lanes until leaving them out saves this share of work.
_WORTH_GATHERING = 0.25


@dataclass(frozen=True)
class Earlier:
    """What is kept of a failed first decode."""

    word: Soft
    state: Any

    def __getitem__(self, frames: Any) -> "Earlier":
        return Earlier(self.word[frames], None if self.state is None else self.state[frames])


@dataclass(frozen=True)
class IterativeReceiver:
    """Three decoders that give each other priors through the parity check u = a_i + a_j."""

    messages: Messages
    option: Option
    inner: int
    outer: int

    def sources(self) -> dict[str, NDArray[np.int64]]:
        """Return which bits of i and of j each bit of the network-coded word adds."""
        return _sources(self.messages.code.word_bits, self.option)

    def decode(
        self,
        buffers: Mapping[str, Soft],
        meter: hwmodel.Meter,
        earlier: Mapping[str, Earlier] | None = None,
    ) -> dict[str, hwmodel.Attempt]:
        """Decode i and j, going on from their `earlier` decodes if given."""
        return _Rounds(self, buffers, meter, earlier or {}, {}).run()

    def decode_single(
        self,
        direct: Soft,
        network_coded: Soft,
        known: str,
        partner: NDArray[np.uint8],
        meter: hwmodel.Meter,
    ) -> hwmodel.Attempt:
        """Decode packets whose partners, i or j, have the words `partner`."""
        if self.option == "II":
            return self.messages.cancel(
                direct, network_coded, self.messages.code.encode(partner), meter
            )
        p = "j" if known == "i" else "i"
        return _Rounds(self, {p: direct, "k": network_coded}, meter, {}, {known: partner}).run()[p]


class _Rounds:
    """One run of the receiver. Messages are held in the order of packet j's bits."""

    def __init__(
        self,
        receiver: IterativeReceiver,
        buffers: Mapping[str, Soft],
        meter: hwmodel.Meter,
        earlier: Mapping[str, Earlier],
        known: Mapping[str, NDArray[np.uint8]],
    ) -> None:
        self._receiver = receiver
        self._messages = receiver.messages
        self._code = receiver.messages.code
        self._meter, self._buffers, count = meter, dict(buffers), len(buffers["k"])
        self._orders, self._inverses = _orders(self._code.word_bits, receiver.option)
        self._known = {q: bits[:, self._orders.get(q, slice(None))] for q, bits in known.items()}
        self._systematic = {p: soft.at(self._code.information) for p, soft in buffers.items()}
        self._states = {p: first.state for p, first in earlier.items()}
        self._targets = [p for p in "ij" if p in buffers]
        self._live = np.arange(count)
        self._running = np.ones(count, bool)
        self._ok = {p: np.zeros(count, bool) for p in self._targets}
        self._results: dict[str, Soft] = {}
        self._m: dict[str, Soft] = {}
        for p in self._targets:
            systematic = self._systematic[p]
            self._m[p] = _reordered(
                self._messages.damped(meter, systematic, earlier[p].word)
                if earlier
                else self._messages.mix("message", meter, (1, systematic)),
                self._orders.get(p),
            )

    def run(self) -> dict[str, hwmodel.Attempt]:
        for number in range(self._receiver.outer):
            for p in ("k", *self._targets):
                self._visit(p, last=number == self._receiver.outer - 1)
            self._running = ~np.all([ok[self._live] for ok in self._ok.values()], axis=0)
            if not self._running.any():
                break
            padded = kernels.soft_lanes(self._buffers["k"].format).padded
            pays = padded(int(self._running.sum())) <= (1 - _WORTH_GATHERING) * padded(
                len(self._live)
            )
            if pays or hwmodel.observing():
                self._gather()
        none = np.zeros(len(self._ok[self._targets[0]]), np.int64)
        return {p: hwmodel.Attempt(self._results[p], self._ok[p], none) for p in self._targets}

    def _visit(self, p: str, last: bool) -> None:
        messages, meter, running = self._messages, self._meter, self._running
        others = [self._m[q] for q in "ijk" if q != p and q not in self._known]
        heard = (
            others[0].flipped(*self._known.values()) if self._known else messages.box_plus(*others)
        )
        is_counted = hwmodel.Observer.current().saturations
        if self._known or is_counted or heard.format != self._code.formats.get("prior"):
            heard = messages.mix("prior", meter, (1, heard), among=running)
        prior = _reordered(heard, self._inverses.get(p))
        # A decoder that cannot go on from a state runs once, in full, on each visit.
        steps: list[int | None] = [None]
        if "resumable" in self._code.capabilities:
            steps = [self._receiver.inner] if p == "k" else [1] * self._receiver.inner
        for number, iterations in enumerate(steps, 1):
            attempt = self._code.decode(
                self._buffers[p],
                prior=prior,
                state=self._states.get(p),
                iterations=iterations,
                stop=False,
            )
            self._states[p] = meter.charge(attempt, running).state
            if p != "k":
                self._judge(p, attempt, last and number == len(steps))
        beta = messages.damping
        terms = (1 - beta, self._systematic[p]), (beta, attempt.word), (-beta, prior)
        message = messages.mix("message", meter, *terms, among=running)
        self._m[p] = _reordered(message, self._orders.get(p))

    def _judge(self, p: str, attempt: hwmodel.Attempt, last: bool) -> None:
        """Keep the soft outputs of a packet's first pass, or of its last iteration."""
        word, ok = attempt.word, self._ok[p]
        if p not in self._results:
            self._results[p] = Soft.zeros(len(ok), len(word.panel), word.format)
        final = np.flatnonzero(~ok[self._live] & (attempt.ok | last))
        if len(final):
            self._results[p].put(self._live[final], word, final)
            ok[self._live[final]] = attempt.ok[final]

    def _gather(self) -> None:
        held: list[Any] = [self._buffers, self._systematic, self._states, self._m, self._known]
        for by_stream in held:
            by_stream.update({p: v[self._running] for p, v in by_stream.items() if v is not None})
        self._live, self._meter = self._live[self._running], self._meter[self._running]
        self._running = np.ones(len(self._live), bool)


def _sources(bits: int, option: Option) -> _Orders:
    shuffled = {"I": "ij", "III": "i"}.get(option, "")
    return {p: permutation(bits) if p in shuffled else np.arange(bits) for p in "ij"}


@functools.lru_cache(maxsize=16)
def _orders(bits: int, option: Option) -> tuple[_Orders, _Orders]:
    """Return what brings a stream's bits into the order of j's, and back, where they differ."""
    sources = _sources(bits, option)
    to_k = np.argsort(sources["j"])
    both = {"i": sources["i"][to_k], "k": to_k}
    orders = {p: order for p, order in both.items() if (order != np.arange(bits)).any()}
    return orders, {p: np.argsort(order) for p, order in orders.items()}


def _reordered(soft: Soft, order: NDArray[np.int64] | None) -> Soft:
    return soft if order is None else soft.at(order)
