"""Compile kernels, and the functions that they call."""

import functools
import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import extending
from numba.core import sigutils
from numba.core.compiler_lock import global_compiler_lock

from hwmodel.files.dependencies import is_users, value_digest
from hwmodel.lanes import trials
from hwmodel.lanes.cache import KernelCache, PartCache
from hwmodel.lanes.pipelines import KernelCompiler, PartCompiler

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: _F) -> _F:
    """Compile a function with numba on its first call for each set of argument types.

    A kernel allocates nothing: its caller passes every array. Its code is kept on disk until
    anything that went into it changes: a module, a constant or a table.
    """
    dispatcher = numba.njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    if function.__module__ == "__main__":
        # A script's kernel goes to workers by value, and has no source there to key a cache.
        dispatcher.__reduce_ex__ = lambda _: (kernel, (function,))
    is_kept = function.__module__ != "__main__" and function.__closure__ is None
    dispatcher._cache = (KernelCache if is_kept else PartCache)(function)
    dispatcher.compile = functools.partial(_compile, dispatcher)
    return cast(_F, dispatcher)


@global_compiler_lock  # type: ignore[untyped-decorator]
def _compile(dispatcher: Any, sig: Any) -> Any:
    kinds = tuple(sigutils.normalize_signature(sig)[0])
    if kinds in dispatcher.overloads:
        return dispatcher.overloads[kinds].entry_point
    # The compiler makes many objects and little garbage. Looking for it takes a tenth of the time.
    collects = gc.isenabled()
    gc.disable()
    try:
        with dispatcher._cache.turn(kinds, dispatcher.targetctx):
            return type(dispatcher).compile(dispatcher, sig)
    finally:
        if collects:
            gc.enable()


def part(function: _F, inline: bool = False) -> _F:
    """Like `kernel`, for a function that only kernels call. It compiles far sooner."""
    options = {"no_cpython_wrapper": True, "forceinline": inline, "pipeline_class": PartCompiler}
    dispatcher = numba.njit(**_OPTIONS | options)(function)
    if function.__module__ == "__main__":
        dispatcher.__reduce_ex__ = lambda _: (part, (function, inline))
    dispatcher._cache = PartCache(function)
    return cast(_F, dispatcher)


def inlined(function: _F) -> _F:
    """Like `part`, for a small one whose code is copied to each place that calls it."""
    return part(function, inline=True)


def chosen(pick: Callable[[Any], Callable[..., Any]], inline: bool = False) -> Callable[..., Any]:
    """Return a function for kernels that is the one which `pick` gives for its first argument.

    That argument is `Static`. The functions that are not picked are not compiled. With
    `inline` the code is copied into the caller, which pays if it is short and has many arguments.
    """

    def call(*arguments: Any) -> Any:
        raise TypeError("this function is only for kernels")

    def trial(kind: Any) -> str:
        return value_digest(pick(kind.value), is_users)

    def implement(*kinds: Any) -> Any:
        trials.note(pick, kinds[0], lambda: trial(kinds[0]))
        picked = inlined(pick(kinds[0].value))
        return lambda *kinds: picked(*kinds)

    options = {"error_model": "numpy", "_nrt": False, "forceinline": inline}
    trials.register(pick, trial)
    # A kernel's key covers the functions that it can reach.
    vars(call)["pick"] = pick
    extending.overload(call, options, strict=False)(implement)
    return call


class Pinned:
    """Calls a kernel with no check of types, which is slow where arguments hold named tuples.

    The first call with a `key` chooses the code, so the key must settle every argument's type.
    """

    def __init__(self, compiled: Any) -> None:
        self._dispatcher = compiled
        self._chosen: dict[Any, Callable[..., Any]] = {}

    def __call__(self, key: Any, *arguments: Any) -> Any:
        if (chosen := self._chosen.get(key)) is None:
            kinds = tuple(map(self._dispatcher.typeof_pyval, arguments))
            chosen = self._chosen[key] = self._dispatcher.compile(kinds)
        return chosen(*arguments)
