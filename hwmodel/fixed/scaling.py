"""Scaling by a constant, stated as exactly as hardware does it."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, shown

MAX_TERMS = 4
MAX_SHIFT = 8

_PRODUCT = r"(?:(\d{1,3})\*?)?x"
_PLAIN = re.compile(rf"{_PRODUCT}|\({_PRODUCT}\)")
_SHIFTED = re.compile(r"(.+)>>(\d{1,2})")


class Term(NamedTuple):
    """`weight * ((multiplier * x) >> shift)`."""

    weight: int
    multiplier: int
    shift: int


@dataclass(frozen=True)
class Scaling:
    """A factor, or a sum of shift terms.

    >>> Scaling.parse("x-(x>>2)").factor
    0.75
    """

    factor: float
    shifts: tuple[Term, ...] = ()

    @classmethod
    def parse(cls, value: float | str) -> "Scaling":
        """Read a number, or an expression such as `"(x>>1)+(x>>2)"`."""
        if isinstance(value, str):
            terms = _parse_terms(value)
            scaling = cls(sum(t.weight * t.multiplier / 2**t.shift for t in terms), terms)
        else:
            scaling = cls(float(value))
        if not 0 < scaling.factor <= 1:
            raise InputError(
                f"scaling {shown(value)} multiplies by {scaling.factor:g}; "
                "the factor must be above 0 and at most 1."
            )
        return scaling

    @property
    def fraction(self) -> int:
        """The fractional bits that `terms` add, at the least."""
        if self.shifts:
            return 0
        fraction = self.factor.as_integer_ratio()[1].bit_length() - 1
        if fraction > MAX_SHIFT:
            below = math.floor(self.factor * 32)
            near = " or ".join(f"{m / 32:g}" for m in (below, below + 1) if m)
            raise InputError(
                f"scaling {self.factor:g} cannot be done exactly in fixed point: "
                f"it must be a multiple of 1/{2**MAX_SHIFT}. Try {near}."
            )
        return fraction

    def terms(self, fraction: int) -> tuple[Term, ...]:
        """Return the terms whose sum is the scaled value with `fraction` more fractional bits."""
        if self.shifts:
            return tuple(t._replace(weight=t.weight << fraction) for t in self.shifts)
        return (Term(int(self.factor * 2**fraction), 1, 0),)

    def times(self, values: NDArray[Any]) -> NDArray[np.int64]:
        """Scale integers exactly. The result has `fraction` more fractional bits."""
        terms = self.terms(self.fraction)
        return np.asarray(sum(t.weight * (t.multiplier * values >> t.shift) for t in terms))


def _parse_terms(text: str) -> tuple[Term, ...]:
    pieces = re.findall(r"([+-]?)([^+-]+)", compact := "".join(text.lower().split()))
    whole = "".join(sign + body for sign, body in pieces) == compact
    terms = [_parse_term(sign, body, alone=len(pieces) == 1) for sign, body in pieces[:MAX_TERMS]]
    parsed = tuple(term for term in terms if term)
    if not whole or not 0 < len(parsed) == len(pieces):
        raise InputError(
            f"scaling {shown(text)} is not a sum of shift terms. Write a number such as 0.75, or "
            f"at most {MAX_TERMS} terms as in '(3x)>>2', '(x>>1)+(x>>2)' or 'x-(x>>2)', with "
            f"shifts up to {MAX_SHIFT}, multipliers up to {2**MAX_SHIFT}, and each shift of a sum "
            "in brackets."
        )
    return parsed


def _parse_term(sign: str, body: str, alone: bool) -> Term | None:
    bracketed = body.startswith("(") and body.endswith(")")
    shift = 0
    if shifted := _SHIFTED.fullmatch(body[1:-1] if bracketed else body):
        # In C and Verilog, x - x >> 2 shifts the whole sum: without brackets it is refused.
        if not (bracketed or alone):
            return None
        body, shift = shifted[1], int(shifted[2])
    if not (plain := _PLAIN.fullmatch(body)):
        return None
    multiplier = int(plain[1] or plain[2] or 1)
    if shift > MAX_SHIFT or not 1 <= multiplier <= 2**MAX_SHIFT:
        return None
    return Term(-1 if sign == "-" else 1, multiplier, shift)
