"""The symbol nodes, and the ways to read and write messages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.ldpc.plan import Spec
from hwmodel.kernels.ldpc.routes import (
    CHANNEL,
    DECIDES,
    DEGREE,
    NOTHING,
    RANK,
    SLOT,
    VALUE,
    Walk,
    entry,
    route,
)

# Products stay far above the denormal numbers, which are slow.
_LEAST_PRODUCT = 1e-20
# A check's messages of up to this size fit the first-level cache, beside those of the next.
_NEAR_BYTES = 1024


@ln.unrolled
def joined(spec: Spec, a: ln.Vector, b: ln.Vector) -> ln.Vector:
    """Take two independent opinions on a symbol together."""
    return a * b if spec.probabilities else a + b


@ln.unrolled
def _folded(spec: Spec, so_far: ln.Vector, value: ln.Vector) -> Any:
    """Find what normalises a message: its sum, or its least cost."""
    return so_far + value if spec.probabilities else ln.minimum(so_far, value)


@ln.unrolled
def _rescaled(spec: Spec, value: ln.Vector, norm: ln.Vector) -> Any:
    return (
        ln.maximum(value * (norm.like(1) / norm), _LEAST_PRODUCT) if spec.probabilities else value
    )


@ln.part
def total(spec: Spec, walk: Walk, work: NDArray[Any], edge: int, iteration: int, count: int) -> Any:
    """Join a column's channel values and `count` of the slots that an edge hears in TOTAL.

    Return its norm. A flooding decoder's slots are from before the iteration.
    """
    lanes, q, first = spec.lanes, spec.q, route(walk, edge, iteration, SLOT)
    skip = route(walk, edge, 0, RANK if walk.flooding else DEGREE)
    own, at = route(walk, edge, 0, CHANNEL) * q, (first + (skip == 0) if count else NOTHING) * q
    norm = joined(spec, ln.load(lanes, work, own), ln.load(lanes, work, at))
    ln.store(work, 0, norm)
    for a in range(1, q):
        value = joined(spec, ln.load(lanes, work, own + a), ln.load(lanes, work, at + a))
        ln.store(work, a, value)
        norm = _folded(spec, norm, value)
    for j in range(1, count):
        at, before = (first + j + (j >= skip)) * q, norm
        for a in range(q):
            so_far = _rescaled(spec, ln.load(lanes, work, a), before)
            value = joined(spec, so_far, ln.load(lanes, work, at + a))
            ln.store(work, a, value)
            norm = _folded(spec, norm, value) if a else value
    return norm


def places(spec: Spec, order: Any, first: Any, count: int) -> list[ln.Vector]:
    """Return an aligned block of entries of `order`: a table of `Walk`, and a row's start.

    A row is linear, so most entries are found by XOR, which is cheaper than reading them.
    """
    table, start = order
    found = [entry(table, start + first) if count < spec.q else start.like(0)]
    while len(found) < count:
        step = entry(table, start + len(found))
        found += [place ^ step for place in found]
    return found


def element(spec: Spec, work: Any, message: Any, place: ln.Vector) -> ln.Vector:
    """Read the row of a message that one of the `places` names."""
    return ln.load_at(spec.lanes, work, 0, message * (spec.q * spec.lanes.count) + place)


@ln.unrolled
def store_all(work: Any, row: Any, values: tuple[ln.Vector, ...]) -> None:
    """Write some vectors to the rows from `row` on."""
    for i, value in enumerate(values):
        ln.store(work, row + i, value)


def fetch(spec: Spec, work: Any, ahead: Any, index: Any, first: Any, rows: int) -> None:
    """Prefetch some rows from `first` on, of one of the messages that the next check needs.

    `ahead` is what `needs_of` gave for that check, and `index` counts them.
    """
    needs, earliest, latest = ahead
    start = entry(needs, ln.minimum(earliest + 2 * index, latest)) * spec.q + first
    hint = ln.prefetch_near if spec.message_bytes <= _NEAR_BYTES or spec.factored else ln.prefetch
    for row in range(0, rows, spec.line):
        hint(spec.lanes, work, start + row)


@ln.inlined
def rescale(spec: Spec, work: NDArray[Any], norm: Any) -> None:
    """Divide the probabilities in TOTAL by their norm."""
    for a in range(spec.q):
        ln.store(work, a, _rescaled(spec, ln.load(spec.lanes, work, a), norm))


@ln.inlined
def decide(spec: Spec, work: NDArray[Any], posterior: int) -> Any:
    """Return a posterior's best value, and the first symbol that has it."""
    found = _likeliest(spec, work, posterior, 0)
    for first in range(spec.radix, spec.q, spec.radix):
        found = _likelier(spec, found, _likeliest(spec, work, posterior, first))
    return found


@ln.unrolled
def _likeliest(spec: Spec, work: Any, posterior: Any, first: Any) -> Any:
    def among(start: int, count: int) -> Any:
        if count > 1:
            return _likelier(spec, among(start, count // 2), among(start + count // 2, count // 2))
        value = ln.load(spec.lanes, work, posterior * spec.q + first + start)
        return value, ln.splat(spec.symbols, first.like(start))

    best, symbol = among(0, spec.radix)
    return best, symbol + first


@ln.unrolled
def _likelier(spec: Spec, earlier: Any, later: Any) -> Any:
    wins = later[0] > earlier[0] if spec.probabilities else later[0] < earlier[0]
    return tuple(ln.select(wins, new, old) for new, old in zip(later, earlier, strict=True))


@ln.inlined
def satisfy(
    spec: Spec, walk: Walk, work: Any, decisions: NDArray[np.uint8], row: int, decides: bool
) -> Any:
    """Mark the lanes whose decisions satisfy a check.

    If it `decides`, it first takes from the posteriors those that no earlier one of
    `Walk.ready_rows` has.
    """
    syndrome = ln.load(spec.lanes, decisions, 0) & 0
    for edge in range(entry(walk.row_starts, row), entry(walk.row_starts, row + 1)):
        column, products = entry(walk.columns, edge), route(walk, edge, 0, VALUE) * spec.q
        if decides and route(walk, edge, 0, DECIDES):
            ln.store(decisions, column, decide(spec, work, walk.posterior + column)[1])
        symbol = ln.load(spec.lanes, decisions, column)
        for bit in range(spec.bits):
            product = entry(walk.products, products + (1 << bit))
            syndrome = ln.select(symbol & 1 << bit > 0, syndrome ^ product, syndrome)
    return syndrome < 1
