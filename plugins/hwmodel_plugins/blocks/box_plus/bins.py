"""The functional bins of the block `box-plus`."""

from collections.abc import Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import Format, kernels
from hwmodel_plugins.blocks.bin_parts import Marks, correction, marked, rounded, ties

_ABOVE, _BELOW = "the magnitude is limited from above", "the magnitude is limited to 0"
_SEARCHED = 128
"""How many of the smallest magnitudes, and of the largest, are tried in every pairing."""
_MAX_STEPS = 64


class BoxPlusBins:
    """The cases of docs/blocks/box-plus.md, for one rule."""

    def __init__(self, unit: kernels.BoxPlus, format: Format) -> None:
        self._unit, self._format, self._top = unit, format, format.max_code
        edges = [int(below) for below, _ in unit.stairs]
        edges = edges[:: max(-(-len(edges) // _MAX_STEPS), 1)]
        self._sides = sorted({edge - side for edge in edges for side in (0, 1)} - {-1})

    def declared(self) -> dict[str, str | None]:
        """Return every bin, with the reason if it is out of reach."""
        unit, top, marks = self._unit, self._top, self._marks(*self._candidates())
        # A magnitude grows by at most the correction, and by 1 for each shift term.
        gain = max((value for _, value in unit.stairs), default=0) + len(unit.scaling.shifts)
        highest = {_ABOVE, f"out.y = {top}", f"out.y = {-top}"} if gain < _SEARCHED else set()
        bins: dict[str, str | None] = {}
        for name, mark in marks.items():
            searched = top < 2 * _SEARCHED or name in highest
            bins[name] = "no pair of codes gives it" if searched and not mark.any() else None
        if not (unit.offset_code or gain):
            bins[_BELOW] = "the rule takes nothing off"
        if self._format.lower_limit < -top:
            bins[f"out.y = {self._format.lower_limit}"] = f"no magnitude is above {top}"
        return bins

    def hits(self, a: NDArray[Any], b: NDArray[Any]) -> set[str]:
        """Return the bins that some pairs hit."""
        return marked(self._marks(a.astype(np.int64), b.astype(np.int64)))

    def witnesses(self, bins: Set[str]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return a and b of one pair for each of some bins, where one is known."""
        if not bins:
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        a, b = self._candidates()
        marks = self._marks(a, b)
        chosen = sorted({int(marks[name].argmax()) for name in marked(marks) & bins})
        return a[chosen], b[chosen]

    def _candidates(self) -> tuple[NDArray[Any], NDArray[Any]]:
        top, sides = self._top, np.array(self._sides, np.int64)
        near = np.arange(min(_SEARCHED, top + 1))
        a, b = (grid.ravel() for grid in np.meshgrid(*[np.union1d(near, top - near)] * 2))
        a = np.concatenate([a, sides // 2, sides]).clip(0, top)
        b = np.concatenate([b, sides - sides // 2, 0 * sides]).clip(0, top)
        return np.concatenate([a, a, -a, -a]), np.concatenate([b, -b, b, -b])

    def _marks(self, a: NDArray[Any], b: NDArray[Any]) -> Marks:
        unit, top = self._unit, self._top
        size_a, size_b = np.minimum(abs(a), top), np.minimum(abs(b), top)
        total, gap = size_a + size_b, abs(size_a - size_b)
        product, drop = unit.scaling.times(np.minimum(size_a, size_b)), unit.scaling.fraction
        v = rounded(product, drop, self._format.rounding) - unit.offset_code
        v += correction(total, unit.stairs) - correction(gap, unit.stairs)
        negative = (a < 0) != (b < 0)
        marks: Marks = {
            "a > 0 and b > 0": (a > 0) & (b > 0),
            "a > 0 and b < 0": (a > 0) & (b < 0),
            "a < 0 and b > 0": (a < 0) & (b > 0),
            "a < 0 and b < 0": (a < 0) & (b < 0),
            "|a| < |b|": size_a < size_b,
            "|a| > |b|": size_a > size_b,
            "a tie of |a| and |b|, with equal signs": (gap == 0) & (total > 0) & ~negative,
            "a tie of |a| and |b|, with opposite signs": (gap == 0) & negative,
            "a result of 0 from opposite signs": (v <= 0) & negative,
            _ABOVE: v > top,
            _BELOW: v < 0,
            f"out.y = {top}": (v >= top) & ~negative,
            f"out.y = {-top}": (v >= top) & negative,
        }
        if drop:
            marks["a rounding tie in a positive result"] = ties(product, drop) & ~negative
            marks["a rounding tie in a negative result"] = ties(product, drop) & negative
        marks |= {f"A + B = {side}": total == side for side in self._sides if side <= 2 * top}
        return marks | {f"|A - B| = {side}": gap == side for side in self._sides if side <= top}
