"""The ways into and out of a check node that works on costs."""

import operator
from typing import Any, NamedTuple

from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.common.requantise import scaled, shifted
from hwmodel.kernels.ldpc.nodes import element, places, store_all
from hwmodel.kernels.ldpc.plan import Constants, Spec
from hwmodel.kernels.ldpc.routes import NOTHING, RESULT, SORTED

_Vectors = tuple[ln.Vector, ...]


class Answer(NamedTuple):
    """Where a check's message to a symbol goes."""

    order: Any
    target: Any
    posterior: Any
    """Unless it is 0, this gets the message plus the `terms`, in the `chosen` lanes."""
    terms: Any
    chosen: Any


@ln.inlined
def to_check(
    spec: Spec, constants: Constants, terms: Any, order: Any, work: NDArray[Any], target: int
) -> None:
    """Add three messages into the one about a multiple of the symbol."""
    sums, least = _sums(spec, work, terms, 0)
    for first in range(spec.radix, spec.q, spec.radix):
        later, lowest = _sums(spec, work, terms, first)
        least = ln.nearer_zero(least, lowest)
        store_all(work, RESULT * spec.q + first, later)
    _normalise(spec, constants, work, sums, least, order, 0, target)
    for first in range(spec.radix, spec.q, spec.radix):
        _normalise(
            spec, constants, work, _block(spec, work, RESULT, first), least, order, first, target
        )


@ln.unrolled
def _block(spec: Spec, work: Any, message: Any, first: Any) -> _Vectors:
    return tuple(ln.load(spec.lanes, work, message * spec.q + first + i) for i in range(spec.radix))


@ln.unrolled
def _sums(spec: Spec, work: Any, terms: Any, first: Any) -> tuple[_Vectors, ln.Vector]:
    def plus(so_far: _Vectors, term: Any) -> _Vectors:
        return tuple(map(operator.add, so_far, _block(spec, work, term, first)))

    start = _block(spec, work, terms[0], first)
    sums = plus(ln.when(terms[1].differs(NOTHING), lambda: plus(start, terms[1]), start), terms[2])
    return sums, ln.tree(ln.nearer_zero, sums)


@ln.unrolled
def _normalise(
    spec: Spec,
    constants: Constants,
    work: Any,
    sums: _Vectors,
    least: Any,
    order: Any,
    first: Any,
    target: Any,
) -> None:
    largest, start = ln.splat(spec.lanes, constants.largest), target * (spec.q * spec.lanes.count)
    for place, value in zip(places(spec, order, first, spec.radix), sums, strict=True):
        ln.store_at(work, 0, start + place, ln.nearer_zero(value - least, largest))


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
    spec: Spec, constants: Constants, work: Any, tile: _Vectors, first: Any, answer: Answer
) -> None:
    """Weigh the tile from row `first` on of a check's result, and send it to its symbol."""
    # Messages in bytes are below 128, so the table's half for the others is left out.
    like = ln.reinterpret(tile[0], "int8") if spec.lanes.dtype == "uint8" else tile[0]
    table = ln.tabulate(like, lambda value: _weighted(spec, constants, value))[2:] * 2
    values = [ln.look_up(table, v) if table else _weighted(spec, constants, v) for v in tile]
    placed = list(zip(places(spec, answer.order, first, spec.tile), values, strict=True))
    size = spec.q * spec.lanes.count

    def conclude() -> None:
        for place, value in placed:
            a, b, c = (element(spec, work, term, place) for term in answer.terms)
            column = answer.posterior * size + place
            ln.store_where(work, 0, column, answer.chosen, a + b + c + value)

    ln.when(answer.posterior, conclude)
    for place, value in placed:
        ln.store_at(work, 0, answer.target * size + place, value)


@ln.unrolled
def tile_of(spec: Spec, work: Any, message: Any, first: Any) -> _Vectors:
    """Read a tile of a message."""
    return tuple(ln.load(spec.lanes, work, message * spec.q + first + i) for i in range(spec.tile))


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
