"""Other models, and other readings of the ports, that might be what a failing design does."""

import copy
import dataclasses
import functools
import operator
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, SaturationWarning
from hwmodel.fixed import Format, Overflow, Rounding
from hwmodel.hw.bench.pin_files import Beats
from hwmodel.hw.dut.pins import FRAMING, Pins, PinStream
from hwmodel.interfaces import Block, Encoding, Params, Values
from hwmodel.interfaces.params import validate
from hwmodel.interfaces.rtl import Numbers

Words = Mapping[str, NDArray[np.int64]]
"""`(beats, wires)` for each output stream."""

_MOST_ITERATIONS = 16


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

    def words(self, pins: Pins, frame: Values) -> Words:
        """Return what a design that is this variant would give for a frame."""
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
            out = self.outputs(self.block.model(self.inputs(given)))
        by_stream = {}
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


def explain(
    pins: Pins, frames: Sequence[Values], recorded: Words
) -> tuple[list[dict[str, str]], int]:
    """Return the variants that give every recorded word, and how many were tried."""
    expected = {bus.name: Beats.of(bus, frames) for bus in pins.outputs}
    ends = {name: np.cumsum(beats.lengths)[:-1] for name, beats in expected.items()}
    actual, wanted = (
        [
            dict(zip(ends, parts, strict=True))
            for parts in zip(*(np.split(words[n], ends[n]) for n in ends), strict=True)
        ]
        for words in (recorded, {name: beats.words for name, beats in expected.items()})
    )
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
    inputs, outputs = [*pins.inputs, *pins.sides], pins.outputs
    others = {"sign": ("same", "opposite"), "numbers": get_args(Numbers)}
    others |= dict.fromkeys(("bit_order", "beat_order", "frame_order"), ("normal", "reversed"))
    for name, values in others.items():
        kind = {"sign": "inverted sign", "numbers": "numbers"}.get(name, "bit order")
        for value in values:
            for label, group in (
                ("outputs", outputs),
                ("inputs", inputs),
                ("inputs and outputs", inputs + outputs),
            ):
                # Counts and flags have no other form.
                streams = [bus for bus in group if any(w.format.signed for w in bus.wires)] or group
                changed = [
                    bus.name for bus in streams if getattr(bus.ports.encoding, name) != value
                ]
                if changed:
                    text = f'its {label} have {name} = "{value}"'
                    yield Variant(
                        kind, text, pins.block, encodings={n: {name: value} for n in changed}
                    )
    for bus in outputs:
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
        for count in range(1, _MOST_ITERATIONS + 1):
            text = f"it always runs {count} iterations{where}"
            yield Variant("iterations", text, block, _changed(key, 0, count))


def _of_parameters(block: Block) -> Iterator[Variant]:
    model, given = type(block.params), block.params.model_dump(mode="json", by_alias=True)
    for kind, key, value in _changes(model, given, "", block.variations.values):
        for resets in ((), block.variations.resets.get(key, ())):
            values = copy.deepcopy(given)
            for table, name in (_place(values, reset) for reset in resets):
                table.pop(name, None)
            table, name = _place(values, key)
            table[name] = value
            try:
                other = type(block)(validate(model, values), block.setup)
            except InputError:
                continue
            shown = f'"{value}"' if isinstance(value, str) else str(value).lower()
            yield Variant(kind, f"it has {key} = {shown}", other)
            break


def _place(values: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
    """Return the table that holds a dotted key, and the key's last part."""
    *tables, name = key.split(".")
    return functools.reduce(operator.getitem, tables, values), name


def _changes(
    model: Any, given: Mapping[str, Any], prefix: str, listed: Mapping[str, Sequence[Any]]
) -> Iterator[tuple[str, str, Any]]:
    """Give the kind, the key and the value of each change of one parameter."""
    if given.keys() == {"format", "rounding", "overflow"}:
        word = Format.parse(given["format"] or "s8/0")
        for bits, fraction in ((-1, 0), (1, 0), (-2, 0), (2, 0), (-3, 0), (-1, -1), (1, 1)):
            if word.bits + bits > 1:
                other = Format(word.bits + bits, word.fraction + fraction, word.signed)
                yield "width", f"{prefix}format", str(other)
        for name, modes in (("rounding", Rounding), ("overflow", Overflow)):
            yield from ((name, prefix + name, m) for m in get_args(modes) if m != given[name])
        return
    for name, field in model.model_fields.items():
        key, value = prefix + name, given.get(name)
        kinds = [field.annotation, *get_args(field.annotation)]
        nested = [k for k in kinds if isinstance(k, type) and issubclass(k, Params)]
        if nested and isinstance(value, dict):
            yield from _changes(nested[0], value, f"{key}.", listed)
        elif name != "arithmetic_version":
            choices = [v for k in kinds if get_origin(k) is Literal for v in get_args(k)]
            for other in listed.get(key, choices):
                if other != value:
                    yield name if name == "scaling" else "option", key, other
