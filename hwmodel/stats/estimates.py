"""Estimates with 95 % intervals, and their arithmetic. docs/guides/studies.md gives the method."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

FOLDS = 32
"""A point keeps its sums in so many groups of episodes, which show how much its figures vary."""


class Estimate(NamedTuple):
    """A number within its interval. A bound that is not known is infinite."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, point: Mapping[str, Any], name: str) -> "Estimate":
        """Read a figure of a result's point, such as `fer` with `fer_interval`."""
        return cls(point[name], *point[f"{name}_interval"])

    def __neg__(self) -> "Estimate":
        return Estimate(-self.value, -self.high, -self.low)

    def plus(self, constant: float) -> "Estimate":
        """Return the estimate moved by a number that is known."""
        return Estimate(*(part + constant for part in self))

    def widened(self, factor: float) -> "Estimate":
        """Return the estimate with both bounds so many times as far from the value."""
        return Estimate(*(self.value + factor * (part - self.value) for part in self))

    def to_dict(self) -> dict[str, Any]:
        """Return the form for JSON, in which an unknown bound is None."""
        bounds = [bound if math.isfinite(bound) else None for bound in (self.low, self.high)]
        return {"value": self.value, "interval": bounds}


Series = dict[float, Estimate]
"""By rising sweep value."""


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


def total(terms: Collection[Estimate]) -> Estimate:
    """Add independent terms: the distances to their bounds add in squares, on each side."""
    value = sum(term.value for term in terms)
    below = math.hypot(*(term.value - term.low for term in terms))
    above = math.hypot(*(term.high - term.value for term in terms))
    return Estimate(value, value - below, value + above)


def mean(terms: Collection[Estimate]) -> Estimate:
    """Return the mean of independent terms."""
    return Estimate(*(part / len(terms) for part in total(terms)))


def largest(terms: Collection[Estimate]) -> Estimate:
    """Return the largest term, allowing for the luck of picking it.

    Any term may be high by chance, so each lower bound is moved from the level 1/40 to 1/40 over
    their number (Bonferroni), as far as an exponential tail needs. The upper bound fails only if
    that of the truly largest term does, and stays.
    """
    widening = math.log(40 * len(terms)) / math.log(40)
    return Estimate(
        max(term.value for term in terms),
        max(term.value - widening * (term.value - term.low) for term in terms),
        max(term.high for term in terms),
    )


def smallest(terms: Collection[Estimate]) -> Estimate:
    """Return the smallest term, allowing for the luck of picking it."""
    return -largest([-term for term in terms])


def gain(new: Estimate, baseline: Estimate, correlation: float = 0.0) -> Estimate | None:
    """Return (new - baseline) / baseline in percent, or None unless the baseline is above 0."""
    if baseline.value <= 0 or new.value < 0:
        return None
    value = 100 * (new.value / baseline.value - 1)
    if not all(map(math.isfinite, (*new, *baseline))):
        return Estimate(value, -math.inf, math.inf)
    inverse = _least_ratio(baseline, new, correlation)
    high = 100 * (1 / inverse - 1) if inverse else math.inf
    return Estimate(
        value, min(100 * (_least_ratio(new, baseline, correlation) - 1), value), max(high, value)
    )


def _least_ratio(a: Estimate, b: Estimate, correlation: float) -> float:
    """Return the r at which the lower bound of the `difference` a - r b is 0 (Fieller)."""
    if a.low <= 0:
        return 0.0
    product, p, q = (
        a.value * b.value - correlation * (a.value - a.low) * (b.high - b.value),
        a.low * (2 * a.value - a.low),
        b.high * (2 * b.value - b.high),
    )
    divisor = product + math.sqrt(max(product**2 - p * q, 0))
    return p / divisor if divisor else math.inf
