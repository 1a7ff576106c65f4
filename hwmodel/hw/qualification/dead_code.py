"""Code that no stimulus can run: the parameters turn it off, or only elaboration calls it."""

from pathlib import Path
from typing import Any

from pyslang import ast

from hwmodel.hw.qualification.elaboration import ElaboratedDesign, Place
from hwmodel.hw.qualification.walk import Walk

Line = tuple[Path, int]


def dead_lines(design: ElaboratedDesign) -> set[Line]:
    """Return the lines that are dead in every instance, and hold no condition on a signal."""
    walk = Walk(design)
    dead: dict[tuple[Place | None, bool], Any] = {}
    live = set()
    for node, truth, allowed in walk.arms:
        key = design.place(node.sourceRange), truth
        if allowed:
            live.add(key)
        elif isinstance(node, ast.ConditionalStatement):
            dead[key] = [node.conditions[0].expr, node.ifTrue if truth else node.ifFalse]
        else:
            dead[key] = [node.conditions[0].expr, node.left if truth else node.right]
    nodes = [node for key, arm in dead.items() if key[0] and key not in live for node in arm]
    functions = {design.place(f.syntax.sourceRange): f.syntax for f in walk.functions if f.syntax}
    called = {design.place(f.syntax.sourceRange) for f in _called(walk) if f.syntax}
    nodes += [syntax for place, syntax in functions.items() if place not in called]
    return _lines(design, nodes) - _lines(design, walk.conditions)


def _called(walk: Walk) -> list[Any]:
    """Return the functions that a simulation may call."""
    called: dict[str, Any] = {}
    pending = list(walk.code)

    def note(node: Any) -> None:
        if isinstance(node, ast.CallExpression) and not node.isSystemCall:
            function: Any = node.subroutine
            if function.hierarchicalPath not in called and not walk.is_constant(node):
                called[function.hierarchicalPath] = function
                pending.append(function.body)

    while pending:
        pending.pop().visit(note)
    return list(called.values())


def _lines(design: ElaboratedDesign, nodes: list[Any]) -> set[Line]:
    places = {design.place(node.sourceRange) for node in nodes if node is not None}
    return {
        (place.path, place.line + offset)
        for place in places
        if place
        for offset in range(place.text.count("\n") + 1)
    }
