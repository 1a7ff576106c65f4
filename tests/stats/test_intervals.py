"""The short form of benchmarks/interval_coverage.py, and the widths that its coverage costs."""

import importlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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
