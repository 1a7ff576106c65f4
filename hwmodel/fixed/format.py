"""A fixed-point format, with its rounding and overflow."""

import re
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel.errors import InputError, shown, suggest
from hwmodel.fixed.arrays import as_numbers, is_fxp, refuse_any, refuse_nan

Rounding = Literal["floor", "toward-zero", "half-up", "half-away", "half-even"]
Overflow = Literal["saturate", "symmetric", "wrap"]

MAX_BITS = 52
"""Every code and every tie between two codes is then exact in float64."""
MAX_FRACTION = 64

_EXACT = 2**53
"""float64 holds every integer up to this."""
_FXP = re.compile(r"(?:fxp-)?([su])(\d{1,4})/(-?\d{1,4})", re.IGNORECASE)
_Q = re.compile(r"(u?)q(-?\d{1,4})\.(-?\d{1,4})", re.IGNORECASE)
_FXPMATH_ROUNDING = {
    "floor": "floor",
    "toward-zero": "trunc",
    "half-up": "nearest_posinf",
    "half-away": "nearest_away",
    "half-even": "around",
}


def rounding_terms(rounding: Rounding, drop: int) -> tuple[int, int, int]:
    """Return `(bias, if_negative, if_odd)`: what to add to v before `v >> drop`.

    `if_negative` counts where v < 0, and `if_odd` where `v >> drop` is odd.
    """
    if drop <= 0:
        return 0, 0, 0
    half = 1 << (drop - 1)
    return {
        "floor": (0, 0, 0),
        "toward-zero": (0, 2 * half - 1, 0),
        "half-up": (half, 0, 0),
        "half-away": (half, -1, 0),
        "half-even": (half - 1, 0, 1),
    }[rounding]


@dataclass(frozen=True)
class Format:
    """A word of `bits` bits, `fraction` of them fractional. A code c stands for c / 2**fraction.

    >>> Format.parse("fxp-s6/2", rounding="half-up").quantize([0.625, -0.625, 100.0])
    array([ 3, -2, 31])
    """

    bits: int
    fraction: int = 0
    signed: bool = True
    rounding: Rounding = "half-away"
    overflow: Overflow = "saturate"

    def __post_init__(self) -> None:
        if not 1 <= self.bits <= MAX_BITS:
            raise InputError(f"format {self} must have 1 to {MAX_BITS} bits, not {self.bits}.")
        if abs(self.fraction) > MAX_FRACTION:
            raise InputError(
                f"format {self} must have -{MAX_FRACTION} to {MAX_FRACTION} fractional bits."
            )
        for name, choices in (("rounding", Rounding), ("overflow", Overflow)):
            value = getattr(self, name)
            if value not in get_args(choices):
                hint = suggest(str(value), get_args(choices))
                raise InputError(f"{shown(value)} is not a mode of {name}. {hint}")

    @classmethod
    def parse(
        cls, text: str, rounding: Rounding = "half-away", overflow: Overflow = "saturate"
    ) -> "Format":
        """Read `fxp-s6/2`, `s6/2` or `Q4.2`, all one format; `u6/2` and `UQ4.2` are unsigned.

        >>> str(Format.parse("Q4.2"))
        'fxp-s6/2'
        """
        word = text.strip() if isinstance(text, str) else ""
        if match := _FXP.fullmatch(word):
            return cls(int(match[2]), int(match[3]), match[1] in "sS", rounding, overflow)
        if match := _Q.fullmatch(word):
            fraction = int(match[3])
            return cls(int(match[2]) + fraction, fraction, not match[1], rounding, overflow)
        raise InputError(
            f"{shown(text)} is not a format. "
            "Write 6 signed bits, 2 of them fractional, as 'fxp-s6/2', 's6/2' or 'Q4.2'."
        )

    def __str__(self) -> str:
        return f"fxp-{'s' if self.signed else 'u'}{self.bits}/{self.fraction}"

    @property
    def step(self) -> float:
        """The value of code 1."""
        return 2.0**-self.fraction

    @property
    def min_code(self) -> int:
        """The smallest code that the word holds."""
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def max_code(self) -> int:
        """The largest code that the word holds."""
        return self.min_code + (1 << self.bits) - 1

    @property
    def lower_limit(self) -> int:
        """The smallest code that overflow handling gives."""
        return self.min_code + (self.signed and self.overflow == "symmetric")

    def quantize(self, values: Any) -> NDArray[np.int64]:
        """Round real values, or an `Fxp`, to codes of the same shape.

        An infinity gives the limit on its side, even under `wrap`. A NaN is refused.
        """
        given = as_numbers(values, "values")
        exact, fraction = (np.asarray(values.val), values.n_frac) if is_fxp(values) else (given, 0)
        if exact.dtype.kind in "iuO" and ((exact > _EXACT) | (exact < -_EXACT)).any():
            return self._from_long_integers(exact, fraction)
        real = given.astype(np.result_type(given, np.float64))
        refuse_nan(real, "values")
        if self.overflow == "wrap":
            # fmod is exact and keeps the sign, on which rounding depends.
            infinite = np.isinf(real)
            reduced = np.fmod(np.where(infinite, 0.0, real), 2.0**self.bits * self.step)
            limit = np.where(real > 0, self.max_code, self.min_code) * self.step
            real = np.where(infinite, limit, reduced)
        else:
            real = np.clip(real, self.min_code * self.step, self.max_code * self.step)
        scaled = np.ldexp(real, self.fraction)
        whole = np.trunc(scaled)
        rest = scaled - whole
        # Two more bits, the lower one sticky, are all that rounding needs of the rest.
        quarters = np.sign(real) * np.select(
            [np.abs(rest) > 0.5, np.abs(rest) == 0.5, np.ldexp(whole, -self.fraction) != real],
            [3, 2, 1],
        )
        codes = 4 * whole.astype(np.int64) + quarters.astype(np.int64)
        return self.fit(self._round(codes, 2))

    def requantize(self, codes: ArrayLike, fraction: int) -> NDArray[np.int64]:
        """Convert integers that have `fraction` fractional bits to codes of this format.

        >>> Format.parse("s4/0", rounding="half-even").requantize([-10, 10, 99], fraction=2)
        array([-2,  2,  7])
        """
        return self.fit(self.rounded(codes, fraction))

    def rounded(self, codes: ArrayLike, fraction: int) -> NDArray[np.int64]:
        """Like `requantize`, with no limit."""
        values = as_numbers(codes, "codes", "iu")
        drop = fraction - self.fraction
        room = 62 + min(drop, 0)
        if drop > 61 or room < 1:
            raise InputError(f"fraction = {fraction} is over 61 bits away from that of {self}.")
        too_large = (values >= 1 << room) | (values < -(1 << room))
        refuse_any(too_large, values, "codes", f"This conversion takes at most {room} bits.")
        return self._round(values.astype(np.int64), drop)

    def fit(self, codes: ArrayLike) -> NDArray[np.int64]:
        """Apply the overflow rule to integers.

        >>> int(Format.parse("s4/0", overflow="wrap").fit(2 - 8))
        -6
        """
        given = as_numbers(codes, "codes", "iu")
        if given.dtype == np.uint64 and self.overflow != "wrap":
            given = np.minimum(given, np.uint64(self.max_code))
        values = given.astype(np.int64)
        if self.overflow == "wrap":
            low_bits = values & ((1 << self.bits) - 1)
            return np.asarray(low_bits - (low_bits > self.max_code) * (1 << self.bits))
        return np.asarray(np.clip(values, self.lower_limit, self.max_code))

    def saturates(self, codes: ArrayLike) -> NDArray[np.bool_]:
        """Mark the integers that `fit` would change."""
        values = as_numbers(codes, "codes", "iu")
        return np.asarray((values < self.lower_limit) | (values > self.max_code))

    def check(self, codes: ArrayLike, name: str = "codes") -> NDArray[Any]:
        """Return integers as an array, and refuse the first that the word cannot hold."""
        values = as_numbers(codes, name, "iu")
        outside = (values < self.min_code) | (values > self.max_code)
        rule = f"The codes of {self} run from {self.min_code} to {self.max_code}."
        refuse_any(outside, values, name, rule)
        return values

    def to_real(self, codes: ArrayLike) -> NDArray[np.float64]:
        """Return the values that codes stand for."""
        return np.asarray(self.check(codes) * self.step, dtype=np.float64)

    def to_fxp(self, codes: ArrayLike) -> Any:
        """Return codes as an fxpmath `Fxp`. fxpmath has no `symmetric`, so that saturates."""
        from fxpmath import Fxp

        return Fxp(
            self.check(codes).astype(np.int64),
            signed=self.signed,
            n_word=self.bits,
            n_frac=self.fraction,
            raw=True,
            rounding=_FXPMATH_ROUNDING[self.rounding],
            overflow="wrap" if self.overflow == "wrap" else "saturate",
        )

    def _from_long_integers(self, values: NDArray[Any], fraction: int) -> NDArray[np.int64]:
        """Python's integers hold what float64 would round."""
        codes = self._round(values.astype(object).reshape(-1), fraction - self.fraction)
        limit = 1 << self.bits
        near = codes % limit if self.overflow == "wrap" else codes.clip(-limit, limit)
        return self.fit(near.astype(np.int64).reshape(values.shape))

    def _round(self, values: NDArray[Any], drop: int) -> NDArray[np.int64]:
        if drop <= 0:
            return np.asarray(values << -drop)
        bias, if_negative, if_odd = rounding_terms(self.rounding, drop)
        nudged = values + bias + ((values >> drop) & if_odd)
        nudged = np.where(values < 0, nudged + if_negative, nudged)
        return np.asarray(nudged >> drop)
