"""The LTE turbo code (3GPP TS 36.212, 5.1.3.2)."""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

import hwmodel
from hwmodel import kernels
from hwmodel.fixed import Scaling
from hwmodel_plugins.codes.bcjr import BcjrCode, BcjrParams
from hwmodel_plugins.codes.constituents import TurboConstituents

BlockSize = Annotated[int, AfterValidator(kernels.check_block_size)]
CrcName = Annotated[
    Literal["24A", "24B", "16", "8"] | None,
    BeforeValidator(lambda value: str(value).upper() if isinstance(value, int | str) else value),
]


class TurboSchedule(BcjrParams):
    """How a turbo decoder of any size iterates."""

    iterations: int = Field(6, ge=1, le=kernels.MAX_ITERATIONS)
    """Whole iterations, each through both constituent decoders."""
    scaling: float | str | list[float | str] | None = None
    """Of the extrinsics: a factor, shift terms such as "x-(x>>2)", or a list of those by
    half-iteration. By default 0.75 for max-log, and else 1."""
    window_start: Literal["previous", "training", "both"] | None = None
    """Where a window's backward metrics come from. By default "previous", or "both" if `training`
    is given."""

    @field_validator("window_start")
    @classmethod
    def _suits_training(cls, start: str | None, info: ValidationInfo) -> str | None:
        if start == "previous" and (training := info.data.get("training")):
            raise hwmodel.InputError(
                f"'previous' has no training run, which contradicts training = {training}. "
                "Set training = 0, or choose window_start = 'both'."
            )
        return start

    @model_validator(mode="after")
    def _resolve_turbo(self) -> Self:
        if self.scaling is None:
            self.scaling = 0.75 if self.algorithm == "max-log" else 1.0
        self.scalings()
        return self

    def resolve_windows(self) -> None:
        """Fill in how a window starts, and the length of the training run."""
        self.window_start = self.window_start or ("both" if self.training else "previous")
        if self.window_start == "previous":
            self.training = 0
        super().resolve_windows()

    def scalings(self) -> tuple[Scaling, ...]:
        """Return the scaling of each half-iteration; the last serves all later ones."""
        listed = self.scaling if isinstance(self.scaling, list) else [self.scaling]
        if not 1 <= len(listed) <= 2 * kernels.MAX_ITERATIONS:
            limit = 2 * kernels.MAX_ITERATIONS
            raise hwmodel.InputError(f"scaling must list 1 to {limit} entries, not {len(listed)}.")
        return tuple(Scaling.parse(entry) for entry in listed if entry is not None)

    def options(self, arithmetic: hwmodel.Arithmetic) -> kernels.DecoderOptions:
        """Return the kernel's options."""
        return dataclasses.replace(
            super().options(arithmetic),
            scaling=self.scalings(),
            use_previous=self.window_start != "training",
        )


class TurboParams(TurboSchedule):
    """The parameters of a turbo decoder of any size."""

    early_stop: kernels.EarlyStop = "none"
    """Ends a frame when its CRC passes, or when both decoders agree."""
    parity_output: bool = False
    """Whether parity and tail bits get soft outputs too, in `coded_llr`."""
    engines: kernels.Engines = 1
    """How many engines share a half-iteration, each with a segment of the frame."""

    def block_crc(self) -> str | None:
        """Return the name of the CRC that ends each code block, if one does."""
        return None

    def options(self, arithmetic: hwmodel.Arithmetic) -> kernels.DecoderOptions:
        """Return the kernel's options."""
        return dataclasses.replace(
            super().options(arithmetic),
            early_stop="none" if arithmetic == "ideal" else self.early_stop,
            crc=self.block_crc(),
            parity_output=self.parity_output,
            engines=1 if arithmetic == "ideal" else self.engines,
        )


class LteTurboParams(TurboParams):
    """The parameters of `lte-turbo`."""

    k: BlockSize = 6144
    """Information bits in a frame: one of the 188 LTE sizes."""
    crc: CrcName = None
    """The CRC that ends the k bits. By default none, or "24B" with `early_stop = "crc"`."""

    @model_validator(mode="after")
    def _resolve_crc(self) -> Self:
        if self.early_stop == "crc" and self.crc is None:
            self.crc = "24B"
        return self

    def block_crc(self) -> str | None:
        """Return the parameter `crc`."""
        return self.crc


class LteTurbo(BcjrCode):
    """The LTE turbo code, sent as d0[0], d1[0], d2[0], d0[1], ...

    >>> code = hwmodel.create("code", "lte-turbo", k=40, arithmetic="fixed")
    >>> out = code.decode(2.0 - 4.0 * code.encode(np.ones(40, int)))
    >>> int(out.bits.sum()), int(out.iterations), str(out.format)
    (40, 6, 'fxp-s10/2')
    """

    blocks = ("turbo-decoder", "nc-harq-decoder")
    parameters = LteTurboParams
    trial_params: ClassVar[Mapping[str, Any]] = {"k": 40}
    params: LteTurboParams
    capabilities = BcjrCode.capabilities | {"resumable", "constituents"}

    def __init__(self, params: LteTurboParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.wire(kernels.Wiring.lte(params.k), params.options(setup.arithmetic))
        self.iterations = params.iterations

    def constituents(self, bits: NDArray[np.uint8], llr: NDArray[Any]) -> hwmodel.Constituents:
        """Each half of the kernel."""
        options = self.decoder.options
        return TurboConstituents(self.wiring, options, self.iterations, self.encode(bits), llr)

    def message(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Replace the last bits of each frame with the CRC of the others, if there is a `crc`."""
        if self.params.crc is None:
            return bits
        payload = self.k - kernels.crc_length(self.params.crc)
        message = hwmodel.fixed.as_bits(bits).copy("K")
        hwmodel.fixed.as_frames(message, "bits", self.k)
        message[..., payload:] = kernels.crc(message[..., :payload], self.params.crc)
        return message

    def run_decoder(self, request: hwmodel.DecodeRequest) -> hwmodel.Decoded:
        """Call the kernel, and record the codes that go in and out. An erasure passes no CRC."""
        out, observer = super().run_decoder(request), hwmodel.Observer.current()
        if request.kernel:
            # HARQ records its own steps, and has its own rule for erasures.
            return out
        is_plain = request.prior is None and request.state is None
        if observer.traffic and out.raw is not None and is_plain:
            codes = kernels.quantise(request.llr, self.input_formats["llr"], self.llr_gain)[0]
            counts = np.full(len(codes), request.iterations or self.iterations)
            given = {"llr": codes, "iterations": counts}
            observer.record("turbo decode", given | {"soft": np.atleast_2d(out.raw)})
        return without_erasures(out)


def without_erasures(out: hwmodel.Decoded) -> hwmodel.Decoded:
    """Return a decoder's output, in which no erased frame passes the CRC."""
    if out.crc_ok is None:
        return out
    return dataclasses.replace(out, crc_ok=out.crc_ok & ~kernels.erased(out.soft))
