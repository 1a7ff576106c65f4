"""The sweep value at which a quantity crosses a target. docs/guides/studies.md gives the method."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hwmodel.sim import UnmeasuredError
from hwmodel.sim.loss import MAX_RATIO
from hwmodel.sim.pairing import Estimate
from hwmodel.studies.estimates import Series

_Floats = NDArray[np.float64]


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
    falls = np.flatnonzero((y[:-1] > 0) & (y[1:] <= 0))
    if not (len(falls) and y[-1] <= 0):
        raise UnmeasuredError(
            f"starts and ends on the same side of {target:g}. Give a range with one crossing"
        )
    i = int(falls[-1])
    value = _zero(x, y, i) if np.isfinite(y[i : i + 2]).all() else float(x[i : i + 2].mean())
    bends = _bends(x, y, i, table[0] if logarithmic else None, target)

    # The interval lies between the nearest points that are surely before and after the target.
    before, after = np.flatnonzero(low[: i + 1] > 0), i + 1 + np.flatnonzero(high[i + 1 :] <= 0)
    first = float(x[before[-1]]) if len(before) else -math.inf
    last = float(x[after[0]]) if len(after) else math.inf
    if bends and len(before):
        first = max(first, _zero(x, low, before[-1]) + min(*bends, value) - value)
    if bends and len(after):
        last = min(last, _zero(x, high, after[0] - 1) + max(*bends, value) - value)
    return Estimate(value, min(first, value), max(last, value))


def _zero(x: _Floats, y: _Floats, i: int) -> float:
    """Return where the straight line from point i to the next passes 0."""
    share = 1.0 if y[i] == math.inf else y[i] / (y[i] - y[i + 1])
    return float(x[i] + share * (x[i + 1] - x[i]))


def _bends(x: _Floats, y: _Floats, i: int, rates: _Floats | None, target: float) -> list[float]:
    """Return where other likely shapes of the curve cross, or nothing if the points cannot tell.

    They are the parabola through each neighbouring point and, for rates, a waterfall.
    """
    if rates is not None and y[i] - y[i + 1] > math.log(MAX_RATIO):
        return []
    grid = np.linspace(x[i], x[i + 1], 2001)
    shapes = [
        np.polynomial.Polynomial.fit(x[[i, i + 1, j]], y[[i, i + 1, j]], 2)(grid)
        for j in (i - 1, i + 2)
        if 0 <= j < len(x) and np.isfinite(y[j])
    ]
    if rates is not None and rates.max() <= 1:
        quantiles = special.ndtri(np.minimum(rates[i : i + 2], 0.999)) - special.ndtri(target)
        shapes.append(np.interp(grid, x[i : i + 2], quantiles))
    return [float(grid[np.abs(shape).argmin()]) for shape in shapes]
