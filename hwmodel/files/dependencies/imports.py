"""Which modules are the user's, what they import, and digests that ignore comments and layout."""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterable, Iterator
from importlib import machinery, metadata
from pathlib import Path
from typing import NamedTuple

from hwmodel.storage import sha256

_HWMODELS_SIDE = frozenset(
    {"hwmodel", "hwmodel_plugins", "llvmlite", "numba", "numpy", "pydantic", "scipy"}
)
_INSTALLED = frozenset({"site-packages", "dist-packages"})
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)


class _Source(NamedTuple):
    digest: str
    imports: tuple[str, ...]
    """Relative ones start with dots. Not all are modules: `from a import b` gives `a.b` too."""


def is_users(module: str | None) -> bool:
    """Whether a module is none of Python's, of hwmodel's, or of a library from a package index."""
    package = (module or "builtins").partition(".")[0]
    return not _is_trusted(package) and not _release(package)


def module_digests(roots: Iterable[str]) -> dict[str, str]:
    """Return a digest of each of some modules, and of all that they import, in functions too.

    A library from a package index has its version instead. Nothing is imported.
    """
    digests: dict[str, str] = {}
    pending = list(roots)
    packages, seen = {name.partition(".")[0] for name in pending}, {"", "__main__"}
    while pending:
        if (name := pending.pop()) in seen:
            continue
        seen.add(name)
        package = name.partition(".")[0]
        if package not in packages and not is_users(package):
            digests |= {package: release} if (release := _release(package)) else {}
        elif path := _file_of(name):
            source, parent = _source(path), name.rpartition(".")[0]
            digests[name] = source.digest
            pending.append(parent)
            for imported in source.imports:
                with contextlib.suppress(ImportError):
                    anchor = name if path.stem == "__init__" else parent
                    pending.append(importlib.util.resolve_name(imported, anchor))
    return dict(sorted(digests.items()))


def module_digest(name: str) -> str | None:
    """Return the digest of one module of the user's, or None if it has no file here."""
    path = _file_of(name) if is_users(name) and not name.startswith("__main__") else None
    return _source(path).digest if path else None


def file_digest(path: str | Path) -> str | None:
    """Return a digest of a file's content, or None if it cannot be read."""
    try:
        if Path(path).suffix == ".py":
            return _source(Path(path)).digest
        status = os.stat(path)
        return _content_digest(str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return None


def is_users_file(path: Path) -> bool:
    """Whether a Python file lies outside Python itself, hwmodel and the installed packages."""
    places = [Path(os.__file__).parent, *map(Path, _places("hwmodel") + _places("hwmodel_plugins"))]
    return _INSTALLED.isdisjoint(path.parts) and not any(map(path.is_relative_to, places))


@functools.lru_cache(maxsize=4096)
def _content_digest(path: str, *stamps: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _is_trusted(package: str) -> bool:
    return package in _HWMODELS_SIDE or package in sys.stdlib_module_names


@functools.cache
def _release(package: str) -> str | None:
    """Return a package's version if it came from an index, where a version has one content."""
    if _is_trusted(package) or package == "__main__":
        return None
    places = _places(package) or [str(_file_of(package) or "")]
    if _INSTALLED.isdisjoint(Path(places[0]).parts):
        return None
    sources = [metadata.distribution(name) for name in _distributions().get(package, ())]
    has_plugins = any(e.group.startswith("hwmodel.") for s in sources for e in s.entry_points)
    if has_plugins or any(source.read_text("direct_url.json") for source in sources):
        return None
    return " ".join(sorted({f"version {source.version}" for source in sources})) or None


_distributions = functools.cache(metadata.packages_distributions)


def _spec(name: str) -> machinery.ModuleSpec | None:
    if name in sys.modules:
        return getattr(sys.modules[name], "__spec__", None)
    if parent := name.rpartition(".")[0]:
        # Under its full name, a namespace package would ask for its parent to be imported.
        return machinery.PathFinder.find_spec(name.rpartition(".")[2], _places(parent))
    return importlib.util.find_spec(name)


def _places(package: str) -> list[str]:
    spec = _spec(package)
    return list(spec.submodule_search_locations or ()) if spec else []


def _file_of(name: str) -> Path | None:
    file = getattr(sys.modules.get(name), "__file__", None) or getattr(_spec(name), "origin", None)
    return Path(file) if file and os.path.isfile(file) else None


def _source(path: Path) -> _Source:
    return (
        _parsed(path.read_bytes()) if path.suffix == ".py" else _Source(file_digest(path) or "", ())
    )


@functools.lru_cache(maxsize=4096)
def _parsed(content: bytes) -> _Source:
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):
        return _Source(sha256(content)[:16], ())
    for node in ast.walk(tree):
        if isinstance(node, _DOCUMENTED):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
    return _Source(sha256(ast.unparse(tree).encode())[:16], tuple(_imports(tree)))


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _imports(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (module := "." * node.level + (node.module or ""))
            yield from (f"{module}{'.' * bool(node.module)}{alias.name}" for alias in node.names)
