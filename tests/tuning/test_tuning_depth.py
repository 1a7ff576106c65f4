"""`tune` beyond its target: floors, soft outputs and fading."""

import json

import numpy as np
import pytest

import hwmodel
from helpers import command, experiment, noisy_llr
from hwmodel.tuning import screen

CODE = {"name": "lte-turbo", "k": 40, "iterations": 3, "lane_type": "int16"}
SIGNOFF = {"target": 0.1, "floor_frames": 4000}


def widths(found):
    return {key.rpartition(".")[2]: own["bits"] for key, own in found.winner["signals"].items()}


def narrow_metrics(*choices):
    """Metrics of 10 bits lose little at the target, and wrap when the inputs are large."""
    code = CODE | {"formats": {"llr": "s6/2", "extrinsic": "s8/2"}}
    search = {"only": "metric", "choices": {"code.formats.metric": choices}, "errors": 200}
    return experiment(code=code, signoff=SIGNOFF, tune=search)


@pytest.mark.parametrize("sieve", [True, False], ids=["with the sieve", "by the floor test alone"])
def test_the_winner_has_no_error_where_float_has_none(sieve, monkeypatch):
    if not sieve:
        monkeypatch.setattr(screen.Screen, "sieve", lambda *_: None)
    found = hwmodel.tune(narrow_metrics("s10/2", "s11/2", "s12/2"), 0.6, workers=1)
    high = {"seed": 5, "arithmetic": "fixed", "sweep.ebn0_db": [8, 20], "stop.max_frames": 5000}
    points = hwmodel.run(found.experiment, overrides=high, workers=1).points
    assert [point["frame_errors"] for point in points] == [0, 0]
    assert found.floor["depth"] < 1e-3
    assert any(own["status"] == "fail" for own in found.confirmations) or sieve


def test_where_every_candidate_has_a_floor_there_is_no_winner():
    found = hwmodel.tune(narrow_metrics("s10/2"), 0.6, workers=1)
    assert (found.check.status, found.winner) == ("fail", None)
    assert "a floor at FER" in found.check.detail


@pytest.mark.parametrize(
    ("code", "only"), [(CODE, "posterior"), ({"name": "rsc", "k": 40}, ["extrinsic", "posterior"])]
)
def test_the_soft_output_still_tells_how_sure_a_decision_is(code, only):
    search = {"only": only, "errors": 100}
    given = hwmodel.load_experiment(experiment(code=code, signoff=SIGNOFF, tune=search))
    found = hwmodel.tune(given, 0.5, workers=1)
    decoders = [e.build_link("fixed").setup.parts["code"] for e in (given, found.experiment)]
    _, llr = noisy_llr(decoders[0], 200, 1.0)
    before, after = (decoder.decode(llr).llr.clip(-7, 7) for decoder in decoders)
    assert widths(found)["posterior"] >= 6
    assert np.abs(after - before).max() <= 0.5


def test_a_soft_output_that_nothing_reads_shrinks(tmp_path):
    changes = [f"--set=code.{key}={value}" for key, value in CODE.items()]
    changes += [f"--set=signoff.{key}={value}" for key, value in SIGNOFF.items()]
    options = "--only=posterior", "--hard-output", "--set=tune.errors=100", "--max-loss=0.5"
    done = command("tune", "lte-turbo", *changes, *options, "--workers=1", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["winner"]["signals"]["code.formats.posterior"]["bits"] <= 3


def fading(seed, **search):
    return {
        "seed": seed,
        "link": "harq",
        "modulator": "64qam",
        "channel": {"name": "rayleigh", "coherence": "frame"},
        "combiner": "ir",
        "code": {"name": "lte-transport", "tbs": 488, "g": 720, "qm": 6},
        "sweep": {"snr_db": [4, 8, 12, 16]},
        "signoff": {"metric": "throughput", "target": 0.45, "floor_frames": 1000},
        "tune": {"only": "buffer", **search},
    }


def test_candidates_on_a_fading_link_are_compared_on_the_same_fades():
    channel, search = {"name": "rayleigh", "coherence": "frame"}, {"only": "llr", "errors": 400}
    tables = experiment(code=CODE, channel=channel, signoff=SIGNOFF, tune=search)
    found = hwmodel.tune(tables, 0.2, workers=1)
    assert found.passed
    assert widths(found)["llr"] < 6
    assert abs(found.given["loss_db"]) < 0.07
    assert min(candidate["loss_db"] for candidate in found.candidates) > -0.07


@pytest.mark.slow
def test_on_a_fading_link_the_luck_of_the_frames_is_no_loss_and_no_gain():
    found = hwmodel.tune(fading(1, errors=100), 0.2, workers=1)
    assert found.winner["settings"] == {"code.formats.buffer": "fxp-s5/1"}
    assert found.given["loss_db"] == pytest.approx(0.02, abs=0.05)
    assert min(candidate["loss_db"] for candidate in found.candidates) > -0.05
