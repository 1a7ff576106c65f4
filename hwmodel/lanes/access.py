"""Loads and stores. Arrays are C-contiguous, and no index is checked."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel import default_manager

from hwmodel.lanes.host import Lanes, vector_bytes
from hwmodel.lanes.ops import fenced, select
from hwmodel.lanes.unroll import unrolled
from hwmodel.lanes.vector import Vector, VectorType, llvm_type

Index = Vector | int


@unrolled
def load(lanes: Lanes, array: Any, row: Index) -> Vector:
    """Read row `row` of an array of shape `(rows, lanes.count)`, in the array's own type."""
    return _read(array, _offset(array, row) * lanes.count, lanes.count)


@unrolled
def store(array: Any, row: Index, value: Vector) -> None:
    """Write row `row` of an array that has one column for each lane."""
    _write(array, _offset(array, row) * value.kind.count, value)


@unrolled
def load_at(lanes: Lanes, panel: Any, row: Index, column: Index) -> Vector:
    """Read `panel[row, column : column + lanes.count]`, in the array's own type."""
    return _read(panel, length(panel, -1) * row + column, lanes.count)


@unrolled
def store_at(panel: Any, row: Index, column: Index, value: Vector) -> None:
    """Write a vector to `panel[row, column:]`."""
    _write(panel, length(panel, -1) * row + column, value)


@unrolled
def store_where(panel: Any, row: Index, column: Index, mask: Vector, value: Vector) -> None:
    """Like `store_at`, but only in the lanes where a mask is set."""
    old = _read(panel, length(panel, -1) * row + column, mask.kind.count)
    merged = select(mask, value.to(old.element), old)
    # LLVM would use AVX2's masked store, which takes AMD's processors ten times as long.
    is_slow = vector_bytes() == 32 and merged.bits >= 32
    store_at(panel, row, column, fenced(merged) if is_slow else merged)


@unrolled
def item(array: Any, index: Index) -> Vector:
    """Read one element, by its flat index, as a scalar."""
    return Vector(array.builder, array.builder.load(_address(array, index)), array.kind.dtype)


def length(array: Any, axis: int = 0) -> Vector:
    """`array.shape[axis]`. Only in `unrolled` functions."""
    size = array.builder.extract_value(_member(array, "shape"), axis % array.kind.ndim)
    return Vector(array.builder, size, types.intp)


def rows_from(array: Any, row: Index, lanes: Lanes | None = None) -> Vector:
    """`array.reshape(-1, array.shape[-1])[row:]`, to load and store. Only in `unrolled` functions.

    `lanes` tells the compiler that a row is one such vector.
    """
    builder, model, value = array.builder, default_manager[array.kind], array.value
    if lanes:
        count = _offset(array, lanes.count).value
        shape = builder.insert_value(_member(array, "shape"), count, array.kind.ndim - 1)
        array = Vector(builder, model.set(builder, value, shape, "shape"), array.kind)
    start = _address(array, length(array, -1) * row)
    return Vector(builder, model.set(builder, array.value, start, "data"), array.kind)


@unrolled
def gather(array: Any, indices: Vector) -> Vector:
    """Read `array[indices]`, lane by lane. This is many times slower than arithmetic."""
    builder = array.builder
    kind = indices.shaped(array.kind.dtype)
    result = llvm_type(kind)(ir.Undefined)
    for lane in map(ir.IntType(32), range(kind.count)):
        index = Vector(builder, builder.extract_element(indices.value, lane), indices.element)
        result = builder.insert_element(result, item(array, index).value, lane)
    return Vector(builder, result, kind)


@unrolled
def splat(lanes: Lanes, value: Any) -> Vector:
    """Put a scalar in every lane."""
    kind = VectorType(getattr(types, lanes.dtype), lanes.count)
    return Vector(value.builder, None, kind).like(value)


@unrolled
def prefetch(lanes: Lanes, array: Any, row: Index) -> None:
    """Ask for the row that `load` would read to be brought into the cache."""
    prefetch_at(array, 0, _offset(array, row) * lanes.count)


@unrolled
def prefetch_near(lanes: Lanes, array: Any, row: Index) -> None:
    """Like `prefetch`, but into the first-level cache, for a row that is needed very soon."""
    _hint(array, _offset(array, row) * lanes.count, locality=3)


@unrolled
def prefetch_at(array: Any, row: Index, column: Index) -> None:
    """Ask for `array[row, column]` to be brought into the cache. It need not exist."""
    _hint(array, length(array, -1) * row + column, locality=2)


def _hint(array: Vector, index: Vector, locality: int) -> None:
    builder, word, pointer = array.builder, ir.IntType(32), ir.IntType(8).as_pointer()
    hint = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(ir.VoidType(), [pointer, *[word] * 3]), "llvm.prefetch.p0"
    )
    address = builder.bitcast(_address(array, index), pointer)
    for_reading, as_data = word(0), word(1)
    builder.call(hint, [address, for_reading, word(locality), as_data])


def _member(array: Vector, name: str) -> Any:
    if array.kind.layout != "C":
        raise TypeError("lanes work on C-contiguous arrays")
    return default_manager[array.kind].get(array.builder, array.value, name)


def _offset(array: Vector, index: Index) -> Vector:
    return Vector(array.builder, None, types.intp).like(index)


def _address(array: Vector, index: Index) -> Any:
    return array.builder.gep(_member(array, "data"), [_offset(array, index).value])


def _read(array: Vector, index: Vector, count: int) -> Vector:
    kind = VectorType(array.kind.dtype, count)
    pointer = array.builder.bitcast(_address(array, index), llvm_type(kind).as_pointer())
    return Vector(array.builder, array.builder.load(pointer, align=1), kind)


def _write(array: Vector, index: Vector, value: Vector) -> None:
    stored = value.to(array.kind.dtype).value
    pointer = array.builder.bitcast(_address(array, index), stored.type.as_pointer())
    array.builder.store(stored, pointer, align=1)
