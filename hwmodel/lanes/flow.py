"""Branches and loops that are decided at run time, in `unrolled` functions."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from hwmodel.lanes.vector import Vector


def when(
    flag: Vector | int, then: Callable[[], Any], otherwise: Any = None, rare: bool = False
) -> Any:
    """Branch at run time on a scalar, in an `unrolled` function.

    Gives `then()` if the flag is not zero, and else `otherwise`. Both are a `Vector`, a tuple of
    them, or `None`. `rare` keeps the branch out of the way of the usual path. A flag that is a
    Python number is settled at once, and only that side is compiled.
    """
    if not isinstance(flag, Vector):
        return then() if flag else otherwise
    builder = flag.builder
    before, taken, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    is_set = flag if flag.element == types.boolean else flag.differs(0)
    branch = builder.cbranch(is_set.value, taken, after)
    if rare:
        branch.set_weights([1, 99])
    builder.position_at_end(taken)
    # Without a side effect in the branch, LLVM computes both sides and selects.
    nothing = ir.FunctionType(ir.VoidType(), [])
    builder.call(cgutils.get_or_insert_function(builder.module, nothing, "llvm.sideeffect"), [])
    result = then()
    inside = builder.block
    builder.branch(after)
    builder.position_at_end(after)
    merged = _arrivals(otherwise, before)
    _arrive(merged, result, inside)
    return merged


def span(start: Vector | int, stop: Vector, step: int = 1) -> Iterator[Vector]:
    """Loop upward at run time, in an `unrolled` function: `for i in span(...)`.

    Python runs the body only once, so no value passes from one round to the next.
    """
    with _loop(start, stop, step, None) as (index, _):
        yield index


def repeat(count: Vector, body: Callable[[Vector, Any], Any], carried: Any) -> Any:
    """Like `span`, for a loop that passes on a `Vector` or a tuple of them.

    It does `carried = body(i, carried)` for each i below `count`, and returns the last.
    """
    with _loop(0, count, 1, carried) as (index, current):
        result = body(index, current)
        _arrive(current, result, count.builder.block)
    return current


@contextlib.contextmanager
def _loop(start: Vector | int, stop: Vector, step: int, carried: Any) -> Iterator[Any]:
    builder, stop = stop.builder, stop.to(types.int64)
    first, before = stop.like(start), builder.block
    head, inside, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(head)
    builder.position_at_end(head)
    index, current = _arrivals((first, carried), before)
    builder.cbranch((index < stop).value, inside, after)
    builder.position_at_end(inside)
    yield index, current
    following = builder.add(index.value, stop.like(step).value, flags=["nsw"])
    index.value.add_incoming(following, builder.block)
    builder.branch(head).set_metadata("llvm.loop", loop_hints(builder.module))
    builder.position_at_end(after)


def loop_hints(module: Any) -> Any:
    """Unrolling a loop of unknown length gains a vector kernel nothing but code."""
    if "loop_hints" not in vars(module):
        hint = module.add_metadata(["llvm.loop.unroll.runtime.disable"])
        module.loop_hints = module.add_metadata([hint])
        module.loop_hints.operands = module.loop_hints, hint
    return module.loop_hints


def _arrivals(values: Any, block: Any) -> Any:
    """Return values that depend on the way by which this block is reached, the first way given."""
    if values is None:
        return None
    if isinstance(values, tuple):
        parts = [_arrivals(value, block) for value in values]
        return type(values)(*parts) if hasattr(values, "_fields") else tuple(parts)
    phi = values.builder.phi(values.value.type)
    phi.add_incoming(values.value, block)
    return values.derive(phi)


def _arrive(arrivals: Any, values: Any, block: Any) -> None:
    if isinstance(arrivals, tuple):
        for arrival, value in zip(arrivals, values, strict=True):
            _arrive(arrival, value, block)
    elif arrivals is not None:
        arrivals.value.add_incoming(values.value, block)
