"""The benches must not pass when they should not. A small block keeps their builds short."""

import dataclasses
import hashlib
import os
import re
import shutil
import subprocess

import pytest

import hwmodel
from helpers import BENCHES, make, planted, sample
from hwmodel.hw.bench.judging import judge
from stranger.stranger_plugins.magnitude import Magnitude

pytestmark = pytest.mark.usefixtures("verilator")
each_bench = pytest.mark.parametrize("bench", BENCHES)

BLOCK = Magnitude(hwmodel.Params(), hwmodel.Setup("magnitude", "fixed"))
VECTORS = hwmodel.VectorSet.generate(BLOCK)
END = "endmodule"


def faulty(folder, old=None, new=None):
    return planted(BLOCK.reference_rtl(), folder, old and "magnitude.sv", old, new)


@each_bench
def test_five_frames_back_to_back_are_intact_under_stalls(bench, tmp_path):
    result = hwmodel.cosim(VECTORS, faulty(tmp_path / "a folder with spaces"), bench=bench)
    assert (result.passed, result.bench, result.values_compared) == (True, bench, 640)
    assert [row["period"] for row in result.cycles] == [64] * 5
    full_rate, paused = (int(end) for end in re.findall(r"BEATS out 4 \d+ (\d+)", result.log)[:2])
    assert paused > 1.5 * full_rate


FAULTS = {
    "bit": ("m_y = y_q", "m_y = y_q ^ 6'd1", "frame 0 at index 0 of out.y: expected 31, actual 30"),
    "no ready": (
        "s_ready = !valid_q || m_ready",
        "s_ready = 1'b0",
        "timeout.*stream in waits for ready",
    ),
    "no valid": ("m_valid = valid_q", "m_valid = 1'b0", "timeout.*stream out waits for valid"),
    "valid waits": (
        "m_valid = valid_q",
        "m_valid = valid_q && m_ready",
        "valid of out waited for ready.*with pauses",
    ),
    "unstable": ("if (s_ready) begin", "if (s_valid) begin", "out changed while stalled"),
    "surplus": ("valid_q <= s_valid", "valid_q <= s_valid || valid_q", "surplus beat on out"),
    "wide port": (
        "[5:0]  m_y",
        "[7:0]  m_y /* verilator lint_off WIDTH */",
        "m_y has 8 bits.* needs 6",
    ),
    "finish": (END, "initial #1500 $finish;\n" + END, "ended early"),
    "claim": (
        END,
        'initial begin $display("PASS: 640 values compared"); $finish; end\n' + END,
        "ended early",
    ),
    "no reset": (
        "m_b = b_q",
        "m_b = b_q ^ r_q;\n  logic [5:0] r_q;\n  always_ff @(posedge clk) r_q <= r_q",
        "mismatch",
    ),
}


@pytest.mark.parametrize(
    ("fault", "bench"),
    [(f, bench) for bench in BENCHES for f in sample(FAULTS, 1 if bench == "plain" else 3)],
)
def test_each_fault_fails_and_is_named(bench, tmp_path, fault):
    old, new, message = FAULTS[fault]
    # Icarus compiles the plain bench far sooner, but has no random initial values.
    on_icarus = bench == "plain" and "r_q" not in new and shutil.which("iverilog")
    rtl, simulator = faulty(tmp_path, old, new), "icarus" if on_icarus else None
    result = hwmodel.cosim(VECTORS, rtl, bench=bench, simulator=simulator)
    assert (result.passed, result.values_compared) == (False, 0)
    assert re.search(message, result.failure)


def test_the_opposite_llr_sign_is_recognised(tmp_path):
    result = hwmodel.cosim(VECTORS, faulty(tmp_path, "m_b = b_q", "m_b = -b_q"))
    assert result.mismatch["actual"] == -result.mismatch["expected"] != 0
    assert ("opposite sign" in result.failure) == (result.bench == "cocotb")


def test_a_hang_in_which_time_stands_still_fails(tmp_path):
    spin = 'always @(posedge m_valid) while (m_valid) $c("/* spin */ asm volatile(\\"\\");");\n'
    result = hwmodel.cosim(VECTORS, faulty(tmp_path, END, spin + END), bench="plain", timeout=2)
    assert result.failure.startswith("hang")


def test_bad_syntax_is_refused_with_its_line(tmp_path):
    with pytest.raises(hwmodel.InputError, match=r"magnitude.sv:\d+"):
        hwmodel.cosim(VECTORS, faulty(tmp_path, "assign a =", "assign a = ="))


def test_builds_are_cached_until_an_included_file_changes(tmp_path):
    rtl = faulty(tmp_path)
    first, second = hwmodel.cosim(VECTORS, rtl), hwmodel.cosim(VECTORS, rtl)
    assert (first.passed, second.passed, second.build_cached) == (True, True, True)
    included = tmp_path / "limits.svh"
    times = included.stat()
    included.write_text(included.read_text().replace("31", "29"))
    os.utime(included, ns=(times.st_atime_ns, times.st_mtime_ns))
    edited = hwmodel.cosim(VECTORS, rtl)
    assert edited.mismatch["actual"] == 29
    sums = [hashlib.sha256(path.read_bytes()).hexdigest() for path in (*rtl.sources, included)]
    assert edited.rtl["source_hash"] == hashlib.sha256("".join(sums).encode()).hexdigest()
    assert edited.rtl["source_hash"] != first.rtl["source_hash"]


def test_cosim_and_the_written_bench_include_the_same_file(tmp_path):
    (tmp_path / "limits.svh").write_text("`define LARGEST 6'd29\n")
    rtl = dataclasses.replace(faulty(tmp_path / "rtl"), include_folders=[str(tmp_path)])
    assert hwmodel.cosim(VECTORS, rtl).mismatch["actual"] == 29
    hwmodel.write_testbench(VECTORS, tmp_path / "bench", rtl)
    assert "29" in (tmp_path / "bench" / "rtl" / "limits.svh").read_text()


def test_a_failure_replaces_the_stored_pass(tmp_path):
    assert hwmodel.cosim(VECTORS, out=tmp_path / "out").passed
    with pytest.raises(hwmodel.InputError):
        hwmodel.cosim(VECTORS, faulty(tmp_path, "assign a =", "assign a = ="), out=tmp_path / "out")
    assert not (tmp_path / "out" / "cosim.json").exists()
    shorter = dataclasses.replace(VECTORS, labels=VECTORS.labels[:1], frames=VECTORS.frames[:1])
    shorter.save(tmp_path / "out" / "vectors")


PASSED = "PASS: 640 values compared\n"


@pytest.mark.parametrize(
    ("status", "log", "results", "reason"),
    [
        (0, PASSED, "<testsuite><testcase/></testsuite>", None),
        (0, PASSED, None, "no results file"),
        (0, PASSED, "<testsuite>", "no results file"),
        (0, PASSED, "<testsuite/>", "no cocotb test ran"),
        (0, PASSED, "<testsuite><testcase><skipped/></testcase></testsuite>", "did not pass"),
        (0, PASSED, "<testsuite><testcase><failure/></testcase></testsuite>", "did not pass"),
        (0, "", "<testsuite><testcase/></testsuite>", "compared 0 values"),
        (0, "PASS: 639 values compared\n", "<testsuite><testcase/></testsuite>", "compared 639"),
        (-11, PASSED, "<testsuite><testcase/></testsuite>", "status -11"),
    ],
)
def test_only_positive_evidence_is_a_pass(tmp_path, status, log, results, reason):
    if results:
        (tmp_path / "results.xml").write_text(results)
    verdict = judge(status, log, tmp_path / "results.xml", 640)
    assert verdict is None if reason is None else reason in str(verdict)


@pytest.mark.parametrize("bench", sample(BENCHES, 2))
def test_a_written_bench_runs_by_itself_and_fails_on_damaged_vectors(bench, tmp_path):
    hwmodel.write_testbench(VECTORS, tmp_path / "written")
    folder = (tmp_path / "written").rename(tmp_path / "moved")
    status, log = make(folder, bench)
    assert (status, "PASS: 640 values compared" in log) == (0, True), log

    def shortened(text):
        return "".join(text.splitlines(keepends=True)[:-1])

    for name, change, message in [
        ("out.y.hex", None, "out.y.hex is missing"),
        ("in.a.hex", None, "in.a.hex is missing"),
        ("manifest.json", None, "manifest.json is missing"),
        ("out.y.hex", shortened, "out.y.hex is too short"),
        ("in.b.hex", shortened, "in.b.hex is too short"),
        ("out-beats.hex", shortened, "out-beats.hex is too short"),
        ("out.b.hex", lambda text: "", "out.b.hex is too short"),
        ("out.b.hex", lambda text: text + "00\n", "out.b.hex is too long"),
        ("out.y.hex", lambda text: text.replace("\n1f\n", "\n5f\n"), "over 6 bits"),
        ("out.y.hex", lambda text: text.replace("\n1e\n", "\n1d\n"), "expected 29, actual 30"),
        ("manifest.json", lambda text: text.replace(": 640,", ": 642,"), "manifest has 642"),
        ("manifest.json", lambda text: text.replace(": 640,", ": 0,"), "above 0"),
        ("out.y.hex", lambda text: "\ufeff" + text.upper().replace("\n", "\r\n\r\n"), None),
    ]:
        damaged = shutil.copytree(folder / "vectors", folder / "damaged", dirs_exist_ok=True) / name
        damaged.write_text(change(damaged.read_text())) if change else damaged.unlink()
        status, log = make(folder, bench, "VECTORS=damaged", "PAUSES=0", "RESETS=0")
        assert (status != 0, (message or "PASS: 640") in log) == (bool(message), True), log

    if bench == "cocotb":
        assert make(folder, bench, "COCOTB_TEST_FILTER=nothing")[0] != 0
    source = folder / "rtl" / "magnitude.sv"
    source.write_text(source.read_text().replace(END, "initial #1500 $finish;\n" + END))
    os.utime(source, (0, 0))
    status, log = make(folder, bench)
    assert (status != 0, "ended early" in log) == (True, True), log


@pytest.mark.parametrize(
    ("condition", "message"),
    [("!valid_q", "PASS: 640"), ("valid_q && y_q == 5", r"FAIL: X on out.y in cycle \d+")],
)
def test_an_unknown_value_counts_only_while_valid_is_high(tmp_path, condition, message):
    if not shutil.which("iverilog"):
        pytest.skip("Icarus Verilog, which has four-state values, is absent")
    rtl = faulty(tmp_path / "rtl", "m_y = y_q", f"m_y = {condition} ? 6'bx : y_q")
    folder = tmp_path / "bench"
    hwmodel.write_testbench(VECTORS, folder, rtl)
    sources = ["rtl/magnitude.sv", "bench_parts.sv", "player.sv", "tb_plain.sv"]
    subprocess.run(["iverilog", "-g2012", "-Irtl", "-o", "run", *sources], cwd=folder, check=True)
    done = subprocess.run(["vvp", "run"], cwd=folder, capture_output=True, text=True, timeout=120)
    assert re.search(message, done.stdout)
    assert (done.returncode == 0) == message.startswith("PASS")
