"""The sweep value at which a curve crosses a target. docs/guides/studies.md gives the method.

Here `x` holds rising sweep values, and `y` is the curve's distance from the target, which is
ln(rate / target) for an error rate.
"""

import math
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from hwmodel.errors import UnmeasuredError
from hwmodel.stats.estimates import Estimate, Series

MAX_RATIO = 30
"""Between two points whose rates lie further apart, a straight line says too little."""

Floats = NDArray[np.float64]


def last_above(y: ArrayLike) -> Any:
    """Return the index of the last point above 0, but at most that of the last point but one."""
    is_above = np.asarray(y) > 0
    count = is_above.shape[-1]
    return np.minimum((is_above * np.arange(count)).max(axis=-1), count - 2)


def zero_crossing(x: ArrayLike, y: ArrayLike) -> Any:
    """Return where the straight lines through the points last fall through 0.

    Each row of `y` is a curve. One that stays on one side of 0 is extended from its nearest end.

    >>> float(zero_crossing([1, 2, 4], [3, 1, -3]))
    2.5
    """
    x, y, i = np.asarray(x, float), np.asarray(y, float), last_above(y)
    before, after = (np.take_along_axis(y, j[..., None], -1)[..., 0] for j in (i, i + 1))
    with np.errstate(invalid="ignore"):
        # A curve that does not fall crosses very far away.
        share = before / np.where(before > after, before - after, 1e-9)
    return x[i] + np.where(before == math.inf, 1.0, share) * (x[i + 1] - x[i])


def bends(x: Floats, y: Floats, i: int, target_rate: float | None) -> list[float]:
    """Return how far other likely shapes of the curve cross from the line after point i.

    They are the parabola through each neighbouring point and, for a curve of rates, a waterfall,
    which is straight in the normal quantile.
    """
    grid, step = np.linspace(x[i], x[i + 1], 2001), slice(i, i + 2)
    shapes = [
        np.polynomial.Polynomial.fit(x[[i, i + 1, j]], y[[i, i + 1, j]], 2)(grid)
        for j in (i - 1, i + 2)
        if 0 <= j < len(x) and np.isfinite(y[j])
    ]
    if target_rate is not None:
        quantiles = scipy.special.ndtri(np.minimum(target_rate * np.exp(y[step]), 0.999))
        shapes.append(
            scipy.special.log_ndtr(np.interp(grid, x[step], quantiles)) - math.log(target_rate)
        )
    straight = zero_crossing(x[step], y[step] * np.sign(y[i]))
    return [float(grid[np.abs(shape).argmin()] - straight) for shape in shapes]


def crossing(series: Series, target: float, logarithmic: bool) -> Estimate:
    """Return the last crossing in the curve's overall direction, which may be up or down."""
    x, table = np.array(list(series)), np.array(list(series.values()), float).T
    if not table[0].min() <= target <= table[0].max() or np.ptp(table[0]) == 0:
        raise UnmeasuredError(
            f"stays {'above' if table[0, 0] > target else 'at or below'} {target:g} from "
            f"{x[0]:g} to {x[-1]:g}. Extend the sweep or the range"
        )
    with np.errstate(divide="ignore"):
        scaled = np.log(np.maximum(table, 0) / target) if logarithmic else table - target
    # From here on the curve falls through 0.
    y, low, high = scaled if scaled[0, 0] > scaled[0, -1] else -scaled[[0, 2, 1]]
    if not y.max() > 0 >= y[-1]:
        raise UnmeasuredError(
            f"starts and ends on the same side of {target:g}. Give a range with one crossing"
        )
    i = int(last_above(y))
    value = float(zero_crossing(x, y) if np.isfinite(y[i : i + 2]).all() else x[i : i + 2].mean())
    is_steep = logarithmic and y[i] - y[i + 1] > math.log(MAX_RATIO)
    is_rate = logarithmic and table[0].max() <= 1
    shifts = [] if is_steep else bends(x, scaled[0], i, target if is_rate else None)

    # The interval lies between the nearest points that are surely before and after the target.
    before, after = np.flatnonzero(low[: i + 1] > 0), i + 1 + np.flatnonzero(high[i + 1 :] <= 0)
    first = x[before[-1]] if len(before) else -math.inf
    last = x[after[0]] if len(after) else math.inf
    if shifts and len(before):
        first = max(first, zero_crossing(x, low) + min(*shifts, 0))
    if shifts and len(after):
        end = after[0] + 1
        last = min(last, zero_crossing(x[:end], high[:end]) + max(*shifts, 0))
    return Estimate(value, float(min(first, value)), float(max(last, value)))
