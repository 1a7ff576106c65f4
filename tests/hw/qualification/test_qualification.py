"""Code coverage and mutation tell weak vectors from good ones. A small block keeps builds short."""

import dataclasses
import json

import numpy as np
import pytest

import hwmodel
from helpers import ROOT, command, planted
from hwmodel import Stimulus, VectorSet
from hwmodel.hw.qualification.dead_code import dead_lines
from hwmodel.hw.qualification.elaboration import ElaboratedDesign
from hwmodel.hw.qualification.fault_injection import with_fault
from hwmodel.hw.qualification.mutants import find_faults
from stranger.stranger_plugins.magnitude import Magnitude

BLOCK = Magnitude(hwmodel.Params(), hwmodel.Setup("magnitude", "fixed"))
GOOD = VectorSet.generate(BLOCK)
POSITIVE = np.arange(64) % 16
WEAK = VectorSet.from_stimuli(BLOCK, [Stimulus("positive", {"in.a": POSITIVE, "in.b": POSITIVE})])

# The stranger's design, with a line for each case, and code that its parameter turns off.
SOURCE = """\
`include "limits.svh"
module magnitude #(parameter bit NEGATE = 1) (
  input logic clk, rst, s_valid, m_ready,
  input logic [11:0] s_data,
  output logic s_ready, m_valid,
  output logic [5:0] m_y, m_b
);
  function automatic int same(input int number);
    return number;
  endfunction
  localparam int TOP = same(5);
  wire [5:0] a = s_data[5:0];
  wire unused = ^s_data;
  assign s_ready = !m_valid || m_ready;
  if (NEGATE) begin : g_off
    assign m_b = a + a;
  end else begin : g_on
    always_ff @(posedge clk) if (s_ready) m_b <= 6'(same(32'(s_data[11:6])));
  end
  always_ff @(posedge clk) begin
    if (rst) m_valid <= 1'b0;
    else if (s_ready) m_valid <= s_valid;
    if (s_ready) begin
      if (NEGATE)
        m_y <= ~a;
      else if (a == 6'b100000)
        m_y <= `LARGEST;
      else if (a[TOP])
        m_y <= -a;
      else
        m_y <= a;
    end
  end
endmodule
"""
LINES = SOURCE.splitlines()


def line_of(text):
    (number,) = (i + 1 for i, line in enumerate(LINES) if text in line)
    return number


def design_in(folder, source=SOURCE):
    rtl = planted(BLOCK.reference_rtl(), folder)
    rtl.sources[0].write_text(source)
    return dataclasses.replace(rtl, parameters={"NEGATE": 0})


@pytest.fixture(scope="module")
def rtl(tmp_path_factory):
    return design_in(tmp_path_factory.mktemp("a folder with spaces"))


def test_faults_lie_only_in_code_that_the_parameters_elaborate(rtl):
    design = ElaboratedDesign(rtl)
    lines = {fault.line for fault in find_faults(design)}
    assert {line_of("`LARGEST"), line_of("-a"), line_of("return"), line_of("6'(same")} <= lines
    assert not {line_of("a + a"), line_of("~a"), line_of("localparam")} & lines
    assert {line for _, line in dead_lines(design)} == {line_of("~a") - 1, line_of("~a")}


def test_faults_reach_a_library_and_an_include_that_a_define_names(tmp_path):
    moved = "m_y <= -a;"
    (tmp_path / "negate.svh").write_text(moved)
    rtl = design_in(tmp_path / "rtl", SOURCE.replace(moved, "`include `NEGATION"))
    (tmp_path / "cells.sv").write_text("module magnitude; endmodule")
    rtl = dataclasses.replace(
        rtl,
        sources=(tmp_path / "cells.sv", *rtl.sources),
        library_files=(tmp_path / "cells.sv",),
        defines={"NEGATION": f'"{tmp_path}/negate.svh"'},
    )
    design = ElaboratedDesign(rtl)
    fault = next(f for f in find_faults(design) if f.replacement == "(a)")
    assert (fault.path, fault.line) == (tmp_path / "negate.svh", 1)
    mutant = ElaboratedDesign(with_fault(design, fault, tmp_path / "mutant"))
    assert "m_y <= ((a));" in mutant.files.values()


@pytest.mark.slow
def test_weak_vectors_leave_lines_branches_and_toggles_uncovered(rtl, verilator, tmp_path):
    good, weak = hwmodel.coverage(GOOD, rtl), hwmodel.coverage(WEAK, rtl, out=tmp_path)
    assert (good.passed, good.line["share"], good.branch["share"]) == (True, 1, 1)
    assert weak.passed
    assert [
        (own["file"], own["text"]) for own in weak.line["uncovered"] if "m_y" in own["text"]
    ] == [(str(rtl.sources[0]), text) for text in ("m_y <= `LARGEST;", "m_y <= -a;")]
    assert line_of("~a") in [own["line"] for own in weak.line["excluded"]]
    assert weak.branch["share"] < 1
    assert weak.toggle["share"] < good.toggle["share"]
    assert {own["file"] for own in weak.toggle["uncovered"]} == {str(rtl.sources[0])}
    stored = json.loads((tmp_path / "coverage.json").read_text())
    assert (stored["format_version"], stored["line"]) == (1, weak.line)


@pytest.mark.slow
def test_lines_follow_an_edit_that_changes_no_token(verilator, tmp_path):
    moved = hwmodel.coverage(WEAK, design_in(tmp_path, "// new\n\n" + SOURCE))
    assert line_of("-a") + 2 == moved.line["uncovered"][-1]["line"]


@pytest.fixture(scope="module")
def mutated(rtl, verilator):
    return [hwmodel.mutate(vectors, rtl, mutants=999) for vectors in (GOOD, WEAK)]


def test_weak_vectors_let_mutants_survive_that_good_ones_kill(mutated, rtl):
    good, weak = mutated
    assert rtl.sources[0].read_text() == SOURCE
    assert len(good.mutants) == good.faults == sum(good.counts.values()) > 30
    assert (good.passed, good.survivors) == (True, [])
    assert not weak.passed
    lost = {(own["line"], own["original"], own["mutated"]) for own in weak.survivors}
    assert {(line_of("-a"), "-a", "(a)"), (line_of("6'b1000"), "a == 6'b100000", "1'b0")} <= lost
    assert {own["file"] for own in weak.survivors} == {str(rtl.sources[0])}


def test_survivors_can_be_tried_on_better_vectors(mutated, rtl):
    lost = mutated[1].survivors
    again = hwmodel.mutate(GOOD, rtl, retry=lost)
    assert [own["mutated"] for own in again.mutants] == [own["mutated"] for own in lost]
    assert again.counts["killed"] == len(lost)


def test_hangs_are_kills_and_faults_in_unused_logic_are_not(mutated):
    mutants = mutated[0].mutants
    assert any("timeout" in own["failure"] for own in mutants if own["outcome"] == "killed")
    assert {own["line"] for own in mutants if own["outcome"] == "unchanged"} == {line_of("unused")}


def test_a_fault_behind_the_switch_acts_as_it_does_in_the_text(mutated, rtl, tmp_path):
    design = ElaboratedDesign(rtl)
    fault = next(f for f in find_faults(design) if f.original == "`LARGEST")
    (switched,) = (own for own in mutated[0].mutants if fault.to_dict().items() <= own.items())
    alone = hwmodel.cosim(GOOD, with_fault(design, fault, tmp_path), bench="plain")
    assert "expected 31, actual 30" in switched["failure"]
    assert "expected 31, actual 30" in alone.failure


def test_a_design_that_fails_is_neither_measured_nor_mutated(verilator, tmp_path):
    broken = design_in(tmp_path, SOURCE.replace("<= -a", "<= a"))
    measured, mutants = hwmodel.coverage(GOOD, broken), hwmodel.mutate(GOOD, broken)
    assert (measured.passed, measured.line) == (False, None)
    assert (mutants.passed, mutants.mutants) == (False, [])
    assert "no fault injected" in mutants.failure


def test_the_command_lists_survivors_and_fails(verilator, tmp_path):
    block = hwmodel.create("block", "box-plus")
    zeros = Stimulus("zeros", {"in.a": [0] * 99, "in.b": [0] * 99})
    VectorSet.from_stimuli(block, [zeros]).save(tmp_path / "weak")
    options = ["--vectors", "weak", "--mutants", 6, "--out", "out"]
    done = command("mutate", "--dut", ROOT / "tests/duts/my_boxplus.toml", *options, cwd=tmp_path)
    stored = json.loads((tmp_path / "out" / "mutation.json").read_text())
    assert (done.returncode, stored["format_version"], len(stored["mutants"])) == (1, 1, 6)
    assert stored["survivors"]
    assert all(f"{own['file']}:{own['line']}: " in done.stdout for own in stored["survivors"])


def test_bad_input_is_refused(rtl):
    with pytest.raises(hwmodel.InputError, match="mutants must be"):
        hwmodel.mutate(GOOD, rtl, mutants=0)
    with pytest.raises(hwmodel.InputError, match="VHDL"):
        hwmodel.coverage(GOOD, dataclasses.replace(rtl, sources=["magnitude.vhd"]))
