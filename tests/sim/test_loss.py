import numpy as np
import pytest
from scipy import stats

from hwmodel.report.verdict import judge_loss
from hwmodel.sim import Loss, UnmeasuredError
from hwmodel.sim.counts import Counts
from hwmodel.sim.loss import paired_loss, throughput_loss


def curves(shift, generator, points=(0.5, 0.6, 0.7, 0.8), errors=100, frames=30_000, shared=0.8):
    """Two curves that fall a decade in 0.1 dB, one `shift` behind, on mostly the same draws."""
    made = {"fixed": {}, "ideal": {}}
    for x in points:
        draws = generator.random(frames)
        others = np.where(generator.random(frames) < shared, draws, generator.random(frames))
        for name, own, late in (("ideal", draws, 0), ("fixed", others, shift)):
            failed = (own < 10 ** (-2 - 10 * (x - 0.65 - late))).astype(np.int64)
            bits = failed * generator.integers(1, 20, frames)
            made[name][x] = Counts().plus({"frame_errors": failed, "bit_errors": bits}, errors)
    return made


def loss(made, metric="fer", target=1e-2):
    return paired_loss(made, "fixed", "ideal", metric, target, 1000, "ebn0_db")


@pytest.mark.parametrize(("metric", "target"), [("fer", 1e-2), ("ber", 1e-4)])
@pytest.mark.parametrize("shift", [0.0, 0.05])
def test_the_interval_covers_a_known_loss(shift, metric, target):
    generator = np.random.default_rng(1)
    found = [loss(curves(shift, generator), metric, target) for _ in range(120)]
    assert np.mean([f.db for f in found]) == pytest.approx(shift, abs=0.002)
    assert np.mean([f.interval[0] <= shift <= f.interval[1] for f in found]) >= 0.95
    assert np.mean([np.ptp(f.interval) for f in found]) < 0.04


def test_shared_noise_narrows_the_interval_but_never_to_nothing():
    generator = np.random.default_rng(2)
    paired, apart = (np.ptp(loss(curves(0, generator, shared=s)).interval) for s in (1, 0))
    assert 0 < paired < apart / 1.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": (0.4, 0.5, 0.6)}, "does not fall to FER 0.01. Add higher ebn0_db"),
        ({"points": (0.7, 0.8)}, "no point .* Add lower ebn0_db"),
        ({"points": (0.6, 2.0)}, "has 0 frame errors at ebn0_db = 2"),
        ({"errors": 10}, "needs 20"),
        ({"points": (0.2, 0.72)}, "more than 30-fold"),
    ],
)
def test_what_the_points_cannot_tell_is_not_guessed(arguments, message):
    with pytest.raises(UnmeasuredError, match=message):
        loss(curves(0.0, np.random.default_rng(3), **arguments))


@pytest.mark.parametrize("points", [(0.8, 1.4, 2.0), (1.2, 1.8), (0.9, 1.3, 1.9, 2.2)])
@pytest.mark.parametrize("floor", [0, 2e-3])
def test_a_coarse_sweep_widens_the_interval_by_the_bend_of_the_curves(points, floor):
    frames, shift = 200_000, 0.2
    draws = np.random.default_rng(5).permutation(frames) / frames

    def counts(x):
        failed = (draws < stats.norm.sf(1.8 * (x - 0.1)) * (1 - floor) + floor).astype(np.int64)
        return Counts().plus({"frame_errors": failed, "bit_errors": failed}, frames)

    found = loss(
        {
            name: {x: counts(x - late) for x in points}
            for name, late in (("fixed", shift), ("ideal", 0))
        }
    )
    assert found.interval[0] < shift < found.interval[1]


def test_a_curve_that_rises_again_has_not_reached_the_target():
    made = curves(0.0, np.random.default_rng(4))
    made["fixed"][3.0] = made["fixed"][0.5]
    with pytest.raises(UnmeasuredError, match="fixed curve does not fall"):
        loss(made)


@pytest.mark.parametrize(
    ("db", "high", "status"),
    [(0.05, 0.1, "pass"), (0.09, 0.11, "inconclusive"), (0.11, 0.2, "fail")],
)
def test_only_an_upper_bound_within_the_budget_passes(db, high, status):
    assert judge_loss(Loss("fixed", "ideal", db, (0, high), {}), 0.1, "FER").status == status


class _Throughput:
    name = "closed form"

    def summarise(self, key, value, frames, counts):
        return {"throughput": counts["delivered"] / frames}


def _throughput_gap(shape, shift, seed, values=(0, 0.5, 1, 1.5, 2, 2.5, 3)):
    generator, curves = np.random.default_rng(seed), {"fixed": {}, "ideal": {}}
    for x in values:
        luck = generator.random(3200)
        for name, lag in (("fixed", shift), ("ideal", 0)):
            delivered = (luck < shape(x - lag)).astype(int)
            columns = {"frame_errors": 0 * delivered, "bit_errors": 0 * delivered}
            curves[name][x] = Counts().plus(columns | {"counts.delivered": delivered}, 1)
    return throughput_loss(curves, "fixed", "ideal", 0.5, dict.fromkeys(curves, _Throughput()), "x")


def test_the_interval_at_a_throughput_covers_a_known_gap():
    gaps = [_throughput_gap(lambda x: 0.25 + x / 5, 0.2, seed) for seed in range(40)]
    assert sum(gap.interval[0] <= 0.2 <= gap.interval[1] for gap in gaps) >= 37
    assert np.mean([gap.interval[1] - gap.interval[0] for gap in gaps]) < 0.2


def test_a_step_of_throughput_between_two_points_hides_no_loss():
    with pytest.raises(UnmeasuredError, match="not straight"):
        _throughput_gap(lambda x: 0.4 if x < 1.1 else 0.6, 0.3, 0)
