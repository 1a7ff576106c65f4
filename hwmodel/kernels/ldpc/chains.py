"""The check node of extended min-sum and min-max: a forward and a backward chain of combinations.

A check's U are the messages from FIRST_FREE on. The forward chain's links follow, and then the
backward one's.
"""

from typing import Any

from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.ldpc.nodes import fetch, store_all
from hwmodel.kernels.ldpc.plan import Constants, Spec
from hwmodel.kernels.ldpc.routes import FIRST_FREE

_Vectors = tuple[ln.Vector, ...]


@ln.inlined
def _forward(count: int, i: int) -> int:
    """The combination of the edges up to i."""
    return FIRST_FREE + count * (i > 0) + i


@ln.inlined
def _backward(count: int, i: int) -> int:
    """The combination of the edges from i on."""
    return FIRST_FREE + 2 * count * (i < count - 1) + i


@ln.inlined
def operands(count: int, i: int) -> tuple[int, int]:
    """Return the two messages whose combination is an edge's E, in a check of weight 3 or more."""
    if i == 0:
        return FIRST_FREE + 1, _backward(count, 2)
    if i == count - 1:
        return _forward(count, i - 2), FIRST_FREE + i - 1
    return _forward(count, i - 1), _backward(count, i + 1)


@ln.inlined
def prepare(
    spec: Spec, constants: Constants, work: NDArray[Any], count: int, ahead: Any, whole: bool
) -> None:
    """Form all `operands` and, if `whole`, then each E in the fourth set of messages."""
    links = 2 * (count - 3)
    for step in range(links + count * whole):
        i = (step >> 1) + 1
        if step >= links:
            (a, b), target = operands(count, step - links), FIRST_FREE + 3 * count + step - links
        elif step & 1:
            i = count - 1 - i
            a, b, target = FIRST_FREE + i, _backward(count, i + 1), _backward(count, i)
        else:
            a, b, target = _forward(count, i - 1), FIRST_FREE + i, _forward(count, i)
        for first in range(0, spec.q, spec.tile):
            tile = combine(spec, constants, work, (a, b), first, ahead, step)
            store_all(work, target * spec.q + first, tile)


@ln.inlined
def combine(
    spec: Spec, constants: Constants, work: Any, pair: Any, first: int, ahead: Any, step: int
) -> _Vectors:
    """Return a tile of the message about the sum of two symbols. Each `step` prefetches too."""
    a, b, count = pair[0] * spec.q, pair[1] * spec.q, spec.lanes.count
    _fetch(spec, work, ahead, step, first)
    best = _tile(spec, constants, work, a, b, first * count, ())
    for i in range(spec.tile, spec.q, spec.tile):
        best = _tile(spec, constants, work, a + i, b, i * count ^ first * count, best)
    return best


@ln.unrolled
def _fetch(spec: Spec, work: Any, ahead: Any, step: Any, first: Any) -> None:
    for i in range(2):
        fetch(spec, work, ahead, 2 * step + i, first, spec.tile)


@ln.unrolled
def _tile(
    spec: Spec, constants: Constants, work: Any, a: Any, b: Any, offset: Any, so_far: _Vectors
) -> _Vectors:
    """Take in the pairs of some rows from `a` on, and from `offset` values after row `b`."""
    indices, lanes, one = range(spec.tile), spec.lanes, ln.splat(spec.lanes, constants.one)
    right = [ln.load_at(lanes, work, 0, (b + j) * lanes.count + offset) for j in indices]

    def joined(left: ln.Vector, other: ln.Vector, j: int) -> ln.Vector:
        if spec.algorithm != "ems":
            return ln.maximum(left, other)
        # The multipliers take every other sum, so that all units are busy.
        return ln.add_aside(left, other, one) if j % 2 else left + other

    best = list(so_far)
    for i in indices:
        left = ln.load(lanes, work, a + i)
        values = [joined(left, right[i ^ j], j) for j in indices]
        best = list(map(ln.nearer_zero, best, values)) if best else values
    return tuple(best)
