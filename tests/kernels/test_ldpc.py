"""The GF(q) LDPC decoders, and the code `nb-ldpc`."""

import itertools
import json
from typing import get_args
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import hwmodel
import plain_ldpc
from helpers import experiment, noisy_llr
from hwmodel import fixed, kernels
from hwmodel.kernels.common import refill
from hwmodel.kernels.ldpc import decoder

GF64 = "nbldpc/labsticc_kn/N96_K48_GF64.txt"


def ldpc(**params):
    return hwmodel.create("code", "nb-ldpc", **params)


def table(n, entries):
    rows, columns, values = map(list, zip(*entries, strict=True))
    return {"n": n, "m": max(rows) + 1, "rows": rows, "columns": columns, "values": values}


def any_matrix(q, seed):
    """With an empty row, rows of one and two entries, and columns of none and one."""
    generator, n = np.random.default_rng(seed), 10
    rows = [[0], [], [1, 2], *(generator.permutation(7)[:w] + 1 for w in (3, 6, 4)), [3, 5, 8]]
    pairs = [(r, int(c)) for r, columns in enumerate(rows) for c in sorted(columns)]
    return table(n, [(r, c, int(generator.integers(1, q))) for r, c in pairs])


def is_erasure(costs, decisions):
    """The zero word, with 8 bits or more whose other value costs no more."""
    ties = sum(
        min(cost for symbol, cost in enumerate(row) if symbol >> bit & 1) == row[0]
        for row in costs
        for bit in range(len(row).bit_length() - 1)
    )
    return not any(decisions) and ties >= 8


def assert_agrees(code, codes):
    matrix, params = code.matrix, code.params.model_dump()
    out = code.decoder.decode(
        codes.reshape(len(codes), -1),
        symbols=True,
        iterations=params["iterations"],
        raw=True,
        probe=True,
    )
    whole = code.decode_symbols(codes, raw=True)
    for frame, frame_codes in enumerate(codes.tolist()):
        history, valid = plain_ldpc.decode(
            matrix.entries,
            matrix.q,
            matrix.field.polynomial,
            params,
            frame_codes,
            params["iterations"],
        )
        outputs, decisions = zip(*history, strict=True)
        assert (whole.iterations[frame], out.valid[frame]) == (len(history), valid)
        assert whole.valid[frame] == (valid and not is_erasure(outputs[-1], decisions[-1]))
        assert whole.symbol_soft[frame].tolist() == outputs[-1]
        assert (
            out.probes["posterior"][frame, : len(history)].tolist()
            == np.reshape(outputs, (len(history), -1)).tolist()
        )
        bits = np.arange(matrix.q)[:, None] >> np.arange(code.symbol_bits)[::-1] & 1
        assert out.bits[frame].tolist() == bits[list(decisions[-1])].ravel().tolist()
        costs = np.array(outputs[-1])[:, :, None]
        least = [np.where(bits == value, costs, 2**30).min(axis=1) for value in (0, 1)]
        assert whole.coded_raw[frame].tolist() == (least[1] - least[0]).ravel().tolist()


def assert_the_replay_agrees(code, codes):
    """The replay gives the inner signals, and may meet only cases that its node declares."""
    options, matrix, cases = code.decoder.options, code.matrix, set()
    (seen,) = kernels.ldpc_iterations(code.decoder.graph, options, codes, np.ones(3, int), cases)
    out = code.decode_symbols(codes, raw=True, iterations=1)
    posterior, grid = options.signals.posterior, options.signals.message.fraction
    assert posterior.requantize(seen["S"], grid).tolist() == out.symbol_soft.tolist()
    assert cases <= {*kernels.ldpc_node_cases(options, matrix.q, np.bincount(matrix.rows).max())}


def word(*names):
    rounding = st.sampled_from(get_args(fixed.Rounding))
    return st.fixed_dictionaries({"format": st.sampled_from(names), "rounding": rounding})


@pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")
@pytest.mark.parametrize(
    ("q", "algorithm", "widths", "lane_type"),
    [
        (4, "ems", ("u4/1", "s5/2", "u3/0"), "uint8"),
        (4, "min-max", ("u4/1", "s5/2", "u3/0"), "uint8"),
        (16, "ems", ("u4/1", "u5/2"), "uint8"),
        (8, "trellis-min-max", ("u4/1", "s5/2", "u3/0"), "uint8"),
        (16, "bubble-check", ("u4/1", "s5/2", "u3/0"), "uint8"),
        (2, "ems", ("u16/8", "u16/9"), "int32"),
    ],
)
@settings(max_examples=12)
@given(data=st.data())
def test_the_kernel_equals_the_plain_reference(q, algorithm, widths, lane_type, data):
    length, seed = data.draw(st.sampled_from([None, 2, 3, 7])), data.draw(st.integers(0, 999))
    code = ldpc(
        arithmetic="fixed",
        q=q,
        matrix=any_matrix(q, seed),
        algorithm=algorithm,
        iterations=4,
        list_length=length,
        offset=length and data.draw(st.sampled_from([0, 0.3, 1.0, 99.0])),
        schedule=data.draw(st.sampled_from(["layered", "flooding"])),
        early_stop=data.draw(st.sampled_from(["none", "syndrome"])),
        scaling=data.draw(st.sampled_from([1, 0.8125, "x-(x>>2)", "(x>>1)+(x>>1)-(x>>3)"])),
        formats={name: data.draw(word(*widths)) for name in ("llr", "message", "posterior")},
    )
    assert code.decoder.lanes.dtype == lane_type
    generator, top = np.random.default_rng(seed), code.input_formats["llr"].max_code
    codes = generator.integers(0, top + 1, (3, 10, q))
    codes[1] >>= 2
    codes[2, :, 0] = codes[2, 4] = 0
    assert_agrees(code, codes)
    assert_the_replay_agrees(code, codes)


def test_they_agree_on_a_punctured_matrix_from_a_file(reference):
    code = ldpc(arithmetic="fixed", matrix=reference / GF64, coefficients="power", iterations=2)
    llr = noisy_llr(code, 1, 3.0)[1]
    llr[:, -12:] = 0
    assert_agrees(code, code.decoder.input_codes(llr))


@settings(max_examples=20)
@given(
    st.lists(st.lists(st.integers(1, 15), min_size=8, max_size=8), min_size=2, max_size=4),
    st.data(),
)
def test_trellis_min_max_prices_real_words_so_it_never_undercuts_min_max(vectors, data):
    for vector in vectors:
        vector[data.draw(st.integers(0, 7))] = 0
    for i, result in enumerate(plain_ldpc.trellis_min_max(vectors, 15)):
        others, prices = vectors[:i] + vectors[i + 1 :], [set() for _ in range(8)]
        for symbols in itertools.product(range(8), repeat=len(others)):
            price = max(vector[a] for vector, a in zip(others, symbols, strict=True))
            prices[np.bitwise_xor.reduce(symbols)].add(price)
        assert all(cost in possible for cost, possible in zip(result, prices, strict=True))


@settings(max_examples=30)
@given(st.lists(st.lists(st.integers(0, 9), min_size=8, max_size=8), min_size=2, max_size=2))
def test_four_bubbles_find_the_eight_least_sums_of_two_lists(vectors):
    """The first pair that lies on no path is (2, 2), and eight pairs precede it."""
    a, b = (sorted((cost - min(costs), x) for x, cost in enumerate(costs)) for costs in vectors)
    pairs = [(u + v, x ^ y) for (u, x), (v, y) in itertools.product(a, b)]
    merged = plain_ldpc.merged(a, b, 8)
    assert [cost for cost, _ in merged] == sorted(cost for cost, _ in pairs)[:8]
    assert set(merged) <= set(pairs)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["trellis-min-max", "bubble-check"])
def test_float_gives_the_bits_of_fixed_point_if_nothing_rounds(algorithm):
    params = {"q": 8, "symbols": 24, "checks": 6, "algorithm": algorithm, "scaling": 1}
    params |= {"iterations": 2}
    costs = np.random.default_rng(1).integers(0, 4, (5, 24, 8)).astype(float)
    exact = ldpc(arithmetic="fixed", formats={"llr": "u6/0"}, **params).decode_symbols(costs)
    assert ldpc(**params).decode_symbols(costs).symbol_llr.tolist() == exact.symbol_llr.tolist()


TREE = [(0, 0, 1), (0, 1, 2), (0, 2, 3), (1, 2, 2), (1, 3, 1), (1, 4, 3), (2, 2, 1), (2, 5, 2)]


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
@pytest.mark.parametrize(("q", "algorithm"), [(4, "sum-product"), (64, "sum-product"), (16, "ems")])
def test_with_no_cycle_the_posteriors_are_those_of_enumeration(q, algorithm, schedule):
    entries = [(r, c, v * 5 % q or 1) for r, c, v in TREE]
    code = ldpc(q=q, matrix=table(6, entries), algorithm=algorithm, schedule=schedule, scaling=1)
    messages = np.array(list(itertools.product(range(q), repeat=3)))
    powers = np.arange(code.symbol_bits)[::-1]
    bits = code.encode((messages[:, :, None] >> powers & 1).reshape(len(messages), -1))
    words = bits.reshape(len(bits), 6, -1) @ (1 << powers)
    assert not code.matrix.syndrome(words).any()
    costs = np.random.default_rng(1).uniform(-2, 2, (6, q))
    total = -costs[np.arange(6), words].sum(axis=1)
    add = special.logsumexp if algorithm == "sum-product" else np.max
    out = code.decode_symbols(costs)
    exact = np.array([[-add(total[words[:, v] == a]) for a in range(q)] for v in range(6)])
    assert out.symbol_llr == pytest.approx(exact - exact.min(axis=1, keepdims=True), abs=2e-3)
    assert out.coded_llr == pytest.approx(
        [add(total[b == 0]) - add(total[b == 1]) for b in bits.T], abs=2e-3
    )


@pytest.mark.parametrize(
    ("curve", "row", "params"),
    [
        ("measured_nbldpc_n96_k48_gf64_ems", 2, {"coefficients": "power"}),
        ("published_ldpc_binary_wimax_576_288", 7, {"schedule": "flooding"}),
    ],
)
def test_sum_product_meets_a_reference_point(curve, row, params, reference):
    facts = json.loads((reference / "curves" / f"{curve}.json").read_text())
    ebn0_db, *_, fer = np.loadtxt(reference / "curves" / f"{curve}.csv", delimiter=",", skiprows=1)[
        row - 1
    ]
    code = {"name": "nb-ldpc", "matrix": reference / facts["matrix"], "algorithm": "sum-product"}
    code |= {"iterations": facts["iterations"], "early_stop": "syndrome", **params}
    tables = experiment(code=code, sweep={"ebn0_db": ebn0_db}, stop={"frame_errors": 300})
    assert 0.5 * fer < hwmodel.run(tables, workers=1).points[0]["fer"] < 1.3 * fer


@pytest.mark.parametrize(("steps", "ebn0_db"), [(0, 11.9), (1, 5.35), (2, 3.65)])
def test_each_rate_of_the_gf_16_code_is_near_the_prototype_s_fer_of_a_tenth(steps, ebn0_db):
    code = {"name": "nb-ldpc", "sent_steps": steps, "early_stop": "syndrome"}
    tables = experiment(code=code, modulator="16qam", arithmetic=["float", "fixed"])
    points = hwmodel.run(
        tables | {"sweep": {"ebn0_db": [ebn0_db - 0.4, ebn0_db + 0.3]}}, workers=1
    ).points
    assert [point["fer"] > 0.1 for point in points] == [True, False] * 2


@pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")
@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
def test_a_codeword_is_systematic_satisfies_its_checks_and_decodes_from_infinities(arithmetic):
    code = ldpc(arithmetic=arithmetic, symbols=40)
    bits = np.random.default_rng(1).integers(0, 2, (3, 80))
    coded = code.encode(bits)
    assert (code.k, code.n, coded[:, :80].tolist()) == (80, 160, bits.tolist())
    assert not code.matrix.syndrome(coded.reshape(3, 40, 4) @ [8, 4, 2, 1]).any()
    llr = np.where(coded, -np.inf, np.inf)
    llr[:, :12] = 0
    assert code.decode(llr).bits.tolist() == bits.tolist()
    assert code.decode(llr[1]).bits.tolist() == bits[1].tolist()
    llr[2, 7] = np.nan
    with pytest.raises(hwmodel.InputError, match=r"llr\[2, 7\] is NaN"):
        code.decode(llr)


def test_bit_llrs_their_codes_and_their_symbol_costs_decode_alike():
    code = ldpc(arithmetic="fixed", symbols=40, sent_steps=1, iterations=3)
    codes = np.random.default_rng(1).integers(-30, 31, (5, code.n))
    costs = kernels.symbol_costs(codes / 4, 4)
    outs = code.decode_raw(codes), code.decode(codes / 4), code.decode_symbols(costs + 7)
    assert outs[0].raw.any()
    assert all(np.array_equal(out.coded_raw, outs[0].coded_raw) for out in outs)


def test_a_decoder_of_bit_llrs_quantises_each_before_it_adds_any():
    shared = {"arithmetic": "fixed", "symbols": 40, "sent_steps": 1, "llr_gain": 1.5}
    of_costs, of_bits = ldpc(**shared), ldpc(input="bits", **shared)
    llr = np.random.default_rng(1).integers(-300, 300, (5, of_bits.n)) / 64
    expected = of_costs.decode_raw(of_bits.input_formats["llr"].quantize(1.5 * llr)).coded_raw
    assert of_costs.decode(llr).coded_raw.tolist() != expected.tolist()
    assert of_bits.decode(llr).coded_raw.tolist() == expected.tolist()
    assert of_bits.decode(llr[1]).coded_raw.tolist() == expected[1].tolist()
    by_costs = of_bits.decode_symbols(kernels.symbol_costs(llr, 4))
    assert by_costs.coded_raw.tolist() == expected.tolist()
    with pytest.warns(hwmodel.SaturationWarning):
        of_bits.decode(llr / 1000)


@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
def test_restarting_the_slow_frames_changes_nothing(arithmetic, monkeypatch):
    code = ldpc(arithmetic=arithmetic, symbols=40, early_stop="syndrome")
    llr, outputs = noisy_llr(code, 333, 2.5)[1], []
    for pause in (20, 2):
        monkeypatch.setattr(refill, "best_restart", lambda *_, pause=pause: pause)
        out = code.decode(llr)
        outputs.append([out.coded_soft, out.bits, out.iterations, out.valid])
    assert all(np.array_equal(a, b) for a, b in zip(*outputs, strict=True))
    assert {1, 3, 20} < set(out.iterations.tolist())
    assert code.decode(llr[200]).llr.tolist() == out.llr[200].tolist()


def everything(out):
    return [np.asarray(v).tolist() for v in (out.soft, out.bits, out.iterations, out.valid)]


@pytest.mark.parametrize(
    ("q", "algorithm", "arithmetic"), [(16, "ems", "fixed"), (64, "sum-product", "float")]
)
@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from(["layered", "flooding"]), st.sampled_from([1, 5, 70]))
def test_a_frame_stops_at_its_first_valid_iteration_though_hopeless_ones_form_few_posteriors(
    q, algorithm, arithmetic, seed, schedule, frames
):
    params = {"q": q, "algorithm": algorithm, "arithmetic": arithmetic, "schedule": schedule}
    plain, stopping = (
        ldpc(symbols=24, seed=seed % 3, early_stop=rule, **params) for rule in ("none", "syndrome")
    )
    generator = np.random.default_rng(seed)
    llr = generator.normal(generator.uniform(1, 5, (frames, 1)), 2.5, (frames, plain.n))
    runs = [everything(plain.decoder.decode(llr, iterations=count)) for count in range(1, 7)]
    ends = [next((run for run in runs if run[3][frame]), runs[-1]) for frame in range(frames)]
    expected = [[run[part][frame] for frame, run in enumerate(ends)] for part in range(4)]
    assert everything(stopping.decoder.decode(llr, iterations=6)) == expected


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from(["layered", "flooding"]), st.sampled_from([2, 9, 40]))
def test_keeping_bit_llrs_as_factors_changes_no_bit(seed, schedule, spread):
    params = {"q": 64, "matrix": any_matrix(64, seed), "algorithm": "sum-product"}
    whole = ldpc(schedule=schedule, early_stop="syndrome", **params).decoder
    with mock.patch.object(decoder, "FACTORED_BYTES", 0):
        factored = kernels.LdpcDecoder(whole.graph, whole.options)
    assert factored._of_bits[0].factored
    llr = np.random.default_rng(seed).normal(spread / 2, spread, (19, 60)).round(1)
    options = {"iterations": 3, "skip": np.arange(19) == 4}
    outs = [one.decode(llr, symbol_output=True, **options) for one in (whole, factored)]
    assert everything(outs[0]) == everything(outs[1])
    assert outs[0].symbol_soft.tolist() == outs[1].symbol_soft.tolist()
    costs = kernels.symbol_costs(llr, 6)
    assert outs[1].symbol_soft[4] == pytest.approx(np.minimum(costs[4], 20), abs=1e-4)
    by_costs = [one.decode(costs.reshape(19, -1), symbols=True) for one in (whole, factored)]
    assert everything(by_costs[0]) == everything(by_costs[1])


def test_only_a_buffer_with_no_parity_at_all_is_decided_with_no_iteration():
    code = ldpc(arithmetic="fixed", symbols=24, iterations=2)
    mother = code.mother(hwmodel.MotherRequest(symbol_buffers=True))
    costs = np.zeros((4, 24, 16), int)
    costs[:, :12] = np.arange(16)
    costs[1, 12, 3] = costs[2, 23, 15] = costs[3, 12:] = 1
    for frames, expected in ((slice(4), [0, 2, 2, 2]), (slice(1, 2), [2]), (slice(2, 4), [2, 2])):
        buffers = kernels.Soft.of(costs.reshape(4, -1)[frames], mother.formats["buffer"])
        assert mother.decode(buffers).iterations.tolist() == expected


def test_an_experiment_finds_its_matrix_beside_it_and_then_holds_it(tmp_path):
    grown = ldpc(symbols=24).matrix
    grown.write(tmp_path / "h.txt")
    text = 'modulator="bpsk"\nchannel="awgn"\nsweep.ebn0_db=1\n[code]\nname="nb-ldpc"\n'
    (tmp_path / "e.toml").write_text(text + 'matrix="h.txt"\ncoefficients="polynomial"')
    tables = hwmodel.load_experiment(tmp_path / "e.toml").to_dict()
    (tmp_path / "h.txt").unlink()
    assert hwmodel.load_experiment(tables).build_link("float").code.matrix == grown


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"algorithm": "sum-product", "arithmetic": "fixed"}, "no fixed-point form"),
        ({"algorithm": "sum-product", "scaling": 0.5}, "no effect"),
        ({"offset": 1}, "without list_length"),
        ({"sent_steps": 3}, "at most steps"),
        ({"q": 12}, "q = 12"),
        ({"polynomial": 17}, "17"),
        ({"matrix": "absent.txt"}, "absent.txt"),
        ({"matrix": table(2, [(0, 0, 1)]), "q": 2, "symbols": 9}, "no effect with a matrix"),
        ({"matrix": table(1, [(0, 0, 1)]), "q": 2}, "no information"),
        ({"formats": {"message": "u17/2"}}, "2 to 16 bits"),
        ({"column_weights": {"two": 1}}, "must be weights"),
    ],
)
def test_bad_parameters_are_refused(params, message):
    with pytest.raises(hwmodel.InputError, match=message):
        ldpc(**params)


def test_the_block_s_stimuli_fail_one_check_by_each_bit():
    block = hwmodel.create("block", "nb-ldpc-decoder", symbols=16, iterations=2)
    vectors, seen = hwmodel.VectorSet.generate(block, frames=0), []
    for label, frame in zip(vectors.labels, vectors.frames, strict=True):
        if label.startswith("check"):
            seen.append(block.code.matrix.syndrome(frame["out.symbol"][::16]).tolist())
            assert not frame["status.ok"][0]
    assert seen == [[1 << bit] + [0] * 7 for bit in range(4)] + [[0] * 7 + [1]]


def test_ideal_has_no_list_so_a_sign_off_counts_what_the_list_loses():
    full = hwmodel.create("code", "nb-ldpc", symbols=72)
    bits, llr = noisy_llr(full, 64, 2.5)
    ideal, listed = (
        hwmodel.create("code", "nb-ldpc", symbols=72, list_length=2, arithmetic=name).decode(llr)
        for name in ("ideal", "float")
    )
    assert np.array_equal(ideal.llr, full.decode(llr).llr)
    assert (listed.bits != bits).sum() > 3 * (ideal.bits != bits).sum()
    bubbles = ldpc(symbols=72, algorithm="bubble-check", scaling=0.8125, arithmetic="ideal")
    assert np.array_equal(bubbles.decode(llr).llr, ideal.llr)
