"""The wires of one stream: which bits of which ports carry each value of a beat."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, blamed_on, suggest
from hwmodel.fixed import Format
from hwmodel.hw.dut import encoding
from hwmodel.hw.dut.port_names import split_port, width_of
from hwmodel.interfaces import (
    Encoding,
    Rtl,
    Stream,
    StreamPorts,
    Values,
)

FRAMING = "last"
"""An output field of this name is no result: it only marks the end of a frame."""

Via = Literal["ports", "timing", "bus", "read", "write"]
"""What says when a beat moves: its own ports, a count of cycles, the bus, or a memory's port."""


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


def _unsigned(text: str | Sequence[str], rtl: Rtl, name: str, usual: int | None = None) -> Format:
    """Return the format of a value that fills its port, whatever the width of that is."""
    if not isinstance(text, str):
        raise InputError(f"{name} takes one port.")
    with blamed_on(name):
        return Format(width_of(text, rtl, usual), signed=False)


def wires_of(stream: Stream, ports: StreamPorts, rtl: Rtl) -> Iterator[Wire]:
    """Lay a stream's fields and markers on its ports."""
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
