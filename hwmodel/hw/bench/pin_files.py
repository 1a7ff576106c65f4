"""The files that a bench reads and writes, for one design's pins."""

import io
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, blamed_on
from hwmodel.files import StoredDocument
from hwmodel.fixed import Format
from hwmodel.hw.dut import buses, encoding
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.dut.wires import PinStream
from hwmodel.hw.vectors.hexfile import render_hex
from hwmodel.interfaces import Values

UNKNOWN = np.iinfo(np.int64).min
"""Stands for a probe that is X."""

_COUNT = Format(32, signed=False)
_FLAG = Format(1, signed=False)


@dataclass(frozen=True, eq=False)
class Beats:
    """The beats of one stream, over all frames."""

    words: NDArray[np.int64]
    """`(beats, wires)`, unsigned."""
    lengths: list[int]
    """Of the frames."""

    @classmethod
    def of(cls, stream: PinStream, frames: Sequence[Values]) -> "Beats":
        """Return what some frames put on a stream's wires."""
        lengths = [stream.beats(frame) for frame in frames]
        words = np.zeros((sum(lengths), len(stream.wires)), np.int64)
        for frame, end, length in zip(frames, np.cumsum(lengths), lengths, strict=True):
            for column, wire_words in enumerate(stream.words(frame).values()):
                words[end - length : end, column] = wire_words
        return cls(words, lengths)

    def place(self, beat: int) -> tuple[int, int]:
        """Return the frame of a beat, and its index there."""
        ends = np.cumsum(self.lengths)
        frame = min(int(np.searchsorted(ends, beat, side="right")), len(ends) - 1)
        return frame, beat - int(ends[frame]) + self.lengths[frame]


def patience(pins: Pins, frames: Sequence[Values]) -> list[int]:
    """Return the cycles that each frame may take with no beat."""
    stated, gap = pins.rtl.patience, pins.rtl.frame_gap or 0
    gap += max(stream.ports.latency or 0 for stream in pins.outputs)
    return [(stated or pins.block.patience(frame)) + gap for frame in frames]


def render(pins: Pins, frames: Sequence[Values]) -> tuple[dict[str, bytes], int]:
    """Return the files, named as in a vector set, and how many words a bench must compare."""
    files, described, beats = {}, {}, {s.name: Beats.of(s, frames) for s in pins.streams}
    _check(pins, frames, beats)
    for stream in pins.streams:
        name, fields = stream.name, {}
        files[f"{name}-beats.hex"] = render_hex(name, _COUNT, np.array(beats[name].lengths))
        for wire, words in zip(stream.wires, beats[name].words.T, strict=True):
            key = f"{name}.{wire.name}"
            files[f"{key}.hex"] = render_hex(key, wire.format, words)
            fields[wire.name] = {
                "bits": wire.bits,
                "signed": wire.format.signed,
                "file": f"{key}.hex",
                "reading": encoding.reading(wire.format, stream.ports.encoding),
            }
        if stream.direction == "out" and stream.ports.per_beat > 1:
            used = np.vstack(
                [stream.places(len(frame[stream.stream.keys[0]])) >= 0 for frame in frames]
            )
            for lane, flags in enumerate(used.T):
                files[f"{name}-used{lane}.hex"] = render_hex(name, _FLAG, flags)
        described[name] = {"direction": stream.stream.direction, "fields": fields}
    count = sum(beats[stream.name].words.size for stream in pins.outputs)
    manifest: dict[str, Any] = {
        "format_version": StoredDocument.FORMAT_VERSION,
        "frame_count": len(frames),
        "expected_values": count,
        "patience_cycles": max(patience(pins, frames)),
        "streams": described,
        "frames": [
            {"beats": {n: b.lengths[i] for n, b in beats.items()}} for i in range(len(frames))
        ],
    }
    return files | {"manifest.json": json.dumps(manifest, indent=1).encode()}, count


def _check(pins: Pins, frames: Sequence[Values], beats: dict[str, Beats]) -> None:
    for stream in pins.sides:
        if set(beats[stream.name].lengths) != {1}:
            raise InputError(
                f"stream '{stream.name}' has several beats a frame, so it needs a valid."
            )
    for stream in pins.inputs:
        if stream.ports.pulse and beats[stream.name].lengths != beats[pins.outputs[0].name].lengths:
            raise InputError(
                f"the start of stream '{stream.name}' needs one beat of '{pins.outputs[0].name}' "
                "for each of its own. For one start a frame, use the table control."
            )
    for stream in pins.streams:
        with blamed_on(f"stream '{stream.name}'"):
            _check_room(pins, stream, beats)
        for name in stream.fields:
            format, key = stream.stream.fields[name], f"{stream.name}.{name}"
            least = encoding.lowest_code(format, stream.ports.encoding)
            if least > format.min_code and any(f[key].min(initial=0) < least for f in frames):
                raise InputError(
                    f"{key} can be {format.min_code}, which the design's sign or numbers cannot "
                    "express. Give that signal the overflow 'symmetric'."
                )


def _check_room(pins: Pins, stream: PinStream, beats: dict[str, Beats]) -> None:
    """Refuse frames that a stream's ports, memory or registers cannot carry."""
    ports, own = stream.ports, beats[stream.name]
    longest = max(own.lengths)
    for wire, words in zip(stream.wires, own.words.T, strict=True):
        if (most := words.max(initial=0)) >> wire.bits:
            name = "index" if wire.marker == "index" else wire.name
            raise InputError(f"{name} can be {most}, which does not fit its {wire.bits} bits.")
    if ports.memory and longest > (depth := pins.depth(ports.memory)):
        raise InputError(f"a frame has {longest} beats, and its memory holds {depth} at most.")
    is_paired = ports.latency is not None and ports.latency_from == "each-beat"
    if is_paired and own.lengths != beats[pins.followed].lengths:
        raise InputError(
            f"it does not have one beat for each of '{pins.followed}'. Give latency_from = "
            '"first-beat" or "last-beat".'
        )
    for name in {wire.port for wire in stream.wires} & pins.registers.keys():
        register = pins.registers[name]
        if register.stride is None and longest > 1:
            raise InputError(
                f"it has several beats a frame, so the register {name} needs a stride."
            )
        last = register.address + (register.stride or 0) * (longest - 1)
        if last >> buses.size(pins.rtl, buses.ADDRESS):
            raise InputError(f"a frame of {longest} beats in {name} passes the bus's last address.")


def read_capture(text: str) -> dict[str, NDArray[np.int64]]:
    """Return, by stream, a row for each beat that a bench recorded: its cycle, and its values."""
    tables = {}
    for name in dict.fromkeys(re.findall(r"^(\w+) .*\n", text, re.MULTILINE)):
        rows = "".join(re.findall(rf"^{name} (.*\n)", text, re.MULTILINE))
        numbers = io.StringIO(re.sub("[xXzZ]", str(UNKNOWN), rows))
        tables[name] = np.loadtxt(numbers, np.int64, ndmin=2)
    return tables
