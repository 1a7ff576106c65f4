"""Find the files that another file names, and let them travel with it."""

import contextlib
import contextvars
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from hwmodel.errors import InputError
from hwmodel.storage import cache_folder, mark_used, prune_cache, sha256, write_whole

MAX_CARRIED_BYTES = 64 << 20

_T = TypeVar("_T")
_BASE = contextvars.ContextVar[Path | None]("base", default=None)
_CARRIED = contextvars.ContextVar[Mapping[str, bytes] | None]("carried", default=None)
_NOTED = contextvars.ContextVar[dict[str, bytes] | None]("noted", default=None)


@contextlib.contextmanager
def _with(variable: contextvars.ContextVar[_T | None], value: _T | None) -> Iterator[None]:
    token = variable.set(variable.get() if value is None else value)
    try:
        yield
    finally:
        variable.reset(token)


def beside(folder: Path | None) -> contextlib.AbstractContextManager[None]:
    """Let `locate` look in a folder too."""
    return _with(_BASE, folder)


def carrying(files: Mapping[str, bytes]) -> contextlib.AbstractContextManager[None]:
    """Let `locate` give a copy of these contents for their names."""
    return _with(_CARRIED, files or None)


def noting(files: dict[str, bytes]) -> contextlib.AbstractContextManager[None]:
    """Collect the content of each file that `locate` finds, under the name that was asked for."""
    return _with(_NOTED, files)


def locate(name: str | Path) -> Path:
    """Return a file that a parameter names: beside the experiment, or in the working folder.

    What a plugin locates while it is built travels to the workers, and a change stops a resume.
    """
    carried, noted = (_CARRIED.get() or {}).get(os.fspath(name)), _NOTED.get()
    path = _find(name) if carried is None else _copy(Path(name).name, carried)
    if noted is not None and os.path.isfile(path):
        if path.stat().st_size > MAX_CARRIED_BYTES:
            raise InputError(f"{name} is over the limit of {MAX_CARRIED_BYTES >> 20} MiB.")
        try:
            noted[os.fspath(name)] = path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}.") from None
    return path


def _find(name: str | Path) -> Path:
    base, here = _BASE.get(), Path(name)
    if base is None or not os.path.exists(base / here):
        return here
    if os.path.exists(here) and not here.samefile(base / here):
        raise InputError(f"{name} could be {base / here} or {here.absolute()}. Give its full path.")
    return base / here


def _copy(name: str, content: bytes) -> Path:
    path = cache_folder("files") / sha256(content)[:32] / name
    if not (path.is_file() and path.read_bytes() == content):
        write_whole(path, content)
        prune_cache(path.parent)
    else:
        mark_used(path.parent)
    return path
