"""The kernels that work value by value: sums of products, reciprocals, QAM and phasors."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from hwmodel import lanes as ln
from hwmodel.kernels.common.requantise import Limits, Shift, fitted, shifted

Form = Literal["product", "scale", "power", "reciprocal"]
GUARD_BITS = 2
"""The bits that a quotient has below those of its format, before it is rounded."""


@dataclass(frozen=True)
class Spec(ln.Static):
    """The type in which sums are exact, and what is added up."""

    lanes: ln.Lanes
    form: Form = "product"


class Conversion(NamedTuple):
    """Rounds and limits integers. Floating-point values are multiplied by `scale`."""

    shift: Shift = Shift()
    limits: Limits = Limits(-(1 << 62), 1 << 62)
    scale: Any = 1.0


def converted(value: ln.Vector, conversion: Conversion) -> Any:
    """Apply a `Conversion`."""
    if value.is_float:
        return value * conversion.scale
    return fitted(shifted(value, conversion.shift), conversion.limits)


@ln.unrolled
def _read(spec: Spec, data: Any, row: Any, part: int, column: int) -> ln.Vector:
    value = ln.load_at(spec.lanes, data, row + part, column)
    return ln.convert(value, spec.lanes.dtype)


@ln.unrolled
def _add_term(spec: Spec, sums: Any, a: Any, i: Any, b: Any, j: Any, column: int) -> Any:
    def parts(data: Any, row: Any, count: int) -> list[ln.Vector]:
        return [_read(spec, data, row * count, part, column) for part in range(count)]

    if spec.form == "reciprocal":
        return [parts(a, i, 1)[0] + parts(b, j, 1)[0], *sums[1:]]
    re, im = parts(a, i, 2)
    if spec.form == "power":
        return [sums[0] + (re * re + im * im), *sums[1:]]
    if spec.form == "scale":
        (factor,) = parts(b, j, 1)
        return [sums[0] + re * factor, sums[1] + im * factor, *sums[2:]]
    cos, sin = parts(b, j, 2)
    return [sums[0] + re * cos, sums[1] + im * cos, sums[2] - im * sin, sums[3] + re * sin]


@ln.unrolled
def _finish(
    spec: Spec, sums: Any, how: Any, exponents: Any, out: Any, row: int, column: int
) -> None:
    conversion, conjugate, numerator = how
    results = list(sums[: 2 if spec.form == "scale" else 1])
    if spec.form == "reciprocal":
        (divisor,) = results
        if divisor.is_float:
            results = [divisor.like(1.0) / ln.maximum(divisor, 1e-30)]
        else:
            # A quotient of integers below 2^52 never rounds up to the next whole number.
            real = ln.convert(ln.convert(ln.maximum(divisor, 1), "int32"), "float64")
            results = [ln.convert(real.like(numerator) / real, "int64")]
    elif spec.form == "product":
        plain = sums[0] + sums[2], sums[1] + sums[3]
        parts = ln.when(conjugate, lambda: (sums[0] - sums[2], sums[1] - sums[3]), plain)
        by = _read(spec, exponents, 0, 0, column)
        results = [part * by if part.is_float else part >> by for part in parts]
    for part, result in enumerate(results):
        ln.store_at(out, row * len(results) + part, column, converted(result, conversion))


@ln.kernel
def add_up(
    spec: Spec, a: Any, a_rows: Any, b: Any, b_rows: Any, how: Any, exponents: Any, out: Any
) -> None:
    """Give each row of `out` the sum of the terms that its column of the two tables names."""
    zero = ln.splat(spec.lanes, 0)
    for row in range(a_rows.shape[1]):
        for column in range(0, out.shape[1], spec.lanes.count):
            sums = zero, zero, zero, zero
            for term in range(len(a_rows)):
                sums = _add_term(spec, sums, a, a_rows[term, row], b, b_rows[term, row], column)
            _finish(spec, sums, how, exponents, out, row, column)


@ln.unrolled
def _store_llr(
    spec: Spec, distance: Any, slope: Any, conversion: Conversion, out: Any, row: int, column: int
) -> None:
    wide = [ln.convert(factor, spec.lanes.dtype) for factor in (distance, slope)]
    ln.store_at(out, row, column, converted(wide[0] * wide[1], conversion))


@ln.kernel
def demap(
    spec: Spec,
    symbols: Any,
    units: Any,
    slopes: Any,
    rows: Any,
    axes: int,
    levels: int,
    conversion: Conversion,
    out: Any,
) -> None:
    """Give max-log LLRs of Gray QAM, which has `levels` bits on each of its `axes`."""
    lanes = spec.lanes
    for index in range(rows.shape[1]):
        for column in range(0, out.shape[1], lanes.count):
            unit = ln.load_at(lanes, units, rows[1, index], column)
            slope = ln.load_at(lanes, slopes, rows[2, index], column)
            for axis in range(axes):
                value = ln.load_at(lanes, symbols, 2 * rows[0, index] + axis, column)
                for level in range(levels):
                    # Each further point on the same side adds a bend, at 2, 4 and 6 units.
                    points = 1 << levels - 1 - level
                    distance = size = beyond = ln.absolute(value)
                    for _ in range(points - 1):
                        beyond = beyond - (unit + unit)
                        distance = distance + ln.maximum(beyond, 0)
                    distance = ln.select(value < 0, -distance, distance)
                    row = (index * levels + level) * axes + axis
                    _store_llr(spec, distance, slope, conversion, out, row, column)
                    value = unit * points - size


@ln.kernel
def look_up(lanes: ln.Lanes, turns: Any, drop: int, table: Any, out: Any) -> None:
    """Give each angle the two parts of the table's nearest entry."""
    for row in range(len(turns)):
        for column in range(0, turns.shape[1], lanes.count):
            nearest = ln.load_at(lanes, turns, row, column) + (1 << drop >> 1) >> drop
            entry = (nearest & len(table) - 1) << 1
            ln.store_at(out, 2 * row, column, ln.gather(table, entry))
            ln.store_at(out, 2 * row + 1, column, ln.gather(table, entry + 1))
