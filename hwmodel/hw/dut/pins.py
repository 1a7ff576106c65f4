"""A block's streams as a design's ports carry them. Benches know only this level."""

import dataclasses
import re
from collections.abc import Mapping, Sequence

from hwmodel.errors import InputError, blamed_on, check_count, suggest
from hwmodel.files import read_text
from hwmodel.hw.dut import buses
from hwmodel.hw.dut.port_names import Flag, is_plain_name, split_port, width_of
from hwmodel.hw.dut.wires import FRAMING, PinStream, Via, Wire, wires_of
from hwmodel.interfaces import (
    Block,
    Encoding,
    MemoryPort,
    Register,
    Rtl,
    Stream,
    StreamPorts,
    Values,
)

_MEMORY_WORDS = 2**17


class Pins:
    """Checks that an `Rtl` suits a block, and lays out its wires."""

    def __init__(self, block: Block, rtl: Rtl) -> None:
        self.block, self.rtl = block, rtl
        known = check_streams(block, rtl)
        self.streams: list[PinStream] = []
        for name, stream in known.items():
            if name not in rtl.streams and stream.direction == "out":
                continue
            with blamed_on(f"stream '{name}'"):
                ports = rtl.streams.get(name) or StreamPorts(None, None, {})
                _check_constraints(stream, ports)
                if (wires := tuple(wires_of(stream, ports, rtl))) or ports.valid:
                    self.streams.append(self._carried(stream, ports, wires))
        self.inputs, self.outputs, self.sides = (
            [pin_stream for pin_stream in self.streams if pin_stream.direction == kind]
            for kind in ("in", "out", "side")
        )
        if not self.inputs:
            raise InputError("at least one input stream must have a valid or a start port.")
        self.compared = [
            f"{pin_stream.name}.{name}" for pin_stream in self.outputs for name in pin_stream.fields
        ]
        results = [key for s in known.values() if s.direction == "out" for key in _results(s)]
        self.left_out = [key for key in results if key not in self.compared]
        if self.left_out == results:
            raise InputError(f"give a port to at least one of {', '.join(results)}, to compare.")
        self.host = next((s for s in self.inputs if not s.is_early), self.inputs[0])
        """The input beside which the side inputs stand."""
        self.flags = self._flags()
        """Those of `clear`, `start` and `done` that the design has."""
        self.widths = self._widths()
        self._check_order()

    @property
    def registers(self) -> Mapping[str, Register]:
        """The registers on the design's bus."""
        return self.rtl.bus.registers if self.rtl.bus else {}

    @property
    def followed(self) -> str:
        """The input from which a fixed latency counts."""
        return [stream.name for stream in self.block.streams if stream.direction == "in"][-1]

    @property
    def has_adapters(self) -> bool:
        """Whether a bench needs more than one clock, one reset and the streams' own handshakes."""
        rtl = self.rtl
        is_direct = all(stream.via == "ports" for stream in self.streams)
        return bool(rtl.clocks or rtl.resets or rtl.bus or not is_direct)

    def clock_number(self, port: str | None) -> int:
        """Return the place of a clock among the design's. None stands for the first."""
        clocks = [*self.rtl.all_clocks]
        if port is not None and port not in clocks:
            raise InputError(f"'{port}' is not under clock or clocks. {suggest(port, clocks)}")
        return clocks.index(port) if port else 0

    def depth(self, memory: MemoryPort) -> int:
        """Return how many beats a memory port can reach."""
        span = (1 << width_of(memory.address, self.rtl)) - memory.base
        return min(max(-(-span // memory.stride), 1), _MEMORY_WORDS)

    @property
    def frame_gap(self) -> int | None:
        """The idle cycles between frames, if they may not overlap."""
        rtl = self.rtl
        held = any(stream.ports.during == "frame" for stream in self.sides)
        held |= any(s.ports.memory or s.ports.latency_from != "each-beat" for s in self.streams)
        return rtl.frame_gap or 0 if held or rtl.control or rtl.bus else rtl.frame_gap

    @property
    def may_stall(self) -> bool:
        """Whether the design can make its inputs wait, without which it cannot wait for ready."""
        can_wait = all(stream.ports.ready or stream.ports.pulse for stream in self.inputs)
        return can_wait or self.frame_gap is not None

    @property
    def is_plain(self) -> bool:
        """Whether a bench can read a vector set's own files."""
        streams = [s for s in self.block.streams if s.direction != "probe"]
        return (
            [(stream.name, [w.name for w in stream.wires]) for stream in self.streams]
            == [(s.name, [*s.fields]) for s in streams]
            and all(stream.ports.encoding == Encoding() for stream in self.streams)
            and all(stream.ports.per_beat == 1 for stream in self.streams)
            and all(stream.ports.tail and not stream.ports.limits for stream in self.streams)
            and not self.has_adapters
            and self.rtl.patience is None
            and not self.rtl.frame_gap
        )

    @property
    def observed(self) -> dict[str, int]:
        """The output ports that a bench reads, each with a mask of its bits, or -1 for all.

        A hook is taken to read every port that it names.
        """
        if self.rtl.hook:
            names = re.findall(r"\.\s*(\w+)|['\"](\w+)['\"]", read_text(self.rtl.hook, 2**24))
            return dict.fromkeys(map("".join, names), -1)
        masks: dict[str, int] = {}
        for wire in (w for stream in self.outputs if stream.via != "bus" for w in stream.wires):
            masks[wire.port] = masks.get(wire.port, 0) | (2 << wire.high) - (1 << wire.low)
        flags = [*(s.ports.valid for s in self.outputs), *(s.ports.ready for s in self.inputs)]
        if (done := self.flags.get("done")) and done.bit is None:
            flags.append(done.port)
        for stream in self.streams:
            if (memory := stream.ports.memory) and not stream.drives_address:
                flags += split_port(memory.address)[0], memory.read, memory.write
        flags += buses.answering_ports(self.rtl)
        return masks | dict.fromkeys(filter(None, flags), -1)

    def values(self, frames: Sequence[Values]) -> int:
        """Return how many of the model's values are compared."""
        return sum(len(frame[key]) for frame in frames for key in self.compared)

    def _widths(self) -> dict[str, int]:
        """The width of each port that has wires. No bit may serve twice."""
        owners: dict[tuple[str, int], str] = {}
        widths: dict[str, int] = {}

        def drive(port: str, bit: int, label: str) -> None:
            if (other := owners.setdefault((port, bit), label)) != label:
                raise InputError(f"{other} and {label} both drive {port}[{bit}].")

        for stream in self.streams if not self.rtl.hook else ():
            for wire in stream.wires:
                label = f"{stream.name}.{wire.name}"
                for bit in range(wire.low, wire.high + 1):
                    # Two results may be read from one bit, such as a sign and a decision.
                    if stream.direction != "out":
                        drive(wire.port, bit, label)
                widths[wire.port] = max(widths.get(wire.port, 0), wire.high + 1)
        for role, flag in self.flags.items():
            if role != "done" and flag.bit is not None:
                drive(flag.port, flag.bit, f"control.{role}")
        for name in self.registers:
            buses.check_bits(self.rtl, name, widths.pop(name, 0))
        widths = {port: max(bits, self.rtl.widths.get(port, 0)) for port, bits in widths.items()}
        addresses = [stream.ports.memory.address for stream in self.streams if stream.ports.memory]
        widths |= {split_port(text)[0]: width_of(text, self.rtl) for text in addresses}
        return widths | buses.port_widths(self.rtl)

    def _carried(self, stream: Stream, ports: StreamPorts, wires: tuple[Wire, ...]) -> PinStream:
        """Work out what moves a stream's beats."""
        rtl, memory, is_input = self.rtl, ports.memory, stream.direction == "in"
        on_bus = [self.registers[w.port] for w in wires if w.port in self.registers]
        is_timed = any(other.latency is not None for other in rtl.streams.values())
        is_unbroken = not ports.gaps or (is_timed and stream.name == self.followed)
        ways = {"valid": ports.valid, "latency": ports.latency is not None, "memory": memory}
        if (
            len(
                given := [
                    way for way, is_given in (ways | {"a register": on_bus}).items() if is_given
                ]
            )
            > 1
        ):
            raise InputError(f"{given[0]} and {given[1]} do not go together.")
        via: Via = "ports"
        is_early = False
        if on_bus:
            if len(on_bus) < len(wires):
                raise InputError("its fields must all be in registers, or all on ports.")
            via, is_early = "bus", all(register.stride is None for register in on_bus)
        elif memory:
            via, is_early = "write" if memory.write else "read", not memory.write
            ports = dataclasses.replace(ports, valid=memory.write if is_input else None)
        elif ports.latency is not None:
            if is_input:
                raise InputError("latency is for an output.")
            via = "timing"
        elif is_input and not ports.valid and is_unbroken:
            # With no valid, the design cannot tell a pause from a beat.
            via, ports = "timing", dataclasses.replace(ports, gaps=False)
        is_side = via == "ports" and ports.valid is None and not rtl.hook
        pin_stream = PinStream(stream, ports, wires, is_side, via, is_early and is_input)
        self.clock_number(ports.clock)
        _check_handshake(pin_stream)
        return pin_stream

    def _flags(self) -> dict[str, Flag]:
        flags, control = {}, self.rtl.control
        for role, text in control.signals.items() if control else ():
            with blamed_on(f"control.{role}"):
                flag = flags[role] = Flag.parse(text, self.registers)
                if flag.bit is not None:
                    buses.check_bits(self.rtl, flag.port, flag.bit + 1)
                    if flag.is_inverted and role != "done":
                        raise InputError("a pulse in a register is written as 1, so it takes no !.")
        return flags

    def _check_order(self) -> None:
        """Refuse a design in which nothing says when a step of a frame is due."""
        rtl = self.rtl
        for owner in (rtl.control, rtl.bus, *rtl.all_resets.values()):
            self.clock_number(owner.clock if owner else None)
        if (
            rtl.bus
            and [*rtl.all_clocks.values()][self.clock_number(rtl.bus.clock)].edge != "rising"
        ):
            raise InputError("the bus works on rising edges, so its clock must too.")
        flags = [p for s in self.streams for p in (s.ports.valid, s.ports.ready) if p]
        for name in (
            *self.widths,
            *flags,
            *rtl.all_clocks,
            *rtl.all_resets,
            *rtl.ties,
            *rtl.joined,
        ):
            if not is_plain_name(name) or name in rtl.joined:
                raise InputError(
                    f"{name} needs a shell around the top, so describe it in a DUT file."
                )
        if "done" not in self.flags and all(stream.is_collected for stream in self.outputs):
            raise InputError("the bench must know when to read the outputs, so give control.done.")
        if "start" not in self.flags and all(s.via == "read" for s in self.inputs):
            raise InputError("the design must know when to read its input, so give control.start.")
        source = next((s for s in self.inputs if s.name == self.followed), None)
        for stream in (s for s in self.outputs if s.via == "timing"):
            if source is None or source.via in ("bus", "read") or source.ports.pulse:
                raise InputError(
                    f"the latency of '{stream.name}' counts from the beats of '{self.followed}', "
                    "which must then come on ports, with no start."
                )
            if self.clock_number(source.ports.clock) != self.clock_number(stream.ports.clock):
                raise InputError(f"with a latency, '{stream.name}' needs the clock of its input.")


def check_streams(block: Block, rtl: Rtl) -> dict[str, Stream]:
    """Return the block's inputs and outputs, and refuse a design that names another."""
    known = {stream.name: stream for stream in block.streams if stream.direction != "probe"}
    if unknown := rtl.streams.keys() - known.keys():
        name = min(unknown)
        raise InputError(f"block '{block.name}' has no stream '{name}'. {suggest(name, known)}")
    return known


def check_probes(block: Block, rtl: Rtl) -> dict[str, Stream]:
    """Return the block's probes, and refuse a design that names another."""
    known = {stream.name: stream for stream in block.streams if stream.direction == "probe"}
    for name, ports in rtl.probes.items():
        if name not in known:
            raise InputError(f"block '{block.name}' has no probe '{name}'. {suggest(name, known)}")
        if unknown := ports.fields.keys() - known[name].fields.keys():
            field = min(unknown)
            hint = suggest(field, known[name].fields)
            raise InputError(f"the probe '{name}' has no field '{field}'. {hint}")
    return known


def _results(stream: Stream) -> list[str]:
    return [f"{stream.name}.{name}" for name in stream.fields if name != FRAMING]


def _check_handshake(pin_stream: PinStream) -> None:
    ports = pin_stream.ports
    if pin_stream.is_side and pin_stream.stream.direction == "out":
        raise InputError("an output needs a valid or a done port, a latency or a memory.")
    if pin_stream.via != "ports" and ports.ready:
        raise InputError("ready needs a valid port.")
    marked = [wire for wire in pin_stream.wires if wire.marker not in (None, "derived")]
    if marked and (
        pin_stream.via in ("bus", "read", "write") or (pin_stream.is_side and ports.index)
    ):
        raise InputError(f"{marked[0].marker} is for beats that come one after another on ports.")
    if pin_stream.via == "bus" and ports.clock:
        raise InputError("its fields are in registers, so give its clock under bus.")
    if pin_stream.is_side and (ports.ready or ports.first or ports.last or ports.per_beat > 1):
        raise InputError("ready, first, last and per_beat need a valid port.")
    if ports.pulse and ports.ready:
        raise InputError("start and done go with no ready.")
    if pin_stream.direction == "out" and not pin_stream.wires:
        raise InputError("it has no field to compare. Give it one, or leave the stream out.")


def _check_constraints(stream: Stream, ports: StreamPorts) -> None:
    if not (ports.tail or (stream.tail and stream.direction == "in")):
        raise InputError("tail = false is for an input with a tail, and the block declares none.")
    for name, most in ports.limits.items():
        if name not in stream.fields:
            raise InputError(f"it has no field '{name}'. {suggest(name, stream.fields)}")
        if stream.direction != "in" or stream.fields[name].signed or name in ports.constants:
            raise InputError(f"only an unsigned input can have a limit, and not '{name}'.")
        check_count(f"limits.{name}", most, 0, stream.fields[name].max_code)
