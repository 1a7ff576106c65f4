"""The check node of extended min-sum and min-max. A message is named by its index in `work`."""

from typing import Any

from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.common.requantise import scaled, shifted
from hwmodel.kernels.ldpc.nodes import RESULT, SORTED
from hwmodel.kernels.ldpc.plan import Constants, Spec


@ln.inlined
def to_check(
    spec: Spec, constants: Constants, products: Any, least: Any, work: NDArray[Any], target: int
) -> None:
    """Normalise TOTAL, and make it the message about a multiple of the symbol."""
    for a in range(spec.q):
        value = ln.minimum(ln.load(spec.lanes, work, a) - least, constants.largest)
        ln.store(work, target * spec.q + products[a], value)


@ln.inlined
def combine(spec: Spec, work: NDArray[Any], a: int, b: int, target: int) -> None:
    """Form the message about the sum of two symbols."""
    q = spec.q
    for c in range(0, q, spec.tile):
        best = _tile(spec, work, a * q, b * q + c)
        for i in range(spec.tile, q, spec.tile):
            best = _least(best, _tile(spec, work, a * q + i, b * q + (i ^ c)))
        _store_all(work, target * q + c, best)


@ln.unrolled
def _tile(spec: Spec, work: Any, a: Any, b: Any) -> tuple[ln.Vector, ...]:
    indices, lanes = range(spec.tile), spec.lanes
    right = [ln.load(lanes, work, b + j) for j in indices]
    best: list[Any] = [None] * spec.tile
    for i in indices:
        left = ln.load(lanes, work, a + i)
        for j in indices:
            other = right[i ^ j]
            value = left + other if spec.algorithm == "ems" else ln.maximum(left, other)
            best[j] = ln.minimum(best[j], value) if i else value
    return tuple(best)


@ln.unrolled
def _least(a: tuple[ln.Vector, ...], b: tuple[ln.Vector, ...]) -> tuple[ln.Vector, ...]:
    return tuple(map(ln.minimum, a, b))


@ln.unrolled
def _store_all(work: Any, row: Any, values: tuple[ln.Vector, ...]) -> None:
    for i, value in enumerate(values):
        ln.store(work, row + i, value)


@ln.inlined
def to_symbol(
    spec: Spec, constants: Constants, products: Any, work: NDArray[Any], source: int, target: Any
) -> None:
    """Cut a check's result to its list, scale it, and store it in `target`: an array and a row."""
    if constants.list_length < spec.q:
        _cut(spec, constants, work, source)
        source = RESULT
    for a in range(spec.q):
        value = ln.load(spec.lanes, work, source * spec.q + products[a])
        ln.store(target[0], target[1] + a, _scaled(spec, constants, value))


@ln.inlined
def _cut(spec: Spec, constants: Constants, work: NDArray[Any], source: int) -> None:
    lanes, q, length = spec.lanes, spec.q, constants.list_length
    for a in range(q):
        value = ln.load(lanes, work, source * q + a)
        for row in range(SORTED * q, SORTED * q + min(a, length)):
            held = ln.load(lanes, work, row)
            ln.store(work, row, ln.minimum(held, value))
            value = ln.maximum(held, value)
        if a < length:
            ln.store(work, SORTED * q + a, value)
    last = ln.load(lanes, work, SORTED * q + length - 1)
    unlisted = ln.minimum(last + constants.offset, constants.largest)
    for a in range(q):
        value = ln.load(lanes, work, source * q + a)
        ln.store(work, RESULT * q + a, ln.select(value < last, value, unlisted))


@ln.unrolled
def _scaled(spec: Spec, constants: Constants, value: ln.Vector) -> Any:
    if spec.lanes.is_float:
        return value * constants.scaling[0]
    exact = scaled(ln.convert(value, spec.wide.dtype), constants.scaling)
    limited = ln.clamp(shifted(exact, constants.rounding), 0, constants.largest)
    return ln.convert(limited, spec.lanes.dtype)
