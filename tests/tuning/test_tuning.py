import csv
import itertools
import json
import tomllib

import pytest

import hwmodel
from helpers import command, experiment
from hwmodel import InputError
from hwmodel.sim import bundled_experiments, runner
from hwmodel.sim.tables import Search
from hwmodel.tuning import job
from hwmodel.tuning.sequential_test import SequentialTest
from hwmodel.tuning.space import Space

LLR, EXTRINSIC = ["s3/0", "s3/2", "s4/1", "s6/2"], ["s3/0", "s3/2", "s5/1", "s8/2"]
CODE = {"name": "lte-turbo", "k": 40, "iterations": 3, "lane_type": "int16"}
SIGNOFF = {
    "blocks": ["turbo-decoder"],
    "target": 0.1,
    "floor_frames": 4000,
    "parameters": {"turbo-decoder": {"k_max": 40}},
}
REDUCED = {
    "only": ["llr", "extrinsic"],
    "choices": {"code": {"formats": {"llr": LLR, "extrinsic": EXTRINSIC}}},
}


def small(**tune):
    return experiment(code=CODE, signoff=SIGNOFF, tune=tune or REDUCED)


def tune(tables, budget, **options):
    return hwmodel.tune(tables, budget, **{"workers": 1} | options)


@pytest.fixture(scope="module")
def every_loss():
    """By cost and formats, from plain runs on another seed."""
    found = {}
    for llr, extrinsic in itertools.product(LLR, EXTRINSIC):
        formats = {"llr": llr, "extrinsic": extrinsic, "metric": "s12/2", "posterior": "s10/2"}
        tables = experiment(
            seed=7,
            arithmetic=["ideal", "fixed"],
            code=CODE | {"formats": formats},
            sweep={"ebn0_db": [1.5, 2, 2.5, 3, 3.5, 4]},
            stop={"frame_errors": 1500, "max_frames": 16_000},
        )
        try:
            loss = hwmodel.run(tables, workers=1).loss(0.1).db
        except hwmodel.UnmeasuredError:
            loss = 9
        found[132 * int(llr[1]) + 40 * int(extrinsic[1]), llr, extrinsic] = loss
    return found


@pytest.mark.parametrize("small_space", [0, 256], ids=["walking", "exhaustive"])
@pytest.mark.parametrize("budget", [0.2, 0.6])
def test_it_finds_the_cheapest_of_a_space_that_plain_runs_exhaust(
    every_loss, budget, small_space, monkeypatch
):
    monkeypatch.setattr(job, "_SMALL_SPACE", small_space)
    cheapest = min(design for design, loss in every_loss.items() if loss <= budget)
    # No design may be so near the budget that chance decides.
    assert not any(-0.06 < every_loss[own] - budget < 0.03 for own in every_loss if own <= cheapest)
    found = tune(small(), budget)
    assert list(found.winner["settings"].values()) == [f"fxp-{own}" for own in cheapest[1:]]
    assert found.winner["stored_bits"] == cheapest[0] + 43 * 8 * 12 + 40 * 10
    assert found.loss.db == pytest.approx(every_loss[cheapest], abs=0.06)
    assert (found.passed, found.exhaustive) == (True, bool(small_space))
    assert found.confirmations[-1]["seed"] != 1


def test_a_search_that_passes_anything_is_caught_on_fresh_noise(monkeypatch):
    monkeypatch.setattr(SequentialTest, "passes", lambda test, design: design not in test.rejected)
    found = tune(small(), 0.05)
    assert (found.passed, found.winner, found.experiment) == (False, None, None)
    assert {own["status"] for own in found.confirmations} <= {"fail", "inconclusive"}


@pytest.mark.slow
def test_the_written_experiment_passes_its_sign_off_with_proven_metrics(tmp_path, verilator):
    found = tune(small(keep=["window", "training", "scaling"], errors=300), 0.4, out=tmp_path)
    assert found.winner["stored_bits"] < 0.7 * found.given["stored_bits"]
    tuned = hwmodel.load_experiment(tmp_path / "tuned.toml")
    link = tuned.build_link("fixed")
    code = link.setup.parts["code"]
    assert code.signal_formats["metric"].bits == code.safe_widths_in(link)["metric"]
    verdict = hwmodel.signoff(tuned, workers=1)
    assert verdict.passed
    listed = (tmp_path / "turbo-decoder-parameters.svh").read_text()
    parameters = verdict.blocks[0].to_dict()["rtl"]["parameters"]
    assert all(f".{name}({value})" in listed for name, value in parameters.items())
    rows = list(csv.DictReader((tmp_path / "one-bit-less.csv").read_text().splitlines()))
    narrower = next(r for r in rows if (r["signal"], r["bit"]) == ("code.formats.metric", "top"))
    assert (narrower["proven"], narrower["saved_bits"]) == ("False", str(43 * 8))
    assert "<svg" in (tmp_path / "loss-against-cost.svg").read_text()


def test_a_sweep_with_down_to_is_tuned_and_gets_listed_values():
    signoff = {"metric": "ber", "target": 0.1, "floor_frames": 200}
    tables = experiment(
        code="uncoded", sweep={"down_to": 0.01}, signoff=signoff, tune={"only": "llr"}
    )
    assert len(tune(tables, 0.5).experiment.sweep_values) >= 2


def test_an_interrupted_search_goes_on_to_the_same_answer(tmp_path, monkeypatch):
    frames, simulate = [], runner.simulate

    def counting(task):
        frames.append(task.stop - task.start)
        if len(frames) == last:
            raise KeyboardInterrupt
        return simulate(task)

    monkeypatch.setattr(runner, "simulate", counting)
    last = 0
    whole, work = tune(small(), 0.6), sum(frames)
    last = len(frames) * 2 // 3
    frames.clear()
    with pytest.raises(KeyboardInterrupt):
        tune(small(), 0.6, out=tmp_path)
    cut_short = frames[-1]
    assert tune(small(), 0.6, out=tmp_path).to_dict() == whole.to_dict()
    assert sum(frames) <= 1.2 * work + cut_short
    with pytest.raises(InputError, match=r"code\.iterations was 3 and is now 4"):
        tune(small(), 0.6, out=tmp_path, overrides=["code.iterations=4"])


def test_with_no_candidate_in_budget_the_status_is_1_and_no_old_answer_stays(tmp_path):
    bpsk = 'code = "uncoded"\nmodulator = "bpsk"\nchannel = "awgn"\nsweep.ebn0_db = 9\n'
    signoff = 'signoff = { metric = "ber", target = 0.05, floor_frames = 1000 }\n'
    (tmp_path / "e.toml").write_text(bpsk + signoff)
    arguments = "tune", "e.toml", "--out", "o", "--workers", 1, "--max-loss", 0.3, "--json"
    done = command(*arguments, cwd=tmp_path)
    assert (done.returncode, json.loads(done.stdout)["verdict"]) == (0, "pass")
    assert tomllib.loads((tmp_path / "o/tuned.toml").read_text())["signoff"]["max_loss_db"] == 0.3
    coarse = '--set=tune.choices={ code.formats.llr = ["s3/-3"], code.llr_gain = [1] }'
    done = command(*arguments, coarse, cwd=tmp_path)
    assert done.returncode == 1
    assert "no candidate meets the budget of 0.3 dB" in json.loads(done.stdout)["detail"]
    assert not (tmp_path / "o/tuned.toml").exists()


def test_a_start_that_fails_every_frame_is_widened_first():
    tables = experiment(
        code={"name": "uncoded", "k": 500, "formats": {"llr": "s3/-5"}},
        signoff={"metric": "ber", "target": 1e-3, "floor_frames": 1000},
        tune={"keep": "llr_gain"},
    )
    found = tune(tables, 0.3)
    assert found.given["loss_db"] > 1
    assert found.winner["signals"]["code.formats.llr"]["bits"] == 3
    # Uncoded BPSK reaches 1e-3 at 6.79 dB, which is far outside the sweep.
    assert found.loss.crossings["ideal"] == pytest.approx(6.79, abs=0.15)


def test_a_throughput_is_a_target_too():
    tables = {
        "link": {"name": "harq", "retransmissions": 1, "crc": "16"},
        "code": CODE,
        "modulator": "bpsk",
        "channel": "awgn",
        "combiner": "chase",
        "sweep": {"snr_db": [-6, 0]},
        "signoff": {"metric": "throughput", "target": 0.75, "floor_frames": 2000},
        "tune": {"only": ["llr", "buffer"], "errors": 100},
    }
    found = tune(tables, 0.4)
    assert found.winner["signals"]["link.buffer"]["words"] == 132
    assert found.winner["stored_bits"] < found.given["stored_bits"]
    changes = {"seed": 9, "arithmetic": ["ideal", "fixed"], "stop.frame_errors": 10**6}
    again = hwmodel.run(found.experiment, overrides=changes | {"stop.max_frames": 8000}, workers=1)
    assert again.loss(0.75, "throughput").db == pytest.approx(found.loss.db, abs=0.12)


@pytest.mark.parametrize("name", bundled_experiments())
def test_every_signal_of_a_bundled_experiment_can_lose_a_bit(name):
    space = Space(hwmodel.load_experiment(name), Search())
    narrower = {key for key, _, own in space.one_bit_less(space.start) if own}
    assert narrower == space.start.signals.keys()
    assert any(key.endswith(".prior") for key in narrower) == (
        name in ("iterative-nc-harq", "two-way-relay")
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tune.only": "bufer"}, "'bufer' is no signal or option"),
        ({"tune.keep": "extrinsik"}, "Did you mean 'extrinsic'"),
        ({"tune.only": "window"}, "no format that may change"),
        ({"tune.choices": {"code.formats.llr": ["six"]}}, "'six' is not a format"),
        ({"tune.choices": {"code.windw": [8]}}, "Did you mean 'window'"),
        ({"tune.choices": {"seed": [8]}}, "must be a plugin's parameter"),
        ({"tune.words": {"llr": 8}}, "'llr' is no signal"),
        ({"signoff.max_loss_db": -1}, "max_loss_db"),
        ({"signoff.metric": "throughput"}, "reports no throughput"),
    ],
)
def test_a_wrong_request_names_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        tune(experiment(code=CODE), None, overrides=changes)
