"""Compiled kernels on disk, under a key that covers all that went into their code."""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import types
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from hwmodel.files.dependencies import dependencies_of, is_users, value_digest, walk
from hwmodel.lanes import trials, turns
from hwmodel.storage import cache_folder, mark_used, prune_cache, source_digest, write_whole

_CORE = ("hwmodel.fixed", "hwmodel.lanes", "hwmodel.kernels")


class PartCache(caching.NullCache):  # type: ignore[misc]
    """Stores nothing. It notes the values that a user's function is compiled with in memory."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._is_users = function, is_users(function.__module__)
        self._compiled_with: set[str] = set()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba calls this before it compiles."""
        if self._is_users:
            self._compiled_with.add(value_digest(self._function, is_users))

    def turn(self, sig: Any, target_context: Any) -> contextlib.AbstractContextManager[None]:
        """No other process can do this work."""
        return contextlib.nullcontext()

    def is_current(self) -> bool:
        """Whether no global has changed since the function was first compiled."""
        return self._compiled_with <= {value_digest(self._function, is_users)}


class KernelCache(PartCache):
    """Replaces numba's own cache, which has two ways to load the wrong code.

    It misses changes in imported files and in globals, and two processes that compile at once can
    file one signature's code under the other's. Here each signature has a file of its own.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        parts = function.__module__.split(".")
        package = ".".join(parts[: 2 if parts[0] == "hwmodel" else 1])
        extra = () if package in _CORE else ("hwmodel.gf", *[package] * (not self._is_users))
        self._sources = source_digest(*_CORE, *extra)
        self._compiling: dict[Any, tuple[Path, list[types.FunctionType]]] = {}
        """By signature: its file, and the user's functions that it may run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the stored code, unless it is absent, damaged or stale."""
        super().load_overload(sig, target_context)
        if self._is_users:
            target_context.refresh()
        else:
            # The rest of a refresh takes longer than loading all the kernels of a link.
            rtsys.initialize(target_context)
        reached = self._reached()
        if not self._can_store(sig, reached):
            return None
        path = self._path(sig, target_context.codegen())
        functions = [value for value in reached if isinstance(value, types.FunctionType)]
        self._compiling[sig] = path, functions
        try:
            stored = path.read_bytes()
            if hashlib.sha256(stored[32:]).digest() != stored[:32]:
                return None
            outcomes, code = pickle.loads(stored[32:])
            if not trials.still_holds(functions, outcomes):
                return None
        except Exception:
            # The types of other kernels' trials may be gone. Compiling shows any real fault.
            return None
        mark_used(path)
        return compiler.CompileResult._rebuild(target_context, *code)

    def save_overload(self, sig: Any, result: Any) -> None:
        """Store what was compiled after `load_overload` found nothing."""
        if sig not in self._compiling or result.library.has_dynamic_globals:
            return
        path, functions = self._compiling.pop(sig)
        payload = serialize.dumps((trials.record(functions), result._reduce()))
        # A cache that cannot be written costs time and nothing else.
        with contextlib.suppress(OSError):
            write_whole(path, hashlib.sha256(payload).digest() + payload)
            prune_cache(path)

    def turn(self, sig: Any, target_context: Any) -> contextlib.AbstractContextManager[None]:
        """Wait for any other process that is compiling the same code."""
        if self._can_store(sig, self._reached()):
            path = self._path(sig, target_context.codegen())
            if not os.path.exists(path):
                return turns.turn(path)
        return contextlib.nullcontext()

    def _reached(self) -> list[Any]:
        return [value for _, value in walk(self._function, is_users)] if self._is_users else []

    def _can_store(self, sig: Any, reached: Sequence[Any]) -> bool:
        if not os.path.isfile(self._function.__code__.co_filename):
            return False
        if any(isinstance(kind, numba.types.Dispatcher) for kind in sig):
            return False
        caches = [vars(value)["_cache"] for value in reached if isinstance(value, Dispatcher)]
        if not all(isinstance(cache, PartCache) and cache.is_current() for cache in caches):
            return False
        return not (self._is_users and any(map(_extends_numba, self._modules)))

    @functools.cached_property
    def _modules(self) -> dict[str, str]:
        return dependencies_of([self._function]).modules

    def _path(self, sig: Any, codegen: Any) -> Path:
        function = self._function
        users = (self._modules, value_digest(function, is_users)) if self._is_users else ()
        name = f"{function.__module__}.{function.__qualname__}"
        key = repr((name, self._sources, users, tuple(sig), codegen.magic_tuple(), _versions()))
        return cache_folder("kernels") / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.bin"


def _extends_numba(module: str) -> bool:
    """What is registered with numba itself, such as an overload, cannot be traced from a kernel."""
    values = (
        vars(sys.modules[module]).values() if module in sys.modules and is_users(module) else ()
    )
    sources = (
        value.__name__ if isinstance(value, types.ModuleType) else value.__module__
        for value in values
        if isinstance(value, types.ModuleType | types.FunctionType)
    )
    return any(str(source).partition(".")[0] == "numba" for source in sources)


@functools.cache
def _versions() -> tuple[str, ...]:
    return sys.version, numba.__version__, str(numba.config.OPT), str(numba.config.BOUNDSCHECK)
