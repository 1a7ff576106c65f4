"""Adds code to a design in Verilog that gives its registers a first value, by `+power_up=`.

With four states a register starts at X, and `if` takes an X as false. With two states, `bit`, `int`
and most enums start at 0. Either hides a missing reset.
"""

import collections
from collections.abc import Iterator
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
        if symbol.type.isFourState:
            is_wanted = has_x and kinds <= {*_HOLDS_STATE, "initial"} and bool(kinds - {"initial"})
        else:
            is_wanted = kinds == {"clocked"} and any(map(_is_register, signals))
        if is_wanted and (spot := _spot(view, symbol)) and (code := _deposit(symbol, number)):
            name, offset, path = spot
            edits[name].append((offset, offset, code.replace("@", path)))
    return edits


def _is_register(signal: Signal) -> bool:
    """A variable with blocking assignments alone is mostly a counter of a loop, or a temporary."""
    return not all(driver.is_blocking for driver in signal.drivers) or not any(
        driver.is_constant for driver in signal.drivers
    )


def _spot(view: View, symbol: Any) -> tuple[str, int, str] | None:
    """Return the file and the byte after the item that declares a variable, and its name there."""
    if symbol.lifetime != ast.VariableLifetime.Static:
        return None
    path, node = f"\\{symbol.name} ", symbol.syntax
    while node.parent is not None:
        if node.kind == _SYNTAX.SequentialBlockStatement:
            label = node.blockName or node.label
            if label is None:
                return None
            path = f"{label.name.rawText}.{path}"
        elif node.kind in (_SYNTAX.FunctionDeclaration, _SYNTAX.TaskDeclaration):
            return None
        if node.parent.kind in _ITEM_LISTS:
            spot = view.offset(node.sourceRange.end)
            return spot and (*spot, path)
        node = node.parent
    return None


_ITEM_LISTS = (
    *(_SYNTAX.ModuleDeclaration, _SYNTAX.InterfaceDeclaration),
    *(_SYNTAX.GenerateBlock, _SYNTAX.GenerateRegion),
)


def _deposit(symbol: Any, number: int) -> str | None:
    """Return an `initial` block, in which @ stands for the variable."""
    element, depth = symbol.type.canonicalType, 0
    while element.isUnpackedArray and element.hasFixedRange:
        element, depth = element.arrayElementType.canonicalType, depth + 1
    bounds = list(_bounds(symbol.syntax))
    if not element.isIntegral or len(bounds) != depth:
        return None
    loops, word = "", "@"
    for level, (left, right) in enumerate(bounds):
        index = f"hwmodel_i{level}"
        loops += (
            f"for (int {index} = ({left}) < ({right}) ? ({left}) : ({right}); "
            f"{index} <= int'({left}) || {index} <= int'({right}); {index}++) "
        )
        word += f"[{index}]"
    # In a concatenation an enum takes any bits.
    write = f"{{hwmodel_spare, {word}}} = {{$bits({word}) / 32 + 1{{hwmodel_power_up::word(0)}}}};"
    if element.isFourState:
        # After #0, initial blocks have given their values.
        write = f"#0 {loops}if ({{{word}}} === {{$bits({word}){{1'bx}}}}) {write}"
    else:
        write = loops + write
    return f" initial begin : hwmodel_{number} reg hwmodel_spare; {write} end "


def _bounds(declarator: Any) -> Iterator[tuple[str, str]]:
    for dimension in getattr(declarator, "dimensions", ()):
        selector = getattr(dimension.specifier, "selector", None)
        if selector is not None and selector.kind == _SYNTAX.BitSelect:
            yield "0", f"({tokens(selector.expr)}) - 1"
        elif selector is not None:
            yield tokens(selector.left), tokens(selector.right)
