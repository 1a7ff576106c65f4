"""The vector type, and its operators as LLVM instructions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.registry import cpu_target
from numba.extending import models, register_model


class VectorType(types.Type):  # type: ignore[misc]
    """The numba type of `count` values of the scalar numba type `element`."""

    def __init__(self, element: Any, count: int) -> None:
        self.element = element
        self.count = count
        super().__init__(f"{element}x{count}")


def llvm_type(kind: Any) -> Any:
    """Return the LLVM type that holds a value of a numba type."""
    return cpu_target.target_context.get_value_type(kind)


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: VectorType) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


register_model(VectorType)(_VectorModel)

_Operator = Callable[["Vector", "Operand"], "Vector"]


def _arithmetic(signed: str, unsigned: str, real: str, swap: bool = False) -> _Operator:
    def operator(self: "Vector", other: "Operand") -> "Vector":
        a, b = matched(other, self) if swap else matched(self, other)
        name = real if a.is_float else signed if a.is_signed else unsigned
        if not name:
            raise TypeError(f"this operator is not defined for {a.kind}")
        return a.derive(getattr(a.builder, name)(a.value, b.value))

    return operator


def _comparison(symbol: str) -> _Operator:
    def operator(self: "Vector", other: "Operand") -> "Vector":
        a, b = matched(self, other)
        builder = a.builder
        if a.is_float:
            compare = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
        else:
            compare = builder.icmp_signed if a.is_signed else builder.icmp_unsigned
        return a.derive(compare(symbol, a.value, b.value), types.boolean)

    return operator


@dataclass(frozen=True, eq=False)
class Vector:
    """A value in a kernel: one number for each lane, or a scalar that serves all of them.

    `+ - * / & | ^ << >>`, `< <= > >=`, `equals` and `differs` work lane by lane. Integers wrap in
    their own width. A scalar operand takes the type of the vector that it meets.
    """

    builder: Any
    value: Any
    kind: Any

    @property
    def element(self) -> Any:
        """The numba type of one lane."""
        return self.kind.element if self.is_vector else self.kind

    @property
    def is_vector(self) -> bool:
        """False for a scalar."""
        return isinstance(self.kind, VectorType)

    @property
    def is_float(self) -> bool:
        """Whether the lanes hold floating-point values."""
        return isinstance(self.element, types.Float)

    @property
    def is_signed(self) -> bool:
        """Whether the lanes hold signed integers."""
        return bool(getattr(self.element, "signed", False))

    @property
    def bits(self) -> int:
        """The width of one lane."""
        return int(getattr(self.element, "bitwidth", 1))

    def shaped(self, element: Any) -> Any:
        """Return the numba type with this value's lane count and another element type."""
        return VectorType(element, self.kind.count) if self.is_vector else element

    def derive(self, value: Any, element: Any = None) -> "Vector":
        """Wrap an LLVM value that has this value's lane count."""
        return Vector(self.builder, value, self.shaped(element or self.element))

    def to(self, element: Any) -> "Vector":
        """Convert each lane to a numba scalar type, as a cast in C does."""
        target = self.derive(None, element)
        if element == self.element:
            return self
        if target.is_float and self.is_float:
            name = "fpext" if target.bits > self.bits else "fptrunc"
        elif target.is_float:
            name = "sitofp" if self.is_signed else "uitofp"
        elif self.is_float:
            name = "fptosi" if target.is_signed else "fptoui"
        elif target.bits > self.bits:
            name = "sext" if self.is_signed else "zext"
        else:
            name = "trunc" if target.bits < self.bits else "bitcast"
        return target.derive(getattr(self.builder, name)(self.value, llvm_type(target.kind)))

    def like(self, value: "Operand") -> "Vector":
        """Return a number or a scalar with this value's type."""
        if not isinstance(value, Vector):
            number = float(value) if self.is_float else int(value)
            value = Vector(self.builder, llvm_type(self.element)(number), self.element)
        if value.is_vector:
            if value.kind != self.kind:
                raise TypeError(f"{self.kind} meets {value.kind}: convert one of them")
            return value
        scalar = value.to(self.element)
        if not self.is_vector:
            return scalar
        empty = llvm_type(self.kind)(ir.Undefined)
        first = self.builder.insert_element(empty, scalar.value, ir.IntType(32)(0))
        everywhere = ir.VectorType(ir.IntType(32), self.kind.count)(None)
        return self.derive(self.builder.shuffle_vector(first, empty, everywhere))

    def __neg__(self) -> "Vector":
        return self.derive(self.builder.fneg(self.value)) if self.is_float else 0 - self

    def __invert__(self) -> "Vector":
        return self ^ -1

    def __bool__(self) -> bool:
        raise TypeError("a Vector has no value while the kernel compiles: use select or when")

    __add__ = __radd__ = _arithmetic("add", "add", "fadd")
    __sub__ = _arithmetic("sub", "sub", "fsub")
    __rsub__ = _arithmetic("sub", "sub", "fsub", swap=True)
    __mul__ = __rmul__ = _arithmetic("mul", "mul", "fmul")
    __truediv__ = _arithmetic("", "", "fdiv")
    __and__ = _arithmetic("and_", "and_", "")
    __or__ = _arithmetic("or_", "or_", "")
    __xor__ = _arithmetic("xor", "xor", "")
    __lshift__ = _arithmetic("shl", "shl", "")
    __rshift__ = _arithmetic("ashr", "lshr", "")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    equals = _comparison("==")
    differs = _comparison("!=")

    def __eq__(self, other: object) -> bool:
        raise TypeError("compare lanes with equals or differs")


Operand = Vector | int | float


def matched(a: Operand, b: Operand) -> tuple[Vector, Vector]:
    """Bring two operands to one type: that of the vector among them, or of the first."""
    model = b if isinstance(b, Vector) and (b.is_vector or not isinstance(a, Vector)) else a
    if not isinstance(model, Vector):
        raise TypeError("one operand must be a Vector")
    return model.like(a), model.like(b)
