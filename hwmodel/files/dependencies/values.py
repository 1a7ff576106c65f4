"""The code and the values in memory that a class or a function can reach."""

import contextlib
import dataclasses
import dis
import functools
import hashlib
import os
import re
import sys
import types
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.files.dependencies.imports import is_users, module_digests

Follows = Callable[[str | None], bool]
"""Says of a module whether to look into its classes and functions."""

_Named = tuple[tuple[str, str] | None, Any]
"""A value, after its module and its name there if it is a global."""

# What Python and pydantic keep in a class, and change as it is used.
_BOOKKEEPING = re.compile(
    r"_abc_|model_(config|fields|comp|post)|__(pydantic|abstract|signature|slotnames|firstline|doc|ann|module)"
)
_SCALARS = (str, bytes, int, float, complex, np.generic, types.NoneType)
_first_values = weakref.WeakKeyDictionary[types.ModuleType, tuple[Any, dict[str, str]]]()
"""By module: its spec, which a reload replaces, and the digests of its data."""
_working_names: set[tuple[str, str]] = set()
_working_containers: dict[int, Any] = {}
"""A plugin's working state: the globals that it assigns, and the containers that start empty."""


class Dependencies(NamedTuple):
    """Digests of what some of the user's classes use."""

    modules: dict[str, str]
    values: dict[str, str]
    """The data in those, which may have come from a file or the environment during an import."""


def walk(root: Any, follows: Follows, inputs_only: bool = False) -> Iterator[_Named]:
    """Give all that a value holds or names, in a fixed order. What recurs is given as a number.

    `inputs_only` leaves out the caches and counters that `note_values` has found.
    """
    pending: list[_Named] = [(None, root)]
    seen: dict[int, tuple[int, Any]] = {}
    while pending:
        name, value = pending.pop()
        if inputs_only and (name in _working_names or id(value) in _working_containers):
            continue
        if id(value) in seen:
            yield None, f"as number {seen[id(value)][0]}"
            continue
        yield name, value
        if not isinstance(value, _SCALARS):
            # Whether equal tuples are one object is up to Python's compiler.
            if not isinstance(value, tuple | frozenset):
                seen[id(value)] = len(seen), value
            contents = list(_contents(value, follows))
            pending += [*reversed(contents), (None, len(contents))]


def value_digest(root: Any, follows: Follows, inputs_only: bool = False) -> str:
    """Return a digest of all that `walk` gives."""
    digest = hashlib.sha256()
    for _, value in walk(root, follows, inputs_only):
        label = repr(value) if isinstance(value, _SCALARS) else type(value).__name__
        digest.update(label.encode(errors="replace") + b"\0")
    return digest.hexdigest()[:16]


def dependencies_of(classes: Iterable[Any]) -> Dependencies:
    """Return the modules that classes import, and the data that they use there and in a script."""
    modules, data = set[str](), dict[str, str]()
    for plugin in classes:
        modules.add(plugin.__module__)
        for name, value in walk(plugin, is_users, inputs_only=True):
            modules.update(filter(is_users, _modules_named(value)))
            if name and name[0] == "__main__":
                data = _data_digests("__main__", {name[1]: value}) | data
            elif name and (first := _first_data(name[0]).get(key := ".".join(name))):
                data[key] = first
    return Dependencies(module_digests(modules), dict(sorted(data.items())))


def note_values(plugin: type) -> None:
    """Look at what a class uses before it has run, while its caches are still empty."""
    for name, value in walk(plugin, is_users):
        if name and name[0] != "__main__":
            _first_data(name[0])
        elif isinstance(value, types.FunctionType) and value.__module__ == "__main__":
            stores = (s for s in dis.get_instructions(value) if s.opname == "STORE_GLOBAL")
            _working_names.update(("__main__", step.argval) for step in stores)
    for _, value in walk(plugin, lambda module: module == "__main__"):
        if isinstance(value, dict | list | set) and not value:
            _working_containers[id(value)] = value


def _first_data(name: str) -> dict[str, str]:
    if (module := sys.modules.get(name)) is None:
        return {}
    if module not in _first_values or _first_values[module][0] is not module.__spec__:
        _first_values[module] = module.__spec__, _data_digests(name, vars(module))
    return _first_values[module][1]


def _data_digests(module: str, values: Mapping[str, Any]) -> dict[str, str]:
    code = (type, types.ModuleType, types.FunctionType)
    return {
        f"{module}.{name}": value_digest(value, lambda module: False, inputs_only=True)
        for name, value in list(values.items())
        if not (name.startswith("__") or isinstance(value, code) or _is_place(value))
    }


def _is_place(value: Any) -> bool:
    """A project may move. What it reads there is judged by its content."""
    return isinstance(value, str | os.PathLike) and os.path.isabs(value)


def _modules_named(value: Any) -> list[str]:
    if isinstance(value, types.ModuleType):
        return [value.__name__]
    if isinstance(value, types.CodeType):
        return _imported(value)
    owner = value if isinstance(value, type | types.FunctionType) else type(value)
    return [owner.__module__]


def _imported(code: types.CodeType) -> list[str]:
    """Return what a function's own import statements may name."""
    modules = [step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"]
    return [*modules, *(f"{module}.{name}" for module in modules for name in code.co_names)]


def _contents(value: Any, follows: Follows) -> Iterator[_Named]:
    if isinstance(value, types.FunctionType) and follows(value.__globals__.get("__name__")):
        inner = [value.__code__, value.__defaults__, value.__kwdefaults__]
        inner += vars(value).values()
        yield from ((None, part) for part in [*inner, *_cells(value)])
        yield from _globals(value, follows)
    else:
        yield from ((None, part) for part in _parts(value, follows))


def _cells(function: types.FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):
            yield cell.cell_contents


def _globals(function: types.FunctionType, follows: Follows) -> Iterator[_Named]:
    """Give the globals that a function names, and what it may take from modules among them."""
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, types.CodeType)]
    words = (word for code in codes for word in (*code.co_names, *code.co_consts))
    names = dict.fromkeys(word for word in words if isinstance(word, str))
    spaces = [function.__globals__]
    for space in spaces:
        for name in (name for name in names if name in space and not name.startswith("__")):
            value = space[name]
            yield (space["__name__"], name), value
            is_followed = isinstance(value, types.ModuleType) and follows(value.__name__)
            if is_followed and not any(vars(value) is known for known in spaces):
                spaces.append(vars(value))


def _parts(value: Any, follows: Follows) -> list[Any]:
    if isinstance(value, np.ndarray):
        flat = np.ascontiguousarray(value).reshape(-1)
        content = flat.tolist() if flat.dtype.hasobject else _array_digest(flat)
        return [str(value.dtype), value.shape, content]
    if isinstance(value, types.ModuleType):
        return [value.__name__]
    if isinstance(value, type) and follows(value.__module__):
        return [
            value.__bases__,
            *(member for member in vars(value).items() if not _BOOKKEEPING.match(member[0])),
        ]
    if isinstance(value, type | types.FunctionType):
        # A library's decorator keeps the user's function in one of these places.
        held = [] if isinstance(value, type) else [*_cells(value), *vars(value).values()]
        return [value.__qualname__, *(f for f in held if isinstance(f, types.FunctionType))]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, Mapping):
        return [*value.keys(), *value.values()]
    if isinstance(value, list | tuple):
        return [getattr(value, "_fields", None), *value]
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property | functools.cached_property):
        return [value.fget if isinstance(value, property) else value.func]
    if isinstance(value, functools.partial | functools.partialmethod):
        return [value.func, value.args, value.keywords]
    if callable(wrapped := getattr(value, "__wrapped__", None)):
        return [wrapped]
    return [type(value), _state(value)]


def _array_digest(flat: NDArray[Any]) -> bytes:
    return hashlib.sha256(flat.view(np.uint8).data).digest()


def _state(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not is_users(type(value).__module__):
        return [getattr(value, field.name, None) for field in dataclasses.fields(value)]
    # hwmodel's other objects hold scratch arrays, whose content means nothing.
    if type(value).__module__.partition(".")[0] not in ("hwmodel", "hwmodel_plugins"):
        with contextlib.suppress(Exception):
            state = value.__reduce_ex__(4)
            return [list(part) if isinstance(part, Iterator) else part for part in state]
    return re.sub(r"0x[0-9a-fA-F]+", "", repr(value))
