import pickle
from collections import Counter

import galois
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import sample
from hwmodel import Draws, InputError, Matrix
from hwmodel.gf import (
    Field,
    SystematicEncoder,
    grow_matrix,
    growth,
    puncturing,
    puncturing_groups,
    puncturing_order,
)

SIZES = [2**bits for bits in range(1, 9)]
GF4 = 512, 256, Field(4), {2: 0.34, 3: 0.66}
GF16 = 256, 128, Field(16), {2: 0.59, 3: 0.41}
LONG = 2048, 1024, Field(4), {2: 0.34, 3: 0.66}


def dense(h):
    array = np.zeros((h.m, h.n), np.uint8)
    array[h.rows, h.columns] = h.values
    return array


def sparse(array, field):
    return Matrix(*array.shape[::-1], field, *np.nonzero(array), array[array > 0])


def symbols(bits, field):
    return bits.reshape(len(bits), -1, field.bits) @ (1 << np.arange(field.bits)[::-1])


def binary_polynomial(number):
    return galois.Poly([int(digit) for digit in f"{number:b}"])


def other_field(q, polynomial):
    if q == 2:
        return galois.GF(2, compile="python-calculate")
    return galois.GF(q, irreducible_poly=polynomial, compile="python-calculate")


@pytest.fixture(scope="module", autouse=True)
def galois_compiles_nothing():
    other_field(2, 3)


@pytest.mark.parametrize(
    ("q", "polynomial"), [*((q, None) for q in SIZES), (16, 25), (16, 31), (256, 0x11B)]
)
def test_fields_agree_with_galois(q, polynomial):
    field = Field(q, polynomial)
    other = other_field(q, field.polynomial)
    elements = other(np.arange(q))
    assert np.array_equal(field.products, elements[:, None] * elements)
    assert np.array_equal(field.inverses[1:], elements[1:] ** -1)
    assert field.is_primitive == binary_polynomial(field.polynomial).is_primitive()
    assert field.is_primitive or polynomial
    if field.is_primitive:
        assert np.array_equal(field.powers, other(min(2, q - 1)) ** np.arange(q - 1))
        assert field.logarithms[field.powers].tolist() == list(range(q - 1))
    else:
        with pytest.raises(InputError, match="not primitive"):
            _ = field.powers


@pytest.mark.parametrize("q", [2, 4, 16, 64])
def test_just_the_irreducible_polynomials_give_fields(q):
    for polynomial in range(q, 2 * q):
        if binary_polynomial(polynomial).is_irreducible():
            assert Field(q, polynomial).polynomial == polynomial
        else:
            with pytest.raises(InputError, match="has factors"):
                Field(q, polynomial)


def test_the_field_polynomial_is_a_parameter():
    assert Field(256).products[0x80, 2] == 0x1D
    assert Field(256, 0x11B).products[0x80, 2] == 0x1B
    assert Field(256) == Field(256, 0x11D) != Field(256, 0x11B)


def test_a_matrix_is_an_immutable_value():
    columns = np.array([2, 0, 1])
    h = Matrix(3, 3, Field(4), [2, 0, 0], columns, [1, 2, 3])
    columns[:] = 0
    assert h.entries == [(0, 0, 2), (0, 1, 3), (2, 2, 1)]
    assert {type(number) for entry in h.entries for number in entry} == {int}
    assert h.syndrome([[1, 1, 1], [3, 2, 0]]).tolist() == [[1, 0, 1], [0, 0, 0]]
    assert np.array_equal(dense(h.permuted([1, 2, 0])), dense(h)[:, [1, 2, 0]])
    copy = pickle.loads(pickle.dumps(h))
    assert len({h, copy, h.permuted([1, 2, 0])}) == 2
    for array in (copy.rows, copy.columns, copy.values, copy.field.products):
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.setflags(write=True)
    with pytest.raises(AttributeError):
        h.n = 4


TINY = Matrix(2, 1, Field(4), [0, 0], [0, 1], [1, 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Field(6), "power of two"),
        (lambda: Field(4.0), "power of two"),
        (lambda: Field(16, 7), "from 16 to 31"),
        (lambda: Matrix(2, 1, 4, [0], [0], [1]), "must be a Field"),
        (lambda: Matrix(2, 1, Field(4), [1], [0], [1]), r"rows\[0\] is 1"),
        (lambda: Matrix(2, 1, Field(4), [0], [0], [0]), r"values\[0\] is 0"),
        (lambda: Matrix(2, 1, Field(4), [0], [0.5], [1]), "integers"),
        (lambda: Matrix(2, 1, Field(4), [0], [0, 1], [1]), "one length"),
        (lambda: Matrix(2, 1, Field(4), [0, 0], [1, 1], [1, 2]), "twice"),
        (lambda: Matrix(2, 1, Field(4), [], [], []), "number of entries"),
        (lambda: TINY.syndrome([0, 4]), r"symbols\[1\] is 4"),
        (lambda: TINY.permuted([1, 1]), "repeats 1 and lacks 0"),
        (lambda: SystematicEncoder(TINY, [0]), "all 2 columns"),
        (lambda: SystematicEncoder(TINY).encode([0, 1, 1]), r"shape \(2,\)"),
        (lambda: SystematicEncoder(TINY).encode([0, 2]), "A bit is 0 or 1"),
        (lambda: SystematicEncoder(Matrix(64800, 32400, Field(2), [0], [0], [1])), "too large"),
        (lambda: grow_matrix(8, 4, Field(4), {2: 0.5}, 1), "add up to 1"),
        (lambda: grow_matrix(8, 4, Field(4), {2: 34, 3: 66}, 1), "from 0 to 1"),
        (lambda: grow_matrix(8, 4, Field(4), {5: 1}, 1), "column weight"),
        (lambda: grow_matrix(10**5, 4, Field(4), {2: 1}, 1), "at most 65536"),
        (lambda: grow_matrix(8, 4, Field(4), {2: 1}, None), "seed"),
        (lambda: puncturing_order("h.txt", 1), "must be a Matrix"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def girth(h):
    """A cycle of length 2 k shows as two walks of k steps, none back, between the same nodes."""
    half = scipy.sparse.csr_array((np.ones(len(h.rows), int), (h.rows, h.columns)))
    step = scipy.sparse.block_array([[None, half], [half.T, None]]).tocsr()
    degrees = step.sum(axis=1)
    onward = scipy.sparse.diags_array(degrees - 1, dtype=int)
    before, walks, k = step, step @ step - scipy.sparse.diags_array(degrees, dtype=int), 2
    while walks.max() < 2:
        before, walks, k = walks, walks @ step - before @ onward, k + 1
    return 2 * k


@pytest.mark.parametrize(
    ("code", "heavy", "least_girth", "groups"),
    sample(
        [(GF16, 105, 8, (84, 16)), (GF4, 338, 8, (160, 27, 4)), (LONG, 1352, 10, (651, 105, 11))], 3
    ),
)
def test_grown_codes_are_like_the_prototypes(code, heavy, least_girth, groups):
    h = grow_matrix(*code, seed=1)
    assert np.bincount(h.columns).tolist() == [2] * (h.n - heavy) + [3] * heavy
    assert np.ptp(np.bincount(h.rows)) <= 3
    assert set(h.values.tolist()) == set(range(1, h.q))
    assert girth(h) >= least_girth
    sizes, order = puncturing_groups(h, 1), puncturing_order(h, 1)
    assert sizes[0] == pytest.approx(groups[0], rel=0.06)
    assert sum(sizes) == pytest.approx(sum(groups), rel=0.06)
    encoder = SystematicEncoder(h, order)
    assert encoder.rank == h.m
    assert np.array_equal(encoder.parity[: sum(sizes)], order[: sum(sizes)])


def test_construction_never_moves(tmp_path, monkeypatch):
    def built():
        growth._grown.cache_clear()
        puncturing._grouped.cache_clear()
        h = grow_matrix(*GF16, seed=1)
        return h.sha256[:16], puncturing_order(h, 1)[[0, 1, 2, -1]].tolist()

    built()
    monkeypatch.setenv("HWMODEL_CACHE", str(tmp_path))
    computed = built()
    assert computed == ("1be8644abf05bd75", [36, 102, 23, 171])
    assert grow_matrix(*GF16, seed=2) != grow_matrix(*GF16, seed=1)
    monkeypatch.delattr(growth, "_grow")
    monkeypatch.delattr(puncturing, "_choose")
    assert built() == computed


@pytest.mark.parametrize("seed", range(3))
def test_each_punctured_column_is_a_best_choice(seed):
    h = grow_matrix(96, 48, Field(4), {2: 0.3, 3: 0.5, 4: 0.2}, seed)
    rows = [set(np.flatnonzero(row).tolist()) for row in dense(h)]
    order = puncturing_order(h, seed).tolist()
    assert sorted(order) == list(range(h.n))
    # The order does not say which of a column's tied rows recovers it, so follow them all.
    states = [(frozenset(range(h.n)), {})]
    for size in (*puncturing_groups(h, seed), 0):
        available = rows
        for _ in range(size):
            column, following = order.pop(0), []
            degree = Counter(c for row in available for c in row)
            for undecided, cost in states:
                pairs = [
                    ((len(row & undecided), degree[c], sum(cost.get(o, 1) for o in row)), c, row)
                    for row in available
                    for c in row & undecided
                ]
                best = min((key for key, _, _ in pairs), default=None)
                following += [
                    (undecided - row, cost | {column: key[2] - 1})
                    for key, c, row in pairs
                    if (key, c) == (best, column)
                ]
            states, available = following, [row for row in available if column not in row]
        assert any(not any(row & left for row in available) for left, _ in states)


@settings(max_examples=40)
@given(st.sampled_from(SIZES), st.integers(2, 9), st.integers(1, 150), st.integers(0, 2**32))
def test_the_encoder_finds_the_pivots_of_galois_and_gives_codewords(q, m, n, seed):
    rng, field = np.random.default_rng(seed), Field(q)
    array = rng.integers(0, q, (m, n)) * (rng.random((m, n)) < rng.choice([0.03, 0.5]))
    array[0, rng.integers(n)] = 1
    array[-1] = field.products[rng.integers(q), array[0]] ^ array[1]
    h, order = sparse(array, field), rng.permutation(n)
    encoder = SystematicEncoder(h, order)
    reduced = np.array(other_field(q, field.polynomial)(array[:, order]).row_reduce())
    assert encoder.parity.tolist() == [order[(row > 0).argmax()] for row in reduced if row.any()]
    assert encoder.information.tolist() == sorted(set(range(n)) - set(encoder.parity))
    bits = rng.integers(0, 2, (rng.integers(1, 300), (n - encoder.rank) * field.bits))
    words = symbols(encoder.encode(bits), field)
    assert not h.syndrome(words).any()
    assert np.array_equal(words[:, encoder.information], symbols(bits, field))


def test_a_frame_is_encoded_alike_in_any_batch():
    encoder = SystematicEncoder(grow_matrix(*GF16, seed=1))
    bits = Draws(1, 0, range(300)).bits("source", 512)
    coded = encoder.encode(bits)
    assert coded.strides[0] == 1
    assert np.array_equal(encoder.encode(bits[299]), coded[299])
    assert np.array_equal(encoder.encode(bits[7:150].copy("C")), coded[7:150])
    assert encoder.encode(bits[:0]).shape == (0, 1024)
