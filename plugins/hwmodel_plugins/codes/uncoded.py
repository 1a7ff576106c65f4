"""No code at all."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel import fixed, kernels
from hwmodel_plugins.codes.formats import LlrFormat


class UncodedParams(hwmodel.Params):
    """The parameters of `uncoded`."""

    k: int = Field(1024, ge=1, le=100_000)
    """Bits in a frame."""
    formats: LlrFormat = Field(default_factory=LlrFormat)
    """The format of llr, for fixed point."""
    llr_gain: float = Field(1.0, ge=1e-9, le=1e9)
    """Multiplies real inputs before the fixed-point quantiser."""
    arithmetic_version: Literal[1] = 1
    """The version of the quantiser's arithmetic."""

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        self.formats.resolve()
        return self


class Uncoded(hwmodel.Code):
    """Sends bits as they are, and decides each by the sign of its LLR.

    >>> hwmodel.create("code", "uncoded", k=2).decode([4.0, -4.0]).bits
    array([0, 1], dtype=uint8)
    """

    parameters = UncodedParams
    params: UncodedParams
    capabilities = frozenset({"fixed", "linear", "coded-llr"})

    def __init__(self, params: UncodedParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.k = self.n = params.k
        is_fixed = setup.arithmetic == "fixed"
        self._format = params.formats.resolve() if is_fixed else None
        if self._format:
            self.input_formats, self.llr_gain = {"llr": self._format}, params.llr_gain

    def encode(self, bits: Any) -> NDArray[np.uint8]:
        """Return a copy of the bits."""
        given = fixed.as_bits(bits)
        fixed.as_frames(given, "bits", self.k)
        return given.copy("K")

    def run_decoder(self, request: hwmodel.DecodeRequest) -> hwmodel.Decoded:
        """Return the LLRs as they are, or quantised. Codes only go through the overflow rule."""
        values, raw = request.llr, request.raw
        if self._format is None:
            fixed.refuse_nan(values, "llr")
            soft = values.copy("K")
            return hwmodel.Decoded(soft, soft)
        codes, saturated = kernels.quantise(values, self._format, self.params.llr_gain)
        if not raw and hwmodel.observing():
            real = values.astype(np.float64) * self.llr_gain
            hwmodel.observe("code.llr", self._format, real, channel=True)
        sizes = np.full(len(codes), self.n)
        tallies = {"llr": hwmodel.Tally(saturated, sizes)}
        if not raw:
            lost = np.count_nonzero((codes == 0) & (values != 0), axis=1)
            tallies[f"llr{kernels.UNDERFLOW}"] = hwmodel.Tally(lost, sizes)
        codes = codes.reshape(values.shape)
        output = hwmodel.Decoded(codes, codes, self._format, self.params.llr_gain, tallies=tallies)
        return output.warn_if_badly_scaled()
