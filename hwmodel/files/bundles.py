"""The TOML files that installed packages carry."""

import importlib.util
import os
from collections.abc import Callable, Mapping
from importlib import metadata
from pathlib import Path

from hwmodel.errors import InputError, shown, suggest
from hwmodel.files.names import match_case


def bundled_files(group: str) -> dict[str, Path]:
    """Return by name those of each package in an entry-point group.

    A package is not imported for this, so that a broken one stops nothing.
    """
    files: dict[str, Path] = {}
    for entry in metadata.entry_points(group=group):
        first, *inner = entry.value.split(".")
        spec = importlib.util.find_spec(first)
        for root in (spec and spec.submodule_search_locations) or ():
            files |= {file.stem: file for file in sorted(Path(root, *inner).glob("*.toml"))}
    return files


def find_file(
    name: str, bundled: Callable[[], Mapping[str, Path]], kind: str, folder: Path = Path()
) -> Path:
    """Return the file of that name in a folder, or else the bundled one."""
    if os.path.exists(folder / name) and not os.path.isdir(folder / name):
        return folder / name
    known = bundled()
    if (name := match_case(name, known)) not in known:
        raise InputError(
            f"{shown(name, 200)} is neither a file nor a bundled {kind}. {suggest(name, known)}"
        )
    return known[name]
