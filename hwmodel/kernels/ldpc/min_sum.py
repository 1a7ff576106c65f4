"""The check node of extended min-sum and min-max. A message is named by its index in `work`."""

from typing import Any

from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.common.requantise import scaled, shifted
from hwmodel.kernels.ldpc.nodes import RESULT, SORTED
from hwmodel.kernels.ldpc.plan import Constants, Spec


@ln.inlined
def add_up(spec: Spec, start: Any, slots: Any, rows: Any, work: NDArray[Any], target: int) -> Any:
    """Add the messages at two `rows` of `slots` to `start`, an array and a row. Give the least."""
    lanes, least = spec.lanes, ln.splat(spec.lanes, 0)
    for a in range(spec.q):
        value = ln.load(lanes, start[0], start[1] + a) + ln.load(lanes, slots, rows[0] + a)
        value = value + ln.load(lanes, slots, rows[1] + a)
        ln.store(work, target * spec.q + a, value)
        least = ln.nearer_zero(least, value) if a else value
    return least


@ln.inlined
def to_check(
    spec: Spec, constants: Constants, order: Any, least: Any, work: Any, source: int, target: int
) -> None:
    """Normalise a sum, and make it the message about a multiple of the symbol."""
    lanes, largest = spec.lanes, ln.splat(spec.lanes, constants.largest)
    for a in range(spec.q):
        value = ln.load_at(lanes, work, source * spec.q, ln.item(order[0], order[1] + a)) - least
        ln.store(work, target * spec.q + a, ln.nearer_zero(value, largest))


@ln.part
def combine(spec: Spec, work: NDArray[Any], a: int, b: int, target: int) -> None:
    """Form the message about the sum of two symbols."""
    q, count = spec.q, spec.lanes.count
    for c in range(0, q, spec.tile):
        best = _tile(spec, work, a * q, b * q, c * count, ())
        for i in range(spec.tile, q, spec.tile):
            best = _tile(spec, work, a * q + i, b * q, i * count ^ c * count, best)
        store_all(work, target * q + c, best)


@ln.unrolled
def _tile(
    spec: Spec, work: Any, a: Any, b: Any, offset: Any, so_far: tuple[ln.Vector, ...]
) -> tuple[ln.Vector, ...]:
    """Take in the pairs of some rows from `a` on, and from `offset` values after row `b`."""
    indices, lanes = range(spec.tile), spec.lanes
    right = [ln.load_at(lanes, work, 0, (b + j) * lanes.count + offset) for j in indices]
    best = list(so_far)
    for i in indices:
        left = ln.load(lanes, work, a + i)
        others = [right[i ^ j] for j in indices]
        values = [left + v if spec.algorithm == "ems" else ln.maximum(left, v) for v in others]
        best = list(map(ln.nearer_zero, best, values)) if best else values
    return tuple(best)


@ln.unrolled
def store_all(work: Any, row: Any, values: tuple[ln.Vector, ...]) -> None:
    """Write some vectors to the rows from `row` on."""
    for i, value in enumerate(values):
        ln.store(work, row + i, value)


@ln.inlined
def to_symbol(
    spec: Spec, constants: Constants, order: Any, work: NDArray[Any], source: int, target: Any
) -> None:
    """Cut a check's result to its list, scale it, and store it in `target`: an array and a row."""
    if constants.list_length < spec.q and not spec.has_lists:
        _cut(spec, constants, work, source)
        source = RESULT
    if not constants.is_plain:
        for a in range(spec.q):
            value = ln.load(spec.lanes, work, source * spec.q + a)
            ln.store(work, RESULT * spec.q + a, _scaled(spec, constants, value))
        source = RESULT
    for a in range(spec.q):
        value = ln.load_at(spec.lanes, work, source * spec.q, ln.item(order[0], order[1] + a))
        ln.store(target[0], target[1] + a, _weighted(spec, constants, value))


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
def _weighted(spec: Spec, constants: Constants, value: ln.Vector) -> Any:
    weight, bias = constants.plain
    if spec.lanes.is_float:
        return value * weight
    # Two neighbours share a wide lane, so that no value has to move between lanes.
    pair, mask = ln.reinterpret(value, f"uint{2 * value.bits}"), (1 << value.bits) - 1
    low, high = (half * weight + bias for half in (pair & mask, pair >> value.bits))
    return ln.reinterpret(low >> value.bits | high & mask << value.bits, spec.lanes.dtype)


@ln.unrolled
def _scaled(spec: Spec, constants: Constants, value: ln.Vector) -> Any:
    if spec.lanes.is_float:
        return value
    exact = scaled(ln.convert(value, spec.wide.dtype), constants.scaling)
    limited = ln.clamp(shifted(exact, constants.rounding), 0, constants.largest)
    return ln.convert(limited, spec.lanes.dtype)
