"""95 % confidence intervals from sums over independent groups, such as frames or episodes."""

from hwmodel.stats.intervals import binomial, proportion, ratio

__all__ = ["binomial", "proportion", "ratio"]
