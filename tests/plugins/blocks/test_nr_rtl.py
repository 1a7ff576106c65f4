"""The reference RTL of the NR blocks against their models."""

import re

import numpy as np
import pytest

import hwmodel
from helpers import SMALL_BLOCKS, assert_rtl_passes, experiment, planted, sample

pytestmark = pytest.mark.usefixtures("verilator")

DECODER, ENCODER, RECOVERY = "nr-ldpc-decoder", "nr-ldpc-encoder", "nr-rate-recovery"


def signal(word, rounding="half-away", overflow="symmetric"):
    return {"format": word, "rounding": rounding, "overflow": overflow}


CONFIGURATIONS = {
    "decoder": (DECODER, SMALL_BLOCKS[DECODER] | {"z_max": 15, "lanes": 5, "values_per_beat": 4}),
    "one lane, sticky": (
        DECODER,
        {"z_max": 4, "lanes": 1, "values_per_beat": 1, "sticky": True, "scaling": "(3x)>>2"}
        | {"formats": {"llr": "s7/0", "message": "s7/0", "posterior": "s7/0"}},
    ),
    "a word a column, CRC": (
        DECODER,
        {"z_max": 8, "values_per_beat": 2, "early_stop": "crc", "crc": "8"}
        | {"algorithm": "offset-min-sum", "scaling": 0.875}
        | {
            "formats": {
                "llr": signal("s8/3", overflow="saturate"),
                "message": signal("s4/1", "half-even"),
                "posterior": signal("s6/2", "half-up", "saturate"),
            }
        },
    ),
    "encoder": (ENCODER, {"z_max": 15, "values_per_beat": 4}),
    "rate recovery": (
        RECOVERY,
        {"z_max": 9, "processes": 3}
        | {"formats": {"llr": signal("s7/3", overflow="saturate"), "buffer": "s5/1"}},
    ),
}


def vectors_of(name, **params):
    return hwmodel.VectorSet.generate(hwmodel.create("block", name, **params))


@pytest.mark.parametrize("name", sample(CONFIGURATIONS, 5))
def test_every_shape_and_option_agrees(name, verilator):
    vectors = vectors_of(CONFIGURATIONS[name][0], **CONFIGURATIONS[name][1])
    tried = " ".join(assert_rtl_passes(vectors, verilator).details())
    # With two outputs, the bench must not take its own stalls for waits of the design.
    stalls = [int(n.replace(",", "")) for n in re.findall(r"stalled for ([\d,]+)", tried)]
    assert 67_000 <= max(stalls) < 300_000
    if name in ("decoder", "encoder"):
        assert hwmodel.functional_coverage(vectors)["missing"] == []


@pytest.mark.slow
def test_an_iteration_at_rate_one_third_takes_at_most_1100_cycles():
    # A column has 3 words, as at Z = 384 with 128 lanes, so the schedule is the same.
    block = hwmodel.create("block", DECODER, **CONFIGURATIONS["decoder"][1])
    noise = np.random.default_rng(1).integers(-8, 9, (1, 66 * 15))
    result = hwmodel.cosim(hwmodel.vectors_from_llr(block, noise, values="codes"), bench="plain")
    assert result.passed
    assert 8 * 948 < result.cycles[0]["latency"] <= 8 * 1100


@pytest.mark.slow
@pytest.mark.parametrize("name", [DECODER, ENCODER, RECOVERY])
def test_icarus_agrees(name):
    wide = {} if name == RECOVERY else {"values_per_beat": 4}
    vectors = vectors_of(name, **SMALL_BLOCKS[name] | {"bg": 2} | wide)
    frames = [n for n, label in enumerate(vectors.labels) if "random" in label]
    shortest = sorted(frames, key=lambda n: sum(map(len, vectors.frames[n].values())))
    assert hwmodel.cosim(vectors.subset(shortest[:2]), simulator="icarus").failure is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("nr_ldpc_schedule.sv", " && !claimed_q[column_i]", ""),
        ("nr_ldpc_decoder.sv", "holds_q && !erased", "holds_q"),
    ],
)
def test_stale_posteriors_and_a_decoded_erasure_fail(file, old, new, tmp_path):
    vectors = vectors_of(DECODER, **SMALL_BLOCKS[DECODER])
    rtl = planted(vectors.block.reference_rtl(), tmp_path, file, old, new)
    assert hwmodel.cosim(vectors, rtl, bench="plain").mismatch


@pytest.mark.slow
@pytest.mark.parametrize("is_harq", [False, True])
def test_the_design_in_the_loop_makes_the_model_s_errors(is_harq, tmp_path):
    code = {"name": "nr-ldpc", "bg": 2, "z": 7, "e": 150, "early_stop": "syndrome"}
    tables = {"code": code}
    if is_harq:
        tables = {"code": {"name": "nr-transport", "tbs": 24, "rate_x1024": 300, "g": 72}}
        tables |= {"link": "harq", "combiner": "ir", "sweep": {"snr_db": [-10.0]}}
    sources = [str(s) for s in hwmodel.create("block", DECODER).reference_rtl().sources]
    stop = "EARLY_STOP = 2, CRC_POLYNOMIAL = 0x11021, LLR_W = 8" if is_harq else "EARLY_STOP = 1"
    (tmp_path / "dut.toml").write_text(f"""
block = "{DECODER}"
top = "nr_ldpc_decoder"
sources = {sources}
clock = "clk_i"
reset = {{ port = "rst_ni", active = "low" }}
parameters = {{ Z_MAX = 7, LANES = 7, PER_BEAT = 1, {stop} }}
unused = ["status_crc_ok_o"]
[streams.cfg]
valid = "cfg_valid_i"
ready = "cfg_ready_o"
[streams.cfg.fields]
bg = "cfg_bg_i"
z = "cfg_z_i"
layers = "cfg_layers_i"
f = "cfg_f_i"
iterations = "cfg_iterations_i"
[streams.in]
valid = "in_valid_i"
ready = "in_ready_o"
fields = {{ llr = "in_llr_i" }}
[streams.out]
valid = "out_valid_o"
ready = "out_ready_i"
fields = {{ llr = "out_llr_o", bit = "out_bit_o", last = "out_last_o" }}
[streams.status]
valid = "status_valid_o"
ready = "status_ready_i"
fields = {{ iterations = "status_iterations_o", ok = "status_ok_o" }}
""")
    given = experiment(**tables, arithmetic=["fixed"], stop={"max_frames": 200})
    result = hwmodel.run(given, dut=tmp_path / "dut.toml", workers=1)
    for model, design in zip(result.curve("fixed"), result.curve("rtl"), strict=True):
        assert 0 < model["frame_errors"] < model["frames"]
        for key in ("frames", "frame_errors", "bit_errors", "mean_iterations"):
            assert design[key] == model[key]
    if is_harq:
        text = (tmp_path / "dut.toml").read_text().partition("[streams.status]")[0]
        status = '"status_valid_o", "status_iterations_o", "status_ok_o", '
        text = text.replace("unused = [", "ties = { status_ready_i = 1 }\nunused = [" + status)
        (tmp_path / "dut.toml").write_text(text)
        (silent,) = hwmodel.run(given, dut=tmp_path / "dut.toml", workers=1).curve("rtl")
        assert (silent["bit_errors"], silent["mean_iterations"]) == (model["bit_errors"], None)
