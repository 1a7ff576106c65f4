"""Processes that share a cache share the work of compiling. It never changes a result."""

import contextlib
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import filelock

_T = TypeVar("_T")
_PATIENCE_SECONDS = 60
"""A process that takes longer over one kernel may have been stopped."""

_expected: list[weakref.WeakMethod[Callable[[], None]]] = []
_latest: list[Path] = []
"""The file of the last kernel that was missing from the cache."""


def expect(prepare: Callable[[], None]) -> None:
    """Name a method that compiles a large kernel which will soon be needed. The latest counts.

    It is called only if this process has to wait: for its workers to start, or for another
    process's kernel. Workers all need the same kernels in the same order, so without it one would
    compile while the others stood idle.
    """
    _expected[:] = [weakref.WeakMethod(prepare)]


def expecting(build: Callable[[], _T]) -> tuple[_T, Callable[[], None] | None]:
    """Return what a function builds, and the method that it named with `expect`, if any."""
    _expected.clear()
    built = build()
    return built, _expected[0]() if _expected else None


def misses_cache(prepare: Callable[[], None]) -> bool:
    """Call a function, and tell whether it needed a kernel that had not been stored."""
    _latest.clear()
    prepare()
    return bool(_latest)


@contextlib.contextmanager
def turn(path: Path) -> Iterator[None]:
    """Be the only process that compiles into a file. Another may have done so meanwhile."""
    _latest[:] = [path]
    marker = path.with_suffix(".lock")
    lock = filelock.FileLock(marker, poll_interval=0.01)
    if not _acquire(lock, 0):
        if _expected and (prepare := _expected.pop()()):
            prepare()
        _acquire(lock, _PATIENCE_SECONDS)
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            marker.unlink()
        lock.release()


def _acquire(lock: filelock.BaseFileLock, seconds: float) -> bool:
    """Return False if another process still holds the lock. A cache without locks costs time."""
    try:
        lock.acquire(seconds)
    except (OSError, NotImplementedError) as error:
        return not isinstance(error, filelock.Timeout)
    return True
