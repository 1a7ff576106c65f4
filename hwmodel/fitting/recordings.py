"""What a design gave for some frames, and how far a guess is from that."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hwmodel.errors import InputError
from hwmodel.fitting.guesses import Guess
from hwmodel.hw.bench.failures import RECORDED
from hwmodel.hw.bench.passes import Conditions
from hwmodel.hw.bench.session import Session
from hwmodel.hw.cosimulation import divergence
from hwmodel.hw.cosimulation.agreement import Frame
from hwmodel.hw.cosimulation.recording import recorded_words
from hwmodel.hw.cosimulation.variants import Words, by_frame
from hwmodel.hw.dut.constraints import constants
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Stimulus, Values

_FIRST, _SPREAD = 2, 9
_SHIFTS = (0, 1, 3)


class NotRecordedError(Exception):
    """A design did not give one value for each of the model's, so nothing can be fitted."""


class Recorded(NamedTuple):
    """One frame, as the DUT file's own model has it, and what the design made of it."""

    frame: Values
    words: Words
    probes: Sequence[divergence.Probed] = ()

    def compared(self, guess: Guess) -> Frame:
        """Return the guess's outputs beside the design's."""
        variant = guess.variant
        return variant.compared(guess.pins, variant.results(guess.pins, self.frame), self.words)

    def distance(self, guess: Guess) -> float:
        """Return 0 if the outputs are equal, and else about the mean bits of their errors.

        Probes count too while the outputs differ. A few large errors do not hide many small ones.
        """
        variant = guess.variant
        try:
            results = variant.results(guess.pins, self.frame)
            pairs = [*variant.compared(guess.pins, results, self.words).values()]
        except (InputError, KeyError):
            return np.inf
        if all(np.array_equal(*pair) for pair in pairs):
            return 0.0
        pairs += [probed.compared(guess.block, results) for probed in self.probes]
        return sum(float(np.log2(1 + np.abs(a - b)).mean()) for a, b in pairs if len(a))


def record(session: Session, vectors: VectorSet) -> list[Recorded]:
    """Play some frames at full rate."""
    pins, run = session.pins, session.run(vectors, Conditions(power_up="zeros"), record=True)
    if not (run.failure and run.failure.kind == RECORDED):
        raise NotRecordedError(run.failure.words if run.failure else "the bench recorded nothing")
    words = by_frame(pins, vectors.frames, recorded_words(pins, run))
    probes = divergence.probed(vectors, pins.rtl, run.captured)
    return [*map(Recorded, vectors.frames, words, probes)]


def isolating(pins: Pins, vectors: VectorSet) -> VectorSet:
    """Return frames in which few parameters act at once.

    After one iteration an error has not spread. Small inputs saturate nothing, so they show the
    rounding and the scaling alone, and large ones then show the word lengths.
    """
    count = len(vectors.frames)
    chosen = dict.fromkeys(
        [*range(min(_FIRST, count)), *np.linspace(0, count - 1, _SPREAD, dtype=int)]
    )
    frames = [frame for number in chosen for frame in _simplified(pins, vectors.frames[number])]
    return VectorSet.from_stimuli(pins.block, [Stimulus("isolating", frame) for frame in frames])


def _simplified(pins: Pins, frame: Values) -> Iterator[Values]:
    block, held = pins.block, constants(pins.rtl)
    counts = [key for key in block.variations.counts if key not in held]
    soft = [
        key
        for stream in block.streams
        if stream.direction == "in"
        for key, format in zip(stream.keys, stream.fields.values(), strict=True)
        if key not in held and len(frame[key]) > 1 and format.bits > 2
    ]
    for iterations, shift in itertools.product((1, 2) if counts else (1,), _SHIFTS):
        if iterations == 1 or not shift:
            simpler = {key: np.full_like(frame[key], iterations) for key in counts}
            simpler |= {key: np.trunc(frame[key] / 2**shift).astype(np.int64) for key in soft}
            try:
                VectorSet.from_stimuli(block, [Stimulus("", {**frame, **simpler})])
            except InputError:
                # What looked like soft values were settings.
                continue
            yield {**frame, **simpler}
