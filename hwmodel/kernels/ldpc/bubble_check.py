"""The check node of extended min-sum on sorted lists, with four bubbles.

A list is named by its first row in `work`. Its costs start there, and its elements q rows later.
Hardware merges four sorted paths. Each lane would need its own pointers for that, so here the
paths are inserted one after the other, which gives the same order.
"""

from typing import Any

from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.ldpc.nodes import store_all
from hwmodel.kernels.ldpc.plan import Constants, Spec
from hwmodel.kernels.ldpc.routes import FIRST_FREE, VALUE, Walk, route


def exclude(
    spec: Spec, constants: Constants, walk: Walk, work: Any, edges: Any, ahead: Any, direct: bool
) -> Any:
    """Replace a check's U with its E."""
    (first, count), inputs = edges, FIRST_FREE
    q, length, size, last = spec.q, constants.list_length, 2 * spec.q, count - 1
    lists = (inputs + 2 * count) * q
    forward, backward = lists + count * size, lists + 2 * count * size
    for i in range(count):
        multiples = walk.products[route(walk, first + i, 0, VALUE)]
        _sort(spec, length, multiples, work, (inputs + i) * q, lists + i * size)
    before, after = lists, lists + last * size
    for i in range(1, last):
        j = last - i
        _combine(spec, length, work, before, lists + i * size, forward + i * size)
        _combine(spec, length, work, lists + j * size, after, backward + j * size)
        before, after = forward + i * size, backward + j * size
    for i in range(count):
        result = after if i == 0 else before
        if 0 < i < last:
            left = forward + (i - 1) * size if i > 1 else lists
            right = (backward if i < last - 1 else lists) + (i + 1) * size
            result = forward
            _combine(spec, length, work, left, right, result)
        _expand(spec, constants, work, result, (inputs + i) * q)
    return inputs, 1


@ln.part
def _sort(spec: Spec, length: int, multiples: Any, work: Any, source: int, target: int) -> None:
    for a in range(spec.q):
        cost = ln.load(spec.lanes, work, source + multiples[a])
        item = cost, ln.splat(spec.symbols, multiples[a])
        item = _insert(spec, work, target, target + min(a, length), item)
        if a < length:
            _put(spec, work, target + a, item)


@ln.part
def _combine(spec: Spec, length: int, work: NDArray[Any], a: int, b: int, target: int) -> None:
    """Keep the best pairs (i, j) with i or j below 2. (i + 1)(j + 1) - 1 others precede each."""
    end = target + length
    for j in range(length):
        _put(spec, work, target + j, _pair(spec, work, a, b + j))
    for i in range(1, length):
        _insert(spec, work, target + i, end, _pair(spec, work, a + i, b))
    for j in range(1, length // 2):
        _insert(spec, work, target + 2 * j + 1, end, _pair(spec, work, a + 1, b + j))
    for i in range(2, length // 2):
        _insert(spec, work, target + 2 * i + 1, end, _pair(spec, work, a + i, b + 1))


@ln.part
def _expand(spec: Spec, constants: Constants, work: Any, source: int, target: int) -> None:
    last = source + constants.list_length - 1
    unlisted = ln.minimum(ln.load(spec.lanes, work, last) + constants.offset, constants.largest)
    for c in range(0, spec.q, spec.tile):
        costs = _repeated(spec, unlisted)
        for row in range(last, source - 1, -1):
            costs = _named(spec, costs, c, _get(spec, work, row))
        store_all(work, target + c, costs)


@ln.inlined
def _insert(spec: Spec, work: NDArray[Any], start: int, stop: int, item: Any) -> Any:
    """Put an item after those that cost no more, and return what falls off the end."""
    cost = item[0]
    for row in range(start, stop):
        held = _get(spec, work, row)
        moves = cost < held[0]
        _put(spec, work, row, _either(moves, item, held))
        item = _either(moves, held, item)
    return item


@ln.unrolled
def _get(spec: Spec, work: Any, row: Any) -> Any:
    element = ln.load(spec.lanes, work, row + spec.q)
    return ln.load(spec.lanes, work, row), ln.reinterpret(element, spec.symbols.dtype)


@ln.unrolled
def _put(spec: Spec, work: Any, row: Any, item: Any) -> None:
    ln.store(work, row, item[0])
    ln.store(work, row + spec.q, ln.reinterpret(item[1], spec.lanes.dtype))


@ln.unrolled
def _pair(spec: Spec, work: Any, a: Any, b: Any) -> Any:
    left, right = _get(spec, work, a), _get(spec, work, b)
    return left[0] + right[0], left[1] ^ right[1]


@ln.unrolled
def _either(mask: ln.Vector, a: Any, b: Any) -> Any:
    return ln.select(mask, a[0], b[0]), ln.select(mask, a[1], b[1])


@ln.unrolled
def _repeated(spec: Spec, value: ln.Vector) -> Any:
    return (value,) * spec.tile


@ln.unrolled
def _named(spec: Spec, costs: Any, first: Any, item: Any) -> Any:
    """Give an item's cost to its element, among the elements from `first` on."""
    place = item[1] ^ first
    return tuple(ln.select(place.equals(c), item[0], costs[c]) for c in range(spec.tile))
