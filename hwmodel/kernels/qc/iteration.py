"""One iteration over all layers. Each lane holds one check of one frame."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.common.requantise import Shift, scaled, shifted
from hwmodel.kernels.qc.layout import Layout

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
    """The slots of a `Layout`."""
    sums: NDArray[Any]
    """In flooding, the posteriors of the next iteration."""
    messages: NDArray[Any]
    work: NDArray[Any]


@ln.part
def iterate(spec: Spec, constants: Constants, layout: Layout, memory: Memory) -> None:
    """Update every check in turn: forwards over its edges to read, and backwards to write."""
    first, target = 0, memory.sums if spec.flooding else memory.posterior
    for layer in range(len(layout.degrees)):
        degree = layout.degrees[layer]
        for _ in range(layout.vectors):
            state = _begin(spec, constants)
            for j in range(degree):
                state = _read(spec, constants, memory, layout, first + j, j, state)
            state = _turn(spec, constants, state)
            for j in range(degree - 1, -1, -1):
                state = _write(spec, constants, memory, layout, first + j, j, state)
            first += degree
        for move in range(layout.moved[layer], layout.moved[layer + 1]):
            value = ln.load_at(spec.lanes, target, 0, layout.moves[move, 0])
            ln.store_at(target, 0, layout.moves[move, 1], value)


@ln.unrolled
def _begin(spec: Spec, constants: Constants) -> _State:
    """Give the two least magnitudes, and the sign. Sum-product has exp(-magnitude) instead."""
    far = ln.splat(spec.lanes, constants.high)
    return far.like(0) if spec.sum_product else far, far, far.like(1)


@ln.unrolled
def _read(
    spec: Spec, constants: Constants, memory: Memory, layout: Any, edge: Any, j: Any, state: _State
) -> _State:
    lanes, (least, second, sign) = spec.lanes, state
    place = ln.item(layout.homes if spec.flooding else layout.reads, edge)
    posterior = ln.load_at(lanes, memory.posterior, 0, place)
    q = _saturating(operator.sub, posterior, ln.load(lanes, memory.messages, edge))
    if spec.sticky:
        doubt = constants.high >> 1
        q = ln.select(
            ln.absolute(posterior) < constants.high, ln.clamp(q, -doubt, doubt), posterior
        )
    elif not lanes.is_float:
        q = ln.clamp(q, constants.low, constants.high)
    ln.store(memory.work, j * WORK_ROWS, q)
    size, sign = ln.absolute(q), times_sign(sign, q)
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
    spec: Spec, constants: Constants, memory: Memory, layout: Any, edge: Any, j: Any, state: _State
) -> _State:
    lanes = spec.lanes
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
    so_far = ln.load_at(lanes, target, 0, ln.item(layout.reads, edge)) if spec.flooding else q
    total = _saturating(operator.add, so_far, message)
    if spec.sticky:
        doubt = constants.high >> 1
        total = ln.select(total > doubt, constants.high, total)
        total = ln.select(total < -doubt, constants.low, total)
    elif not lanes.is_float:
        total = ln.clamp(total, constants.low, constants.high)
    ln.store_at(target, 0, ln.item(layout.writes, edge), total)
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
def times_sign(sign: ln.Vector, value: ln.Vector) -> ln.Vector:
    """Return a value that is negative if just one of the two is."""
    return ln.select(value < 0, -sign, sign) if sign.is_float else sign ^ value
