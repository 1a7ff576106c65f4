"""A symbol's channel probabilities from those of its bits.

A long sum-product decoder waits for memory. It keeps two factors for each bit in place of q
products, and multiplies them out whenever it needs them.
"""

import math
from typing import Any

from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.ldpc.plan import Spec
from hwmodel.kernels.ldpc.routes import Walk, entry

_LEAST = math.exp(-20)
# So many factors of at least that stay above the slow denormal numbers. None is above 1, so a
# product that has reached the floor stays there.
_STRETCH = 3


@ln.unrolled
def multiply_out(spec: Spec, factors: Any, row: Any, target: Any, first: Any) -> None:
    """Store q products from row `first` on. The factors are for 0 and 1, lowest bit first."""
    if not spec.probabilities:
        return
    loaded = [ln.load(spec.lanes, factors, row + i) for i in range(2 * spec.bits)]

    def descend(product: ln.Vector, symbol: int, bit: int) -> None:
        if bit == spec.bits:
            ln.store(target, first + symbol, ln.maximum(product, _LEAST))
            return
        if bit % _STRETCH == 0:
            product = ln.maximum(product, _LEAST)
        for value in range(2):
            descend(product * loaded[2 * bit + value], symbol + (value << bit), bit + 1)

    for value in range(2):
        descend(loaded[value], value, 1)


@ln.inlined
def read_channel(spec: Spec, walk: Walk, work: NDArray[Any], column: int, target: int) -> None:
    """Put a column's channel values in the message `target`."""
    row = walk.channel * spec.q + column * spec.channel_rows
    if spec.factored:
        multiply_out(spec, work, row, work, target * spec.q)
    else:
        for a in range(spec.q):
            ln.store(work, target * spec.q + a, ln.load(spec.lanes, work, row + a))


@ln.inlined
def prefetch(spec: Spec, walk: Walk, work: NDArray[Any], edge: int) -> None:
    """Ask for the factors of an edge's column, if there is such an edge."""
    column = entry(walk.columns, min(edge, len(walk.columns) - 1))
    for row in range(0, spec.channel_rows, spec.line):
        ln.prefetch(spec.lanes, work, walk.channel * spec.q + column * spec.channel_rows + row)
