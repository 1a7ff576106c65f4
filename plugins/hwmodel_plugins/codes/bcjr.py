"""What the codes `rsc` and `lte-turbo` share."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.codes import costs, framing
from hwmodel_plugins.codes.code_blocks import CodeBlocks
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


class BcjrCode(hwmodel.Code):
    """A code with the BCJR kernel as its decoder. A subclass calls `wire`."""

    capabilities = frozenset({"fixed", "linear", "prior", "trellis"})
    shortcuts: ClassVar[Mapping[str, tuple[str, ...]]] = {
        **hwmodel.Code.shortcuts,
        "constituents": (*hwmodel.Code.shortcuts["constituents"], "run"),
    }
    iterations = 1
    _mother: CodeBlocks | None = None

    def wire(self, wiring: kernels.Wiring, options: kernels.DecoderOptions) -> None:
        """Build the encoder and the decoder."""
        self.k, self.n, self.wiring = wiring.k, wiring.n, wiring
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
        self._mother = mother
        return mother

    @property
    def safe_widths(self) -> Mapping[str, int]:
        """That of modulo metrics. Under HARQ the decoder's input is the wider soft buffer."""
        if self._mother is not None:
            return self._mother.safe_widths(self.gets_prior)
        bits = self.decoder.plan(self.gets_prior).safe_metric_bits
        return {"metric": bits} if bits else {}

    @property
    def lane_type(self) -> str:
        """The SIMD type that decoding without a prior runs in."""
        return self.decoder.plan().spec.lanes.dtype

    def storage(self, link: hwmodel.Link) -> Mapping[str, hwmodel.Stored]:
        """That of one decoder."""
        return costs.bcjr_storage(self.wiring, self.decoder.options, link)

    def choices(self) -> Mapping[str, Sequence[Any]]:
        """Windows, training and scaling."""
        return costs.bcjr_choices(self.wiring, self.decoder.options)

    def encode(self, bits: Any) -> NDArray[np.uint8]:
        """Encode `(frames, k)` bits to `(frames, n)`."""
        return self.encoder.encode(bits)

    def decode(
        self, llr: Any, *, prior: Any = None, state: Any = None, iterations: int | None = None
    ) -> hwmodel.Decoded:
        """Decode `(frames, n)` real LLRs, with `(frames, k)` a-priori LLRs if given."""
        out = self.run(llr, iterations, prior=prior, state=state, monitor=self.monitor)
        kernels.observe_bcjr(self.decoder, out, llr, prior=prior, state=state)
        return out

    def decode_raw(
        self, codes: Any, *, prior: Any = None, state: Any = None, iterations: int | None = None
    ) -> hwmodel.Decoded:
        """Decode codes of `formats.llr`, with a prior in codes of `formats.prior`."""
        out = self.run(codes, iterations, prior=prior, state=state, monitor=self.monitor, raw=True)
        kernels.observe_bcjr(self.decoder, out, codes, prior=prior, state=state)
        return out

    def run(self, llr: Any, iterations: int | None, **arguments: Any) -> hwmodel.Decoded:
        """Call the kernel. With one constituent, more iterations would change nothing."""
        if arguments["state"] is not None:
            self.require("resumable", "the argument state")
        return self.decoder.decode(llr, **arguments)
