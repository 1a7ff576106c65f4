"""Other models, and other readings of the ports, that might be what a failing design does."""

import copy
import dataclasses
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

_FACTORS = (1.0, 0.9375, 0.875, 0.8125, 0.75, 0.6875, 0.625, 0.5)
_SHIFTS = ("(3x)>>2", "(x>>1)+(x>>2)", "x-(x>>2)", "(7x)>>3", "x-(x>>3)", "(x>>1)+(x>>3)", "x>>1")
_BY_NAME: dict[str, Sequence[Any]] = {
    "scaling": (*_FACTORS, *_SHIFTS),
    "offset": (0.25, 0.5, 0.75, 1.0, 1.5, 2.0),
    "window": (8, 16, 32, 64, 128, "block"),
    "training": (0, 4, 8, 16, 32),
}
_NO_EFFECT = ("lane_type", "arithmetic_version")
# These are filled in from other parameters, and may not suit a variant.
_DERIVED = ("offset", "scaling", "correction", "training")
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
        for own in (*pins.inputs, *pins.sides):
            if own.name in self.encodings:
                count = len(frame[own.stream.keys[0]])
                given |= own.codes(own.words(frame), count, self._encoding(own))
        for stream in _streams(self.block, "in"):
            for key, format in zip(stream.keys, stream.fields.values(), strict=True):
                if format.signed or given[key].max(initial=0) > format.max_code:
                    given[key] = format.fit(given[key]).astype(np.int32)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SaturationWarning)
            out = self.outputs(self.block.model(self.inputs(given)))
        found = {}
        for own in pins.outputs:
            coding, count = self._encoding(own), len(frame[own.stream.keys[0]])
            words = found[own.name] = np.stack([*own.words(out, coding).values()], axis=1)
            # What fills a last beat, in either reading, is not known.
            unknown = (own.places(count) < 0) | (own.places(count, coding) < 0)
            for column, wire in enumerate(own.wires):
                if not wire.marker and len(words) == len(unknown):
                    words[unknown[:, wire.lane], column] = -1
        return found

    def _encoding(self, own: PinStream) -> Encoding:
        return dataclasses.replace(own.ports.encoding, **self.encodings.get(own.name, {}))


def explain(
    pins: Pins, frames: Sequence[Values], recorded: Words
) -> tuple[list[dict[str, str]], int]:
    """Return the variants that give every recorded word, and how many were tried."""
    expected = {own.name: Beats.of(own, frames) for own in pins.outputs}
    ends = {name: np.cumsum(beats.lengths)[:-1] for name, beats in expected.items()}
    actual, wanted = (
        [
            dict(zip(ends, parts, strict=True))
            for parts in zip(*(np.split(words[n], ends[n]) for n in ends), strict=True)
        ]
        for words in (recorded, {name: beats.words for name, beats in expected.items()})
    )
    # Short frames that fail rule most variants out at little cost.
    order = sorted(
        range(len(frames)),
        key=lambda i: (_equal(actual[i], wanted[i]), sum(map(len, frames[i].values()))),
    )

    def fits(variant: Variant) -> bool:
        try:
            return all(_equal(variant.words(pins, frames[i]), actual[i]) for i in order)
        except (InputError, KeyError):
            return False

    tried = [*_of_ports(pins), *_of_iterations(pins.block), *_of_parameters(pins.block)]
    found = [{"kind": own.kind, "text": own.text} for own in tried if fits(own)]
    shifts = list(_shifts(pins, expected, recorded))
    return found + [{"kind": "shift", "text": text} for text in shifts if text], len(tried) + len(
        shifts
    )


def _equal(a: Words, b: Words) -> bool:
    """In `a`, -1 stands for any word."""
    return all(a[n].shape == b[n].shape and ((a[n] == b[n]) | (a[n] < 0)).all() for n in b)


def _streams(block: Block, direction: str) -> list[Any]:
    return [stream for stream in block.streams if stream.direction == direction]


def _shifts(pins: Pins, expected: Mapping[str, Beats], recorded: Words) -> Iterator[str | None]:
    """Data that lags or leads its valid. What stands in at the ends of a frame is unknown."""
    for step, word in ((1, "late"), (-1, "early")):
        moved, fits = [], True
        for own in pins.outputs:
            beats = expected[own.name]
            inner = np.ones(len(beats.words), bool)
            edges = np.cumsum(beats.lengths) - (beats.lengths if step == 1 else 1)
            inner[edges[np.array(beats.lengths) > 0]] = False
            for wire, wanted, actual in zip(
                own.wires, beats.words.T, recorded[own.name].T, strict=True
            ):
                if (wanted != actual).any():
                    moved.append(f"{own.name}.{wire.field or wire.marker}")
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
                streams = [own for own in group if any(w.format.signed for w in own.wires)] or group
                changed = [
                    own.name for own in streams if getattr(own.ports.encoding, name) != value
                ]
                if changed:
                    text = f'its {label} have {name} = "{value}"'
                    yield Variant(
                        kind, text, pins.block, encodings={n: {name: value} for n in changed}
                    )
    for own in outputs:
        for wire in own.wires:
            if wire.bits == 1 and wire.field not in (None, FRAMING) and not wire.lane:
                key = f"{own.name}.{wire.field}"
                yield Variant(
                    "inverted sign", f"{key} is inverted", pins.block, outputs=_changed(key, -1, 1)
                )


def _changed(key: str, factor: int, offset: int, least: int = 0) -> Callable[[Values], Values]:
    return lambda values: {
        **values,
        key: np.maximum(factor * values[key].astype(np.int64) + offset, least),
    }


def _of_iterations(block: Block) -> Iterator[Variant]:
    keys = [key for s in _streams(block, "in") for key in s.keys if key.endswith(".iterations")]
    for key in keys:
        for step in (-2, -1, 1, 2):
            text = f"it runs {abs(step)} {'more' if step > 0 else 'fewer'} than asked for"
            yield Variant("iterations", text, block, _changed(key, 1, step, least=1))
        for count in range(1, _MOST_ITERATIONS + 1):
            text = f"it always runs {count} iterations"
            yield Variant("iterations", text, block, _changed(key, 0, count))


def _of_parameters(block: Block) -> Iterator[Variant]:
    given = block.params.model_dump(mode="json", by_alias=True)
    for kind, path, value in _changes(type(block.params), given, ()):
        for is_fresh in (False, True):
            values = table = copy.deepcopy(given)
            for key in path[:-1]:
                table = table[key]
            if is_fresh:
                for key in _DERIVED:
                    table.pop(key, None)
                table.get("formats", {}).get("metric", {}).pop("overflow", None)
            table[path[-1]] = value
            try:
                other = type(block)(validate(type(block.params), values), block.setup)
            except InputError:
                continue
            shown = f'"{value}"' if isinstance(value, str) else str(value).lower()
            yield Variant(kind, f"it has {'.'.join(path)} = {shown}", other)
            break


def _changes(
    model: Any, given: Mapping[str, Any], path: tuple[str, ...]
) -> Iterator[tuple[str, tuple[str, ...], Any]]:
    """Give the kind, the key and the value of each change of one parameter."""
    if given.keys() == {"format", "rounding", "overflow"}:
        word = Format.parse(given["format"] or "s8/0")
        for bits, fraction in ((-1, 0), (1, 0), (-2, 0), (2, 0), (-3, 0), (-1, -1), (1, 1)):
            if word.bits + bits > 1:
                other = Format(word.bits + bits, word.fraction + fraction, word.signed)
                yield "width", (*path, "format"), str(other)
        for name, modes in (("rounding", Rounding), ("overflow", Overflow)):
            yield from ((name, (*path, name), m) for m in get_args(modes) if m != given[name])
        return
    for name, field in model.model_fields.items():
        value, kinds = given.get(name), [field.annotation, *get_args(field.annotation)]
        nested = [k for k in kinds if isinstance(k, type) and issubclass(k, Params)]
        if nested and isinstance(value, dict):
            yield from _changes(nested[0], value, (*path, name))
        elif name not in _NO_EFFECT:
            choices = [v for k in kinds if get_origin(k) is Literal for v in get_args(k)]
            for other in _BY_NAME.get(name, choices):
                if other != value:
                    yield name if name == "scaling" else "option", (*path, name), other
