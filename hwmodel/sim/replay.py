"""Frames of a stored point, simulated again to see whether they still end as they did."""

from collections.abc import Iterator, Mapping

import numpy as np

from hwmodel.sim.counts import Counts
from hwmodel.sim.frames import Simulator, sums_of
from hwmodel.stats.estimates import FOLDS

_FAILED_EPISODES = 8
"""The fewest that a sample has, if so many failed."""


def first_sums(simulator: Simulator, value: float, frames: int) -> dict[str, int]:
    """Return the sums over the first frames of a point."""
    return sums_of(simulator.columns(value, np.arange(frames)))


def frame_changes(
    simulator: Simulator, value: float, counts: Counts, batches: int
) -> Iterator[str]:
    """Describe the frames that end differently, among the first, the last and some failed ones.

    Each of the three groups fills so many batches.
    """
    episode, failing = simulator.link.episode_frames, simulator.episodes_of(counts.failed_frames)
    is_listed = len(counts.failed_frames) == counts.frame_errors
    known = counts.frames // episode if is_listed else int(failing[-1])
    size = batches * simulator.batch_frames // episode
    spread = failing[:: max(len(failing) // max(size, _FAILED_EPISODES), 1)]
    chosen = np.unique(np.r_[0:size, known - size : known, spread])
    frames = simulator.frames_of(chosen[(chosen >= 0) & (chosen < known)])
    if not len(frames):
        return
    columns = simulator.columns(value, frames)
    stored = dict(zip(counts.failed_frames, counts.failed_bit_errors, strict=True))
    outcomes = zip(frames, columns["frame_errors"], columns["bit_errors"], strict=True)
    for frame, fails, bit_errors in outcomes:
        before, now = stored.get(int(frame)), int(bit_errors) if fails else None
        if before != now:
            yield f"frame {frame} had {_errors(before)} and now has {_errors(now)}"


def fold_changes(simulator: Simulator, value: float, counts: Counts) -> Iterator[str]:
    """Describe the sums over every 32nd episode that differ."""
    episodes = np.arange(0, counts.frames // simulator.link.episode_frames, FOLDS)
    stored = {name: sums[0] for name, sums in counts.folds.items()}
    return sum_changes(stored, sums_of(simulator.columns(value, simulator.frames_of(episodes))))


def sum_changes(stored: Mapping[str, int], now: Mapping[str, int]) -> Iterator[str]:
    """Describe the stored sums that differ. A link may leave out a count that is 0."""
    for name, before in stored.items():
        if before != now.get(name, 0):
            counter = name.removeprefix("counts.")
            yield f"a sample had {counter} = {before} and now has {now.get(name, 0)}"


def _errors(bit_errors: int | None) -> str:
    return "no error" if bit_errors is None else f"{bit_errors} bit errors"
