"""The statements and expressions of a design that run in hardware, given its parameters."""

import itertools
import math
from typing import Any

import pyslang
from pyslang import ast

from hwmodel.hw.qualification.elaboration import ElaboratedDesign

_NOT_HARDWARE = (ast.ProceduralBlockKind.Initial, ast.ProceduralBlockKind.Final)
_MAX_TURNS = 1024


class Walk:
    """Collects slang's nodes, once for each instance. What must stay constant is passed over."""

    def __init__(self, design: ElaboratedDesign) -> None:
        self.assignments: list[Any] = []
        """Statements."""
        self.values: list[Any] = []
        """Bit vectors that are assigned or returned."""
        self.expressions: list[Any] = []
        self.conditions: list[Any] = []
        """Those that can be both true and false."""
        self.arms: list[tuple[Any, bool, bool]] = []
        """The `if` or `?:`, which of its arms, and whether the parameters allow that one."""
        self.code: list[Any] = []
        """All processes, continuous assignments and port connections."""
        self.functions: list[Any] = [
            member
            for package in design.packages
            for member in package
            if isinstance(member, ast.SubroutineSymbol)
        ]
        self._top, self._context = design.top, ast.EvalContext(design.top)
        self._entered: set[str] = set()
        self._loops: list[tuple[Any, list[Any]]] = []
        self._scope(design.top.body)

    def is_constant(self, node: Any) -> bool:
        """Return whether elaboration settles an expression's value."""
        return node.eval(self._context).value is not None

    def _scope(self, members: Any) -> None:
        for member in members:
            if isinstance(member, ast.InstanceSymbol):
                for connection in member.portConnections:
                    self.code += [connection.expression] if connection.expression else []
                    self._expression(connection.expression)
                self._scope(member.body)
            elif isinstance(member, ast.GenerateBlockSymbol):
                self._scope(() if member.isUninstantiated else member)
            elif isinstance(member, ast.GenerateBlockArraySymbol | ast.InstanceArraySymbol):
                self._scope(member)
            elif isinstance(member, ast.SubroutineSymbol):
                self.functions.append(member)
            elif isinstance(member, ast.ContinuousAssignSymbol):
                self.code.append(member)
                self._assignment(member.assignment)
            elif isinstance(member, ast.NetSymbol) and member.initializer:
                self.code.append(member.initializer)
                self._value(member.initializer, member.type)
            elif isinstance(member, ast.ProceduralBlockSymbol):
                self.code.append(member)
                self._statement(None if member.procedureKind in _NOT_HARDWARE else member.body)

    def _statement(self, node: Any) -> None:
        inner: list[Any] = []
        if isinstance(node, ast.StatementList):
            inner = list(node.list)
        elif isinstance(node, ast.TimedStatement):
            inner = [node.stmt]
        elif isinstance(node, ast.ForLoopStatement):
            outer, self._loops = self._loops, self._loops + self._turns(node)
            self._statement(node.body)
            self._loops = outer
        elif isinstance(
            node,
            ast.BlockStatement
            | ast.ForeachLoopStatement
            | ast.RepeatLoopStatement
            | ast.WhileLoopStatement,
        ):
            inner = [node.body]
        elif isinstance(node, ast.ConditionalStatement):
            inner = self._choice(node, node.ifTrue, node.ifFalse)
        elif isinstance(node, ast.CaseStatement):
            self._expression(node.expr)
            inner = [*(item.stmt for item in node.items), node.defaultCase]
        elif isinstance(node, ast.ReturnStatement) and node.expr:
            self._value(node.expr, node.expr.type)
        elif isinstance(node, ast.ExpressionStatement):
            if isinstance(node.expr, ast.AssignmentExpression):
                self.assignments.append(node)
                self._assignment(node.expr)
            else:
                self._expression(node.expr)
        for statement in inner:
            self._statement(statement)

    def _turns(self, loop: Any) -> list[tuple[Any, list[Any]]]:
        """Return a loop's own variable with all its values, if the parameters settle them."""
        if len(loop.loopVars) != 1 or loop.stopExpr is None or not loop.loopVars[0].initializer:
            return []
        (variable,), values = loop.loopVars, list[pyslang.ConstantValue]()
        context: Any = self._with_locals()
        if (first := variable.initializer.eval(context)).value is None or _writes(loop, variable):
            return []
        context.createLocal(variable, first)
        while len(values) <= _MAX_TURNS and (more := loop.stopExpr.eval(context)).value is not None:
            if not more.isTrue():
                return [(variable, values)]
            values.append(pyslang.ConstantValue(context.findLocal(variable).value))
            if any(step.eval(context).value is None for step in loop.steps):
                break
        return []

    def _with_locals(self) -> ast.EvalContext:
        context = ast.EvalContext(self._top)
        context.pushEmptyFrame()
        return context

    def _truths(self, condition: Any) -> set[bool] | None:
        """Return a condition's values in all turns of its loops, or None if signals decide it."""
        loops = self._loops if math.prod(len(v) for _, v in self._loops) <= _MAX_TURNS else []
        truths = set()
        for values in itertools.product(*(values for _, values in loops)):
            context = self._with_locals()
            for (variable, _), value in zip(loops, values, strict=True):
                context.createLocal(variable, value)
            if (result := condition.eval(context)).value is None:
                return None
            truths.add(result.isTrue())
        return truths

    def _choice(self, node: Any, if_true: Any, if_false: Any) -> list[Any]:
        """Return the arms that the parameters allow."""
        condition = node.conditions[0].expr
        truths = self._truths(condition)
        if truths is None or len(truths) == 2:
            truths = {True, False}
            self.conditions.append(condition)
            self._expression(condition)
        self.arms += [(node, truth, truth in truths) for truth in (True, False)]
        return [arm for truth, arm in ((True, if_true), (False, if_false)) if truth in truths]

    def _assignment(self, node: Any) -> None:
        if isinstance(node, ast.AssignmentExpression):
            # The value of `a += b` is a sum that is not in the text.
            right = as_written(node.right).right if node.isCompound else node.right
            self._value(right, node.left.type)

    def _value(self, node: Any, target: Any) -> None:
        if target.isSimpleBitVector:
            self.values.append(node)
        self._expression(node)

    def _expression(self, node: Any) -> None:
        if node is None:
            return
        self.expressions.append(node)
        inner: list[Any] = []
        if isinstance(node, ast.BinaryExpression):
            inner = [node.left, node.right]
        elif isinstance(node, ast.UnaryExpression | ast.ConversionExpression):
            inner = [node.operand]
        elif isinstance(node, ast.ConditionalExpression):
            inner = self._choice(node, node.left, node.right)
        elif isinstance(node, ast.ConcatenationExpression):
            inner = list(node.operands)
        elif isinstance(node, ast.ReplicationExpression):
            inner = [node.concat]
        elif isinstance(node, ast.ElementSelectExpression | ast.RangeSelectExpression):
            index = node.selector if isinstance(node, ast.ElementSelectExpression) else node.left
            inner = [] if self.is_constant(index) else [index]
        elif isinstance(node, ast.CallExpression) and not self.is_constant(node):
            inner = self._call(node)
        for expression in inner:
            self._expression(expression)

    def _call(self, node: Any) -> list[Any]:
        if node.isSystemCall:
            return list(node.arguments) if node.subroutineName in ("$signed", "$unsigned") else []
        if (name := node.subroutine.hierarchicalPath) not in self._entered:
            self._entered.add(name)
            outer, self._loops = self._loops, []
            self._statement(node.subroutine.body)
            self._loops = outer
        return list(node.arguments)


def as_written(node: Any) -> Any:
    """Return an expression without the conversions that the compiler put around it."""
    while isinstance(node, ast.ConversionExpression) and node.isImplicit:
        node = node.operand
    return node


def _writes(loop: Any, variable: Any) -> bool:
    """Whether a loop's body changes its variable."""
    targets: list[Any] = []
    steps = {ast.UnaryOperator.Preincrement, ast.UnaryOperator.Postincrement}
    steps |= {ast.UnaryOperator.Predecrement, ast.UnaryOperator.Postdecrement}

    def note(node: Any) -> None:
        if isinstance(node, ast.AssignmentExpression):
            targets.append(node.left.getSymbolReference())
        elif isinstance(node, ast.UnaryExpression) and node.op in steps:
            targets.append(node.operand.getSymbolReference())

    loop.body.visit(note)
    return any(target is not None and target.name == variable.name for target in targets)
