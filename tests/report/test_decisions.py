"""Each decision of a sign-off, on a link whose failed frames are scripted."""

import math
from types import SimpleNamespace

import pytest
from pydantic import Field

import hwmodel
from hwmodel.report import job
from hwmodel.report.floor import Plan, floor_test, lags
from hwmodel.report.verdict import Check, Signoff, judge_loss
from hwmodel.sim.executors import choose_pool
from hwmodel.sim.runner import Curves
from hwmodel.stats.estimates import Estimate


class Scripted(hwmodel.Link):
    """By arithmetic and SNR, `fails` has the first frame that fails and the one after the last."""

    class Params(hwmodel.Params):
        fails: dict[str, tuple[int, int]] = Field(default_factory=dict)
        throughputs: dict[str, float] = Field(default_factory=dict)
        episode: int = 1
        obstacle: str | None = None

    parameters, uses, sweeps = Params, (), {"snr_db": "SNR"}
    bits_per_frame, batch_frames = 1024, 4000

    def __init__(self, params, setup):
        super().__init__(params, setup)
        self.episode_frames = params.episode

    def simulate(self, batch):
        first, stop = self.params.fails.get(f"{self.setup.arithmetic} {batch.value:g}", (0, 0))
        return hwmodel.Outcome((first <= batch.draws.frames) & (batch.draws.frames < stop))

    def summarise(self, key, value, frames, counts):
        if not self.params.throughputs:
            return {}
        throughput = self.params.throughputs.get(f"{self.setup.arithmetic} {value:g}", 1)
        interval = [throughput - 0.04, throughput + 0.03]
        return {"throughput": throughput, "throughput_interval": interval}

    def why_no_loss(self):
        return self.params.obstacle


@pytest.fixture(autouse=True)
def scripted(registry):
    hwmodel.register("scripted")(Scripted)


def tables(signoff=None, max_frames=1000, **link):
    return {
        "link": {"name": "scripted", **link},
        "sweep": {"snr_db": [0, 2]},
        "stop": {"frame_errors": 1000, "max_frames": max_frames},
        "signoff": signoff or {},
    }


@pytest.mark.parametrize(
    ("statuses", "verdict"),
    [
        ([], "inconclusive"),
        (["pass", "pass"], "pass"),
        (["pass", "inconclusive"], "inconclusive"),
        (["inconclusive", "fail", "pass"], "fail"),
    ],
)
@pytest.mark.parametrize("is_compared", [True, False])
def test_the_worst_check_is_the_verdict(statuses, verdict, is_compared):
    blocks = [SimpleNamespace(bit_true=True), SimpleNamespace(bit_true=is_compared)]
    checks = [Check("any", status, "") for status in statuses]
    outcome = Signoff(checks, {}, {}, blocks, {}, SimpleNamespace(name="x"))
    passed = verdict == "pass"
    assert (outcome.verdict, outcome.passed) == (verdict, passed)
    assert outcome.bit_true == (passed and is_compared)
    caveat = ", but not bit-true" if passed and not is_compared else ""
    assert outcome.headline() == f"{verdict.upper()}{caveat}: x"


def test_a_loss_on_the_budget_is_not_yet_over_it():
    assert judge_loss(hwmodel.Loss("", "", 0.1, (0, 0.2), {}), 0.1, "").status == "inconclusive"


@pytest.mark.parametrize(
    ("signoff", "max_frames", "frames", "least"),
    [
        ({"target": 0.01}, 1000, 300_000, 10_000),
        ({"target": 0.01}, 50_000, 500_000, 10_000),
        ({"target": 0.001}, 1000, 2**30 // 1024, 100_000),
        ({"target": 2**-16}, 1000, 100 * 2**16, 100 * 2**16),
        ({"target": 2**-16, "metric": "ber"}, 1000, 3000 * 64, 100 * 64),
        ({"target": 0.01, "metric": "ber"}, 1, 3000, 100),
        ({"target": 0.01, "floor_frames": 7}, 1000, 7, 10_000),
    ],
)
def test_the_frames_of_the_floor_test_follow_the_target(signoff, max_frames, frames, least):
    experiment = hwmodel.load_experiment(tables(signoff, max_frames))
    plan = Plan.of(experiment, experiment.build_link("fixed"), 1, 0.5)
    assert plan == Plan(1, 0.5, 0.2, frames, least)


def test_the_points_lie_past_the_crossing_and_the_margin_up_to_30_db():
    assert Plan(1, 1.5, 0.25, 1, 1).values == [4.25, 7.25, 10.25, 19.25, 31.25]
    assert Plan(999, 1.5, 0.25, 1, 1).values == [1000]


def floor(least_frames=1600, **link):
    """Fixed point runs at 16 and 31 dB, and float also at 15 and 30."""
    with choose_pool(1) as pool:
        curves = Curves(hwmodel.load_experiment(tables(**link)), pool, None, None)
        return floor_test(curves, curves, Plan(0, 7.5, 1, 1600, least_frames))


# With no error in float, n errors have a chance of 2^-n, which is first below 1e-4 at n = 14.
@pytest.mark.parametrize(
    ("fails", "floor_at"),
    [
        ({"fixed 16": (0, 13)}, []),
        ({"fixed 16": (0, 14)}, [16]),
        ({"fixed 16": (0, 7), "fixed 31": (0, 7)}, [16, 31]),
        ({"fixed 16": (0, 7), "fixed 31": (0, 14)}, [31]),
        ({"fixed 16": (0, 14), "float 15": (0, 1)}, []),
        ({"fixed 16": (0, 14), "float 16": (0, 1)}, []),
        ({"fixed 16": (0, 14), "float 15": (500, 501)}, []),
        ({"fixed 16": (0, 17), "float 15": (500, 501)}, [16]),
        ({"fixed 16": (0, 150), "float 15": (400, 700)}, []),
        ({"fixed 16": (500, 514)}, [16]),
        ({"fixed 16": (0, 3), "fixed 31": (500, 514)}, [31]),
        ({"fixed 16": (0, 2), "fixed 31": (500, 514)}, []),
        ({"fixed 31": (99, 113)}, [31]),
    ],
)
def test_a_floor_is_more_errors_than_float_s_can_explain(fails, floor_at):
    outcome = floor(fails=fails)
    assert [point.value for point in outcome.floor] == floor_at
    assert outcome.check.status == ("fail" if floor_at else "pass")


def test_a_floor_is_counted_in_episodes_and_reported_in_frames():
    assert floor(fails={"fixed 16": (0, 104)}, episode=8).check.status == "pass"
    detail = floor(fails={"fixed 16": (0, 112)}, episode=8).check.detail
    assert "FER 7.0e-02" in detail
    assert "fails 14 episodes that" in detail
    assert "fails 14 frames that" in floor(fails={"fixed 16": (0, 14)}).check.detail


def test_a_point_runs_to_200_errors_or_to_50_episodes_of_them():
    for episode, errors in ((1, 200), (8, 400)):
        (point,) = floor(fails={"fixed 16": (0, 1600)}, episode=episode).points
        assert point.figures["frame_errors"] == errors


def test_the_depth_is_the_bound_of_the_best_point():
    outcome, bound = floor(), 1 - 0.025 ** (1 / 1600)
    assert [point.figures["frames"] for point in outcome.points] == [1600, 100]
    assert outcome.to_dict("snr_db")["depth"] == pytest.approx(bound)
    assert f"down to FER {bound:.1e}" in outcome.check.detail
    assert floor(least_frames=1601).check.status == "inconclusive"


# The intervals reach 0.03 up and 0.04 down, so a shortfall counts from 2 x 0.05.
@pytest.mark.parametrize(
    ("throughputs", "shortfall"),
    [
        ({"fixed 31": 0.91}, None),
        ({"fixed 31": 0.89, "float 31": 1.5}, (31, 1)),
        ({"fixed 31": 0.5, "float 30": 0.5}, None),
        ({"fixed 31": 0.5, "float 31": 0.5}, None),
    ],
)
def test_a_throughput_fails_if_it_lags_float_s_at_both_snrs(throughputs, shortfall):
    outcome = floor(throughputs=throughputs)
    assert (outcome.check.status, outcome.shortfall) == ("fail" if shortfall else "pass", shortfall)


def test_float_s_throughput_takes_no_more_frames_than_fixed_point_had():
    with choose_pool(1) as pool:
        experiment = hwmodel.load_experiment(tables(throughputs={"fixed 16": 1}))
        curves = Curves(experiment, pool, None, None)
        floor_test(curves, curves, Plan(0, 7.5, 1, 1600, 1))
        assert curves.run("float", 15, frames=1, errors=1).frames == 1600


def test_equal_exact_throughputs_do_not_lag():
    assert not lags({"throughput": 1, "throughput_interval": [1, 1]}, Estimate(1, 1, 1))


WATERFALLS = {
    f"{name} {snr}": (0, errors)
    for name in ("ideal", "float", "fixed")
    for snr, errors in ((0, 400), (2, 25))
}


@pytest.fixture
def signoff(monkeypatch):
    """Sign off with a stand-in for the floor test, whose plans it keeps."""

    def stand_in(design, reference, plan):
        run.plans.append(plan)
        return SimpleNamespace(check=Check("floor", "pass", ""), to_dict=lambda key: {})

    def run(fails=(), out=None, changes=(), **link):
        given = tables({"target": 0.1, "max_loss_db": 0.3}, fails=WATERFALLS | dict(fails), **link)
        outcome = hwmodel.signoff(given, overrides=changes, workers=1, out=out)
        return outcome, {check.name: check.status for check in outcome.checks}

    run.plans = []
    monkeypatch.setattr(job, "floor_test", stand_in)
    return run


def test_the_floor_test_is_planned_from_the_slope_of_the_ideal_curve(signoff):
    outcome, statuses = signoff({"ideal -1": (0, 900)}, changes={"sweep.snr_db": [-1, 0, 2]})
    assert statuses == {"loss": "pass", "blocks": "inconclusive", "floor": "pass"}
    assert signoff.plans[0].crossing == pytest.approx(1)
    assert signoff.plans[0].decade_db == pytest.approx(2 / math.log10(16))
    assert (outcome.saturation["snr_db"], outcome.saturation["frames"]) == (0, 1000)


def test_a_sign_off_may_be_at_a_throughput(signoff):
    lags = {"ideal": 0, "float": 0, "fixed": 0.1}
    throughputs = {f"{name} {x}": (x - lag) / 10 for name, lag in lags.items() for x in range(1, 5)}
    changes = {"sweep.snr_db": [1, 2, 3, 4], "signoff.metric": "throughput", "signoff.target": 0.25}
    outcome, statuses = signoff(
        changes=changes | {"stop.max_frames": 3000}, throughputs=throughputs
    )
    assert (outcome.losses["total"].db, statuses["loss"]) == (pytest.approx(0.1), "pass")
    # The log ratio of a throughput falls by 20 over the target.
    assert signoff.plans[0].decade_db == pytest.approx(math.log(10) / (20 * 0.1 / 0.25))
    assert outcome.saturation["frames"] == 2**21 // 1024


def test_the_budget_is_for_fixed_point_against_ideal(signoff):
    late = {f"{name} {x}": (0, n) for name in ("float", "fixed") for x, n in ((0, 800), (2, 50))}
    outcome, statuses = signoff(late)
    losses = [outcome.losses[name].db for name in ("total", "architecture", "word_length")]
    assert losses == pytest.approx([0.5, 0.5, 0])
    assert statuses == {"loss": "fail", "blocks": "inconclusive"}


@pytest.mark.parametrize(
    ("arguments", "has_floor_test"),
    [({"obstacle": "it adapts"}, False), ({"fails": {"fixed 2": (0, 200)}}, True)],
)
def test_a_loss_that_was_not_measured_is_no_pass(signoff, arguments, has_floor_test):
    _, statuses = signoff(**arguments)
    assert (statuses["loss"], "floor" in statuses) == ("inconclusive", has_floor_test)


def test_stored_points_of_another_sweep_and_an_old_verdict_take_no_part(
    signoff, tmp_path, monkeypatch
):
    monkeypatch.setattr("hwmodel.report.page.render_report", lambda _: "")
    monkeypatch.setattr("hwmodel.sim.result.ResultBuilder.save_figure", lambda _: None)
    earlier = tables({}, fails=WATERFALLS) | {"arithmetic": "ideal", "sweep": {"snr_db": 1}}
    hwmodel.run(earlier, workers=1, out=tmp_path)
    assert signoff(out=tmp_path)[1]["loss"] == "pass"
    assert (tmp_path / "signoff.json").exists()
    with pytest.raises(hwmodel.InputError, match="no-such-block"):
        signoff(out=tmp_path, changes={"signoff.blocks": "no-such-block"})
    assert not (tmp_path / "signoff.json").exists()


@pytest.mark.parametrize(("link", "captures"), [({}, [1]), ({"episode": 2}, [2, 1])])
def test_each_block_is_judged_on_the_traffic_of_both_links(signoff, monkeypatch, link, captures):
    designs = [
        SimpleNamespace(
            rtl=SimpleNamespace(compare="bit-true"), block=SimpleNamespace(takes_traffic=t)
        )
        for t in (False, True)
    ]
    seen = []

    def cosimulate(design, traffic, *_):
        seen.append(traffic)
        return None, Check(f"block {len(seen)}", "fail" if design is designs[1] else "pass", "")

    monkeypatch.setattr(job, "find_designs", lambda *_: (designs, []))
    monkeypatch.setattr(job, "capture", lambda experiment: experiment.document.link["episode"])
    monkeypatch.setattr(job, "cosimulate", cosimulate)
    outcome, statuses = signoff(changes={"signoff.link": link})
    assert (outcome.verdict, statuses["block 1"], seen) == ("fail", "pass", [captures] * 2)


def test_a_sign_off_needs_its_table_and_keeps_its_link():
    with pytest.raises(hwmodel.InputError, match=r"has no table \[signoff\]"):
        hwmodel.signoff(tables() | {"signoff": None})
    with pytest.raises(hwmodel.InputError, match="and not the link"):
        hwmodel.signoff(tables({"link": {"name": "harq"}}))
