"""An LTE uplink transport block, from its CRC24A to scrambling; see docs/lte-transport.md."""

import dataclasses
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import fixed, kernels
from hwmodel_plugins.codes.lte_transport_params import LteTransportParams
from hwmodel_plugins.lte.rate_matching import channel_interleaver, selection
from hwmodel_plugins.lte.scrambling import gold_sequence
from hwmodel_plugins.lte.segmentation import CRC_BITS, CodeBlock, segment
from hwmodel_plugins.lte.soft_buffer import Route, SoftBuffer


class LteTransport(hwmodel.Code):
    """An LTE transport block: CRCs, segmentation, turbo code and rate matching.

    >>> code = hwmodel.create("code", "lte-transport", tbs=26, g=400, qm=2)
    >>> out = code.decode(1.0 - 2.0 * code.encode(np.ones(26, int), rv=2), rv=2)
    >>> int(out.bits.sum()), bool(out.crc_ok)
    (26, True)
    """

    parameters = LteTransportParams
    params: LteTransportParams
    capabilities = frozenset({"fixed", "prior", "crc", "rate-compatible"})

    def __init__(self, params: LteTransportParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.k, self.n, self._qm = (cast(int, size) for size in (params.tbs, params.g, params.qm))
        self.blocks = segment(self.k)
        if self.n < len(self.blocks) * self._qm:
            raise hwmodel.InputError(
                f"g = {self.n} leaves no symbol for some of the {len(self.blocks)} code blocks."
            )
        options = params.options(setup.arithmetic)
        wirings = {block.k: kernels.Wiring.lte(block.k) for block in self.blocks}
        self._encoders = {k: kernels.Encoder(wiring) for k, wiring in wirings.items()}
        self._decoders = {k: kernels.Decoder(wiring, options) for k, wiring in wirings.items()}
        self._signals = options.signals
        self._llr = params.formats.llr.resolve(options.signals.llr) if options.signals else None
        self._buffer_kind = (
            self.blocks[-1].mother.stop,
            self._signals.llr if self._signals else None,
        )
        self._routes: dict[int, Route] = {}
        self.batch_frames = self._decoders[self.blocks[0].k].plan().spec.lanes.count
        if params.scrambling is None:
            self.capabilities |= {"linear"}
        if params.parity_output:
            self.capabilities |= {"coded-llr"}

    def encode(self, bits: Any, *, rv: int = 0, subframe: int = 0) -> NDArray[np.uint8]:
        """Encode `(frames, tbs)` bits to the `(frames, g)` of one redundancy version."""
        given = fixed.as_bits(bits)
        payload = fixed.as_frames(given, "bits", self.k)
        whole = np.vstack([payload.T, kernels.crc(payload, "24A").T])
        mother = np.empty((self.blocks[-1].mother.stop, len(payload)), np.uint8)
        for block in self.blocks:
            word = np.zeros((block.k, len(payload)), np.uint8)
            word[block.carried] = whole[block.payload]
            if self.blocks[1:]:
                word[-CRC_BITS:] = kernels.crc(word[:-CRC_BITS].T, "24B").T
            mother[block.mother] = self._encoders[block.k].encode(word.T).T
        sent = (mother[self._route(rv).places] ^ self._scrambling(subframe)[:, None]).T
        return np.asarray(sent[0] if given.ndim == 1 else sent)

    def decode(
        self,
        llr: Any,
        *,
        prior: Any = None,
        state: Any = None,
        iterations: int | None = None,
        rv: int = 0,
        subframe: int = 0,
    ) -> hwmodel.Decoded:
        """Decode the `(frames, g)` LLRs of one transmission."""
        return self._decode(llr, prior, state, iterations, rv, subframe, raw=False)

    def decode_raw(
        self,
        codes: Any,
        *,
        prior: Any = None,
        state: Any = None,
        iterations: int | None = None,
        rv: int = 0,
        subframe: int = 0,
    ) -> hwmodel.Decoded:
        """Like `decode`, for codes of `formats.llr`, with a prior in codes of `formats.prior`."""
        return self._decode(codes, prior, state, iterations, rv, subframe, raw=True)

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
        given = kernels.read_llr(llr, "llr", self._llr, raw)
        frames = len(fixed.as_frames(given, "llr", self.n))
        buffer = self._own(
            SoftBuffer.empty(frames, *self._buffer_kind) if buffer is None else buffer
        )
        if len(buffer.values) != frames:
            raise hwmodel.InputError(f"buffer has {len(buffer.values)} frames, and llr {frames}.")
        signs = 1 - 2 * self._scrambling(subframe).astype(np.int8)
        return buffer.plus(given, signs, self._route(rv), self._llr, self.params.llr_gain)

    def decode_buffer(
        self,
        buffer: SoftBuffer,
        *,
        prior: Any = None,
        iterations: int | None = None,
        raw: bool = False,
    ) -> hwmodel.Decoded:
        """Decode `(frames, ...)` soft buffers. `coded_llr` is in the order of their values."""
        beliefs = self._beliefs(prior, len(self._own(buffer).values), raw)
        outputs = [self._decode_block(block, buffer, beliefs, iterations) for block in self.blocks]
        carried = [
            out.soft[:, block.carried].T for block, out in zip(self.blocks, outputs, strict=True)
        ]
        soft = np.vstack(carried).T
        decided = (soft < 0).view(np.uint8)
        passes = kernels.crc(decided[:, : self.k], "24A") == decided[:, self.k :]
        coded = [out.coded_soft.T for out in outputs if out.coded_soft is not None]
        inner = [name for name in outputs[0].tallies if name not in ("llr", "prior")]
        tallies = {n: hwmodel.Tally(*np.sum([out.tallies[n] for out in outputs], 0)) for n in inner}
        return hwmodel.Decoded(
            soft[:, : self.k],
            np.vstack(coded).T if coded else None,
            outputs[0].format,
            self.params.llr_gain,
            iterations=np.max([np.asarray(out.iterations) for out in outputs], axis=0),
            tallies={**buffer.tallies, **tallies},
            crc_ok=passes.all(axis=1),
        ).warn_if_badly_scaled()

    def _decode(
        self,
        llr: Any,
        prior: Any,
        state: Any,
        iterations: int | None,
        rv: int,
        subframe: int,
        raw: bool,
    ) -> hwmodel.Decoded:
        if state is not None:
            self.require("resumable", "the argument state")
        buffer = self.receive(llr, rv=rv, subframe=subframe, raw=raw)
        out = self.decode_buffer(buffer, prior=prior, iterations=iterations, raw=raw)
        if out.coded_soft is not None:
            signs = 1 - 2 * self._scrambling(subframe).astype(
                np.int32 if out.format else np.float32
            )
            sent = out.coded_soft[:, self._route(rv).places] * signs
            # The most negative code has no opposite.
            out = dataclasses.replace(out, coded_soft=out.format.fit(sent) if out.format else sent)
        if fixed.as_numbers(llr, "llr").ndim > 1:
            return out
        arrays = ("soft", "coded_soft", "iterations", "crc_ok")
        first = {name: getattr(out, name)[0] for name in arrays if getattr(out, name) is not None}
        return dataclasses.replace(out, **first)

    def _own(self, buffer: SoftBuffer) -> SoftBuffer:
        kind = isinstance(buffer, SoftBuffer) and (buffer.values.shape[1], buffer.format)
        if kind != self._buffer_kind:
            raise hwmodel.InputError("buffer must come from this code's receive.")
        return buffer

    def _beliefs(self, prior: Any, frames: int, raw: bool) -> NDArray[Any] | None:
        """Return a prior as the decoders take it, with zeros for the CRC24A."""
        if prior is None:
            return None
        word = self._signals.prior if self._signals else None
        values = kernels.read_llr(prior, "prior", word, raw)
        fixed.refuse_nan(values, "prior")
        if len(fixed.as_frames(values, "prior", self.k)) != frames:
            raise hwmodel.InputError(f"prior {values.shape} must have llr's {frames} frames.")
        if word is not None:
            values = (
                word.check(values, "prior")
                if raw
                else word.quantize(values.astype(float) * self.params.llr_gain)
            )
        return np.pad(np.atleast_2d(values), [(0, 0), (0, CRC_BITS)])

    def _decode_block(
        self,
        block: CodeBlock,
        buffer: SoftBuffer,
        beliefs: NDArray[Any] | None,
        iterations: int | None,
    ) -> hwmodel.Decoded:
        values = buffer.values[:, block.mother]
        if block.fillers:
            # Fillers are zeros, and so are the first encoder's parity bits for them.
            values, certain = values.copy("K"), buffer.format.max_code if buffer.format else np.inf
            values[:, 0 : 3 * block.fillers : 3] = values[:, 1 : 3 * block.fillers : 3] = certain
        prior = None
        if beliefs is not None:
            prior = np.zeros((len(values), block.k), beliefs.dtype)
            prior[:, block.carried] = beliefs[:, block.payload]
        count = self.params.iterations if iterations is None else iterations
        return self._decoders[block.k].decode(
            values,
            prior=prior,
            iterations=count,
            raw=buffer.format is not None,
            monitor=self.monitor,
        )

    def _route(self, rv: int) -> Route:
        if rv not in range(4):
            raise hwmodel.InputError(f"rv must be 0, 1, 2 or 3, not {rv!r}.")
        if rv not in self._routes:
            n_symb = self.params.n_symb if self.params.interleave else 1
            order = channel_interleaver(self.n, self._qm, n_symb)
            self._routes[rv] = Route.of(selection(self.blocks, self.n, self._qm, int(rv)), order)
        return self._routes[rv]

    def _scrambling(self, subframe: int) -> NDArray[np.uint8]:
        if subframe not in range(10):
            raise hwmodel.InputError(f"subframe must be 0 to 9, not {subframe!r}.")
        if (own := self.params.scrambling) is None:
            return np.zeros(self.n, np.uint8)
        return gold_sequence(own.rnti << 14 | int(subframe) << 9 | own.cell_id, self.n)
