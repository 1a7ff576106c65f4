"""A guess at what a design does, and the steps from one guess to the next.

Every step is a change of the DUT file, by a dotted key such as `model.window` or `streams.in.sign`.
"""

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hwmodel.files import dotted
from hwmodel.fixed import Format
from hwmodel.hw.cosimulation.changes import FORMAT, changed, choices_of, values_of
from hwmodel.hw.cosimulation.variants import ENCODINGS, MOST_ITERATIONS, Variant, number_streams
from hwmodel.hw.dut.constraints import constants
from hwmodel.hw.dut.pins import Pins
from hwmodel.interfaces import Block

Step = Mapping[str, Any]

MODEL = "model."
_WORD_STEPS = (
    *((bits, 0) for bits in (-1, 1, -2, 2, -3, 3, -4, 4)),
    *((bits, fraction) for fraction in (-1, 1, -2, 2) for bits in (0, fraction)),
)
_FINE_STEPS = (1 / 32, 1 / 16, 1 / 8, 1 / 4)


@dataclass(frozen=True, eq=False)
class Guess:
    """A model, and a reading of the design's ports."""

    pins: Pins
    """As the DUT file describes them."""
    block: Block
    ports: Mapping[str, Any] = field(default_factory=dict)
    """The keys under `streams` that differ from the file's."""

    @functools.cached_property
    def settings(self) -> dict[str, Any]:
        """Every key that a step can change, with its value."""
        return dict(dotted(values_of(self.block), at=MODEL)) | _stated(self.pins) | {**self.ports}

    @functools.cached_property
    def variant(self) -> Variant:
        """The same, in the form that can be compared with a recording."""
        encodings: dict[str, dict[str, Any]] = {}
        counts = {}
        for key, value in self.ports.items():
            _, stream, *rest = key.split(".")
            if rest[0] == "constants":
                counts[f"{stream}.{rest[1]}"] = value
            else:
                encodings.setdefault(stream, {})[rest[0]] = value

        def inputs(frame: Mapping[str, Any]) -> dict[str, Any]:
            return {**frame, **{key: np.full_like(frame[key], n) for key, n in counts.items()}}

        return Variant("", "", self.block, inputs, encodings)

    def after(self, step: Step) -> "Guess | None":
        """Return the guess with some changes, unless the block refuses them or its ports change."""
        of_model = {key.removeprefix(MODEL): v for key, v in step.items() if key.startswith(MODEL)}
        block = changed(self.block, of_model) if of_model else self.block
        if block is None or port_widths(block) != port_widths(self.block):
            return None
        stated = _stated(self.pins)
        ports = {**self.ports, **{key: value for key, value in step.items() if key in stated}}
        differing = {key: value for key, value in ports.items() if value != stated[key]}
        return dataclasses.replace(self, block=block, ports=differing)

    def differences(self, other: "Guess") -> dict[str, Any]:
        """Return the step that leads from another guess to this one."""
        keys = dict.fromkeys([*self.settings, *other.settings])
        return {
            k: self.settings.get(k) for k in keys if self.settings.get(k) != other.settings.get(k)
        }

    def steps(self) -> dict[str, list[Step]]:
        """Return the steps that may be tried, in groups of which at most one step is right."""
        groups = dict(self._port_steps())
        choices = choices_of(self.block, _WORD_STEPS)
        formats = {key: self._format(key) for key in choices if key.rpartition(".")[2] == FORMAT}
        groups |= {MODEL + key: self._value_steps(key, values) for key, values in choices.items()}
        self._pair_with_dependents(groups)
        self._add_format_steps(groups, formats)
        return groups

    def _value_steps(self, key: str, values: list[Any]) -> list[Step]:
        """Try a parameter's choices, and for a listed number its neighbours too."""
        now = self.settings[MODEL + key]
        if self.block.variations.values.get(key) and isinstance(now, int | float):
            sizes = (1, 2) if isinstance(now, int) else _FINE_STEPS
            values = [*values, *(now + sign * size for size in sizes for sign in (-1, 1))]
        return [{MODEL + key: value} for value in _distinct(values)]

    def _pair_with_dependents(self, groups: dict[str, list[Step]]) -> None:
        """A rule may only show its worth with the right value of a parameter that it turns on."""
        for key, dependents in self.block.variations.resets.items():
            idle = [MODEL + k for k in dependents if self.settings.get(MODEL + k, "") is None]
            turned_on = [step for name in idle for step in groups.get(name, ())]
            groups.get(MODEL + key, []).extend(
                [{**step, **more} for step in groups.get(MODEL + key, ()) for more in turned_on]
            )

    def _add_format_steps(
        self, groups: dict[str, list[Step]], formats: dict[str, Format | None]
    ) -> None:
        for key, word in formats.items():
            # A signal's rounding only starts to act when it loses fractional bits.
            coarser = [
                step
                for step in groups[MODEL + key]
                if word and Format.parse(step[MODEL + key]).fraction < word.fraction
            ]
            roundings = groups[MODEL + key.removesuffix(FORMAT) + "rounding"]
            groups[MODEL + key] += [{**step, **mode} for step in coarser for mode in roundings]
        for key in _input_format(self.pins.block):
            # Only the distances between binary points show, unless the model has constants.
            del groups[MODEL + key]
        groups["binary points"] = [
            {
                MODEL + key: str(dataclasses.replace(word, fraction=word.fraction + shift))
                for key, word in formats.items()
                if word
            }
            for shift in (-1, 1, -2, 2)
        ]

    def _format(self, key: str) -> Format | None:
        text = self.settings[MODEL + key]
        return Format.parse(text) if text else None

    def _port_steps(self) -> Iterator[tuple[str, list[Step]]]:
        is_packed = any(bus.ports.per_beat > 1 for bus in self.pins.streams)
        for name, values in ENCODINGS.items():
            if name == "beat_order" and not is_packed:
                continue
            steps: list[Step] = [
                {f"streams.{bus.name}.{name}": value for bus in streams}
                for value, streams in itertools.product(values, number_streams(self.pins).values())
            ]
            yield name, [step for step in steps if not step.items() <= self.settings.items()]
        for key in constants(self.pins.rtl).keys() & self.block.variations.counts:
            stream, name = key.split(".")
            keys = [f"streams.{stream}.constants.{name}", *{MODEL + name} & self.settings.keys()]
            counts = {*range(1, 2 * MOST_ITERATIONS + 1)} - {self.settings[keys[0]]}
            yield key, [dict.fromkeys(keys, count) for count in sorted(counts)]


def port_widths(block: Block) -> dict[str, int]:
    """Return the bits of each input and output, by key."""
    return {
        key: format.bits
        for stream in block.streams
        if stream.direction != "probe"
        for key, format in zip(stream.keys, stream.fields.values(), strict=True)
    }


def carriers(block: Block) -> dict[str, set[str]]:
    """Return, for the key of each format, the inputs and outputs that have that format."""
    before, carried = port_widths(block), {}
    for key, formats in choices_of(block, ((1, 0), (-1, 0))).items():
        others = (changed(block, {key: format}) for format in formats)
        if key.rpartition(".")[2] == FORMAT and (other := next(filter(None, others), None)):
            after = port_widths(other)
            carried[key] = {name for name in before if after.get(name) != before[name]}
    return carried


@functools.lru_cache(maxsize=4)
def _input_format(block: Block) -> list[str]:
    """Return the key of the first input's format, if it has one."""
    inputs = {key for stream in block.streams if stream.direction == "in" for key in stream.keys}
    return [key for key, fields in carriers(block).items() if fields & inputs][:1]


@functools.lru_cache(maxsize=4)
def _stated(pins: Pins) -> dict[str, Any]:
    """Return what the DUT file says of each stream's numbers and constants."""
    tables = {
        name: {**vars(ports.encoding), "constants": ports.constants}
        for name, ports in pins.rtl.streams.items()
    }
    return dict(dotted(tables, at="streams."))


def _distinct(values: list[Any]) -> list[Any]:
    return [value for place, value in enumerate(values) if value not in values[:place]]
