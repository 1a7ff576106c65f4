"""`fit` finds hidden parameters, and fits no bug."""

import csv
import importlib
import json
import tomllib

import pytest

import hwmodel
from helpers import ROOT, command, sample
from hwmodel.fitting import dut_files
from hwmodel.fitting.guesses import Guess
from hwmodel.fitting.recordings import Recorded, isolating
from hwmodel.fitting.search import Search
from hwmodel.hw.dut.pins import Pins


@pytest.fixture
def dut_file(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    write = importlib.import_module("fitting").dut_file

    def written(name, params, told, *edit):
        rtl = hwmodel.create("block", name, **params).reference_rtl()
        path = write(tmp_path / "my design", rtl, name, told)
        for file, old, new in [edit] if edit else []:
            text = path.with_name(file).read_text()
            assert text.count(old) == 1
            path.with_name(file).write_text(text.replace(old, new))
        return path

    return written


HIDDEN = [
    {"model.scaling": "x-(x>>2)", "model.window": 24, "model.training": 4},
    {
        "model.formats.extrinsic.format": "fxp-s6/1",
        "model.formats.extrinsic.rounding": "floor",
        "model.window_start": "training",
        "model.window": 16,
        "streams.in.sign": "opposite",
        "streams.out.sign": "opposite",
    },
]


@pytest.mark.slow
@pytest.mark.parametrize("hidden", HIDDEN)
def test_the_search_finds_several_differences_at_once_and_no_others(hidden):
    block = hwmodel.create("block", "turbo-decoder", k_max=56)
    pins = Pins(block, block.reference_rtl())
    start, vectors, search = Guess(pins, block), hwmodel.vectors_for(block, pins.rtl), Search(900)
    design, frames = start.after(hidden), [*isolating(pins, vectors).frames, *vectors.frames]
    search.start([Recorded(frame, design.variant.words(pins, frame)) for frame in frames])
    assert search.simplest(search.nearest(start), start).differences(start) == hidden
    assert not search.explains(start)


STEPS = [
    {"model.window": "block"},
    {"model.algorithm": "table", "model.formats.extrinsic.format": "s7/1"},
    {"model.normalisation": "subtractive", "model.window_start": "previous"},
    {"streams.out.numbers": "offset-binary"},
]


@pytest.mark.parametrize("step", sample(STEPS, 2))
def test_the_written_file_states_the_guess_from_another_folder(step, dut_file, tmp_path):
    dut = hwmodel.load_dut(dut_file("turbo-decoder", {"k_max": 40}, {"model.k_max": 40}))
    guess = Guess(Pins(dut.block(), dut.rtl()), dut.block()).after(step)
    (tmp_path / "again.toml").write_bytes(dut_files.stating(dut, guess, tmp_path))
    again = hwmodel.load_dut(tmp_path / "again.toml")
    assert Guess(Pins(again.block(), again.rtl()), again.block()).settings == guess.settings


def test_the_command_fits_a_design_and_its_file_passes(dut_file, tmp_path):
    hidden = {"rule": "scaled-min-sum", "scaling": 0.625}
    hidden["formats"] = {"llr": {"format": "s5/2", "rounding": "floor"}}
    path = dut_file("box-plus", hidden, {"streams.out.numbers": "offset-binary"})
    options = "--simulator=icarus", "--workers=1", "--out=out", "--json"
    done = command("fit", "--dut", path, *options, cwd=tmp_path)
    outcome = json.loads(done.stdout)
    assert (done.returncode, outcome["fitted"]) == (0, True)
    fitted = {entry["key"]: entry["fitted"] for entry in outcome["differences"]}
    # A magnitude is rounded, and for that two modes are one.
    rounding = "model.formats.llr.rounding"
    assert {fitted.pop(rounding), *outcome["indistinguishable"][rounding]} == {
        "floor",
        "toward-zero",
    }
    assert fitted == {
        "model.rule": "scaled-min-sum",
        "model.scaling": 0.625,
        "model.formats.llr.format": "fxp-s5/2",
        "streams.out.numbers": "twos-complement",
    }
    low, high = outcome["cost"]["interval"]
    assert -0.5 < low <= outcome["cost"]["db"] <= high < 1
    assert not (tmp_path / "out/nearest.toml").exists()
    again = command(
        "cosim", "--dut=out/fitted.toml", "--simulator=icarus", "--seed=7", cwd=tmp_path
    )
    assert again.returncode == 0


@pytest.mark.slow
def test_what_only_the_fitted_model_s_stimuli_show_is_fitted_in_a_second_round(dut_file, verilator):
    """Sign and magnitude has no word for -32, on which the two overflow rules differ."""
    hidden = {"k_max": 40, "formats": {"llr": {"overflow": "saturate"}}}
    told = {"model.k_max": 40, "streams.in.numbers": "sign-magnitude"}
    outcome = hwmodel.fit(dut_file("turbo-decoder", hidden, told), workers=1)
    assert outcome.fitted
    assert {entry["key"]: entry["fitted"] for entry in outcome.differences} == {
        "model.formats.llr.overflow": "saturate",
        "streams.in.numbers": "twos-complement",
    }


def test_a_bug_is_not_fitted_and_what_differs_is_shown(dut_file, tmp_path):
    bug = "box_plus_unit.sv", "!= b_i[LLR_W-1] ?", "!= b_i[LLR_W-1] && a_i != 5 ?"
    params = {"rule": "offset-min-sum", "formats": {"llr": "s5/2"}}
    path, out = dut_file("box-plus", params, {}, *bug), tmp_path / "out"
    outcome = hwmodel.fit(path, out=out, simulator="icarus")
    assert (outcome.fitted, (out / "fitted.toml").exists()) == (False, False)
    assert tomllib.loads((out / "nearest.toml").read_text())["model"]["rule"] == "offset-min-sum"
    assert 0.95 < outcome.agreement["out.y"]["equal"] < 1
    rows = [*csv.DictReader((out / "outputs.csv").read_text("utf-8-sig").splitlines())]
    wrong = [row for row in rows if row["model"] != row["design"]]
    assert {int(row["model"]) + int(row["design"]) for row in wrong} == {0}


def test_right_values_do_not_excuse_a_broken_handshake(dut_file, tmp_path):
    bug = "box_plus.sv", "!valid_q || out_ready_i;", "1'b1;"
    path = dut_file("box-plus", {"formats": {"llr": "s4/2"}}, {}, *bug)
    outcome = hwmodel.fit(path, out=tmp_path / "out", simulator="icarus")
    assert (outcome.fitted, (tmp_path / "out/fitted.toml").exists()) == (False, False)
    assert "fails on fresh vectors" in outcome.summary


def test_a_failed_cosimulation_says_how_near_the_design_is(dut_file, tmp_path):
    formats = {"llr": "s4/2"}
    hidden = {"rule": "offset-min-sum", "formats": formats}
    path = dut_file("box-plus", hidden, {"model.formats": formats})
    done = command(
        "cosim", "--dut", path, "--simulator=icarus", "--out=out", "--json", cwd=tmp_path
    )
    figures = json.loads(done.stdout)["diagnosis"]["agreement"]["out.y"]
    # Two codes come off every magnitude. The 31 pairs with a zero in them stay as they are.
    assert (figures["values"], figures["equal"], figures["largest_error"]) == (256, 31 / 256, 2)
    # Each result of -1 or -2 becomes 0.
    assert figures["equal_signs"] == 1 - 2 * (7 * 8 - 5 * 6) / 256
    assert len((tmp_path / "out/failure/outputs.csv").read_text().splitlines()) == 257


def test_the_dut_file_itself_is_never_replaced(tmp_path):
    (tmp_path / "fitted.toml").write_text("mine")
    with pytest.raises(hwmodel.InputError, match="would replace it"):
        hwmodel.fit(tmp_path / "fitted.toml", out=tmp_path)
    assert (tmp_path / "fitted.toml").read_text() == "mine"
