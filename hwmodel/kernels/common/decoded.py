"""What a soft decoder returns."""

import functools
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, SaturationWarning
from hwmodel.fixed import Format

BADLY_SCALED = 0.25
"""The share of inputs that saturate, or that underflow, above which hwmodel warns."""
UNDERFLOW = ".underflow"
"""Ends the name of a tally of the real values that were not 0, and were rounded to 0."""

_ERASED_BITS = 8
"""The length of the shortest CRC, which could still vouch for fewer undecided bits."""


class Tally(NamedTuple):
    """For each frame, how many values of a signal saturated or wrapped, and how many there were."""

    saturated: NDArray[Any]
    values: NDArray[Any]

    @property
    def share(self) -> float:
        """The saturated share over all frames."""
        if not np.count_nonzero(self.saturated):
            return 0.0
        return int(self.saturated.sum()) / max(int(self.values.sum()), 1)


def saturation_shares(shares: Mapping[str, float]) -> dict[str, float]:
    """Return, of the shares of all tallies, those that count saturations."""
    return {name: share for name, share in shares.items() if not name.endswith(UNDERFLOW)}


def underflow_shares(shares: Mapping[str, float]) -> dict[str, float]:
    """Return the others, by signal."""
    return {
        name.removesuffix(UNDERFLOW): s for name, s in shares.items() if name.endswith(UNDERFLOW)
    }


def scale_warning(signal: str, share: float) -> str | None:
    """Return a warning if this share of an input signal saturating suggests a wrong scale."""
    if share <= BADLY_SCALED:
        return None
    return (
        f"{share:.1%} of the {signal} values saturate. Unless the SNR is very high, lower "
        f"llr_gain or give formats.{signal} more integer bits."
    )


def underflow_warning(signal: str, share: float) -> str | None:
    """Return a warning if this share of an input signal being lost suggests a wrong scale."""
    if share <= BADLY_SCALED:
        return None
    return (
        f"{share:.1%} of the {signal} values underflow: they are quantised to zero, and lost. "
        f"Unless the SNR is very low, raise llr_gain or give formats.{signal} more fractional bits."
    )


def erased(soft: NDArray[Any]) -> NDArray[np.bool_]:
    """Mark the frames whose soft outputs decide the zero word only because 0 decides 0.

    That word passes every LTE CRC and every parity check, whatever was sent.

    >>> erased(np.array([[0] * 9, [3] * 8 + [0], [0] * 8 + [-1]])).tolist()
    [True, False, False]
    """
    frames = np.atleast_2d(soft)
    # The first bits rule out nearly every frame.
    marks = np.asarray((frames[:, :32] >= 0).all(axis=1))
    if marks.any():
        rest = frames[marks]
        marks[marks] = (rest >= 0).all(axis=1) & ((rest == 0).sum(axis=1) >= _ERASED_BITS)
    return marks.reshape(soft.shape[:-1])


@dataclass(frozen=True, eq=False)
class Decoded:
    """A decoder's output. Arrays are `(frames, ...)`, or one-dimensional for a single frame.

    A float decoder gives LLRs as `soft`. A fixed-point one gives codes, and their `format`.

    >>> Decoded(np.array([4.0, 0.0, -4.0])).bits
    array([0, 0, 1], dtype=uint8)
    """

    soft: NDArray[Any]
    """The a-posteriori values of the information bits."""
    coded_soft: NDArray[Any] | None = None
    """Those of all coded bits, in the order of the input."""
    format: Format | None = None
    gain: float = 1.0
    """What the input was multiplied by. Real outputs are divided by it."""
    iterations: NDArray[Any] | None = None
    """How many iterations each frame took."""
    state: Any = None
    """What a resumable decoder needs to go on."""
    tallies: Mapping[str, Tally] = field(default_factory=dict)
    probes: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    crc_ok: NDArray[np.bool_] | None = None
    """For each frame, whether its decisions pass the code's own CRC. An erasure does not."""
    hard: NDArray[np.uint8] | None = None
    """The decisions of a decoder that decides whole symbols, and not each bit by its LLR."""
    symbol_soft: NDArray[Any] | None = None
    """`(frames, symbols, q)`: the a-posteriori costs ln P(best) / P(a) of every coded symbol."""
    valid: NDArray[np.bool_] | None = None
    """For each frame, whether its decisions satisfy every parity check."""

    @functools.cached_property
    def bits(self) -> NDArray[np.uint8]:
        """The decisions: 1 where the LLR is negative, unless the decoder gave its own."""
        return np.asarray(self.soft < 0).view(np.uint8) if self.hard is None else self.hard

    @functools.cached_property
    def llr(self) -> NDArray[Any]:
        """The a-posteriori LLRs of the information bits, as real numbers."""
        return self._real(self.soft)

    @functools.cached_property
    def coded_llr(self) -> NDArray[Any] | None:
        """The a-posteriori LLRs of all coded bits, if the decoder gives them."""
        return None if self.coded_soft is None else self._real(self.coded_soft)

    @functools.cached_property
    def symbol_llr(self) -> NDArray[Any] | None:
        """`symbol_soft` as real numbers."""
        return None if self.symbol_soft is None else self._real(self.symbol_soft)

    @property
    def raw(self) -> NDArray[Any] | None:
        """`llr` as integer codes; None in floating point."""
        return self.soft if self.format else None

    @property
    def coded_raw(self) -> NDArray[Any] | None:
        """`coded_llr` as integer codes; None in floating point."""
        return self.coded_soft if self.format else None

    @property
    def fxp(self) -> Any:
        """`raw` as an fxpmath `Fxp`."""
        if self.format is None:
            raise InputError("fxp needs arithmetic='fixed'; a float decoder's output is llr.")
        return self.format.to_fxp(self.soft)

    @property
    def saturation(self) -> dict[str, float]:
        """The share of each counted signal that saturated or wrapped."""
        return saturation_shares({name: tally.share for name, tally in self.tallies.items()})

    @property
    def underflow(self) -> dict[str, float]:
        """The share of the real channel LLRs that were not 0, and were quantised to 0."""
        return underflow_shares({name: tally.share for name, tally in self.tallies.items()})

    def warn_if_badly_scaled(self) -> "Decoded":
        """Issue a `SaturationWarning` if too many channel LLRs saturated or underflowed."""
        for name, warning in (("llr", scale_warning), (f"llr{UNDERFLOW}", underflow_warning)):
            if name in self.tallies and (message := warning("llr", self.tallies[name].share)):
                warnings.warn(message, SaturationWarning, stacklevel=4)
        return self

    def _real(self, values: NDArray[Any]) -> NDArray[Any]:
        return values * self.format.step / self.gain if self.format else values
