"""The exported library and scoreboard, from C and on Verilator."""

import ctypes
import itertools
import os
import re
import signal
import subprocess

import numpy as np
import psutil
import pytest

import hwmodel
from helpers import SMALL_BLOCKS, command, planted, sample
from hwmodel import VectorSet

CODES = np.ctypeslib.ndpointer(np.int64)


def make(folder, *goals):
    done = subprocess.run(["make", "-C", folder, *goals], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


class Library:
    """The C functions, on one handle."""

    def __init__(self, folder, vectors=None):
        self.c = c = ctypes.CDLL(str(folder / "libhwmodel.so"))
        c.hwmodel_open.restype, c.hwmodel_message.restype = ctypes.c_void_p, ctypes.c_char_p
        for function in (c.hwmodel_push_array, c.hwmodel_get_array):
            function.argtypes = ctypes.c_void_p, ctypes.c_char_p, CODES, ctypes.c_int
        before = set(psutil.Process().children())
        self.handle = ctypes.c_void_p(c.hwmodel_open(vectors and os.fsencode(vectors)))
        self.child = next(iter(set(psutil.Process().children()) - before), None)

    def call(self, name, *arguments):
        return getattr(self.c, f"hwmodel_{name}")(self.handle, *arguments)

    def run(self, **inputs):
        for name, codes in inputs.items():
            self.call("push_array", f"in.{name}".encode(), np.array(codes, np.int64), len(codes))
        return self.call("run"), self.call("message").decode()

    def result(self, key=b"out.y"):
        codes = np.zeros(self.call("length", key), np.int64)
        assert self.call("get_array", key, codes, len(codes)) == 0
        return codes.tolist()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / 'a "model" ??/ é'
    hwmodel.export(VectorSet.generate(hwmodel.create("block", "box-plus")), path)
    status, log = make(path, "c")
    assert (status, "PASS: 64 values" in log, "warning" in log) == (0, True, False), log
    return path


@pytest.fixture
def library(folder):
    opened = Library(folder)
    yield opened
    opened.call("close")
    assert not opened.child.is_running()


def test_bad_input_gives_a_status_and_a_reason_and_the_next_frame_runs(library):
    for inputs, reason in [
        ({"a": [99], "b": [1]}, "run from -32 to 31"),
        ({"a": [1]}, "in.b is missing"),
        ({"a": [1], "b": [1, 2]}, "equally long"),
        ({"a": [1], "b": [1], "c": [1]}, "'in.c' is no input"),
    ]:
        status, message = library.run(**inputs)
        assert (status, reason in message, library.call("length", b"out.y")) == (2, True, -1)
    assert library.call("push_array", b"in.a", np.zeros(1, np.int64), -5) == 2
    assert library.run(a=[1], b=[1])[0] == 2
    many = np.resize([-7, 9], 300_000)
    assert library.run(a=many, b=0 * many + 8) == (0, "")
    assert library.result() == np.resize([-7, 8], 300_000).tolist()
    assert library.call("get_array", b"out.y", np.zeros(1, np.int64), 1) == 2


@pytest.mark.parametrize(
    ("sent", "reason"), [(signal.SIGKILL, "has ended"), (signal.SIGSTOP, "no answer in time")]
)
def test_a_model_that_dies_or_hangs_gives_a_status(library, sent, reason):
    library.call("set_timeout", 1)
    library.child.send_signal(sent)
    for _ in range(2):
        status, message = library.run(a=[1], b=[2])
        assert (status, reason in message) == (3, True)


def test_a_model_that_cannot_start_says_why(folder, tmp_path, monkeypatch):
    status, message = Library(folder, tmp_path).run(a=[1], b=[2])
    assert (status, "manifest.json" in message) == (2, True)
    monkeypatch.setenv("HWMODEL_PYTHON", str(tmp_path / "none"))
    status, message = Library(folder).run(a=[1], b=[2])
    assert (status, "Set HWMODEL_PYTHON" in message) == (3, True)


def with_a_wrong_output(rtl, folder):
    """Invert a bit of the first output, in one cycle of 61."""
    copy = planted(rtl, folder)
    port = next(iter(rtl.streams["out"].fields.values())).partition("[")[0]
    top = folder / f"{rtl.top}.sv"
    header, body = top.read_text().split("\n);\n", 1)
    body = re.sub(
        rf"(?<![.\w]){port}\b", "sound", re.sub(rf"\.{port}\b(?! *\()", f".{port}({port})", body)
    )
    fault = f"logic [$bits({port})-1:0] sound;\nint ticks = 0;\n"
    fault += "always @(posedge clk_i) ticks <= ticks + 1;\n"
    fault += f"assign {port} = sound ^ $bits({port})'(ticks % 61 == 60);"
    top.write_text(f"{header}\n);\n{fault}\n{body}")
    return copy


@pytest.mark.parametrize("name", sample(hwmodel.plugin_names("block"), 20))
def test_the_scoreboard_passes_the_reference_rtl_and_fails_a_fault(name, tmp_path, verilator):
    block = hwmodel.create("block", name, **SMALL_BLOCKS[name])
    stimuli = itertools.islice(block.stimuli(hwmodel.StimulusRequest()), 16)
    vectors = VectorSet.from_stimuli(block, stimuli)
    assert hwmodel.export(vectors, tmp_path / "out") == []
    status, log = make(tmp_path / "out")
    assert (status, f"PASS: {vectors.expected_values} values" in log) == (0, True), log
    hwmodel.export(
        vectors, tmp_path / "out", with_a_wrong_output(block.reference_rtl(), tmp_path / "rtl")
    )
    status, log = make(tmp_path / "out")
    assert (status != 0, "mismatch in frame" in log) == (True, True), log


MISUSE = """
module example;
  import box_plus_pkg::*;
  initial for (int kind = 0; kind < 7; kind++) begin
    box_plus_scoreboard s;
    s = new();
    if (kind != 1) s.write_in_beat(3, -5);
    if (kind == 6) begin
      s.end_frame(); s.write_in_beat(1, 1); s.reset(); s.write_in_beat(3, -5);
    end
    if (kind != 1) s.write_out_beat(-3);
    if (kind != 1) s.end_frame();
    if (kind == 2) s.write_out_beat(-3);
    if (kind inside {3, 4}) s.write_in_beat(1, 1);
    if (kind == 3) s.end_frame();
    if (kind == 5) s.ignore("out.x");
    $display("verdict %0d", s.finish());
    if (kind == 6) $finish;
  end
endmodule
"""


@pytest.mark.slow
def test_missing_surplus_and_unfinished_frames_fail_and_a_reset_does_not(tmp_path, verilator):
    hwmodel.export(VectorSet.generate(hwmodel.create("block", "box-plus")), tmp_path)
    (tmp_path / "example.sv").write_text(MISUSE)
    log = make(tmp_path)[1]
    assert re.findall(r"verdict (\d)", log) == list("1000001"), log
    assert all(words in log for words in ("nothing was", "surplus", "never came", "not called"))


OWN = """
import hwmodel, numpy as np
@hwmodel.register("halver")
class Halver(hwmodel.Block):
    streams = tuple(hwmodel.Stream(n, n, {"x": hwmodel.Format(5)}) for n in ("in", "out"))
    def model(self, inputs):
        return {"out.x": inputs["in.x"] // (2 if len(inputs["in.x"]) > 1 else None)}
    def stimuli(self, request):
        return [hwmodel.Stimulus("all", {"in.x": np.arange(-16, 16)})]
"""


def test_a_user_s_own_block_needs_no_rtl_and_its_errors_come_back(tmp_path):
    (tmp_path / "mine.py").write_text(OWN)
    done = command("--plugins=mine.py", "export", "halver", "--out=out", cwd=tmp_path)
    assert (done.returncode, "no design" in done.stderr) == (0, True)
    assert make(tmp_path / "out", "library")[0] == 0
    library = Library(tmp_path / "out")
    status, message = library.run(x=[1])
    assert (status, "raised TypeError" in message) == (3, True)
    assert (library.run(x=[-3, 9]), library.result(b"out.x")) == ((0, ""), [-2, 4])
    library.call("close")


@pytest.mark.slow
def test_the_example_with_no_design_passes(tmp_path, verilator):
    (tmp_path / "mine.py").write_text(OWN)
    command("--plugins=mine.py", "export", "halver", "--out=out", cwd=tmp_path)
    status, log = make(tmp_path / "out")
    assert (status, "PASS: 32 values" in log) == (0, True), log
