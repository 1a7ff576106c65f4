"""The files that the user's code opens while hwmodel calls it, as Python's audit events show."""

import contextvars
import functools
import os
import sys
import types
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from hwmodel.files.dependencies.imports import file_digest, is_users, is_users_file
from hwmodel.storage import cache_folder

_T = TypeVar("_T")
_WATCHING = contextvars.ContextVar("watching", default=False)
_READ_FOR_THEMSELVES = ("importlib._bootstrap", "importlib.metadata", "linecache", "numba.")
_NO_DATA = ("/dev", "/proc", "/sys")

_read = defaultdict[str, dict[str, str | None]](dict)
"""By the package whose code read them. They stay listed, as that code may have kept their data."""
_written: set[str] = set()


def watched(call: Callable[[], _T]) -> _T:
    """Call a function, and note the files that the user's code reads or runs meanwhile."""
    _install_hook()
    token = _WATCHING.set(True)
    try:
        return call()
    finally:
        _WATCHING.reset(token)


def files_read(modules: Iterable[str]) -> dict[str, str]:
    """Return what the packages of some modules have read in this process, as digests by path.

    The copy of a file that travelled with an experiment has only its name.
    """
    packages = sorted({module.partition(".")[0] for module in modules} & set(_read))
    reads = {path: digest for package in packages for path, digest in _read[package].items()}
    return {path: digest for path, digest in reads.items() if digest and path not in _written}


def forget_digests() -> None:
    """Take each file that has been read as it is now."""
    for reads in _read.values():
        reads.update({path: file_digest(path) for path in reads})


@functools.cache
def _install_hook() -> None:
    # A hook cannot be removed, so a process with only built-in plugins never has one.
    sys.addaudithook(_on_event)


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "exec") or not _WATCHING.get():
        return
    token = _WATCHING.set(False)
    try:
        if event == "exec":
            name = getattr(arguments[0], "co_filename", "")
            if name.endswith(".py") and is_users_file(Path(name)):
                _note(name, _callers(sys._getframe(1), ()))
        elif not isinstance(arguments[0], int):
            name, flags = os.fsdecode(arguments[0]), arguments[2]
            if flags & (os.O_WRONLY | os.O_CREAT):
                _written.add(os.path.abspath(name))
            elif not name.endswith(".py") or is_users_file(Path(name)):
                _note(name, _callers(sys._getframe(1), _READ_FOR_THEMSELVES))
    finally:
        _WATCHING.reset(token)


def _callers(frame: types.FrameType | None, excused: tuple[str, ...]) -> set[str]:
    """Return the user's packages on the stack, unless an `excused` module is nearer than all."""
    packages: set[str] = set()
    while frame and frame.f_code is not watched.__code__:
        module = frame.f_globals.get("__name__") or ""
        if not packages and module.startswith(excused):
            break
        if is_users(module):
            packages.add(module.partition(".")[0])
        frame = frame.f_back
    return packages


def _note(name: str, packages: set[str]) -> None:
    path = Path(os.path.abspath(name))
    is_copy = path.is_relative_to(cache_folder("files"))
    is_data = is_copy or not any(map(path.is_relative_to, (*_NO_DATA, str(cache_folder("")))))
    for package in packages if is_data and os.path.isfile(path) else ():
        _read[package][path.name if is_copy else str(path)] = file_digest(path)
