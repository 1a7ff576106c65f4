"""Worst-case magnitudes inside the BCJR, for any input. docs/guides/ranges.md derives them."""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.kernels.common.maxstar import Staircase
from hwmodel.kernels.common.options import MIN_BITS
from hwmodel.kernels.turbo.trellis import Trellis

_UNREACHED = np.inf


class Inputs(NamedTuple):
    """The largest magnitudes of x, of p, and of the correction of max*."""

    x: int
    p: int
    correction: int

    @property
    def step(self) -> int:
        """How far one trellis step can move a metric."""
        return self.x + self.p + self.correction


def overshoot(stairs: Staircase) -> int:
    """Return how much further than its arguments the result of max* can move.

    It is 0 if max* never falls as an argument rises: if the correction only falls, 1 at a time.
    """
    values = [int(value) for _, value in stairs] + [0]
    return 0 if all(0 <= a - b <= 1 for a, b in itertools.pairwise(values)) else max(values)


def metric_spread(trellis: Trellis, inputs: Inputs, impossible: int) -> int:
    """Return a bound on the difference between two state metrics of one step.

    `impossible` is the difference at the start.
    """
    return int(max(gaps.max() for gaps in _gaps(trellis, inputs, impossible)))


def widest_difference(trellis: Trellis, inputs: Inputs, spread: int) -> int:
    """Return a bound on every difference that the decoder forms, from the spread alone."""
    return 2 * spread + inputs.step + trellis.memory * inputs.correction


@functools.lru_cache(maxsize=1024)
def widest_comparison(trellis: Trellis, inputs: Inputs, impossible: int, steps: int) -> int:
    """Return a bound on every difference that the decoder forms, in blocks of `steps` or more.

    `inputs.correction` is the `overshoot`. With none, full-scale zeros reach the bound, unless the
    two polynomials have a common factor.
    """
    alpha, beta = _gaps(trellis, inputs, impossible)
    source, target, u, c = np.array(trellis.branches).T
    x, p = u * inputs.x, c * inputs.p
    # Stored metrics are compared with that of state 0 when they change their lane type.
    differences = [alpha.max(), beta.max()]
    differences.append((alpha[:, source] + x + p)[:, (target == 0) & (source > 0)].max())
    differences.append((beta[:, target] + x + p)[:, (source == 0) & (target > 0)].max())

    # Only in a short block do both recursions still remember their start at the same step.
    ages, settled = np.indices((len(alpha), len(beta))), len(alpha) - 1
    early, late = ages[:, (ages.sum(axis=0) + 1 >= steps) | (ages.max(axis=0) == settled)]
    through = alpha[early][:, source] + beta[late][:, target]

    # Each side of a comparison is the other one, moved by any of some error branches.
    alike = np.flatnonzero((u == 0) & (c == 0))
    levels = len(alike).bit_length() - 1
    sides = [(through[:, alike[1 << level : 2 << level]], level) for level in range(levels)]
    for bit, other, worth in ((u, c, p), (c, u, x)):
        sides.append(((through + worth)[:, (bit == 0) & (other == 1)], levels))
        sides.append(((through + worth)[:, bit == 1], levels + 1))
    for costs, depth in sides:
        if costs.size:
            differences.append(costs.min(axis=1).max() + depth * inputs.correction)
    return int(max(differences))


def safe_metric_bits(trellis: Trellis, inputs: Inputs, steps: int) -> int:
    """Return the smallest width from which on modulo metrics compare rightly for any input.

    `inputs.correction` is the `overshoot`.

    >>> safe_metric_bits(Trellis(0o13, 0o15), Inputs(x=31 + 127, p=31, correction=0), steps=43)
    11
    """
    steps = min(steps, 2 * trellis.states)
    return next(
        bits
        for bits in itertools.count(MIN_BITS)
        if widest_comparison(trellis, inputs, 1 << bits - 3, steps) < 1 << bits - 1
    )


@functools.lru_cache(maxsize=1024)
def _gaps(trellis: Trellis, inputs: Inputs, impossible: int) -> tuple[NDArray[np.float64], ...]:
    """Bound how far the metrics of any two states s and s ^ e lie apart, for alpha and for beta.

    The code is linear, so their paths differ by an error path into e, and the cheapest one bounds
    the difference. Row t holds this for each e, t steps after a known start. The last row holds it
    for all later steps, and for every step after a start from equal metrics.
    """
    source, target, u, c = np.array(trellis.branches).T
    cost = u * inputs.x + c * inputs.p + inputs.correction

    def walk(start: float, here: NDArray[np.int64], there: NDArray[np.int64]) -> list[Any]:
        rows = [np.r_[0.0, np.full(trellis.states - 1, start)]]
        for _ in range(trellis.states - 1):
            row = np.r_[0.0, np.full(trellis.states - 1, _UNREACHED)]
            np.minimum.at(row, there, rows[-1][here] + cost)
            rows.append(row)
        return rows

    return tuple(
        np.array([*walk(impossible, *way), walk(_UNREACHED, *way)[-1]])
        for way in ((source, target), (target, source))
    )
