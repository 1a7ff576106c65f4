"""Adds code to a design in Verilog that gives its registers a first value, by `+power_up=`.

With four states a register starts at X, and `if` takes an X as false. With two states, `bit`, `int`
and most enums start at 0. Either hides a missing reset.
"""

import collections
import json
from collections.abc import Iterable, Iterator
from typing import Any

from pyslang import ast, syntax

from .elaboration import View, tokens
from .flow import Flow, Signal
from .text import Edit

PACKAGE = """package hwmodel_power_up;
  // +power_up=0 gives zeros, +power_up=1 ones, and +power_up=2 values that follow from +seed=.
  logic [31:0] state, seed, is_ready;

  function logic [31:0] word(input logic unused);
    if (is_ready !== 12345678) begin
      is_ready = 12345678;
      if (!$value$plusargs("power_up=%d", state)) state = 0;
      if (!$value$plusargs("seed=%d", seed)) seed = 1;
    end
    seed = seed * 1664525 + 1013904223;
    word = (seed ^ (seed >> 15)) * 32'h2c1b3c6d;
    word = state == 2 ? word ^ (word >> 16) : -state;
  endfunction
endpackage
"""

_SYNTAX = syntax.SyntaxKind
_HOLDS_STATE = ("clocked", "always")


def first_values(view: View, flow: Flow, has_x: bool) -> dict[str, list[Edit]]:
    """Return the edits of each file. Without X, the simulator itself sets four-state registers."""
    instances = collections.defaultdict(list)
    for signal in flow.signals.values():
        if signal.symbol.kind == ast.SymbolKind.Variable and signal.symbol.syntax is not None:
            location = signal.symbol.location
            instances[view.offset(location), signal.symbol.name].append(signal)
    edits = collections.defaultdict(list)
    for number, signals in enumerate(instances.values()):
        symbol = signals[0].symbol
        kinds = {driver.process.kind for signal in signals for driver in signal.drivers}
        if any(signal.name in flow.dormant for signal in signals):
            kinds.add("clocked")
        if symbol.type.isFourState:
            # A file may fill only a part of a table.
            is_set = kinds != {"initial"} or signals[0].is_memory
            is_wanted = has_x and is_set and {"initial", *_HOLDS_STATE} >= kinds
        else:
            is_wanted = kinds == {"clocked"} and any(map(_is_register, signals))
        if is_wanted and kinds and (code := _deposit(symbol, number)):
            for name, offset, text in _insertions(view, symbol, code):
                edits[name].append((offset, offset, text))
    for driver in (d for s in flow.signals.values() for d in s.drivers if has_x and d.unknown):
        span = driver.unknown.sourceRange
        start, end = view.offset(span.start), view.offset(span.end)
        if start and end and start[1] < end[1] and driver.process.kind != "initial":
            edits[start[0]].append((start[1], end[1], _ANY_VALUE))
    return edits


def verilator_rules(flows: Iterable[Flow]) -> str:
    """Return a configuration that keeps Verilator from starting some registers at 0.

    When it inlines a module, an output register becomes the signal that the port drives. For a
    select, a concatenation or another width, that is a temporary, which gets no random value.
    """
    modules = set()
    for flow in flows:
        for name, (module, taker) in flow.outlets.items():
            while taker in flow.outlets:
                taker = flow.outlets[taker][1]
            kinds = {driver.process.kind for driver in flow.signals[name].drivers}
            if taker is None and (name in flow.dormant or kinds & {*_HOLDS_STATE}):
                modules.add(module)
    rules = "".join(f"no_inline -module {json.dumps(module)}\n" for module in sorted(modules))
    return rules and f"`verilator_config\n{rules}`verilog\n"


def _is_register(signal: Signal) -> bool:
    """Tell a register from a temporary, such as the counter of a loop."""
    return signal.is_read_first or not all(driver.is_blocking for driver in signal.drivers)


def _insertions(view: View, symbol: Any, code: str) -> list[tuple[str, int, str]]:
    """Put some code after the item that declares a variable, and name the blocks around that."""
    if symbol.lifetime != ast.VariableLifetime.Static:
        return []
    path, node, insertions = f"\\{symbol.name} ", symbol.syntax, []
    while node.parent is not None and node.kind not in _SUBROUTINES:
        if node.kind == _SYNTAX.SequentialBlockStatement:
            if label := node.blockName or node.label:
                path = f"{label.name.rawText}.{path}"
            elif spot := view.offset(node.begin.range.end):
                path = f"hwmodel_block_{spot[1]}.{path}"
                insertions.append((*spot, f" : hwmodel_block_{spot[1]} "))
        if node.parent.kind in _ITEM_LISTS:
            spot = view.offset(node.sourceRange.end)
            return [*insertions, (*spot, code.replace("@", path))] if spot else []
        node = node.parent
    return []


_SUBROUTINES = (_SYNTAX.FunctionDeclaration, _SYNTAX.TaskDeclaration)
_ANY_VALUE = '($test$plusargs("power_up=1") ? -1 : 0)'
"""Stands for an assigned X, which a synthesiser may make any value."""
_ITEM_LISTS = (
    *(_SYNTAX.ModuleDeclaration, _SYNTAX.InterfaceDeclaration),
    *(_SYNTAX.GenerateBlock, _SYNTAX.GenerateRegion),
)


def _deposit(symbol: Any, number: int) -> str:
    """Return an `initial` block, in which @ stands for the variable."""
    writes = _writes("@", symbol.type, list(_bounds(symbol.syntax)), 0)
    # After #0, other initial blocks have given their values.
    wait = "#0 " * symbol.type.isFourState
    return writes and f" initial begin : hwmodel_{number} reg hwmodel_spare; {wait}{writes} end "


def _writes(word: str, data_type: Any, bounds: list[tuple[str, str]], level: int) -> str:
    """Return a statement that sets each part of a value. `bounds` has its declared dimensions."""
    data_type = data_type.canonicalType
    if data_type.isUnpackedArray and data_type.hasFixedRange:
        left, right = bounds[0] if bounds else (f"$left({word})", f"$right({word})")
        index = f"hwmodel_i{level}"
        inner = _writes(f"{word}[{index}]", data_type.arrayElementType, bounds[1:], level + 1)
        return inner and (
            f"for (int {index} = ({left}) < ({right}) ? ({left}) : ({right}); "
            f"{index} <= int'({left}) || {index} <= int'({right}); {index}++) {inner}"
        )
    if data_type.isUnpackedStruct:
        fields = [member for member in data_type if member.kind == ast.SymbolKind.Field]
        parts = [_writes(f"{word}.{field.name}", field.type, [], level) for field in fields]
        return f"begin {' '.join(parts)} end"
    if not data_type.isIntegral:
        return ""
    # In a concatenation an enum takes any bits.
    write = f"{{hwmodel_spare, {word}}} = {{$bits({word}) / 32 + 1{{hwmodel_power_up::word(0)}}}};"
    is_unset = f"{{{word}}} === {{$bits({word}){{1'bx}}}}"
    return f"if ({is_unset}) {write}" if data_type.isFourState else write


def _bounds(declarator: Any) -> Iterator[tuple[str, str]]:
    for dimension in getattr(declarator, "dimensions", ()):
        selector = getattr(dimension.specifier, "selector", None)
        if selector is not None and selector.kind == _SYNTAX.BitSelect:
            yield "0", f"({tokens(selector.expr)}) - 1"
        elif selector is not None:
            yield tokens(selector.left), tokens(selector.right)
