"""Faulty designs that a lax tool, or a plausible slip in a DUT file, would let pass."""

import subprocess

import pytest
from typer.testing import CliRunner

import hwmodel
from dut_files import FOLDER, SMALL_EXAMPLE, VHDL, cosim, need, tables, written
from hwmodel.cli import app

END = "endmodule"
VERILOG = (FOLDER / "my_boxplus.v").read_text()


def make(path, folder, simulator):
    dut = hwmodel.load_dut(path)
    hwmodel.write_testbench(
        hwmodel.vectors_for(dut.block(), dut.rtl()), folder, dut.rtl(), simulator
    )
    return subprocess.run(["make"], cwd=folder, capture_output=True, text=True)


def test_the_last_architecture_is_the_one_that_runs(tmp_path):
    text = (FOLDER / "my_boxplus.vhd").read_text()
    later = text[: text.index("entity")] + text[text.index("architecture") :]
    later = later.replace("architecture rtl", "architecture fast").replace("0) /= (b", "0) = (b")
    path = written(tmp_path, VHDL | {"sources": ["my_boxplus.vhd", "later.vhd", "late.vhd"]})
    # A package may still be listed after its users.
    package = "package late is constant ONE : integer := 1; end package;"
    (path.parent / "later.vhd").write_text(f"use work.late.all;\n{later}")
    (path.parent / "late.vhd").write_text(package)
    assert cosim(path, simulator="ghdl").fault == "mismatch"


@pytest.mark.usefixtures("verilator")
def test_two_modules_of_one_name_are_refused(tmp_path):
    path = written(tmp_path, SMALL_EXAMPLE | {"sources": ["my_boxplus.v", "again.v"]})
    (path.parent / "again.v").write_text(VERILOG.replace("? ~v :", "? v :"))
    with pytest.raises(hwmodel.InputError, match=r"(?i)duplicate"):
        cosim(path)


@pytest.mark.parametrize("bench", ["plain", "python"])
def test_markers_are_noise_between_beats_unless_the_file_says_not(bench, tmp_path):
    given = tables("packets")
    path = written(tmp_path, given)
    source, marks = path.parent / "protocols.sv", "{out_sop, out_eop, out_keep} <= {in_sop,"
    text = source.read_text().replace(marks, f"{marks[:-1]} || (out_sop && !out_valid) === 1,")
    source.write_text(text)
    assert cosim(path, simulator="icarus", bench=bench).fault == "framing"
    quiet = given["streams"] | {"in": given["streams"]["in"] | {"noise": False}}
    written(tmp_path, given | {"streams": quiet})
    source.write_text(text)
    assert cosim(path, simulator="icarus", bench=bench).passed


def test_an_include_of_two_meanings_is_refused(tmp_path):
    given = SMALL_EXAMPLE | {"sources": ["my_boxplus.v", "other/empty.v"]}
    edit = "module my_boxplus", '`include "defs.vh"\nmodule my_boxplus'
    folder = written(tmp_path, given, edit).parent
    (folder / "other").mkdir()
    for name, text in {"other/empty.v": "", "other/defs.vh": "// a\n", "defs.vh": "// b\n"}.items():
        (folder / name).write_text(text)
    with pytest.raises(hwmodel.InputError, match=r"defs.vh.* could mean"):
        cosim(folder / "dut.toml", simulator="icarus")
    with pytest.raises(hwmodel.InputError, match=r"defs.vh.* could mean"):
        make(folder / "dut.toml", tmp_path / "bench", "icarus")
    settled = written(tmp_path, given | {"include_folders": ["other"]}, edit)
    assert cosim(settled, simulator="icarus").passed


def test_a_false_define_undoes_that_of_a_list(tmp_path):
    given = SMALL_EXAMPLE | {"sources": ["list.f"], "defines": {"SIM": False}}
    path = written(tmp_path, given)
    (path.parent / "list.f").write_text("+define+SIM+KEPT\nmy_boxplus.v\n")
    assert hwmodel.load_dut(path).rtl().defines == {"KEPT": ""}


@pytest.mark.parametrize(
    ("given", "simulator", "edit"),
    [
        (SMALL_EXAMPLE, "icarus", (END, f'initial #500 $error("odd");\n{END}')),
        (VHDL, "ghdl", ("m_valid <= full;", 'm_valid <= full; assert now > 0 ns report "odd";')),
    ],
    ids=["icarus", "ghdl"],
)
def test_a_failed_assertion_of_the_design_fails(given, simulator, edit, tmp_path):
    path = written(tmp_path, given, edit)
    assert "odd" in cosim(path, simulator=simulator).failure
    done = make(path, tmp_path / "bench", simulator)
    assert (done.returncode != 0, "odd" in done.stdout, "PASS" in done.stdout) == (
        True,
        True,
        False,
    )
    assert "<failure" in (tmp_path / "bench" / "results.xml").read_text()


def test_a_written_bench_resets_the_design_and_states_its_limits(tmp_path):
    need("iverilog")
    streams = SMALL_EXAMPLE["streams"]
    given = SMALL_EXAMPLE | {"streams": streams | {"in": dict(streams["in"])}}
    del given["streams"]["in"]["ready"]
    done = make(written(tmp_path, given), tmp_path / "a", "icarus")
    assert (done.returncode, "Limit: an input has no ready" in done.stdout) == (0, True)
    assert "Passed: resets" in done.stdout


@pytest.mark.parametrize("options", [[], ["--out=elsewhere"]])
def test_a_dut_file_with_a_slip_keeps_no_earlier_pass(options, tmp_path, monkeypatch):
    need("iverilog")
    monkeypatch.chdir(tmp_path)
    for passes, given in ((True, SMALL_EXAMPLE), (False, SMALL_EXAMPLE | {"clok": "aclk"})):
        words = ["cosim", f"--dut={written(tmp_path, given)}", "--simulator=icarus", *options]
        assert (CliRunner().invoke(app, words).exit_code == 0) == passes
        assert len([*tmp_path.rglob("cosim.j*")]) == 2 * passes
