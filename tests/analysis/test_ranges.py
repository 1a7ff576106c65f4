"""What `ranges` counts, against the plain references and the kernels' own counters."""

import collections
import dataclasses
import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr
from typer.testing import CliRunner

import hwmodel
import plain
import plain_harq
import plain_ldpc
import plain_multiuser
from configurations import hard_inputs, turbo_params
from helpers import experiment, sample
from hwmodel import Format, kernels
from hwmodel.cli import app
from hwmodel.fixed import Observer
from hwmodel.fixed.usage import Usage
from hwmodel.sim.frames import Simulator

pytestmark = pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")

TURBO = {"code.k": 40}
HARQ = {"code.tbs": 16, "code.g": 160, "code.iterations": 3}
LDPC = {"code.symbols": 32, "code.iterations": 4}
SMALL = {
    "lte-turbo": (TURBO, 1.0),
    "nc-harq": (HARQ, -3.0),
    "iterative-nc-harq": (HARQ, -3.0),
    "nb-ldpc-harq": (LDPC, 5.0),
    "nr-ldpc": ({"code.z": 4}, 2.0),
    "two-way-relay": ({"code.k": 32, "relay.training_bits": 4096, "relay.least_error": 0}, -3.0),
    "multiuser-relay": ({"code.k": 20}, 3.0),
}


def figures(exact, format):
    """What a signal's row should hold, from its exact values in units of its lowest bit."""
    codes = [plain.rounded(value, format.rounding) for value in exact]
    reach = 4 * (format.max_code + 1)
    return {
        "values": len(codes),
        "saturated": sum(not format.lower_limit <= code <= format.max_code for code in codes),
        "underflowed": sum(v != 0 and code == 0 for v, code in zip(exact, codes, strict=True)),
        "extremes": (min(codes), max(codes)),
        "codes": [min(max(code, -reach), reach - 1) for code in codes],
    }


def assert_counts(usage, exact):
    wanted, bins = figures(exact, usage.format), usage.histogram()
    assert (usage.count, usage.saturated, usage.underflowed, (usage.low, usage.high)) == tuple(
        wanted.values()
    )[:4]
    places = (np.array(wanted["codes"]) - bins["first_code"]) // bins["codes_per_bin"]
    assert np.bincount(places).tolist() == bins["counts"]


def observed(call):
    observer = Observer(signals=True)
    with observer.listening():
        call()
    assert not observer.missed
    return {(site.signal, site.place): usage for site, usage in observer.usage.items()}


@pytest.mark.parametrize("rounding", ["floor", "toward-zero", "half-even"])
@pytest.mark.parametrize("text", ["s5/2", "u4/-1", "s14/6"])
def test_counts_and_histograms_do_not_depend_on_how_values_arrive(text, rounding):
    format = Format.parse(text, rounding, "symmetric")
    values = np.rint(np.random.default_rng(1).standard_cauchy(600) * format.max_code * 2)
    whole, pieces, fraction = Usage(format), Usage(format), format.fraction + 3
    whole.add(values / 2.0**fraction)
    for part in np.split(values[np.argsort(abs(values))].astype(int), 6):
        pieces.add(part, fraction)
    for usage in (whole, pieces):
        assert_counts(usage, [Fraction(int(value), 8) for value in values])
    assert whole.histogram() == pieces.histogram()
    assert len(whole.histogram()["counts"]) <= 1024


def test_the_bits_needed_follow_the_overflow_rule():
    def needed(value, text="s4/0", overflow="saturate"):
        usage = Usage(Format.parse(text, overflow=overflow))
        usage.add(np.array([value]))
        return usage.bits_needed

    assert [needed(-32.0), needed(-32.0, overflow="symmetric"), needed(32.0)] == [6, 7, 7]
    assert [needed(15.0, "u3/0"), needed(-1.0, "u3/0"), needed(np.inf)] == [4, None, None]


class Noting(plain.Decoder):
    """Keeps the values of a plain decoder. Its modulo metrics are those of unbounded integers."""

    def __init__(self, params):
        super().__init__(params)
        self.noted = collections.defaultdict(list)

    def convert(self, on_grid, name, counted=False):
        if counted or name == "posterior":
            self.noted[name].append(on_grid / self.grid * Fraction(2) ** self.formats[name][1])
        return super().convert(on_grid, name, counted)

    def wrap(self, value):
        return value

    def pair(self, a, b):
        self.noted["metric"] += [a - b] * self.modulo
        return super().pair(a, b)

    def step(self, metrics, x, p, forward):
        floor, self.floor = self.floor, -np.inf
        new, self.floor = super().step(metrics, x, p, forward), floor
        self.noted["metric"] += new * (not self.modulo)
        return new if self.modulo else [max(metric, floor) for metric in new]

    def parallel_half_iteration(self, x, p, previous):
        """The model runs through the tail for the last window, and again for its own outputs."""
        beta = self.known
        for t in (-1, -2, -3):
            beta = self.step(beta, x[t], p[t], False)
        return super().parallel_half_iteration(x, p, previous)

    def soft_output(self, alpha, beta, x, p):
        raw = super().soft_output(alpha, beta, x, p)
        if self.modulo and not self.params.get("parity_output", True):
            del self.noted["metric"][-2:]
            self.noted["metric"].append(raw[0])
        elif self.modulo:
            self.noted["metric"] += raw
        return raw


@pytest.mark.parametrize(
    "params",
    [
        {"window": 8, "training": 3, "formats": {"extrinsic": "s5/1", "posterior": "s6/0"}},
        {"k": 128, "engines": 2, "window": 24, "training": 5, "scaling": "x-(x>>2)"},
        {
            "normalisation": "subtractive",
            "formats": {"llr": "s5/1", "extrinsic": "s7/1", "metric": "s7/1"},
        },
    ],
    ids=["narrow", "engines", "subtractive"],
)
def test_a_turbo_decoder_reports_the_values_of_the_plain_one(params):
    code = hwmodel.create(
        "code", "lte-turbo", arithmetic="fixed", **{"k": 40, "iterations": 2} | params
    )
    codes, _ = hard_inputs(code, 1)
    usage, k = observed(lambda: code.decode_raw(codes)), code.k
    decoder, last = Noting(code.params.model_dump()), []
    for frame in codes:
        decoder.turbo(frame, *{40: (3, 10), 128: (15, 32)}[k])
        last += decoder.noted["posterior"][-2 * (k + 3) :][:k]
    for name, exact in (decoder.noted | {"posterior": last}).items():
        assert_counts(usage[f"code.{name}", ""], exact)
    assert sum(signal.saturated for signal in usage.values()) > 0

    def resumed():
        state = code.decode_raw(codes, iterations=1).state
        code.decode_raw(codes, state=state, iterations=1)

    again = observed(resumed)
    for name in ("extrinsic", "metric"):
        assert_counts(again[f"code.{name}", ""], decoder.noted[name])


def test_an_rsc_decoder_reports_the_values_of_the_plain_one():
    formats = {"llr": "s8/2", "extrinsic": "s8/2", "metric": "s12/2", "posterior": "s8/2"}
    code = hwmodel.create(
        "code", "rsc", arithmetic="fixed", k=12, algorithm="log-map", formats=formats
    )
    codes, priors = hard_inputs(code, 2)
    usage = observed(lambda: code.decode_raw(codes, prior=priors))
    decoder = Noting(code.params.model_dump())
    for frame, prior in zip(codes, priors, strict=True):
        decoder.rsc(frame, prior)
    for name in ("metric", "posterior"):
        assert_counts(usage[f"code.{name}", ""], decoder.noted[name])
    assert usage["code.extrinsic", ""].count == codes.size


@pytest.mark.slow
@settings(max_examples=8)
@given(turbo_params(), st.sampled_from([1, 2]))
def test_the_replay_follows_any_turbo_decoder(params, engines):
    code = hwmodel.create("code", "lte-turbo", arithmetic="fixed", engines=engines, **params)
    (codes, priors), outs, code.monitor = hard_inputs(code, 3), [], True
    usage = observed(lambda: outs.append(code.decode_raw(codes, prior=priors)))
    observed(lambda: code.decode_raw(codes, prior=priors, state=outs[0].state))
    if not params["parity_output"]:
        counted = outs[0].tallies["extrinsic"].saturated.sum()
        assert usage["code.extrinsic", ""].saturated == counted


def test_metrics_wrap_only_below_the_proven_width():
    def run(bits):
        changes = TURBO | {"code.formats.metric": f"s{bits}/2"}
        return hwmodel.ranges("lte-turbo", overrides=changes, at=12, frames=8)

    safe, narrow = run(11), run(10)
    assert [safe.signal("code.metric")[k] for k in ("safe_bits", "bits_needed", "saturated")] == [
        11,
        11,
        0,
    ]
    assert narrow.signal("code.metric")["saturated"] > 0
    assert [any("wrapped" in text for text in result.warnings) for result in (safe, narrow)] == [
        False,
        True,
    ]


@pytest.mark.parametrize(
    "params", [{}, {"schedule": "flooding", "list_length": 5, "offset": 0.5, "scaling": 0.625}]
)
def test_an_ldpc_decoder_reports_the_values_of_the_plain_one(params):
    formats = {"llr": "u6/2", "message": "u4/1", "posterior": "u4/0"}
    code = hwmodel.create(
        "code",
        "nb-ldpc",
        arithmetic="fixed",
        symbols=12,
        iterations=3,
        early_stop="syndrome",
        formats=formats,
        **params,
    )
    matrix, table, noted = code.matrix, code.params.model_dump(), collections.defaultdict(list)
    codes = np.random.default_rng(1).integers(0, 64, (3, matrix.n, matrix.q))
    codes[0, :, 0] = 0
    usage = observed(lambda: code.decode_symbols(codes, raw=True))
    for frame in codes.tolist():
        plain_ldpc.decode(matrix.entries, matrix.q, matrix.field.polynomial, table, frame, 3, noted)
    assert_counts(usage["code.message", "to checks"], noted["U"])
    assert_counts(usage["code.message", "from checks"], noted["R"])
    assert_counts(usage["code.posterior", ""], noted["output"])
    assert min(usage["code.message", "to checks"].saturated, usage["code.posterior", ""].saturated)


def row_counts(row, exact):
    wanted = figures(exact, Format.parse(row["format"], row["rounding"], row["overflow"]))
    step = Format.parse(row["format"]).step
    assert [row[key] for key in ("values", "saturated", "underflowed")] == [*wanted.values()][:3]
    assert (row["min"] / step, row["max"] / step) == wanted["extremes"]


def test_the_joint_receiver_reports_the_sums_of_the_plain_one(monkeypatch):
    changes = HARQ | {"code.llr_gain": 8, "code.scrambling": {"rnti": 7, "cell_id": 1}}
    loaded, observer = hwmodel.load_experiment("nc-harq", changes), Observer(traffic=True)
    report = hwmodel.ranges(loaded, at=-2, frames=40)
    draws = hwmodel.Draws(1, -2.0, range(40))
    loaded.build_link("fixed").simulate_observed(hwmodel.Batch("snr_db", -2.0, draws), observer)
    noted, nearest, sat = collections.defaultdict(list), plain_harq.nearest, plain_harq.sat

    def noting(name, function):
        def call(values):
            size = len(noted["sum"])
            result = function(values)
            del noted["sum"][size:]
            noted[name] += values.tolist()
            return result

        return call

    monkeypatch.setattr(plain_harq, "sat", noting("sum", sat))
    monkeypatch.setattr(plain_harq, "nearest", noting("message", nearest))
    replay = plain_harq.Replay(loaded.to_dict(), observer.records)
    for first in range(0, 40, 2):
        replay.episode([first, first + 1])
    row_counts(report.signal("combiner.message"), noted["message"])
    row_counts(report.signal("code.buffer", "joint decoder"), noted["sum"])
    row_counts(report.signal("code.buffer"), replay.sums)
    assert report.signal("code.buffer", "joint decoder")["saturated"] > 0


def test_the_multiuser_decoder_reports_the_values_of_the_plain_one(monkeypatch):
    llr, table = Format(6, 2, overflow="symmetric"), {"formats": {"extrinsic": "s5/1"}}
    relay = hwmodel.create("relay", "multiuser-code", arithmetic="fixed", scaling=0.75, **table)
    group, generator = relay.group(hwmodel.GroupRequest(4, llr)), np.random.default_rng(1)
    formats, present = (llr, llr, group.extrinsic), generator.random((4, 32)) < 0.8
    values = [generator.integers(-f.max_code, f.max_code, (4, 32)) for f in formats]
    direct, relayed, prior = map(kernels.Soft.of, (v.reshape(-1, 1) for v in values), formats)
    usage = observed(lambda: group.decode(hwmodel.Hearing(direct, relayed, present.ravel(), prior)))
    unit, exact = plain_multiuser.Plain(group.decoder.matrix, llr, group.extrinsic), []
    monkeypatch.setattr(unit, "scaled", lambda raw: exact.append(Fraction(3, 8) * raw))
    unit(*(stack.T for stack in values), present.T)
    assert_counts(usage["relay.extrinsic", ""], np.array(exact)[present.T.ravel()])
    assert usage["relay.extrinsic", ""].saturated > 0


# The kernels count these apart from the replays: their name, and the rows that add up to it.
COUNTED = {
    "lte-turbo": {"llr": ["code.llr"], "extrinsic": ["code.extrinsic"]},
    "nc-harq": {"llr": ["code.llr"], "message": ["combiner.message"]},
    "iterative-nc-harq": {name: [f"code.{name}"] for name in ("llr", "prior", "extrinsic")}
    | {"message": ["combiner.message"], "buffer": ["code.buffer"]},
    "nb-ldpc-harq": {},
    "nr-ldpc": {"llr": ["code.llr"], "posterior": ["code.posterior"]},
    "two-way-relay": {"llr": ["link.llr"], "exchanged": ["code.prior", "exchanged"]},
    "multiuser-relay": {
        "llr": ["link.llr"],
        "code.llr": ["code.llr"],
        "relay.extrinsic": ["relay.extrinsic"],
    },
}


@pytest.mark.parametrize("name", SMALL)
def test_every_signal_of_a_bundled_experiment_is_observed(name):
    loaded, at = hwmodel.load_experiment(name, SMALL[name][0]), SMALL[name][1]
    report = hwmodel.ranges(loaded, at=at, frames=20)
    assert {row["signal"] for row in report.signals if row["status"] != "observed"} <= {
        "code.prior"
    }
    assert not [row for row in report.signals if row["status"] == "not observed"]
    counts = Simulator(loaded, "fixed").count(
        at, report.frames, observer=Observer(saturations=True)
    )
    assert report.frame_errors == counts.frame_errors
    for counter, site in COUNTED[name].items():
        for kind in ("values", "saturated"):
            assert report.signal(*site)[kind] == counts.named(kind)[counter], (counter, kind)
    for row in report.signals:
        assert row["status"] == "unused" or sum(row["histogram"]["counts"]) == row["values"]


def test_the_channels_rates_follow_their_closed_forms():
    tables = experiment(code={"name": "uncoded", "k": 1000})
    row = hwmodel.ranges(tables, at=0, frames=200).signal("code.llr")

    def within(limit):
        return ndtr((limit - 4) / 8**0.5) - ndtr((-limit - 4) / 8**0.5)

    assert row["saturation"] == pytest.approx(1 - within(7.875), rel=0.03)
    assert row["underflow"] == pytest.approx(within(0.125), rel=0.06)


@pytest.mark.parametrize(
    ("name", "changes", "share", "key"),
    sample(
        [
            ("lte-turbo", {"code.llr_gain": 16}, "saturation", "code.llr_gain"),
            ("lte-turbo", {"code.llr_gain": 1 / 20}, "underflow", "code.llr_gain"),
            ("lte-turbo", {"code.formats.llr": "s6/6"}, "saturation", "code.formats.llr.format"),
            ("nb-ldpc-harq", {"code.llr_gain": 32}, "saturation", "code.llr_gain"),
            (
                "two-way-relay",
                {"link.formats.llr": "s4/-3"},
                "underflow",
                "link.formats.llr.format",
            ),
        ],
        2,
    ),
)
def test_the_mend_of_a_badly_scaled_input_mends_it(name, changes, share, key):
    (small, at), frames = SMALL[name], 300 if name == "lte-turbo" else 64
    report = hwmodel.ranges(name, overrides=small | changes, at=at, frames=frames)
    (judged,) = report.inputs
    assert judged[share] > 0.5
    (mend,) = [offer for offer in judged["mends"] if offer["key"] == key]
    assert all(offer["frame_errors"] < 0.8 * report.frame_errors for offer in judged["mends"])
    assert f"With {key} = {mend['value']}, " in report.warnings[0]
    mended = hwmodel.ranges(report.experiment, overrides={key: mend["value"]}, at=at, frames=frames)
    assert mended.warnings == []
    assert mended.inputs[0][share] == mend[share] < 0.25
    assert mended.frame_errors == mend["frame_errors"] < 0.8 * report.frame_errors


class Formats(hwmodel.Params):
    llr: hwmodel.FormatSpec = hwmodel.FormatSpec(format="s6/2")
    total: hwmodel.FormatSpec = hwmodel.FormatSpec(format="s6/2")


class TwiceParams(hwmodel.Params):
    formats: Formats = Formats()
    reports: bool = True


class Twice(hwmodel.Code):
    """Reports one of its two signals."""

    parameters, capabilities, k, n = TwiceParams, frozenset({"fixed"}), 50, 100

    def encode(self, bits):
        return np.repeat(bits, 2, axis=-1)

    def decode(self, llr, *, prior=None, state=None, iterations=None):
        word = self.signal_formats["llr"]
        hwmodel.observe("code.llr", word, llr, channel=True)
        if not self.params.reports:
            hwmodel.not_observed(["code.llr"], "half of it is hidden")
        return hwmodel.Decoded(word.quantize(llr).reshape(len(llr), -1, 2).sum(axis=-1))


def test_what_a_plugin_does_not_report_is_never_listed_as_clean(registry, tmp_path):
    hwmodel.register("twice")(Twice)
    report = hwmodel.ranges(experiment(code={"name": "twice"}), frames=10, out=tmp_path)
    silent = report.signal("code.total")
    assert (silent["status"], silent["saturation"], silent["key"]) == (
        "not observed",
        None,
        "code.formats.total",
    )
    assert report.warnings == [
        "code.total was not observed: no plugin reported it in these frames."
    ]
    assert report.signal("code.llr")["values"] == 1000
    assert "not observed" in (tmp_path / "ranges.csv").read_text()
    hidden = hwmodel.ranges(experiment(code={"name": "twice", "reports": False}), frames=10)
    assert hidden.signal("code.llr")["reason"] == "half of it is hidden"


def test_a_replay_that_differs_from_the_kernel_reports_nothing_as_clean(monkeypatch):
    decode = kernels.Decoder.decode

    def faulty(*arguments, **more):
        out = decode(*arguments, **more)
        return dataclasses.replace(out, soft=out.soft + 1)

    monkeypatch.setattr(kernels.Decoder, "decode", faulty)
    report = hwmodel.ranges("lte-turbo", overrides=TURBO, frames=2)
    assert [row["status"] for row in report.signals].count("not observed") == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frames": 0}, "frames must be a whole number"),
        ({"at": float("nan")}, "at must be an SNR"),
        ({"overrides": {"code.k": 41}}, "code.k"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(hwmodel.InputError, match=message):
        hwmodel.ranges("lte-turbo", **arguments)


def test_the_command_prints_what_it_stores(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(
        app, ["ranges", "lte-turbo", "--set=code.k=40", "--frames=9", "--json"]
    )
    assert (done.exit_code, done.stderr) == (0, "")
    (stored,) = tmp_path.glob("hwmodel-out/ranges-lte-turbo-*/ranges.json")
    assert json.loads(done.stdout) == json.loads(stored.read_text())
    assert (json.loads(done.stdout)["at"], json.loads(done.stdout)["frames"]) == (0.6, 9)
    assert "code.metric" in stored.with_suffix(".svg").read_text()


def test_the_turbo_block_refuses_a_probe_that_its_replay_does_not_give():
    block = hwmodel.create("block", "turbo-decoder", k=40)
    inputs = next(iter(block.stimuli(hwmodel.StimulusRequest()))).inputs
    frame, wanted = {**inputs, **block.model(inputs)}, {"a tie in a forward max*"}
    block.hits(frame, wanted)
    frame["probe.extrinsic"] = frame["probe.extrinsic"] ^ 1
    with pytest.raises(hwmodel.InputError, match="does not follow from the inputs"):
        block.hits(frame, wanted)
