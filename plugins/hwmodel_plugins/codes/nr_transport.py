"""A transport block of the 5G NR shared channels; see docs/systems/nr-ldpc.md."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import FormatSpec, fixed, kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.codes import framing
from hwmodel_plugins.codes.min_sum import Decode, MinSumCode, MinSumFormats, MinSumParams
from hwmodel_plugins.codes.nr_mother import NrMother
from hwmodel_plugins.codes.soft_buffers import SoftBuffer, SoftBuffers, only_frame
from hwmodel_plugins.nr.transport_block import BLOCK_CRC, MAX_TBS, segment


class NrTransportFormats(MinSumFormats):
    """Those of the decoder, and that of the soft buffer from which it starts."""

    buffer: FormatSpec = Field(default_factory=FormatSpec)


class NrTransportParams(MinSumParams):
    """The parameters of `nr-transport`."""

    tbs: int = Field(ge=1, le=MAX_TBS)
    """Payload bits in a transport block."""
    rate_x1024: float = Field(gt=0, lt=1024)
    """The signalled target rate, times 1024. With `tbs`, it chooses the base graph."""
    g: int = Field(ge=1, le=1 << 23)
    """Coded bits in one transmission."""
    qm: Literal[1, 2, 4, 6, 8] = 2
    """Bits a symbol, for the bit interleaver."""
    layers: int = Field(1, ge=1, le=4)
    """The spatial layers that carry the block."""
    tbs_lbrm: int = Field(0, ge=0)
    """The size that limits the circular buffers, or 0 for no limit."""
    formats: NrTransportFormats = Field(default_factory=NrTransportFormats)
    """The fixed-point formats of llr, buffer, message and posterior."""

    @model_validator(mode="after")
    def _resolve_sizes(self) -> Self:
        unit, blocks = self.qm * self.layers, segment(self.tbs, self.rate_x1024).c
        if self.g % unit or self.g < unit * blocks:
            near = {max(self.g // unit + step, blocks) * unit for step in (0, 1)}
            raise hwmodel.InputError(
                f"g = {self.g} must be a multiple of qm * layers = {unit}, and give each code "
                f"block a symbol. Try {' or '.join(map(str, sorted(near)))}."
            )
        framing.buffer_format(self.formats.resolve(self.sticky).llr, self.formats.buffer)
        return self


class NrTransport(MinSumCode):
    """An NR transport block: CRCs, segmentation, LDPC code, rate matching and bit interleaver.

    >>> code = hwmodel.create("code", "nr-transport", tbs=24, rate_x1024=120, g=288)
    >>> out = code.decode(1.0 - 2.0 * code.encode(np.ones(24, int), rv=3), rv=3)
    >>> int(out.bits.sum()), bool(out.crc_ok)
    (24, True)
    """

    blocks = ("nr-ldpc-decoder", "nr-ldpc-encoder", "nr-rate-recovery")
    parameters = NrTransportParams
    trial_params: ClassVar[Mapping[str, Any]] = {
        "tbs": 72,
        "rate_x1024": 308,
        "g": 288,
        "iterations": 4,
    }
    params: NrTransportParams
    capabilities = frozenset({"fixed", "linear", "crc", "rate-compatible"})

    def __init__(self, params: NrTransportParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.k, self.n = params.tbs, params.g
        self.segmentation = split = segment(params.tbs, params.rate_x1024)
        self.block, self.circular_buffer = split.block, split.circular_buffer(params.tbs_lbrm)
        self.kept = self.circular_buffer.kept
        """The places of a code block that its soft buffer holds."""
        if len(self.kept) < split.block.k:
            raise hwmodel.InputError(
                f"tbs_lbrm = {params.tbs_lbrm} keeps {len(self.kept)} coded bits for the "
                f"{split.block.k} bits of a code block, which is too few to decode. Raise it."
            )
        options = params.options(setup.arithmetic, BLOCK_CRC if split.c > 1 else split.crc)
        if signals := options.signals:
            buffer = framing.buffer_format(signals.llr, params.formats.buffer)
            options = dataclasses.replace(options, signals=dataclasses.replace(signals, llr=buffer))
        self._decoders: dict[tuple[int, str], kernels.QcDecoder] = {}
        self.use(self._decoder(options, split.block.rows_up_to(int(self.kept[-1]))))
        self._mother = NrMother(self)
        self._buffers = SoftBuffers(self._mother)

    def mother(self, request: hwmodel.MotherRequest) -> hwmodel.MotherCode | None:
        """The circular buffers. The link has nothing left to choose."""
        if not framing.is_built_in(self):
            return None
        settled = {"crc": self.segmentation.crc, "sent_bits": self.n, "buffer": None}
        for key, value in settled.items():
            if getattr(request, key) not in (None, value):
                raise hwmodel.InputError(f"leave link.{key} out: code '{self.name}' has its own.")
        return self._mother

    def check_sending(self, modulator: hwmodel.Modulator, alone: bool) -> None:
        """With one transmission alone, version 0 must hold enough bits."""
        if alone:
            framing.check_sent_bits(self._mother, [0], "this link")

    def storage(self, link: hwmodel.Link) -> Mapping[str, hwmodel.Stored]:
        """The soft buffer, and the decoder of one code block."""
        own = {"llr": hwmodel.Stored(1), "buffer": hwmodel.Stored(self._mother.size)}
        return {**super().storage(link), **own}

    def encode(self, bits: Any, *, rv: int = 0) -> NDArray[np.uint8]:
        """Encode `(frames, tbs)` bits to the `(frames, g)` that version `rv` sends."""
        given, route = fixed.as_bits(bits), self._mother.route(rv)
        words = self._mother.word(fixed.as_frames(given, "bits", self.k))
        sent = self._mother.encode(words).T.take(route.sent, axis=0)
        return hwmodel.lanes.from_panel(sent, len(words), given.ndim == 1)

    def decode(self, llr: Any, *, rv: int = 0, **options: Any) -> hwmodel.Decoded:
        """Decode the `(frames, g)` LLRs of version `rv`."""
        return self._decode_version(llr, rv, False, **options)

    def decode_raw(self, codes: Any, *, rv: int = 0, **options: Any) -> hwmodel.Decoded:
        """Like `decode`, for codes of `formats.llr`."""
        return self._decode_version(codes, rv, True, **options)

    def receive(
        self, llr: Any, buffer: SoftBuffer | None = None, *, rv: int = 0, raw: bool = False
    ) -> SoftBuffer:
        """Return a new soft buffer, which is `buffer`, or zeros, with one transmission added."""
        return self._buffers.receive(llr, buffer, rv, raw)

    def decode_buffer(
        self, buffer: SoftBuffer, *, iterations: int | None = None
    ) -> hwmodel.Decoded:
        """Decode what `receive` has gathered."""
        out = self.decode_word(self._buffers.checked(buffer), iterations, self.params.early_stop)
        tallies = {**out.tallies, **buffer.tallies}
        payload = dataclasses.replace(out, soft=out.soft[:, : self.k], tallies=tallies)
        return payload.warn_if_badly_scaled()

    def decode_word(
        self, buffers: Soft, iterations: int | None, stop: Literal["none", "syndrome", "crc"]
    ) -> hwmodel.Decoded:
        """Decode soft buffers to the payload and its CRC, through `run_decoder`."""
        options = dataclasses.replace(self.decoder.options, early_stop=stop)
        kernel = self._decoder(options, len(self.decoder.graph.layers))
        raw = buffers.format is not None
        return self.run_decoder(
            hwmodel.DecodeRequest(buffers.values, raw, iterations=iterations, kernel=kernel)
        )

    def decode_through(self, decode: Decode, request: hwmodel.DecodeRequest) -> hwmodel.Decoded:
        """Decode each code block of some soft buffers, with the rows that it has received."""
        if request.kernel is None:
            return self._decode_version(request.llr, 0, request.raw, iterations=request.iterations)
        split, frames, options = self.segmentation, len(request.llr), request.kernel.options
        word = np.empty((self._mother.word_bits, frames), self.decoder.lanes.dtype)
        ok, valid = np.ones((2, frames), bool)
        meter, is_counted = hwmodel.Meter(frames), True
        blocks = zip(np.split(request.llr, split.c, axis=1), np.split(word, split.c), strict=True)
        for received, piece in blocks:
            rows = self.circular_buffer.rows_in_use(received)
            for count in np.unique(rows):
                decoder = self._decoder(options, int(count))
                chosen = slice(None) if (rows == count).all() else rows == count
                out = decode(decoder, received[chosen, : len(decoder.sent)], request)
                piece[:, chosen] = out.soft.T[: len(piece)]
                ok[chosen] &= np.asarray(out.crc_ok)
                # A design with no status says neither of these.
                valid[chosen] &= False if out.valid is None else out.valid
                is_counted &= out.iterations is not None
                if out.iterations is not None:
                    meter.iterations[chosen] = np.maximum(meter.iterations[chosen], out.iterations)
                meter[chosen].count({n: t for n, t in out.tallies.items() if n != "llr"})
        if split.c > 1:
            ok &= framing.passes((word.T < 0).view(np.uint8), split.crc)
        return hwmodel.Decoded(
            word.T,
            format=options.signals.posterior if options.signals else None,
            gain=self.llr_gain,
            iterations=meter.iterations if is_counted else None,
            tallies=meter.tallies,
            crc_ok=ok,
            valid=valid,
        )

    def _decode_version(
        self,
        llr: Any,
        rv: int,
        raw: bool,
        *,
        prior: Any = None,
        state: Any = None,
        iterations: int | None = None,
    ) -> hwmodel.Decoded:
        for capability, name, value in (("prior", "prior", prior), ("resumable", "state", state)):
            if value is not None:
                self.require(capability, f"the argument {name}")
        out = self.decode_buffer(self.receive(llr, rv=rv, raw=raw), iterations=iterations)
        return out if fixed.as_numbers(llr, "llr").ndim > 1 else only_frame(out)

    def _decoder(self, options: kernels.QcOptions, rows: int) -> kernels.QcDecoder:
        if (key := (rows, options.early_stop)) not in self._decoders:
            block = self.block
            sent = self.kept[self.kept < block.parity_start + rows * block.z]
            self._decoders[key] = block.decoder(options, rows, sent)
        return self._decoders[key]
