"""Scaling, rounding and overflow on lanes, with word lengths as run-time values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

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
