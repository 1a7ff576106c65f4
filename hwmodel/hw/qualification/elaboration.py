"""A design as slang elaborates it, with the text of every file that it reads."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyslang
from pyslang import ast, parsing, syntax

from hwmodel.errors import InputError
from hwmodel.files import read_bytes
from hwmodel.hw.dut.sources import define_flags
from hwmodel.interfaces import Rtl
from hwmodel.interfaces.rtl import MAX_SOURCE_BYTES
from hwmodel.storage import write_whole


@dataclass(frozen=True)
class Place:
    """Some bytes of a file."""

    path: Path
    start: int
    end: int
    line: int
    text: str


class Design:
    """The top instance of some RTL, with its parameters set."""

    def __init__(self, rtl: Rtl) -> None:
        self.rtl = rtl
        self._sources = pyslang.SourceManager()
        reading, options = parsing.PreprocessorOptions(), ast.CompilationOptions()
        reading.additionalIncludePaths = list(map(str, rtl.search_path))
        defines = [flag.removeprefix("-D") for flag in define_flags(rtl)]
        reading.predefines = [*defines, "VERILATOR", "verilator"]
        options.topModules = {rtl.top}
        options.paramOverrides = [f"{name}={value}" for name, value in rtl.parameters.items()]
        options.defaultTimeScale = pyslang.TimeScale.fromString("1ns/1ps")
        # Verilator takes these, and slang by default does not.
        flags = ast.CompilationFlags
        options.flags = (
            flags.AllowUseBeforeDeclare | flags.AllowHierarchicalConst | flags.RelaxEnumConversions
        )
        bag = pyslang.Bag([reading, options])
        self._compilation = ast.Compilation(bag)
        paths = list(map(str, rtl.sources))
        self._compilation.addSyntaxTree(syntax.SyntaxTree.fromFiles(paths, self._sources, bag))
        if errors := [d for d in self._compilation.getAllDiagnostics() if d.isError()]:
            report = pyslang.DiagnosticEngine.reportAll(self._sources, errors[:4])
            raise InputError(
                f"slang cannot elaborate the RTL, so parts of it would get no faults. Correct "
                f"these errors:\n{report.rstrip()}"
            )
        self.top: Any = self._compilation.getRoot().topInstances[0]
        self.packages: list[Any] = list(self._compilation.getPackages())
        read = map(self._path, self._sources.getAllBuffers())
        self.files = {
            path: read_bytes(path, MAX_SOURCE_BYTES).decode("latin-1")
            for path in dict.fromkeys(read)
            if path.is_file()
        }
        """The sources and what they include, with one character for each byte."""

    def place(self, span: pyslang.SourceRange, may_be_macro: bool = False) -> Place | None:
        """Return where some code is written. Inside a macro, only a whole constant has a place."""
        start, end, sources = span.start, span.end, self._sources
        in_macro = sources.isMacroLoc(start) and sources.isMacroLoc(end)
        while sources.isMacroLoc(start):
            start = sources.getExpansionRange(start).start
        while sources.isMacroLoc(end):
            end = sources.getExpansionRange(end).end
        path = self._path(start.buffer)
        if start.buffer != end.buffer or path not in self.files or start.offset >= end.offset:
            return None
        whole = self.files[path]
        text = whole[start.offset : end.offset]
        if in_macro and not (may_be_macro and re.fullmatch(r"`\w+", text)):
            return None
        return Place(path, start.offset, end.offset, whole.count("\n", 0, start.offset) + 1, text)

    def copy(self, folder: Path, changed: Mapping[Path, str]) -> Rtl:
        """Write all files below `folder`, some with another text, and describe that RTL."""

        def inside(path: Path) -> Path:
            return folder.joinpath(*path.resolve().parts[1:])

        for path, text in {**self.files, **changed}.items():
            write_whole(inside(path), text.encode("latin-1"))
        for place in self.rtl.search_path:
            inside(place).mkdir(parents=True, exist_ok=True)
        return dataclasses.replace(
            self.rtl,
            sources=tuple(map(inside, self.rtl.sources)),
            include_folders=tuple(map(inside, self.rtl.search_path)),
            library_files=tuple(map(inside, self.rtl.library_files)),
            folder=self.rtl.start_folder,
        )

    def _path(self, buffer: pyslang.BufferID) -> Path:
        return Path(self._sources.getFullPath(buffer))
