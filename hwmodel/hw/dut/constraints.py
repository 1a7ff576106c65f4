"""Stimuli that a design can take: it may have constants and limits, or lack a tail or a code."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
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


def upper_limits(rtl: Rtl) -> dict[str, int]:
    """Return the largest values that the design takes for some inputs, by key."""
    return {
        f"{s}.{name}": v for s, ports in rtl.streams.items() for name, v in ports.limits.items()
    }


def beyond_limits(block: Block, rtl: Rtl) -> str | None:
    """Say if a parameter of the model is above the design's limit on the input of that name."""
    for key, most in upper_limits(rtl).items():
        name = key.partition(".")[2]
        if isinstance(value := getattr(block.params, name, None), int) and value > most:
            return f"the design takes {key} up to {most}, but the model's {name} is {value}"
    return None


def beyond_design(pins: Pins, frames: Sequence[Values]) -> str | None:
    """Say what a link's frames need that the design lacks.

    A tail that it drops counts, unless its own curve judges it, or some frames all have 0 there.
    """
    rtl = pins.rtl
    for inputs in frames:
        if not _has_constants(rtl, inputs):
            return f"the link needs other values than the design's constants {constants(rtl)}"
        if over := _over(rtl, inputs):
            key, most = over.popitem()
            return f"the link needs {key} = {np.max(inputs[key])}, above the design's limit, {most}"
    dropping = [stream.name for stream in pins.inputs if stream.dropped]
    is_sent = not frames or any(_filled_tails(pins, inputs) for inputs in frames)
    if dropping and rtl.compare != "loss" and is_sent:
        return (
            f"the link sends a tail on {dropping[0]}, which the design does not take. "
            'With compare = "loss", its curve shows what that costs'
        )
    return None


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
    """Tell whether a frame has the design's constants, and is within its limits."""
    return _has_constants(rtl, inputs) and not _over(rtl, inputs)


def _has_constants(rtl: Rtl, inputs: Values) -> bool:
    return all((np.asarray(inputs[key]) == value).all() for key, value in constants(rtl).items())


def _over(rtl: Rtl, inputs: Values) -> dict[str, int]:
    limits = upper_limits(rtl)
    return {key: most for key, most in limits.items() if np.max(inputs[key], initial=0) > most}


def _filled_tails(pins: Pins, inputs: Values) -> dict[str, int]:
    """Return the inputs that are not 0 in beats that the design drops, with how many it drops."""
    dropped = {key: s.dropped for s in pins.inputs if s.dropped for key in s.stream.keys}
    return {key: beats for key, beats in dropped.items() if np.any(inputs[key][-beats:])}


def own_stimuli(pins: Pins, stimuli: Iterable[Stimulus]) -> Iterator[Stimulus]:
    """Suit a block's own stimuli to a design. Counts above its limits are cut to them."""

    def cut(stimulus: Stimulus) -> Stimulus:
        given, counts = stimulus.inputs, pins.block.variations.counts
        over = {key: most for key, most in _over(pins.rtl, given).items() if key in counts}
        fewer = {key: np.minimum(given[key], most) for key, most in over.items()}
        return (
            Stimulus(f"{stimulus.label}, cut to its limit", {**given, **fewer})
            if over
            else stimulus
        )

    return constrained_stimuli(pins, map(cut, stimuli))


def constrained_stimuli(pins: Pins, stimuli: Iterable[Stimulus]) -> Iterator[Stimulus]:
    """Leave out what the design cannot take, raise codes that it lacks, and clear tails."""
    lowest = {
        f"{stream.name}.{name}": encoding.lowest_code(
            stream.stream.fields[name], stream.ports.encoding
        )
        for stream in (*pins.inputs, *pins.sides)
        for name in stream.fields
    }
    for stimulus in stimuli:
        given = dict(stimulus.inputs)
        for key, least in lowest.items():
            if np.min(given[key], initial=0) < least:
                given[key] = np.maximum(given[key], least)
        for key, beats in _filled_tails(pins, given).items():
            given[key] = np.concatenate([given[key][:-beats], np.zeros(beats, np.int64)])
        if takes(pins.rtl, given):
            is_same = all(given[key] is values for key, values in stimulus.inputs.items())
            yield stimulus if is_same else Stimulus(stimulus.label, given)


class Constrained(NamedTuple):
    """A set that a design can take."""

    vectors: VectorSet
    notes: list[str]
    untried: list[str]
    """What the design is not put to, although a user may well expect it."""


def constrained(vectors: VectorSet, pins: Pins) -> Constrained:
    """Leave out or change the frames that a design cannot take."""
    given = [Stimulus(*pair) for pair in zip(vectors.labels, vectors.frames, strict=True)]
    rtl, limits = pins.rtl, upper_limits(pins.rtl)
    kept = list(constrained_stimuli(pins, given))
    changed = len({*map(id, kept)} - {*map(id, given)})
    held = "constants" + " or limits" * bool(limits)
    if not kept:
        raise InputError(f"no frame has the design's {held}: {constants(rtl) | limits}.")
    notes, untried = [], [*_left_untested(pins, kept)]
    if changed and not any(stream.dropped for stream in pins.inputs):
        notes.append("The design has no word for the most negative code, so inputs stop one above.")
    if dropped := len(given) - len(kept):
        untried.append(f"{dropped} frames lack the design's {held}, and were left out")
    if not pins.may_stall and any(stream.ports.ready for stream in pins.outputs):
        untried.append("an input has no ready, so back-pressure was not tried")
    if changed or dropped:
        vectors = VectorSet.from_stimuli(vectors.block, kept, vectors.seed)
    return Constrained(vectors, notes, untried)


def _left_untested(pins: Pins, played: Sequence[Stimulus]) -> Iterator[str]:
    for key in upper_limits(pins.rtl):
        most = max(np.max(stimulus.inputs[key], initial=0) for stimulus in played)
        yield f"only for {key} up to {most}"
    for stream in pins.inputs:
        if stream.dropped:
            yield (
                f"the design takes no tail on {stream.name}, so the last {stream.dropped} "
                "beats of each frame counted as 0, and no real tail was tried"
            )
    if pins.rtl.bus:
        yield "the bus had one access at a time, of a whole word, and only to the listed registers"
    for stream in pins.streams:
        registers = (pins.registers[wire.port] for wire in stream.wires if stream.via == "bus")
        if stream.drives_address or any(register.stride for register in registers):
            yield f"the addresses of {stream.name} came only in rising order"
    if len(pins.rtl.all_clocks) > 1:
        yield "metastability is not simulated, so a missing synchroniser would not show"


def limits_of(fixed: Mapping[str, int], untried: list[str], not_compared: list[str]) -> list[str]:
    """Return what a pass does not show."""
    limits = [*(f"only for {key} = {value}" for key, value in fixed.items()), *untried]
    unchecked = f"this is not bit-true, as {', '.join(not_compared)} went unchecked"
    return limits + [unchecked] * bool(not_compared)
