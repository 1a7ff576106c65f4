"""Finds bits that have two drivers, or none. A simulator with two states hides both."""

import itertools
from collections.abc import Iterator, Mapping

from .elaboration import View, tokens
from .flow import Driver, Flow, Signal, ones, union
from .layout import Finding

CONFLICT, UNDRIVEN = "conflicting drivers", "undriven net"
_PROCEDURAL = ("clocked", "always", "always_comb")


def shown(signal: Signal, bits: int = -1) -> str:
    """Name a signal from the top down, with the first of some bits unless they are all of it."""
    name = (signal.name.partition(".")[2] or signal.name).rstrip("'")
    if bits & ones(signal.width) == ones(signal.width):
        return name
    kind = signal.symbol.type.canonicalType
    if not kind.hasFixedRange or kind.isStruct:
        return f"a part of {name}"
    span = kind.fixedRange
    element = ((bits & -bits).bit_length() - 1) // max(signal.width // span.width, 1)
    return f"{name}[{span.right + (element if span.left >= span.right else -element)}]"


def conflicts(view: View, flow: Flow, within: Mapping[str, int] | None) -> Iterator[Finding]:
    """Find bits that two processes drive, anywhere or `within` some bits."""
    for signal in flow.signals.values():
        wanted = -1 if within is None else within.get(signal.name, 0)
        drivers = [d for d in signal.drivers if d.process.kind not in ("initial", "loose")]
        if not wanted or len({id(driver.process) for driver in drivers}) < 2:
            continue
        for first, second in _overlapping(drivers):
            bits = first.bits & second.bits & wanted
            if (
                bits
                and _contend(flow, signal, first, second, bits)
                and not _is_scratch(flow, signal)
            ):
                places = " and at ".join(view.place(d.location) for d in (first, second))
                yield Finding(CONFLICT, f"{shown(signal, bits)} is driven at {places}")
                break


def _overlapping(drivers: list[Driver]) -> Iterator[tuple[Driver, Driver]]:
    """Give the pairs of drivers, from different processes, that share a bit."""
    earlier: list[Driver] = []
    covered = 0
    for _, group in itertools.groupby(drivers, lambda driver: id(driver.process)):
        same = list({(driver.bits, driver.is_exact): driver for driver in group}.values())
        for driver in same:
            if driver.bits & covered:
                yield from ((other, driver) for other in earlier if other.bits & driver.bits)
        earlier += same
        covered |= union(driver.bits for driver in same)


def _contend(flow: Flow, signal: Signal, first: Driver, second: Driver, bits: int) -> bool:
    pair = first, second
    if indexed := [driver for driver in pair if not driver.is_exact]:
        # Every word that an index can choose has the other driver too.
        if any(d.is_exact and not indexed[0].bits & ~d.bits for d in pair):
            return True
        is_ram = signal.is_memory and all(driver.process.kind in _PROCEDURAL for driver in pair)
        return not (is_ram or any(driver.is_vague for driver in indexed))
    if all(not bits & ~floating(flow, driver) for driver in pair):
        return False
    if all(driver.process.kind == "assign" and driver.code[-1] for driver in pair):
        is_repeat = first.edges == second.edges and first.process.syntax is not None
        return not (is_repeat and tokens(first.code[-1]) == tokens(second.code[-1]))
    return True


def floating(flow: Flow, driver: Driver, depth: int = 16) -> int:
    """Return the bits that a driver may leave at Z, itself or from behind a port."""
    bits = driver.floating_bits
    is_port = driver.process.kind == "assign" and driver.process.syntax is None
    for edge in driver.edges if is_port and depth else ():
        if edge.shift is not None:
            inner = flow.signals[edge.source].drivers
            behind = union(floating(flow, other, depth - 1) for other in inner)
            bits |= edge._replace(bits=behind, shift=-edge.shift).needs(behind) & edge.bits
    return bits


def _is_scratch(flow: Flow, signal: Signal) -> bool:
    """Tell a loop's counter or a temporary: each process that reads it has just written it."""
    drivers = [driver for driver in signal.drivers if driver.process.kind != "initial"]
    is_port = signal.name in flow.ports.values()
    return not (is_port or signal.is_read_first) and all(driver.is_blocking for driver in drivers)


def undriven(
    view: View, flow: Flow, cone: Mapping[str, int], ports: Mapping[str, int]
) -> Iterator[Finding]:
    """Find bits of the `cone` of some ports that nothing drives."""
    read = flow.of_ports(ports)
    for name, bits in cone.items():
        for edge, needed in flow.sources(name, bits):
            # The words that have no driver may never be read. Simulation shows if they are.
            if not (edge.indexed and needed & flow.driven(edge.source)):
                read[edge.source] = read.get(edge.source, 0) | needed
    for name, bits in read.items():
        signal = flow.signals[name]
        if (lacking := bits & ~flow.driven(name)) and name not in flow.dormant:
            place = view.place(signal.symbol.location)
            message = f"{shown(signal, lacking)}, declared at {place}, reaches an output"
            yield Finding(UNDRIVEN, f"{message} and nothing drives it")


def left_floating(
    view: View, flow: Flow, cone: Mapping[str, int], sees_z: bool
) -> Iterator[Finding]:
    """Find bits of a cone that can be Z. A bus of several drivers needs a simulator that sees Z."""
    shared: set[str] = set()
    for name, bits in cone.items():
        signal = flow.signals[name]
        masks = [(driver, floating(flow, driver) & bits) for driver in signal.drivers]
        for driver, mask in masks:
            others = [
                d for d in signal.drivers if d.process is not driver.process and d.bits & mask
            ]
            if not mask:
                continue
            # The cone has the nearest first, so a bus comes before the ports that drive it.
            behind = [edge.source for edge in driver.edges if edge.shift is not None]
            if name in shared or others or not driver.floating_bits:
                shared.update(behind if name in shared or others else ())
            place = view.place(driver.location)
            if name in shared or not (others or driver.floating_bits):
                continue
            if not others:
                message = (
                    f"{shown(signal, mask)} is driven with Z at {place}, and reaches an output"
                )
                yield Finding(UNDRIVEN, message)
            elif not (sees_z or _always_one(driver, others)):
                yield Finding(
                    CONFLICT,
                    f"{shown(signal, mask)}, driven at {place}, is a bus that may float or "
                    "contend, which Verilator cannot show. Make it a multiplexer, or use Icarus",
                )


def _always_one(driver: Driver, others: list[Driver]) -> bool:
    """Tell whether a net has a pull, or two drivers whose enables are each other's opposite."""
    if all(other.process.kind in ("loose", "initial") for other in others):
        return True
    if len(others) != 1 or driver.enable is None or others[0].enable is None:
        return False
    (condition, truth), (other_condition, other_truth) = driver.enable, others[0].enable
    return truth != other_truth and bool(condition.isEquivalentTo(other_condition))


def not_reset(view: View, flow: Flow, cone: Mapping[str, int], reset: str | None) -> list[str]:
    """Name the registers of a cone to which the reset gives no constant, the narrowest first."""
    resets = {flow.ports.get(reset or "")}
    for _ in range(4):
        resets |= {
            signal.name
            for signal in flow.signals.values()
            if signal.width == 1
            and any(
                e.source in resets
                for d in signal.drivers
                if d.process.kind == "assign"
                for e in d.edges
            )
        }
    registers = [
        signal
        for signal in map(flow.signals.__getitem__, cone)
        if any(d.process.kind == "clocked" for d in signal.drivers)
        and not _is_scratch(flow, signal)
        and not any(
            d.process.kind == "initial"
            or (d.is_constant and any(edge.source in resets for edge in d.edges))
            for d in signal.drivers
        )
    ]
    registers.sort(key=lambda signal: signal.width)
    return [f"{shown(signal)} ({view.place(signal.symbol.location)})" for signal in registers]
