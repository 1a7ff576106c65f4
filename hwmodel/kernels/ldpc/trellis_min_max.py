"""The check node of trellis min-max. A message is named by its index in `work`."""

from typing import Any

from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.ldpc.plan import Constants, Spec
from hwmodel.kernels.ldpc.routes import FIRST_FREE, Walk


def exclude(
    spec: Spec, constants: Constants, walk: Walk, work: Any, edges: Any, ahead: Any, direct: bool
) -> Any:
    """Replace a check's U with its E.

    A field element differs from lane to lane, so it is held as a row of 0 or 1 for each bit.
    """
    count, inputs = edges[1], FIRST_FREE
    lanes, q, zero = spec.lanes, spec.q, ln.splat(spec.lanes, 0)
    likeliest = (inputs + 2 * count) * q
    least = likeliest + count * q
    second, holder, syndrome = least + q, least + 2 * q, least + 3 * q
    for x in range(q):
        ln.store(work, least + x, ln.splat(lanes, constants.largest))
        ln.store(work, second + x, ln.splat(lanes, constants.largest))
        ln.store(work, holder + x, zero)
        ln.store(work, syndrome + x, zero)
    for i in range(count):
        row, entry = (inputs + i) * q, ln.splat(lanes, i)
        for bit in range(spec.bits - 1, -1, -1):
            # The higher bits of z are swapped out, so this one is set if the lower half has no 0.
            lower = ln.load(lanes, work, row)
            for x in range(1, 1 << bit):
                lower = ln.minimum(lower, ln.load(lanes, work, row + x))
            is_set, so_far = lower > 0, ln.load(lanes, work, syndrome + bit)
            _swap(spec, work, row, bit, is_set)
            ln.store(work, likeliest + i * q + bit, ln.select(is_set, zero + 1, zero))
            ln.store(work, syndrome + bit, ln.select(is_set, zero + 1 - so_far, so_far))
        for x in range(1, q):
            cost, best = ln.load(lanes, work, row + x), ln.load(lanes, work, least + x)
            runner_up = ln.minimum(ln.load(lanes, work, second + x), ln.maximum(cost, best))
            ln.store(work, second + x, runner_up)
            ln.store(work, least + x, ln.minimum(cost, best))
            ln.store_where(work, holder + x, 0, cost < best, entry)
    for x in range(1, q):
        single, own = ln.load(lanes, work, least + x), ln.load(lanes, work, holder + x)
        path = single, own, own
        for a in range(1, q):
            if a < a ^ x:
                path = _better(spec, work, least, holder, a, a ^ x, path)
        runner_up = ln.load(lanes, work, second + x)
        for i in range(count):
            cost = _without(ln.splat(lanes, i), path, single, runner_up, own)
            ln.store(work, (inputs + i) * q + x, cost)
    for i in range(count):
        for bit in range(spec.bits):
            own = ln.load(lanes, work, likeliest + i * q + bit)
            total = ln.load(lanes, work, syndrome + bit)
            _swap(spec, work, (inputs + i) * q, bit, _differ(own, total))
    return inputs, 1


@ln.inlined
def _swap(spec: Spec, work: NDArray[Any], row: int, bit: int, chosen: Any) -> None:
    """Add 2^bit to the index of a message, in the chosen lanes."""
    for x in range(spec.q):
        y = x ^ 1 << bit
        if y > x:
            low, high = ln.load(spec.lanes, work, row + x), ln.load(spec.lanes, work, row + y)
            ln.store(work, row + x, ln.select(chosen, high, low))
            ln.store(work, row + y, ln.select(chosen, low, high))


@ln.unrolled
def _differ(a: ln.Vector, b: ln.Vector) -> Any:
    return a.differs(b)


@ln.unrolled
def _better(spec: Spec, work: Any, least: Any, holder: Any, a: Any, b: Any, path: Any) -> Any:
    """Try the deviations a and b. A path is its cost and the two entries that deviate."""
    costs, entries = (
        [ln.load(spec.lanes, work, row + x) for x in (a, b)] for row in (least, holder)
    )
    pair = ln.maximum(*costs), *entries
    wins = (pair[0] < path[0]) & entries[0].differs(entries[1])
    return tuple(ln.select(wins, new, old) for new, old in zip(pair, path, strict=True))


@ln.unrolled
def _without(entry: ln.Vector, path: Any, least: Any, second: Any, holder: Any) -> Any:
    """Give the path's cost or, to an entry that is on it, the best single deviation of another."""
    is_on_path = entry.equals(path[1]) | entry.equals(path[2])
    return ln.select(is_on_path, ln.select(entry.equals(holder), second, least), path[0])
