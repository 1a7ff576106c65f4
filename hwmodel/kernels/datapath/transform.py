"""Stockham's mixed-radix DFT, in which each pass rounds each of its outputs once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError

TURN_BITS = 16
"""An angle is an integer, in units of 2^-16 of a turn."""
_STEP_BITS = 24


def radices(size: int) -> list[int]:
    """Return the radix of each pass of a DFT: fours, a two, threes and fives.

    >>> radices(120)
    [4, 2, 3, 5]
    """
    found, rest = [], size
    for radix in (4, 2, 3, 5):
        while rest > 1 and rest % radix == 0:
            found.append(radix)
            rest //= radix
    if rest != 1 or not found:
        raise InputError(f"a DFT's size is from 2, with no prime factor above 5, not {size}.")
    return found


def twiddle_turns(span: int, radix: int, half_bin: bool) -> NDArray[np.int64]:
    """Return the `(radix, span, radix)` angles by which output (j, k) takes its input q."""
    j, k, q = np.ogrid[:radix, :span, :radix]
    half_step, turn = round(2 ** (_STEP_BITS - 1) / (span * radix)), round(2**_STEP_BITS / radix)
    return np.asarray(q * ((2 * k + half_bin) * half_step + j * turn) >> _STEP_BITS - TURN_BITS)


def _scaled(value: ln.Vector, conversion: Any) -> Any:
    """Drop some bits after adding a bias, and saturate. Unlike `converted`, it has no branch."""
    drop, bias, low, high = conversion
    if value.is_float:
        # These are the bits of 2^-drop.
        return value * ln.reinterpret(ln.convert(127 - drop << 23, "int32"), "float32")
    return ln.clamp(value + bias >> drop, low, high)


def _butterfly(radix: int) -> Any:
    def butterfly(
        lanes: ln.Lanes, work: Any, places: Any, twiddles: Any, first: Any, how: Any
    ) -> None:
        (source, stride, target, span), (conversion, one, inverse) = places, how
        x = [[ln.load(lanes, work, 2 * (source + q * stride) + p) for p in (0, 1)] for q in inputs]

        def terms(j: int) -> list[Any]:
            turned = [(x[0][0] * one, x[0][1] * one)]
            for q, (re, im) in list(enumerate(x))[1:]:
                at = first + 2 * (j * span * radix + q)
                cos, sin = ln.item(twiddles, at), ln.item(twiddles, at + 1)
                turned.append((re * cos - im * sin, re * sin + im * cos))
            return turned

        def put(j: Any, value: Any) -> None:
            for part in (0, 1):
                ln.store(work, 2 * (target + j * span) + part, _scaled(value[part], conversion))

        if radix % 2:
            for j in inputs:
                put(j, ln.tree(_plus, terms(j)))
            return
        # The table of phasors has the symmetries of a quarter turn, so these need no more products.
        t = terms(0)
        if radix == 2:
            put(0, _plus(*t))
            put(1, _minus(*t))
            return
        even, odd, (re, im) = _plus(t[0], t[2]), _plus(t[1], t[3]), _minus(t[1], t[3])
        put(0, _plus(even, odd))
        put(2, _minus(even, odd))
        rest = _minus(t[0], t[2])
        put(1 + 2 * inverse, (rest[0] + im, rest[1] - re))
        put(3 - 2 * inverse, (rest[0] - im, rest[1] + re))

    inputs = range(radix)
    return butterfly


def _plus(a: Any, b: Any) -> Any:
    return a[0] + b[0], a[1] + b[1]


def _minus(a: Any, b: Any) -> Any:
    return a[0] - b[0], a[1] - b[1]


_radix_2, _radix_3, _radix_4, _radix_5 = (ln.unrolled(_butterfly(r)) for r in (2, 3, 4, 5))


@ln.unrolled
def _admit(work: Any, row: int, value: ln.Vector, factor: Any, conversion: Any) -> None:
    ln.store(work, row, _scaled(value * factor, conversion))


@ln.kernel
def transform(
    lanes: ln.Lanes,
    data: Any,
    rows: Any,
    negated: int,
    grow: int,
    limits: Any,
    passes: Any,
    twiddles: Any,
    one: Any,
    inverse: int,
    bins: Any,
    work: Any,
    out: Any,
) -> None:
    """Transform the values that each line of `rows` names, and keep some bins.

    The inputs gain `grow` bits. `passes` has a radix, the bits to drop and a bias: first for the
    inputs, and then for each pass.
    """
    size = rows.shape[1]
    for line in range(len(rows)):
        for column in range(0, out.shape[1], lanes.count):
            entry = passes[0, 1], passes[0, 2], limits[0], limits[1]
            for i in range(size):
                factor = (1 if i < size - negated else -1) << grow
                for part in range(2):
                    value = ln.load_at(lanes, data, 2 * rows[line, i] + part, column)
                    _admit(work, 2 * i + part, value, factor, entry)
            source, span, first = 0, 1, 0
            for number in range(1, len(passes)):
                radix = passes[number, 0]
                conversion = passes[number, 1], passes[number, 2], limits[0], limits[1]
                stride, how = size // radix, (conversion, one, inverse)
                for start in range(0, stride, span):
                    for k in range(span):
                        places = source + start + k, stride, size - source + start * radix + k, span
                        at = first + 2 * radix * k
                        if radix == 4:
                            _radix_4(lanes, work, places, twiddles, at, how)
                        elif radix == 2:
                            _radix_2(lanes, work, places, twiddles, at, how)
                        elif radix == 3:
                            _radix_3(lanes, work, places, twiddles, at, how)
                        else:
                            _radix_5(lanes, work, places, twiddles, at, how)
                first += 2 * radix * span * radix
                source, span = size - source, span * radix
            for i in range(len(bins)):
                for part in range(2):
                    value = ln.load(lanes, work, 2 * (source + bins[i]) + part)
                    ln.store_at(out, 2 * (line * len(bins) + i) + part, column, value)
