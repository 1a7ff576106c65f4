"""Single episodes of an experiment, simulated again."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel.interfaces import Arithmetic, Link, Record
from hwmodel.sim import Experiment
from hwmodel.sim.counts import Columns
from hwmodel.sim.replay import Place, Replayer

Episodes = NDArray[np.int64]
"""Rising indices. Where frames are independent, an episode is a frame."""


class Rerun:
    """An experiment, ready to run single episodes in this process."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self._links = experiment, dict[str, Link]()

    def link(self, arithmetic: Arithmetic) -> Link:
        """Return the experiment's link in one arithmetic."""
        if arithmetic not in self._links:
            self._links[arithmetic] = self.experiment.build_link(arithmetic)
        return self._links[arithmetic]

    def episodes_of(self, frames: ArrayLike) -> Episodes:
        """Return the episodes that hold some frames."""
        return np.unique(np.asarray(frames, np.int64) // self.link("fixed").episode_frames)

    def columns(
        self,
        arithmetic: Arithmetic,
        value: float,
        episodes: Episodes,
        at: float | None = None,
        tap: Callable[[Record], None] | None = None,
    ) -> Columns:
        """Simulate episodes of the point at `value`. `at` scales their noise to another SNR."""
        replayer = Replayer(Place(self.experiment, arithmetic, value), self.link(arithmetic))
        return replayer.columns(replayer.frames_of(episodes), at, tap)

    def failing(
        self, arithmetic: Arithmetic, value: float, episodes: Episodes, at: float
    ) -> Episodes:
        """Return those of some episodes in which a frame fails, with their noise scaled to `at`."""
        if not len(episodes):
            return episodes
        errors = self.columns(arithmetic, value, episodes, at)["frame_errors"]
        return episodes[errors.reshape(len(episodes), -1).any(axis=1)]
