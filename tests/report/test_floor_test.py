"""The floor test, on a link whose curves are closed forms, and on real decoders."""

import json

import numpy as np
import pytest
from scipy import stats

import hwmodel
from helpers import experiment
from hwmodel.report.floor import is_floor


class Formula(hwmodel.Link):
    """A frame fails with probability 10^-snr_db, or for one of the reasons in `Params`."""

    class Params(hwmodel.Params):
        loss_db: float = 0.0
        fixed_floor: float = 0.0
        float_floor: float = 0.0
        shared_floor: float = 0.0
        floor_from_db: float = 0.0
        episode: int = 1
        repeats_from_db: float | None = None
        """From here on, fixed point sends every frame twice."""

    parameters, uses, sweeps = Params, (), {"snr_db": "SNR"}
    bits_per_frame, batch_frames = 100, 8000

    def __init__(self, params, setup):
        super().__init__(params, setup)
        self.episode_frames = params.episode

    def simulate(self, batch):
        params, is_fixed = self.params, self.setup.arithmetic == "fixed"
        noise, luck = batch.draws.uniform("noise", 2).T
        luck = np.repeat(luck[:: params.episode], params.episode)
        failed = noise < 10 ** (params.loss_db * is_fixed - batch.value)
        failed |= abs(luck - 0.5) < params.shared_floor / 2
        if batch.value >= params.floor_from_db:
            failed |= luck < params.fixed_floor if is_fixed else 1 - luck < params.float_floor
        repeats = is_fixed and batch.value >= (params.repeats_from_db or np.inf)
        return hwmodel.Outcome(failed * 1, counts={"slots": np.full(len(failed), 1 + repeats)})

    def summarise(self, key, value, frames, counts):
        if self.params.repeats_from_db is None:
            return {}
        throughput = frames / counts["slots"]
        interval = [throughput - 4 / frames, throughput + 4 / frames]
        return {"throughput": throughput, "throughput_interval": interval}


@pytest.fixture
def floor_of(registry):
    hwmodel.register("formula")(Formula)

    def run(seed=1, out=None, frames=100_000, **link):
        tables = {
            "seed": seed,
            "link": {"name": "formula", **link},
            "sweep": {"snr_db": [0.5, 0.9, 1.3, 1.7]},
            "stop": {"frame_errors": 800},
            "signoff": {"target": 0.1, "max_loss_db": 0.2, "floor_frames": frames},
        }
        outcome = hwmodel.signoff(tables, workers=1, out=out)
        assert outcome.checks[-1].name == "floor"
        return outcome

    return run


@pytest.mark.parametrize(
    "link",
    [
        {"loss_db": 0.15},
        {"shared_floor": 1e-3},
        {"fixed_floor": 1e-3, "float_floor": 1e-3},
        {"fixed_floor": 2e-3, "float_floor": 2e-3, "episode": 20},
        {"repeats_from_db": 999},
    ],
    ids=["a loss", "the same floor", "on other frames", "in bursts", "a throughput"],
)
def test_a_design_that_keeps_up_with_float_passes_at_every_seed(floor_of, link):
    assert {floor_of(seed, **link).checks[-1].status for seed in range(4)} == {"pass"}


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ({"fixed_floor": 3e-4}, "a floor at FER"),
        ({"fixed_floor": 1e-4}, "a floor at FER"),
        ({"fixed_floor": 5e-3, "shared_floor": 1e-3}, "a floor at FER"),
        ({"fixed_floor": 1e-3, "floor_from_db": 20}, "at snr_db = 25."),
        ({"fixed_floor": 1e-2, "episode": 20}, "episodes that float passes"),
        ({"repeats_from_db": 8}, "the throughput of fixed point is 0.5, where float has 1"),
    ],
)
def test_a_floor_that_float_does_not_have_fails(floor_of, link, words):
    outcome = floor_of(**link)
    assert (outcome.verdict, outcome.checks[0].status) == ("fail", "pass")
    assert words in outcome.checks[-1].detail


def test_the_verdict_states_the_depth_and_a_second_run_simulates_nothing_new(floor_of, tmp_path):
    first = floor_of(out=tmp_path)
    bound = stats.binomtest(0, 100_000).proportion_ci().high
    assert f"down to FER {bound:.1e}" in first.checks[-1].detail
    stored = json.loads((tmp_path / "signoff.json").read_text())["floor"]
    assert stored["depth"] == pytest.approx(bound)
    assert stored["points"][-1]["snr_db"] > 30
    assert "Past the target" in (tmp_path / "report.html").read_text()
    deep = hwmodel.Result.load(tmp_path / "floor-test").points
    assert floor_of(out=tmp_path).floor == stored
    assert hwmodel.Result.load(tmp_path / "floor-test").points == deep


def test_a_budget_that_cannot_look_past_the_target_is_no_pass(floor_of):
    check = floor_of(frames=500).checks[-1]
    assert check.status == "inconclusive"
    assert "Raise signoff.floor_frames to 1,000" in check.detail


@pytest.mark.parametrize("mean", [3, 10, 60])
def test_equal_rates_are_called_a_floor_once_in_ten_thousand_at_most(mean):
    least, alarm = 0, 0.0
    for float_errors in range(3 * mean + 20):
        while not is_floor(least, float_errors):
            least += 1
        alarm += stats.poisson.pmf(float_errors, mean) * stats.poisson.sf(least - 1, mean)
    assert 0 < alarm < 1e-4


def turbo(k, sweep, budget, **formats):
    code = {"name": "lte-turbo", "k": k, "formats": formats}
    return experiment(
        code=code,
        sweep={"ebn0_db": sweep},
        stop={"frame_errors": 300, "max_frames": 100_000},
        signoff=budget,
    )


def test_metrics_that_wrap_at_high_snr_fail_although_the_loss_passes():
    budget = {"target": 0.1, "max_loss_db": 0.5, "floor_frames": 4000}
    tables = turbo(40, [1, 1.5, 2, 2.5], budget, llr="s6/2", extrinsic="s8/2", metric="s10/2")
    outcome = hwmodel.signoff(tables, workers=1)
    assert (outcome.verdict, outcome.checks[0].status) == ("fail", "pass")
    assert "a floor at FER" in outcome.checks[-1].detail


@pytest.mark.slow
def test_five_bit_extrinsics_fail_the_default_sign_off_at_k_1056():
    formats = {"llr": "s4/1", "extrinsic": "s5/1", "metric": "s8/1", "posterior": "s3/2"}
    tables = turbo(1056, [0.8, 0.9, 1.0, 1.1], {}, **formats)
    tables["code"] |= {"window": 32, "window_start": "both", "training": 12}
    tables["code"] |= {"scaling": 0.6875, "llr_gain": 0.875}
    outcome = hwmodel.signoff(tables, workers=1)
    assert outcome.checks[0].status != "fail"
    assert (outcome.checks[-1].name, outcome.checks[-1].status) == ("floor", "fail")
