"""Simulate some frames in fixed point, and gather what the plugins report."""

import math
import warnings
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hwmodel.errors import InputError, SaturationWarning
from hwmodel.fixed.observation import Observer
from hwmodel.interfaces import Batch, Link
from hwmodel.kernels import Draws
from hwmodel.sim import Experiment, Progress
from hwmodel.sim.worker import columns_of


class Watched(NamedTuple):
    """What the first frames of one point showed."""

    observer: Observer
    frames: int
    frame_errors: int


def watch(
    experiment: Experiment,
    link: Link,
    value: float,
    frames: int,
    only: Collection[str] | None = None,
    progress: Progress | None = None,
) -> Watched:
    """Run at least `frames` frames. They are those that `run` counts first at this value."""
    unit = math.lcm(link.episode_frames, link.padded_frames)
    frames, size = (-(-count // unit) * unit for count in (frames, link.batch_frames))
    observer, errors = Observer(only), 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SaturationWarning)
        for first in range(0, frames, size):
            if progress:
                progress("observing signals", first / frames)
            indices = np.arange(first, min(first + size, frames))
            draws = Draws(experiment.document.seed, value, indices)
            batch = Batch(experiment.sweep_key, value, draws, monitor=True)
            # This also lets a link train its tables, whose values must not be counted.
            plain = columns_of(link, batch)
            with observer.listening():
                seen = columns_of(link, batch)
            if not np.array_equal(plain["bit_errors"], seen["bit_errors"]):
                raise InputError(
                    f"link '{link.name}' gives other errors while it is observed. Its plugins must "
                    "take their random numbers from the draws, and not change when observing()."
                )
            errors += int(seen["frame_errors"].sum())
    return Watched(observer, frames, errors)
