"""The bit-true form of the QAM demappers, with the arithmetic of the block `pusch-demapper`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import hwmodel
from hwmodel import Format, FormatSpec, fixed
from hwmodel.kernels import Datapath

_DEFAULTS = {
    "symbols": Format.parse("s16/11", "half-up"),
    "bias": Format.parse("s16/11", "half-up"),
    "precision": Format.parse("s20/8", "half-up"),
    "demapped": Format.parse("s8/2", "half-away", "symmetric"),
}


class DemapperFormats(hwmodel.Params):
    """The formats of conj(h) y, of |h|^2, of 1 / N0, and of the LLRs."""

    symbols: FormatSpec = Field(default_factory=FormatSpec)
    bias: FormatSpec = Field(default_factory=FormatSpec)
    precision: FormatSpec = Field(default_factory=FormatSpec)
    demapped: FormatSpec = Field(default_factory=FormatSpec)

    def datapath(self) -> Datapath:
        """Fill in the defaults, and return the arithmetic that has these formats."""
        words: Mapping[str, FormatSpec] = dict(self)
        return Datapath({name: words[name].resolve(word) for name, word in _DEFAULTS.items()})


def demap(path: Datapath, reception: hwmodel.Reception, bits: int) -> NDArray[np.float32]:
    """Quantise the matched filter's output and the channel state, and demap those in integers."""
    if np.ndim(reception.n0) or not 0 <= reception.n0 < math.inf:
        raise hwmodel.InputError(
            f"the noise density N0 must be one finite number from 0, not {reception.n0}."
        )
    given = fixed.as_numbers(reception.samples, "samples", "iufc")
    samples = fixed.as_frames(given, "samples")
    gain: Any = np.ones((len(samples), 1), np.float32)
    if reception.gain is not None:
        gain = np.broadcast_to(reception.gain, given.shape).reshape(samples.shape)
    matched = (gain.conj() * samples).astype(np.result_type(samples, gain, np.complex64))
    fixed.refuse_nan(matched, "samples")
    precision = np.full((len(samples), 1), 1 / max(reception.n0, 1e-30))
    signals = {"symbols": matched, "bias": gain.real**2 + gain.imag**2, "precision": precision}
    symbols, bias, scale = (path.take(values, name) for name, values in signals.items())
    llr = np.asarray(path.demap(symbols, bias, scale, bits))
    return llr[0] if given.ndim == 1 else llr
