"""Run a Python function while a kernel compiles, and put what it computes in line."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core.imputils import lower_builtin
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global, signature

from hwmodel.files.dependencies import is_users
from hwmodel.lanes import trials
from hwmodel.lanes.static import StaticType
from hwmodel.lanes.vector import Vector, VectorType, llvm_type
from hwmodel.storage import sha256

_F = TypeVar("_F", bound=Callable[..., Any])


def unrolled(function: _F) -> _F:
    """Make a function of `Vector`s callable from kernels, with positional arguments.

    Its body runs as ordinary Python during compilation, so loops over a trellis unroll and tests
    on `Static` arguments cost nothing. Numbers and arrays arrive as `Vector`s, and tuples as
    tuples. It returns `None`, a `Vector`, or a tuple of them. Plain functions that it calls
    need no decorator.
    """
    _register(function, function, lambda kinds: True)
    lower_builtin(function, types.VarArg(types.Any))(_lowering(function))
    if function.__module__ == "__main__":
        vars(function)["_again"] = _Again(function)
    return function


class _Again:
    """Registers a script's function in a worker too, when it arrives there by value."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__wrapped__ = function

    def __reduce__(self) -> tuple[Any, ...]:
        return unrolled, (self.__wrapped__,)


def _register(key: Any, function: Callable[..., Any], accepts: Callable[[Any], bool]) -> None:
    def trial(kinds: tuple[Any, ...]) -> tuple[Any, Callable[[], str]]:
        """Run into a function that is thrown away. Give the result's type, and digest the code."""
        kind = ir.FunctionType(ir.VoidType(), [llvm_type(kind) for kind in kinds])
        body = ir.Function(ir.Module(), kind, "trial")
        builder = ir.IRBuilder(body.append_basic_block())
        result = function(*_wrap_all(builder, kinds, body.args))
        return _type_of(result), lambda: sha256(f"{_text_of(result)} {body.module}".encode())

    @functools.cache
    def result_type(kinds: tuple[Any, ...]) -> Any:
        if not is_users(function.__module__) and _returns_nothing(function):
            return types.none
        kind, digest = trial(kinds)
        trials.note(function, kinds, digest)
        return kind

    trials.register(function, lambda kinds: trial(kinds)[1]())

    def generic(self: Any, args: Sequence[Any], kws: Any) -> Any:
        kinds = tuple(types.unliteral(kind) for kind in args)
        return signature(result_type(kinds), *kinds) if accepts(kinds) and not kws else None

    template = type("Unrolled", (AbstractTemplate,), {"key": staticmethod(key), "generic": generic})
    infer_global(key, types.Function(template))


def _returns_nothing(function: Callable[..., Any]) -> bool:
    return getattr(function, "__annotations__", {}).get("return", ...) is None


def _lowering(function: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, sig: Any, args: Sequence[Any]) -> Any:
        return _unwrap(builder, function(*_wrap_all(builder, sig.args, args)))

    return lower


def _wrap_all(builder: Any, kinds: Sequence[Any], values: Sequence[Any]) -> list[Any]:
    return [_wrap(builder, kind, value) for kind, value in zip(kinds, values, strict=True)]


def _wrap(builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, StaticType):
        return kind.value
    if isinstance(kind, types.BaseTuple):
        parts = [builder.extract_value(value, i) for i in range(len(kind))]
        items = _wrap_all(builder, kind.types, parts)
        return kind.instance_class(*items) if hasattr(kind, "fields") else tuple(items)
    return Vector(builder, value, kind)


def _type_of(result: Any) -> Any:
    if isinstance(result, Sequence):
        return types.Tuple([_type_of(item) for item in result])
    return types.none if result is None else result.kind


def _text_of(result: Any) -> str:
    if isinstance(result, Sequence):
        return str([_text_of(item) for item in result])
    return "" if result is None else f"{result.kind} {result.value}"


def _unwrap(builder: Any, result: Any) -> Any:
    context = cpu_target.target_context
    if isinstance(result, Sequence):
        return context.make_tuple(builder, _type_of(result), [_unwrap(builder, r) for r in result])
    return context.get_dummy_value() if result is None else result.value


def _has_vector(kinds: Sequence[Any]) -> bool:
    return any(isinstance(kind, VectorType) for kind in kinds)


def _register_operators() -> None:
    binary = ("add", "sub", "mul", "truediv", "and_", "or_", "xor", "lshift", "rshift")
    for name in (*binary, "lt", "le", "gt", "ge"):
        function = getattr(operator, name)
        _register(function, function, _has_vector)
        for pair in ((VectorType, VectorType), (VectorType, types.Number)):
            lower_builtin(function, *pair)(_lowering(function))
        lower_builtin(function, types.Number, VectorType)(_lowering(function))
    for unary in (operator.neg, operator.invert):
        _register(unary, unary, _has_vector)
        lower_builtin(unary, VectorType)(_lowering(unary))


_register_operators()
