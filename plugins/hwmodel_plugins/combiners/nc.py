"""The combiners `nc-cc` and `nc-ir`."""

from collections.abc import Mapping
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

import hwmodel
from hwmodel.kernels import Soft
from hwmodel_plugins.combiners.messages import Messages, NetworkCodingParams
from hwmodel_plugins.combiners.nc_receiver import NcReceiver
from hwmodel_plugins.combiners.pairs import Indices, PairCombiner, Pairs, Singles, record_decode


class NcParams(NetworkCodingParams):
    """What `nc-cc` and `nc-ir` share."""

    receiver: Literal["recommended", "literal"] = "recommended"
    """With "literal", the paper's printed formulas, which feed decoders their own outputs."""
    policy: Literal["cyclic", "repeat"] | None = None
    """What a pair's slots carry: the sum and each packet in turn, or always the sum. By default
    "cyclic", and "repeat" for the literal receiver."""
    damping: float | None = Field(None, gt=0, le=1)
    """The share of what a decoder adds that goes into its message. By default 0.25, and 1 for the
    literal receiver."""

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        literal = self.receiver == "literal"
        if literal and self.policy == "cyclic":
            raise hwmodel.InputError(
                "the literal receiver never reads a packet's buffer again, so it needs "
                "policy = 'repeat'."
            )
        self.policy = self.policy or ("repeat" if literal else "cyclic")
        self.damping = self.damping or (1.0 if literal else 0.25)
        return self


class NcCcParams(NcParams):
    """The parameters of `nc-cc`."""

    third_decoder: bool = True
    """Whether the network-coded packet is decoded before it is used."""


class NcIrParams(NcParams):
    """The parameters of `nc-ir`."""

    soft_reencoding: bool = False
    """Whether the messages of parity bits are rebuilt from those of the information bits."""


class NcCc(PairCombiner):
    """Network-coded HARQ with Chase combining: two failed packets share their retransmission."""

    blocks = ("box-plus", "nc-harq-decoder")
    parameters: ClassVar[type[NcParams]] = NcCcParams
    params: NcParams
    episode_packets = 2
    streams_count_alone = False
    keeps_coded = True

    def __init__(self, params: NcParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.cycle = "kij" if params.policy == "cyclic" else "k"

    def receiver(self, code: hwmodel.MotherCode) -> NcReceiver:
        """Return the joint decoder."""
        params = self.params
        message = params.formats.resolve(code.formats["buffer"]) if code.formats else None
        return NcReceiver(
            Messages(code, params.damping or 1.0, params.box_plus, message),
            aided=self.incremental,
            third_decoder=not isinstance(params, NcCcParams) or params.third_decoder,
            literal=params.receiver == "literal",
            soft_reencoding=isinstance(params, NcIrParams) and params.soft_reencoding,
        )

    def check(self, code: hwmodel.MotherCode) -> list[str]:
        """The code must be linear, and give soft outputs on all coded bits."""
        for capability in ("linear", "coded-llr"):
            code.require(capability, f"combiner '{self.name}'")
        if self.receiver(code).soft_reencoding:
            code.require("soft-encode", "combiner.soft_reencoding")
        return super().check(code)

    def storage(self, link: hwmodel.Link) -> Mapping[str, hwmodel.Stored]:
        """A message for each coded bit of two packets and their sum."""
        code = max(link.mother_codes(), key=lambda code: code.size)
        message = self.params.formats.resolve(code.formats["buffer"])
        return {"message": hwmodel.Stored(3 * code.size, message)}

    def keep(self, first: hwmodel.Attempt, packets: Indices) -> Soft:
        """Keep the soft outputs of all coded bits."""
        assert first.coded is not None
        return first.coded[packets]

    def send_sum(self, exchange: hwmodel.Exchange, pairs: Pairs, rv: int) -> Soft:
        """Send the sum of the codewords. The literal receiver forgets earlier ones."""
        i, j = pairs.packets.values()
        earlier = None if self.params.receiver == "literal" else pairs.buffers.get("k")
        # The code is linear, and words are less to gather than codewords.
        total = exchange.code.encode(exchange.words(i) ^ exchange.words(j))
        return exchange.send(j, rv, earlier, network_coded=total)

    def decode_pairs(self, exchange: hwmodel.Exchange, pairs: Pairs) -> dict[str, hwmodel.Attempt]:
        """Run the joint decoder."""
        receiver, j = self.receiver(exchange.code), pairs.packets["j"]
        out = receiver.decode(pairs.buffers, pairs.kept, exchange.meter[j])
        record_decode(exchange, j, pairs.buffers, out, ai=pairs.kept["i"], aj=pairs.kept["j"])
        if receiver.literal:
            pairs.kept = {p: attempt.coded for p, attempt in out.items()}
        return out

    def decode_singles(
        self, exchange: hwmodel.Exchange, singles: Singles, known: str
    ) -> hwmodel.Attempt:
        """Cancel the partner."""
        partner = exchange.code.encode(singles.partner_words)
        messages, meter = self.receiver(exchange.code).messages, exchange.meter[singles.packets]
        return messages.cancel(singles.direct, singles.network_coded, partner, meter)


class NcIr(NcCc):
    """Network-coded HARQ with incremental redundancy: the sum has a new redundancy version."""

    blocks = ("box-plus", "nc-harq-decoder")
    parameters = NcIrParams
    incremental = True
