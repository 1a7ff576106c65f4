"""The commands that the manual shows. Those of the guides run, with less work where it is long."""

import re
import shlex
import shutil

import numpy as np
import pytest
import typer
from scipy.io import savemat
from typer.testing import CliRunner

import hwmodel
from helpers import PAGES, ROOT, blocks, command, installed, sample
from hwmodel.cli import app
from hwmodel.sim import bundled_experiments

SMALL = ["--set=code.k=40", "--workers=1"]


def commands(page):
    text = "".join(blocks(ROOT / "docs" / page, "sh")).replace("\\\n", " ")
    lines = re.findall(r"^hwmodel (.*)", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def succeeds(*words):
    done = CliRunner().invoke(app, words)
    assert done.exit_code == 0, done.output


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def parse(words):
    """The keys of a command that runs a file of plugins are unknown without that file."""
    group, has_plugins = typer.main.get_command(app), words[0] == "--plugins"
    name, *rest = words[2:] if has_plugins else words
    options = group.commands[name].make_context(name, [*rest]).params
    if rest[0] in bundled_experiments() and not has_plugins:
        hwmodel.load_experiment(
            rest[0], *(list(options.get(key) or ()) for key in ("sets", "vary"))
        )


def test_every_command_of_the_manual_has_its_options_and_keys():
    shown = [words for page in PAGES for words in commands(page)]
    assert len(shown) > 30
    for words in shown:
        parse(words)
    with pytest.raises(Exception, match="No such option"):
        parse(["run", "lte-turbo", "--sets", "code.k=40"])
    with pytest.raises(hwmodel.InputError, match="not a known key"):
        parse(["run", "lte-turbo", "--set", "code.size=40"])


def test_the_guide_to_plugins(tmp_path):
    new, check, run = commands("guides/own-plugin.md")
    succeeds(*new)
    environment = installed(tmp_path / "site", tmp_path / "hwmodel-rician")
    for words in (check, [*run, "--workers=2", "--set=stop.max_frames=500"]):
        done = command(*words, cwd=tmp_path, env=environment)
        assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("number", sample(range(3), 3))
def test_the_three_questions_of_the_guide_to_sweeps(number, tmp_path):
    words = commands("guides/sweeps.md")[number]
    smaller = ["--set=code.k=104"] * (words[1] == "lte-turbo")
    less = ["--set=stop.frame_errors=40", "--set=sweep.down_to=0.2", "--set=signoff.target=0.2"]
    succeeds(*words, *smaller, *less, "--workers=1", "--out=o")
    losses = [row["loss_db"] for row in hwmodel.Result.load(tmp_path / "o").losses()]
    assert max(losses) > min(losses) + 0.05


def test_the_guide_to_vectors(tmp_path):
    capture, _, every, chosen, *_ = commands("guides/captures.md")
    savemat("lab.mat", {"rx": np.linspace(-3, 3, 3 * 1060), "other": [1]})
    succeeds(*capture)
    assert len(hwmodel.VectorSet.load("lab").frames) == 1
    stop = ["--set=sweep.ebn0_db=0.7", "--set=stop.frame_errors=9"]
    succeeds("run", "lte-turbo", *SMALL, *stop, "--out=hwmodel-out/lte-turbo")
    for words, frames in ((every, 9), (chosen, 11)):
        succeeds(*words, "--out=v")
        assert len(hwmodel.VectorSet.load("v").frames) == frames
        shutil.rmtree("v")


@pytest.mark.usefixtures("verilator")
def test_the_guide_to_word_lengths():
    tune, signoff, _ = commands("guides/tuning.md")
    block = "--set=signoff.parameters.turbo-decoder.k_max=104"
    depth = "--set=signoff.floor_frames=10000"
    succeeds(*tune, *SMALL, block, depth, "--max-loss=0.6", "--only=llr", "--set=tune.errors=100")
    succeeds(*signoff, "--workers=1")
