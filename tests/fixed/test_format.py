import itertools
from fractions import Fraction

import numpy as np
import pytest
from fxpmath import Fxp
from hypothesis import given
from hypothesis import strategies as st

import hwmodel
import plain
from hwmodel import Format, InputError, kernels
from hwmodel.fixed import Scaling

THEIR_ROUNDING = {
    "floor": "floor",
    "toward-zero": "trunc",
    "half-up": "nearest_posinf",
    "half-away": "nearest_away",
    "half-even": "around",
}
OVERFLOWS = ("saturate", "symmetric", "wrap")
MODES = list(itertools.product(THEIR_ROUNDING, OVERFLOWS))

formats = st.builds(
    Format,
    st.integers(3, 24),
    st.integers(-4, 26),
    st.just(True),
    st.sampled_from(list(THEIR_ROUNDING)),
    st.sampled_from(OVERFLOWS),
)


def by_fxpmath(values, f):
    overflow = "wrap" if f.overflow == "wrap" else "saturate"
    rounding = THEIR_ROUNDING[f.rounding]
    codes = Fxp(values, f.signed, f.bits, f.fraction, rounding=rounding, overflow=overflow).val
    return np.maximum(codes, -f.max_code) if f.overflow == "symmetric" and f.signed else codes


def by_fractions(value, f):
    code = plain.rounded(Fraction(float(value)) * Fraction(2) ** f.fraction, f.rounding)
    return plain.fitted(code, f.bits, f.overflow)


@pytest.mark.parametrize(("rounding", "overflow"), MODES)
def test_every_value_of_small_formats_equals_fxpmath(rounding, overflow):
    for bits, fraction, signed in itertools.product(range(2, 7), (-1, 0, 2, 7), (True, False)):
        f = Format(bits, fraction, signed, rounding, overflow)
        eighths = np.arange(-(24 << bits), 24 << bits)
        values = eighths / 8 * f.step
        expected = by_fxpmath(values, f)
        assert np.array_equal(f.quantize(values), expected), f
        assert np.array_equal(f.requantize(eighths, fraction + 3), expected), f
        if signed and bits > 2:
            assert [by_fractions(value, f) for value in values] == expected.tolist()
            for dtype in (np.float32, np.float64):
                assert np.array_equal(kernels.quantise(values.astype(dtype), f)[0][0], expected)


@given(formats, st.lists(st.integers(-(2**30), 2**30), min_size=1, max_size=8))
def test_wide_formats_equal_fxpmath(f, sixteenths):
    values = np.array(sixteenths) / 16 * f.step
    assert np.array_equal(f.quantize(values), by_fxpmath(values, f))


@given(formats, st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8))
def test_any_double_rounds_as_exact_fractions_do(f, values):
    assert f.quantize(values).tolist() == [by_fractions(value, f) for value in values]


@given(
    formats,
    st.lists(st.floats(allow_nan=False, width=32), min_size=1, max_size=8),
    st.sampled_from([1.0, 0.5, 4.0, 0.7, 1.75]),
)
def test_the_simd_quantiser_equals_the_plain_one(f, values, gain):
    expected = f.quantize(np.array(values) * gain)
    for dtype in (np.float32, np.float64):
        assert np.array_equal(kernels.quantise(np.array(values, dtype), f, gain)[0][0], expected)


@pytest.mark.parametrize("rounding", THEIR_ROUNDING)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_neighbours_of_a_tie_are_not_ties(rounding, dtype):
    f = Format(24, 0, rounding=rounding)
    edges = np.array([-2.5, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2**22 + 0.5, 1 - 2**23], dtype)
    values = np.concatenate([np.nextafter(edges, -np.inf), edges, np.nextafter(edges, np.inf)])
    expected = [by_fractions(value, f) for value in values.tolist()]
    assert f.quantize(values).tolist() == kernels.quantise(values, f)[0][0].tolist() == expected


@pytest.mark.parametrize(
    ("rounding", "codes"), [("half-up", [-2, 3]), ("half-away", [-3, 3]), ("half-even", [-2, 2])]
)
def test_ties(rounding, codes):
    assert Format.parse("s8/0", rounding=rounding).quantize([-2.5, 2.5]).tolist() == codes


def test_two_minus_eight_wraps_to_minus_six_in_four_bits():
    four_bits = Format.parse("s4/0", overflow="wrap")
    assert four_bits.fit(2 - four_bits.fit(8)) == four_bits.fit(2 - 8) == -6


def test_the_magnitude_of_the_most_negative_code_saturates():
    six_bits = Format.parse("s6/0")
    assert six_bits.fit(abs(-32)) == 31
    assert six_bits.saturates([abs(-32), 31]).tolist() == [True, False]


@pytest.mark.parametrize("overflow", OVERFLOWS)
def test_infinities_keep_their_sign(overflow):
    f = Format(6, 2, overflow=overflow)
    assert f.quantize([np.inf, -np.inf]).tolist() == [31, f.lower_limit]


def test_nan_is_refused_with_its_index():
    with pytest.raises(InputError, match=r"values\[1, 0\] is NaN"):
        Format(6, 2).quantize([[0.0], [np.nan]])


@pytest.mark.parametrize("text", ["fxp-s6/2", "s6/2", "Q4.2", " FXP-S6/2 ", "q4.2"])
def test_spellings_of_one_format(text):
    assert Format.parse(text) == Format(6, 2)


@pytest.mark.parametrize("text", ["s6", "6/2", "s0/0", "s99/2", "s6/999", "Q4", "", None, "s6/2x"])
def test_other_text_is_no_format(text):
    with pytest.raises(InputError, match="format"):
        Format.parse(text)


def test_a_misspelt_mode_is_refused_with_the_right_one():
    with pytest.raises(InputError, match="half-even"):
        Format.parse("s6/2", rounding="half_even")


def test_fxp_arrays_go_in_and_come_out():
    given = Fxp([[1.25, -8.0, 0.0]], True, 6, 2)
    assert Format(8, 3).quantize(given).tolist() == [[10, -64, 0]]
    back = Format(6, 2).to_fxp([5, -32])
    assert (back.dtype, back.get_val().tolist()) == ("fxp-s6/2", [1.25, -8.0])

    code = hwmodel.create("code", "lte-turbo", k=40, arithmetic="fixed")
    codes = np.random.default_rng(0).integers(-20, 21, (2, 132))
    expected, wrapped = code.decode_raw(codes), Format(6, 2).to_fxp(codes)
    for out in (code.decode(wrapped), code.decode_raw(wrapped)):
        assert out.fxp.dtype == "fxp-s10/2"
        assert np.array_equal(out.fxp.val, expected.raw)
        assert np.array_equal(out.fxp.get_val(), expected.llr)
    with pytest.raises(InputError, match="fxp-s8/3"):
        code.decode_raw(Format(8, 3).to_fxp(codes))


@pytest.mark.parametrize(
    "text",
    ["x", "(3x)>>2", "(3*x) >> 2", "3x>>2", "(x>>1)+(x>>2)", "x-(x>>2)", "-(x>>3)+x", "((11x)>>4)"],
)
def test_shift_terms_mean_what_python_means(text):
    terms = Scaling.parse(text).terms(0)
    for x in range(-40, 41):
        assert sum(w * (m * x >> s) for w, m, s in terms) == plain.shift_terms(text, x)


@pytest.mark.parametrize("value", ["x-x>>2", "x>>9", "2x", "x-x", "y", "", "x++x", 0, 1.5, -0.5])
def test_other_scalings_are_refused(value):
    with pytest.raises(InputError, match="scaling"):
        Scaling.parse(value)


@given(st.text("x>()+-*0123 ", max_size=14))
def test_any_scaling_that_is_read_means_what_python_means(text):
    try:
        terms = Scaling.parse(text).terms(0)
    except InputError:
        return
    python = "".join(text.split())
    assert sum(w * (m * -37 >> s) for w, m, s in terms) == plain.shift_terms(python, -37)
