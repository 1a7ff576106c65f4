import decimal
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hwmodel
import plain
from configurations import ROUNDINGS, SCALINGS
from helpers import BENCHES, assert_rtl_passes, planted, sample
from hwmodel import InputError, VectorSet, boxplus

RULES = ["exact", "min-sum", "offset-min-sum", "scaled-min-sum", "table"]


def by_probabilities(a, b):
    """ln P(sum is 0) / P(sum is 1), in 80 digits."""
    with decimal.localcontext(prec=80):
        odds_a, odds_b = decimal.Decimal(a).exp(), decimal.Decimal(b).exp()
        return float(((odds_a * odds_b + 1) / (odds_a + odds_b)).ln())


def by_the_page(params, a, b):
    word = hwmodel.Format.parse(params.formats.llr.format)
    scale, top = Fraction(2) ** word.fraction, word.max_code
    sizes = [min(abs(a), top), min(abs(b), top)]
    v = min(sizes)

    def correction(distance):
        if params.rule == "exact":
            value = math.log1p(math.exp(-distance / scale))
        else:
            index = math.floor(distance / scale / Fraction(params.correction_step))
            value = params.correction[index] if index < len(params.correction) else 0
        return plain.rounded(scale * Fraction(value), "half-up")

    if params.rule == "offset-min-sum":
        v -= plain.rounded(scale * Fraction(params.offset), "half-up")
    elif isinstance(params.scaling, str):
        v = plain.shift_terms(params.scaling, v)
    elif params.scaling:
        v = plain.rounded(Fraction(params.scaling) * v, params.formats.llr.rounding)
    elif params.rule != "min-sum":
        v += correction(sum(sizes)) - correction(max(sizes) - min(sizes))
    return max(0, min(v, top)) * (-1 if (a < 0) != (b < 0) else 1)


def block(**params):
    return hwmodel.create("block", "box-plus", **params)


def assert_follows_the_page(unit, most):
    frames = VectorSet.generate(unit, frames=1).frames
    a, b, y = (np.concatenate([f[key] for f in frames]).tolist() for key in frames[0])
    for i in range(0, len(y), len(y) // most + 1):
        assert y[i] == by_the_page(unit.params, a[i], b[i]), (a[i], b[i])
    return set(zip(a, b, strict=True))


def test_large_llrs():
    assert boxplus([40, 2], [40, -3]).tolist() == pytest.approx([39.3069, -1.6935], abs=5e-5)


@given(st.floats(-500, 500), st.floats(-500, 500))
def test_exact_equals_its_definition(a, b):
    assert boxplus(a, b) == pytest.approx(by_probabilities(a, b), abs=4e-7, rel=0)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_exact_keeps_the_sign_and_size_of_tiny_results(dtype):
    sizes = np.geomspace(1e-15, 50, 60).astype(dtype)
    result = boxplus(sizes[:, None], -sizes)
    expected = np.array([[by_probabilities(a, -b) for b in sizes.tolist()] for a in sizes.tolist()])
    assert result.dtype == dtype
    # Below the corrections' rounding, the two bounds leave at most 0.42 / 1 and 1 / tanh(1).
    assert np.all((result / expected > 0.4) & (result / expected < 1.32))
    np.testing.assert_allclose(result[:40, :40], expected[:40, :40], rtol=1e-5)


@pytest.mark.parametrize("rule", RULES)
def test_any_magnitude_is_safe_and_nan_is_refused(rule):
    result = boxplus([np.inf, -np.inf, 1e308, np.inf], [np.inf, 1e308, 1e308, 0.0], rule)
    assert np.sign(result).tolist() == [1, -1, 1, 0]
    assert np.all(np.abs(result[:3]) > 1e307)
    for options in ({}, {"format": "s6/2"}):
        with pytest.raises(InputError, match=r"b\[1\] is NaN"):
            boxplus(1.0, [0.0, np.nan], rule, **options)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("min-sum", [-2, 0.25]),
        ("offset-min-sum", [-1.5, 0]),
        ("scaled-min-sum", [-1.5, 0.1875]),
        ("table", [-2 + 0.2519, 0.25 + 0.038 - 0.062]),
    ],
)
def test_the_hardware_rules_in_float_and_in_wide_fixed_point(rule, expected):
    a, b = [2.0, -0.25], [-3.0, -3.0]
    assert boxplus(a, b, rule).tolist() == pytest.approx(expected)
    assert boxplus(a, b, rule, format="s20/14").tolist() == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("bits", sample([3, 6, 7, 8], 3))
@pytest.mark.parametrize("rule", RULES)
def test_every_pair_of_a_narrow_format_follows_the_page(rule, bits):
    pairs = assert_follows_the_page(block(rule=rule, formats={"llr": f"s{bits}/2"}), 70_000)
    assert len(pairs) == 4**bits


@st.composite
def box_plus_params(draw):
    rule = draw(st.sampled_from(RULES))
    word = f"s{draw(st.integers(3, 24))}/{draw(st.integers(-1, 9))}"
    options = {
        "offset-min-sum": {"offset": st.floats(0, 3)},
        "scaled-min-sum": {"scaling": st.sampled_from([*SCALINGS, "(x>>1)-(x>>2)-(x>>3)"])},
        "table": {"correction": st.lists(st.floats(0, 8), max_size=4)},
    }.get(rule, {})
    formats = {"llr": {"format": word, "rounding": draw(st.sampled_from(ROUNDINGS))}}
    return {"rule": rule, "formats": formats, **draw(st.fixed_dictionaries(options))}


@settings(max_examples=50)
@given(box_plus_params())
def test_random_formats_and_options_follow_the_page(params):
    assert_follows_the_page(block(**params), 1500)


def test_shapes_broadcast_and_memory_order_is_kept():
    a = np.asfortranarray(np.random.default_rng(0).normal(size=(5, 7)))
    assert boxplus(a, a).flags.f_contiguous
    assert np.array_equal(boxplus(a, a[0]), boxplus(a.copy(), np.tile(a[0], (5, 1))))
    assert boxplus([], []).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: boxplus(1, 1, "minsum"), "Did you mean 'min-sum'"),
        (lambda: boxplus(1, 1, "exact", offset=1), "offset has no effect"),
        (lambda: boxplus(1, 1, "offset-min-sum", offset=-1), "not negative"),
        (lambda: boxplus(1, 1, "table", correction=[-1]), "from 0 to 8"),
        (lambda: boxplus([1, 2], [1, 2, 3]), "do not fit"),
        (lambda: boxplus(1, 1, format="s6/2"), "Pass codes to raw"),
        (lambda: hwmodel.kernels.BoxPlus(format="s6/2").raw(32, 0), "-32 to 31"),
        (lambda: block(formats={"llr": {"overflow": "wrap"}}), "saturates"),
        (lambda: block(rule="exact", formats={"llr": "s12/8"}).reference_rtl(), "over 64 levels"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    "params",
    sample(
        [
            *({"rule": rule, "formats": {"llr": "s8/3"}} for rule in RULES),
            {"rule": "exact", "formats": {"llr": "s3/5"}},
            {"rule": "exact", "formats": {"llr": "s24/6"}},
            {"rule": "table", "correction": [0.1, 8, 0], "formats": {"llr": "s5/2"}},
            {"rule": "scaled-min-sum", "scaling": "x-((5x)>>4)", "formats": {"llr": "s16/4"}},
            {"rule": "scaled-min-sum", "scaling": 255 / 256, "formats": {"llr": "s24/0"}},
        ],
        2,
    ),
    ids=lambda params: f"{params['rule']} {params['formats']['llr']}",
)
def test_the_rtl_equals_the_model(params, verilator):
    result = assert_rtl_passes(VectorSet.generate(block(**params)), verilator)
    assert result.cycles[-1]["period"] == len(
        VectorSet.generate(block(**params)).frames[-1]["out.y"]
    )


def test_rtl_that_mishandles_only_the_most_negative_code_fails(tmp_path, verilator):
    vectors = VectorSet.generate(block())
    fault = ("box_plus_unit.sv", "absolute[LLR_W-1] ? '1", "absolute[LLR_W-1] ? '0")
    rtl = planted(vectors.block.reference_rtl(), tmp_path, *fault)
    for bench in BENCHES:
        found = hwmodel.cosim(vectors, rtl, bench=bench).mismatch
        assert (found["frame"], found["index"], found["expected"]) == (0, 0, 31)
