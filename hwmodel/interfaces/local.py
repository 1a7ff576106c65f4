"""Plugins that no package installs: classes of a script, a notebook or a single file."""

import re
import sys
import traceback
import types
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from hwmodel.errors import InputError, shown
from hwmodel.files import locate, read_text
from hwmodel.files.dependencies import watched
from hwmodel.interfaces.overrides import BUILT_IN_PACKAGE
from hwmodel.interfaces.plugin import Plugin
from hwmodel.storage import cache_folder, sha256

MAX_FILE_BYTES = 1 << 22
FILE_MODULE = "hwmodel_file_"
"""Starts the name of a file's module, which ends in a digest of its text."""

_C = TypeVar("_C", bound=type[Plugin])
_Classes = dict[tuple[str, str], type[Plugin]]

registered: _Classes = {}
"""By kind and name."""
_of_files: dict[str, _Classes] = {}


def register(name: str) -> Callable[[_C], _C]:
    """Return a class decorator that makes a plugin known by a name, here and in workers.

    A class that is defined again, as when a notebook's cell is run again, takes its own place.
    """
    check_plugin_name(name)

    def decorate(cls: _C) -> _C:
        if not (isinstance(cls, type) and issubclass(cls, Plugin) and hasattr(cls, "kind")):
            raise InputError(f"'{name}' must be a subclass of a kind, such as hwmodel.Code.")
        classes = _of_files.get(cls.__module__)
        _add(registered if classes is None else classes, name, cls)
        return cls

    return decorate


def check_plugin_name(name: object) -> str:
    """Refuse a name that would not serve in files, folders and commands."""
    if not (isinstance(name, str) and re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", name[:65])):
        raise InputError(
            f"a plugin's name has small letters, digits and single hyphens, and not {shown(name)}."
        )
    if len(name) > 64:
        raise InputError(f"a plugin's name has at most 64 characters, not {len(name)}.")
    return name


def use_files(names: Iterable[str | Path]) -> _Classes:
    """Run some Python files, once for each content, and return their plugins.

    Those replace any of the same names from other files.
    """
    classes: _Classes = {}
    for path in map(locate, names):
        for (_, name), plugin in _classes_in(path).items():
            _add(classes, name, plugin)
    for key, plugin in classes.items():
        if key in registered and registered[key].__module__ in _of_files:
            del registered[key]
        _add(registered, key[1], plugin)
    return classes


def file_of(plugin: type) -> str | None:
    """Return the file of a class that `use_files` found."""
    return sys.modules[plugin.__module__].__file__ if plugin.__module__ in _of_files else None


def is_built_in(plugin: type) -> bool:
    """Whether a class is one of hwmodel's own plugins."""
    return plugin.__module__.partition(".")[0] == BUILT_IN_PACKAGE


def origin_of(plugin: type) -> str:
    """Say where a class is defined."""
    return f"{file_of(plugin) or plugin.__module__}:{plugin.__qualname__}"


def _add(classes: _Classes, name: str, plugin: type[Plugin]) -> None:
    rival = classes.get((plugin.kind, name), plugin)
    if origin_of(rival) != origin_of(plugin):
        raise InputError(
            f"{plugin.kind} '{name}' ({origin_of(plugin)}) has the same name as "
            f"{origin_of(rival)}. Rename one of them."
        )
    classes[plugin.kind, name] = plugin


def _classes_in(path: Path) -> _Classes:
    text = read_text(path, MAX_FILE_BYTES)
    name, file = FILE_MODULE + sha256(text.encode())[:16], str(path.absolute())
    # The same text in another folder may stand beside other RTL. A copy that travelled does not.
    is_copy = path.is_relative_to(cache_folder("files"))
    if name in _of_files and (is_copy or sys.modules[name].__file__ == file):
        return _of_files[name]
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__, _of_files[name] = file, {}
    try:
        watched(lambda: exec(compile(text, file, "exec"), vars(module)))
        if not _of_files[name]:
            raise InputError('it has no plugin. Put @hwmodel.register("a-name") above a class.')
    except (Exception, SystemExit) as error:
        del _of_files[name], sys.modules[name]
        stack = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in stack if frame.filename == file]
        place = f"{path}, line {lines[-1]}" if lines else path
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise InputError(f"{place} cannot be imported: {kind}{error}") from error
    return _of_files[name]
