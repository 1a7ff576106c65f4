"""The short form of benchmarks/interval_coverage.py, and the widths that its coverage costs."""

import importlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hwmodel
from helpers import ROOT, experiment
from hwmodel.stats import intervals


@pytest.fixture
def coverage(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("interval_coverage")


def missed(checks):
    return [(name, share) for name, share, least, _ in checks if share < least]


def test_the_ber_interval_covers_block_fading_with_few_errors():
    tables = experiment(
        code={"name": "uncoded", "k": 100},
        channel={"name": "rayleigh", "coherence": "frame"},
        sweep={"ebn0_db": list(20 + np.arange(500) * 1e-9)},
        stop={"frame_errors": 150, "max_frames": 150},
    )
    # Each sweep value has its own noise, as each seed has.
    low, high = np.array([p["ber_interval"] for p in hwmodel.run(tables, workers=1).points]).T
    truth = (1 - (100 / 101) ** 0.5) / 2
    assert ((low <= truth) & (truth <= high)).sum() >= 475


def test_the_figures_of_harq_are_covered_when_few_episodes_fade(coverage):
    assert not missed(coverage.link_figures(60, 40_000, ("HARQ, slow fading, 20 dB",)))


def test_losses_and_derived_figures_are_covered_in_fading(coverage):
    assert not missed([*coverage.losses(8), *coverage.derived(12)])


def test_the_measure_of_coverage_sees_an_interval_that_ignores_bursts(coverage, monkeypatch):
    monkeypatch.setattr(intervals, "proportion", lambda n, of, *_: intervals.binomial(n, of))
    assert len(missed(coverage.bit_error_rates(20))) >= 6


def test_many_independent_errors_get_nearly_the_binomial_interval():
    errors = np.random.default_rng(1).binomial(100, 1e-3, 5000)
    sums = int(errors.sum()), 500_000
    bursty = intervals.proportion(*sums, 5000, int(errors @ errors))
    assert np.ptp(bursty) < 1.1 * np.ptp(intervals.binomial(*sums))


@settings(max_examples=150)
@given(st.integers(1, 50), st.data())
def test_an_interval_holds_its_estimate_and_mirrors_that_of_the_complement(size, data):
    events = np.array(data.draw(st.lists(st.integers(0, size), min_size=1, max_size=30)))
    groups, total, rest = len(events), int(events.sum()), size - events
    trials, squares = groups * size, int(events @ events)
    low, high = intervals.proportion(total, trials, groups, squares)
    assert 0 <= low <= total / trials <= high <= 1
    if 2 * total != trials:
        mirrored = intervals.proportion(trials - total, trials, groups, int(rest @ rest))
        assert mirrored == pytest.approx([1 - high, 1 - low])
    products = squares, total * size, trials * size
    low, high = intervals.ratio(total, trials, groups, products, most=1)
    assert 0 <= low <= total / trials <= high <= 1


def clopper_pearson(events, trials):
    low = stats.beta.ppf(0.025, events, trials - events + 1) if events else 0
    return [low, stats.beta.ppf(0.975, events + 1, trials - events) if events < trials else 1]


@pytest.mark.parametrize("events", [0, 1, 7, 19, 20])
def test_independent_events_get_the_exact_binomial_interval(events):
    exact = pytest.approx(list(stats.binomtest(events, 20).proportion_ci()))
    assert intervals.binomial(events, 20) == exact
    assert intervals.proportion(events, 20, 20, events) == exact


@pytest.mark.parametrize(("failed", "groups"), [(0, 30), (1, 30), (12, 30), (29, 30), (1, 2)])
def test_groups_that_fail_whole_count_as_one_trial_each(failed, groups):
    interval = intervals.proportion(8 * failed, 8 * groups, groups, 64 * failed)
    assert interval == pytest.approx(clopper_pearson(failed, groups))


def test_a_single_group_counts_as_one_trial():
    assert intervals.proportion(2, 8, 1, 4) == pytest.approx(clopper_pearson(0.25, 1))


@pytest.mark.parametrize(
    "events",
    [[1] * 40 + [0] * 10, [3] * 20 + [0] * 30, [10] * 20 + [0] * 30, [60, 40] * 25, [5, 0]],
    ids=["even", "small bursts", "large bursts", "half of all", "two groups"],
)
def test_bursts_divide_the_trials_by_the_design_effect(events):
    """The upper bound is a beta quantile, matched in its moments, with one more burst."""
    events, groups = np.array(events), len(events)
    total, trials, variance = events.sum(), 100 * groups, groups * events.var(ddof=1)
    caution = (stats.t.ppf(0.975, groups - 1) / stats.norm.ppf(0.975)) ** 2
    burst = np.clip(caution * variance / stats.binom.var(trials, total / trials), 1, 100)
    equal_bursts = 1 / (variance / total**2 + 1 / groups)
    unseen = min(1.5 * burst + 100 * min(burst / 2, 2) / (equal_bursts + 1), 100)
    scale = np.average([burst, unseen], weights=[total, unseen])
    high = stats.beta.ppf(0.975, (total + unseen) / scale, (trials - total) / scale)
    low = clopper_pearson(total / burst, trials / burst)[0]
    assert intervals.proportion(total, trials, groups, events @ events) == pytest.approx(
        [low, high]
    )


def ratio_of(x, y, most, step=1.0):
    x, y = np.array(x), np.array(y)
    return intervals.ratio(x.sum(), y.sum(), len(x), (x @ x, x @ y, y @ y), most, step)


@pytest.mark.parametrize("step", [1, 3])
def test_a_ratio_of_steady_groups_gets_student_s_interval(step):
    x, y = np.array([19, 31, 41, 49] * 5), np.array([20, 30, 40, 50] * 5)
    variance = 20 * np.var(x - y, ddof=1) + 4 * step**2
    low, high = stats.t.interval(0.95, 19, 1, variance**0.5 / 700)
    # Only the upper bound, below the middle of the range, allows for an unseen burst.
    assert ratio_of(x, y, 2.5, step)[0] == pytest.approx(low)
    assert ratio_of(x, y, 1.6, step)[1] == pytest.approx(high)


def test_a_ratio_to_which_one_group_adds_all_is_no_narrower_than_a_proportion():
    x, y = [6] + [0] * 49, [5] * 50
    assert ratio_of(x, y, 4, 2) == pytest.approx([0, 4 * intervals.proportion(3, 500, 50, 9)[1]])
    assert ratio_of(np.subtract(20, x), y, 4, 2) == pytest.approx(4 - np.flip(ratio_of(x, y, 4, 2)))


def test_a_ratio_stays_within_its_range():
    assert ratio_of([3], [4], 2) == [0, 2]
    assert ratio_of([0, 0], [4, 4], 0) == [0, 0]
    assert ratio_of([100, 100], [1000, 1000], 1)[0] > 0
