"""The check node of sum-product, in three passes over a check's messages.

A Walsh-Hadamard transform of q points is one pass along blocks of `spec.radix` rows and, for a
large field, one across them. The products stand between the passes across, in the same loop.
Each pass prefetches a share of what the next check needs, so that memory is never idle.
"""

from typing import Any

from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.ldpc.nodes import element, fetch, store_all
from hwmodel.kernels.ldpc.plan import Spec
from hwmodel.kernels.ldpc.routes import FIRST_FREE, entry

FLOOR = 1e-7
"""The least probability that a check gives. Below it, a float32 transform has only noise."""

# Adding this and taking it off again keeps long products away from the slow denormal numbers.
_FLUSH = 1e-10
_SHORT = 4

_Vectors = tuple[ln.Vector, ...]


def _butterflies(values: list[ln.Vector]) -> list[ln.Vector]:
    if len(values) == 1:
        return values
    half = len(values) // 2
    pairs = list(zip(_butterflies(values[:half]), _butterflies(values[half:]), strict=True))
    return [a + b for a, b in pairs] + [a - b for a, b in pairs]


def _places(spec: Spec, order: Any, first: Any) -> list[ln.Vector]:
    """Like `nodes.places`. These passes have more loads to spare than scalar registers."""
    return [entry(order[0], order[1] + first + i) for i in range(spec.radix)]


@ln.inlined
def transform(
    spec: Spec, work: NDArray[Any], terms: Any, order: Any, target: int, ahead: Any
) -> Any:
    """Multiply two messages, permute them, and transform along into `target`. Return their sum.

    `order` is an array, and the first entry to read of it.
    """
    total = _forward(spec, work, terms, order, 0, target, ahead)
    for first in range(spec.radix, spec.q, spec.radix):
        total = total + _forward(spec, work, terms, order, first, target, ahead)
    return total


@ln.unrolled
def _forward(
    spec: Spec, work: Any, terms: Any, order: Any, first: Any, target: Any, ahead: Any
) -> ln.Vector:
    fetch(spec, work, ahead, 2 * (target - FIRST_FREE), first, spec.radix // 2)
    pairs = (
        [element(spec, work, term, place) for term in terms]
        for place in _places(spec, order, first)
    )
    values = _butterflies([a * b for a, b in pairs])
    store_all(work, target * spec.q + first, tuple(values))
    return values[0]


@ln.inlined
def multiply(spec: Spec, work: NDArray[Any], count: int, ahead: Any) -> None:
    """Replace each of `count` messages, from FIRST_FREE on, with the product of the others.

    The rows after them hold the reciprocal of each one's sum, and then serve as scratch.
    """
    q, width = spec.q, spec.width
    row = FIRST_FREE * q
    scales = row + count * q
    for block in range(q // width):
        first, spare = row + (block if spec.radix < q else block * width), scales + count
        for i in range(count):
            _fetch(spec, work, ahead, i, block * width)
        if count == _SHORT:
            _multiply_short(spec, work, first, scales)
            continue
        product = _constant(spec, 1 / q)
        for i in range(count):
            scale = ln.load(spec.lanes, work, scales + i)
            product = _gather(spec, work, first + i * q, scale, product, spare + 2 * i * width)
            if count > _SHORT:
                product = _flushed(product)
        product = _constant(spec, 1.0)
        for i in range(count - 1, -1, -1):
            product = _scatter(spec, work, first + i * q, product, spare + 2 * i * width)
            if count > _SHORT:
                product = _flushed(product)


@ln.unrolled
def _fetch(spec: Spec, work: Any, ahead: Any, edge: Any, first: Any) -> None:
    fetch(spec, work, ahead, 2 * edge + 1, first, spec.width)


@ln.unrolled
def _multiply_short(spec: Spec, work: Any, first: Any, scales: Any) -> None:
    """The same for a check of weight 4, the usual one at rate 1/2, with no scratch rows."""
    rows = [_across(spec, first + i * spec.q) for i in range(_SHORT)]
    a, b, c, d = ([ln.load(spec.lanes, work, row) for row in spectrum] for spectrum in rows)
    if spec.radix < spec.q:
        a, b, c, d = map(_butterflies, (a, b, c, d))
    scale = [ln.load(spec.lanes, work, scales + i) for i in range(_SHORT)]
    a, b, c, d = (
        [v * by for v in spectrum] for spectrum, by in zip((a, b, c, d), scale, strict=True)
    )
    low, high = (
        [x * y * (1 / spec.q) for x, y in zip(*pair, strict=True)] for pair in ((a, b), (c, d))
    )
    for spectrum, partner, others in zip(rows, (b, a, d, c), (high, high, low, low), strict=True):
        values = [x * y for x, y in zip(partner, others, strict=True)]
        for row, value in zip(
            spectrum, _butterflies(values) if spec.radix < spec.q else values, strict=True
        ):
            ln.store(work, row, value)


@ln.unrolled
def _constant(spec: Spec, value: Any) -> _Vectors:
    return (ln.splat(spec.lanes, value),) * spec.width


@ln.unrolled
def _flushed(values: _Vectors) -> _Vectors:
    return tuple(value + _FLUSH - _FLUSH for value in values)


def _across(spec: Spec, first: Any) -> list[Any]:
    return [first + i * (spec.radix if spec.radix < spec.q else 1) for i in range(spec.width)]


@ln.unrolled
def _gather(
    spec: Spec, work: Any, first: Any, scale: Any, before: _Vectors, spare: Any
) -> _Vectors:
    values = [ln.load(spec.lanes, work, row) for row in _across(spec, first)]
    values = [v * scale for v in (_butterflies(values) if spec.radix < spec.q else values)]
    store_all(work, spare, (*values, *before))
    return tuple(a * b for a, b in zip(before, values, strict=True))


@ln.unrolled
def _scatter(spec: Spec, work: Any, first: Any, after: _Vectors, spare: Any) -> _Vectors:
    values = [a * ln.load(spec.lanes, work, spare + spec.width + i) for i, a in enumerate(after)]
    values = _butterflies(values) if spec.radix < spec.q else values
    for row, value in zip(_across(spec, first), values, strict=True):
        ln.store(work, row, value)
    return tuple(a * ln.load(spec.lanes, work, spare + i) for i, a in enumerate(after))


@ln.inlined
def transform_back(
    spec: Spec, work: NDArray[Any], source: int, order: Any, target: int, ahead: Any
) -> None:
    """Finish a message, and store it in `target`."""
    for first in range(0, spec.q, spec.radix):
        _backward(spec, work, source, order, first, target, ahead)


@ln.unrolled
def _backward(
    spec: Spec, work: Any, source: Any, order: Any, first: Any, target: Any, ahead: Any
) -> None:
    row, half = source * spec.q + first, spec.radix // 2
    fetch(spec, work, ahead, 2 * (source - FIRST_FREE), first + half, half)
    values = _butterflies([ln.load(spec.lanes, work, row + i) for i in range(spec.radix)])
    start = target * (spec.q * spec.lanes.count)
    for place, value in zip(_places(spec, order, first), values, strict=True):
        ln.store_at(work, 0, start + place, _floored(value))


def _floored(value: ln.Vector) -> ln.Vector:
    """The floor is positive, so the integer units can find this maximum, and spare the adders."""
    bits = (ln.reinterpret(real, "int32") for real in (value, value.like(FLOOR)))
    return ln.reinterpret(ln.maximum(*bits), "float32")
