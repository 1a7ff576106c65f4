"""The reference GF(q) LDPC decoder against the model."""

import dataclasses
import shutil
import subprocess

import pytest

import hwmodel
from helpers import assert_rtl_passes, planted, sample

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
        "iterations": 4,
        "formats": {"llr": "s5/1", "message": "u7/2", "posterior": "u16/4"},
    },
}


def ldpc_vectors(**params):
    """The block's stimuli. Only the binary code has the time for frames of many iterations."""
    block = hwmodel.create("block", "nb-ldpc-decoder", **params)
    stimuli = block.stimuli(hwmodel.StimulusRequest(frames=3))
    kept = [s for s in stimuli if block.params.q == 2 or s.inputs["cfg.iterations"][0] < 12]
    return hwmodel.VectorSet.from_stimuli(block, kept)


@pytest.mark.parametrize("name", sample(CONFIGURATIONS, 3))
def test_every_output_agrees(name, verilator):
    vectors = ldpc_vectors(**CONFIGURATIONS[name])
    assert {int(frame["status.ok"][0]) for frame in vectors.frames} == {0, 1}
    assert_rtl_passes(vectors, verilator)


def test_a_published_gf64_code_agrees_with_a_list(reference, verilator):
    matrix = reference / "nbldpc" / "labsticc_ubs" / "N96_K48_GF64"
    vectors = ldpc_vectors(
        matrix=matrix,
        coefficients="power+1",
        iterations=3,
        list_length=16,
        early_stop="syndrome",
        formats={"llr": "u4/0"},
    )
    assert_rtl_passes(vectors, verilator)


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
    for command in (["iverilog", "-g2012", "-o", "run", *sources], ["vvp", "run"]):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
        if done.returncode:
            break
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def one_frame():
    block = hwmodel.create("block", "nb-ldpc-decoder", q=4, symbols=16, iterations=2)
    return hwmodel.VectorSet.from_stimuli(block, [next(block.stimuli(hwmodel.StimulusRequest()))])


def test_no_output_depends_on_a_memory_s_initial_contents(one_frame, tmp_path):
    log = icarus(one_frame, one_frame.block.reference_rtl(), tmp_path)
    assert f"PASS: {one_frame.expected_values} values" in log


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"POLYNOMIAL": 5}, "POLYNOMIAL_must_be_irreducible"),
        ({"COLUMN_WEIGHT": 1}, "exceeds ROW_WEIGHT or COLUMN_WEIGHT"),
        ({"N": 15}, "column below N"),
    ],
)
def test_parameters_that_contradict_each_other_stop_the_rtl(changed, message, one_frame, tmp_path):
    rtl = one_frame.block.reference_rtl()
    rtl = dataclasses.replace(rtl, parameters={**rtl.parameters, **changed})
    assert message in icarus(one_frame, rtl, tmp_path)


FAULTS = {
    "ties go to the higher element": ("nb_ldpc_symbols.sv", "SUM_W] < low", "SUM_W] <= low"),
    "the list is one short": ("nb_ldpc_shaper.sv", "'(LIST_LENGTH)", "'(LIST_LENGTH - 1)"),
    "the last check is not tested": ("nb_ldpc_control.sv", " && !symbols_busy_i;", ";"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_fails(fault, tmp_path):
    vectors = ldpc_vectors(**CONFIGURATIONS["GF(16), irregular"])
    rtl = planted(vectors.block.reference_rtl(), tmp_path / "rtl", *FAULTS[fault])
    assert "FAIL: mismatch" in icarus(vectors, rtl, tmp_path / "bench")
