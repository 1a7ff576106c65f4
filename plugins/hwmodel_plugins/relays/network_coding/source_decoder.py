"""From the costs of a quantiser's indices to an LLR.

docs/systems/two-way.md gives the arithmetic.
"""

import functools
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hwmodel import kernels

Rule = Literal["none", "mean", "mixture"]

_WEIGHT_BITS = 8


def estimate(
    rule: Rule, costs: NDArray[Any], tables: Mapping[str, NDArray[Any]], fraction: int | None
) -> NDArray[Any]:
    """Turn `(levels, ...)` costs into LLRs: floats, or integers with some fractional bits."""
    column = {name: table.reshape(-1, *[1] * (costs.ndim - 1)) for name, table in tables.items()}
    costs = costs + column["prior_costs"]
    least = costs.min(axis=0)
    if rule == "none":
        chosen = np.zeros_like(least)
        for cost, value in zip(costs, tables["reproducers"], strict=True):
            np.copyto(chosen, value, where=cost == least)
        return np.asarray(chosen)
    costs -= least
    if rule == "mixture":
        zero, one = (_total(costs + column[name], fraction) for name in ("zero_costs", "one_costs"))
        return np.asarray(one - zero)
    if fraction is None:
        weights = np.exp(-costs)
        return np.asarray((weights * column["reproducers"]).sum(axis=0) / weights.sum(axis=0))
    return _rounded_mean(costs, tables["reproducers"], _weights(fraction))


def _rounded_mean(costs: NDArray[Any], values: NDArray[Any], weights: NDArray[Any]) -> NDArray[Any]:
    """Weigh some integers by their costs, and round halves away from zero."""
    # Floats divide far sooner than integers. With three bits to spare, sums are exact, and no
    # quotient is rounded onto a half or across one.
    narrow = len(values) * (int(np.abs(values).max()) + 1) << _WEIGHT_BITS < 1 << 21
    real = np.float32 if narrow else np.float64
    taken = weights.astype(real).take(costs, mode="clip")
    weighted = sum(weight * real(value) for weight, value in zip(taken, values, strict=True))
    mean = weighted / taken.sum(axis=0)
    return np.asarray(mean + np.copysign(real(0.5), mean)).astype(np.int32)


def _total(costs: NDArray[Any], fraction: int | None) -> NDArray[Any]:
    """The cost of any of several: -max* of their opposites, neighbours first."""
    while len(costs) > 1:
        apart = np.abs(costs[0::2] - costs[1::2])
        if fraction is None:
            correction = np.log1p(np.exp(-apart))
        else:
            correction = _corrections(fraction).take(apart, mode="clip")
        costs = np.minimum(costs[0::2], costs[1::2]) - correction
    return np.asarray(costs[0])


_corrections = functools.cache(kernels.log_map_table)


@functools.cache
def _weights(fraction: int) -> NDArray[np.int64]:
    """Return the rounded 256 exp(-cost) of each code. The last is 0."""
    costs = np.arange(int(7 * 2.0**fraction) + 2) / 2.0**fraction
    return np.asarray(np.floor(np.exp(-costs) * (1 << _WEIGHT_BITS) + 0.5), np.int64)
