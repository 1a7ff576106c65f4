"""Frames of a stored point, simulated again to see whether they still end as they did."""

import functools
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import SaturationWarning
from hwmodel.interfaces import Arithmetic, Batch, Link, Record
from hwmodel.kernels import Draws
from hwmodel.sim.counts import Columns, Counts
from hwmodel.sim.experiment import Experiment
from hwmodel.sim.worker import MAX_PIECE_FRAMES, columns_of, joined, sums_of, whole_episodes
from hwmodel.stats.estimates import FOLDS

Frames = NDArray[np.int64]

_FAILED_EPISODES = 8
"""The fewest that a sample has, if so many failed."""


class Place(NamedTuple):
    """One point of an experiment."""

    experiment: Experiment
    arithmetic: Arithmetic
    value: float

    def __str__(self) -> str:
        return f"{self.arithmetic}, {self.experiment.sweep_key} = {self.value:g}"


class Replayer:
    """Simulates chosen episodes of one point in this process."""

    def __init__(self, place: Place, link: Link) -> None:
        self._place, self._link = place, link
        self.batch = whole_episodes(link, link.batch_frames)
        """How many frames it simulates at once."""

    def columns(
        self, frames: Frames, at: float | None = None, tap: Callable[[Record], None] | None = None
    ) -> Columns:
        """Return what happens to each frame of some whole episodes.

        `at` is another sweep value, to which their noise is scaled.
        """
        experiment, _, value = self._place
        batches = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SaturationWarning)
            for first in range(0, len(frames), self.batch):
                draws = Draws(experiment.document.seed, value, frames[first : first + self.batch])
                batch = Batch(experiment.sweep_key, value if at is None else at, draws, tap=tap)
                batches.append(columns_of(self._link, batch))
        return joined(batches)

    def sums(self, frames: int) -> dict[str, int]:
        """Return the sums over the first frames."""
        return sums_of(self.columns(np.arange(frames)))

    def recount(self, frames: int) -> Counts:
        """Count the first frames as a run does."""
        episode = self._link.episode_frames
        step = whole_episodes(self._link, MAX_PIECE_FRAMES)

        def count_from(counts: Counts, start: int) -> Counts:
            columns = self.columns(np.arange(start, min(start + step, frames)))
            return counts.plus(columns, frames + 1, episode)

        return functools.reduce(count_from, range(0, frames, step), Counts())

    def frame_changes(self, counts: Counts, batches: int) -> Iterator[str]:
        """Describe the frames that end otherwise, among the first, the last and some failed ones.

        Each of the three groups fills so many batches.
        """
        episode, failed = self._link.episode_frames, np.array(counts.failed_frames, np.int64)
        is_listed = len(failed) == counts.frame_errors
        known = counts.frames // episode if is_listed else int(failed[-1]) // episode
        size, failing = batches * self.batch // episode, np.unique(failed // episode)
        spread = failing[:: max(len(failing) // max(size, _FAILED_EPISODES), 1)]
        chosen = np.unique(np.r_[0:size, known - size : known, spread])
        frames = self.frames_of(chosen[(chosen >= 0) & (chosen < known)])
        if not len(frames):
            return
        columns = self.columns(frames)
        stored = dict(zip(counts.failed_frames, counts.failed_bit_errors, strict=True))
        outcomes = zip(frames, columns["frame_errors"], columns["bit_errors"], strict=True)
        for frame, fails, bit_errors in outcomes:
            before, now = stored.get(int(frame)), int(bit_errors) if fails else None
            if before != now:
                yield f"frame {frame} had {_errors(before)} and now has {_errors(now)}"

    def fold_changes(self, counts: Counts) -> Iterator[str]:
        """Describe the sums over every 32nd episode that differ."""
        frames = self.frames_of(np.arange(0, counts.frames // self._link.episode_frames, FOLDS))
        stored = {name: sums[0] for name, sums in counts.folds.items()}
        return sum_changes(stored, sums_of(self.columns(frames)))

    def frames_of(self, episodes: Frames) -> Frames:
        """Return the frames of some episodes."""
        size = self._link.episode_frames
        return (episodes[:, None] * size + np.arange(size)).ravel()


def sum_changes(stored: Mapping[str, int], now: Mapping[str, int]) -> Iterator[str]:
    """Describe the stored sums that differ. A link may leave out a count that is 0."""
    for name, before in stored.items():
        if before != now.get(name, 0):
            counter = name.removeprefix("counts.")
            yield f"a sample had {counter} = {before} and now has {now.get(name, 0)}"


def _errors(bit_errors: int | None) -> str:
    return "no error" if bit_errors is None else f"{bit_errors} bit errors"
