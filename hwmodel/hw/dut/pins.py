"""A block's streams as a design's ports carry them. Benches know only this level."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, blamed_on, check_count, suggest
from hwmodel.files import read_text
from hwmodel.fixed import Format
from hwmodel.hw.dut import buses, encoding
from hwmodel.hw.dut.port_names import Flag, is_plain_name, split_port, width_of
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

FRAMING = "last"
"""An output field of this name is no result: it only marks the end of a frame."""

Via = Literal["ports", "timing", "bus", "read", "write"]
"""What says when a beat moves: its own ports, a count of cycles, the bus, or a memory's port."""

_MEMORY_WORDS = 2**17


@dataclass(frozen=True)
class Wire:
    """The bits of a port that carry one value of each beat."""

    name: str
    port: str
    low: int
    format: Format
    sliced: bool
    field: str | None = None
    """None for a marker that the bench itself makes."""
    lane: int = 0
    marker: Literal["first", "last", "keep", "index", "derived"] | None = None
    minus_zero: int | None = None

    @property
    def bits(self) -> int:
        """The width."""
        return self.format.bits

    @property
    def high(self) -> int:
        """The highest bit."""
        return self.low + self.bits - 1


@dataclass(frozen=True)
class PinStream:
    """One stream of the block, with its ports."""

    stream: Stream
    ports: StreamPorts
    wires: tuple[Wire, ...]
    is_side: bool
    via: Via = "ports"
    is_early: bool = False
    """Whether an input is complete before the start pulse, and before the other inputs begin."""

    @property
    def name(self) -> str:
        """The stream's name."""
        return self.stream.name

    @property
    def direction(self) -> str:
        """`in`, `out`, or `side` for an input that has no valid of its own."""
        return "side" if self.is_side else self.stream.direction

    @property
    def fields(self) -> list[str]:
        """The fields that have ports, in the block's order."""
        return list(dict.fromkeys(wire.field for wire in self.wires if wire.field))

    @property
    def is_collected(self) -> bool:
        """Whether the bench fetches an output when the frame is done."""
        return self.direction == "out" and self.via in ("bus", "read")

    @property
    def drives_address(self) -> bool:
        """Whether the stream has a memory whose address comes from the bench."""
        return self.via == ("write" if self.direction == "in" else "read")

    @property
    def dropped(self) -> int:
        """How many values at the end of each frame do not reach the design."""
        return 0 if self.ports.tail else self.stream.tail

    def beats(self, frame: Values) -> int:
        """Return how many beats a frame has on the ports."""
        return -(-(len(frame[self.stream.keys[0]]) - self.dropped) // self.ports.per_beat)

    def words(self, frame: Values, coding: Encoding | None = None) -> dict[str, NDArray[np.int64]]:
        """Return what each wire carries in one frame. Zeros fill the last beat."""
        coding, count = coding or self.ports.encoding, len(frame[self.stream.keys[0]])
        places = self.places(count, coding)
        coded = {
            name: np.append(encoding.to_words(frame[f"{self.name}.{name}"], format, coding), 0)
            for name, format in self.stream.fields.items()
            if name in self.fields
        }
        beats = np.arange(len(places))
        marks = {"first": beats == 0, "last": beats == len(beats) - 1, "index": beats}
        words = {}
        for wire in self.wires:
            if wire.field and not wire.marker:
                words[wire.name] = coded[wire.field][places[:, wire.lane]]
            elif wire.marker == "derived":
                values = np.asarray(self.stream.derived[wire.name](frame), np.int64)
                words[wire.name] = values[places[:, 0]]
            else:
                mark = (
                    places[:, wire.lane] >= 0 if wire.marker == "keep" else marks[str(wire.marker)]
                )
                words[wire.name] = mark.astype(np.int64)
        return words

    def codes(
        self, words: Mapping[str, NDArray[Any]], count: int, coding: Encoding | None = None
    ) -> dict[str, NDArray[np.int64]]:
        """Undo `words`, for a frame of `count` values."""
        coding = coding or self.ports.encoding
        places = self.places(count, coding)
        codes: dict[str, NDArray[np.int64]] = {}
        for wire in self.wires:
            if wire.field and not wire.marker:
                values = codes.setdefault(
                    f"{self.name}.{wire.field}", np.zeros(count + 1, np.int64)
                )
                values[places[:, wire.lane]] = encoding.to_codes(
                    words[wire.name], wire.format, coding
                )
        return {key: values[:-1] for key, values in codes.items()}

    def places(self, count: int, coding: Encoding | None = None) -> NDArray[np.int64]:
        """Return `(beats, lanes)`: which of a frame's values stands where, or -1 for none."""
        coding = coding or self.ports.encoding
        order = np.arange(count := count - self.dropped)[
            :: -1 if coding.frame_order == "reversed" else 1
        ]
        places = np.concatenate([order, np.full(-count % self.ports.per_beat, -1)])
        return places.reshape(-1, self.ports.per_beat)[
            :, :: -1 if coding.beat_order == "reversed" else 1
        ]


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
                if (wires := tuple(_wires(stream, ports, rtl))) or ports.valid:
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


def _unsigned(text: str | Sequence[str], rtl: Rtl, name: str, usual: int | None = None) -> Format:
    """Return the format of a value that fills its port, whatever the width of that is."""
    if not isinstance(text, str):
        raise InputError(f"{name} takes one port.")
    with blamed_on(name):
        return Format(width_of(text, rtl, usual), signed=False)


def _wires(stream: Stream, ports: StreamPorts, rtl: Rtl) -> Iterator[Wire]:
    is_input, portless = stream.direction == "in", [*ports.constants, *ports.implied]
    for name in [*(name for name in ports.fields if name not in stream.derived), *portless]:
        if name not in stream.fields:
            hint = suggest(name, [*stream.fields, *stream.derived])
            raise InputError(f"it has no field '{name}'. {hint}")
    for name in portless:
        if name in ports.fields or not is_input or portless.count(name) > 1:
            raise InputError(
                f"only an input with no port can be a constant or implied, and not '{name}'."
            )
    for name, format in stream.fields.items():
        if name not in ports.fields:
            if is_input and name not in portless:
                raise InputError(
                    f"the RTL must give a port for each field, and '{name}' has none. If the "
                    "design works with one value only, give that under constants. If it works the "
                    "value out, list the field under implied."
                )
            continue
        if name in ports.limits and ports.per_beat == 1:
            port_format = _unsigned(ports.fields[name], rtl, name, format.bits)
            format = min(format, port_format, key=lambda each: each.bits)
            if ports.limits[name] > format.max_code:
                raise InputError(f"the limit of {name} does not fit its {format.bits} bits.")
        is_marker = name == FRAMING and not is_input and format.bits == 1
        # The bench must know where a frame ends, however its values are arranged.
        is_marker &= ports.per_beat > 1 or ports.encoding.frame_order == "reversed"
        places = _slices(ports.fields[name], format.bits, 1 if is_marker else ports.per_beat, name)
        zero = encoding.minus_zero(format, ports.encoding)
        for lane, (port, low, sliced) in enumerate(places):
            wire_name = name if len(places) == 1 else f"{name}__{lane}"
            yield Wire(
                wire_name,
                port,
                low,
                format,
                sliced,
                name,
                lane,
                "last" if is_marker else None,
                zero,
            )
    marker: Any
    for marker, lanes in (("first", 1), ("last", 1), ("keep", ports.per_beat)):
        if given := getattr(ports, marker):
            for lane, (port, low, sliced) in enumerate(_slices(given, 1, lanes, marker)):
                flag = Format(1, signed=False)
                yield Wire(f"{marker}__mark{lane}", port, low, flag, sliced, None, lane, marker)
    counts = {name: ports.fields[name] for name in stream.derived if name in ports.fields}
    if counts and ports.per_beat > 1:
        raise InputError(f"{min(counts)} needs per_beat = 1.")
    for name, text in (counts | ({"index__mark0": ports.index} if ports.index else {})).items():
        marker = "derived" if name in counts else "index"
        format = _unsigned(text, rtl, name.partition("__")[0], 32 if rtl.hook else None)
        ((port, low, sliced),) = _slices(text, format.bits, 1, name)
        yield Wire(name, port, low, format, sliced, marker=marker)


def _slices(
    given: str | Sequence[str], bits: int, lanes: int, name: str
) -> list[tuple[str, int, bool]]:
    if not isinstance(given, str):
        if len(given) != lanes:
            raise InputError(f"{name} lists {len(given)} ports, but per_beat is {lanes}.")
        return [place for text in given for place in _slices(text, bits, 1, name)]
    port, high, low = split_port(given)
    if high is not None and low is not None and high - low + 1 != bits * lanes:
        each = f", {bits} for each of {lanes} values" * (lanes > 1)
        raise InputError(f"{given} must have the {bits * lanes} bits of {name}{each}.")
    return [(port, (low or 0) + lane * bits, low is not None) for lane in range(lanes)]
