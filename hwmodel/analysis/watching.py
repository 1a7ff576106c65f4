"""Simulate some frames in fixed point, and gather what the plugins report."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hwmodel.errors import InputError
from hwmodel.fixed import Observer
from hwmodel.interfaces import Link
from hwmodel.sim import Experiment, Progress
from hwmodel.sim.frames import batches, columns_of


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
    signals: Collection[str] | bool,
    progress: Progress | None = None,
) -> Watched:
    """Run at least `frames` frames. They are those that `run` counts first at this value."""
    unit = math.lcm(link.episode_frames, link.padded_frames)
    frames, size = (-(-count // unit) * unit for count in (frames, link.batch_frames))
    observer, errors = Observer(saturations=True, signals=signals), 0
    for batch in batches(experiment, value, range(frames), size):
        if progress:
            progress("observing signals", int(batch.draws.frames[0]) / frames)
        # This also lets a link train its tables, whose values must not be counted.
        plain = columns_of(link, batch)
        seen = columns_of(link, batch, observer)
        if not np.array_equal(plain["bit_errors"], seen["bit_errors"]):
            raise InputError(
                f"link '{link.name}' gives other errors while it is observed. Its plugins must "
                "take their random numbers from the draws, and not change when observing()."
            )
        errors += int(seen["frame_errors"].sum())
    return Watched(observer, frames, errors)
