"""Finds the `case` statements that a synthesiser is told are full or parallel, and takes its view.

Where no item of a full case matches, whatever the items assign becomes X. Every item of a parallel
case that matches runs, so the last one wins where a simulator lets the first win.
"""

import collections
import functools
import re
from collections.abc import Callable, Iterator
from typing import Any

from pyslang import syntax

from .elaboration import View, tokens
from .flow import Flow
from .text import TOOLS, Edit

_SYNTAX = syntax.SyntaxKind
_PRAGMA = rf"(?:\(\*|(?://|/\*)\s*(?:{TOOLS})\s)[\w\s,=]*\b%s_case\b(?!\s*=\s*0)"
_KEYWORDS = {"full": ("unique", "priority"), "parallel": ("unique", "unique0")}
_BLOCKING, _NONBLOCKING = _SYNTAX.AssignmentExpression, _SYNTAX.NonblockingAssignmentExpression
_ITEMS = {_SYNTAX.StandardCaseItem, _SYNTAX.DefaultCaseItem}
_NAME = re.compile(r"\\\S+|[A-Za-z_][\w$]*")


def as_synthesised(
    view: View, flow: Flow, checks_keywords: bool
) -> tuple[dict[str, list[Edit]], list[str], list[str]]:
    """Return edits of each file, what they change, and what could not be changed.

    `checks_keywords` says that the simulator itself checks `unique` and `priority`.
    """
    edits: dict[str, list[Edit]] = collections.defaultdict(list)
    changes, untried = [], []
    symbols = [signal.symbol for signal in flow.signals.values()]
    arrays = {s.name for s in symbols if s.isValue and not s.type.isIntegral}
    read = functools.cache(lambda name: (view.folder / name).read_bytes())
    for node in _all(view.tree.root, _SYNTAX.CaseStatement):
        case = _Case(view, node, arrays)
        for promise, name in case.promises(read, checks_keywords).items():
            what = f"the {name} at {view.place(node.caseKeyword.location)}"
            if case.can_keep(promise):
                case.kept.add(promise)
                changes.append(what)
            else:
                untried.append(f"{what} was taken at its word")
        for file, edit in case.edits():
            edits[file].append(edit)
    return edits, [*dict.fromkeys(changes)], [*dict.fromkeys(untried)]


def _all(node: Any, *kinds: Any) -> list[Any]:
    nodes: list[Any] = []
    node.visit(lookup_table=dict.fromkeys(kinds, nodes.append))
    return nodes


class _Case:
    def __init__(self, view: View, node: Any, arrays: set[str]) -> None:
        self._view, self._node, self._arrays = view, node, arrays
        self._listed = [item for item in node.items if item.kind == _SYNTAX.StandardCaseItem]
        self._labels = " , ".join(
            tokens(label)
            for item in self._listed
            for label in item.expressions
            if isinstance(label, syntax.SyntaxNode)
        )
        self.kept: set[str] = set()

    def promises(self, read: Callable[[str], bytes], checks_keywords: bool) -> dict[str, str]:
        """Return `full` and `parallel`, if promised and able to matter, each as it is written."""
        node, view = self._node, self._view
        if not self._listed or not {item.kind for item in node.items} <= _ITEMS:
            return {}
        start, end = view.offset(node.sourceRange.start), view.offset(node.items[0].colon.location)
        if not (start and end):
            return {}
        head = read(start[0])[start[1] : end[1]].decode("latin-1")
        keyword = node.uniqueOrPriority.rawText
        can_matter = {"full": len(self._listed) == len(node.items), "parallel": self._may_overlap()}
        promises = {}
        for promise in filter(can_matter.get, can_matter):
            if re.search(_PRAGMA % promise, head):
                promises[promise] = f"{promise}_case"
            elif keyword in _KEYWORDS[promise] and not checks_keywords:
                promises[promise] = f"{keyword} case"
        return promises

    def can_keep(self, promise: str) -> bool:
        """Whether an edit can show what becomes of a broken promise."""
        node = self._node
        if any(self._view.files.isMacroLoc(t.location) for t in (self._opening, node.endcase)):
            return False
        if promise == "full":
            return bool(self._spoilers())
        # An item that changes the selector would make a later one match.
        written = {_NAME.findall(tokens(each.left))[0] for each in _all(node, _BLOCKING)}
        return not written & {*_NAME.findall(f"{tokens(node.expr)} {self._labels}")}

    def edits(self) -> Iterator[tuple[str, Edit]]:
        """A parallel case becomes a row of cases, of which the first keeps the pragmas."""
        node = self._node
        unlisted = f"default : begin {' '.join(self._spoilers())} end " * ("full" in self.kept)
        if "parallel" not in self.kept:
            if unlisted:
                yield self._before(node.endcase, unlisted)
            return
        head = f"{node.caseKeyword.rawText} ( {tokens(node.expr)} ) {node.matchesOrInside.rawText} "
        yield self._before(self._opening, "begin ")
        for number, item in enumerate(node.items):
            first = f"{self._labels} : ; {unlisted or 'default : ; '}" * (number == 0)
            others = f"{self._labels} : ; " * (item.kind == _SYNTAX.DefaultCaseItem)
            yield self._before(item.getFirstToken(), f"{first}endcase {head}{others}")
        yield self._before(node.endcase, "endcase end ", replaces=True)

    @property
    def _opening(self) -> Any:
        node = self._node
        return node.uniqueOrPriority if node.uniqueOrPriority.rawText else node.caseKeyword

    def _before(self, token: Any, text: str, replaces: bool = False) -> tuple[str, Edit]:
        location, files = token.location, self._view.files
        while files.isMacroLoc(location):
            location = files.getExpansionRange(location).start
        start = location.offset
        edit = start, start + len(token.rawText) * replaces, f" {text}"
        return self._view.file(location.buffer), edit

    def _may_overlap(self) -> bool:
        """Plain numbers as labels differ, or else every tool warns."""
        node = self._node
        is_plain = node.caseKeyword.rawText == "case" and not node.matchesOrInside.rawText
        are_numbers = not _NAME.search(re.sub(r"'\w+ \w+", "", self._labels))
        return len(self._listed) > 1 and not (is_plain and are_numbers)

    def _spoilers(self) -> list[str]:
        """Return an assignment of X to each target that can be named outside the items."""
        local = {tokens(name).split()[0] for name in _all(self._node, _SYNTAX.Declarator)}
        spoilers = []
        for each in _all(self._node, _BLOCKING, _NONBLOCKING):
            target = tokens(each.left)
            if target not in self._arrays and not local & {*_NAME.findall(target)}:
                spoilers.append(f"{{ {target} }} {each.operatorToken.rawText} 'x ;")
        return [*dict.fromkeys(spoilers)]
