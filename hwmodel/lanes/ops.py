"""Operations on vectors beyond the operators."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils

from hwmodel.lanes.host import features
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
    return _shuffle(a, b, order[:count]), _shuffle(a, b, order[count:])


@unrolled
def deinterleave(first: Vector, second: Vector) -> tuple[Vector, Vector]:
    """Undo `interleave`."""
    order = range(2 * first.kind.count)
    return _shuffle(first, second, order[0::2]), _shuffle(first, second, order[1::2])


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
    before = builder.block
    with builder.if_then(flag.differs(0).value, likely=False if rare else None):
        # Without a side effect in the branch, LLVM computes both sides and selects.
        nothing = ir.FunctionType(ir.VoidType(), [])
        builder.call(cgutils.get_or_insert_function(builder.module, nothing, "llvm.sideeffect"), [])
        result = then()
        inside = builder.block

    def merge(taken: Any, skipped: Any) -> Any:
        if isinstance(skipped, tuple):
            return tuple(merge(a, b) for a, b in zip(taken, skipped, strict=True))
        phi = builder.phi(skipped.value.type)
        phi.add_incoming(taken.value, inside)
        phi.add_incoming(skipped.value, before)
        return skipped.derive(phi)

    return None if otherwise is None else merge(result, otherwise)


def span(start: Vector | int, stop: Vector, step: int = 1) -> Iterator[Vector]:
    """In an `unrolled` function, loop at run time: `for i in span(...)` runs its body only once.

    It compiles far sooner than a kernel's own loop, but carries no value from pass to pass.
    """
    index = Vector(stop.builder, None, types.intp)
    bounds = (index.like(bound).value for bound in (start, stop, step))
    with cgutils.for_range_slice(stop.builder, *bounds) as (value, _):
        yield index.derive(value)


def _shuffle(a: Vector, b: Vector, order: Sequence[int]) -> Vector:
    mask = ir.VectorType(ir.IntType(32), len(order))(list(order))
    return a.derive(a.builder.shuffle_vector(a.value, b.value, mask))


def _intrinsic(name: str, value: Vector, *others: Vector) -> Vector:
    kind = value.value.type
    suffix = f"v{value.kind.count}f{value.bits}" if value.is_vector else f"f{value.bits}"
    declared = cgutils.get_or_insert_function(
        value.builder.module,
        ir.FunctionType(kind, [kind] * (1 + len(others))),
        f"llvm.{name}.{suffix}",
    )
    return value.derive(value.builder.call(declared, [v.value for v in (value, *others)]))
