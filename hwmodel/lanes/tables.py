"""Any function of one int8 value as a table in registers, where the processor can index those."""

from collections.abc import Callable

from llvmlite import ir
from numba import types
from numba.core import cgutils

from hwmodel.lanes.host import features
from hwmodel.lanes.ops import select
from hwmodel.lanes.vector import Vector, llvm_type

_BYTES = 64


def tabulate(like: Vector, function: Callable[[Vector], Vector]) -> tuple[Vector, ...]:
    """Return the values of a function that keeps the type of `like`, for `look_up`.

    The table is empty where a look-up would be slow. Only in `unrolled` functions.
    """
    if not (
        like.element == types.int8 and like.kind.count == _BYTES and "avx512vbmi" in features()
    ):
        return ()
    starts = range(-128, 128, _BYTES)
    arguments = [llvm_type(like.kind)(list(range(start, start + _BYTES))) for start in starts]
    return tuple(function(like.derive(argument)) for argument in arguments)


def look_up(table: tuple[Vector, ...], argument: Vector) -> Vector:
    """Apply a function that `tabulate` gave a table for."""
    builder, kind = argument.builder, argument.value.type
    permute = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(kind, [kind] * 3), "llvm.x86.avx512.vpermi2var.qi.512"
    )
    negative, others = (
        argument.derive(builder.call(permute, [low.value, argument.value, high.value]))
        for low, high in (table[:2], table[2:])
    )
    return select(argument < 0, negative, others)
