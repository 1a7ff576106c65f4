"""The GF(q) soft buffer and the relay, against plain sums, the link's relay and the RTL."""

import functools

import numpy as np
import pytest

import hwmodel
from helpers import assert_lint_clean, planted, sample
from hwmodel.kernels import Soft
from hwmodel.report import traffic

# Its information is in the columns 0, 1, 2 and 5, and only one step of its parity is ever sent.
MATRIX = {"n": 7, "m": 3, "rows": [0, 0, 0, 1, 1, 1, 2, 2, 2]}
MATRIX |= {"columns": [0, 2, 3, 1, 2, 4, 0, 5, 6], "values": [3, 1, 7, 2, 5, 1, 4, 6, 2]}
PUNCTURED = {"q": 8, "matrix": MATRIX, "incremental": False, "sent_steps": 1, "processes": 1}
CONFIGURATIONS = {
    "buffer": ("nb-ldpc-buffer", {"q": 4, "symbols": 12, "processes": 3}),
    "wide buffer": ("nb-ldpc-buffer", PUNCTURED | {"costs_per_beat": 8, "buffer": "s7/2"}),
    "relay": ("nb-ldpc-relay", {"q": 4, "symbols": 12, "processes": 2, "crc": "8"}),
    "wide relay": ("nb-ldpc-relay", PUNCTURED | {"costs_per_beat": 4, "crc": "8"}),
}


@functools.cache
def vectors_of(name):
    block, params = CONFIGURATIONS[name]
    made = hwmodel.create("block", block, iterations=3, **params)
    return hwmodel.VectorSet.generate(made, frames=2)


@pytest.mark.parametrize(("name", "most"), [("buffer", 127), ("wide buffer", 63)])
def test_the_buffer_follows_its_page_and_its_stimuli_hit_every_bin(name, most):
    vectors = vectors_of(name)
    versions, matrix = vectors.block.versions, vectors.block.code.matrix
    for frame in vectors.frames:
        held, costs, expected = {}, iter(frame["in.llr"].tolist()), []
        for rv, process, fresh in zip(
            *(frame[key] for key in vectors.block.streams[0].keys), strict=True
        ):
            if fresh:
                held[process] = [[0] * matrix.q for _ in range(matrix.n)]
            for column in versions[rv]:
                held[process][column] = [min(s + next(costs), most) for s in held[process][column]]
            expected += [min(s - min(sums), 63) for sums in held[process] for s in sums]
        assert frame["out.llr"].tolist() == expected
    assert hwmodel.functional_coverage(vectors)["missing"] == []


@pytest.mark.slow
def test_the_buffer_holds_what_the_link_s_does():
    changes = {"code.symbols": 72, "link.buffer": "s9/2", "sweep.snr_db": [-2.0, 10.0]}
    experiment = hwmodel.load_experiment("nb-ldpc-harq", changes)
    link, kind = experiment.build_link("fixed"), hwmodel.plugin_class("block", "nb-ldpc-buffer")
    params = kind.params_for({**link.setup.parts, "link": link})
    block = hwmodel.create("block", "nb-ldpc-buffer", **params)
    frames = list(block.captured(traffic.capture(experiment)))
    assert max(len(frame.inputs["cfg.rv"]) for frame in frames) > len(block.versions)
    for frame in frames:
        assert block.model(frame.inputs)["out.llr"].tolist() == frame.seen["out.llr"].tolist()


def test_the_relay_decides_and_encodes_as_the_link_s_relay_does():
    """The link runs no iteration while no parity is known, so each version 0 has a step."""
    shared = {"q": 4, "symbols": 24, "sent_steps": 1, "early_stop": "syndrome"}
    block = hwmodel.create("block", "nb-ldpc-relay", crc="8", **shared)
    code = hwmodel.create("code", "nb-ldpc", arithmetic="fixed", **shared)
    mother = code.mother(hwmodel.MotherRequest(crc="8", incremental=True, symbol_buffers=True))
    relay, outcomes = hwmodel.create("relay", "decode-forward", arithmetic="fixed"), []
    for stimulus in block.stimuli(hwmodel.StimulusRequest(frames=4)):
        if stimulus.label.startswith("a packet"):
            out = block.model(stimulus.inputs)
            sums = out["buffer_out.llr"].reshape(-1, 96)
            attempt = relay.listen(mother, Soft.of(sums, mother.formats["buffer"]))
            assert out["status.ok"].tolist() == attempt.ok.tolist()
            sent = mother.encode(attempt.word.bits).reshape(-1, 2) @ [2, 1]
            assert out["out.symbol"].tolist() == sent.tolist()
            outcomes += attempt.ok.tolist()
    assert set(outcomes) == {False, True}


def test_the_relay_acknowledges_the_zero_word_but_no_erasure():
    vectors = vectors_of("relay")
    ends = dict(zip(vectors.labels, vectors.frames, strict=True))
    labels = ["nothing is heard", *(f"the zero word, with {n} bits unknown" for n in (8, 7))]
    assert [ends[label]["status.remainder"][0] for label in labels] == [0, 0, 0]
    assert [ends[label]["status.ok"][0] for label in labels] == [0, 0, 1]


@pytest.mark.slow
@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_the_rtl_equals_the_model(name, verilator):
    vectors = vectors_of(name)
    assert_lint_clean(vectors.block.reference_rtl(), verilator)
    result = hwmodel.cosim(vectors, bench="plain")
    # In wide beats, the buffer's `last` is not compared.
    expected = vectors.expected_values // (2 if name == "wide buffer" else 1)
    assert (result.failure, result.values_compared) == (None, expected)


FAULTS = {
    "a sum wraps": ("buffer", "nb_ldpc_buffer.sv", "exact[BUFFER_W] ? '1 : ", ""),
    "an erasure passes": ("relay", "nb_ldpc_information.sv", "? 3'sd0", "? 3'sd1"),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", sample(FAULTS, 2))
def test_a_planted_fault_fails(fault, tmp_path, verilator):
    name, *change = FAULTS[fault]
    rtl = planted(vectors_of(name).block.reference_rtl(), tmp_path, *change)
    assert hwmodel.cosim(vectors_of(name), rtl, bench="plain").fault == "mismatch"


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("buffer", {"input": "bits"}, "needs input = 'costs'"),
        ("buffer", {"buffer": "s5/2"}, "must hold the largest cost"),
        ("buffer", {"buffer": "s9/3"}, "2 fractional bits"),
        ("buffer", {"buffer": {"format": "s9/2", "overflow": "wrap"}}, "must saturate"),
        ("buffer", {"costs_per_beat": 3}, "power of 2"),
        ("relay", {}, "no payload beside the CRC 16"),
    ],
)
def test_bad_parameters_are_refused(name, params, message):
    with pytest.raises(hwmodel.InputError, match=message):
        hwmodel.create("block", f"nb-ldpc-{name}", q=4, symbols=12, **params)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cfg.fresh": 0}, "needs a fresh transmission"),
        ({"cfg.rv": 5}, "rv = 5 must be below 5"),
        ({"cfg.process": 3}, "process = 3 below 3"),
        ({"cfg.rv": 1}, "have 8 costs, and in has 24"),
    ],
)
def test_a_frame_that_the_hardware_cannot_take_is_refused(change, message):
    vectors = vectors_of("buffer")
    frame = {**vectors.frames[0], **{key: np.array([value]) for key, value in change.items()}}
    with pytest.raises(hwmodel.InputError, match=message):
        vectors.block.model(frame)
