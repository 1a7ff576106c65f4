"""Prepares the source for the API reference. mkdocs.yml loads this file."""

import ast
import re
from typing import Any

import griffe

_DOCTEST = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


class FenceDoctests(griffe.Extension):
    """Show doctests as code. Markdown would read `>>>` as a quotation, and `[0][1]` as a link."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = _DOCTEST.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)


class UnpackConstants(griffe.Extension):
    """Add the constants of a line such as `LOW, HIGH = 3, 24`, which griffe would leave out."""

    def on_module_instance(self, *, node: Any, mod: griffe.Module, **_: Any) -> None:
        for statement in getattr(node, "body", ()):
            match statement:
                case ast.Assign(targets=[ast.Tuple(elts=names)], value=ast.Tuple(elts=values)):
                    for name, value in zip(map(ast.unparse, names), values, strict=True):
                        constant = griffe.Attribute(
                            name, value=ast.unparse(value), lineno=statement.lineno
                        )
                        mod.set_member(name, constant)
