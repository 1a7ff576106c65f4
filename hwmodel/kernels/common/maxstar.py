"""max*(a, b) = ln(e^a + e^b), exactly and by table."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.errors import InputError, shown

LLR_LIMIT = 1e30
"""The largest float LLR, which stands for certainty. Sums of such values stay finite."""

MAX_LOG_MAP_FRACTION = 16
_MAX_STAIRS = 32

Rule = Literal["max", "exact", "stairs", "lookup"]
"""How a kernel finds the correction: it has none, computes it, compares, or indexes a table."""

Staircase = list[tuple[float, float]]
"""Pairs `(below, value)`: the correction is the value of the first pair with `|d| < below`."""


class Correction(NamedTuple):
    """The run-time constants of a `Rule`."""

    stair_ends: tuple[Any, ...]
    stair_values: tuple[Any, ...]
    lookup: Any = np.zeros(1, np.int32)
    lookup_end: Any = 0


def plan_correction(stairs: Staircase, fraction: int | None, dtype: str) -> tuple[Rule, Correction]:
    """Return the fastest way to a staircase in some lanes. `fraction` is None in float."""
    if fraction is None:
        ends = [(float(np.nextafter(np.float32(below), np.float32(0))), v) for below, v in stairs]
        return "stairs" if stairs else "max", Correction(*_padded(ends, float))
    top = np.iinfo(dtype).max
    # Only log-MAP has this many stairs: a user's table is shorter.
    if len(stairs) > _MAX_STAIRS:
        table = log_map_table(fraction)
        return "lookup", Correction(*_padded([], int), table, min(len(table) - 1, top))
    ends = [(min(below - 1, top), value) for below, value in stairs]
    return "stairs" if stairs else "max", Correction(*_padded(ends, int))


def _padded(stairs: Staircase, kind: type) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """The number of stairs is part of a kernel's type, so few different numbers occur."""
    count = max(4, 1 << (len(stairs) - 1).bit_length())
    padded = stairs + [(-1, 0)] * (count - len(stairs))
    return tuple(kind(end) for end, _ in padded), tuple(kind(value) for _, value in padded)


def tabled_correction(rule: Rule, table: Correction, distance: ln.Vector) -> ln.Vector:
    """The correction for |d| under the rule `stairs` or `lookup`."""
    if rule == "lookup":
        return ln.gather(table.lookup, ln.minimum(distance, table.lookup_end)).to(distance.element)
    correction = distance.like(0)
    for end, value in zip(table.stair_ends[::-1], table.stair_values[::-1], strict=True):
        correction = ln.select(distance <= end, value, correction)
    return correction


def exact_max_star(a: ln.Vector, b: ln.Vector) -> ln.Vector:
    """The Jacobian logarithm of float32 vectors."""
    return ln.maximum(a, b) + ln.log1p_exp_neg(ln.absolute(a - b))


def checked_correction(correction: Sequence[float] | None, step: float) -> list[float]:
    """Return a user's table, or else ln(1 + exp(-|d|)) at the middle of 8 bins, to 4 decimals."""
    if not 2**-16 <= step <= 8:
        raise InputError(f"correction_step must be from 2^-16 to 8, not {shown(step)}.")
    if correction is None:
        return [round(math.log1p(math.exp(-(i + 0.5) * step)), 4) for i in range(8)]
    if len(correction) > _MAX_STAIRS or not all(0 <= value <= 8 for value in correction):
        raise InputError(
            f"correction must list at most {_MAX_STAIRS} values from 0 to 8, "
            f"not {shown(correction)}."
        )
    return [float(value) for value in correction]


def staircase(
    algorithm: str, correction: Sequence[float] | None, step: float, fraction: int | None
) -> Staircase:
    """Return the correction of max* as steps. Max-log, and log-MAP in float, have none."""
    if algorithm == "table":
        return table_staircase(checked_correction(correction, step), step, fraction)
    if algorithm not in ("log-map", "exact") or fraction is None:
        return []
    table = log_map_table(fraction)
    return [(int(i) + 1, int(table[i])) for i in np.flatnonzero(np.diff(table))]


def table_staircase(correction: Sequence[float], step: float, fraction: int | None) -> Staircase:
    """Return a table's staircase: in LLR units, or as integers with `fraction` fractional bits."""
    stairs = [((i + 1) * step, value) for i, value in enumerate(correction)]
    if fraction is None:
        return stairs
    scale = 2.0**fraction
    # Bins narrower than one code are passed over: the first with a given edge is kept.
    edges = {math.ceil(below * scale): math.floor(v * scale + 0.5) for below, v in stairs[::-1]}
    return _merged(sorted(edges.items()))


def log_map_table(fraction: int) -> NDArray[np.int32]:
    """Return the rounded exact correction for each integer |d|. The last entry is 0."""
    if fraction > MAX_LOG_MAP_FRACTION:
        raise InputError(
            f"the exact correction in fixed point takes at most {MAX_LOG_MAP_FRACTION} fractional "
            f"bits, not {fraction}. Use fewer, or 'table'."
        )
    scale = 2.0**fraction
    distance = np.arange(math.ceil(scale * (abs(fraction) + 2)) + 1) / scale
    table = np.floor(np.log1p(np.exp(-distance)) * scale + 0.5).astype(np.int32)
    return table[: np.count_nonzero(table) + 1]


def _merged(stairs: Sequence[tuple[float, float]]) -> Staircase:
    following = [value for _, value in [*stairs, (0, 0)][1:]]
    return [stair for stair, after in zip(stairs, following, strict=True) if stair[1] != after]
