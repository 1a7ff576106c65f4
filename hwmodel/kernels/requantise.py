"""Rounding and overflow on lanes, with word lengths as run-time values."""

from typing import Any, NamedTuple

from hwmodel import lanes as ln
from hwmodel.fixed import Format, Rounding, rounding_terms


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


def shifted(value: ln.Vector, shift: Shift) -> Any:
    """Apply a `Shift` to integers."""

    def dropped() -> Any:
        nudged = value + shift.bias + (value >> value.bits - 1 & shift.if_negative)
        to_even = ln.when(shift.if_odd, lambda: nudged + (value >> shift.drop & 1), nudged, True)
        return to_even >> shift.drop

    rounded = ln.when(shift.drop, dropped, value)
    return ln.when(shift.grow, lambda: rounded << shift.grow, rounded, rare=True)


def fitted(value: ln.Vector, limits: Limits) -> Any:
    """Apply `Limits` to integers."""
    wrapped = ln.when(
        limits.mask, lambda: (value - limits.low & limits.mask) + limits.low, value, rare=True
    )
    return ln.clamp(wrapped, limits.low, limits.high)
