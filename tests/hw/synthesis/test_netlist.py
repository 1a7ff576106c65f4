"""`synth` simulates what Yosys built."""

import dataclasses
import json
import subprocess

import pytest

import hwmodel
from dut_files import SMALL_EXAMPLE, need, written
from helpers import ROOT, SMALL_BLOCKS, blocks_with, command, sample
from hwmodel.hw.synthesis import cells, mapping
from hwmodel.hw.synthesis.netlist import TOP, Netlist
from hwmodel.hw.synthesis.yowasp import YOSYS

EVERY_CELL = ROOT / "tests" / "duts" / "every_cell.sv"
SIDE_BY_SIDE = """
module bench;
  reg clk = 0;
  reg [63:0] x = 0;
  wire [547:0] wanted, given;
  every_cell rtl (clk, x, wanted[431:0], wanted[527:432], wanted[547:528]);
  built netlist (clk, x, given[431:0], given[527:432], given[547:528]);
  initial begin
    repeat (1200) begin
      #1 x = {$random, $random} & ~(64'($random % 4 != 0) << 62);
      #1 if (wanted !== given) $fatal(1, "differ in %h", wanted ^ given);
      #1 clk = !clk;
      #1 if (wanted !== given) $fatal(1, "differ in %h", wanted ^ given);
    end
    $display("equal");
  end
endmodule
"""


@pytest.mark.slow
def test_the_models_of_the_cells_act_as_the_rtl_that_was_mapped_to_them(tmp_path):
    need("iverilog")
    rtl = hwmodel.Rtl("every_cell", (EVERY_CELL,), {}, clock="clk", reset=None)
    YOSYS.prepare()
    netlist = mapping.map_design(mapping.yosys_inputs(rtl), tmp_path, 4096, 900).netlist
    assert netlist.counts().keys() == cells._MODELS.keys()
    rams = [cell["parameters"] for cell in netlist.cells.values() if cell["type"] == "DP16KD"]
    assert {int(ram["DATA_WIDTH_B"], 2) for ram in rams} == {1, 2, 4, 9, 18, 36}
    assert len({ram.get(f"WRITEMODE_{p}") for ram in rams for p in "AB"} - {None}) == 3
    assert {ram["RESETMODE"] for ram in rams} == {"SYNC", "ASYNC"}
    text = cells.netlist_text(netlist, dataclasses.replace(rtl, top="built"))
    (tmp_path / "bench.sv").write_text(text + SIDE_BY_SIDE)
    subprocess.run(["iverilog", "-g2012", "bench.sv", EVERY_CELL], cwd=tmp_path, check=True)
    done = subprocess.run(["vvp", "a.out"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "equal\n"


@pytest.mark.parametrize(
    ("kind", "parameters", "pins", "reason"),
    [
        ("EHXPLLL", {}, {}, "u_cell is a EHXPLLL"),
        ("DP16KD", {"REGMODE_A": "OUTREG"}, {}, "has REGMODE_A = OUTREG"),
        ("DP16KD", {}, {"CSB1": [2]}, "uses its pin CSB1"),
        ("MULT18X18D", {"REG_OUTPUT_CLK": "CLK0"}, {}, "sets REG_OUTPUT_CLK"),
        ("TRELLIS_FF", {"LSRMODE": "PRLD"}, {}, "has LSRMODE = PRLD"),
    ],
)
def test_a_cell_or_a_mode_with_no_model_is_refused(kind, parameters, pins, reason, tmp_path):
    cell = {"type": kind, "parameters": parameters, "connections": pins}
    path = tmp_path / "cells.json"
    path.write_text(json.dumps({"modules": {TOP: {"cells": {"u_dut.u_cell": cell}, "ports": {}}}}))
    with pytest.raises(cells.NoModelError, match=reason):
        cells.netlist_text(Netlist(path), hwmodel.create("block", "box-plus").reference_rtl())


# In simulation each `flip` stays 0.
BUILT_OTHERWISE = {
    "a comparison with X": """
        wire marked = s_data[0] ? 1'bx : 1'b1;
        wire flip = s_data[0] && marked === 1'b1;""",
    "a read that meets a write": """
        (* no_rw_check *) reg [7:0] ram[0:511];
        reg [7:0] word = 0;
        initial for (integer i = 0; i < 512; i = i + 1) ram[i] = 0;
        always @(posedge aclk) begin
          if (s_valid) ram[{m_ready, s_data}] <= {8{word != 0}};
          if (s_valid) word <= ram[{s_valid, s_data}];
        end
        wire flip = word != 0;""",
}


@pytest.mark.parametrize("name", sample(BUILT_OTHERWISE, 2))
def test_rtl_that_simulates_right_and_is_built_wrong_fails(name, tmp_path):
    need("iverilog")
    edits = (
        ("  assign s_ready", f"{BUILT_OTHERWISE[name]}\n  assign s_ready"),
        ("<= y", "<= y ^ flip"),
    )
    path = written(tmp_path, SMALL_EXAMPLE | {"simulator": "icarus"}, *edits)
    done = command("synth", "--dut", path, "--out", "out", cwd=tmp_path)
    assert done.returncode == 1, done.stdout + done.stderr
    assert "the netlist that Yosys built fails where the RTL passes" in done.stdout
    verdict = json.loads((tmp_path / "out" / "synth.json").read_text())
    assert (verdict["passed"], verdict["cosim"]["passed"], verdict["mhz"]) == (False, True, None)
    assert "mismatch" in verdict["netlist"]["failure"]
    assert "TRELLIS_FF" in (tmp_path / "out" / "netlist.sv").read_text()


def test_yosys_gets_data_files_library_files_and_the_synthesiser_s_view(tmp_path):
    need("iverilog")
    folder, codes = tmp_path / "design", [*range(8), *range(-8, 0)]
    body = f"""
      reg [3:0] sizes[0:15], negated[0:15];
      initial $readmemh("../sizes.hex", sizes);
      initial $readmemh("{tmp_path}/negated.hex", negated);
      reg [3:0] same[0:15];
      initial $readmemh("tables/same.hex", same);
      wire [3:0] least;
      smaller u_smaller (sizes[same[a]], sizes[b], least);
      // synthesis translate_off
      always @(posedge aclk or negedge aclk) if (least > 7) $error("too large");
      // synthesis translate_on
    """
    edits = (
        ("  wire [W-1:0] least = size(a) < size(b) ? size(a) : size(b);", body),
        ("a[W-1] ^ b[W-1] ? -least", "a[3] ^ b[3] ? negated[least]"),
    )
    dut = hwmodel.load_dut(written(folder, SMALL_EXAMPLE, *edits))
    (folder / "sizes.hex").write_text("".join(f"{min(abs(code), 7):x}\n" for code in codes))
    (tmp_path / "negated.hex").write_text("".join(f"{-code % 16:x}\n" for code in codes))
    (dut.path.parent / "tables").mkdir()
    (dut.path.parent / "tables" / "same.hex").write_text("".join(f"{n:x}\n" for n in range(16)))
    library = folder / "library.v"
    library.write_text(
        "module smaller(input [3:0] a, b, output [3:0] y); assign y = a < b ? a : b; endmodule\n"
        "module my_boxplus; endmodule\n"
    )
    rtl = dut.rtl(dut.block())
    rtl = dataclasses.replace(rtl, sources=(*rtl.sources, library), library_files=(library,))
    result = hwmodel.synthesise(dut.block(), rtl, route=False, simulator="icarus")
    assert (result.failures, result.passed) == ([], True)
    with pytest.raises(hwmodel.InputError, match="no source for the trusted cell vendor_ram"):
        hwmodel.synthesise(dut.block(), dataclasses.replace(rtl, trusted=("vendor_ram",)))


@pytest.mark.slow
@pytest.mark.parametrize("name", blocks_with("descrambler"))
def test_the_netlist_of_each_reference_block_passes_every_check(name, verilator):
    result = hwmodel.synthesise(hwmodel.create("block", name, **SMALL_BLOCKS[name]), route=False)
    assert (result.failures, result.latches, result.passed) == ([], 0, True)
    assert result.netlist.frames["full rate"] == result.cosim.frames
