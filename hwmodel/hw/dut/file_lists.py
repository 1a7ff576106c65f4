"""The `.f` files in which simulators are told of sources, libraries, include folders and defines.

slang has a reader for them, but it knows one folder for a list's paths, where we try two, and it
cannot say which line of a list is wrong.
"""

import os
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyslang import syntax

from hwmodel.errors import InputError, blamed_on, shown
from hwmodel.files import read_text
from hwmodel.hw.dut.checks import elaboration
from hwmodel.hw.dut.checks.layout import is_vhdl

MAX_FILES = 10_000

_MAX_DEPTH = 16
_VARIABLE = re.compile(r"\$(?:\{(\w+)\}|\((\w+)\)|(\w+))")
_TIMESCALE = re.compile(r"--?timescale(?:=(.*))?")
# Every source is read as SystemVerilog.
_IMPLIED = ("-sv", "--sv", "-sverilog", "-g2012", "+v2k")
_KINDS = syntax.SyntaxKind
_DEFINITIONS = (_KINDS.ModuleDeclaration, _KINDS.InterfaceDeclaration)


@dataclass
class FileList:
    """The sources and options of a design, for a simulator that starts in `start`."""

    start: Path
    sources: list[Path] = field(default_factory=list)
    library_files: list[Path] = field(default_factory=list)
    """Those of the sources whose modules count only where no other source defines them."""
    include_folders: list[Path] = field(default_factory=list)
    defines: dict[str, int | str] = field(default_factory=dict)
    timescale: str | None = None
    lists: list[Path] = field(default_factory=list)
    _libraries: list[Path] = field(default_factory=list)
    """The files of -v and the folders of -y, in their order."""
    _extensions: list[str] = field(default_factory=list)
    _entries: int = 0

    def add(self, name: str) -> None:
        """Add a source file, or what a list holds."""
        self._add(existing(name, self.start), 0)

    def search_libraries(self, top: str | None) -> None:
        """Add the files of library folders that define the modules which are still lacking."""
        while any(place.is_dir() for place in self._libraries):
            paths = filter(None, map(self._library_file, self._lacking(top)))
            if not (new := [path for path in paths if path not in self.sources]):
                break
            self.sources += new
            self.library_files += new
        # Of two libraries that define a module, the one that was named first counts.
        self.library_files.sort(key=self._rank)

    def _rank(self, path: Path) -> int:
        places = [place for place in (path, path.parent) if place in self._libraries]
        return self._libraries.index(places[0]) if places else len(self._libraries)

    def _library_file(self, module: str) -> Path | None:
        extensions = self._extensions or [".v", ".sv", ""]
        paths = [place / f"{module}{end}" for place in self._libraries for end in extensions]
        return next((path for path in paths if path.is_file()), None)

    def _lacking(self, top: str | None) -> list[str]:
        """Return the modules that are used, and that no source but a library file defines."""
        used, defined = dict.fromkeys(filter(None, [top])), set()
        paths = [path for path in self.sources if not is_vhdl(path.name)]
        folders = [*self.include_folders, *(path.parent for path in paths), self.start]
        defines = [f"{name}={value}" for name, value in self.defines.items()]
        for simulator in ("verilator", "icarus", None) if paths else ():
            tree = elaboration.parse(paths, folders, [*elaboration.macros_of(simulator), *defines])

            def define(module: Any, files: Any = tree.sourceManager) -> None:
                name = module.header.name
                path = files.getFullPath(files.getFullyExpandedLoc(name.location).buffer)
                if Path(path) not in self.library_files:
                    defined.add(name.valueText)

            uses = {
                _KINDS.HierarchyInstantiation: lambda node: used.setdefault(node.type.valueText)
            }
            tree.root.visit(lookup_table=uses | dict.fromkeys(_DEFINITIONS, define))
        return [name for name in used if name not in defined]

    def _add(self, path: Path, depth: int, option: str | None = None) -> None:
        self._entries += 1
        if self._entries > MAX_FILES or depth > _MAX_DEPTH:
            raise InputError(
                f"a design has at most {MAX_FILES:,} files, in lists {_MAX_DEPTH} deep. Does "
                f"{path.name} list itself?"
            )
        if option in ("-f", "-F") or (option is None and path.suffix.lower() == ".f"):
            # A path that is not where the option says is sought in the other place.
            folders = (self.start, path.parent) if option == "-f" else (path.parent, self.start)
            self.lists.append(path)
            self._add_list(path, folders, depth)
        elif path not in self.sources:
            self.sources.append(path)
            if option == "-v":
                self.library_files.append(path)
                self._libraries.append(path)
        elif option is None and path in self.library_files:
            self.library_files.remove(path)

    def _add_list(self, path: Path, folders: tuple[Path, Path], depth: int) -> None:
        # A comment starts a word, so that a path may hold a star or two slashes.
        text = re.sub(
            r"(?<!\S)/\*.*?\*/",
            lambda comment: "\n" * comment[0].count("\n"),
            read_text(path, 2**20),
            flags=re.DOTALL,
        )
        line_number = 0

        def words() -> Iterator[str]:
            nonlocal line_number
            for line in text.split("\n"):
                line_number += 1
                yield from _words(re.sub(r"(?<!\S)(//|#).*", "", line).strip(), folders)

        try:
            for word in (rest := words()):
                self._add_word(word, rest, folders, depth + 1)
        except InputError:
            if depth:
                raise
            with blamed_on(f"{path}, line {line_number}"):
                raise

    def _add_word(
        self, word: str, rest: Iterator[str], folders: tuple[Path, Path], depth: int
    ) -> None:
        def values() -> list[str]:
            listed = word.split("+")[2:] if word[0] == "+" else [word[2:] or next(rest, "")]
            return [value for value in listed if value]

        if word in ("-f", "-F", "-v"):
            self._add(existing(next(rest, ""), *folders), depth, word)
        elif word == "-y":
            self._libraries.append(existing(next(rest, ""), *folders, is_folder=True))
        elif word.startswith("+libext+"):
            self._extensions += values()
        elif word.startswith(("+incdir+", "-I")):
            self.include_folders += [existing(name, *folders, is_folder=True) for name in values()]
        elif word.startswith(("+define+", "-D")):
            self.defines |= {name: value for name, _, value in (v.partition("=") for v in values())}
        elif timescale := _TIMESCALE.fullmatch(word):
            unit = timescale[1] or next(rest, "")
            if self.timescale not in (None, unit):
                raise InputError(f"-timescale is both {self.timescale} and {shown(unit)}.")
            self.timescale = unit
        elif word[:1] not in "+-":
            self._add(existing(word, *folders), depth)
        elif word not in _IMPLIED:
            raise InputError(
                f"the option {shown(word)} is not known. A list may have files, +incdir+, "
                "+define+, +libext+, -I, -D, -v, -y, -timescale, -f and -F."
            )


def existing(name: str, *folders: Path, is_folder: bool = False) -> Path:
    """Return a file or a folder, whose name may be relative to any of `folders`."""
    for folder in folders:
        if (os.path.isdir if is_folder else os.path.isfile)(folder / name):
            return (folder / name).resolve()
    what, path = "folder" if is_folder else "file", shown(str(folders[0] / name), 300)
    raise InputError(f"the {what} {path} does not exist.")


def _words(line: str, folders: tuple[Path, Path]) -> list[str]:
    """Split a line. A backslash parts folders, as on Windows, unless it is before a quote."""
    line = re.sub(r'\\(?!")', "/", _VARIABLE.sub(_value, line))
    if line and any(os.path.isfile(folder / line) for folder in folders):
        return [line]
    try:
        return shlex.split(re.sub(r"(?<=\w)'(?=\w)|(?<==)'(?=[01xzXZ]\b)", r"\\'", line))
    except ValueError:
        raise InputError(f"{shown(line)} has a quote that is not closed.") from None


def _value(variable: re.Match[str]) -> str:
    name = variable[1] or variable[2] or variable[3]
    if name not in os.environ:
        raise InputError(f"the environment variable {name} is not set.")
    return os.environ[name]
