"""An LTE uplink transport block, from its CRC24A to scrambling.

See docs/systems/lte-transport.md.
"""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import fixed, kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.codes import framing
from hwmodel_plugins.codes.bcjr import BcjrDecoding
from hwmodel_plugins.codes.code_blocks import CodeBlocks
from hwmodel_plugins.codes.lte_transport_params import LteTransportParams
from hwmodel_plugins.codes.soft_buffers import SoftBuffer, SoftBuffers, only_frame
from hwmodel_plugins.lte.rate_matching import channel_interleaver, circular_buffer, selection
from hwmodel_plugins.lte.scrambling import gold_sequence
from hwmodel_plugins.lte.segmentation import CRC_BITS, segment


class LteTransport(BcjrDecoding):
    """An LTE transport block: CRCs, segmentation, turbo code and rate matching.

    >>> code = hwmodel.create("code", "lte-transport", tbs=26, g=400, qm=2)
    >>> out = code.decode(1.0 - 2.0 * code.encode(np.ones(26, int), rv=2), rv=2)
    >>> int(out.bits.sum()), bool(out.crc_ok)
    (26, True)
    """

    blocks = (
        "harq-combiner",
        "turbo-decoder",
        "nc-harq-decoder",
        "harq-receiver",
        "pusch-descrambler",
    )
    parameters = LteTransportParams
    trial_params: ClassVar[Mapping[str, Any]] = {"tbs": 72, "g": 288, "qm": 2}
    params: LteTransportParams
    capabilities = frozenset(
        {"fixed", "prior", "crc", "rate-compatible", "resumable", "adaptive", "constituents"}
    )

    def __init__(self, params: LteTransportParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.k, self.n, self._qm = (cast(int, size) for size in (params.tbs, params.g, params.qm))
        self.code_blocks = segment(self.k)
        if self.n < (count := len(self.code_blocks)) * self._qm:
            raise hwmodel.InputError(
                f"g = {self.n} leaves no symbol for some of the {count} code blocks."
            )
        self.unused_bits = self._beyond_ncb()
        """The coded bits that a limited buffer leaves out."""
        options = params.options(setup.arithmetic)
        llr = params.formats.llr.resolve(options.signals.llr) if options.signals else None
        self._mother = mother = CodeBlocks(
            self.name, self.code_blocks, kernels.Wiring.lte, options, params.iterations, "24A", llr
        )
        mother.code, mother.router = self, self._route
        mother.capabilities |= {"lte-rate-matching"}
        mother.ncb = params.ncb if self.unused_bits else None
        self.decoder = mother.decoder
        self.iterations = params.iterations
        self.llr_gain = mother.gain
        self._longest = kernels.Wiring.lte(self.code_blocks[-1].k)
        self.batch_frames = self.decoder.plan().spec.lanes.count
        self.input_formats = {n: f for n, f in mother.formats.items() if n in ("llr", "prior")}
        self._buffers = SoftBuffers(mother)
        if params.scrambling is None:
            self.capabilities |= {"linear"}
        else:
            base = params.scrambling.rnti << 14 | params.scrambling.cell_id
            mother.scrambler = functools.partial(_scrambling, base, self.n)
        if params.parity_output:
            self.capabilities |= {"coded-llr"}

    def mother(self, request: hwmodel.MotherRequest) -> hwmodel.MotherCode | None:
        """The code blocks before rate matching. The code settles all that a link could ask."""
        if not framing.is_built_in(self):
            return None
        for key, value, reason in (
            ("crc", request.crc not in (None, "24A"), "has the CRC24A"),
            ("sent_bits", request.sent_bits not in (None, self.n), "has g"),
            ("buffer", request.buffer is not None, "has formats.buffer"),
        ):
            if value:
                raise hwmodel.InputError(f"leave link.{key} out: code '{self.name}' {reason}.")
        return self._mother

    def check_sending(self, modulator: hwmodel.Modulator, alone: bool) -> None:
        """The interleaver and a resource allocation are laid out for one kind of symbol."""
        params = self.params
        if alone:
            framing.check_sent_bits(self._mother, [0], "this link")
        if not (params.interleave or params.n_prb):
            return
        for key, value, modulated in (
            ("qm", self._qm, modulator.bits_per_symbol),
            ("n_symb", params.n_symb, getattr(modulator.params, "n_symb", params.n_symb)),
        ):
            if value != modulated:
                user = "interleave" if params.interleave else "n_prb"
                source = f" (from mcs = {params.mcs})" * (key == "qm" and params.mcs is not None)
                raise hwmodel.InputError(
                    f"code.{key} = {value}{source} contradicts modulator '{modulator.name}', which "
                    f"has {modulated}. With code.{user}, the two must agree."
                )

    def storage(self, link: hwmodel.Link) -> Mapping[str, hwmodel.Stored]:
        """One soft buffer, and one decoder for the largest code block."""
        words = self._mother.size - self.unused_bits
        buffers = {"llr": hwmodel.Stored(1), "buffer": hwmodel.Stored(words)}
        return {**super().storage(link), **buffers}

    def constituents(self, bits: NDArray[np.uint8], llr: NDArray[Any]) -> hwmodel.Constituents:
        """Those of one code block, after the first transmission."""
        return self._mother.constituents(self._mother.word(bits), self.receive(llr).soft)

    def resized(self, payload_bits: int, sent_bits: int, bits_per_symbol: int) -> hwmodel.Code:
        """The same decoder, with another `tbs`, `g` and `qm`."""
        sizes = {"tbs": payload_bits, "g": sent_bits, "qm": bits_per_symbol}
        values = self.params.model_dump() | sizes | {"mcs": None, "n_prb": None}
        return hwmodel.create("code", self.name, arithmetic=self.setup.arithmetic, **values)

    def encode(self, bits: Any, *, rv: int = 0, subframe: int = 0) -> NDArray[np.uint8]:
        """Encode `(frames, tbs)` bits to the `(frames, g)` of one redundancy version."""
        given, mother = fixed.as_bits(bits), self._mother
        coded = mother.encode(mother.word(fixed.as_frames(given, "bits", self.k)))
        sent = coded.T[mother.route(rv).sent].T
        if (flips := self._flips(subframe)) is not None:
            sent ^= flips
        return np.asarray(sent[0] if given.ndim == 1 else sent)

    def decode(self, llr: Any, **options: Any) -> hwmodel.Decoded:
        """Decode the `(frames, g)` LLRs of one transmission. It also takes `rv` and `subframe`."""
        return self._decode_sent(llr, False, **options)

    def decode_raw(self, codes: Any, **options: Any) -> hwmodel.Decoded:
        """Like `decode`, for codes of `formats.llr`, with a prior in codes of `formats.prior`."""
        return self._decode_sent(codes, True, **options)

    def receive(
        self,
        llr: Any,
        buffer: SoftBuffer | None = None,
        *,
        rv: int = 0,
        subframe: int = 0,
        raw: bool = False,
    ) -> SoftBuffer:
        """Return a new soft buffer: one transmission, added to an earlier `buffer` if given."""
        return self._buffers.receive(llr, buffer, rv, raw, self._flips(subframe))

    def decode_buffer(
        self,
        buffer: SoftBuffer,
        *,
        prior: Any = None,
        state: Any = None,
        iterations: int | None = None,
        raw: bool = False,
    ) -> hwmodel.Decoded:
        """Decode `(frames, ...)` soft buffers. `coded_llr` is in the order of their values."""
        soft, mother = self._buffers.checked(buffer), self._mother
        beliefs = self._beliefs(prior, len(soft), raw)
        out = mother.decode_as_set(soft, beliefs, state, iterations)
        return hwmodel.Decoded(
            out.word.values[:, : self.k],
            None if out.coded is None else out.coded.values,
            out.word.format,
            self.params.llr_gain,
            out.iterations,
            out.state,
            {**buffer.tallies, **out.tallies},
            crc_ok=out.ok & ~kernels.erased(out.word.values),
        ).warn_if_badly_scaled()

    def _decode_sent(
        self, llr: Any, raw: bool, *, rv: int = 0, subframe: int = 0, **options: Any
    ) -> hwmodel.Decoded:
        buffer = self.receive(llr, rv=rv, subframe=subframe, raw=raw)
        out = self.decode_buffer(buffer, raw=raw, **options)
        if out.coded_soft is not None:
            sent = out.coded_soft[:, self._mother.route(rv).sent]
            if (flips := self._flips(subframe)) is not None:
                sent = np.where(flips, -sent, sent)
            # The most negative code has no opposite.
            out = dataclasses.replace(out, coded_soft=out.format.fit(sent) if out.format else sent)
        return out if fixed.as_numbers(llr, "llr").ndim > 1 else only_frame(out)

    def _beliefs(self, prior: Any, frames: int, raw: bool) -> Soft | None:
        """Return a prior as the decoders take it, with zeros for the CRC24A."""
        if prior is None:
            return None
        word = self.input_formats.get("prior")
        values = kernels.read_llr(prior, "prior", word, raw)
        fixed.refuse_nan(values, "prior")
        if len(fixed.as_frames(values, "prior", self.k)) != frames:
            raise hwmodel.InputError(f"prior {values.shape} must have llr's {frames} frames.")
        if word is not None:
            real = values.astype(float) * self.llr_gain
            hwmodel.observe("code.prior", None if raw else word, real)
            values = word.check(values, "prior") if raw else word.quantize(real)
        return Soft.of(np.pad(np.atleast_2d(values), [(0, 0), (0, CRC_BITS)]), word)

    def _route(self, rv: int) -> kernels.Route:
        n_symb = self.params.n_symb if self.params.interleave else 1
        return _route(self.k, self.n, self._qm, n_symb, rv, self.params.ncb)

    def _beyond_ncb(self) -> int:
        """Return how many coded bits a limited buffer leaves out."""
        unused, ncb = 0, self.params.ncb
        for block in self.code_blocks if ncb else ():
            whole, kept = (len(circular_buffer(block.k, block.fillers, 0, n)) for n in (None, ncb))
            if kept < block.k - block.fillers:
                raise hwmodel.InputError(
                    f"ncb = {ncb} keeps {kept} coded bits of a code block of "
                    f"{block.k - block.fillers} bits, so no packet could be decoded. Raise it."
                )
            unused += whole - kept
        return unused

    def _flips(self, subframe: int) -> NDArray[np.uint8] | None:
        if subframe not in range(10):
            raise hwmodel.InputError(f"subframe must be 0 to 9, not {subframe!r}.")
        return self._mother.scrambling(np.array([int(subframe)]))


@functools.lru_cache(maxsize=4)
def _route(tbs: int, g: int, qm: int, n_symb: int, rv: int, ncb: int | None) -> kernels.Route:
    """A run builds its link several times, and for several arithmetics."""
    blocks = segment(tbs)
    places = selection(blocks, g, qm, rv, ncb)
    order = channel_interleaver(g, qm, n_symb)
    places.flags.writeable = order.flags.writeable = False
    return kernels.Route(blocks[-1].mother.stop, places, order)


def _scrambling(base: int, bits: int, subframe: int) -> NDArray[np.uint8]:
    return gold_sequence(base | subframe << 9, bits)
