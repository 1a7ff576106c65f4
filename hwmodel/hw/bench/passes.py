"""The passes of a co-simulation: which frames each plays, and how the bench treats the design."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Rtl

PowerUp = Literal["zeros", "ones", "random"]

POWER_UPS: tuple[PowerUp, ...] = ("zeros", "ones", "random")
"""In the order of Verilator's numbers for them."""
RANDOM_STATES = 8

_SHORT_HOLD = 40
# Past what a counter of 16 bits holds, or on a slow simulator of 11 bits.
_LONG_HOLD = {True: 67_000, False: 2_100}
_HELD_FRAMES = 10
"""So many frames go through a bench's whole table of holds."""
_SHORT_TAIL = 200
_CANDIDATES = 96
_SHORT_SET_VALUES = 16_384


@dataclass(frozen=True)
class Conditions:
    """How a bench treats the design in one pass."""

    pauses: bool = False
    resets: bool = False
    seed: int = 1
    """Of the pauses and the initial register values."""
    holds: int = 0
    """The cycles for which chosen beats are held up, and for which the drained design idles."""
    power_up: PowerUp = "random"
    draw: int = 0
    """Tells apart the passes of one seed."""
    is_power_up: bool = False
    """Whether the pass is one of those that try the states at power-up."""
    is_strict: bool = False
    """Whether the design's assertions count on Verilator before its first reset is over."""
    tail: int = 10_000
    """The cycles for which surplus beats are watched for, beside four of the longest waits."""

    def options(self) -> dict[str, int]:
        """Return the bench's options, but for the seed and the state at power-up."""
        return {name: int(getattr(self, name)) for name in ("pauses", "resets", "holds", "tail")}

    def remark(self) -> str:
        """Return the words that name these conditions at the end of a failure's message."""
        if self.resets or self.pauses or self.holds:
            kind = (
                "resets" if self.resets else "pauses" if self.pauses else "idling and long stalls"
            )
            return f" (with {kind})"
        return ""


class Pass(NamedTuple):
    """What one run of a bench plays, and how."""

    vectors: VectorSet
    conditions: Conditions


def passes_of(rtl: Rtl, vectors: VectorSet, seed: int, is_quick: bool = True) -> dict[str, Pass]:
    """Return the passes by name. `is_quick` says that the bench is one in HDL on Verilator."""
    holds = 0 if rtl.hook else _SHORT_HOLD
    passes = {
        "full rate": Pass(vectors, Conditions(seed=seed, power_up="zeros", is_strict=True)),
        "pauses": Pass(vectors, Conditions(pauses=True, seed=seed, holds=holds, draw=1)),
    }
    cheap = _cheap_frames(vectors)
    openings = _openings(vectors, cheap)
    if rtl.may_reset:
        first = [0, *[number for number in openings[0] if number][:1]]
        passes["resets"] = Pass(vectors.subset(first), Conditions(resets=True, seed=seed, draw=2))
    if not rtl.hook:
        varied = itertools.cycle([*itertools.chain(*openings)] if settings_of(vectors) else cheap)
        conditions = Conditions(seed=seed, holds=_LONG_HOLD[is_quick], draw=3, tail=_SHORT_TAIL)
        held = vectors.subset(itertools.islice(varied, _HELD_FRAMES))
        passes["idling and long stalls"] = Pass(held, conditions)
    states: dict[str, PowerUp] = {"zeros": "zeros", "ones": "ones"}
    states |= {f"random state {number + 1}": "random" for number in range(RANDOM_STATES)}
    for number, (name, state) in enumerate(states.items()):
        # Frame 0 is the typical one, but may be long.
        more = [0, *_within_budget(vectors, cheap)] if number < 2 else [cheap[number % len(cheap)]]
        frames = [*openings[number % len(openings)], *more]
        conditions = Conditions(
            seed=seed, power_up=state, draw=4 + number, is_power_up=True, tail=_SHORT_TAIL
        )
        passes[f"power-up from {name}"] = Pass(vectors.subset(frames), conditions)
    return passes


def settings_of(vectors: VectorSet) -> dict[str, list[int]]:
    """Return each input that has one value a frame, such as K, with its value in each frame."""
    keys = [key for s in vectors.block.streams if s.direction == "in" for key in s.keys]
    single = [key for key in keys if all(len(frame[key]) == 1 for frame in vectors.frames)]
    if single == keys:
        return {}
    return {key: [int(frame[key][0]) for frame in vectors.frames] for key in single}


def _cheap_frames(vectors: VectorSet) -> list[int]:
    """Return frames whose outputs vary, so that a fault shows in them, the shortest first."""
    block = vectors.block
    keys = [key for s in block.streams if s.direction == "out" for key in s.keys]

    def rank(number: int) -> tuple[bool, int]:
        frame = vectors.frames[number]
        variety = max(len(np.unique(frame[key])) for key in keys)
        return variety < 3, block.patience(frame) + sum(map(len, frame.values()))

    filled = [n for n, frame in enumerate(vectors.frames) if any(len(frame[key]) for key in keys)]
    ranks = {number: rank(number) for number in filled}
    ordered = sorted(filled, key=ranks.__getitem__)
    lively = [number for number in ordered if not ranks[number][0]] or ordered
    # Every setting keeps a frame with another value, however dull or long that is.
    chosen = lively[:_CANDIDATES]
    for values in settings_of(vectors).values():
        if len({values[number] for number in chosen}) == 1:
            chosen += [number for number in ordered if values[number] != values[chosen[0]]][:1]
    return chosen


def _within_budget(vectors: VectorSet, cheap: Sequence[int]) -> list[int]:
    """Return as many cheap frames as a short set has room for. Probes count as values."""
    sizes = itertools.accumulate(sum(map(len, vectors.frames[n].values())) for n in cheap)
    return [n for n, size in zip(cheap, sizes, strict=True) if size <= _SHORT_SET_VALUES]


def _openings(vectors: VectorSet, cheap: Sequence[int]) -> list[tuple[int, int]]:
    """Return pairs of frames to follow a reset: settings change together, and alone, both ways."""
    settings = settings_of(vectors)
    pairs = sorted(itertools.combinations(range(len(cheap)), 2), key=lambda pair: pair[::-1])
    changes = {
        (cheap[a], cheap[b]): {key for key, v in settings.items() if v[cheap[a]] != v[cheap[b]]}
        for a, b in pairs
    }
    if not any(changes.values()):
        return [*itertools.islice(changes, RANDOM_STATES + 2)] or [(cheap[0], cheap[0])]
    chosen = [max(changes, key=lambda pair: len(changes[pair]))]
    for key in settings:
        if changing := [pair for pair in changes if key in changes[pair]]:
            chosen.append(min(changing, key=lambda pair: len(changes[pair])))
    chosen = [*dict.fromkeys(chosen)]
    return [chosen[0], chosen[0][::-1], *chosen[1:], *(pair[::-1] for pair in chosen[1:])]
