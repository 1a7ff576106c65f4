"""The decoder of binary LDPC codes, against the plain reading of its arithmetic page."""

from fractions import Fraction
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hwmodel
import plain_qc
from helpers import sample
from hwmodel import Format, kernels
from hwmodel.fixed import Rounding, Scaling
from hwmodel.kernels.qc.replay import QcReplay

SHIFTS, Z = [[0, 2, 1, 1, 0, -1], [1, -1, 2, 0, 0, 0], [2, 1, -1, 1, -1, 0]], 3
GRAPH, CHECKS = kernels.QcGraph(SHIFTS, Z), plain_qc.checks_of(SHIFTS, Z)
INFORMATION, EVERY = np.arange(9), np.arange(18)
SCALINGS = {
    1.0: lambda m: m,
    0.75: lambda m: Fraction(3 * m, 4),
    0.80078125: lambda m: Fraction(205 * m, 256),
    "(3x)>>2": lambda m: 3 * m // 4,
    "x-(x>>2)": lambda m: m - m // 4,
    "(200x)>>8": lambda m: 200 * m // 256,
}
USUAL = (8, "layered", False)
OTHERS = [
    (bits, schedule, sticky)
    for bits in (8, 16, 24)
    for schedule in ("layered", "flooding")
    for sticky in (False, True)
    if (bits, schedule, sticky) != USUAL
]


def decoder_of(**options):
    return kernels.QcDecoder(GRAPH, kernels.QcOptions(**options), INFORMATION, EVERY)


def valid(posterior):
    return plain_qc.is_valid(CHECKS, posterior, INFORMATION)


@pytest.mark.parametrize(("widest", "schedule", "sticky"), [USUAL, *sample(OTHERS, 11)])
@settings(max_examples=40, deadline=None)
@given(data=st.data())
def test_kernel_and_replay_follow_the_page(widest, schedule, sticky, data):
    def pick(choices):
        return data.draw(st.sampled_from(list(choices)))

    def word(bits, fractions, overflows):
        return Format(pick(bits), pick(fractions), True, pick(get_args(Rounding)), pick(overflows))

    either, widths = ("symmetric", "saturate"), range(max(3, widest - 7), widest + 1)
    posterior = word([widest, widest - 2], [2], either[: 2 - sticky])
    llr, message = word(widths, range(4), either), word(widths, range(3), either)
    scaling, offset, stops = pick(SCALINGS), pick([0, 0.3, 0.5, 1e6]), pick([False, True])
    decoder = decoder_of(
        schedule=schedule,
        scaling=Scaling.parse(scaling),
        offset=offset,
        early_stop="syndrome" if stops else "none",
        signals=kernels.QcSignals(llr, message, posterior, sticky),
    )
    generator, frames = np.random.default_rng(pick(range(1000))), 70
    codes = generator.integers(llr.min_code, llr.max_code + 1, (frames, 18))
    codes >>= generator.integers(0, 3, (frames, 1))
    codes[::2, 2:] = np.abs(codes[::2, 2:]).clip(max=llr.max_code)
    out = decoder.decode(codes, iterations=4, raw=True)
    rules = plain_qc.FixedRules(llr, message, posterior, SCALINGS[scaling], offset, sticky)
    for frame in (0, 1, 36, 69):
        expected, count = plain_qc.decode(
            CHECKS, codes[frame], rules, 4, schedule == "flooding", lambda p: stops and valid(p)
        )
        assert out.coded_soft[frame].tolist() == expected.tolist()
        assert (out.iterations[frame], out.valid[frame]) == (count, valid(expected))
    start = posterior.requantize(llr.fit(codes), llr.fraction).T
    replayed = QcReplay(GRAPH, decoder.options, frames).run(start, out.iterations, 0)
    assert np.array_equal(replayed.T, out.coded_soft)


@pytest.mark.parametrize("schedule", ["layered", pytest.param("flooding", marks=pytest.mark.slow)])
@settings(max_examples=60, deadline=None)
@given(
    z=st.integers(1, 9) | st.sampled_from([16, 24, 40, 64, 96, 104, 128, 208, 384]),
    frames=st.sampled_from([1, 2, 5, 33, 70]),
    stop=st.sampled_from(["none", "syndrome", "crc"]),
    seed=st.integers(0, 1000),
)
def test_no_result_depends_on_how_frames_and_checks_share_a_vector(schedule, z, frames, stop, seed):
    generator = np.random.default_rng(seed)
    shifts = generator.integers(0, z, (5, 40)) * (generator.random((5, 40)) < 0.7)
    shifts[generator.random(shifts.shape) < 0.85] = -1
    shifts[:, :2] = generator.integers(0, z, (5, 2))
    graph, information = kernels.QcGraph(shifts, z), np.arange(1, 30 * z + 1)
    word = Format(8, 2, overflow="symmetric")
    signals = kernels.QcSignals(word, word, word)
    options = kernels.QcOptions(schedule=schedule, early_stop=stop, crc="16", signals=signals)
    decoder = kernels.QcDecoder(graph, options, information, np.arange(graph.n))
    codes = generator.integers(3, 20, (frames, graph.n))
    for frame in codes:
        frame[generator.integers(0, 4 * z, 3)] = generator.integers(-30, 3, 3)
    codes[1::7] = 0
    out = decoder.decode(codes, iterations=3, raw=True)
    decoder.decode(-codes, raw=True)
    steps = [
        QcReplay(graph, options, frames).run(codes.T, np.full(frames, count), 0).T
        for count in (1, 2, 3)
    ]
    for frame, posteriors in enumerate(zip(*steps, strict=True)):
        for count, posterior in enumerate(posteriors, 1):  # noqa: B007
            bits, is_decided = (posterior < 0).view(np.uint8), posterior[information].min() != 0
            holds = is_decided and not any((bits[at].sum(axis=0) % 2).any() for at in graph.layers)
            crc_ok = is_decided and not kernels.crc(bits[information], "16").any()
            if {"none": False, "syndrome": holds, "crc": crc_ok}[stop]:
                break
        assert np.array_equal(out.coded_soft[frame], posterior)
        assert (out.iterations[frame], out.valid[frame]) == (count, holds)
        assert out.crc_ok[frame] == crc_ok


REAL = {
    "normalised": ({}, lambda q: 0.75 * min(map(abs, q))),
    "offset": ({"scaling": Scaling(1.0), "offset": 0.5}, lambda q: max(min(map(abs, q)) - 0.5, 0)),
    "sum-product": ({"sum_product": True}, plain_qc.sum_product),
}


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
@pytest.mark.parametrize("rule", REAL)
def test_floating_point_follows_the_equations(rule, schedule):
    options, magnitude = REAL[rule]
    llr = np.random.default_rng(1).normal(1, 2, (20, 18)).astype(np.float32)
    llr[:, :2] = 0
    out = decoder_of(schedule=schedule, **options).decode(llr, iterations=3)
    for frame, posterior in zip(llr, out.coded_soft, strict=True):
        rules = plain_qc.RealRules(magnitude)
        expected, _ = plain_qc.decode(CHECKS, frame, rules, 3, schedule == "flooding")
        assert posterior == pytest.approx(expected, abs=2e-4)


def test_the_observer_sees_every_value_and_the_saturations():
    llr, message, posterior = (Format(bits, 2, overflow="symmetric") for bits in (6, 4, 6))
    decoder = decoder_of(signals=kernels.QcSignals(llr, message, posterior))
    observer = hwmodel.Observer(saturations=True, signals=True)
    with observer.listening():
        out = decoder.decode(np.array([[7.5] * 18, [0.0] * 18], np.float32), iterations=2)
    assert {site.signal for site in observer.usage} == {
        "code.llr",
        "code.message",
        "code.posterior",
    }
    assert out.tallies["message"].values.tolist() == [2 * GRAPH.edges] * 2
    assert out.tallies["message"].saturated.tolist() == [2 * GRAPH.edges, 0]
    assert (out.tallies["posterior"].saturated > 0).tolist() == [True, False]


@pytest.mark.parametrize("sent", [[0, 18], [-1, 2], [3, 3], [[1]]])
def test_places_outside_the_graph_are_refused(sent):
    with pytest.raises(hwmodel.InputError, match="sent must list bits from 0 to 17"):
        kernels.QcDecoder(GRAPH, kernels.QcOptions(), INFORMATION, sent)
