"""The symbol nodes. A message is q rows of an array, and is named by its index there."""

from typing import Any

from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.ldpc.plan import Spec

# Products stay far above the denormal numbers, which are slow.
_LEAST_PRODUCT = 1e-20

TOTAL, RESULT, UNIT, SORTED, FIRST_FREE = range(5)
"""Messages of the scratch array. UNIT changes nothing that it is combined with."""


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


@ln.inlined
def total(
    spec: Spec,
    channel: NDArray[Any],
    column: int,
    slots: NDArray[Any],
    first: int,
    count: int,
    skip: int,
    work: NDArray[Any],
) -> Any:
    """Join a column's channel values and `count` slots but `skip` in TOTAL. Return its norm."""
    lanes, q = spec.lanes, spec.q
    # With no slot to read, the one past the last serves, which says nothing.
    at = (first + (skip == 0)) * q if count else len(slots) - q
    norm = joined(spec, ln.load(lanes, channel, column * q), ln.load(lanes, slots, at))
    ln.store(work, 0, norm)
    for a in range(1, q):
        value = joined(spec, ln.load(lanes, channel, column * q + a), ln.load(lanes, slots, at + a))
        ln.store(work, a, value)
        norm = _folded(spec, norm, value)
    for j in range(1, count):
        at, before = (first + j + (j >= skip)) * q, norm
        for a in range(q):
            so_far = _rescaled(spec, ln.load(lanes, work, a), before)
            value = joined(spec, so_far, ln.load(lanes, slots, at + a))
            ln.store(work, a, value)
            norm = _folded(spec, norm, value) if a else value
    return norm


@ln.inlined
def rescale(spec: Spec, work: NDArray[Any], norm: Any) -> None:
    """Divide the probabilities in TOTAL by their norm."""
    for a in range(spec.q):
        ln.store(work, a, _rescaled(spec, ln.load(spec.lanes, work, a), norm))


@ln.unrolled
def likelier(spec: Spec, best: ln.Vector, decision: ln.Vector, value: ln.Vector, a: Any) -> Any:
    """Return the best value and its symbol, once the symbol `a` has been seen too."""
    if spec.probabilities:
        return ln.maximum(value, best), ln.select(value > best, a, decision)
    least = ln.nearer_zero(best, value)
    return least, ln.select(least.equals(best), decision, a)
