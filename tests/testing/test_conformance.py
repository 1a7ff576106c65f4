"""The kit passes every built-in plugin, and fails a planted fault in each of its checks."""

import itertools
import json
import runpy

import numpy as np
import pytest

import hwmodel
from helpers import command
from hwmodel.interfaces.registry import KINDS
from hwmodel.testing import assert_conforms, check_plugin

pytestmark = pytest.mark.usefixtures("registry")
BUILT_IN = [(kind, name) for kind in KINDS for name in hwmodel.plugin_names(kind)]
CALLS = itertools.count()
BUNDLED = {
    "code": {"nc-harq": {}, "multiuser-relay": {}, "two-way-relay": {"relay.name": "none"}},
    "relay": {"nb-ldpc-harq": {}, "multiuser-relay": {}, "two-way-relay": {}},
}


@pytest.mark.parametrize(("kind", "name"), BUILT_IN)
def test_built_in_plugins_conform(kind, name):
    assert_conforms(kind, name)


def soft(change):
    return lambda out, *_: hwmodel.Decoded(change(out.soft), out.coded_soft, out.format)


def received(change):
    return lambda got, *_: hwmodel.Reception(change(got.samples), got.n0, got.gain)


def errors(change):
    return lambda outcome, *_: hwmodel.Outcome(change(outcome.bit_errors))


def biased(out, *_):
    return hwmodel.Decoded(out.soft * 2, out.coded_soft, out.format) if out.format else out


CODE, QPSK, AWGN = ("code", "uncoded"), ("modulator", "qpsk"), ("channel", "awgn")
LINK, BLOCK = ("link", "point-to-point"), ("block", "box-plus")
BATCH = "independence from the batch"
FAULTS = [
    (CODE, "decode", soft(np.negative), "LLR sign"),
    (CODE, "decode", soft(lambda v: v + len(v) % 2), BATCH),
    (CODE, "decode", soft(lambda v: v + next(CALLS) % 2), "determinism"),
    (CODE, "decode", soft(lambda v: v[:, 1:]), "shapes"),
    (CODE, "decode", soft(lambda v: np.c_[abs(v[:, :1]), v[:, 1:]]), "noiseless round trip"),
    (CODE, "decode", biased, "fixed point approaches float"),
    (CODE, "encode", lambda coded, *_: coded ^ 1, "linearity"),
    (CODE, "encode", lambda *_: 1 / 0, "shapes"),
    (QPSK, "demodulate", lambda llr, *_: -llr, "LLR sign"),
    (QPSK, "demodulate", lambda llr, *_: llr / llr.std(), BATCH),
    (QPSK, "modulate", lambda symbols, *_: 1.05 * symbols, "unit energy"),
    (AWGN, "transmit", received(lambda v: 1.1 * v), "noise power"),
    (AWGN, "transmit", received(lambda v: 1.1 * v), "unit energy"),
    (AWGN, "transmit", received(np.conj), "noiseless round trip"),
    (AWGN, "transmit", received(lambda v: v + np.random.default_rng().normal()), "determinism"),
    (AWGN, "transmit", received(lambda v: v + 0.01 * np.arange(len(v))[:, None]), BATCH),
    (LINK, "simulate", errors(lambda n: 0 * n), "errors in noise"),
    (LINK, "simulate", errors(lambda n: n + 1), "noiseless round trip"),
    (LINK, "simulate", errors(np.sort), BATCH),
    (BLOCK, "model", lambda out, *_: {"out.y": 0 * out["out.y"]}, "shapes"),
    (BLOCK, "model", lambda out, *_: {"out.y": out["out.y"] * (next(CALLS) % 5 > 0)}, BATCH),
]


@pytest.mark.parametrize(("plugin", "method", "change", "check"), FAULTS)
def test_a_planted_fault_fails_its_check(plugin, method, change, check, monkeypatch):
    monkeypatch.setitem(globals(), "CALLS", itertools.count(1))
    sound = hwmodel.plugin_class(*plugin)

    def faulty(self, *arguments, **more):
        return change(getattr(sound, method)(self, *arguments, **more))

    hwmodel.register("planted")(type("Planted", (sound,), {method: faulty}))
    with pytest.raises(AssertionError, match=f"\n{check}: "):
        assert_conforms(plugin[0], "planted")


def test_a_combiner_that_is_wrong_in_fixed_point_alone_fails():
    @hwmodel.register("planted")
    class Planted(hwmodel.plugin_class("combiner", "chase")):
        def repeat(self, *arguments):
            if self.setup.arithmetic != "fixed":
                super().repeat(*arguments)

    (failure,) = check_plugin("combiner", "planted").failures
    assert failure.startswith("fixed point approaches float")


def test_a_relay_is_tried_on_every_link_that_it_claims():
    @hwmodel.register("planted")
    class Planted(hwmodel.plugin_class("relay", "decode-forward")):
        capabilities = frozenset({"harq", "two-way"})

    result = check_plugin("relay", "planted")
    statuses = {check["name"]: check["status"] for check in result.checks}
    assert statuses["noiseless round trip on link 'harq'"] == "pass"
    assert statuses["runs on link 'multiuser'"] == "not applicable"
    (failure,) = result.failures
    assert "on link 'two-way'" in failure
    assert "does not define forwarder" in failure


def test_a_decoder_that_gives_only_decisions_runs_in_harq():
    @hwmodel.register("planted")
    class Planted(hwmodel.plugin_class(*CODE)):
        capabilities = frozenset({"fixed", "linear"})

        def run_decoder(self, request):
            out = super().run_decoder(request)
            return hwmodel.Decoded(np.sign(out.soft), format=out.format and hwmodel.Format(2, 0))

    checks = {check["name"]: check for check in check_plugin("code", "planted").checks}
    assert checks["runs on link 'harq'"]["status"] == "pass"


def test_a_channel_that_fails_in_one_link_alone_fails():
    @hwmodel.register("planted")
    class Planted(hwmodel.plugin_class(*AWGN)):
        def transmit(self, symbols, transmission):
            return super().transmit(symbols * (transmission.starts is None), transmission)

    (failure,) = check_plugin("channel", "planted").failures
    assert failure.startswith("runs on link 'harq': 100% of the frames fail")


@pytest.mark.parametrize("kind", ["code", "modulator", "channel", "combiner", "relay"])
def test_a_scaffold_runs_on_every_link_of_its_kind(kind, tmp_path):
    files = hwmodel.scaffold(kind, "mine", tmp_path)
    names = runpy.run_path(str(next(file for file in files if file.name == "__init__.py")))
    hwmodel.register("mine")(names[f"{kind.title()}Mine"])
    result = check_plugin(kind, "mine")
    in_links = [check for check in result.checks if " on link " in check["name"]]
    assert [check for check in in_links if check["status"] != "pass"] == []
    tried = {check["name"].split("'")[1] for check in in_links}
    assert tried >= ({"harq"} if kind == "combiner" else {"harq", "two-way", "multiuser"})
    for name, changes in BUNDLED.get(kind, {}).items():
        changes = {f"{kind}.name": "mine", "stop.max_frames": 4, "sweep.snr_db": 0, **changes}
        points = hwmodel.run(name, overrides=changes, workers=1).points
        assert [point["arithmetic"] for point in points] == ["float", "fixed"]


def test_the_command_gives_status_1_and_the_cause(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import hwmodel\n@hwmodel.register('mine')\n"
        "class Mine(hwmodel.plugin_class('modulator', 'bpsk')):\n"
        "    def demodulate(self, reception): return -super().demodulate(reception)\n"
    )
    words = "--plugins mine.py plugins check modulator mine --json"
    done = command(*words.split(), cwd=tmp_path)
    failed = [c for c in json.loads(done.stdout)["plugins"][0]["checks"] if c["status"] == "fail"]
    assert (done.returncode, failed[0]["name"]) == (1, "LLR sign")
