"""The fast kernel against the plain reference, and against itself in other lanes."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import hwmodel
import plain
from configurations import EIGHT_BIT, bcjr_params, hard_inputs, turbo_params
from helpers import noisy_llr, sample
from hwmodel.kernels.turbo import bounds

pytestmark = pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")

QPP = {40: (3, 10), 48: (7, 12), 136: (9, 34)}
LANE_TYPES = ["int8", "int16", "int32"]


def fixed(name="lte-turbo", **params):
    return hwmodel.create("code", name, arithmetic="fixed", **params)


def assert_equals_plain(params, seed, with_prior):
    code = fixed(**params)
    codes, prior = hard_inputs(code, seed)
    out = code.decoder.decode(
        codes,
        prior=prior if with_prior else None,
        iterations=code.params.iterations,
        raw=True,
        monitor=True,
        probe=True,
    )
    unwatched = code.decode_raw(codes, prior=prior if with_prior else None)
    assert np.array_equal(unwatched.raw, out.raw)
    formats = code.decoder.options.signals
    for i, frame in enumerate(codes):
        reference = plain.Decoder(code.params.model_dump())
        soft, probe = reference.turbo(frame, *QPP[code.k], prior[i] if with_prior else None)
        assert out.raw[i].tolist() == soft[: 3 * code.k : 3]
        assert out.coded_raw is None or out.coded_raw[i].tolist() == soft
        assert 2 * out.iterations[i] == len(probe)
        traced = out.probes["extrinsic"][i, : len(probe)]
        assert (traced >> formats.metric.fraction - formats.extrinsic.fraction).tolist() == probe
        for signal in out.tallies.keys() - {"posterior"}:
            assert out.tallies[signal].saturated[i] == reference.saturated[signal], signal


@settings(max_examples=25)
@given(turbo_params(), st.integers(0, 2**32), st.booleans())
@example({"k": 136, "window": 64, "training": 16}, 0, True)
@example({"k": 136, "window": 64, "training": 16, **EIGHT_BIT}, 0, False)
@example({"k": 40, "algorithm": "table", "correction": []}, 0, False)
@example({"k": 40, "algorithm": "log-map", "formats": {"llr": "s12/7"}}, 0, False)
@example({"k": 40, "formats": dict.fromkeys(["llr", "extrinsic", "metric"], "s24/9")}, 0, True)
@example({"k": 40, "formats": dict.fromkeys(["llr", "extrinsic", "metric"], "s3/0")}, 0, True)
def test_the_turbo_kernel_equals_the_plain_reference(params, seed, with_prior):
    assert_equals_plain(params, seed, with_prior)


@settings(max_examples=6)
@given(bcjr_params(), st.integers(1, 90), st.booleans(), st.integers(0, 2**32))
def test_the_rsc_kernel_equals_the_plain_reference(params, k, terminated, seed):
    # Each polynomial compiles anew, so they take turns by normalisation.
    polynomials = ("13", "15") if params["normalisation"] == "modulo" else ("7", "5")
    params |= dict(zip(("feedback", "feedforward"), polynomials, strict=True))
    params["scaling"] = (1.0, 0.75, "x-(x>>2)")[seed % 3]
    code = fixed("rsc", k=k, terminated=terminated, **params)
    codes, prior = hard_inputs(code, seed)
    reference = plain.Decoder(code.params.model_dump())
    expected = [reference.rsc(*frame) for frame in zip(codes, prior, strict=True)]
    assert code.decode_raw(codes, prior=prior).coded_raw.tolist() == expected


def test_sixty_four_states_equal_the_plain_reference():
    code = fixed("rsc", k=30, feedback="133", feedforward="171", window=20, training=7)
    codes, prior = hard_inputs(code, 1)
    reference = plain.Decoder(code.params.model_dump())
    expected = [reference.rsc(*frame) for frame in zip(codes, prior, strict=True)]
    assert code.decode_raw(codes, prior=prior).coded_raw.tolist() == expected


def test_the_comparison_fails_on_a_planted_fault(monkeypatch):
    monkeypatch.setattr(plain, "rounded", lambda value, mode: int(np.floor(float(value) + 0.5)))
    with pytest.raises(AssertionError):
        assert_equals_plain({"k": 40}, 0, False)


def test_the_three_ways_to_write_three_quarters_differ_in_their_bits():
    _, llr = noisy_llr(fixed(k=104), 4, 0.5)
    ways = [0.75, "(3x)>>2", "(x>>1)+(x>>2)", "x-(x>>2)"]
    outputs = [fixed(k=104, scaling=way).decode(llr).raw.tobytes() for way in ways]
    assert len(set(outputs)) == 4
    floored = fixed(k=104, scaling=0.75, formats={"extrinsic": {"rounding": "floor"}})
    assert floored.decode(llr).raw.tobytes() == outputs[1]


def test_the_most_negative_code_counts_as_a_saturation():
    code = fixed(k=40)
    out = code.decode_raw(np.full(132, -32))
    assert out.saturation["llr"] == 1
    assert np.array_equal(out.raw, code.decode_raw(np.full(132, -31)).raw)


def test_saturated_posteriors_are_counted():
    narrow = fixed(k=40, formats={"posterior": "s6/2"})
    codes, _ = hard_inputs(narrow, 0)
    narrow.monitor = True
    counted = narrow.decode_raw(codes).tallies["posterior"]
    wide = fixed(k=40, formats={"posterior": "s12/2"}, parity_output=True)
    soft = wide.decode_raw(codes).coded_raw
    last_decoder = np.hstack([soft[:, :120:3], soft[:, 126::2]])
    assert np.array_equal(counted.saturated, (np.abs(last_decoder) > 31).sum(axis=1))
    assert counted.values.tolist() == [43] * 4


@pytest.mark.parametrize(
    ("params", "narrowest"),
    [
        (EIGHT_BIT, "int8"),
        ({"formats": {"llr": "s4/1", "extrinsic": "s5/1", "metric": "s8/1"}}, "int8"),
        ({"formats": {"llr": "s3/0", "extrinsic": "s4/0", "metric": "s8/0"}}, "int8"),
        ({}, "int16"),
        ({"formats": {"llr": "s10/5", "extrinsic": "s12/5", "metric": "s16/5"}}, "int16"),
        ({"formats": {"llr": "s16/10"}}, "int32"),
    ],
)
def test_the_narrowest_exact_lanes_are_picked_and_all_wider_ones_agree(params, narrowest):
    params = params | {"k": 512, "window": 32, "training": 8}
    code = fixed(**params)
    assert code.lane_type == narrowest
    codes = np.vstack([hard_inputs(code, seed)[0] for seed in range(20)])
    expected = code.decode_raw(codes).raw
    for lane_type in LANE_TYPES[LANE_TYPES.index(narrowest) :]:
        other = fixed(lane_type=lane_type, **params)
        assert other.lane_type == lane_type
        assert np.array_equal(other.decode_raw(codes).raw, expected)


@pytest.mark.parametrize(
    "params", [EIGHT_BIT, {"early_stop": "agreement"}, {"arithmetic": "float"}]
)
@pytest.mark.parametrize("k", [40, 2048])
def test_batch_size_and_layout_change_nothing(params, k):
    code = hwmodel.create(
        "code", "lte-turbo", **{"arithmetic": "fixed", "window": 32, "k": k} | params
    )
    llr = noisy_llr(code, 4224 if k == 40 else 192, 1.0)[1].astype(np.float32)
    expected = code.decode(llr).llr
    assert np.array_equal(code.decode(np.asfortranarray(llr)).llr, expected)
    assert np.array_equal(code.decode(llr[::-3]).llr, expected[::-3])
    assert np.array_equal(code.decode(llr[-1]).llr, expected[-1])
    for size in (1, 15, 16, 33, 64, 65, 129):
        assert np.array_equal(code.decode(llr[-size:]).llr, expected[-size:])


def test_a_generic_processor_gives_the_same_bits():
    script = """
import pickle, sys, hwmodel
results = []
for params, codes in pickle.load(sys.stdin.buffer):
    results.append(hwmodel.create("code", "lte-turbo", **params).decode_raw(codes).raw.tolist())
changes = {"code.k": 104, "modulator": "16qam", "sweep.ebn0_db": 3, "stop.frame_errors": 30}
points = hwmodel.run("lte-turbo", overrides=changes, workers=1).points
pickle.dump((hwmodel.lanes.vector_bytes(), results, points), sys.stdout.buffer)
"""
    base = {"k": 136, "arithmetic": "fixed", "window": 32, "training": 8}
    sets = sample([base, base | EIGHT_BIT, base | {"formats": {"llr": "s16/10"}}], 3)
    cases = pickle.dumps(
        [
            (params, hard_inputs(hwmodel.create("code", "lte-turbo", **params), 0)[0])
            for params in sets
        ]
    )
    native, generic = (
        pickle.loads(
            subprocess.check_output(
                [sys.executable, "-c", script], input=cases, env=os.environ | extra
            )
        )
        for extra in ({}, {"NUMBA_CPU_NAME": "generic"})
    )
    assert generic[0] == 16
    assert generic[1:] == native[1:]


@given(
    st.integers(0, 2**32), st.integers(1, 300), st.integers(1, 60), st.sampled_from([0, 64, 512])
)
def test_no_input_spreads_the_metrics_beyond_their_bound(seed, x_max, p_max, impossible):
    reference = plain.Decoder(fixed(k=40, formats={"metric": "s24/2"}).params.model_dump())
    trellis = hwmodel.kernels.Trellis(0o13, 0o15)
    bound = bounds.metric_spread(trellis, bounds.Inputs(x_max, p_max, 0), impossible)
    generator = np.random.default_rng(seed)
    for forward in (True, False):
        metrics = [0] + [-impossible] * 7
        for x, p in (generator.choice([-1, 1], (30, 2), p=[0.2, 0.8]) * [x_max, p_max]).tolist():
            metrics = reference.step(metrics, x, p, forward)
            assert max(metrics) - min(metrics) <= bound
