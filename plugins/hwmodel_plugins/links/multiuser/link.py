"""K users, one relay that codes across them, and an iterative base station."""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.links.amplified import amplify, is_amplifying, second_hop
from hwmodel_plugins.links.multiuser.interleavers import Interleavers, permutations
from hwmodel_plugins.links.multiuser.members import Decoding, Members
from hwmodel_plugins.links.multiuser.params import MultiuserParams, user_code
from hwmodel_plugins.links.phy_chain import PhyChain
from hwmodel_plugins.links.users import (
    PADDED_EPISODES,
    Stack,
    require_decoder,
    require_input_formats,
)
from hwmodel_plugins.relays.repeat import Copies

# Fewer coded bits in a batch spend their time in Python, and more leave the processor's cache.
_BATCH_BITS = 1 << 19
_MAX_EPISODE_BITS = 1 << 20
_NO_RELAY = "there is no relay, so snr_db has no effect: link.direct_snr_db sets the only SNR."


class Multiuser(hwmodel.Link):
    """Users send to a base station directly, and through a relay that they share.

    A frame is one user's packet, and an episode has one of each user.
    """

    blocks = ("multiuser-decoder",)
    parameters = MultiuserParams
    params: MultiuserParams
    uses = ("code", "modulator", "channel", "relay")
    sweeps: ClassVar[Mapping[str, str]] = {
        "snr_db": "1/sigma^2 of the relay's link in dB: mean received energy per symbol over the "
        "noise variance in one real dimension, which is Es/N0 + 3.01 dB"
    }
    uses_prior = False

    def __init__(self, params: MultiuserParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        relay: hwmodel.Relay = setup.parts["relay"]
        relay.require("multiuser", f"link '{self.name}'")
        codes = [user_code(t, "float") if t else setup.parts["code"] for t in params.codes or [{}]]
        llr = params.resolve_llr(max(code.k / code.n for code in codes))
        self._llr = llr if setup.arithmetic == "fixed" else None
        if self._llr:
            relay.require("fixed", "arithmetic 'fixed'")
        modulator, channel = setup.parts["modulator"], setup.parts["channel"]
        self._amplifier = relay if is_amplifying(relay, channel) else None
        request = hwmodel.GroupRequest(params.users, self._llr)
        self.group = Copies(self._llr) if self._amplifier else relay.group(request)
        if self.group and self._llr and not self.group.extrinsic:
            raise hwmodel.InputError(f"relay '{relay.name}' must set extrinsic in fixed point.")
        self._iterations = params.iterations if self.group and self.group.iterative else 1
        self.codes = self._codes()
        """The code of each user."""
        n, users = self.codes[0].n, params.users
        if n * users > _MAX_EPISODE_BITS:
            raise hwmodel.InputError(
                f"{users} users with {n} coded bits each are over the limit of "
                f"{_MAX_EPISODE_BITS} bits in all. Use shorter codes, or fewer users."
            )
        self._chain = PhyChain(modulator, channel, n, noise_error_db=params.noise_error_db)
        self._quantiser = kernels.Accumulator(
            self._llr, self._llr, self.codes[0].llr_gain, ("link.llr", "")
        )
        self._route = kernels.Route(n, np.arange(n))
        orders = permutations(params.interleaver_seed, users, n) if params.interleavers else None
        self._interleavers = Interleavers(orders)
        self.bits_per_frame, self.episode_frames = max(code.k for code in self.codes), users
        self.padded_frames = users * PADDED_EPISODES
        unit = users * hwmodel.lanes.Lanes.of("int16").count
        unit = math.lcm(unit, *(code.batch_frames for code in self.codes))
        self.batch_frames = unit * max(min(_BATCH_BITS // n, 4096) // unit, 1)

    @classmethod
    def named_plugins(cls, table: Mapping[str, Any]) -> Sequence[tuple[str, str]]:
        """The users' own codes."""
        return [("code", code["name"]) for code in table.get("codes") or () if code]

    def definition(self, key: str) -> str:
        """Take the channel's own, if it has one."""
        if of_channel := self.setup.parts["channel"].snr_definition:
            return f"SNR of the relay's link in dB: 3.01 dB above the {of_channel}"
        return self.sweeps[key]

    def decoders(self) -> Sequence[hwmodel.Code]:
        """Each different code, with soft outputs on its coded bits if the link iterates."""
        return list(dict.fromkeys(self.codes))

    def storage(self, link: hwmodel.Link) -> Mapping[str, hwmodel.Stored]:
        """Each user's direct and relayed values, and the extrinsics that go each way."""
        words = hwmodel.Stored(2 * len(self.codes) * self.codes[0].n)
        return {"llr": words, "relay.extrinsic": words}

    def simulate(self, batch: hwmodel.Batch) -> hwmodel.Outcome:
        """Send a packet of each user, and what the relay makes of them."""
        params, stack = self.params, Stack(batch, self.params.users)
        members = Members(self.codes, stack)
        coded = members.encode()
        direct = self._send(stack, "direct", coded, params.direct_snr_db)
        present = np.full(len(coded), self.group is not None)
        if self.group is None:
            decodings = members.decode([direct])
        elif self._amplifier:
            relayed = self._amplified(stack, self._amplifier, coded, batch.value)
            decodings = members.decode([direct, relayed])
        else:
            if params.user_relay_snr_db is not None:
                with hwmodel.observed_at("relay"):
                    heard = self._send(stack, "to relay", coded, params.user_relay_snr_db)
                    present = members.errors(members.decode([heard], "at_relay.")) == 0
                coded = (coded.T * present).T
            streams = self.group.encode(self._interleavers.bits(coded))
            relayed = self._send(stack, "relayed", streams, batch.value)
            hearing = hwmodel.Hearing(self._interleavers.forward(direct), relayed, present)
            decodings = self._iterate(stack, members, direct, hearing)
        errors, user = members.errors(decodings), np.arange(len(coded)) // stack.width
        counts = {f"bit_errors{k}": errors * (user == k) for k in range(params.users)}
        bits = np.array([code.k for code in self.codes])[user]
        return stack.outcome(errors, counts | {"relayed": present}, bits)

    def summarise(
        self, key: str, value: float, frames: int, counts: Mapping[str, int]
    ) -> dict[str, Any]:
        """Give each user's BER, and the share of the packets that the relay combined."""
        episodes = frames / self.params.users
        rates = [counts[f"bit_errors{k}"] / (episodes * c.k) for k, c in enumerate(self.codes)]
        return {"user_ber": rates, "relayed_share": counts["relayed"] / frames}

    def why_no_loss(self) -> str | None:
        """With no relay the curves are flat."""
        return None if self.group else _NO_RELAY

    def notes(self) -> list[str]:
        """Say which settings have no effect."""
        notes = list(self.group.notes()) if self.group else [_NO_RELAY]
        if self.params.codes and all(self.params.codes):
            notes.append("every user has a table in link.codes, so the table code has no effect.")
        return notes

    def _iterate(
        self, stack: Stack, members: Members, direct: Soft, hearing: hwmodel.Hearing
    ) -> list[Decoding]:
        assert self.group is not None
        decodings: list[Decoding] = []
        for _ in range(self._iterations):
            if decodings:
                prior = members.gained(decodings, self.group.extrinsic)
                hearing = dataclasses.replace(hearing, prior=self._interleavers.forward(prior))
            extrinsic = self.group.decode(hearing)
            stack.count({"extrinsic": extrinsic.tally}, "relay.")
            if self._llr and (observer := hwmodel.Observer.current()).traffic:
                observer.record("multiuser decode", _traffic(hearing, extrinsic, self.params.users))
            decodings = members.decode([direct, self._interleavers.back(extrinsic)])
        return decodings

    def _send(self, stack: Stack, way: str, coded: NDArray[np.uint8], snr_db: float) -> Soft:
        """Return the channel values of one way."""
        return self._quantised(stack, self._chain.send(coded, _use(stack, way, snr_db)))

    def _amplified(
        self, stack: Stack, relay: hwmodel.Relay, coded: NDArray[np.uint8], snr_db: float
    ) -> Soft:
        """Return the channel values of each user's way through a relay that forwards samples."""
        chain, first_db = self._chain, self.params.user_relay_snr_db
        first = _use(stack, "to relay", math.inf if first_db is None else first_db)
        sent = amplify(relay, chain.receive(chain.modulate(coded, first), first))
        reception = second_hop(chain, sent, _use(stack, "relayed", snr_db))
        return self._quantised(stack, chain.demodulate(chain.estimated(reception)))

    def _quantised(self, stack: Stack, llr: NDArray[Any]) -> Soft:
        soft = Soft.zeros(len(llr), self._route.size, self._llr)
        tallies = self._quantiser.add(soft, llr, self._route)
        stack.count_channel(tallies)
        return soft

    def _codes(self) -> list[hwmodel.Code]:
        tables, built = self.params.codes or [{}] * self.params.users, {}
        names = [json.dumps(table, sort_keys=True) for table in tables]
        for name, table in dict(zip(names, tables, strict=True)).items():
            code = user_code(table, self.setup.arithmetic) if table else self.setup.parts["code"]
            if self._iterations > 1:
                code = code.with_coded_llr()
                code.require("coded-llr", f"link '{self.name}' with more than one iteration")
            if self._llr:
                require_input_formats(code, self)
            elif code.input_formats:
                raise hwmodel.InputError(
                    f"code '{code.name}' is in fixed point, and link '{self.name}' is not. "
                    "Create both with the same arithmetic."
                )
            require_decoder(code)
            code.check_sending(self.setup.parts["modulator"], alone=True)
            built[name] = code
        codes = [built[name] for name in names]
        if len({code.n for code in codes}) > 1:
            raise hwmodel.InputError(
                "the relay adds the users' codewords, so they must have one length, not "
                f"{[code.n for code in codes]}. Change the sizes in link.codes."
            )
        if self._llr and len({code.llr_gain for code in codes}) > 1:
            raise hwmodel.InputError(
                "the users share one channel quantiser, so their codes must have one llr_gain, not "
                f"{[code.llr_gain for code in codes]}."
            )
        return codes


def _use(stack: Stack, way: str, snr_db: float) -> hwmodel.Transmission:
    """N0 is twice the variance of a real sample."""
    return hwmodel.Transmission(2 * 10 ** (-snr_db / 10), stack.draws.within(way))


def _traffic(hearing: hwmodel.Hearing, extrinsic: Soft, users: int) -> dict[str, NDArray[Any]]:
    """Return one pass of the relay code's decoder, as `(episodes, users, ...)`."""
    stacks = {
        "direct": hearing.direct.values,
        "relayed": hearing.relayed.values,
        "prior": 0 * extrinsic.values if hearing.prior is None else hearing.prior.values,
        "present": hearing.present.astype(np.uint8),
        "extrinsic": extrinsic.values,
    }
    return {
        name: values.reshape(users, -1, *values.shape[1:]).swapaxes(0, 1)
        for name, values in stacks.items()
    }
