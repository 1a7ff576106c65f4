"""Make a failing stimulus as small as a budget of runs allows."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from hwmodel.errors import InputError
from hwmodel.hw.dut.constraints import beyond_design
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Stimulus, Values

_SMALLER_FRAMES = 8
_FINEST_PARTS = 16


class Shrinker:
    """Keeps the smallest frames on which `fails` holds."""

    def __init__(self, pins: Pins, fails: Callable[[VectorSet], bool], runs: int) -> None:
        self._pins, self._fails, self._runs = pins, fails, runs
        self._inputs = [stream for stream in pins.block.streams if stream.direction == "in"]

    def shrink(self, vectors: VectorSet, frame: int) -> VectorSet:
        """Return one frame if any fails alone, and else some that lead up to `frame`."""
        sizes = [sum(map(len, candidate.values())) for candidate in vectors.frames]
        smaller = sorted(
            (i for i in range(len(sizes)) if sizes[i] < sizes[frame]), key=sizes.__getitem__
        )
        # The very smallest are often too simple to fail, so later ones lie ever further apart.
        places = np.unique(np.geomspace(1, len(smaller) or 1, _SMALLER_FRAMES).astype(int)) - 1
        for candidate in [*(smaller[i] for i in places[: min(len(smaller), self._runs)]), frame]:
            if self._holds(best := vectors.subset([candidate])):
                break
        else:
            pair = vectors.subset([frame - 1, frame])
            return pair if frame > 1 and self._holds(pair) else vectors.subset(range(frame + 1))
        for simpler in (self._counted_down, self._cut):
            while smaller_set := next(
                filter(None, (self._tried(best, c) for c in simpler(best.frames[0]))), None
            ):
                best = smaller_set
        parts = 1
        while parts <= _FINEST_PARTS and self._runs > 0:
            for part in range(parts):
                for inputs in self._cleared(best.frames[0], part, parts):
                    best = self._tried(best, inputs) or best
            parts *= 2
        return best

    def _holds(self, vectors: VectorSet) -> bool:
        self._runs -= 1
        return self._fails(vectors)

    def _tried(self, best: VectorSet, changes: Values) -> VectorSet | None:
        inputs = {**best.frames[0], **changes}
        if self._runs > 0 and not beyond_design(self._pins, [inputs]):
            # A block refuses what is no legal frame.
            with contextlib.suppress(InputError):
                label = f"shrunk: {best.labels[0].removeprefix('shrunk: ')}"
                smaller = VectorSet.from_stimuli(best.block, [Stimulus(label, inputs)])
                return smaller if self._holds(smaller) else None
        return None

    def _counted_down(self, frame: Values) -> Iterator[Values]:
        for key in (key for s in self._inputs for key in s.keys if key.endswith(".iterations")):
            count = int(frame[key][0])
            yield from (
                {key: np.array([n])} for n in sorted({1, count // 2, count - 1}) if 0 < n < count
            )

    def _cut(self, frame: Values) -> Iterator[Values]:
        """Halves of the long streams, with any count of their beats made to suit."""
        long = [key for s in self._inputs for key in s.keys if len(frame[key]) > 1]
        beats = max((len(frame[key]) for key in long), default=0)
        for part in (slice(beats // 2), slice(beats // 2, beats)) if long else ():
            lost = beats - len(range(beats)[part])
            counts = {k: frame[k] - lost for s in self._inputs for k in s.keys if k.endswith(".k")}
            yield {key: frame[key][part] for key in long} | counts

    def _cleared(self, frame: Values, part: int, parts: int) -> Iterator[Values]:
        changes = {}
        for key in (key for s in self._inputs for key in s.keys if len(frame[key]) > 1):
            values = changes[key] = frame[key].copy()
            values[len(values) * part // parts : len(values) * (part + 1) // parts] = 0
        if any((frame[key] != values).any() for key, values in changes.items()):
            yield changes
