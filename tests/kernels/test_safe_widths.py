"""The proven width of modulo metrics, against exhaustive and adversarial search."""

import itertools

import numpy as np
import pytest

import hwmodel
import plain
from helpers import experiment, sample
from hwmodel import kernels
from hwmodel.kernels.turbo import bounds

pytestmark = pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")

COMMON_FACTOR = [("7", "7"), ("5", "3")]
CODES = [("7", "5"), ("4", "7"), *COMMON_FACTOR, ("3", "2"), ("5", "7")]
CODES += [("13", "15"), ("13", "1"), ("17", "15"), ("23", "35")]
TABLES = [[], [3, 2, 2, 1, 1, 1], [4, 4, 0, 5, 5, 1]]


class Unbounded(plain.Decoder):
    """The plain reference in integers that never wrap. It takes arrays of frames too."""

    widest, table = 0, None

    def wrap(self, value):
        return value

    def pair(self, a, b):
        self.widest = max(self.widest, np.max(abs(a - b)))
        if self.table is None:
            return max(a, b) + self.correction(abs(a - b))
        return np.maximum(a, b) + np.r_[self.table, 0][np.minimum(abs(a - b), len(self.table))]


def widest_met(code, table, impossible, x, p):
    """The widest difference over `(steps, frames)` inputs, from known and from equal metrics."""
    params = rsc(feedback=code[0], feedforward=code[1]).params.model_dump()
    decoder = Unbounded(params)
    decoder.table, runs = np.array(table, int), {True: [], False: []}
    for forward, other in itertools.product((True, False), (-impossible, 0)):
        run = [[0] + [other] * (decoder.states - 1)]
        for t in range(len(x))[:: 1 if forward else -1]:
            run.append(decoder.step(run[-1], x[t], p[t], forward))
        runs[forward].append(run if forward else run[::-1])
        decoder.widest = max(decoder.widest, *(np.max(abs(m - at[0])) for at in run for m in at))
    for alpha, beta, t in itertools.product(runs[True], runs[False], range(len(x))):
        raw = decoder.soft_output(alpha[t], beta[t + 1], x[t], p[t])
        decoder.widest = max(decoder.widest, *(np.max(abs(r)) for r in raw))
    return decoder.widest


def rsc(**params):
    return hwmodel.create("code", "rsc", arithmetic="fixed", **params)


def bound(code, table, x, p, impossible, steps):
    inputs = bounds.Inputs(x, p, bounds.overshoot(list(enumerate(table, 1))))
    return bounds.widest_comparison(kernels.Trellis.from_octal(*code), inputs, impossible, steps)


@pytest.mark.parametrize("code", sample(CODES, 5))
@pytest.mark.parametrize("table", TABLES)
def test_no_input_of_a_short_block_exceeds_the_bound(code, table):
    for x_max, p_max, steps, impossible in ((2, 1, 3, 4), (1, 2, 4, 16), (5, 3, 2, 8)):
        pairs = list(itertools.product(range(-x_max, x_max + 1), range(-p_max, p_max + 1)))
        x, p = np.array(list(itertools.product(pairs, repeat=steps))).T
        met = widest_met(code, table, impossible, x, p)
        assert met <= bound(code, table, x_max, p_max, impossible, steps)


@pytest.mark.parametrize("code", sample(CODES, 5))
@pytest.mark.parametrize("table", TABLES)
def test_long_blocks_stay_within_the_bound_and_max_log_reaches_it(code, table):
    generator = np.random.default_rng(1)
    steps = 2 << int(code[0], 8).bit_length()
    for x_max, p_max, impossible in ((11, 3, 8), (4, 4, 64), (2, 9, 16)):
        shape = (steps, 2000)
        x, p = (
            np.where(generator.random(shape) < 0.9, top, generator.integers(-top, top + 1, shape))
            for top in (x_max, p_max)
        )
        x[:, 0], p[:, 0] = x_max, p_max
        met = widest_met(code, table, impossible, x, p)
        limit = bound(code, table, x_max, p_max, impossible, steps)
        assert met <= limit
        assert met == limit or table or code in COMMON_FACTOR


def hostile(code, frames, seed):
    """Full-scale codewords and priors, some with a few signs against them, and some all noise."""
    generator, top = np.random.default_rng(seed), code.input_formats
    bits = generator.integers(0, 2, (frames, code.k)) * (np.arange(frames) > 0)[:, None]
    wrong = np.resize([0, 0.02, 0.1, 0.5], frames)[:, None]
    return [
        top[name].max_code * (1 - 2 * (sent ^ (generator.random(sent.shape) < wrong)))
        for name, sent in (("llr", code.encode(bits).astype(int)), ("prior", bits))
    ]


def safe_widths(code, with_prior):
    """On its own a code allows for a prior, and the link point-to-point gives none."""
    parts = {"modulator": "bpsk", "channel": "awgn"}
    parts = {kind: hwmodel.create(kind, name) for kind, name in parts.items()}
    link = hwmodel.create("link", "point-to-point", code=code, **parts)
    return code.safe_widths if with_prior else code.safe_widths_in(link)


def outputs(kind, code, codes, prior):
    decoder = kind(code.params.model_dump())
    if code.name == "rsc":
        return decoder.rsc(codes, prior)
    return decoder.turbo(codes, *{40: (3, 10), 128: (15, 32)}[code.k], prior)[0]


TURBO = {"k": 40, "iterations": 4, "parity_output": True, "window": 8, "training": 3}


@pytest.mark.parametrize(
    ("name", "params", "with_prior", "bits"),
    [
        ("lte-turbo", TURBO, False, 11),
        ("rsc", {"k": 24, "formats": {"llr": "s8/2", "extrinsic": "s8/2"}}, True, 12),
        ("rsc", {"k": 24, "algorithm": "log-map", "formats": {"llr": "s5/2"}}, False, 8),
    ],
)
@pytest.mark.parametrize("frames", [4, pytest.param(16, marks=pytest.mark.slow)])
def test_the_safe_width_acts_like_unbounded_metrics_and_one_bit_less_breaks(
    name, params, with_prior, bits, frames
):
    broken = {}
    for width in (bits, bits - 1):
        formats = params.get("formats", {}) | {"metric": f"s{width}/2"}
        code = hwmodel.create("code", name, arithmetic="fixed", **params | {"formats": formats})
        assert safe_widths(code, with_prior) == {"metric": bits}
        assert code.decoder.plan(with_prior).proven == (width == bits)
        codes, priors = hostile(code, frames if width == bits else 2, width)
        out = code.decode_raw(codes, prior=priors if with_prior else None).coded_raw
        broken[width] = 0
        for frame, prior, fast in zip(codes, priors, out.tolist(), strict=True):
            given = code, frame, prior if with_prior else None
            assert fast == outputs(plain.Decoder, *given)
            broken[width] += fast != outputs(Unbounded, *given)
    assert broken[bits] == 0 < broken[bits - 1]


def test_the_width_follows_what_the_link_gives_the_decoder():
    def width(code, **tables):
        loaded = hwmodel.load_experiment(experiment(arithmetic="fixed", code=code, **tables))
        link = loaded.build_link("fixed")
        return link.setup.parts["code"].safe_widths_in(link)["metric"]

    table = {"name": "lte-turbo", "k": 40, "formats": {"prior": "s10/2"}}
    harq = {"link": "harq", "sweep": {"snr_db": 0}}
    assert width(table) == 11
    assert width(table, **harq, combiner="chase") == 12
    assert width(table, **harq, combiner="iterative-nc-cc") == 13
    assert rsc(normalisation="subtractive").safe_widths == {}
    assert hwmodel.create("code", "rsc").safe_widths == {}


@pytest.mark.parametrize(
    ("name", "kind", "bits"),
    [
        ("lte-turbo", "code", 11),
        ("nc-harq", "code", 12),
        ("iterative-nc-harq", "code", 12),
        ("two-way-relay", "code", 12),
        ("two-way-relay", "relay", 11),
        ("multiuser-relay", "code", 11),
    ],
)
def test_an_experiment_warns_only_below_the_safe_width(name, kind, bits):
    def notes(width):
        return hwmodel.load_experiment(name, {f"{kind}.formats.metric": f"s{width}/2"}).notes

    assert notes(bits) == ()
    (note,) = notes(bits - 1)
    assert f"fxp-s{bits - 1}/2 of {kind} " in note
    assert f"below the {bits} bits" in note


@pytest.mark.parametrize("name", ["turbo-decoder", "rsc-decoder", "soft-nc-relay"])
def test_a_block_says_whether_its_metrics_are_proven(name):
    for width, claim in ((8, "are not proven"), (14, "are proven")):
        (note,) = hwmodel.create("block", name, formats={"metric": f"s{width}/2"}).notes()
        assert claim in note


WINDOWED = TURBO | {"iterations": 2}
LOG_MAP = {"k": 24, "algorithm": "log-map", "formats": {"llr": "s8/2", "extrinsic": "s8/2"}}
WIDE = {"llr": "s8/2", "extrinsic": "s8/2"}


@pytest.mark.parametrize(
    ("name", "params", "inputs", "proven", "broken"),
    sample(
        [
            ("lte-turbo", WINDOWED | {"formats": WIDE}, "llr", 12, 11),
            (
                "lte-turbo",
                WINDOWED | {"formats": WIDE | {"llr": "s7/2", "prior": "s7/2"}},
                "prior",
                12,
                11,
            ),
            ("rsc", LOG_MAP, "prior", 12, 11),
            ("rsc", LOG_MAP | {"feedback": "7", "feedforward": "5"}, "llr", 11, 10),
            ("rsc", LOG_MAP | {"terminated": False}, "no parity", 11, 8),
            ("lte-turbo", WINDOWED | {"k": 128, "engines": 2}, "llr", 11, 10),
        ],
        6,
    ),
)
def test_the_gap_to_the_widest_broken_width_is_that_of_the_docs(
    name, params, inputs, proven, broken
):
    def breaks(width):
        formats = params.get("formats", {}) | {"metric": f"s{width}/2"}
        code = hwmodel.create("code", name, arithmetic="fixed", **params | {"formats": formats})
        with_prior = inputs == "prior"
        assert safe_widths(code, with_prior) == {"metric": proven}
        codes, priors = hostile(code, 16, width)
        codes[:, 1::2] *= inputs != "no parity"
        cases = [(code, *pair) for pair in zip(codes, priors * with_prior, strict=True)]
        return any(outputs(plain.Decoder, *case) != outputs(Unbounded, *case) for case in cases)

    assert next(filter(breaks, range(proven, 2, -1))) == broken
