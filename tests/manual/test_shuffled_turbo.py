"""The example whose architecture the model lacks gets a loss and a verdict from its DUT file."""

import json
import re
import shutil

import pytest

import hwmodel
from helpers import ROOT, command

EXAMPLE = ROOT / "examples" / "shuffled_turbo"
pytestmark = pytest.mark.usefixtures("verilator")


def copied(folder, old="", new=""):
    """The DUT file in a copy of the example, with a piece of its text replaced."""
    path = shutil.copytree(EXAMPLE, folder / "example") / "shuffled_turbo.toml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return path


def short_run(dut):
    sets = {"sweep.ebn0_db": [3.0], "stop.max_frames": 128, "arithmetic": ["fixed"]}
    result = hwmodel.run(EXAMPLE / "experiment.toml", overrides=sets, dut=dut, workers=1)
    return result.curve("rtl")[0]["frame_errors"]


@pytest.mark.slow
def test_the_readmes_command_gives_the_readmes_verdict_and_loss(tmp_path):
    folder, readme = copied(tmp_path).parent, (EXAMPLE / "README.md").read_text()
    arguments = re.search(r"^hwmodel (signoff .*)", readme, re.MULTILINE)[1].split()
    done = command(*arguments, "--json", "--workers=1", cwd=folder)
    verdict = json.loads(done.stdout)
    assert (done.returncode, verdict["verdict"], verdict["bit_true"]) == (0, "pass", False)
    loss = verdict["losses"]["total"]
    assert (loss["of"], f"{loss['db']:.2f} dB" in readme) == ("rtl", True)
    assert "only for cfg.iterations up to 15" in verdict["checks"][1]["detail"]


@pytest.mark.slow
def test_it_does_not_equal_the_model(tmp_path):
    dut = hwmodel.load_dut(copied(tmp_path, 'compare = "loss"'))
    vectors = hwmodel.vectors_for(dut.block(), dut.rtl())
    assert hwmodel.cosim(vectors, dut.rtl(), bench="plain").fault == "mismatch"


@pytest.mark.slow
def test_it_decodes_the_links_frames_but_not_with_the_coefficients_swapped(tmp_path):
    assert short_run(EXAMPLE / "shuffled_turbo.toml") < 8
    right = 'f1 = "interleaver[15:0]", f2 = "interleaver[31:16]"'
    swapped = 'f2 = "interleaver[15:0]", f1 = "interleaver[31:16]"'
    assert short_run(copied(tmp_path, right, swapped)) > 64


def test_a_limit_below_the_links_iterations_stops_the_run(tmp_path):
    with pytest.raises(hwmodel.InputError, match="iterations = 3, above the design's limit, 2"):
        short_run(copied(tmp_path, "iterations = 15", "iterations = 2"))
