"""Broken designs fail with their cause, and sound ones pass, on each simulator and bench."""

import json
import os
import re
import resource
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import hwmodel
from broken_rtl import BROKEN, BROKEN_AS_WRITTEN
from dut_files import SMALL_EXAMPLE, VHDL, cosim, need, written
from edited_rtl import PASS_ON, READ_TABLE, TABLE, THROUGH, added, by_case, in_vhdl, with_mode
from helpers import ROOT, command, sample
from hwmodel.hw.bench import simulators, tools
from hwmodel.hw.dut.design import Design
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.dut.unread import doubt
from sound_rtl import SOUND, SOUND_AS_WRITTEN

pytestmark = pytest.mark.usefixtures("verilator")


def on_simulators(cases, **steps):
    return [
        (name, simulator)
        for simulator, step in steps.items()
        for name in sample([n for n, case in cases.items() if simulator in case.simulators], step)
    ]


def run(case, folder, simulator, **options):
    bench = "plain" if simulator == "verilator" else None
    return cosim(case.written(folder), simulator=simulator, bench=bench, **options)


def design_of(path, simulator="verilator"):
    dut = hwmodel.load_dut(path)
    return Design.checked(Pins(dut.block(), dut.rtl()), simulator)


@pytest.mark.parametrize(
    ("name", "simulator"), on_simulators(BROKEN_AS_WRITTEN, icarus=1, verilator=1, ghdl=1)
)
def test_the_checks_fail_a_design_before_it_is_simulated(name, simulator, tmp_path):
    result = run(BROKEN_AS_WRITTEN[name], tmp_path, simulator, out=tmp_path / "out")
    assert (result.verdict, result.passes) == ("fail", ["design checks"])
    assert re.search(BROKEN_AS_WRITTEN[name].expected, result.failure)
    failure = ElementTree.parse(tmp_path / "out/cosim.junit.xml").find(".//testcase/failure")
    assert failure.get("message") == result.failure


@pytest.mark.parametrize("name", SOUND_AS_WRITTEN)
def test_the_checks_leave_sound_code_alone(name, tmp_path):
    review = design_of(SOUND_AS_WRITTEN[name].written(tmp_path)).review
    assert (review.findings, review.untried, review.differences) == ([], [], [])


@pytest.mark.parametrize("name", hwmodel.plugin_names("block"))
def test_the_checks_read_all_reference_rtl_and_need_no_second_build(name):
    block = hwmodel.create("block", name)
    review = Design.checked(Pins(block, block.reference_rtl()), "verilator").review
    assert (review.findings, review.untried, review.needs_second_build) == ([], [], False)


@pytest.mark.parametrize(
    ("name", "simulator"), on_simulators(BROKEN, icarus=1, verilator=11, ghdl=7)
)
def test_a_broken_design_fails_with_its_cause(name, simulator, tmp_path):
    result = run(BROKEN[name], tmp_path, simulator)
    assert result.verdict == "fail"
    assert re.search(BROKEN[name].expected, result.failure)


@pytest.mark.parametrize(("name", "simulator"), on_simulators(SOUND, icarus=2, verilator=7, ghdl=4))
def test_a_sound_design_passes(name, simulator, tmp_path):
    result = run(SOUND[name], tmp_path, simulator)
    assert (result.failure, result.untried, result.exercised["power_ups"]) == (None, [], 10)
    assert ("VENDOR_ROM is trusted" in result.summary()) == (name == "trusted cell")


def test_a_case_that_changes_its_own_selector_is_named_as_a_limit(tmp_path):
    case = by_case("(* parallel_case *) case (1'b1)", "a[0]: a = 2;\na[1]: v = y;")
    result = cosim(case.written(tmp_path), simulator="icarus")
    assert re.search(r"the parallel_case at .*:\d+ was taken at its word", result.summary())


def test_no_seed_is_lucky_enough_for_a_missing_reset(tmp_path):
    case = BROKEN["mode with no reset"]
    assert {run(case, tmp_path, "verilator", seed=seed).fault for seed in range(10)} == {"power-up"}


def test_an_assertion_fails_on_the_verilator_of_the_system_too(tmp_path, monkeypatch):
    need("verilator")
    system = tools._probe(tools.Path(shutil.which("verilator")))
    monkeypatch.setattr(simulators, "require_verilator", lambda: system)
    assert "Assertion failed" in run(BROKEN["assertion"], tmp_path, "verilator").failure


def make(path, simulator, *goals):
    dut, folder = hwmodel.load_dut(path), path.parent.parent / "bench"
    if not folder.exists():
        need({"icarus": "iverilog"}.get(simulator, "make" if simulator == "verilator" else "ghdl"))
        vectors = hwmodel.vectors_for(dut.block(), dut.rtl())
        hwmodel.write_testbench(vectors, folder, dut.rtl(), simulator)
    goals = [*["plain"] * (simulator == "verilator"), *goals]
    environment = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
    done = subprocess.run(["make", *goals], cwd=folder, env=environment, capture_output=True)
    return done.returncode == 0, done.stdout.decode()


ALL = BROKEN_AS_WRITTEN | BROKEN | SOUND


@pytest.mark.parametrize(
    ("name", "simulator"), on_simulators(ALL, icarus=11, verilator=29, ghdl=19)
)
def test_a_written_bench_gives_the_verdict_of_cosim(name, simulator, tmp_path):
    passed, log = make(ALL[name].written(tmp_path), simulator)
    is_sound = name in SOUND
    assert (passed, "PASS: 256" in log, "FAIL: " in log) == (is_sound, is_sound, not is_sound), log


def test_a_written_bench_checks_its_copy_again_after_an_edit(tmp_path):
    path = SOUND["as it is"].written(tmp_path)
    assert make(path, "icarus", "PYTHON=false", "PAUSES=0")[0]
    copy = tmp_path / "bench/rtl/my_boxplus.v"
    copy.write_text(copy.read_text().replace("endmodule", "assign y = 0;\nendmodule"))
    for options, message in ((["PYTHON=false"], "needs Python"), ([], "conflicting drivers: y")):
        passed, log = make(path, "icarus", *options)
        assert (passed, message in log) == (False, True), log


def test_the_hash_covers_data_files_and_includes_by_any_path(tmp_path):
    header = tmp_path / "else where" / "zero.vh"
    header.parent.mkdir()
    header.write_text('`define ZERO 0\n`define MORE "more.vh"\n')
    code = f'`include "{header}"\n`include `MORE\n' + READ_TABLE.format('"table.hex"')
    path = added(code, "same[y] ^ `ZERO", files={"table.hex": TABLE, "more.vh": ""}).written(
        tmp_path
    )
    hashes = {design_of(path).source_hash}
    assert cosim(path, simulator="icarus").passed
    for changed in (path.with_name("more.vh"), path.with_name("table.hex"), header):
        changed.write_text(changed.read_text().replace("0\n", "1\n") + "\n")
        hashes.add(design_of(path).source_hash)
    assert len(hashes) == 4
    assert cosim(path, simulator="icarus").fault == "mismatch"


def test_the_hash_covers_the_defines_and_the_timescale_of_a_list(tmp_path):
    case = added("", tables={"sources": ["my_boxplus.v", "top.f"]})
    lists = ["", "+define+A", "+define+A=1", "+define+A+B", "+define+B+A", "-timescale=1us/1ps"]
    paths = (case._replace(files={"top.f": text}).written(tmp_path) for text in lists)
    hashes = [design_of(path).source_hash for path in paths]
    assert (len(set(hashes)), hashes[3]) == (5, hashes[4])


def test_a_design_whose_power_up_cannot_be_tried_is_inconclusive(tmp_path):
    # It lacks a reset, and has a name that the copy with start values needs.
    case = with_mode("reg mode, hwmodel_0, hwmodel_1, hwmodel_2;", "mode")
    result = run(case, tmp_path, "icarus")
    assert (result.verdict, result.fault) == ("inconclusive", "power-up not tried")


@pytest.mark.parametrize(
    ("case", "simulator", "message"),
    [
        (added(READ_TABLE.format('"gone.hex"'), "same[y]"), "icarus", r"gone.hex.*\.v:16.*missing"),
        (added(READ_TABLE.format('"gone.hex"'), "same[y]"), "verilator", r"\.v:16.*missing"),
        (added("absent u_absent ();"), "icarus", r"my_boxplus.v:15.*absent"),
        (
            in_vhdl('file given : std.textio.text open read_mode is "gone.txt";'),
            "ghdl",
            "missing.*gone.txt",
        ),
        (in_vhdl("constant N : positive := W - 4;"), "ghdl", r"(?s)elaborated.*my_boxplus.vhd:21"),
        (
            in_vhdl(tables={"parameters": {"W": "4); end; --"}}),
            "ghdl",
            "generic w is of type positive",
        ),
        (
            in_vhdl(
                "component source port (q : out bit); end component;", "u : source port map (open);"
            ),
            "ghdl",
            "is not bound",
        ),
    ],
    ids=["data", "data on Verilator", "module", "VHDL data", "elaboration", "generic", "component"],
)
def test_what_is_no_fault_of_the_logic_is_bad_input(case, simulator, message, tmp_path):
    with pytest.raises(hwmodel.InputError, match=message):
        run(case, tmp_path, simulator)


@pytest.mark.parametrize(("option", "meant"), [("-f", "pass_on.v"), ("-F", "lists/pass_on.v")])
def test_a_nested_list_finds_its_files_as_a_simulator_does(option, meant, tmp_path):
    files = {"top.f": f"{option} lists/inner.f", "lists/inner.f": "pass_on.v\nbeside.v"}
    files |= dict.fromkeys(["pass_on.v", "lists/pass_on.v"], PASS_ON.format(""))
    case = added(THROUGH, "q", tables={"sources": ["my_boxplus.v", "top.f"]})
    path = case._replace(files=files | {"lists/beside.v": ""}).written(tmp_path)
    expected = tuple(path.parent / name for name in (meant, "lists/beside.v"))
    assert hwmodel.load_dut(path).rtl().sources[1:] == expected


def test_the_defines_of_a_library_file_do_not_reach_the_sources(tmp_path):
    case = added("", "\n`ifdef RIGHT\ny\n`else\nleast\n`endif\n")
    files = {"all.f": "-v cells.v\nmy_boxplus.v", "cells.v": "`define RIGHT\n" + PASS_ON.format("")}
    path = case._replace(files=files).written(tmp_path)
    path.write_text(path.read_text().replace('["my_boxplus.v"]', '["all.f"]'))
    assert cosim(path, simulator="icarus").fault == "mismatch"


def test_the_timescale_of_a_list_is_honoured(tmp_path):
    check = 'initial begin #1; if (tb_plain.p.cycle < 90) $error("too soon"); end'
    case = added(check, tables={"sources": ["my_boxplus.v", "top.f"]})
    for unit, passes in (("1us/1ps", True), ("1ns/1ps", False)):
        files = {"top.f": f"-timescale {unit}"}
        assert run(case._replace(files=files), tmp_path, "icarus").passed == passes


def test_a_full_disk_is_no_failure_of_the_design(tmp_path):
    need("iverilog")
    words = ["cosim", "--dut", written(tmp_path, SMALL_EXAMPLE), "--simulator=icarus"]
    done = subprocess.run(
        [sys.executable, "-m", "hwmodel", *words],
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "cannot write" in done.stderr) == (2, True), done.stderr


def test_names_in_vhdl_and_its_libraries_are_checked(tmp_path):
    for changes, message in (
        ({"libraries": {"util": ["my_boxplus.v"]}}, "libraries is for VHDL"),
        ({"unused": ["m_valid"]}, "already serves as"),
        ({"unused": ["m_dat"]}, "Did you mean 'm_data'"),
    ):
        with pytest.raises(hwmodel.InputError, match=message):
            hwmodel.load_dut(written(tmp_path, VHDL | changes)).rtl()


# One build serves every fault, since a data file chooses it.
TURBO = """
module my_turbo (input clk, rst_n, cfg_valid, in_valid, out_ready, input [12:0] k,
    input [7:0] iterations, input [5:0] d0, d1, d2, output cfg_ready, in_ready, out_valid, last,
    output [9:0] llr, output [7:0] decided);
  logic [3:0] fault [1];
  initial $readmemh("fault.hex", fault);
  logic [9:0] value, idle, held;
  logic [12:0] first_k;
  logic [15:0] given, done, spoilt;
  logic bit_o;
  wire takes = cfg_valid && cfg_ready;
  wire [7:0] count = fault[0] == 6 && k > 48 ? 8'd1
      : fault[0] == 7 && iterations == 4 ? 8'd3 : iterations;
  turbo_decoder #(.K_MAX(64)) u (
    .clk_i(clk), .rst_ni(rst_n), .cfg_valid_i(cfg_valid), .cfg_ready_o(cfg_ready), .cfg_k_i(k),
    .cfg_iterations_i(count), .in_valid_i(in_valid), .in_ready_o(in_ready), .in_d0_i(d0),
    .in_d1_i(d1), .in_d2_i(d2), .in_prior_i('0), .out_valid_o(out_valid), .out_ready_i(out_ready),
    .out_bit_o(bit_o), .out_llr_o(value), .out_last_o(last));
  always @(posedge clk) begin
    idle <= given != done || given == 0 ? 0 : idle + 10'(!(&idle));
    held <= out_valid && !out_ready && last ? held + 10'(!(&held)) : 0;
    given <= given + 16'(takes);
    done <= done + 16'(out_valid && out_ready && last);
    if (takes && given == 0) first_k <= k;
    if (takes && (fault[0] == 1 && idle != 0 || fault[0] == 2 && &idle)) spoilt <= given;
    if (takes && fault[0] == 3 && given == 1 && k != first_k) spoilt <= given;
    if (!rst_n) {given, done, idle, held, spoilt} <= 68'hffff;
  end
  assign llr = value ^ 10'(spoilt == done || fault[0] == 4 && held >= 32 || fault[0] == 5 && &held);
  assign decided = {7'b0, bit_o};
endmodule
"""
ONLY_BUILT = {
    "output [9:0] llr,": "\n`ifdef SYNTHESIS\noutput [9:0] llr,\n`endif\n",
    "  logic bit_o;": "  logic bit_o;\n`ifndef SYNTHESIS\nwire [9:0] llr;\n`endif",
}
OUT = {"valid": "out_valid", "ready": "out_ready"}


def turbo(folder, fault=0, fields=None, **tables):
    fields = fields or {"llr": "llr", "bit": "decided[0]", "last": "last"}
    streams = {
        "cfg": {"fields": {"k": "k", "iterations": "iterations"}},
        "in": {"fields": {name: name for name in ("d0", "d1", "d2")}},
    }
    streams = {n: s | {"valid": f"{n}_valid", "ready": f"{n}_ready"} for n, s in streams.items()}
    given = {
        "block": "turbo-decoder",
        "top": "my_turbo",
        "sources": [str(ROOT / "rtl_ref/turbo_decoder/turbo_decoder.f"), "my_turbo.sv"],
        "clock": "clk",
        "reset": {"port": "rst_n", "active": "low"},
        "model": {"k": 48, "k_max": 64},
        "streams": streams | {"out": OUT | {"fields": fields}},
    }
    path = written(folder, given | tables)
    path.with_name("my_turbo.sv").write_text(TURBO)
    path.with_name("fault.hex").write_text(f"{fault}\n")
    return path


@pytest.mark.slow
def test_idling_stalls_and_changes_of_size_reach_a_decoder(tmp_path):
    sound = cosim(turbo(tmp_path), bench="plain")
    assert (sound.failure, sound.untried) == (None, [])
    assert min(sound.exercised["stalls"]["out"].values()) > 2**16
    assert all(seen["changes_after_reset"] for seen in sound.exercised["settings"].values())
    # Other frames have up to 255 iterations, and would more than halve the rate.
    assert sound.timing["outputs_per_cycle"] == pytest.approx(48 / sound.cycles[1]["period"], 0.1)
    causes = [
        r"was idle for \d+ cycles before",
        r"was idle for 67,\d+ cycles before",
        "cfg.k.* changed between the first two frames after reset",
        "changed while stalled",
        "changed while stalled.*long stalls",
    ]
    for fault, cause in enumerate(causes, 1):
        result = cosim(turbo(tmp_path, fault), bench="plain")
        assert (result.build_cached, result.verdict) == (True, "fail")
        assert re.search(cause, result.failure)


@pytest.mark.parametrize(
    ("fault", "cause"),
    sample(
        [
            (6, "if cfg.k is 56 to 64, it always runs 1 iterations"),
            (7, "if cfg.iterations is 4, it runs 1 fewer than asked for"),
        ],
        2,
    ),
)
def test_a_count_that_is_wrong_for_some_settings_is_named(fault, cause, tmp_path):
    result = cosim(turbo(tmp_path, fault), bench="plain", diagnose=True)
    assert {"kind": "iterations", "text": cause} in result.diagnosis.causes


def test_an_output_that_nothing_reads_makes_a_pass_inconclusive(tmp_path):
    hard = {"bit": "decided[0]", "last": "last"}
    words = ["cosim", "--bench=plain", "--frames=2", "--json", "--out=out", "--dut"]
    done = command(*words, turbo(tmp_path, fields=hard), cwd=tmp_path)
    result = json.loads(done.stdout)
    assert (done.returncode, result["verdict"], result["passed"]) == (1, "inconclusive", False)
    assert re.search("no port is mapped to out.llr.* output llr[.]", result["failure"])
    assert "<failure" in (tmp_path / "out/cosim.junit.xml").read_text()
    partly = cosim(turbo(tmp_path, fields=hard, unused=["llr[9:4]"]), 2, bench="plain")
    assert "output llr[3:0]." in partly.failure
    listed = cosim(turbo(tmp_path, fields=hard, unused=["llr"]), 2, bench="plain")
    assert (listed.passed, "out.llr went unchecked" in listed.summary()) == (True, True)


@pytest.mark.parametrize(
    ("edits", "unused", "unread"),
    [
        ({"{7'b0, bit_o}": "{6'b0, 1'b1, bit_o}"}, ["llr"], None),
        ({"decided = {7'b0, bit_o}": "decided[1:0] = 2'(bit_o)"}, ["llr"], "decided[7:2]"),
        (ONLY_BUILT, [], "llr"),
        (ONLY_BUILT, ["llr"], None),
    ],
    ids=["padding", "undriven bits", "port for synthesis", "listed port for synthesis"],
)
def test_only_constant_or_listed_outputs_may_go_unread(edits, unused, unread, tmp_path):
    path = turbo(tmp_path, fields={"bit": "decided[0]", "last": "last"}, unused=unused)
    source = path.with_name("my_turbo.sv")
    for old, new in edits.items():
        source.write_text(source.read_text().replace(old, new))
    dut = hwmodel.load_dut(path)
    message = doubt(Pins(dut.block(), dut.rtl()), design_of(path).review.constant_bits)
    assert f"output {unread}." in message if unread else message is None


def test_the_timing_is_that_of_the_block_s_own_iterations():
    block = hwmodel.create("block", "turbo-decoder", k_max=40)
    result = hwmodel.cosim(hwmodel.VectorSet.generate(block), bench="plain")
    assert max(row["latency"] for row in result.cycles) > 40_000
    assert result.timing["outputs_per_cycle"] == pytest.approx(0.033, abs=0.001)
    assert result.timing["latency"][1] < 3000


def test_a_sign_off_fails_on_a_finding_and_its_report_names_it(tmp_path):
    path = turbo(tmp_path)
    source = path.with_name("my_turbo.sv")
    source.write_text(TURBO.replace("endmodule", "assign llr = 0;\nendmodule"))
    changes = {"code.k": 48, "sweep.ebn0_db": [2.0], "stop.frame_errors": 5}
    changes["signoff.floor_frames"] = 10_000
    outcome = hwmodel.signoff(
        "lte-turbo", overrides=changes, duts=[path], out=tmp_path / "out", workers=1
    )
    assert outcome.verdict == "fail"
    assert "conflicting drivers: llr" in (tmp_path / "out/report.html").read_text()
