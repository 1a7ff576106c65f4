"""Users' designs in each protocol, and with each protocol fault, on both kinds of bench."""

import dataclasses
import json
import re
import subprocess

import pytest

import hwmodel
from dut_files import (
    AB,
    COUNTER,
    EXAMPLE,
    FOLDER,
    HOOKED,
    PROTOCOLS,
    SMALL_EXAMPLE,
    VHDL,
    cosim,
    need,
    tables,
    written,
)
from helpers import BENCHES, command, sample
from hwmodel.hw.bench.passes import Conditions
from hwmodel.hw.bench.session import Session
from hwmodel.hw.bench.simulators import choose

each_bench = pytest.mark.parametrize("bench", ["plain", "python"])


@pytest.mark.usefixtures("verilator")
def test_the_example_works_as_written_and_a_fault_gives_status_1(tmp_path):
    done = command("cosim", "box-plus", "--dut", FOLDER / "my_boxplus.toml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert re.search(
        r"user RTL my_boxplus .* 4,096 values.*\nLatency: 1 cycles.*\nThroughput: 0.99", done.stdout
    )
    path = written(tmp_path, EXAMPLE, ("? ~v :", "? v :"))
    done = command(
        "cosim", "--dut", path, "--json", "--simulator=icarus", "--no-diagnose", cwd=tmp_path
    )
    assert (done.returncode, json.loads(done.stdout)["mismatch"]["actual"]) == (1, -32)
    assert command("cosim", "turbo-decoder", "--dut", path, cwd=tmp_path).returncode == 2
    verdict = tmp_path / "hwmodel-out/box-plus/cosim/cosim.json"
    assert verdict.exists()
    path = written(tmp_path, EXAMPLE, ("input aclk", "input clock"))
    assert (command("cosim", "--dut", path, cwd=tmp_path).returncode, verdict.exists()) == (
        2,
        False,
    )


@pytest.mark.parametrize(
    ("top", "bench"),
    [(top, "plain") for top in PROTOCOLS] + [(top, "python") for top in sample(PROTOCOLS, 6)],
)
def test_each_protocol_passes(top, bench, tmp_path):
    result = cosim(written(tmp_path, tables(top)), simulator="icarus", bench=bench)
    assert (result.failure, result.bit_true, result.values_compared) == (None, True, 256)
    assert ("resets" in result.passes) == (top != "minus_zero")
    assert result.exercised["idle"][1] >= 2100
    if top in ("valid_only", "start_done"):
        assert result.timing["latency"] == [40 if top == "valid_only" else 4] * 2


@pytest.mark.usefixtures("verilator")
@pytest.mark.parametrize("top", sample(["packets", "start_done", "framed"], 3))
def test_verilator_runs_them_too(top, tmp_path):
    assert cosim(written(tmp_path, tables(top))).failure is None


DONE_AT_ONCE = {"parameters": {"FAULT": 2}, "control": {"done": "done"}, "ties": {"start": 0}}


@each_bench
@pytest.mark.parametrize(
    ("top", "changes", "fault", "message"),
    [
        ("packets", {"parameters": {"FAULT": 1}}, "framing", "index 0 of out.last"),
        ("framed", {"parameters": {"FAULT": 1}}, "hang", "frame 0 waits for done"),
        ("framed", DONE_AT_ONCE, "surplus beat", "done came before the input of frame 0"),
        ("valid_only", {"ties": {"enable": 0}}, "hang", "out waits for valid in frame 0"),
        ("minus_zero", {"numbers": None}, "mismatch", "expected 7, actual 0"),
    ],
    ids=["eop", "no done", "early done", "no output", "numbers"],
)
def test_what_each_protocol_can_get_wrong_fails(top, changes, fault, message, bench, tmp_path):
    result = cosim(written(tmp_path, tables(top, **changes)), simulator="icarus", bench=bench)
    assert (result.passed, result.fault) == (False, fault)
    assert message in result.failure


@pytest.mark.parametrize("bench", sample(["plain", "python"], 2))
def test_a_design_that_cannot_stall_its_input_gets_no_back_pressure(bench, tmp_path):
    own = SMALL_EXAMPLE["streams"]
    own = own | {"in": {key: value for key, value in own["in"].items() if key != "ready"}}
    result = cosim(
        written(tmp_path, SMALL_EXAMPLE | {"streams": own}), simulator="icarus", bench=bench
    )
    assert (result.failure, "back-pressure was not tried" in result.summary()) == (None, True)


def test_a_design_that_takes_no_gaps_must_say_so(tmp_path):
    given = tables("framed")
    given["streams"] = given["streams"] | {"in": {"valid": "write", "fields": AB}}
    assert "with pauses" in cosim(written(tmp_path, given), simulator="icarus").failure


FAULTS = {
    "changed while stalled": [("if (s_ready) m_data", "if (s_valid) m_data")],
    "lost beat": [
        ("  assign s_ready", COUNTER + "  assign s_ready"),
        ("<= s_valid;", "<= s_valid && n != 21;"),
    ],
    "repeated beat": [
        (
            "  assign s_ready = !m_valid || m_ready;",
            COUNTER
            + "  reg again = 0;\n  wire free = !m_valid || m_ready;\n"
            + "  assign s_ready = free && !again;\n"
            + "  always @(posedge aclk) if (free) again <= s_valid && s_ready && n == 21;",
        ),
    ],
    "surplus beat": [
        ("  assign s_ready", COUNTER + "  assign s_ready"),
        ("<= s_valid;", "<= s_valid || n == 256;"),
    ],
    "X": [("m_data <= y", "m_data <= y == 3 ? 4'bx : y")],
    "reset in mid-frame": [
        ("    if (!aresetn) m_valid <= 0;\n", ""),
        ("reg m_valid", "reg m_valid = 0"),
    ],
    "hang": [
        ("s_ready = !m_valid || m_ready", "s_ready = !m_valid"),
        ("if (s_ready) m_valid <= s_valid;", "m_valid <= s_valid && s_ready && 0;"),
    ],
}


@each_bench
@pytest.mark.parametrize("fault", FAULTS)
def test_each_protocol_fault_fails_with_its_name(fault, bench, tmp_path):
    result = cosim(
        written(tmp_path, SMALL_EXAMPLE, *FAULTS[fault]), simulator="icarus", bench=bench
    )
    assert (result.passed, result.fault, result.values_compared) == (False, fault, 0)
    assert fault in result.failure


@each_bench
def test_a_hang_in_which_time_stands_still_fails(bench, tmp_path):
    spin = "  reg spin = 0;\n  always @(spin or m_valid) if (m_valid) spin <= !spin;\nendmodule"
    result = cosim(
        written(tmp_path, SMALL_EXAMPLE, ("endmodule", spin)),
        simulator="icarus",
        bench=bench,
        timeout=2,
        diagnose=True,
    )
    assert (result.passed, result.fault) == (False, "hang")


@pytest.mark.slow
def test_vhdl_runs_on_ghdl_by_default_and_its_faults_are_diagnosed(tmp_path, monkeypatch):
    monkeypatch.setattr("hwmodel.hw.cosimulation.diagnosis._SLOW_RUNS", 0)
    need("ghdl")
    result = cosim(written(tmp_path, VHDL))
    assert (result.failure, result.simulator[:4], result.exercised["power_ups"]) == (
        None,
        "GHDL",
        10,
    )
    result = cosim(
        written(tmp_path, VHDL, ("(a < 0) /= (b < 0)", "(a < 0) = (b < 0)")), out=tmp_path / "out"
    )
    assert "inverted sign" in {cause["kind"] for cause in result.diagnosis.causes}
    assert "m_data" in (tmp_path / "out/failure/waves.vcd").read_text()
    unknown = cosim(written(tmp_path, VHDL, ("m_data <= to_signed(least, W);", "")))
    assert re.match("X on out.y in cycle", unknown.failure)


@pytest.mark.parametrize("simulator", sample(["icarus", *["verilator"] * ("cocotb" in BENCHES)], 2))
def test_a_hook_drives_any_other_protocol(simulator, tmp_path, request):
    arguments = (
        {"simulator": simulator}
        if simulator == "icarus"
        else request.getfixturevalue("verilator") and {}
    )
    result = cosim(written(tmp_path, HOOKED), **arguments)
    assert (result.failure, result.bench, result.values_compared) == (None, "python", 256)


@pytest.mark.slow
@pytest.mark.usefixtures("verilator")
@pytest.mark.parametrize("bench", ["python"] * ("cocotb" in BENCHES))
def test_a_hooks_build_is_cached_until_the_design_changes(bench, tmp_path):
    def run(path):
        dut = hwmodel.load_dut(path)
        block, rtl = dut.block(), dut.rtl()
        with Session(block, rtl, bench=bench) as session:
            failure = session.run(hwmodel.vectors_for(block, rtl), Conditions(tail=10)).failure
            return session.cached, failure and failure.kind

    path = written(tmp_path, HOOKED)
    assert run(path)[1] is None
    hook = path.with_name("four_phase.py")
    hook.write_text(hook.read_text().replace("y=dut.y.value", "y=int(dut.y.value) ^ 1"))
    assert run(path) == (True, "mismatch")
    header = written(tmp_path, HOOKED).parent / "include/min_sum.svh"
    header.write_text(header.read_text().replace("y < x", "y > x"))
    assert run(path)[1] == "mismatch"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("y=dut.y.value", "y=int(dut.y.value) ^ 1", "mismatch in frame 0 at index 0"),
        ('bench.put("out", y=dut.y.value)', "pass", "hang: timeout"),
    ],
    ids=["wrong", "silent"],
)
def test_a_hook_cannot_pass_by_mistake(old, new, message, tmp_path):
    path = written(tmp_path, HOOKED)
    hook = path.with_name("four_phase.py")
    hook.write_text(hook.read_text().replace(old, new))
    assert message in cosim(path, simulator="icarus").failure


@pytest.mark.parametrize(
    ("new", "message"), [("y=dut.ab.value", "which has 4 bits"), ("y=1 / 0", "division by zero")]
)
def test_an_exception_in_a_hook_is_no_failure_of_the_design(new, message, tmp_path):
    path = written(tmp_path, HOOKED)
    hook = path.with_name("four_phase.py")
    hook.write_text(hook.read_text().replace("y=dut.y.value", new))
    line = hook.read_text().partition(new)[0].count("\n") + 1
    with pytest.raises(hwmodel.InputError, match=f"{hook}:{line}: .*{message}"):
        cosim(path, simulator="icarus")


@pytest.mark.parametrize(
    ("given", "simulator"), [(tables("packets"), "icarus"), (VHDL, "ghdl")], ids=["icarus", "ghdl"]
)
def test_a_written_bench_of_a_dut_runs_by_itself(given, simulator, tmp_path):
    need({"icarus": "iverilog"}.get(simulator, simulator))
    path = written(tmp_path, given)
    done = command(
        "testbench", "--dut", path, "--simulator", simulator, "--out", "bench", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    folder = (tmp_path / "bench").rename(tmp_path / "moved")

    def make():
        return subprocess.run(["make", "PAUSES=0"], cwd=folder, capture_output=True, text=True)

    assert (make().returncode, hwmodel.VectorSet.load(folder / "vectors").check()) == (0, None)
    expected = next(
        folder.glob("pins/out.y__2.hex" if simulator == "icarus" else "vectors/out.y.hex")
    )
    expected.write_text(expected.read_text().replace("\n7\n", "\n6\n"))
    done = make()
    assert (done.returncode != 0, "FAIL: mismatch" in done.stdout) == (True, True)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("turbo-decoder", {"k_max": 40, "iterations": 2}),
        ("rsc-decoder", {"k": 12}),
        ("soft-nc-relay", {"k": 12}),
        ("harq-combiner", {"k_max": 40}),
    ],
)
def test_reference_rtl_gives_no_x(name, params):
    need("iverilog")
    block = hwmodel.create("block", name, **params)
    first = next(iter(block.stimuli(hwmodel.StimulusRequest())))
    rtl = dataclasses.replace(block.reference_rtl(), patience=500)
    result = hwmodel.cosim(hwmodel.VectorSet.from_stimuli(block, [first]), rtl, simulator="icarus")
    assert result.failure is None


def test_other_simulators_are_passed_through_and_marked_untested(tmp_path, monkeypatch):
    path = written(tmp_path, SMALL_EXAMPLE)
    rtl = hwmodel.load_dut(path).rtl()
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(hwmodel.MissingToolError, match="questa"):
        choose(rtl, "questa", None)
    (tmp_path / "vsim").touch(0o755)
    assert choose(rtl, "questa", None).label == "questa (untested)"
    for name, message in (("ikarus", "Did you mean 'icarus'"), ("ghdl", "cannot run")):
        with pytest.raises(hwmodel.InputError, match=message):
            choose(rtl, name, None)
