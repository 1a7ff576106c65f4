"""A design as slang elaborates it, with the text of every file that it reads."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyslang

from hwmodel.errors import InputError
from hwmodel.hw.dut.ports import view_of
from hwmodel.hw.dut.sources import Sources, write_files
from hwmodel.interfaces import Rtl


@dataclass(frozen=True)
class Place:
    """Some bytes of a file."""

    path: Path
    start: int
    end: int
    line: int
    text: str


class ElaboratedDesign:
    """Verilator's view of the copies of some RTL. Places name the user's files."""

    def __init__(self, rtl: Rtl) -> None:
        self.rtl, self._sources = rtl, Sources(rtl)
        self._view = view = view_of(self._sources, "verilator")
        if errors := [self._sources.named(view.worded(error)) for error in view.errors()[:4]]:
            raise InputError(
                "slang cannot elaborate the RTL, so parts of it would get no faults. Correct "
                "these errors:\n" + "\n".join(errors)
            )
        self.top: Any = view.tops[0]
        self.packages: list[Any] = list(view.compilation.getPackages())
        self._origins = {name: path.resolve() for name, path in self._sources.origins.items()}
        copies = filter(self._origins.__contains__, map(view.file, view.files.getAllBuffers()))
        self.files = {self._origins[name]: self._sources.texts[name] for name in copies}
        """The text of each copy that was read, by the path of its original."""

    def place(self, span: pyslang.SourceRange, may_be_macro: bool = False) -> Place | None:
        """Return where some code is written. Inside a macro, only a whole constant has a place."""
        start, end, sources = span.start, span.end, self._view.files
        in_macro = sources.isMacroLoc(start) and sources.isMacroLoc(end)
        while sources.isMacroLoc(start):
            start = sources.getExpansionRange(start).start
        while sources.isMacroLoc(end):
            end = sources.getExpansionRange(end).end
        path = self._origins.get(self._view.file(start.buffer))
        if start.buffer != end.buffer or path is None or start.offset >= end.offset:
            return None
        whole = self.files[path]
        text = whole[start.offset : end.offset]
        if in_macro and not (may_be_macro and re.fullmatch(r"`\w+", text)):
            return None
        return Place(path, start.offset, end.offset, whole.count("\n", 0, start.offset) + 1, text)

    def copy(self, folder: Path, changed: Mapping[Path, str]) -> Rtl:
        """Write the copies into `folder`, some with another text, and describe that RTL."""
        texts = {name: changed[path] for name, path in self._origins.items() if path in changed}
        texts = self._sources.texts | texts
        write_files(folder, {name: text.encode("latin-1") for name, text in texts.items()})
        # The first of the copies holds the defines, and libraries are resolved already.
        return dataclasses.replace(
            self.rtl,
            sources=tuple(folder / name for name in self._sources.order),
            include_folders=(folder,),
            library_files=(),
            defines={},
            shell=None,
            folder=self.rtl.start_folder,
        )
