"""One view of a design in Verilog, as slang elaborates it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pyslang
from pyslang import ast, parsing, syntax

from .layout import SIMULATOR_MACROS, Layout

_FLAGS = ast.CompilationFlags
# Simulators take all this, and slang by default does not.
_LENIENT = (
    _FLAGS.AllowUseBeforeDeclare
    | _FLAGS.AllowHierarchicalConst
    | _FLAGS.RelaxEnumConversions
    | _FLAGS.RelaxStringConversions
    | _FLAGS.AllowRecursiveImplicitCall
    | _FLAGS.AllowBareValParamAssignment
    | _FLAGS.AllowSelfDeterminedStreamConcat
    | _FLAGS.AllowMergingAnsiPorts
    | _FLAGS.AllowArrayConcatAssignPattern
    | _FLAGS.AllowUnnamedGenerate
    | _FLAGS.AllowTopLevelIfacePorts
)
_STOPS = (pyslang.Diags.FatalTask, pyslang.Diags.ErrorTask, pyslang.Diags.StaticAssert)


def macros_of(simulator: str | None) -> list[str]:
    """Return the macros that a simulator defines, or with None a synthesiser."""
    return ["SYNTHESIS"] if simulator is None else [*SIMULATOR_MACROS.get(simulator, ())]


def parse(
    paths: Iterable[Path], folders: Iterable[Path], defines: Iterable[str]
) -> syntax.SyntaxTree:
    """Parse files as one compilation unit. A define is `NAME` or `NAME=VALUE`."""
    options, files = parsing.PreprocessorOptions(), pyslang.SourceManager()
    options.predefines, options.undefines = [*defines], ["__slang__"]
    options.additionalIncludePaths = [*map(str, folders)]
    files.setDisableLocalIncludes(True)
    return syntax.SyntaxTree.fromFiles([*map(str, paths)], files, pyslang.Bag([options]))


class View:
    """The design in `folder`, as a simulator sees it, or with None a synthesiser."""

    def __init__(self, folder: Path, layout: Layout, simulator: str | None) -> None:
        self.folder = folder.resolve()
        paths = [self.folder / name for name in layout.verilog]
        self.tree = parse(paths, [self.folder], macros_of(simulator))
        self.files = self.tree.sourceManager
        # slang keeps no copy of the top's name, so the options must last.
        self._options = options = ast.CompilationOptions()
        options.topModules = {layout.top} if layout.top else set()
        options.paramOverrides = [f"{name}={value}" for name, value in layout.parameters.items()]
        options.defaultTimeScale = pyslang.TimeScale.fromString("1ns/1ps")
        options.flags = _LENIENT | _FLAGS.DisableInstanceCaching
        options.errorLimit, options.maxConstexprSteps = 10_000, 100_000_000
        self.compilation = ast.Compilation(pyslang.Bag([options]))
        self.compilation.addSyntaxTree(self.tree)
        self.tops: list[Any] = list(self.compilation.getRoot().topInstances)

    def errors(self) -> list[Any]:
        """Return slang's errors."""
        return [error for error in self.compilation.getAllDiagnostics() if error.isError()]

    def stops(self) -> list[str]:
        """Return the place and the text of each `$fatal` and `$error` of the elaboration."""
        return [self.worded(error) for error in self.errors() if error.code in _STOPS]

    def worded(self, error: Any) -> str:
        """Return one of slang's errors with its place."""
        message = pyslang.DiagnosticEngine(self.files).formatMessage(error)
        return f"{self.place(error.location)}: {message}"

    def place(self, location: Any) -> str:
        """Return `file:line`. Code that comes from a macro stands where the macro is used."""
        location = self.files.getFullyExpandedLoc(location)
        return f"{Path(self.files.getFileName(location)).name}:{self.files.getLineNumber(location)}"

    def line(self, location: Any) -> int:
        """Return the line of a location."""
        return int(self.files.getLineNumber(self.files.getFullyExpandedLoc(location)))

    def offset(self, location: Any) -> tuple[str, int] | None:
        """Return a file of the folder and a byte in it. Code in a macro stands after its use."""
        while self.files.isMacroLoc(location):
            location = self.files.getExpansionRange(location).end
        name = self.file(location.buffer)
        return (name, location.offset) if name else None

    def file(self, buffer: Any) -> str:
        """Return the name of a buffer's file in the folder, or nothing if it has none there."""
        path = Path(self.files.getFullPath(buffer))
        return path.relative_to(self.folder).as_posix() if path.is_relative_to(self.folder) else ""


def tokens(node: Any) -> str:
    """Return the words of some syntax, with its macros expanded and no comments."""
    words: list[str] = []
    if node is not None:
        node.visit(lambda part: words.append(part.rawText) if type(part) is parsing.Token else None)
    return " ".join(filter(None, words))
