"""Names in Verilog-2001 that SystemVerilog reserves, such as `byte` and `bit`.

Every tool reads the sources as SystemVerilog, where such a name must be an escaped identifier.
"""

import functools
import re

import pyslang
from pyslang import parsing, syntax

from hwmodel.hw.dut.checks.text import edited, without_comments

_OLD_KEYWORDS = '`begin_keywords "1364-2005"\n'
_STRING_OR_NAME = re.compile(r'"(?:\\.|[^"\\\n])*"|\\\S+|[`$\']?[\w$]+')


@functools.cache
def escaped(name: str) -> str:
    """Return a name as SystemVerilog must write it.

    >>> escaped("data"), escaped("byte")
    ('data', '\\\\byte ')
    """
    return f"\\{name} " if _errors(f"module m (input {name}, n); endmodule") else name


def with_names_escaped(file: str, text: str) -> str:
    """Escape the reserved names of a `.v` or `.vh` file, unless it is written in SystemVerilog."""
    if not file.lower().endswith((".v", ".vh")) or not (errors := _errors(text)):
        return text
    names: set[str] = set()
    old = _parsed(_OLD_KEYWORDS + text)
    old.root.visit(lookup_table={parsing.TokenKind.Identifier: lambda t: names.add(t.rawText)})
    names = {name for name in names if name.isidentifier()}
    words = _STRING_OR_NAME.finditer(without_comments(file, text))
    new = edited(text, [(*word.span(), escaped(word[0])) for word in words if word[0] in names])
    # The macros of other files are unknown here, so some errors may remain.
    return new if _errors(new) < errors else text


def _parsed(text: str) -> syntax.SyntaxTree:
    return syntax.SyntaxTree.fromFileInMemory(text, pyslang.SourceManager())


def _errors(text: str) -> int:
    tree = _parsed(text)
    return sum(diagnostic.isError() for diagnostic in tree.diagnostics)
