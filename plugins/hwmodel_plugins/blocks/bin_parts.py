"""What the bins of several blocks share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import fixed

Marks = dict[str, Any]
"""For each bin, whether it is hit: one truth value, or an array of them."""
NO_SIZES = dict.fromkeys(("cfg.k = 0", "cfg.k = 8191"), "it is no block size")
"""The bins of the extreme codes of a 13-bit field that holds LTE block sizes."""


def marked(marks: Marks) -> set[str]:
    """Return the bins that have a true mark."""
    return {name for name, mark in marks.items() if np.any(mark)}


def ties(values: NDArray[Any], drop: int) -> NDArray[np.bool_]:
    """Mark the values that lie halfway between two results when they lose `drop` bits."""
    if drop <= 0:
        return np.zeros(values.shape, np.bool_)
    return np.asarray(values & ((1 << drop) - 1) == 1 << (drop - 1))


def rounded(values: NDArray[Any], drop: int, rounding: fixed.Rounding) -> NDArray[np.int64]:
    """Return round(values, drop), with no limit."""
    return fixed.Format(52, rounding=rounding).requantize(values, drop)


def correction(distances: NDArray[Any], stairs: Sequence[tuple[float, float]]) -> NDArray[np.int64]:
    """Return the correction of max* at each distance."""
    levels = np.array([*(value for _, value in stairs), 0], np.int64)
    return np.asarray(levels[np.searchsorted([below for below, _ in stairs], distances, "right")])
