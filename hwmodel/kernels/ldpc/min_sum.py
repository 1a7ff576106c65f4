"""The check node of extended min-sum and min-max. A message is named by its index in `work`."""

from typing import Any

from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.common.requantise import scaled, shifted
from hwmodel.kernels.ldpc.nodes import element, fetch, places, store_all
from hwmodel.kernels.ldpc.plan import Constants, Spec
from hwmodel.kernels.ldpc.routes import RESULT, SORTED

_Vectors = tuple[ln.Vector, ...]


@ln.inlined
def to_check(
    spec: Spec, constants: Constants, terms: Any, order: Any, work: NDArray[Any], target: int
) -> None:
    """Add three messages into the one about a multiple of the symbol."""
    row, largest = target * spec.q, ln.splat(spec.lanes, constants.largest)
    sums, least = _sums(spec, work, terms, order, 0)
    for first in range(spec.radix, spec.q, spec.radix):
        later, lowest = _sums(spec, work, terms, order, first)
        least = ln.nearer_zero(least, lowest)
        store_all(work, row + first, later)
    store_all(work, row, _normalised(sums, least, largest))
    for a in range(row + spec.radix, row + spec.q):
        ln.store(work, a, ln.nearer_zero(ln.load(spec.lanes, work, a) - least, largest))


@ln.unrolled
def _sums(spec: Spec, work: Any, terms: Any, order: Any, first: Any) -> tuple[_Vectors, ln.Vector]:
    sums = []
    for place in places(spec, order, first):
        a, b, c = (element(spec, work, term, place) for term in terms)
        sums.append(a + b + c)
    return tuple(sums), ln.tree(ln.nearer_zero, sums)


@ln.unrolled
def _normalised(sums: _Vectors, least: ln.Vector, largest: ln.Vector) -> _Vectors:
    return tuple(ln.nearer_zero(value - least, largest) for value in sums)


@ln.inlined
def combine(
    spec: Spec, work: NDArray[Any], a: int, b: int, target: int, one: Any, ahead: Any, share: int
) -> None:
    """Form the message about the sum of two symbols, and prefetch the pair number `share`."""
    q, count = spec.q, spec.lanes.count
    for c in range(0, q, spec.tile):
        _fetch(spec, work, ahead, share, c)
        best = _tile(spec, work, a * q, b * q, c * count, (), one)
        for i in range(spec.tile, q, spec.tile):
            best = _tile(spec, work, a * q + i, b * q, i * count ^ c * count, best, one)
        store_all(work, target * q + c, best)


@ln.unrolled
def _fetch(spec: Spec, work: Any, ahead: Any, share: Any, first: Any) -> None:
    for i in range(2):
        fetch(spec, work, ahead, 2 * share + i, first, spec.tile)


@ln.unrolled
def _tile(
    spec: Spec, work: Any, a: Any, b: Any, offset: Any, so_far: tuple[ln.Vector, ...], one: Any
) -> tuple[ln.Vector, ...]:
    """Take in the pairs of some rows from `a` on, and from `offset` values after row `b`."""
    indices, lanes = range(spec.tile), spec.lanes
    right = [ln.load_at(lanes, work, 0, (b + j) * lanes.count + offset) for j in indices]
    best = list(so_far)
    for i in indices:
        left = ln.load(lanes, work, a + i)
        others = [right[i ^ j] for j in indices]
        if spec.algorithm == "ems":
            # The multipliers take every other sum, so that all units are busy.
            values = [
                ln.add_aside(left, v, one) if j % 2 else left + v for j, v in enumerate(others)
            ]
        else:
            values = [ln.maximum(left, v) for v in others]
        best = list(map(ln.nearer_zero, best, values)) if best else values
    return tuple(best)


@ln.inlined
def finish(spec: Spec, constants: Constants, work: NDArray[Any], source: int) -> int:
    """Cut a check's result to its list, scale it if a weight cannot, and say where it then lies."""
    if constants.list_length < spec.q and not spec.has_lists:
        _cut(spec, constants, work, source)
        source = RESULT
    if not constants.is_plain:
        for a in range(spec.q):
            value = ln.load(spec.lanes, work, source * spec.q + a)
            ln.store(work, RESULT * spec.q + a, _scaled(spec, constants, value))
        source = RESULT
    return source


@ln.unrolled
def to_symbol(
    spec: Spec, constants: Constants, order: Any, work: Any, source: Any, first: Any
) -> _Vectors:
    """Return the block from row `first` on of a check's message to a symbol."""
    values = [element(spec, work, source, place) for place in places(spec, order, first)]
    if spec.lanes.dtype == "uint8" and (table := _table(spec, constants, values[0])):
        return tuple(ln.look_up(table, value) for value in values)
    return tuple(_weighted(spec, constants, value) for value in values)


def _table(spec: Spec, constants: Constants, like: ln.Vector) -> _Vectors:
    """Messages in bytes are below 128, so the half of the table for the others is left out."""
    return (
        ln.tabulate(ln.reinterpret(like, "int8"), lambda v: _weighted(spec, constants, v))[2:] * 2
    )


@ln.unrolled
def conclude(
    spec: Spec, work: Any, terms: Any, message: _Vectors, first: Any, target: Any, chosen: Any
) -> None:
    """Store a block of a posterior, the sum of `terms` and a message, in the chosen lanes."""
    for i, value in enumerate(message):
        a, b, c = (ln.load(spec.lanes, work, term * spec.q + first + i) for term in terms)
        column = (target * spec.q + first + i) * spec.lanes.count
        ln.store_where(work, 0, column, chosen, a + b + c + value)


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
