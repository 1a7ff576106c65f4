"""The faults that can be injected into the elaborated code of a design.

Each replaces one expression by another of the same width and signedness, or drops one statement.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyslang import ast

from hwmodel.hw.qualification.elaboration import ElaboratedDesign
from hwmodel.hw.qualification.walk import Walk, as_written

_Op, _Kind = ast.BinaryOperator, ast.ExpressionKind
_SWAPS = {
    _Op.Add: ["-"],
    _Op.Subtract: ["+"],
    _Op.Multiply: ["+"],
    _Op.Divide: ["*"],
    _Op.Mod: ["/"],
    _Op.BinaryAnd: ["|"],
    _Op.BinaryOr: ["&"],
    _Op.BinaryXor: ["|"],
    _Op.BinaryXnor: ["^"],
    _Op.LogicalAnd: ["||"],
    _Op.LogicalOr: ["&&"],
    _Op.Equality: ["!="],
    _Op.Inequality: ["=="],
    _Op.LessThan: ["<=", ">"],
    _Op.LessThanEqual: ["<", ">="],
    _Op.GreaterThan: [">=", "<"],
    _Op.GreaterThanEqual: [">", "<="],
    _Op.LogicalShiftLeft: [">>"],
    _Op.LogicalShiftRight: ["<<"],
    _Op.ArithmeticShiftLeft: [">>>"],
    _Op.ArithmeticShiftRight: [">>", "<<<"],
}
_UNARY = {
    ast.UnaryOperator.Minus: "({})",
    ast.UnaryOperator.BitwiseNot: "({})",
    ast.UnaryOperator.LogicalNot: "|({})",
    ast.UnaryOperator.BitwiseAnd: "|({})",
    ast.UnaryOperator.BitwiseOr: "&({})",
    ast.UnaryOperator.BitwiseXor: "|({})",
}
# Unlike 1 or 1'b1, this term changes neither the width nor the signedness of what it joins.
_OFF_BY_ONE = "({}) - 1'sb1"
_LITERALS = (_Kind.IntegerLiteral, _Kind.UnbasedUnsizedIntegerLiteral)


@dataclass(frozen=True, order=True)
class Fault:
    """The bytes from `start` to `end` of a file, and the text that takes their place."""

    path: Path
    start: int
    end: int
    replacement: str
    """Empty where a statement is dropped."""
    kind: str
    line: int
    original: str
    column: int

    def to_dict(self) -> dict[str, Any]:
        """Return the place and the change, each text on one line."""
        texts = (" ".join(text.split()) for text in (self.original, self.replacement or ";"))
        place = {
            "file": str(self.path),
            "line": self.line,
            "column": self.column,
            "kind": self.kind,
        }
        return place | dict(zip(("original", "mutated"), texts, strict=True))


def find_faults(design: ElaboratedDesign) -> list[Fault]:
    """Return every fault, in the order of the files. One in a module acts in all its instances."""
    faults = set()
    for node, kind, form, parts in _changes(Walk(design)):
        places = [design.place(n.sourceRange, _is_literal(n)) for n in (node, *parts)]
        if len(known := [place for place in places if place]) == len(places):
            at, *pieces = known
            replacement = form.format(*(piece.text for piece in pieces))
            column = at.start - design.files[at.path].rfind("\n", 0, at.start)
            faults.add(
                Fault(at.path, at.start, at.end, replacement, kind, at.line, at.text, column)
            )
    order = {path: i for i, path in enumerate(design.files)}
    return sorted(faults, key=lambda fault: (order[fault.path], fault))


def _changes(walk: Walk) -> Iterator[tuple[Any, str, str, list[Any]]]:
    """Give a node, a kind of fault, and its text as a form with the nodes that fill it."""
    for node in walk.assignments:
        yield node, "dropped assignment", "", []
    for node in walk.values:
        yield node, "off by one", _OFF_BY_ONE, [node]
    for node in walk.conditions:
        if node.type.bitWidth == 1:
            yield node, "condition always true", "1'b1", []
            yield node, "condition always false", "1'b0", []
    for node in walk.expressions:
        if node.kind in _LITERALS or _is_parameter(node):
            yield node, "off by one", _OFF_BY_ONE, [node]
        elif isinstance(node, ast.BinaryExpression):
            for operator in _SWAPS.get(node.op, ()):
                yield node, "operator", f"({{}}) {operator} ({{}})", [node.left, node.right]
        elif isinstance(node, ast.UnaryExpression) and node.op in _UNARY:
            yield node, "operator", _UNARY[node.op], [node.operand]


def _is_literal(node: Any) -> bool:
    return as_written(node).kind in _LITERALS


def _is_parameter(node: Any) -> bool:
    return (
        isinstance(node, ast.NamedValueExpression)
        and isinstance(node.symbol, ast.ParameterSymbol)
        and node.type.isSimpleBitVector
    )
