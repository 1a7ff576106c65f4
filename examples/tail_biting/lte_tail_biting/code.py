"""The code `lte-tail-biting`; README.md defines it."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, FormatSpec, fixed, kernels
from lte_tail_biting.viterbi import LABELS, MEMORY, STATES, viterbi

_IDEAL_OVERLAP = 256


class Formats(hwmodel.Params):
    """The format of each signal."""

    llr: FormatSpec = Field(default_factory=FormatSpec)
    metric: FormatSpec = Field(default_factory=FormatSpec)

    def resolve(self) -> tuple[Format, Format]:
        """Fill in the defaults, and refuse what the decoder cannot do."""
        llr = self.llr.resolve(Format(6, 2, overflow="symmetric"))
        metric = self.metric.resolve(Format(llr.bits + 3, llr.fraction))
        for name, format in (("llr", llr), ("metric", metric)):
            if not (format.signed and 2 <= format.bits <= 20) or format.overflow == "wrap":
                raise hwmodel.InputError(f"{name} must be signed, saturate, and have 2 to 20 bits.")
        if not 0 <= metric.fraction - llr.fraction <= 8:
            raise hwmodel.InputError("metric needs the fractional bits of llr, or up to 8 more.")
        return llr, metric


class TailBitingParams(hwmodel.Params):
    """The parameters of `lte-tail-biting`."""

    k: int = Field(40, ge=MEMORY, le=8192)
    """Information bits in a frame."""
    overlap: int = Field(48, ge=1, le=1024)
    """The steps that the decoder makes before the frame, and again after it."""
    formats: Formats = Field(default_factory=Formats)
    """The formats of llr and metric."""
    llr_gain: float = Field(1.0, ge=1e-9, le=1e9)
    """Multiplies real inputs before the quantiser."""
    arithmetic_version: Literal[1] = 1
    """The version of the arithmetic in README.md."""

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        self.formats.resolve()
        return self


class TailBiting(hwmodel.Code):
    """The rate-1/3 tail-biting code of LTE's control channels, with a wrap-around Viterbi."""

    blocks = ("viterbi-decoder",)
    parameters = TailBitingParams
    params: TailBitingParams
    capabilities = frozenset({"fixed", "linear"})

    def __init__(self, params: TailBitingParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.k, self.n, self.overlap = params.k, 3 * params.k, params.overlap
        self.llr, self.metric = params.formats.resolve()
        if setup.arithmetic == "ideal":
            self.overlap = max(self.overlap, _IDEAL_OVERLAP)
        if setup.arithmetic == "fixed":
            self.input_formats, self.llr_gain = {"llr": self.llr}, params.llr_gain

    def encode(self, bits: Any) -> NDArray[np.uint8]:
        """Encode `(frames, k)` bits."""
        given = fixed.as_bits(bits)
        fixed.as_frames(given, "bits", self.k)
        branches = sum(np.roll(given, i, axis=-1) << MEMORY - i for i in range(MEMORY + 1))
        coded = LABELS[branches][..., None] >> np.arange(3) & 1
        return np.asarray(coded, np.uint8).reshape(*given.shape[:-1], self.n)

    def run_decoder(self, request: hwmodel.DecodeRequest) -> hwmodel.Decoded:
        """Decide real LLRs, or codes of `llr`. The output's `llr` is 1 or -1."""
        values = request.llr
        if self.input_formats:
            return self._decode_fixed(values)
        fixed.refuse_nan(values, "llr")
        frames = np.atleast_2d(values).clip(-kernels.LLR_LIMIT, kernels.LLR_LIMIT)
        bits = viterbi(frames.astype(np.float32), self.overlap, -np.inf, np.inf)
        return hwmodel.Decoded(1.0 - 2.0 * bits.reshape(*values.shape[:-1], self.k))

    def storage(self, link: hwmodel.Link) -> Mapping[str, hwmodel.Stored]:
        """A frame of inputs, and a metric for each state."""
        return {"llr": hwmodel.Stored(self.n), "metric": hwmodel.Stored(STATES)}

    def choices(self) -> Mapping[str, Sequence[Any]]:
        """A longer overlap can win back what fewer bits lose."""
        return {"overlap": [24, 32, 48, 64]}

    def _decode_fixed(self, values: NDArray[Any]) -> hwmodel.Decoded:
        codes, saturated = kernels.quantise(values, self.llr, self.llr_gain)
        shift, metric = self.metric.fraction - self.llr.fraction, self.metric
        # Two metrics and three inputs meet in one sum.
        largest = (1 << metric.bits) + 3 * (1 << self.llr.bits - 1 + shift)
        aligned = (codes << shift).astype(np.int16 if largest < 1 << 15 else np.int32)
        bits = viterbi(aligned, self.overlap, metric.lower_limit, metric.max_code)
        signs = 1 - 2 * bits.astype(np.int8).reshape(*values.shape[:-1], self.k)
        tallies = {"llr": hwmodel.Tally(saturated, np.full(len(codes), self.n))}
        return hwmodel.Decoded(signs, format=Format(2), tallies=tallies).warn_if_badly_scaled()
