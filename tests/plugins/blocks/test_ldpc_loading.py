"""The order of an LDPC decoder's checks, and matrices that come with each frame."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hwmodel
import plain_ldpc
from hwmodel import gf
from hwmodel_plugins.blocks.nb_ldpc_decoder.row_order import entries_in_order

OTHERS = [{"symbols": 32, "checks": 8}, {"symbols": 12, "checks": 8}]


def decoder(**params):
    return hwmodel.create("block", "nb-ldpc-decoder", **{"q": 4, "iterations": 2} | params)


@pytest.fixture(scope="module")
def block():
    return decoder(symbols=24, other_matrices=OTHERS)


@pytest.fixture(scope="module")
def vectors(block):
    return hwmodel.VectorSet.generate(block, frames=1)


@settings(max_examples=40)
@given(st.lists(st.sets(st.integers(0, 29), max_size=4), max_size=40))
def test_every_check_stays_whole_and_each_column_keeps_its_order(rows):
    # Each entry's value is its row's number, plus 1.
    entries = [(r, c, r + 1) for r, row in enumerate([{0}, *rows]) for c in sorted(row)]
    matrix = gf.Matrix(30, len(rows) + 1, gf.Field(64), *zip(*entries, strict=True))
    columns, values, ends = entries_in_order(matrix).T
    assert sorted(zip(values - 1, columns, values, strict=True)) == entries
    assert ends.tolist() == (np.diff(values, append=0) != 0).tolist()
    assert ends.sum() == len(set(values))
    assert all((np.diff(values[columns == column]) > 0).all() for column in range(30))


def test_the_matrices_take_turns_and_decode_as_their_own_blocks_do(vectors):
    own = [decoder(**table) for table in ({"symbols": 24}, *OTHERS)]
    for frame, single in zip(vectors.frames, own * 4, strict=False):
        expected = single.model({key: frame[key] for key in ("cfg.iterations", "in.llr")})
        assert all(np.array_equal(frame[key], values) for key, values in expected.items())
        assert vectors.block.payload_bits(frame) == single.code.k


def frame_of(n, columns, values, ends):
    costs = np.random.default_rng(1).integers(0, 20, n * 4)
    last = np.arange(len(ends)) == len(ends) - 1
    given = {"column": columns, "value": values, "row_end": ends, "last": last}
    inputs = {"cfg.iterations": [2], "cfg.symbols": [n], "in.llr": costs}
    inputs |= {f"matrix.{name}": beats for name, beats in given.items()}
    return {key: np.array(beats, np.int64) for key, beats in inputs.items()}


def test_a_matrix_that_the_block_never_saw_decodes_by_the_page(block):
    frame = frame_of(5, [1, 2, 4, 0, 1, 3], [2, 3, 1, 3, 1, 2], [0, 0, 1, 0, 0, 1])
    entries = [(0, 1, 2), (0, 2, 3), (0, 4, 1), (1, 0, 3), (1, 1, 1), (1, 3, 2)]
    codes = frame["in.llr"].reshape(5, 4).tolist()
    history, _ = plain_ldpc.decode(entries, 4, 7, block.params.model_dump(), codes, 2)
    assert block.model(frame)["out.posterior"].reshape(5, 4).tolist() == history[-1][0]
    assert block.payload_bits(frame) == 6


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (frame_of(33, [0, 1], [1, 1], [0, 1]), "symbols = 33, and the block has room for 32"),
        (frame_of(4, [0] * 4, [1] * 4, [1] * 4), "column_weight = 4"),
        (frame_of(4, [0, 1], [1, 1], [1, 0]), "must have row_end = 1"),
        (frame_of(4, [1, 1], [1, 2], [0, 1]), "must rise along each row"),
        (frame_of(4, [0, 4], [1, 2], [0, 1]), "columns"),
        (frame_of(4, [0, 1], [0, 2], [0, 1]), "values"),
    ],
)
def test_a_matrix_that_the_hardware_cannot_take_is_refused(block, frame, message):
    with pytest.raises(hwmodel.InputError, match=message):
        block.model(frame)


def test_a_stored_set_needs_no_other_file(vectors, tmp_path):
    vectors.save(tmp_path)
    stored = hwmodel.VectorSet.load(tmp_path)
    assert stored.block.params == vectors.block.params
    assert not stored.check()


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"lanes": 3}, "lanes must be a power of 2 up to 4"),
        ({"costs_per_beat": 6}, "costs_per_beat must be a power of 2"),
        ({"other_matrices": [{"q": 8}]}, "cannot set q"),
        ({"other_matrices": [{"symbols": 1}]}, "symbols"),
    ],
)
def test_bad_parameters_are_refused(params, message):
    with pytest.raises(hwmodel.InputError, match=message):
        decoder(symbols=24, **params)
