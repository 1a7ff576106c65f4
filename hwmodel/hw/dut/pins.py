"""A block's streams as a design's ports carry them. Benches know only this level."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, blamed_on, suggest
from hwmodel.files import read_text
from hwmodel.fixed import Format
from hwmodel.hw.dut import encoding
from hwmodel.interfaces import Block, Encoding, Rtl, Stream, StreamPorts, Values

FRAMING = "last"
"""An output field of this name is no result: it only marks the end of a frame."""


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
    marker: Literal["first", "last", "keep"] | None = None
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

    def words(self, frame: Values, coding: Encoding | None = None) -> dict[str, NDArray[np.int64]]:
        """Return what each wire carries in one frame. Zeros fill the last beat."""
        coding, count = coding or self.ports.encoding, len(frame[self.stream.keys[0]])
        places = self.places(count, coding)
        coded = {
            name: np.r_[encoding.to_words(frame[f"{self.name}.{name}"], format, coding), 0]
            for name, format in self.stream.fields.items()
            if name in self.fields
        }
        beats = np.arange(len(places))
        marks = {"first": beats == 0, "last": beats == len(beats) - 1}
        words = {}
        for wire in self.wires:
            if wire.field and not wire.marker:
                words[wire.name] = coded[wire.field][places[:, wire.lane]]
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
        order = np.arange(count)[:: -1 if coding.frame_order == "reversed" else 1]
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
                wires = tuple(_wires(stream, ports))
                is_side = ports.valid is None and not rtl.hook
                if wires or ports.valid:
                    self.streams.append(PinStream(stream, ports, wires, is_side))
                    _check_handshake(self.streams[-1])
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
        self.widths = self._widths()

    @property
    def frame_gap(self) -> int | None:
        """The idle cycles between frames, if they may not overlap."""
        held = any(stream.ports.during == "frame" for stream in self.sides)
        return self.rtl.frame_gap or 0 if held or self.rtl.control else self.rtl.frame_gap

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
        for wire in (wire for stream in self.outputs for wire in stream.wires):
            masks[wire.port] = masks.get(wire.port, 0) | (2 << wire.high) - (1 << wire.low)
        flags = [*(s.ports.valid for s in self.outputs), *(s.ports.ready for s in self.inputs)]
        flags.append(self.rtl.control.done if self.rtl.control else None)
        return masks | dict.fromkeys(filter(None, flags), -1)

    def values(self, frames: Sequence[Values]) -> int:
        """Return how many of the model's values are compared."""
        return sum(len(frame[key]) for frame in frames for key in self.compared)

    def _widths(self) -> dict[str, int]:
        """The width of each port that has wires. No bit may serve twice."""
        owners: dict[tuple[str, int], str] = {}
        widths: dict[str, int] = {}
        for stream in self.streams if not self.rtl.hook else ():
            for wire in stream.wires:
                label = f"{stream.name}.{wire.name}"
                for bit in range(wire.low, wire.high + 1):
                    other = owners.setdefault((wire.port, bit), label)
                    # Two results may be read from one bit, such as a sign and a decision.
                    if other != label and stream.direction != "out":
                        raise InputError(f"{other} and {label} both drive {wire.port}[{bit}].")
                widths[wire.port] = max(widths.get(wire.port, 0), wire.high + 1)
        return {port: max(width, self.rtl.widths.get(port, 0)) for port, width in widths.items()}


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
        raise InputError("an output needs a valid or a done port.")
    if pin_stream.is_side and (ports.ready or ports.first or ports.last or ports.per_beat > 1):
        raise InputError("ready, first, last and per_beat need a valid port.")
    if ports.pulse and ports.ready:
        raise InputError("start and done go with no ready.")
    if pin_stream.direction == "out" and not pin_stream.wires:
        raise InputError("it has no field to compare. Give it one, or leave the stream out.")


def _wires(stream: Stream, ports: StreamPorts) -> Iterator[Wire]:
    is_input = stream.direction == "in"
    for name in [*ports.fields, *(portless := [*ports.constants, *ports.implied])]:
        if name not in stream.fields:
            raise InputError(f"it has no field '{name}'. {suggest(name, stream.fields)}")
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


def split_port(text: str) -> tuple[str, int | None, int | None]:
    """Return a port's name, and the two ends of its range if it has one.

    >>> split_port("data[11:6]"), split_port("data")
    (('data', 11, 6), ('data', None, None))
    """
    port, *bounds = re.findall(r"\w+", text)
    return (port, int(bounds[0]), int(bounds[-1])) if bounds else (port, None, None)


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
