"""Crossings of curves whose shape is known."""

import math

import numpy as np
import pytest
from scipy import stats

from hwmodel import UnmeasuredError
from hwmodel.stats.crossings import bends, crossing, zero_crossing
from hwmodel.stats.estimates import Estimate

GRID = 1e-3
"""A bend is found on a grid, so it is no closer than this."""


def series(values, reach=0.0):
    return {1 + 2 * i: Estimate(y, y - reach, y + reach) for i, y in enumerate(values)}


def test_each_row_crosses_at_its_last_fall_or_is_extended():
    rows = [[3, 1, -3], [1, -1, 0], [-1, 1, -1], [5, 3, 1], [-1, -2, -5], [1, math.inf, -1]]
    assert zero_crossing([1, 2, 4], rows) == pytest.approx([2.5, 1.5, 3, 5, 0, 4])
    assert zero_crossing([1, 2], [1, 1]) > 1e6 > -1e6 > zero_crossing([1, 2], [-2, -1])
    assert zero_crossing([1, 2], [1e-12, -3e-12]) == pytest.approx(1.25)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_bend_of_a_parabola_leads_to_its_root(sign):
    x = np.array([0.0, 1, 3, 4])
    assert bends(x, sign * (4 - x**2), 1, None) == pytest.approx([0.25, 0.25], abs=GRID)
    assert bends(x[1:3], sign * (4 - x[1:3] ** 2), 0, None) == []


def test_the_bend_of_a_waterfall_leads_to_its_quantile():
    x, y = np.array([1.0, 3]), np.log(stats.norm.sf([1, 3]) / 0.01)
    (bend,) = bends(x, y, 0, 0.01)
    assert zero_crossing(x, y) + bend == pytest.approx(stats.norm.isf(0.01), abs=GRID)


@pytest.mark.parametrize("values", [[8, 6, 4, 2], [2, 4, 6, 8]])
def test_a_line_crosses_between_the_crossings_of_its_bounds(values):
    assert crossing(series(values, 1.5), 5, False) == pytest.approx((4, 2.5, 5.5), abs=GRID)


def test_a_bend_moves_only_the_bound_on_its_side():
    assert crossing(series([24, 16, 0], 1), 9, False) == pytest.approx(
        (3.875, 3.75, 4.125), abs=GRID
    )
    assert crossing(series([0, 16, 24], 1), 9, False) == pytest.approx(
        (2.125, 1.875, 2.25), abs=GRID
    )


def test_only_rates_are_tried_as_a_waterfall():
    x = 1 + 2 * (stats.norm.ppf(0.2) - stats.norm.ppf(0.8)) / np.diff(stats.norm.ppf([0.8, 0.05]))
    assert crossing(series([0.8, 0.05]), 0.2, True) == pytest.approx((2, 2, x[0]), abs=GRID)
    assert crossing(series([1, 0.25]), 0.5, True).low > 1
    assert crossing(series([0.8, 0.2]), 0.5, False) == pytest.approx((2, 1, 3))
    assert crossing(series([8, 0.5]), 2, True) == pytest.approx((2, 1, 3))


def test_a_steep_or_an_empty_step_gives_the_whole_step():
    assert crossing(series([0.9, 0.4, 0.004]), 0.04, True) == pytest.approx((4, 3, 5))
    assert crossing(series([0.9, 0.4, 0]), 0.1, True) == (4, 3, 5)
    assert crossing(series([200, 100, 0]), 50, False) == pytest.approx((4, 4, 4), abs=GRID)


def test_a_side_without_a_sure_point_has_no_bound():
    assert crossing(series([6, 4, 2], 1), 5, False) == pytest.approx((2, -math.inf, 3), abs=GRID)
    assert crossing(series([8, 6, 4], 1.5), 5, False).high == math.inf


def test_noise_beyond_the_nearest_sure_point_does_not_move_a_bound():
    points = series([8, 6, 4, 2], 0.5) | {9: Estimate(1, 0, 7), 11: Estimate(0, 0, 0)}
    assert crossing(points, 5, False) == pytest.approx((4, 3.5, 4.5), abs=GRID)


def test_a_curve_may_end_on_the_target():
    assert crossing(series([60, 30, 1]), 1, True) == pytest.approx((5, 5, 5))
    assert crossing(series([8, 5]), 5, False).value == crossing(series([2, 5]), 5, False).value == 3


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([8, 6], "stays above 5 from 1 to 3"),
        ([4, 2], "stays at or below"),
        ([5, 5], "stays at or below"),
        ([8, 2, 6], "starts and ends on the same side"),
        ([4, 8, 4], "starts and ends on the same side"),
        ([5, 2], "starts and ends on the same side"),
    ],
)
def test_a_curve_without_a_crossing_says_why(values, message):
    with pytest.raises(UnmeasuredError, match=message):
        crossing(series(values), 5, False)
