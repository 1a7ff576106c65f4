"""Other models, and other readings of the ports, that might be what a failing design does."""

import dataclasses
import itertools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, SaturationWarning
from hwmodel.hw.bench.pin_files import Beats
from hwmodel.hw.cosimulation.agreement import Compared, Frame
from hwmodel.hw.cosimulation.changes import FORMAT, as_toml, changed, choices_of
from hwmodel.hw.dut.dut_tables import ENCODING_KEYS
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.dut.wires import FRAMING, PinStream
from hwmodel.interfaces import Block, Encoding, Values

Words = Mapping[str, NDArray[np.int64]]
"""`(beats, wires)` for each output stream."""

MOST_ITERATIONS = 16
ENCODINGS = {name: get_args(kind) for name, kind in ENCODING_KEYS.items()}
"""The values of each key that says how a stream writes its numbers."""

_KINDS = {FORMAT: "width", **{name: name for name in ("rounding", "overflow", "scaling")}}


@dataclass(frozen=True)
class Variant:
    """One explanation: another model, other inputs, or other words on some streams."""

    kind: str
    text: str
    block: Block
    inputs: Callable[[Values], Values] = dict
    encodings: Mapping[str, Mapping[str, Any]] = dataclasses.field(default_factory=dict)
    """By stream, what differs from the description of its ports."""
    outputs: Callable[[Values], Values] = dict

    def results(self, pins: Pins, frame: Values) -> Values:
        """Return the outputs and probes, for the words that a frame puts on the inputs."""
        given = {key: frame[key] for s in _streams(self.block, "in") for key in s.keys}
        for bus in (*pins.inputs, *pins.sides):
            if bus.name in self.encodings:
                count = len(frame[bus.stream.keys[0]])
                given |= bus.codes(bus.words(frame), count, self._encoding(bus))
        for stream in _streams(self.block, "in"):
            for key, format in zip(stream.keys, stream.fields.values(), strict=True):
                if format.signed or given[key].max(initial=0) > format.max_code:
                    given[key] = format.fit(given[key]).astype(np.int32)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SaturationWarning)
            return self.outputs(self.block.model(self.inputs(given)))

    def compared(self, pins: Pins, results: Values, words: Words) -> Frame:
        """Read a design's words for a frame, and put their codes beside this variant's."""
        pairs = {}
        for bus in pins.outputs:
            count, wires = len(results[bus.stream.keys[0]]), [wire.name for wire in bus.wires]
            columns = dict(zip(wires, words[bus.name].T, strict=True))
            for key, codes in bus.codes(columns, count, self._encoding(bus)).items():
                pairs[key] = Compared(np.asarray(results[key], np.int64), codes)
        return pairs

    def words(self, pins: Pins, frame: Values) -> Words:
        """Return what a design that is this variant would give for a frame."""
        out, by_stream = self.results(pins, frame), {}
        for bus in pins.outputs:
            coding, count = self._encoding(bus), len(frame[bus.stream.keys[0]])
            words = by_stream[bus.name] = np.stack([*bus.words(out, coding).values()], axis=1)
            # What fills a last beat, in either reading, is not known.
            unknown = (bus.places(count) < 0) | (bus.places(count, coding) < 0)
            for column, wire in enumerate(bus.wires):
                if not wire.marker and len(words) == len(unknown):
                    words[unknown[:, wire.lane], column] = -1
        return by_stream

    def _encoding(self, bus: PinStream) -> Encoding:
        return dataclasses.replace(bus.ports.encoding, **self.encodings.get(bus.name, {}))


def by_frame(pins: Pins, frames: Sequence[Values], words: Words) -> list[Words]:
    """Cut the words of all frames into those of each."""
    parts = {
        bus.name: np.split(words[bus.name], np.cumsum(Beats.of(bus, frames).lengths)[:-1])
        for bus in pins.outputs
    }
    return [{name: parts[name][number] for name in parts} for number in range(len(frames))]


def number_streams(pins: Pins) -> dict[str, list[PinStream]]:
    """Return the groups of streams that may write their numbers in another way."""
    inputs, outputs = [*pins.inputs, *pins.sides], pins.outputs
    groups = {"outputs": outputs, "inputs": inputs, "inputs and outputs": inputs + outputs}
    # Counts and flags have no other form.
    return {
        label: [bus for bus in group if any(wire.format.signed for wire in bus.wires)] or group
        for label, group in groups.items()
    }


def explain(
    pins: Pins, frames: Sequence[Values], recorded: Words
) -> tuple[list[dict[str, str]], int]:
    """Return the variants that give every recorded word, and how many were tried."""
    expected = {bus.name: Beats.of(bus, frames) for bus in pins.outputs}
    actual = by_frame(pins, frames, recorded)
    wanted = by_frame(pins, frames, {name: beats.words for name, beats in expected.items()})
    # Short frames that fail rule most variants out at little cost.
    by_size = sorted(range(len(frames)), key=lambda i: sum(map(len, frames[i].values())))
    passing = [i for i in by_size if _equal(actual[i], wanted[i])]
    failing = [i for i in by_size if not _equal(actual[i], wanted[i])]

    def fits(variant: Variant, frame: int) -> bool:
        try:
            return _equal(variant.words(pins, frames[frame]), actual[frame])
        except (InputError, KeyError):
            return False

    tried = [*_of_ports(pins), *_of_iterations(pins.block), *_of_parameters(pins.block)]
    near = [variant for variant in tried if all(fits(variant, i) for i in failing)]
    causes = [{"kind": v.kind, "text": v.text} for v in near if all(fits(v, i) for i in passing)]
    for variant in near if failing and not causes else ():
        exempt = [frames[i] for i in passing if not fits(variant, i)]
        if where := _setting_that_parts(pins.block, [frames[i] for i in failing], exempt):
            causes.append({"kind": variant.kind, "text": f"if {where}, {variant.text}"})
    shifts = list(_shifts(pins, expected, recorded))
    causes += [{"kind": "shift", "text": text} for text in shifts if text]
    return causes, len(tried) + len(shifts)


def _setting_that_parts(
    block: Block, failing: Sequence[Values], others: Sequence[Values]
) -> str | None:
    """Name a range of one setting that holds all the failing frames, and none of the others."""
    for key in (key for stream in _streams(block, "in") for key in stream.keys):
        if all(len(frame[key]) == 1 for frame in (*failing, *others)):
            values = [int(frame[key][0]) for frame in failing]
            low, high = min(values), max(values)
            if not any(low <= frame[key][0] <= high for frame in others):
                return f"{key} is {low}" + f" to {high}" * (high > low)
    return None


def _equal(a: Words, b: Words) -> bool:
    """In `a`, -1 stands for any word."""
    return all(a[n].shape == b[n].shape and ((a[n] == b[n]) | (a[n] < 0)).all() for n in b)


def _streams(block: Block, direction: str) -> list[Any]:
    return [stream for stream in block.streams if stream.direction == direction]


def _shifts(pins: Pins, expected: Mapping[str, Beats], recorded: Words) -> Iterator[str | None]:
    """Data that lags or leads its valid. What stands in at the ends of a frame is unknown."""
    for step, word in ((1, "late"), (-1, "early")):
        moved, fits = [], True
        for bus in pins.outputs:
            beats = expected[bus.name]
            inner = np.ones(len(beats.words), bool)
            edges = np.cumsum(beats.lengths) - (beats.lengths if step == 1 else 1)
            inner[edges[np.array(beats.lengths) > 0]] = False
            for wire, wanted, actual in zip(
                bus.wires, beats.words.T, recorded[bus.name].T, strict=True
            ):
                if (wanted != actual).any():
                    moved.append(f"{bus.name}.{wire.field or wire.marker}")
                    shifted = np.roll(wanted, step)
                    fits &= bool(
                        (shifted == actual)[inner].all() and (shifted != wanted)[inner].any()
                    )
        yield f"{', '.join(dict.fromkeys(moved))} comes one beat {word}" if fits and moved else None


def _of_ports(pins: Pins) -> Iterator[Variant]:
    for name, values in ENCODINGS.items():
        kind = {"sign": "inverted sign", "numbers": "numbers"}.get(name, "bit order")
        for value, (label, streams) in itertools.product(values, number_streams(pins).items()):
            others = [bus.name for bus in streams if getattr(bus.ports.encoding, name) != value]
            if encodings := {stream: {name: value} for stream in others}:
                text = f'its {label} have {name} = "{value}"'
                yield Variant(kind, text, pins.block, encodings=encodings)
    for bus in pins.outputs:
        for wire in bus.wires:
            if wire.bits == 1 and wire.field not in (None, FRAMING) and not wire.lane:
                key = f"{bus.name}.{wire.field}"
                yield Variant(
                    "inverted sign", f"{key} is inverted", pins.block, outputs=_changed(key, -1, 1)
                )


def _changed(key: str, factor: int, offset: int, least: int = 0) -> Callable[[Values], Values]:
    return lambda values: {
        **values,
        key: np.maximum(factor * values[key].astype(np.int64) + offset, least),
    }


def _of_iterations(block: Block) -> Iterator[Variant]:
    for key in block.variations.counts:
        where = "" if key == block.variations.counts[0] else f" in {key}"
        for step in (-2, -1, 1, 2):
            text = f"it runs {abs(step)} {'more' if step > 0 else 'fewer'} than asked for{where}"
            yield Variant("iterations", text, block, _changed(key, 1, step, least=1))
        for count in range(1, MOST_ITERATIONS + 1):
            text = f"it always runs {count} iterations{where}"
            yield Variant("iterations", text, block, _changed(key, 0, count))


def _of_parameters(block: Block) -> Iterator[Variant]:
    for key, values in choices_of(block).items():
        kind = _KINDS.get(key.rpartition(".")[2], "option")
        for value in values:
            if other := changed(block, {key: value}):
                yield Variant(kind, f"it has {key} = {as_toml(value)}", other)
