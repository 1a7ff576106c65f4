"""A recursive systematic convolutional code of rate 1/2."""

import dataclasses

from pydantic import Field

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.codes.bcjr import BcjrCode, BcjrParams


class RscParams(BcjrParams):
    """The parameters of `rsc`."""

    k: int = Field(1024, ge=1, le=100_000)
    """Information bits in a frame."""
    feedback: str = "13"
    """The feedback polynomial as octal text, with D^0 as its top bit. The memory is 1 to 6."""
    feedforward: str = "15"
    """The parity polynomial, in as many bits as `feedback`."""
    terminated: bool = True
    """Whether tail bits return the encoder to state 0."""


class Rsc(BcjrCode):
    """A rate-1/2 recursive systematic code, sent as systematic, parity, systematic, ...

    >>> code = hwmodel.create("code", "rsc", k=4, feedback="7", feedforward="5")
    >>> code.decode(1.0 - 2.0 * code.encode([1, 0, 1, 1])).bits
    array([1, 0, 1, 1], dtype=uint8)
    """

    parameters = RscParams

    def __init__(self, params: RscParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        trellis = kernels.Trellis.from_octal(params.feedback, params.feedforward)
        options = dataclasses.replace(params.options(setup.arithmetic), parity_output=True)
        self.wire(kernels.Wiring.single(trellis, params.k, params.terminated), options)
