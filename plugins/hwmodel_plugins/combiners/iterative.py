"""The combiners `iterative-nc-cc` and `iterative-nc-ir`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

import hwmodel
from hwmodel import kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.combiners.iterative_receiver import Earlier, IterativeReceiver, Option
from hwmodel_plugins.combiners.messages import Messages, NetworkCodingParams
from hwmodel_plugins.combiners.pairs import Indices, PairCombiner, Pairs, Singles, record_decode
from hwmodel_plugins.combiners.permutation import permutation

_EPISODE_PACKETS = 20


def _roman(value: Any) -> Any:
    return {"1": "I", "2": "II", "3": "III", "NONE": "none"}.get(str(value).upper(), value)


OptionName = Annotated[Option, BeforeValidator(_roman)]


class IterativeParams(NetworkCodingParams):
    """The parameters of `iterative-nc-cc` and `iterative-nc-ir`."""

    option: OptionName = "I"
    """What is interleaved: I the sum of the words, II the bits sent, III the older word."""
    inner: int = Field(1, ge=1, le=kernels.MAX_ITERATIONS)
    """N_H: the iterations of a decoder on each visit."""
    outer: int = Field(8, ge=1, le=kernels.MAX_ITERATIONS)
    """N_V: the most rounds through the three decoders."""
    damping: float = Field(0.5, gt=0, le=1)
    """The share of a decoder's extrinsics that goes into its message. The paper has 1."""
    window: Annotated[int, Field(ge=2, le=1000)] | Literal["pairs"] = 8
    """Two packets pair up if both fail within so many subframes. "pairs" fixes the pairs."""


class IterativeNcCc(PairCombiner):
    """Network-coded HARQ with Chase combining, and three decoders that exchange priors."""

    blocks = ("box-plus", "nc-harq-decoder")
    parameters = IterativeParams
    params: IterativeParams
    streams_count_alone = True
    keeps_coded = False
    gives_prior = True

    def __init__(self, params: IterativeParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.window = None if params.window == "pairs" else params.window
        self.episode_packets = _EPISODE_PACKETS if self.window else 2

    def receiver(self, code: hwmodel.MotherCode) -> IterativeReceiver:
        """Return the joint decoder."""
        params = self.params
        message = params.formats.resolve(code.formats["buffer"]) if code.formats else None
        messages = Messages(code, params.damping, params.box_plus, message)
        return IterativeReceiver(messages, params.option, params.inner, params.outer)

    def check(self, code: hwmodel.MotherCode) -> list[str]:
        """The code must take priors, and be linear if codewords are cancelled."""
        code.require("prior", f"combiner '{self.name}'")
        if self.receiver(code).option == "II":
            code.require("linear", "combiner.option = 'II'")
        return super().check(code)

    def storage(self, link: hwmodel.Link) -> Mapping[str, hwmodel.Stored]:
        """A message and an extrinsic value for each bit of two words and their sum."""
        code = max(link.mother_codes(), key=lambda code: code.size)
        message = self.params.formats.resolve(code.formats["buffer"])
        return {
            "message": hwmodel.Stored(3 * code.word_bits, message),
            "code.prior": hwmodel.Stored(1),
            "code.extrinsic": hwmodel.Stored(2 * code.word_bits),
        }

    def keep(self, first: hwmodel.Attempt, packets: Indices) -> Earlier:
        """Keep the soft outputs of the word, and the decoder's state."""
        return Earlier(first.word, first.state)[packets]

    def send_sum(self, exchange: hwmodel.Exchange, pairs: Pairs, rv: int) -> Soft:
        """Encode the sum of the words afresh."""
        code, sources = exchange.code, self.receiver(exchange.code).sources()
        i, j = (exchange.words(packets).T[sources[p]] for p, packets in pairs.packets.items())
        order = permutation(len(code.route(rv).sent)) if self.params.option == "II" else None
        earlier, total = pairs.buffers.get("k"), code.encode((i ^ j).T)
        return exchange.send(pairs.packets["j"], rv, earlier, network_coded=total, order=order)

    def decode_pairs(self, exchange: hwmodel.Exchange, pairs: Pairs) -> dict[str, hwmodel.Attempt]:
        """Run the joint decoder. Only its first run goes on from the first decodes."""
        earlier, pairs.kept, j = pairs.kept, {}, pairs.packets["j"]
        out = self.receiver(exchange.code).decode(pairs.buffers, exchange.meter[j], earlier)
        record_decode(exchange, j, pairs.buffers, out, first=int(bool(earlier)))
        return out

    def decode_singles(
        self, exchange: hwmodel.Exchange, singles: Singles, known: str
    ) -> hwmodel.Attempt:
        """Run it with the partner's bits as certain."""
        receiver, meter = self.receiver(exchange.code), exchange.meter[singles.packets]
        buffers = singles.direct, singles.network_coded
        return receiver.decode_single(*buffers, known, singles.partner_words, meter)


class IterativeNcIr(IterativeNcCc):
    """The same with incremental redundancy: each stream steps through the versions."""

    blocks = ("box-plus", "nc-harq-decoder")
    incremental = True
