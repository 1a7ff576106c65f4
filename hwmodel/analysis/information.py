"""The mutual information between bits and their LLRs."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from hwmodel.errors import InputError

FOLDS = 8
_REACH, _BINS_AN_OCTAVE, _FINE = 160, 12, 4.0
_NODES, _WEIGHTS = np.linspace(-12, 12, 2401, retstep=True)


def j_function(sigma: float) -> float:
    """Return the information in bits of an LLR that is normal with mean sigma^2 / 2.

    >>> round(j_function(2.0), 4)
    0.4859
    """
    lost = np.logaddexp(0, -(sigma**2 / 2 + sigma * _NODES)) / math.log(2)
    return float(1 - lost @ np.exp(-(_NODES**2) / 2) * _WEIGHTS / math.sqrt(2 * math.pi))


def j_inverse(information: float) -> float:
    """Return the sigma at which `j_function` reaches a value from 0 to below 1."""
    if information <= 0:
        return 0.0
    return float(optimize.brentq(lambda sigma: j_function(sigma) - information, 0, 20))


class Information:
    """Estimates it from the joint histogram, so that an LLR's scale need not be true."""

    def __init__(self) -> None:
        self._counts = np.zeros((FOLDS, 2, 2 * _REACH + 1), np.int64)

    def add(self, frames: NDArray[Any], bits: NDArray[np.uint8], llr: NDArray[Any]) -> None:
        """Count `(frames, n)` bits and their LLRs. A frame's index chooses its fold."""
        if np.shape(llr) != bits.shape or np.isnan(llr).any():
            raise InputError(f"the decoder must give {bits.shape} LLRs, none of them NaN.")
        # Bins are 0.014 wide at zero, and 6 % of the value far from it.
        near = np.arcsinh(np.clip(llr, -1e6, 1e6).astype(np.float32) * np.float32(_FINE))
        bins = np.rint(near * np.float32(_BINS_AN_OCTAVE / math.log(2))).clip(-_REACH, _REACH)
        rows = (2 * (frames % FOLDS)).astype(np.int32)[:, None] + bits
        cells = rows * self._counts.shape[2] + (bins.astype(np.int32) + _REACH)
        histogram = np.bincount(cells.ravel("K"), minlength=self._counts.size)
        self._counts += histogram.reshape(self._counts.shape)

    @property
    def value(self) -> float:
        """In bits."""
        return _information(self._counts.sum(axis=0))

    @property
    def error(self) -> float:
        """The standard error, from leaving out each fold in turn."""
        others = [_information(counts) for counts in self._counts.sum(axis=0) - self._counts]
        return float(np.std(others) * math.sqrt(FOLDS - 1))


def _information(counts: NDArray[np.int64]) -> float:
    """For equally likely bits, less the bias of a histogram by the rule of Miller and Madow."""
    if not counts.any(axis=1).all():
        raise InputError("the frames hold too few bits to measure information. Use more.")
    given = counts / counts.sum(axis=1, keepdims=True)
    nats = special.rel_entr(given, given.mean(axis=0)).sum() / 2
    bias = (np.count_nonzero(counts.all(axis=0)) - 1) / (2 * counts.sum())
    return float(np.clip((nats - bias) / math.log(2), 0, 1))
