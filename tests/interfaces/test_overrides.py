"""A subclass's override runs, or the experiment is refused with the method's name."""

import dataclasses

import numpy as np
import pytest

import hwmodel
from hwmodel import InputError
from hwmodel.testing import check_plugin

pytestmark = pytest.mark.usefixtures("registry")

CODES = {
    "nb-ldpc": {"q": 16, "symbols": 48},
    "lte-transport": {"tbs": 72, "g": 144, "qm": 2},
    "lte-turbo": {"k": 40},
    "rsc": {"k": 141},
    "uncoded": {"k": 48},
}
LINKS = {
    "point-to-point": {"sweep": {"esn0_db": 25}},
    "harq": {"link": "harq", "combiner": "chase"},
    "relayed": {"link": "harq", "combiner": "chase", "relay": "decode-forward"},
    "two-way": {"link": "two-way", "relay": "none"},
    "multiuser": {"link": "multiuser", "relay": "repeat"},
}


def subclass(kind, parent, **methods):
    """Register a subclass as `mine`. Each function is given the method that it overrides."""
    base = hwmodel.plugin_class(kind, parent)

    def override(name, function):
        return lambda self, *more, **keys: function(
            getattr(base, name).__get__(self), *more, **keys
        )

    members = {name: override(name, function) for name, function in methods.items()}
    return hwmodel.register("mine")(type("Mine", (base,), members))


def negated(inherited, values, **keys):
    return inherited(values.max() - values if values.ndim == 3 else -values, **keys)


def unchanged(inherited, *more, **keys):
    return inherited(*more, **keys)


def tables(code, link="point-to-point", arithmetic="float", **more):
    chain = {"modulator": "16qam", "channel": "awgn", "sweep": {"snr_db": 25}}
    rest = {"code": code, "arithmetic": arithmetic, "stop": {"max_frames": 8}}
    return chain | rest | LINKS[link] | more


def outcome(experiment):
    try:
        return hwmodel.run(experiment, workers=1).points[0]["fer"]
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
@pytest.mark.parametrize(
    ("code", "method"),
    [(code, method) for code in CODES for method in ("decode", "decode_raw")]
    + [("nb-ldpc", "decode_symbols")],
)
def test_a_decoder_that_negates_its_input_never_delivers(code, method, arithmetic, link):
    subclass("code", code, **{method: negated})
    result = outcome(tables({"name": "mine", **CODES[code]}, link, arithmetic))
    if (method, arithmetic) == ("decode_raw", "float"):
        assert result == 0
    elif method == "decode" and (arithmetic == "float" or link == "point-to-point"):
        assert result == 1
    else:
        assert result == 1 or f"overrides {method}," in result


def negated_request(inherited, request):
    llr = request.llr.max() - request.llr if request.symbols else -request.llr
    return inherited(dataclasses.replace(request, llr=llr))


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
@pytest.mark.parametrize("code", CODES)
def test_an_override_of_run_decoder_runs_on_every_link(code, arithmetic, link):
    subclass("code", code, run_decoder=negated_request)
    assert outcome(tables({"name": "mine", **CODES[code]}, link, arithmetic)) == 1


@pytest.mark.parametrize("name", ["lte-turbo", "lte-transport", "nb-ldpc"])
def test_a_built_in_mother_code_passes_through_run_decoder(name):
    parts = {"modulator": "qpsk", "channel": "awgn", "combiner": "chase"}
    parts = {kind: hwmodel.create(kind, name) for kind, name in parts.items()}
    code, requests = hwmodel.create("code", name, **CODES[name]), []
    inherited = code.run_decoder
    code.run_decoder = lambda given: requests.append(given) or negated_request(inherited, given)
    link = hwmodel.create("link", "harq", code=code, **parts)
    batch = hwmodel.Batch("snr_db", 20.0, hwmodel.Draws(1, 20.0, range(4)))
    assert link.simulate(batch).frame_errors.all()
    assert {request.kernel is None for request in requests} == {False}


def test_run_decoder_beside_decode_does_not_excuse_decode_raw():
    subclass("code", "uncoded", run_decoder=unchanged, decode=negated)
    assert "overrides decode, but HARQ calls decode_raw" in outcome(tables("mine", "harq", "fixed"))


def test_a_code_with_no_decoder_is_refused():
    @hwmodel.register("mine")
    class Mute(hwmodel.Code):
        def encode(self, bits):
            return bits

    assert "must define run_decoder or decode" in outcome(tables("mine"))


@pytest.mark.parametrize("link", LINKS)
def test_a_subclass_that_overrides_each_entry_runs(link):
    subclass("code", "rsc", decode=unchanged, decode_raw=unchanged)
    assert outcome(tables({"name": "mine", **CODES["rsc"]}, link, "fixed")) == 0


@pytest.mark.parametrize("link", ["point-to-point", "harq"])
@pytest.mark.parametrize("parent", ["16qam", "mimo-ofdm"])
def test_a_demodulator_runs_where_the_link_would_take_symbols(parent, link):
    subclass("modulator", parent, demodulate=lambda inherited, reception: -inherited(reception))
    experiment = tables({"name": "nb-ldpc", **CODES["nb-ldpc"]}, link, modulator="mine")
    assert outcome(experiment) == 1
    assert "but not demodulate_symbols" in hwmodel.load_experiment(experiment).notes[0]


def test_link_adaptation_does_not_swap_a_subclass_for_its_parent():
    subclass("modulator", "16qam", modulate=unchanged)
    link = {"name": "harq", "adaptation": True}
    experiment = tables("lte-transport", "harq", modulator="mine") | {"link": link}
    assert "overrides modulate, but link.adaptation calls with_order" in outcome(experiment)


def test_a_grid_is_not_bypassed():
    subclass("modulator", "mimo-ofdm", grid=unchanged)
    assert "overrides grid" in outcome(tables("uncoded", modulator="mine"))


def test_an_encoder_is_not_bypassed_by_the_soft_relay():
    subclass("code", "rsc", encode=lambda inherited, bits: inherited(bits) ^ 1)
    with pytest.raises(InputError, match="would bypass its encode"):
        hwmodel.load_experiment("two-way-relay", {"code.name": "mine"})


def test_a_message_is_not_bypassed_by_the_crc_of_harq():
    subclass("code", "uncoded", message=lambda inherited, bits: 0 * bits)
    assert "overrides message" in outcome(tables("mine", "harq"))


@pytest.mark.parametrize("method", ["decode", "run_decoder", "encode"])
def test_an_exit_chart_is_not_drawn_of_the_parent(method):
    subclass("code", "lte-turbo", **{method: unchanged})
    with pytest.raises(InputError, match=f"overrides {method}"):
        hwmodel.exit_chart(tables({"name": "mine", "k": 40}), role="turbo")


def test_a_link_of_the_user_s_bypasses_nothing():
    @hwmodel.register("raw")
    class Raw(hwmodel.plugin_class("link", "point-to-point")):
        def simulate(self, batch):
            zeros = np.ones((len(batch.draws), self.code.n), int)
            return hwmodel.Outcome(self.code.decode_raw(zeros).bits.sum(axis=1))

    subclass("code", "uncoded", decode=negated)
    experiment = tables("mine", arithmetic="fixed") | {"link": "raw"}
    assert "overrides decode, but link 'raw' calls decode_raw" in outcome(experiment)


def test_an_override_on_an_instance_counts_too():
    parts = {"modulator": "qpsk", "channel": "awgn", "combiner": "chase"}
    parts = {kind: hwmodel.create(kind, name) for kind, name in parts.items()}
    code = hwmodel.create("code", "lte-turbo", k=40)
    code.decode = lambda llr, **keys: type(code).decode(code, -llr, **keys)
    link = hwmodel.create("link", "harq", code=code, **parts)
    batch = hwmodel.Batch("snr_db", 20.0, hwmodel.Draws(1, 20.0, range(4)))
    assert link.simulate(batch).frame_errors.all()


def test_a_parent_that_calls_the_override_is_not_refused():
    class Parent(hwmodel.plugin_class("code", "uncoded")):
        def decode(self, llr, **keys):
            return self.decode_raw(self.input_formats["llr"].quantize(llr))

    @hwmodel.register("mine")
    class Child(Parent):
        def decode_raw(self, codes, **keys):
            return super().decode_raw(-codes)

    assert outcome(tables("mine", arithmetic="fixed")) == 1


@pytest.mark.parametrize(
    ("experiment", "kind"),
    [
        ("lte-turbo", "code"),
        ("nb-ldpc-harq", "code"),
        ("nc-harq", "combiner"),
        ("two-way-relay", "code"),
        ("multiuser-relay", "code"),
    ],
)
def test_no_block_claims_to_model_a_subclass(experiment, kind):
    given = hwmodel.load_experiment(experiment).to_dict()
    subclass(kind, given[kind]["name"])
    link = hwmodel.load_experiment(given | {kind: given[kind] | {"name": "mine"}}).build_link(
        "fixed"
    )
    # These two stand beside the code, and hold none of it.
    for name in set(given["signoff"]["blocks"]) - {"multiuser-decoder", "harq-combiner"}:
        with pytest.raises(InputError):
            hwmodel.plugin_class("block", name).params_for({**link.setup.parts, "link": link})


def halved(inherited, values, **keys):
    return inherited(values // 2 if values.dtype.kind == "i" else values / 2, **keys)


@pytest.mark.parametrize(
    ("kind", "parent", "method", "change", "cause"),
    [
        ("code", "uncoded", "decode_raw", halved, "decode_raw"),
        ("code", "nb-ldpc", "decode_symbols", negated, "decode_symbols"),
        ("code", "nb-ldpc", "decode", halved, "decode_symbols"),
        ("code", "lte-transport", "decode", halved, "decode_buffer"),
        ("code", "rsc", "encode", lambda inherited, bits: inherited(bits[::-1]), "wiring"),
        ("modulator", "16qam", "demodulate", lambda f, got: f(got) / 2, "demodulate_symbols"),
        ("modulator", "16qam", "demodulate_symbols", lambda f, got: f(got)[..., ::-1], "implies"),
    ],
)
def test_the_kit_finds_entry_points_that_disagree(kind, parent, method, change, cause):
    subclass(kind, parent, **{method: change})
    failures = check_plugin(kind, "mine", **CODES.get(parent, {})).failures
    assert any(f.startswith("entry points agree") and cause in f for f in failures)


@pytest.mark.parametrize("method", ["encode", "decode"])
def test_the_kit_finds_a_mother_code_that_is_another_code(method):
    def mother(inherited, request):
        setup = inherited.__self__.setup
        other = hwmodel.create("code", "lte-turbo", k=40, arithmetic=setup.arithmetic)
        other = other.mother(request)
        encode, decode = other.encode, other.decode

        def inverted(buffers, **keys):
            buffers.panel[:] *= -1
            return decode(buffers, **keys)

        setattr(other, method, inverted if method == "decode" else lambda words: encode(words) ^ 1)
        return other

    subclass("code", "lte-turbo", mother=mother)
    assert "its mother code" in check_plugin("code", "mine").failures[0]
