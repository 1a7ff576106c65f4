"""What the frames of several blocks are made of."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import hwmodel

FLAG = hwmodel.Format(1, signed=False)


def last_flags(beats: int) -> NDArray[np.uint8]:
    """Return the field `last` of a frame."""
    return np.asarray(np.arange(beats) == beats - 1, np.uint8)


def numbered_draws(seed: int, first: int) -> Iterator[hwmodel.Draws]:
    """Give the draws of one frame after another."""
    return (hwmodel.Draws(seed, 0.0, [frame]) for frame in itertools.count(first))
