"""Estimates with 95 % intervals, and the difference of two that saw the same noise and fading."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hwmodel.sim.counts import FOLDS


class Estimate(NamedTuple):
    """A number within its interval. A bound that is not known is infinite."""

    value: float
    low: float
    high: float

    def __neg__(self) -> "Estimate":
        return Estimate(-self.value, -self.high, -self.low)

    def plus(self, constant: float) -> "Estimate":
        """Return the estimate moved by a number that is known."""
        return Estimate(*(part + constant for part in self))

    def to_dict(self) -> dict[str, Any]:
        """Return the form for JSON, in which an unknown bound is None."""
        bounds = [bound if math.isfinite(bound) else None for bound in (self.low, self.high)]
        return {"value": self.value, "interval": bounds}


def difference(a: Estimate, b: Estimate, correlation: float = 0.0) -> Estimate:
    """Return a - b, for estimates that may err together."""

    def reach(one: float, other: float) -> float:
        shared = 2 * correlation * one * other if math.isfinite(one + other) else 0.0
        return math.sqrt(one**2 + other**2 - shared)

    value = a.value - b.value
    below, above = (
        reach(a.value - a.low, b.high - b.value),
        reach(a.high - a.value, b.value - b.low),
    )
    return Estimate(value, value - below, value + above)


def correlation(first: Sequence[Any], second: Sequence[Any]) -> float:
    """Return a lower 97.5 % bound on the correlation of two estimates, which is never below 0.

    It takes their values in each fold of the episodes.
    """
    for values in (first, second):
        # A few distinct values, as of rare errors, can agree by chance.
        if None in values or len(set(values)) < FOLDS // 4 or not np.isfinite(values).all():
            return 0.0
    rho = min(max(float(np.corrcoef(first, second)[0, 1]), 0.0), 0.999)
    return max(math.tanh(math.atanh(rho) - 1.96 / math.sqrt(FOLDS - 3)), 0.0)
