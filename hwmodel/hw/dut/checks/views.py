"""Finds the signals that a simulator and a synthesiser see otherwise."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pyslang import syntax

from .drivers import shown
from .elaboration import View, tokens
from .flow import Flow, Signal, ones
from .layout import Finding

DIFFERS = "synthesis mismatch"


class Side(NamedTuple):
    """One view, with the bits that reach an output in it."""

    view: View
    flow: Flow
    cone: Mapping[str, int]


class Comparison:
    """Compares the drivers of each signal that reaches an output in either view."""

    def __init__(self, simulated: Side, built: Side) -> None:
        self._sides = simulated, built
        self._words: dict[int, tuple[Any, str]] = {}

    def changed(self, whole_processes: bool) -> list[str]:
        """Return the signals whose drivers differ, or else any part of their processes."""
        names = dict.fromkeys(name for side in self._sides for name in side.cone)
        return [
            name
            for name in names
            if len(
                {self._code(side.flow.signals.get(name), whole_processes) for side in self._sides}
            )
            > 1
        ]

    def described(self, name: str) -> str:
        """Name a changed signal, with the place of a driver that only one view has."""
        present = [
            (side, side.flow.signals[name]) for side in self._sides if name in side.flow.signals
        ]
        codes = [set(self._code(signal, False)) for _, signal in present]
        shared = set.intersection(*codes) if len(codes) == 2 else set()
        places = [
            side.view.place(driver.location)
            for side, signal in present
            for driver, code in zip(signal.drivers, self._code(signal, False), strict=True)
            if code not in shared
        ]
        side, signal = present[0]
        return f"{shown(signal)} ({next(iter(places), side.view.place(signal.symbol.location))})"

    def beside_cells(self) -> Iterator[Finding]:
        """Find the changes that are not the stand-in of a trusted cell.

        A view with such a cell cannot be simulated, so all else must be the same in both. A signal
        may differ if the cell drives it, or drives it through signals of its own view. So may the
        signals that only serve those, and first values, which the power-up passes take away.
        """
        built, changed = self._sides[1].flow, self.changed(whole_processes=False)
        pending, explained = set(changed), set()
        while fed := {
            name
            for name in pending & built.signals.keys()
            for driver in built.signals[name].drivers
            if driver.process.cell or any(edge.source in explained for edge in driver.edges)
            if self._only_built(name, driver)
        }:
            # What both views drive is where the cell and its stand-in meet.
            explained |= {
                n for n in fed if not self._code(self._sides[0].flow.signals.get(n), False)
            }
            pending -= fed
        for name in changed:
            signals = [side.flow.signals.get(name) for side in self._sides]
            if name in pending and None not in signals:
                codes = {self._code(signal, False, initial=False) for signal in signals}
                if len(codes) > 1 or not next(iter(codes)):
                    yield Finding(
                        DIFFERS,
                        f"a synthesiser sees {self.described(name)} otherwise than the simulator "
                        "does, and no trusted cell accounts for that",
                    )

    def _only_built(self, name: str, driver: Any) -> bool:
        simulated, built = (side.flow.signals.get(name) for side in self._sides)
        code = self._code(built, False)[built.drivers.index(driver)] if built else None
        return code not in self._code(simulated, False)

    def _code(self, signal: Signal | None, whole: bool, initial: bool = True) -> tuple[Any, ...]:
        return tuple(
            (
                driver.bits
                if driver.bits != ones(signal.width)
                else str(signal.symbol.isValue and signal.symbol.type.canonicalType),
                frozenset(driver.edges),
                tuple(map(self._text, driver.code)),
                self._text(driver.process.syntax) if whole or driver.process.has_jumps else None,
            )
            for driver in (signal.drivers if signal else ())
            if signal and (initial or driver.process.kind != "initial")
        )

    def _text(self, code: Any) -> str:
        if not isinstance(code, syntax.SyntaxNode):
            return str(code)
        if id(code) not in self._words:
            self._words[id(code)] = code, tokens(code)
        return self._words[id(code)][1]
