"""What the codes `rsc`, `lte-turbo` and `lte-transport` share."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.codes import costs, framing
from hwmodel_plugins.codes.code_blocks import CodeBlocks, run_kernel
from hwmodel_plugins.codes.formats import BcjrFormats, Normalisation

Window = Annotated[
    Annotated[int, Field(ge=1, le=kernels.MAX_STEPS)] | None,
    BeforeValidator(lambda value: None if value == "block" else value),
]


class MaxStarParams(hwmodel.Params):
    """How max* is computed."""

    algorithm: kernels.Algorithm = "max-log"
    """The rule for max*: no correction, the exact one, or the table `correction`."""
    correction: list[float] | None = None
    """For "table": the correction in each bin of |d|, in LLR units. By default, 8 bins."""
    correction_step: float = 0.5
    """For "table": the width of a bin."""

    @model_validator(mode="after")
    def _resolve_correction(self) -> Self:
        if self.algorithm != "table" and self.correction is not None:
            raise hwmodel.InputError(
                f"correction has no effect with algorithm = '{self.algorithm}'. "
                "Leave it out, or choose algorithm = 'table'."
            )
        if self.algorithm == "table":
            self.correction = kernels.checked_correction(self.correction, self.correction_step)
        return self

    def max_star(self) -> kernels.DecoderOptions:
        """Return the kernel's options that these parameters set."""
        return kernels.DecoderOptions(
            self.algorithm, tuple(self.correction or ()), self.correction_step
        )


class BcjrParams(MaxStarParams):
    """The parameters of every BCJR decoder."""

    window: Window = None
    """The steps in a window of the backward recursion, or "block" for no windows."""
    training: int | None = Field(None, ge=0, le=kernels.MAX_STEPS)
    """The steps of the training run before each window. By default 32, at most `window`."""
    normalisation: Normalisation = "modulo"
    """How fixed-point state metrics stay in range."""
    formats: BcjrFormats = Field(default_factory=BcjrFormats)
    """The formats of llr, prior, extrinsic, metric and posterior, for fixed point."""
    llr_gain: float = Field(1.0, ge=1e-9, le=1e9)
    """Multiplies real inputs before the fixed-point quantiser."""
    lane_type: kernels.LaneType = "auto"
    """The SIMD type of the fixed-point kernel. It changes the speed and never a result."""
    arithmetic_version: Literal[1] = 1
    """The version of the arithmetic page that the decoder follows."""

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        self.resolve_windows()
        self.formats.resolve(self.normalisation)
        return self

    def resolve_windows(self) -> None:
        """Fill in the length of the training run."""
        if self.training is None:
            self.training = min(32, self.window or 0)

    def options(self, arithmetic: hwmodel.Arithmetic) -> kernels.DecoderOptions:
        """Return the kernel's options."""
        window = None if arithmetic == "ideal" else self.window
        options = dataclasses.replace(self.max_star(), window=window, training=self.training or 0)
        if arithmetic != "fixed":
            return options
        signals = self.formats.resolve(self.normalisation)
        return dataclasses.replace(
            options, signals=signals, llr_gain=self.llr_gain, lane_type=self.lane_type
        )


class BcjrDecoding(hwmodel.Code):
    """A code that the BCJR kernel decodes. A subclass sets `decoder` and `_longest`."""

    decoder: kernels.Decoder
    _longest: kernels.Wiring
    """The longest code block, for which hardware is sized."""
    iterations = 1

    def run_decoder(self, request: hwmodel.DecodeRequest) -> hwmodel.Decoded:
        """Call the kernel: once for each code block, if there are several."""
        return run_kernel(request.kernel or self.decoder, request, self.iterations, self.monitor)

    @property
    def safe_widths(self) -> Mapping[str, int]:
        """That of modulo metrics, for any input and any prior."""
        return _safe_widths(self.decoder, with_prior=True)

    def safe_widths_in(self, link: hwmodel.Link) -> Mapping[str, int]:
        """A link may give no prior. Under HARQ, the decoder's input is the wider soft buffer."""
        if type(self).safe_widths is not BcjrDecoding.safe_widths:
            return self.safe_widths
        mothers = [mother for mother in link.mother_codes() if isinstance(mother, CodeBlocks)]
        decoder = next((mother.decoder for mother in mothers if mother.code is self), self.decoder)
        return _safe_widths(decoder, with_prior=link.uses_prior is not False)

    def storage(self, link: hwmodel.Link) -> Mapping[str, hwmodel.Stored]:
        """That of one decoder."""
        return costs.bcjr_storage(self._longest, self.decoder.options, link)

    def choices(self) -> Mapping[str, Sequence[Any]]:
        """Windows, training and scaling."""
        return costs.bcjr_choices(self._longest, self.decoder.options)

    def with_coded_llr(self) -> hwmodel.Code:
        """Return the same code with `parity_output`."""
        return self if self.decoder.options.parity_output else self._changed(parity_output=True)

    def _changed(self, **changes: Any) -> Self:
        return type(self)(self.params.model_copy(update=changes), self.setup)


def _safe_widths(decoder: kernels.Decoder, with_prior: bool) -> dict[str, int]:
    bits = decoder.plan(with_prior).safe_metric_bits
    return {"metric": bits} if bits else {}


class BcjrCode(BcjrDecoding):
    """A code of one block, which is sent whole. A subclass calls `wire`."""

    capabilities = frozenset({"fixed", "linear", "prior", "trellis"})

    def wire(self, wiring: kernels.Wiring, options: kernels.DecoderOptions) -> None:
        """Build the encoder and the decoder."""
        self.k, self.n, self.wiring, self._longest = wiring.k, wiring.n, wiring, wiring
        self.encoder = kernels.Encoder(wiring)
        self.decoder = kernels.Decoder(wiring, options)
        self.batch_frames = self.decoder.plan().spec.lanes.count
        if options.parity_output:
            self.capabilities |= {"coded-llr"}
        if options.crc:
            self.capabilities |= {"crc"}
        if signals := options.signals:
            self.input_formats = {"llr": signals.llr, "prior": signals.prior}
            self.llr_gain = options.llr_gain

    def mother(self, request: hwmodel.MotherRequest) -> hwmodel.MotherCode | None:
        """The same kernel, with the soft buffer as its input and a CRC to stop on."""
        if not framing.is_built_in(self):
            return None
        options, llr = self.decoder.options, self.input_formats.get("llr")
        if llr and options.signals:
            buffer = framing.buffer_format(llr, request.buffer)
            signals = dataclasses.replace(options.signals, llr=buffer)
            options = dataclasses.replace(options, signals=signals)
        crc, iterations = framing.choose_crc(self, options.crc, request), self.iterations
        mother = CodeBlocks.single(self.name, self.decoder.wiring, options, iterations, crc, llr)
        mother.router = framing.Ring(self.n, mother.information, request.sent_bits)
        mother.code = self
        return mother

    @property
    def lane_type(self) -> str:
        """The SIMD type that decoding without a prior runs in."""
        return self.decoder.plan().spec.lanes.dtype

    def encode(self, bits: Any) -> NDArray[np.uint8]:
        """Encode `(frames, k)` bits to `(frames, n)`."""
        return self.encoder.encode(bits)
