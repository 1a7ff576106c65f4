"""A separate package, installed as a user would install it."""

import json
import os
import shutil

import numpy as np
import pytest
from scipy import stats

from helpers import ROOT, command, installed

EXPERIMENT = """
link = "two-paths"
code = { name = "repetition", copies = 2 }
modulator = "on-off"
channel = "attenuator"
combiner = "sum"
relay = "echo"
sweep = { snr_db = [0] }
stop = { frame_errors = 100_000, max_frames = 4000 }
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    target = tmp_path_factory.mktemp("site")
    installed(target, ROOT / "tests/stranger")
    return target


@pytest.fixture
def hwmodel(site, tmp_path):
    environment = {**os.environ, "PYTHONPATH": str(site)}
    return lambda *arguments: command(*arguments, cwd=tmp_path, env=environment)


def test_plugins_of_every_kind_are_listed_and_a_broken_one_stops_none(hwmodel):
    listed = json.loads(hwmodel("plugins", "--json").stdout)
    assert len(listed) == 7
    for plugins in listed.values():
        assert any(p.get("class", "").startswith("stranger_plugins") for p in plugins)
    broken = next(p for p in listed["code"] if p["name"] == "broken")
    assert "stranger_plugins.absent" in broken["error"]
    assert "How often each bit is sent" in hwmodel("plugins", "code", "repetition").stdout


@pytest.mark.parametrize("workers", [1, 2])
def test_a_link_of_strangers_meets_its_closed_form(hwmodel, tmp_path, workers):
    (tmp_path / "mine.toml").write_text(EXPERIMENT)
    done = hwmodel("run", "mine.toml", "--json", "--workers", workers, "--out", "out")
    (point,) = json.loads(done.stdout)["points"]
    # Four looks at two points that lie 1 apart, in noise of variance 1/2.
    assert point["ber"] == pytest.approx(stats.norm.sf(np.sqrt(4) * 0.5 / np.sqrt(0.5)), rel=0.03)
    assert point["slots"] == 2
    assert ",'=1+1," in (tmp_path / "out" / "result.csv").read_text()


def test_strangers_and_built_in_plugins_swap(hwmodel):
    common = [
        "run",
        "lte-turbo",
        "--json",
        "--workers=1",
        "--set=sweep.ebn0_db=12",
        "--set=stop.max_frames=64",
    ]
    done = hwmodel(
        *common, "--set=code.k=40", "--set=modulator.name=on-off", "--set=channel.name=attenuator"
    )
    assert [point["frame_errors"] for point in json.loads(done.stdout)["points"]] == [0, 0, 0]
    refused = hwmodel(*common, "--set=code.name=repetition")
    assert refused.returncode == 2
    assert "code 'repetition' lacks the capability 'fixed'" in refused.stderr


def test_a_stranger_s_block_gets_vectors_and_co_simulation(hwmodel, verilator):
    assert hwmodel("vectors", "magnitude", "--out", "set").returncode == 0
    assert hwmodel("vectors", "--check", "set").returncode == 0
    done = hwmodel("cosim", "--vectors", "set", "--json")
    assert (done.returncode, json.loads(done.stdout)["values_compared"]) == (0, 640)


def test_a_mismatch_gives_status_1(site, tmp_path, verilator):
    faulty = shutil.copytree(site, tmp_path / "site")
    (faulty / "stranger_plugins/rtl/limits.svh").write_text("`define LARGEST 6'd30\n")
    done = command(
        "cosim", "magnitude", cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(faulty)}
    )
    assert done.returncode == 1
    assert "frame 0 at index 0 of out.y: expected 31, actual 30" in done.stdout


def test_a_changed_plugin_does_not_resume_an_old_result(site, tmp_path):
    copy = shutil.copytree(site, tmp_path / "site")
    (tmp_path / "mine.toml").write_text(EXPERIMENT)
    arguments = ("run", "mine.toml", "--workers=1", "--out=out")
    environment = {**os.environ, "PYTHONPATH": str(copy)}
    assert command(*arguments, cwd=tmp_path, env=environment).returncode == 0
    source = copy / "stranger_plugins" / "__init__.py"
    source.write_text(source.read_text().replace("sqrt(0.5)", "sqrt(0.25)"))
    refused = command(*arguments, cwd=tmp_path, env=environment)
    assert refused.returncode == 2
    assert "the code of stranger_plugins has changed" in refused.stderr
