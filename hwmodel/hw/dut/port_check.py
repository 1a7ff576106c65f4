"""Checks the description of a design against the ports that its sources have."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from hwmodel.errors import InputError, blamed_on, suggest
from hwmodel.hw.dut.pins import Pins, check_streams, split_port
from hwmodel.hw.dut.ports import read_top
from hwmodel.hw.dut.top import Port, Top
from hwmodel.interfaces import Block, Rtl, StreamPorts


def checked(block: Block, rtl: Rtl) -> Rtl:
    """Return the design with the real widths of its ports, and bit ranges that count from 0."""
    check = _Check(read_top(rtl))
    top = check.top
    for name in rtl.parameters:
        if check.key(name) not in top.parameters:
            raise InputError(
                f"{top.name} has no parameter '{name}'. {suggest(name, top.parameters)}"
            )
    changes: dict[str, Any] = {
        key: check.flag(key, getattr(rtl, key), "input") for key in ("clock", "reset")
    }
    if control := rtl.control:
        start, done = (
            check.flag("control.start", control.start, "input"),
            check.flag("control.done", control.done, "output"),
        )
        changes["control"] = dataclasses.replace(control, start=start, done=done)
    ties = {check.tie(name, value): value for name, value in rtl.ties.items()}
    directions = {stream.name: stream.direction for stream in block.streams}
    check_streams(block, rtl)
    if not rtl.hook:
        changes["streams"] = {
            n: check.stream(n, stream, directions[n]) for n, stream in rtl.streams.items()
        }
    rtl = dataclasses.replace(rtl, **changes)
    widths = {}
    for stream in Pins(block, rtl).streams if not rtl.hook else ():
        for wire in stream.wires:
            whole = max(other.high + 1 for other in stream.wires if other.port == wire.port)
            width = top.ports[wire.port].width
            if width not in (None, whole) and not wire.sliced:
                key = f"{stream.name}.{wire.field or wire.marker}"
                raise InputError(
                    f"the port {wire.port} has {width} bits, but {key} needs {whole}. Give a range "
                    "of its bits, or other formats under model."
                )
            widths[wire.port] = width or 0
    for name, probe in [(n, unit) for n, ports in rtl.probes.items() for unit in ports.units()]:
        for signal in [*probe.valid, *probe.fields.values(), *filter(None, [probe.index])]:
            if not top.has_signal(signal.removeprefix("!")):
                raise InputError(f"probes.{name}: {top.name} has no signal {signal}.")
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
    return dataclasses.replace(
        rtl, widths=widths, ties=dict.fromkeys(undriven, 0) | ties, unused=unused
    )


class _Check:
    def __init__(self, top: Top) -> None:
        self.top = top
        self.users: dict[str, str] = {}

    def key(self, name: str) -> str:
        return name.lower() if self.top.ignores_case else name

    def port(self, name: str, direction: str, user: str) -> Port:
        """Find a port. Only fields may share one."""
        if (port := self.top.ports.get(self.key(name))) is None:
            raise InputError(
                f"{self.top.name} has no port '{name}'. {suggest(name, self.top.ports)}"
            )
        if port.direction == "other":
            raise InputError(
                f"{name} is an inout, an array or an interface. Put a wrapper around it."
            )
        if port.direction != direction:
            raise InputError(
                f"{name} must be an {direction} of {self.top.name}, but is an {port.direction}."
            )
        if self.users.setdefault(port.name, user) != user:
            raise InputError(f"the port {name} already serves as {self.users[port.name]}.")
        return port

    def flag(self, role: str, name: str | None, direction: str) -> str | None:
        if name is None:
            return None
        with blamed_on(role):
            port = self.port(name, direction, role)
            if port.width not in (None, 1):
                raise InputError(f"{name} must have 1 bit, but has {port.width}.")
        return port.name

    def tie(self, name: str, value: int) -> str:
        with blamed_on("ties"):
            port = self.port(name, "input", "a tie")
            if port.width and not -(1 << port.width - 1) <= value < 1 << port.width:
                raise InputError(f"{value} does not fit the {port.width} bits of {name}.")
        return port.name

    def unused(self, text: str) -> str:
        name = split_port(text)[0]
        with blamed_on("unused"):
            if "[" not in text and (user := self.users.get(self.key(name))):
                raise InputError(f"the port {name} already serves as {user}. Give a range of it.")
            return self._range(text, "output")

    def stream(self, name: str, ports: StreamPorts, direction: str) -> StreamPorts:
        along, against = ("input", "output") if direction == "in" else ("output", "input")
        role = f"streams.{name}"

        def bits(what: str, given: str | Sequence[str] | None) -> Any:
            if not isinstance(given, str):
                return given and [bits(what, text) for text in given]
            with blamed_on(f"{role}.{what}"):
                return self._range(given, along)

        return dataclasses.replace(
            ports,
            valid=self.flag(f"{role}.valid", ports.valid, along),
            ready=self.flag(f"{role}.ready", ports.ready, against),
            fields={field: bits(f"fields.{field}", given) for field, given in ports.fields.items()},
            **{key: bits(key, getattr(ports, key)) for key in ("first", "last", "keep")},
        )

    def _range(self, text: str, direction: str) -> str:
        name, left, right = split_port(text)
        port = self.port(name, direction, "data")
        if left is None or right is None:
            return port.name
        if port.width is None:
            return f"{port.name}[{left}:{right}]"
        step = -1 if port.left is not None and port.left < port.right else 1
        high, low = ((end - port.right) * step for end in (left, right))
        if not 0 <= low <= high < port.width:
            raise InputError(f"{text} is not a range within {name}[{port.left or 0}:{port.right}].")
        return f"{port.name}[{high}:{low}]"
