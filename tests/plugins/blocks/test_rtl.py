"""The reference turbo decoder against the model."""

import pytest
from hypothesis import Phase, assume, given, settings

import hwmodel
from configurations import EIGHT_BIT, turbo_params
from helpers import BENCHES, assert_rtl_passes, planted, sample, turbo_vectors

pytestmark = pytest.mark.usefixtures("verilator")

WIDE = {"llr": "s20/12", "prior": "s24/14", "extrinsic": "s24/11", "metric": "s24/12"}
CONFIGURATIONS = {
    "reference": {},
    "8 bits": {**EIGHT_BIT, "window": 32, "window_start": "previous", "scaling": "x-(x>>2)"},
    "24 bits": {"formats": WIDE, "prior_input": True, "parity_output": True, "algorithm": "table"},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", sample(CONFIGURATIONS, 3))
def test_all_188_sizes_agree_on_every_soft_output(name, verilator):
    vectors = turbo_vectors(sizes="all", iterations=2, **CONFIGURATIONS[name])
    assert len({int(frame["cfg.k"][0]) for frame in vectors.frames}) == 188
    bench = None if name == "reference" else "plain"
    assert assert_rtl_passes(vectors, verilator, bench).bench == (bench or BENCHES[-1])


@settings(max_examples=2, phases=[Phase.generate])
@given(turbo_params())
def test_random_formats_and_options_agree(verilator, params):
    window = params["window"] or 999
    assume(window >= 8 and params["training"] <= window)
    early_stop = params["early_stop"].replace("agreement", "crc")
    params |= {"early_stop": early_stop, "prior_input": params["crc"] == "8"}
    assert_rtl_passes(turbo_vectors(k_max=136, **params), verilator)


def test_the_bundled_experiment_has_the_block_s_defaults():
    link = hwmodel.load_experiment("lte-turbo").build_link("fixed")
    block = hwmodel.create("block", "turbo-decoder")
    assert block.params_for(link.setup.parts).items() <= block.params.model_dump().items()


@pytest.mark.slow
def test_a_frame_takes_at_most_1_15_cycles_a_bit_a_half_iteration_with_input_and_output():
    steady = hwmodel.cosim(turbo_vectors().subset(range(3))).cycles[1]
    assert "K = 6144" in steady["label"]
    assert 1 < steady["period"] / (6144 * 12) <= 1.15


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"early_stop": "agreement"}, "early_stop"),
        ({"window": 4}, "fewer than 8"),
        ({"training": 65}, "longer"),
    ],
)
def test_what_the_rtl_lacks_is_refused_by_name(params, message):
    with pytest.raises(hwmodel.InputError, match=message):
        hwmodel.cosim(turbo_vectors(k_max=104, **params))


FAULTS = {
    "ties round up": ("fixed_round.sv", "? HALF - ONE : HALF;", "? HALF : HALF;"),
    "most negative input kept": ("input_aligner.sv", ".OVERFLOW(OVERFLOW)", ".OVERFLOW(0)"),
    "extrinsic wraps": ("extrinsic_scaler.sv", ".OVERFLOW(OVERFLOW)", ".OVERFLOW(2)"),
    "comparison not modulo": ("max_star.sv", "difference[WIDTH-1] ? b_i", "a_i < b_i ? b_i"),
    "window seeds dropped": ("turbo_core.sv", "half >= 9'd2", "half >= 9'd4"),
    "stale extrinsics": ("turbo_core.sv", "read && !tail && half != '0", "read && !tail"),
    "start state unknown": ("window_recursions.sv", "alpha_q <= KNOWN", "alpha_q <= '0"),
    "interleaver's first stride": ("qpp_address.sv", "14'(f1), 14'(f2)", "14'(f1), 14'(0)"),
    "iterations fixed at 6": ("turbo_control.sv", "cfg_iterations_i - 8'd1", "8'd5"),
    "zero decides 1": ("turbo_decoder.sv", "= out_llr_o[POST_W-1]", "= out_llr_o <= 0"),
    "back-pressure ignored": ("turbo_output_stream.sv", "!valid_q || ready_i", "1'b1"),
    "idle input taken": ("turbo_control.sv", "COUNT_W'(in_valid_i)", "COUNT_W'(1)"),
}


@pytest.mark.parametrize("fault", sample(FAULTS, 6))
def test_a_planted_fault_fails(fault, tmp_path):
    vectors = turbo_vectors(k_max=256)
    rtl = planted(vectors.block.reference_rtl(), tmp_path, *FAULTS[fault])
    # test_benches.py shows each kind of fault to both benches, so here they take turns.
    bench = BENCHES[[*FAULTS].index(fault) % len(BENCHES)]
    result = hwmodel.cosim(vectors, rtl, bench=bench)
    assert not result.passed
    if where := result.mismatch:
        expected = vectors.frames[where["frame"]][where["field"]][where["index"]]
        assert expected == where["expected"] != where["actual"]
    else:
        assert "stalled" in result.failure or "timeout" in result.failure
