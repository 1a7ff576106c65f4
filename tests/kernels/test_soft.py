"""Soft values between decoders: sums, soft buffers, moves and the refilling of lanes."""

from fractions import Fraction
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hwmodel
import plain
from helpers import noisy_llr
from hwmodel import Format, fixed, kernels, lanes
from hwmodel.kernels import Soft
from hwmodel.kernels.common import refill


def formats(*widths):
    modes = (st.sampled_from(get_args(mode)) for mode in (fixed.Rounding, fixed.Overflow))
    return st.builds(Format, st.sampled_from(widths), st.integers(-2, 6), st.just(True), *modes)


def converted(value, word):
    whole = plain.rounded(value * Fraction(2) ** word.fraction, word.rounding)
    return plain.fitted(whole, word.bits, word.overflow), whole


def some_codes(word, shape, seed):
    generator = np.random.default_rng(seed)
    codes = generator.integers(word.min_code, word.max_code + 1, shape)
    return codes >> generator.integers(0, 2, shape) * generator.integers(0, word.bits, shape)


@settings(max_examples=40)
@given(formats(5, 24), formats(6, 7), formats(24), st.tuples(*[st.integers(-256, 256)] * 2))
def test_a_weighted_sum_is_exact_and_rounded_once(out, first, second, weights):
    terms = [
        (weight / 256, Soft.of(some_codes(word, (3, 20), seed), word))
        for seed, (weight, word) in enumerate(zip(weights, (first, second), strict=True))
    ]
    with hwmodel.Observer(saturations=True).listening():
        total = kernels.mix(out, *terms)
    exact = sum(Fraction(w * s.format.step) * s.values.astype(object) for w, s in terms)
    codes, unlimited = np.vectorize(lambda value: converted(value, out))(exact)
    assert total.values.tolist() == kernels.mix(out, *terms).values.tolist() == codes.tolist()
    assert total.tally.saturated.tolist() == (codes != unlimited).sum(axis=1).tolist()


@settings(max_examples=40)
@given(formats(3, 6, 24), formats(4, 7, 24), st.integers(0, 99))
def test_a_soft_buffer_adds_one_value_at_a_time(llr, buffer, seed):
    generator = np.random.default_rng(seed)
    route = kernels.Route(7, generator.integers(0, 7, 40), generator.permutation(40))
    codes, flips = some_codes(llr, (2, 40), seed), generator.integers(0, 2, (2, 40), np.uint8)
    soft = Soft.zeros(66, 7, buffer)
    kernels.Accumulator(llr, buffer).add(soft, codes, route, flips=flips, first=64, raw=True)
    expected = np.zeros((66, 7), int)
    for frame, bit in np.ndindex(2, 40):
        at, place = route.order.tolist().index(bit), route.places[bit]
        value = plain.fitted(int(codes[frame, at]), llr.bits, llr.overflow) * (-1) ** int(
            flips[frame, at]
        )
        total = expected[64 + frame, place] + converted(value * Fraction(llr.step), buffer)[1]
        expected[64 + frame, place] = plain.fitted(int(total), buffer.bits, buffer.overflow)
    assert soft.values.tolist() == expected.tolist()


@given(st.lists(st.integers(0, 149), unique=True), st.sampled_from([None, Format(6), Format(12)]))
def test_frames_move_as_indexing_moves_them(chosen, word):
    values = some_codes(Format(6), (150, 11), 0)
    soft, chosen = Soft.of(values, word), np.array(chosen, int)
    assert soft[chosen].values.tolist() == values[chosen].tolist()
    assert not soft[chosen].panel[:, len(chosen) :].any()
    soft.put(chosen[::-1], soft[chosen])
    values[chosen[::-1]] = values[chosen]
    assert soft.values.tolist() == values.tolist()
    assert soft.at(np.array([2, -1, 0])).values.tolist() == (values[:, 2::-1] * [1, 0, 1]).tolist()


@pytest.mark.parametrize("n", [0, 1, 255, 256, 1001, 70_000])
@pytest.mark.parametrize("order", ["C", "F"])
def test_errors_are_counted_as_a_plain_sum_counts_them(n, order):
    values = some_codes(Format(6), (5, n + 2), n)
    decided = np.array(values[:, :n] < 0, np.uint8, order=order)
    sent = np.array(np.random.default_rng(0).integers(0, 2, (5, n)), np.uint8, order=order)
    sent[0] = 1 - decided[0]
    expected = (sent != decided).sum(axis=1).tolist()
    assert kernels.count_errors(sent, decided).tolist() == expected
    assert Soft.of(values, Format(6)).errors(sent).tolist() == expected


def test_box_plus_of_soft_values_follows_tables_of_any_length():
    word = Format(7, 3)
    a, b = (Soft.of(some_codes(word, (3, 50), seed), word) for seed in (0, 1))
    for table in ([0.75, 0.25], [1.0, 0.875, 0.75, 0.5, 0.25, 0.125]):
        unit = kernels.BoxPlus("table", correction=table, format=word)
        assert unit.soft(a, b).values.tolist() == unit.raw(a.values, b.values).tolist()


def test_what_would_leave_an_array_is_refused():
    soft, word = Soft.zeros(4, 5), Format(6)
    for wrong in (
        lambda: soft[[4]],
        lambda: soft.at(np.array([5])),
        lambda: lanes.move(soft.panel, np.array([999]), soft.panel, np.array([0])),
    ):
        with pytest.raises(IndexError):
            wrong()
    for wrong in (
        lambda: kernels.Route(5, np.array([5])),
        lambda: kernels.Route(5, np.array([1, 2]), np.array([1, 1])),
        lambda: kernels.Accumulator().add(soft, np.ones((5, 1)), kernels.Route(5, np.array([0]))),
        lambda: kernels.Accumulator().add(soft, [np.nan], kernels.Route(5, np.array([0]))),
        lambda: kernels.mix(None, (1, soft), (1, Soft.zeros(4, 6))),
        lambda: kernels.mix(word, (1, soft)),
        lambda: soft.errors(np.zeros((1, 5), np.uint8)),
        lambda: kernels.BoxPlus(format=word).soft(soft, soft),
    ):
        with pytest.raises(hwmodel.InputError):
            wrong()


@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
@pytest.mark.parametrize("early_stop", ["crc", "agreement"])
def test_pausing_to_refill_the_lanes_changes_nothing(arithmetic, early_stop, monkeypatch):
    code = hwmodel.create(
        "code",
        "lte-turbo",
        k=512,
        arithmetic=arithmetic,
        early_stop=early_stop,
        crc="16",
        window=32,
        parity_output=True,
        scaling=[0.5, 0.625, 0.75, 0.875, 0.75, 1],
    )
    code.monitor = True
    llr = noisy_llr(code, 700, 1.3)[1]
    prior = np.random.default_rng(0).normal(0, 0.1, (700, 512))

    def decode(pause):
        monkeypatch.setattr(refill, "best_pause", lambda _, most, *sizes: min(pause, most))
        out = code.decode(llr, prior=prior)
        later = code.decode(llr, prior=prior, state=out.state, iterations=1)
        return [
            out.soft,
            out.coded_soft,
            out.iterations,
            out.crc_ok,
            later.soft,
            *out.tallies.values(),
        ]

    never = decode(99)
    assert len(np.unique(never[2])) >= 4
    for pause in (1, 3):
        assert all(np.array_equal(a, b) for a, b in zip(decode(pause), never, strict=True))
