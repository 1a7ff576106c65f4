"""Two users who exchange packets, and a relay halfway that broadcasts their sum."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.codes import puncturing
from hwmodel_plugins.codes.formats import LlrFormat
from hwmodel_plugins.links.amplified import amplify, is_amplifying, second_hop
from hwmodel_plugins.links.phy_chain import NoiseError, PhyChain
from hwmodel_plugins.links.two_way import allocation
from hwmodel_plugins.links.two_way.receiver import DistributedDecoder
from hwmodel_plugins.links.users import (
    PADDED_EPISODES,
    Stack,
    decode,
    require_decoder,
    require_input_formats,
)

_BATCH_BITS = 1 << 18
_MAX_SYMBOLS = 1_000_000
# Training holds every index that the relay repeats, so far longer exchanges exhaust the memory.
_MAX_SYMBOLS_A_BIT = 32


class TwoWayParams(hwmodel.Params):
    """The parameters of `two-way`."""

    symbols: int | None = Field(None, ge=2, le=_MAX_SYMBOLS)
    """Of both users and the relay together. By default, what rate 1/2 takes with no relay."""
    user_symbols: int | None = Field(None, ge=1, le=_MAX_SYMBOLS)
    """Each user's part. By default the best one at the lowest SNR at which the rate is achievable,
    half with no relay, and a third with a relay that forwards samples."""
    exponent: float = Field(3.52, gt=0, le=8)
    """Received power falls with the distance to this power."""
    iterations: int = Field(1, ge=1, le=kernels.MAX_ITERATIONS)
    """Of the distributed turbo decoder."""
    extrinsic_limit: float | None = Field(None, gt=0)
    """In `float`: the largest magnitude of its extrinsics. In fixed point their format sets it."""
    formats: LlrFormat = Field(default_factory=LlrFormat)
    """The format of llr: the channel values of a user's signal, at the relay and the other user."""
    noise_error_db: NoiseError = 0.0

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        self.formats.resolve()
        return self


class _Sent(NamedTuple):
    bits: NDArray[np.uint8]
    coded: NDArray[np.uint8]


class TwoWay(hwmodel.Link):
    """Three phases: A sends, B sends, and the relay sends to both.

    Even frames go from A to B, and odd ones back.
    """

    blocks = ("soft-nc-relay",)
    parameters = TwoWayParams
    trial_params: ClassVar[Mapping[str, Any]] = {"symbols": 864, "user_symbols": 288}
    params: TwoWayParams
    uses = ("code", "modulator", "channel", "relay")
    sweeps: ClassVar[Mapping[str, str]] = {
        "snr_db": "SNR in dB: Es/N0 per complex symbol on the direct link between the users"
    }
    episode_frames = 2
    padded_frames = 2 * PADDED_EPISODES

    def __init__(self, params: TwoWayParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        code, self._modulator, self._channel, relay = (setup.parts[kind] for kind in self.uses)
        self.code: hwmodel.Code = code
        relay.require("two-way", f"link '{self.name}'")
        self._amplifier = relay if is_amplifying(relay, self._channel) else None
        relayed = not (self._amplifier or "absent" in relay.capabilities)
        if relayed:
            for capability in ("convolutional", "prior"):
                code.require(capability, f"relay '{relay.name}'")
            for capability in sorted(self._channel.needs):
                relay.require(capability, f"channel '{self._channel.name}'")
        if setup.arithmetic == "fixed":
            relay.require("fixed", "arithmetic 'fixed'")
            if relayed or self._amplifier:
                require_input_formats(code, self)
        require_decoder(code)
        code.check_sending(self._modulator, alone=True)
        self.gain_db = 10 * params.exponent * math.log10(2)
        self.user_symbols, self.relay_symbols = self._allocate(relayed)
        self._route = self._match_rate(self.user_symbols * self._modulator.bits_per_symbol)
        self._chain = PhyChain(
            self._modulator,
            self._channel,
            len(self._route.places),
            noise_error_db=params.noise_error_db,
        )
        self._format = code.input_formats.get("llr")
        channel_format = params.formats.resolve() if self._format else None
        self._quantiser = kernels.Accumulator(
            channel_format, self._format, code.llr_gain, ("link.llr", "code.llr")
        )
        self.bits_per_frame, self.uses_prior = code.k, relayed
        self.batch_frames = 128 * max(round(min(_BATCH_BITS / code.n, 4096) / 128), 1)
        self.forwarder: hwmodel.Forwarder | None = None
        if relayed:
            limit = params.extrinsic_limit if setup.arithmetic == "float" else None
            self._receiver = DistributedDecoder(code, params.iterations, limit)
            request = hwmodel.ForwardRequest(
                self._receiver.codes[1], self.relay_symbols, self.gain_db, self._train, self._cached
            )
            self.forwarder = relay.forwarder(request)

    def definition(self, key: str) -> str:
        """Take the channel's own, if it has one."""
        of_channel = self._channel.snr_definition
        return f"SNR of the direct link in dB: {of_channel}" if of_channel else self.sweeps[key]

    def decoders(self) -> Sequence[hwmodel.Code]:
        """The code, and with a relay the same one left open."""
        return self._receiver.codes if self.forwarder else [self.code]

    def storage(self, link: hwmodel.Link) -> Mapping[str, hwmodel.Stored]:
        """What a receiver keeps of the other user's signal, and of the relay's."""
        words = {"llr": self.code.n, "relay.message": self.code.n, "relay.cost": self.relay_symbols}
        return {name: hwmodel.Stored(count) for name, count in words.items()}

    def notes(self) -> list[str]:
        """Pass on what the relay remarks."""
        return self.forwarder.notes() if self.forwarder else []

    def simulate(self, batch: hwmodel.Batch) -> hwmodel.Outcome:
        """Run the exchange of each frame."""
        stack, snr_db = Stack(batch, 2), batch.value
        if self.forwarder:
            # A forwarder may train on this call.
            self.forwarder.tables(snr_db)
        sent = self._send(stack)
        direct = self._receive(sent, stack, "direct", snr_db)
        if self._amplifier:
            llr = self._amplified(sent, stack, self._amplifier, snr_db + self.gain_db)
            stack.count_channel(self._quantiser.add(direct, llr, self._route))
        if self.forwarder is None:
            out = decode(self.code, direct)
            stack.count(out.tallies, "code.")
            return stack.outcome(kernels.count_errors(sent.bits, out.bits), {})

        shuffle = kernels.Shuffle(stack.episodes, "interleaver", self.code.k)
        heard = self._hear(sent, stack, shuffle, snr_db)
        symbols, active = self.forwarder.broadcast(heard)
        n0, draws = 10 ** (-(snr_db + self.gain_db) / 10), stack.draws.within("broadcast")
        twice = np.tile(symbols.T, 2).T
        reception = self._channel.transmit(twice, hwmodel.Transmission(n0, draws)).combined()
        total = self.forwarder.estimate(snr_db, self._chain.estimated(reception), heard.meter)
        stack.count(heard.meter.tallies, "relay.")
        total.panel[:, ~np.tile(active, 2)] = 0
        interleaved = shuffle.apply(sent.bits.T)
        known = self._receiver.codes[1].encode(np.roll(interleaved, stack.width, axis=1).T)
        decided = self._receiver.decode(direct, total.flipped(known), shuffle, stack)
        counts = {"relay_decoded": np.tile(heard.correct, 2)}
        return stack.outcome(kernels.count_errors(interleaved.T, decided), counts)

    def summarise(
        self, key: str, value: float, frames: int, counts: Mapping[str, int]
    ) -> dict[str, Any]:
        """Give the time allocation, its limits at this SNR, and what the relay did."""
        figures: dict[str, Any] = {"user_symbols": self.user_symbols}
        if self.forwarder or self._amplifier:
            figures["relay_symbols"] = self.relay_symbols
        if self.forwarder is None:
            return figures
        figures["relay_decoded"] = counts["relay_decoded"] / frames
        for prefix, bits in (("", self._modulator.bits_per_symbol), ("gaussian_", None)):
            best = self._best(bits, value)
            for name, number in (("best_share", best.share_a), ("sum_rate", best.sum_rate)):
                figures |= {prefix + name: number, f"{prefix}{name}_interval": [number, number]}
        return figures | self.forwarder.tables(value)

    def _best(self, bits_per_symbol: int | None, snr_db: float) -> allocation.Allocation:
        return allocation.closed_form(allocation.capacities(bits_per_symbol, snr_db, self.gain_db))

    def _allocate(self, relayed: bool) -> tuple[int, int]:
        """Return the symbols of each user, and those of the relay."""
        params, bits, k = self.params, self._modulator.bits_per_symbol, self.code.k
        total = params.symbols or 2 * -(-2 * k // bits)
        per_user = params.user_symbols or total // (3 if self._amplifier else 2)
        if relayed and not params.user_symbols:
            best = functools.partial(self._best, bits)
            lowest_db = allocation.lowest_snr_db(2 * k / total, best)
            per_user = total if lowest_db is None else round(best(lowest_db).share_a * total)
        if total > (most := _MAX_SYMBOLS_A_BIT * self.code.n):
            raise hwmodel.InputError(
                f"link.symbols = {total} are over the limit of {_MAX_SYMBOLS_A_BIT} for each of "
                f"the code's {self.code.n} bits. Lower it to {most}, or use a longer code."
            )
        least = max(per_user, 1) if self._amplifier else int(relayed)
        if total - 2 * per_user < least:
            raise hwmodel.InputError(
                f"link.symbols = {total} are too few for two users with k = {k}"
                f"{' and a relay' * bool(least)}. Raise it, or lower link.user_symbols."
            )
        return per_user, least if self._amplifier else total - 2 * per_user

    def _match_rate(self, bits: int) -> kernels.Route:
        code = self.code
        if bits < code.n:
            code.require("trellis", f"puncturing its {code.n} bits to the {bits} of a user's time")
        if bits < puncturing.protected(code):
            raise hwmodel.InputError(
                f"a user's {self.user_symbols} symbols carry {bits} bits, fewer than the code's "
                f"{puncturing.protected(code)} systematic ones. Raise link.symbols."
            )
        return kernels.Route(code.n, puncturing.matched(code, bits))

    def _send(self, stack: Stack) -> _Sent:
        bits = self.code.message(stack.draws.bits("source", self.code.k))
        return _Sent(bits, self.code.encode(bits).T[self._route.sent].T)

    def _receive(self, sent: _Sent, stack: Stack, way: str, snr_db: float) -> Soft:
        transmission = hwmodel.Transmission(10 ** (-snr_db / 10), stack.draws.within(way))
        llr = Soft.zeros(len(sent.bits), self.code.n, self._format)
        tallies = self._quantiser.add(llr, self._chain.send(sent.coded, transmission), self._route)
        stack.count_channel(tallies, "" if way == "direct" else "relay.")
        return llr

    def _amplified(
        self, sent: _Sent, stack: Stack, relay: hwmodel.Relay, snr_db: float
    ) -> NDArray[Any]:
        """Return the LLRs that a user gets from the relay's sum of both users' samples."""
        chain, n0 = self._chain, 10 ** (-snr_db / 10)
        first, second = (
            hwmodel.Transmission(n0, stack.draws.within(way)) for way in ("to relay", "broadcast")
        )
        symbols = chain.modulate(sent.coded, first)
        total = amplify(relay, chain.receive(symbols, first)).added_to_partner(symbols)
        return chain.demodulate(chain.estimated(second_hop(chain, total, second)))

    def _hear(
        self, sent: _Sent, stack: Stack, shuffle: kernels.Shuffle, snr_db: float
    ) -> hwmodel.Heard:
        with hwmodel.observed_at("relay"):
            out = decode(self.code, self._receive(sent, stack, "to relay", snr_db + self.gain_db))
        stack.count(out.tallies, "relay.code.")
        correct = kernels.count_errors(sent.bits, out.bits).reshape(2, -1).sum(axis=0) == 0
        llr = Soft(
            shuffle.apply(Soft.unchecked(out.soft, out.format).panel), len(sent.bits), out.format
        )
        return hwmodel.Heard(snr_db, llr, correct, hwmodel.Meter(len(llr)))

    def _train(self, snr_db: float, exchanges: range) -> hwmodel.Heard:
        draws = hwmodel.Draws(0, snr_db, 2 * np.array(exchanges)).within("training")
        stack = Stack(hwmodel.Batch("snr_db", snr_db, draws), 2)
        shuffle = kernels.Shuffle(stack.episodes, "interleaver", self.code.k)
        # These exchanges are no part of the batch that first needs the training.
        with hwmodel.Observer().listening():
            return self._hear(self._send(stack), stack, shuffle, snr_db)

    def _cached(self, inputs: Any, compute: Callable[[], Any]) -> Any:
        parts = self.code, self._modulator, self._channel
        tables = [[part.name, part.params.model_dump(mode="json")] for part in parts]
        link_table = self.params.model_dump(mode="json", exclude={"iterations", "extrinsic_limit"})
        # Plugins that are built by hand may share a name, and each has an arithmetic of its own.
        owners = [self, *self.setup.parts.values()]
        builds = [[type(o).__module__, type(o).__qualname__, o.setup.arithmetic] for o in owners]
        return hwmodel.cached([inputs, link_table, tables, builds], owners, compute)
