"""Stimuli that a design can take: it may have constants, or lack the most negative code."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hwmodel.errors import InputError
from hwmodel.hw.dut import encoding
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Block, Rtl, Stimulus, StimulusRequest, Values

# Hard decisions hide most faults, so they get more frames.
_FOR_HARD_OUTPUTS = 8


def constants(rtl: Rtl) -> dict[str, int]:
    """Return the inputs that the design has no port for, by key."""
    return {
        f"{s}.{name}": v for s, ports in rtl.streams.items() for name, v in ports.constants.items()
    }


def request_for(block: Block, rtl: Rtl, seed: int, frames: int | None = None) -> StimulusRequest:
    """Return what to ask of a block for a design."""
    soft = not Pins(block, rtl).left_out
    for key, value in constants(rtl).items():
        name = key.partition(".")[2]
        if (modelled := getattr(block.params, name, value)) != value:
            raise InputError(
                f"the design's constant {key} is {value}, but the model's {name} is {modelled}."
            )
    usual = StimulusRequest().frames * (1 if soft else _FOR_HARD_OUTPUTS)
    return StimulusRequest(seed, usual if frames is None else frames, constants(rtl), not soft)


def takes(rtl: Rtl, inputs: Values) -> bool:
    """Tell whether a frame has the design's constants."""
    return all((np.asarray(inputs[key]) == value).all() for key, value in constants(rtl).items())


def constrained_stimuli(pins: Pins, stimuli: Iterable[Stimulus]) -> Iterator[Stimulus]:
    """Leave out what the design cannot take, and raise codes that it cannot express."""
    lowest = {
        f"{stream.name}.{name}": encoding.lowest_code(
            stream.stream.fields[name], stream.ports.encoding
        )
        for stream in (*pins.inputs, *pins.sides)
        for name in stream.fields
    }
    for stimulus in stimuli:
        given = stimulus.inputs
        low = [key for key, least in lowest.items() if np.min(given[key], initial=0) < least]
        if takes(pins.rtl, given):
            raised = {key: np.maximum(given[key], lowest[key]) for key in low}
            yield Stimulus(stimulus.label, {**given, **raised}) if low else stimulus


class Constrained(NamedTuple):
    """A set that a design can take."""

    vectors: VectorSet
    notes: list[str]
    untried: list[str]
    """What the design is not put to, although a user may well expect it."""


def constrained(vectors: VectorSet, pins: Pins) -> Constrained:
    """Leave out or change the frames that a design cannot take."""
    given = [Stimulus(*pair) for pair in zip(vectors.labels, vectors.frames, strict=True)]
    kept = list(constrained_stimuli(pins, given))
    changed = len({*map(id, kept)} - {*map(id, given)})
    if not kept:
        raise InputError(f"no frame has the design's constants: {constants(pins.rtl)}.")
    notes, untried = [], []
    if changed:
        notes.append("The design has no word for the most negative code, so inputs stop one above.")
    if dropped := len(given) - len(kept):
        untried.append(f"{dropped} frames lack the design's constants, and were left out")
    if not pins.may_stall and any(stream.ports.ready for stream in pins.outputs):
        untried.append("an input has no ready, so back-pressure was not tried")
    if changed or dropped:
        vectors = VectorSet.from_stimuli(vectors.block, kept, vectors.seed)
    return Constrained(vectors, notes, untried)


def limits_of(fixed: Mapping[str, int], untried: list[str], not_compared: list[str]) -> list[str]:
    """Return what a pass does not show."""
    limits = [*(f"only for {key} = {value}" for key, value in fixed.items()), *untried]
    unchecked = f"this is not bit-true, as {', '.join(not_compared)} went unchecked"
    return limits + [unchecked] * bool(not_compared)
