"""What each bit of an expression depends on, once constants are folded."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyslang
from pyslang import ast

from .flow import FLOATING, Edge, Flow, Signal, ones

_KIND, _BINARY, _UNARY = ast.ExpressionKind, ast.BinaryOperator, ast.UnaryOperator
_NAMES = (_KIND.NamedValue, _KIND.HierarchicalValue)
_SELECTS = (_KIND.ElementSelect, _KIND.RangeSelect, _KIND.MemberAccess)
_LITERALS = (_KIND.IntegerLiteral, _KIND.UnbasedUnsizedIntegerLiteral)
_BITWISE = (_BINARY.BinaryAnd, _BINARY.BinaryOr, _BINARY.BinaryXor, _BINARY.BinaryXnor)
_PATTERNS = (
    *(_BINARY.CaseEquality, _BINARY.CaseInequality),
    *(_BINARY.WildcardEquality, _BINARY.WildcardInequality),
)
_LEFT_SHIFTS = (_BINARY.LogicalShiftLeft, _BINARY.ArithmeticShiftLeft)
_WIDEST = 1 << 20
"""A larger memory counts as one bit."""


class Slice(NamedTuple):
    """The bits of a signal that a name with its selects stands for."""

    signal: Signal
    low: int
    width: int
    is_exact: bool = True
    """If not, an index chooses among these bits."""
    indices: tuple[Edge, ...] = ()

    @property
    def bits(self) -> int:
        """The mask."""
        return ones(self.width) << self.low


def width_of(data_type: Any) -> int:
    """Return the bits that a value of a type has in a mask."""
    width = data_type.bitWidth or (data_type.bitstreamWidth if data_type.isFixedSize else 0)
    return width if 0 < width <= _WIDEST else 1


class Expressions:
    """Reads the expressions of one design into `flow`'s signals."""

    def __init__(self, flow: Flow, root: Any) -> None:
        self.flow = flow
        # As a script, slang evaluates any variable that has been given a value.
        self.context = ast.EvalContext(root, ast.EvalFlags.IsScript)
        self.context.pushEmptyFrame()

    def signal(self, symbol: Any) -> Signal:
        """Return a symbol's signal."""
        if symbol.kind == ast.SymbolKind.ModportPort and symbol.internalSymbol is not None:
            symbol = symbol.internalSymbol
        name = symbol.hierarchicalPath
        # A block with no name adds nothing to the paths of its variables.
        while name in self.flow.signals and self.flow.signals[name].symbol is not symbol:
            name += "'"
        if name not in self.flow.signals:
            width = width_of(symbol.type) if symbol.isValue else 1
            self.flow.signals[name] = Signal(name, symbol, width)
        return self.flow.signals[name]

    def call(self, expression: Any) -> list[Edge]:
        """Return what the result of a call depends on."""
        raise NotImplementedError

    def note_read(self, signal: Signal) -> None:
        """Take note that the present process reads a signal."""
        raise NotImplementedError

    def number(self, expression: Any) -> int | None:
        """Return the value of an expression, if it is a constant with no X or Z."""
        value = self.constant(expression)
        if value is None or not expression.type.isIntegral or value.hasUnknown():
            return None
        number = value.value
        if number.bitWidth < 64:
            return int(number)
        with contextlib.suppress(ValueError):
            return int(number.toString(pyslang.LiteralBase.Hex, False), 16)
        return None

    def constant(self, expression: Any) -> Any:
        """Return slang's value of an expression, or None."""
        value = expression.eval(self.context)
        return value if value else None

    def truth(self, condition: Any) -> bool | None:
        """Return what a condition always is, or None if it can change."""
        if (number := self.number(condition)) is not None:
            return bool(number)
        kind = condition.kind
        if kind == _KIND.Conversion and self.truth(condition.operand) is False:
            return False
        if kind == _KIND.UnaryOp and condition.op == _UNARY.LogicalNot:
            inner = self.truth(condition.operand)
            return None if inner is None else not inner
        if kind == _KIND.BinaryOp:
            for decisive, operators in (
                (False, (_BINARY.LogicalAnd, _BINARY.BinaryAnd)),
                (True, (_BINARY.LogicalOr, _BINARY.BinaryOr)),
            ):
                if condition.op in operators:
                    sides = self.truth(condition.left), self.truth(condition.right)
                    return decisive if decisive in sides else None
        return None

    def slice(self, expression: Any) -> Slice | None:
        """Return the bits that a name with selects stands for, or None for other expressions."""
        kind = expression.kind
        if kind in _NAMES:
            signal = self.signal(expression.symbol)
            is_whole = signal.width > 1 or expression.type.bitWidth == 1
            return Slice(signal, 0, signal.width, is_whole)
        if kind not in _SELECTS or (outer := self.slice(expression.value)) is None:
            return None
        width, low = width_of(expression.type), self._offset(expression)
        if not outer.is_exact or low is None:
            indices = [edge for index in _indices(expression) for edge in self.reads(index)]
            return outer._replace(is_exact=False, indices=(*outer.indices, *indices))
        if not 0 <= low <= outer.width - width:
            # Bits outside the signal are not written, and read as X.
            return outer._replace(is_exact=False, width=outer.width * (-width < low < outer.width))
        return Slice(outer.signal, outer.low + low, width)

    def _offset(self, select: Any) -> int | None:
        """Return the lowest bit of a select within what it selects from."""
        whole = select.value.type.canonicalType
        if select.kind == _KIND.MemberAccess:
            return int(select.member.bitOffset) if whole.isIntegral or whole.isStruct else None
        numbers = [self.number(index) for index in _indices(select)]
        if None in numbers or not whole.hasFixedRange:
            return None
        ends, span = [number or 0 for number in numbers], whole.fixedRange
        if select.kind == _KIND.RangeSelect:
            if select.selectionKind == ast.RangeSelectionKind.IndexedUp:
                ends[1] = ends[0] + ends[1] - 1
            elif select.selectionKind == ast.RangeSelectionKind.IndexedDown:
                ends[1] = ends[0] - ends[1] + 1
        step = 1 if span.left >= span.right else -1
        element = width_of(whole) // span.width
        return int(min((end - span.right) * step for end in ends) * element)

    def reads(self, expression: Any, bits: int = 1) -> list[Edge]:
        """Return edges by which each of `bits` depends on all of an expression."""
        return [edge.spread(bits) for edge in self.edges(expression)]

    def edges(self, expression: Any) -> list[Edge]:
        """Return what each bit of an expression depends on."""
        kind, width = expression.kind, width_of(expression.type)
        whole = ones(width)
        if kind in _LITERALS:
            return self._floating(expression)
        if (part := self.slice(expression)) is not None:
            name, symbol = part.signal.name, part.signal.symbol
            if symbol.kind in (ast.SymbolKind.Parameter, ast.SymbolKind.EnumValue):
                indices = [edge.spread(whole) for edge in part.indices]
                return [Edge(whole, name, part.bits), *indices, *self._floating(expression)]
            self.note_read(part.signal)
            if part.is_exact:
                return [Edge(whole, name, part.bits, part.low)]
            indices = [edge.spread(whole) for edge in part.indices]
            return [Edge(whole, name, part.bits, indexed=part.signal.is_memory), *indices]
        if kind == _KIND.Concatenation and expression.type.isIntegral:
            edges, low = [], 0
            for operand in reversed(expression.operands):
                if operand.type.bitWidth:
                    edges += self._moved(operand, low, whole)
                    low += operand.type.bitWidth
            return edges
        if kind == _KIND.Conversion:
            return self._converted(expression.operand, width)
        if kind == _KIND.ConditionalOp:
            condition = expression.conditions[0].expr
            if (truth := self.truth(condition)) is not None:
                taken = self.edges(expression.left if truth else expression.right)
                return taken + self.parameters(condition, whole)
            sides = self.edges(expression.left) + self.edges(expression.right)
            return sides + self.reads(condition, whole)
        if kind == _KIND.UnaryOp and expression.op == _UNARY.BitwiseNot:
            return self.edges(expression.operand)
        if kind == _KIND.BinaryOp:
            return self._binary(expression, whole)
        if kind == _KIND.Call:
            if expression.subroutineName in ("$signed", "$unsigned"):
                return self.edges(expression.arguments[0])
            return [edge.spread(whole) for edge in self.call(expression)]
        edges = [edge for part in operands(expression) for edge in self.reads(part, whole)]
        return known(edges) if kind == _KIND.Inside else edges

    def parameters(self, expression: Any, bits: int = 1) -> list[Edge]:
        """Return edges from the constants that settle an expression."""
        edges = []

        def note(name: Any) -> None:
            if self.constant(name) is not None:
                signal = self.signal(name.symbol)
                edges.append(Edge(bits, signal.name, ones(signal.width)))

        expression.visit(lookup_table=dict.fromkeys(_NAMES, note))
        return edges

    def _moved(self, expression: Any, up: int, within: int) -> list[Edge]:
        moved = (edge.moved(up, within) for edge in self.edges(expression))
        return [edge for edge in moved if edge.bits]

    def _converted(self, operand: Any, width: int) -> list[Edge]:
        if not operand.type.isIntegral:
            return self.reads(operand, ones(width))
        edges, given = self._moved(operand, 0, ones(width)), width_of(operand.type)
        if operand.type.isSigned and width > given:
            signs = (edge.moved(0, 1 << given - 1) for edge in edges)
            edges += [edge.spread(ones(width) ^ ones(given)) for edge in signs if edge.bits]
        return edges

    def _binary(self, expression: Any, whole: int) -> list[Edge]:
        operator, left, right = expression.op, expression.left, expression.right
        if operator in _BITWISE:
            edges = []
            for side, other in ((left, right), (right, left)):
                mask, free = self.number(other), whole
                if mask is not None and operator in _BITWISE[:2]:
                    free &= mask if operator == _BINARY.BinaryAnd else ~mask
                edges += self._moved(side, 0, free) if free else self.parameters(side, whole)
            return edges
        if operator in (*_LEFT_SHIFTS, _BINARY.LogicalShiftRight):
            count = self.number(right)
            if count is not None and 0 <= count <= _WIDEST:
                up = count if operator in _LEFT_SHIFTS else -count
                return self._moved(left, up, whole) + self.parameters(right, whole)
        is_logical = operator in (_BINARY.LogicalAnd, _BINARY.LogicalOr)
        if is_logical and self.truth(expression) is not None:
            return self.parameters(expression, whole)
        edges = self.reads(left, whole) + self.reads(right, whole)
        return known(edges) if operator in _PATTERNS else edges

    def _floating(self, expression: Any) -> list[Edge]:
        value = self.constant(expression)
        if value is None or not expression.type.isIntegral or not value.hasUnknown():
            return []
        number = value.value
        bits = sum(1 << at for at in range(number.bitWidth) if str(number[at]) == "z")
        return [Edge(bits, FLOATING, 1)] if bits else []


def known(edges: list[Edge]) -> list[Edge]:
    """Leave out Z, which in a pattern is a wildcard."""
    return [edge for edge in edges if edge.source != FLOATING]


def operands(node: Any) -> list[Any]:
    """Return the outermost expressions inside an expression, a timing control or an assertion."""
    inside: list[Any] = []

    def note(part: Any) -> Any:
        if part is node or not isinstance(part, ast.Expression):
            return ast.VisitAction.Advance
        inside.append(part)
        return ast.VisitAction.Skip

    node.visit(note)
    return inside


def _indices(select: Any) -> Iterator[Any]:
    if select.kind == _KIND.ElementSelect:
        yield select.selector
    elif select.kind == _KIND.RangeSelect:
        yield from (select.left, select.right)
