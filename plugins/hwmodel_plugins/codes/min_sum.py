"""What the binary LDPC codes share; see docs/blocks/qc-ldpc-decoder.md."""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, FormatSpec, fixed, kernels
from hwmodel_plugins.codes import framing
from hwmodel_plugins.codes.costs import SCALINGS
from hwmodel_plugins.codes.formats import DEFAULT_LLR, resolve
from hwmodel_plugins.codes.lte_turbo import CrcName

Decode = Callable[[kernels.QcDecoder, NDArray[Any], hwmodel.DecodeRequest], hwmodel.Decoded]
"""Decodes the LLRs of one code block as a kernel would, and as a request asks."""


class MinSumFormats(hwmodel.Params):
    """The format of each signal of a binary LDPC decoder."""

    llr: FormatSpec = Field(default_factory=FormatSpec)
    message: FormatSpec = Field(default_factory=FormatSpec)
    posterior: FormatSpec = Field(default_factory=FormatSpec)

    def resolve(self, sticky: bool) -> kernels.QcSignals:
        """Fill in the defaults: a message is as wide as llr, and a posterior has 2 more bits."""
        llr = resolve(self.llr, "llr", DEFAULT_LLR)
        grid = Format.parse(self.posterior.format or str(llr)).fraction
        truncated = dataclasses.replace(_word(llr.bits - llr.fraction, grid), rounding="floor")
        message = resolve(self.message, "message", truncated)
        whole = max(word.bits - word.fraction for word in (llr, message)) + 2
        default = _word(whole, max(llr.fraction, message.fraction))
        return kernels.QcSignals(
            llr, message, resolve(self.posterior, "posterior", default), sticky
        )


def _word(whole_bits: int, fraction: int) -> Format:
    bits = min(max(whole_bits + fraction, kernels.MIN_BITS), kernels.MAX_BITS)
    return Format(bits, fraction, overflow="symmetric")


class MinSumParams(hwmodel.Params):
    """The parameters of a binary LDPC decoder of any size."""

    algorithm: Literal["normalised-min-sum", "offset-min-sum", "sum-product"] = "normalised-min-sum"
    """The rule of the checks. "sum-product" has no fixed-point form."""
    schedule: Literal["layered", "flooding"] = "layered"
    """Whether the next row sees a row's messages, or only the next iteration does."""
    iterations: int = Field(8, ge=1, le=kernels.MAX_ITERATIONS)
    """The most passes over all rows in use."""
    early_stop: Literal["none", "syndrome", "crc"] = "none"
    """Ends a frame when every check holds, or when its CRC passes."""
    scaling: float | str | None = None
    """A factor or shift terms for min-sum. By default 0.75 if it is normalised, and else 1."""
    offset: float | None = Field(None, ge=0, le=1e6)
    """What min-sum takes off a scaled magnitude. By default 0.5 for "offset-min-sum", else 0."""
    sticky: bool = False
    """In fixed point, whether a posterior beyond half its range becomes certain."""
    formats: MinSumFormats = Field(default_factory=MinSumFormats)
    """The fixed-point formats of llr, message and posterior."""
    llr_gain: float = Field(1.0, ge=1e-9, le=1e9)
    """Multiplies real inputs before the fixed-point quantiser."""
    arithmetic_version: Literal[1] = 1
    """The version of the arithmetic page that the decoder follows."""

    @model_validator(mode="after")
    def _resolve_decoder(self) -> Self:
        if self.scaling is None:
            self.scaling = 0.75 if self.algorithm == "normalised-min-sum" else 1.0
        if self.offset is None:
            self.offset = 0.5 if self.algorithm == "offset-min-sum" else 0.0
        factor = fixed.Scaling.parse(self.scaling).factor
        if self.algorithm == "sum-product" and (self.offset or factor != 1):
            raise hwmodel.InputError("scaling and offset have no effect with 'sum-product'.")
        self.formats.resolve(self.sticky)
        return self

    def options(self, arithmetic: hwmodel.Arithmetic, crc: str | None) -> kernels.QcOptions:
        """Return the kernel's options, for information bits that end in `crc`."""
        options = kernels.QcOptions(
            self.algorithm == "sum-product",
            self.schedule,
            fixed.Scaling.parse(self.scaling or 1.0),
            self.offset or 0.0,
            self.early_stop,
            crc,
        )
        if arithmetic != "fixed":
            return options
        signals = self.formats.resolve(self.sticky)
        return dataclasses.replace(options, signals=signals, llr_gain=self.llr_gain)


class CodewordParams(MinSumParams):
    """The parameters of a binary LDPC code that is one codeword."""

    crc: CrcName = None
    """A CRC for the last of the k bits. `early_stop = "crc"` makes it "24B" by default."""

    @model_validator(mode="after")
    def _default_crc(self) -> Self:
        self.crc = self.crc or ("24B" if self.early_stop == "crc" else None)
        return self


class MinSumCode(hwmodel.Code):
    """A code that a `kernels.QcDecoder` decodes."""

    params: MinSumParams
    decoder: kernels.QcDecoder

    def use(self, decoder: kernels.QcDecoder) -> None:
        """Take the decoder, and what follows from it."""
        self.decoder, self.batch_frames = decoder, decoder.lanes.count
        if decoder.options.signals:
            self.input_formats = {"llr": self.params.formats.resolve(self.params.sticky).llr}
            self.llr_gain = self.params.llr_gain

    def storage(self, link: hwmodel.Link) -> Mapping[str, hwmodel.Stored]:
        """A posterior for each bit, and two magnitudes for each check. Flooding holds more."""
        graph, floods = self.decoder.graph, self.params.schedule == "flooding"
        magnitudes = 2 * graph.z * len(graph.layers)
        return {
            "llr": hwmodel.Stored(len(self.decoder.sent) if floods else 1),
            "message": hwmodel.Stored(magnitudes),
            "posterior": hwmodel.Stored(graph.n * (1 + floods)),
        }

    def choices(self) -> Mapping[str, Sequence[Any]]:
        """The factor of normalised min-sum."""
        return {"scaling": SCALINGS} if self.params.algorithm == "normalised-min-sum" else {}

    def run_decoder(self, request: hwmodel.DecodeRequest) -> hwmodel.Decoded:
        """Decode with the kernel."""
        return self.decode_through(self._run_kernel, request)

    @abstractmethod
    def decode_through(self, decode: Decode, request: hwmodel.DecodeRequest) -> hwmodel.Decoded:
        """Answer a request, with `decode` as the decoder of each code block."""

    def _run_kernel(
        self, decoder: kernels.QcDecoder, llr: NDArray[Any], request: hwmodel.DecodeRequest
    ) -> hwmodel.Decoded:
        iterations = self.params.iterations if request.iterations is None else request.iterations
        out = decoder.decode(llr, iterations=iterations, raw=request.raw, monitor=self.monitor)
        observer, signals, graph = (
            hwmodel.Observer.current(),
            decoder.options.signals,
            decoder.graph,
        )
        if observer.traffic and signals:
            given = np.atleast_2d(llr)
            codes = np.zeros((len(given), graph.n), np.int32)
            codes[:, decoder.sent] = kernels.quantise(given, signals.llr, self.llr_gain)[0]
            facts = {"z": graph.z, "layers": len(graph.layers), "most": iterations}
            facts |= {name: getattr(out, name) for name in ("iterations", "valid")}
            by_frame = {name: np.broadcast_to(value, len(given)) for name, value in facts.items()}
            observer.record(
                "binary ldpc decode", {"llr": codes, "soft": np.atleast_2d(out.soft), **by_frame}
            )
        return out


class CodewordCode(MinSumCode):
    """A binary LDPC code that is one codeword. A subclass calls `use`, and defines `encode`."""

    params: CodewordParams
    capabilities = frozenset({"fixed", "linear", "coded-llr"})

    def use(self, decoder: kernels.QcDecoder) -> None:
        """Take the sizes too."""
        super().use(decoder)
        self.k, self.n = len(decoder.information), len(decoder.sent)
        if self.n < self.k:
            raise hwmodel.InputError(
                f"only {self.n} bits are sent for {self.k} information bits. Send more."
            )
        if crc := self.params.crc:
            if self.k <= kernels.crc_length(crc):
                raise hwmodel.InputError(f"k = {self.k} leaves no payload beside the CRC {crc}.")
            self.capabilities |= {"crc"}

    def message(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """With a `crc`, put it in place of the last bits of each frame."""
        if not (crc := self.params.crc):
            return bits
        given = fixed.as_bits(bits)
        payload = fixed.as_frames(given, "bits", self.k)[:, : -kernels.crc_length(crc)]
        return framing.with_crc(payload, crc).reshape(given.shape)

    def decode_through(self, decode: Decode, request: hwmodel.DecodeRequest) -> hwmodel.Decoded:
        """A frame is one code block."""
        return decode(self.decoder, request.llr, request).warn_if_badly_scaled()
