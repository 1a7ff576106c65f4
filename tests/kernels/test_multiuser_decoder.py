"""The multi-user decoders and their block, against enumeration and the plain reference."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

import hwmodel
from hwmodel import Format, InputError
from hwmodel.kernels import MultiuserDecoder, Soft, spreading_matrix
from plain_multiuser import Plain, PlainChase

LLR, EXTRINSIC = Format(6, 2, overflow="symmetric"), Format(8, 2, overflow="symmetric")
TABLE = [0.7, 0.1, 2.0, 0.3]


def codewords(matrix):
    bits = np.array(list(itertools.product((0, 1), repeat=len(matrix))))
    return np.hstack([bits, bits @ matrix.T % 2])


def enumerated(matrix, direct, relayed, prior, present, combine):
    """Section 3 of the algorithm, in float64."""
    users, words = len(matrix), codewords(matrix)
    metrics = -np.hstack([direct + prior, relayed]) @ words.T
    metrics[(1 - present) @ words[:, :users].T > 0] = -1e200
    sums = [[combine(metrics[:, words[:, k] == b], axis=1) for k in range(users)] for b in (0, 1)]
    return np.where(present, np.subtract(*sums).T - direct - prior, 0)


def random_codes(rng, users, llr, extrinsic, count):
    """Codes of every size, the extreme ones too, and flags."""
    shift = rng.integers(0, 4, (count, 1))
    codes = [
        (rng.integers(2 * f.min_code, -2 * f.min_code, (count, users)) >> shift * f.bits // 4).clip(
            f.min_code, f.max_code
        )
        for f in (llr, llr, extrinsic)
    ]
    return *codes, (rng.random((count, users)) < rng.choice([0.4, 2], (count, 1))).astype(int)


def test_the_matrices_are_the_papers():
    def rows(users):
        return ["".join(map(str, row)) for row in spreading_matrix(users)]

    assert rows(2) == ["11", "01"]
    assert rows(3) == ["111", "011", "101"]
    assert rows(4) == ["1110", "0111", "1011", "1101"]
    weights = np.bincount(codewords(spreading_matrix(4)).sum(axis=1))
    assert weights.tolist() == [1, 0, 0, 0, 14, 0, 0, 0, 1]


@pytest.mark.parametrize("users", range(2, 17))
def test_every_matrix_has_full_rank(users):
    assert round(np.linalg.det(spreading_matrix(users))) % 2 == 1


@pytest.mark.parametrize(("users", "algorithm"), [(4, "log-map"), (4, "max-log"), (7, "log-map")])
def test_the_float_decoder_equals_enumeration(users, algorithm):
    rng = np.random.default_rng(users)
    for matrix in (spreading_matrix(users), rng.integers(0, 2, (users, users))):
        direct, relayed, prior = rng.normal(0, 4, (3, 50, users))
        present = (rng.random((50, users)) < 0.8).astype(int)
        combine = logsumexp if algorithm == "log-map" else np.max
        expected = enumerated(matrix, direct, relayed, prior, present, combine)
        decoded = MultiuserDecoder(matrix, algorithm)(direct, relayed, prior, present)
        np.testing.assert_allclose(decoded, expected, atol=3e-5)


def test_sixteen_users_equal_enumeration():
    rng, matrix = np.random.default_rng(16), spreading_matrix(16)
    direct, relayed, prior, present = random_codes(rng, 16, LLR, EXTRINSIC, 12)
    direct, relayed, prior = LLR.fit(direct), LLR.fit(relayed), EXTRINSIC.fit(prior)
    expected = enumerated(matrix, direct / 1, relayed, prior, present, np.max).clip(-127, 127)
    decoder = MultiuserDecoder(matrix, "max-log", llr=LLR, extrinsic=EXTRINSIC)
    assert decoder(direct, relayed, prior, present).tolist() == expected.tolist()


def test_a_certain_user_takes_no_precision_from_the_others():
    matrix, relayed = spreading_matrix(4), np.array([[1.5, -0.5, 2.0, 0.25]])
    direct = np.array([[np.inf, 0.5, -1.0, 2.0]])
    expected = enumerated(matrix, direct.clip(-99, 99), relayed, 0, np.ones((1, 4)), logsumexp)
    decoded = MultiuserDecoder(matrix)(direct, relayed)
    np.testing.assert_allclose(decoded[:, 1:], expected[:, 1:], atol=1e-5)
    assert np.isfinite(decoded).all()


def formats(bits, fractions):
    roundings = st.sampled_from(["floor", "toward-zero", "half-up", "half-away", "half-even"])
    overflows = st.sampled_from(["saturate", "symmetric", "wrap"])
    return st.builds(Format, bits, fractions, st.just(True), roundings, overflows)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    formats(st.integers(3, 7), st.integers(1, 2)),
    formats(st.integers(9, 10), st.integers(0, 2)),
    st.sampled_from(["log-map", "table"]),
    st.sampled_from([1.0, 0.75, "x-(x>>2)", "(3x)>>2"]),
    st.integers(0, 2**32),
)
def test_fixed_point_follows_the_page(llr, extrinsic, algorithm, scaling, seed):
    rng = np.random.default_rng(seed)
    matrix, table = rng.integers(0, 2, (3, 3)), TABLE if algorithm == "table" else None
    decoder = MultiuserDecoder(
        matrix, algorithm, correction=table, scaling=scaling, llr=llr, extrinsic=extrinsic
    )
    inputs = random_codes(rng, 3, llr, extrinsic, 40)
    plain = Plain(matrix, llr, extrinsic, algorithm, table, scaling=scaling)
    assert decoder(*inputs).tolist() == plain(*inputs).tolist()


@pytest.mark.parametrize(
    ("users", "llr", "extrinsic"), [(6, "s6/2", "s8/2"), (2, "s24/0", "s24/8")], ids=str
)
def test_many_users_and_wide_words_follow_the_page(users, llr, extrinsic):
    llr, extrinsic, matrix = Format.parse(llr), Format.parse(extrinsic), spreading_matrix(users)
    inputs = random_codes(np.random.default_rng(5), users, llr, extrinsic, 60)
    decoded = MultiuserDecoder(matrix, llr=llr, extrinsic=extrinsic)(*inputs)
    assert decoded.tolist() == Plain(matrix, llr, extrinsic)(*inputs).tolist()


@pytest.mark.parametrize(("users", "algorithm"), [(6, "table"), (16, "max-log")])
def test_chase_follows_its_page(users, algorithm):
    rng, table = np.random.default_rng(users), TABLE if algorithm == "table" else None
    sparse = (rng.random((users, users)) < 1.2 / users).astype(int)
    for matrix in (spreading_matrix(users), sparse):
        inputs = random_codes(rng, users, LLR, EXTRINSIC, 150 if users < 16 else 6)
        decoder = MultiuserDecoder(
            matrix, algorithm, correction=table, test_bits=4, llr=LLR, extrinsic=EXTRINSIC
        )
        plain = PlainChase(matrix, LLR, EXTRINSIC, algorithm, table)
        assert decoder(*inputs).tolist() == plain(*inputs).tolist()


def test_chase_in_float_is_exact_where_its_lists_hold_every_word():
    rng, matrix = np.random.default_rng(2), spreading_matrix(2)
    inputs = *rng.normal(0, 4, (3, 80, 2)), (rng.random((80, 2)) < 0.8).astype(int)
    decoded = MultiuserDecoder(matrix, test_bits=4)(*inputs)
    np.testing.assert_allclose(decoded, enumerated(matrix, *inputs, logsumexp), atol=3e-5)


def test_the_block_follows_the_page_on_its_stimuli():
    block, sets = hwmodel.create("block", "multiuser-decoder"), set()
    plain = Plain(["1110", "0111", "1011", "1101"], LLR, EXTRINSIC)
    for stimulus in block.stimuli(hwmodel.StimulusRequest(frames=2)):
        inputs, outputs = stimulus.inputs, block.model(stimulus.inputs)
        given = [
            np.transpose([inputs[f"in.{name}{k}"] for k in range(4)])
            for name in ("direct", "relayed", "prior")
        ]
        present = [[mask >> k & 1 for k in range(4)] for mask in inputs["in.present"]]
        decoded = np.transpose([outputs[f"out.extrinsic{k}"] for k in range(4)])
        assert decoded.tolist() == plain(*given, present).tolist(), stimulus.label
        sets |= set(inputs["in.present"].tolist())
    assert sets == set(range(16))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"users": 17}, "less than or equal to 16"),
        ({"matrix": ["12", "01"]}, "rows of 0 and 1"),
        ({"matrix": [11, 1]}, "rows of 0 and 1"),
        ({"matrix": "1101"}, "must list 2 to 16 rows"),
        ({"matrix": ["110", "01"]}, "2 rows of 2 entries"),
        ({"matrix": ["11", "01"], "users": 3}, "for users = 3"),
        ({"correction": [0.5]}, "no effect"),
        ({"scaling": 0.7}, "multiple of 1/256"),
        ({"formats": {"llr": "u6/2"}}, "must be signed"),
        ({"algorithm": "max-log", "formats": {"llr": "s6/60"}}, "too far apart"),
    ],
)
def test_bad_parameters_are_refused(params, message):
    with pytest.raises(InputError, match=message):
        hwmodel.create("block", "multiuser-decoder", **params)


def test_panels_that_do_not_fit_are_refused():
    decoder = MultiuserDecoder(spreading_matrix(2))
    whole = Soft.zeros(128, 3)
    with pytest.raises(InputError, match="a multiple of"):
        decoder.soft(Soft.zeros(6, 3), Soft.zeros(6, 3))
    for other in (Soft.zeros(128, 2), Soft.zeros(64, 3), Soft.zeros(128, 3, LLR)):
        with pytest.raises(InputError, match="one shape"):
            decoder.soft(whole, whole, other)


# With max-log and 6-bit channel values, no stream outweighs such a prior, so its fit has no effect.
@pytest.mark.parametrize(("algorithm", "llr"), [("log-map", "s6/2"), ("max-log", "s7/2")])
def test_the_stimuli_show_a_missing_fit_on_any_one_input(algorithm, llr):
    def block(overflow):
        words = {"llr": llr, "extrinsic": "s8/2"}
        formats = {name: {"format": word, "overflow": overflow} for name, word in words.items()}
        return hwmodel.create("block", "multiuser-decoder", algorithm=algorithm, formats=formats)

    right, unfitted = block("symmetric"), block("saturate")
    frames = [stimulus.inputs for stimulus in right.stimuli(hwmodel.StimulusRequest(frames=0))]
    given = {key: np.concatenate([frame[key] for frame in frames]) for key in frames[0]}
    formats = {f"in.{name}": word for name, word in right.streams[0].fields.items() if word.signed}
    fitted = given | {key: given[key].clip(-word.max_code) for key, word in formats.items()}
    expected = right.model(given)

    def differs(inputs):
        got = unfitted.model(inputs)
        return any((got[key].clip(-127) != expected[key]).any() for key in expected)

    assert not differs(fitted)
    assert [key for key in formats if not differs(fitted | {key: given[key]})] == []
