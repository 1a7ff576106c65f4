"""Scaling, rounding and overflow on lanes, with word lengths as run-time values."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hwmodel import lanes as ln
from hwmodel.fixed import Format, Rounding, rounding_terms
from hwmodel.fixed.scaling import MAX_TERMS, Term

SCALING_ROW = 1 + 3 * MAX_TERMS


class Shift(NamedTuple):
    """Drops `drop` bits with rounding, or appends `grow` zeros."""

    drop: Any = 0
    bias: Any = 0
    if_negative: Any = 0
    if_odd: Any = 0
    grow: Any = 0

    @classmethod
    def by(cls, drop: int, rounding: Rounding) -> "Shift":
        """Return the shift that drops some bits, or adds them if `drop` is negative."""
        return cls(max(drop, 0), *rounding_terms(rounding, drop), max(-drop, 0))

    def reach(self, magnitude: int) -> int:
        """Return the largest magnitude that shifting a value of this magnitude passes through."""
        return int(((magnitude + 1) << self.grow) + (1 << self.drop))


class Limits(NamedTuple):
    """Saturates at `low` and `high`, or wraps if `mask` is not 0."""

    low: Any = 0
    high: Any = 0
    mask: Any = 0

    @classmethod
    def of(cls, format: Format) -> "Limits":
        """Return a format's overflow rule."""
        mask = (1 << format.bits) - 1 if format.overflow == "wrap" else 0
        return cls(format.lower_limit, format.max_code, mask)


def scaling_row(terms: Sequence[Term]) -> tuple[int, ...]:
    """Return the arguments of `scaled`: whether there is more than a weight, and then each term."""
    row = [len(terms) > 1 or terms[0][1:] != (1, 0), *(part for term in terms for part in term)]
    return tuple(map(int, row)) + (0,) * (SCALING_ROW - len(row))


def scaling_reach(terms: Sequence[Term], magnitude: int) -> int:
    """Return the largest magnitude that scaling a value of this magnitude passes through."""
    return sum(abs(term.weight) * term.multiplier * magnitude for term in terms)


@functools.lru_cache(maxsize=1024)
def exact_factor(terms: tuple[Term, ...], shift: Shift, limits: Limits, magnitude: int) -> int:
    """Return a factor with which `rounded_product` scales and shifts alike, or 0 if there is none.

    The two are compared on every value up to a magnitude. They may differ where both saturate.
    A factor just above 3/4 rounds the ties away from zero:

    >>> exact_factor((Term(3, 1, 0),), Shift.by(2, "half-away"), Limits(-127, 127), 9000) / 2**15
    0.750030517578125
    """
    values = np.arange(-magnitude, magnitude + 1)
    exact = sum(t.weight * (t.multiplier * values >> t.shift) for t in terms)
    nudge = shift.bias + (exact < 0) * shift.if_negative + (exact >> shift.drop & shift.if_odd)
    beyond = limits.low - 1, limits.high + 1
    wanted = np.clip(exact + nudge >> shift.drop << shift.grow, *beyond)
    middle = sum(t.weight * t.multiplier << 15 >> t.shift for t in terms) >> shift.drop
    for factor in range(max(middle - 1, 1), min(middle + 2, 1 << 15)):
        if np.array_equal(np.clip(values * factor + (1 << 14) >> 15, *beyond), wanted):
            return factor
    return 0


def scaled(value: ln.Vector, row: Sequence[ln.Vector]) -> Any:
    """Add up shift terms of integers."""

    def shift_terms() -> ln.Vector:
        terms = [row[first : first + 3] for first in range(1, SCALING_ROW, 3)]
        parts = [(value * multiplier >> shift) * weight for weight, multiplier, shift in terms]
        return ln.tree(lambda a, b: a + b, parts)

    return ln.when(row[0], shift_terms, value * row[1], rare=True)


def shifted(value: ln.Vector, shift: Shift, always: bool = False) -> Any:
    """Apply a `Shift` to integers. `always` saves the test of whether it drops any bits."""

    def dropped() -> Any:
        nudged = value + shift.bias + (value >> value.bits - 1 & shift.if_negative)
        to_even = ln.when(shift.if_odd, lambda: nudged + (value >> shift.drop & 1), nudged, True)
        return to_even >> shift.drop

    rounded = dropped() if always else ln.when(shift.drop, dropped, value)
    return ln.when(shift.grow, lambda: rounded << shift.grow, rounded, rare=True)


def fitted(value: ln.Vector, limits: Limits) -> Any:
    """Apply `Limits` to integers."""
    wrapped = ln.when(
        limits.mask, lambda: (value - limits.low & limits.mask) + limits.low, value, rare=True
    )
    return ln.clamp(wrapped, limits.low, limits.high)
