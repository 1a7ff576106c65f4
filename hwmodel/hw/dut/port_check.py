"""Checks the description of a design against the ports that its sources have."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from hwmodel.errors import InputError, blamed_on, suggest
from hwmodel.hw.dut import buses
from hwmodel.hw.dut.pins import Pins, check_streams
from hwmodel.hw.dut.port_names import split_port
from hwmodel.hw.dut.ports import read_top
from hwmodel.hw.dut.top import INSTANCE, Port, Top
from hwmodel.interfaces import Block, Bus, Control, MemoryPort, ProbePorts, Rtl, StreamPorts


def checked(block: Block, rtl: Rtl) -> Rtl:
    """Return the design with the real widths of its ports, and bit ranges that count from 0.

    A top whose ports have members gets a shell, and the result names the ports of that.
    """
    top = read_top(rtl)
    check = _Check(top, rtl)
    for name in rtl.parameters:
        if top.key(name) not in top.parameters:
            raise InputError(
                f"{top.name} has no parameter '{name}'. {suggest(name, top.parameters)}"
            )
    changes = check.clocks_and_resets()
    changes["bus"] = rtl.bus and check.bus(rtl.bus)
    changes["control"] = rtl.control and check.control(rtl.control)
    changes["ties"] = {check.tie(name, value): value for name, value in rtl.ties.items()}
    directions = {name: stream.direction for name, stream in check_streams(block, rtl).items()}
    if not rtl.hook:
        changes["streams"] = {
            n: check.stream(n, stream, directions[n]) for n, stream in rtl.streams.items()
        }
    changes["probes"] = {name: check.probe(name, ports) for name, ports in rtl.probes.items()}
    widths = {check.wire(top.ports[name]): top.ports[name].width or 0 for name in check.users}
    described = top.around(dataclasses.replace(rtl, widths=widths, **changes))
    if not rtl.hook:
        _check_widths(Pins(block, described), check)
    idle = [port for port in top.ports.values() if port.name not in check.users]
    undriven = [port.name for port in idle if port.direction == "input" and not port.has_default]
    if undriven and not rtl.hook:
        raise InputError(
            f"nothing drives {', '.join(undriven)}. Give each a role, or a value under ties."
        )
    try:
        unused = tuple(map(check.unused, rtl.unused))
    except InputError:
        # The port, or some of its bits, may exist only for a synthesiser.
        check.top = dataclasses.replace(
            top, ports={**top.ports, **read_top(rtl, as_built=True).ports}
        )
        unused = tuple(map(check.unused, rtl.unused))
    ties = dict.fromkeys(undriven, 0) | changes["ties"]
    return dataclasses.replace(described, ties=ties, unused=unused)


def _check_widths(pins: Pins, check: "_Check") -> None:
    for stream in pins.streams:
        for wire in stream.wires:
            whole = max(other.high + 1 for other in stream.wires if other.port == wire.port)
            width = pins.rtl.widths.get(wire.port)
            if width and width != whole and not wire.sliced:
                key = f"{stream.name}.{wire.field or wire.marker}"
                is_setting = stream.direction != "out" and not wire.format.signed and width < whole
                raise InputError(
                    f"the port {check.path(wire.port)} has {width} bits, but {key} needs {whole}. "
                    "Give a range of its bits, or other formats under model."
                    + " If it takes only small values, give the largest under limits."
                    * is_setting
                )


class _Check:
    """Finds the ports of each role, and returns the description with the names that benches use."""

    def __init__(self, top: Top, rtl: Rtl) -> None:
        self.top, self._rtl = top, rtl
        self._registers = rtl.bus.registers if rtl.bus else {}
        self._paths = top.shell.paths if top.shell else {}
        self._wires = {path: wire for wire, path in self._paths.items()}
        self.users = {top.key(name): f"a copy of {other}" for name, other in rtl.joined.items()}

    def wire(self, port: Port) -> str:
        return self._wires.get(port.name, port.name)

    def path(self, wire: str) -> str:
        return self._paths.get(wire, wire)

    def port(self, name: str, direction: str, user: str) -> Port:
        """Find a port. Only fields may share one, and so may the addresses of memories."""
        top, key = self.top, self.top.key(name)
        if (port := top.ports.get(key)) is None:
            if members := [
                other for other in top.ports if other.startswith((f"{key}.", f"{key}["))
            ]:
                raise InputError(f"{name} has members. Name one, such as {members[0]}.")
            known = [*top.ports, *self._registers]
            raise InputError(f"{top.name} has no port '{name}'. {suggest(name, known)}")
        if port.direction == "other":
            raise InputError(
                f"{name} is an inout, or of a type that no bench can take apart. Use a hook."
            )
        if port.direction != direction:
            raise InputError(
                f"{name} must be an {direction} of {top.name}, but is an {port.direction}."
            )
        if self.users.setdefault(port.name, user) != user:
            raise InputError(f"the port {name} already serves as {self.users[port.name]}.")
        return port

    def flag(self, role: str, name: str | None, direction: str) -> Any:
        if name is None:
            return None
        with blamed_on(role):
            port = self.port(name, direction, role)
            if port.width not in (None, 1):
                raise InputError(f"{name} must have 1 bit, but has {port.width}.")
        return self.wire(port)

    def clock(self, role: str, name: str | None) -> str | None:
        """Find the clock that a part of the design names."""
        clocks = [*map(self.top.key, self._rtl.all_clocks)]
        if name is not None and self.top.key(name) not in clocks:
            raise InputError(
                f"{role}: '{name}' is not under clock or clocks. {suggest(name, clocks)}"
            )
        return name and self.wire(self.top.ports[self.top.key(name)])

    def clocks_and_resets(self) -> dict[str, Any]:
        rtl, first = self._rtl, self.top.key(self._rtl.clock)
        changes = {"clock": self.flag("clock", rtl.clock, "input")}
        changes["clocks"] = {
            self.flag("clock" if self.top.key(name) == first else "clocks", name, "input"): clock
            for name, clock in rtl.clocks.items()
        }
        changes["reset"] = self.flag("reset", rtl.reset, "input")
        changes["reset_clock"] = self.clock("reset.clock", rtl.reset_clock)
        changes["resets"] = {
            self.flag("resets", name, "input"): dataclasses.replace(
                reset, clock=self.clock(f"resets.{name}.clock", reset.clock)
            )
            for name, reset in rtl.resets.items()
        }
        return changes

    def control(self, control: Control) -> Control:
        changes: dict[str, Any] = {"clock": self.clock("control.clock", control.clock)}
        for role, text in control.signals.items():
            name = text.removeprefix("!")
            if split_port(name)[0] in self._registers:
                continue
            if role == "clear" and self.users.get(self.top.key(name)) in ("reset", "resets"):
                changes[role] = self.wire(self.top.ports[self.top.key(name)])
            else:
                direction = "output" if role == "done" else "input"
                changes[role] = "!" * (name != text) + self.flag(f"control.{role}", name, direction)
        return dataclasses.replace(control, **changes)

    def bus(self, bus: Bus) -> Bus:
        with blamed_on("bus"):
            if taken := [
                n for n in bus.registers if self.top.key(n) in (*self.top.ports, *self._paths)
            ]:
                raise InputError(f"the register {taken[0]} has the name of a port. Choose another.")
            signals = buses.SIGNALS[bus.protocol]
            ports = {
                name: self._whole(text, signals[name].direction, f"the bus's {name}")
                for name, text in buses.found_ports(bus, self.top.ports).items()
            }
        return dataclasses.replace(bus, ports=ports, clock=self.clock("bus.clock", bus.clock))

    def tie(self, name: str, value: int) -> str:
        with blamed_on("ties"):
            port = self.port(name, "input", "a tie")
            if port.width and not -(1 << port.width - 1) <= value < 1 << port.width:
                raise InputError(f"{value} does not fit the {port.width} bits of {name}.")
        return self.wire(port)

    def unused(self, text: str) -> str:
        name, left, _ = self.top.split(text)
        with blamed_on("unused"):
            if left is None and (user := self.users.get(name)):
                raise InputError(f"the port {name} already serves as {user}. Give a range of it.")
            return self._range(text, "output")

    def probe(self, name: str, ports: ProbePorts) -> ProbePorts:
        for unit in ports.units():
            for signal in [*unit.valid, *unit.fields.values(), *filter(None, [unit.index])]:
                if not self.top.has_signal(signal.removeprefix("!")):
                    raise InputError(f"probes.{name}: {self.top.name} has no signal {signal}.")
        clock = self.clock(f"probes.{name}.clock", ports.clock)
        if self.top.shell is None:
            return dataclasses.replace(ports, clock=clock)

        def inside(signal: str) -> str:
            return "!" * signal.startswith("!") + f"{INSTANCE}.{signal.removeprefix('!')}"

        fields = {key: inside(signal) for key, signal in ports.fields.items()}
        index = ports.index and inside(ports.index)
        return ProbePorts([*map(inside, ports.valid)], fields, index, ports.copies, clock)

    def stream(self, name: str, ports: StreamPorts, direction: str) -> StreamPorts:
        along, against = ("input", "output") if direction == "in" else ("output", "input")
        role = f"streams.{name}"

        def bits(what: str, given: str | Sequence[str] | None) -> Any:
            if not isinstance(given, str):
                return given and [bits(what, text) for text in given]
            if split_port(given)[0] in self._registers:
                return given
            with blamed_on(f"{role}.{what}"):
                return self._range(given, along)

        def memory(given: MemoryPort) -> MemoryPort:
            with blamed_on(f"{role}.memory.address"):
                address = self._whole(
                    given.address, along if given.write else against, "an address"
                )
            write = self.flag(f"{role}.memory.write", given.write, along)
            read = self.flag(f"{role}.memory.read", given.read, against)
            return dataclasses.replace(given, address=address, write=write, read=read)

        return dataclasses.replace(
            ports,
            valid=self.flag(f"{role}.valid", ports.valid, along),
            ready=self.flag(f"{role}.ready", ports.ready, against),
            clock=self.clock(f"{role}.clock", ports.clock),
            memory=ports.memory and memory(ports.memory),
            fields={field: bits(f"fields.{field}", given) for field, given in ports.fields.items()},
            **{key: bits(key, getattr(ports, key)) for key in ("first", "last", "keep", "index")},
        )

    def _whole(self, text: str, direction: str, user: str) -> str:
        """Find a port that serves with all its bits. A range only says how many those are."""
        name, left, right = self.top.split(text)
        port = self.port(name, direction, user)
        if left is None or right is None:
            return self.wire(port)
        if port.width not in (None, width := abs(left - right) + 1):
            raise InputError(f"{text} must be the whole of {name}, which has {port.width} bits.")
        return f"{self.wire(port)}[{width - 1}:0]"

    def _range(self, text: str, direction: str) -> str:
        name, left, right = self.top.split(text)
        port = self.port(name, direction, "data")
        if left is None or right is None:
            return self.wire(port)
        if port.width is None:
            return f"{self.wire(port)}[{left}:{right}]"
        step = -1 if port.left is not None and port.left < port.right else 1
        high, low = ((end - port.right) * step for end in (left, right))
        if not 0 <= low <= high < port.width:
            raise InputError(f"{text} is not a range within {name}[{port.left or 0}:{port.right}].")
        return f"{self.wire(port)}[{high}:{low}]"
