from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from hwmodel import InputError, Result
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


def point(bit_errors):
    """The counts of frames with so many bit errors each."""
    errors = np.asarray(bit_errors, np.int64)
    return Counts().plus({"frame_errors": np.sign(errors), "bit_errors": errors}, len(errors) + 1)


def failing(errors, frames=4000, first=0, bits=(1,)):
    """The bit errors of each frame, where `errors` frames in a row fail."""
    wrong = np.zeros(frames, np.int64)
    wrong[first : first + errors] = np.resize(bits, errors)
    return wrong


def both(errors, **options):
    """Two equal curves with so many frame errors at 0, 1, 2, ..."""
    curve = {x: point(failing(count, **options)) for x, count in enumerate(errors)}
    return {"fixed": curve, "ideal": curve}


def delta_method(frames_by_curve, metric, target, episode):
    """The loss between two curves of two points, and its bounds, from each episode's influence."""
    crossings, bends, influence = [], [], np.zeros((2, 10_002))
    for number, (sign, points) in enumerate(zip((1, -1), frames_by_curve, strict=True)):
        errors = [np.sign(p) if metric == "fer" else p for p in points]
        rates = np.array([e.mean() / (1 if metric == "fer" else 10) for e in errors])
        y, z = np.log(rates / target), stats.norm.ppf([*rates, target])
        crossings.append(y[0] / (y[0] - y[1]))
        bends.append(sign * ((z[2] - z[0]) / (z[1] - z[0]) - crossings[-1]))
        for x, slope in enumerate(sign * np.array([-y[1], y[0]]) / (y[0] - y[1]) ** 2):
            sums = errors[x].reshape(-1, episode).sum(axis=1)
            influence[x, : len(sums)] += slope * (sums / sums.sum() - 1 / len(sums))
            # The one more episode, of typical size, that fails in this curve alone.
            influence[x, -1 - number] += slope / np.count_nonzero(sums)
    db, reach = crossings[0] - crossings[1], 1.96 * np.linalg.norm(influence)
    return db, db + np.minimum(bends, 0).sum() - reach, db + np.maximum(bends, 0).sum() + reach


IDEAL = [failing(1600), failing(400)]
UNEVEN = [failing(1600, bits=(1, 1, 1, 9)), failing(400, bits=(1, 1, 1, 9))]


@pytest.mark.parametrize(
    ("fixed", "ideal", "metric", "target", "episode"),
    [
        ([failing(1900, first=1600), failing(500, first=400)], IDEAL, "fer", 0.2, 1),
        ([failing(1700), failing(440)], IDEAL, "fer", 0.2, 1),
        ([failing(1700, 3000), failing(600, 6000)], IDEAL, "fer", 0.2, 1),
        ([failing(1900, first=1600), failing(500, first=400)], IDEAL, "fer", 0.2, 4),
        ([failing(1700, 3000), failing(600, 6000)], IDEAL, "fer", 0.2, 4),
        ([failing(1600, bits=(3,)), failing(400, bits=(3,))], UNEVEN, "ber", 0.06, 1),
        ([failing(1700, bits=(3,)), failing(440, bits=(3,))], UNEVEN, "ber", 0.06, 2),
        ([failing(3600), failing(3000)], [failing(3500, first=500), failing(2900)], "fer", 0.8, 1),
    ],
    ids=[
        *("other frames", "the same frames", "other lengths", "episodes", "episodes and lengths"),
        *("uneven bit errors", "bit errors in episodes", "most frames fail"),
    ],
)
def test_the_loss_and_its_bounds_follow_the_delta_method(fixed, ideal, metric, target, episode):
    made = {
        "fixed": dict(enumerate(map(point, fixed))),
        "ideal": dict(enumerate(map(point, ideal))),
    }
    gap = paired_loss(made, "fixed", "ideal", metric, target, 10, "x", episode)
    db, low, high = delta_method([fixed, ideal], metric, target, episode)
    assert gap.db == pytest.approx(db, abs=1e-12)
    assert gap.interval == pytest.approx((low, high), abs=0.03 * (high - low))


def test_an_episode_whose_frames_fail_together_counts_as_one_frame():
    frames = {"fixed": [failing(90, 400, 80), failing(30, 300, 20)]}
    frames["ideal"] = [failing(80, 400), failing(20, 400)]

    def interval(size):
        made = {
            name: {x: point(np.repeat(errors, size)) for x, errors in enumerate(points)}
            for name, points in frames.items()
        }
        return paired_loss(made, "fixed", "ideal", "fer", 0.12, 1, "x", size).interval

    assert interval(10) == pytest.approx(interval(1), abs=1e-12)


def test_equal_samples_leave_room_for_the_errors_that_were_not_seen():
    errors = [failing(100, 400), failing(30, 400)]
    _, low, high = delta_method([errors, errors], "fer", 0.14, 1)
    interval = loss(both([100, 30], frames=400), target=0.14).interval
    assert interval == pytest.approx((low, high), rel=0.15)


@pytest.mark.parametrize(
    ("errors", "target", "crossing"),
    [([80, 20], 0.01, 0.5), ([600, 20], 0.005, 1), ([160, 80, 40, 40], 0.01, 2)],
    ids=["20 errors", "a 30-fold fall", "points on the target"],
)
def test_the_limits_on_points_are_inclusive(errors, target, crossing):
    assert loss(both(errors), target=target).crossings["fixed"] == pytest.approx(crossing)


@pytest.mark.parametrize("errors", [[1000, 800, 200, 50], [1600, 800, 200, 20]])
def test_a_neighbour_that_shows_a_bend_widens_the_interval(errors):
    x = np.flatnonzero(np.isin(errors, [1000, 800, 200, 20]))
    roots = (np.polynomial.Polynomial.fit(x, np.log(np.take(errors, x) / 400), 2)).roots()
    bend = roots[np.abs(roots - 1.5).argmin()] - 1.5
    assert bend < loss(both(errors), target=0.1).interval[1] < bend + 0.02


def test_bends_to_both_sides_add_up():
    root = np.polynomial.Polynomial.fit([0, 1, 2], np.log([2, 0.5, 0.45]), 2).roots()[0]
    z = stats.norm.ppf([0.2, 0.05, 0.1])
    reach = (z[2] - z[0]) / (z[1] - z[0]) - root
    interval = loss(both([800, 200, 180]), target=0.1).interval
    assert interval == pytest.approx((-reach, reach), abs=0.01)


def test_it_does_not_matter_which_of_equal_frames_fail():
    def interval(first):
        fixed = {0: point(failing(90, 400, first)), 1: point(failing(40, 800, 400 + first))}
        ideal = {0: point(failing(80, 400, first)), 1: point(failing(20, 400, first))}
        return loss({"fixed": fixed, "ideal": ideal}, target=0.1).interval

    assert interval(0) == pytest.approx(interval(5), abs=1e-12)


def test_frames_with_five_times_the_bits_and_the_bit_errors_change_nothing():
    made, longer = both([80, 20]), both([80, 20], bits=(5,))["fixed"]
    for counts in longer.values():
        counts.sums["bits"] = 5000 * counts.frames
    expected = loss(made, "ber", 1e-5).interval
    assert loss(made | {"fixed": longer}, "ber", 1e-5).interval == pytest.approx(expected)


def test_a_neighbour_with_too_few_errors_is_left_out():
    assert loss(both([800, 200, 19]), target=0.1) == loss(both([800, 200]), target=0.1)


def test_a_point_that_does_not_list_all_its_failed_frames_is_refused():
    made = both([80, 20])
    made["fixed"][0].failed_frames.pop()
    with pytest.raises(UnmeasuredError, match=r"Lower stop\.frame_errors"):
        loss(made)


@pytest.mark.parametrize(("metric", "target"), [("bler", 0.01), ("fer", 0), ("fer", 1)])
def test_an_unknown_metric_or_an_impossible_rate_is_bad_input(metric, target):
    with pytest.raises(InputError, match="between 0 and 1"):
        loss(both([80, 20]), metric, target)


def delivering(shares, spread=0, folds=32):
    """A curve whose folds deliver a share of 1,000 frames on average, `spread` apart."""
    curve = {}
    for x, share in enumerate(shares):
        delivered = [round(1000 * (share + spread * (fold - 15.5))) for fold in range(folds)]
        sums = {"counts.delivered": delivered, "frames": [1000] * folds + [0] * (32 - folds)}
        curve[x] = Counts(1000 * folds, {"counts.delivered": sum(delivered)}, folds=sums)
    return curve


def throughput_gap(fixed, ideal, link=None):
    made = {"fixed": fixed, "ideal": ideal}
    links = dict.fromkeys(made, link or _Throughput())
    return throughput_loss(made, "fixed", "ideal", 0.5, links, "x")


def test_the_interval_at_a_throughput_is_student_s_over_the_folds(monkeypatch):
    monkeypatch.setattr("hwmodel.sim.loss._RESAMPLES", 40_000)
    line = np.array([0.47, 0.49, 0.51, 0.53])
    gap = throughput_gap(delivering(line - 0.002, spread=0.002), delivering(line))
    reach = stats.t.ppf(0.975, 31) * stats.sem(0.002 * np.arange(32)) / 0.02
    assert gap.crossings == pytest.approx({"fixed": 1.6, "ideal": 1.5})
    assert np.ptp(gap.interval) == pytest.approx(2 * reach, rel=0.02)
    assert np.mean(gap.interval) == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (delivering([0.6, 0.7, 0.8, 0.9]), "two points on each side"),
        (delivering([0.4, 0.5, 0.6, 0.7]), "two points on each side"),
        (delivering([0.2, 0.3, 0.4, 0.6]), "two points on each side"),
        (delivering([0.36, 0.4, 0.6, 0.8]), "not straight"),
        (delivering([0.2, 0.4, 0.6, 0.64]), "not straight"),
        (delivering([0.3, 0.4, 0.6, 0.7]) | delivering([0.3], folds=31), "under 32 episodes"),
    ],
)
def test_a_throughput_that_the_points_cannot_place_is_not_guessed(curve, message):
    with pytest.raises(UnmeasuredError, match=message):
        throughput_gap(curve, curve)


def test_one_fold_that_delivers_little_lengthens_the_interval_upwards():
    line = [0.47, 0.49, 0.51, 0.53]
    uneven = delivering(line)
    for counts in uneven.values():
        counts.folds["counts.delivered"] = np.r_[-62, [2] * 31] + counts.folds["counts.delivered"]
    low, high = throughput_gap(uneven, delivering(line)).interval
    assert high > -1.5 * low > 0


def test_straightness_goes_by_slopes_and_allows_a_factor_of_four():
    wide = dict(zip([0, 1, 3, 4], delivering([0.34, 0.38, 0.62, 0.66]).values(), strict=True))
    curve = delivering([0.25, 0.375, 0.875, 1.0])
    assert throughput_gap(curve, wide).crossings == pytest.approx({"fixed": 1.25, "ideal": 2})


def test_a_link_without_a_throughput_has_no_loss_in_it():
    curve = delivering([0.3, 0.4, 0.6, 0.7])
    with pytest.raises(UnmeasuredError, match="reports no throughput"):
        throughput_gap(curve, curve, SimpleNamespace(name="plain", summarise=lambda *_: {}))


def test_a_result_passes_its_episodes_and_its_bits_on_to_the_loss():
    made = {"ideal": dict(enumerate(map(point, IDEAL))), "fixed": both([1800, 480])["fixed"]}
    sizes = {"bits_per_frame": 10, "episode_frames": 4}
    points = [
        {"arithmetic": name, "x": x, "counts": vars(counts), **sizes}
        for name, curve in made.items()
        for x, counts in curve.items()
    ]
    result = Result("run", "0", {}, {}, "x", "", True, [], points)
    assert result.loss(0.02, "ber") == paired_loss(made, "fixed", "ideal", "ber", 0.02, 10, "x", 4)
