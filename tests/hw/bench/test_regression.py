"""A written bench follows the live sources, takes any set, and speaks the design's numbers."""

import re
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hwmodel
from dut_files import SMALL_EXAMPLE, need, tables, written
from helpers import BENCHES, command, make
from hwmodel.hw.dut import encoding

QUICK = ("icarus", "PAUSES=0", "RESETS=0")


def bench_of(folder, described, *edits):
    need("iverilog")
    file = written(folder, described, *edits)
    done = command("testbench", "--dut", file, "--frames=1", "--out", "bench", cwd=folder)
    assert done.returncode == 0, done.stderr
    return file, folder / "bench"


def replace(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_bench_follows_the_live_sources(tmp_path):
    file, bench = bench_of(tmp_path, SMALL_EXAMPLE)
    source = file.parent / SMALL_EXAMPLE["sources"][0]
    replace(source, "m_data <= ", "m_data <= 1 ^ ")
    status, log = make(bench, *QUICK, "PYTHON=false")
    assert (status != 0, "sources have changed" in log) == (True, True), log
    status, log = make(bench, *QUICK)
    assert (status != 0, "mismatch in frame 0" in log) == (True, True), log
    replace(source, "m_data <= 1 ^ ", "m_data <= ")
    status, log = make(bench, *QUICK)
    assert (status, "Limit" in log) == (0, False), log


@pytest.mark.slow
def test_a_bench_says_when_it_ran_on_its_copy_and_keeps_an_edited_one(tmp_path):
    file, bench = bench_of(tmp_path, SMALL_EXAMPLE)
    status, log = make(shutil.copytree(bench, tmp_path / "far" / "away"), *QUICK)
    assert (status, "ran on its copy" in log) == (0, True), log
    name = SMALL_EXAMPLE["sources"][0]
    replace(bench / "rtl" / name, "endmodule", "endmodule // mine")
    status, log = make(bench, *QUICK)
    assert (status, "the edited copy" in log) == (0, True), log
    replace(file.parent / name, "endmodule", "endmodule // live")
    status, log = make(bench, *QUICK)
    assert (status != 0, "is in the way" in log) == (True, True), log
    assert "// mine" in (bench / "rtl" / name).read_text()


@pytest.mark.slow
def test_a_changed_file_list_counts_as_a_changed_source(tmp_path):
    file, bench = bench_of(tmp_path, tables("minus_zero"))
    (file.parent / "protocols.f").write_text("gone.sv\n")
    status, log = make(bench, *QUICK)
    assert (status != 0, "gone.sv" in log) == (True, True), log


@pytest.mark.parametrize(
    "goal", ["icarus", *(pytest.param(bench, marks=pytest.mark.slow) for bench in BENCHES)]
)
def test_any_set_is_converted_and_a_mismatch_shows_the_designs_numbers(goal, tmp_path):
    described = tables("other_numbers")
    # The design then gives -y, in offset binary with its bits reversed.
    streams = described["streams"]
    described["streams"] = streams | {"out": streams["out"] | {"sign": "opposite"}}
    file, bench = bench_of(tmp_path, described)
    frame = hwmodel.Stimulus("one", {"in.a": np.array([3]), "in.b": np.array([-5])})
    hwmodel.VectorSet.from_stimuli(hwmodel.load_dut(file).block(), [frame]).save(tmp_path / "a set")
    status, log = make(bench, goal, f"VECTORS={tmp_path / 'a set'}")
    assert status != 0
    assert re.search(r"frame 0 at index 0 of out.y: expected 3, actual -3,", log), log


@given(
    st.integers(2, 24),
    st.sampled_from(["twos-complement", "sign-magnitude", "offset-binary"]),
    st.sampled_from(["normal", "reversed"]),
    st.integers(0, 2**24),
)
def test_the_reading_of_a_word_is_its_code(bits, numbers, bit_order, word):
    format, coding = hwmodel.Format(bits), hwmodel.Encoding(numbers=numbers, bit_order=bit_order)
    word %= 1 << bits
    text = f"{word:0{bits}b}"[:: -1 if bit_order == "reversed" else 1]
    top, rest = int(text[0]), int(text[1:], 2)
    expected = {
        "twos-complement": rest - (top << bits - 1),
        "sign-magnitude": -rest if top else rest,
        "offset-binary": rest - (1 - top << bits - 1),
    }[numbers]
    if not (form := encoding.reading(format, coding)):
        assert expected == word - (word >> bits - 1 << bits)
        return
    number = form["base"] + sum(w for bit, w in enumerate(form["weights"]) if word >> bit & 1)
    assert expected == (
        -number if form["sign"] is not None and word >> form["sign"] & 1 else number
    )
