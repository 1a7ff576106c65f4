"""What hwmodel says of a design that fails."""

import dataclasses
import json
import shlex

import pytest

import hwmodel
from dut_files import COUNTER, SMALL_EXAMPLE, cosim, tables, written
from helpers import command, planted, turbo_vectors

SMALL = {"k_max": 64, "iterations": 3}


def causes(result):
    assert not result.passed
    return {(cause["kind"], cause["text"]) for cause in result.diagnosis.causes}


REVERSED = "{y[0], y[1], y[2], y[3]}"
DELAYED = "  reg [3:0] held;\n  always @(posedge aclk) if (s_ready) held <= y;\n  assign s_ready"


@pytest.mark.parametrize(
    ("edits", "cause"),
    [
        (
            [("m_data <= y", "m_data <= -y")],
            ("inverted sign", 'its outputs have sign = "opposite"'),
        ),
        (
            [("m_data <= y", f"m_data <= {REVERSED}")],
            ("bit order", 'its outputs have bit_order = "reversed"'),
        ),
        (
            [("m_data <= y", "m_data <= y ^ 8")],
            ("numbers", 'its outputs have numbers = "offset-binary"'),
        ),
        (
            [("m_data <= y", "m_data <= held"), ("  assign s_ready", DELAYED)],
            ("shift", "out.y comes one beat late"),
        ),
        (
            [
                ("? -least : least", "? -low : low"),
                ("  wire [W-1:0] y", "  wire [3:0] low = least > 3 ? 3 : least;\n  wire [W-1:0] y"),
            ],
            ("width", 'it has formats.llr.format = "fxp-s3/0"'),
        ),
    ],
    ids=["sign", "bit order", "numbers", "shift", "width"],
)
def test_a_variant_planted_in_box_plus_is_named(edits, cause, tmp_path):
    result = cosim(written(tmp_path, SMALL_EXAMPLE, *edits), simulator="icarus", diagnose=True)
    assert cause in causes(result)
    assert result.diagnosis.shrunk["frames"] == 1


def test_the_order_of_a_beat_s_values_is_named(tmp_path):
    given = tables("packets")
    streams = {
        name: {k: v for k, v in own.items() if k != "keep"}
        for name, own in given["streams"].items()
    }
    for own in streams.values():
        own["per_beat"], own["beat_order"] = 3, "normal"
    edits = [("out_y[4*i+:4] <= in_keep[i]", "out_y[8-4*i+:4] <= in_keep[i]")]
    path = written(tmp_path, given | {"streams": streams, "ties": {"in_keep": 7}})
    source = path.with_name("protocols.sv")
    source.write_text(source.read_text().replace(*edits[0]))
    found = causes(cosim(path, simulator="icarus", diagnose=True))
    assert ("bit order", 'its outputs have beat_order = "reversed"') in found


def test_an_unknown_fault_gets_no_guess_but_a_small_case_that_replays(tmp_path):
    path = written(tmp_path, SMALL_EXAMPLE, ("m_data <= y", "m_data <= a == 5 && b == 6 ? 4 : y"))
    done = command(
        "cosim", "--dut", path, "--simulator=icarus", "--out", "my results", cwd=tmp_path
    )
    assert done.returncode == 1
    assert "variants explains the output" in done.stdout
    assert "Explains" not in done.stdout
    small = hwmodel.VectorSet.load(tmp_path / "my results/failure/vectors").frames
    assert [(frame["in.a"].tolist(), frame["in.b"].tolist()) for frame in small] == [([5], [6])]
    assert "least" in (tmp_path / "my results/failure/waves.vcd").read_text()
    replay = shlex.split(done.stdout.partition("Replay: ")[2].splitlines()[0])
    again = command(*replay[1:], "--json", "--no-diagnose", cwd="/")
    assert (again.returncode, json.loads(again.stdout)["mismatch"]["actual"]) == (1, 4)


def test_a_fault_that_needs_the_frame_before_keeps_that_frame(tmp_path):
    late = COUNTER + "  assign s_ready"
    edits = ("  assign s_ready", late), ("m_data <= y", "m_data <= n == 40 ? ~y : y")
    result = cosim(written(tmp_path, SMALL_EXAMPLE, *edits), simulator="icarus", diagnose=True)
    assert (result.mismatch["frame"], result.diagnosis.shrunk["frames"]) == (2, 3)


def rebuilt(vectors, **changes):
    """The reference RTL of a block with other parameters."""
    other = hwmodel.create("block", "turbo-decoder", **SMALL | changes).reference_rtl()
    return dataclasses.replace(
        vectors.block.reference_rtl(), parameters=other.parameters, probes={}
    )


@pytest.mark.usefixtures("verilator")
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"formats": {"extrinsic": {"rounding": "floor"}}},
            ("rounding", 'it has formats.extrinsic.rounding = "floor"'),
        ),
        (
            {"formats": {"llr": {"overflow": "saturate"}}},
            ("overflow", 'it has formats.llr.overflow = "saturate"'),
        ),
        ({"scaling": "x-(x>>2)"}, ("scaling", 'it has scaling = "x-(x>>2)"')),
        (None, ("iterations", "it always runs 2 iterations")),
    ],
    ids=["rounding", "overflow", "scaling", "iterations"],
)
def test_a_variant_planted_in_the_turbo_decoder_is_named(changes, cause, tmp_path):
    vectors = turbo_vectors(**SMALL)
    rtl = rebuilt(vectors, **changes or {})
    if changes is None:
        rtl = planted(rtl, tmp_path, "turbo_control.sv", "cfg_iterations_i - 8'd1", "8'd1")
    found = causes(hwmodel.cosim(vectors, rtl, bench="plain", diagnose=True))
    # Some variants are the same design: (3x)>>2 is 0.75 rounded down.
    assert cause in found
    assert len(found) <= 4


@pytest.mark.usefixtures("verilator")
def test_a_fault_inside_the_turbo_decoder_is_found_at_its_half_iteration_and_index(tmp_path):
    vectors, core = turbo_vectors(**SMALL), tmp_path / "rtl" / "turbo_core.sv"
    fault = "assign extrinsic = right + (half == 9'd3 && result_address == 17 ? 8'sd9 : 8'sd0);"
    rtl = planted(
        vectors.block.reference_rtl(), core.parent, core.name, "_x_o     (extrinsic)", "_x_o(right)"
    )
    core.write_text(
        core.read_text().replace(
            "  siso_engine #(", f"  logic signed [7:0] right;\n  {fault}\n  siso_engine #("
        )
    )
    found = hwmodel.cosim(vectors, rtl, bench="plain", out=tmp_path / "out").diagnosis
    expected = vectors.frames[0]["probe.extrinsic"].reshape(3, 2, 64)[1, 1, 17]
    assert found.divergence.pop("cycle") > 3 * 64
    place = {"frame": 0, "iteration": 1, "half": 1, "index": 17, "signal": "extrinsic"}
    assert found.divergence == place | {"expected": expected, "actual": expected + 9}
    assert (found.causes, found.shrunk["beats"]) == ([], 44)
    (small,) = hwmodel.VectorSet.load(tmp_path / "out/failure/vectors").frames
    assert small["cfg.iterations"] == 3
    assert "result_address" in (tmp_path / "out/failure/waves.vcd").read_text()


def test_a_failure_under_pauses_is_not_blamed_on_arithmetic(tmp_path):
    path = written(tmp_path, SMALL_EXAMPLE, ("if (s_ready) m_data", "if (s_valid) m_data"))
    found = cosim(path, simulator="icarus", diagnose=True).diagnosis
    assert (found.variants_tried, "control logic" in found.remarks[0]) == (0, True)
