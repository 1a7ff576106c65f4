"""The composed HARQ receiver and its CRC check, against the code, known answers and the RTL."""

import functools

import numpy as np
import pytest

import hwmodel
from helpers import assert_lint_clean, assert_rtl_passes, bits_of, planted, sample
from hwmodel import VectorSet

CONFIGURATIONS = {
    "usual": {"k_max": 48, "processes": 2},
    "other": {
        "k_max": 72,
        "processes": 1,
        "crc": "8",
        "early_stop": "none",
        "window": 16,
        "formats": {"llr": "s5/1", "buffer": "s6/2", "posterior": "s7/0"},
    },
    "two engines": {"k_max": 136, "processes": 2, "engines": 2, "window": 16},
}


@functools.cache
def vectors_of(name):
    block = hwmodel.create("block", "harq-receiver", **CONFIGURATIONS[name])
    return VectorSet.generate(block, frames=3)


def test_the_check_passes_the_reference_words_and_gives_their_parity(records):
    for case in records("crc"):
        block = hwmodel.create("block", "crc-check", crc=case["poly"])
        message, parity = bits_of(case["bits"]), bits_of(case["crc"])
        llr = 1 - 2 * np.r_[message, message, parity].astype(int)
        last = np.isin(np.arange(len(llr)), [len(message) - 1, len(llr) - 1])
        out = block.model({"in.llr": llr, "in.last": last})
        assert out["out.remainder"].tolist() == [int(case["crc"], 2), 0]
        assert out["out.ok"].tolist() == [not parity.any(), 1]


@pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")
@pytest.mark.parametrize("amplitude", [0.01, 0.7])
def test_it_decides_and_acknowledges_as_the_transport_block_s_decoder_does(amplitude):
    """At the lower amplitude every LLR quantises to 0, which must not be acknowledged."""
    shared = {"window": 64, "window_start": "both", "training": 16, "early_stop": "crc"}
    sizes = {"tbs": 26, "g": 80, "qm": 2}
    code = hwmodel.create("code", "lte-transport", arithmetic="fixed", **sizes, **shared)
    block = hwmodel.create("block", "harq-receiver", k_max=56)
    generator, acknowledged = np.random.default_rng(3), []
    for _ in range(6):
        bits, buffer, sent, expected = generator.integers(0, 2, 26), None, [], []
        for rv in (0, 2, 3, 1):
            llr = amplitude * (1 - 2.0 * code.encode(bits, rv=rv) + generator.normal(0, 1.3, 80))
            buffer = code.receive(llr, rv=rv, buffer=buffer)
            expected.append(code.decode_buffer(buffer))
            sent.append(block.streams[1].fields["llr"].quantize(llr))
        cfg = {"k": 56, "fillers": 6, "e": 80, "rv": [0, 2, 3, 1], "process": 1, "iterations": 6}
        inputs = {f"cfg.{name}": np.resize(value, 4) for name, value in cfg.items()}
        inputs |= {"cfg.fresh": np.array([1, 0, 0, 0]), "in.llr": np.concatenate(sent)}
        out = block.model(inputs | {"in.scrambled": np.zeros(320, int)})
        assert out["out.llr"].reshape(4, 56)[:, 6:32].tolist() == [
            e.raw[0].tolist() for e in expected
        ]
        assert out["status.ok"].tolist() == [e.crc_ok[0] for e in expected]
        acknowledged += out["status.ok"].tolist()
    assert set(acknowledged) == ({0, 1} if amplitude > 0.1 else {0})


def test_the_stimuli_reach_every_outcome_and_setting_of_the_parts():
    vectors = vectors_of("usual")
    missing = hwmodel.functional_coverage(vectors)["missing"]
    assert [name for name in missing if name.startswith(("combiner:", "check:"))] == []
    assert [name for name in missing if name.startswith(("decoder: cfg", "decoder: K ="))] == []
    assert [0, 1] in [frame["status.ok"].tolist() for frame in vectors.frames]


@pytest.mark.parametrize("name", sample(CONFIGURATIONS, 4))
def test_the_rtl_equals_the_model(name, verilator):
    assert_rtl_passes(vectors_of(name), verilator)


@pytest.mark.parametrize("crc", sample(["24A", "24B", "16", "8"], 4))
def test_the_check_s_rtl_equals_its_model(crc, verilator):
    vectors = VectorSet.generate(hwmodel.create("block", "crc-check", crc=crc))
    assert_lint_clean(vectors.block.reference_rtl(), verilator)
    assert hwmodel.cosim(vectors, bench="plain").failure is None


FAULTS = {
    "no guard against erasures": ("crc_check.sv", "any_one_q || !zeros_q[3]", "1'b1"),
    "zeros alone make an erasure": ("crc_check.sv", "any_one_q || !zeros_q[3]", "!zeros_q[3]"),
    "the count of zeros wraps": ("crc_check.sv", " && !zeros_q[3]) zeros_q", ") zeros_q"),
    "a remainder bit is ignored": ("crc_check.sv", "remainder_q == '0", "remainder_q >> 1 == '0"),
}


@pytest.mark.parametrize("fault", sample(FAULTS, 4))
def test_a_planted_fault_of_the_check_fails(fault, tmp_path, verilator):
    vectors = VectorSet.generate(hwmodel.create("block", "crc-check"))
    rtl = planted(vectors.block.reference_rtl(), tmp_path, *FAULTS[fault])
    assert hwmodel.cosim(vectors, rtl, bench="plain").fault == "mismatch"


@pytest.mark.slow
def test_a_fork_that_repeats_a_beat_fails(tmp_path, verilator):
    vectors = vectors_of("usual")
    change = "stream_fork.sv", " & ~taken_q", ""
    rtl = planted(vectors.block.reference_rtl(), tmp_path, *change)
    assert hwmodel.cosim(vectors, rtl, bench="plain").verdict == "fail"


@pytest.mark.slow
def test_a_fault_in_the_combiner_is_traced_to_the_stream_between_the_parts(tmp_path, verilator):
    vectors = vectors_of("usual")
    change = "circular_buffer_walk.sv", "6'd36", "6'd37"
    rtl = planted(vectors.block.reference_rtl(), tmp_path, *change)
    result = hwmodel.cosim(vectors, rtl, bench="plain", out=tmp_path / "out")
    assert result.diagnosis.divergence["signal"] in ("d0", "d1", "d2")
