"""The ways into and out of an LDPC decoder: from LLRs to channel values, and from posteriors."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.common.conversion import converted, underflows
from hwmodel.kernels.common.maxstar import LLR_LIMIT
from hwmodel.kernels.common.requantise import shifted
from hwmodel.kernels.ldpc.factors import multiply_out
from hwmodel.kernels.ldpc.nodes import decide, satisfy, store_all
from hwmodel.kernels.ldpc.plan import Constants, Spec
from hwmodel.kernels.ldpc.routes import Walk


@ln.kernel
def admit(
    spec: Spec,
    entry: Any,
    quantiser: Any,
    panel: NDArray[Any],
    column: int,
    by_bits: bool,
    costs: NDArray[Any],
    channel: NDArray[Any],
    saturated: NDArray[np.int32],
) -> Any:
    """Read bit or symbol LLRs, and tell whether any is NaN.

    `costs` has room for one symbol, in float32 or int32. A symbol counts as saturated if all its
    costs but one do, and as lost if its costs differ and its codes are all 0.
    """
    lanes, q = spec.lanes, spec.q
    illegal, count = ln.splat(lanes, 0) > 0, ln.load(lanes, saturated, 0) & 0
    lost = count
    for symbol in range(len(channel) // spec.channel_rows):
        least = _zero(lanes, costs)
        ln.store(costs, 0, least)
        for i in range(spec.bits if by_bits else q):
            row = (symbol + 1) * spec.bits - 1 - i if by_bits else symbol * q + i
            ln.prefetch_at(panel, row + 24, column)
            value, refused = _read(lanes, panel, row, column, costs)
            illegal = illegal | refused
            zero, one = ln.maximum(-value, 0), ln.maximum(value, 0)
            if not by_bits:
                ln.store(costs, i, value)
                least = ln.minimum(least, value) if i else value
            elif spec.probabilities:
                ln.store(costs, 2 * i, _held(spec, zero))
                ln.store(costs, 2 * i + 1, _held(spec, one))
            else:
                for a in range(1 << i):
                    so_far = ln.load(lanes, costs, a)
                    ln.store(costs, a, so_far + zero)
                    ln.store(costs, a + (1 << i), so_far + one)
        if by_bits and spec.probabilities:
            _keep_factors(spec, costs, channel, symbol * spec.channel_rows)
            continue
        clipped, vanished, kept = count & 0, count < 0, count < 0
        for a in range(q):
            cost = ln.load(lanes, costs, a) - least
            value, over, _ = converted(entry, quantiser, cost)
            vanished, kept = vanished | underflows(entry, cost, value), kept | (value > 0)
            ln.store(channel, symbol * q + a, _held(spec, value))
            clipped = ln.select(over, clipped + 1, clipped)
        count = ln.select(clipped >= q - 1, count + 1, count)
        lost = ln.select(vanished & ~kept, lost + 1, lost)
    ln.store(saturated, 0, count)
    ln.store(saturated, 2, lost)
    return ln.any_lane(illegal)


@ln.unrolled
def _zero(lanes: ln.Lanes, costs: Any) -> ln.Vector:
    return ln.load(lanes, costs, 0).like(0)


@ln.unrolled
def _read(lanes: ln.Lanes, panel: Any, row: Any, column: Any, costs: Any) -> tuple[ln.Vector, ...]:
    given = ln.load_at(lanes, panel, row, column)
    value = ln.clamp(given, -LLR_LIMIT, LLR_LIMIT) if given.is_float else given
    return ln.convert(value, costs.kind.dtype.name), given.differs(given)


@ln.unrolled
def _held(spec: Spec, cost: ln.Vector) -> Any:
    return ln.exp_neg(cost) if spec.probabilities else cost


@ln.unrolled
def _keep_factors(spec: Spec, factors: Any, channel: Any, row: Any) -> None:
    if spec.factored:
        store_all(
            channel, row, tuple(ln.load(spec.lanes, factors, i) for i in range(2 * spec.bits))
        )
    else:
        multiply_out(spec, factors, 0, channel, row)


class Outputs(NamedTuple):
    """Panels for a whole call. `costs` has no rows unless it is wanted."""

    llr: NDArray[Any]
    bits: NDArray[np.uint8]
    costs: NDArray[Any]


@ln.kernel
def report(
    spec: Spec,
    constants: Constants,
    walk: Walk,
    work: NDArray[Any],
    decisions: NDArray[np.uint8],
    values: NDArray[Any],
    outputs: Outputs,
    column: int,
    status: NDArray[np.int32],
) -> None:
    """Give out a vector of frames. `values` has room for one symbol, in the type `spec.wide`.

    Row 1 of `status` tells which frames are valid, and row 3 counts their saturated posteriors.
    """
    lanes, q = spec.lanes, spec.q
    count = ln.load(lanes, status, 3) & 0
    for symbol in range(len(decisions)):
        posterior = walk.posterior + symbol
        best, decision = decide(spec, work, posterior)
        ln.store(decisions, symbol, decision)
        clipped = count & 0
        for a in range(q):
            value, over = _output(spec, constants, ln.load(lanes, work, posterior * q + a), best)
            ln.store(values, a, value)
            clipped = ln.select(over, clipped + 1, clipped)
            if len(outputs.costs):
                ln.store_at(outputs.costs, symbol * q + a, column, _cost(spec, value))
        count = ln.select(clipped >= q - 1, count + 1, count)
        # Each bit is marginalised from the highest down, folding the symbol in two.
        for bit in range(spec.bits - 1, -1, -1):
            half, row = 1 << bit, (symbol + 1) * spec.bits - 1 - bit
            zero, one = ln.load(lanes, values, 0), ln.load(lanes, values, half)
            ln.store(values, 0, _either(spec, zero, one))
            for a in range(1, half):
                low, high = ln.load(lanes, values, a), ln.load(lanes, values, half + a)
                zero, one = _either(spec, zero, low), _either(spec, one, high)
                ln.store(values, a, _either(spec, low, high))
            ln.store_at(outputs.llr, row, column, _cost(spec, one) - _cost(spec, zero))
            ln.store_at(outputs.bits, row, column, decision >> bit & 1)
    valid = count >= 0
    for row in range(len(walk.row_starts) - 1):
        if ln.any_lane(valid):
            valid = valid & satisfy(spec, walk, work, decisions, row, False)
    ln.store(status, 1, ln.select(valid, 1, count & 0))
    ln.store(status, 3, count)


@ln.unrolled
def _output(spec: Spec, constants: Constants, value: ln.Vector, best: ln.Vector) -> Any:
    if spec.lanes.is_float:
        return ln.maximum(
            value * (best.like(1) / best), 1e-37
        ) if spec.probabilities else value - best, best < 0
    exact = shifted(ln.convert(value - best, spec.wide.dtype), constants.to_posterior)
    return ln.minimum(exact, constants.largest_posterior), exact > constants.largest_posterior


@ln.unrolled
def _cost(spec: Spec, value: ln.Vector) -> Any:
    return 0 - ln.log(value) if spec.probabilities else value


@ln.unrolled
def _either(spec: Spec, a: ln.Vector, b: ln.Vector) -> Any:
    return a + b if spec.probabilities else ln.minimum(a, b)
