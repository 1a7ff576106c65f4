"""The turbo kernel's quicker forms, at the limits of what each is chosen for."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hwmodel
import plain
from configurations import EIGHT_BIT, ROUNDINGS, SCALINGS, hard_inputs
from helpers import sample
from hwmodel import kernels
from hwmodel.fixed.scaling import Scaling
from hwmodel.kernels.common.requantise import Limits, Shift, exact_factor
from hwmodel.kernels.turbo import plan

pytestmark = pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")


def fixed(name="lte-turbo", **params):
    return hwmodel.create("code", name, arithmetic="fixed", **params)


def many_hard_inputs(code):
    return [np.vstack(part) for part in zip(*(hard_inputs(code, s) for s in range(8)), strict=True)]


@given(st.sampled_from(SCALINGS), st.sampled_from(ROUNDINGS), st.integers(0, 2), st.integers(3, 14))
def test_a_factor_rounds_as_its_format_does(scaling, rounding, dropped, bits):
    scaling, word = Scaling.parse(scaling), hwmodel.Format.parse(f"s{bits}/0", rounding=rounding)
    drop, raw = scaling.fraction + dropped, np.arange(-9000, 9001)
    terms = scaling.terms(scaling.fraction)
    if factor := exact_factor(terms, Shift.by(drop, rounding), Limits.of(word), 9000):
        product = raw * factor + (1 << 14) >> 15
        expected = word.rounded(scaling.times(raw), drop)
        assert np.array_equal(word.fit(product), word.fit(expected))
        assert np.array_equal(word.fit(product) == product, word.fit(expected) == expected)


def test_only_scalings_that_a_product_can_round_get_a_factor():
    factors = [fixed(k=40, scaling=s).decoder.plan().scaling[0, 0] for s in (0.75, 1.0, "(3x)>>2")]
    assert factors == [24577, 32767, 0]


@pytest.fixture
def on_the_floor(monkeypatch):
    monkeypatch.setattr(plan, "saturates_quickly", lambda: True)


def subtractive(llr, other, metric, overflow):
    formats = {"llr": f"s{llr}/0", "extrinsic": f"s{other}/0", "prior": f"s{other}/0"}
    formats = {name: {"format": word, "overflow": overflow} for name, word in formats.items()}
    formats["metric"] = {"format": f"s{metric}/0", "overflow": overflow}
    return {"normalisation": "subtractive", "formats": formats, "window": 13, "training": 3}


# The first three have the widest inputs that bytes hold.
WIDTHS = [(5, 7, 7), (6, 5, 7), (3, 7, 4), (3, 3, 4), (4, 6, 5)]
OVERFLOWS = ["saturate", "symmetric"]


@pytest.mark.parametrize("overflow", OVERFLOWS)
@pytest.mark.parametrize("widths", WIDTHS)
def test_metrics_that_saturate_at_the_end_of_a_byte_equal_the_definition(
    on_the_floor, widths, overflow
):
    code = fixed(k=40, iterations=3, **subtractive(*widths, overflow))
    assert (code.decoder.plan().spec.metrics, code.lane_type) == ("floor", "int8")
    codes, _ = hard_inputs(code, sum(widths))
    quick = code.decode_raw(codes)
    code.monitor = True
    counted = code.decode_raw(codes)
    for i, frame in enumerate(codes):
        reference = plain.Decoder(code.params.model_dump())
        soft, _ = reference.turbo(frame, 3, 10, None)
        assert quick.raw[i].tolist() == counted.raw[i].tolist() == soft[:120:3]
        assert counted.tallies["metric"].saturated[i] == reference.saturated["metric"]


@pytest.mark.parametrize("pair", sample([("7", "5"), ("13", "14"), ("13", "5"), ("3", "2")], 4))
def test_they_do_so_on_trellises_without_the_usual_symmetry(on_the_floor, pair):
    params = subtractive(5, 7, 7, "saturate") | {"feedback": pair[0], "feedforward": pair[1]}
    code = fixed("rsc", k=30, **params)
    options = dataclasses.replace(code.decoder.options, parity_output=False)
    decoder = kernels.Decoder(code.wiring, options)
    assert decoder.plan(with_prior=True).spec.metrics == "floor"
    codes, prior = many_hard_inputs(code)
    reference = plain.Decoder(code.params.model_dump())
    expected = [reference.rsc(*frame)[:60:2] for frame in zip(codes, prior, strict=True)]
    assert decoder.decode(codes, prior=prior, raw=True).raw.tolist() == expected


def test_a_state_goes_on_in_a_kernel_that_holds_its_metrics_elsewhere(on_the_floor):
    def resumed(lane_type):
        code = fixed(k=136, window=16, window_start="previous", lane_type=lane_type, **EIGHT_BIT)
        codes, prior = many_hard_inputs(code)
        state = code.decode_raw(codes, iterations=1).state
        forms = {code.decoder.plan(with_prior).metric_form for with_prior in (False, True)}
        return len(forms), code.decode_raw(codes, prior=prior, state=state, iterations=1).raw

    (forms, mixed), (same, expected) = resumed("auto"), resumed("int16")
    assert (forms, same) == (2, 1)
    assert np.array_equal(mixed, expected)


DRIFTING = {"k": 512, "formats": {"llr": "s8/2", "extrinsic": "s10/2", "metric": "s16/2"}}


@pytest.mark.parametrize("windows", [{}, {"window": 100, "training": 90}])
def test_free_metrics_are_normalised_before_they_leave_their_lanes(windows):
    code = fixed(**DRIFTING | windows)
    chosen = code.decoder.plan()
    assert (chosen.spec.metrics, code.lane_type) == ("free", "int16")
    codes = np.vstack([hard_inputs(code, 0)[0], np.full(code.n, 127)])
    expected = fixed(lane_type="int32", **DRIFTING | windows).decode_raw(codes).raw
    assert np.array_equal(code.decode_raw(codes).raw, expected)
    object.__setattr__(chosen, "constants", chosen.constants._replace(period_bits=7))
    assert not np.array_equal(code.decode_raw(codes).raw, expected)


@settings(max_examples=10)
@given(st.sampled_from([344, 352, 360]), st.integers(64, 140), st.integers(0, 2**32))
@pytest.mark.parametrize("dtype", sample(["int8", "int16", "int64", "float32", "float64"], 3))
def test_long_frames_in_c_order_enter_as_a_panel_does(dtype, k, frames, seed):
    code, generator = fixed(k=k, iterations=1), np.random.default_rng(seed)
    is_raw = dtype.startswith("int")
    decode = code.decode_raw if is_raw else code.decode
    llr = generator.uniform(-32.9, 31.9, (frames, code.n)).astype(dtype)
    out, expected = decode(llr), decode(np.asfortranarray(llr))
    assert np.array_equal(out.raw, expected.raw)
    np.testing.assert_equal(dict(out.tallies), dict(expected.tallies))
    assert out.tallies["llr"].saturated.all()
    llr[generator.integers(64), generator.choice([0, 130, -5, -1])] = 32 if is_raw else np.nan
    with pytest.raises(hwmodel.InputError, match="llr"):
        decode(llr)
