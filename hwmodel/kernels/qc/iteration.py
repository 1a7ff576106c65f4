"""One iteration over all checks, and the tests that end a frame. Each lane holds one frame."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.common.bits import add_to_remainder
from hwmodel.kernels.common.requantise import Shift, scaled, shifted
from hwmodel.kernels.qc.graph import READ_AHEAD

WORK_ROWS = 3
"""For each edge of a check: its Q and, in sum-product, exp(-|Q|) and that of all earlier edges."""

_State = tuple[ln.Vector, ...]


@dataclass(frozen=True)
class Spec(ln.Static):
    """What the kernel is compiled for."""

    lanes: ln.Lanes
    wide: str
    """The type in which a magnitude is scaled."""
    sum_product: bool
    flooding: bool
    sticky: bool


class Constants(NamedTuple):
    """The run-time part of the arithmetic. Integers are on the grid of the posteriors."""

    low: Any
    high: Any
    largest_message: Any
    offset: Any
    scaling: tuple[Any, ...]
    rounding: Shift


class Memory(NamedTuple):
    """Arrays with one column for each lane."""

    posterior: NDArray[Any]
    sums: NDArray[Any]
    """In flooding, the posteriors of the next iteration."""
    messages: NDArray[Any]
    work: NDArray[Any]


@ln.kernel
def iterate(
    spec: Spec,
    constants: Constants,
    starts: NDArray[np.int64],
    places: NDArray[np.int32],
    memory: Memory,
) -> None:
    """Update every check in turn: forwards over its edges to read, and backwards to write."""
    for check in range(len(starts) - 1):
        first = starts[check]
        degree = starts[check + 1] - first
        state = _begin(spec, constants)
        for j in range(degree):
            state = _read(spec, constants, memory, places, first + j, j, state)
        state = _turn(spec, constants, state)
        for j in range(degree - 1, -1, -1):
            state = _write(spec, constants, memory, places, first + j, j, state)


@ln.unrolled
def _begin(spec: Spec, constants: Constants) -> _State:
    """Give the two least magnitudes, and the sign. Sum-product has exp(-magnitude) instead."""
    far = ln.splat(spec.lanes, constants.high)
    return far.like(0) if spec.sum_product else far, far, far.like(1)


@ln.unrolled
def _read(
    spec: Spec, constants: Constants, memory: Memory, places: Any, edge: Any, j: Any, state: _State
) -> _State:
    lanes, (least, second, sign) = spec.lanes, state
    ln.prefetch(lanes, memory.posterior, ln.item(places, edge + READ_AHEAD))
    posterior = ln.load(lanes, memory.posterior, ln.item(places, edge))
    q = _saturating(operator.sub, posterior, ln.load(lanes, memory.messages, edge))
    if spec.sticky:
        doubt = constants.high >> 1
        q = ln.select(
            ln.absolute(posterior) < constants.high, ln.clamp(q, -doubt, doubt), posterior
        )
    elif not lanes.is_float:
        q = ln.clamp(q, constants.low, constants.high)
    ln.store(memory.work, j * WORK_ROWS, q)
    size, sign = ln.absolute(q), _times_sign(sign, q)
    if spec.sum_product:
        odds = ln.exp_neg(size)
        ln.store(memory.work, j * WORK_ROWS + 1, odds)
        ln.store(memory.work, j * WORK_ROWS + 2, least)
        return _odds_of_sum(least, odds), second, sign
    return ln.nearer_zero(least, size), ln.nearer_zero(second, ln.maximum(least, size)), sign


@ln.unrolled
def _turn(spec: Spec, constants: Constants, state: _State) -> _State:
    """Give the least magnitude, and the messages that the two least make with the check's sign."""
    least, second, sign = state
    if spec.sum_product:
        return least.like(0), second, sign
    sizes = [_corrected(spec, constants, size) for size in (least, second)]
    return least, *(ln.select(sign < 0, -size, size) for size in sizes)


@ln.unrolled
def _write(
    spec: Spec, constants: Constants, memory: Memory, places: Any, edge: Any, j: Any, state: _State
) -> _State:
    lanes, place = spec.lanes, ln.item(places, edge)
    q = ln.load(lanes, memory.work, j * WORK_ROWS)
    if spec.sum_product:
        later, unused, sign = state
        odds, earlier = (ln.load(lanes, memory.work, j * WORK_ROWS + i) for i in (1, 2))
        size = ln.maximum(-ln.log(_odds_of_sum(earlier, later)), 0.0)
        message, state = size * sign, (_odds_of_sum(later, odds), unused, sign)
    else:
        message = ln.select(ln.absolute(q) > state[0], state[1], state[2])
    message = ln.select(q < 0, -message, message)
    ln.store(memory.messages, edge, message)
    target = memory.sums if spec.flooding else memory.posterior
    total = _saturating(
        operator.add, ln.load(lanes, target, place) if spec.flooding else q, message
    )
    if spec.sticky:
        doubt = constants.high >> 1
        total = ln.select(total > doubt, constants.high, total)
        total = ln.select(total < -doubt, constants.low, total)
    elif not lanes.is_float:
        total = ln.clamp(total, constants.low, constants.high)
    ln.store(target, place, total)
    return state


def _corrected(spec: Spec, constants: Constants, size: ln.Vector) -> ln.Vector:
    if spec.lanes.is_float:
        size = size * constants.scaling[0]
    else:
        size = shifted(scaled(ln.convert(size, spec.wide), constants.scaling), constants.rounding)
    limited = ln.clamp(size - constants.offset, 0, constants.largest_message)
    return ln.convert(limited, spec.lanes.dtype)


def _saturating(operation: Callable[[Any, Any], Any], a: ln.Vector, b: ln.Vector) -> Any:
    """LLVM makes one instruction of this. Lanes of 32 bits have room for any sum."""
    if a.bits == 32:
        return operation(a, b)
    exact = operation(*(ln.convert(value, f"int{2 * a.bits}") for value in (a, b)))
    top = 1 << a.bits - 1
    return ln.convert(ln.clamp(exact, -top, top - 1), f"int{a.bits}")


def _odds_of_sum(a: ln.Vector, b: ln.Vector) -> ln.Vector:
    """Box-plus on exp(-magnitude). An erasure is 1, and gives exactly 1."""
    return (a + b) / (1 + a * b)


@ln.unrolled
def _times_sign(sign: ln.Vector, value: ln.Vector) -> ln.Vector:
    return ln.select(value < 0, -sign, sign) if sign.is_float else sign ^ value


@ln.kernel
def judge(
    lanes: ln.Lanes,
    words: ln.Lanes,
    starts: NDArray[np.int64],
    places: NDArray[np.int32],
    information: NDArray[np.int32],
    weights: NDArray[np.int32],
    posterior: NDArray[Any],
    verdicts: NDArray[Any],
    remainders: NDArray[np.int32],
) -> None:
    """Make `verdicts[0]` negative where a check fails, and give the CRC's remainders.

    `verdicts[1]` gets the lowest posterior of the information bits.
    """
    worst = ln.load(lanes, verdicts, 0)
    for check in range(len(starts) - 1):
        sign = ln.splat(lanes, 1)
        for edge in range(starts[check], starts[check + 1]):
            sign = _times_sign(sign, ln.load(lanes, posterior, places[edge]))
        worst = ln.minimum(worst, sign)
        if not ln.any_lane(worst >= 0):
            break
    lowest, remainder = ln.splat(lanes, 1), ln.splat(words, 0)
    for t in range(len(information)):
        value = ln.load(lanes, posterior, information[t])
        lowest = ln.minimum(lowest, value)
        if len(weights):
            remainder = add_to_remainder(remainder, value < 0, weights[t])
    ln.store(verdicts, 0, worst)
    ln.store(verdicts, 1, lowest)
    ln.store(remainders, 0, remainder)


@ln.kernel
def keep(
    lanes: ln.Lanes, posterior: NDArray[Any], ending: NDArray[Any], panel: NDArray[Any], first: int
) -> None:
    """Copy the posteriors of the lanes that `ending` marks to a panel, from column `first` on."""
    mask = ln.load(lanes, ending, 0) > 0
    for bit in range(len(posterior)):
        ln.store_where(panel, bit, first, mask, ln.load(lanes, posterior, bit))
