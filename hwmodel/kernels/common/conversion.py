"""From one vector of real LLRs or codes to a signal's values in lanes."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hwmodel import lanes as ln
from hwmodel.kernels.common.maxstar import LLR_LIMIT
from hwmodel.kernels.common.requantise import Limits, Shift, fitted, shifted

# Above this magnitude a value overflows every format, and four times it still fits an int32.
FAR = 2.0**25


@dataclass(frozen=True)
class Spec(ln.Static):
    """What a conversion is compiled for."""

    lanes: ln.Lanes
    counter: ln.Lanes
    real: str
    """The type in which real values are scaled; empty for codes."""


class Quantiser(NamedTuple):
    """What a conversion is told at run time."""

    scale: Any = 1.0
    rounding: Shift = Shift()
    limits: Limits = Limits()
    min_code: Any = 0
    align: Shift = Shift()
    is_unusual: Any = True
    """False if it rounds half away, saturates and aligns nothing, which takes half the work."""


@ln.unrolled
def underflows(spec: Spec, given: ln.Vector, value: ln.Vector) -> Any:
    """Mark where a real input is not 0, and its code is."""
    if spec.lanes.is_float or not spec.real:
        return value.like(0) > 0
    return given.differs(given.like(0)) & ~value.differs(value.like(0))


@ln.unrolled
def converted(spec: Spec, quantiser: Quantiser, given: ln.Vector) -> tuple[ln.Vector, ...]:
    """Return the lane value, where it overflowed, and where the input is illegal."""
    wide, *masks = widely(spec, quantiser, given)
    return ln.convert(wide, spec.lanes.dtype), *masks


def widely(spec: Spec, quantiser: Quantiser, given: ln.Vector) -> tuple[ln.Vector, ...]:
    """The same, with an integer value still in the counter's type."""
    if spec.lanes.is_float:
        limited = ln.clamp(given, -LLR_LIMIT, LLR_LIMIT)
        return ln.convert(limited, "float32"), limited > LLR_LIMIT, given.differs(given)
    limits = quantiser.limits
    if spec.real:
        scaled, illegal = ln.convert(given, spec.real) * quantiser.scale, given.differs(given)
        code = ln.convert(_half_away(ln.clamp(scaled, -FAR, FAR)), spec.counter.dtype)
    else:
        code = ln.convert(given, spec.counter.dtype)
        illegal = (code < quantiser.min_code) | (code > limits.high)

    def in_general() -> tuple[ln.Vector, ...]:
        exact = code
        if spec.real:
            quarters = ln.convert(_quarters(scaled, quantiser), spec.counter.dtype)
            exact = shifted(quarters, quantiser.rounding._replace(drop=2, grow=0))
        fit = fitted(exact, limits)
        return shifted(fit, quantiser.align), fit - exact

    fit = ln.clamp(code, limits.low, limits.high)
    value, excess = ln.when(quantiser.is_unusual, in_general, (fit, fit - code), rare=True)
    return value, excess.differs(0), illegal


def _half_away(real: ln.Vector) -> ln.Vector:
    """Round to int32. Adding a whole half would carry the largest value below a half up to 1."""
    dtype, word = f"float{real.bits}", f"int{real.bits}"
    almost_half = real.like(float(np.nextafter(np.dtype(dtype).type(0.5), 0, dtype=dtype)))
    sign = ln.reinterpret(real, word) & -1 << real.bits - 1
    nudge = ln.reinterpret(ln.reinterpret(almost_half, word) | sign, dtype)
    return ln.convert(real + nudge, "int32")


def _quarters(scaled: ln.Vector, quantiser: Quantiser) -> ln.Vector:
    """Return an integer with two fractional bits, the lower one sticky, that rounds the same."""

    def folded() -> ln.Vector:
        # Take off multiples of the modulus, but keep the sign and the fact of the overflow.
        rest = scaled - ln.truncate(scaled * (1 / FAR)) * FAR
        limit = ln.select(scaled > 0, scaled.like(quantiser.limits.high), quantiser.min_code)
        rest = ln.select(ln.absolute(scaled) < math.inf, rest, limit)
        beyond = ln.select(scaled > 0, rest + FAR, rest - FAR)
        return ln.select(ln.absolute(scaled) < FAR, scaled, beyond)

    near = ln.when(quantiser.limits.mask, folded, scaled)
    halves = ln.clamp(near, -2 * FAR, 2 * FAR) * 2
    whole = ln.convert(halves, "int32")
    back = ln.convert(whole, f"float{scaled.bits}")
    return whole + whole + ln.convert(halves > back, "int32") - ln.convert(halves < back, "int32")
