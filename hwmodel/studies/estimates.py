"""Arithmetic on numbers with 95 % intervals. docs/guides/studies.md gives the method."""

import math
from collections.abc import Collection

from hwmodel.sim.pairing import Estimate

Series = dict[float, Estimate]
"""By rising sweep value."""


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
