"""The parts of the relay `soft-nc`, against enumeration and plain statements of their pages."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import hwmodel
import plain
from hwmodel import kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.relays.network_coding import labels, quantisers, source_decoder
from hwmodel_plugins.relays.network_coding.demapper import index_costs
from hwmodel_plugins.relays.network_coding.design import Design

GENERATOR = np.random.default_rng(5)
# Like a relay's: mostly reliable, with some values that say little.
SAMPLES = np.hstack(
    [GENERATOR.normal(m, (2 * m) ** 0.5, (40, n)) for m, n in ((9, 4000), (1, 600))]
)
SAMPLES *= GENERATOR.choice([-1, 1], SAMPLES.shape)
DESIGN = Design.trained(SAMPLES, None, 4, "information-bottleneck", "switching", 3.0)


@pytest.mark.parametrize("polynomials", [("13", "15"), ("7", "5")])
def test_the_soft_encoder_equals_enumeration(polynomials):
    wiring = kernels.Wiring.single(kernels.Trellis.from_octal(*polynomials), 9, terminated=False)
    llr = np.random.default_rng(1).normal(0, 4, (5, 9))
    words = np.array(list(itertools.product((0, 1), repeat=9)))
    weights, coded = np.exp(-llr @ words.T), kernels.Encoder(wiring).encode(words)
    encoder = kernels.SoftEncoder(wiring, options=kernels.DecoderOptions("log-map"))
    expected = np.log(weights @ (1 - coded)) - np.log(weights @ coded)
    assert encoder.encode(Soft.of(llr)).values == pytest.approx(expected, abs=2e-5)


def plain_relay(params, a, b):
    """docs/blocks/soft-nc-relay.md up to the quantiser, with min-sum."""
    decoder = plain.Decoder(
        params | {"formats": {k: v for k, v in params["formats"].items() if k != "cost"}}
    )
    bits, fraction, _, overflow = decoder.formats["posterior"]
    top = min(
        math.floor(params["limit"] * decoder.grid + 0.5),
        2 ** (decoder.formats["message"][0] - 1) - 1,
    )
    coded = []
    for codes in (a, b):
        alpha, parities = decoder.known, []
        for code in codes.tolist():
            real = Fraction(plain.fitted(code, bits, overflow)) / Fraction(2) ** fraction
            x = max(min(decoder.convert(real * decoder.grid, "message"), top), -top)
            parities += [
                x,
                decoder.convert(decoder.soft_output(alpha, decoder.unknown, x, 0)[1], "message"),
            ]
            alpha = decoder.step(alpha, x, 0, True)
        coded.append(parities)
    largest = 2 ** (decoder.formats["message"][0] - 1) - 1
    return [
        min(abs(x), abs(y), largest) * (-1 if (x < 0) != (y < 0) else 1)
        for x, y in zip(*coded, strict=True)
    ]


@settings(max_examples=4)
@given(
    st.sampled_from(["s10/2", "s7/3", "s5/0"]),
    st.sampled_from(["half-even", "floor", "toward-zero"]),
    st.sampled_from(["s12/2", "s8/2"]),
    st.sampled_from([25.0, 3.1]),
)
def test_the_block_equals_its_page(posterior, rounding, metric, limit):
    formats = {
        "posterior": posterior,
        "message": {"format": "s7/2", "rounding": rounding},
        "metric": metric,
    }
    block = hwmodel.create(
        "block", "soft-nc-relay", k=20, limit=limit, formats=formats, box_plus={"rule": "min-sum"}
    )
    for stimulus in list(block.stimuli(hwmodel.StimulusRequest(frames=2)))[::5]:
        given, out = stimulus.inputs, block.model(stimulus.inputs)
        llr = plain_relay(block.params.model_dump(), given["in.a"], given["in.b"])
        indices = [sum(y >= given[f"cfg.t{i}"][0] for i in range(3)) for y in llr]
        for name, first in (("systematic", 0), ("parity", 1)):
            assert out[f"out.{name}_llr"].tolist() == llr[first::2]
            assert out[f"out.{name}"].tolist() == indices[first::2]


@pytest.mark.parametrize("step", [None, 0.25])
def test_the_information_bottleneck_finds_the_best_threshold_and_beats_the_others(step):
    histogram = quantisers.Histogram.of(np.round(SAMPLES / step) * step if step else SAMPLES, step)
    searched = max(
        histogram.information(histogram.cells([-t, 0, t])) for t in np.arange(0.25, 10.1, 0.25)
    )
    scores = {
        m: histogram.information(quantisers.design(histogram, 4, m))
        for m in quantisers.Method.__args__
    }
    assert searched - 2e-5 <= scores.pop("information-bottleneck") < searched + 1e-3
    assert max(scores.values()) < searched - 0.01
    assert (
        quantisers.design(histogram, 2, "information-bottleneck") == (histogram.values >= 0)
    ).all()


def test_the_other_quantisers_have_max_s_thresholds_for_a_normal_source():
    histogram = quantisers.Histogram.of(4 * special.ndtri(np.arange(0.5, 200_000) / 200_000))
    for method, expected in (("lloyd-max", 0.9816), ("uniform", 0.9957)):
        cells = quantisers.design(histogram, 4, method)
        assert histogram.lower_edges[np.argmax(cells == 3)] == pytest.approx(4 * expected, abs=0.07)


def test_the_information_of_labels_equals_a_simulation():
    generator, shares, snr = np.random.default_rng(2), np.array(DESIGN.shares), 3.0
    shuffled = generator.permutation(16)
    points = labels.GRID[shuffled] * labels.amplitude(shuffled, shares) * snr**0.5
    sent = generator.choice(16, 200_000, p=shares)
    y = points[sent] + generator.normal(0, 0.5**0.5, (len(sent), 2)) @ [1, 1j]
    posterior = shares * np.exp(-(np.abs(y[:, None] - points) ** 2))
    zeros = (
        posterior
        @ special.expit(np.array(DESIGN.reproducers))[labels.digits(4)].T
        / posterior.sum(1)[:, None]
    )
    simulated = 1 - np.mean(special.entr(zeros) + special.entr(1 - zeros)) / np.log(2)
    assert labels.information(shuffled, shares, np.array(DESIGN.reproducers), snr)[
        0
    ] == pytest.approx(simulated, abs=2e-3)


def test_no_swap_improves_the_switched_labels_and_gray_ones_are_worse():
    def score(candidate):
        return labels.information(
            np.array(candidate), np.array(DESIGN.shares), np.array(DESIGN.reproducers), 3.0
        )[0]

    best = score(DESIGN.labels)
    assert sorted(DESIGN.labels) == list(range(16))
    assert best >= score(labels.plain("natural")) > score(labels.plain("gray")) + 0.02
    for i, j in itertools.combinations(range(16), 2):
        other = list(DESIGN.labels)
        other[i], other[j] = other[j], other[i]
        assert score(other) < best + 2e-6


def test_switching_leaves_a_start_that_is_not_the_best():
    # With equal shares and two levels, that is the search for a Gray mapping.
    shares, certain = np.full(16, 1 / 16), np.array([-20.0, 20.0])
    scrambled = np.random.default_rng(3).permutation(16)
    scores = labels.information(
        np.array(
            [labels.plain("gray"), labels.switched(shares, certain, 5.0, [scrambled]), scrambled]
        ),
        shares,
        certain,
        5.0,
    )
    assert scores[0] + 1e-9 >= scores[1] > scores[2] + 0.1


@pytest.mark.parametrize("design", [DESIGN, Design.certain(25.0)])
def test_the_demapper_equals_a_sum_over_the_constellation(design):
    generator, levels = np.random.default_rng(4), len(design.reproducers)
    y, gain = generator.normal(0, 1, (2, 3, 5, 2)) @ [1, 1j]
    costs = index_costs(design, hwmodel.Reception(y, 0.4, gain), by_bits=False).reshape(
        3, 5, -1, levels
    )
    weights = design.shares * np.exp(
        -(np.abs(y[..., None] - gain[..., None] * design.points) ** 2) / 0.4
    )
    for place, index in enumerate(labels.digits(levels)):
        exact = np.stack([weights[..., index == z].sum(-1) for z in range(levels)], -1)
        posterior = special.softmax(-costs[:, :, place] - design.prior_costs, -1)
        assert posterior == pytest.approx(exact / exact.sum(-1, keepdims=True), abs=1e-4)


@settings(max_examples=60)
@given(st.lists(st.integers(0, 126), min_size=4, max_size=4), st.sampled_from([0, 2, 4]))
def test_the_source_decoders_equal_their_page(costs, fraction):
    tables = DESIGN.tables(hwmodel.Format(12, fraction))
    reproducers, unit = tables["reproducers"].tolist(), 2**fraction
    c = (costs + tables["prior_costs"]).tolist()
    c = [cost - min(c) for cost in c]

    def max_star(a, b):
        return max(a, b) + math.floor(unit * math.log1p(math.exp(-abs(a - b) / unit)) + 0.5)

    def total(name):
        terms = [-cost - int(more) for cost, more in zip(c, tables[name], strict=True)]
        return max_star(max_star(*terms[:2]), max_star(*terms[2:]))

    weights = [math.floor(256 * math.exp(-cost / unit) + 0.5) for cost in c]
    expected = {
        "none": reproducers[3 - c[::-1].index(0)],
        "mean": plain.rounded(
            Fraction(int(np.dot(weights, reproducers)), sum(weights)), "half-away"
        ),
        "mixture": total("zero_costs") - total("one_costs"),
    }
    column = np.array(costs, np.int16)[:, None]
    assert {
        rule: source_decoder.estimate(rule, column, tables, fraction)[0] for rule in expected
    } == expected


def test_the_float_source_decoders_equal_their_formulas():
    costs, tables = (
        np.random.default_rng(6).exponential(3, (4, 50)).astype(np.float32),
        DESIGN.tables(None),
    )
    p, levels = special.softmax(-costs.T - DESIGN.prior_costs, 1), np.array(DESIGN.reproducers)
    mixture = np.log(p @ special.expit(levels)) - np.log(p @ special.expit(-levels))
    for rule, expected in (
        ("none", levels[p.argmax(1)]),
        ("mean", p @ levels),
        ("mixture", mixture),
    ):
        assert source_decoder.estimate(rule, costs, tables, None) == pytest.approx(
            expected, abs=1e-4
        )


@pytest.mark.parametrize(
    ("params", "k_max"),
    [({}, 256), ({"k": 5}, 48), ({"k": 1, "k_max": 1}, 1), ({"k_max": 600}, 600)],
)
def test_the_block_states_its_largest_frame_and_the_stimuli_reach_it(params, k_max):
    block = hwmodel.create("block", "soft-nc-relay", **params)
    frames = hwmodel.VectorSet.generate(block, frames=0).frames
    lengths = [int(frame["cfg.k"][0]) for frame in frames]
    assert max(lengths) == k_max
    assert np.bitwise_or.reduce(lengths) == 2 ** k_max.bit_length() - 1
    assert block.coverage(frames).endswith(f"of the {k_max} lengths, from K = 1 to {k_max}")
    with pytest.raises(hwmodel.InputError, match=f"k from 1 to {k_max}"):
        block.model({**frames[0], "cfg.k": np.array([k_max + 1])})
    with pytest.raises(hwmodel.InputError, match="above k_max"):
        hwmodel.create("block", "soft-nc-relay", k=k_max + 1, k_max=k_max)
