"""The reference RTL of the turbo decoder with several engines, against the model."""

import re

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

import hwmodel
from configurations import EIGHT_BIT, turbo_params
from helpers import ROOT, assert_lint_clean, assert_rtl_passes, planted, turbo_vectors
from hwmodel.hw.bench.passes import Conditions
from hwmodel.hw.bench.session import Session
from hwmodel.hw.cosimulation.divergence import first_divergence

pytestmark = pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")


def random_frames(sizes, iterations, **params):
    block = hwmodel.create("block", "turbo-decoder", **params)
    codes = np.random.default_rng(1).integers(-32, 32, (3, max(sizes) + 4))
    stimuli = [
        hwmodel.Stimulus(
            f"K = {k}",
            {"cfg.k": [k], "cfg.iterations": [iterations]}
            | {f"in.d{i}": codes[i, : k + 4] for i in range(3)},
        )
        for k in sizes
    ]
    return hwmodel.VectorSet.from_stimuli(block, stimuli)


def latency(k, iterations, checks):
    """The formula of docs/blocks/turbo-decoder-parallel.md, for eight engines and their windows."""
    return 2 * iterations * (k // 8 + 32 + 13) + 3 * checks + 4


def test_eight_engines_are_lint_clean_and_stop_on_time_with_the_golden_values(verilator):
    vectors = hwmodel.VectorSet.load(ROOT / "vectors" / "turbo-decoder" / "parallel").subset([0])
    (frame,), rtl = vectors.frames, vectors.block.reference_rtl()
    assert (frame["cfg.iterations"], len(frame["probe.extrinsic"])) == (3, 2 * 2 * 528)
    assert_lint_clean(rtl, verilator)
    # For one frame Icarus is far cheaper than a build, and it shows unknown values.
    with Session(vectors.block, rtl, simulator="icarus") as session:
        run = session.run(vectors, Conditions())
    assert run.failure is None
    last_in = re.search(r"^BEATS in 0 \d+ (\d+)", run.log, re.MULTILINE)[1]
    first_out = re.search(r"^BEATS out 0 (\d+)", run.log, re.MULTILINE)[1]
    assert int(first_out) - int(last_in) == latency(528, 2, checks=2)


def test_a_fault_at_a_border_fails_and_the_probes_of_the_banks_find_it(tmp_path):
    vectors = random_frames([128], 2, engines=2, k_max=128)
    fault = "segment_border.sv", "seeded_i ? alpha_q : '0", "'0"
    rtl = planted(vectors.block.reference_rtl(), tmp_path, *fault)
    with Session(vectors.block, rtl, simulator="icarus", debug=True) as session:
        assert session.run(vectors, Conditions()).failure.kind == "mismatch"
        run = session.run(vectors, Conditions(), record=True)
    found = first_divergence(vectors, rtl, run.captured)
    assert (found["iteration"], found["half"]) == (1, 0)
    assert 64 <= found["index"] < 64 + 16


@pytest.mark.parametrize("window_start", ["previous", "training", "both"])
def test_the_bins_follow_the_segments(window_start):
    vectors = random_frames([264], 3, engines=8, k_max=264, window=13, window_start=window_start)
    found = hwmodel.functional_coverage(vectors)
    hit = {"three iterations in 4 segments", "segments with a last window of one step"}
    assert hit | {"a tie in a backward max*"} <= found["hit"].keys()
    assert "2 of the engines at work" in found["missing"]
    assert "8 of the engines at work" in found["unreachable"]


def test_what_the_rtl_lacks_is_refused_by_name():
    block = hwmodel.create("block", "turbo-decoder", engines=2, parity_output=True)
    with pytest.raises(hwmodel.InputError, match="parity_output with several engines"):
        block.reference_rtl()


def test_copies_of_a_probe_need_a_place_for_their_number():
    with pytest.raises(hwmodel.InputError, match=r"needs \[\*\]"):
        hwmodel.ProbePorts(["write"], {"extrinsic": "value"}, copies=2)


WIDE = {"llr": "s20/12", "prior": "s24/14", "extrinsic": "s24/11", "metric": "s24/12"}
CONFIGURATIONS = {
    2: {"formats": WIDE, "prior_input": True, "algorithm": "table", "early_stop": "crc"},
    4: {**EIGHT_BIT, "window": 32, "window_start": "previous", "scaling": "x-(x>>2)"},
    8: {"early_stop": "crc"},
}
FAULTS = {
    "beta of the wrong pass": ("segment_border.sv", "? waiting_beta_q", "? new_beta_q"),
    "one tail for both": ("tail_recursion.sv", "<= second_i ?", "<= 1'b0 ?"),
    "banks of an odd half": ("qpp_banks.sv", "f2[1] && length_i[1]", "1'b0"),
    "a bank's weight": ("parallel_crc_check.sv", "load_offset_i == '0", "load_offset_i == 1"),
    "idle engines run": ("turbo_parallel.sv", "start && in_use[j]", "start"),
}


@pytest.mark.slow
@pytest.mark.parametrize("engines", CONFIGURATIONS)
def test_all_188_sizes_agree(engines, verilator):
    vectors = turbo_vectors(engines=engines, **CONFIGURATIONS[engines])
    assert len({int(frame["cfg.k"][0]) for frame in vectors.frames}) == 188
    assert_rtl_passes(vectors, verilator)


@pytest.mark.slow
@settings(max_examples=3, phases=[Phase.generate])
@given(turbo_params(), st.sampled_from([2, 4]))
def test_random_formats_and_options_agree(verilator, params, engines):
    window = params["window"] or 999
    assume(window >= 8 and params["training"] <= window)
    params |= {"early_stop": params["early_stop"].replace("agreement", "crc")}
    params |= {"parity_output": False, "prior_input": params["crc"] == "8"}
    assert_rtl_passes(turbo_vectors(k_max=320, engines=engines, **params), verilator)


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_fails(fault, tmp_path, verilator):
    vectors = turbo_vectors(engines=8, k_max=528, early_stop="crc")
    rtl = planted(vectors.block.reference_rtl(), tmp_path, *FAULTS[fault])
    assert hwmodel.cosim(vectors, rtl, bench="plain").mismatch


@pytest.mark.slow
@pytest.mark.parametrize(("early_stop", "checks"), [("none", 0), ("crc", 7)])
def test_eight_iterations_take_at_most_13050_cycles(early_stop, checks, verilator):
    vectors = random_frames([6144], 8, engines=8, early_stop=early_stop)
    (cycles,) = assert_rtl_passes(vectors, verilator).cycles
    assert cycles["latency"] == latency(6144, 8, checks) <= 13_050
