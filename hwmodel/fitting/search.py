"""Finds the guess that gives every value of a recording."""

import itertools
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hwmodel.fitting.guesses import Guess, Step
from hwmodel.fitting.recordings import Recorded

_SAMPLE = 10
_ADDED = 3
_DETOURS = 12
_WORTHWHILE = 0.95


class Scored(NamedTuple):
    """A guess, and its distance from the sample."""

    distance: float
    guess: Guess


class Search:
    """Descends on a sample of the frames, and adds each frame that proves a guess wrong.

    A descent changes one parameter at a time. Where that stalls, it descends again from detours:
    with one of its changes taken back, with one of those that do least harm, or from the start
    with another first step.
    """

    def __init__(self, seconds: float) -> None:
        self.tried = 0
        self.recorded: list[Recorded] = []
        self._sample: list[Recorded] = []
        self._end = time.monotonic() + seconds

    @property
    def is_late(self) -> bool:
        """Whether its time is up."""
        return time.monotonic() > self._end

    def start(self, recorded: Sequence[Recorded]) -> None:
        """Take the frames that a guess must explain, the simplest first."""
        self.recorded, self._sample = [*recorded], []

    def wrong_frames(self, guess: Guess) -> Iterator[Recorded]:
        """Give the frames that a guess does not explain."""
        return (frame for frame in self.recorded if frame.distance(guess))

    def explains(self, guess: Guess) -> bool:
        """Tell whether a guess gives every recorded value."""
        self.tried += 1
        if any(frame.distance(guess) for frame in self._sample):
            return False
        # A frame that has told two guesses apart is likely to do so again.
        wrong = [*itertools.islice(self.wrong_frames(guess), 1)]
        self._sample += wrong
        return not wrong

    def nearest(self, guess: Guess) -> Guess:
        """Return a guess that explains every frame, or else the nearest that was found."""
        while wrong := [*self.wrong_frames(guess)]:
            count = _ADDED if self._sample else _SAMPLE
            self._sample += wrong[:: math.ceil(len(wrong) / count)]
            distance, guess = self._explore(self._scored(guess) or Scored(math.inf, guess))
            if distance:
                break
        return guess

    def simplest(self, guess: Guess, start: Guess) -> Guess:
        """Take back every change since `start` that explains nothing."""
        while True:
            back = start.differences(guess)
            subsets = (keys for size in (1, 2, 3) for keys in itertools.combinations(back, size))
            others = (guess.after({key: back[key] for key in keys}) for keys in subsets)
            nearer = (g for g in others if g and len(g.differences(start)) < len(back))
            if (simpler := next(filter(self.explains, nearer), None)) is None:
                return guess
            guess = simpler

    def equivalents(self, guess: Guess) -> dict[str, list[Any]]:
        """Return, by key, each other value with which a guess still explains every frame."""
        same: dict[str, list[Any]] = {}
        for step in itertools.chain(*guess.steps().values()):
            key, (value, *more) = ", ".join(step), step.values()
            # Streams may all change in one way. Other steps of several keys repeat their parts.
            if any(other != value for other in more) or value in same.get(key, ()):
                continue
            if (other := guess.after(step)) and other.differences(guess) and self.explains(other):
                same.setdefault(key, []).append(value)
        return same

    def _explore(self, start: Scored) -> Scored:
        best = self._descend(start)
        # Wrong changes can make up for each other. A new start leaves them all behind.
        restarts = self._neighbours(start)
        while best.distance:
            pairs = itertools.zip_longest(restarts, self._detours(best, start))
            ends = (
                self._descend(at, held)
                for held, at in filter(None, itertools.chain.from_iterable(pairs))
            )
            if (nearer := next((e for e in ends if e.distance < best.distance), None)) is None:
                break
            best = self._descend(nearer)
        return best

    def _descend(self, at: Scored, held: str = "") -> Scored:
        """Take steps outside the group `held` while they help."""
        while at.distance and not self.is_late:
            bound = at.distance
            groups = {g: steps for g, steps in at.guess.steps().items() if g != held}
            gains: list[tuple[float, Step]] = []
            for steps in groups.values():
                nearest = bound
                for step in steps:
                    scored = self._scored(at.guess.after(step), nearest)
                    if scored and not scored.distance:
                        return scored
                    if scored and scored.distance < nearest:
                        nearest, best = scored.distance, step
                gains += [(nearest, best)] if nearest < bound else []
            before = at
            for _, step in sorted(gains, key=lambda gain: gain[0]):
                # Beside a large error, nearly any change can seem to help a little.
                needed = at.distance * (1 if at is before else _WORTHWHILE)
                at = self._scored(at.guess.after(step), needed) or at
            if at is before:
                break
        return at

    def _detours(self, at: Scored, start: Scored) -> Iterator[tuple[str, Scored]]:
        """Take back each change, and then give the nearest neighbours, with the group to hold."""
        back = start.guess.differences(at.guess)
        undone = (self._scored(at.guess.after({key: value})) for key, value in back.items())
        # A change that seemed to matter most may stand in the way of the right one.
        for scored in sorted(filter(None, undone), key=lambda scored: -scored.distance):
            if scored.distance != at.distance:
                yield "", scored
        yield from self._neighbours(at)

    def _neighbours(self, at: Scored) -> Iterator[tuple[str, Scored]]:
        """Give the nearest guesses that have other outputs, each group's best first."""
        ranked = []
        for group, steps in at.guess.steps().items():
            scores = filter(None, (self._scored(at.guess.after(step)) for step in steps))
            distinct = {s.distance: s for s in scores if s.distance != at.distance}
            ranked += [(d * (4 + n), group, distinct[d]) for n, d in enumerate(sorted(distinct))]
        ranked.sort(key=lambda entry: entry[0])
        yield from ((group, scored) for _, group, scored in ranked[:_DETOURS])

    def _scored(self, guess: Guess | None, bound: float = math.inf) -> Scored | None:
        """Add up the sample's distances, unless they reach a bound or the time is up."""
        if guess is None or self.is_late:
            return None
        self.tried += 1
        total = 0.0
        for frame in self._sample:
            if (total := total + frame.distance(guess)) >= bound:
                return None
        return Scored(total, guess)
