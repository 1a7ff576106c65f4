"""The float codes against outside references, and every code at its edges."""

import csv
import dataclasses
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special

import hwmodel
import plain
from helpers import bits_of, noisy_llr
from hwmodel import InputError, kernels

CODES = [
    ("uncoded", {}),
    ("rsc", {}),
    ("rsc", {"algorithm": "log-map"}),
    ("lte-turbo", {}),
    ("lte-turbo", {"algorithm": "log-map"}),
    ("lte-turbo", {"algorithm": "table", "window": 16}),
]
every_code = pytest.mark.parametrize(("name", "params"), CODES, ids=str)
both_arithmetics = pytest.mark.parametrize("arithmetic", ["float", "fixed"])


def turbo(**params):
    return hwmodel.create("code", "lte-turbo", **params)


def test_the_turbo_encoder_matches_the_reference(records):
    for record in records("turbo_encode"):
        streams = [bits_of(record[name]) for name in ("d0", "d1", "d2")]
        coded = turbo(k=record["k"]).encode(bits_of(record["bits"]))
        assert np.array_equal(coded, np.stack(streams, axis=1).ravel())


def test_crcs_match_the_reference(records):
    for record in records("crc"):
        parity = kernels.crc(bits_of(record["bits"]), record["poly"])
        assert np.array_equal(parity, bits_of(record["crc"]))


def test_the_interleavers_match_the_reference(reference):
    with (reference / "tables" / "qpp.csv").open() as file:
        table = [tuple(map(int, row)) for row in list(csv.reader(file))[1:]]
    assert tuple(k for k, _, _ in table) == kernels.BLOCK_SIZES
    for k, f1, f2 in table:
        assert kernels.qpp_permutation(k).tolist() == [(f1 * i + f2 * i * i) % k for i in range(k)]


@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
@pytest.mark.parametrize(("algorithm", "suffix"), [("log-map", "exact"), ("max-log", "maxlog")])
def test_rsc_soft_outputs_match_the_reference(records, algorithm, suffix, arithmetic):
    wide = {"llr": "s22/13", "extrinsic": "s24/13", "metric": "s24/13"}
    for record in records("rsc_app"):
        params = {key: record[key] for key in ("k", "feedback", "feedforward")}
        params |= {"algorithm": algorithm, "arithmetic": arithmetic, "formats": wide}
        code = hwmodel.create("code", "rsc", normalisation="subtractive", **params)
        llr = np.stack([record["llr_sys"], record["llr_par"]], axis=1).ravel()
        out = code.decode(llr, prior=record["llr_apriori"])
        expected = np.stack([record[f"app_sys_{suffix}"], record[f"app_par_{suffix}"]], axis=1)
        tolerance = 5e-5 if arithmetic == "float" else 1e-3
        np.testing.assert_allclose(out.coded_llr, expected.ravel(), atol=tolerance)
        assert np.array_equal(out.llr, out.coded_llr[: 2 * code.k : 2])


@pytest.mark.parametrize(
    ("feedback", "feedforward", "terminated", "algorithm"),
    [
        ("3", "2", True, "log-map"),
        ("7", "5", False, "log-map"),
        ("6", "3", False, "max-log"),
        ("23", "35", True, "max-log"),
        ("53", "75", True, "max-log"),
        ("133", "171", True, "max-log"),
    ],
)
def test_other_polynomials_equal_enumeration(feedback, feedforward, terminated, algorithm):
    polynomials = {"feedback": feedback, "feedforward": feedforward, "terminated": terminated}
    code = hwmodel.create("code", "rsc", k=8, algorithm=algorithm, **polynomials)
    messages = np.array(list(itertools.product((0, 1), repeat=8)))
    words = code.encode(messages)
    moves = {(s, u): (to, c) for s, to, u, c in plain.transitions(feedback, feedforward)}
    for message, word in zip(messages, words.tolist(), strict=True):
        state = 0
        for u, c in zip(word[0::2], word[1::2], strict=True):
            state, parity = moves[state, u]
            assert parity == c
        assert word[:16:2] == message.tolist()
        assert state == 0 or not terminated

    llr, prior = np.split(np.random.default_rng(3).normal(0, 2, code.n + 8), [code.n])
    metrics = -(words @ llr) - messages @ prior
    combine = special.logsumexp if algorithm == "log-map" else np.max
    varying = words.any(axis=0)
    expected = [combine(metrics[bit == 0]) - combine(metrics[bit == 1]) for bit in words.T[varying]]
    soft = code.decode(llr, prior=prior).coded_llr
    np.testing.assert_allclose(soft[varying], expected, atol=5e-5)
    assert (soft[~varying] > 1e20).all()


@both_arithmetics
def test_every_size_corrects_errors(arithmetic):
    for k in kernels.BLOCK_SIZES:
        code = turbo(k=k, arithmetic=arithmetic, window=64)
        bits, llr = noisy_llr(code, 2, 2.0 + 130 / k, seed=k)
        assert (np.signbit(llr) != code.encode(bits)).any()
        assert np.array_equal(code.decode(llr).bits, bits), k


@pytest.mark.parametrize("algorithm", ["max-log", "log-map", "table"])
@pytest.mark.parametrize("start", ["previous", "training", "both"])
def test_wide_fixed_point_approaches_float(algorithm, start):
    params = {"k": 104, "iterations": 2, "algorithm": algorithm, "parity_output": True}
    params |= {"window": 16, "window_start": start, "training": 5 * (start != "previous")}
    _, llr = noisy_llr(turbo(**params), 20, 0.0)
    formats = {"llr": "s22/16", "extrinsic": "s24/16", "metric": "s24/16"}
    wide = turbo(arithmetic="fixed", formats=formats, normalisation="subtractive", **params)
    gap = np.abs(wide.decode(llr).coded_llr - turbo(**params).decode(llr).coded_llr)
    # A table's steps turn a rounding error into a larger one now and then.
    assert np.median(gap) < 0.002 if algorithm == "table" else gap.max() < 0.002


def test_ideal_is_float_without_windows_or_early_stops():
    _, llr = noisy_llr(turbo(k=200), 8, 1.5)
    hardware = {"k": 200, "window": 16, "early_stop": "agreement"}
    whole = turbo(k=200).decode(llr).llr
    assert np.array_equal(turbo(arithmetic="ideal", **hardware).decode(llr).llr, whole)
    assert not np.array_equal(turbo(**hardware).decode(llr).llr, whole)


@both_arithmetics
def test_a_positive_llr_decides_zero_and_so_does_zero(arithmetic):
    code = hwmodel.create("code", "uncoded", k=3, arithmetic=arithmetic)
    assert code.decode([4.0, -4.0, 0.0]).bits.tolist() == [0, 1, 0]


@pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")
@pytest.mark.parametrize("magnitude", [np.inf, 1e300, 1e20, 4.0])
@both_arithmetics
@every_code
def test_a_codeword_of_any_magnitude_decodes(name, params, arithmetic, magnitude):
    code = hwmodel.create("code", name, k=40, arithmetic=arithmetic, **params)
    bits = np.random.default_rng(4).integers(0, 2, 40)
    out = code.decode(magnitude * (1 - 2.0 * code.encode(bits)))
    assert out.bits.shape == (40,)
    assert np.array_equal(out.bits, bits)
    assert not np.isnan(out.llr).any()


def test_known_bits_take_no_precision_from_the_others():
    code = hwmodel.create("code", "rsc", k=40, algorithm="log-map")
    bits, llr = noisy_llr(code, 5, 0.0)
    known = np.where(np.arange(40) % 3 == 0, 1 - 2.0 * bits, 0)
    large, infinite = (
        code.decode(llr, prior=np.where(known, np.copysign(size, known), 0)).llr[known == 0]
        for size in (60.0, np.inf)
    )
    np.testing.assert_allclose(infinite, large, atol=1e-4)


@both_arithmetics
@every_code
def test_nan_and_wrong_shapes_are_refused(name, params, arithmetic):
    code = hwmodel.create("code", name, k=40, arithmetic=arithmetic, **params)
    llr = np.zeros((200, code.n))
    llr[170, 33] = np.nan
    with pytest.raises(InputError, match=r"llr\[170, 33\] is NaN"):
        code.decode(llr)
    with pytest.raises(InputError, match=rf"\(frames, {code.n}\)"):
        code.decode(llr[:, 1:])
    with pytest.raises(InputError, match="prior"):
        code.decode(llr[:2], prior=np.full((2, 40), np.nan))
    with pytest.raises(InputError, match="real numbers"):
        code.decode(llr[0] + 1j)
    with pytest.raises(InputError, match=r"bits\[0\] is 2"):
        code.encode([2] * 40)
    assert code.decode(llr[:0]).bits.shape == (0, 40)


@every_code
def test_codes_and_real_values_are_never_confused(name, params):
    code = hwmodel.create("code", name, k=40, arithmetic="fixed", **params)
    with pytest.raises(InputError, match="decode_raw"):
        code.decode(np.ones(code.n, int))
    with pytest.raises(InputError, match="to decode"):
        code.decode_raw(np.ones(code.n))
    for dtype, value in (("int8", 32), ("int64", 2**32 + 1), ("int16", -33), ("uint64", 2**63)):
        with pytest.raises(InputError, match=rf"llr\[0\] is {value}.*-32 to 31"):
            code.decode_raw(np.full(code.n, value, dtype))
    with pytest.raises(InputError, match="fixed"):
        hwmodel.create("code", name, k=40, **params).decode_raw(np.ones(code.n, int))


@every_code
def test_badly_scaled_input_is_reported_with_a_warning(name, params, recwarn):
    code = hwmodel.create("code", name, k=40, arithmetic="fixed", **params)
    _, llr = noisy_llr(code, 50, 0.0)
    code.decode(llr)
    assert not recwarn
    share = np.mean(np.abs(16 * llr) >= 7.875)
    with pytest.warns(hwmodel.SaturationWarning, match=f"{share:.1%} of the llr.*llr_gain"):
        assert code.decode(16 * llr).saturation["llr"] == pytest.approx(share)
    mended = hwmodel.create("code", name, k=40, arithmetic="fixed", llr_gain=1 / 16, **params)
    assert np.array_equal(mended.decode(16 * llr).raw, code.decode(llr).raw)
    assert np.array_equal(mended.decode(16 * llr).llr, 16 * code.decode(llr).llr)


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("lte-turbo", {"k": 1723}, "1696 or 1728"),
        ("lte-turbo", {"k": 7000}, "Use 6144"),
        ("lte-turbo", {"iteration": 6}, "iteration is not a known key. Did you mean 'iterations'"),
        ("lte-turbo", {"iterations": 0}, "iterations = 0"),
        ("lte-turbo", {"iterations": True}, "iterations: takes no true or false"),
        ("lte-turbo", {"algorithm": "maxlog"}, "'max-log'"),
        ("lte-turbo", {"scaling": 0.7, "arithmetic": "fixed"}, "0.6875 or 0.71875"),
        ("lte-turbo", {"scaling": []}, "scaling must list"),
        ("lte-turbo", {"formats": {"lr": "s6/2"}}, "formats.lr .* Did you mean 'llr'"),
        ("lte-turbo", {"formats": {"llr": "s2/0"}}, "formats.llr .* 3 to 24 bits"),
        ("lte-turbo", {"formats": {"metric": "u12/2"}}, "formats.metric .* signed"),
        ("lte-turbo", {"formats": {"metric": {"overflow": "saturate"}}}, "contradicts"),
        ("lte-turbo", {"formats": {"llr": {"roundng": "floor"}}}, "Did you mean 'rounding'"),
        (
            "lte-turbo",
            {"formats": {"extrinsic": "s9/3", "metric": "s12/2"}, "arithmetic": "fixed"},
            "more fractional bits",
        ),
        (
            "lte-turbo",
            {"formats": {"llr": "s24/0", "metric": "s24/20"}, "arithmetic": "fixed"},
            "32 bits",
        ),
        ("lte-turbo", {"lane_type": "int8", "arithmetic": "fixed"}, "Use 'int16'"),
        ("lte-turbo", {"correction": [0.5]}, "no effect"),
        ("lte-turbo", {"arithmetic": "fix"}, "Did you mean 'fixed'"),
        ("lte-trubo", {}, "Did you mean 'lte-turbo'"),
        ("rsc", {"feedback": "18"}, "octal"),
        ("rsc", {"feedback": "233", "feedforward": "371"}, "memory 7"),
        ("rsc", {"feedback": "7", "feedforward": "15"}, "D\\^0"),
        ("rsc", {"feedback": 0o13}, "feedback = 11 .* string"),
        ("rsc", {"k": 10**9}, "100000"),
    ],
)
def test_bad_parameters_are_refused_with_the_mend(name, params, message):
    with pytest.raises(InputError, match=message):
        hwmodel.create("code", name, **params)


@pytest.mark.parametrize(
    "options",
    [
        {"training": -1},
        {"window": -4},
        {"early_stop": "crc"},
        {"algorithm": "logmap"},
        {"scaling": ()},
    ],
    ids=str,
)
def test_the_kernel_refuses_options_that_it_cannot_follow(options):
    with pytest.raises(InputError, match="must be"):
        kernels.DecoderOptions(**options)


def test_the_kernels_refuse_what_would_take_them_out_of_bounds():
    good = kernels.Wiring.lte(40)
    for name in ("inputs", "slots"):
        wrong = getattr(good, name).copy()
        wrong.flat[50] = 10**8
        with pytest.raises(InputError, match=name):
            dataclasses.replace(good, **{name: wrong})
    with pytest.raises(InputError, match="3 to 24 bits"):
        kernels.quantise(np.array([[20000.0]]), hwmodel.Format.parse("s32/16"))


def test_a_lone_constituent_does_not_feed_on_itself():
    decoder = kernels.Decoder(
        kernels.Wiring.single(kernels.Trellis(0o13, 0o15), 9), kernels.DecoderOptions()
    )
    llr = np.random.default_rng(0).normal(size=24)
    assert np.array_equal(decoder.decode(llr, iterations=3).llr, decoder.decode(llr).llr)


@both_arithmetics
@pytest.mark.parametrize("metric", ["s12/2", "s8/2"])
def test_resuming_equals_running_on(arithmetic, metric):
    params = {"k": 104, "window": 16, "training": 4, "scaling": [0.5, 0.5, 0.625, 0.75, 0.875, 1]}
    code = turbo(arithmetic=arithmetic, formats={"metric": metric}, **params)
    _, llr = noisy_llr(code, 70, 0.5)
    first = code.decode(llr, iterations=1)
    expected = code.decode(llr, iterations=4).llr
    assert np.array_equal(code.decode(llr, state=first.state, iterations=3).llr, expected)
    some = [69, 3, 40]
    assert np.array_equal(
        code.decode(llr[some], state=first.state[some], iterations=3).llr, expected[some]
    )
    with pytest.raises(InputError, match="same size"):
        turbo(k=104, arithmetic=arithmetic).decode(llr, state=first.state)


def test_state_carries_over_when_a_prior_makes_the_lanes_wider():
    formats = {"llr": "s4/1", "extrinsic": "s5/1", "metric": "s8/1", "prior": "s10/1"}
    code = turbo(k=104, arithmetic="fixed", window=8, formats=formats)
    codes = np.random.default_rng(5).integers(-7, 8, (9, code.n))
    assert [code.decoder.plan(p).spec.lanes.dtype for p in (False, True)] == ["int8", "int16"]
    state = code.decode_raw(codes, iterations=2).state
    resumed = code.decode_raw(codes, prior=np.zeros((9, 104), int), state=state, iterations=4)
    assert np.array_equal(resumed.raw, code.decode_raw(codes).raw)


@both_arithmetics
@pytest.mark.parametrize("rule", ["crc", "agreement"])
def test_a_frame_that_stops_early_keeps_that_iteration_s_output(arithmetic, rule):
    params = {"k": 104, "arithmetic": arithmetic, "parity_output": True, "crc": "24A"}
    bits, llr = noisy_llr(turbo(**params), 100, 1.0)
    out = turbo(early_stop=rule, **params).decode(llr)
    assert len(set(out.iterations)) >= 4
    assert all(plain.crc_passes(frame, "24A") for frame in bits.tolist())
    for count in set(out.iterations):
        same = out.iterations == count
        full = turbo(**params).decode(llr[same], iterations=count)
        assert np.array_equal(out.coded_llr[same], full.coded_llr)
        assert np.array_equal(out.state[same].values, full.state.values)
    if rule == "crc":
        assert np.array_equal(out.bits[out.iterations < 6], bits[out.iterations < 6])


def test_outputs_and_inputs_are_untouched_by_later_calls_in_any_thread():
    code = turbo(k=512, arithmetic="fixed")
    batches = [noisy_llr(code, 40, 0.5, seed)[1] for seed in range(8)]
    copies = [batch.copy() for batch in batches]
    expected = [code.decode(batch).raw.copy() for batch in batches]
    with ThreadPoolExecutor(4) as pool:
        outputs = list(pool.map(code.decode, batches))
    assert np.array_equal([out.raw for out in outputs], expected)
    assert np.array_equal(batches, copies)
