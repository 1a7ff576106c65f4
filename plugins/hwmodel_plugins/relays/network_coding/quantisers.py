"""Scalar quantisers of an LLR, designed on its histogram."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

Method = Literal["information-bottleneck", "lloyd-max", "uniform"]
Cells = NDArray[np.int64]
"""The index of each bin of a histogram."""

FINEST_STEP = 1 / 16

_ROUNDS = 200
_STARTS = 24
# Keeps every cell and logarithm defined where the training has no sample.
_UNSEEN = 1e-3


@dataclass(frozen=True, eq=False)
class Histogram:
    """The distribution of an LLR. A value L counts as a 1 with the probability 1 / (1 + e^L)."""

    values: NDArray[np.float64]
    lower_edges: NDArray[np.float64]
    mass: NDArray[np.float64]

    @classmethod
    def of(cls, samples: NDArray[Any], step: float | None = None) -> Self:
        """Count real LLRs and their opposites. `step` is their grid, if they lie on one."""
        on_grid = step is not None and step >= FINEST_STEP
        width = step if step and on_grid else FINEST_STEP
        counts = np.bincount((np.abs(samples).ravel() / width).astype(np.int64), minlength=4) / 2
        counts += _UNSEEN / len(counts)
        if on_grid:
            mass = np.r_[counts[:0:-1], 2 * counts[0], counts[1:]]
        else:
            mass = np.r_[counts[::-1], counts]
        values = (np.arange(len(mass)) - (len(mass) - 1) / 2) * width
        return cls(values, values if on_grid else values - width / 2, mass / mass.sum())

    @property
    def log_bits(self) -> NDArray[np.float64]:
        """`(2, bins)`: ln P(c | bin)."""
        return np.asarray(-np.logaddexp(0, [-self.values, self.values]))

    @property
    def sign_errors(self) -> float:
        """The probability that the sign is wrong."""
        return float(self.mass @ np.exp(self.log_bits.min(axis=0)))

    def cells(self, thresholds: Any) -> Cells:
        """Return the indices that some thresholds give."""
        return np.searchsorted(np.sort(thresholds), self.values, side="right")

    def joint(self, cells: Cells) -> NDArray[np.float64]:
        """`(2, levels)`: P(c, z)."""
        return np.stack([np.bincount(cells, self.mass * p) for p in np.exp(self.log_bits)])

    def information(self, cells: Cells) -> float:
        """Return I(c; z) in bits."""
        joint = self.joint(cells)
        return float((joint * np.log2(2 * joint / joint.sum(axis=0))).sum())

    def centroids(self, cells: Cells) -> NDArray[np.float64]:
        """Return the mean value of each cell."""
        return np.bincount(cells, self.mass * self.values) / np.bincount(cells, self.mass)

    def squared_error(self, points: NDArray[np.float64]) -> float:
        """Return the mean squared error of one point for each bin."""
        return float(self.mass @ np.square(self.values - points))


def design(histogram: Histogram, levels: int, method: Method) -> Cells:
    """Return the cells of a quantiser. The iterations run from uniform ones of many steps."""
    values = histogram.values
    positive = values[values > 0]
    if method == "uniform":
        steps = positive[: 2 * len(positive) // levels]
    else:
        steps = np.geomspace(positive[1], positive[-1] * 2 / levels, _STARTS)
    starts = [(histogram.cells(step * (np.arange(1, levels) - levels / 2)), step) for step in steps]
    starts = [(cells, step) for cells, step in starts if _fills(cells, levels)]
    if method == "uniform":
        errors = [histogram.squared_error((z - (levels - 1) / 2) * step) for z, step in starts]
        return starts[_first_least(errors)][0]
    if method == "lloyd-max":
        designs = [_settled(histogram, cells, levels, _distances) for cells, _ in starts]
        errors = [histogram.squared_error(histogram.centroids(z)[z]) for z in designs]
    else:
        designs = [_settled(histogram, cells, levels, _divergences) for cells, _ in starts]
        errors = [1 - histogram.information(cells) for cells in designs]
    return designs[_first_least(errors)]


def _first_least(errors: list[float]) -> int:
    """Ties must not hang on a processor's last bit."""
    return int(np.argmax(np.array(errors) <= min(errors) + 1e-9 * abs(min(errors))))


def _fills(cells: Cells, levels: int) -> bool:
    return len(np.unique(cells)) == levels


def _settled(
    histogram: Histogram, cells: Cells, levels: int, cost: Callable[[Histogram, Cells], Any]
) -> Cells:
    """Give each bin to the cell that costs it least, until none moves. Ties go upwards."""
    for _ in range(_ROUNDS):
        costs = cost(histogram, cells)
        near = costs <= costs.min(axis=0) * (1 + 1e-9)
        moved: Cells = np.maximum.accumulate(levels - 1 - np.argmax(near[::-1], axis=0))
        if np.array_equal(moved, cells) or not _fills(moved, levels):
            break
        cells = moved
    return cells


def _divergences(histogram: Histogram, cells: Cells) -> NDArray[np.float64]:
    """The information bottleneck's step for hard cells: D(p(c | bin) || p(c | z)) + H(c | bin)."""
    joint = histogram.joint(cells)
    return np.asarray(np.log1p(joint[::-1] / joint).T @ np.exp(histogram.log_bits))


def _distances(histogram: Histogram, cells: Cells) -> NDArray[np.float64]:
    return np.abs(histogram.values - histogram.centroids(cells)[:, None])
