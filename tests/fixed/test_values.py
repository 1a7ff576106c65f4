"""Complex fixed-point values, against exact fractions and fxpmath."""

import operator
from fractions import Fraction

import numpy as np
import pytest
from fxpmath import Fxp
from hypothesis import given
from hypothesis import strategies as st

from hwmodel import FixedArray, Format, InputError

FORMATS = st.builds(Format, st.integers(1, 20), st.integers(-4, 12), st.booleans())


@st.composite
def arrays(draw):
    """Each has the extreme codes in every combination, beside some random ones."""
    word = draw(FORMATS)
    codes = st.lists(st.integers(word.min_code, word.max_code), min_size=3, max_size=3)
    low, high = word.min_code, word.max_code
    real, imag = [low, low, high, high, *draw(codes)], [low, high, low, high, *draw(codes)]
    return FixedArray(np.array(real), np.array(imag) if draw(st.booleans()) else None, word)


def exact(array):
    step = Fraction(2) ** -array.format.fraction
    imag = 0 * array.real if array.imag is None else array.imag
    return [part.astype(object) * step for part in (array.real, imag)]


def assert_equal(array, real, imag):
    assert [part.tolist() for part in exact(array)] == [real.tolist(), imag.tolist()]


@given(arrays(), arrays())
def test_arithmetic_is_exact_for_every_pair(a, b):
    a, b = a[:, None], b[None, :]
    (ar, ai), (br, bi) = exact(a), exact(b)
    assert_equal(a + b, ar + br, ai + bi)
    assert_equal(a - b, ar - br, ai - bi)
    assert_equal(a * b, ar * br - ai * bi, ar * bi + ai * br)
    assert ((a * b).imag is None) == (a.imag is None and b.imag is None)


@given(arrays())
def test_conjugates_powers_and_sums_are_exact(a):
    real, imag = exact(a)
    assert_equal(-a, -real, -imag)
    assert_equal(a.conj(), real, -imag)
    assert_equal(a.power(), real**2 + imag**2, 0 * imag)
    assert_equal(a[np.tile(range(7), (5, 1))].sum(0), 5 * real, 5 * imag)
    assert np.asarray(a).tolist() == (real.astype(float) + 1j * imag.astype(float)).tolist()


@pytest.mark.parametrize(("rounding", "theirs"), [("floor", "floor"), ("half-even", "around")])
@pytest.mark.parametrize("overflow", ["saturate", "wrap"])
def test_each_part_is_rounded_and_limited_as_fxpmath_does(rounding, theirs, overflow):
    values = np.arange(-40, 41) / 8 + 1j * np.arange(40, -41, -1) / 16
    word = Format(4, 1, rounding=rounding, overflow=overflow)
    expected = Fxp(values, signed=True, n_word=4, n_frac=1, rounding=theirs, overflow=overflow)()
    wide = FixedArray.of(values, Format(12, 4))
    for array in (FixedArray.of(values, word), wide.to(word), FixedArray.of(wide, word)):
        assert np.asarray(array).tolist() == expected.tolist()


def test_what_would_not_be_exact_is_refused():
    wide = FixedArray.of([1j], Format(30, 2))
    with pytest.raises(InputError, match="1 to 52 bits, not 61"):
        operator.mul(wide, wide)
    with pytest.raises(TypeError):
        np.ones(1) * wide
    with pytest.raises(InputError, match="run from -2 to 1"):
        FixedArray(np.array([0]), np.array([2]), Format(2))
    with pytest.raises(InputError, match="NaN"):
        FixedArray.of([complex(0, np.nan)], Format(4))
