"""The check node of sum-product, in three passes over a check's messages.

A Walsh-Hadamard transform of q points is one pass along blocks of `spec.radix` rows and, for a
large field, one across them. The products stand between the passes across, in the same loop.
"""

from typing import Any

from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.ldpc.plan import Spec

FLOOR = 1e-7
"""The least probability that a check gives. Below it, a float32 transform has only noise."""

# Adding this and taking it off again keeps long products away from the slow denormal numbers.
_FLUSH = 1e-10
_SHORT = 4
_LINE_VALUES = 16

_Vectors = tuple[ln.Vector, ...]


def _butterflies(values: list[ln.Vector]) -> list[ln.Vector]:
    if len(values) == 1:
        return values
    low, high = _butterflies(values[: len(values) // 2]), _butterflies(values[len(values) // 2 :])
    pairs = list(zip(low, high, strict=True))
    return [a + b for a, b in pairs] + [a - b for a, b in pairs]


@ln.inlined
def transform(spec: Spec, a: Any, b: Any, order: Any, work: NDArray[Any], row: int) -> Any:
    """Multiply two messages, permute them, and transform along into `work`. Return their sum.

    `a`, `b` and `order` are each an array, and the first row or entry to read of it.
    """
    total = _forward(spec, a, b, order, 0, work, row)
    for first in range(spec.radix, spec.q, spec.radix):
        total = total + _forward(spec, a, b, order, first, work, row)
    return total


@ln.unrolled
def _forward(spec: Spec, a: Any, b: Any, order: Any, first: Any, work: Any, row: Any) -> ln.Vector:
    values = []
    for i in range(spec.radix):
        at = ln.item(order[0], order[1] + first + i)
        values.append(
            ln.load_at(spec.lanes, a[0], a[1], at) * ln.load_at(spec.lanes, b[0], b[1], at)
        )
    values = _butterflies(values)
    for i, value in enumerate(values):
        ln.store(work, row + first + i, value)
    return values[0]


@ln.inlined
def multiply(spec: Spec, work: NDArray[Any], row: int, count: int, ahead: Any) -> None:
    """Replace each of `count` messages, from `row` on, with the product of the others.

    The rows after them hold the reciprocal of each one's sum, and then serve as scratch. `ahead`
    is the channel and the slots, and the rows of each that the next check needs: they are fetched
    little by little, while the arithmetic goes on.
    """
    q, width = spec.q, spec.width
    scales = row + count * q
    for block in range(q // width):
        first, spare = row + (block if spec.radix < q else block * width), scales + count
        if count == _SHORT:
            _multiply_short(spec, work, first, scales, ahead, block * width)
            continue
        product = _constant(spec, 1 / q)
        for i in range(count):
            _fetch(spec, ahead[0], ahead[2][i] + block * width)
            scale = ln.load(spec.lanes, work, scales + i)
            product = _gather(spec, work, first + i * q, scale, product, spare + 2 * i * width)
            if count > _SHORT:
                product = _flushed(product)
        product = _constant(spec, 1.0)
        for i in range(count - 1, -1, -1):
            _fetch(spec, ahead[1], ahead[3][i] + block * width)
            product = _scatter(spec, work, first + i * q, product, spare + 2 * i * width)
            if count > _SHORT:
                product = _flushed(product)


@ln.unrolled
def _multiply_short(spec: Spec, work: Any, first: Any, scales: Any, ahead: Any, done: Any) -> None:
    """The same for a check of weight 4, the usual one at rate 1/2, with no scratch rows."""
    for side, array in enumerate(ahead[:2]):
        for i in range(_SHORT):
            _fetch(spec, array, ln.item(ahead[2 + side], i) + done)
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


@ln.unrolled
def _fetch(spec: Spec, array: Any, row: Any) -> None:
    for i in range(0, spec.width, max(_LINE_VALUES // spec.lanes.count, 1)):
        ln.prefetch(spec.lanes, array, row + i)


def _across(spec: Spec, first: Any) -> list[Any]:
    return [first + i * (spec.radix if spec.radix < spec.q else 1) for i in range(spec.width)]


@ln.unrolled
def _gather(
    spec: Spec, work: Any, first: Any, scale: Any, before: _Vectors, spare: Any
) -> _Vectors:
    values = [ln.load(spec.lanes, work, row) for row in _across(spec, first)]
    values = [v * scale for v in (_butterflies(values) if spec.radix < spec.q else values)]
    for i, value in enumerate([*values, *before]):
        ln.store(work, spare + i, value)
    return tuple(a * b for a, b in zip(before, values, strict=True))


@ln.unrolled
def _scatter(spec: Spec, work: Any, first: Any, after: _Vectors, spare: Any) -> _Vectors:
    values = [a * ln.load(spec.lanes, work, spare + spec.width + i) for i, a in enumerate(after)]
    values = _butterflies(values) if spec.radix < spec.q else values
    for row, value in zip(_across(spec, first), values, strict=True):
        ln.store(work, row, value)
    return tuple(a * ln.load(spec.lanes, work, spare + i) for i, a in enumerate(after))


@ln.inlined
def transform_back(spec: Spec, work: NDArray[Any], row: int, order: Any, target: Any) -> None:
    """Finish a message, and store it in `target`: an array and a row."""
    for first in range(0, spec.q, spec.radix):
        _backward(spec, work, row + first, order, first, target)


@ln.unrolled
def _backward(spec: Spec, work: Any, row: Any, order: Any, first: Any, target: Any) -> None:
    values = _butterflies([ln.load(spec.lanes, work, row + i) for i in range(spec.radix)])
    # A load waits for the addresses of earlier stores, so all of these are read first.
    places = [ln.item(order[0], order[1] + first + i) for i in range(spec.radix)]
    for at, value in zip(places, values, strict=True):
        ln.store_at(target[0], target[1], at, ln.maximum(value, FLOOR))
