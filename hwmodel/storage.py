"""Whole-file writes, the user's cache, and digests of source code."""

import contextlib
import functools
import hashlib
import importlib.util
import os
import shutil
import sys
import time
import uuid
from pathlib import Path

import platformdirs

CACHE_LIMITS = {
    "kernels": 512 << 20,
    "tables": 64 << 20,
    "files": 512 << 20,
    "builds": 1 << 30,
    "headers": 2 << 30,
}
"""The most bytes in each folder of the cache."""
_OPENED_LATER = ("files", "builds", "headers")
_IN_USE_SECONDS = 3600
"""A job may still need an entry of those folders for so long after it has asked for it."""
_BLOCK_BYTES = 4096


def cache_folder(name: str) -> Path:
    """Return a folder in the user's cache, or in `HWMODEL_CACHE` if that is set."""
    root = os.environ.get("HWMODEL_CACHE") or platformdirs.user_cache_dir("hwmodel")
    return Path(root).absolute() / name


def mark_used(entry: Path) -> None:
    """Make a file or a folder in the cache the last that `prune_cache` would delete."""
    with contextlib.suppress(OSError):
        os.utime(entry)


def prune_cache(newest: Path) -> None:
    """Bring the folder that has gained an entry within its limit. The longest unused go first."""
    mark_used(newest)
    name, entries = newest.parent.name, []
    for entry in newest.parent.glob("*"):
        # Other processes prune too.
        with contextlib.suppress(OSError):
            size = sum(max(f.lstat().st_size, _BLOCK_BYTES) for f in (entry, *entry.rglob("*")))
            entries.append((entry.lstat().st_mtime, size, entry))
    excess = sum(size for _, size, _ in entries) - CACHE_LIMITS[name]
    for used, size, entry in sorted(entries):
        is_in_use = name in _OPENED_LATER and time.time() - used < _IN_USE_SECONDS
        if excess <= 0 or is_in_use or entry == newest:
            break
        with contextlib.suppress(OSError):
            (shutil.rmtree if entry.is_dir() and not entry.is_symlink() else os.unlink)(entry)
        excess -= size


def write_whole(path: Path, content: bytes, mode: int = 0o666) -> None:
    """Write a file so that a reader finds either all of it or what was there before."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def sha256(content: bytes) -> str:
    """Return the SHA-256 of some bytes in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


def source_digest(*names: str) -> str:
    """Return a digest of the Python files of some modules, or of whole packages."""
    places: list[str] = []
    for name in names:
        if module := sys.modules.get(name):
            places += getattr(module, "__path__", None) or [getattr(module, "__file__", None) or ""]
        elif spec := importlib.util.find_spec(name):
            places += spec.submodule_search_locations or [spec.origin or ""]
    return _digest(tuple(dict.fromkeys(places)))


@functools.cache
def _digest(places: tuple[str, ...]) -> str:
    digest = hashlib.sha256()
    for place in map(Path, filter(None, places)):
        for file in sorted(place.rglob("*.py")) if place.is_dir() else [place]:
            if file.is_file():
                digest.update(hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()[:16]
