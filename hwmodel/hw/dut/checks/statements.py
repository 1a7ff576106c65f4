"""Turns the statements of processes into the drivers of signals."""

import re
from typing import Any, NamedTuple

from pyslang import ast, parsing

from .elaboration import tokens
from .expressions import Expressions, known, operands, width_of
from .flow import Driver, Edge, Flow, Process, Signal, ones

_KIND, _STATEMENT, _UNARY = ast.ExpressionKind, ast.StatementKind, ast.UnaryOperator
_STEPS = (_UNARY.Preincrement, _UNARY.Predecrement, _UNARY.Postincrement, _UNARY.Postdecrement)
_JUMPS = (_STATEMENT.Break, _STATEMENT.Continue, _STATEMENT.Disable, _STATEMENT.Return)
_OTHER_LOOPS = (
    *(_STATEMENT.ForLoop, _STATEMENT.ForeachLoop, _STATEMENT.RepeatLoop),
    *(_STATEMENT.WhileLoop, _STATEMENT.DoWhileLoop, _STATEMENT.ForeverLoop),
)
_MOST_UNROLLED = 256
"""The turns of loops that are followed one by one in a process. Past them, an index is unknown."""

_Write = tuple[Signal, dict[str, bool]]
"""A signal that a task writes, with the flags of its driver."""


class Guard(NamedTuple):
    """The conditions under which a statement runs."""

    edges: tuple[Edge, ...] = ()
    code: tuple[Any, ...] = ()

    def under(self, edges: list[Edge], *code: Any) -> "Guard":
        """Return the guard of a statement that has one more condition."""
        return Guard((*self.edges, *edges), (*self.code, *code))


class Statements(Expressions):
    """Adds the drivers of one process after another."""

    def __init__(self, flow: Flow, root: Any) -> None:
        super().__init__(flow, root)
        self._subroutines: dict[str, list[_Write]] = {}
        self.begin(Process("loose", None))

    def begin(self, process: Process) -> None:
        """Start a process. An `initial` block's loops are not worth unrolling."""
        self.process, self._guard = process, Guard()
        self._in_loop = False
        self._turns_left = _MOST_UNROLLED * (process.kind != "initial")

    def note_read(self, signal: Signal) -> None:
        """Take note that the present process reads a signal."""
        if not signal.drivers or signal.drivers[-1].process is not self.process:
            signal.is_read_first = True

    def drive(self, target: Any, edges: list[Edge], node: Any, **more: Any) -> None:
        """Add drivers for an assignment to `target`, whose value has `edges`."""
        if target.kind == _KIND.Conversion:
            self.drive(target.operand, edges, node, **more)
        elif (part := self.slice(target)) is not None:
            if part.is_exact:
                moved = [edge.moved(part.low, part.bits) for edge in edges]
            else:
                moved = [edge.spread(part.bits) for edge in (*edges, *part.indices)]
            more |= {"is_exact": part.is_exact, "is_vague": self._in_loop or not part.indices}
            self.add(part.signal, part.bits, moved, node, **more)
        elif target.kind == _KIND.Concatenation:
            low = 0
            for operand in reversed(target.operands):
                within = ones(width := width_of(operand.type))
                self.drive(operand, [edge.moved(-low, within) for edge in edges], node, **more)
                low += width
        else:
            for operand in operands(target):
                within = ones(width_of(operand.type))
                self.drive(operand, [edge.spread(within) for edge in edges], node, **more)

    def add(self, signal: Signal, bits: int, edges: list[Edge], node: Any, **more: Any) -> None:
        """Add a driver under the present guard. `node` is its expression, if it has one."""
        edges = [*(e for e in edges if e.bits), *(e.spread(bits) for e in self._guard.edges)]
        syntax = node and node.syntax
        location = node.sourceRange.start if syntax else self.process.location
        code = (*self._guard.code, syntax)
        signal.drivers.append(
            Driver(bits, [*dict.fromkeys(edges)], self.process, location, code=code, **more)
        )

    def effect(self, expression: Any) -> None:
        """Add the drivers of an assignment, a step or a call."""
        if expression.kind == _KIND.Assignment:
            value = expression.right
            edges = self.edges(value)
            if expression.isCompound:
                edges += self.reads(expression.left, ones(width_of(expression.type)))
            self.drive(
                expression.left,
                edges,
                expression,
                is_blocking=not expression.isNonBlocking and self.process.kind != "assign",
                enable=self.enable(value),
                is_constant=self.constant(value) is not None,
                unknown=_unknown(value),
            )
        elif expression.kind == _KIND.UnaryOp and expression.op in _STEPS:
            edges = self.reads(expression.operand, ones(width_of(expression.type)))
            self.drive(expression.operand, edges, expression, is_blocking=True)
        else:
            self.edges(expression)

    def enable(self, value: Any) -> tuple[Any, bool] | None:
        """Return the condition of `condition ? value : 'z`, and the truth at which it drives."""
        while value.kind == _KIND.Conversion:
            value = value.operand
        if value.kind != _KIND.ConditionalOp:
            return None
        left, right = (len(e := self.edges(v)) == len(known(e)) for v in (value.left, value.right))
        if left == right:
            return None
        condition = value.conditions[0].expr
        while condition.kind == _KIND.UnaryOp and condition.type.bitWidth == 1:
            if condition.op not in (_UNARY.LogicalNot, _UNARY.BitwiseNot):
                break
            condition, left = condition.operand, not left
        return condition, left

    def call(self, expression: Any) -> list[Edge]:
        """Return what a call's result depends on, and add drivers for what it writes."""
        arguments = list(expression.arguments)
        written = [argument.left for argument in arguments if argument.kind == _KIND.Assignment]
        given = [argument for argument in arguments if argument.kind != _KIND.Assignment]
        if expression.isSystemCall:
            self._note_file(expression, arguments)
            is_query = expression.subroutineName in _QUERIES
            edges = [] if is_query else [e for argument in given for e in self.reads(argument)]
        else:
            subroutine = expression.subroutine
            changed = self._summarised(subroutine)
            # A function may read only a part of what it is given.
            edges = [e._replace(indexed=True) for argument in given for e in self.reads(argument)]
            edges.append(Edge(1, self.signal(subroutine).name, 1))
            for formal, argument in zip(subroutine.arguments, arguments, strict=False):
                if formal.direction == ast.ArgumentDirection.Ref:
                    written.append(argument)
            for signal, how in changed:
                bits = ones(signal.width)
                spread = [edge.spread(bits) for edge in edges]
                self.add(signal, bits, spread, expression, **how)
        for target in written:
            spread = [edge.spread(ones(width_of(target.type))) for edge in edges]
            self.drive(target, spread, expression, is_blocking=True)
        return edges

    def _summarised(self, subroutine: Any) -> list[_Write]:
        """Make a function a signal that depends on all it reads, and return what it writes."""
        path = subroutine.hierarchicalPath
        if path in self._subroutines:
            return self._subroutines[path]
        changed = self._subroutines[path] = []
        edges: list[Edge] = []

        def outer(symbol: Any) -> bool:
            return not f"{symbol.hierarchicalPath}.".startswith(f"{path}.")

        def note_read(name: Any) -> None:
            if outer(name.symbol):
                signal = self.signal(name.symbol)
                edges.append(Edge(1, signal.name, ones(signal.width), indexed=True))

        def note_write(assignment: Any) -> None:
            for target in [assignment.left, *operands(assignment.left)]:
                is_target = target is assignment.left or assignment.left.kind == _KIND.Concatenation
                symbol = target.getSymbolReference() if is_target else None
                if symbol is not None and outer(symbol):
                    how = {"is_exact": target.kind == _KIND.NamedValue, "is_vague": True}
                    how["is_blocking"] = not assignment.isNonBlocking
                    changed.append((self.signal(symbol), how))

        def note_call(call: Any) -> None:
            if call.isSystemCall:
                self._note_file(call, list(call.arguments))
            else:
                changed.extend(self._summarised(call.subroutine))
                edges.append(Edge(1, self.signal(call.subroutine).name, 1))

        subroutine.body.visit(
            lookup_table={
                _KIND.NamedValue: note_read,
                _KIND.HierarchicalValue: note_read,
                _KIND.Assignment: note_write,
                _KIND.Call: note_call,
            }
        )
        process = Process("loose", subroutine.location, subroutine.syntax)
        driver = Driver(1, edges, process, subroutine.location, code=(subroutine.syntax,))
        self.signal(subroutine).drivers.append(driver)
        return changed

    def _note_file(self, call: Any, arguments: list[Any]) -> None:
        name = call.subroutineName
        if name == "$fopen":
            if len(arguments) < 2 or not (self._text(arguments[1]) or "r").startswith("r"):
                return
        elif name not in ("$readmemh", "$readmemb"):
            return
        self.flow.opened.append((self._text(arguments[0]), call.sourceRange.start))

    def _text(self, expression: Any) -> str | None:
        value = self.constant(expression)
        return None if value is None else str(value.convertToStr().value)

    def run(self, statement: Any, guard: Guard) -> None:
        """Add the drivers of a statement."""
        kind, self._guard = statement.kind, guard
        if kind == _STATEMENT.List:
            for inner in statement.list:
                self.run(inner, guard)
        elif kind == _STATEMENT.Block:
            self.run(statement.body, guard)
        elif kind == _STATEMENT.ExpressionStatement:
            self.effect(statement.expr)
        elif kind == _STATEMENT.VariableDeclaration:
            if (value := statement.symbol.initializer) is not None:
                signal = self.signal(statement.symbol)
                self.add(signal, ones(signal.width), self.edges(value), value, is_blocking=True)
        elif kind == _STATEMENT.Conditional:
            condition = statement.conditions[0].expr
            truth = self.truth(condition)
            edges = self.reads(condition) if truth is None else self.parameters(condition)
            for taken, branch in ((True, statement.ifTrue), (False, statement.ifFalse)):
                if branch is not None and truth in (None, taken):
                    self.run(branch, guard.under(edges, condition.syntax, str(taken)))
                elif branch is not None:
                    self._pass_over(branch)
        elif kind == _STATEMENT.Case:
            self._case(statement, guard)
        elif kind == _STATEMENT.Timed:
            edges = [edge for part in operands(statement.timing) for edge in self.reads(part)]
            self.run(statement.stmt, guard.under(edges, statement.timing.syntax))
        elif kind == _STATEMENT.ForLoop and self._unrolled(statement, guard):
            pass
        elif kind in _OTHER_LOOPS:
            self._loop(statement, guard)
        elif kind == _STATEMENT.Wait:
            self.run(statement.stmt, guard.under(self.reads(statement.cond), statement.cond.syntax))
        elif kind == _STATEMENT.ProceduralAssign:
            outer, self.process = self.process, Process("loose", *_origin(self.process))
            self.effect(statement.assignment)
            self.process = outer
        elif kind == _STATEMENT.ImmediateAssertion:
            for branch in filter(None, (statement.ifTrue, statement.ifFalse)):
                self.run(branch, guard.under(self.reads(statement.cond), statement.cond.syntax))
        elif kind in _JUMPS:
            self.process.has_jumps = True

    def _pass_over(self, statement: Any) -> None:
        """Note what a branch that never runs would write: a register, and no undriven net."""

        def note(assignment: Any) -> None:
            symbol = assignment.left.getSymbolReference()
            if symbol is not None and assignment.isNonBlocking:
                self.flow.dormant.add(self.signal(symbol).name)

        statement.visit(lookup_table={_KIND.Assignment: note})

    def _case(self, statement: Any, guard: Guard) -> None:
        labels = [label for item in statement.items for label in item.expressions]
        is_settled = self.number(statement.expr) is not None and all(
            label.type.isIntegral and self.constant(label) is not None for label in labels
        )
        edges = self.reads(statement.expr) + known([e for v in labels for e in self.reads(v)])
        guard = guard.under(edges, str(statement.condition), statement.expr.syntax)
        for item in statement.items:
            guard = guard.under([], *(label.syntax for label in item.expressions))
            if not is_settled or any(self._matches(statement, v) for v in item.expressions):
                self.run(item.stmt, guard)
                if is_settled:
                    return
        if statement.defaultCase is not None:
            self.run(statement.defaultCase, guard.under([], "default"))

    def _matches(self, statement: Any, label: Any) -> bool:
        """Tell whether a constant label fits the constant of a `case`."""
        value, pattern = (self.constant(part).value for part in (statement.expr, label))
        wild = () if statement.condition == ast.CaseStatementCondition.Normal else ("x", "z")
        bits = range(min(value.bitWidth, pattern.bitWidth))
        return all(str(pattern[at]) in (str(value[at]), *wild) for at in bits)

    def _unrolled(self, loop: Any, guard: Guard) -> bool:
        """Follow a `for` loop turn by turn, if its turns are constant and few."""
        starts = [(variable, variable.initializer) for variable in loop.loopVars]
        for start in loop.initializers:
            if start.kind != _KIND.Assignment or start.left.kind != _KIND.NamedValue:
                return False
            starts.append((start.left.symbol, start.right))
        values = [None if start is None else self.constant(start) for _, start in starts]
        if len(starts) != 1 or values[0] is None or loop.stopExpr is None:
            return False
        counter, turns = starts[0][0], 0
        self.context.createLocal(counter, values[0])
        while (goes_on := self.truth(loop.stopExpr)) and turns <= self._turns_left:
            turns += 1
            if None in map(self.constant, loop.steps):
                goes_on = None
                break
        self.context.deleteLocal(counter)
        if goes_on is not False:
            return False
        self._turns_left -= turns
        guard = self._counted(loop, guard)
        self.context.createLocal(counter, values[0])
        for _ in range(turns):
            self.run(loop.body, guard)
            for step in loop.steps:
                self.constant(step)
        self.context.deleteLocal(counter)
        return True

    def _loop(self, loop: Any, guard: Guard) -> None:
        if loop.kind == _STATEMENT.ForLoop:
            guard = self._counted(loop, guard)
        elif loop.kind == _STATEMENT.ForeachLoop:
            for variable in filter(None, (dimension.loopVar for dimension in loop.loopDims)):
                signal = self.signal(variable)
                self.add(signal, ones(signal.width), [], None, is_blocking=True)
        elif loop.kind != _STATEMENT.ForeverLoop:
            limit = loop.count if loop.kind == _STATEMENT.RepeatLoop else loop.cond
            guard = guard.under(self.reads(limit), limit.syntax)
        outer, self._in_loop = self._in_loop, True
        self.run(loop.body, guard)
        self._in_loop = outer

    def _counted(self, loop: Any, guard: Guard) -> Guard:
        """Add the drivers of a `for` loop's counters, and return the guard of its body."""
        for step in (*loop.initializers, *loop.steps):
            self.effect(step)
        limit = loop.stopExpr
        return guard if limit is None else guard.under(self.reads(limit), limit.syntax)

    def unread(self, syntax: Any, scope: Any) -> list[Signal]:
        """Take each signal that some code names as driven by it, and dependent on the others."""
        names: list[str] = []
        identifier = parsing.TokenKind.Identifier
        if syntax is not None:
            syntax.visit(lookup_table={identifier: lambda token: names.append(token.valueText)})
        symbols = filter(None, (scope.lookupName(f"\\{n} ") for n in dict.fromkeys(names) if n))
        kinds = (ast.SymbolKind.Net, ast.SymbolKind.Variable)
        signals = [self.signal(symbol) for symbol in symbols if symbol.kind in kinds]
        for signal in signals:
            bits = ones(signal.width)
            edges = [Edge(bits, s.name, ones(s.width), indexed=True) for s in signals]
            driver = Driver(bits, edges, self.process, self.process.location, code=(syntax,))
            signal.drivers.append(driver)
        return signals


_QUERIES = frozenset(
    f"${name}"
    for name in ("bits", "size", "left", "right", "low", "high", "increment", "dimensions")
)


def _unknown(value: Any) -> Any:
    """Return the syntax of a value that is a literal X, such as that of a `default`."""
    while value.kind == _KIND.Conversion:
        value = value.operand
    is_literal = value.kind in (_KIND.IntegerLiteral, _KIND.UnbasedUnsizedIntegerLiteral)
    is_x = is_literal and re.fullmatch(
        r"[\d ]*'[sbhd ]*[x_ ]+", tokens(value.syntax), re.IGNORECASE
    )
    return value.syntax if is_x else None


def _origin(process: Process) -> tuple[Any, Any]:
    return process.location, process.syntax
