"""Operations on vectors beyond the operators."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils

from hwmodel.lanes.host import features, vector_bytes
from hwmodel.lanes.unroll import unrolled
from hwmodel.lanes.vector import Operand, Vector, VectorType, llvm_type, matched

_T = TypeVar("_T")


def convert(value: Vector, dtype: str) -> Vector:
    """Convert each lane to a NumPy type, as a cast in C does. Only in `unrolled` functions."""
    return value.to(getattr(types, dtype))


def reinterpret(value: Vector, dtype: str) -> Vector:
    """Read the same bits as another NumPy type. Only in `unrolled` functions.

    A type of another width gives a vector of more or fewer lanes.
    """
    kind = element = getattr(types, dtype)
    if value.is_vector:
        kind = VectorType(element, value.kind.count * value.bits // element.bitwidth)
    return Vector(value.builder, value.builder.bitcast(value.value, llvm_type(kind)), kind)


@unrolled
def select(mask: Vector, if_true: Operand, if_false: Operand) -> Vector:
    """Choose lane by lane. One of the two choices must be a `Vector`."""
    a, b = matched(if_true, if_false)
    return a.derive(a.builder.select(mask.value, a.value, b.value))


@unrolled
def maximum(a: Operand, b: Operand) -> Vector:
    """The larger value; `b` where either is NaN."""
    a, b = matched(a, b)
    return select(a > b, a, b)


@unrolled
def minimum(a: Operand, b: Operand) -> Vector:
    """The smaller value; `b` where either is NaN."""
    a, b = matched(a, b)
    return select(a < b, a, b)


@unrolled
def nearer_zero(a: Vector, b: Vector) -> Vector:
    """Of two values that are not on opposite sides of zero, the one of less magnitude.

    Integers must not be negative. Floats are compared by their bits, on the integer units, which
    leaves the adders free: AMD's processors find a float `minimum` or `maximum` on those.
    """
    if not a.is_float:
        return minimum(a, b)
    least = minimum(*(reinterpret(value, f"uint{a.bits}") for value in (a, b)))
    return reinterpret(least, f"float{a.bits}")


@unrolled
def clamp(value: Vector, low: Operand, high: Operand) -> Vector:
    """Limit to `low` ... `high`. A NaN gives `low`."""
    return minimum(maximum(value, low), high)


@unrolled
def add_aside(a: Vector, b: Vector, one: Vector) -> Vector:
    """`a + b`, to the same bits, as `a * one + b` on the units that multiply.

    Many processors share their float adders with `maximum`, and leave the multipliers idle.
    `one` is 1, but the compiler must not know that.
    """
    return fused(a, one, b) if a.is_float and "fma" in features() else a + b


def fused(a: Vector, b: Operand, c: Operand) -> Vector:
    """`a * b + c`, rounded once. It has the same bits, slowly, where no instruction does that."""
    return _intrinsic("fma", a, a.like(b), a.like(c))


@unrolled
def saturating_add(a: Vector, b: Operand) -> Vector:
    """`a + b` for signed integers, which stops at the ends of the lane type."""
    return _intrinsic("sadd.sat", a, a.like(b))


@unrolled
def saturating_subtract(a: Vector, b: Operand) -> Vector:
    """`a - b` for signed integers, which stops at the ends of the lane type."""
    return _intrinsic("ssub.sat", a, a.like(b))


@unrolled
def rounded_product(value: Vector, factor: Vector | int) -> Vector:
    """`(value * factor + 2^14) >> 15` for int8 or int16, and a scalar from 0 to 2^15 - 1."""
    if value.bits == 8:
        pairs = reinterpret(value, "int16")
        even, odd = (rounded_product(high >> 8, factor) for high in (pairs << 8, pairs))
        return reinterpret(even & 255 | odd << 8, "int8")
    count = value.kind.count
    if "ssse3" not in features() or 2 * count != vector_bytes():
        return convert(convert(value, "int32") * factor + (1 << 14) >> 15, "int16")
    # LLVM does not find this instruction by itself.
    name = {8: "ssse3.pmul.hr.sw.128", 16: "avx2.pmul.hr.sw", 32: "avx512.pmul.hr.sw.512"}[count]
    return _call(f"llvm.x86.{name}", value, value.like(factor))


@unrolled
def absolute(value: Vector) -> Vector:
    """The magnitude. The most negative integer of the lane type stays as it is."""
    return _intrinsic("fabs", value) if value.is_float else maximum(value, -value)


@unrolled
def sqrt(value: Vector) -> Vector:
    """The correctly rounded square root."""
    return _intrinsic("sqrt", value)


@unrolled
def truncate(value: Vector) -> Vector:
    """Round floats toward zero, and keep them as floats."""
    return _intrinsic("trunc", value)


@unrolled
def any_lane(mask: Vector) -> Vector:
    """A scalar that is true if the mask is set in any lane."""
    word = mask.builder.bitcast(mask.value, ir.IntType(mask.kind.count))
    return Vector(mask.builder, mask.builder.icmp_unsigned("!=", word, word.type(0)), types.boolean)


@unrolled
def interleave(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    """Return a[0], b[0], a[1], b[1], ... as two vectors."""
    count = a.kind.count
    order = [i // 2 + count * (i % 2) for i in range(2 * count)]
    return shuffle(a, b, order[:count]), shuffle(a, b, order[count:])


@unrolled
def deinterleave(first: Vector, second: Vector) -> tuple[Vector, Vector]:
    """Undo `interleave`."""
    order = range(2 * first.kind.count)
    return shuffle(first, second, order[0::2]), shuffle(first, second, order[1::2])


@unrolled
def permute(value: Vector, indices: Vector) -> Vector:
    """Return `value[indices]`. LLVM makes one instruction of this where the processor has one."""
    builder, result = value.builder, value.value
    for lane in map(ir.IntType(32), range(value.kind.count)):
        chosen = builder.extract_element(value.value, builder.extract_element(indices.value, lane))
        result = builder.insert_element(result, chosen, lane)
    return value.derive(result)


def fenced(value: Vector) -> Vector:
    """The same 32- or 64-bit value, but LLVM cannot tell how it came about."""
    real = reinterpret(value, f"float{value.bits}")
    return reinterpret(_intrinsic("arithmetic.fence", real), value.element.name)


def tree(combine: Callable[[_T, _T], _T], values: Sequence[_T]) -> _T:
    """Combine neighbours, level by level, until one value is left."""
    while len(values) > 1:
        pairs = [combine(values[i], values[i + 1]) for i in range(0, len(values) - 1, 2)]
        values = [*pairs, *values[2 * len(pairs) :]]
    return values[0]


def shuffle(a: Vector, b: Vector, order: Sequence[int]) -> Vector:
    """Return the lanes of `a` and then `b` that a list names."""
    mask = ir.VectorType(ir.IntType(32), len(order))(list(order))
    shuffled = a.builder.shuffle_vector(a.value, b.value, mask)
    return Vector(a.builder, shuffled, VectorType(a.element, len(order)))


def _intrinsic(name: str, value: Vector, *others: Vector) -> Vector:
    lanes = f"v{value.kind.count}" if value.is_vector else ""
    return _call(f"llvm.{name}.{lanes}{'f' if value.is_float else 'i'}{value.bits}", value, *others)


def _call(name: str, value: Vector, *others: Vector) -> Vector:
    kind = value.value.type
    signature = ir.FunctionType(kind, [kind] * (1 + len(others)))
    declared = cgutils.get_or_insert_function(value.builder.module, signature, name)
    return value.derive(value.builder.call(declared, [v.value for v in (value, *others)]))
