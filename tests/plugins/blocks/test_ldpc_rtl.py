"""The reference GF(q) LDPC decoder against the model."""

import dataclasses
import shutil
import subprocess

import numpy as np
import pytest

import hwmodel
from helpers import ROOT, assert_rtl_passes, planted, sample
from hwmodel_plugins.blocks import reference as conventions

pytestmark = pytest.mark.usefixtures("verilator")

# The rows have weights 3, 0, 1, 2, 5 and 4. Column 0 has weight 0, and column 1 weight 1.
IRREGULAR = {
    "n": 10,
    "m": 6,
    "rows": [0, 0, 0, 2, 3, 3, 4, 4, 4, 4, 4, 5, 5, 5, 5],
    "columns": [1, 2, 5, 6, 3, 7, 2, 3, 4, 6, 8, 2, 4, 5, 9],
    "values": [7, 12, 1, 9, 2, 15, 3, 8, 13, 5, 10, 6, 11, 14, 4],
}
CONFIGURATIONS = {
    # Its matrix is longer than one literal of a bench.
    "GF(4)": {"q": 4, "symbols": 100, "iterations": 8, "early_stop": "syndrome"},
    "GF(16), irregular": {
        "q": 16,
        "matrix": IRREGULAR,
        "iterations": 4,
        "polynomial": 25,
        "algorithm": "min-max",
        "list_length": 5,
        "lanes": 4,
        "costs_per_beat": 2,
        "scaling": "x-(x>>2)",
        "formats": {
            "llr": "u8/3",
            "message": {"format": "u4/1", "rounding": "half-even"},
            "posterior": {"format": "u4/0", "rounding": "floor"},
        },
    },
    "binary": {
        "q": 2,
        "symbols": 12,
        "costs_per_beat": 1,
        "iterations": 4,
        "formats": {"llr": "s5/1", "message": "u7/2", "posterior": "u16/4"},
    },
    "trellis min-max": {
        "q": 8,
        "matrix": IRREGULAR | {"values": [value % 7 + 1 for value in IRREGULAR["values"]]},
        "iterations": 4,
        "algorithm": "trellis-min-max",
        "formats": {"llr": "u4/0"},
    },
    "bubble check, bit LLRs": {
        "q": 16,
        "matrix": IRREGULAR,
        "iterations": 4,
        "algorithm": "bubble-check",
        "list_length": 9,
        "input": "bits",
        "formats": {"llr": "u5/2", "message": "u4/1"},
    },
    "bubble check, three matrices": {
        "q": 4,
        "symbols": 12,
        "iterations": 4,
        "algorithm": "bubble-check",
        "list_length": 3,
        "early_stop": "syndrome",
        "other_matrices": [{"symbols": 16, "checks": 6}, {"symbols": 10, "checks": 8}],
    },
    "three matrices": {
        "q": 4,
        "symbols": 24,
        "iterations": 5,
        "early_stop": "syndrome",
        "other_matrices": [
            {"symbols": 32, "checks": 8},
            {"matrix": IRREGULAR | {"values": [value % 3 + 1 for value in IRREGULAR["values"]]}},
        ],
    },
}


def ldpc_vectors(**params):
    """The block's stimuli. Only the binary code has the time for frames of many iterations."""
    block = hwmodel.create("block", "nb-ldpc-decoder", **{"costs_per_beat": 16} | params)
    stimuli = block.stimuli(hwmodel.StimulusRequest(frames=3))
    kept = [s for s in stimuli if block.params.q == 2 or s.inputs["cfg.iterations"][0] < 12]
    return hwmodel.VectorSet.from_stimuli(block, kept)


@pytest.mark.parametrize("name", sample(CONFIGURATIONS, 7))
def test_every_output_agrees(name, verilator):
    vectors = ldpc_vectors(**CONFIGURATIONS[name])
    assert {int(frame["status.ok"][0]) for frame in vectors.frames} == {0, 1}
    assert_rtl_passes(vectors, verilator)


@pytest.mark.slow
def test_a_gf64_code_on_sorted_lists_takes_at_most_60_cycles_a_check(verilator):
    """This is the design that `make costs` routes. The time to sort depends on the costs."""
    lists = {"algorithm": "bubble-check", "list_length": 32, "formats": {"llr": "u5/1"}}
    vectors = ldpc_vectors(
        q=64, symbols=96, seed=3, iterations=3, early_stop="syndrome", llr_gain=1.4, **lists
    ).subset([0, *range(12)])
    result = assert_rtl_passes(vectors, verilator)
    for frame, cycles in zip(vectors.frames[1:], result.cycles[1:], strict=True):
        # With no parity at all, the lists fill only at large costs. The page's bound is T + L + d.
        most = 31 + 32 + 4 if cycles["label"].startswith("0 parity") else 60
        assert cycles["period"] <= most * 48 * frame["status.iterations"][0]


@pytest.mark.slow
def test_checks_and_frames_overlap(verilator):
    """A frame takes little more than its combinations, whatever its input and output take."""
    block = hwmodel.create(
        "block", "nb-ldpc-decoder", q=4, symbols=512, iterations=2, costs_per_beat=4
    )
    frames = [next(iter(block.stimuli(hwmodel.StimulusRequest())))] * 4
    result = assert_rtl_passes(hwmodel.VectorSet.from_stimuli(block, frames), verilator)
    combinations = 2 * 3 * (np.bincount(block.code.matrix.rows) - 2).sum()
    assert combinations < result.cycles[-1]["period"] < 1.05 * combinations


@pytest.mark.slow
def test_trellis_min_max_takes_its_row_weight_and_2_cycles_a_check(verilator):
    """The code has rate 7/8, and two layers of 16 circulants of 64."""
    rows, blocks = np.divmod(np.arange(128 * 16), 16)
    columns = 64 * blocks + (rows + rows // 64 * blocks * (blocks + 1) // 2) % 64
    entries = {
        "rows": rows,
        "columns": columns,
        "values": np.random.default_rng(1).integers(1, 16, 2048),
    }
    matrix = {"n": 1024, "m": 128} | {name: values.tolist() for name, values in entries.items()}
    block = hwmodel.create(
        "block",
        "nb-ldpc-decoder",
        q=16,
        matrix=matrix,
        algorithm="trellis-min-max",
        iterations=4,
        costs_per_beat=16,
    )
    frames = [next(iter(block.stimuli(hwmodel.StimulusRequest())))] * 4
    result = assert_rtl_passes(hwmodel.VectorSet.from_stimuli(block, frames), verilator)
    assert result.cycles[-1]["period"] <= 4 * 128 * (16 + 2)


def test_flooding_is_refused_by_name():
    block = hwmodel.create("block", "nb-ldpc-decoder", q=4, symbols=16, schedule="flooding")
    with pytest.raises(hwmodel.InputError, match="flooding"):
        block.reference_rtl()


def icarus(vectors, rtl, folder):
    """What the plain bench prints under Icarus, which compiles it in a fraction of a second."""
    if not shutil.which("iverilog"):
        pytest.skip("Icarus Verilog, which has four-state values, is absent")
    hwmodel.write_testbench(vectors, folder, rtl)
    sources = [f"rtl/{path.name}" for path in rtl.sources]
    sources += ["bench_parts.sv", "player.sv", "tb_plain.sv"]
    run = ["vvp", "run", "+holds=0", "+tail=200", *["+vectors=pins"] * (folder / "pins").exists()]
    for command in (["iverilog", "-g2012", "-o", "run", *sources], run):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
        if done.returncode:
            break
    return done.stdout + done.stderr


def assert_icarus_passes(vectors, rtl, folder):
    """The bench compares `last` once a beat, and every other value."""
    lasts = sum(len(frame["out.last"]) for frame in vectors.frames)
    values = vectors.expected_values - lasts + lasts // rtl.streams["out"].per_beat
    assert f"PASS: {values} values" in icarus(vectors, rtl, folder)


@pytest.fixture(scope="module")
def one_frame():
    block = hwmodel.create("block", "nb-ldpc-decoder", q=4, symbols=16, iterations=2)
    return hwmodel.VectorSet.from_stimuli(block, [next(block.stimuli(hwmodel.StimulusRequest()))])


def test_no_output_depends_on_a_memory_s_initial_contents(one_frame, tmp_path):
    assert_icarus_passes(one_frame, one_frame.block.reference_rtl(), tmp_path)


@pytest.mark.parametrize(("lanes", "per_beat"), [(1, 2), (2, 1)])
def test_the_shape_changes_no_result(lanes, per_beat, one_frame, tmp_path):
    shaped = one_frame.block.params.model_dump() | {"lanes": lanes, "costs_per_beat": per_beat}
    rtl = hwmodel.create("block", "nb-ldpc-decoder", **shaped).reference_rtl()
    assert (rtl.parameters["LANES"], rtl.parameters["PER_BEAT"]) == (lanes, per_beat)
    assert_icarus_passes(one_frame, rtl, tmp_path)


def test_the_ports_and_parameters_of_the_first_release_still_serve(tmp_path):
    vectors = hwmodel.VectorSet.load(ROOT / "vectors/nb-ldpc-decoder/gf4-min-max").subset([0])
    block, entries = vectors.block, vectors.block.code.matrix.entries
    ends = {row: column for row, column, _ in entries}
    words = [(ends[row] == column) << 28 | column << 8 | value for row, column, value in entries]
    given = block.reference_rtl().parameters
    later = {"ROWS", "LANES", "PER_BEAT", "TRELLIS", "BUBBLE", "BIT_LLRS"}
    parameters = {name: given[name] for name in given.keys() - later}
    parameters["MATRIX"] = conventions.packed(words, 32)
    rtl = conventions.reference_rtl("nb_ldpc_decoder", block.streams, parameters)
    assert_icarus_passes(vectors, rtl, tmp_path)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"POLYNOMIAL": 5}, "POLYNOMIAL_must_be_irreducible"),
        ({"COLUMN_WEIGHT": 1}, "exceeds ROW_WEIGHT or COLUMN_WEIGHT"),
        ({"ROWS": 7}, "more than ROWS rows"),
        ({"N": 15}, "column below N"),
    ],
)
def test_parameters_that_contradict_each_other_stop_the_rtl(changed, message, one_frame, tmp_path):
    rtl = one_frame.block.reference_rtl()
    rtl = dataclasses.replace(rtl, parameters={**rtl.parameters, **changed})
    assert message in icarus(one_frame, rtl, tmp_path)


FAULTS = {
    "ties go to the higher element": ("least", "WIDTH] < costs", "WIDTH] <= costs"),
    "the list is one short": ("list", "'(LIST_LENGTH)", "'(LIST_LENGTH - 1)"),
    "a hazard is ignored": ("scoreboard", " && blockers_q == '0", ""),
    "earlier rows miss a new decision": ("syndrome", "change_q == '0 ||", "1'b1 ||"),
    "every value loads as 1": (
        "loadable",
        "matrix_column_i, matrix_value_i}",
        "matrix_column_i, 2'd1}",
    ),
}


@pytest.fixture(scope="module")
def few_frames():
    params = CONFIGURATIONS["three matrices"] | {"list_length": 2}
    vectors = ldpc_vectors(**params)
    return vectors.subset([0, 1, 2, 3, vectors.labels.index("matrix 2, zeros")])


@pytest.mark.parametrize("fault", sample(FAULTS, 4))
def test_a_planted_fault_fails(fault, few_frames, tmp_path):
    module, old, new = FAULTS[fault]
    rtl = few_frames.block.reference_rtl()
    rtl = planted(rtl, tmp_path / "rtl", f"nb_ldpc_{module}.sv", old, new)
    assert "FAIL: mismatch" in icarus(few_frames, rtl, tmp_path / "bench")


def test_those_frames_pass_with_no_fault(few_frames, tmp_path):
    assert_icarus_passes(few_frames, few_frames.block.reference_rtl(), tmp_path)


@pytest.mark.parametrize("name", ["trellis min-max", "bubble check, bit LLRs"])
def test_the_stimuli_meet_every_case_of_a_check_node(name):
    block = hwmodel.create("block", "nb-ldpc-decoder", **CONFIGURATIONS[name])
    cases = hwmodel.kernels.ldpc_node_cases(block.code.decoder.options, block.params.q, 5)
    missing = set(cases)
    assert missing <= block.bins().keys()
    for stimulus in block.directed(missing, hwmodel.StimulusRequest()):
        missing -= {*block.hits({**stimulus.inputs, **block.model(stimulus.inputs)}, missing)}
    assert (len(cases), missing) == (7 if "trellis" in name else 10, set())


NODE_FAULTS = {
    "none": (),
    "a bubble is missing": ("merger", ">= 6 ? 4", ">= 6 ? 3"),
    "the last name of an element counts": ("expander", "named_q | Q'(1)", "Q'(1)"),
    "a bit's cost wraps": ("bit_costs", "sum[LLR_W] ? '1 : ", ""),
}


@pytest.mark.parametrize("fault", sample(NODE_FAULTS, 4))
def test_the_bubble_check_and_bit_llrs_pass_only_with_no_fault(fault, tmp_path):
    params = CONFIGURATIONS["bubble check, bit LLRs"] | {"iterations": 1}
    block = hwmodel.create("block", "nb-ldpc-decoder", costs_per_beat=16, **params)
    llr = np.random.default_rng(1).integers(-14, 15, 40) | np.resize([0, 0, 0, 0, 15], 40)
    frame = hwmodel.Stimulus("random", {"cfg.iterations": [2], "in.llr": llr})
    vectors, rtl = hwmodel.VectorSet.from_stimuli(block, [frame]), block.reference_rtl()
    if fault == "none":
        assert_icarus_passes(vectors, rtl, tmp_path)
        return
    module, old, new = NODE_FAULTS[fault]
    rtl = planted(rtl, tmp_path / "rtl", f"nb_ldpc_{module}.sv", old, new)
    assert "FAIL: mismatch" in icarus(vectors, rtl, tmp_path / "bench")
