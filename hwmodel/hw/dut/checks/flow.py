"""Which bits of a design drive which. A set of a signal's bits is an integer, used as a mask."""

import collections
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

FLOATING = "'z"
"""Stands for the value Z, as the source of an edge."""

Kind = Literal["assign", "clocked", "always", "always_comb", "initial", "input", "loose"]
"""`loose` is a driver that may share its bits: a pull, an inout, or code that was not read."""


class Edge(NamedTuple):
    """Says that some bits of a value depend on some bits of a signal."""

    bits: int
    source: str
    source_bits: int
    shift: int | None = None
    """If given, bit i of the value depends on bit i + shift of the source alone."""
    indexed: bool = False
    """Whether some of the source's bits may never be read, as with a memory or a function."""

    def moved(self, up: int, within: int) -> "Edge":
        """Return the edge for the value shifted left, and cut to some bits."""
        shift = None if self.shift is None else self.shift - up
        return Edge(shifted(self.bits, up) & within, self.source, self.source_bits, shift, self[4])

    def spread(self, bits: int) -> "Edge":
        """Return the edge for a value whose `bits` each depend on all of this one."""
        return Edge(bits, self.source, self.needs(self.bits), None, self.indexed)

    def needs(self, bits: int) -> int:
        """Return the source's bits on which some of the value's depend."""
        if self.shift is None:
            return self.source_bits if bits & self.bits else 0
        return shifted(bits & self.bits, self.shift)


@dataclass(eq=False)
class Process:
    """An `always` or `initial` block, a continuous assignment, or a port's connection."""

    kind: Kind
    location: Any
    syntax: Any = None
    cell: str | None = None
    """The module, if this is an instance of one that has no source or is trusted."""
    has_jumps: bool = False
    sensitivity: tuple[set[str], Any] | None = None
    """For an `always` with a list of levels: its signals, and the list's syntax."""


@dataclass(eq=False)
class Driver:
    """One assignment to some bits of a signal."""

    bits: int
    edges: list[Edge]
    process: Process
    location: Any
    is_exact: bool = True
    """If not, it drives only some of the bits, by an index."""
    is_vague: bool = False
    """Whether that index may follow a loop that was not unrolled, and so may never reach some."""
    is_alias: bool = False
    """Whether it only joins the two sides of an inout."""
    is_blocking: bool = False
    code: tuple[Any, ...] = ()
    """The syntax of the conditions and then of the assignment, and plain words between."""
    enable: tuple[Any, bool] | None = None
    """For `condition ? value : 'z` and the like: the condition, and when it drives."""
    is_constant: bool = False
    unknown: Any = None
    """The syntax of its value, if that is a literal X."""

    @property
    def floating_bits(self) -> int:
        """The bits that it may leave at Z."""
        return union(edge.bits for edge in self.edges if edge.source == FLOATING)


@dataclass(eq=False)
class Signal:
    """A net, a variable, a parameter or a function."""

    name: str
    symbol: Any
    width: int
    drivers: list[Driver] = field(default_factory=list)
    is_read_first: bool = False
    """Whether a process reads it before it has written it."""

    @property
    def is_memory(self) -> bool:
        """Whether it is an unpacked array."""
        return bool(self.symbol.isValue and self.symbol.type.isUnpackedArray)


@dataclass
class Flow:
    """Every signal of an elaborated design, by its path."""

    signals: dict[str, Signal] = field(default_factory=dict)
    ports: dict[str, str] = field(default_factory=dict)
    """The signal of each port of the top."""
    outlets: dict[str, tuple[str, str | None]] = field(default_factory=dict)
    """For each connected output of an instance: its module, and the signal that takes it whole."""
    dormant: set[str] = field(default_factory=set)
    """The registers that a branch would write, if constants did not turn it off."""
    cells: list[Process] = field(default_factory=list)
    unread: list[Any] = field(default_factory=list)
    """The locations of code that slang could not elaborate."""
    opened: list[tuple[str | None, Any]] = field(default_factory=list)
    """Each file that is opened to be read, or None for a name that is not constant, and where."""

    def cone(self, ports: Mapping[str, int]) -> dict[str, int]:
        """Return the bits on which some bits of the top's ports depend, the nearest first."""
        reached: dict[str, int] = {}
        waiting = collections.deque(self.of_ports(ports).items())
        while waiting:
            name, bits = waiting.popleft()
            if new := bits & ~reached.get(name, 0):
                reached[name] = reached.get(name, 0) | new
                waiting += [(e.source, b) for e, b in self.sources(name, new)]
        return reached

    def driven(self, name: str, seen: frozenset[str] = frozenset()) -> int:
        """Return the bits of a signal that have a driver, on either side of any inout."""
        bits, seen = 0, seen | {name}
        for driver in self.signals[name].drivers:
            if not driver.is_alias:
                bits |= driver.bits
                continue
            for edge in (e for e in driver.edges if e.source in self.signals.keys() - seen):
                behind = self.driven(edge.source, seen)
                bits |= edge.bits & (
                    -bool(behind) if edge.shift is None else shifted(behind, -edge.shift)
                )
        return bits

    def of_ports(self, ports: Mapping[str, int]) -> dict[str, int]:
        """Return some bits of the top's ports by the names of their signals."""
        named = {self.ports[port]: bits for port, bits in ports.items() if port in self.ports}
        return {name: bits & ones(self.signals[name].width) for name, bits in named.items()}

    def sources(self, name: str, bits: int) -> Iterator[tuple[Edge, int]]:
        """Give the edges on which some bits of a signal depend, each with its source's bits."""
        for driver in self.signals[name].drivers:
            for edge in driver.edges if driver.bits & bits else ():
                if edge.source != FLOATING and (needed := edge.needs(bits)):
                    yield edge, needed


def ones(width: int) -> int:
    """Return the mask of all bits."""
    return (1 << width) - 1


def shifted(bits: int, up: int) -> int:
    """Shift a mask left, or with a negative count right."""
    return bits << up if up >= 0 else bits >> -up


def union(masks: Iterator[int]) -> int:
    """Return the bits that are in any mask."""
    bits = 0
    for mask in masks:
        bits |= mask
    return bits
