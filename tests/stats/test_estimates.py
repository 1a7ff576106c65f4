"""Arithmetic on estimates, against cases that can be worked out by hand."""

import math

import numpy as np
import pytest
from scipy import stats

from hwmodel.stats.estimates import (
    Estimate,
    correlation,
    difference,
    gain,
    largest,
    mean,
    smallest,
)

A, B = Estimate(20, 17, 25), Estimate(10, -2, 14)


def test_an_estimate_moves_and_widens_about_its_value():
    assert (-A, A.plus(1), A.widened(3)) == ((-20, -25, -17), (21, 18, 26), (20, 11, 35))
    assert Estimate(1, 0, math.inf).to_dict() == {"value": 1, "interval": [0, None]}


@pytest.mark.parametrize(
    ("rho", "below", "above"), [(0, 5, 13), (1, 1, 7), (0.5, 13**0.5, 109**0.5)]
)
def test_the_reaches_of_a_difference_add_by_the_law_of_cosines(rho, below, above):
    assert difference(A, B, rho) == pytest.approx((10, 10 - below, 10 + above))


def test_an_unknown_bound_stays_unknown():
    assert difference(Estimate(1, -math.inf, math.inf), Estimate(0, -math.inf, 1), 0.5)[1:] == (
        -math.inf,
        math.inf,
    )
    assert gain(A, Estimate(10, 9, math.inf)) == (100, -math.inf, math.inf)


def test_the_reaches_of_a_mean_add_in_squares():
    assert mean([A, Estimate(10, 6, 22)]) == (15, 12.5, 21.5)


def test_the_largest_of_forty_has_twice_the_reach_below():
    assert largest([A] + [B] * 39) == pytest.approx((20, 14, 25))
    assert smallest([A] * 39 + [B]) == pytest.approx((10, -2, 18))


@pytest.mark.parametrize("rho", [0, 0.6])
def test_at_each_bound_of_a_gain_the_scaled_baseline_just_touches(rho):
    baseline = Estimate(8, 6, 9)
    value, low, high = gain(A, baseline, rho)
    below, above = (Estimate(*np.multiply(baseline, 1 + bound / 100)) for bound in (low, high))
    assert low < value == 150 < high
    assert difference(A, below, rho).low == pytest.approx(0, abs=1e-9)
    assert difference(A, above, rho).high == pytest.approx(0, abs=1e-9)


def test_a_gain_needs_a_baseline_above_zero():
    assert gain(A, Estimate(0, 0, 1)) is gain(-A, A) is None
    assert gain(A, B).high == gain(Estimate(0, 0, 1), Estimate(1, 0, 2)).high == math.inf
    assert gain(Estimate(0, 0, 10), Estimate(10, 10, 10)) == pytest.approx((-100, -100, 0))


def test_a_correlation_is_the_lower_bound_of_fisher_s_interval():
    first, noise = np.random.default_rng(0).normal(size=(2, 32))
    second = first + noise
    low = stats.pearsonr(first, second).confidence_interval().low
    assert correlation(list(first), list(second)) == pytest.approx(low, abs=1e-4)
    assert 0.99 < correlation(list(first), list(first)) < 1
    assert correlation(list(first), list(-first)) == correlation(list(first), list(noise)) == 0


@pytest.mark.parametrize("odd", [None, math.inf])
def test_folds_that_lack_a_value_show_no_correlation(odd):
    assert correlation([*range(32)], [*range(31), odd]) == 0


def test_fewer_than_eight_distinct_values_show_no_correlation():
    seven, eight = ([fold % count for fold in range(32)] for count in (7, 8))
    assert correlation(seven, seven) == 0 < correlation(eight, eight)
