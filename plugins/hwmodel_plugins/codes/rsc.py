"""A recursive systematic convolutional code of rate 1/2."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

import hwmodel
from hwmodel import kernels
from hwmodel.fixed import Scaling
from hwmodel_plugins.codes.bcjr import BcjrCode, BcjrParams

MAX_K = 100_000


class Polynomials(hwmodel.Params):
    """The trellis of a recursive systematic code."""

    feedback: str = "13"
    """The feedback polynomial as octal text, with D^0 as its top bit. The memory is 1 to 6."""
    feedforward: str = "15"
    """The parity polynomial, in as many bits as `feedback`."""

    def trellis(self) -> kernels.Trellis:
        """Return the trellis of the two polynomials."""
        return kernels.Trellis.from_octal(self.feedback, self.feedforward)


class RscParams(Polynomials, BcjrParams):
    """The parameters of `rsc`."""

    k: int = Field(1024, ge=1, le=MAX_K)
    """Information bits in a frame."""
    terminated: bool = True
    """Whether tail bits return the encoder to state 0."""
    scaling: float | str = 1.0
    """Of the extrinsic part of each soft output: a factor, or shift terms such as "x-(x>>2)"."""

    @field_validator("scaling")
    @classmethod
    def _parses(cls, scaling: float | str) -> float | str:
        Scaling.parse(scaling)
        return scaling

    def options(self, arithmetic: hwmodel.Arithmetic) -> kernels.DecoderOptions:
        """Return the kernel's options."""
        scaling = (Scaling.parse(self.scaling),)
        return dataclasses.replace(super().options(arithmetic), parity_output=True, scaling=scaling)


class Rsc(BcjrCode):
    """A rate-1/2 recursive systematic code, sent as systematic, parity, systematic, ...

    >>> code = hwmodel.create("code", "rsc", k=4, feedback="7", feedforward="5")
    >>> code.decode(1.0 - 2.0 * code.encode([1, 0, 1, 1])).bits
    array([1, 0, 1, 1], dtype=uint8)
    """

    blocks = ("rsc-decoder", "soft-nc-relay")
    parameters = RscParams
    trial_params: ClassVar[Mapping[str, Any]] = {"k": 141}
    params: RscParams
    capabilities = BcjrCode.capabilities | {"convolutional"}

    def __init__(self, params: RscParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        wiring = kernels.Wiring.single(params.trellis(), params.k, params.terminated)
        self.wire(wiring, params.options(setup.arithmetic))

    def unterminated(self) -> hwmodel.Code:
        """Return the same code with no tail."""
        return self._changed(terminated=False)

    def run_decoder(self, request: hwmodel.DecodeRequest) -> hwmodel.Decoded:
        """Call the kernel, and record the codes that go in and out."""
        out, observer = super().run_decoder(request), hwmodel.Observer.current()
        if observer.traffic and out.coded_raw is not None and not request.kernel:
            prior = np.zeros_like(out.soft) if request.prior is None else request.prior
            codes = {
                name: kernels.quantise(values, self.input_formats[name], self.llr_gain)[0]
                for name, values in (("llr", request.llr), ("prior", prior))
            }
            step = "rsc terminated" if self.params.terminated else "rsc open"
            observer.record(step, codes | {"soft": np.atleast_2d(out.coded_raw)})
        return out
